"""What a driver adds to a sweep: each SCPI family against a bare socket.

The simulator runs in another process. The bare client triggers the sweep that the driver set up
and reads the same frequencies and traces, without parsing or checking anything.
"""

import multiprocessing
import socket
from contextlib import contextmanager
from functools import partial

import numpy as np
from _harness import Figures, best_times

from labrf_drivers import Sweep, open_analyzer
from labrf_simulators import SampledDevice, SimulatedBench

PORTS = (1, 2, 3, 4)
POINTS = 10_001
NAMES = [f"S{i}{j}" for i in PORTS for j in PORTS]

_NAMED = [f"CALC2:PAR:SEL 'labrf2_{name}';:CALC2:DATA? SDATA" for name in NAMES]
_RAW = ["SENS1:FREQ:DATA?", *(f"SENS1:DATA:RAWD? {name}" for name in NAMES)]
# The trigger, the queries, and whether the reply is binary.
BARE_DIALOGUES = {
    "keysight-pna": ("SENS2:SWE:MODE SING", ["CALC2:X?", *_NAMED], True),
    "keysight-ena": ("TRIG:SING", _RAW, True),
    "copper-mountain": ("TRIG:SING", _RAW, False),
    "rohde-schwarz": ("INIT2:IMM", ["CALC2:DATA:STIM?", *_NAMED], True),
}


def serve(family, pipe):
    entries = np.arange(1, 17).reshape(4, 4)
    frequency_hz = np.linspace(700e6, 900e6, 21)
    s = 0.012 * entries * np.exp(1j * entries * frequency_hz[:, None, None] / 1e9)
    with SimulatedBench(SampledDevice(frequency_hz, s), vna=family, vna_ports=4) as bench:
        pipe.send(bench.resources["vna"])
        pipe.recv()


@contextmanager
def simulator(family):
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=serve, args=(family, theirs), daemon=True)
    process.start()
    theirs.close()
    try:
        yield ours.recv()
    finally:
        ours.send(None)
        process.join()


def bare_sweep(connection, replies, family):
    trigger, queries, binary = BARE_DIALOGUES[family]
    connection.sendall(f"{trigger};*OPC?\n".encode())
    replies.readline()
    connection.sendall(f"{';:'.join(queries)}\n".encode())
    if not binary:
        return replies.readline()
    blocks = []
    for _ in queries:
        digits = int(replies.read(2)[1:])
        blocks.append(replies.read(int(replies.read(digits)) + 1))  # with its ";" or LF
    return blocks


def measure(family):
    """The best times of a long sweep through the driver and bare, and of a single frequency."""
    with simulator(family) as resource, open_analyzer(resource, visa_library="@py") as analyzer:
        analyzer.configure(Sweep.linear(700e6, 900e6, POINTS, ports=PORTS))
        analyzer.measure()
        with (
            socket.create_connection(("127.0.0.1", int(resource.split("::")[2])), 30) as connection,
            connection.makefile("rb", 1 << 18) as replies,
        ):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            bare = partial(bare_sweep, connection, replies, family)
            driver_s, bare_s = best_times(analyzer.measure, bare, rounds=15)
        analyzer.configure(Sweep.at(800e6, ports=PORTS))
        (single_s,) = best_times(analyzer.measure, rounds=200)
    return driver_s, bare_s, single_s


def main():
    figures = Figures()
    for family in BARE_DIALOGUES:
        driver_s, bare_s, single_s = measure(family)
        note = f"{1e3 * driver_s:.0f} ms against {1e3 * bare_s:.0f} ms"
        name = f"{family}, 10,001 points, over a bare socket"
        figures.show(name, driver_s / bare_s, "x", at_most=1.5, note=note)
        figures.show(f"{family}, one frequency", 1e3 * single_s, "ms", at_most=5)
    figures.exit()


if __name__ == "__main__":
    main()
