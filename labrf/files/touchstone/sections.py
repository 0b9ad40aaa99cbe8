"""Sorting the lines of a Touchstone file into options, keywords, data and comments."""

import re
from dataclasses import dataclass, field

from labrf.files.numbers import Lines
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
# What a capture from an instrument's bus leaves in front: an IEEE 488.2 block header.
_BLOCK_HEADER = re.compile(
    r"(\s*(?:BEGIN\s+)?)#(?:0|" + "|".join(rf"{n}\d{{{n}}}" for n in range(1, 10)) + ")",
    re.IGNORECASE,
)


@dataclass
class Sections:
    options: Lines = field(default_factory=Lines)
    keywords: dict[str, Lines] = field(default_factory=dict)  # the arguments of each
    data: Lines = field(default_factory=Lines)
    comments: Lines = field(default_factory=Lines)  # only those that fill a line


def split_sections(text: str) -> Sections:
    lines = _without_block_header(text).split("\n")
    sections = Sections()
    block = sections.data
    done = 0
    for index in _marked_lines(lines):
        if index < done:
            continue
        if index > done:
            block.add_range(lines, done, index)
        done = number = index + 1
        line, _, comment = lines[index].lstrip().partition("!")
        if not line:
            sections.comments.add(comment.strip(), number)
        elif line[0] == "#":
            sections.options.add(line[1:], number)
        elif line[0] == "[":
            block = _open_block(sections, line, number)
            done = _lines_done(lines, line, number)
        elif line.rstrip().upper() not in ("BEGIN", "END"):
            block.add(line, number)
    block.add_range(lines, done, len(lines))
    return sections


def _marked_lines(lines: list[str]) -> list[int]:
    """Indices of the lines that may hold more than numbers. The rest are handled in bulk."""
    return [
        index
        for index, line in enumerate(lines)
        if "!" in line or "#" in line or "[" in line or "N" in line or "n" in line
    ]


def _without_block_header(text: str) -> str:
    found = _BLOCK_HEADER.match(text)
    return found[1] + text[found.end() :] if found else text


def _split_keyword(line: str) -> tuple[str, str]:
    name, _, argument = line.strip().removeprefix("[").partition("]")
    return " ".join(re.split(r"[\s_-]+", name.strip().lower())), argument


def _open_block(sections: Sections, line: str, number: int) -> Lines:
    """Record a keyword, and return the block that the lines after it belong to."""
    name, argument = _split_keyword(line)
    if name in ("begin information", "end"):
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


def _lines_done(lines: list[str], keyword_line: str, number: int) -> int:
    """How many lines are dealt with after a keyword, which may open a passage of free text."""
    name = _split_keyword(keyword_line)[0]
    if name == "begin information":
        for index in range(number, len(lines)):
            if _split_keyword(lines[index])[0] == "end information":
                return index + 1
        raise LineError(number, "[Begin Information] has no [End Information]; add it")
    if name != "end":
        return number
    for later, line in enumerate(lines[number:], number + 1):
        if line.lstrip().startswith(tuple("0123456789#[")):
            raise LineError(later, "there is more data after [End]; keep one network in a file")
    return len(lines)
