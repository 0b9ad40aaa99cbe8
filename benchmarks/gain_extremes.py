"""All eight gain extremes over 10,001 points, beside a loop over `scipy.linalg.eigh`.

Both start from S. The peer forms its matrices for all frequencies at once, and loops only to
solve the four generalised eigenvalue problems.
"""

import time
from functools import partial

import numpy as np
from _harness import QUICK, Figures, best_times
from scipy.linalg import block_diag, eigh

from labrf import power_gains
from labrf.network.algebra import make_network
from labrf.network.arrays import adjoint
from random_networks import passive_s

POINTS = 10_001
# By the number of ports on each side of the device, which is the size of the eigenvalue problem.
TARGETS = {1: 15, 2: 15, 4: 6, 8: 3}


def extremes(device, source, load):
    gains = power_gains(device, source, load)
    both = (gains.transducer, gains.insertion)
    return [(each.min, each.max) for g in both for each in (g.forward, g.reverse)]


def peer_extremes(device, source, load):
    n, identity = len(source), np.eye(device.nports)
    y1, y2 = np.linalg.inv(source), np.linalg.inv(load)
    voltage, current = identity + device.s, (identity - device.s) / 50
    z = voltage @ np.linalg.inv(current + block_diag(y1, y2) @ voltage)
    direct, transducer, insertion = np.linalg.inv(y1 + y2), [], []
    for across, generator, sink in ((z[:, n:, :n], y1, y2), (z[:, :n, n:], y2, y1)):
        conductance = sink + adjoint(sink)
        delivered = adjoint(across) @ conductance @ across
        available = np.linalg.inv(generator + adjoint(generator))
        without = adjoint(direct) @ conductance @ direct
        for found, reference in ((transducer, available), (insertion, without)):
            gains = np.array([eigh(each, reference, eigvals_only=True) for each in delivered])
            found.append((gains[:, 0], gains[:, -1]))
    return transducer + insertion


def main():
    figures, rng = Figures(), np.random.default_rng(0)
    for n, target in TARGETS.items():
        device = make_network(np.linspace(1e8, 3e9, POINTS), passive_s(rng, POINTS, 2 * n))
        source, load = (own * np.eye(n) + 3 - 2j for own in (45 + 20j, 30 - 10j))
        jobs = [partial(job, device, source, load) for job in (extremes, peer_extremes)]
        np.testing.assert_allclose(*(job() for job in jobs), rtol=1e-9, atol=1e-12)
        times = best_times(*jobs, rounds=1 if QUICK else 5, clock=time.process_time)
        figures.speedup(f"gain extremes, {n} + {n} ports", *times, target)
    figures.exit()


if __name__ == "__main__":
    main()
