"""Array types, and helpers for stacks of matrices shaped (frequency, port, port)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IntArray = NDArray[np.int64]
BoolArray = NDArray[np.bool_]

# Below any instrument's noise, and keeps an exact zero finite in decibels.
_SMALLEST_POWER = 1e-30


def adjoint(matrices: ComplexArray) -> ComplexArray:
    return matrices.mT.conj()


def diagonal(values: NDArray[Any]) -> ComplexArray:
    """Diagonal matrices (..., N, N) from their diagonals (..., N)."""
    return values[..., None] * np.eye(values.shape[-1], dtype=complex)


def right_divide(numerator: ComplexArray, denominator: ComplexArray) -> ComplexArray:
    """`numerator @ inv(denominator)`, without forming the inverse."""
    return np.linalg.solve(denominator.mT, numerator.mT).mT.astype(complex, copy=False)


def worst_reflection(s: ComplexArray) -> FloatArray:
    """The largest reflection over all excitations: the largest singular value of each matrix."""
    if s.shape[-2:] == (1, 1):
        return np.abs(s[..., 0, 0])
    if s.shape[-2:] == (2, 2):
        # LAPACK takes longer to be called than this takes to compute.
        first, second = np.moveaxis((s.real**2 + s.imag**2).sum(axis=-2), -1, 0)
        shared = np.abs((s[..., 0].conj() * s[..., 1]).sum(axis=-1))
        return np.sqrt((first + second) / 2 + np.hypot((first - second) / 2, shared))
    # Squaring blurs only the small singular values, and is quicker than finding them all.
    return np.sqrt(np.linalg.eigvalsh(adjoint(s) @ s)[..., -1], dtype=float)


def power_db(ratio: ArrayLike) -> FloatArray:
    """A power ratio in decibels, floored at -300 dB. NaN stays NaN."""
    return 10 * np.log10(np.maximum(ratio, _SMALLEST_POWER))


def amplitude_db(ratio: ArrayLike) -> FloatArray:
    """The magnitude of a wave ratio in decibels, floored at -300 dB."""
    return power_db(np.abs(ratio) ** 2)
