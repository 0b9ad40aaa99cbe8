"""What the instruments did to the parts, so that a test can prove a driver safe."""

from collections import deque
from collections.abc import Callable

_MOST_HAZARDS = 10_000


class Logbook:
    """A hazard is recorded as "<kind>: <what happened>". Only the latest 10,000 are kept."""

    def __init__(self) -> None:
        self.hazards: deque[str] = deque(maxlen=_MOST_HAZARDS)
        self.relay_operations = 0
        self.rf_is_on: Callable[[], bool] = lambda: False

    def hazard(self, kind: str, what: str) -> None:
        self.hazards.append(f"{kind}: {what}")

    def relays_moved(self, instrument: str, count: int) -> None:
        self.relay_operations += count
        if count and self.rf_is_on():
            self.hazard("hot-switching", f"{count} relay(s) of the {instrument} moved with RF on")
