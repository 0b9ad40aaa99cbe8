"""Reading and writing a long 4-port sweep, beside scikit-rf. Exits with 1 if a target is missed.

Run: python benchmarks/file_reading.py
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import skrf

from labrf import read_network, write_network

ROUNDS = 5
PEER_SCRIPT = "import sys, skrf; n = skrf.Network(); n.read_touchstone(sys.argv[1]); print(n)"


def peer_file(folder, points):
    rng = np.random.default_rng(points)
    s = 0.15 * (rng.normal(size=(points, 4, 4)) + 1j * rng.normal(size=(points, 4, 4)))
    network = skrf.Network(frequency=skrf.Frequency(0.01, 20, points, "GHz"), s=s)
    path = folder / f"{points}.s4p"
    network.write_touchstone(path)
    return path


def peer_read(path):
    network = skrf.Network()
    network.read_touchstone(path)
    return network


def process(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, check=True, capture_output=True)


def compare(task, ours, peer, least_ratio=None):
    """Takes turns, so that other load on the machine falls on both alike."""
    best_s = [np.inf, np.inf]
    for _ in range(ROUNDS):
        for index, work in enumerate((ours, peer)):
            start = time.perf_counter()
            work()
            best_s[index] = min(best_s[index], time.perf_counter() - start)
    ratio = best_s[1] / best_s[0]
    is_met = least_ratio is None or ratio >= least_ratio
    verdict = f"  target {least_ratio}: {'met' if is_met else 'MISSED'}" if least_ratio else ""
    print(f"{task:32}{best_s[0]:7.3f} s{best_s[1]:9.3f} s{ratio:7.1f}{verdict}")
    return is_met


def main(folder):
    short, long, out = peer_file(folder, 20_001), peer_file(folder, 50_001), folder / "out.s4p"
    network = read_network(short)
    np.testing.assert_array_equal(network.s, peer_read(short).s)
    info, script = ("-m", "labrf", "info", long), process("-c", PEER_SCRIPT, long)
    cases = [
        ("read 20,001 points", lambda: read_network(short), lambda: peer_read(short), 2),
        ("write them", lambda: write_network(network, out), lambda: network.write_touchstone(out)),
        ("labrf info, 50,001 points", process(*info), script, 1.3),
        ("the same with --json", process(*info, "--json"), script, 1.3),
    ]
    print(f"{'':32}{'labrf':>9}{'scikit-rf':>11}{'ratio':>7}")
    results = [compare(*case) for case in cases]
    return 0 if all(results) else 1


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        sys.exit(main(Path(name)))
