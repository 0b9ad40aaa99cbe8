"""The kinds of RF switch, and opening one."""

from collections.abc import Callable
from typing import Any

from labrf_drivers.switches.base import Switch
from labrf_drivers.tuners.setup import Setup, connect

_BUILT_IN = {"mini-circuits": "labrf_drivers.switches.mini_circuits:MiniCircuits"}


def open_switch(
    resource: str,
    *,
    driver: str = "mini-circuits",
    settle_s: float | None = None,
    rf_off: Callable[[], None] | None = None,
    power_is_safe: bool = False,
    timeout_s: float = 5.0,
    visa_library: str | None = None,
    **options: Any,
) -> Switch:
    """Connect to a box of RF switches, and move none. The arguments are as for `open_tuner`."""
    setup = Setup(resource, timeout_s, visa_library, settle_s, rf_off, power_is_safe)
    return connect("switches", _BUILT_IN, driver, setup, options)
