"""Building, renormalising and terminating N-ports, at all frequencies at once."""

from collections.abc import Sequence

import numpy as np
import skrf
from numpy.typing import ArrayLike

from labrf.errors import InputError
from labrf.network.arrays import ComplexArray, diagonal, right_divide

SYSTEM_OHM = 50.0


def make_network(
    frequency_hz: ArrayLike,
    s: ArrayLike,
    z0_ohm: ArrayLike = SYSTEM_OHM,
    name: str | None = None,
    s_def: str = "power",
) -> skrf.Network:
    """A network from S (F, N, N). The reference is one value, one a port (N,), or (F, N)."""
    matrices = np.asarray(s, dtype=complex)
    # Spelt out in full: scikit-rf guesses what a 1-D reference means when F equals N.
    reference = np.broadcast_to(np.asarray(z0_ohm, dtype=complex), matrices.shape[:2]).copy()
    frequency = skrf.Frequency.from_f(np.asarray(frequency_hz, dtype=float), unit="Hz")
    return skrf.Network(frequency=frequency, s=matrices, z0=reference, name=name, s_def=s_def)


def port_variables(network: skrf.Network) -> tuple[ComplexArray, ComplexArray]:
    """Matrices V and I, (F, N, N), whose columns are the port voltages and currents for a unit
    wave into each port.

    They exist for every network, with or without a Z or a Y matrix (Z = V I⁻¹, Y = I V⁻¹), and
    hide which definition of waves a complex reference uses.
    """
    s, z0 = network.s, network.z0[:, :, None]
    if np.any(z0.real <= 0):
        raise InputError(
            f"{network.name or 'the network'} has a reference impedance with no positive "
            "resistance, as a port below cut-off has; export it again, renormalised to 50 ohm"
        )
    if network.s_def == "power":
        # (z0* + z0 S) / √R and (1 - S) / √R, with one pass over each stack.
        root, port = np.sqrt(z0.real), np.arange(network.nports)
        voltage, current = s * (z0 / root), s * (-1 / root)
        voltage[:, port, port] += (z0.conj() / root)[..., 0]
        current[:, port, port] += 1 / root[..., 0]
        return voltage, current
    identity = np.eye(network.nports)
    scale = np.abs(z0) / np.sqrt(z0.real) if network.s_def == "pseudo" else np.sqrt(z0)
    return scale * (identity + s), scale * (identity - s) / z0


def s_from_port_variables(
    voltage: ComplexArray, current: ComplexArray, z0_ohm: ArrayLike = SYSTEM_OHM
) -> ComplexArray:
    """S against real references, from N independent states of the ports (the columns).

    Pass (Z, identity) for an impedance matrix and (identity, Y) for an admittance matrix.
    """
    root = np.sqrt(np.asarray(z0_ohm, dtype=float))[..., None]
    return right_divide(voltage / root - root * current, voltage / root + root * current)


def renormalize(network: skrf.Network, z0_ohm: ArrayLike = SYSTEM_OHM) -> skrf.Network:
    """The same device against real references. Exact for a thru, an open or a short too."""
    if np.all(network.z0 == np.asarray(z0_ohm)):
        return network
    s = s_from_port_variables(*port_variables(network), z0_ohm)
    return make_network(network.f, s, z0_ohm, network.name)


def select_ports(network: skrf.Network, ports: Sequence[int]) -> skrf.Network:
    """These ports, counted from 1 and in this order. The others are left in their references."""
    if len(set(ports)) < len(ports) or not all(1 <= port <= network.nports for port in ports):
        raise InputError(
            f"{network.name or 'the network'} is a {network.nports}-port, and has no ports "
            f"{','.join(map(str, ports))}; list each once, counted from 1"
        )
    index = np.array(ports) - 1
    s = network.s[:, index[:, None], index]
    return make_network(network.f, s, network.z0[:, index], network.name, network.s_def)


def terminate(s: ComplexArray, load: ComplexArray) -> ComplexArray:
    """S at the first ports of `s` (F, m + n, m + n) with `load` (F, n, n) on its last n ports."""
    m = s.shape[-1] - load.shape[-1]
    round_trip = np.eye(load.shape[-1]) - s[..., m:, m:] @ load
    return s[..., :m, :m] + s[..., :m, m:] @ load @ np.linalg.solve(round_trip, s[..., m:, :m])


def side_by_side(two_ports: ComplexArray) -> ComplexArray:
    """N uncoupled two-ports (F, N, 2, 2) as one 2N-port: all their ports 1, then all ports 2."""
    return np.block([[diagonal(two_ports[..., row, col]) for col in (0, 1)] for row in (0, 1)])


def cascade(first: ComplexArray, second: ComplexArray) -> ComplexArray:
    """Two two-ports (F, 2, 2) in a chain, port 2 of the first on port 1 of the second."""
    loop = 1 / (1 - first[..., 1, 1] * second[..., 0, 0])
    s = np.empty(np.broadcast_shapes(first.shape, second.shape), dtype=complex)
    s[..., 0, 0] = first[..., 0, 0] + first[..., 0, 1] * second[..., 0, 0] * first[..., 1, 0] * loop
    s[..., 0, 1] = first[..., 0, 1] * second[..., 0, 1] * loop
    s[..., 1, 0] = second[..., 1, 0] * first[..., 1, 0] * loop
    s[..., 1, 1] = (
        second[..., 1, 1] + second[..., 1, 0] * first[..., 1, 1] * second[..., 0, 1] * loop
    )
    return s
