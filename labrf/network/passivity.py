"""Noticing a result that gives out power."""

import warnings

import numpy as np
import skrf

from labrf.errors import LabrfWarning
from labrf.network.algebra import renormalize
from labrf.network.arrays import worst_reflection
from labrf.network.peak_gain import is_contraction
from labrf.network.sampling import where

# A good calibration leaves a lossless device within this of a gain of one.
_RESIDUAL = 0.02


def warn_if_active(network: skrf.Network, likely_cause: str) -> None:
    s = renormalize(network).s
    if np.any(active := ~is_contraction(s / (1 + _RESIDUAL))):
        gain = worst_reflection(s[active])
        warnings.warn(
            f"the result is not passive {where(active, network.f)}: it gives out up to "
            f"{20 * np.log10(gain.max()):.2f} dB more than it takes in. Unless the device "
            f"amplifies, {likely_cause}",
            LabrfWarning,
            stacklevel=3,
        )
