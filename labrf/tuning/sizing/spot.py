"""Sizing for one frequency: the highest least gain that leaves range and resolution enough."""

import warnings

import numpy as np

from labrf.errors import InputError, LabrfWarning
from labrf.network.arrays import FloatArray
from labrf.network.units import format_frequency
from labrf.tuning.goal import Goal
from labrf.tuning.sizing.match import COARSEST, FINE, MOST_WIDENING, Matcher, Matches
from labrf.tuning.sizing.search import evolved, first_candidates, inductance_h

# Where a capacitor may have to move this many times its value, some tuners need a negative one.
_MARGINAL_REACH = 1.3
# Decibels of gain given up to mend a shortfall of range or resolution by a factor of e.
_SHORTFALL_DB = 30.0
_STEPS = np.geomspace(0.5, 0.05, 14)


def size_for_spot(
    matcher: Matcher, bits: int, goal: Goal
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The inductance matrix, and the lower and upper ends of the capacitors."""
    ports, at_hz, coarsest = len(matcher.antenna_y), matcher.frequency_hz, COARSEST * goal.limit

    def score_db(candidates: FloatArray) -> FloatArray:
        found = matcher.matches(inductance_h(candidates, ports, at_hz))
        # Above 0 where a part could be asked for a negative value; far above if it needs one.
        short = np.where(found.capacitance_f > 0, np.log(found.reach), 10 + 1 / found.reach)
        shortfalls = short.max(-1), np.log(_rounding(found, bits) / coarsest), found.step_down - 1
        shortfall = np.maximum(shortfalls, 0).sum(axis=0) + 20 * found.mismatch
        return found.least_gain_db - _SHORTFALL_DB * shortfall

    best = evolved(score_db, first_candidates(matcher.antenna_y, matcher.q), _STEPS)[:1]
    windings_h = inductance_h(best, ports, at_hz)
    found = matcher.matches(windings_h)
    if not (found.mismatch[0] < coarsest and np.all(found.capacitance_f > 0)):
        raise InputError(
            f"no pi network with a Q of {matcher.q:g} matches this antenna at "
            f"{format_frequency(at_hz)}; choose a frequency at which it absorbs more power"
        )
    rounding = float(_rounding(found, bits)[0])
    _warn_if_marginal(rounding > 2 * coarsest, float(found.reach.max()), bits, goal)
    low_f, high_f = found.ends_f(float(np.clip(FINE * goal.limit / rounding, 1, MOST_WIDENING)))
    return windings_h[0], low_f[0], high_f[0]


def _rounding(found: Matches, bits: int) -> FloatArray:
    low_f, high_f = found.ends_f()
    return found.rounding(high_f - low_f, bits)


def _warn_if_marginal(too_coarse: bool, reach: float, bits: int, goal: Goal) -> None:
    target = f"{goal.target_db:g} dB"
    if too_coarse:
        message = f"{bits}-bit capacitors are too coarse to be sure of {target} here; use more bits"
    elif reach > _MARGINAL_REACH:
        message = (
            f"the match is so sensitive here that part errors may put {target} out of reach; "
            "choose a frequency at which the antenna absorbs more power"
        )
    else:
        return
    warnings.warn(message, LabrfWarning, stacklevel=4)
