"""An analyzer's trace as a network that says how it was measured."""

import numpy as np
import skrf

from labrf.correction.marks import mark_raw
from labrf.network.algebra import make_network
from labrf.network.units import counted, format_frequency, format_span
from labrf_drivers import Sweep, Trace


def raw_network(trace: Trace, instrument: str, settings: Sweep) -> skrf.Network:
    """The column of a port that has no source is zero."""
    network = make_network(trace.frequency_hz, np.nan_to_num(trace.s))
    mark_raw(network, instrument, settings.ports, describe(settings))
    return network


def describe(sweep: Sweep) -> str:
    span = format_span(sweep.segments[0].start_hz, sweep.segments[-1].stop_hz)
    parts = [
        f"{counted(sweep.points, 'point')}, {span}",
        sweep.power_dbm is not None and f"{sweep.power_dbm:g} dBm",
        sweep.if_bandwidth_hz and f"IF bandwidth {format_frequency(sweep.if_bandwidth_hz)}",
        sweep.averages > 1 and f"{sweep.averages} averages",
    ]
    return "; ".join(str(part) for part in parts if part)
