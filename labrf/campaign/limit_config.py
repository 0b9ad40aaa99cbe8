"""A pass/fail limit, as a campaign file states it."""

import re
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from labrf.errors import InputError
from labrf.files.schema import Bands, Config, Count, Decibels, Frequency, Name, Number
from labrf.network.bands import format_bands
from labrf.network.units import parse_frequency, parse_quantity

UNITS = {
    "worst_reflection": "dB",
    "isolation": "dB",
    "gain": "dB",
    "vswr": "",
    "correlation": "",
    "q": "",
    "bandwidth": "Hz",
}
_PARAMETER = re.compile(r"s(\d)(\d)|s\[?(\d{1,3})[,_](\d{1,3})\]?")

# A level, or a mask: (frequency, level) corners joined by straight lines.
Bound = Number | tuple[tuple[Frequency, Number], ...]


class LimitConfig(Config):
    """`of` is an S-parameter, in dB, or a figure of `UNITS`. With no `band`, the whole sweep.

    `port` and `level_db` are for the figures that need them.
    """

    of: Annotated[str, BeforeValidator(lambda text: re.sub(r"[ -]", "_", str(text).lower()))]
    name: Name | None = None
    band: Bands = ()
    at: Frequency | None = None
    min: Bound | None = None
    max: Bound | None = None
    port: Count = 1
    level_db: Annotated[Decibels, Field(lt=0)] = -10.0

    @model_validator(mode="before")
    @classmethod
    def _levels_may_have_units(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        is_width = str(keys.get("of")).lower() == "bandwidth"

        def level(value: Any) -> Any:
            if isinstance(value, list | tuple):
                return [[*p[:1], *map(level, p[1:])] if isinstance(p, list) else p for p in value]
            if not isinstance(value, str):
                return value
            return parse_frequency(value) if is_width else parse_quantity(value, "dB")

        return {
            key: level(value) if key in ("min", "max") else value for key, value in keys.items()
        }

    @model_validator(mode="after")
    def _can_be_judged(self) -> Self:
        if self.of not in UNITS and self.entry is None:
            raise InputError(f"`of` is {self.of!r}; write one like S21, or {', '.join(UNITS)}")
        if self.min is None and self.max is None:
            raise InputError("give a `min`, a `max` or both")
        if self.band and self.at is not None:
            raise InputError("give either `band` or `at`")
        if self.of == "bandwidth" and (self.at is None or self.masks):
            raise InputError("a bandwidth needs `at`, a frequency within it, and takes no mask")
        if any(len(m) < 2 or np.any(np.diff([f for f, _ in m]) <= 0) for m in self.masks):
            raise InputError("a mask needs two corners or more, at rising frequencies")
        if isinstance(self.min, float) and isinstance(self.max, float) and self.min > self.max:
            raise InputError("`min` is above `max`")
        is_reflection = self.of == "worst_reflection" or len(set(self.entry or (0, 1))) == 1
        if is_reflection and isinstance(self.max, float) and self.max >= 3:
            raise InputError(f"a reflection in dB is negative; write max: {-self.max:g}")
        if self.of == "isolation" and isinstance(self.min, float) and self.min < 0:
            raise InputError(f"isolation in dB is positive; write min: {-self.min:g}")
        return self

    @property
    def entry(self) -> tuple[int, int] | None:
        """The row and column of an S-parameter, from 1."""
        found = _PARAMETER.fullmatch(self.of)
        numbers = [int(text) for text in found.groups() if text] if found else [0]
        return (numbers[0], numbers[1]) if min(numbers) > 0 else None

    @property
    def masks(self) -> list[tuple[tuple[float, float], ...]]:
        return [bound for bound in (self.min, self.max) if isinstance(bound, tuple)]

    @property
    def bands(self) -> tuple[tuple[float, float], ...]:
        return self.band if self.at is None else ((self.at, self.at),)

    @property
    def least_ports(self) -> int:
        return max(*self.entry or (self.port,), 2 * (self.of in ("isolation", "correlation")))

    @property
    def label(self) -> str:
        what = self.of.upper() if self.entry else {"q": "Q", "vswr": "VSWR"}.get(self.of, self.of)
        what = what.replace("_", " ") + f" of port {self.port}" * (self.port > 1)
        where = f", {format_bands(self.bands)}" if self.bands else ""
        return self.name or what + where
