"""VISA drivers for network analyzers and tuners."""

from importlib import import_module
from typing import TYPE_CHECKING

from labrf_drivers.errors import DriverError, InstrumentError, LimitError

__all__ = [
    "Analyzer",
    "Capabilities",
    "DriverError",
    "InstrumentError",
    "LimitError",
    "Segment",
    "Sweep",
    "Trace",
    "Tuner",
    "open_analyzer",
    "open_tuner",
]

if TYPE_CHECKING:
    from labrf_drivers.analyzers.base import Analyzer
    from labrf_drivers.analyzers.capabilities import Capabilities
    from labrf_drivers.analyzers.families import open_analyzer
    from labrf_drivers.sweep import Segment, Sweep, Trace
    from labrf_drivers.tuners.base import Tuner
    from labrf_drivers.tuners.kinds import open_tuner
else:
    # Loaded on first use, so that catching a driver's errors does not cost importing NumPy.
    _HOMES = {
        "Analyzer": "analyzers.base",
        "Capabilities": "analyzers.capabilities",
        "open_analyzer": "analyzers.families",
        "Segment": "sweep",
        "Sweep": "sweep",
        "Trace": "sweep",
        "Tuner": "tuners.base",
        "open_tuner": "tuners.kinds",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__():
        return __all__
