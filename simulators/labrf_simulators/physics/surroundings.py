"""What happens to an antenna in use: a hand, a broken connector, another antenna."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.device import ComplexArray, Device, require_non_negative
from labrf_simulators.physics.seeds import Stream, generator
from labrf_simulators.physics.waves import solve, terminate

Break = Literal["open", "short"]


def random_hand(ports: int, strength: float, seed: int, index: int = 0) -> ComplexArray:
    """s (M + jN), where M = AAᵀ and N = B + Bᵀ for Gaussian A and B, each scaled to norm 1.

    On one port M is uniform from 0 to 1, and N from -1 to 1.
    """
    require_non_negative(strength=strength)
    rng = generator(seed, Stream.HAND, index)
    if ports == 1:
        return np.array([[strength * (rng.uniform(0, 1) + 1j * rng.uniform(-1, 1))]])
    first, second = rng.standard_normal((2, ports, ports))
    loss, detuning = (m / np.linalg.norm(m, 2) for m in (first @ first.T, second + second.T))
    return np.asarray(strength * (loss + 1j * detuning), dtype=complex)


@dataclass(frozen=True, eq=False)
class Scene:
    """An antenna whose Z a `hand` H turns into Z + √R H √R, with R = Re Z.

    A `broken` port, counted from 1, is open or shorted for both the antenna and what feeds it.
    """

    antenna: Device
    hand: ComplexArray | None = None
    broken: Mapping[int, Break] = field(default_factory=dict)

    def s(self, frequency_hz: ArrayLike) -> ComplexArray:
        s = self.antenna.s(frequency_hz)
        if self.hand is not None and self.hand.any():
            s = _touched(s, self.hand)
        return _broken(s, self.broken) if self.broken else s


def _touched(s: ComplexArray, hand: ComplexArray) -> ComplexArray:
    identity = np.eye(s.shape[-1])
    z = solve(identity - s, identity + s)
    resistance, modes = np.linalg.eigh((z + z.swapaxes(1, 2)).real / 2)
    root = (modes * np.sqrt(np.maximum(resistance, 0))[:, None, :]) @ modes.swapaxes(1, 2)
    z = z + root @ hand @ root
    return solve(z + identity, z - identity)


def _broken(s: ComplexArray, broken: Mapping[int, Break]) -> ComplexArray:
    cut = np.array(list(broken)) - 1
    whole = np.setdiff1d(np.arange(s.shape[-1]), cut)
    ends = np.diag([1.0 + 0j if how == "open" else -1.0 for how in broken.values()])
    order, seen = np.concatenate([whole, cut]), np.zeros_like(s)
    seen[:, cut[:, None], cut] = ends
    if len(whole):
        seen[:, whole[:, None], whole] = terminate(s[:, order[:, None], order], ends[None])
    return seen
