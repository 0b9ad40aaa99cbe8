"""What a trace shows: an S-parameter, a receiver, or the ratio of two."""

import re
from dataclasses import dataclass, field

import numpy as np

from labrf_simulators.instruments.analyzer import Sweep
from labrf_simulators.physics.device import ComplexArray
from labrf_simulators.scpi.status import Code, ScpiError

_S_PARAMETER = re.compile(r"S(?:(\d)(\d)|(\d\d?)_(\d\d?))")
_RECEIVER = r"([abRr]\d\d?|[A-Da-d])"
_KEYSIGHT_WAVES = re.compile(rf"{_RECEIVER}(?:/{_RECEIVER})?(?:\s*[,_]\s*(\d\d?))?")
_WAVE = r"([AB])(\d\d?)(?:D(\d\d?))?"
_ROHDE_SCHWARZ_WAVES = re.compile(rf"{_WAVE}(?:/{_WAVE})?(?:SAM|AVG)?")


@dataclass(frozen=True)
class Parameter:
    """One receiver over another while port `source` drives. A receiver is ("a" or "b", port)."""

    numerator: tuple[str, int]
    denominator: tuple[str, int] | None
    source: int
    is_s_parameter: bool
    label: str = field(default="", compare=False)

    def read(self, sweep: Sweep, *, corrected: bool) -> ComplexArray:
        """Its values (F,). Correction acts on S-parameters only. A lone wave is in root mW."""
        if self.is_s_parameter:
            s = sweep.corrected if corrected else sweep.b
            return s[:, self.numerator[1] - 1, self.source - 1]
        above = self._wave(sweep, *self.numerator)
        if self.denominator is None:
            return above * 10 ** (sweep.acquisition.power_dbm / 20)
        below = self._wave(sweep, *self.denominator)
        # Without noise, a receiver that no signal reaches reads exactly zero.
        return np.divide(above, below, out=np.zeros_like(above), where=below != 0)

    def _wave(self, sweep: Sweep, wave: str, port: int) -> ComplexArray:
        return (sweep.a if wave == "a" else sweep.b)[:, port - 1, self.source - 1]


def s_parameter(receiver: int, source: int) -> Parameter:
    """S(receiver, source)."""
    label = f"S{receiver}{'_' * (max(receiver, source) > 9)}{source}"
    return Parameter(("b", receiver), ("a", source), source, True, label)


def parse_parameter(text: str, ports: int) -> Parameter:
    """A parameter in Keysight's notation: "S21", "S10_2", "a2/b2,1", "B/R1,1" or "R1,1"."""
    if found := _S_PARAMETER.fullmatch(text.upper()):
        return _fitting(s_parameter(*(int(port) for port in found.groups() if port)), ports)
    if not (found := _KEYSIGHT_WAVES.fullmatch(text)):
        raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"unknown parameter {text}")
    above, below, source = found[1], found[2], int(found[3] or 1)
    label = f"{above}/{below}_{source}" if below else f"{above}_{source}"
    denominator = _receiver(below) if below else None
    return _fitting(Parameter(_receiver(above), denominator, source, False, label), ports)


def parse_s_parameter(text: str, ports: int) -> Parameter:
    """An S-parameter, and nothing else."""
    if not _S_PARAMETER.fullmatch(text.upper()):
        raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"{text} is not an S-parameter")
    return parse_parameter(text, ports)


def parse_rohde_schwarz(text: str, ports: int) -> Parameter:
    """A parameter in Rohde & Schwarz's notation: "S21", "S0201", "B2/A1" or "A2D1/B2D1"."""
    label = text.upper()
    if found := re.fullmatch(r"S0(\d)0(\d)", label):
        label = f"S{found[1]}{found[2]}"
    if not (found := _ROHDE_SCHWARZ_WAVES.fullmatch(label)):
        return parse_s_parameter(label, ports)
    above = (found[1].lower(), int(found[2]))
    below = (found[4].lower(), int(found[5])) if found[4] else None
    sources = {int(port) for port in (found[3], found[6]) if port}
    if len(sources) > 1:
        raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"{text} names two driving ports")
    wave, port = below or above
    source = sources.pop() if sources else port if wave == "a" else 1
    return _fitting(Parameter(above, below, source, False, label), ports)


def _receiver(name: str) -> tuple[str, int]:
    """A to D are the test receivers of ports 1 to 4, and R1 to R4 their references."""
    if len(name) == 1:
        return "b", "ABCD".index(name.upper()) + 1
    return "b" if name[0] == "b" else "a", int(name[1:])


def _fitting(parameter: Parameter, ports: int) -> Parameter:
    below = parameter.denominator or parameter.numerator
    if not all(1 <= port <= ports for port in (parameter.numerator[1], below[1], parameter.source)):
        detail = f"{parameter.label}: the analyzer has {ports} port(s)"
        raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, detail)
    return parameter
