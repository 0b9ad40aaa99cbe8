"""The report of a comparison with a golden measurement."""

import numpy as np
from matplotlib.axes import Axes

from labrf.network.arrays import amplitude_db
from labrf.network.units import format_frequency
from labrf.report import comparison as text
from labrf.report.canvas import MUTED, colour, dot_if_alone, frequency_axis
from labrf.report.comparison import Comparison, Curves, Difference
from labrf.report.page import render

_MOST_ROWS = 100
_HEADINGS = ["Parameter", "Difference", "Tolerance", "Worst at", "A", "Golden", "Outside"]


def render_comparison(comparison: Comparison) -> str:
    shown, left_out = text.selection(comparison, _MOST_ROWS)
    return render(
        "comparison.html",
        comparison=comparison,
        verdict=text.verdict(comparison),
        mismatches=[found for found in shown if found.parameter is None],
        headings=_HEADINGS,
        rows=[_row(found) for found in shown if found.parameter],
        largest=[_row(found) for found in comparison.largest],
        left_out=left_out,
        plotted=[c for c in comparison.curves if c.worst.margin < 0] or comparison.curves[:1],
        traces=_traces,
        deviation=_deviation,
    )


def _row(found: Difference) -> list[str]:
    return [
        found.label,
        text.amount(found.difference, found.kind),
        text.amount(found.tolerance, found.kind),
        format_frequency(found.f_hz),
        text.polar(found.value),
        text.polar(found.golden),
        text.stretches(found.stretches_hz) or "nowhere",
    ]


def _traces(axes: Axes, curves: Curves) -> None:
    x = curves.frequency_hz / frequency_axis(axes, curves.frequency_hz, curves.worst.f_hz)
    is_phase = curves.worst.kind == "degrees"
    for label, values, shade in (("golden", curves.golden, MUTED), ("A", curves.value, colour(0))):
        y = np.angle(values, deg=True) if is_phase else amplitude_db(values)
        axes.plot(x, y, color=shade, marker=dot_if_alone(x), label=label)
    axes.set_ylabel("Phase, degrees" if is_phase else "Level, dB")


def _deviation(axes: Axes, curves: Curves) -> None:
    worst, scale = curves.worst, frequency_axis(axes, curves.frequency_hz, curves.worst.f_hz)
    x = curves.frequency_hz / scale
    axes.plot(x, curves.deviation, color=colour(0), marker=dot_if_alone(x), label="difference")
    axes.axhline(worst.tolerance, color=colour(1), linestyle="--", linewidth=1.0, label="tolerance")
    for low, high in worst.stretches_hz:
        axes.axvspan(low / scale, high / scale, color=colour(1), alpha=0.12)
    unit = text.UNITS[worst.kind]
    axes.set_ylabel(text.WORDS[worst.kind].capitalize() + (unit and f",{unit}"))
    axes.set_ylim(bottom=0)
