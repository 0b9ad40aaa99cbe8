"""Tuners built of varactor diodes, with the errors of real parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.device import (
    Device,
    FloatArray,
    require_non_negative,
    require_positive,
)
from labrf_simulators.physics.netlist import Branch, Capacitor, Netlist, Windings
from labrf_simulators.physics.tuner import pi_frame

# Standard deviations of the logarithms of the part errors.
_CAPACITANCE_ERROR = 0.05
_POTENTIAL_ERROR = 0.03
_RESISTANCE_ERROR = 0.2
_INDUCTANCE_ERROR = 0.1


@dataclass(frozen=True)
class Varactor:
    """C(V) = cj0_f / (1 + V / vj_v)**m + cp_f at a reverse bias V, in series with Rs and Ls."""

    name: str
    cj0_f: float
    vj_v: float
    m: float
    cp_f: float
    rs_ohm: float
    ls_h: float
    rating_v: float
    current_rating_a: float = 0.02

    def __post_init__(self) -> None:
        require_positive(cj0_f=self.cj0_f, vj_v=self.vj_v, m=self.m, rating_v=self.rating_v)
        require_positive(current_rating_a=self.current_rating_a)
        require_non_negative(cp_f=self.cp_f, rs_ohm=self.rs_ohm, ls_h=self.ls_h)

    def between(self, nodes: Branch, bias_v: float) -> Capacitor:
        capacitance_f = self.cj0_f / (1 + bias_v / self.vj_v) ** self.m + self.cp_f
        return Capacitor(nodes, capacitance_f, np.inf, self.rs_ohm, self.ls_h)


@dataclass(frozen=True)
class VaractorTuner:
    """A 2N-port that depends on its biases, which arrive through perfect bias tees."""

    ports: int
    varactors: Sequence[Varactor]
    places: Sequence[Branch]
    windings: Windings

    def at(self, biases_v: Sequence[float]) -> Device:
        parts = zip(self.varactors, self.places, biases_v, strict=True)
        capacitors = [diode.between(nodes, bias_v) for diode, nodes, bias_v in parts]
        return Netlist(self.ports, capacitors, self.windings)


def varactor_tuner(
    inductance_h: ArrayLike,
    winding_q: float,
    varactors: Sequence[Varactor],
    *,
    seed: int,
    ideal: bool = False,
) -> VaractorTuner:
    """The network of `pi_tuner`, with a varactor in the place of each capacitor."""
    frame = pi_frame(inductance_h, winding_q, len(varactors), 4, seed, ideal)
    built = [_build(*pair) for pair in zip(varactors, frame.deviates, strict=True)]
    return VaractorTuner(frame.ports, built, frame.places, frame.windings)


def _build(nominal: Varactor, deviates: FloatArray) -> Varactor:
    return replace(
        nominal,
        cj0_f=nominal.cj0_f * np.exp(_CAPACITANCE_ERROR * deviates[0]),
        vj_v=nominal.vj_v * np.exp(_POTENTIAL_ERROR * deviates[1]),
        rs_ohm=nominal.rs_ohm * np.exp(_RESISTANCE_ERROR * deviates[2]),
        ls_h=nominal.ls_h * np.exp(_INDUCTANCE_ERROR * deviates[3]),
    )
