"""Time to solve two-port calibrations, beside scikit-rf on the same simulated sweeps.

python benchmarks/calibration_solving.py [--points N] [--repeats N]
"""

import argparse
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import skrf

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from error_boxes import KIT, Analyzer
from labrf.calibration.methods import solve_calibration

TARGET_RATIO = 20


def best_time(solve, repeats):
    """The least processor time, and the result."""
    times = []
    for _ in range(repeats):
        began = time.process_time()
        result = solve()
        times.append(time.process_time() - began)
    return min(times), result


def solve_with_peer(kind, *arguments, **options):
    calibration = kind(*arguments, **options)
    calibration.run()
    return calibration


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=10_001)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()

    analyzer = Analyzer(2, grid_hz=np.linspace(1e7, 2e10, options.points), cable_s=5e-9)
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

    print(f"{'method':14}{'labrf ms':>10}{'scikit-rf ms':>14}{'ratio':>8}{'difference':>12}")
    ratios = {}
    for method, (kind, extra) in peers.items():
        solve = partial(solve_calibration, method, standards, switch_terms=switch)
        ours_s, ours = best_time(solve, options.repeats)
        solve = partial(solve_with_peer, kind, measured, ideals, **extra)
        theirs_s, theirs = best_time(solve, options.repeats)
        difference = np.abs(ours.correct(raw).s - theirs.apply_cal(raw).s).max()
        ratios[method] = theirs_s / ours_s
        print(
            f"{method:14}{1e3 * ours_s:10.1f}{1e3 * theirs_s:14.0f}"
            f"{ratios[method]:8.0f}{difference:12.1e}"
        )
    return 0 if ratios["solt"] >= TARGET_RATIO else 1


if __name__ == "__main__":
    sys.exit(main())
