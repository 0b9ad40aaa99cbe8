"""A simulated bench for each tuner driver, with states to try and their closed forms."""

from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

import labrf_simulators as sim
from labrf_drivers import Bias, open_analyzer, open_tuner

LOAD_OHM = 20 + 35j
SMV1233 = (4.21e-12, 11.87, 6.43, 0.81e-12, 1.2, 0.7e-9, 15.0)
BYPASS = {"bypass": 1, "side": 0, "L": 0, "C": 0}


def ladder(antenna_y, series_z, radio_y):
    y = radio_y + 1 / (series_z + 1 / (antenna_y + 1 / LOAD_OHM))
    return (1 - 50 * y) / (1 + 50 * y)


def coded_reflection(state, w):
    y = [w * (1j + 1 / 50) * (1e-12 + 8e-12 * state[name] / 255) for name in ("A1", "U1")]
    return ladder(y[0], w * 10e-9 * (1j + 1 / 80), y[1])


def varactor_reflection(state, w):
    c = [4.21e-12 / (1 + state[name] / 11.87) ** 6.43 + 0.81e-12 for name in ("A1", "U1")]
    y = [1 / (1.2 + 1j * w * 0.7e-9 + 1 / (1j * w * value)) for value in c]
    return ladder(y[0], w * 10e-9 * (1j + 1 / 80), y[1])


def relay_reflection(state, w):
    nano_henries = 60 + {0x0A: 110 + 480, 0x11: 50 + 1000}[state["L"]]
    bank = {0x14: 39 + 180, 0x0B: 8 + 22 + 82}[state["C"]]
    y = [w * (1j + 1e-3) * 1e-12 * (10 + bank * (state["side"] == side)) for side in (1, 0)]
    return ladder(y[0], 0.1 + w * nano_henries * 1e-9 * (1j + 1 / 150), y[1])


@dataclass
class Rig:
    bench_options: dict
    driver_options: dict
    states: list
    safe: dict
    frequency_hz: float
    reflection: object

    def bench(self):
        load = np.full((2, 1, 1), (LOAD_OHM - 50) / (LOAD_OHM + 50))
        return sim.SimulatedBench(
            sim.SampledDevice([1e6, 1e9], load), ideal=True, **self.bench_options
        )

    def truth(self, bench):
        return dict(
            zip(self.safe, bench.control.biases_v or bench.control.tuner_codes, strict=True)
        )

    @contextmanager
    def opened(self, **options):
        with self.bench() as bench, open_analyzer(bench.resources["vna"]) as analyzer:
            bench.control.connect_antenna("tuner")
            shared = {"settle_s": 0, "timeout_s": 2, "rf_off": analyzer.rf_off}
            with open_tuner(
                bench.resources["tuner"], **shared | self.driver_options | options
            ) as tuner:
                yield bench, analyzer, tuner


def varactors(*supplies):
    diodes = [sim.Varactor(name, *SMV1233) for name in ("A1", "U1")]
    parts = {
        name: Bias(channel=n, rating_v=15, rf_peak_v=0.5) for name, n in (("A1", 2), ("U1", 1))
    }
    return Rig(
        {
            "tuner": sim.varactor_tuner([[10e-9]], 80, diodes, seed=0, ideal=True),
            "supplies": supplies,
        },
        {"driver": "varactors", "parts": parts},
        [{"A1": 12.25, "U1": 1.37}, {"A1": 2.52, "U1": 4.83}],
        {"A1": 0, "U1": 0},
        800e6,
        varactor_reflection,
    )


_CAPACITORS = [sim.CodedCapacitor(name, 1e-12, 9e-12, 8, 50) for name in ("A1", "U1")]
RIGS = {
    "capacitor-bank": Rig(
        {"tuner": sim.pi_tuner([[10e-9]], 80, _CAPACITORS, seed=0, ideal=True)},
        {"parts": {"A1": 8, "U1": 8}},
        [{"A1": 200, "U1": 3}, {"A1": 17, "U1": 90}],
        {"A1": 128, "U1": 128},
        800e6,
        coded_reflection,
    ),
    "kat500": Rig(
        {"tuner": sim.RelayTuner(ideal=True)},
        {"driver": "kat500"},
        [
            {"bypass": 0, "side": 1, "L": 0x0A, "C": 0x14},
            {"bypass": 0, "side": 0, "L": 0x11, "C": 0x0B},
        ],
        BYPASS,
        14.2e6,
        relay_reflection,
    ),
} | {
    model: varactors(sim.BiasSupply(model, {"A1": 2, "U1": 1}))
    for model in ("E36312A", "DP832", "HMP4040", "NGE103B")
}
