"""The layout of a run's SQLite database, and how arrays and results are written into it."""

import io
import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import skrf

from labrf.errors import InputError
from labrf.network.algebra import make_network

DATABASE_NAME = "run.sqlite"
REPORT_NAME = "report.html"
FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"LBRF")

SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
CREATE TABLE facts (key TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE sweeps (
    id INTEGER PRIMARY KEY, step INTEGER NOT NULL, label TEXT NOT NULL, taken_at TEXT NOT NULL,
    settings TEXT NOT NULL, tuner_settings TEXT, raw BLOB NOT NULL
);
CREATE TRIGGER raw_is_not_changed BEFORE UPDATE ON sweeps
    BEGIN SELECT RAISE(ABORT, 'raw sweeps are never changed'); END;
CREATE TRIGGER raw_is_not_deleted BEFORE DELETE ON sweeps
    BEGIN SELECT RAISE(ABORT, 'raw sweeps are never deleted'); END;
CREATE TABLE fixtures (port INTEGER PRIMARY KEY, network BLOB NOT NULL);
CREATE TABLE calibrations (id INTEGER PRIMARY KEY, step INTEGER NOT NULL, archive BLOB NOT NULL);
CREATE TABLE measurements (
    id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE, via TEXT NOT NULL, file TEXT NOT NULL,
    sweep INTEGER NOT NULL REFERENCES sweeps, calibration INTEGER REFERENCES calibrations,
    corrected BLOB NOT NULL, deembedded BLOB, extra_hz TEXT NOT NULL, parts TEXT NOT NULL
);
CREATE TABLE results (
    id INTEGER PRIMARY KEY, step INTEGER NOT NULL, kind TEXT NOT NULL, json TEXT NOT NULL
);
COMMIT;
"""


@contextmanager
def reading(folder: Path) -> Iterator[sqlite3.Connection]:
    path = folder / DATABASE_NAME
    if not path.is_file():
        raise InputError(f"{folder} holds no run: it has no {DATABASE_NAME}")
    try:
        with closing(sqlite3.connect(path)) as database:
            database.row_factory = sqlite3.Row
            database.execute("PRAGMA query_only = ON")
            _require_known_format(database, path)
            yield database
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} cannot be read as a run: {error}") from error


def _require_known_format(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise InputError(f"{path} is not a labrf run")
    version = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this labrf reads up to {FORMAT_VERSION}; "
            "upgrade labrf to open it"
        )


def pack_arrays(arrays: Mapping[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def unpack_arrays(blob: bytes) -> dict[str, Any]:
    with np.load(io.BytesIO(blob), allow_pickle=False) as archive:
        return dict(archive)


def pack_network(network: skrf.Network) -> bytes:
    return pack_arrays({"frequency_hz": network.f, "s": network.s, "z0_ohm": network.z0[0]})


def unpack_network(blob: bytes, name: str | None = None) -> skrf.Network:
    arrays = unpack_arrays(blob)
    return make_network(arrays["frequency_hz"], arrays["s"], arrays["z0_ohm"], name)


def to_json(value: Any) -> str:
    return json.dumps(value, default=lambda array: array.tolist())
