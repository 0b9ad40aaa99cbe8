"""Polynomials in forms that keep their accuracy over a narrow band."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, polynomial
from numpy.typing import ArrayLike

from labrf.network.arrays import ComplexArray, FloatArray


@dataclass(frozen=True, eq=False)
class Factored:
    """gain Π (s - root), with complex roots in conjugate pairs."""

    gain: float
    roots: ComplexArray

    @classmethod
    def of(cls, coefficients: FloatArray) -> Self:
        kept = polynomial.polytrim(coefficients)
        return cls(float(kept[-1]), roots_of(Polynomial(kept)))

    def __call__(self, s: ArrayLike) -> ComplexArray:
        return self.gain * np.prod(np.asarray(s, dtype=complex)[..., None] - self.roots, axis=-1)

    def __mul__(self, other: "Factored") -> "Factored":
        return Factored(self.gain * other.gain, np.concatenate([self.roots, other.roots]))

    def scaled(self, factor: float) -> "Factored":
        return Factored(self.gain * factor, self.roots)

    @property
    def mirrored(self) -> "Factored":
        """p*(s) = p(-s)."""
        return Factored(self.gain * (-1) ** len(self.roots), -self.roots)

    @property
    def coefficients(self) -> FloatArray:
        return self.gain * polynomial.polyfromroots(self.roots).real.astype(float)

    def log_power(self, omega: FloatArray) -> FloatArray:
        """ln |p(jω)|², which does not overflow."""
        distances = np.abs(1j * omega[:, None] - self.roots) + 1e-300
        return 2 * (np.log(abs(self.gain)) + np.log(distances).sum(axis=1))


def roots_of(p: Polynomial | Chebyshev) -> ComplexArray:
    """Polished by Newton's method, because one huge root blurs the eigenvalues for the rest."""
    roots, slope = p.roots().astype(complex), p.deriv()
    with np.errstate(all="ignore"):
        for _ in range(4):
            step = p(roots) / slope(roots)
            apart = np.abs(roots[:, None] - roots) + np.diag(np.full(len(roots), np.inf))
            is_safe = np.abs(step) < 0.01 * apart.min(axis=1, initial=np.inf)
            roots = np.where(is_safe, roots - step, roots)
    return roots


def left_roots(x_roots: ArrayLike) -> ComplexArray:
    """The roots in s of the Hurwitz factor of a polynomial in x that is positive for x > 0.

    Rounding can split a double positive root in two, or carry a root across 0 or infinity.
    """
    x = np.asarray(x_roots, dtype=complex)
    is_positive = (x.imag == 0) & (x.real > 0)
    omega, roots = list(np.sort(np.sqrt(x[is_positive].real))), list(-np.sqrt(-x[~is_positive]))
    while len(omega) > 1:
        closest = int(np.argmin(np.diff(np.log(omega))))
        low, high = omega.pop(closest), omega.pop(closest)
        middle = complex((low - high) / 2, np.sqrt(low * high))
        roots += [middle, middle.conjugate()]
    return np.array([*roots, *(-each for each in omega)], dtype=complex)


@dataclass(frozen=True)
class Hull:
    """Chebyshev polynomials T_i of y = (x - middle) / half, which spans -1 to 1 over the bands."""

    middle: float
    half: float

    @classmethod
    def of(cls, bands: FloatArray) -> Self:
        low, high = float(bands.min()) ** 2, float(bands.max()) ** 2
        return cls((low + high) / 2, (high - low) / 2)

    def reach(self, omega: FloatArray) -> FloatArray:
        """|y|, but 1 within the hull."""
        return np.maximum(np.abs(omega**2 - self.middle) / self.half, 1.0)

    def tamed(self, omega: FloatArray, degree: int) -> FloatArray:
        """T_i / reach^degree (F, degree + 1), which stays finite at any frequency."""
        reach = self.reach(omega)
        y = (omega**2 - self.middle) / self.half / reach
        columns = [np.ones_like(y), y]
        while len(columns) <= degree:
            columns.append(2 * y * columns[-1] - columns[-2] / reach**2)
        return np.transpose(columns[: degree + 1]) * reach[:, None] ** np.arange(-degree, 1.0)

    def in_s(self, omega: FloatArray, degree: int) -> ComplexArray:
        """T_0, s T_0, T_1, s T_1 ... (F, degree + 1): a basis of real polynomials in s."""
        even = self.tamed(omega, degree // 2) * self.reach(omega)[:, None] ** (degree // 2)
        index = np.arange(degree + 1)
        return np.asarray(even[:, index // 2] * (1j * omega[:, None]) ** (index % 2), dtype=complex)


def cosine_spaced(bands: FloatArray, count: int) -> FloatArray:
    """So many points in each band (B, 2), crowded at its edges as ripples are."""
    share = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
    return (bands[:, :1] + np.diff(bands) * share).ravel()
