"""Searching for a match by sweeps alone, when no model predicts them."""

from collections.abc import Callable
from itertools import product

import numpy as np

from labrf.network.arrays import ComplexArray, FloatArray, IntArray, worst_reflection
from labrf.tuning.controls import Controls
from labrf.tuning.least_squares import real_residuals
from labrf.tuning.parts import CodedCapacitor, Selector
from labrf.tuning.quantizer import Scale, nearest_ranks

# Measures a state. Asked for one twice, it answers from memory.
Probe = Callable[[IntArray], ComplexArray]

_NUDGE = 0.03
_ROUNDS = 8
_GRID_PARTS, _GRID_LEVELS = 3, np.array([0.02, 0.1, 0.3, 0.7])


def search(controls: Controls, probe: Probe, start: IntArray, limit: float) -> None:
    """Broyden's method, then single steps. A coarse grid is tried if that ends above `limit`.

    The caller keeps the sweeps, and ends the search early by raising from `probe`.
    """
    walk = _Walk(controls, probe)
    ranks = walk.descend(walk.ranks_of(start))
    if walk.worst(ranks) > limit:
        for other in walk.grid_starts():
            if walk.worst(walk.descend(other)) <= limit:
                return


class _Walk:
    def __init__(self, controls: Controls, probe: Probe) -> None:
        self._controls, self._probe = controls, probe
        self._scales = [_scale(controls, index) for index in range(len(controls.parts))]
        self._free = np.flatnonzero(~controls.is_selector).tolist()

    def ranks_of(self, codes: IntArray) -> IntArray:
        levels = self._controls.positions(codes)
        return np.array(
            [scale.rank(level) for scale, level in zip(self._scales, levels, strict=True)]
        )

    def worst(self, ranks: IntArray) -> float:
        return float(worst_reflection(self._measure(ranks)).max())

    def grid_starts(self) -> list[IntArray]:
        """The best point of a coarse grid for each state of the selectors, the best first."""
        if len(self._free) > _GRID_PARTS:
            return []
        choices = [
            np.arange(scale.top + 1) if is_selector else np.unique(scale.rank(_GRID_LEVELS))
            for scale, is_selector in zip(self._scales, self._controls.is_selector, strict=True)
        ]
        best: dict[bytes, IntArray] = {}
        for ranks in sorted(map(np.array, product(*choices)), key=self.worst):
            best.setdefault(ranks[self._controls.is_selector].tobytes(), ranks)
        return list(best.values())

    def descend(self, ranks: IntArray) -> IntArray:
        for _ in range(_ROUNDS):
            before = self._cost(ranks)
            ranks = self._broyden(ranks)
            if self._cost(ranks) > 0.8 * before:
                break
        # With many parts, single steps cost more sweeps than they are worth.
        while len(self._free) <= _GRID_PARTS:
            steps = [self._moved(ranks, part, by) for part in self._free for by in (-1, 1)]
            if self._cost(best := min(steps, key=self._cost)) >= self._cost(ranks):
                break
            ranks = best
        return ranks

    def _broyden(self, ranks: IntArray) -> IntArray:
        jacobian = np.stack([self._slope(ranks, part) for part in self._free], axis=1)
        damping, failures = 1e-3, 0
        while failures < 5:
            trial = self._step(ranks, jacobian, damping)
            if np.array_equal(trial, ranks):
                break
            step = self._levels(trial) - self._levels(ranks)
            surprise = self._residuals(trial) - self._residuals(ranks) - jacobian @ step
            jacobian = jacobian + np.outer(surprise, step / max(float(step @ step), 1e-30))
            gained = self._cost(trial) < 0.98 * self._cost(ranks)
            ranks = min(ranks, trial, key=self._cost)
            damping, failures = (damping / 5, 0) if gained else (damping * 6, failures + 1)
        return ranks

    def _step(self, ranks: IntArray, jacobian: FloatArray, damping: float) -> IntArray:
        ridge = np.diag(np.sqrt(damping) * (np.linalg.norm(jacobian, axis=0) + 1e-9))
        residuals = np.concatenate([self._residuals(ranks), np.zeros(len(ridge))])
        scales, trial = [self._scales[part] for part in self._free], ranks.copy()
        slopes = np.vstack([jacobian, ridge])
        trial[self._free] = nearest_ranks(residuals, slopes, self._levels(ranks), scales)[0]
        return trial

    def _slope(self, ranks: IntArray, part: int) -> FloatArray:
        scale = self._scales[part]
        level = float(scale.level(ranks[part]))
        # Smaller near the bottom of a range, where a step is a larger share of the value.
        nudge = min(_NUDGE, 0.2 * level + 0.003) * (1 if level < 0.5 else -1)
        by = scale.rank(np.array(level + nudge)) - ranks[part] or np.sign(nudge)
        moved = self._moved(ranks, part, int(by))
        change = float(scale.level(moved[part]) - level) or 1.0
        return (self._residuals(moved) - self._residuals(ranks)) / change

    def _moved(self, ranks: IntArray, part: int, by: int) -> IntArray:
        moved = ranks.copy()
        moved[part] = np.clip(ranks[part] + by, 0, self._scales[part].top)
        return moved

    def _levels(self, ranks: IntArray) -> FloatArray:
        return np.array([self._scales[part].level(ranks[part]) for part in self._free])

    def _measure(self, ranks: IntArray) -> ComplexArray:
        codes = [scale.code(rank) for scale, rank in zip(self._scales, ranks, strict=True)]
        return self._probe(self._controls.allowed(np.array(codes)))

    def _residuals(self, ranks: IntArray) -> FloatArray:
        return real_residuals(self._measure(ranks)).ravel()

    def _cost(self, ranks: IntArray) -> float:
        return float(np.sum(self._residuals(ranks) ** 2))


def _scale(controls: Controls, index: int) -> Scale:
    part = controls.parts[index]
    if isinstance(part, CodedCapacitor | Selector):
        return Scale(part.max_code)
    values = part.nominal(np.arange(part.max_code + 1))
    order = np.argsort(values)
    return Scale(part.max_code, (values[order] - values.min()) / np.ptp(values), order)
