"""Carrying out lines of SCPI against a command table."""

from collections.abc import Callable, Iterable

from labrf_simulators.scpi.replies import Reply, encode, quoted
from labrf_simulators.scpi.status import Code, ScpiError, Status
from labrf_simulators.scpi.syntax import Node, Unit, parse_unit, split
from labrf_simulators.scpi.table import Command, Table

MAX_REPLY_BYTES = 256 * 2**20


class Engine:
    """An instrument's SCPI interface: its own commands, and those that all instruments have.

    A refused command goes to the error queue and changes nothing; a refused query sends nothing.
    The rest of the line still runs.
    """

    def __init__(
        self,
        commands: Iterable[Command],
        *,
        identity: str,
        reset: Callable[[], None],
        signed: bool = False,
    ) -> None:
        self._signed = signed
        self._status = status = Status()
        # Every command finishes before the next starts, so nothing is ever pending.
        common = [
            Command("*IDN?", lambda: identity),
            Command("*RST", reset),
            Command("*CLS", status.clear),
            Command("*OPC", status.complete_operation),
            Command("*OPC?", lambda: 1),
            Command("*WAI", lambda: None),
            Command("*ESR?", status.take_events),
            Command("SYSTem:ERRor[:NEXT]?", self._next_error),
            Command("SYSTem:ERRor:COUNt?", lambda: len(status)),
        ]
        self._table = Table([*common, *commands])

    def respond(self, line: bytes) -> bytes:
        """Carry out one line. The answers to its queries share one line, between semicolons."""
        answers: list[bytes] = []
        room = MAX_REPLY_BYTES
        path: tuple[Node, ...] = ()
        for text in filter(None, split(line.decode("latin-1"), ";")):
            try:
                unit = parse_unit(text, path)
                if not unit.is_common:
                    path = unit.nodes[:-1]
                answer = self._execute(unit)
            except ScpiError as error:
                self._status.report(error)
                continue
            if answer is not None:
                room -= len(answer)
                if room < 0:
                    self._status.report(ScpiError(Code.TOO_MUCH_DATA, "the reply is too long"))
                    return b""
                answers.append(answer)
        return b";".join(answers) + b"\n" if answers else b""

    def overrun(self) -> None:
        """Note that a line was too long to take."""
        self._status.report(ScpiError(Code.INPUT_BUFFER_OVERRUN))

    def _execute(self, unit: Unit) -> bytes | None:
        command, suffixes = self._table.find(unit)
        try:
            reply = command.action(*suffixes, *command.parse(unit.arguments))
        except ScpiError:
            raise
        except Exception as error:
            # A user's own Device may raise anything; the instrument must outlive it.
            raise ScpiError(Code.SYSTEM_ERROR, f"{type(error).__name__}: {error}") from error
        return None if reply is None else encode(reply, signed=self._signed)

    def _next_error(self) -> Reply:
        code, text = self._status.next_error()
        return code, quoted(text)
