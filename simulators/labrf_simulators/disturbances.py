"""Changes of the antenna that nobody announces."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from numpy.typing import ArrayLike

from labrf_simulators.clock import Clock
from labrf_simulators.physics.device import (
    ComplexArray,
    Device,
    require_device,
    require_integer,
    require_non_negative,
)
from labrf_simulators.physics.surroundings import Break, Scene, random_hand


@dataclass(frozen=True, kw_only=True)
class Disturbance:
    """It comes `after_sweeps` or `after_s` from when the tuner is first connected.

    A `hand` of this strength takes the place of any earlier one; `open` and `short` name a port.
    With `over_s`, S moves in a straight line from the old to the new in that time.
    """

    after_sweeps: int | None = None
    after_s: float | None = None
    hand: float | None = None
    antenna: Device | None = None
    open: int | None = None
    short: int | None = None
    over_s: float = 0.0

    def check(self, ports: int) -> None:
        if (self.after_sweeps is None) == (self.after_s is None):
            raise ValueError("a disturbance comes either after some sweeps or after some time")
        require_integer("after_sweeps", self.after_sweeps or 0, 0)
        require_non_negative(after_s=self.after_s or 0, hand=self.hand or 0, over_s=self.over_s)
        if self.antenna is not None:
            require_device("the disturbed antenna", self.antenna, ports)
        for port in self.breaks:
            require_integer("the broken port", port, 1, ports)

    @property
    def breaks(self) -> dict[int, Break]:
        ways: dict[Break, int | None] = {"open": self.open, "short": self.short}
        return {port: how for how, port in ways.items() if port is not None}


class Timeline:
    """The antenna as it is now."""

    def __init__(
        self, scene: Scene, clock: Clock, planned: Sequence[Disturbance] = (), seed: int = 0
    ) -> None:
        self.ports = scene.antenna.ports
        for disturbance in planned:
            disturbance.check(self.ports)
        self._clock, self._seed = clock, seed
        self._planned = dict(enumerate(planned, 1))
        self._started_s: float | None = None
        self._sweeps = 0
        # Each scene, when it began to show, and how long it takes to replace those before it.
        self._scenes = [(scene, 0.0, 0.0)]

    @property
    def span_hz(self) -> tuple[float, float]:
        return self.scene.antenna.span_hz

    @property
    def scene(self) -> Scene:
        """What the antenna is, or is turning into."""
        self._catch_up()
        return self._scenes[-1][0]

    def show(self, scene: Scene) -> None:
        self._scenes = [(scene, 0.0, 0.0)]

    def start(self) -> None:
        if self._started_s is None:
            self._started_s = self._clock.now_s

    def begin_sweeps(self, count: int) -> None:
        """What waits for sweeps comes as the next begins, so the truth is what the last one saw."""
        if self._started_s is None:
            return
        self._catch_up()
        due = [(d.after_sweeps, n) for n, d in self._planned.items() if d.after_sweeps is not None]
        for after, number in sorted(due):
            if after <= self._sweeps:
                self._happen(number, self._clock.now_s)
        self._sweeps += count

    def s(self, frequency_hz: ArrayLike) -> ComplexArray:
        self._catch_up()
        now_s = self._clock.now_s
        while any(now_s >= began_s + over_s for _, began_s, over_s in self._scenes[1:]):
            del self._scenes[0]
        s = self._scenes[0][0].s(frequency_hz)
        for scene, began_s, over_s in self._scenes[1:]:
            s = s + (now_s - began_s) / over_s * (scene.s(frequency_hz) - s)
        return s

    def _catch_up(self) -> None:
        if self._started_s is None:
            return
        due = [(d.after_s, n) for n, d in self._planned.items() if d.after_s is not None]
        for after_s, number in sorted(due):
            if self._started_s + after_s <= self._clock.now_s:
                self._happen(number, self._started_s + after_s)

    def _happen(self, number: int, at_s: float) -> None:
        change, scene = self._planned.pop(number), self._scenes[-1][0]
        scene = Scene(
            change.antenna or scene.antenna, scene.hand, {**scene.broken, **change.breaks}
        )
        if change.hand is not None:
            scene = replace(scene, hand=random_hand(self.ports, change.hand, self._seed, number))
        self._scenes.append((scene, at_s, change.over_s))
