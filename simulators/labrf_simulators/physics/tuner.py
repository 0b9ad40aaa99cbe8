"""The multidimensional π network of digitally tunable capacitors."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.circuit import Tuner
from labrf_simulators.physics.device import (
    FloatArray,
    require_integer,
    require_non_negative,
    require_positive,
)
from labrf_simulators.physics.elements import (
    GROUND,
    Branch,
    Element,
    Place,
    Windings,
    binary_weights,
)
from labrf_simulators.physics.part_errors import built_coded, built_windings
from labrf_simulators.physics.seeds import Stream, generator

_MOST_BITS = 32


@dataclass(frozen=True)
class CodedCapacitor:
    """A capacitor that is linear in its code: `min_f` at 0, `max_f` at 2**bits - 1."""

    name: str
    min_f: float
    max_f: float
    bits: int
    q: float

    def __post_init__(self) -> None:
        require_non_negative(min_f=self.min_f)
        require_positive(max_f=self.max_f)
        require_integer("bits", self.bits, 1, _MOST_BITS)
        if not self.min_f < self.max_f:
            raise ValueError(f"capacitor {self.name}: max_f must be above min_f")
        if not self.q > 0:
            raise ValueError(f"capacitor {self.name}: q must be positive, not {self.q}")


def pi_tuner(
    inductance_h: ArrayLike,
    winding_q: float,
    capacitors: Sequence[CodedCapacitor],
    *,
    seed: int,
    ideal: bool = False,
) -> Tuner:
    """Broydé and Clavelier's multidimensional π network, for N antennas.

    N coupled windings (N, N) join the radio ports to the antenna ports. The N(N + 1) capacitors
    are listed antenna side first, then radio side; in each side the N to ground, then those
    between ports (1, 2), (1, 3) ... (N - 1, N). `ideal` leaves out the part errors, not the losses.
    """
    frame = pi_frame(inductance_h, winding_q, len(capacitors), 3, seed, ideal)
    parts = [_build(*part) for part in zip(capacitors, frame.places, frame.deviates, strict=True)]
    return Tuner(range(1, frame.ports + 1), parts, frame.windings)


@dataclass(frozen=True)
class PiFrame:
    """A π network without its capacitors: their places, and normal deviates for their errors."""

    ports: int
    windings: Windings
    places: list[Branch]
    deviates: FloatArray


def pi_frame(
    inductance_h: ArrayLike, winding_q: float, parts: int, errors: int, seed: int, ideal: bool
) -> PiFrame:
    """The frame for this many parts, each with this many errors."""
    inductance = _inductance_matrix(inductance_h)
    count = len(inductance)
    if not winding_q > 0:
        raise ValueError(f"winding_q must be positive, not {winding_q}")
    radio, antenna = range(1, count + 1), range(count + 1, 2 * count + 1)
    places = [*_capacitor_places(antenna), *_capacitor_places(radio)]
    if parts != len(places):
        raise ValueError(
            f"a pi tuner with {count} winding(s) has {len(places)} capacitors, not {parts}"
        )
    rng = generator(seed, Stream.TUNER_PARTS)
    deviates = (0.0 if ideal else 1.0) * rng.standard_normal((parts, errors))
    nominal = Windings(
        list(zip(radio, antenna, strict=True)), inductance, np.full(count, winding_q)
    )
    return PiFrame(2 * count, nominal if ideal else built_windings(nominal, rng), places, deviates)


def _inductance_matrix(inductance_h: ArrayLike) -> FloatArray:
    matrix = np.atleast_2d(np.array(inductance_h, dtype=float))
    if matrix.shape != (len(matrix), len(matrix)) or not np.all(np.isfinite(matrix)):
        raise ValueError("inductance_h must be a square matrix of finite values")
    if np.abs(matrix - matrix.T).max() > 1e-9 * np.abs(matrix).max():
        raise ValueError("inductance_h must be symmetric")
    if np.linalg.eigvalsh(matrix)[0] <= 0:
        raise ValueError("inductance_h must be positive definite; reduce the mutual inductances")
    return matrix


def _capacitor_places(side: range) -> list[Branch]:
    return [*((node, GROUND) for node in side), *combinations(side, 2)]


def _build(nominal: CodedCapacitor, nodes: Branch, deviates: FloatArray) -> Element:
    step_f = (nominal.max_f - nominal.min_f) / (2**nominal.bits - 1)
    weights = binary_weights(step_f, nominal.bits)
    drawn = Element(nominal.name, "C", [Place(nodes)], nominal.min_f, weights=weights, q=nominal.q)
    return built_coded(drawn, deviates)
