"""A tuner of any topology, as it was built."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from labrf_simulators.physics.device import (
    ANY_FREQUENCY,
    ComplexArray,
    Device,
    FloatArray,
    frequencies_within,
)
from labrf_simulators.physics.elements import Diode, Element, Selector, Windings
from labrf_simulators.physics.netlist import Netlist

# Diodes need supplies, whatever this says.
Controller = Literal["capacitor-bank", "kat500"]


class Tuner:
    """A 2N-port that depends on its settings: radio ports first, then antenna ports.

    There is a setting for each selector and adjustable element, in the order of `parts`: a code,
    or a bias that arrives through a perfect tee. It holds no state; the bench holds the settings.
    """

    def __init__(
        self,
        port_nodes: Sequence[int],
        parts: Sequence[Element | Selector],
        windings: Windings | None = None,
        controller: Controller = "capacitor-bank",
    ) -> None:
        self.port_nodes, self.parts, self.controller = tuple(port_nodes), tuple(parts), controller
        self.windings = windings or Windings()
        self.ports = len(self.port_nodes)
        self._elements = [part for part in parts if isinstance(part, Element)]
        controls = [part for part in parts if _is_control(part)]
        self.names = tuple(part.name for part in controls)
        self.diodes: dict[str, Diode] = {e.name: e.diode for e in self._elements if e.diode}
        if self.diodes and len(self.diodes) < len(controls):
            raise ValueError("no simulated controller sets both varactors and coded parts")
        coded = [] if self.diodes else controls
        self.max_codes = tuple(map(_max_code, coded))
        self.bits = tuple(code.bit_length() for code in self.max_codes)
        self.mid_scale = tuple(
            0 if isinstance(part, Selector) or part.relays else 2 ** (len(part.weights) - 1)
            for part in coded
        )
        self._netlist = Netlist(self.port_nodes, self._elements, self.windings)

    def at(self, settings: Sequence[float]) -> Device:
        """The circuit with these settings."""
        return _SetTuner(self, self._checked(settings))

    def s(self, settings: ArrayLike, frequency_hz: ArrayLike) -> ComplexArray:
        """S (..., F, 2N, 2N) in many states (..., K) at once."""
        given = self._checked(settings)
        states = given.reshape(-1, len(self.names))
        by_name, zero = dict(zip(self.names, states.T, strict=True)), np.zeros(len(states))
        values, present = [], []
        columns = iter(states.T)
        for element in self.parts:
            setting = next(columns) if _is_control(element) else zero
            if isinstance(element, Selector):
                continue
            value = element.value_at(setting)
            for place in element.places:
                there = np.ones(len(states), dtype=bool)
                for name, position in place.when.items():
                    there &= by_name[name] == position
                values.append(value)
                present.append(there)
        omega = 2 * np.pi * frequencies_within(frequency_hz, ANY_FREQUENCY)
        s = self._netlist.s(np.array(values).T, np.array(present).T, omega)
        return s.reshape(*given.shape[:-1], *s.shape[1:])

    def _checked(self, settings: ArrayLike) -> FloatArray:
        given = np.atleast_1d(np.asarray(settings, dtype=float))
        if given.shape[-1] != len(self.names):
            raise ValueError(f"the tuner takes {len(self.names)} settings, not {given.shape[-1]}")
        if self.max_codes:
            bad = np.argwhere((given % 1 != 0) | (given < 0) | (given > self.max_codes))
            if len(bad):
                channel = bad[0, -1]
                raise ValueError(
                    f"code {channel + 1} must be a whole number, "
                    f"from 0 to {self.max_codes[channel]}, not {given[tuple(bad[0])]:g}"
                )
        return given


@dataclass(frozen=True, eq=False)
class _SetTuner:
    tuner: Tuner
    settings: FloatArray
    span_hz = ANY_FREQUENCY

    @property
    def ports(self) -> int:
        return self.tuner.ports

    def s(self, frequency_hz: ArrayLike) -> ComplexArray:
        return self.tuner.s(self.settings, frequency_hz)


def _is_control(part: Element | Selector) -> bool:
    return isinstance(part, Selector) or part.is_adjustable


def _max_code(part: Element | Selector) -> int:
    return part.positions - 1 if isinstance(part, Selector) else (1 << len(part.weights)) - 1
