"""Plots of an array behind one network or several."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from labrf.analysis.arrays.bandwidths import MOST_ENVELOPE_CORRELATION
from labrf.analysis.arrays.correlation import largest_envelope
from labrf.analysis.arrays.figures import fine_grid
from labrf.analysis.arrays.response import FedArray, Response
from labrf.analysis.limit import WidestBand
from labrf.network.arrays import amplitude_db, worst_reflection
from labrf.report.canvas import MUTED, colour, dot_if_alone, frequency_axis
from labrf.report.plots import cut_below


def responses_about(arrays: Mapping[str, FedArray], widest: WidestBand) -> dict[str, Response]:
    """Over twice the widest band that physics allows."""
    centre_hz, found = widest.centre_hz, {}
    half_hz = widest.width_hz or 0.05 * centre_hz
    for name, array in arrays.items():
        f_hz = array.load.f
        span = max(centre_hz - half_hz, f_hz[0]), min(centre_hz + half_hz, f_hz[-1])
        found[name] = array.response(fine_grid(f_hz, span, centre_hz))
    return found


def reflection(axes: Axes, responses: Mapping[str, Response], level_db: float) -> None:
    _curves(
        axes, responses, [amplitude_db(worst_reflection(r.reflection)) for r in responses.values()]
    )
    _threshold(axes, level_db, "Worst reflection, dB")
    cut_below(axes, min(-25, 2 * level_db))


def efficiency(axes: Axes, responses: Mapping[str, Response], level_db: float) -> None:
    _curves(axes, responses, [each.transmit_efficiency for each in responses.values()])
    _threshold(axes, 1 - 10 ** (level_db / 10), "Transmit efficiency")
    axes.set_ylim(0, 1.03)


def correlation(axes: Axes, responses: Mapping[str, Response]) -> None:
    _curves(axes, responses, [largest_envelope(each.correlation) for each in responses.values()])
    _threshold(axes, MOST_ENVELOPE_CORRELATION, "Envelope correlation")
    axes.set_ylim(-0.02, 1)


def _curves(axes: Axes, responses: Mapping[str, Response], curves: list[np.ndarray]) -> None:
    for index, ((name, each), curve) in enumerate(zip(responses.items(), curves, strict=True)):
        x = each.frequency_hz / frequency_axis(axes, each.frequency_hz, None)
        axes.plot(x, curve, color=colour(index), marker=dot_if_alone(x), label=name)


def _threshold(axes: Axes, level: float, label: str) -> None:
    axes.axhline(level, color=MUTED, linestyle="--", linewidth=0.8)
    axes.set_ylabel(label)
