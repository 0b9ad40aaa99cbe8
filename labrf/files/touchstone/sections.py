"""Sorting the lines of a Touchstone file into options, keywords, data and comments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from labrf.files.text import LineError, excerpt

_KEYWORDS = (
    "version",
    "number of ports",
    "two port data order",
    "number of frequencies",
    "number of noise frequencies",
    "reference",
    "matrix format",
    "mixed mode order",
    "network data",
    "noise data",
)
_STARTS_A_NUMBER = frozenset("0123456789+-.")
# What a capture from an instrument's bus leaves in front: an IEEE 488.2 block header.
_BLOCK_HEADER = re.compile(
    r"\A(\s*(?:BEGIN\s+)?)#(?:0|" + "|".join(rf"{n}\d{{{n}}}" for n in range(1, 10)) + ")",
    re.IGNORECASE,
)


@dataclass
class Lines:
    """Some lines of a file, and their numbers in it."""

    texts: list[str] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)

    def add(self, text: str, number: int) -> None:
        self.texts.append(text)
        self.numbers.append(number)

    def __iter__(self) -> Iterator[tuple[str, int]]:
        return zip(self.texts, self.numbers, strict=True)


@dataclass
class Sections:
    options: Lines = field(default_factory=Lines)
    keywords: dict[str, Lines] = field(default_factory=dict)  # the arguments of each
    data: Lines = field(default_factory=Lines)
    comments: Lines = field(default_factory=Lines)  # only those that fill a line


def split_sections(text: str) -> Sections:
    sections = Sections()
    block = sections.data
    lines = enumerate(_BLOCK_HEADER.sub(r"\1", text, count=1).split("\n"), 1)
    for number, whole_line in lines:
        line = whole_line.lstrip()
        if "!" in line:
            line, _, comment = line.partition("!")
            if not line:
                sections.comments.add(comment.strip(), number)
        if not line:
            continue
        if line[0] in _STARTS_A_NUMBER:
            block.add(line, number)
        elif line[0] == "#":
            sections.options.add(line[1:], number)
        elif line[0] == "[":
            block = _open_block(sections, line, number, lines)
        elif line.rstrip().upper() not in ("BEGIN", "END"):
            block.add(line, number)
    return sections


def _split_keyword(line: str) -> tuple[str, str]:
    name, _, argument = line.strip().removeprefix("[").partition("]")
    return " ".join(re.split(r"[\s_-]+", name.strip().lower())), argument


def _open_block(
    sections: Sections, line: str, number: int, rest: Iterator[tuple[int, str]]
) -> Lines:
    """Record a keyword, and return the block that the lines after it belong to."""
    name, argument = _split_keyword(line)
    if name == "begin information":
        if not any(_split_keyword(text)[0] == "end information" for _, text in rest):
            raise LineError(number, "[Begin Information] has no [End Information]; add it")
        return sections.data
    if name == "end":
        _require_no_more_data(rest)
        return sections.data
    if name not in _KEYWORDS:
        raise LineError(
            number, f"{excerpt(line)} is not a Touchstone keyword; correct or remove it"
        )
    if name in sections.keywords:
        raise LineError(number, f"{excerpt(line)} is there twice; keep one network in a file")
    sections.keywords[name] = Lines([argument], [number])
    if name == "network data":
        if argument.strip():
            sections.data.add(argument, number)
        return sections.data
    return sections.keywords[name]


def _require_no_more_data(rest: Iterator[tuple[int, str]]) -> None:
    for number, line in rest:
        if line.lstrip()[:1] in {*"0123456789#["}:
            raise LineError(number, "there is more data after [End]; keep one network in a file")
