"""The analyzer families, and opening one."""

from labrf_drivers.analyzers.base import Analyzer
from labrf_drivers.analyzers.keysight_pna import KeysightPna
from labrf_drivers.errors import LimitError
from labrf_drivers.link import Link
from labrf_drivers.scpi import Scpi

_FAMILIES = {driver.family: driver for driver in (KeysightPna,)}


def open_analyzer(
    resource: str,
    *,
    family: str | None = None,
    timeout_s: float = 5.0,
    visa_library: str | None = None,
) -> Analyzer:
    """Connect to the analyzer at a VISA resource. No setting changes until `configure`.

    `family` is detected from the instrument's identity, or checked against it if given.
    `timeout_s` bounds each reply; a sweep gets twice its own duration on top.
    `visa_library` is a path or "@py"; the default is the installed library, or else pyvisa-py.
    """
    known = ", ".join(_FAMILIES)
    if family is not None and family not in _FAMILIES:
        raise LimitError(f"unknown analyzer family {family!r}; choose from: {known}")
    scpi = Scpi(Link(resource, name="analyzer", timeout_s=timeout_s, visa_library=visa_library))
    scpi.connect()
    try:
        for name, driver in _FAMILIES.items():
            if family in (None, name) and driver.recognises(scpi.identity):
                return driver(scpi)
        wanted = f"of the family {family}" if family else f"of a known family ({known})"
        raise LimitError(
            f"{resource} is {scpi.identity!r}, not an analyzer {wanted}; check the address"
        )
    except BaseException:
        scpi.link.close()
        raise
