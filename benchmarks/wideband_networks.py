"""The wideband search against the matching limit, in processor time.

Give it the folder of public data. It prints each network's parts, its worst reflection and that
as a share of the limit in dB. Names after the folder choose among the cases.
"""

import sys
import time
from pathlib import Path

import labrf
from labrf.matching.problem import Problem
from labrf.matching.stock import Stock
from labrf.matching.wideband.search import wideband_trade_off

CASES = {
    "close": ("computed/dipole-pair-0.10.s2p", (2300e6, 2500e6)),
    "apart": ("computed/dipole-pair-0.24.s2p", (2200e6, 2600e6)),
    "ring": ("computed/dipole-ring-4.s4p", (780e6, 820e6)),
    "five-percent": ("computed/dipole-pair-0.10.s2p", (2340e6, 2460e6)),
    "measured": ("antennas/lwa_crossed_dipoles.s2p", (30e6, 80e6)),
    "seven": ("antennas/west_twa_seven_straps_simulated.s7p", (50e6, 60e6)),
}


def main(folder, *names):
    for file, band_hz in (CASES[name] for name in names or CASES):
        load = labrf.read_network(Path(folder, file))
        problem, limit_db = Problem.of(load, band_hz), labrf.matching_limit(load, band_hz).limit_db
        start = time.process_time()
        circuits = wideband_trade_off(problem, Stock(), lambda _: None)
        seconds = time.process_time() - start
        span = f"{band_hz[0] / 1e6:g}-{band_hz[1] / 1e6:g} MHz"
        print(f"{file}, {span}: limit {limit_db:.2f} dB; {seconds:.0f} s (target: under 60)")
        for circuit in circuits:
            worst_db = problem.performance(circuit, problem.designed_for).worst_db
            share = worst_db / limit_db
            print(f"  {len(circuit.elements):3} parts {worst_db:7.2f} dB {share:4.0%}", flush=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
