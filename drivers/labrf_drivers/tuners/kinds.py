"""The kinds of tuner, and opening one."""

from collections.abc import Callable
from typing import Any

from labrf_drivers.tuners.base import Tuner
from labrf_drivers.tuners.setup import Setup, connect

_BUILT_IN = {
    "capacitor-bank": "labrf_drivers.tuners.capacitor_bank:CapacitorBank",
    "varactors": "labrf_drivers.tuners.varactors:Varactors",
    "kat500": "labrf_drivers.tuners.kat500:Kat500",
}


def open_tuner(
    resource: str,
    *,
    driver: str = "capacitor-bank",
    settle_s: float | None = None,
    rf_off: Callable[[], None] | None = None,
    power_is_safe: bool = False,
    timeout_s: float = 5.0,
    visa_library: str | None = None,
    **options: Any,
) -> Tuner:
    """Connect to the tuner at a VISA resource, without changing its state.

    `settle_s` is the wait after each change; each driver has its default. Relays and bias
    supplies need `rf_off`, such as an analyzer's, or else `power_is_safe`. `options` are those
    of the driver's `connect`, such as `parts`. The rest is as for `open_analyzer`.
    """
    setup = Setup(resource, timeout_s, visa_library, settle_s, rf_off, power_is_safe)
    return connect("tuners", _BUILT_IN, driver, setup, options)
