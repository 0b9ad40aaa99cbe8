"""Time to choose a rational bound, beside one unconstrained vector fit by scikit-rf.

python benchmarks/rational_bound.py [--repeats N]
"""

import argparse
import sys
import timeit
import warnings
from functools import partial
from time import process_time

import numpy as np
from skrf.vectorFitting import VectorFitting

from labrf.analysis.rational.choice import rational_bound
from labrf.network.algebra import make_network, s_from_port_variables

BAND_HZ = [(0.9e9, 1.1e9)]
TARGET_S = 10


def array(ports):
    """Resonators with delayed coupling and lossy feeds: not rational, so every order is tried."""
    frequency_hz = np.linspace(0.7e9, 1.4e9, 1001)
    ratio = frequency_hz[:, None, None] / 1e9
    spacing = np.abs(np.subtract.outer(range(ports), range(ports)))
    own = 50 * np.sqrt(ratio) + 900j * (ratio - 1 / ratio)
    z_ohm = np.where(spacing, 12 * np.exp(-2j * ratio * spacing) / np.maximum(spacing, 1), own)
    feed = np.exp(-0.03 * np.sqrt(ratio) - 1j * ratio)
    return make_network(frequency_hz, feed * s_from_port_variables(z_ohm, np.eye(ports)))


def vector_fit(network):
    with warnings.catch_warnings(action="ignore"):
        VectorFitting(network).vector_fit(n_poles_real=2, n_poles_cmplx=network.nports + 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=2)
    repeats = parser.parse_args().repeats

    print("ports  labrf s  one vector fit s  ratio  kind  order  limit dB")
    for ports in (1, 2, 4):
        load = array(ports)
        ours_s, theirs_s = (
            min(timeit.repeat(job, timer=process_time, repeat=repeats, number=1))
            for job in (partial(rational_bound, load, BAND_HZ), partial(vector_fit, load))
        )
        found = rational_bound(load, BAND_HZ)
        print(
            f"{ports:5}{ours_s:9.2f}{theirs_s:18.2f}{ours_s / theirs_s:7.1f}"
            f"{found.kind:6}{found.order:7}{found.limit_db:10.2f}"
        )
    return 0 if ours_s < TARGET_S else 1


if __name__ == "__main__":
    sys.exit(main())
