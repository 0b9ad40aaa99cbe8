"""Sweeps for instruments that have no way to refuse a frequency: the NanoVNAs and the LibreVNA."""

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.instruments.analyzer import Acquisition, Analyzer
from labrf_simulators.physics.device import ComplexArray

# A grid of whole hertz may end this far outside the device's table.
_EDGE_HZ = 2.0


def read_matrices(
    analyzer: Analyzer, frequency_hz: ArrayLike, acquisition: Acquisition, *, corrected: bool
) -> ComplexArray:
    """One averaged sweep (F, 2, 2). Where a device is not defined, it reads exactly zero."""
    asked_hz = np.asarray(frequency_hz, float)
    inside_hz = np.clip(asked_hz, *analyzer.range_hz)
    s = np.zeros((len(asked_hz), 2, 2), complex)
    try:
        # A NanoVNA takes as long too: it reads S11 and S21 in turn.
        sweep = analyzer.sweep(
            inside_hz,
            acquisition,
            driving_ports=2,
            repeats=acquisition.sweep_averages,
            earlier=None,
        )
    except ValueError:
        return s
    s[:, : analyzer.ports, : analyzer.ports] = sweep.corrected if corrected else sweep.b
    s[np.abs(inside_hz - asked_hz) > _EDGE_HZ] = 0
    return s


def coarse_hz(frequency_hz: float) -> int:
    """What the fault "rounded-settings" makes of a frequency: three significant digits."""
    return int(float(f"{frequency_hz:.3g}"))
