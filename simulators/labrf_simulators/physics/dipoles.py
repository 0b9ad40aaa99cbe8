"""Parallel thin-wire dipoles in free space, by the method of moments."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.device import (
    REFERENCE_OHM,
    ComplexArray,
    Device,
    FloatArray,
    frequencies_within,
    require_device,
    require_integer,
    require_positive,
)
from labrf_simulators.physics.lines import Line
from labrf_simulators.physics.waves import side_by_side, solve, terminate

_LIGHT_M_PER_S = 299_792_458.0
_FREE_SPACE_OHM = 376.730313
_GAUSS_POINTS = 8
# Long sweeps are solved in pieces of about this many matrix entries, to bound the memory.
_ENTRIES_AT_ONCE = 2**20


class DipoleArray:
    """Identical, lossless, centre-fed dipoles, side by side at `positions_m` (N, 2).

    Galerkin's method on the mixed-potential equation (Harrington), with triangular currents
    and the reduced kernel. Each wire has an odd number of `segments`, and is driven by a uniform
    field over the middle one. `feeder` is a two-port before every dipole, port 2 toward it.
    The model is defined up to the frequency at which a segment is a tenth of a wavelength.
    """

    def __init__(
        self,
        positions_m: ArrayLike,
        length_m: float,
        radius_m: float,
        *,
        segments: int = 21,
        feeder: Device | None = None,
    ) -> None:
        require_positive(length_m=length_m, radius_m=radius_m)
        require_integer("segments", segments, 3, 201)
        if segments % 2 == 0:
            raise ValueError(f"segments must be odd, so that one is in the middle, not {segments}")
        if length_m / segments < 4 * radius_m:
            raise ValueError("a segment must be 4 radii or longer; use fewer, or a thinner wire")
        distances = _distances(positions_m, radius_m)
        self.ports = len(distances)
        self._positions_m = np.asarray(positions_m, dtype=float)
        low, high = 0.0, _LIGHT_M_PER_S * segments / (10 * length_m)
        if feeder is not None:
            require_device("the feeder", feeder, ports=2)
            low, high = feeder.span_hz[0], min(high, feeder.span_hz[1])
        self.span_hz = (low, high)
        self._feeder = feeder
        # Two cells to a segment put a peak of current at the feed and at both its edges.
        self._cells = 2 * segments
        # The flat end of a wire holds as much charge as half a radius more of its side.
        self._cell_m = (length_m + radius_m) / self._cells
        spacings, which = np.unique(distances.round(12), return_inverse=True)
        self._spacing_of_pair = which.reshape(distances.shape)
        self._quadrature = _quadrature(spacings / self._cell_m, self._cells)
        self._solved = lru_cache(maxsize=8)(self._solve)

    def s(self, frequency_hz: ArrayLike) -> ComplexArray:
        """Scattering matrices (F, N, N) against 50 ohm. The last eight grids are remembered."""
        return self._solved(frequencies_within(frequency_hz, self.span_hz).tobytes()).copy()

    def patterns(
        self, frequency_hz: ArrayLike, theta_deg: ArrayLike, phi_deg: ArrayLike
    ) -> ComplexArray:
        """Eθ (F, T, P, N) for a unit wave into each port, with the others on 50 ohm.

        The wires lie along z, so there is no Eφ. The squared magnitude is the realised gain.
        """
        f_hz = frequencies_within(frequency_hz, self.span_hz)
        theta, phi = (np.radians(np.atleast_1d(angles)) for angles in (theta_deg, phi_deg))
        currents, y = self._currents(f_hz)
        unit = np.eye(self.ports, dtype=complex)
        waves = np.broadcast_to(unit, y.shape)
        if self._feeder is not None:
            feeder, own = self._feeder.s(f_hz)[..., None, None], _scattering(y)
            waves = solve(unit - feeder[:, 1, 1] * own, feeder[:, 1, 0] * unit)
        volts = 2 * np.sqrt(REFERENCE_OHM) * solve(unit + REFERENCE_OHM * y, waves)
        amps = (currents @ volts).reshape(len(f_hz), self.ports, -1, self.ports)
        k = 2 * np.pi * f_hz[:, None, None] / _LIGHT_M_PER_S
        along = k * self._cell_m * np.cos(theta)[:, None]
        # The transform of a triangle and its mirror image.
        pairs = 2 * np.cos(along * np.arange(amps.shape[2])) * np.sinc(along / (2 * np.pi)) ** 2
        across_m = np.sin(theta)[:, None, None] * (
            np.column_stack([np.cos(phi), np.sin(phi)]) @ self._positions_m.T
        )
        moments = np.exp(1j * k[..., None] * across_m) @ np.einsum("ftc,fwcn->ftwn", pairs, amps)
        scale = 1j * k * self._cell_m * np.sqrt(_FREE_SPACE_OHM / (4 * np.pi))
        return (scale * np.sin(theta)[:, None])[..., None] * moments

    def _solve(self, grid: bytes) -> ComplexArray:
        frequency_hz, order = np.unique(np.frombuffer(grid), return_inverse=True)
        y = np.empty((len(frequency_hz), self.ports, self.ports), dtype=complex)
        step = max(1, _ENTRIES_AT_ONCE // (self.ports * self._cells // 2) ** 2)
        for first in range(0, len(y), step):
            y[first : first + step] = self._currents(frequency_hz[first : first + step])[1]
        s = _scattering(y)
        if self._feeder is not None:
            s = terminate(side_by_side([self._feeder.s(frequency_hz)] * self.ports), s)
        return s[order]

    def _currents(self, frequency_hz: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """For one volt at each feed: the amperes in each pair of triangles, and at the feeds."""
        k = (2 * np.pi * frequency_hz / _LIGHT_M_PER_S * self._cell_m)[:, None, None]
        coupling = self._coupling(k)
        # Currents are even about the feed: each triangle is paired with its mirror image.
        half = self._cells // 2
        row, column = np.indices((half, half))
        blocks = coupling.take(abs(row - column), axis=2) + coupling.take(row + column, axis=2)
        size = self.ports * half
        matrix = blocks[:, self._spacing_of_pair].transpose(0, 1, 3, 2, 4).reshape(-1, size, size)
        # The share of the feed's voltage that each triangle receives.
        share = np.zeros((half, 1))
        share[:2, 0] = 0.5, 0.25
        drive = np.kron(np.eye(self.ports), share).astype(complex)
        # The matrix was multiplied by jk, which keeps it finite at 0 Hz.
        currents = 4j * np.pi * k / _FREE_SPACE_OHM * solve(matrix, drive[None])
        return currents, 2 * drive.T @ currents

    def _coupling(self, k: FloatArray) -> ComplexArray:
        """Between two triangles (F, spacing, cells apart), for wavenumbers k in radians a cell."""
        ranges, current_weights, charge_weights = self._quadrature
        phase = np.exp(-1j * k[..., None] * ranges)
        cells = np.arange(self._cells - 1)
        total = np.zeros((len(k), len(ranges), len(cells)), dtype=complex)
        for piece in range(4):
            # The kernel is even, so a cell before the origin is its mirror image run backwards.
            start = cells + piece - 2
            cell = np.where(start < 0, -start - 1, start)
            shape = np.where(start < 0, 3 - piece, piece)
            for weights, factor in ((charge_weights, 1.0), (current_weights, -(k**2))):
                picked = weights[shape, :, cell].transpose(1, 0, 2)
                total += factor * np.einsum("fdcg,dcg->fdc", phase[:, :, cell], picked)
        return total


def _scattering(y: ComplexArray) -> ComplexArray:
    unit = np.eye(y.shape[-1], dtype=complex)
    return solve(unit + REFERENCE_OHM * y, unit - REFERENCE_OHM * y)


def _distances(positions_m: ArrayLike, radius_m: float) -> FloatArray:
    """From each wire's axis to the surface of each wire (N, N), in the mean."""
    positions = np.asarray(positions_m, dtype=float)
    if positions.shape[1:] != (2,) or not positions.size or not np.all(np.isfinite(positions)):
        raise ValueError("positions_m must be a list of finite (x, y) pairs")
    between = np.linalg.norm(positions[:, None] - positions, axis=-1)
    if np.any(between[np.triu_indices(len(positions), 1)] <= 2 * radius_m):
        raise ValueError("two wires touch; move them more than a diameter apart")
    return np.hypot(between, radius_m)


def _quadrature(spacings: FloatArray, cells: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Ranges (spacing, cell, point), and weights (piece, spacing, cell, point), all in cells.

    The overlap of two triangles is the cubic B-spline, and that of their charges is minus its
    second derivative: four pieces, each one cell long. Substituting z = d sinh(t) cancels the
    kernel's 1/R, so a few Gauss points serve however thin the wire.
    """
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    d = spacings[:, None, None]
    edges = np.arange(cells + 1)[:, None]
    t_edges = np.arcsinh(edges / d)
    half_width = np.diff(t_edges, axis=1) / 2
    t = t_edges[:, :-1] + half_width * (1 + nodes)
    from_peak = np.abs(d * np.sinh(t) - edges[:-1] + np.arange(-2, 2)[:, None, None, None])
    outer, inner = 2 - from_peak, np.maximum(1 - from_peak, 0)
    dt = half_width * weights
    return d * np.cosh(t), dt * (outer**3 - 4 * inner**3) / 6, dt * (4 * inner - outer)


def dipole_ring(count: int = 4) -> DipoleArray:
    """Broydé and Clavelier's ring of four dipoles with feeders (section VII), for 700-900 MHz.

    Ports are numbered round the ring. The paper gives neither the wire's radius nor the
    feeders' constants: the radius is chosen, and the feeders are fitted to its eq. 65.
    Another `count` spreads that many of the same dipoles round the same circle.
    """
    require_integer("the number of dipoles", count, 1, 32)
    length_m, circle_m = 0.2248, 0.0562
    angles = 2 * np.pi * np.arange(count) / count
    # Rounded, so that equal distances stay exactly equal.
    positions_m = circle_m * np.column_stack([np.cos(angles), np.sin(angles)]).round(15)
    feeder = Line(73.0, 0.060 / (0.624 * _LIGHT_M_PER_S), 0.21 / 0.8**0.5)
    return DipoleArray(positions_m, length_m, length_m / 400, feeder=feeder)
