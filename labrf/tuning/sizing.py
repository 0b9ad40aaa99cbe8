"""Choosing the windings and the capacitor ranges of a pi network for one antenna.

A candidate is a set of windings, written as the logarithms of the branches of 50 ohm / ωL: one to
ground at each port and one between every two. They are laid out as the capacitors of one side,
which resonate with them, so positive branches tend to give positive capacitors.
"""

import warnings
from dataclasses import dataclass, replace

import numpy as np
import skrf

from labrf.errors import InputError, LabrfWarning, NotPassiveError
from labrf.network.algebra import SYSTEM_OHM, renormalize
from labrf.network.arrays import ComplexArray, FloatArray, power_db, worst_reflection
from labrf.network.sampling import resample
from labrf.network.units import format_frequency
from labrf.tuning.least_squares import real_jacobian, real_residuals
from labrf.tuning.netlist import PartValues
from labrf.tuning.nodal import Response, cayley, respond
from labrf.tuning.parts import CodedCapacitor, require_bits, require_q
from labrf.tuning.pi_network import (
    PiNetwork,
    capacitor_names,
    closed_form_f,
    matrix_power,
    pi_wiring,
    side_incidence,
)
from labrf.tuning.tolerances import INDUCTANCE, error_slopes

# A calibration error can lift a nearly lossless antenna this far above total reflection.
_CLEARLY_ACTIVE = 1.05
# Each range covers this many standard deviations of the value that the part errors call for.
_DEVIATIONS = 4.5
# Where that is this many times a capacitor's value, some tuners would need a negative one.
_MARGINAL_REACH = 1.3
# The rms reflection left by rounding to codes: what -20 dB can bear, and what is fine enough
# for spare resolution to go into wider ranges, which let the antenna move.
_COARSEST, _FINE = 0.04, 0.008
_MOST_WIDENING, _WIDEST_REACH = 3.0, 0.9
# Decibels of gain given up to mend a shortfall of range or resolution by a factor of e.
_SHORTFALL_DB = 30.0
_NEWTON_STEPS = 6
_GENERATIONS, _BROOD, _PARENTS = 14, 48, 6


def size_tuner(
    antenna: skrf.Network, frequency_hz: float, *, bits: int = 8, q: float = 100.0
) -> PiNetwork:
    """A pi network that matches `antenna` at one frequency in spite of its own part errors and
    code steps, with as high a least gain as that allows. Every part has the quality factor `q`."""
    require_bits(bits, "the capacitors")
    require_q(q, "the parts")
    judge = _Judge(_antenna_y(antenna, frequency_hz), frequency_hz, bits, q)
    design = _search(judge, _first_candidates(judge.antenna_y, q))
    if not design.usable:
        raise InputError(
            f"no pi network with a Q of {q:g} matches this antenna at "
            f"{format_frequency(frequency_hz)}; choose a frequency at which it absorbs more power"
        )
    _warn_if_marginal(design, bits)
    widening = np.clip(_FINE / design.rounding, 1, _MOST_WIDENING)
    reach = np.maximum(design.reach, np.minimum(widening * design.reach, _WIDEST_REACH))
    ranges = zip(
        capacitor_names(antenna.nports), *_ends_f(design.capacitance_f, reach), strict=True
    )
    parts = (CodedCapacitor(name, float(low), float(high), bits, q) for name, low, high in ranges)
    return PiNetwork(judge.inductance_h(design.log_branches), q, tuple(parts))


def _antenna_y(antenna: skrf.Network, frequency_hz: float) -> ComplexArray:
    """The normalised admittance of the antenna's reciprocal part: all that a tuner can match."""
    if not frequency_hz > 0:
        raise InputError(
            f"no tuner of windings and capacitors works at {frequency_hz:g} Hz; "
            "choose a frequency above 0 Hz"
        )
    s = resample(renormalize(antenna), frequency_hz).s[0]
    where = f"{antenna.name or 'the antenna'} at {format_frequency(frequency_hz)}"
    if not np.all(np.isfinite(s)):
        raise InputError(f"{where} has values that are not finite; measure it again")
    if np.allclose(np.linalg.svd(s, compute_uv=False), 1, rtol=0, atol=1e-9):
        raise InputError(
            f"{where} absorbs no power, like an open or a short, so there is nothing to match; "
            "check its connection, or choose another frequency"
        )
    reflection = float(worst_reflection(s))
    excess = f"{where} gives back more than it is sent (a reflection of {reflection:.4f})"
    if reflection > _CLEARLY_ACTIVE:
        raise NotPassiveError(f"{excess}; check its calibration, or choose another frequency")
    if reflection > 1 + 1e-9:
        message = f"{excess}, so the tuner will match its own losses and the gain has no meaning"
        warnings.warn(message, LabrfWarning, stacklevel=3)
    return cayley((s + s.T) / 2)


def _ends_f(capacitance_f: FloatArray, reach: FloatArray) -> tuple[FloatArray, FloatArray]:
    """A range is longer upwards: a part that is 20% low needs 25% more."""
    return capacitance_f * np.maximum(1 - reach, 0.03), capacitance_f * np.exp(np.minimum(reach, 2))


@dataclass(frozen=True, eq=False)
class _Design:
    log_branches: FloatArray
    capacitance_f: FloatArray
    reach: FloatArray  # how far each capacitor may have to move, as a share of its value
    rounding: float
    score_db: float
    usable: bool


@dataclass(frozen=True, eq=False)
class _Judge:
    """Scores many candidates at once: the least gain, less any shortfall of range or resolution."""

    antenna_y: ComplexArray
    frequency_hz: float
    bits: int
    q: float

    def inductance_h(self, log_branches: FloatArray) -> FloatArray:
        side = side_incidence(len(self.antenna_y))
        reactance = np.linalg.inv((side.T * np.exp(log_branches)[..., None, :]) @ side)
        return (reactance + reactance.mT) / 2 * SYSTEM_OHM / (2 * np.pi * self.frequency_hz)

    def ranked(self, candidates: FloatArray) -> list[_Design]:
        response = self._matched(self.inductance_h(candidates))
        capacitance_f = response.values.capacitance_f
        size_f = np.abs(capacitance_f)
        per_farad = real_jacobian(response.per_farad())
        per_error = real_jacobian(error_slopes(response, response.values, size_f))
        spread_f = np.linalg.norm(_cancelling(per_farad, per_error), axis=-1)
        reach = _DEVIATIONS * spread_f / size_f
        low_f, high_f = _ends_f(size_f, reach)
        rounding = _rounding(per_farad * ((high_f - low_f) / (2**self.bits - 1))[:, None])
        # Above 0 where a part could be asked for a negative value; far above if it needs one.
        short_of_range = np.where(capacitance_f > 0, np.log(reach), 10 + 1 / reach).max(axis=-1)
        shortfall = np.maximum(short_of_range, 0) + np.maximum(np.log(rounding / _COARSEST), 0)
        shortfall += np.maximum(self._step_down(response.values.inductance_h) - 1, 0)
        mismatch = np.linalg.norm(response.s, axis=(1, 2))
        score_db = self._least_gain_db(response) - _SHORTFALL_DB * (shortfall + 20 * mismatch)
        usable = (mismatch < _COARSEST) & np.all(capacitance_f > 0, axis=-1)
        return [
            _Design(candidates[i], capacitance_f[i], reach[i], rounding[i], score_db[i], usable[i])
            for i in np.argsort(-score_db)[:_PARENTS]
        ]

    def _matched(self, inductance_h: FloatArray) -> Response:
        """Newton's method from the closed form, with no limits on the capacitors."""
        ports = len(self.antenna_y)
        wiring = pi_wiring(ports)

        def solved(capacitance_f: FloatArray) -> Response:
            qs = np.full(capacitance_f.shape[-1], self.q), np.full(ports, self.q)
            values = PartValues(capacitance_f, qs[0], inductance_h, qs[1])
            return respond(wiring, values, self.frequency_hz, self.antenna_y)

        response = solved(closed_form_f(inductance_h, self.frequency_hz, self.antenna_y, self.q))
        for _ in range(_NEWTON_STEPS):
            # (I + S) S gives the step for the input admittance, which unlike S does not saturate.
            residuals = real_residuals(response.s + response.s @ response.s)[..., None]
            step_f = _cancelling(real_jacobian(response.per_farad()), residuals)[..., 0]
            present_f = response.values.capacitance_f
            # A hopeless candidate must not run off to infinity.
            stride = np.abs(step_f).max(axis=-1) / np.abs(present_f).max(axis=-1)
            response = solved(present_f + step_f / np.maximum(2 * stride, 1)[:, None])
        return response

    def _step_down(self, inductance_h: FloatArray) -> FloatArray:
        """The norm of √G X for windings at the edge of their tolerance. Above 1, no capacitors
        can match: a limit that the slopes at the nominal match do not show."""
        reactance = 2 * np.pi * self.frequency_hz * inductance_h / SYSTEM_OHM
        root = matrix_power(self.antenna_y.real, 0.5, 0)
        left, norms, right = np.linalg.svd(root @ reactance)
        # Per singular value, the share of it that each entry of X and its mirror image carry.
        shares = (root @ left).mT[..., None] * reactance[:, None] * right[..., None, :]
        shares = np.triu(shares) + np.tril(shares, -1).mT
        spread = INDUCTANCE * np.linalg.norm(shares, axis=(-2, -1))
        return np.max(norms + _DEVIATIONS * spread, axis=-1)

    def _least_gain_db(self, response: Response) -> FloatArray:
        """The antenna is made to absorb some power, so that one that does not still ranks the
        tuners by their losses. The cap keeps a negative conductance from earning any credit."""
        least = np.linalg.eigvalsh(self.antenna_y.real)[0]
        lift = max(1e-6 - 2 * least, 0) * np.eye(len(self.antenna_y))
        gains = replace(response, antenna_y=self.antenna_y + lift).gains()
        return power_db(np.minimum(gains[:, 0], 1))


def _cancelling(jacobian: FloatArray, changes: FloatArray) -> FloatArray:
    """The moves of the parts that undo each column of `changes`, by least squares."""
    normal = jacobian.mT @ jacobian
    normal += 1e-14 * normal.max(axis=(1, 2), keepdims=True) * np.eye(normal.shape[-1])
    return -np.linalg.solve(normal, jacobian.mT @ changes).astype(float, copy=False)


def _rounding(per_code: FloatArray) -> FloatArray:
    """The rms norm of S once the codes are rounded in turn, fine parts making up for coarse."""
    order = np.argsort(np.linalg.norm(per_code, axis=-2), axis=-1)
    triangle = np.linalg.qr(np.take_along_axis(per_code, order[:, None], axis=-1), mode="r")
    return np.sqrt(np.sum(np.diagonal(triangle, axis1=1, axis2=2) ** 2, axis=-1) / 12)


def _warn_if_marginal(design: _Design, bits: int) -> None:
    if design.rounding > 2 * _COARSEST:
        message = f"{bits}-bit capacitors are too coarse to be sure of -20 dB here; use more bits"
    elif design.reach.max() > _MARGINAL_REACH:
        message = (
            "the match is so sensitive here that part errors may put -20 dB out of reach; "
            "choose a frequency at which the antenna absorbs more power"
        )
    else:
        return
    warnings.warn(message, LabrfWarning, stacklevel=3)


def _first_candidates(antenna_y: ComplexArray, q: float) -> FloatArray:
    """A grid over the size of the windings and their coupling, for equal and unequal ports."""
    own = np.diag(antenna_y)
    # A winding must step the conductance down to 1, and leave room for the antenna's capacitance.
    need = np.log(
        np.sqrt(np.abs(own.real) + np.abs(own.imag) / 50 + 1e-4) + np.maximum(own.imag, 0)
    )
    rows, columns = np.triu_indices(len(own), 1)
    unequal = np.concatenate([need, (need[rows] + need[columns]) / 2])
    mutual = np.arange(len(unequal)) >= len(own)
    shapes = [np.full(len(unequal), need.max()), unequal]
    if (least := np.linalg.eigvalsh(antenna_y.real)[0]) < 0:
        # The losses of the tuner must outweigh a negative conductance.
        shapes.append(np.logaddexp(unequal, np.log(-least * q)))
    couplings = np.linspace(-6, 1.5, 9) if len(own) > 1 else [0]
    return np.array(
        [
            shape + size + coupling * mutual
            for shape in shapes
            for size in np.linspace(-1.5, 4, 14)
            for coupling in couplings
        ]
    )


def _search(judge: _Judge, candidates: FloatArray) -> _Design:
    """Refine the best of the grid by a seeded evolution strategy with shrinking steps."""
    rng = np.random.default_rng(0)
    parents = judge.ranked(candidates)
    for step in np.geomspace(0.5, 0.05, _GENERATIONS):
        genes = np.array([parent.log_branches for parent in parents])
        centres = (genes[rng.integers(len(genes), size=_BROOD)] + genes[0]) / 2
        brood = centres + step * rng.normal(size=centres.shape)
        parents = sorted(parents + judge.ranked(brood), key=lambda d: -d.score_db)[:_PARENTS]
    return parents[0]
