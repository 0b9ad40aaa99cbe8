"""A device given by a table of S-parameters."""

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.device import (
    ANY_FREQUENCY,
    ComplexArray,
    frequencies_within,
)


class SampledDevice:
    """S-parameters (F, N, N) against 50 ohm at increasing frequencies (F,).

    Exact on its points and a cubic spline between them. It never extrapolates.
    """

    def __init__(self, frequency_hz: ArrayLike, s: ArrayLike) -> None:
        self._frequency_hz = frequencies_within(frequency_hz, ANY_FREQUENCY)
        self._s = np.array(s, dtype=complex)
        points, shape = len(self._frequency_hz), self._s.shape
        if len(shape) != 3 or shape[0] != points or shape[1] != shape[2] or 0 in shape:
            raise ValueError(f"s must have the shape ({points}, N, N) and hold data, not {shape}")
        if not np.all(np.isfinite(self._s)):
            raise ValueError("s holds a value that is not finite")
        if np.any(np.diff(self._frequency_hz) <= 0):
            raise ValueError("frequency_hz must be strictly increasing")
        self.ports: int = shape[1]
        self.span_hz = (float(self._frequency_hz[0]), float(self._frequency_hz[-1]))
        if points > 1:
            from scipy.interpolate import CubicSpline

            self._spline = CubicSpline(self._frequency_hz, self._s)

    def s(self, frequency_hz: ArrayLike) -> ComplexArray:
        """Scattering matrices (F, N, N); a frequency outside the table is a ValueError."""
        frequencies = frequencies_within(frequency_hz, self.span_hz)
        rows = np.searchsorted(self._frequency_hz, frequencies)
        s = self._s[rows]
        between = self._frequency_hz[rows] != frequencies
        if between.any():
            s[between] = self._spline(frequencies[between])
        return s
