"""The sign of a square root along a sweep: an unknown thru's transmission, or a TRL reflect."""

import numpy as np

from labrf.calibration.phase import SMOOTH_STEP, Intercept, extrapolate_to_dc, follow_phase
from labrf.network.arrays import BoolArray, ComplexArray, FloatArray

# Phases of squares. The root's phase is half as large.
_NEAR_ESTIMATE = np.radians(150)
_CLEAR_AT_DC = np.radians(90)
_BETTER_BY = np.radians(10)
_EXACT_AT_DC = np.radians(3)
_COHERENT = 0.5
_LONGEST_THRU_S = 10e-9
_MOST_HIDDEN_TURNS = 8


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
    if np.abs(surprise).max() > SMOOTH_STEP and near_estimate:
        return nearest, True
    coherent = np.cos(surprise).mean() > _COHERENT
    # Noise at the far end of a lossy thru leaves the low end coherent.
    if not coherent and np.cos(surprise[: max(len(surprise) // 4, 8)]).mean() < _COHERENT:
        return nearest, False
    at_dc = _at_dc(frequency_hz, phase, np.abs(square))
    if causal and np.ptp(phase) > np.pi:
        longer = _with_hidden_turns(frequency_hz, phase, at_dc)
        if longer is not None:
            return longer, False
    turns_at_dc = at_dc.radians - at_dc.offset
    if at_dc.largest_offset < _CLEAR_AT_DC:
        return phase - turns_at_dc, bool(coherent)
    # A dispersive or very narrow sweep says little about 0 Hz, so the estimate has to decide.
    from_start = phase - (phase[0] - nearest[0])
    travelled = abs(phase[0] - at_dc.radians)
    if travelled > 4 * np.pi and np.abs(from_start).max() > np.pi:
        return phase - turns_at_dc, False
    sure = coherent and abs(nearest[0]) < _NEAR_ESTIMATE and travelled < 2 * np.pi
    return from_start, bool(sure)


def _at_dc(frequency_hz: FloatArray, phase: FloatArray, magnitude: FloatArray) -> Intercept:
    """Skin effect adds a radian of phase for each neper of loss, which is not a delay."""
    plain = extrapolate_to_dc(frequency_hz, phase)
    loss, root = -np.log(magnitude), np.sqrt(frequency_hz)
    skin = root * (root @ loss) / (root @ root)
    if np.linalg.norm(loss - skin) >= np.linalg.norm(loss - loss.mean()):
        return plain
    lossless = extrapolate_to_dc(frequency_hz, phase + skin)
    return lossless if lossless.largest_offset + _BETTER_BY < plain.largest_offset else plain


def _with_hidden_turns(
    frequency_hz: FloatArray, phase: FloatArray, at_dc: Intercept
) -> FloatArray | None:
    """The phase of a longer line, if only whole turns between the points bring it to 0 at 0 Hz."""
    step_hz = np.diff(frequency_hz)
    if abs(at_dc.offset) < _BETTER_BY or np.ptp(step_hz) > 1e-3 * step_hz[0]:
        return None
    for turns in range(1, int(min(2 * _LONGEST_THRU_S * step_hz[0], _MOST_HIDDEN_TURNS)) + 1):
        shift = 2 * np.pi * turns * frequency_hz[0] / step_hz[0]
        longer = Intercept(at_dc.radians + shift, at_dc.uncertainty)
        if longer.largest_offset < _EXACT_AT_DC:
            hidden = 2 * np.pi * turns * np.arange(len(phase))
            return phase - hidden - (longer.radians - longer.offset)
    return None
