"""People's comments, kept apart from the comments that Touchstone readers take for data."""

import re
from collections.abc import Sequence

from labrf.files.touchstone.sections import Lines

# Readers take comments that begin like this for data from HFSS, so they are written in quotes.
_MEANINGFUL = re.compile(r"port|gamma", re.IGNORECASE)
# These describe one file's references, and would be false of a renormalised copy.
_ABOUT_REFERENCES = re.compile(
    r"Data is not renormalized|S-parameter uses the \w+ definition", re.IGNORECASE
)


def leading_comments(comments: Lines, first_data_line: int) -> str:
    texts = (text for text, line in comments if line < first_data_line)
    return "\n".join(_unquoted(text) for text in texts if not _ABOUT_REFERENCES.fullmatch(text))


def _unquoted(text: str) -> str:
    return text[1:-1] if text[:1] == text[-1:] == '"' and _MEANINGFUL.match(text, 1) else text


def comment_lines(comments: Sequence[str]) -> list[str]:
    return [
        f'! "{text}"' if _MEANINGFUL.match(text) else f"! {text}".rstrip()
        for text in comments
        if not _ABOUT_REFERENCES.fullmatch(text)
    ]
