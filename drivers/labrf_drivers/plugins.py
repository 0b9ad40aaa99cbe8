"""Drivers that other packages add through entry points."""

from collections.abc import Mapping
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from labrf_drivers.errors import LimitError


def drivers_of(kind: str, built_in: Mapping[str, str]) -> dict[str, EntryPoint]:
    """Every driver of a kind by name, not yet loaded. `built_in` maps names to `module:object`.

    A package adds its own in the entry-point group `labrf.<kind>`, and cannot replace labrf's.
    """
    group = f"labrf.{kind}"
    found = {name: EntryPoint(name, target, group) for name, target in built_in.items()}
    for entry in entry_points(group=group):
        found.setdefault(entry.name, entry)
    return found


def load(entry: EntryPoint) -> Any:
    try:
        return entry.load()
    except Exception as error:  # Another package's import may raise anything.
        raise LimitError(
            f"the driver {entry.name!r} ({entry.value}) cannot be loaded: {error!r}; "
            "mend or remove the package that provides it"
        ) from error
