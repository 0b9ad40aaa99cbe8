"""Tuners built of varactor diodes, with the errors of real parts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.circuit import Tuner
from labrf_simulators.physics.device import (
    FloatArray,
    require_non_negative,
    require_positive,
)
from labrf_simulators.physics.elements import Branch, Diode, Element, Place
from labrf_simulators.physics.part_errors import GAIN_ERROR, LEAD_ERROR, LOSS_ERROR, POTENTIAL_ERROR
from labrf_simulators.physics.tuner import pi_frame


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

    def capacitance_f(self, bias_v: FloatArray) -> FloatArray:
        return self.cj0_f / (1 + bias_v / self.vj_v) ** self.m + self.cp_f

    def between(self, nodes: Branch) -> Element:
        diode = Diode(self.capacitance_f, self.rating_v, self.current_rating_a)
        return Element(
            self.name, "C", [Place(nodes)], diode=diode, series_ohm=self.rs_ohm, series_h=self.ls_h
        )


def tabulated_curve(
    bias_v: Sequence[float], capacitance_f: Sequence[float]
) -> Callable[[FloatArray], FloatArray]:
    """A monotone cubic through log C, and level beyond the table's ends."""
    from scipy.interpolate import PchipInterpolator

    logarithm = PchipInterpolator(bias_v, np.log(capacitance_f))
    return lambda volts: np.exp(logarithm(np.clip(volts, bias_v[0], bias_v[-1])))


def varactor_tuner(
    inductance_h: ArrayLike,
    winding_q: float,
    varactors: Sequence[Varactor],
    *,
    seed: int,
    ideal: bool = False,
) -> Tuner:
    """The network of `pi_tuner`, with a varactor in the place of each capacitor."""
    frame = pi_frame(inductance_h, winding_q, len(varactors), 4, seed, ideal)
    built = [_build(*pair) for pair in zip(varactors, frame.deviates, strict=True)]
    parts = [diode.between(nodes) for diode, nodes in zip(built, frame.places, strict=True)]
    return Tuner(range(1, frame.ports + 1), parts, frame.windings)


def _build(nominal: Varactor, deviates: FloatArray) -> Varactor:
    return replace(
        nominal,
        cj0_f=nominal.cj0_f * np.exp(GAIN_ERROR * deviates[0]),
        vj_v=nominal.vj_v * np.exp(POTENTIAL_ERROR * deviates[1]),
        rs_ohm=nominal.rs_ohm * np.exp(LOSS_ERROR * deviates[2]),
        ls_h=nominal.ls_h * np.exp(LEAD_ERROR * deviates[3]),
    )
