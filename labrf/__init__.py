"""Measure, calibrate, analyse and tune antennas and coupled arrays.

The public API is the list in `__init__.pyi`. Each name is loaded on first use, so that the
command starts fast.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
