"""What every simulated device offers, and the checks that they share."""

import math
from numbers import Integral
from typing import Protocol, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]

REFERENCE_OHM = 50.0
ANY_FREQUENCY = (0.0, math.inf)
# An end of a span that went through a 12-digit reply still counts as that end.
_SPAN_ROUNDING = 1e-11


@runtime_checkable
class Device(Protocol):
    """A linear N-port."""

    @property
    def ports(self) -> int:
        """The number of ports."""

    @property
    def span_hz(self) -> tuple[float, float]:
        """The lowest and highest frequency at which the device is defined."""

    def s(self, frequency_hz: ArrayLike) -> ComplexArray:
        """Scattering matrices (F, N, N) against 50 ohm."""


def frequencies_within(frequency_hz: ArrayLike, span_hz: tuple[float, float]) -> FloatArray:
    """The frequencies as an array (F,), refused unless all lie in the span."""
    frequencies = np.atleast_1d(np.asarray(frequency_hz, dtype=float))
    if frequencies.ndim != 1 or not np.all(np.isfinite(frequencies)):
        raise ValueError("frequency_hz must be one finite number or a flat list of them")
    low, high = span_hz
    outside = (frequencies < low * (1 - _SPAN_ROUNDING)) | (
        frequencies > high * (1 + _SPAN_ROUNDING)
    )
    if outside.any():
        raise ValueError(
            f"the device is defined from {low:.12g} to {high:.12g} Hz, "
            f"not at {frequencies[outside][0]:.12g} Hz"
        )
    return np.clip(frequencies, low, high)


def require_device(name: str, device: Device, ports: int | None = None) -> None:
    """Refuse anything but a device, with that many ports if a count is given."""
    if not isinstance(device, Device):
        raise ValueError(
            f"{name} must be a Device, not {type(device).__name__}; "
            "wrap S-parameters in SampledDevice(frequency_hz, s)"
        )
    if ports is not None and device.ports != ports:
        raise ValueError(f"{name} must have {ports} port(s), but has {device.ports}")


def require_positive(**values: float) -> None:
    """Refuse, by name, a value that is not finite and above zero."""
    for name, value in values.items():
        if not 0 < value < math.inf:
            raise ValueError(f"{name} must be positive and finite, not {value}")


def require_non_negative(**values: float) -> None:
    """Refuse, by name, a value that is negative or not finite."""
    for name, value in values.items():
        if not 0 <= value < math.inf:
            raise ValueError(f"{name} must be finite and not negative, not {value}")


def require_integer(name: str, value: object, low: int, high: float = math.inf) -> None:
    """Refuse anything but a whole number from `low` to `high`."""
    if not isinstance(value, Integral) or not low <= int(value) <= high:
        limits = f"{low} or more" if high == math.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number, {limits}, not {value!r}")
