"""A maker's two-port of an inductor or a capacitor, recognised and given an equivalent circuit."""

from dataclasses import replace

import numpy as np
import skrf

from labrf.errors import InputError
from labrf.matching.circuit import Element, Kind
from labrf.matching.problem import Problem
from labrf.network.algebra import SYSTEM_OHM, make_network, renormalize
from labrf.network.arrays import ComplexArray, FloatArray
from labrf.network.sampling import SAME_FREQUENCY

# How far S11 + S21 may be from 1, for a part in series: room for the capacitance of its pads.
_FIXTURE_ERROR = 0.2
_LEAST_Q = 2.0
# A large capacitor near its self-resonance is all loss, and still of use.
_SHORT_OHM = 2.0


class UnusablePartError(InputError):
    """Its text follows a count of files."""


def fitted_part(name: str, network: skrf.Network, problem: Problem) -> Element:
    """The equivalent circuit is fitted in the bands, and `measured` is the part in series."""
    if network.nports != 2:
        raise UnusablePartError("not two-ports")
    f_hz, low, high = network.f, problem.bands[0][0], problem.bands[-1][1]
    if f_hz[0] > low * (1 + SAME_FREQUENCY) or f_hz[-1] < high * (1 - SAME_FREQUENCY):
        raise UnusablePartError("not spanning the bands")
    # The points in the bands, and the next beyond each end.
    first = max(int(np.searchsorted(f_hz, low, "right")) - 1, int(f_hz[0] == 0))
    near = slice(first, int(np.searchsorted(f_hz, high)) + 1)
    measured = _in_series(renormalize(network), near)
    through = (measured.s[:, 1, 0] + measured.s[:, 0, 1]) / 2
    z_ohm = 2 * SYSTEM_OHM * (1 - through) / np.where(through == 0, 1e-30, through)
    reactive = (np.abs(z_ohm.imag) > _LEAST_Q * np.abs(z_ohm.real)) & (f_hz > 0)
    if not (reactive.any() and np.any((reactive | (np.abs(z_ohm) < _SHORT_OHM))[near])):
        raise UnusablePartError("neither inductors nor capacitors in the bands")
    if np.any(z_ohm[near].real < -0.01 * np.abs(z_ohm[near])):
        raise UnusablePartError("not passive")
    # A part is what it is below its first resonance.
    kind: Kind = "L" if z_ohm[reactive][0].imag > 0 else "C"
    if near.stop - near.start < 3:
        near = slice(max(first - 1, int(f_hz[0] == 0)), near.stop + 1)
    part = _equivalent(kind, 2 * np.pi * f_hz[near], z_ohm[near], 2 * np.pi * problem.centre_hz)
    return replace(part, part_number=name, measured=measured)


def _in_series(network: skrf.Network, near: slice) -> skrf.Network:
    """S11 + S21 is 1 for a part in series; S21 - S11 is 1 for one in shunt."""
    s = network.s
    reflected, through = (s[:, 0, 0] + s[:, 1, 1]) / 2, (s[:, 1, 0] + s[:, 0, 1]) / 2
    as_series, as_shunt = (np.abs(through + sign * reflected - 1)[near].max() for sign in (1, -1))
    if not min(as_series, as_shunt) < _FIXTURE_ERROR:
        raise UnusablePartError("not one part in series or in shunt")
    if as_series <= as_shunt:
        return network
    through = 4 * (1 - through) / (4 - 3 * through)
    matrices = np.array([[1 - through, through], [through, 1 - through]]).transpose(2, 0, 1)
    return make_network(network.f, matrices, name=network.name)


def _equivalent(kind: Kind, omega: FloatArray, z_ohm: ComplexArray, centre: float) -> Element:
    """An inductor's admittance and a capacitor's impedance are both 1/(s value) + s parasitic."""
    w = omega / centre
    natural = 1 / z_ohm if kind == "L" else z_ohm
    weight = 1 / (np.abs(natural) + 0.1 * np.abs(natural).mean())
    columns = np.stack([-1 / w, w], axis=1) * weight[:, None]
    inverse, stray = np.linalg.lstsq(columns, natural.imag * weight)[0]
    if stray < 0 or len(w) == 1:
        inverse, stray = np.linalg.lstsq(columns[:, :1], natural.imag * weight)[0][0], 0.0
    if not inverse > 0:
        raise UnusablePartError("neither inductors nor capacitors in the bands")
    bare = natural - 1j * w * stray
    series_ohm = float(np.interp(1, w, (1 / bare if kind == "L" else bare).real))
    value = float(f"{1 / (inverse * centre):.4g}")
    return Element(kind, value, series_ohm=max(series_ohm, 0.0), parasitic=float(stray / centre))
