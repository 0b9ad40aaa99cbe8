"""Measure, calibrate, analyse and tune antennas and coupled arrays."""

__version__ = "0.1.0"
