"""Simulated time."""

import math
import time


class Clock:
    """The bench's own time, which runs `speed` times as fast as the wall's.

    With no speed it runs like the wall's, but jumps over the time that work would take.
    """

    def __init__(self, speed: float | None = None) -> None:
        if speed is not None and not 0 < speed < math.inf:
            raise ValueError(f"the clock's speed must be above zero, or None, not {speed!r}")
        self._speed = speed
        self._started = time.monotonic()
        self._jumped_s = 0.0

    @property
    def now_s(self) -> float:
        return self._jumped_s + (time.monotonic() - self._started) * (self._speed or 1.0)

    @property
    def age_s(self) -> float:
        """The time that drift follows. With no speed only jumps count, so that runs repeat."""
        return self._jumped_s if self._speed is None else self.now_s

    def jump(self, duration_s: float) -> None:
        if not 0 <= duration_s < math.inf:
            raise ValueError(f"time only moves forward, not by {duration_s!r} s")
        self._jumped_s += duration_s

    def spend(self, duration_s: float) -> float:
        """Start work that takes this long, and return the time at which it ends."""
        if self._speed is not None:
            return self.now_s + duration_s
        self.jump(duration_s)
        return self.now_s

    def wall_s_until(self, time_s: float) -> float:
        return max(0.0, time_s - self.now_s) / (self._speed or 1.0)
