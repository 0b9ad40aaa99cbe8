"""Removing known fixtures from a corrected measurement."""

from collections.abc import Mapping

import numpy as np
import skrf

from labrf.errors import InputError
from labrf.network.algebra import SYSTEM_OHM, make_network, renormalize
from labrf.network.arrays import ComplexArray, FloatArray, diagonal, right_divide
from labrf.network.components import thru
from labrf.network.sampling import resample
from labrf.network.units import format_frequency

# A round trip of -200 dB, which no analyzer sees through.
_OPAQUE = 1e-10


def deembed(network: skrf.Network, fixtures: Mapping[int, skrf.Network]) -> skrf.Network:
    """The device behind `fixtures`: two-ports, port 1 to the analyzer, by port counted from 1.

    Fixtures may have other references, and other frequencies if they span the network's. The
    result keeps the network's references if they are real and constant, and otherwise has 50 ohm.
    """
    subject = network.name or "the network"
    if not np.isfinite(network.s).all():
        raise InputError(f"{subject} holds NaN or infinite values; measure it again")
    z0_ohm = network.z0[0].real
    if np.any(network.z0 != z0_ohm):
        z0_ohm = np.full(network.nports, SYSTEM_OHM)
    boxes = np.repeat(thru(len(network.f))[:, None], network.nports, axis=1)
    for port, fixture in fixtures.items():
        if port not in range(1, network.nports + 1):
            raise InputError(
                f"there is a fixture for port {port!r}, but {subject} is a {network.nports}-port; "
                "count its ports from 1"
            )
        boxes[:, port - 1] = _fixture_s(fixture, port, network.f, z0_ohm[port - 1])

    # Column j holds the waves at the device. No transfer matrix is formed, so S may be singular.
    scattered = renormalize(network, z0_ohm).s - diagonal(boxes[..., 0, 0])
    outgoing = scattered / boxes[..., 0, 1, None]
    incoming = diagonal(boxes[..., 1, 0]) + boxes[..., 1, 1, None] * outgoing
    try:
        return make_network(network.f, right_divide(outgoing, incoming), z0_ohm, network.name)
    except np.linalg.LinAlgError:
        raise InputError(
            f"no finite device gives {subject} through these fixtures; check that they are its own"
        ) from None


def _fixture_s(
    fixture: skrf.Network, port: int, frequency_hz: FloatArray, z0_ohm: float
) -> ComplexArray:
    subject = f"the fixture on port {port}" + (f" ({fixture.name})" if fixture.name else "")
    if fixture.nports != 2:
        raise InputError(f"{subject} is a {fixture.nports}-port; give a two-port")
    if not np.isfinite(fixture.s).all():
        raise InputError(f"{subject} holds NaN or infinite values; replace it")
    s = renormalize(resample(fixture, frequency_hz, subject), z0_ohm).s
    opaque = np.abs(s[:, 0, 1] * s[:, 1, 0]) < _OPAQUE
    if opaque.any():
        raise InputError(
            f"{subject} does not transmit both ways at {format_frequency(frequency_hz[opaque][0])}"
            ", so the device cannot be seen through it; check the fixture's S21 and S12, or leave "
            "out those frequencies"
        )
    return s
