"""What a tuner's or a switch's driver is given to connect with, and finding that driver."""

import inspect
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from labrf_drivers.checks import whole, within
from labrf_drivers.errors import LimitError, TransientError
from labrf_drivers.link import Link
from labrf_drivers.plugins import drivers_of, load

_SETTLE_LIMITS_S = (0.0, 60.0)


class LineLink(Link):
    """A link that sets a serial port's speed, and can wait for a line without asking for one."""

    baud: int | None = None

    def open(self) -> None:
        super().open()
        port: Any = self._visa
        if self.baud is None or not hasattr(port, "baud_rate"):
            return
        try:
            port.baud_rate = self.baud
        except Exception as error:  # Each backend has its own errors.
            self.close()
            raise TransientError(f"{self}: cannot set {self.baud} baud ({error})") from error

    def listen(self, timeout_s: float) -> None:
        """Start a new deadline for the reads that follow."""
        self._allowed_s, self._deadline = timeout_s, time.monotonic() + timeout_s


@dataclass(frozen=True)
class Setup:
    """The arguments of `open_tuner` and `open_switch` that every driver takes."""

    resource: str
    timeout_s: float
    visa_library: str | None
    settle_s: float | None
    rf_off: Callable[[], None] | None
    power_is_safe: bool

    def link(
        self, name: str, *, command_end: str = "\n", reply_end: str = "\n", baud: int | None = None
    ) -> LineLink:
        """A link to the resource, not yet open."""
        link = LineLink(
            self.resource,
            name=name,
            timeout_s=self.timeout_s,
            visa_library=self.visa_library,
            command_end=command_end,
            reply_end=reply_end,
        )
        link.baud = None if baud is None else whole(baud, "the baud rate", 50, 12_000_000)
        return link

    def settling_s(self, default_s: float) -> float:
        return settling_time(default_s if self.settle_s is None else self.settle_s)

    def go_cold(self, what: str) -> Callable[[], None]:
        """What to call before a change that RF power could make harmful."""
        if self.rf_off is not None:
            return self.rf_off
        if self.power_is_safe is not True:
            raise LimitError(
                f"{what} must be switched with RF off, and nothing here can turn it off; set "
                "`power_is_safe` if the power is too low to do harm, or in Python pass `rf_off`"
            )
        return lambda: None


def settling_time(value_s: float) -> float:
    return within(value_s, "a settling time", _SETTLE_LIMITS_S, "s")


def connect(
    kind: str, built_in: Mapping[str, str], driver: str, setup: Setup, options: Mapping[str, Any]
) -> Any:
    """Call `connect(setup, **options)` of the named driver in the group `labrf.<kind>`."""
    drivers = drivers_of(kind, built_in)
    if driver not in drivers:
        raise LimitError(
            f"there is no driver {driver!r} for {kind}; choose from: {', '.join(drivers)}"
        )
    opener = load(drivers[driver]).connect
    signature = inspect.signature(opener)
    try:
        signature.bind(setup, **options)
    except TypeError as error:
        known = ", ".join(list(signature.parameters)[1:]) or "none"
        raise LimitError(f"the driver {driver!r}: {error}; its own options are: {known}") from None
    return opener(setup, **options)
