"""A calibration standard that is not quite what its kit says."""

import zlib

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.device import ComplexArray, Device, frequencies_within
from labrf_simulators.physics.seeds import Stream, generator

_LONGEST_DELAY_S = 100e-12


class WornStandard:
    """Each entry of S is off by `error` rms, in a direction that turns slowly with frequency.

    The error is reciprocal, and is drawn from the seed and the standard's name.
    """

    def __init__(self, defined: Device, name: str, error: float, seed: int) -> None:
        self.ports, self.span_hz, self._defined = defined.ports, defined.span_hz, defined
        rng = generator(seed, Stream.STANDARDS, zlib.crc32(name.encode()))
        real, imaginary = error / np.sqrt(2) * rng.standard_normal((2, self.ports, self.ports))
        drawn = real + 1j * imaginary
        self._error = np.triu(drawn) + np.triu(drawn, 1).T
        self._delay_s = rng.uniform(0, _LONGEST_DELAY_S)

    def s(self, frequency_hz: ArrayLike) -> ComplexArray:
        frequencies = frequencies_within(frequency_hz, self.span_hz)
        turn = np.exp(-2j * np.pi * frequencies * self._delay_s)
        return np.asarray(self._defined.s(frequencies) + self._error * turn[:, None, None], complex)
