"""An open bench: its instruments, and whoever changes the connections."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import skrf

from labrf.bench.config import BenchConfig, Via
from labrf.bench.kit_config import StandardKind
from labrf.bench.operator import Ask, Operator, PromptedOperator
from labrf.bench.simulation import SimulatedOperator, simulated_bench
from labrf.errors import InputError
from labrf.network.algebra import make_network
from labrf_drivers import Analyzer, Sweep, Tuner, open_analyzer, open_tuner


@dataclass
class Bench:
    config: BenchConfig
    analyzer: Analyzer
    tuner: Tuner | None
    _operator: Operator
    _via: Via | None = None
    _configured: tuple[Sweep, Sweep] | None = None

    def connect_standard(self, kind: StandardKind, ports: tuple[int, ...]) -> None:
        self._before_handling()
        self._operator.connect_standard(kind, ports)

    def connect_antenna(self, via: Via) -> None:
        if via != self._via:
            self._before_handling()
            self._operator.connect_antenna(via, self.config.vna.ports)
            self._via = via

    def measure(self, sweep: Sweep) -> tuple[skrf.Network, Sweep]:
        """A fresh raw sweep, and the settings that the analyzer applied for it."""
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
        resources = {"vna": config.vna.resource, "tuner": config.tuner and config.tuner.resource}
        if config.simulation is not None:
            servers = stack.enter_context(simulated_bench(config, config.simulation))
            operator, resources = SimulatedOperator(servers, config.kit), dict(servers.resources)
        tuner = None
        if config.tuner is not None:
            tuner = open_tuner(
                str(resources["tuner"]),
                driver=config.tuner.driver,
                parts={part.name: part.bits for part in config.tuner_network().capacitors},
                settle_s=config.tuner.settle,
                timeout_s=config.tuner.timeout,
            )
            stack.enter_context(tuner)
        # Opened last so that it closes first: RF goes off before anything else is touched.
        analyzer = open_analyzer(
            str(resources["vna"]), family=config.vna.family, timeout_s=config.vna.timeout
        )
        yield Bench(config, stack.enter_context(analyzer), tuner, operator)


def _nobody_to_ask(instruction: str) -> None:
    raise InputError(f'a real bench needs an operator for "{instruction}"; pass `ask`')
