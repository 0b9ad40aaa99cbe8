"""Changing connections: the part of a measurement that no instrument can do."""

from collections.abc import Callable
from typing import Protocol

from labrf.bench.config import Via
from labrf.bench.kit_config import StandardKind

# Shows an instruction, and returns once it has been carried out.
Ask = Callable[[str], None]


class Operator(Protocol):
    def connect_standard(self, kind: StandardKind, ports: tuple[int, ...]) -> None: ...

    def connect_antenna(self, via: Via, ports: tuple[int, ...]) -> None: ...


class PromptedOperator:
    """A person at the bench."""

    def __init__(self, ask: Ask) -> None:
        self._ask = ask

    def connect_standard(self, kind: StandardKind, ports: tuple[int, ...]) -> None:
        where = f"to port {ports[0]}" if len(ports) == 1 else f"from port {ports[0]} to {ports[1]}"
        self._ask(f"Connect the {kind.upper()} {where} of the analyzer")

    def connect_antenna(self, via: Via, ports: tuple[int, ...]) -> None:
        route = {
            "direct": "directly",
            "fixtures": "through the test fixtures",
            "tuner": "through the tuner, with no fixtures,",
        }[via]
        listed = ", ".join(map(str, ports))
        where = f"port {listed}" if len(ports) == 1 else f"ports {listed}, in that order,"
        self._ask(f"Connect the antenna {route} to {where} of the analyzer")
