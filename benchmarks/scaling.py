"""How the time and the memory of commands grow with the points of a sweep, and with its ports.

Each command is a whole process, start-up included, and its time is processor time.
"""

import json
import runpy
import sys
import tempfile
import time
from pathlib import Path

from _harness import QUICK, Figures, peak_mb, python

BAND = ("--band", "0.9GHz:1.1GHz")
COMMANDS = {
    "info": ("info", "array.sNp"),
    "convert": ("convert", "array.sNp", "out.sNp", "--z0", "75"),
    "correct": ("correct", "raw.sNp", "--cal", "cal.yaml", "-o", "out.sNp"),
    "deembed": ("deembed", "raw.sNp", "--fixture", "1=cable.s2p", "-o", "out.sNp"),
    "gain": ("gain", "array.sNp", "--json"),
    "q": ("q", "array.sNp", "--json"),
    "bound": ("bound", "array.sNp", *BAND),
    "match": ("match", "array.s1p", *BAND),
    "match an array": ("match", "array.sNp", *BAND, "--method", "self"),
}
# The usual job and the large one, as points and ports; the growth of time and of memory that the
# job needs; and what is left out. A matrix has N² entries, and takes N³ steps to solve.
GROWTHS = {
    "10,001 to 100,001 points": ((10_001, 2), (100_001, 2), 10, 10, set()),
    "4 to 16 ports": ((2001, 4), (2001, 16), 64, 16, {"match"}),
}


def write_inputs(folder, points, ports):
    from _inputs import cables, resonator_array, write_solt_job

    from labrf import write_network
    from labrf.network.algebra import make_network, select_ports

    folder.mkdir()
    array = resonator_array(ports, points)
    write_network(array, folder / f"array.s{ports}p")
    write_network(select_ports(array, [1]), folder / "array.s1p")
    write_network(make_network(array.f, cables(array.f, 1)[:, 0]), folder / "cable.s2p")
    write_solt_job(folder, points, ports)


def run_and_report():
    """Be the command, and print its cost as the last line."""
    try:
        runpy.run_module("labrf", run_name="__main__")
    finally:
        print(json.dumps([time.process_time(), peak_mb()]))


def cost(folder, name, ports):
    arguments = [word.replace(".sNp", f".s{ports}p") for word in COMMANDS[name]]
    return json.loads(python(__file__, *arguments, cwd=folder)().splitlines()[-1])


def main(root):
    figures = Figures()
    for growth, (usual, large, most_time, most_memory, left_out) in GROWTHS.items():
        sizes = {root / f"{points}-{ports}": (points, ports) for points, ports in (usual, large)}
        for folder, size in sizes.items():
            write_inputs(folder, *size)
        for name in ("info", "gain") if QUICK else (n for n in COMMANDS if n not in left_out):
            times, peaks = zip(*(cost(f, name, size[1]) for f, size in sizes.items()), strict=True)
            note = "{:.2f} to {:.2f} s".format(*times)
            label = f"{name}, {growth}"
            figures.show(f"{label}: time", times[1] / times[0], "x", at_most=most_time, note=note)
            if all(peaks):
                note = "{:.0f} to {:.0f} MB".format(*peaks)
                ratio = peaks[1] / peaks[0]
                figures.show(f"{label}: memory", ratio, "x", at_most=most_memory, note=note)
    figures.exit()


if __name__ == "__main__":
    if sys.argv[1:]:
        run_and_report()
    else:
        with tempfile.TemporaryDirectory() as name:
            main(Path(name))
