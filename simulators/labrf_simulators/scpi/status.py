"""SCPI's errors, the error queue and the event status register."""

from collections import deque
from dataclasses import dataclass
from enum import IntEnum

_QUEUE_LENGTH = 100
_LONGEST_TEXT = 255
_OPERATION_COMPLETE = 1
# The event bit for each hundred of error codes: command, execution, device and query errors.
_EVENT_BITS = {1: 32, 2: 16, 3: 8, 4: 4}


class Code(IntEnum):
    """Error numbers of SCPI-99. The name of each is its standard text."""

    INVALID_CHARACTER = -101
    SYNTAX_ERROR = -102
    DATA_TYPE_ERROR = -104
    PARAMETER_NOT_ALLOWED = -108
    MISSING_PARAMETER = -109
    UNDEFINED_HEADER = -113
    HEADER_SUFFIX_OUT_OF_RANGE = -114
    INVALID_SUFFIX = -131
    SUFFIX_NOT_ALLOWED = -138
    INVALID_STRING_DATA = -151
    EXECUTION_ERROR = -200
    TRIGGER_IGNORED = -211
    INIT_IGNORED = -213
    SETTINGS_CONFLICT = -221
    DATA_OUT_OF_RANGE = -222
    TOO_MUCH_DATA = -223
    ILLEGAL_PARAMETER_VALUE = -224
    DATA_CORRUPT_OR_STALE = -230
    SYSTEM_ERROR = -310
    QUEUE_OVERFLOW = -350
    INPUT_BUFFER_OVERRUN = -363


class ScpiError(Exception):
    """A command that the instrument refuses."""

    def __init__(self, code: Code, detail: str = "") -> None:
        text = code.name.replace("_", " ").capitalize()
        super().__init__(f"{text}; {' '.join(detail.split())}" if detail else text)
        self.code = code


@dataclass
class Register:
    """A SCPI status register, which latches chosen changes of its condition as events."""

    condition: int = 0
    events: int = 0
    mask: int = 0
    rising: int = 32767
    falling: int = 0

    def update(self, condition: int) -> None:
        changed = condition ^ self.condition
        self.events |= changed & (condition & self.rising | self.condition & self.falling)
        self.condition = condition

    def take_events(self) -> int:
        events, self.events = self.events, 0
        return events

    def preset(self) -> None:
        self.mask, self.rising, self.falling = 0, 32767, 0


class Status:
    """The error queue and the standard event status register of one instrument."""

    def __init__(self) -> None:
        self._errors: deque[tuple[int, str]] = deque()
        self._events = 0
        self.event_mask = 0
        self.request_mask = 0
        self.operation = Register()
        # Whether *OPC waits for pending work to end.
        self.awaiting = False

    def __len__(self) -> int:
        return len(self._errors)

    def report(self, error: ScpiError) -> None:
        """Queue an error. A full queue keeps its oldest entries, and ends in -350."""
        self._events |= _EVENT_BITS[-error.code // 100]
        if len(self._errors) == _QUEUE_LENGTH:
            self._errors.pop()
            error = ScpiError(Code.QUEUE_OVERFLOW)
        self._errors.append((int(error.code), str(error)[:_LONGEST_TEXT]))

    def next_error(self) -> tuple[int, str]:
        """Take the oldest code and text off the queue."""
        return self._errors.popleft() if self._errors else (0, "No error")

    def complete_operation(self) -> None:
        """Set the bit that *OPC asks for."""
        self._events |= _OPERATION_COMPLETE
        self.awaiting = False

    def byte(self) -> int:
        """The status byte: errors (4), events (32), service request (64) and operation (128)."""
        summary = 4 * bool(self._errors) + 32 * bool(self._events & self.event_mask)
        summary += 128 * bool(self.operation.events & self.operation.mask)
        return summary + 64 * bool(summary & self.request_mask)

    def take_events(self) -> int:
        """Read the event register, which clears it."""
        events, self._events = self._events, 0
        return events

    def clear(self) -> None:
        """Empty the queue and the registers."""
        self._errors.clear()
        self._events = self.operation.events = 0
        self.awaiting = False
