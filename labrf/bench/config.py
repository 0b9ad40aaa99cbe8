"""A bench file: the instruments, where they answer, and what is known about the set-up."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from labrf.bench.fixture_config import FixtureConfig
from labrf.bench.kit_config import KitConfig
from labrf.bench.schema import (
    Config,
    Count,
    Natural,
    Number,
    Positive,
    Seconds,
    beside_config,
    distinct,
    or_file,
)
from labrf.bench.tuner_config import TunerNetworkConfig
from labrf.errors import InputError
from labrf.tuning.pi_network import PiNetwork

DIPOLE_RING = "dipole-ring"

# What lies between the analyzer's cables and the antenna.
Via = Literal["direct", "fixtures", "tuner"]


class InstrumentConfig(Config):
    resource: str | None = None
    timeout: Annotated[Seconds, Field(gt=0)] = 5.0


class AnalyzerConfig(InstrumentConfig):
    """`ports` lists the analyzer's port for each antenna port in turn."""

    family: str | None = None
    ports: Annotated[tuple[Count, ...], Field(min_length=1), AfterValidator(distinct("port"))]


class TunerConfig(InstrumentConfig):
    driver: str = "capacitor-bank"
    settle: Seconds = 0.001
    network: Annotated[TunerNetworkConfig, or_file(TunerNetworkConfig)]


def _antenna(value: str, info: ValidationInfo) -> str:
    return value if value == DIPOLE_RING else str(beside_config(value, info))


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class SimulationConfig(Config):
    """`antenna` is `dipole-ring` or a network file."""

    antenna: Annotated[str, AfterValidator(_antenna)] = DIPOLE_RING
    seed: Natural = 0
    ideal: bool = False
    noise: bool = True
    drift: Annotated[Number, Field(ge=0)] = 1.0
    speed: Positive | None = None

    @property
    def antenna_file(self) -> Path | None:
        return None if self.antenna == DIPOLE_RING else Path(self.antenna)


class BenchConfig(Config):
    """With `simulation`, the instruments are started on loopback sockets and need no resource."""

    vna: AnalyzerConfig
    kit: Annotated[KitConfig, or_file(KitConfig)] = KitConfig()
    fixtures: Annotated[tuple[FixtureConfig, ...], BeforeValidator(_listed)] = ()
    tuner: TunerConfig | None = None
    simulation: SimulationConfig | None = None

    @property
    def ports(self) -> int:
        return len(self.vna.ports)

    @property
    def fixture_of_each_port(self) -> tuple[FixtureConfig, ...]:
        return self.fixtures * self.ports if len(self.fixtures) == 1 else self.fixtures

    def tuner_network(self) -> PiNetwork:
        if self.tuner is None:
            raise InputError("the bench has no tuner; add a `tuner` section to its file")
        return self.tuner.network.network()

    @model_validator(mode="after")
    def _real_or_simulated(self) -> Self:
        for role, instrument in (("vna", self.vna), ("tuner", self.tuner)):
            if instrument is None:
                continue
            if self.simulation is None and instrument.resource is None:
                raise InputError(f"`{role}` needs a VISA `resource`, or the bench a `simulation`")
            if self.simulation is not None and instrument.resource is not None:
                raise InputError(
                    f"`{role}` has a `resource` and the bench a `simulation`; remove one of them"
                )
        return self

    @model_validator(mode="after")
    def _port_counts_agree(self) -> Self:
        if len(self.fixtures) not in (0, 1, self.ports):
            raise InputError(
                f"there are {len(self.fixtures)} fixtures for {self.ports} port(s); "
                "give one for all ports, or one for each"
            )
        if self.tuner and (windings := len(self.tuner.network.windings.inductance)) != self.ports:
            raise InputError(
                f"the tuner has {windings} port(s), but `vna.ports` lists {self.ports}"
            )
        return self
