"""People's comments, kept apart from the comments that Touchstone readers take for data."""

import re
from collections.abc import Sequence

from labrf.files.numbers import Lines
from labrf.files.wave_definition import without_definition

# Readers take comments that begin like this for data from HFSS, so they are written in quotes.
_MEANINGFUL = re.compile(r"port|gamma", re.IGNORECASE)


def leading_comments(comments: Lines, first_data_line: int) -> str:
    texts = (_unquoted(text) for text, line in comments if line < first_data_line)
    return "\n".join(without_definition(texts))


def _unquoted(text: str) -> str:
    return text[1:-1] if text[:1] == text[-1:] == '"' and _MEANINGFUL.match(text, 1) else text


def comment_lines(comments: Sequence[str]) -> list[str]:
    return [f'! "{c}"' if _MEANINGFUL.match(c) else f"! {c}".rstrip() for c in comments]
