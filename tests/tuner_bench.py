"""A tuner with seeded part errors, by chain matrices: it shares no formula with labrf's model."""

import numpy as np

from labrf.tuning.parts import CodedCapacitor
from labrf.tuning.pi_network import PiNetwork, capacitor_names


def ring_tuner(bits=8, q=100.0):
    """The 20-capacitor tuner for the ring of four dipoles."""
    parts = tuple(
        CodedCapacitor(name, 0.5e-12, 25e-12 if name[0] == "A" else 16e-12, bits, q)
        for name in capacitor_names(4)
    )
    return PiNetwork(1.9e-9 * np.eye(4) + 0.9e-9, q, parts)


class TrueTuner:
    def __init__(self, tuner, seed, errors=1.0):
        self.rng = np.random.default_rng(seed)
        self.parts, self.ports = tuner.capacitors, tuner.ports
        gain, offset, log_q = errors * self.rng.normal(size=(3, len(self.parts)))
        self.gain = 1 + 0.05 * gain
        self.offset_f = 0.004 * offset * [part.max_f - part.min_f for part in self.parts]
        self.q = np.exp(0.2 * log_q) * [part.q for part in self.parts]
        upper = np.triu(errors * self.rng.normal(size=(self.ports, self.ports)))
        self.inductance_h = tuner.inductance_h * (1 + 0.03 * (upper + np.triu(upper, 1).T))
        self.winding_q = tuner.winding_q * np.exp(0.2 * errors * self.rng.normal(size=self.ports))

    def radio_waves(self, settings, frequency_hz, antenna_s):
        """The waves in and out at the radio ports, for unit waves into the antenna."""
        omega, identity = 2 * np.pi * frequency_hz, np.eye(self.ports)
        shunt = {side: np.zeros((self.ports, self.ports), complex) for side in "AU"}
        for part, gain, offset_f, q in zip(
            self.parts, self.gain, self.offset_f, self.q, strict=True
        ):
            ends = [identity[int(port) - 1] for port in part.name[1:].split("_")]
            branch = ends[0] - sum(ends[1:])
            capacitance_f = gain * part.nominal(settings[part.name]) + offset_f
            shunt[part.name[0]] += omega * capacitance_f * (1j + 1 / q) * np.outer(branch, branch)
        series = omega * self.inductance_h * (1j + identity / self.winding_q)
        voltage = identity + antenna_s
        current = (identity - antenna_s) / 50 + shunt["A"] @ voltage
        voltage = voltage + series @ current
        current = current + shunt["U"] @ voltage
        return (voltage + 50 * current) / 2, (voltage - 50 * current) / 2

    def s(self, settings, frequency_hz, antenna_s):
        incident, reflected = self.radio_waves(settings, frequency_hz, antenna_s)
        return reflected @ np.linalg.inv(incident)

    def worst_db(self, settings, frequency_hz, antenna_s):
        return 20 * np.log10(np.linalg.norm(self.s(settings, frequency_hz, antenna_s), 2))

    def gains_db(self, settings, frequency_hz, antenna_s):
        """The least and the greatest transducer gain."""
        forward = np.linalg.inv(self.radio_waves(settings, frequency_hz, antenna_s)[0])
        absorbed = np.eye(self.ports) - antenna_s.conj().T @ antenna_s
        gains = np.linalg.eigvalsh(forward.conj().T @ absorbed @ forward)
        return 10 * np.log10(np.maximum(gains[[0, -1]], 1e-30))

    def noise(self, level_db):
        real, imaginary = self.rng.normal(size=(2, self.ports, self.ports))
        return 10 ** (level_db / 20) * (real + 1j * imaginary) / np.sqrt(2)

    def analyzer(self, frequency_hz, antenna_s, noise_db=-75.0):
        """A `measure` for the loop, with noise and fixed calibration residuals of the same size."""
        directivity, tracking = self.noise(noise_db), 1 + self.noise(noise_db)
        return lambda settings: (
            tracking * self.s(settings, frequency_hz, antenna_s)
            + directivity
            + self.noise(noise_db)
        )


def with_hand(antenna_s, rng, strength=0.5):
    """Z + strength √R (M + jN) √R, for random symmetric M ⪰ 0 and N of unit norm."""
    identity = np.eye(len(antenna_s))
    z = (identity + antenna_s) @ np.linalg.inv(identity - antenna_s)
    values, vectors = np.linalg.eigh((z.real + z.real.T) / 2)
    root = vectors * np.sqrt(values) @ vectors.T
    a, b = rng.normal(size=(2, *z.shape))
    m, n = (each / np.linalg.norm(each, 2) for each in (a @ a.T, b + b.T))
    z = z + strength * root @ (m + 1j * n) @ root
    return (z - identity) @ np.linalg.inv(z + identity)
