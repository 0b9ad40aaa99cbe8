"""What a comparison with a golden measurement finds, and the words for it."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from labrf.network.arrays import ComplexArray, FloatArray, amplitude_db
from labrf.network.bands import Bands, format_bands
from labrf.network.units import counted, format_frequency

Quantity = Literal["complex", "db", "degrees"]
Mismatch = Literal["missing", "extra", "ports", "span", "not-finite", "unfinished", "empty"]

UNITS = {"complex": "", "db": " dB", "degrees": " deg"}
WORDS = {"complex": "complex difference", "db": "level difference", "degrees": "phase difference"}


@dataclass(frozen=True, slots=True)
class Difference:
    """One S-parameter at its worst frequency, or a mismatch that has only a `message`.

    `difference`, `tolerance` and `margin` are in the unit of `kind`; a negative margin fails.
    `value` and `golden` are the two S-parameters there.
    """

    kind: Quantity | Mismatch
    measurement: str | None
    message: str
    parameter: str | None = None
    f_hz: float = math.nan
    value: complex | None = None
    golden: complex | None = None
    difference: float = math.nan
    tolerance: float = math.nan
    margin: float = math.nan
    points_outside: int = 0
    stretches_hz: Bands = ()

    @property
    def severity(self) -> tuple[float, float]:
        """Orders differences of any kind: by multiples of the tolerance, mismatches above all."""
        if self.kind not in UNITS:
            return math.inf, math.inf
        if self.tolerance == 0:
            return (math.inf if self.difference else 0.0), self.difference
        return self.difference / self.tolerance, self.difference

    @property
    def label(self) -> str:
        return " ".join(filter(None, [self.measurement, self.parameter]))

    def __str__(self) -> str:
        return self.message if self.measurement is None else f"{self.measurement}: {self.message}"


@dataclass(frozen=True, eq=False)
class Curves:
    """The parameter that `worst` is about. `deviation` is NaN below the floor."""

    worst: Difference
    frequency_hz: FloatArray
    value: ComplexArray
    golden: ComplexArray
    deviation: FloatArray


@dataclass(frozen=True)
class Comparison:
    """`differences` are all that fails, worst first. `largest` holds the largest of each
    quantity, within its tolerance or not. `values` counts the S-parameter values compared.
    """

    a: str
    golden: str
    differences: tuple[Difference, ...] = field(repr=False)
    largest: tuple[Difference, ...] = field(repr=False)
    measurements: int
    values: int
    notes: tuple[str, ...]
    curves: tuple[Curves, ...] = field(repr=False)

    @property
    def passed(self) -> bool:
        return not self.differences

    def __bool__(self) -> bool:
        # Otherwise `assert compare(a, b)` could never fail.
        return self.passed

    def __str__(self) -> str:
        shown, left_out = selection(self, 10)
        lines = map(str, shown or self.largest)
        return "\n".join(filter(None, [verdict(self), *lines, left_out, *self.notes]))


def verdict(comparison: Comparison) -> str:
    found = comparison.differences
    total = comparison.measurements + sum(each.kind in ("missing", "extra") for each in found)
    failing = len({each.measurement for each in found} - {None})
    extent = f" in {failing} of {total} measurements" if failing else f" in {total} measurements"
    is_shown = total > 1 and (failing or comparison.passed)
    return (
        f"{comparison.a} {'matches' if comparison.passed else 'differs from'} {comparison.golden}"
        f"{extent if is_shown else ''}; {counted(comparison.values, 'value')} compared."
    )


def selection(comparison: Comparison, most: int) -> tuple[list[Difference], str]:
    """The differences to show a person, and a sentence for the rest, if any.

    Each kind gets its turn, so that a thousand missing measurements hide nothing else.
    """
    found, seen, turns = comparison.differences, Counter[str](), []
    for difference in found:
        turns.append(seen[difference.kind])
        seen[difference.kind] += 1
    shown = [found[i] for i in sorted(sorted(range(len(found)), key=turns.__getitem__)[:most])]
    rest = seen - Counter[str](difference.kind for difference in shown)
    kinds = ", ".join(f"{number} {kind}" for kind, number in rest.items())
    return shown, f"And {rest.total()} more ({kinds})." if rest else ""


def amount(value: float, kind: str) -> str:
    return f"{value:.4g}{UNITS[kind]}"


def polar(value: complex | None) -> str:
    if value is None:
        return ""
    degrees = math.degrees(math.atan2(value.imag, value.real))
    return f"{float(amplitude_db(value)):z.2f} dB, {degrees:z.1f} deg" if value else "0"


def stretches(found: Bands) -> str:
    if len(found) > 2:
        return f"{stretches(((found[0][0], found[-1][1]),))}, in {len(found)} stretches"
    # The unit once for both edges, so that a row fits a terminal.
    return ", ".join(re.sub(r" (\w+)( to \S+ \1)$", r"\2", format_bands([band])) for band in found)


def describe(found: Difference) -> str:
    text = (
        f"{found.parameter} has a {WORDS[found.kind]} of {amount(found.difference, found.kind)} "
        f"(tolerance {amount(found.tolerance, found.kind)}) at {format_frequency(found.f_hz)}: "
        f"{polar(found.value)} against {polar(found.golden)}"
    )
    return f"{text}; outside at {stretches(found.stretches_hz)}" if found.stretches_hz else text
