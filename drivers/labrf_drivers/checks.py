"""Checks on the numbers that callers pass."""

import math
from numbers import Real

from labrf_drivers.errors import LimitError


def finite(value: object, what: str) -> float:
    """`value` as a float; text, booleans, NaN and infinity are refused."""
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise LimitError(f"{what} must be a finite number, not {value!r}")
    return float(value)


def whole(value: object, what: str, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`. It is never rounded."""
    number = finite(value, what)
    if not (number.is_integer() and low <= number <= high):
        raise LimitError(f"{what} must be a whole number from {low} to {high}, not {value}")
    return int(number)


def within(value: object, what: str, limits: tuple[float, float], unit: str) -> float:
    """`value` as a float inside `limits`. It is never clipped."""
    number = finite(value, what)
    low, high = limits
    if not low <= number <= high:
        raise LimitError(
            f"{what} of {number:.12g} {unit} is out of range; "
            f"choose {low:.12g} to {high:.12g} {unit}"
        )
    return number
