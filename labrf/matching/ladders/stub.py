"""A line to the load, with an open stub across its input (Lau et al., section III)."""

import numpy as np
from scipy.ndimage import minimum_filter
from scipy.optimize import minimize

from labrf.errors import InputError
from labrf.matching.circuit import Circuit, Element, ladder
from labrf.matching.ladders.search import require_matchable
from labrf.matching.ladders.thinning import missed, thinned
from labrf.matching.problem import Problem
from labrf.network.algebra import SYSTEM_OHM
from labrf.network.arrays import FloatArray, IntArray

_MAP_STEPS, _POLISHED, _ROUNDS = 120, 8, 6
# Reflections within 0.01 dB are equal, as are all below -100 dB.
_EQUAL, _PERFECT = 1.0023, 1e-10
# In radians at the centre. A simulator needs a positive delay.
_SHORTEST = 1e-9


def line_and_stub(problem: Problem, line_ohm: float = SYSTEM_OHM) -> Circuit:
    """The lengths with the lowest worst reflection, and of equal ones the shortest.

    Each is up to half a wavelength at the centre; for several bands, a wavelength in the lowest.
    """
    require_matchable(problem)
    if not 0 < line_ohm < np.inf:
        raise InputError(f"a line needs a positive impedance, not {line_ohm:g} ohm")
    load, centre_hz = problem.designed_for, problem.centre_hz
    w, source = load.f / centre_hz, problem.source_ohm / line_ohm
    voltage, current = 1 + load.s[:, 0, 0], (1 - load.s[:, 0, 0]) * line_ohm / SYSTEM_OHM
    absorbed = np.maximum((voltage * current.conj()).real, 1e-12)

    def mismatch(angles: FloatArray, at: IntArray | slice) -> FloatArray:
        """|S11/S21|² (..., F), for the stub's and the line's angles (2, ...) at the centre."""
        stub, line = angles[..., None] * w[at]
        v = voltage[at] * np.cos(line) + 1j * current[at] * np.sin(line)
        i = current[at] * np.cos(line) + 1j * (voltage[at] * np.sin(line) + v * np.tan(stub))
        return np.abs(v - source.conjugate() * i) ** 2 / (4 * source.real * absorbed[at]) + 1e-30

    def polished(angles: FloatArray, points: IntArray) -> FloatArray:
        for _ in range(_ROUNDS):
            if mismatch(angles, points).max() < _PERFECT:
                break
            angles = minimize(
                lambda x, at: np.log(mismatch(x, at).max()),
                angles,
                args=(points,),
                method="Nelder-Mead",
                bounds=[(_SHORTEST, longest)] * 2,
                options={"xatol": 1e-8, "fatol": 1e-7, "maxfev": 400},
            ).x
            added = missed(mismatch(angles, slice(None)), points)
            if not len(added):
                break
            points = np.union1d(points, added)
        return angles

    lowest_hz = max(float(np.mean(problem.bands[0])), centre_hz / 3)
    longest = np.pi if len(problem.bands) == 1 else 2 * np.pi * centre_hz / lowest_hz
    points = thinned(problem, 21)
    axis = np.linspace(_SHORTEST, longest, int(_MAP_STEPS * longest / np.pi))
    lattice = np.array(np.meshgrid(axis, axis))
    worst = np.array([mismatch(row, points).max(axis=-1) for row in lattice.swapaxes(0, 1)])
    is_dip = worst == minimum_filter(worst, size=3, mode="nearest")
    starts = list(lattice[:, is_dip].T[np.argsort(worst[is_dip], kind="stable")[:_POLISHED]])
    middle = int(np.abs(w - 1).argmin())
    exact = _exact(complex(voltage[middle]), complex(current[middle]), source)
    starts += [np.clip(angles / max(w[middle], 1e-9), _SHORTEST, longest) for angles in exact]
    found = [polished(start, points) for start in starts]
    scores = np.array([mismatch(angles, slice(None)).max() for angles in found])
    equals = np.flatnonzero(scores <= max(scores.min() * _EQUAL, _PERFECT))
    stub_s, line_s = min((found[k] for k in equals), key=np.sum) / (2 * np.pi * centre_hz)
    return ladder(
        [
            Element("line", float(stub_s), "shunt", line_ohm=line_ohm),
            Element("line", float(line_s), "series", line_ohm=line_ohm),
        ]
    )


def _exact(voltage: complex, current: complex, source: complex) -> list[FloatArray]:
    """The line turns the load to the source's conductance, and the stub cancels the rest."""
    reflection, wanted = (voltage - current) / (voltage + current), (1 / source).conjugate()
    radius = float(np.clip(abs(reflection), 1e-15, 1 - 1e-15))
    cosine = ((1 - radius**2) / wanted.real - 1 - radius**2) / (2 * radius)
    pairs = []
    for phase in np.array([1, -1]) * np.arccos(np.clip(cosine, -1, 1)):
        turned = radius * np.exp(1j * phase)
        stub = np.arctan((wanted - (1 - turned) / (1 + turned)).imag)
        pairs.append(np.array([stub, (np.angle(reflection) - phase) / 2]) % np.pi)
    return pairs
