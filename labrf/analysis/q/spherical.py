"""The least Q of a lossless antenna that radiates one spherical mode (Yaghjian, section V).

`ka` is the wavenumber times the radius of the enclosing sphere, and `order` is n: 1 for dipoles.
"""

import math
from typing import Literal

from scipy.special import spherical_jn, spherical_yn

from labrf.errors import InputError

Mode = Literal["TM", "TE"]

MOST_ORDER = 200
_LARGEST_HANKEL = 1e140


def mode_impedance(ka: float, order: int = 1, mode: Mode = "TM") -> tuple[complex, complex]:
    """The wave impedance over that of free space (eq. 40, 43), and its slope against ka."""
    if not (0 < ka < math.inf and order in range(1, MOST_ORDER + 1) and mode in ("TM", "TE")):
        raise InputError(
            f"there is no {mode} mode of order {order} at ka = {ka:g}; choose TM or TE, a "
            f"positive size and an order from 1 to {MOST_ORDER}"
        )
    hankel, below = (complex(spherical_jn(n, ka), -spherical_yn(n, ka)) for n in (order, order - 1))
    if not abs(hankel) * max(1, order / ka) < _LARGEST_HANKEL:
        raise InputError(
            f"at ka = {ka:g} the Q of order {order} is too large to compute; choose a lower "
            "order or a larger size"
        )
    # From the Wronskian: the real part of the ratio would be lost beside the reactance.
    resistance = 1 / abs(ka * hankel) ** 2
    reactance = (below / hankel).real - order / ka
    z = complex(resistance, reactance)
    slope = 1j * (order * (order + 1) / ka**2 - 1 + z * z)
    return (z, slope) if mode == "TM" else (1 / z, -slope / (z * z))


def revised_q(ka: float, order: int = 1, mode: Mode = "TM") -> float:
    """Of a series-tuned TM or TE mode (eq. 41, 45)."""
    z, slope = mode_impedance(ka, order, mode)
    return abs(ka * slope + 1j * abs(z.imag)) / (2 * z.real)


def self_tuned_q(ka: float, order: int = 1) -> complex:
    """Complex Q of a TM and a TE mode that tune each other (eq. 50a). Its size is the limit."""
    z, slope = mode_impedance(ka, order)
    # The paper's (1 + gamma) / 2 is jX / Z.
    return ka * z.imag / z * slope / (2 * z.real)


def fante_q(ka: float, order: int = 1) -> float:
    """Fante's Q, which counts both the electric and the magnetic energy (eq. 57b, 60)."""
    z, slope = mode_impedance(ka, order)
    return ka * slope.imag / z.real + 2 * ka * (1 - z.real)


def chu_q(ka: float, order: int = 1) -> float:
    """The limit of Chu, and of Collin and Rothschild (eq. 39 for dipoles)."""
    z, _ = mode_impedance(ka, order)
    return (fante_q(ka, order) - z.imag / z.real) / 2


def thal_q(ka: float, order: int = 1, mode: Mode = "TM") -> float:
    """Chu's Q plus the energy inside a sphere of air with electric currents on it (Thal).

    NaN above ka = n + 1/2, where the sphere nears a resonance of its own.
    """
    z, _ = mode_impedance(ka, order, mode)
    if ka > order + 0.5:
        return math.nan
    below, middle, above = (float(spherical_jn(order + step, ka)) for step in (-1, 0, 1))
    log_slope = below / middle - order / ka
    inside = log_slope + ka / 2 * (1 - (below / middle) * (above / middle))
    # The tangential electric field is continuous through the currents.
    scale = abs(z) ** 2 / z.real / (log_slope**2 if mode == "TM" else 1)
    return chu_q(ka, order) + scale * inside
