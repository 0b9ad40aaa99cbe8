"""The faults of a bench analyzer itself, as against those of its link."""

from dataclasses import dataclass

import numpy as np

from labrf_simulators.faults import Faults
from labrf_simulators.instruments.analyzer import Analyzer
from labrf_simulators.physics.device import FloatArray
from labrf_simulators.scpi.values import Number

FAULTS = {
    "odd-formats": "A new client finds other formats, a manual trigger, averaging and correction",
    "slow-sweep": "A triggered sweep takes `delay_s` longer than the analyzer said",
    "silent-query": "A query gets no answer, and leaves an error in the queue",
    "rounded-settings": "A frequency is rounded to 1 kHz, or a power to 0.5 dB, without an error",
    "zero-filled-trace": "A trace is read as zeros",
}
BINARY_FAULTS = {"lf-in-payload": "A 64-bit block is full of LF bytes; values move by under 1e-13"}
_STEPS = {"HZ": 1e3, "DBM": 0.5}
_LONG_S = 1e6


@dataclass(frozen=True, kw_only=True)
class Coarse(Number):
    """A frequency or a power that the instrument may round. Its limits stay exact."""

    faults: Faults

    def __call__(self, text: str) -> float:
        value = super().__call__(text)
        if text[0].isalpha() or not self.faults.take("rounded-settings"):
            return value
        low, high = self.limits() if callable(self.limits) else self.limits
        return float(min(max(round(value / _STEPS[self.unit]) * _STEPS[self.unit], low), high))


def lateness_s(analyzer: Analyzer) -> float:
    """How much longer than stated the next sweep takes, on the bench's clock."""
    if not analyzer.faults.take("slow-sweep"):
        return 0.0
    clock = analyzer.clock
    return analyzer.faults.delay_s * _LONG_S / clock.wall_s_until(clock.now_s + _LONG_S)


def with_line_feeds(values: FloatArray) -> FloatArray:
    """The values, with LF as the lowest byte of those in the second half that are not zero.

    The first half is spared because it may hold frequencies.
    """
    spoilt = values.astype(float).ravel()
    half = spoilt[len(spoilt) // 2 :]
    bits = half.view(np.uint64)
    bits[half != 0] = bits[half != 0] & ~np.uint64(0xFF) | np.uint64(0x0A)
    return spoilt
