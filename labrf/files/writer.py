"""The one writer of network data."""

import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import skrf

from labrf.errors import InputError
from labrf.files.atomic import write_atomically
from labrf.files.touchstone.compose import compose_touchstone


def write_network(
    network: skrf.Network, path: str | os.PathLike[str], *, comments: Sequence[str] = ()
) -> Path:
    """Create or replace a Touchstone file, atomically, and return its absolute path.

    `.sNp` gives version 1, unless the ports' references differ; `.ts` gives version 2.
    `read_network` gets the same frequencies, S-parameters and references back, to the bit.
    """
    _require_writable(network, path)
    require_destination(path, network.nports)
    suffix = Path(path).suffix.lower()
    lines = _plain_lines(
        network.comments or "", *([comments] if isinstance(comments, str) else comments)
    )
    text = compose_touchstone(network, lines, version=2 if suffix == ".ts" else 1)
    return write_atomically(path, text.encode())


def require_destination(path: str | os.PathLike[str], ports: int) -> None:
    """Refuse a name that such a network cannot be written to, before the work of getting it."""
    file, fitting = Path(path), f".s{ports}p"
    if file.suffix.lower() not in (fitting, ".ts"):
        raise InputError(
            f"cannot write a {ports}-port as {path}; end the name with {fitting} or .ts"
        )
    folder = next(parent for parent in file.absolute().parents if parent.exists())
    if file.is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"cannot write {path}; choose a file in a folder that you may write to")


def _plain_lines(*comments: str) -> list[str]:
    lines = (line for comment in comments for line in comment.splitlines())
    return ["".join(c if c.isprintable() else " " for c in line).strip() for line in lines]


def _require_writable(network: skrf.Network, path: str | os.PathLike[str]) -> None:
    frequency_hz = network.f
    if not len(frequency_hz):
        raise InputError(f"cannot write {path}: the network has no frequencies")
    if not all(np.isfinite(values).all() for values in (frequency_hz, network.s, network.z0)):
        raise InputError(f"cannot write {path}: the network holds NaN or infinite values")
    if frequency_hz[0] < 0 or np.any(np.diff(frequency_hz) <= 0):
        raise InputError(f"cannot write {path}: frequencies must increase, from 0 Hz or above")
