"""What matched lines tell about two error boxes, with no need of their lengths.

In cascade matrices line i reads as A diag(λi, 1/λi) B. So Mi Mj⁻¹ − Mj Mi⁻¹ is
dij A diag(1, −1) A⁻¹, where dij = λi/λj − λj/λi. Summing all pairs with weights conj(dij) gives the
one eigenproblem of Hatab, Gadringer and Bösch (2022) that is least sensitive to noise.
"""

from dataclasses import dataclass

import numpy as np

from labrf.network.arrays import BoolArray, ComplexArray, FloatArray

# The other root inverts the product of the source matches. Between this and its inverse,
# the product does not tell the roots apart by itself.
_CLEARLY_PASSIVE = 0.45
_ROUNDING = 1e-9


@dataclass(frozen=True)
class LineSolution:
    """The boxes are `left` diag(r, 1) and diag(1/r, 1) `right`, (F, 2, 2), for an unknown r.

    `transmission` (L, F) is each line's over the thru's. `separation` (F,) is the largest
    |dij| / 2: the sine of the best phase difference, if the lines have no loss.
    """

    left: ComplexArray
    right: ComplexArray
    transmission: ComplexArray
    separation: FloatArray


def solve_lines(raw: ComplexArray, estimates: ComplexArray) -> LineSolution:
    """From sweeps (L, F, 2, 2) with the thru first, and estimates of `transmission`."""
    measured = _cascade_matrix(raw)
    inverse = _inverse(measured)
    i, j = np.triu_indices(len(raw), 1)
    from_left = _traceless(measured[i] @ inverse[j] - measured[j] @ inverse[i])
    from_right = _traceless(inverse[j] @ measured[i] - inverse[i] @ measured[j])
    size = np.sqrt(np.abs(_half_trace(from_left, from_left)))
    strongest = from_left[size.argmax(axis=0), np.arange(raw.shape[1])]
    weights = _half_trace(from_left, strongest).conj()[..., None, None]
    left_sum, right_sum = (weights * from_left).sum(axis=0), (weights * from_right).sum(axis=0)
    eigenvalue = np.sqrt(_half_trace(left_sum, left_sum))
    solvable = size.max(axis=0) > _ROUNDING
    left = _eigenvectors(left_sum, eigenvalue, solvable)
    right = _eigenvectors(right_sum.mT, eigenvalue, solvable).mT

    lines = np.diagonal(_inverse(left) @ measured @ _inverse(right), axis1=2, axis2=3)
    right = lines[0, :, :, None] * right
    lines = lines / lines[0]
    swap = _is_other_root(left, right, lines, estimates)
    left[swap], right[swap] = left[swap, :, ::-1], right[swap, ::-1]
    transmission = np.where(swap, lines[..., 1], lines[..., 0])
    return LineSolution(left, right, transmission, size.max(axis=0) / 2)


def _is_other_root(
    left: ComplexArray, right: ComplexArray, lines: ComplexArray, estimates: ComplexArray
) -> BoolArray:
    """Where the eigenvectors are in the wrong order.

    Passive ports have source matches below 1, and the wrong order inverts their product. Only for
    ports that reflect nearly everything do the lines' loss, or else their estimates, decide.
    """
    product, unity = abs(left[:, 1, 0] * right[:, 0, 1]), abs(left[:, 1, 1] * right[:, 1, 1])
    swap = product > unity
    clear = np.minimum(product, unity) < _CLEARLY_PASSIVE * np.maximum(product, unity)
    forward, backward = lines[..., 0], lines[..., 1]
    noise = np.abs(forward * backward - 1).sum(axis=0).mean() + _ROUNDING
    gain = np.log(np.abs(forward / backward)).sum(axis=0)
    misfit = (np.abs(forward - estimates) - np.abs(backward - estimates)).sum(axis=0)
    has_estimate = np.abs(estimates - 1).max(axis=0) > _ROUNDING
    for vote, usable in ((misfit > 0, has_estimate), (gain > 0, np.abs(gain) > 10 * noise)):
        checked = clear & usable
        if np.sum(checked & (vote != swap)) <= 0.1 * checked.sum():
            swap = np.where(usable & ~clear, vote, swap)
    return swap


def _cascade_matrix(s: ComplexArray) -> ComplexArray:
    """T, where (b1, a1) = T (a2, b2)."""
    s11, s12, s21, s22 = s[..., 0, 0], s[..., 0, 1], s[..., 1, 0], s[..., 1, 1]
    return _matrices(s12 * s21 - s11 * s22, s11, -s22, np.ones_like(s11)) / s21[..., None, None]


def _matrices(*entries: ComplexArray) -> ComplexArray:
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, 2, 2)


def _inverse(m: ComplexArray) -> ComplexArray:
    a, b, c, d = m[..., 0, 0], m[..., 0, 1], m[..., 1, 0], m[..., 1, 1]
    return _matrices(d, -b, -c, a) / (a * d - b * c)[..., None, None]


def _traceless(m: ComplexArray) -> ComplexArray:
    return m - (m[..., :1, :1] + m[..., 1:, 1:]) / 2 * np.eye(2)


def _half_trace(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    return (first * second.mT).sum(axis=(-2, -1)) / 2


def _eigenvectors(m: ComplexArray, eigenvalue: ComplexArray, solvable: BoolArray) -> ComplexArray:
    """Unit columns for plus and minus `eigenvalue` of traceless matrices, else the identity.

    Each is the longer column of m ± eigenvalue, so that ideal boxes divide nothing by zero.
    """
    vectors = np.tile(np.eye(2, dtype=complex), (len(m), 1, 1))
    for column, sign in enumerate((1, -1)):
        shifted = (m + sign * eigenvalue[:, None, None] * np.eye(2))[solvable]
        length = np.linalg.norm(shifted, axis=1)
        longer = shifted[np.arange(len(shifted)), :, length.argmax(axis=1)]
        vectors[solvable, :, column] = longer / length.max(axis=1, keepdims=True)
    return vectors
