"""What all tuners do alike: check a whole state, send it, read it back, let it settle."""

import time
from abc import abstractmethod
from collections.abc import Mapping

from labrf_drivers.errors import LimitError, TransientError
from labrf_drivers.instrument import Instrument
from labrf_drivers.link import Link


class Tuner(Instrument):
    """A matching network of named, settable parts. Get one from `open_tuner`.

    Closing leaves its state as it is, so that a tuned antenna stays tuned.
    """

    def __init__(
        self, link: Link, identity: str, *, safe_state: Mapping[str, float], settle_s: float
    ) -> None:
        """`safe_state` names every part, in the order of the channels."""
        super().__init__(link, identity)
        self._safe_state = dict(safe_state)
        self._settle_s = settle_s
        self._settled: dict[str, float] | None = None

    def apply(self, settings: Mapping[str, float]) -> None:
        """Set every part, and return once they have settled. One bad value stops them all."""
        try:
            check_names(settings, self._safe_state)
            state = {name: self._checked(name, settings[name]) for name in self._safe_state}
        except LimitError as error:
            raise LimitError(f"{self._link}: {error}") from None
        with self._link.lock:
            # Asking, not remembering alone, notices a controller that has restarted.
            if state == self._settled and state == self.read():
                return
            self._settled = None
            self._run(lambda: self._send_and_confirm(state))
            time.sleep(self._settle_s)
            self._settled = state

    def read(self) -> dict[str, float]:
        """The setting of every part, as the controller reports it."""
        return self._run(self._read_state)

    def make_safe(self) -> None:
        """Apply the safe state."""
        self.apply(self._safe_state)

    @abstractmethod
    def _checked(self, name: str, value: float) -> float:
        """The value to send for this part. Raises LimitError if the part cannot take it."""

    @abstractmethod
    def _send_state(self, state: Mapping[str, float]) -> None:
        """Send a checked state, given in the order of the channels."""

    @abstractmethod
    def _read_state(self) -> dict[str, float]:
        """Ask the controller for its state."""

    def _send_and_confirm(self, state: Mapping[str, float]) -> None:
        self._send_state(state)
        for name, found in self._read_state().items():
            if found != state[name]:
                raise TransientError(f"{self._link}: {name} reads back {found}, not {state[name]}")


def check_names(settings: Mapping[str, float], parts: Mapping[str, float]) -> None:
    """Refuse a state that does not set exactly these parts."""
    if unknown := [str(name) for name in settings if name not in parts]:
        raise LimitError(f"no part is named {', '.join(unknown)}; the parts are {', '.join(parts)}")
    if missing := [name for name in parts if name not in settings]:
        raise LimitError(f"a state must set every part, and this lacks {', '.join(missing)}")
