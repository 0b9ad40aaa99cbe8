"""Passive rational models of loads, and Nie and Hochwald's bandwidth bounds on them."""
