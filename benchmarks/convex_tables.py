"""Convex matching against every reference value, from wide and narrow sweeps, with its time."""

import time

import numpy as np
from _harness import QUICK, Figures

from convex_loads import TABLE, table_problem
from labrf.matching.convex.design import convex_match


def main():
    print("load sweep   n   k   d  parts  reference    bound  circuit  CPU s")
    rows = []
    for name, (bounds_db, _) in TABLE.items():
        for wide in (False,) if QUICK else (False, True):
            problem = table_problem(name, wide)
            for degree, reference_db in bounds_db.items():
                at_dc, start = degree // 2 if name == "RLC" else None, time.process_time()
                match = convex_match(problem, degree, zeros_at_dc=at_dc)
                seconds = time.process_time() - start
                worst_db = problem.performance(match.circuit, problem.designed_for).worst_db
                rows.append((match.bound_db - reference_db, worst_db - reference_db, seconds))
                print(
                    f"{name:4} {'wide' if wide else 'narrow':6}{degree:3}{match.zeros_at_dc:4}"
                    f"{match.network_degree:4}{len(match.circuit.elements):7}{reference_db:11.3f}"
                    f"{match.bound_db:9.3f}{worst_db:9.3f}{seconds:7.1f}"
                )
    bound_db, circuit_db, seconds = np.abs(rows).max(axis=0)
    figures = Figures()
    figures.show("largest miss of a bound", bound_db, "dB", at_most=0.005)
    figures.show("largest miss of a circuit", circuit_db, "dB", at_most=0.05)
    figures.show("slowest design", seconds, "s")
    figures.exit()


if __name__ == "__main__":
    main()
