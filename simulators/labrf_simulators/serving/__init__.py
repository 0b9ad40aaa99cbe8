"""Putting an instrument on a loopback socket or a pseudo-terminal."""
