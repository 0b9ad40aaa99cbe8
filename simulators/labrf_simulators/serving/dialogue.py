"""What a server needs of an instrument, whatever its protocol."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Protocol

MAX_LINE_BYTES = 4 * 2**20


@dataclass(frozen=True)
class Wait:
    """Hold the dialogue until the bench's clock reaches this time. Others may go on meanwhile."""

    until_s: float


# A whole reply, or a pause. Each is produced with the bench's lock held.
Output = bytes | Wait
# Takes bytes as they arrive from one client.
Session = Callable[[bytes], Iterable[Output]]


@dataclass(frozen=True)
class Port:
    """An instrument's remote interface. `connect` starts the dialogue with one client."""

    connect: Callable[[], Session]
    serial: bool = False
    greeting: bytes = b""
    # Whether a new client ends the connection of the one before.
    one_client: bool = False


class LineInstrument(Protocol):
    def respond(self, line: bytes) -> bytes | Iterable[Output]:
        """Carry out one line, given without its end, and return what to send, if anything."""

    def overrun(self) -> None:
        """Note that a line was dropped for being longer than MAX_LINE_BYTES."""


class Lines:
    """The session of an instrument that takes one line at a time."""

    def __init__(self, instrument: LineInstrument, end: bytes = b"\n") -> None:
        self._instrument = instrument
        self._end = end
        self._pending = bytearray()
        self._dropping = False

    def __call__(self, data: bytes) -> Iterator[Output]:
        *endings, rest = data.split(self._end)
        for ending in endings:
            self._collect(ending)
            line, dropped = bytes(self._pending), self._dropping
            self._pending, self._dropping = bytearray(), False
            if not dropped:
                reply = self._instrument.respond(line)
                yield from [reply] if isinstance(reply, bytes) else reply
        self._collect(rest)

    def _collect(self, data: bytes) -> None:
        if self._dropping:
            return
        self._pending += data
        if len(self._pending) > MAX_LINE_BYTES:
            self._pending, self._dropping = bytearray(), True
            self._instrument.overrun()


def line_port(instrument: LineInstrument) -> Port:
    """A socket on which commands end in LF."""
    return Port(lambda: Lines(instrument))
