"""Analyzers with the ENA's commands, whose channels are fixed and whose traces are numbered.

Only a channel on the screen sweeps, so labrf borrows the active one. It reads the raw arrays,
which no calibration, port extension or fixture has touched, and puts each setting back.
"""

from abc import abstractmethod
from collections.abc import Sequence

from labrf_drivers.analyzers.base import Applied
from labrf_drivers.analyzers.scpi_analyzer import ScpiAnalyzer, as_matrix, port_pairs
from labrf_drivers.errors import LimitError
from labrf_drivers.scpi import chain, number
from labrf_drivers.sweep import ComplexArray, Sweep

MAX_SEGMENTS = 201
MAX_AVERAGES = 999
# The raw arrays are named up to S44.
_MAX_PORTS = 4
_LEAST_POINTS = 2


class BorrowedChannelAnalyzer(ScpiAnalyzer):
    """Measures in the channel that was active, and restores its settings on closing."""

    @abstractmethod
    def _needed_traces(self, sweep: Sweep) -> list[str]:
        """The traces that make a sweep refresh every raw array of its ports."""

    def _ask_ports(self) -> float:
        return min(self._scpi.query_number("SERV:PORT:COUN?"), _MAX_PORTS)

    def _ask_range(self, header: str) -> tuple[float, float]:
        return self._scpi.query_number(f"{header}:MIN?"), self._scpi.query_number(f"{header}:MAX?")

    def _set_up(self, sweep: Sweep) -> dict[str, str | None]:
        self._channel = self._channel or int(self._scpi.query_number("SERV:CHAN:ACT?"))
        channel = self._channel
        self._scpi.write(f"DISP:WIND{channel}:ACT")
        # The segment table is text only while the data format is.
        self._change("FORM:DATA", "ASC")
        modes = {
            "TRIG:SOUR": "BUS",
            "TRIG:SCOP": "ACT",
            "TRIG:POIN": "0",
            "TRIG:AVER": "1",
            f"INIT{channel}:CONT": "1",
            # A calibration would make all its ports drive.
            f"{self._sense}:CORR:STAT": "0",
            # Either of these would give a port another power than the one that is read back.
            f"SOUR{channel}:POW:PORT:COUP": "1",
            f"SOUR{channel}:POW:SLOP:STAT": "0",
        }
        for header, value in (modes | self._receiver_settings(sweep)).items():
            self._change(header, value)
        modes |= self._set_traces(self._needed_traces(sweep)) | self._set_frequencies(sweep)
        self._scpi.write("ABOR")
        if self._binary:
            self._scpi.write("FORM:DATA REAL")
            self._change("FORM:BORD", "SWAP")
        modes |= {"FORM:DATA": "REAL" if self._binary else "ASC", "SERV:CHAN:ACT": str(channel)}
        return {f"{header}?": value for header, value in modes.items()}

    def _set_traces(self, parameters: Sequence[str]) -> dict[str, str]:
        """Deleting a trace would lose its format and markers, so spare ones repeat the first."""
        traces = f"CALC{self._channel}:PAR"
        users = int(self._scpi.parse_numbers(self._remember(f"{traces}:COUN"), 1)[0])
        count = max(users, len(parameters))
        if count > users and count > (most := self._scpi.query_number("SERV:CHAN:TRAC:COUN?")):
            raise LimitError(
                f"{self._link}: this sweep needs {count} traces, but a channel has {most:g}; "
                "allow more in the instrument's channel/trace setup, or use fewer ports"
            )
        self._scpi.write(f"{traces}:COUN {count}")
        for index in range(1, users + 1):
            self._remember_trace(f"{traces}{index}")
        spare = [parameters[0]] * (count - len(parameters))
        settings = {f"{traces}{n}:DEF": each for n, each in enumerate([*parameters, *spare], 1)}
        for header, parameter in settings.items():
            self._scpi.write(f"{header} {parameter}")
        return {f"{traces}:COUN": str(count)} | settings

    def _remember_trace(self, trace: str) -> None:
        header = f"{trace}:DEF"
        if header in self._user_settings:
            return
        # A receiver, which may be reported as "R1(2)", gets its source port in a second command.
        parameter = self._setting(header).partition("(")[0]
        if not parameter.upper().startswith("S"):
            self._remember(f"{trace}:SPOR")
        self._user_settings[header] = parameter

    def _set_frequencies(self, sweep: Sweep) -> dict[str, str]:
        sense, first = self._sense, sweep.segments[0]
        kind = "SEGM" if len(sweep.segments) > 1 else "LOG" if first.log else "LIN"
        self._change(f"{sense}:SWE:TYPE", "LIN")
        if kind == "SEGM":
            # Start and stop, and no bandwidth, power, delay or time for each segment.
            rows = (f"{number(s.start_hz)},{number(s.stop_hz)},{s.points}" for s in sweep.segments)
            self._change(
                f"{sense}:SEGM:DATA", f"5,0,0,0,0,0,{len(sweep.segments)},{','.join(rows)}"
            )
        else:
            # A new start may push the stop along.
            self._remember(f"{sense}:FREQ:STOP")
            self._change(f"{sense}:FREQ:STAR", number(first.start_hz))
            self._change(f"{sense}:FREQ:STOP", number(first.stop_hz))
            self._change(f"{sense}:SWE:POIN", self._swept_points(sweep))
        if kind != "LIN":
            self._scpi.write(f"{sense}:SWE:TYPE {kind}")
        return {f"{sense}:SWE:TYPE": kind}

    def _restore_user_state(self) -> None:
        # The user's table and span were read in this state, and fit it.
        for header, value in {"FORM:DATA": "ASC", f"{self._sense}:SWE:TYPE": "LIN"}.items():
            if header in self._user_settings:
                self._scpi.write(f"{header} {value}")
        super()._restore_user_state()

    def _swept_points(self, sweep: Sweep) -> int:
        """One frequency is a span of zero, of which the first point is kept."""
        return max(sweep.points, _LEAST_POINTS)

    def _trigger(self, sweep: Sweep) -> str:
        start = "TRIG:SING"
        return start if sweep.averages == 1 else chain([f"{self._sense}:AVER:CLE", start])

    def _frequency_query(self) -> str:
        return f"{self._sense}:FREQ:DATA?"

    def _fixed_frequency_query(self) -> str:
        return f"{self._sense}:FREQ:STAR?"

    def _acquire(self, sweep: Sweep) -> tuple[Applied, ComplexArray]:
        names = [f"S{i}{j}" for i, j in port_pairs(sweep, diagonal=True)]
        applied, traces = self._raw(sweep, names)
        return applied, as_matrix(sweep, traces, diagonal=True)

    def _raw(self, sweep: Sweep, names: Sequence[str]) -> tuple[Applied, list[ComplexArray]]:
        self._check_unchanged()
        return self._sweep(sweep, [f"{self._sense}:DATA:RAWD? {name}" for name in names])
