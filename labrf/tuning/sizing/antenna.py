"""The antenna at the frequencies that a tuner is to work at, refused where none could."""

import warnings

import numpy as np
import skrf
from numpy.typing import ArrayLike

from labrf.errors import InputError, LabrfWarning, NotPassiveError
from labrf.network.algebra import renormalize
from labrf.network.arrays import ComplexArray
from labrf.network.sampling import resample
from labrf.network.units import format_frequency
from labrf.tuning.nodal import cayley

# A calibration error can lift a nearly lossless antenna this far above total reflection.
_CLEARLY_ACTIVE = 1.05


def tunable(antenna: skrf.Network, frequency_hz: ArrayLike) -> skrf.Network:
    """The antenna at these frequencies, on 50 ohm."""
    if not (lowest_hz := np.min(np.asarray(frequency_hz))) > 0:
        raise InputError(
            f"no tuner of windings and capacitors works at {lowest_hz:g} Hz; "
            "choose a frequency above 0 Hz"
        )
    sampled = resample(renormalize(antenna), frequency_hz)

    def place(point: np.intp) -> str:
        return f"{antenna.name or 'the antenna'} at {format_frequency(sampled.f[point])}"

    if (broken := ~np.isfinite(sampled.s).all(axis=(1, 2))).any():
        raise InputError(
            f"{place(broken.argmax())} has values that are not finite; measure it again"
        )
    singular = np.linalg.svd(sampled.s, compute_uv=False)
    if (lossless := np.all(np.abs(singular - 1) <= 1e-9, axis=1)).any():
        raise InputError(
            f"{place(lossless.argmax())} absorbs no power, like an open or a short, so there is "
            "nothing to match; check its connection, or choose another frequency"
        )
    reflection = singular.max()
    excess = (
        f"{place(singular[:, 0].argmax())} gives back more than it is sent "
        f"(a reflection of {reflection:.4f})"
    )
    if reflection > _CLEARLY_ACTIVE:
        raise NotPassiveError(f"{excess}; check its calibration, or choose another frequency")
    if reflection > 1 + 1e-9:
        message = f"{excess}, so the tuner will match its own losses and the gain has no meaning"
        warnings.warn(message, LabrfWarning, stacklevel=3)
    return sampled


def reciprocal_y(antenna: skrf.Network) -> ComplexArray:
    """The normalised admittance of an antenna's reciprocal part: all that a tuner can match."""
    return cayley((antenna.s + antenna.s.mT) / 2)
