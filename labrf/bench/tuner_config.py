"""A tuner's circuit, as its designer knows it."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from labrf.bench.part_config import RelaysConfig, VaractorConfig, VaractorsConfig
from labrf.errors import InputError
from labrf.files.schema import Config, Count, Farads, Henries, Positive
from labrf.tuning.netlist import Branch, Netlist
from labrf.tuning.parts import CodedCapacitor, FixedPart, RelayBank, Selector, Varactor
from labrf.tuning.pi_network import PiNetwork, capacitor_names, pi_netlist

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
    """A π network has `windings`, and `capacitors` or `varactors`. A switched L has `relays`."""

    topology: Literal["multidimensional-pi", "switched-l"]
    windings: WindingsConfig | None = None
    capacitors: CapacitorsConfig | None = None
    varactors: VaractorsConfig | None = None
    relays: RelaysConfig | None = None

    @model_validator(mode="after")
    def _buildable(self) -> Self:
        sections = ("windings", "capacitors", "varactors", "relays")
        given = [name for name in sections if getattr(self, name) is not None]
        if self.topology == "switched-l":
            if given != ["relays"]:
                raise InputError("a switched-l network has `relays`, and no other section")
        elif given == ["windings", "capacitors"]:
            self.network()
        elif given == ["windings", "varactors"]:
            self.diodes()
        else:
            raise InputError("a pi network has `windings`, and either `capacitors` or `varactors`")
        return self

    @property
    def ports(self) -> int:
        return 1 if self.windings is None else len(self.windings.inductance)

    def model(self) -> Netlist:
        if (r := self.relays) is not None:
            ohm, on = r.contact_resistance, {"bypass": 0}
            parts = (
                Selector("bypass"),
                Selector("side"),
                RelayBank("L", "L", r.inductors, r.inductor_q, r.stray_inductance, series_ohm=ohm),
                RelayBank("C", "C", r.capacitors, r.capacitor_q),
                FixedPart("strays", "C", r.stray_capacitance, r.capacitor_q),
                FixedPart("contacts", "L", 0.0, series_ohm=ohm),
            )
            branches = (
                Branch("L", (1, 2), on),
                *(Branch("C", (side + 1, 0), on | {"side": side}) for side in (0, 1)),
                *(Branch("strays", (node, 0), on) for node in (1, 2)),
                Branch("contacts", (1, 2), {"bypass": 1}),
            )
            return Netlist((2,), parts, branches, releases="bypass")
        if self.windings is None or self.varactors is None:
            return self.network().netlist
        diodes = []
        for name, d in self.diodes().items():
            volts = np.arange(int(d.rating * 100) + 1) / 100
            curve = d.cj0 / (1 + volts / d.vj) ** d.m + d.cp
            limits, losses = (
                (d.rf_peak, volts[-1] - d.rf_peak),
                {"series_ohm": d.rs, "series_h": d.ls},
            )
            diodes.append(
                Varactor.from_curve(name, volts.tolist(), curve.tolist(), limits, **losses)
            )
        return pi_netlist(np.array(self.windings.inductance), self.windings.q, diodes)

    def network(self) -> PiNetwork:
        """The model that the tuning loop works on."""
        if self.windings is None or self.capacitors is None:
            raise InputError(
                "tuning and its analysis need a pi network of coded `capacitors`; "
                "set varactors or relays from Python, with the tuner's apply()"
            )
        names = self._names(self.windings, self.capacitors.ranges, "capacitor")
        capacitors = tuple(self.capacitors.capacitor(name) for name in names)
        return PiNetwork(np.array(self.windings.inductance), self.windings.q, capacitors)

    def diodes(self) -> dict[str, VaractorConfig]:
        """Every varactor by name, in the order of the capacitors that they stand for."""
        if self.windings is None or self.varactors is None:
            return {}
        diodes = {}
        for name in self._names(self.windings, self.varactors.parts, "varactor"):
            if (diode := self.varactors.parts.get(name, self.varactors.each)) is None:
                raise InputError(f"varactor {name} is not described; give `each`, or list it")
            diodes[name] = diode
        return diodes

    def _names(self, windings: WindingsConfig, listed: Iterable[str], what: str) -> tuple[str, ...]:
        if any(len(row) != self.ports for row in windings.inductance):
            raise InputError("`inductance` must be square: one row and one column a winding")
        names = capacitor_names(self.ports)
        if unknown := sorted(set(listed) - set(names)):
            raise InputError(f"there is no {what} {unknown[0]}; choose from {', '.join(names)}")
        return names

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
