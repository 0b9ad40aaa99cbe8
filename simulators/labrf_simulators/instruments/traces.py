"""What a trace shows: an S-parameter, or the ratio of two receivers."""

import re
from dataclasses import dataclass, field

import numpy as np

from labrf_simulators.instruments.analyzer import Sweep
from labrf_simulators.physics.device import ComplexArray
from labrf_simulators.scpi.status import Code, ScpiError

_S_PARAMETER = re.compile(r"S(?:(\d)(\d)|(\d\d?)_(\d\d?))")
_RATIO = re.compile(r"([ab])(\d\d?)/([ab])(\d\d?)\s*[,_]\s*(\d\d?)")


@dataclass(frozen=True)
class Parameter:
    """One receiver over another while port `source` drives. A receiver is ("a" or "b", port)."""

    numerator: tuple[str, int]
    denominator: tuple[str, int]
    source: int
    is_s_parameter: bool
    label: str = field(default="", compare=False)

    def read(self, sweep: Sweep, *, corrected: bool) -> ComplexArray:
        """Its values (F,). Correction acts on S-parameters only."""
        if self.is_s_parameter:
            s = sweep.corrected if corrected else sweep.b
            return s[:, self.numerator[1] - 1, self.source - 1]
        above, below = (
            (sweep.a if wave == "a" else sweep.b)[:, port - 1, self.source - 1]
            for wave, port in (self.numerator, self.denominator)
        )
        # Without noise, a receiver that no signal reaches reads exactly zero.
        return np.divide(above, below, out=np.zeros_like(above), where=below != 0)


def s_parameter(receiver: int, source: int) -> Parameter:
    """S(receiver, source)."""
    label = f"S{receiver}{'_' * (max(receiver, source) > 9)}{source}"
    return Parameter(("b", receiver), ("a", source), source, True, label)


def parse_parameter(text: str, ports: int) -> Parameter:
    """A parameter in Keysight's notation: "S21", "S10_2" or "a2/b2,1"."""
    if found := _S_PARAMETER.fullmatch(text.upper()):
        parameter = s_parameter(*(int(port) for port in found.groups() if port))
    elif found := _RATIO.fullmatch(text):
        above, below = (found[1], int(found[2])), (found[3], int(found[4]))
        label = f"{found[1]}{found[2]}/{found[3]}{found[4]}_{found[5]}"
        parameter = Parameter(above, below, int(found[5]), False, label)
    else:
        raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"unknown parameter {text}")
    used = (parameter.numerator[1], parameter.denominator[1], parameter.source)
    if not all(1 <= port <= ports for port in used):
        raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"{text}: the analyzer has {ports} port(s)")
    return parameter
