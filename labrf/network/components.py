"""S-parameters of simple components."""

import numpy as np
from numpy.typing import ArrayLike

from labrf.network.algebra import SYSTEM_OHM
from labrf.network.arrays import ComplexArray, FloatArray

NEPER_PER_DB = np.log(10) / 20


def thru(points: int, pairs: int = 1) -> ComplexArray:
    """Direct connections from port k to port `pairs` + k: (points, 2 pairs, 2 pairs)."""
    s = np.roll(np.eye(2 * pairs, dtype=complex), pairs, axis=0)
    return np.repeat(s[None], points, axis=0)


def line(
    impedance_ohm: ArrayLike, propagation: ComplexArray, z0_ohm: float = SYSTEM_OHM
) -> ComplexArray:
    """A uniform line (F, 2, 2) from its impedance and γl (F,), in nepers and radians."""
    impedance = np.asarray(impedance_ohm)
    step = (impedance - z0_ohm) / (impedance + z0_ohm)
    one_way = np.exp(-propagation)
    denominator = 1 - (step * one_way) ** 2
    s = np.empty((len(propagation), 2, 2), dtype=complex)
    s[:, 0, 0] = s[:, 1, 1] = step * (1 - one_way**2) / denominator
    s[:, 0, 1] = s[:, 1, 0] = one_way * (1 - step**2) / denominator
    return s


def skin_loss_line(
    frequency_hz: FloatArray,
    impedance_ohm: float,
    delay_s: float,
    loss_db_at_1ghz: float = 0.0,
    z0_ohm: float = SYSTEM_OHM,
) -> ComplexArray:
    """A line (F, 2, 2) whose one-way loss grows as the square root of frequency."""
    loss = NEPER_PER_DB * loss_db_at_1ghz * np.sqrt(frequency_hz / 1e9)
    return line(impedance_ohm, loss + 2j * np.pi * frequency_hz * delay_s, z0_ohm)
