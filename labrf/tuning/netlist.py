"""A tuner of any topology: which parts join which nodes, and what values they have."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from labrf.errors import InputError
from labrf.network.arrays import ComplexArray, FloatArray, IntArray
from labrf.tuning.parts import CodedCapacitor


@dataclass(frozen=True, eq=False)
class Wiring:
    """Incidence matrices (branches, nodes). A row has +1 at the node that its branch leaves and
    -1 at the one that it enters; ground has no column."""

    radio: FloatArray
    antenna: FloatArray
    capacitors: FloatArray
    windings: FloatArray


@dataclass(frozen=True, eq=False)
class PartValues:
    """Values of K capacitors and M coupled windings. Leading axes hold many tuners at once."""

    capacitance_f: FloatArray  # (..., K)
    capacitor_q: FloatArray  # (..., K)
    inductance_h: FloatArray  # (..., M, M)
    winding_q: FloatArray  # (..., M)


@dataclass(frozen=True, eq=False)
class Netlist:
    """Adjustable capacitors and fixed windings, as their data sheets give them."""

    wiring: Wiring
    capacitors: tuple[CodedCapacitor, ...]
    inductance_h: FloatArray
    winding_q: FloatArray

    @cached_property
    def max_codes(self) -> IntArray:
        return np.array([part.max_code for part in self.capacitors])

    @cached_property
    def min_f(self) -> FloatArray:
        return np.array([part.min_f for part in self.capacitors])

    @cached_property
    def span_f(self) -> FloatArray:
        return np.array([part.max_f - part.min_f for part in self.capacitors])

    @cached_property
    def capacitor_q(self) -> FloatArray:
        return np.array([part.q for part in self.capacitors], dtype=float)

    def values(self, codes: FloatArray | IntArray) -> PartValues:
        """Nominal values at codes (..., K), which may lie between whole numbers."""
        capacitance_f = self.min_f + self.span_f * codes / self.max_codes
        return PartValues(capacitance_f, self.capacitor_q, self.inductance_h, self.winding_q)

    def codes(self, settings: Mapping[str, int]) -> IntArray:
        """Settings in channel order. Refuses a missing or unknown name and an impossible code."""
        names = [part.name for part in self.capacitors]
        if unknown := [name for name in settings if name not in names]:
            raise InputError(f"the tuner has no part {unknown[0]!r}; it has {', '.join(names)}")
        if missing := [name for name in names if name not in settings]:
            raise InputError(f"the settings lack {', '.join(missing)}; give every part a code")
        for part in self.capacitors:
            part.require_code(settings[part.name])
        return np.array([settings[name] for name in names], dtype=np.int64)

    def settings(self, codes: IntArray) -> dict[str, int]:
        return {part.name: int(code) for part, code in zip(self.capacitors, codes, strict=True)}


class Tuner(Protocol):
    """What the loop needs of a topology."""

    @property
    def netlist(self) -> Netlist: ...

    def rough_match_f(
        self, values: PartValues, frequency_hz: float, antenna_y: ComplexArray
    ) -> FloatArray:
        """Capacitances near a match, whatever their ranges, for a search to start from."""
