"""A Keysight PNA: its channels, triggering, traces and data."""

import re
from itertools import count

import numpy as np

from labrf_simulators.instruments.analyzer import Analyzer
from labrf_simulators.instruments.pna_channel import N5222B_RANGE_HZ, Channel, Trace
from labrf_simulators.instruments.traces import parse_parameter, s_parameter
from labrf_simulators.physics.device import ComplexArray, FloatArray
from labrf_simulators.scpi.replies import ArrayFormat, quoted
from labrf_simulators.scpi.status import Code, ScpiError

MAX_CHANNELS = 16
MAX_TRACES = 2000
_FLOOR_DB = -200.0


class Pna:
    """The state of the instrument. Methods take the channel's number first."""

    def __init__(self, analyzer: Analyzer) -> None:
        self.analyzer = analyzer
        analyzer.cover(N5222B_RANGE_HZ)
        self.preset()

    def preset_without_traces(self) -> None:
        """Restore every default. That turns the source on."""
        self.channels: dict[int, Channel] = {}
        self.format = ArrayFormat()
        self.snp_format = "AUTO"
        self.trigger_scope = "ALL"
        self.analyzer.rf_on = True
        self._trigger_source = "IMM"

    def preset(self) -> None:
        """Restore every default, with one trace of S11."""
        self.preset_without_traces()
        self.define(1, "CH1_S11_1", "S11")
        self.select(1, "CH1_S11_1")

    def channel(self, number: int) -> Channel:
        """A channel, which its first use creates."""
        if not 1 <= number <= MAX_CHANNELS:
            raise ScpiError(Code.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no channel {number}")
        if number not in self.channels:
            self.channels[number] = Channel(self.analyzer)
        return self.channels[number]

    def delete_channel(self, number: int) -> None:
        """Remove a channel and its traces."""
        if self.channels.pop(number, None) is None:
            raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"there is no channel {number}")

    @property
    def trigger_source(self) -> str:
        """IMM triggers at once, MAN on INITiate, and EXT never: nothing is wired to it."""
        return self._trigger_source

    @trigger_source.setter
    def trigger_source(self, value: str) -> None:
        self._trigger_source = value
        if value == "IMM":
            for channel in self.channels.values():
                channel.take_pending()

    def set_mode(self, number: int, mode: str) -> None:
        """Set the sweep mode, and take the sweeps that it asks for if the trigger is internal."""
        channel = self.channel(number)
        channel.mode = mode
        if self._trigger_source == "IMM":
            channel.take_pending()

    def initiate(self, number: int) -> None:
        """Send one manual trigger."""
        if self._trigger_source != "MAN":
            raise ScpiError(Code.INIT_IGNORED, "the trigger source is not manual")
        self.channel(number).trigger()

    def abort(self) -> None:
        """Drop every single sweep or group that waits for a trigger."""
        for channel in self.channels.values():
            if channel.mode != "CONT":
                channel.mode = "HOLD"

    def define(self, number: int, name: str, parameter: str) -> None:
        """Add a trace. It is not selected, and holds zeros until the next sweep."""
        traces = [trace for channel in self.channels.values() for trace in channel.traces.values()]
        if not name or any(trace.name == name for trace in traces):
            raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"the name '{name}' is not free")
        if len(traces) == MAX_TRACES:
            raise ScpiError(Code.TOO_MUCH_DATA, f"more than {MAX_TRACES} measurements")
        taken = {trace.number for trace in traces}
        free = next(candidate for candidate in count(1) if candidate not in taken)
        trace = Trace(name, free, parse_parameter(parameter, self.analyzer.ports))
        self.channel(number).traces[name] = trace

    def modify(self, number: int, parameter: str) -> None:
        """Change what the selected trace measures."""
        self.channel(number).selected().parameter = parse_parameter(parameter, self.analyzer.ports)

    def select(self, number: int, name: str, _speed: str = "") -> None:
        """Select a trace by its name, in which case matters."""
        self.channel(number).selected_name = self._named(number, name).name

    def delete(self, number: int, name: str) -> None:
        """Remove a trace."""
        channel = self.channel(number)
        del channel.traces[self._named(number, name).name]
        if channel.selected_name == name:
            channel.selected_name = ""

    def delete_all(self, _number: int) -> None:
        """Remove the traces of every channel, whichever one the command names."""
        for channel in self.channels.values():
            channel.traces.clear()
            channel.selected_name = ""

    def numbered(self, number: int, measurement: int) -> Trace:
        """A trace of a channel, by its measurement number."""
        for trace in self.channel(number).traces.values():
            if trace.number == measurement:
                return trace
        raise ScpiError(Code.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no measurement {measurement}")

    def catalog(self, number: int, _style: str = "") -> str:
        """The name and parameter of each trace, in one string."""
        traces = self.channel(number).traces.values()
        return quoted(",".join(f"{t.name},{t.parameter.label}" for t in traces) or "NO CATALOG")

    def frequencies(self, number: int) -> bytes:
        """The frequencies that the next sweep will have."""
        return self.format.encode(self.channel(number).stimulus.frequencies())

    def trace_data(self, number: int, trace: Trace) -> bytes:
        """A trace, with real and imaginary parts interleaved."""
        return self._interleaved(self._up_to_date(number).values(trace.parameter))

    def raw_data(self, number: int, measurement: int, parameter: str) -> bytes:
        """A parameter without correction, with real and imaginary parts interleaved."""
        self.numbered(number, measurement)
        wanted = parse_parameter(parameter, self.analyzer.ports)
        return self._interleaved(self._up_to_date(number).values(wanted, raw=True))

    def snp_data(self, number: int, port_list: str) -> bytes:
        """All frequencies, then each half of each parameter in turn, in Touchstone's order."""
        ports = self._ports(port_list)
        self.channel(number).selected()
        channel = self._up_to_date(number)
        pairs = [(row, column) for row in ports for column in ports]
        if len(ports) == 2:
            pairs = [(row, column) for column, row in pairs]
        rows = [channel.last_sweep().frequency_hz]
        for pair in pairs:
            rows += self._halves(channel.values(s_parameter(*pair)))
        return self.format.encode(np.array(rows))

    def _named(self, number: int, name: str) -> Trace:
        if name not in self.channel(number).traces:
            raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"there is no measurement '{name}'")
        return self.channel(number).traces[name]

    def _up_to_date(self, number: int) -> Channel:
        """A channel about to be read. One that runs freely has always just finished a sweep."""
        channel = self.channel(number)
        if channel.mode == "CONT" and self._trigger_source == "IMM":
            channel.trigger()
        return channel

    def _ports(self, port_list: str) -> list[int]:
        words = re.split(r"[,\s]+", port_list.strip())
        known = {str(port) for port in range(1, self.analyzer.ports + 1)}
        if not known.issuperset(words) or len(set(words)) != len(words):
            raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"bad list of ports '{port_list}'")
        return [int(word) for word in words]

    def _interleaved(self, values: ComplexArray) -> bytes:
        return self.format.encode(np.stack([values.real, values.imag], axis=1))

    def _halves(self, values: ComplexArray) -> list[FloatArray]:
        if self.snp_format == "RI":
            return [values.real, values.imag]
        size = np.abs(values)
        # AUTO follows the display, which shows log magnitude.
        if self.snp_format != "MA":
            size = 20 * np.log10(np.maximum(size, 10 ** (_FLOOR_DB / 20)))
        return [size, np.degrees(np.angle(values))]
