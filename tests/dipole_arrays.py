"""Half-wave dipoles as in Lau et al., with their embedded patterns."""

import numpy as np

from labrf.network.algebra import make_network
from labrf.network.patterns import Patterns
from labrf_simulators import DipoleArray

CENTRE_HZ = 5.2e9
WAVELENGTH_M = 299_792_458 / CENTRE_HZ
F_HZ = CENTRE_HZ * np.linspace(0.8, 1.2, 41)
PHI_DEG = np.arange(0.0, 360, 10)


def model(*x, feeder=None):
    """At these places along x, in wavelengths."""
    places = [(each * WAVELENGTH_M, 0) for each in x]
    return DipoleArray(places, WAVELENGTH_M / 2, WAVELENGTH_M / 800, feeder=feeder)


def network_of(array, f_hz=F_HZ):
    return make_network(f_hz, array.s(f_hz))


def patterns_of(array, f_hz, theta_deg=(90.0,)):
    field = array.patterns(f_hz, theta_deg, PHI_DEG)
    return Patterns(np.array(f_hz), np.array(theta_deg), PHI_DEG, np.stack([field, 0 * field], -1))
