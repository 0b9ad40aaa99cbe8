"""The frequencies that a channel of an analyzer sweeps."""

import numpy as np

from labrf_simulators.physics.device import FloatArray
from labrf_simulators.scpi.status import Code, ScpiError

# Sweeps over time, point number and power.
FIXED_FREQUENCY = ("CW", "POIN", "POW")


class Span:
    """A start, a stop and a number of points. An end that is set past the other moves it too."""

    def __init__(self, start_hz: float, stop_hz: float, points: int) -> None:
        self._start_hz, self._stop_hz = start_hz, stop_hz
        self.points = points

    @property
    def start_hz(self) -> float:
        return self._start_hz

    @start_hz.setter
    def start_hz(self, value: float) -> None:
        self._start_hz, self._stop_hz = value, max(value, self._stop_hz)

    @property
    def stop_hz(self) -> float:
        return self._stop_hz

    @stop_hz.setter
    def stop_hz(self, value: float) -> None:
        self._start_hz, self._stop_hz = min(value, self._start_hz), value

    @property
    def center_hz(self) -> float:
        return (self._start_hz + self._stop_hz) / 2

    @property
    def width_hz(self) -> float:
        return self._stop_hz - self._start_hz

    def linear(self) -> FloatArray:
        """The points, evenly spaced."""
        if self.points == 1:
            return np.array([self._start_hz])
        return np.linspace(self._start_hz, self._stop_hz, self.points)


class Segment(Span):
    """A row of the segment table."""

    enabled = False
    # Kept for the client to read back; the channel's own values apply to every point.
    bandwidth_hz = 10e3
    power_dbm = -10.0


class Stimulus:
    """A linear (LIN), logarithmic (LOG) or segmented (SEGM) sweep, or one at a fixed frequency."""

    def __init__(self, span: Span, max_points: int) -> None:
        self.span = span
        self.cw_hz = 1e9
        self.segments: list[Segment] = []
        self.segments_may_overlap = False
        self._kind = "LIN"
        self._max_points = max_points

    @property
    def kind(self) -> str:
        return self._kind

    @kind.setter
    def kind(self, value: str) -> None:
        if value == "SEGM":
            self._enabled_segments()
        self._kind = value

    @property
    def points(self) -> int:
        """The length of a sweep. Setting it leaves the segment table alone."""
        if self._kind == "SEGM":
            return sum(segment.points for segment in self.segments if segment.enabled)
        return self.span.points

    @points.setter
    def points(self, value: int) -> None:
        self.span.points = value

    def segment(self, number: int) -> Segment:
        """A row of the table, counted from 1."""
        if not 1 <= number <= len(self.segments):
            raise ScpiError(Code.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no segment {number}")
        return self.segments[number - 1]

    def add_segment(self, number: int) -> Segment:
        """Insert a row, switched off, at the frequency where the row before it ends."""
        edge_hz = self.span.start_hz if number == 1 else self.segment(number - 1).stop_hz
        if len(self.segments) == self._max_points:
            raise ScpiError(Code.TOO_MUCH_DATA, "the segment table is full")
        self.segments.insert(number - 1, Segment(edge_hz, edge_hz, 21))
        return self.segments[number - 1]

    def delete_segment(self, number: int) -> None:
        """Remove one row."""
        doomed = self.segment(number)
        self.replace_segments([segment for segment in self.segments if segment is not doomed])

    def replace_segments(self, segments: list[Segment]) -> None:
        """Take a new table. With nothing in it to sweep, a segmented sweep turns linear."""
        self.segments = segments
        if not self.points:
            self._kind = "LIN"

    def frequencies(self) -> FloatArray:
        """The frequency of every point, in the order swept."""
        if self._kind == "SEGM":
            return self._segmented()
        if self._kind in FIXED_FREQUENCY:
            return np.full(self.span.points, self.cw_hz)
        if self._kind == "LIN":
            return self.span.linear()
        if self.span.start_hz == 0:
            raise ScpiError(Code.SETTINGS_CONFLICT, "a logarithmic sweep cannot start at 0 Hz")
        return np.geomspace(self.span.start_hz, self.span.stop_hz, self.span.points)

    def _enabled_segments(self) -> list[Segment]:
        enabled = [segment for segment in self.segments if segment.enabled]
        if not enabled:
            raise ScpiError(Code.SETTINGS_CONFLICT, "no segment is on")
        return enabled

    def _segmented(self) -> FloatArray:
        if self.points > self._max_points:
            raise ScpiError(Code.SETTINGS_CONFLICT, f"more than {self._max_points} points")
        frequency_hz = np.concatenate([segment.linear() for segment in self._enabled_segments()])
        if not self.segments_may_overlap and np.any(np.diff(frequency_hz) < 0):
            raise ScpiError(Code.SETTINGS_CONFLICT, "the segments overlap or are out of order")
        return frequency_hz
