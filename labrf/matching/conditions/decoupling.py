"""The multiport conjugate match, with a part from each port to ground and to each other port.

That is the form of Nie and Hochwald's Fig. 7(b). For a load G + jB and sources g + jb, every
symmetric α and orthogonal U give a network whose susceptance matrix matches exactly:

    [[g U α Uᵀ - b,  √g U (I + α²)^½ G^½], [its transpose,  G^½ α G^½ - B]].

These N² free numbers are spent on bandwidth, and then on leaving parts out. All is against 50 ohm.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
import skrf

from labrf.matching.circuit import GROUND, Circuit, Element
from labrf.matching.conditions.sections import NEGLIGIBLE, reactive_part
from labrf.network.algebra import SYSTEM_OHM
from labrf.network.arrays import ComplexArray, FloatArray, worst_reflection
from labrf.network.sampling import resample

_STARTS, _ROUNDS, _TRIALS = 4, 40, 16
# A network with fewer parts may reflect this much more power beside the centre.
_PRICE_OF_FEWER = 1.03
_FAR_WEIGHT = 1.0


@dataclass(frozen=True, eq=False)
class _Family:
    """`load` (5, N, N) is the admittance at `ratios` (5,) times the centre, which comes first.

    The free numbers x (K, N, N) hold α in their symmetric part, and a turn of U in the rest.
    """

    load: ComplexArray
    ratios: FloatArray
    source: complex
    line_admittance: float | None

    @cached_property
    def root(self) -> FloatArray:
        return _root(self.load[0].real)

    def branches(self, x: FloatArray, u: FloatArray) -> FloatArray:
        """The susceptances (K, 2N, 2N) of the parts, with those to ground on the diagonal."""
        identity, alpha, skew = np.eye(x.shape[-1]), (x + x.mT) / 2, (x - x.mT) / 2
        u = np.linalg.solve(identity + skew, identity - skew) @ u
        across = np.sqrt(self.source.real) * u @ _root(identity + alpha @ alpha) @ self.root
        near = self.source.real * u @ alpha @ u.mT - self.source.imag * identity
        b = np.block(
            [[near, across], [across.mT, self.root @ alpha @ self.root - self.load[0].imag]]
        )
        return b if self.line_admittance else _with_diagonal(-b, b.sum(axis=-1))

    def cost(self, x: FloatArray, u: FloatArray) -> FloatArray:
        """The power that is reflected on both sides of the centre (K,). The largest entry farther
        out settles between networks that are alike in that."""
        ports, w = x.shape[-1], self.ratios[1:, None, None, None]
        branches = self.branches(x, u)
        branches = np.where(np.abs(branches) > NEGLIGIBLE, branches, 0)
        if self.line_admittance:
            angles, sizes = _line_angles(branches, self.line_admittance) * w, np.abs(branches)
            stubs = self.line_admittance * np.tan(angles)
            loading = _with_diagonal(-sizes / np.tan(angles + 1e-30), _diagonal(stubs))
            y = 1j * _with_diagonal(sizes / np.sin(angles + 1e-30), loading.sum(axis=-1))
        else:
            scaled = branches * np.where(branches > 0, w, 1 / w)
            y = 1j * _with_diagonal(-scaled, scaled.sum(axis=-1))
        y[..., :ports, :ports] += self.source * np.eye(ports)
        y[..., ports:, ports:] += self.load[1:, None]
        reflection = 2 * self.source.real * np.linalg.inv(y)[..., :ports, :ports] - np.eye(ports)
        near, far = np.split(np.abs(reflection) ** 2, 2)
        return near.sum(axis=(0, 2, 3)) + _FAR_WEIGHT * far.max(axis=(0, 2, 3))


def decoupling_network(
    load: skrf.Network, centre_hz: float, source_ohm: complex, line_ohm: float | None = None
) -> Circuit:
    """Of ideal L and C. With `line_ohm`, of open stubs of that impedance, and of lines a quarter or
    three quarters of a wave long. `load` is against 50 ohm, and must absorb every excitation."""
    family = _Family(
        *_about_centre(load, centre_hz), SYSTEM_OHM / source_ohm, line_ohm and SYSTEM_OHM / line_ohm
    )
    ports, random = load.nports, np.random.default_rng(0)
    identity, modes = np.eye(ports), np.linalg.eigh(family.root)[1].T
    signs = [identity, -identity, *(np.diag(random.choice([-1, 1], ports)) for _ in range(6))]
    turns = [modes.T @ sign @ modes for sign in signs] + [sign @ modes for sign in signs]
    # The last leaves the antennas' own susceptance alone.
    own = np.linalg.solve(family.root, np.linalg.solve(family.root, family.load[0].imag).T)
    alphas = np.array([*(size * identity for size in (0, 0.5, -0.5, 1.5, -1.5)), own])
    scored = [(family.cost(alphas, u), u) for u in np.unique(np.round(turns, 15), axis=0)]
    scored.sort(key=lambda pair: pair[0].min())
    found = [_evolved(family, alphas[c.argmin()], u, random) for c, u in scored[:_STARTS]]
    cost, x, u = min(found, key=lambda each: each[0])
    return _circuit(_thinned(family, x, u, cost), centre_hz, line_ohm)


def _about_centre(load: skrf.Network, centre_hz: float) -> tuple[ComplexArray, FloatArray]:
    """Admittances of the load's reciprocal part: at the centre, about as far to each side as a
    match can hold, and then farther. Beyond the sweep, the load is taken to stay as it is."""
    offsets = 0.05 * 0.7 ** np.arange(30)
    ratios = np.concatenate([1 - offsets, [1], 1 + offsets[::-1]])
    f_hz, order = np.unique(np.clip(centre_hz * ratios, *load.f[[0, -1]]), return_inverse=True)
    s, identity = resample(load, f_hz).s[order], np.eye(load.nports)
    s = (s + s.mT) / 2
    y = np.linalg.solve((1 + 1e-15) * identity + s, identity - s).astype(complex)
    whiten = np.linalg.inv(_root(y[len(offsets)].real))
    change = worst_reflection(whiten @ (y - y[len(offsets)]) @ whiten)
    side = int(np.argmax(np.maximum(change, change[::-1]) < 1))
    far = max(side - 5, 0)
    chosen = [len(offsets), side, -1 - side, far, -1 - far]
    return y[chosen], ratios[chosen]


def _evolved(
    family: _Family, x: FloatArray, u: FloatArray, random: np.random.Generator
) -> tuple[float, FloatArray, FloatArray]:
    """A line search down the gradient and along random lines, since the cost has creases."""
    cost, lengths = float(family.cost(x[None], u)[0]), np.geomspace(1e-3, 1, _TRIALS)[:, None, None]
    for _ in range(_ROUNDS if len(x) <= 4 else _ROUNDS // 5):
        slope = _slopes(lambda trials: family.cost(trials, u), x, 1e-2).reshape(x.shape)
        down = -lengths * slope / (np.linalg.norm(slope) or 1)
        trials = x + np.concatenate([down, lengths * random.normal(size=down.shape)])
        if (costs := family.cost(trials, u)).min() < cost:
            cost, x = float(costs.min()), trials[costs.argmin()]
    return cost, x, u


def _thinned(family: _Family, x: FloatArray, u: FloatArray, cost: float) -> FloatArray:
    """The branches, with as many of the smallest brought to zero as costs little."""
    upper = np.triu_indices(2 * len(x))

    def parts(trials: FloatArray) -> FloatArray:
        return family.branches(trials, u)[:, upper[0], upper[1]]

    order = np.argsort(np.abs(parts(x[None])[0]))
    for count in np.unique(np.linspace(1, x.size, 8).round().astype(int))[::-1]:
        trial, gone = x, order[:count]
        for _ in range(12):
            if (left := np.abs(residual := parts(trial[None])[0, gone]).max()) < NEGLIGIBLE / 100:
                break
            step = np.linalg.lstsq(_slopes(parts, trial, 1e-6)[:, gone].T, residual, rcond=1e-8)[0]
            trial = trial - step.reshape(x.shape) / max(1, np.abs(step).max())
        if left < NEGLIGIBLE and family.cost(trial[None], u)[0] <= _PRICE_OF_FEWER * cost:
            return family.branches(trial[None], u)[0]
    return family.branches(x[None], u)[0]


def _slopes(function: Callable[[FloatArray], FloatArray], x: FloatArray, step: float) -> FloatArray:
    moves = step * np.eye(x.size).reshape(-1, *x.shape)
    above, below = np.split(function(x + np.concatenate([moves, -moves])), 2)
    return (above - below) / (2 * step)


def _circuit(branches: FloatArray, centre_hz: float, line_ohm: float | None) -> Circuit:
    count, elements = len(branches), []
    angles = _line_angles(branches, SYSTEM_OHM / (line_ohm or SYSTEM_OHM))
    for i, j in combinations_with_replacement(range(count), 2):
        if abs(susceptance := float(branches[i, j])) <= NEGLIGIBLE:
            continue
        if line_ohm is None:
            part, end = reactive_part(susceptance / SYSTEM_OHM, centre_hz), GROUND
        else:
            own_ohm = line_ohm if i == j else SYSTEM_OHM / abs(susceptance)
            delay_s = float(angles[i, j] / (2 * np.pi * centre_hz))
            part, end = Element("line", delay_s, line_ohm=own_ohm), count + i + 1
        elements.append(replace(part, nodes=(i + 1, end if i == j else j + 1)))
    nodes = tuple(range(1, count + 1))
    return Circuit(tuple(elements), nodes[: count // 2], nodes[count // 2 :])


def _line_angles(branches: FloatArray, stub_admittance: float) -> FloatArray:
    stubs = np.arctan(_diagonal(branches) / stub_admittance) % np.pi
    return _with_diagonal(np.where(branches > 0, 0.5, 1.5) * np.pi, stubs)


def _root(symmetric: FloatArray) -> FloatArray:
    values, vectors = np.linalg.eigh(symmetric)
    return vectors * np.sqrt(values)[..., None, :] @ vectors.mT


def _diagonal(matrices: FloatArray) -> FloatArray:
    return np.einsum("...ii->...i", matrices)


def _with_diagonal(matrices: FloatArray, values: FloatArray) -> FloatArray:
    return np.where(np.eye(matrices.shape[-1], dtype=bool), values[..., None], matrices)
