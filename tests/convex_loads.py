"""Loads with known convex bounds (worst |S11| in dB), as sampled data."""

import numpy as np

from labrf.matching.problem import Problem
from labrf.network.algebra import make_network


def tank(s, ohm, henry, farad):
    return 1 / (1 / ohm + 1 / (s * henry) + s * farad)


def reflection(z_ohm):
    return (z_ohm - 50) / (z_ohm + 50)


def load_a(s):
    return reflection(20 + s * 40e-9 + 1 / (s * 0.68e-12))


def load_c(s):
    return reflection(s * 2e-9 + tank(s, 80, 0.27e-9, 17e-12) + tank(s, 60, 0.2e-9, 20e-12))


CENTRE = 2e9 * np.pi * np.sqrt(0.9 * 1.1)
# Name: the reflection as a function of s, the bands in MHz, and the order of its model.
LOADS = {
    "RC": (lambda s: reflection(50 / (1 + 2 * s / (2e9 * np.pi))), [(0, 1000)], 1),
    "RLC": (
        lambda s: reflection(50 + 100 * np.sqrt(0.99) / 0.2 * (s / CENTRE + CENTRE / s)),
        [(900, 1100)],
        2,
    ),
    "A": (load_a, [(900, 1000)], 2),
    "B": (lambda s: reflection(200 / (1 + s * 200 * 4e-12)), [(500, 1000)], 1),
    "C": (load_c, [(2300, 2600)], 5),
    "D": (lambda s: reflection(1 / (s * 1.5e-12) + tank(s, 50, 3.9e-9, 0)), [(850, 950)], 2),
    "E": (lambda s: load_a(s) * np.exp(-s * 0.3e-9), [(900, 1000)], 6),
    "F": (lambda s: reflection(30 + s * 12e-9 + 1 / (s * 1.3e-12)), [(880, 960), (1710, 1880)], 2),
}
FANO_LOAD_DB = [-8.360, -10.281, -11.323, -11.951, -12.356, -12.632]
# Name: the bound for each degree, then the limit.
TABLE = {
    "RC": (dict(enumerate(FANO_LOAD_DB, 1)), -13.644),
    "RLC": ({2 * n: db for n, db in enumerate(FANO_LOAD_DB, 1)}, -13.644),
    "A": ({2: -12.317, 4: -15.293, 6: -16.977}, -20.986),
    "B": ({2: -4.519, 4: -7.038, 6: -8.404}, -10.857),
    "C": ({2: -14.246, 4: -17.335, 6: -18.027}, -19.645),
    "D": ({2: -10.354, 4: -12.788, 6: -14.137}, -17.231),
    "E": ({2: -15.232, 4: -16.137, 6: -16.727}, -18.654),
    "F": ({2: -11.728, 4: -12.136, 6: -20.803}, -43.429),
}


def sampled(s11, bands_mhz, wide, source_ohm=50, change=lambda values: values):
    """Over a sweep much wider than the bands, or barely wider."""
    bands_hz = np.array(bands_mhz) * 1e6
    low, high = bands_hz.min(), bands_hz.max()
    spare = (high - low) / 50
    span = (low / 10, 3 * high, 2001) if wide else (max(low - spare, 0), high + spare, 401)
    f_hz = np.linspace(*span)
    values = change(s11(2j * np.pi * f_hz))
    return Problem.of(make_network(f_hz, values[:, None, None]), bands_hz.tolist(), source_ohm)


def table_problem(name, wide, **options):
    return sampled(*LOADS[name][:2], wide, **options)
