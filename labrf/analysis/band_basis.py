"""Causal test functions that concentrate on a set of bands, and a rule to integrate them."""

import numpy as np

from labrf.network.arrays import ComplexArray, FloatArray
from labrf.network.bands import Bands

_POLES_ALONG = 12
_POLES_AT_EDGE = 7
_EDGE_RATIO = 0.3
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_MOST_PANELS = 96


def basis_size(bands: Bands) -> int:
    return 2 * len(_poles(bands))


def causal_basis(bands: Bands, frequency: FloatArray) -> ComplexArray:
    """Takenaka-Malmquist functions (Q, K) in Kautz's real form, for any unit of frequency.

    They are orthonormal under the integral over all frequencies, of both signs, divided by 2π.
    """
    poles, s = _poles(bands), 1j * frequency[:, None]
    damping, radius = poles.real, np.abs(poles)
    denominator = (s + poles) * (s + poles.conj())
    all_pass = np.cumprod((s - poles) * (s - poles.conj()) / denominator, axis=1)
    before = np.hstack([np.ones_like(s), all_pass[:, :-1]])
    common = np.sqrt(2 * damping) * before / denominator
    return np.hstack([common * (s - radius), common * (s + radius)])


def quadrature(bands: Bands, samples: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Gauss nodes and weights, on panels that shrink towards the edges and follow the samples."""
    nodes, weights = [], []
    for low, high in bands:
        inside = np.count_nonzero((low <= samples) & (samples <= high))
        panels = int(np.clip(inside // len(_NODES), 2 * _POLES_ALONG, _MOST_PANELS))
        near_edge = 0.4 ** np.arange(1, 9) / panels
        cuts = np.unique([*np.linspace(0, 1, panels + 1), *near_edge, *(1 - near_edge)])
        half = (high - low) * np.diff(cuts)[:, None] / 2
        nodes.append((low + (high - low) * cuts[:-1, None] + half * (1 + _NODES)).ravel())
        weights.append((half * _WEIGHTS).ravel())
    return np.concatenate(nodes), np.concatenate(weights)


def _poles(bands: Bands) -> ComplexArray:
    """Distance from the axis + j frequency. Each stands for its mirror image too."""
    poles: list[complex] = []
    for low, high in bands:
        width = high - low
        along = low + width * (np.arange(_POLES_ALONG) + 0.5) / _POLES_ALONG
        near = width * _EDGE_RATIO ** np.arange(1, _POLES_AT_EDGE + 1)
        centre = 0.5j * (low + high)
        poles += [*(width / _POLES_ALONG + 1j * along), *(near + 1j * low), *(near + 1j * high)]
        poles += [width + centre, 4 * width + centre]
    return np.array([*poles, bands[-1][1] * (1 + 0.5j)])
