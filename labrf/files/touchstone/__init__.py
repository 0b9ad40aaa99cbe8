"""The Touchstone format, versions 1 and 2."""
