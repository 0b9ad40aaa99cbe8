"""Whole codes by integer least squares: one part makes up for the rounding of another."""

import numpy as np

from labrf.network.arrays import FloatArray, IntArray

_SURVIVORS = 256
_NEIGHBOURS = np.array([0, -1, 1])
# Against the rms slope. Keeps the search where the linearisation holds.
_RIDGE = 0.01


def nearest_codes(
    residuals: FloatArray, jacobian: FloatArray, near: FloatArray, max_codes: IntArray
) -> IntArray:
    """Codes (candidates, K) within range that make ‖residuals + jacobian (codes - near)‖ small,
    best first. A breadth-first search up the rows of a QR factorisation."""
    count = len(near)
    ridge = _RIDGE * np.linalg.norm(jacobian) / np.sqrt(count) + np.finfo(float).eps
    slopes = np.vstack([jacobian, ridge * np.eye(count)])
    order = _weakest_first(slopes)
    basis, triangle = np.linalg.qr(slopes[:, order])
    target = triangle @ near[order] - basis[: len(residuals)].T @ residuals
    codes, costs = np.zeros((1, count)), np.zeros(1)
    for row in reversed(range(count)):
        top = max_codes[order[row]]
        ideal = (target[row] - codes @ triangle[row]) / triangle[row, row]
        tried = np.clip(np.rint(ideal), 0, top)[:, None] + _NEIGHBOURS
        totals = costs[:, None] + (triangle[row, row] * (tried - ideal[:, None])) ** 2
        parents, choices = np.nonzero((tried >= 0) & (tried <= top))
        kept = np.argsort(totals[parents, choices])[:_SURVIVORS]
        parents, choices = parents[kept], choices[kept]
        codes, costs = codes[parents], totals[parents, choices]
        codes[:, row] = tried[parents, choices]
    return codes[:, np.argsort(order)].astype(np.int64)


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
