"""An open bench: its instruments, and whoever changes the connections."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import skrf

from labrf.bench.config import BenchConfig, Via
from labrf.bench.instrument_config import DrivenConfig
from labrf.bench.kit_config import StandardKind
from labrf.bench.operator import Ask, Operator, PromptedOperator
from labrf.bench.simulation import SimulatedOperator, simulated_bench
from labrf.errors import InputError
from labrf.network.algebra import make_network
from labrf_drivers import Analyzer, Sweep, Switch, Tuner, open_analyzer, open_switch, open_tuner

# These only stop sweeping: their firmware has no command that turns the source off.
_SOURCE_ALWAYS_ON = ("nanovna", "nanovna-v2")


@dataclass
class Bench:
    config: BenchConfig
    analyzer: Analyzer
    tuner: Tuner | None
    _operator: Operator
    _via: Via | None = None
    _configured: tuple[Sweep, Sweep] | None = None
    switch: Switch | None = None
    _routed: bool = False

    def connect_standard(self, kind: StandardKind, ports: tuple[int, ...]) -> None:
        self._before_handling()
        self._operator.connect_standard(kind, ports)

    def connect_antenna(self, via: Via) -> None:
        if via != self._via:
            self._before_handling()
            far_ports = tuple(range(1, self.config.ports + 1))
            self._operator.connect_antenna(via, far_ports if self.switch else self.config.vna.ports)
            self._via = via

    def route(self, antenna_ports: Sequence[int]) -> tuple[int, ...]:
        """Switch these antenna ports to the analyzer, and return its port for each."""
        if self.switch is None or self.config.switch is None:
            raise InputError("the bench has no switch; add a `switch` section to its file")
        paths = self.config.switch.route(antenna_ports)
        self._routed = False
        self.switch.select({name: at for path in paths for name, at in path.set.items()})
        self._routed = True
        return tuple(path.vna for path in paths)

    def measure(self, sweep: Sweep) -> tuple[skrf.Network, Sweep]:
        """A fresh raw sweep, and the settings that the analyzer applied for it."""
        if self.switch is not None and not self._routed:
            raise InputError(
                "this bench has a `switch`, and no antenna ports have been chosen on it; "
                "call route() first, or use a bench without a switch"
            )
        if self._configured is None or self._configured[0] != sweep:
            self._configured = None
            self._configured = sweep, self.analyzer.configure(sweep)
        trace = self.analyzer.measure()
        return make_network(trace.frequency_hz, trace.s), self._configured[1]

    def _before_handling(self) -> None:
        self._via = None
        self.analyzer.rf_off()


@contextmanager
def open_bench(config: BenchConfig, ask: Ask | None = None) -> Iterator[Bench]:
    """Open the instruments, and leave the analyzer's RF off however the block ends."""
    with ExitStack() as stack:
        operator: Operator = PromptedOperator(ask or _nobody_to_ask)
        resources = {role: str(resource) for role, resource in config.resources.items()}
        if config.simulation is not None:
            servers = stack.enter_context(simulated_bench(config, config.simulation))
            operator, resources = SimulatedOperator(servers, config.kit), dict(servers.resources)
        # Opened first, so that the others can still turn RF off while they close.
        analyzer = stack.enter_context(
            open_analyzer(resources["vna"], family=config.vna.family, timeout_s=config.vna.timeout)
        )
        bench = Bench(config, analyzer, None, operator)
        if config.switch is not None:
            shared = _shared_arguments(config.switch, analyzer) | config.switch.options
            switch = open_switch(resources["switch"], driver=config.switch.driver, **shared)
            bench.switch = stack.enter_context(switch)
            for path in config.switch.paths:
                switch.check(path.set)
        if config.tuner is not None:
            supplies = [resources[role] for role in config.resources if role.startswith("tuner")]
            own = _shared_arguments(config.tuner, analyzer) | config.tuner.driver_options(supplies)
            tuner = open_tuner(resources["tuner"], driver=config.tuner.driver, **own)
            bench.tuner = stack.enter_context(tuner)
        yield bench


def _shared_arguments(config: DrivenConfig, analyzer: Analyzer) -> dict[str, Any]:
    return {
        "settle_s": config.settle,
        "timeout_s": config.timeout,
        "power_is_safe": config.power_is_safe,
        "rf_off": None if analyzer.family in _SOURCE_ALWAYS_ON else analyzer.rf_off,
    }


def _nobody_to_ask(instruction: str) -> None:
    raise InputError(f'a real bench needs an operator for "{instruction}"; pass `ask`')
