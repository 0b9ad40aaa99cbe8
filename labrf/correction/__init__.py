"""Calibrations as users describe, save and apply them."""
