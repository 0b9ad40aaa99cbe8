"""Coupled arrays: efficiency, correlation and bandwidth (Lau et al., section V)."""
