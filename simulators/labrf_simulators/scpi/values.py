"""The kinds of argument that commands take, each a callable from text to value."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from labrf_simulators.scpi.status import Code, ScpiError
from labrf_simulators.scpi.syntax import spellings

_NUMBER = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+))(?:E([+-]?\d{1,5}))?\s*([A-Z]*)")
_POWERS_OF_TEN = {
    "": {},
    "HZ": {"HZ": 0, "KHZ": 3, "MHZ": 6, "GHZ": 9, "THZ": 12},
    "DBM": {"DBM": 0},
    "DB": {"DB": 0},
    "S": {"S": 0, "MS": -3, "US": -6, "NS": -9, "PS": -12},
}


def decimal(text: str, unit: str = "") -> float:
    """A decimal number, optionally followed by the unit or a multiple of it."""
    found = _NUMBER.fullmatch(text.upper())
    if found is None:
        raise ScpiError(Code.DATA_TYPE_ERROR, f"{text} is not a number")
    mantissa, exponent, suffix = found.groups()
    if suffix and suffix not in _POWERS_OF_TEN[unit]:
        raise ScpiError(Code.INVALID_SUFFIX if unit else Code.SUFFIX_NOT_ALLOWED, suffix)
    # Shifting the exponent rounds once, where multiplying would round twice.
    return float(f"{mantissa}E{int(exponent or 0) + _POWERS_OF_TEN[unit].get(suffix, 0)}")


@dataclass(frozen=True)
class Number:
    """A number within limits, or MINimum or MAXimum. Limits that move are given as a function.

    With `clamps`, a number past a limit is taken as that limit, without an error.
    """

    limits: tuple[float, float] | Callable[[], tuple[float, float]]
    unit: str = ""
    clamps: bool = False

    def __call__(self, text: str) -> float:
        low, high = self.limits() if callable(self.limits) else self.limits
        if text.upper() in spellings("MINimum"):
            return float(low)
        if text.upper() in spellings("MAXimum"):
            return float(high)
        value = decimal(text, self.unit)
        if self.clamps:
            return float(min(max(value, low), high))
        if not low <= value <= high:
            raise ScpiError(Code.DATA_OUT_OF_RANGE, f"{text} is not in {low:.12g} to {high:.12g}")
        return value


class Integer(Number):
    """A number that is rounded to a whole one, as IEEE 488.2 asks."""

    def __call__(self, text: str) -> int:
        return math.floor(super().__call__(text) + 0.5)


class Choice:
    """One of some mnemonics. Its value is the short form, which is also what queries answer."""

    def __init__(self, *mnemonics: str) -> None:
        self._short = {form: spellings(name)[0] for name in mnemonics for form in spellings(name)}

    def __call__(self, text: str) -> str:
        if text.upper() not in self._short:
            raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, text)
        return self._short[text.upper()]


_SWITCH = Choice("ON", "OFF", "1", "0")


def boolean(text: str) -> bool:
    """ON, OFF, 1 or 0."""
    return _SWITCH(text.removeprefix("+")) in ("ON", "1")


def string(text: str) -> str:
    """Text in single or double quotes, in which that quote is written twice."""
    quote, inner = text[0], text[1:-1]
    if quote not in "'\"":
        raise ScpiError(Code.DATA_TYPE_ERROR, f"{text} must be in quotes")
    if len(text) < 2 or text[-1] != quote or quote in inner.replace(2 * quote, ""):
        raise ScpiError(Code.INVALID_STRING_DATA, text)
    return inner.replace(2 * quote, quote)


def string_or_word(text: str) -> str:
    """Text whose quotes may be left out."""
    return string(text) if text[0] in "'\"" else text
