"""An analyzer made of error boxes and switch terms, which scikit-rf connects to a device."""

import numpy as np

from embedding import embedded
from labrf.calibration.kit import OffsetStandard
from labrf.calibration.standards import MeasuredStandard
from labrf.network.algebra import make_network
from random_networks import gaussian, passive_s

GRID_HZ = np.linspace(1e8, 3e9, 7)
KIT = (
    OffsetStandard("open", delay_s=30e-12, capacitance_f=(50e-15,)),
    OffsetStandard("short", delay_s=31e-12, loss_ohm_per_s=2e9),
    OffsetStandard("load", resistance_ohm=49),
)


class Analyzer:
    """Boxes are random at each frequency, or with `cable_s` as smooth as behind real cables."""

    def __init__(self, ports, seed=0, noise=0.0, grid_hz=GRID_HZ, z0_ohm=50, cable_s=None):
        self.rng, self.noise, self.ports = np.random.default_rng(seed), noise, ports
        self.grid_hz, self.z0_ohm = grid_hz, z0_ohm
        self.boxes = [
            self.two_port() if cable_s is None else self.cable(cable_s * (1 + 0.13 * port))
            for port in range(ports)
        ]
        self.switches = [self.device(1, largest=0.3) for _ in range(ports)]

    def network(self, s):
        s = np.broadcast_to(s, (len(self.grid_hz), *np.shape(s)[-2:]))
        return make_network(self.grid_hz, s.copy(), self.z0_ohm)

    def device(self, ports, largest=0.9):
        return self.network(passive_s(self.rng, len(self.grid_hz), ports, largest=largest))

    def two_port(self):
        turns = np.exp(2j * np.pi * self.rng.random((len(self.grid_hz), 2, 2)))
        return self.network(self.device(2, 0.3).s + turns * [[0, 0.6], [0.7, 0]])

    def delayed(self, delay_s):
        return np.exp(-2j * np.pi * self.grid_hz * delay_s)[:, None, None]

    def line(self, delay_s=0.0, loss_db=0.0, reflection=0.0):
        through = 10 ** (-loss_db / 20) * self.delayed(delay_s) * [[0, 1], [1, 0]]
        return self.network(through + reflection * np.diag([1, -0.5j]))

    def cable(self, delay_s):
        mismatch = 0.08 * gaussian(self.rng, 2) * np.eye(2) * self.delayed(0.3 * delay_s)
        return self.network(self.line(delay_s, loss_db=2).s + mismatch)

    def switch_terms(self):
        idle = np.concatenate([switch.s for switch in self.switches], axis=1)
        return self.network(idle * (1 - np.eye(self.ports)))

    def sweep(self, device, ports=None):
        ports = ports or range(1, self.ports + 1)
        s = embedded(device, {k: self.boxes[port - 1] for k, port in enumerate(ports, 1)}).s
        raw = self.noise * gaussian(self.rng, *s.shape)
        for source in range(len(ports)):
            idle = np.stack([self.switches[port - 1].s[:, 0, 0] for port in ports], axis=1)
            idle[:, source] = 0
            loop = np.eye(len(ports)) - s * idle[:, None, :]
            raw[:, :, source] += np.linalg.solve(loop, s)[:, :, source]
        return make_network(self.grid_hz, raw)

    def measure(self, name, ports, actual, ideal=None):
        ideal = actual if ideal is None else ideal
        return MeasuredStandard(name, ports, self.sweep(actual, ports), ideal)

    def standards(self, pairs=()):
        return [
            self.measure(standard.kind, (port,), standard.network(self.grid_hz, self.z0_ohm))
            for port in range(1, self.ports + 1)
            for standard in KIT
        ] + [self.measure("thru", pair, self.two_port()) for pair in pairs]

    def error(self, calibration):
        """How far from a random non-reciprocal device its corrected sweep lies, (F,)."""
        device = self.device(self.ports)
        corrected = calibration.correct(self.sweep(device))
        assert np.all(corrected.z0 == self.z0_ohm)
        return np.abs(corrected.s - device.s).max(axis=(1, 2))
