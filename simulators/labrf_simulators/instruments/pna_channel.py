"""One channel of a Keysight PNA: its settings, its traces and its last sweep."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from labrf_simulators.instruments.analyzer import Acquisition, Analyzer, Sweep
from labrf_simulators.instruments.stimulus import Span, Stimulus
from labrf_simulators.instruments.traces import Parameter
from labrf_simulators.physics.device import ComplexArray
from labrf_simulators.scpi.status import Code, ScpiError

N5222B_RANGE_HZ = (10e6, 26.5e9)
MAX_POINTS = 100_003
BANDWIDTHS_HZ = (
    *(1.0, 2.0, 3.0, 5.0, 7.0),
    *(step * 10.0**decade for decade in range(4) for step in (10, 15, 20, 30, 50, 70)),
    *(100e3, 150e3, 200e3, 280e3, 360e3, 600e3, 1e6, 1.5e6, 2e6, 3e6, 5e6, 7e6, 10e6, 15e6),
)


@dataclass
class Trace:
    """A measurement. Its name and its number are unique in the instrument."""

    name: str
    number: int
    parameter: Parameter


class Channel:
    """A channel as a preset leaves it, without traces."""

    def __init__(self, analyzer: Analyzer) -> None:
        self.stimulus = Stimulus(Span(*N5222B_RANGE_HZ, 201), MAX_POINTS)
        self.power_dbm = 0.0
        self.averaging = False
        self.averages = 1
        self.average_mode = "SWE"
        self.group_count = 1
        self.traces: dict[str, Trace] = {}
        self.selected_name = ""
        self._analyzer = analyzer
        self._bandwidth_hz = 100e3
        self._corrected = False
        self._mode = "CONT"
        self._triggers_left = 0
        self._last: Sweep | None = None
        self._measured: set[Parameter] = set()
        self._restart_average = False

    @property
    def bandwidth_hz(self) -> float:
        """The IF bandwidth; a value that is set is rounded up to one that the PNA has."""
        return self._bandwidth_hz

    @bandwidth_hz.setter
    def bandwidth_hz(self, value: float) -> None:
        self._bandwidth_hz = BANDWIDTHS_HZ[bisect_left(BANDWIDTHS_HZ, value)]

    @property
    def corrected(self) -> bool:
        """Whether the instrument's own calibration is applied. Setting it needs a trace."""
        return self._corrected

    @corrected.setter
    def corrected(self, value: bool) -> None:
        self.selected()
        self._corrected = value

    @property
    def mode(self) -> str:
        """How many triggers it accepts: none (HOLD), any (CONT), a group (GRO) or one (SING)."""
        return self._mode

    @mode.setter
    def mode(self, value: str) -> None:
        self._mode = value
        self._triggers_left = {"SING": 1, "GRO": self.group_count}.get(value, 0)

    def selected(self) -> Trace:
        """The selected trace."""
        if self.selected_name not in self.traces:
            raise ScpiError(Code.SETTINGS_CONFLICT, "no measurement is selected")
        return self.traces[self.selected_name]

    def clear_average(self) -> None:
        """Make the next sweep the first of a new average."""
        self._restart_average = True

    def sweep_time_s(self) -> float:
        """How long one sweep takes, over all the ports that must drive."""
        return self._acquisition().duration_s(self.stimulus.points, self._driving_ports())

    def take_pending(self) -> None:
        """Take all that remains of a single sweep or a group."""
        if self._triggers_left:
            self.trigger(self._triggers_left)

    def trigger(self, repeats: int = 1) -> None:
        """Sweep. A sweep that fails leaves no data, so that the old cannot pass for new."""
        earlier = None if self._restart_average else self._last
        self._last, self._restart_average = None, False
        if self._triggers_left:
            self._triggers_left -= repeats
            self._mode = self._mode if self._triggers_left else "HOLD"
        try:
            self._last = self._analyzer.sweep(
                self.stimulus.frequencies(),
                self._acquisition(),
                driving_ports=self._driving_ports(),
                repeats=repeats,
                earlier=earlier,
            )
        except ValueError as error:
            raise ScpiError(Code.SETTINGS_CONFLICT, str(error)) from error
        self._measured = {trace.parameter for trace in self.traces.values()}

    def last_sweep(self) -> Sweep:
        """The last sweep that finished."""
        if self._last is None:
            raise ScpiError(Code.DATA_CORRUPT_OR_STALE, "no sweep has finished")
        return self._last

    def values(self, parameter: Parameter, *, raw: bool = False) -> ComplexArray:
        """A parameter in the last sweep: zeros, unless a trace or the calibration measured it."""
        sweep = self.last_sweep()
        if parameter in self._measured or (self._corrected and parameter.is_s_parameter):
            return parameter.read(sweep, corrected=self._corrected and not raw)
        return np.zeros(len(sweep.frequency_hz), dtype=complex)

    def _driving_ports(self) -> int:
        if self._corrected:
            return self._analyzer.ports
        return len({trace.parameter.source for trace in self.traces.values()}) or 1

    def _acquisition(self) -> Acquisition:
        count = self.averages if self.averaging else 1
        per_point, per_sweep = (count, 1) if self.average_mode == "POIN" else (1, count)
        return Acquisition(self._bandwidth_hz, self.power_dbm, per_point, per_sweep)
