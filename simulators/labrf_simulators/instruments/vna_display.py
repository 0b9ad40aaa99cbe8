"""How a trace is shown: its format, its electrical delay and its markers."""

from dataclasses import dataclass, field

import numpy as np

from labrf_simulators.instruments.traces import Parameter
from labrf_simulators.physics.device import ComplexArray, FloatArray

# Stands in for zero, so that every format stays finite: -200 dB.
_FLOOR = 1e-10
_Z0_OHM = 50.0
_PAIRS = {
    **dict.fromkeys(("POL", "SCOM", "COMP"), ("REAL", "IMAG")),
    **dict.fromkeys(("SLIN", "PLIN"), ("MLIN", "PHAS")),
    **dict.fromkeys(("SLOG", "PLOG"), ("MLOG", "PHAS")),
}
CHARTS = ("SMIT", "SADM", "ISM")


@dataclass
class Marker:
    on: bool = False
    discrete: bool = False
    x: float = 0.0
    search: str = "MAX"


@dataclass
class Trace:
    """A measurement. Its name and its number are unique in the instrument."""

    name: str
    number: int
    parameter: Parameter
    format: str = "MLOG"
    delay_s: float = 0.0
    markers: dict[int, Marker] = field(default_factory=dict)


def formatted(values: ComplexArray, frequency_hz: FloatArray, form: str) -> FloatArray:
    """The values as shown: (F, 1), or (F, 2) on a round chart. Smith charts give Z or Y."""
    if form in CHARTS:
        sign, scale = (1, _Z0_OHM) if form == "SMIT" else (-1, 1 / _Z0_OHM)
        below = 1 - sign * values
        values, form = scale * (1 + sign * values) / np.where(below == 0, _FLOOR, below), "POL"
    return np.stack([_column(values, frequency_hz, part) for part in _PAIRS.get(form, [form])], 1)


def _column(values: ComplexArray, frequency_hz: FloatArray, form: str) -> FloatArray:
    match form:
        case "REAL":
            return values.real
        case "IMAG":
            return values.imag
        case "MLIN":
            return np.abs(values)
        case "MLOG":
            return 20 * np.log10(np.maximum(np.abs(values), _FLOOR))
        case "SWR":
            return (1 + np.abs(values)) / np.maximum(1 - np.abs(values), _FLOOR)
        case "PHAS":
            return np.angle(values, deg=True)
        case "PPH":
            return np.angle(values, deg=True) % 360
        case "UPH":
            return np.degrees(np.unwrap(np.angle(values)))
    return _group_delay_s(values, frequency_hz)


def _group_delay_s(values: ComplexArray, frequency_hz: FloatArray) -> FloatArray:
    if len(values) == 1:
        return np.zeros(1)
    turns, step_hz = np.gradient(np.unwrap(np.angle(values))), np.gradient(frequency_hz)
    return np.divide(-turns, 2 * np.pi * step_hz, out=np.zeros(len(values)), where=step_hz != 0)
