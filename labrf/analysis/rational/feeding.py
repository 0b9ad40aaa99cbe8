"""What given ways of feeding a load achieve: a fixed beamformer, or any matching network."""

import numpy as np
import skrf
from numpy.typing import ArrayLike

from labrf.errors import InputError
from labrf.network.algebra import make_network, renormalize
from labrf.network.arrays import FloatArray
from labrf.network.sampling import resample

EVEN = (1.0, 1.0)
ODD = (1.0, -1.0)


def mode_network(network: skrf.Network, weights: ArrayLike) -> skrf.Network:
    """The one-port seen through a beamformer that sends these waves (N,) to the ports: vᵀ S v.

    Where v is a real eigenvector of S, as `EVEN` and `ODD` are for a symmetric pair, this is the
    mode's own reflection (Nie and Hochwald, section III-B). Otherwise the beamformer absorbs what
    returns in other modes, and the bound is on the power that it and the loads accept together.
    """
    v = np.asarray(weights, dtype=complex)
    if v.shape != (network.nports,) or not 0 < np.linalg.norm(v) < np.inf:
        raise InputError(f"a mode of this load needs {network.nports} weights, not all zero")
    v = v / np.linalg.norm(v)
    # A phase common to all the ports is no part of a mode.
    largest = v[np.argmax(np.abs(v))]
    v = v * abs(largest) / largest
    z0_ohm = float(np.median(np.abs(network.z0)))
    reflection = v @ renormalize(network, z0_ohm).s @ v
    return make_network(network.f, reflection[:, None, None], z0_ohm, network.name)


def power_loss_ratio(matching: skrf.Network, load: skrf.Network) -> FloatArray:
    """r (F,) at the matching network's frequencies (Nie and Hochwald, appendix A).

    r² is the share of the power of M equal, uncorrelated sources that is reflected or lost in the
    network. Its first M ports face the sources, whose impedances are those ports' references
    (which must be real), and the rest face the load.
    """
    sources = matching.nports - load.nports
    if sources < 1:
        raise InputError(
            f"a {matching.nports}-port cannot feed {load.nports} loads: it needs a port for each "
            "of them, after those for the sources"
        )
    if np.any(matching.z0[:, :sources].imag != 0):
        raise InputError("the sources' ports have complex references; renormalise to real ones")
    z0_ohm = np.abs(matching.z0)
    s = renormalize(matching, z0_ohm).s
    s_load = renormalize(resample(load, matching.f), z0_ohm[:, sources:]).s
    round_trip = np.eye(load.nports) - s[:, sources:, sources:] @ s_load
    incident = np.linalg.solve(round_trip, s[:, sources:, :sources])
    delivered = np.sum(np.abs(incident) ** 2 - np.abs(s_load @ incident) ** 2, axis=(1, 2))
    return np.sqrt(np.maximum(1 - delivered / sources, 0))
