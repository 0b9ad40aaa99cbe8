"""Antenna Q, bandwidth and the limits that size sets on them (Yaghjian)."""
