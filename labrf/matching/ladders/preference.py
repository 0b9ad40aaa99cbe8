"""The choice among ladders that match almost equally well."""

import numpy as np

from labrf.matching.ladders.descent import eased
from labrf.matching.ladders.mismatch import Grid
from labrf.matching.ladders.thinning import exchanged
from labrf.matching.ladders.topologies import Ladders
from labrf.network.arrays import FloatArray, IntArray

# 0.05 dB of mismatch, which is less than that both in reflection and in gain.
EQUAL = 0.05 * np.log(10) / 10
# Reflections below -100 dB are all alike.
PERFECT = np.log(1e-10)
_EASED = 3
# The burden that must go, to be worth the whole 0.05 dB.
_WORTH_EASING = 0.3


def preferred(whole: Grid, points: IntArray, ladders: Ladders, to_beat: float) -> Ladders:
    """The most practical ladder near the best, and no worse than `to_beat` if any is."""
    scores, grid = whole.scores(ladders), whole.at(points)
    best = scores.min()
    ceiling = max(min(best + EQUAL, to_beat), best, PERFECT)
    ladders, scores = ladders[scores <= ceiling], scores[scores <= ceiling]
    # A ladder pays for the match that it gives away, so that like ones are ranked by their match.
    costs = _burden(grid, ladders) + _WORTH_EASING * (np.maximum(scores, PERFECT) - best) / EQUAL
    choice, least = ladders.best(costs, 1), costs.min()
    if whole.parts.catalogue:
        return choice
    aim = ceiling - 0.1 * (ceiling - best)
    for one in ladders.best(costs, _EASED):
        if np.sum(whole.parts.awkwardness(one) ** 2) > _WORTH_EASING:
            easier = exchanged(whole, points, one, lambda grid, one: eased(grid, one, aim))
            score = whole.scores(easier)[0]
            cost = _burden(grid, easier)[0] + _WORTH_EASING * (max(score, PERFECT) - best) / EQUAL
            if score <= ceiling and cost < least:
                choice, least = easier, cost
    return choice


def _burden(grid: Grid, ladders: Ladders) -> FloatArray:
    """Awkward values, plus the logarithm of the reflection's sensitivity to all the values."""
    slopes = grid.slopes(ladders)
    share = slopes.mismatch / (1 + slopes.mismatch)
    sensitivity = np.sqrt((share * (np.abs(slopes.of_wave) ** 2).sum(axis=0)).max(axis=0))
    return (grid.parts.awkwardness(ladders) ** 2).sum(axis=1) + np.log(0.1 + sensitivity)
