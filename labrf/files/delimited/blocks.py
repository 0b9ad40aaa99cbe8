"""Sorting the lines of a delimited file into comments, and blocks of rows under headings."""

import csv
import re
from dataclasses import dataclass, field

from labrf.files.delimited.headings import STIMULUS
from labrf.files.numbers import Lines
from labrf.files.table import CUT_SHORT
from labrf.files.text import LineError, excerpt
from labrf.files.traces import MAX_TRACES

# R&S .dat files put % before their headings, and a FieldFox puts them in a comment.
HEADINGS = re.compile(
    rf'^[^\S\n]*(?:%[ \t]*|![ \t]*DATA[ \t]+)?("?{STIMULUS}"?(?:[ \t]*[,;]|[ \t]+(?=\S*S\d)|\t))',
    re.IGNORECASE | re.MULTILINE,
)
_UNIT = re.compile(r"(FREQ|DATA)\s+UNIT\b\s*(.*)", re.IGNORECASE)
_MARK = re.compile(r'"?(BEGIN|END)\b', re.IGNORECASE)
# A spreadsheet pads every line to the width of the widest.
_PADDING = ",; \t"
# Such as #N/A, which would otherwise pass for a comment and take its row with it.
_CELL_ERROR = re.compile(r'"?#(N/A|[A-Z/0]+[!?]|#+["\t,;])', re.IGNORECASE)
_NUMERIC_START = frozenset("0123456789+-.−")


@dataclass
class Block:
    headings: str
    line: int
    rows: Lines = field(default_factory=Lines)
    units: dict[str, str] = field(default_factory=dict)  # of `freq` and `data`, on a FieldFox


def split_blocks(text: str) -> tuple[list[Block], list[str]]:
    """The blocks, and the comments and titles above the first row."""
    blocks: list[Block] = []
    comments: list[str] = []
    rows: Lines | None = None
    is_begun, last_line = False, 1
    for number, padded in enumerate(text.split("\n"), 1):
        line = padded.strip()
        if not line.strip(_PADDING + '"'):
            continue
        last_line = number
        if rows is not None and (line[0] in _NUMERIC_START or _CELL_ERROR.match(line)):
            rows.add(line, number)
        elif found := HEADINGS.match(line):
            if len(blocks) == MAX_TRACES:
                raise LineError(number, f"there are more than the limit of {MAX_TRACES:,} blocks")
            blocks.append(Block(line[found.start(1) :], number))
            rows = blocks[-1].rows
        elif found := _MARK.match(line):
            is_begun = found[1].upper() == "BEGIN"
            rows = rows if is_begun else None
        elif not blocks or line.lstrip('"')[0] in "!#%":
            comment = _comment(line)
            if blocks and (unit := _UNIT.fullmatch(comment)):
                blocks[-1].units[unit[1].lower()] = unit[2]
            elif not (blocks and blocks[0].rows.texts):
                comments.append(comment)
        elif rows is not None:
            rows.add(line, number)
        else:
            raise LineError(
                number,
                f"{excerpt(line)} is after END; remove it, or export the file again",
            )
    if is_begun:
        raise LineError(last_line, f"BEGIN has no END; {CUT_SHORT}")
    return blocks, comments


def _comment(line: str) -> str:
    line = line.rstrip(_PADDING)
    if line[0] == line[-1] == '"':
        line = line[1:-1].replace('""', '"')
    return line[1:].strip() if line[:1] in "!#%" else line


def with_blanks(rows: Lines, delimiter: str) -> list[str]:
    """The rows with blanks between their numbers. Refuses an empty cell before a full one."""
    texts = [text.rstrip(_PADDING) for text in rows.texts]
    if any('"' in text for text in texts):
        texts = [";".join(_cells(text, line, delimiter)) for text, line in rows]
        texts, delimiter = [text.rstrip(_PADDING) for text in texts], ";"
    joined = "\n".join(texts)
    if delimiter != " " and (gap := re.search(rf"{delimiter}[ \t]*{delimiter}", f" {joined}")):
        line = rows.numbers[joined.count("\n", 0, gap.start())]
        raise LineError(line, "the row has an empty cell; correct or remove the row")
    if delimiter == ",":
        return joined.replace(",", " ").split("\n")
    if delimiter == ";" and "," in joined and "." in joined:
        line = rows.numbers[joined.count("\n", 0, max(joined.index(","), joined.index(".")))]
        raise LineError(
            line, "the numbers have both points and commas; save them with no thousands separator"
        )
    return texts


def _cells(text: str, line: int, delimiter: str) -> list[str]:
    if text.count('"') % 2:
        raise LineError(line, "a quotation mark is not closed; correct or remove the row")
    if delimiter == " ":
        return text.replace('"', " ").split()
    try:
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise LineError(line, f"{error}; correct or remove the row") from None
