"""The impedance that each antenna should see, when every port has a network of its own."""

import numpy as np

from labrf.analysis.arrays.efficiency import power_wave_s
from labrf.errors import InputError
from labrf.network.algebra import SYSTEM_OHM
from labrf.network.arrays import ComplexArray

_STEPS, _MATCHED, _GOOD_ENOUGH = 300, 1e-13, 1e-7


def impedance_matrix(s: ComplexArray) -> ComplexArray:
    identity = np.eye(s.shape[-1])
    return SYSTEM_OHM * (identity + s) @ np.linalg.inv((1 + 1e-15) * identity - s)


def self_terminations(s: ComplexArray) -> ComplexArray:
    """The conjugates of the self-impedances (eq. 9), from S (N, N) against 50 ohm."""
    return impedance_matrix(s).diagonal().conj()


def input_terminations(s: ComplexArray) -> ComplexArray:
    """Each the conjugate of its port's input impedance, with the other ports on theirs."""
    z = impedance_matrix(s)
    if len(z) == 2 and np.allclose(z, z[::-1, ::-1], rtol=1e-12, atol=0):
        return np.full(2, symmetric_pair_termination(z[0, 0], z[0, 1]))
    return solved_terminations(s)


def symmetric_pair_termination(z11: complex, z12: complex) -> complex:
    """Eq. 11, with its radicand in factors."""
    coupling = z12.real / z11.real
    resistance = np.sqrt((1 - coupling**2) * (z11.real**2 + z12.imag**2))
    return complex(resistance, coupling * z12.imag - z11.imag)


def solved_terminations(s: ComplexArray) -> ComplexArray:
    """Newton's method on the diagonal of the reflection matrix.

    Its root is the one maximum of det(I - ΓᴴΓ), which therefore guards each step.
    """
    z, identity = impedance_matrix(s), np.eye(len(s))

    def merit(ends: ComplexArray) -> float:
        return float(np.log(ends.real).sum() - 2 * np.linalg.slogdet(z + np.diag(ends))[1])

    ends = z.diagonal().conj()
    for _ in range(_STEPS):
        seen = power_wave_s(s, ends)
        own, loops = seen.diagonal(), seen * seen.T
        if np.abs(own).max() < _MATCHED:
            break
        # Terminations that reflect g change the diagonal by loops @ g - conj(g).
        slope = np.block(
            [[loops.real - identity, -loops.imag], [loops.imag, loops.real + identity]]
        )
        real, imaginary = np.linalg.lstsq(slope, -np.r_[own.real, own.imag])[0].reshape(2, -1)
        step = real + 1j * imaginary
        step = step / max(1, 2 * np.abs(step).max())
        trials = ((ends + g * ends.conj()) / (1 - g) for g in np.outer(0.5 ** np.arange(30), step))
        bar = merit(ends) - 1e-10
        ends = next((trial for trial in trials if merit(trial) >= bar), ends)
    if not np.abs(power_wave_s(s, ends).diagonal()).max() < _GOOD_ENOUGH:
        raise InputError(
            "no input-impedance match was found, as the array is so nearly lossless; "
            "choose another frequency or method"
        )
    return ends
