"""The analyzer families that can be simulated."""

from dataclasses import dataclass
from importlib import import_module

from labrf_simulators.instruments.analyzer import Analyzer
from labrf_simulators.serving.dialogue import Port, line_port


@dataclass(frozen=True)
class Family:
    """`ports` is the usual number, and `driving_ports` how many of those have a source."""

    builder: str
    ports: int
    most_ports: int
    driving_ports: int

    def build(self, analyzer: Analyzer, serial: str) -> Port:
        module, function = self.builder.split(":")
        built = getattr(import_module(f"labrf_simulators.instruments.{module}"), function)(
            analyzer, serial
        )
        return built if isinstance(built, Port) else line_port(built)


FAMILIES = {
    "keysight-pna": Family("pna_commands:keysight_pna", 4, 32, 4),
    "keysight-ena": Family("ena_commands:keysight_ena", 4, 4, 4),
    "copper-mountain": Family("ena_commands:copper_mountain", 4, 4, 4),
    "rohde-schwarz": Family("znb_commands:rohde_schwarz", 4, 4, 4),
    "librevna": Family("librevna_commands:librevna", 2, 2, 2),
    "nanovna": Family("nanovna:nanovna", 2, 2, 1),
    "nanovna-v2": Family("nanovna_v2:nanovna_v2", 2, 2, 1),
}


def family_named(name: str) -> Family:
    if name not in FAMILIES:
        raise ValueError(f"no simulator for {name!r}; choose from {', '.join(FAMILIES)}")
    return FAMILIES[name]
