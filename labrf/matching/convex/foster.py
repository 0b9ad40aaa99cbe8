"""Foster's form of a lossless two-port, which exists whatever its transmission zeros are.

Each pole of the impedance matrix has a residue of rank one. It is thus one inductor, capacitor or
tank in the load's loop, which an ideal transformer couples into the source's loop.
"""

from dataclasses import replace
from decimal import Decimal
from itertools import count

import numpy as np
from numpy.polynomial import polynomial

from labrf.matching.circuit import GROUND, Circuit, Element
from labrf.matching.convex.exact import Exact, expanded, mirrored, real_roots
from labrf.matching.convex.polynomials import Factored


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


def foster(top: Exact, bottom: Exact, zeros: Factored, source: float, after: Circuit) -> Circuit:
    """The two-port with these transmission zeros, none at 0 or infinity, before a ladder."""
    sections = _sections(top, bottom, zeros)
    free = count(1 + max([1, *(node for part in after.elements for node in part.nodes)]))
    primary = [*(next(free) for _ in sections), GROUND]
    secondary = [after.source_nodes[0], *(next(free) for _ in sections[1:]), GROUND]
    elements = []
    for n, (parts, ratio) in enumerate(sections):
        feeding, across = primary[n : n + 2], (secondary[n], secondary[n + 1])
        nodes = (*(feeding if ratio > 0 else feeding[::-1]), *across)
        elements.append(Element("transformer", abs(ratio) * float(np.sqrt(source)), nodes=nodes))
        elements += [replace(part, nodes=across) for part in parts]
    return Circuit((*elements, *after.elements), (primary[0],), after.load_nodes)
