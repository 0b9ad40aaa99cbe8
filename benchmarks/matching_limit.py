"""The limit from the data: its error against Bode and Fano, and its time (best of five)."""

import timeit

import numpy as np

from labrf import matching_limit
from labrf.network.algebra import make_network
from labrf_simulators import dipole_ring


def main():
    f_hz = np.linspace(0.5e9, 1.6e9, 1101)
    for q, share in ((30, 0.1), (100, 0.02), (10, 0.1), (8, 0.08)):
        z = 20 * (1 + 1j * q * (f_hz / 1e9 - 1e9 / f_hz))
        low = 1e9 * (np.hypot(1, share / 2) - share / 2)
        load = make_network(f_hz, ((z - 50) / (z + 50))[:, None, None])
        exact_db = -20 * np.log10(np.e) * np.pi / (q * share)
        found_db = matching_limit(load, (low, low + share * 1e9)).limit_db
        print(f"Q {q:3}, {share:4.0%}: {exact_db:8.3f} dB, off by {found_db - exact_db:.4f}")
    f_hz = np.linspace(700e6, 900e6, 201)
    for ports, target_s in ((1, 0.2), (2, None), (4, 2.0)):
        ring = make_network(f_hz, dipole_ring(ports).s(f_hz))
        timer = timeit.Timer(lambda ring=ring: matching_limit(ring, (750e6, 850e6)))
        goal = f" (target: under {target_s} s)" if target_s else ""
        print(f"{ports} port(s): {min(timer.repeat(5, 1)):.3f} s{goal}")


if __name__ == "__main__":
    main()
