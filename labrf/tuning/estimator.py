"""Learning the antenna, the tuner's errors and the noise from sweeps at the radio ports."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from labrf.network.arrays import ComplexArray, FloatArray, IntArray, right_divide
from labrf.tuning.least_squares import minimize, real_jacobian, real_residuals
from labrf.tuning.netlist import Netlist
from labrf.tuning.nodal import Response, cayley, respond, tuner_s
from labrf.tuning.tolerances import actual_values, error_count, error_slopes

# Noise is the rms of the real or imaginary part of an entry of S. A few sweeps of one port say
# little about it, so a broad log-normal prior holds it near that of an ordinary analyzer.
_NOISE_LEVELS = np.geomspace(1e-5, 1, 61)
_NOISE_PRIOR_COST = (np.log(_NOISE_LEVELS / 5e-4) / 2) ** 2
_ANNEALING_RATIO = 4
_MAX_STAGES = 12


@dataclass(frozen=True, eq=False)
class Observation:
    frequency_hz: float
    codes: IntArray
    s: ComplexArray


@dataclass(frozen=True, eq=False)
class Model:
    """A tuner with its errors, and the normalised admittance of the antenna at one frequency."""

    netlist: Netlist
    frequency_hz: float
    errors: FloatArray
    antenna_y: ComplexArray
    noise: float

    def respond(self, codes: FloatArray | IntArray) -> Response:
        values = actual_values(self.netlist, self.errors, codes)
        return respond(self.netlist.wiring, values, self.frequency_hz, self.antenna_y)


def fit_model(
    netlist: Netlist, observations: Sequence[Observation], previous: Model | None = None
) -> Model:
    """The most probable antenna and tuner errors, from observations at one frequency."""
    errors = np.zeros(error_count(netlist)) if previous is None else previous.errors
    # The best-matched sweep sees the antenna most clearly.
    clearest = min(observations, key=lambda seen: float(np.linalg.norm(seen.s)))
    fit = _Fit(netlist, observations, known_y=None)
    start = np.concatenate([errors, real_residuals(_deembed(netlist, errors, clearest))])
    point, noise = fit.anneal(start)
    errors, antenna_y = fit.unpack(point)
    return Model(netlist, clearest.frequency_hz, errors, antenna_y, noise)


def fit_errors(
    netlist: Netlist, observations: Sequence[Observation], antenna_y: ComplexArray
) -> FloatArray:
    """The most probable tuner errors, given the antenna (O, N, N) behind each observation."""
    return _Fit(netlist, observations, antenna_y).anneal(np.zeros(error_count(netlist)))[0]


def _deembed(netlist: Netlist, errors: FloatArray, seen: Observation) -> ComplexArray:
    """The antenna admittance that explains one observation exactly."""
    s = tuner_s(netlist.wiring, actual_values(netlist, errors, seen.codes), seen.frequency_hz)
    n = len(seen.s)
    echo = right_divide(right_divide((seen.s - s[:n, :n]).T, s[:n, n:].T).T, s[n:, :n])
    return cayley(right_divide(echo, np.eye(n) + s[n:, n:] @ echo))


class _Fit:
    """Minimises ‖S_model - S‖² / noise² + ‖errors‖².

    A point holds the errors, then the antenna's admittance unless that is known.
    """

    def __init__(
        self, netlist: Netlist, observations: Sequence[Observation], known_y: ComplexArray | None
    ) -> None:
        self._netlist = netlist
        self._known_y = known_y
        self._count = error_count(netlist)
        self._frequency_hz = np.array([seen.frequency_hz for seen in observations])
        self._codes = np.array([seen.codes for seen in observations])
        self._s = np.array([seen.s for seen in observations])

    def unpack(self, point: FloatArray) -> tuple[FloatArray, ComplexArray]:
        errors, rest = point[: self._count], point[self._count :]
        if self._known_y is not None:
            return errors, self._known_y
        return errors, rest.view(np.complex128).reshape(self._s.shape[1:])

    def anneal(self, point: FloatArray) -> tuple[FloatArray, float]:
        """The fit and the noise. Trusting the sweeps only by stages avoids false minima."""
        noise = max(0.3 * float(np.std(self._misfit(point)[0])), _NOISE_LEVELS[0])
        for _ in range(_MAX_STAGES):
            point = self._descend(point, noise)
            likeliest = self._likeliest_noise(point)
            if noise / 1.5 < likeliest < noise * 1.5:
                break
            noise = max(likeliest, noise / _ANNEALING_RATIO)
        return point, noise

    def _misfit(self, point: FloatArray) -> tuple[FloatArray, Callable[[], FloatArray]]:
        netlist = self._netlist
        errors, antenna_y = self.unpack(point)
        values = actual_values(netlist, errors, self._codes)
        response = respond(netlist.wiring, values, self._frequency_hz, antenna_y)

        def jacobian() -> FloatArray:
            slopes = error_slopes(response, netlist.values(self._codes), netlist.span_f)
            if self._known_y is None:
                per_y = np.repeat(response.per_antenna_y(), 2, axis=-3)
                per_y[:, 1::2] *= 1j
                slopes = np.concatenate([slopes, per_y], axis=-3)
            return real_jacobian(slopes).reshape(-1, len(point))

        return real_residuals(response.s - self._s).ravel(), jacobian

    def _descend(self, start: FloatArray, noise: float) -> FloatArray:
        prior = np.eye(self._count, len(start))

        def problem(point: FloatArray) -> tuple[FloatArray, Callable[[], FloatArray]]:
            misfit, jacobian = self._misfit(point)
            residuals = np.concatenate([misfit / noise, point[: self._count]])
            return residuals, lambda: np.vstack([jacobian() / noise, prior])

        # No part is ten deviations out; beyond them a capacitance or inductance could change sign.
        limit = np.where(np.arange(len(start)) < self._count, 10.0, np.inf)
        return minimize(problem, start, negligible=0.05, bounds=(-limit, limit))[0]

    def _likeliest_noise(self, point: FloatArray) -> float:
        """The level with the greatest marginal likelihood, for the model linearised at `point`."""
        misfit, jacobian = self._misfit(point)
        per_error, per_y = np.split(jacobian(), [self._count], axis=1)
        # What the sweeps would miss by with no errors, less all that the antenna could explain.
        columns = np.column_stack([per_error, per_error @ point[: self._count] - misfit])
        basis = np.linalg.qr(per_y)[0]
        columns -= basis @ (basis.T @ columns)
        freedom = len(misfit) - per_y.shape[1]
        directions, spread, _ = np.linalg.svd(columns[:, :-1], full_matrices=False)
        directions, spread = directions[:, :freedom], spread[:freedom]
        along = directions.T @ columns[:, -1]
        beyond = np.sum((columns[:, -1] - directions @ along) ** 2)
        floor = _NOISE_LEVELS**2
        variance = spread**2 + floor[:, None]
        cost = np.sum(along**2 / variance + np.log(variance), axis=1)
        cost += beyond / floor + (freedom - len(spread)) * np.log(floor)
        return float(_NOISE_LEVELS[np.argmin(cost + _NOISE_PRIOR_COST)])
