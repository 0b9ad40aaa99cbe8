"""A tuner's circuit, as its designer knows it."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from labrf.bench.schema import Config, Count, Farads, Henries, Positive
from labrf.errors import InputError
from labrf.tuning.parts import CodedCapacitor
from labrf.tuning.pi_network import PiNetwork, capacitor_names

CapacitanceRange = tuple[Farads, Farads]


class WindingsConfig(Config):
    inductance: Annotated[tuple[tuple[Henries, ...], ...], Field(min_length=1)]
    q: Positive


class CapacitorsConfig(Config):
    bits: Count
    q: Positive
    antenna_side: CapacitanceRange | None = None
    radio_side: CapacitanceRange | None = None
    ranges: dict[str, CapacitanceRange] = Field(default_factory=dict)

    def capacitor(self, name: str) -> CodedCapacitor:
        side = "antenna_side" if name.startswith("A") else "radio_side"
        limits = self.ranges.get(name, getattr(self, side))
        if limits is None:
            raise InputError(
                f"capacitor {name} has no range; give `{side}`, or list it in `ranges`"
            )
        return CodedCapacitor(name, limits[0], limits[1], self.bits, self.q)


class TunerNetworkConfig(Config):
    topology: Literal["multidimensional-pi"]
    windings: WindingsConfig
    capacitors: CapacitorsConfig

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        self.network()
        return self

    def network(self) -> PiNetwork:
        rows = self.windings.inductance
        if any(len(row) != len(rows) for row in rows):
            raise InputError("`inductance` must be square: one row and one column a winding")
        names = capacitor_names(len(rows))
        if unknown := sorted(set(self.capacitors.ranges) - set(names)):
            raise InputError(f"there is no capacitor {unknown[0]}; choose from {', '.join(names)}")
        capacitors = tuple(self.capacitors.capacitor(name) for name in names)
        return PiNetwork(np.array(rows), self.windings.q, capacitors)

    @classmethod
    def describing(cls, network: PiNetwork) -> Self:
        """The description of a network whose capacitors differ only in their ranges."""
        first = network.capacitors[0]
        ranges = {part.name: (part.min_f, part.max_f) for part in network.capacitors}
        return cls(
            topology="multidimensional-pi",
            windings=WindingsConfig(inductance=network.inductance_h.tolist(), q=network.winding_q),
            capacitors=CapacitorsConfig(bits=first.bits, q=first.q, ranges=ranges),
        )
