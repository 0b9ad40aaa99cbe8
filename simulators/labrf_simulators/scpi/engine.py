"""Carrying out lines of SCPI against a command table."""

from collections.abc import Callable, Iterable, Iterator

from labrf_simulators.scpi.replies import Reply, encode, quoted
from labrf_simulators.scpi.status import Code, ScpiError, Status
from labrf_simulators.scpi.syntax import Node, Unit, parse_unit, split
from labrf_simulators.scpi.table import Command, Table, setting
from labrf_simulators.scpi.values import Integer
from labrf_simulators.serving.dialogue import Output, Wait

MAX_REPLY_BYTES = 256 * 2**20
_WAITING = ("*OPC?", "*WAI")


class Engine:
    """An instrument's SCPI interface: its own commands, and those that all instruments have.

    A refused command goes to the error queue and changes nothing; a refused query sends nothing.
    The rest of the line still runs. Every command finishes before the next starts.
    """

    def __init__(
        self,
        commands: Iterable[Command],
        *,
        identity: str,
        reset: Callable[[], None],
        signed: bool = False,
        plain: bool = False,
        status: Status | None = None,
    ) -> None:
        self._signed, self._plain = signed, plain
        self._status = status = Status() if status is None else status
        common = [
            Command("*IDN?", lambda: identity),
            Command("*RST", reset),
            Command("*CLS", status.clear),
            Command("*OPC", lambda: setattr(status, "awaiting", True)),
            Command("*OPC?", lambda: 1),
            Command("*WAI", lambda: None),
            Command("*ESR?", status.take_events),
            Command("*STB?", status.byte),
            Command("*TST?", lambda: 0),
            *setting("*ESE", lambda: status, "event_mask", Integer((0, 255))),
            *setting("*SRE", lambda: status, "request_mask", Integer((0, 255))),
            Command("SYSTem:ERRor[:NEXT]?", self._next_error),
            Command("SYSTem:ERRor:COUNt?", lambda: len(status)),
        ]
        own = list(commands)
        replaced = {command.header for command in own}
        self._table = Table([*(each for each in common if each.header not in replaced), *own])

    def respond(self, line: bytes) -> bytes:
        """Carry out one line. The answers to its queries share one line, between semicolons."""
        return b"".join(output for output in self.outputs(line) if isinstance(output, bytes))

    def outputs(self, line: bytes) -> Iterator[Output]:
        """As `respond`, with a pause wherever *OPC? or *WAI meets work that is pending."""
        answers: list[bytes] = []
        room = MAX_REPLY_BYTES
        path: tuple[Node, ...] = ()
        for text in filter(None, split(line.decode("latin-1"), ";")):
            try:
                unit = parse_unit(text, path)
                if not unit.is_common:
                    path = unit.nodes[:-1]
                command, suffixes = self._table.find(unit)
                while command.header in _WAITING and (until_s := self._pending_until_s()):
                    yield Wait(until_s)
                answer = self._execute(command, suffixes, unit)
            except ScpiError as error:
                self._status.report(error)
                continue
            if answer is not None:
                room -= len(answer)
                if room < 0:
                    self._status.report(ScpiError(Code.TOO_MUCH_DATA, "the reply is too long"))
                    return
                answers += [answer, b";"]
        if answers:
            yield b"".join([*answers[:-1], b"\n"])

    def overrun(self) -> None:
        """Note that a line was too long to take."""
        self._status.report(ScpiError(Code.INPUT_BUFFER_OVERRUN))

    def _pending_until_s(self) -> float | None:
        """When, on the bench's clock, the work that is under way ends."""
        return None

    def _execute(self, command: Command, suffixes: list[int], unit: Unit) -> bytes | None:
        if self._status.awaiting and not self._pending_until_s():
            self._status.complete_operation()
        try:
            reply = command.action(*suffixes, *command.parse(unit.arguments))
        except ScpiError:
            raise
        except Exception as error:
            # A user's own Device may raise anything; the instrument must outlive it.
            raise ScpiError(Code.SYSTEM_ERROR, f"{type(error).__name__}: {error}") from error
        return None if reply is None else encode(reply, signed=self._signed, plain=self._plain)

    def _next_error(self) -> Reply:
        code, text = self._status.next_error()
        return code, quoted(text)
