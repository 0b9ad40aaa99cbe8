"""How badly a mesh matches, with exact first and second derivatives by the sizes of its parts.

With g each eigenvalue of the transducer gain matrix at each frequency, the mismatch is the
logarithm of the p-norm of (1 - g) / g. As the sharpness p grows, only the worst of them counts.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import skrf

from labrf.matching.problem import Problem
from labrf.matching.stock import Stock
from labrf.matching.wideband.mesh import KINDS, Mesh, value_of
from labrf.network.algebra import SYSTEM_OHM
from labrf.network.arrays import BoolArray, ComplexArray, FloatArray, adjoint

# Keeps the matrix regular while a node is cut off, and gives a short an admittance.
_LEAK = 1e-10
# Nothing is gained by a match better than -50 dB.
_PERFECT = 1e-5
_NEGLIGIBLE_WEIGHT = 1e-4


@dataclass(frozen=True, eq=False)
class Samples:
    """The load and the parts at some frequencies. Admittances are times 50 ohm."""

    load: ComplexArray  # (F, N, N)
    absorbing: ComplexArray  # (F, N, N): the load's voltages to waves of unit available power
    source: complex
    unit_parts: ComplexArray  # (F, kind): the admittance of a part of size 1

    @classmethod
    def of(cls, problem: Problem, stock: Stock, load: skrf.Network) -> Self:
        identity, s = np.eye(load.nports), load.s * (1 - _LEAK)
        admittance = np.linalg.solve(identity + s, identity - s)
        conductances, modes = np.linalg.eigh((admittance + adjoint(admittance)) / 2)
        source = SYSTEM_OHM / problem.source_ohm
        roots = 2 * np.sqrt(source.real * np.maximum(conductances, _LEAK))
        laws = [
            stock.part(name, value_of(kind, 1, problem.centre_hz), problem.centre_hz).law(
                np.maximum(load.f, 1e-6 * problem.centre_hz)
            )
            for kind, name in enumerate(KINDS)
        ]
        unit_parts = np.stack([SYSTEM_OHM * a / b for a, b in laws], axis=1)
        return cls(admittance, roots[:, :, None] * adjoint(modes), source, unit_parts)

    def at(self, chosen: Any) -> Self:
        return type(self)(
            self.load[chosen], self.absorbing[chosen], self.source, self.unit_parts[chosen]
        )


class Mismatch:
    """`value` is the mismatch, and `gains` (F, N) are the eigenvalues in rising order."""

    def __init__(self, mesh: Mesh, samples: Samples, sharpness: float) -> None:
        self.mesh, self.samples, self.sharpness = mesh, samples, sharpness
        n, nodes = mesh.ports, mesh.nodes
        table = mesh.table()
        table = -(table + table.transpose(0, 2, 1))
        table.reshape(2, -1)[:, :: nodes + 1] = -table.sum(axis=2)
        matrix = samples.unit_parts @ table[:, 1:, 1:].reshape(2, -1)
        matrix[:, ::nodes] += np.where(np.arange(nodes - 1) < n, samples.source, _LEAK)
        self._matrix = matrix.reshape(-1, nodes - 1, nodes - 1)
        self._matrix[:, n : 2 * n, n : 2 * n] += samples.load
        voltages = np.linalg.solve(self._matrix, np.eye(nodes - 1, n))
        self._through = samples.absorbing @ voltages[:, n : 2 * n]
        gains, self._excitations = np.linalg.eigh(adjoint(self._through) @ self._through)
        self.gains = np.clip(gains, 1e-30, 1)
        self._missed = 1 + _PERFECT - self.gains
        logs = np.log(self._missed / self.gains)
        self.worst = float(logs.max())
        powers = np.exp(np.maximum(sharpness * (logs - self.worst), -200))
        self._weights = powers / powers.sum()
        self.value = self.worst + float(np.log(powers.sum() / powers.size)) / sharpness

    def blame(self) -> FloatArray:
        """Each source's share in the worst excitations."""
        return np.asarray(np.einsum("fsi,fi->s", np.abs(self._excitations) ** 2, self._weights))

    @cached_property
    def _fields(self) -> "_Fields":
        n, weights = self.mesh.ports, self._weights
        counts = weights.sum(axis=1) > _NEGLIGIBLE_WEIGHT / len(weights)
        impedance = np.zeros((counts.sum(), self.mesh.nodes, self.mesh.nodes), dtype=complex)
        impedance[:, 1:, 1:] = np.linalg.inv(self._matrix[counts])
        excitations, gains, missed = (
            self._excitations[counts],
            self.gains[counts],
            self._missed[counts],
        )
        received = self.samples.absorbing[counts] @ impedance[:, n + 1 : 2 * n + 1]
        rate = -(1 + _PERFECT) / (gains * missed)
        first = weights[counts] * rate
        second = first * ((self.sharpness - 1) * rate - 2 / gains)
        gaps = gains[:, :, None] - gains[:, None]
        is_apart = np.abs(gaps * rate[:, None]) > 1e-6
        divided = np.where(
            is_apart,
            (first[:, :, None] - first[:, None]) / np.where(is_apart, gaps, 1),
            second[:, None],
        )
        return _Fields(
            impedance,
            (impedance[:, :, 1 : n + 1] @ excitations).transpose(0, 2, 1),
            received,
            adjoint(self._through[counts] @ excitations) @ received,
            self.samples.unit_parts[counts],
            first,
            np.maximum(divided, 0),
        )

    def slopes(self) -> FloatArray:
        """The derivative by the size of every part there could be: (kind, node, node)."""
        at = self._fields
        pulls = (at.returned * at.first[:, :, None]).transpose(0, 2, 1) @ at.driven
        nodal = (-2 * at.unit_parts.T @ pulls.reshape(len(pulls), -1)).real
        nodal = nodal.reshape(2, *pulls.shape[1:])
        own = np.einsum("kii->ki", nodal)
        return np.asarray(own[:, :, None] + own[:, None] - nodal - nodal.transpose(0, 2, 1))

    def gradient(self) -> FloatArray:
        return self.slopes()[self.mesh.kinds, self.mesh.ends[:, 0], self.mesh.ends[:, 1]]

    def hessian(self, chosen: BoolArray) -> FloatArray:
        """By the sizes of the chosen parts."""
        at, (low, high) = self._fields, self.mesh.ends[chosen].T

        def across(nodal: ComplexArray) -> ComplexArray:
            return np.take(nodal, low, axis=-1) - np.take(nodal, high, axis=-1)

        admittances = at.unit_parts[:, None, self.mesh.kinds[chosen]]
        currents, returned = across(at.driven) * admittances, across(at.returned)
        # The gain matrix moves, and its eigenvalues with it.
        half = returned[:, :, None] * currents[:, None]
        gradient = -2 * np.einsum("fi,fiip->p", at.first, half.real)
        # Both triangles of a Hermitian matrix fit in one real one.
        plus, minus = half.real + half.imag, half.real - half.imag
        moved = (plus + minus.transpose(0, 2, 1, 3)) * np.sqrt(at.divided)[..., None]
        moved = moved.reshape(-1, len(low))
        hessian = moved.T @ moved - self.sharpness * np.outer(gradient, gradient)
        # The gain is the square of the transmission.
        counts = np.nonzero(at.first < 1e-3 * _NEGLIGIBLE_WEIGHT * at.first.min())
        weighted = currents[counts] * np.sqrt(-2 * at.first[counts])[:, None]
        changed = (across(at.received)[counts[0]] * weighted[:, None]).reshape(-1, len(low))
        stacked = np.concatenate([changed.real, changed.imag])
        hessian -= stacked.T @ stacked
        # One part changes the voltage across another.
        reach = across(at.impedance.transpose(0, 2, 1)) * admittances
        pulled = returned * at.first[:, :, None]
        total = np.zeros((len(low), len(low)), dtype=complex)
        for own_reach, own_currents, own_pull in zip(reach, currents, pulled, strict=True):
            total += (own_reach[low] - own_reach[high]) * (own_currents.T @ own_pull)
        return np.asarray(hessian + 2 * (total.real + total.real.T))


@dataclass(frozen=True, eq=False)
class _Fields:
    """At the frequencies that count, in the eigenvectors of the gain matrix."""

    impedance: ComplexArray  # (F, node, node)
    driven: ComplexArray  # (F, N, node): the voltages for each excitation
    received: ComplexArray  # (F, N, node): what the load takes of a current into each node
    returned: ComplexArray  # (F, N, node): that, projected on what it takes of each excitation
    unit_parts: ComplexArray
    first: FloatArray  # (F, N): the derivative by each eigenvalue
    divided: FloatArray  # (F, N, N): its divided differences
