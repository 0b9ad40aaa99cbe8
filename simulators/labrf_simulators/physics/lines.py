"""Transmission lines, and two-ports in cascade."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.device import (
    ANY_FREQUENCY,
    ComplexArray,
    Device,
    frequencies_within,
    require_device,
    require_non_negative,
    require_positive,
)
from labrf_simulators.physics.waves import cascade, reflection_of, uniform_line

_NEPERS_PER_DB = math.log(10) / 20


@dataclass(frozen=True)
class Line:
    """A line without dispersion, whose one-way loss grows as the root of frequency."""

    impedance_ohm: float
    delay_s: float
    loss_db_at_1ghz: float = 0.0

    ports = 2
    span_hz = ANY_FREQUENCY

    def __post_init__(self) -> None:
        require_positive(impedance_ohm=self.impedance_ohm)
        require_non_negative(delay_s=self.delay_s, loss_db_at_1ghz=self.loss_db_at_1ghz)

    def s(self, frequency_hz: ArrayLike) -> ComplexArray:
        """Scattering matrices (F, 2, 2) against 50 ohm."""
        frequencies = frequencies_within(frequency_hz, self.span_hz)
        loss = _NEPERS_PER_DB * self.loss_db_at_1ghz * np.sqrt(frequencies / 1e9)
        phase = 2 * np.pi * frequencies * self.delay_s
        return uniform_line(reflection_of(self.impedance_ohm), loss + 1j * phase)


class Chain:
    """Two-ports in cascade: port 2 of each faces port 1 of the next."""

    ports = 2

    def __init__(self, two_ports: Sequence[Device]) -> None:
        self._links = tuple(two_ports)
        if not self._links:
            raise ValueError("a chain needs at least one two-port")
        for number, link in enumerate(self._links, 1):
            require_device(f"link {number} of the chain", link, ports=2)
        lows, highs = zip(*(link.span_hz for link in self._links), strict=True)
        self.span_hz: tuple[float, float] = (max(lows), min(highs))
        if max(lows) > min(highs):
            raise ValueError("the links of the chain have no frequency in common")

    def s(self, frequency_hz: ArrayLike) -> ComplexArray:
        """Scattering matrices (F, 2, 2) against 50 ohm."""
        frequencies = frequencies_within(frequency_hz, self.span_hz)
        return reduce(cascade, (link.s(frequencies) for link in self._links))
