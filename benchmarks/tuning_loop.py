"""Closed-loop tuning through the drivers, over seeds of part errors and disturbances.

    python benchmarks/tuning_loop.py [--seeds N] [--first N] [--only TEXT] [--loop FILE]

`--loop` is the measured HF loop for the KAT500; without it, a simulated dipole stands in.
Reflections and gains are the simulators' true ones.
"""

import argparse
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from labrf.tuning import model_free
from labrf.tuning.goal import Goal
from labrf.tuning.tracking import Tracker
from tuning_trials import trial

PARASITICS = {"series_inductance": "0.1 nH", "bit_error": 0.01, "stray_capacitance": "0.2 pF"}
PEER_SWEEPS = 100


def ring(seeds, **options):
    rows, steps_s = [], []
    for seed in seeds:
        with trial("ring", 800e6, seed, **options) as bench:
            loop = bench.loop()
            tuned = loop.tune()
            worst_db, gain_db = bench.truth_db(tuned.best.settings)
            exact = "parasitics" not in options
            short_db = bench.ideal_gain_db(tuned.best.settings) - gain_db if exact else np.nan
            first = bench.sweeps_to(tuned)
            tracker = Tracker(loop, tuned)
            bench.control.wait(3600)
            bench.control.place_hand(0.5, seed + 10_000)
            bench.pause()
            sweep = tracker.look()
            if tracker.needs_tuning(sweep):
                back = bench.sweeps_to(tracker.retune(sweep))
            else:
                back = 1 if bench.truth_db(sweep.settings)[0] <= -20 else np.inf
            rows.append((first, worst_db, short_db, back))
            steps_s += bench.steps_s
    first, worst_db, short_db, back = np.transpose(rows)
    return (
        f"-20 dB within 3 sweeps: {np.sum(first <= 3)} (at most {first.max():g}); "
        f"final {np.median(worst_db):.1f} dB, worst {worst_db.max():.1f}; "
        f"gain short by at most {short_db.max():.3f} dB; "
        f"after a step and an hour's drift: {np.sum(back <= 3)} (at most {back.max():g}); "
        f"step {1e3 * np.median(steps_s):.0f} ms, 99% under {1e3 * np.quantile(steps_s, 0.99):.0f}"
    )


def one_port(seeds, name, at_hz, **options):
    rows = []
    for seed in seeds:
        with trial(name, at_hz, seed, **options) as bench:
            best_db, row = bench.best_gain_db(), []
            for goal in (Goal(), Goal(-3, best_gain=True)):
                tuned = bench.loop(goal=goal).tune()
                row += [best_db - bench.truth_db(tuned.best.settings)[1], len(tuned.sweeps)]
            rows.append(row)
    match_db, match_sweeps, gain_db, gain_sweeps = np.max(rows, axis=0)
    return (
        f"at most {match_db:.3f} dB short of the best state in {match_sweeps:g} sweeps for the "
        f"best match, and {gain_db:.3f} dB in {gain_sweeps:g} for the best gain within -3 dB"
    )


def broyden(controls, probe, start):
    model_free.search(controls, probe, start, 0.1)


def coordinate_descent(controls, probe, codes):
    cost = np.linalg.norm(probe(codes))
    for step in np.repeat([16, 8, 4, 2, 1], 3):
        for move in np.repeat(np.eye(len(codes), dtype=int), 2, axis=0) * np.resize(
            [step, -step], (2 * len(codes), 1)
        ):
            moved = np.clip(codes + move, 0, controls.max_codes)
            if (found := np.linalg.norm(probe(moved))) < cost:
                codes, cost = moved, found


def nelder_mead(controls, probe, start):
    simplex = start + 12.0 * np.eye(len(start) + 1, len(start))
    minimize(
        lambda x: np.linalg.norm(probe(np.clip(np.rint(x), 0, controls.max_codes).astype(int))),
        start,
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "adaptive": True},
    )


def peer_sweeps(bench, method, start):
    """A state measured before costs nothing."""
    controls, seen = bench.netlist.controls, {}

    def probe(codes):
        if codes.tobytes() not in seen:
            seen[codes.tobytes()] = s = bench.measure(controls.settings(codes))
            if np.linalg.norm(s[0], 2) <= 0.1 or len(seen) > PEER_SWEEPS:
                raise StopIteration
        return seen[codes.tobytes()]

    with suppress(StopIteration):
        method(controls, probe, start)
        return np.inf
    return len(seen) if len(seen) <= PEER_SWEEPS else np.inf


def peers(seeds):
    """From the match for nominal parts and no hand, which is the kindest start for the peers."""
    with trial("ring", 800e6, 0, ideal=True, hand=0) as bench:
        start = bench.loop().tune().best.settings
    rows, methods = [], (broyden, coordinate_descent, nelder_mead)
    for seed in seeds:
        with trial("ring", 800e6, seed) as bench:
            codes = bench.netlist.controls.codes(start)
            own = bench.sweeps_to(bench.loop().tune(start))
            rows.append([own, *(peer_sweeps(bench, method, codes) for method in methods)])
    own, *others = np.median(rows, axis=0)
    named = ", ".join(f"{m.__name__} {n:g}" for m, n in zip(methods, others, strict=True))
    return f"median sweeps to -20 dB: labrf {own:g}, {named}; ratio {min(others) / own:.1f}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--only", default="", help="only rows whose name holds this text")
    parser.add_argument("--loop", type=Path, help="a one-port file that covers 14.2 MHz")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.seeds)
    antenna = {"antenna": str(options.loop.resolve())} if options.loop else {}
    rows = {
        "ring, 5 bits": lambda: ring(seeds, bits=5),
        "ring, 8 bits": lambda: ring(seeds),
        "ring, 8 bits, parasitics": lambda: ring(seeds, parasitics=PARASITICS),
        "one port, 5-bit pi": lambda: one_port(seeds, "pi", 800e6),
        "one port, varactors": lambda: one_port(seeds, "varactors", 800e6),
        "one port, KAT500": lambda: one_port(seeds, "kat500", 14.2e6, **antenna),
        "peers": lambda: peers(seeds),
    }
    for name, row in rows.items():
        if options.only in name:
            print(f"{name}, {len(seeds)} seeds: {row()}", flush=True)


if __name__ == "__main__":
    main()
