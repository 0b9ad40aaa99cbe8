"""A Keysight PNA: its triggering, its numbered measurements and its SNP data."""

import re

import numpy as np

from labrf_simulators.instruments.traces import parse_parameter, s_parameter
from labrf_simulators.instruments.vna import MAX_TRACES, Vna
from labrf_simulators.instruments.vna_display import Trace, formatted
from labrf_simulators.instruments.vna_model import Model, bandwidth_steps
from labrf_simulators.scpi.replies import quoted
from labrf_simulators.scpi.status import Code, ScpiError

_SNP_FORMATS = {"RI": "POL", "MA": "PLIN", "DB": "PLOG"}
# What AUTO makes of the selected trace's format; magnitude and angle if it is not listed.
_AUTOMATIC = {"MLOG": "DB", **dict.fromkeys(("REAL", "IMAG", "POL", "SMIT", "SADM"), "RI")}


def n5222b(ports: int) -> Model:
    return Model(
        identity="Keysight Technologies,N5222B,{serial},A.09.90.08",
        options='"200"' if ports <= 2 else '"400"',
        range_hz=(10e6, 26.5e9),
        points=(1, 100_003),
        bandwidths_hz=(
            1.0,
            *bandwidth_steps(2, 200e3),
            *(280e3, 360e3, 600e3),
            *bandwidth_steps(1e6, 15e6),
        ),
        power_dbm=(-30, 13),
        most_averages=65536,
        most_channels=16,
        default_bandwidth_hz=100e3,
        default_power_dbm=0.0,
        default_averages=1,
        fills_columns=False,
        segments_may_overlap=False,
        signed=True,
    )


class Pna(Vna):
    """IMM triggers at once, and MAN on INITiate."""

    def preset_without_traces(self) -> None:
        super().preset()
        self.snp_format = "AUTO"

    def preset(self) -> None:
        """Restore every default, with one trace of S11."""
        self.preset_without_traces()
        self.define(1, "CH1_S11_1", "S11")
        self.select(1, "CH1_S11_1")
        self.windows[1] = {1: "CH1_S11_1"}

    def leave_odd_formats(self) -> None:
        super().leave_odd_formats()
        self.snp_format = "MA"

    def initiate(self, number: int) -> None:
        """Send one manual trigger."""
        if self.trigger_source != "MAN":
            raise ScpiError(Code.INIT_IGNORED, "the trigger source is not manual")
        self.trigger(self.channel(number))

    def set_corrected(self, number: int, on: bool) -> None:
        """Switch the instrument's own calibration, which needs a selected trace."""
        self.selected(number)
        self.channel(number).corrected = on

    def define(self, number: int, name: str, parameter: str, source: int | None = None) -> None:
        """Add a trace by name. `source` is the driving port of a receiver's trace."""
        if source is not None and parameter[:1].upper() != "S":
            parameter = f"{parameter},{source}"
        self.add_trace(number, name, parse_parameter(parameter, self.analyzer.ports))

    def define_numbered(self, number: int, measurement: int, parameter: str = "S11") -> Trace:
        """Add and select a trace by number; the instrument names it."""
        taken = {trace.number for _, trace in self.all_traces()}
        if measurement in taken or not 1 <= measurement <= MAX_TRACES:
            raise ScpiError(Code.SETTINGS_CONFLICT, f"measurement {measurement} is not free")
        wanted = parse_parameter(parameter.removesuffix(":Standard"), self.analyzer.ports)
        trace = self.add_trace(number, f"CH{number}_{wanted.label}_{measurement}", wanted)
        trace.number = measurement
        self.select(number, trace.name)
        return trace

    def define_next(self, number: int) -> Trace:
        """Add and select a trace of S11 with the next number."""
        last = max((trace.number for _, trace in self.all_traces()), default=0)
        return self.define_numbered(number, last + 1)

    def set_trace_count(self, number: int, wanted: int) -> None:
        for name in list(self.channel(number).traces)[wanted:]:
            self.delete(number, name)
        for _ in range(wanted - len(self.channel(number).traces)):
            self.define_next(number)

    def numbered(self, measurement: int) -> tuple[int, Trace]:
        """A trace by its measurement number, with its channel's number."""
        for number, trace in self.all_traces():
            if trace.number == measurement:
                return number, trace
        raise ScpiError(Code.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no measurement {measurement}")

    def catalog(self, number: int, _style: str = "") -> str:
        """The name and parameter of each trace, in one string."""
        traces = self.channel(number).traces.values()
        return quoted(",".join(f"{t.name},{t.parameter.label}" for t in traces) or "NO CATALOG")

    def snp_data(self, number: int, trace: Trace, port_list: str) -> bytes:
        """All frequencies, then each half of each parameter in turn, in Touchstone's order."""
        ports = self._ports(port_list)
        pairs = [(row, column) for row in ports for column in ports]
        if len(ports) == 2:
            pairs = [(row, column) for column, row in pairs]
        values = self.values(number, [s_parameter(*pair) for pair in pairs])
        frequency_hz = self.channel(number).frequencies()
        form = _SNP_FORMATS.get(self.snp_format) or _SNP_FORMATS[_AUTOMATIC.get(trace.format, "MA")]
        halves = [formatted(each, frequency_hz, form).T for each in values]
        return self.encode(np.vstack([frequency_hz, *halves]))

    def _ports(self, port_list: str) -> list[int]:
        words = re.split(r"[,\s]+", port_list.strip())
        known = {str(port) for port in range(1, self.analyzer.ports + 1)}
        if not known.issuperset(words) or len(set(words)) != len(words):
            raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, f"bad list of ports '{port_list}'")
        return [int(word) for word in words]
