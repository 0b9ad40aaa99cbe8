"""Following a phase along a sweep and back to 0 Hz, to choose the sign of a square root."""

from dataclasses import dataclass

import numpy as np

from labrf.network.arrays import BoolArray, ComplexArray, FloatArray

# Phases of squares, in radians. The root's phase is half as large.
_SMOOTH_STEP = np.radians(90)
_NEAR_ESTIMATE = np.radians(150)
_CLEAR_AT_DC = np.radians(90)
_CAUSAL_MARGIN = np.radians(30)
_COHERENT = 0.5
_SMOOTHING_POINTS = 9
_FEWEST_FITTED = 8


@dataclass(frozen=True)
class Intercept:
    """A phase extrapolated to 0 Hz, and how far noise and curvature may have moved it."""

    radians: float
    uncertainty: float


def wrapped(radians: FloatArray | float) -> FloatArray:
    return np.angle(np.exp(1j * np.asarray(radians)))


def follow_phase(
    frequency_hz: FloatArray, values: ComplexArray, *, causal: bool
) -> tuple[FloatArray, FloatArray]:
    """The unwrapped phase (F,), and what its steps differ by from those of a pure delay (F - 1,).

    A `causal` phase falls with frequency, so that steps of nearly a whole turn can be followed.
    """
    angle = np.angle(values)
    delay_phase = _slope(np.diff(frequency_hz), np.diff(angle), causal) * frequency_hz
    rest = np.exp(1j * (angle - delay_phase))
    surprise = wrapped(np.diff(np.angle(rest)))
    guide = rest
    if np.abs(surprise).max() > _SMOOTH_STEP and len(rest) > 2 * _SMOOTHING_POINTS:
        # One noisy point must not slip all those after it by a turn.
        guide = np.convolve(rest, np.ones(_SMOOTHING_POINTS), mode="same")
    return delay_phase + np.unwrap(np.angle(guide)) + np.angle(rest * guide.conj()), surprise


def _slope(step_hz: FloatArray, turn: FloatArray, causal: bool) -> float:
    """Radians per hertz. Fine steps come first, and tell how many turns the wider ones hide."""
    octave = np.floor(np.log2(step_hz / step_hz.min()) + 0.5)
    slope = 0.0
    for widest in np.unique(octave):
        used = octave <= widest
        missed = np.exp(1j * (turn[used] - slope * step_hz[used]))
        mean = float(np.angle(np.sum(step_hz[used] * missed)))
        if causal and octave.max() == 0 and mean > _CAUSAL_MARGIN:
            mean -= 2 * np.pi
        slope += mean * step_hz[used].sum() / np.sum(step_hz[used] ** 2)
    return slope


def extrapolate_to_dc(frequency_hz: FloatArray, phase: FloatArray) -> Intercept:
    """By a straight line through the low end of the sweep, checked against a parabola."""
    reach_hz = max(3 * frequency_hz[0], frequency_hz[-1] / 10)
    count = max(int(np.sum(frequency_hz <= reach_hz)), _FEWEST_FITTED)
    low_hz, phase = frequency_hz[:count], phase[:count]
    straight, scatter = _value_at_dc(low_hz, phase, 1)
    curved, curved_scatter = _value_at_dc(low_hz, phase, min(2, len(low_hz) - 1))
    bend = max(abs(curved - straight) - 4 * curved_scatter, 0)
    return Intercept(straight, 3 * scatter + bend)


def _value_at_dc(frequency_hz: FloatArray, phase: FloatArray, degree: int) -> tuple[float, float]:
    """A fitted polynomial at 0 Hz, and its standard error."""
    centre, span = frequency_hz.mean(), np.ptp(frequency_hz)
    basis = np.vander((frequency_hz - centre) / span, degree + 1)
    fit = np.linalg.pinv(basis)
    weights = np.vander([-centre / span], degree + 1)[0] @ fit
    residual = phase - basis @ (fit @ phase)
    noise = np.sqrt(residual @ residual / max(len(phase) - degree - 1, 1))
    return float(weights @ phase), float(noise * np.linalg.norm(weights))


def continuous_root(
    frequency_hz: FloatArray,
    square: ComplexArray,
    estimate: ComplexArray,
    *,
    causal: bool,
    reliable: BoolArray | None = None,
) -> tuple[ComplexArray, bool]:
    """The root of `square` that is continuous and meets `estimate` at 0 Hz, and whether it is sure.

    Only the estimate's phase counts. Points that are not `reliable` follow the others.
    """
    direction = np.exp(1j * np.angle(estimate))
    used = np.ones(len(square), dtype=bool) if reliable is None or not reliable.any() else reliable
    # Against an estimate that has a delay of its own, the phase may rise as well as fall.
    causal = causal and np.allclose(direction, direction[0])
    phase, sure = _phase_of_square(frequency_hz[used], (square / direction**2)[used], causal)
    guide = direction * np.exp(0.5j * np.interp(frequency_hz, frequency_hz[used], phase))
    root = np.sqrt(square)
    return np.where((root * guide.conj()).real < 0, -root, root), sure


def _phase_of_square(
    frequency_hz: FloatArray, square: ComplexArray, causal: bool
) -> tuple[FloatArray, bool]:
    """The phase that is to be halved, so that it matters modulo two turns."""
    nearest = np.angle(square)
    near_estimate = bool(np.abs(nearest).max() < _NEAR_ESTIMATE)
    if len(square) < 3:
        return nearest, near_estimate
    phase, surprise = follow_phase(frequency_hz, square, causal=causal)
    if np.abs(surprise).max() > _SMOOTH_STEP and near_estimate:
        return nearest, True
    coherent = np.cos(surprise).mean() > _COHERENT
    # Noise at the far end of a lossy thru leaves the low end coherent.
    if not coherent and np.cos(surprise[: max(len(surprise) // 4, 8)]).mean() < _COHERENT:
        return nearest, False
    at_dc = extrapolate_to_dc(frequency_hz, phase)
    turns_at_dc = at_dc.radians - wrapped(at_dc.radians)
    if abs(wrapped(at_dc.radians)) + at_dc.uncertainty < _CLEAR_AT_DC:
        return phase - turns_at_dc, bool(coherent)
    # A dispersive or very narrow sweep says little about 0 Hz, so the estimate has to decide.
    from_start = phase - (phase[0] - nearest[0])
    travelled = abs(phase[0] - at_dc.radians)
    if travelled > 4 * np.pi and np.abs(from_start).max() > np.pi:
        return phase - turns_at_dc, False
    sure = coherent and abs(nearest[0]) < _NEAR_ESTIMATE and travelled < 2 * np.pi
    return from_start, bool(sure)
