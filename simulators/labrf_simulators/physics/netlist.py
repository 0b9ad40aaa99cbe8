"""Circuits of lossy capacitors and coupled windings, by modified nodal analysis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.device import (
    ANY_FREQUENCY,
    REFERENCE_OHM,
    ComplexArray,
    FloatArray,
    frequencies_within,
)
from labrf_simulators.physics.waves import solve

GROUND = 0
Branch = tuple[int, int]
# Long sweeps are solved in pieces, to bound the memory.
_POINTS_AT_ONCE = 2048


@dataclass(frozen=True)
class Capacitor:
    """A capacitor between two nodes, with the same Q at every frequency, and what is in series."""

    nodes: Branch
    capacitance_f: float
    q: float
    series_ohm: float = 0.0
    series_h: float = 0.0


@dataclass(frozen=True)
class Windings:
    """K coupled windings: their nodes (dotted end first), inductance matrix (K, K) and Q (K,)."""

    nodes: Sequence[Branch]
    inductance_h: FloatArray
    q: FloatArray
    series_ohm: float = 0.0


class Netlist:
    """A circuit whose nodes count from 1. Port n lies between node n and ground."""

    span_hz = ANY_FREQUENCY

    def __init__(self, ports: int, capacitors: Sequence[Capacitor], windings: Windings) -> None:
        self.ports = ports
        branches = [*(part.nodes for part in capacitors), *windings.nodes]
        nodes = max(ports, *(max(branch) for branch in branches))
        size = nodes + len(windings.nodes)
        # The unknowns are the node voltages, then each winding's current times 50 ohm.
        # The equations are (fixed + omega * slope) x = source, with every port terminated.
        self._fixed = np.zeros((size, size), dtype=complex)
        self._slope = np.zeros((size, size), dtype=complex)
        self._fixed[:ports, :ports] = np.eye(ports)

        plain = [part for part in capacitors if not (part.series_ohm or part.series_h)]
        across = _incidence([part.nodes for part in plain], nodes)
        self._slope[:nodes, :nodes] = REFERENCE_OHM * (across * _per_omega(plain)) @ across.T
        # With something in series, a capacitor's admittance is no longer linear in omega.
        self._packaged = [part for part in capacitors if part.series_ohm or part.series_h]
        self._across_packaged = _incidence([part.nodes for part in self._packaged], size)

        through = _incidence(windings.nodes, nodes)
        self._fixed[:nodes, nodes:] = through
        self._fixed[nodes:, :nodes] = through.T
        series = windings.series_ohm / REFERENCE_OHM
        self._fixed[nodes:, nodes:] = -series * np.eye(len(windings.nodes))
        loss = np.diag(np.diag(windings.inductance_h) / windings.q)
        self._slope[nodes:, nodes:] = -(1j * windings.inductance_h + loss) / REFERENCE_OHM

    def s(self, frequency_hz: ArrayLike) -> ComplexArray:
        """Scattering matrices (F, N, N) against 50 ohm."""
        omega = 2 * np.pi * frequencies_within(frequency_hz, self.span_hz)
        sources = 2 * np.eye(len(self._fixed), self.ports, dtype=complex)[None]
        voltages = np.empty((len(omega), self.ports, self.ports), dtype=complex)
        for first in range(0, len(omega), _POINTS_AT_ONCE):
            piece = slice(first, first + _POINTS_AT_ONCE)
            equations = np.asarray(self._fixed + self._slope * omega[piece, None, None], complex)
            if self._packaged:
                equations = equations + self._packaged_terms(omega[piece, None])
            voltages[piece] = solve(equations, sources)[:, : self.ports]
        return voltages - np.eye(self.ports, dtype=complex)

    def _packaged_terms(self, omega: FloatArray) -> ComplexArray:
        parts, across = self._packaged, self._across_packaged
        bare = omega * _per_omega(parts)
        series = np.hstack([part.series_ohm + 1j * omega * part.series_h for part in parts])
        admittance = bare / (1 + bare * series)
        return REFERENCE_OHM * (across * admittance[:, None, :]) @ across.T


def _per_omega(capacitors: Sequence[Capacitor]) -> ComplexArray:
    """Each admittance over omega."""
    return np.array([part.capacitance_f * (1j + 1 / part.q) for part in capacitors])


def _incidence(branches: Sequence[Branch], nodes: int) -> FloatArray:
    """(nodes, branches): +1 where a branch leaves a node, -1 where it arrives."""
    matrix = np.zeros((nodes + 1, len(branches)))
    for column, (start, end) in enumerate(branches):
        matrix[start, column] += 1
        matrix[end, column] -= 1
    return matrix[GROUND + 1 :]
