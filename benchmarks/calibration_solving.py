"""Time to solve two-port calibrations, beside scikit-rf on the same simulated sweeps."""

import time
from functools import partial

import numpy as np
import skrf
from _harness import QUICK, Figures, best_times

from error_boxes import KIT, Analyzer
from labrf.calibration.methods import solve_calibration


def solve_with_peer(kind, *arguments, **options):
    calibration = kind(*arguments, **options)
    calibration.run()
    return calibration


def main():
    analyzer = Analyzer(2, grid_hz=np.linspace(1e7, 2e10, 10_001), cable_s=5e-9)
    thru, switch = analyzer.line(80e-12, 0.1), analyzer.switch_terms()
    standards = [*analyzer.standards(), analyzer.measure("thru", (1, 2), thru)]
    ideals = [analyzer.network(each.network(analyzer.grid_hz).s * np.eye(2)) for each in KIT]
    ideals.append(thru)
    measured = [analyzer.sweep(ideal) for ideal in ideals]
    raw = analyzer.sweep(analyzer.device(2))
    peers = {
        "solt": (skrf.calibration.SOLT, {}),
        "unknown-thru": (skrf.calibration.UnknownThru, {"switch_terms": (switch.s21, switch.s12)}),
    }

    figures = Figures()
    for method, (kind, extra) in peers.items():
        ours = partial(solve_calibration, method, standards, switch_terms=switch)
        peer = partial(solve_with_peer, kind, measured, ideals, **extra)
        np.testing.assert_allclose(ours().correct(raw).s, peer().apply_cal(raw).s, atol=1e-9)
        times = best_times(ours, peer, rounds=1 if QUICK else 3, clock=time.process_time)
        figures.speedup(f"solve {method}, 10,001 points", *times, 20 if method == "solt" else None)
    figures.exit()


if __name__ == "__main__":
    main()
