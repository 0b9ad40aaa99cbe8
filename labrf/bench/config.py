"""A bench file: the instruments, where they answer, and what is known about the set-up."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from labrf.bench.fixture_config import FixtureConfig
from labrf.bench.instrument_config import InstrumentConfig, SwitchConfig, TunerConfig
from labrf.bench.kit_config import KitConfig
from labrf.errors import InputError
from labrf.files.schema import (
    Config,
    Count,
    Natural,
    Number,
    Positive,
    beside_config,
    distinct,
    or_file,
)
from labrf.tuning.pi_network import PiNetwork

DIPOLE_RING = "dipole-ring"
HF_DIPOLE = "hf-dipole"
_MODELS = (DIPOLE_RING, HF_DIPOLE)

# What lies between the analyzer's cables and the antenna.
Via = Literal["direct", "fixtures", "tuner"]


class AnalyzerConfig(InstrumentConfig):
    """`ports` lists the analyzer's port for each antenna port; with a switch, those it uses."""

    family: str | None = None
    ports: Annotated[tuple[Count, ...], Field(min_length=1), AfterValidator(distinct("port"))]


def _antenna(value: str, info: ValidationInfo) -> str:
    return value if value in _MODELS else str(beside_config(value, info))


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


class SimulationConfig(Config):
    """`antenna` is `dipole-ring`, `hf-dipole` or a network file."""

    antenna: Annotated[str, AfterValidator(_antenna)] = DIPOLE_RING
    seed: Natural = 0
    ideal: bool = False
    noise: bool = True
    drift: Annotated[Number, Field(ge=0)] = 1.0
    speed: Positive | None = None

    @property
    def antenna_file(self) -> Path | None:
        return None if self.antenna in _MODELS else Path(self.antenna)


class BenchConfig(Config):
    """With `simulation`, the instruments are started on loopback sockets and need no resource."""

    vna: AnalyzerConfig
    kit: Annotated[KitConfig, or_file(KitConfig)] = KitConfig()
    fixtures: Annotated[tuple[FixtureConfig, ...], BeforeValidator(_listed)] = ()
    tuner: TunerConfig | None = None
    switch: SwitchConfig | None = None
    simulation: SimulationConfig | None = None

    @property
    def ports(self) -> int:
        """The number of antenna ports."""
        return len(self.vna.ports) if self.switch is None else self.switch.antenna_ports

    @property
    def fixture_of_each_port(self) -> tuple[FixtureConfig, ...]:
        return self.fixtures * self.ports if len(self.fixtures) == 1 else self.fixtures

    def tuner_network(self) -> PiNetwork:
        if self.tuner is None:
            raise InputError("the bench has no tuner; add a `tuner` section to its file")
        return self.tuner.network.network()

    @property
    def resources(self) -> dict[str, str | None]:
        """Each instrument's resource by role. Further bias supplies are tuner-2, tuner-3 ..."""
        found = {"vna": self.vna.resource}
        if self.tuner is not None:
            first, *others = [s.resource for s in self.tuner.supplies] or [self.tuner.resource]
            found |= {"tuner": first} | {f"tuner-{n}": other for n, other in enumerate(others, 2)}
        if self.switch is not None:
            found["switch"] = self.switch.resource
        return found

    @model_validator(mode="after")
    def _real_or_simulated(self) -> Self:
        for role, resource in self.resources.items():
            if self.simulation is None and resource is None:
                raise InputError(f"`{role}` needs a VISA `resource`, or the bench a `simulation`")
            if self.simulation is not None and resource is not None:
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
        if self.tuner and (windings := self.tuner.network.ports) != self.ports:
            raise InputError(f"the tuner has {windings} port(s), but {self.ports_as_listed}")
        if self.switch and {path.vna for path in self.switch.paths} != set(self.vna.ports):
            raise InputError("`vna.ports` must list the analyzer ports that `switch.paths` use")
        return self

    @property
    def ports_as_listed(self) -> str:
        """Where the number of antenna ports comes from, for a message."""
        return f"{'`switch.paths` reach' if self.switch else '`vna.ports` lists'} {self.ports}"
