"""Nodal analysis of a tuner, with exact derivatives.

Admittances and impedances are normalised to 50 ohm. The unknowns are the node voltages and the
winding currents, so a winding may be a short, as it is at 0 Hz. With the ports terminated, the
equations are A x = 2 E for a unit wave into each port, S = Eᵀx - I, and dS = -x'ᵀ dA x / 2,
where x' solves the transposed equations. Leading axes broadcast everywhere.
"""

from dataclasses import dataclass

import numpy as np

from labrf.network.algebra import SYSTEM_OHM
from labrf.network.arrays import ComplexArray, FloatArray, adjoint, diagonal, right_divide
from labrf.tuning.netlist import PartValues, Wiring

# An ideal short has no admittance; this much loss gives it one and is far below any noise.
_TRACE_OF_LOSS = 1e-9


def cayley(matrices: ComplexArray) -> ComplexArray:
    """The normalised admittance for an S matrix, and the other way round."""
    identity = np.eye(matrices.shape[-1])
    shrunk = matrices * (1 - _TRACE_OF_LOSS)
    return right_divide(identity - shrunk, identity + shrunk)


@dataclass(frozen=True, eq=False)
class Response:
    """A tuner with an antenna on it. Slopes are those of `s`, shaped (..., parameter, N, N)."""

    wiring: Wiring
    values: PartValues
    omega: FloatArray
    antenna_y: ComplexArray
    state: ComplexArray
    transposed_state: ComplexArray

    @property
    def s(self) -> ComplexArray:
        return self._across(self.wiring.radio, self.state) - np.eye(len(self.wiring.radio))

    def gains(self) -> FloatArray:
        """Transducer gains into the antenna, least first: their ends bound every excitation."""
        voltage = self._across(self.wiring.antenna, self.state)
        conductance = (self.antenna_y + adjoint(self.antenna_y)) / 2
        return np.linalg.eigvalsh(adjoint(voltage) @ conductance @ voltage).astype(float)

    def per_farad(self) -> ComplexArray:
        left, right = self._both_across(self.wiring.capacitors)
        admittance = self.omega[..., None] * SYSTEM_OHM * (1j + 1 / self.values.capacitor_q)
        return _outer(-0.5 * admittance[..., None] * left, right)

    def per_henry(self) -> ComplexArray:
        """For each entry of the upper triangle of L, which moves with its mirror image."""
        left, right = self._winding_currents()
        rows, columns = np.triu_indices(left.shape[-2])
        own = np.where(rows == columns, (1j + 1 / self.values.winding_q[..., rows]) / 2, 1j)
        weight = self.omega[..., None] / (2 * SYSTEM_OHM) * own
        return weight[..., None, None] * (
            _outer(left[..., rows, :], right[..., columns, :])
            + _outer(left[..., columns, :], right[..., rows, :])
        )

    def per_log_capacitor_q(self) -> ComplexArray:
        left, right = self._both_across(self.wiring.capacitors)
        loss = _capacitor_y(self.values, self.omega).real
        return _outer(0.5 * loss[..., None] * left, right)

    def per_log_winding_q(self) -> ComplexArray:
        left, right = self._winding_currents()
        return _outer(-0.5 * _winding_r(self.values, self.omega)[..., None] * left, right)

    def per_antenna_y(self) -> ComplexArray:
        """For each entry of the antenna's admittance, row by row."""
        left, right = self._both_across(self.wiring.antenna)
        rows, columns = np.indices(self.antenna_y.shape[-2:]).reshape(2, -1)
        return _outer(-0.5 * left[..., rows, :], right[..., columns, :])

    @staticmethod
    def _across(incidence: FloatArray, state: ComplexArray) -> ComplexArray:
        return incidence @ state[..., : incidence.shape[1], :]

    def _both_across(self, incidence: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        return self._across(incidence, self.transposed_state), self._across(incidence, self.state)

    def _winding_currents(self) -> tuple[ComplexArray, ComplexArray]:
        nodes = self.wiring.radio.shape[1]
        return self.transposed_state[..., nodes:, :], self.state[..., nodes:, :]


def respond(
    wiring: Wiring, values: PartValues, frequency_hz: float | FloatArray, antenna_y: ComplexArray
) -> Response:
    """Solve the tuner with an antenna of normalised admittance (..., N, N), reciprocal or not."""
    omega = np.asarray(2 * np.pi * frequency_hz)
    inverse = np.linalg.inv(_equations(wiring, values, omega, antenna_y))
    nodes, drive = wiring.radio.shape[1], 2 * wiring.radio.T
    states = inverse[..., :nodes] @ drive, inverse.mT[..., :nodes] @ drive
    return Response(wiring, values, omega, antenna_y, *states)


def tuner_s(wiring: Wiring, values: PartValues, frequency_hz: float | FloatArray) -> ComplexArray:
    """S of the tuner alone: the radio ports, then the antenna ports."""
    ports = np.vstack([wiring.radio, wiring.antenna])
    matched = np.eye(len(wiring.antenna), dtype=complex)
    equations = _equations(wiring, values, np.asarray(2 * np.pi * frequency_hz), matched)
    nodes = ports.shape[1]
    voltages = 2 * ports @ np.linalg.inv(equations)[..., :nodes, :nodes] @ ports.T
    return np.asarray(voltages - np.eye(len(ports)), dtype=complex)


def _outer(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    return left[..., :, None] * right[..., None, :]


def _capacitor_y(values: PartValues, omega: FloatArray) -> ComplexArray:
    susceptance = omega[..., None] * SYSTEM_OHM * values.capacitance_f
    return np.asarray(susceptance * (1j + 1 / values.capacitor_q), dtype=complex)


def _winding_r(values: PartValues, omega: FloatArray) -> FloatArray:
    own_h = np.diagonal(values.inductance_h, axis1=-2, axis2=-1)
    return omega[..., None] / SYSTEM_OHM * own_h / values.winding_q


def _equations(
    wiring: Wiring, values: PartValues, omega: FloatArray, antenna_y: ComplexArray
) -> ComplexArray:
    admittance = (
        (wiring.capacitors.T * _capacitor_y(values, omega)[..., None, :]) @ wiring.capacitors
        + wiring.antenna.T @ antenna_y @ wiring.antenna
        + wiring.radio.T @ wiring.radio
    )
    reactance = omega[..., None, None] / SYSTEM_OHM * values.inductance_h
    impedance = 1j * reactance + diagonal(_winding_r(values, omega))
    windings, nodes = wiring.windings.shape
    batch = np.broadcast_shapes(admittance.shape[:-2], impedance.shape[:-2])
    equations = np.empty((*batch, nodes + windings, nodes + windings), dtype=complex)
    equations[..., :nodes, :nodes] = admittance
    equations[..., :nodes, nodes:] = wiring.windings.T
    equations[..., nodes:, :nodes] = wiring.windings
    equations[..., nodes:, nodes:] = -impedance
    return equations
