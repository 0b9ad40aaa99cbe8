"""The SCPI of the LibreVNA-GUI: one line for each answer, and `*ESR?` for an error queue."""

from itertools import cycle

from labrf_drivers.errors import InstrumentError
from labrf_drivers.link import Link, brief

# Command error, execution error, or both.
_REFUSALS = ("16", "32", "48")


class Dialogue:
    def __init__(self, link: Link, identity: str) -> None:
        self._link = link
        self._identity = identity
        self._marks = cycle(range(100, 256))

    def ask(self, *commands: str) -> list[str]:
        """Run commands as one line, and return the answer to each query among them."""
        answers, status = self._exchange(commands)
        if status in _REFUSALS:
            raise InstrumentError(
                f"{self._link}: refused {brief(';'.join(commands))} (*ESR? is {status})"
            )
        if status != "0" or len(answers) != sum("?" in command for command in commands):
            raise self._link.garbled(f"{len(answers)} answers and the status {brief(status)}")
        return answers

    def attempt(self, *commands: str) -> list[str]:
        """As `ask`, for commands that the GUI may refuse. A refused query has no answer."""
        return self._exchange(commands)[0]

    def numbers(self, answers: list[str]) -> list[float]:
        try:
            return [float(answer) for answer in answers]
        except ValueError:
            raise self._link.garbled(f"{brief(';'.join(answers))}, not numbers") from None

    def flag(self, answer: str) -> bool:
        if answer not in ("TRUE", "FALSE"):
            raise self._link.garbled(f"{brief(answer)}, not TRUE or FALSE")
        return answer == "TRUE"

    def _exchange(self, commands: tuple[str, ...]) -> tuple[list[str], str]:
        """The answers and the status. A mark that changes opens them; the identity ends them."""
        mark = str(next(self._marks))
        rooted = [command if command[0] == "*" else f":{command}" for command in commands]
        self._link.send(";".join([f"*CLS;*ESE {mark};*ESE?", *rooted, "*ESR?;*IDN?"]))
        lines: list[str] = []
        while not (line := self._link.read_line()).startswith("LibreVNA,"):
            if line:
                lines.append(line)
        if line != self._identity:
            raise self._link.garbled(
                f"the identity {brief(line)}, not {self._identity!r}; check the device's USB cable"
            )
        if len(lines) < 2 or lines[0] != mark:
            raise self._link.garbled("the reply to an earlier command")
        return lines[1:-1], lines[-1]
