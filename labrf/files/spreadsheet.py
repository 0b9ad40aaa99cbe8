"""Tables that a spreadsheet will open."""

import codecs
import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

_FORMULA_STARTS = ("=", "+", "-", "@")


def as_text(cell: str) -> str:
    """A spreadsheet would run text that starts like a formula, even after blanks."""
    is_risky = cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r"))
    return f"'{cell}" if is_risky else cell


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """Numbers stay numbers, and text stays text. None and NaN are empty cells."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([*map(_cell, row)] for row in rows)
    text = buffer.getvalue()
    # Excel takes a file with no byte-order mark for the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="replace")


def csv_chunks(rows: Iterable[Sequence[Any]]) -> Iterator[bytes]:
    """The same, a few rows at a time, and always with the byte-order mark."""
    remaining = iter(rows)
    yield codecs.BOM_UTF8
    while some := list(islice(remaining, 500)):
        yield csv_bytes(some).removeprefix(codecs.BOM_UTF8)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return as_text(value)
    return None if value != value else value
