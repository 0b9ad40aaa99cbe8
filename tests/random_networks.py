"""Seeded random networks for property tests."""

import numpy as np


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def passive_s(rng, points, ports, reciprocal=False, largest=0.9):
    """S (points, ports, ports) whose largest singular value is `largest` at every point."""
    s = gaussian(rng, points, ports, ports)
    if reciprocal:
        s = s + s.mT
    return largest * s / np.linalg.norm(s, 2, axis=(1, 2), keepdims=True)
