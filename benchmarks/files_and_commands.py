"""Reading and writing files, and commands as whole processes, beside scikit-rf."""

import json
import tempfile
from pathlib import Path

import numpy as np
import skrf
from _harness import LABRF, QUICK, Figures, best_times, python
from _inputs import write_solt_job

from labrf import read_network, write_network

ROUNDS = 2 if QUICK else 7
PEER_INFO = "import sys, skrf; n = skrf.Network(); n.read_touchstone(sys.argv[1]); print(n)"
PEER_CORRECT = """
import numpy as np, skrf

def read(name):
    network = skrf.Network()
    network.read_touchstone(name + ".s2p")
    return network

measured = [read(name) for name in ("short", "open", "load", "thru")]
f = measured[0].frequency
matrices = (-np.eye(2), np.eye(2), np.zeros((2, 2)), 1 - np.eye(2))
ideals = [skrf.Network(frequency=f, s=np.tile(s, (len(f), 1, 1)), z0=50) for s in matrices]
skrf.calibration.SOLT(measured, ideals).apply_cal(read("raw")).write_touchstone("peer.s2p")
"""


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


def main(folder):
    figures = Figures()

    def compare(name, ours, peer, at_least=None, rounds=ROUNDS):
        figures.speedup(name, *best_times(ours, peer, rounds=rounds), at_least)

    short, long, out = peer_file(folder, 20_001), peer_file(folder, 50_001), folder / "out.s4p"
    network = read_network(short)
    np.testing.assert_array_equal(network.s, peer_read(short).s)
    compare("read 4 ports, 20,001 points", lambda: read_network(short), lambda: peer_read(short), 2)
    compare(
        "write them", lambda: write_network(network, out), lambda: network.write_touchstone(out)
    )
    compare("labrf --help", python(*LABRF, "--help"), python("-c", "import skrf"), 1, 3 * ROUNDS)

    script, as_json = python("-c", PEER_INFO, long), python(*LABRF, "info", long, "--json")
    assert json.loads(as_json())["points"] == 50_001
    compare("labrf info, 4 ports, 50,001 points", python(*LABRF, "info", long), script, 1.3)
    compare("the same with --json", as_json, script, 1.3)

    write_solt_job(folder, 50_001, 2)
    ours = python(*LABRF, "correct", "raw.s2p", "--cal", "cal.yaml", "-o", "out.s2p", cwd=folder)
    peer = python("-c", PEER_CORRECT, cwd=folder)
    compare("labrf correct, SOLT, 50,001 points", ours, peer, 3, 1 if QUICK else 3)
    results = (peer_read(folder / name).s for name in ("out.s2p", "peer.s2p"))
    np.testing.assert_allclose(*results, atol=1e-9)
    figures.exit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
