"""The comments that say which waves S relates, where the references are complex."""

import re
from collections.abc import Iterable

NOT_RENORMALIZED = "Data is not renormalized"
_DEFINITION = re.compile(r"S-parameter uses the (power|pseudo|traveling) definition", re.IGNORECASE)


def definition_comment(s_def: str) -> str:
    return f"S-parameter uses the {s_def} definition"


def stated_definition(comments: Iterable[str]) -> str | None:
    stated = _DEFINITION.findall("\n".join(comments))
    return stated[-1].lower() if stated else None


def without_definition(comments: Iterable[str]) -> list[str]:
    """These comments describe one file's references, and would be false of a renormalised copy."""
    return [c for c in comments if c != NOT_RENORMALIZED and not _DEFINITION.fullmatch(c)]
