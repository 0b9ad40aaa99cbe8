"""Closed-loop tuning from mid-scale over many seeds of part errors, on a folder of antennas.

    python benchmarks/tuning_loop.py DATA [--seeds N] [--frequencies N] [--noise DB] [--only TEXT]

DATA holds `antennas/` and `computed/`. Reflections and gains are the true tuner's.
"""

import argparse
import sys
import time
import warnings
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from labrf.errors import InputError, LabrfWarning
from labrf.files.reader import read_network
from labrf.network.algebra import renormalize
from labrf.network.arrays import power_db, worst_reflection
from labrf.network.sampling import resample
from labrf.tuning.loop import tune
from labrf.tuning.sizing import size_tuner
from tuner_bench import TrueTuner, ring_tuner

WORKING_HZ = {
    "hf_loop_20m_nanovna.s1p": 14.2e6,
    "lwa_crossed_dipoles.s2p": 38e6,
    "lwa_two_stands_assembled.s4p": 74e6,
    "dipole-ring-4.s4p": 800e6,
}
HEADER = (
    f"{'antenna':38}{'MHz':>10}{'reached':>9}{'to -20':>8}{'sweeps':>8}{'final dB':>14}"
    f"{'least gain dB':>15}{'step ms':>9}{'size s':>8}\n"
    f"{'':57}{'med max':>8}{'med max':>8}{'med  worst':>14}{'bare  tuned':>15}"
)


def trials(tuner, antenna, frequency_hz, seeds, noise_db):
    """The columns from `reached` to `step ms`."""
    antenna_s = resample(renormalize(antenna), frequency_hz).s[0]
    rows = []
    for seed in range(seeds):
        truth = TrueTuner(tuner, seed)
        began = time.process_time()
        result = tune(tuner, frequency_hz, truth.analyzer(frequency_hz, antenna_s, noise_db))
        step_ms = 1e3 * (time.process_time() - began) / len(result.sweeps)
        history_db = [truth.worst_db(s.settings, frequency_hz, antenna_s) for s in result.sweeps]
        needed = next((n for n, db in enumerate(history_db, 1) if db <= -20), np.inf)
        state = result.settings, frequency_hz, antenna_s
        final_db, gain_db = truth.worst_db(*state), truth.gains_db(*state)[0]
        rows.append((needed, len(history_db), final_db, gain_db, step_ms))
    middle, top = np.median(rows, axis=0), np.max(rows, axis=0)
    reached = sum(row[2] <= -20 for row in rows)
    bare_db = power_db(1 - worst_reflection(antenna_s) ** 2)
    return (
        f"{f'{reached}/{seeds}':>9}{middle[0]:4.0f}{top[0]:4.0f}{middle[1]:4.0f}{top[1]:4.0f}"
        f"{middle[2]:7.1f}{top[2]:7.1f}{bare_db:8.1f}{middle[3]:7.1f}{middle[4]:9.0f}"
    )


def survey(path, options):
    antenna = read_network(path)
    points = np.rint(np.linspace(0, len(antenna.f) - 1, options.frequencies)).astype(int)
    working = [WORKING_HZ[path.name]] if path.name in WORKING_HZ else []
    for frequency_hz in np.unique([*antenna.f[points], *working]):
        began = time.process_time()
        try:
            tuner = size_tuner(antenna, frequency_hz)
        except InputError as error:
            columns = f"  refused: {error}"
        else:
            sizing_s = time.process_time() - began
            columns = trials(tuner, antenna, frequency_hz, options.seeds, options.noise)
            columns += f"{sizing_s:8.2f}"
        print(f"{path.name:38}{frequency_hz / 1e6:10.2f}{columns}", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--frequencies", type=int, default=5, help="across each file's span")
    parser.add_argument("--noise", type=float, default=-75.0, help="dB rms, in each entry of S")
    parser.add_argument("--only", default="", help="only rows whose name holds this text")
    options = parser.parse_args()
    warnings.simplefilter("ignore", LabrfWarning)
    print(HEADER)
    ring = read_network(options.data / "computed" / "dipole-ring-4.s4p")
    for bits in (5, 8, 12):
        if options.only in (name := f"ring, fixed {bits}-bit tuner"):
            columns = trials(ring_tuner(bits), ring, 800e6, options.seeds, options.noise)
            print(f"{name:38}{800:10.2f}{columns}", flush=True)
    for folder in ("antennas", "computed"):
        for path in sorted((options.data / folder).glob("*.s[1-4]p")):
            if options.only in path.name:
                survey(path, options)


if __name__ == "__main__":
    main()
