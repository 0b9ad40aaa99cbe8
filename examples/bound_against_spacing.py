"""Bound 3 for two 2.4 GHz dipoles, and for their even and odd modes: Nie and Hochwald's Fig. 3.

python examples/bound_against_spacing.py [--step WAVELENGTHS] [--plot FILE.png]
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from labrf.analysis.rational.bounds import bound_from_poles_and_zeros
from labrf.analysis.rational.feeding import EVEN, ODD, mode_network
from labrf.analysis.rational.fitting import NoModelError, fit_passive
from labrf.network.algebra import make_network
from labrf_simulators import DipoleArray

WAVELENGTH_M = 0.125
SWEEP_HZ = np.linspace(1e9, 5e9, 81)
CURVES = ("one source", "two sources", "even", "odd")


def dipoles(*x_m):
    model = DipoleArray([(x, 0) for x in x_m], WAVELENGTH_M / 2, WAVELENGTH_M / 800)
    return make_network(SWEEP_HZ, model.s(SWEEP_HZ))


def bound(network):
    """B in rad/s for one source, and the fit's error, with three poles a port as in the paper."""
    try:
        model = fit_passive(SWEEP_HZ, network.s, 3 * network.nports, lossless_at="infinity")
    except NoModelError:
        return np.nan, np.nan
    error = np.linalg.norm(model.s(SWEEP_HZ) - network.s, 2, axis=(1, 2)).max()
    return bound_from_poles_and_zeros(model.poles, model.zeros, 3, 1), error


def bounds_at(spacing):
    """The values of `CURVES`, and then the error of the pair's fit."""
    pair = dipoles(0, spacing * WAVELENGTH_M)
    both, error = bound(pair)
    return both, both / 2, *(bound(mode_network(pair, mode))[0] for mode in (EVEN, ODD)), error


def plot(spacings, rows, single, path):
    figure = Figure(layout="constrained")
    axes = figure.add_subplot(xlabel="Spacing, λ", ylabel="Bound 3, rad/s")
    axes.plot(spacings, rows[:, :4], label=CURVES)
    axes.hlines([single, 2 * single], spacings[0], spacings[-1], "grey", ":", label="decoupled")
    axes.legend()
    figure.savefig(path)


def main(arguments=None):
    parser = argparse.ArgumentParser(description="Redo Nie and Hochwald's study of two dipoles.")
    parser.add_argument("--step", type=float, default=0.03, help="of the spacing, in wavelengths")
    parser.add_argument("--plot", help="a picture to write")
    options = parser.parse_args(arguments)
    spacings = np.arange(0.03, 1.5001, options.step)
    single, error = bound(dipoles(0))
    print(f"One dipole: {single:.3g} rad/s, with a fit error of {error:.2g}")
    print("spacing", *(f"{name:>12}" for name in (*CURVES, "fit error")))
    rows = np.array([bounds_at(spacing) for spacing in spacings])
    for spacing, row in zip(spacings, rows, strict=True):
        print(f"{spacing:7.2f}", *(f"{value:12.3g}" for value in row))
    if options.plot:
        plot(spacings, rows, single, options.plot)


if __name__ == "__main__":
    main()
