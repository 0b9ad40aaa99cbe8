"""A bench file's tuner and switch as the simulators' circuits."""

from typing import Any

import labrf_simulators as simulators
from labrf.bench.config import BenchConfig
from labrf.bench.simulated_tuner import simulated_tuner
from labrf.bench.simulation_config import SimulationConfig


def simulated_parts(bench: BenchConfig, simulation: SimulationConfig) -> dict[str, Any]:
    """SimulatedBench's `tuner`, `supplies` and `switch`. Raises ValueError for a bad one."""
    seeded: dict[str, Any] = {"seed": simulation.seed, "ideal": simulation.ideal}
    parts: dict[str, Any] = {}
    if bench.tuner is not None:
        if bench.tuner.commands is not None:
            raise ValueError("the simulated controller has labrf's protocol; remove `commands`")
        parts["tuner"] = simulated_tuner(bench.tuner, simulation)
        parts["supplies"] = [
            simulators.BiasSupply(supply.model, supply.channels) for supply in bench.tuner.supplies
        ]
    if bench.switch is not None:
        paths = [simulators.SwitchPath(p.vna, p.antenna, p.set) for p in bench.switch.paths]
        parts["switch"] = simulators.SwitchMatrix(bench.switch.model, paths, **seeded)
    return parts
