"""Every two-part network that matches one impedance to a source at one frequency."""

import numpy as np

from labrf.matching.circuit import Element, Position
from labrf.network.algebra import SYSTEM_OHM

# Against 50 ohm, a part that does less than this is left out.
NEGLIGIBLE = 1e-11


def reactive_part(susceptance_s: float, centre_hz: float) -> Element:
    omega = 2 * np.pi * centre_hz
    if susceptance_s > 0:
        return Element("C", float(susceptance_s / omega))
    return Element("L", float(-1 / (omega * susceptance_s)))


def lumped_sections(
    load_ohm: complex, source_ohm: complex, centre_hz: float
) -> list[list[Element]]:
    """The two or four L-sections, each from the source to the load."""
    sections = []
    load, source = load_ohm / SYSTEM_OHM, source_ohm / SYSTEM_OHM
    orders: tuple[tuple[Position, Position], ...] = (("shunt", "series"), ("series", "shunt"))
    # The second order is the dual of the first.
    for order, far, near in zip(orders, (load, 1 / load), (1 / source, source), strict=True):
        square = far.real / near.real - far.real**2
        if square < -1e-14 * far.real**2:
            continue
        for left in np.array([1, -1]) * np.sqrt(square * (square > 1e-14 * far.real**2)):
            amounts = (-near.imag - (1 / complex(far.real, left)).imag, left - far.imag)
            sections.append(
                [
                    _placed(position, amount, centre_hz)
                    for position, amount in zip(order, amounts, strict=True)
                    if abs(amount) > NEGLIGIBLE
                ]
            )
    return sections


def line_sections(
    load_ohm: complex, source_ohm: complex, centre_hz: float, line_ohm: float
) -> list[list[Element]]:
    """An open stub, then a line to the load (Lau et al., section IV). There may be none."""
    y, wanted = line_ohm / load_ohm, (line_ohm / source_ohm).conjugate()
    if abs(y - wanted) < NEGLIGIBLE:
        return [[]]
    # A line of angle θ shows a conductance Re y / (mean + swing cos(2θ - turn)).
    mean, wave = (1 + abs(y) ** 2) / 2, complex((1 - abs(y) ** 2) / 2, -y.imag)
    if abs(y.real / wanted.real - mean) > abs(wave):
        return []
    spread = np.arccos((y.real / wanted.real - mean) / abs(wave))
    sections = []
    for line in (np.angle(wave) + np.array([spread, -spread])) / 2 % np.pi:
        seen = (y * np.cos(line) + 1j * np.sin(line)) / (np.cos(line) + 1j * y * np.sin(line))
        stub = np.arctan((wanted - seen).imag) % np.pi
        angles: dict[Position, float] = {"shunt": stub, "series": line}
        sections.append(
            [
                Element("line", float(angle / (2 * np.pi * centre_hz)), where, line_ohm=line_ohm)
                for where, angle in angles.items()
                if angle > NEGLIGIBLE
            ]
        )
    return sections


def _placed(position: Position, amount: float, centre_hz: float) -> Element:
    """`amount` is a shunt susceptance or a series reactance, against 50 ohm."""
    part = reactive_part((amount if position == "shunt" else -1 / amount) / SYSTEM_OHM, centre_hz)
    return Element(part.kind, part.value, position)
