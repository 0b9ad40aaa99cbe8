"""The closed loop: measure, fit the model to all sweeps so far, solve, apply."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from labrf.errors import InputError
from labrf.network.arrays import (
    ComplexArray,
    IntArray,
    amplitude_db,
    power_db,
    worst_reflection,
)
from labrf.tuning.estimator import Model, Observation, fit_model
from labrf.tuning.netlist import Tuner
from labrf.tuning.solver import best_codes, probing_codes

# A smaller improvement than this is not worth a sweep.
_WORTHWHILE_DB = 0.5
# Sweeps in a row that may fail to improve. Each still teaches the model, so a loop that is short
# of its target is given more.
_PATIENCE_ON_TARGET, _PATIENCE_OFF_TARGET = 2, 5


@dataclass(frozen=True, eq=False)
class TuningSweep:
    """One measurement. `min_gain_db` is the estimate of the model fitted up to this sweep."""

    settings: Mapping[str, int]
    s: ComplexArray
    worst_db: float
    min_gain_db: float


@dataclass(frozen=True, eq=False)
class TuningResult:
    """`settings` and `worst_db` are those of the best sweep, which need not be the last. The
    gains are the final model's estimates there; `saturated` names parts at an end of their range.
    """

    frequency_hz: float
    target_db: float
    sweeps: tuple[TuningSweep, ...]
    settings: Mapping[str, int]
    worst_db: float
    min_gain_db: float
    max_gain_db: float
    saturated: tuple[str, ...]

    @property
    def reached(self) -> bool:
        return self.worst_db <= self.target_db

    @property
    def history_db(self) -> tuple[float, ...]:
        return tuple(sweep.worst_db for sweep in self.sweeps)


def tune(
    tuner: Tuner,
    frequency_hz: float,
    measure: Callable[[Mapping[str, int]], ComplexArray],
    *,
    target_db: float = -20.0,
    max_sweeps: int = 20,
    start: Mapping[str, int] | None = None,
    on_sweep: Callable[[TuningSweep], None] | None = None,
) -> TuningResult:
    """Match an unknown antenna at one frequency, from `start` or else from mid-scale.

    `measure` applies settings and returns the corrected S (N, N) at the radio ports, against
    50 ohm. The loop goes on past `target_db` while sweeps still improve the match. It leaves the
    tuner at its last trial: apply the result's `settings`.
    """
    _require_goal(frequency_hz, target_db, max_sweeps)
    netlist = tuner.netlist
    codes = (netlist.max_codes + 1) // 2 if start is None else netlist.codes(start)
    observations: list[Observation] = []
    sweeps: list[TuningSweep] = []
    model = None
    while True:
        s = _checked_sweep(measure(netlist.settings(codes)), len(netlist.wiring.radio))
        observations.append(Observation(frequency_hz, codes, s))
        model = fit_model(netlist, observations, model)
        worst_db = float(amplitude_db(worst_reflection(s)))
        sweeps.append(TuningSweep(netlist.settings(codes), s, worst_db, _gains_db(model, codes)[0]))
        if on_sweep is not None:
            on_sweep(sweeps[-1])
        history_db = [sweep.worst_db for sweep in sweeps]
        best = observations[int(np.argmin(history_db))].codes
        reached = min(history_db) <= target_db
        if len(sweeps) >= max_sweeps or _has_stalled(history_db, reached):
            break
        codes = best_codes(tuner, model, best)
        if not reached and _was_tried(codes, observations):
            codes = probing_codes(tuner, model, best)
        if _was_tried(codes, observations) or (reached and not _promises_more(model, codes, best)):
            break
    at_an_end = (best == 0) | (best == netlist.max_codes)
    return TuningResult(
        frequency_hz,
        target_db,
        tuple(sweeps),
        netlist.settings(best),
        min(history_db),
        *_gains_db(model, best),
        tuple(part.name for part, end in zip(netlist.capacitors, at_an_end, strict=True) if end),
    )


def _require_goal(frequency_hz: float, target_db: float, max_sweeps: int) -> None:
    if not 0 < frequency_hz < math.inf:
        raise InputError(f"cannot tune at {frequency_hz:g} Hz; choose a frequency above 0 Hz")
    if not target_db < 0:
        raise InputError(f"a reflection in dB is negative; give a target like -20, not {target_db}")
    if max_sweeps < 1:
        raise InputError(f"cannot tune in {max_sweeps} sweeps; allow at least 1")


def _checked_sweep(measured: ComplexArray, ports: int) -> ComplexArray:
    s = np.array(measured, dtype=complex)
    if s.shape != (ports, ports):
        raise InputError(
            f"the tuner has {ports} radio port(s), but the sweep has the shape {s.shape}; "
            f"measure one {ports} x {ports} matrix at the tuning frequency"
        )
    if not np.all(np.isfinite(s)):
        raise InputError("a sweep holds values that are not finite; check the calibration")
    return s


def _gains_db(model: Model, codes: IntArray) -> tuple[float, float]:
    gains_db = power_db(model.respond(codes).gains())
    return float(gains_db[0]), float(gains_db[-1])


def _was_tried(codes: IntArray, observations: Sequence[Observation]) -> bool:
    return any(np.array_equal(codes, seen.codes) for seen in observations)


def _has_stalled(history_db: Sequence[float], reached: bool) -> bool:
    patience = _PATIENCE_ON_TARGET if reached else _PATIENCE_OFF_TARGET
    earlier, recent = history_db[:-patience], history_db[-patience:]
    return bool(earlier) and min(recent) > min(earlier) - _WORTHWHILE_DB


def _promises_more(model: Model, proposed: IntArray, best: IntArray) -> bool:
    """Whether the predicted improvement is worthwhile, and would show above the noise."""
    s = model.respond(np.array([proposed, best])).s
    noise_floor = 2 * model.noise * np.sqrt(s.shape[-1])
    proposed_db, best_db = amplitude_db(np.hypot(worst_reflection(s), noise_floor))
    return bool(proposed_db < best_db - _WORTHWHILE_DB)
