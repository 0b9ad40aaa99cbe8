"""Rational stand-ins for time delay (Nie and Hochwald, section III-D)."""

from dataclasses import replace
from math import factorial

import numpy as np
from scipy import linalg

from labrf.analysis.rational.model import RationalModel, model_from_residues
from labrf.errors import InputError
from labrf.network.arrays import FloatArray


def pade_delay(delay_s: float, order: int = 4) -> RationalModel:
    """The all-pass Padé approximant of exp(-s delay), good while ω delay is below `order`."""
    if not 0 < delay_s < np.inf or not 1 <= order <= 10:
        raise InputError("a Padé approximant needs a positive delay and an order from 1 to 10")
    denominator = np.polynomial.Polynomial(
        [factorial(2 * order - k) / factorial(k) / factorial(order - k) for k in range(order + 1)]
    )
    poles = np.asarray(denominator.roots(), dtype=complex)
    poles = poles[poles.imag >= 0]
    residues = denominator(-poles) / denominator.deriv()(poles)
    return model_from_residues(poles / delay_s, residues / delay_s, (-1) ** order)


def _in_terms_of(model: RationalModel, other: RationalModel) -> RationalModel:
    """The same S, written in the other model's variable."""
    a, b, c, d = model.a, model.b, model.c, model.d
    ratio = model.scale_rad_s / other.scale_rad_s
    if not other.inverted:
        return replace(other, a=a * ratio, b=b * ratio, c=c, d=d)
    back = np.linalg.inv(a)
    return replace(other, a=back / ratio, b=back @ b / ratio, c=-c @ back, d=d - c @ back @ b)


def _reaches_the_ports(real: float, imag: float) -> bool:
    """Whether the mode at x = 1 - 1 / (real + j imag) is finite and damped, as poles of S are."""
    w = complex(real, imag)
    return abs(w) > 1e-7 and (1 - 1 / w).real < -1e-12


def _joined(parts: list[RationalModel], wires: list[tuple[int, int]]) -> RationalModel:
    """With the parts' inputs and outputs counted through, each wire is (input, output)."""
    a, b, c, d = (linalg.block_diag(*(getattr(part, name) for part in parts)) for name in "abcd")
    wiring: FloatArray = np.zeros(d.shape)
    wiring[tuple(np.transpose(wires))] = 1
    inputs, outputs = ~wiring.any(axis=1), ~wiring.any(axis=0)
    # A loop that is lossless at infinity has no state-space form as it stands. So the wires join
    # the unknowns, and the system is expanded in w = 1 / (x - 1): no passive load has a pole at 1.
    system = np.block([[np.eye(len(a)) - a, -b], [-wiring @ c, np.eye(len(d)) - wiring @ d]])
    response = np.linalg.inv(system)
    states, driven = response[:, : len(a)], response[:, len(a) :][:, inputs]
    seen = np.hstack([c, d])[outputs]
    step, start = states[: len(a)], driven[: len(a)]
    # S = seen driven - seen states (w I + step)⁻¹ start.
    upper, axes, kept = linalg.schur(step, sort=_reaches_the_ports)
    shear = linalg.solve_sylvester(upper[:kept, :kept], -upper[kept:, kept:], upper[:kept, kept:])
    back = np.linalg.inv(upper[:kept, :kept])
    into = back @ np.hstack([np.eye(kept), shear]) @ axes.T @ start
    out = seen @ states @ axes[:, :kept]
    return replace(
        parts[0], a=np.eye(kept) - back, b=into, c=out @ back, d=seen @ driven - out @ into
    )


def behind_lines(model: RationalModel, delay_s: float, order: int = 4) -> RationalModel:
    """The load with a matched line of this one-way delay on each port."""
    ports = len(model.d)
    # The way in and the way out are two delays, each with states of its own.
    delays = [_in_terms_of(pade_delay(delay_s, order), model)] * (2 * ports)
    wires = [(n, ports + n) for n in range(ports)] + [(2 * ports + n, n) for n in range(ports)]
    return _joined([model, *delays], wires)


def joined_by_line(model: RationalModel, delay_s: float, order: int = 4) -> RationalModel:
    """The load that is left when a matched line joins the model's last two ports."""
    ports = len(model.d)
    if ports < 3:
        raise InputError("a line takes up two ports, so the model needs at least three")
    delay = _in_terms_of(pade_delay(delay_s, order), model)
    near, far, there, back = range(ports - 2, ports + 2)
    return _joined([model, delay, delay], [(there, near), (far, there), (back, far), (near, back)])
