"""The limit from the data: its error against Bode and Fano, and its time (best of five)."""

from functools import partial

import numpy as np
from _harness import Figures, best_times

from labrf import matching_limit
from labrf.network.algebra import make_network
from labrf_simulators import dipole_ring


def main():
    figures, f_hz = Figures(), np.linspace(0.5e9, 1.6e9, 1101)
    for q, share in ((30, 0.1), (100, 0.02), (10, 0.1), (8, 0.08)):
        z = 20 * (1 + 1j * q * (f_hz / 1e9 - 1e9 / f_hz))
        low = 1e9 * (np.hypot(1, share / 2) - share / 2)
        load = make_network(f_hz, ((z - 50) / (z + 50))[:, None, None])
        exact_db = -20 * np.log10(np.e) * np.pi / (q * share)
        found_db = matching_limit(load, (low, low + share * 1e9)).limit_db
        figures.show(f"error at {exact_db:.1f} dB (Q {q}, {share:.0%})", found_db - exact_db, "dB")
    f_hz = np.linspace(700e6, 900e6, 201)
    for ports, target_s in ((1, 0.2), (2, None), (4, 2.0)):
        ring = make_network(f_hz, dipole_ring(ports).s(f_hz))
        (seconds,) = best_times(partial(matching_limit, ring, (750e6, 850e6)))
        figures.show(f"limit from the data, {ports} port(s)", seconds, "s", at_most=target_s)
    figures.exit()


if __name__ == "__main__":
    main()
