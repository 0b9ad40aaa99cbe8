"""The outputs of a bench supply, whatever its maker, and what they do to a varactor."""

from collections.abc import Mapping
from dataclasses import dataclass

from labrf_simulators.faults import Faults
from labrf_simulators.physics.elements import Diode
from labrf_simulators.wiring import Wiring

SUPPLY_FAULTS = {
    "tripped-supply": "A channel's over-voltage protection trips as its voltage is set",
    "slow-settling": "A channel takes `delay_s` to reach a new voltage",
    "rounded-setting": "A voltage is rounded down to 0.1 V",
    "ignored-command": "A voltage or a limit is not taken, and no error is queued",
    "restart": "The supply restarts in place of setting a voltage: outputs off, limits lost",
}


@dataclass(frozen=True)
class Model:
    """`ranges` holds each channel's greatest voltage and current."""

    maker: str
    dialect: str
    ranges: tuple[tuple[float, float], ...]
    step_v: float


MODELS = {
    "E36312A": Model(
        "Keysight Technologies", "keysight", ((6.18, 5.15), (25.75, 1.03), (25.75, 1.03)), 0.001
    ),
    "DP832": Model("RIGOL TECHNOLOGIES", "rigol", ((32.0, 3.2), (32.0, 3.2), (5.3, 3.2)), 0.01),
    "HMP4040": Model("ROHDE&SCHWARZ", "hmp", ((32.05, 10.01),) * 4, 0.001),
    "NGE103B": Model("Rohde&Schwarz", "nge", ((32.0, 3.0),) * 3, 0.01),
}


@dataclass(frozen=True)
class BiasSupply:
    """A supply of this model. `channels` maps each varactor that it feeds to a channel."""

    model: str
    channels: Mapping[str, int]

    def __post_init__(self) -> None:
        if self.model not in MODELS:
            raise ValueError(f"no simulator for {self.model!r}; choose from {', '.join(MODELS)}")
        count, used = len(MODELS[self.model].ranges), list(self.channels.values())
        if not set(used) <= set(range(1, count + 1)) or len(set(used)) < len(used):
            raise ValueError(
                f"give each varactor its own channel of the {self.model}: 1 to {count}"
            )


class Channel:
    """One output. After changing its settings, call `update`."""

    def __init__(
        self, wiring: Wiring, limits: tuple[float, float], fed: tuple[str, Diode] | None
    ) -> None:
        self.highest_v, self.highest_a = limits
        self._wiring, self._fed = wiring, fed
        self.reset(protected=False)

    def reset(self, *, protected: bool) -> None:
        self.set_v, self.limit_a = 0.0, self.highest_a
        self.protection_v, self.protection_on = 1.1 * self.highest_v, protected
        self.trip_a, self.trip_on = 1.1 * self.highest_a, False
        self.selected = self.live = self.tripped = False
        self._from_v = self._to_v = self._arrives_s = self._ramp_s = 0.0

    def output_v(self) -> float:
        left_s = self._arrives_s - self._wiring.clock.now_s
        if left_s <= 0:
            return self._to_v
        return self._to_v + (self._from_v - self._to_v) * left_s / self._ramp_s

    def update(self, master_on: bool, faults: Faults) -> None:
        if self.selected and master_on and self.protection_on and self.set_v > self.protection_v:
            self.tripped = True
        self.selected &= not self.tripped
        was_live, self.live = self.live, self.selected and master_on
        target_v = self.set_v if self.live else 0.0
        if self._fed and (self.live != was_live or target_v != self._to_v):
            self._report(*self._fed, target_v)
        if target_v != self._to_v:
            self._from_v, self._to_v = self.output_v(), target_v
            self._ramp_s = faults.delay_s if faults.take("slow-settling") else 0.0
            self._arrives_s = self._wiring.clock.now_s + self._ramp_s

    def _report(self, name: str, diode: Diode, target_v: float) -> None:
        logbook = self._wiring.logbook
        if target_v > diode.rating_v:
            logbook.hazard("over-voltage", f"{name} got {target_v:g} V")
        guarded = self.protection_on and self.protection_v <= diode.rating_v
        if self.live and not (guarded and self.limit_a <= diode.current_rating_a):
            logbook.hazard("unprotected-output", f"{name} is fed without its limits")
        if self._to_v and not target_v and not self.tripped and logbook.rf_is_on():
            logbook.hazard("bias-off-under-rf", f"{name} lost its bias with RF on")


class Supply:
    """A command acts on `channel` unless it names others. Only R&S has a master switch."""

    def __init__(self, wiring: Wiring, spec: BiasSupply, diodes: Mapping[str, Diode]) -> None:
        self.name, self.model = spec.model, MODELS[spec.model]
        fed = {channel: (name, diodes[name]) for name, channel in spec.channels.items()}
        self.channels = [
            Channel(wiring, limits, fed.get(number))
            for number, limits in enumerate(self.model.ranges, 1)
        ]
        self.faults = Faults()
        for name, description in SUPPLY_FAULTS.items():
            self.faults.offer(name, description)
        self._power_up()

    @property
    def channel(self) -> Channel:
        return self.channels[self.number - 1]

    def reset(self) -> None:
        for channel in self.channels:
            channel.selected = False
        self.update()
        self._power_up()

    def update(self) -> None:
        for channel in self.channels:
            channel.update(self.master_on, self.faults)

    def set_voltage(self, channel: Channel, volts: float) -> None:
        if self.faults.take("restart"):
            self._power_up()
        elif not self.faults.take("ignored-command"):
            if self.faults.take("rounded-setting"):
                volts -= volts % 0.1
            channel.set_v = round(round(volts / self.model.step_v) * self.model.step_v, 6)
            channel.tripped |= self.faults.take("tripped-supply")

    def _power_up(self) -> None:
        dialect = self.model.dialect
        self.number, self.master_on = 1, dialect in ("keysight", "rigol")
        for channel in self.channels:
            channel.reset(protected=dialect in ("keysight", "hmp"))
