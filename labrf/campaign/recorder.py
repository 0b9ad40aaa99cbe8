"""Writes a run into its folder. Each call is committed before it returns."""

import re
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import skrf

from labrf import __version__
from labrf.campaign import database as layout
from labrf.correction import archive
from labrf.correction.calibration_set import CalibrationSet, RawSweep
from labrf.errors import InputError
from labrf.files.writer import write_network
from labrf_drivers import Sweep

EXPORTS = "touchstone"
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def now() -> str:
    return datetime.now().astimezone().isoformat(timespec="milliseconds")


def file_stem(name: str) -> str:
    """A user's name for something, as a file name that is safe on every system."""
    stem = re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "unnamed"
    return f"{stem}_" if _RESERVED_ON_WINDOWS.fullmatch(stem) else stem


def require_no_run(folder: Path) -> None:
    if (folder / layout.DATABASE_NAME).exists():
        raise InputError(
            f"{folder} already holds a run, which is never overwritten; choose another"
        )


@contextmanager
def new_run(folder: Path) -> Iterator["Recorder"]:
    require_no_run(folder)
    try:
        (folder / EXPORTS).mkdir(parents=True, exist_ok=True)
        # Exclusive, so that of two runs started together only one gets the folder.
        (folder / layout.DATABASE_NAME).touch(exist_ok=False)
    except OSError as error:
        raise InputError(
            f"cannot start a run in {folder}: {error.strerror}; choose another folder"
        ) from error
    try:
        with closing(sqlite3.connect(folder / layout.DATABASE_NAME)) as database:
            database.executescript(layout.SCHEMA)
            recorder = Recorder(folder, database)
            recorder.set_facts(labrf_version=__version__, started_at=now(), status="running")
            yield recorder
    except sqlite3.OperationalError as error:
        raise InputError(f"cannot write the run in {folder}: {error}") from error


class Recorder:
    def __init__(self, folder: Path, database: sqlite3.Connection) -> None:
        self.folder = folder
        self._database = database

    def set_facts(self, **facts: Any) -> None:
        with self._database:
            self._database.executemany(
                "INSERT OR REPLACE INTO facts VALUES (?, ?)",
                [(key, layout.to_json(value)) for key, value in facts.items()],
            )

    def add_fixtures(self, fixtures: Mapping[int, skrf.Network]) -> None:
        with self._database:
            for port, network in fixtures.items():
                self._insert("fixtures", port=port, network=layout.pack_network(network))

    def add_sweep(
        self,
        step: int,
        label: str,
        raw: skrf.Network,
        settings: Sweep,
        tuner_settings: Mapping[str, float] | None = None,
    ) -> int:
        with self._database:
            return self._insert(
                "sweeps",
                step=step,
                label=label,
                taken_at=now(),
                settings=layout.to_json(asdict(settings)),
                tuner_settings=tuner_settings and layout.to_json(dict(tuner_settings)),
                raw=layout.pack_network(raw),
            )

    def add_calibration(self, step: int, calibration: CalibrationSet) -> int:
        with self._database:
            return self._insert("calibrations", step=step, archive=archive.pack(calibration))

    def add_measurement(
        self,
        name: str,
        via: str,
        *,
        sweeps: Mapping[int, RawSweep],
        calibration: int,
        corrected: skrf.Network,
        deembedded: skrf.Network | None,
        extra_hz: Sequence[float],
    ) -> None:
        """`sweeps` are keyed by their rows. `extra_hz` are left out of the exported file."""
        final = corrected if deembedded is None else deembedded
        file = self._free_export_name(name, final.nports)
        parts = [[row, sweep.device_ports, sweep.ports] for row, sweep in sweeps.items()]
        done = "corrected" if deembedded is None else "corrected and de-embedded"
        exported = final[~np.isin(final.f, extra_hz)]
        exported.comments = corrected.comments
        write_network(exported, self.folder / file, comments=[f"{name}: {done}"])
        with self._database:
            self._insert(
                "measurements",
                name=name,
                via=via,
                file=file,
                sweep=min(sweeps),
                parts=layout.to_json(parts),
                calibration=calibration,
                corrected=layout.pack_network(corrected),
                deembedded=None if deembedded is None else layout.pack_network(deembedded),
                extra_hz=layout.to_json(list(extra_hz)),
            )

    def add_result(self, step: int, kind: str, result: Any) -> None:
        """`result` is a dataclass."""
        with self._database:
            self._insert("results", step=step, kind=kind, json=layout.to_json(asdict(result)))

    def _free_export_name(self, name: str, ports: int) -> str:
        stem, copy = file_stem(name), 1
        file = f"{EXPORTS}/{stem}.s{ports}p"
        # Names that differ only in case are one file on Windows and macOS.
        taken = "SELECT 1 FROM measurements WHERE file = ? COLLATE NOCASE"
        while (self.folder / file).exists() or self._database.execute(taken, [file]).fetchone():
            copy += 1
            file = f"{EXPORTS}/{stem}-{copy}.s{ports}p"
        return file

    def _insert(self, table: str, **columns: Any) -> int:
        query = (
            f"INSERT INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
        )
        return self._database.execute(query, list(columns.values())).lastrowid or 0
