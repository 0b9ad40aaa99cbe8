"""The largest singular value over a long sweep, without decomposing every matrix."""

import numpy as np

from labrf.network.arrays import BoolArray, ComplexArray, adjoint, worst_reflection

_SAMPLE = 256
_MARGIN = 1e-9


def peak_gain(s: ComplexArray) -> tuple[float, int]:
    """The largest singular value of `s` (F, N, N), to 1e-9 of itself, and the point that has it.

    A sample of the points sets a bar, and a cheap test leaves only those that reach above it.
    """
    left, peak, at = np.arange(len(s)), 0.0, 0
    while left.size:
        step = -(-left.size // _SAMPLE)
        sample, left = left[::step], np.delete(left, slice(None, None, step))
        gains = worst_reflection(s[sample])
        if gains.max() > peak:
            peak, at = float(gains.max()), int(sample[gains.argmax()])
        if peak > 0:
            left = left[~is_contraction(s[left] / (peak * (1 + _MARGIN)))]
    return peak, at


def is_contraction(s: ComplexArray) -> BoolArray:
    """Whether I - SᴴS is positive definite, which it is if elimination finds positive pivots."""
    is_definite = np.ones(len(s), dtype=bool)
    with np.errstate(all="ignore"):
        rest = np.ascontiguousarray((np.eye(s.shape[-1]) - adjoint(s) @ s).transpose(1, 2, 0))
        while len(rest):
            pivot = rest[0, 0].real
            is_definite &= pivot > 0
            rest = rest[1:, 1:] - rest[1:, :1] * (rest[:1, 1:] * (1 / pivot))
    return is_definite
