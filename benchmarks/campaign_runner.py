"""What the runner adds to each 201-point sweep, and how a run grows from 1,000 to 10,000 sweeps.

Each run is a process of its own, with its simulator in another. The time inside the driver's
`measure` is taken off, so what is left is correcting, judging, storing, exporting and reporting.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import labrf
from labrf.network.algebra import make_network
from labrf_drivers import Analyzer


def one_run(folder, ports, sweeps):
    inside_s, measure = [], Analyzer.measure

    def timed(analyzer):
        began = time.perf_counter()
        trace = measure(analyzer)
        inside_s.append(time.perf_counter() - began)
        return trace

    Analyzer.measure = timed
    stamps = {}
    command = [sys.executable, "-m", "labrf", "sim", folder / "bench.yaml"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as simulator:
        try:
            resource = json.loads(simulator.stdout.readline())["vna"]
            step = {"measure": {"name": "m", "limits": {"of": "S11", "max": 0}}}
            plan = {
                "name": "benchmark",
                "bench": {"vna": {"resource": resource, "ports": list(range(1, ports + 1))}},
                "sweep": {"span": "700M:900M", "points": 201},
                "steps": [
                    {"calibrate": {"file": "bench.cal"}},
                    {"for_each": {"repeat": sweeps, "steps": [step]}},
                ],
            }
            (folder / "plan.yaml").write_text(json.dumps(plan), encoding="utf-8")
            labrf.run_campaign(
                folder / "plan.yaml",
                folder / f"run{sweeps}",
                ask=lambda _: None,
                on_progress=lambda progress: stamps.setdefault(
                    progress.activity[:9], time.perf_counter()
                ),
            )
            total_s = time.perf_counter() - stamps["Measuring"]
        finally:
            simulator.terminate()
    added_ms = 1e3 * (total_s - sum(inside_s)) / sweeps
    print(
        f"{ports} port(s), {sweeps:6} sweeps: {total_s:6.1f} s; the runner adds {added_ms:.2f} ms "
        f"a sweep; peak memory {peak_mb():.0f} MB"
    )


def peak_mb():
    if sys.platform == "win32":
        return float("nan")
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def main():
    for ports, counts in ((1, [1000]), (2, [1000, 10_000]), (4, [1000])):
        with tempfile.TemporaryDirectory() as name:
            folder, f_hz = Path(name), np.linspace(700e6, 900e6, 201)
            s = np.full((201, ports, ports), 0.1j) + 0.5 * np.eye(ports)
            labrf.write_network(make_network(f_hz, s), folder / f"device.s{ports}p")
            bench = {
                "simulation": {"antenna": f"device.s{ports}p"},
                "vna": {"ports": list(range(1, ports + 1))},
                "sweep": {"span": "700M:900M", "points": 201},
            }
            (folder / "bench.yaml").write_text(json.dumps(bench), encoding="utf-8")
            labrf.save_calibration(labrf.calibrate(folder / "bench.yaml"), folder / "bench.cal")
            for count in counts:
                subprocess.run([sys.executable, __file__, name, str(ports), str(count)], check=True)


if __name__ == "__main__":
    one_run(Path(sys.argv[1]), *map(int, sys.argv[2:])) if sys.argv[1:] else main()
