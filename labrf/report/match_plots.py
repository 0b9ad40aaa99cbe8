"""Plots of a matching network on its load."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from labrf.analysis.limit import UNLIMITED_DB
from labrf.matching.design import Match
from labrf.matching.problem import Performance
from labrf.network.arrays import BoolArray, amplitude_db, power_db, worst_reflection
from labrf.network.bands import band_mask
from labrf.report.analysis_plots import level_over, shade_bands
from labrf.report.canvas import colour, dot_if_alone, frequency_axis
from labrf.report.plots import cut_below, smith_grid

_LABELS = ("no network", "matched")


def reflection(axes: Axes, match: Match, before: Performance, after: Performance) -> None:
    scale = _curves(axes, match, before, after, gain=False)
    if match.limit_db > UNLIMITED_DB:
        level_over(axes, match.problem.bands, scale, match.limit_db, "limit", 2)
    axes.set_ylabel("Worst reflection, dB")
    cut_below(axes, max(np.fmin(match.worst_db, match.limit_db) - 12, -60))


def gain(axes: Axes, match: Match, before: Performance, after: Performance) -> None:
    scale = _curves(axes, match, before, after, gain=True)
    if np.isfinite(match.limit_db):
        best_db = float(power_db(1 - 10 ** (match.limit_db / 10)))
        level_over(axes, match.problem.bands, scale, best_db, "limit", 2)
    axes.set_ylabel("Least transducer gain, dB")
    cut_below(axes, 2 * match.min_gain_db - 6)


def smith(axes: Axes, match: Match, before: Performance, after: Performance) -> None:
    """The first port, in the bands."""
    smith_grid(axes, match.problem.source_ohm.real)
    for index, (label, each) in enumerate(zip(_LABELS, (before, after), strict=True)):
        inside = band_mask(each.frequency_hz, match.problem.bands)
        gamma = np.where(inside, each.reflection[:, 0, 0], np.nan)
        marker = "o" if inside.sum() < 3 else ""
        axes.plot(gamma.real, gamma.imag, color=colour(1 - index), marker=marker, label=label)


def trade_off(axes: Axes, match: Match) -> None:
    sizes = [len(each.circuit.elements) for each in match.trade_off]
    levels = np.maximum([each.worst_db for each in match.trade_off], -60)
    axes.plot(sizes, levels, "o-", color=colour(0), label="best found")
    if match.limit_db > UNLIMITED_DB:
        axes.axhline(match.limit_db, color=colour(2), linestyle="--", label="limit")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="Parts", ylabel="Worst reflection, dB")


def _curves(axes: Axes, match: Match, *both: Performance, gain: bool) -> float:
    shown_hz = both[1].frequency_hz[_near_bands(match, both[1])]
    scale = frequency_axis(axes, shown_hz, None)
    shade_bands(axes, match.problem.bands, scale)
    for index, (label, each) in enumerate(zip(_LABELS, both, strict=True)):
        near = _near_bands(match, each)
        levels = power_db(each.gain) if gain else amplitude_db(worst_reflection(each.reflection))
        x, marker = each.frequency_hz[near] / scale, dot_if_alone(shown_hz)
        axes.plot(x, levels[near], color=colour(1 - index), marker=marker, label=label)
    return scale


def _near_bands(match: Match, performance: Performance) -> BoolArray:
    low, high = match.problem.bands[0][0], match.problem.bands[-1][1]
    margin = (high - low) or 0.1 * high
    near = band_mask(performance.frequency_hz, [(low - margin, high + margin)])
    return near if near.sum() > 4 else np.ones_like(near)
