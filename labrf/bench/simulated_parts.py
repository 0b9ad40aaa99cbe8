"""A bench file's tuner and switch as the simulators' circuits."""

from dataclasses import asdict
from typing import Any

import labrf_simulators as simulators
from labrf.bench.config import BenchConfig, SimulationConfig
from labrf.bench.tuner_config import TunerNetworkConfig
from labrf_simulators.wiring import AnyTuner


def simulated_parts(bench: BenchConfig, simulation: SimulationConfig) -> dict[str, Any]:
    """SimulatedBench's `tuner`, `supplies` and `switch`. Raises ValueError for a bad one."""
    seeded: dict[str, Any] = {"seed": simulation.seed, "ideal": simulation.ideal}
    parts: dict[str, Any] = {}
    if bench.tuner is not None:
        if bench.tuner.commands is not None:
            raise ValueError("the simulated controller has labrf's protocol; remove `commands`")
        parts["tuner"] = _tuner(bench.tuner.network, seeded)
        parts["supplies"] = [
            simulators.BiasSupply(supply.model, supply.channels) for supply in bench.tuner.supplies
        ]
    if bench.switch is not None:
        paths = [simulators.SwitchPath(p.vna, p.antenna, p.set) for p in bench.switch.paths]
        parts["switch"] = simulators.SwitchMatrix(bench.switch.model, paths, **seeded)
    return parts


def _tuner(network: TunerNetworkConfig, seeded: dict[str, Any]) -> AnyTuner:
    if (relays := network.relays) is not None:
        return simulators.RelayTuner(
            relays.inductors,
            relays.capacitors,
            inductor_q=relays.inductor_q,
            capacitor_q=relays.capacitor_q,
            stray_h=relays.stray_inductance,
            stray_f=relays.stray_capacitance,
            contact_ohm=relays.contact_resistance,
            **seeded,
        )
    if (windings := network.windings) is not None and network.varactors is not None:
        diodes = [
            simulators.Varactor(name, d.cj0, d.vj, d.m, d.cp, d.rs, d.ls, d.rating, d.current_limit)
            for name, d in network.diodes().items()
        ]
        return simulators.varactor_tuner(windings.inductance, windings.q, diodes, **seeded)
    coded = network.network()
    capacitors = [simulators.CodedCapacitor(**asdict(part)) for part in coded.capacitors]
    return simulators.pi_tuner(coded.inductance_h, coded.winding_q, capacitors, **seeded)
