"""The search for windings.

A candidate is a set of windings, written as the logarithms of the branches of 50 ohm / ωL: one to
ground at each port and one between every two. They are laid out as the capacitors of one side,
which resonate with them, so positive branches tend to give positive capacitors.
"""

from collections.abc import Callable

import numpy as np

from labrf.network.algebra import SYSTEM_OHM
from labrf.network.arrays import ComplexArray, FloatArray
from labrf.tuning.pi_network import side_incidence

_BROOD, _PARENTS = 48, 6


def inductance_h(candidates: FloatArray, ports: int, frequency_hz: float) -> FloatArray:
    side = side_incidence(ports)
    reactance = np.linalg.inv((side.T * np.exp(candidates)[..., None, :]) @ side)
    return (reactance + reactance.mT) / 2 * SYSTEM_OHM / (2 * np.pi * frequency_hz)


def first_candidates(antenna_y: ComplexArray, q: float) -> FloatArray:
    """A grid over the size of the windings and their coupling, for equal and unequal ports."""
    own = np.diag(antenna_y)
    # A winding must step the conductance down to 1, and leave room for the antenna's capacitance.
    need = np.log(
        np.sqrt(np.abs(own.real) + np.abs(own.imag) / 50 + 1e-4) + np.maximum(own.imag, 0)
    )
    rows, columns = np.triu_indices(len(own), 1)
    unequal = np.concatenate([need, (need[rows] + need[columns]) / 2])
    mutual = np.arange(len(unequal)) >= len(own)
    shapes = [np.full(len(unequal), need.max()), unequal]
    if (least := np.linalg.eigvalsh(antenna_y.real)[0]) < 0:
        # The losses of the tuner must outweigh a negative conductance.
        shapes.append(np.logaddexp(unequal, np.log(-least * q)))
    couplings = np.linspace(-6, 1.5, 9) if len(own) > 1 else [0]
    return np.array(
        [
            shape + size + coupling * mutual
            for shape in shapes
            for size in np.linspace(-1.5, 4, 14)
            for coupling in couplings
        ]
    )


def evolved(
    score: Callable[[FloatArray], FloatArray], candidates: FloatArray, steps: FloatArray
) -> FloatArray:
    """The few best, the best first, after a generation of a seeded evolution for each step."""
    rng, scores = np.random.default_rng(0), score(candidates)
    for step in steps:
        kept = np.argsort(-scores, kind="stable")[:_PARENTS]
        parents = candidates[kept]
        centres = (parents[rng.integers(len(parents), size=_BROOD)] + parents[0]) / 2
        brood = centres + step * rng.normal(size=centres.shape)
        candidates, scores = np.vstack([parents, brood]), np.append(scores[kept], score(brood))
    return candidates[np.argsort(-scores, kind="stable")[:_PARENTS]]
