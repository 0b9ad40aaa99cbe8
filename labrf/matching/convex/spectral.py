"""Spectral factors: the Hurwitz polynomial that has a given magnitude on the axis."""

from decimal import Decimal

import numpy as np
from numpy.polynomial import chebyshev

from labrf.matching.convex.exact import NEGLIGIBLE, Exact, exact, expanded, mirrored, padded, solved
from labrf.matching.convex.polynomials import Factored, Hull, left_roots, roots_of
from labrf.network.arrays import FloatArray


def hurwitz_factor(power: FloatArray, hull: Hull, omega: float) -> Factored:
    """u with u u* = Σ power T_i, kept as a product. Its size is set at `omega`, in a band."""
    monic = Factored(
        1.0, left_roots(hull.middle + hull.half * roots_of(chebyshev.Chebyshev(power)))
    )
    wanted = chebyshev.chebval((omega**2 - hull.middle) / hull.half, power)
    return monic.scaled(float(np.sqrt(abs(wanted)) / abs(monic(1j * omega))))


def system_factors(power: FloatArray, r: Factored, hull: Hull) -> tuple[Factored, Factored]:
    """u and q of U_P = u / q (eq. 21), from P = u u* and P + r r* = q q*."""
    passed = np.array([r.gain**2], dtype=complex)
    for root in r.roots:
        passed = chebyshev.chebmul(passed, [hull.middle + root**2, hull.half])
    edge = np.sqrt(hull.middle + hull.half)
    total = chebyshev.chebadd(power, passed.real)
    return hurwitz_factor(power, hull, edge), hurwitz_factor(total, hull, edge)


def feldtkeller(f: Exact, r: Exact) -> Exact:
    """The Hurwitz g with g g* = f f* + r r*, by Wilson's iteration: Newton's method, which
    converges from any Hurwitz start."""
    size = len(f)
    r = padded(r, size)
    wanted = (np.convolve(f, mirrored(f)) + np.convolve(r, mirrored(r)))[::2]
    roots = left_roots(np.roots(mirrored(wanted).astype(float)[::-1]))
    start = Factored(1.0, roots - 1e-3 * np.abs(roots))
    g = expanded(start) * abs(wanted[-1]).sqrt()
    row, column = np.indices((size, size))
    signs = mirrored(exact([2] * size))
    for _ in range(100):
        slope = signs * padded(g, 2 * size)[2 * row - column]
        step = solved(slope, wanted - np.convolve(g, mirrored(g))[::2])
        g = g + step
        if np.abs(step / g).max() < (NEGLIGIBLE * Decimal("1e-30")).sqrt():
            return g
    raise FloatingPointError("the spectral factor did not converge")
