"""A stored run, opened for reading. It needs no bench and none of the files that it came from."""

import json
import math
import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import islice
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import skrf

from labrf.analysis.antenna_limit import AntennaLimit
from labrf.analysis.feed import GainComparison
from labrf.campaign import database as layout
from labrf.campaign.checks import Check
from labrf.correction import archive
from labrf.correction.calibration_set import CalibrationSet, RawSweep
from labrf.errors import InputError
from labrf.tuning.summary import TrackingLog, TuningSummary

if TYPE_CHECKING:
    import pandas

Stage = Literal["raw", "corrected", "final"]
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


def open_run(folder: str | PathLike[str]) -> "Run":
    """The run that `labrf run` stored in `folder`, or is still storing there."""
    path = Path(folder).resolve()
    with layout.reading(path):
        return Run(path)


@dataclass(frozen=True)
class Run:
    """Each property reads the folder anew."""

    folder: Path

    @property
    def report(self) -> Path:
        return self.folder / layout.REPORT_NAME

    @property
    def facts(self) -> dict[str, Any]:
        """The plan, the instruments, the status, the times and the version of labrf."""
        return {key: json.loads(text) for key, text in self._rows("SELECT * FROM facts")}

    @property
    def passed(self) -> bool:
        """Whether the run reached its end and met every limit and target."""
        failures = list(self._rows(f"SELECT 1 FROM checks WHERE {FAILED} LIMIT 1"))
        return self.facts["status"] == "complete" and not failures

    @property
    def measurements(self) -> list[Measurement]:
        return list(self._measurements())

    @property
    def checks(self) -> list[Check]:
        """Every limit, verification and target, each with its margin."""
        return list(self._checks())

    @property
    def tunings(self) -> list[TuningSummary]:
        return [TuningSummary(**fields) for fields in self._results("tuning")]

    @property
    def trackings(self) -> list[TrackingLog]:
        return [TrackingLog(**fields) for fields in self._results("tracking")]

    @property
    def gains(self) -> list[GainComparison]:
        return list(self._gains())

    @property
    def limits(self) -> list[AntennaLimit]:
        """The limit of matching, from each `analyze` step."""
        return [AntennaLimit.from_fields(fields) for fields in self._results("limit")]

    @property
    def matches(self) -> list[dict[str, Any]]:
        return list(self._results("match"))

    @property
    def fixtures(self) -> dict[int, skrf.Network]:
        rows = self._rows("SELECT port, network FROM fixtures")
        return {port: layout.unpack_network(blob) for port, blob in rows}

    @property
    def calibrations(self) -> list[CalibrationSet]:
        rows = self._rows("SELECT archive FROM calibrations ORDER BY id")
        return [archive.unpack(blob, f"a calibration in {self.folder}") for (blob,) in rows]

    def table(self) -> "pandas.DataFrame":
        """A row for each measurement, with its labels, tuner settings and limits' values."""
        import pandas

        return pandas.DataFrame(self._table_rows())

    def raw_sweeps(self, name: str) -> list[RawSweep]:
        """What a measurement was made of: one sweep, or one for each pair of its ports."""
        sweeps = []
        for row, device_ports, ports in json.loads(self._measurement("parts", name)[0]):
            ((blob,),) = self._rows("SELECT raw FROM sweeps WHERE id = ?", row)
            sweeps.append(RawSweep(layout.unpack_network(blob), tuple(device_ports), tuple(ports)))
        return sweeps

    def network(
        self, name: str, stage: Stage = "final", *, all_points: bool = False
    ) -> skrf.Network:
        """A measurement as swept, after calibration, or `final`: with its fixtures removed too.

        `all_points` adds the tuning frequencies that lie between the points of the plan's sweep.
        """
        if stage not in ("raw", "corrected", "final"):
            raise InputError(f"{stage!r} is no stage; choose from raw, corrected, final")
        column = "ifnull(deembedded, corrected)" if stage == "final" else "corrected"
        blob, extra_hz = self._measurement(f"{column}, extra_hz", name)
        sweeps = self.raw_sweeps(name) if stage == "raw" else []
        if len(sweeps) > 1:
            raise InputError(f"{name!r} was swept in parts; get them with raw_sweeps()")
        network = sweeps[0].network if sweeps else layout.unpack_network(blob)
        if not all_points and extra_hz != "[]":
            network = network[~np.isin(network.f, json.loads(extra_hz))]
        network.name = name
        return network

    def _about(self, name: str) -> Measurement:
        return self._described(self._measurement(_ABOUT, name))

    def _measurements(self) -> Iterator[Measurement]:
        return map(self._described, self._rows(f"SELECT {_ABOUT} FROM measurements ORDER BY id"))

    def _described(self, row: sqlite3.Row) -> Measurement:
        decoded = {key: row[key] and json.loads(row[key]) for key in ("tuner_settings", "labels")}
        return Measurement(**dict(row) | decoded | {"file": self.folder / row["file"]})

    def _checks(self, where: str = "1", *parameters: object) -> Iterator[Check]:
        columns = "subject, label, value, bound, margin, unit, frequency_hz, series"
        for row in self._rows(
            f"SELECT {columns} FROM checks WHERE {where} ORDER BY id", *parameters
        ):
            yield Check(*(math.nan if cell is None else cell for cell in row))  # type: ignore[arg-type]

    def _table_rows(self) -> Iterator[dict[str, Any]]:
        checks = self._checks("series != ''")
        check = next(checks, None)
        for each in self._measurements():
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

    def _gains(self) -> Iterator[GainComparison]:
        return (GainComparison(**_with_arrays(fields)) for fields in self._results("gains"))

    def _measurement(self, columns: str, name: str) -> sqlite3.Row:
        if not (rows := [*self._rows(f"SELECT {columns} FROM measurements WHERE name = ?", name)]):
            known = ", ".join(repr(each.name) for each in islice(self._measurements(), 10))
            raise InputError(f"the run has no measurement {name!r}; it has {known or 'none'}")
        return rows[0]

    def _results(self, kind: str) -> Iterator[dict[str, Any]]:
        rows = self._rows("SELECT json FROM results WHERE kind = ? ORDER BY id", kind)
        return (json.loads(text) for (text,) in rows)

    def _rows(self, query: str, *parameters: object) -> Iterator[sqlite3.Row]:
        with layout.reading(self.folder) as database:
            yield from database.execute(query, parameters)


def _with_arrays(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_arrays(item) for key, item in value.items()}
    return np.array(value, dtype=float) if isinstance(value, list) else value
