"""The adjustable parts of a tuner."""

import math
from dataclasses import dataclass
from numbers import Integral

from labrf.errors import InputError

MAX_BITS = 24


def require_bits(bits: int, subject: str) -> None:
    if not isinstance(bits, Integral) or not 1 <= bits <= MAX_BITS:
        raise InputError(f"{subject} cannot have {bits!r} bits; give 1 to {MAX_BITS}")


def require_q(q: float, subject: str) -> None:
    if not 0 < q < math.inf:
        raise InputError(f"{subject} cannot have a Q of {q!r}; give a positive, finite number")


@dataclass(frozen=True)
class CodedCapacitor:
    """A capacitor that is linear in an integer code: `min_f` at 0 and `max_f` at 2**bits - 1."""

    name: str
    min_f: float
    max_f: float
    bits: int
    q: float

    def __post_init__(self) -> None:
        if not self.name:
            raise InputError("a capacitor has no name; give it one, such as A1")
        subject = f"capacitor {self.name}"
        if not 0 <= self.min_f < self.max_f < math.inf:
            raise InputError(
                f"{subject} cannot run from {self.min_f:g} F to {self.max_f:g} F; "
                "give a minimum of 0 or more and a larger maximum"
            )
        require_bits(self.bits, subject)
        require_q(self.q, subject)

    @property
    def max_code(self) -> int:
        return (1 << int(self.bits)) - 1

    def require_code(self, code: int) -> None:
        if not isinstance(code, Integral) or not 0 <= code <= self.max_code:
            raise InputError(
                f"capacitor {self.name} has no code {code!r}; "
                f"give a whole number from 0 to {self.max_code}"
            )

    def capacitance_f(self, code: int) -> float:
        self.require_code(code)
        return self.min_f + (self.max_f - self.min_f) * code / self.max_code
