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
    suffix, fitting = Path(path).suffix.lower(), f".s{network.nports}p"
    if suffix not in (fitting, ".ts"):
        raise InputError(
            f"cannot write a {network.nports}-port as {path}; end the name with {fitting} or .ts"
        )
    lines = [comments] if isinstance(comments, str) else comments
    text = compose_touchstone(network, lines, version=2 if suffix == ".ts" else 1)
    return write_atomically(path, text.encode())


def _require_writable(network: skrf.Network, path: str | os.PathLike[str]) -> None:
    frequency_hz = network.f
    if not len(frequency_hz):
        raise InputError(f"cannot write {path}: the network has no frequencies")
    if not all(np.isfinite(values).all() for values in (frequency_hz, network.s, network.z0)):
        raise InputError(f"cannot write {path}: the network holds NaN or infinite values")
    if frequency_hz[0] < 0 or np.any(np.diff(frequency_hz) <= 0):
        raise InputError(f"cannot write {path}: frequencies must increase, from 0 Hz or above")
