"""The settings that match best on a fitted model."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from labrf.network.arrays import FloatArray, IntArray, adjoint, worst_reflection
from labrf.tuning.estimator import Model
from labrf.tuning.least_squares import minimize, real_jacobian, real_residuals
from labrf.tuning.netlist import Tuner
from labrf.tuning.quantizer import nearest_codes
from labrf.tuning.tolerances import actual_values

# A sum of |S|² this small is an exact match for any purpose.
_MATCHED = 1e-10


def best_codes(tuner: Tuner, model: Model, present: IntArray) -> IntArray:
    """Codes within range, with a predicted reflection no worse than that of `present`."""
    matching = _Matching(model)
    rough_f = tuner.rough_match_f(
        model.respond(present).values, model.frequency_hz, model.antenna_y
    )
    exact, cost = matching.solve(matching.codes_for(rough_f))
    if cost > _MATCHED:
        other, other_cost = matching.solve(present.astype(float))
        exact = other if other_cost < cost else exact
    # The second pass is linearised where the first one landed.
    return matching.quantize(matching.quantize(exact, present).astype(float), present)


def probing_codes(tuner: Tuner, model: Model, present: IntArray) -> IntArray:
    """Codes to try when the model offers nothing new.

    Seen through a detuned tuner, an antenna of little loss can be fitted as one that gives out
    power, which nothing matches. Its mirror image resonates at the same codes, and a sweep there
    shows the true loss.
    """
    conductance, modes = np.linalg.eigh((model.antenna_y + adjoint(model.antenna_y)) / 2)
    lift = (modes * 2 * np.maximum(-conductance, 0)) @ adjoint(modes)
    return best_codes(tuner, replace(model, antenna_y=model.antenna_y + lift), present)


class _Matching:
    def __init__(self, model: Model) -> None:
        self._model = model
        self._top = model.netlist.max_codes
        ends = np.array([np.zeros_like(self._top), self._top])
        self._low_f, high_f = actual_values(model.netlist, model.errors, ends).capacitance_f
        self._step_f = (high_f - self._low_f) / self._top

    def codes_for(self, capacitance_f: FloatArray) -> FloatArray:
        return (capacitance_f - self._low_f) / self._step_f

    def solve(self, start: FloatArray) -> tuple[FloatArray, float]:
        """Fractional codes with the least Frobenius norm of S, and its square."""
        bounds = np.zeros(len(start)), self._top.astype(float)
        return minimize(self._reflection, start, negligible=_MATCHED / 10, bounds=bounds)

    def quantize(self, near: FloatArray, rival: IntArray) -> IntArray:
        """The best of `rival` and the whole codes about `near`, judged by the full model."""
        residuals, jacobian = self._reflection(near)
        found = nearest_codes(residuals, jacobian(), near, self._top)
        rounded = np.rint(near).astype(np.int64)
        candidates = np.vstack([rival, rounded, found])
        return candidates[np.argmin(worst_reflection(self._model.respond(candidates).s))]

    def _reflection(self, codes: FloatArray) -> tuple[FloatArray, Callable[[], FloatArray]]:
        response = self._model.respond(codes)
        return real_residuals(
            response.s
        ), lambda: real_jacobian(response.per_farad()) * self._step_f
