"""Tuners built of digitally tunable capacitors, with the errors of real parts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.device import (
    Device,
    FloatArray,
    require_integer,
    require_non_negative,
    require_positive,
)
from labrf_simulators.physics.netlist import GROUND, Branch, Capacitor, Netlist, Windings
from labrf_simulators.physics.seeds import Stream, generator

# Standard deviations of the part errors.
_GAIN_ERROR = 0.05
_OFFSET_ERROR_OF_RANGE = 0.004
_INDUCTANCE_ERROR = 0.03
_LOG_Q_ERROR = 0.2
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


@dataclass(frozen=True)
class _BuiltCapacitor:
    """A capacitor as it really is, and where it sits."""

    nodes: Branch
    at_zero_f: float
    step_f: float
    q: float

    def at(self, code: float) -> Capacitor:
        return Capacitor(self.nodes, max(self.at_zero_f + code * self.step_f, 0.0), self.q)


class Tuner:
    """A 2N-port that depends on its capacitors' codes: radio ports first, then antenna ports.

    Build one with `pi_tuner`. It holds no state; the bench holds the codes.
    """

    def __init__(
        self, ports: int, bits: Sequence[int], parts: Sequence[_BuiltCapacitor], windings: Windings
    ) -> None:
        self.ports = ports
        self.bits = tuple(bits)
        self.mid_scale = tuple(2 ** (width - 1) for width in self.bits)
        self._parts = tuple(parts)
        self._windings = windings

    def at(self, codes: Sequence[float]) -> Device:
        """The circuit with these codes, one for each capacitor."""
        if len(codes) != len(self.bits):
            raise ValueError(f"the tuner takes {len(self.bits)} codes, not {len(codes)}")
        for channel, (code, width) in enumerate(zip(codes, self.bits, strict=True), 1):
            require_integer(f"code {channel}", code, 0, 2**width - 1)
        capacitors = [part.at(code) for part, code in zip(self._parts, codes, strict=True)]
        return Netlist(self.ports, capacitors, self._windings)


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
    return Tuner(frame.ports, [int(nominal.bits) for nominal in capacitors], parts, frame.windings)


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
    spread = 0.0 if ideal else 1.0
    deviates = spread * rng.standard_normal((parts, errors))
    q = winding_q * np.exp(spread * _LOG_Q_ERROR * rng.standard_normal(count))
    wound = _wind(inductance, spread * rng.standard_normal((count, count)))
    windings = Windings(list(zip(radio, antenna, strict=True)), wound, q)
    return PiFrame(2 * count, windings, places, deviates)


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


def _build(nominal: CodedCapacitor, nodes: Branch, deviates: FloatArray) -> _BuiltCapacitor:
    range_f = nominal.max_f - nominal.min_f
    gain = 1 + _GAIN_ERROR * deviates[0]
    return _BuiltCapacitor(
        nodes,
        at_zero_f=gain * nominal.min_f + _OFFSET_ERROR_OF_RANGE * range_f * deviates[1],
        step_f=gain * range_f / (2**nominal.bits - 1),
        q=nominal.q * np.exp(_LOG_Q_ERROR * deviates[2]),
    )


def _wind(nominal_h: FloatArray, deviates: FloatArray) -> FloatArray:
    """The inductances with their errors, which shrink where tight coupling leaves no room."""
    error_h = _INDUCTANCE_ERROR * nominal_h * (np.triu(deviates) + np.triu(deviates, 1).T)
    floor_h = 0.1 * np.linalg.eigvalsh(nominal_h)[0]
    while np.linalg.eigvalsh(nominal_h + error_h)[0] < floor_h:
        error_h /= 2
    return nominal_h + error_h
