"""Two dipoles at 5.2 GHz under the four matching conditions: Lau et al.'s Figs. 6, 9 and 12.

python examples/matching_conditions.py [--step WAVELENGTHS] [--lines] [--plot FILE.png]
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from labrf.analysis.arrays.arrivals import uniform_2d
from labrf.analysis.arrays.figures import array_figures
from labrf.analysis.arrays.patterns import reception
from labrf.analysis.arrays.response import FedArray
from labrf.matching.conditions.circuits import CONDITIONS, condition_circuit
from labrf.network.algebra import make_network
from labrf.network.patterns import Patterns
from labrf_simulators import DipoleArray

CENTRE_HZ = 5.2e9
WAVELENGTH_M = 299_792_458 / CENTRE_HZ
# The paper clips bandwidths at 30%, and draws Figs. 6 and 9 over 120 MHz.
SWEEP_HZ = CENTRE_HZ * np.linspace(0.85, 1.15, 31)
MAP_HZ = CENTRE_HZ + np.linspace(-60e6, 60e6, 121)
BANDWIDTHS = ("efficiency", "transmit", "receive", "correlation", "every_excitation")


def dipoles(*x_m):
    """The S-parameters of half-wave dipoles of diameter λ/400, and their fields on the horizon."""
    model = DipoleArray([(x, 0) for x in x_m], WAVELENGTH_M / 2, WAVELENGTH_M / 800)
    e_theta = model.patterns(SWEEP_HZ, 90, np.arange(0, 360, 5))
    return make_network(SWEEP_HZ, model.s(SWEEP_HZ)), np.stack([e_theta, 0 * e_theta], axis=-1)


def study(spacings, line_ohm=None):
    """For each condition and spacing: its figures, and its response over 120 MHz."""
    single, field = dipoles(0)
    matched = field[..., 0, :] / np.sqrt(1 - np.abs(single.s[..., None]) ** 2)
    results = {condition: [] for condition in CONDITIONS}
    for spacing in spacings:
        pair, field = dipoles(0, spacing * WAVELENGTH_M)
        patterns = Patterns(SWEEP_HZ, np.array([90.0]), np.arange(0.0, 360, 5), field, matched)
        heard = reception(pair, patterns, uniform_2d())
        for condition, rows in results.items():
            circuit = condition_circuit(pair, condition, CENTRE_HZ, line_ohm=line_ohm)
            array = FedArray(pair, circuit.network, heard)
            rows.append((array_figures(array, CENTRE_HZ), array.response(MAP_HZ)))
    return results


def percent(figures, name):
    return 100 * getattr(figures.bandwidths, name).fraction


def show(spacings, results):
    print("At the centre, in a uniform 2-D field; then bandwidths in %, nan where undefined.")
    print("Matching one mode alone satisfies eq. 17; 'every' is the band for every excitation.")
    print("condition spacing  |rho|  eta_T  eta_R  eq.17     tx     rx   corr  every")
    for condition, rows in results.items():
        for spacing, (figures, _) in zip(spacings, rows, strict=True):
            rho = abs(figures.correlation[0, 1])
            centre = (rho, figures.transmit_efficiency, figures.receive_efficiency)
            cells = [f"{value:6.3f}" for value in centre]
            cells += [f"{percent(figures, name):6.3g}" for name in BANDWIDTHS]
            print(f"{condition:9} {spacing:7.2f}", *cells)


def plot(spacings, results, path):
    figure = Figure(figsize=(15, 10), layout="constrained")
    correlations, efficiencies, widths = figure.subplots(3, 4)
    for column, (condition, rows) in enumerate(results.items()):
        maps = {
            "Fig. 6, |ρ|": [np.abs(response.correlation[:, 0, 1]) for _, response in rows],
            "Fig. 9, transmit efficiency": [response.transmit_efficiency for _, response in rows],
        }
        for row, (title, values) in zip((correlations, efficiencies), maps.items(), strict=True):
            mesh = row[column].pcolormesh(MAP_HZ / 1e9, spacings, values, vmin=0, vmax=1)
            row[column].set(title=f"{title}: {condition}", xlabel="GHz", ylabel="Spacing, λ")
        for axes, name in zip(widths, BANDWIDTHS, strict=False):
            axes.plot(spacings, [percent(figures, name) for figures, _ in rows], label=condition)
            axes.set(title=f"Fig. 12, {name} bandwidth", xlabel="Spacing, λ", ylabel="%")
    figure.colorbar(mesh, ax=[*correlations, *efficiencies])
    widths[0].legend()
    figure.savefig(path)


def main(arguments=None):
    parser = argparse.ArgumentParser(description="Redo Lau et al.'s study of two dipoles.")
    parser.add_argument("--step", type=float, default=0.05, help="of the spacing, in wavelengths")
    parser.add_argument("--lines", action="store_true", help="lines and stubs, as in the paper")
    parser.add_argument("--plot", help="a picture to write")
    options = parser.parse_args(arguments)
    spacings = np.union1d(0.01, np.arange(options.step, 0.6001, options.step).round(6))
    results = study(spacings, 50.0 if options.lines else None)
    show(spacings, results)
    if options.plot:
        plot(spacings, results, options.plot)


if __name__ == "__main__":
    main()
