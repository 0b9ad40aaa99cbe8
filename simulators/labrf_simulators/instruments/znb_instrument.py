"""A Rohde & Schwarz ZNB: named traces, S-parameter groups and single sweeps."""

import numpy as np

from labrf_simulators.instruments.stimulus import FIXED_FREQUENCY
from labrf_simulators.instruments.traces import Parameter, parse_rohde_schwarz, s_parameter
from labrf_simulators.instruments.vna import Vna
from labrf_simulators.instruments.vna_display import Trace
from labrf_simulators.instruments.vna_model import Model, bandwidth_steps
from labrf_simulators.physics.device import ComplexArray
from labrf_simulators.scpi.status import Code, ScpiError


def znb8(ports: int) -> Model:
    return Model(
        identity=f"Rohde-Schwarz,ZNB8-{2 if ports <= 2 else 4}Port,{{serial}},2.90.1.125",
        options="ZNB8-B22",
        range_hz=(9e3, 8.5e9),
        points=(1, 100_001),
        bandwidths_hz=bandwidth_steps(1, 1e6),
        power_dbm=(-80, 25),
        most_averages=1000,
        most_channels=100,
        default_bandwidth_hz=10e3,
        default_power_dbm=-10.0,
        default_averages=10,
        default_byte_order="SWAP",
        plain=True,
    )


class Znb(Vna):
    """With INITiate:CONTinuous OFF, each INITiate starts SWEep:COUNt sweeps."""

    def preset(self) -> None:
        """Restore every default, with one trace of S21."""
        super().preset()
        self.continuous = True
        # The ports of each channel's group, and the delay that is taken out at (channel, port).
        self.groups: dict[int, tuple[int, ...]] = {}
        self.offsets_s: dict[tuple[int, int], float] = {}
        self.define(1, "Trc1", "S21" if self.analyzer.ports > 1 else "S11")
        self.windows[1] = {1: "Trc1"}

    def _furnish(self, number: int) -> None:
        self.channel(number).mode = "CONT" if self.continuous else "HOLD"
        self.groups.pop(number, None)
        self.offsets_s = {key: s for key, s in self.offsets_s.items() if key[0] != number}

    def set_all_continuous(self, on: bool) -> None:
        self.continuous = on
        for number in self.channels:
            self.set_continuous(number, on)

    def initiate(self, number: int) -> None:
        if self.channel(number).mode == "CONT":
            raise ScpiError(Code.INIT_IGNORED, "the channel sweeps continuously")
        self.set_mode(number, "GRO")

    def initiate_all(self, _number: int) -> None:
        for number in self.channels:
            self.initiate(number)

    def trigger_manually(self) -> None:
        armed = [channel for channel in self.channels.values() if channel.armed]
        if self.trigger_source != "MAN" or not armed:
            raise ScpiError(Code.TRIGGER_IGNORED, "no channel waits for a manual trigger")
        for channel in armed:
            self.trigger(channel)

    def require_span(self, number: int) -> None:
        """A sweep at a fixed frequency has no start or stop to ask for."""
        if self.channel(number).stimulus.kind in FIXED_FREQUENCY:
            raise ScpiError(Code.SETTINGS_CONFLICT, "this type of sweep has no frequency span")

    def define(self, number: int, name: str, parameter: str) -> None:
        """Add a trace and make it active. It replaces one of the same name in its channel."""
        wanted = parse_rohde_schwarz(parameter, self.analyzer.ports)
        if name in self.channel(number).traces:
            self.delete(number, name)
        self.select(number, self.add_trace(number, name, wanted).name)

    def named(self, number: int, name: str) -> Trace:
        return super().named(number, self._spelt(name))

    def find(self, name: str) -> tuple[int, Trace]:
        return super().find(self._spelt(name))

    def _spelt(self, name: str) -> str:
        """Case does not matter in a name."""
        names = [each for channel in self.channels.values() for each in channel.traces]
        if name in names:
            return name
        return next((each for each in names if each.upper() == name.upper()), name)

    def delete(self, number: int, name: str) -> None:
        """Remove a trace. Another becomes active."""
        super().delete(number, self._spelt(name))
        channel = self.channel(number)
        channel.selected_name = channel.selected_name or next(iter(channel.traces), "")

    def define_group(self, number: int, *ports: int) -> None:
        """Add a trace for every S-parameter between these ports, in place of the last group."""
        if len(set(ports)) < len(ports):
            raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, "a port is named twice")
        self.delete_group(number)
        self.groups[number] = tuple(sorted(ports))
        channel = self.channel(number)
        for parameter in _matrix(self.groups[number]):
            trace = self.add_trace(number, f"Ch{number}_SG_{parameter.label}", parameter)
            channel.selected_name = channel.selected_name or trace.name

    def delete_group(self, number: int) -> None:
        for name in list(self.channel(number).traces):
            if name.startswith(f"Ch{number}_SG_"):
                self.delete(number, name)
        self.groups.pop(number, None)

    def group_ports(self, number: int) -> tuple[int, ...]:
        """The ports of the channel's group, while any of its traces is left."""
        alive = any(name.startswith(f"Ch{number}_SG_") for name in self.channel(number).traces)
        return self.groups.get(number, ()) if alive else ()

    def group(self, number: int) -> list[Parameter]:
        if not self.group_ports(number):
            raise ScpiError(Code.SETTINGS_CONFLICT, "no S-parameter group is defined")
        return _matrix(self.groups[number])

    def s_parameters(self, number: int) -> list[Parameter]:
        """Those of the channel's traces, or with correction the whole matrix, row by row."""
        channel = self.channel(number)
        shown = {trace.parameter for trace in channel.traces.values()}
        matrix = _matrix(tuple(range(1, self.analyzer.ports + 1)))
        return [each for each in matrix if channel.corrected or each in shown]

    def values(
        self, number: int, parameters: list[Parameter], *, raw: bool = False
    ) -> ComplexArray:
        if not parameters:
            raise ScpiError(Code.SETTINGS_CONFLICT, "the channel has no such trace")
        values = super().values(number, parameters, raw=raw)
        if self.offsets_s and not raw:
            delays_s = [
                sum(self.offsets_s.get((number, port), 0) for port in (p.numerator[1], p.source))
                * p.is_s_parameter
                for p in parameters
            ]
            values *= np.exp(2j * np.pi * np.outer(delays_s, self.channel(number).frequencies()))
        return values

    def data(self, number: int, traces: list[Trace], kind: str) -> bytes:
        """Traces one after another: formatted, complex, or complex without correction."""
        if kind == "FDAT" and traces:
            shown = [self.shown(number, trace, on_chart=True).ravel() for trace in traces]
            return self.encode(np.concatenate(shown))
        parameters = [trace.parameter for trace in traces]
        if kind == "UCD" and any(parameter.is_s_parameter for parameter in parameters):
            raise ScpiError(Code.SETTINGS_CONFLICT, "UCData is for waves and ratios only")
        return self.complex_data(number, parameters, raw=kind in ("NCD", "UCD"))

    def x_data(self, number: int) -> bytes:
        """A CW sweep runs over time, and a point sweep over the points' numbers."""
        channel = self.channel(number)
        kind, points = channel.stimulus.kind, channel.stimulus.points
        if kind == "POIN":
            return self.format.encode(np.arange(1.0, points + 1))
        if kind == "CW":
            return self.format.encode(np.linspace(0.0, channel.sweep_time_s, points))
        return super().x_data(number)


def _matrix(ports: tuple[int, ...]) -> list[Parameter]:
    return [s_parameter(row, column) for row in ports for column in ports]
