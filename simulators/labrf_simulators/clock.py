"""Simulated time."""


class Clock:
    """The bench's own time. It moves when an instrument works, and costs no real time."""

    def __init__(self) -> None:
        self.now_s = 0.0

    def spend(self, duration_s: float) -> None:
        """Let this much simulated time pass."""
        self.now_s += duration_s
