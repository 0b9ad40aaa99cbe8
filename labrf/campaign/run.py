"""A stored run, opened for reading. It needs no bench and none of the files that it came from."""

import json
import sqlite3
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
import skrf

from labrf.analysis.antenna_limit import AntennaLimit
from labrf.analysis.feed import GainComparison
from labrf.campaign import database as layout
from labrf.correction import archive
from labrf.correction.calibration_set import CalibrationSet, RawSweep
from labrf.errors import InputError
from labrf.tuning.summary import TrackingLog, TuningSummary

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
        # Of a step that tracks, the state that it ends in counts.
        rows = self._rows("SELECT step, json FROM results WHERE kind = 'tuning' ORDER BY id")
        met = [*{step: json.loads(text)["reached"] for step, text in rows}.values()]
        met += [calibration.passed for calibration in self.calibrations]
        return self.facts["status"] == "complete" and all(met)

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
    def trackings(self) -> list[TrackingLog]:
        return [TrackingLog(**fields) for fields in self._results("tracking")]

    @property
    def gains(self) -> list[GainComparison]:
        return [GainComparison(**_with_arrays(fields)) for fields in self._results("gains")]

    @property
    def limits(self) -> list[AntennaLimit]:
        return [AntennaLimit.from_fields(fields) for fields in self._results("limit")]

    @property
    def fixtures(self) -> dict[int, skrf.Network]:
        rows = self._rows("SELECT port, network FROM fixtures")
        return {port: layout.unpack_network(blob) for port, blob in rows}

    @property
    def calibrations(self) -> list[CalibrationSet]:
        rows = self._rows("SELECT archive FROM calibrations ORDER BY id")
        return [archive.unpack(row["archive"], f"a calibration in {self.folder}") for row in rows]

    def raw_sweeps(self, name: str) -> list[RawSweep]:
        """What a measurement was made of: one sweep, or one for each pair of its ports."""
        sweeps = []
        for row, device_ports, ports in json.loads(self._measurement("parts", name)[0]):
            raw = layout.unpack_network(
                self._rows("SELECT raw FROM sweeps WHERE id = ?", row)[0][0]
            )
            sweeps.append(RawSweep(raw, tuple(device_ports), tuple(ports)))
        return sweeps

    def network(
        self, name: str, stage: Stage = "final", *, all_points: bool = False
    ) -> skrf.Network:
        """A measurement as swept, after calibration, or `final`: with its fixtures removed too.

        `all_points` adds the tuning frequencies that lie between the points of the plan's sweep.
        """
        columns = {"raw": "raw", "corrected": "corrected", "final": "ifnull(deembedded, corrected)"}
        if stage not in columns:
            raise InputError(f"{stage!r} is no stage; choose from {', '.join(columns)}")
        blob, extra_hz, parts = self._measurement(f"{columns[stage]}, extra_hz, parts", name)
        if stage == "raw" and len(json.loads(parts)) > 1:
            raise InputError(f"{name!r} was swept in parts; get them with raw_sweeps()")
        network = layout.unpack_network(blob)
        if not all_points:
            network = network[~np.isin(network.f, json.loads(extra_hz))]
        network.name = name
        return network

    def _measurement(self, columns: str, name: str) -> sqlite3.Row:
        query = (
            f"SELECT {columns} FROM measurements JOIN sweeps ON sweeps.id = sweep WHERE name = ?"
        )
        if not (rows := self._rows(query, name)):
            known = ", ".join(repr(measurement.name) for measurement in self.measurements[:20])
            raise InputError(f"the run has no measurement {name!r}; it has {known or 'none'}")
        return rows[0]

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
