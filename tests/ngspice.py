"""ngspice as a witness for exported netlists."""

import re
import shutil
import subprocess

import numpy as np
import pytest

needs_ngspice = pytest.mark.skipif(not shutil.which("ngspice"), reason="ngspice is not installed")


def simulated_s(subcircuit, frequency_hz, folder):
    """S (F, N, N) against 50 ohm on an even grid: one copy of the circuit for each source."""
    ports = range(len(re.search(r"^\.subckt match (.*)", subcircuit, re.MULTILINE)[1].split()))
    deck = ["witness", subcircuit, ".options noopac rshunt=1e14"]
    for driven in ports:
        deck += [f"X{driven} {' '.join(f'p{driven}_{port}' for port in ports)} match"]
        deck += [f"I{driven} 0 p{driven}_{driven} dc 0 ac 0.04"]
        deck += [f"R{driven}_{port} p{driven}_{port} 0 50" for port in ports]
    voltages = " ".join(f"v(p{driven}_{port})" for port in ports for driven in ports)
    sweep = f"ac lin {len(frequency_hz)} {frequency_hz[0]:.15g} {frequency_hz[-1]:.15g}"
    deck += [".control", "set numdgt=12", "set wr_singlescale", sweep, f"wrdata s.txt {voltages}"]
    (folder / "deck.cir").write_text("\n".join([*deck, "quit", ".endc", ".end", ""]), "ascii")
    command = ["ngspice", "-b", "deck.cir"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)
    columns = np.loadtxt(folder / "s.txt", ndmin=2)[:, 1:]
    return (columns[:, ::2] + 1j * columns[:, 1::2]).reshape(-1, len(ports), len(ports)) - np.eye(
        len(ports)
    )
