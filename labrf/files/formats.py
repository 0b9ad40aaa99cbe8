"""Telling a file's format from its content."""

import re
from typing import Literal

from labrf.files.delimited.blocks import HEADINGS

Format = Literal["touchstone", "citifile", "csv", "nanovna-saver"]

_HEAD = 1_000_000
_OPTION = r"(?:[kmgt]?hz|[syzgh]|ma|db|ri|r[ \t]+[0-9.,]+)"
_SIGNS: dict[Format, str] = {
    "touchstone": rf"\[version\]|#[ \t]*{_OPTION}(?:[ \t]+{_OPTION}){{2,3}}[ \t]*$",
    "citifile": r"CITIFILE\b",
    "nanovna-saver": r"#[^\S\n]*(?:Calibration\s+data\s+for\s+NanoVNA-Saver|Hz\s+ShortR\s)",
}
_FIRST_SIGN = re.compile(
    rf"^[^\S\n]*(?:{'|'.join(f'({sign})' for sign in _SIGNS.values())})",
    re.IGNORECASE | re.MULTILINE,
)


def format_of(text: str) -> Format:
    """Touchstone where nothing else shows, since its option line may be a bare `#`."""
    if found := _FIRST_SIGN.search(text, 0, _HEAD):
        return list(_SIGNS)[found.groups().index(found[0].lstrip())]
    return "csv" if HEADINGS.search(text, 0, _HEAD) else "touchstone"
