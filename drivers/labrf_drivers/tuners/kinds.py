"""The kinds of tuner, and opening one."""

from collections.abc import Mapping

from labrf_drivers.checks import within
from labrf_drivers.errors import LimitError
from labrf_drivers.link import Link
from labrf_drivers.tuners.base import Tuner
from labrf_drivers.tuners.capacitor_bank import CapacitorBank

_DRIVERS = {"capacitor-bank": CapacitorBank}
_SETTLE_LIMITS_S = (0.0, 60.0)


def open_tuner(
    resource: str,
    *,
    driver: str = "capacitor-bank",
    parts: Mapping[str, int],
    settle_s: float = 0.001,
    safe_state: Mapping[str, int] | None = None,
    timeout_s: float = 5.0,
    visa_library: str | None = None,
) -> Tuner:
    """Connect to the tuner at a VISA resource, without changing its state.

    `parts` maps each part's name to its bits, in the order of the controller's channels; a
    controller that differs is refused. `settle_s` is the wait after each change. `safe_state`
    is what `make_safe` applies: mid-scale by default. The rest is as for `open_analyzer`.
    """
    if driver not in _DRIVERS:
        raise LimitError(f"unknown tuner driver {driver!r}; choose from: {', '.join(_DRIVERS)}")
    settle_s = within(settle_s, "a settling time", _SETTLE_LIMITS_S, "s")
    link = Link(resource, name="tuner", timeout_s=timeout_s, visa_library=visa_library)
    return _DRIVERS[driver].connect(link, parts, safe_state, settle_s)
