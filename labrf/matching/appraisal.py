"""What a finished network is judged on: its load, the bare wires and the rational bound."""

from dataclasses import replace

import numpy as np
import skrf

from labrf.analysis.arrays.patterns import Reception
from labrf.analysis.arrays.response import FedArray
from labrf.analysis.limit import MatchingLimit
from labrf.analysis.rational.assessment import RationalBound
from labrf.matching.circuit import Circuit
from labrf.matching.circulators import CirculatorChain
from labrf.matching.problem import Problem
from labrf.network.bands import band_mask
from labrf.network.sampling import on_grid, resample


def without_parts(circuit: Circuit) -> Circuit:
    """Plain wires in place of the parts. Circulators stay."""
    wires = tuple(range(1, len(circuit.load_nodes) + 1))
    return replace(circuit, elements=(), source_nodes=wires, load_nodes=wires)


def source_count(circuit: Circuit) -> int:
    return 1 if isinstance(circuit, CirculatorChain) else len(circuit.source_nodes)


def spanned_load(load: skrf.Network, circuit: Circuit) -> skrf.Network:
    """The load, at those of its frequencies that makers' parts span."""
    for element in circuit.elements:
        if element.measured is not None:
            load = load[band_mask(load.f, [(element.measured.f[0], element.measured.f[-1])])]
    return load


def fed_array(problem: Problem, circuit: Circuit, reception: Reception | None) -> FedArray:
    load = problem.load
    if any(element.measured is not None for element in circuit.elements):
        # Makers' parts span the bands, but perhaps not the samples just outside them.
        f_hz = spanned_load(load, circuit).f
        edges_hz = [f for f in np.ravel(problem.bands) if not (len(f_hz) and on_grid(f_hz, f))]
        load = resample(load, np.union1d(f_hz, edges_hz))
    return FedArray(load, circuit.network, reception, problem.source_ohm)


def bound_or_reason(
    load: skrf.Network, limit: MatchingLimit, sources: int
) -> tuple[RationalBound | None, str | None]:
    from labrf.analysis.rational.choice import NoModelError, rational_bound

    try:
        found = rational_bound(load, limit.bands_hz, sources=sources, data_limit_db=limit.limit_db)
    except NoModelError as error:
        return None, str(error)
    return found, None
