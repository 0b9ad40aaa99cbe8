"""The state of a LibreVNA and its GUI: settings that are clamped silently, a sweep, and traces."""

from dataclasses import dataclass, field, replace

import numpy as np

from labrf_simulators.instruments.analyzer import Acquisition, Analyzer
from labrf_simulators.instruments.whole_hertz import coarse_hz, read_matrices
from labrf_simulators.physics.device import ComplexArray, FloatArray

FAULTS = {
    "late-finish-flag": "`FIN?` stays true, and the traces old, for two lines after a trigger",
    "empty-data": "A trace answers EMPTY",
    "blank-lines": "An empty line follows each answer of a line, as before version 1.6",
    "zero-trace": "A sweep gives zeros",
    "rounded-settings": "A frequency is rounded to three digits",
    "unlocked-pll": "A sweep is wrong, and `DEV:STA:UNLO?` is true",
    "adc-overload": "A sweep is wrong, and `DEV:STA:ADCOVER?` is true",
}
PARAMETERS = ("S11", "S12", "S21", "S22")
POWER_DBM = (-40.0, 0.0)
BANDWIDTH_HZ = (6.0, 50e3)
POINTS = (2, 4501)
_RANGE_HZ = (0.0, 6e9)
_MAX_AVERAGES = 1_000_000
_LATE_LINES = 2


@dataclass(frozen=True)
class Settings:
    start_hz: float = 1e6
    stop_hz: float = 6e9
    points: float = 501
    power_dbm: float = -10.0
    bandwidth_hz: float = 1000.0
    averages: float = 1
    log: bool = False


@dataclass
class Trace:
    """`x` is frequency, or time at zero span."""

    parameter: str
    paused: bool = False
    x: FloatArray = field(default_factory=lambda: np.empty(0))
    y: ComplexArray = field(default_factory=lambda: np.empty(0, complex))
    in_time: bool = False


def _clamp(value: float, limits: tuple[float, float]) -> float:
    return min(max(value, limits[0]), limits[1])


class Gui:
    def __init__(self, analyzer: Analyzer) -> None:
        self.analyzer = analyzer
        self.reset()

    def reset(self) -> None:
        self.settings = Settings()
        self.traces = {name: Trace(name) for name in PARAMETERS}
        self.single = False
        # The stored calibration is a perfect one.
        self.has_calibration, self.calibration = True, "None"
        self.alarm = ""
        # It has been running freely, and sweeps are worked out when someone looks.
        self.analyzer.rf_on, self.finished, self._restart = True, True, False
        self._result: tuple[FloatArray, ComplexArray, bool] | None = None
        self._late_lines = 0

    @property
    def range_hz(self) -> tuple[float, float]:
        return _RANGE_HZ[0], max(_RANGE_HZ[1], float(np.ceil(self.analyzer.range_hz[1])))

    @property
    def running(self) -> bool:
        return self.analyzer.rf_on

    @property
    def pending(self) -> bool:
        return self.running and not self.finished

    def change(self, **values: float) -> None:
        new = replace(self.settings, **values)  # type: ignore[arg-type]
        ends_hz = [new.start_hz, new.stop_hz]
        if values.keys() & {"start_hz", "stop_hz"} and self.analyzer.faults.take(
            "rounded-settings"
        ):
            ends_hz = [coarse_hz(hz) for hz in ends_hz]
        start_hz, stop_hz = (_clamp(hz, self.range_hz) for hz in ends_hz)
        # The end that was set pushes the other.
        self.settings = replace(
            new,
            start_hz=min(start_hz, stop_hz) if "stop_hz" in values else start_hz,
            stop_hz=stop_hz if "stop_hz" in values else max(start_hz, stop_hz),
            points=_clamp(new.points, POINTS),
            power_dbm=_clamp(new.power_dbm, POWER_DBM),
            bandwidth_hz=_clamp(new.bandwidth_hz, BANDWIDTH_HZ),
            averages=_clamp(new.averages, (1, _MAX_AVERAGES)),
        )
        if self.running:
            self.run()

    def run(self) -> None:
        self.analyzer.rf_on = self._restart = True
        self._result, self.finished = None, False

    def stop(self) -> None:
        self.analyzer.rf_on = self._restart = False
        self._result, self._late_lines = None, 0

    def set_single(self, single: bool) -> None:
        if single and not (self.single and self.pending):
            self.run()
            if self.analyzer.faults.take("late-finish-flag"):
                self.finished, self._late_lines = True, _LATE_LINES
        self.single = single

    def end_line(self) -> None:
        if self._late_lines:
            self._late_lines -= 1
            self.finished = bool(self._late_lines)
        self.follow_clock()

    def follow_clock(self) -> None:
        """Start a sweep that is due, and show one that has ended."""
        if self._restart and not self._late_lines:
            self._restart, self._result = False, self._measure()
        if self._result and not self.analyzer.busy:
            self._show(*self._result)
            self._result, self.finished = None, True
            if self.single:
                self.stop()

    def refresh(self) -> None:
        """A free-running sweep shows the bench as it is now."""
        self.follow_clock()
        if self.running and self.finished and not self.single and not self.analyzer.busy:
            self._show(*self._measure())

    def _measure(self) -> tuple[FloatArray, ComplexArray, bool]:
        now, take = self.settings, self.analyzer.faults.take
        steps, span_hz = np.arange(int(now.points)), now.stop_hz - now.start_hz
        frequency_hz = now.start_hz + span_hz * steps // steps[-1]
        if now.log and now.start_hz:
            frequency_hz = np.geomspace(now.start_hz, now.stop_hz, len(steps)).round()
        acquisition = Acquisition(now.bandwidth_hz, now.power_dbm, 1, int(now.averages))
        corrected = self.calibration != "None"
        s = read_matrices(self.analyzer, frequency_hz, acquisition, corrected=corrected)
        self.alarm = next((name for name in ("unlocked-pll", "adc-overload") if take(name)), "")
        s *= 0 if take("zero-trace") else 0.8j if self.alarm else 1
        x = frequency_hz if span_hz else steps * acquisition.duration_s(1, 2)
        return x.astype(float), s, not span_hz

    def _show(self, x: FloatArray, s: ComplexArray, in_time: bool) -> None:
        for trace in self.traces.values():
            if not trace.paused:
                row, column = divmod(PARAMETERS.index(trace.parameter), 2)
                trace.x, trace.y, trace.in_time = x, s[:, row, column], in_time
