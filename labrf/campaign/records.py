"""The rows of a stored run, read one at a time, so that memory does not grow with the run."""

import json
import math
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from labrf.analysis.feed import GainComparison
from labrf.campaign import database as layout
from labrf.campaign.checks import Check
from labrf.errors import InputError

FAILED = "(margin IS NULL OR margin < 0)"
_ABOUT = "name, file, via, taken_at, tuner_settings, series, labels, elapsed_s, note"


@dataclass(frozen=True)
class Measurement:
    """`file` is the Touchstone export; `tuner_settings` is None unless `via` is the tuner.

    `series` is its step's name, to which `name` adds the `labels` of the loops about it.
    `elapsed_s` is on the bench's clock, from the start of the run.
    """

    name: str
    file: Path
    via: str
    taken_at: str
    tuner_settings: dict[str, float] | None
    series: str = ""
    labels: dict[str, str | int] = field(default_factory=dict)
    elapsed_s: float = 0.0
    note: str = ""


@dataclass(frozen=True)
class Records:
    folder: Path

    def about(self, name: str) -> Measurement:
        return self._described(self.measurement(_ABOUT, name))

    def measurements(self) -> Iterator[Measurement]:
        return map(self._described, self.rows(f"SELECT {_ABOUT} FROM measurements ORDER BY id"))

    def _described(self, row: sqlite3.Row) -> Measurement:
        decoded = {key: row[key] and json.loads(row[key]) for key in ("tuner_settings", "labels")}
        return Measurement(**dict(row) | decoded | {"file": self.folder / row["file"]})

    def checks(self, where: str = "1", *parameters: object) -> Iterator[Check]:
        columns = "subject, label, value, bound, margin, unit, frequency_hz, series"
        for row in self.rows(
            f"SELECT {columns} FROM checks WHERE {where} ORDER BY id", *parameters
        ):
            yield Check(*(math.nan if cell is None else cell for cell in row))  # type: ignore[arg-type]

    def table_rows(self) -> Iterator[dict[str, Any]]:
        checks = self.checks("series != ''")
        check = next(checks, None)
        for each in self.measurements():
            row = {"name": each.name, "series": each.series, **each.labels, "via": each.via}
            row |= {"taken_at": each.taken_at, "elapsed_s": each.elapsed_s}  # type: ignore[dict-item]
            figures: dict[str, Any] = {
                f"set {k}": v for k, v in (each.tuner_settings or {}).items()
            }
            passed = True
            # Both are in the order of the run.
            while check is not None and check.subject == each.name:
                figures |= {f"value of {check.limit}": check.value}
                figures |= {f"margin of {check.limit}": check.margin}
                passed, check = passed and check.passed, next(checks, None)
            file = each.file.relative_to(self.folder).as_posix()
            yield row | {"passed": passed} | figures | {"note": each.note, "file": file}

    def gains(self) -> Iterator[GainComparison]:
        return (GainComparison(**_with_arrays(fields)) for fields in self.results("gains"))

    def measurement(self, columns: str, name: str) -> sqlite3.Row:
        if not (rows := [*self.rows(f"SELECT {columns} FROM measurements WHERE name = ?", name)]):
            known = ", ".join(repr(each.name) for each in islice(self.measurements(), 10))
            raise InputError(f"the run has no measurement {name!r}; it has {known or 'none'}")
        return rows[0]

    def results(self, kind: str) -> Iterator[dict[str, Any]]:
        rows = self.rows("SELECT json FROM results WHERE kind = ? ORDER BY id", kind)
        return (json.loads(text) for (text,) in rows)

    def rows(self, query: str, *parameters: object) -> Iterator[sqlite3.Row]:
        with layout.reading(self.folder) as database:
            yield from database.execute(query, parameters)


def _with_arrays(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_arrays(item) for key, item in value.items()}
    return np.array(value, dtype=float) if isinstance(value, list) else value
