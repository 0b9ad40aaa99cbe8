"""Time to choose a rational bound, beside one unconstrained vector fit by scikit-rf."""

import time
import warnings
from functools import partial

from _harness import QUICK, Figures, best_times
from _inputs import BAND_HZ, resonator_array
from skrf.vectorFitting import VectorFitting

from labrf.analysis.rational.choice import rational_bound


def vector_fit(network):
    with warnings.catch_warnings(action="ignore"):
        VectorFitting(network).vector_fit(n_poles_real=2, n_poles_cmplx=network.nports + 1)


def main():
    figures = Figures()
    for ports in (4,) if QUICK else (1, 2, 4):
        load = resonator_array(ports)
        jobs = partial(rational_bound, load, [BAND_HZ]), partial(vector_fit, load)
        ours_s, peer_s = best_times(*jobs, rounds=1 if QUICK else 3, clock=time.process_time)
        note = f"one vector fit takes {peer_s:.2f} s"
        figures.show(f"rational bound, {ports} port(s)", ours_s, "s", at_most=10, note=note)
    figures.exit()


if __name__ == "__main__":
    main()
