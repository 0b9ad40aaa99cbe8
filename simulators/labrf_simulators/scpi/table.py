"""Declaring commands, and finding the one that a header means."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

from labrf_simulators.scpi.replies import Reply
from labrf_simulators.scpi.status import Code, ScpiError
from labrf_simulators.scpi.syntax import Unit, spellings
from labrf_simulators.scpi.values import Choice, Number

Kind = Callable[[str], Any]
_LIMIT = Choice("MINimum", "MAXimum")
_PATTERN_NODE = re.compile(r"(\[?):?([*@&\w]+)(#?)\]?")


@dataclass(frozen=True)
class Command:
    """One row of a command table.

    `header` is written as in manuals: "SENSe#:AVERage[:STATe]?", where # is a numeric suffix.
    `action` gets each suffix (default 1), then each argument as parsed by its kind. The last
    `optional` arguments may be left out; any number of further ones are parsed by `rest`.
    """

    header: str
    action: Callable[..., Reply | None]
    kinds: Sequence[Kind] = ()
    optional: int = 0
    rest: Kind | None = None

    def parse(self, arguments: Sequence[str]) -> list[Any]:
        """The values of the arguments; all are checked before the action runs."""
        if len(arguments) < len(self.kinds) - self.optional:
            raise ScpiError(Code.MISSING_PARAMETER)
        values = [kind(text) for kind, text in zip(self.kinds, arguments, strict=False)]
        for text in arguments[len(self.kinds) :]:
            if self.rest is None:
                raise ScpiError(Code.PARAMETER_NOT_ALLOWED, text)
            values.append(self.rest(text))
        return values


def setting(header: str, owner: Callable[..., object], name: str, kind: Kind) -> list[Command]:
    """The command and the query for the attribute `name` of `owner(*suffixes)`.

    The query of a number also takes MINimum or MAXimum, and then answers with that limit.
    """
    suffixes = header.count("#")

    def write(*values: Any) -> None:
        setattr(owner(*values[:suffixes]), name, values[suffixes])

    def read(*values: Any) -> Reply:
        target = owner(*values[:suffixes])
        return kind(values[suffixes]) if values[suffixes:] else getattr(target, name)

    limit = [_LIMIT] if isinstance(kind, Number) else []
    return [Command(header, write, [kind]), Command(f"{header}?", read, limit, len(limit))]


# For each keyword of one spelling: which of the header's suffixes it carries, if any.
_Slots = tuple[int | None, ...]


class Table:
    """Every spelling of every command, for look-up in one step."""

    def __init__(self, commands: Iterable[Command]) -> None:
        self._commands = list(commands)
        self._rows = _index(tuple(command.header for command in self._commands))

    def find(self, unit: Unit) -> tuple[Command, list[int]]:
        """The command that a unit names, and its numeric suffixes."""
        keywords = tuple(keyword for keyword, _ in unit.nodes)
        if (keywords, unit.is_query) not in self._rows:
            raise ScpiError(Code.UNDEFINED_HEADER, ":".join(keywords) + "?" * unit.is_query)
        number, slots = self._rows[keywords, unit.is_query]
        command = self._commands[number]
        suffixes = [1] * command.header.count("#")
        for (keyword, suffix), slot in zip(unit.nodes, slots, strict=True):
            if suffix is None:
                continue
            if slot is None:
                raise ScpiError(Code.UNDEFINED_HEADER, f"{keyword}{suffix}")
            suffixes[slot] = suffix
        return command, suffixes


@cache
def _index(headers: tuple[str, ...]) -> dict[tuple[tuple[str, ...], bool], tuple[int, _Slots]]:
    """From keywords, and whether they ask, to a header's number. A family has many thousands."""
    rows: dict[tuple[tuple[str, ...], bool], tuple[int, _Slots]] = {}
    for number, header in enumerate(headers):
        for keywords, slots in _expand(header):
            if rows.setdefault((keywords, header.endswith("?")), (number, slots))[0] != number:
                raise ValueError(f"{':'.join(keywords)} is declared twice")
    return rows


def _expand(header: str) -> list[tuple[tuple[str, ...], _Slots]]:
    forms = [[node for node in form if node] for form in product(*_alternatives(header))]
    return [(tuple(word for word, _ in form), tuple(slot for _, slot in form)) for form in forms]


def _alternatives(header: str) -> Iterator[list[tuple[str, int | None] | None]]:
    """For each node: its spellings with its suffix slot, and None if it may be left out."""
    for found in _PATTERN_NODE.finditer(header):
        optional, mnemonic, numbered = found.groups()
        slot = header.count("#", 0, found.start()) if numbered else None
        yield [*((word, slot) for word in set(spellings(mnemonic))), *[None] * bool(optional)]
