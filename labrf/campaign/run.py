"""A stored run, opened for reading. It needs no bench and none of the files that it came from."""

import json
import sqlite3
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import skrf

from labrf.analysis.feed import GainComparison
from labrf.calibration.model import Calibration
from labrf.campaign import database as layout
from labrf.errors import InputError
from labrf.tuning.summary import TuningSummary

Stage = Literal["raw", "corrected", "final"]


@dataclass(frozen=True)
class Measurement:
    """`file` is the Touchstone export; `tuner_settings` is None unless `via` is the tuner."""

    name: str
    file: Path
    via: str
    taken_at: str
    tuner_settings: dict[str, float] | None


def open_run(folder: str | PathLike[str]) -> "Run":
    """The run that `labrf run` stored in `folder`."""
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
        return {row["key"]: json.loads(row["json"]) for row in self._rows("SELECT * FROM facts")}

    @property
    def passed(self) -> bool:
        """Whether the run reached its end and met every target."""
        return self.facts["status"] == "complete" and all(t.reached for t in self.tunings)

    @property
    def measurements(self) -> list[Measurement]:
        rows = self._rows(
            "SELECT name, file, via, taken_at, tuner_settings FROM measurements "
            "JOIN sweeps ON sweeps.id = sweep ORDER BY measurements.id"
        )
        return [
            Measurement(name, self.folder / file, via, taken_at, settings and json.loads(settings))
            for name, file, via, taken_at, settings in rows
        ]

    @property
    def tunings(self) -> list[TuningSummary]:
        return [TuningSummary(**fields) for fields in self._results("tuning")]

    @property
    def gains(self) -> list[GainComparison]:
        return [GainComparison(**_with_arrays(fields)) for fields in self._results("gains")]

    @property
    def fixtures(self) -> dict[int, skrf.Network]:
        rows = self._rows("SELECT port, network FROM fixtures")
        return {port: layout.unpack_network(blob) for port, blob in rows}

    @property
    def calibrations(self) -> list[Calibration]:
        rows = self._rows("SELECT terms FROM calibrations ORDER BY id")
        return [Calibration.from_arrays(layout.unpack_arrays(row["terms"])) for row in rows]

    def network(
        self, name: str, stage: Stage = "final", *, all_points: bool = False
    ) -> skrf.Network:
        """A measurement as swept, after calibration, or `final`: with its fixtures removed too.

        `all_points` adds the tuning frequencies that lie between the points of the plan's sweep.
        """
        columns = {"raw": "raw", "corrected": "corrected", "final": "ifnull(deembedded, corrected)"}
        if stage not in columns:
            raise InputError(f"{stage!r} is no stage; choose from {', '.join(columns)}")
        rows = self._rows(
            f"SELECT {columns[stage]}, extra_hz FROM measurements "
            "JOIN sweeps ON sweeps.id = sweep WHERE name = ?",
            name,
        )
        if not rows:
            known = ", ".join(repr(measurement.name) for measurement in self.measurements[:20])
            raise InputError(f"the run has no measurement {name!r}; it has {known or 'none'}")
        network = layout.unpack_network(rows[0][0])
        if not all_points:
            network = network[~np.isin(network.f, json.loads(rows[0]["extra_hz"]))]
        network.name = name
        return network

    def _results(self, kind: str) -> list[dict[str, Any]]:
        rows = self._rows("SELECT json FROM results WHERE kind = ? ORDER BY id", kind)
        return [json.loads(row["json"]) for row in rows]

    def _rows(self, query: str, *parameters: object) -> list[sqlite3.Row]:
        with layout.reading(self.folder) as database:
            return database.execute(query, parameters).fetchall()


def _with_arrays(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _with_arrays(item) for key, item in value.items()}
    return np.array(value, dtype=float) if isinstance(value, list) else value
