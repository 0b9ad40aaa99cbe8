"""Foster's form of a lossless two-port, which exists whatever its transmission zeros are.

Each pole of the impedance matrix has a residue of rank one. It is thus one inductor, capacitor or
tank, which an ideal transformer puts in series with both the source's loop and the load's.
"""

from dataclasses import replace
from decimal import Decimal
from itertools import count, pairwise

import numpy as np
from numpy.polynomial import polynomial

from labrf.matching.circuit import GROUND, Circuit, Element
from labrf.matching.convex.exact import Exact, expanded, mirrored, real_roots
from labrf.matching.convex.polynomials import Factored

_EXTREME_RATIO = 300


def _sections(top: Exact, bottom: Exact, zeros: Factored) -> list[tuple[list[Element], float]]:
    """The parts of each pole and its ratio, so that 1 ohm at the source shows top / bottom."""
    # Without gyrators, S21 must be even. So zeros off the axis get their mirror images, which
    # leaves the impedance as it is (Darlington's surplus factor).
    surplus = expanded(Factored(1.0, zeros.roots[zeros.roots.real != 0]))
    top, bottom = np.convolve(top, surplus), np.convolve(bottom, surplus)
    through = np.convolve(expanded(zeros), mirrored(surplus))
    through = through * abs(top[0] * bottom[0]).sqrt() / through[0]
    # z22 = own(x) / (s below(x)), and z12 = mutual(x) / (s below(x)).
    own, mutual, below = (mirrored(part) for part in (top[::2], through[::2], bottom[1::2]))
    slope = below[1:] * np.array([Decimal(n) for n in range(1, len(below))], dtype=object)
    sections = [
        ([Element("C", float(below[0] / own[0]))], float(mutual[0] / own[0])),
        ([Element("L", float(-own[-1] / below[-1]))], float(mutual[-1] / own[-1])),
    ]
    for x in real_roots(below):
        here, coupled, rise = (polynomial.polyval(x, p) for p in (own, mutual, slope))
        residue = here / (x * rise)
        tank = [Element("L", float(residue / x)), Element("C", float(1 / residue))]
        sections.append((tank, float(coupled / here)))
    return sections


def raised(part: Element, factor: float) -> Element:
    """With its impedance multiplied."""
    return replace(part, value=part.value * factor ** (1 if part.kind == "L" else -1))


def _wired(sections: list[tuple[list[Element], float]], after: Circuit, most: float) -> Circuit:
    """A section whose ratio is beyond `most`, or its inverse, stands in one loop alone."""
    free = count(1 + max([1, *(node for part in after.elements for node in part.nodes)]))
    source_node = near = next(free)
    far, elements = after.source_nodes[0], []
    for parts, ratio in sections:
        primary = (near, near := next(free)) if abs(ratio) >= 1 / most else ()
        secondary = (far, far := next(free)) if abs(ratio) <= most else ()
        if primary and secondary:
            nodes = (*(primary if ratio > 0 else primary[::-1]), *secondary)
            elements.append(Element("transformer", abs(ratio), nodes=nodes))
        # On the side of the higher impedance, the parts keep ordinary values.
        across, factor = (primary, ratio**2) if abs(ratio) > 1 else (secondary, 1.0)
        elements += [replace(raised(part, factor), nodes=across) for part in parts]
    # Both loops end at ground. The other nodes are numbered without gaps.
    kept = [node for node in range(1, next(free)) if node not in (near, far)]
    number = {GROUND: GROUND, near: GROUND, far: GROUND} | {n: i for i, n in enumerate(kept, 1)}
    placed = (
        replace(part, nodes=tuple(number[node] for node in part.nodes))
        for part in (*elements, *after.elements)
    )
    return Circuit(tuple(placed), (number[source_node],), (number[after.load_nodes[0]],))


def fosters(
    top: Exact, bottom: Exact, zeros: Factored, source: float, after: Circuit
) -> list[Circuit]:
    """The two-port with these transmission zeros, none at 0 or infinity, before a ladder.

    The last is exact; those before it leave out transformers of extreme ratio.
    """
    step = float(np.sqrt(source))
    sections = [(parts, ratio * step) for parts, ratio in _sections(top, bottom, zeros)]
    extremes = sorted(max(abs(ratio), 1 / abs(ratio)) for _, ratio in sections)
    limits = [1.001 * low for low, high in pairwise(extremes) if high > _EXTREME_RATIO]
    return [_wired(sections, after, most) for most in (*limits, np.inf)]
