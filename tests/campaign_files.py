"""A small one-port campaign, for tests to vary."""

import numpy as np
import yaml

from labrf import write_network
from labrf.network.algebra import make_network

FREQUENCY_HZ = np.linspace(800e6, 1000e6, 21)


def series_rlc(frequency_hz, ohm=20.0, q=8.0, resonance_hz=900e6):
    ratio = np.asarray(frequency_hz) / resonance_hz
    z = ohm * (1 + 1j * q * (ratio - 1 / ratio))
    return make_network(frequency_hz, ((z - 50) / (z + 50))[:, None, None])


def small_plan(folder):
    write_network(series_rlc(FREQUENCY_HZ), folder / "whip.s1p")
    capacitors = {"bits": 8, "q": 100, "antenna_side": ["0.5 pF", "15 pF"]}
    capacitors["radio_side"] = ["0.5 pF", "15 pF"]
    network = {"topology": "multidimensional-pi", "capacitors": capacitors}
    network["windings"] = {"inductance": [["5 nH"]], "q": 100}
    return {
        "name": "whip",
        "bench": {
            "simulation": {"antenna": "whip.s1p", "seed": 3},
            "vna": {"ports": [2]},
            "fixtures": {"lines": [{"impedance": 60, "delay": "100 ps"}]},
            "tuner": {"network": network},
        },
        "sweep": {"span": "800MHz:1GHz", "points": 21},
        "steps": [
            "calibrate",
            {"measure": {"name": "bare", "via": "fixtures"}},
            {"tune": {"at": "905 MHz"}},
            {"measure": {"name": "tuned", "via": "tuner"}},
            {"analyze": {"antenna": "bare", "tuned": "tuned"}},
        ],
    }


def save(plan, folder):
    path = folder / "campaign.yaml"
    path.write_text(yaml.safe_dump(plan, sort_keys=False), encoding="utf-8")
    return path
