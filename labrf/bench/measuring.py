"""One sweep from an analyzer, outside any campaign."""

import warnings
from dataclasses import dataclass

import numpy as np
import skrf

from labrf.errors import LabrfWarning
from labrf.network.algebra import make_network
from labrf_drivers import Sweep, Trace, open_analyzer


@dataclass(frozen=True, eq=False)
class Reading:
    """`settings` are as the instrument reported them. `switch_terms` is None unless asked for."""

    network: skrf.Network
    instrument: str
    family: str
    settings: Sweep
    switch_terms: skrf.Network | None


def measure(
    resource: str,
    sweep: Sweep,
    *,
    family: str | None = None,
    timeout_s: float = 5.0,
    switch_terms: bool = False,
) -> Reading:
    """Open an analyzer, take one raw sweep, and leave it with RF off.

    The column of a port that has no source, such as a NanoVNA's second, is zero, with a warning.
    """
    with open_analyzer(resource, family=family, timeout_s=timeout_s) as analyzer:
        applied = analyzer.configure(sweep)
        terms = _network(analyzer.measure_switch_terms()) if switch_terms else None
        raw = _network(analyzer.measure())
    if idle := [port for port in sweep.ports if port not in analyzer.capabilities.source_ports]:
        warnings.warn(
            f"port {idle[0]} of this analyzer has no source, so what it would drive is not "
            "measured, and given as zero; turn the device round to measure that",
            LabrfWarning,
            stacklevel=2,
        )
    return Reading(raw, analyzer.identity, analyzer.family, applied, terms)


def _network(trace: Trace) -> skrf.Network:
    return make_network(trace.frequency_hz, np.nan_to_num(trace.s))
