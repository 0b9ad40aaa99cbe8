"""Whole codes by integer least squares: one part makes up for the rounding of another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labrf.network.arrays import FloatArray, IntArray

_SURVIVORS = 192
# Against the rms slope. Keeps the search where the linearisation holds.
_RIDGE = 0.01


@dataclass(frozen=True, eq=False)
class Scale:
    """A part's codes in the order of their values, which run from 0 to 1.

    With no `levels`, they are evenly spaced and each code is its own rank.
    """

    top: int
    levels: FloatArray | None = None
    codes: IntArray | None = None

    def rank(self, value: FloatArray) -> IntArray:
        if self.levels is None:
            return np.clip(np.rint(value * self.top), 0, self.top).astype(np.int64)
        return np.searchsorted((self.levels[1:] + self.levels[:-1]) / 2, value)

    def level(self, rank: IntArray) -> FloatArray:
        return rank / self.top if self.levels is None else self.levels[rank]

    def code(self, rank: IntArray) -> IntArray:
        return rank if self.codes is None else self.codes[rank]


def nearest_ranks(
    residuals: FloatArray, jacobian: FloatArray, near: FloatArray, scales: Sequence[Scale]
) -> IntArray:
    """Ranks (candidates, K) whose levels make ‖residuals + jacobian (levels - near)‖ small,
    best first. A breadth-first search up the rows of a QR factorisation."""
    count, steps = len(near), np.array([scale.top for scale in scales])
    ridge = _RIDGE * np.linalg.norm(jacobian / steps) / np.sqrt(count) + np.finfo(float).eps
    slopes = np.vstack([jacobian, np.diag(ridge * steps)])
    order = _weakest_first(slopes / steps)
    basis, triangle = np.linalg.qr(slopes[:, order])
    target = triangle @ near[order] - basis[: len(residuals)].T @ residuals
    # Few parts leave room to look further along each.
    reach = max(1, int(_SURVIVORS ** (1 / count) / 2)) if count > 1 else 8
    offsets = np.arange(-reach, reach + 1)
    levels, costs = np.zeros((1, count)), np.zeros(1)
    for row in reversed(range(count)):
        scale = scales[order[row]]
        ideal = (target[row] - levels @ triangle[row]) / triangle[row, row]
        tried = scale.rank(ideal)[:, None] + offsets
        parents, choices = np.nonzero((tried >= 0) & (tried <= scale.top))
        chosen = scale.level(tried[parents, choices])
        totals = costs[parents] + (triangle[row, row] * (chosen - ideal[parents])) ** 2
        kept = np.argsort(totals)[:_SURVIVORS]
        levels, costs = levels[parents[kept]], totals[kept]
        levels[:, row] = chosen[kept]
    levels = levels[:, np.argsort(order)]
    return np.stack([scale.rank(levels[:, k]) for k, scale in enumerate(scales)], axis=1)


def _weakest_first(slopes: FloatArray) -> IntArray:
    """Column order of a sorted QR: the coarse parts are decided first, the fine ones last."""
    remainder = slopes.copy()
    order: list[int] = []
    for _ in range(slopes.shape[1]):
        lengths = np.linalg.norm(remainder, axis=0)
        lengths[order] = np.inf
        order.append(int(np.argmin(lengths)))
        direction = remainder[:, order[-1]] / lengths[order[-1]]
        remainder -= np.outer(direction, direction @ remainder)
    return np.array(order)
