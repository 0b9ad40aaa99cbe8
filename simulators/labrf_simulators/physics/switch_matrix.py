"""RF switches cabled between an analyzer and more ports than it has."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from labrf_simulators.physics.device import ComplexArray, FloatArray, require_integer
from labrf_simulators.physics.lines import Line
from labrf_simulators.physics.seeds import Stream, generator
from labrf_simulators.physics.waves import terminate

_MODEL = re.compile(r"RC-([1-8](?=SPD)|[12](?=SP[46]))SP([D46])T-[A-Z0-9]+")
_MOST_PORTS = 32
# Keeps these draws apart from the analyzer's own ports, which share the stream.
_FIRST_INDEX = 1000


@dataclass(frozen=True)
class SwitchPath:
    """Joins an analyzer port to a far port while all these switches are in these positions."""

    vna_port: int
    far_port: int
    positions: Mapping[str, int]

    def excludes(self, other: "SwitchPath") -> bool:
        return any(other.positions.get(name, at) != at for name, at in self.positions.items())


class SwitchMatrix:
    """A Mini-Circuits RC box and its cables.

    Each path has its own loss, delay and mismatch. An idle far port sees an imperfect load of its
    own, and an idle analyzer port an open. `ideal` makes paths and loads perfect.
    """

    def __init__(
        self,
        model: str,
        paths: Sequence[SwitchPath],
        *,
        firmware: str = "E3",
        seed: int = 0,
        ideal: bool = False,
    ) -> None:
        if (found := _MODEL.fullmatch(model)) is None:
            raise ValueError(
                f"no simulator for the switch {model!r}; name one like RC-8SPDT-A18, "
                "RC-2SP4T-A18 or RC-2SP6T-A12"
            )
        if not re.fullmatch("[A-Z][0-9]", firmware):
            raise ValueError(f"firmware is a letter and a digit, such as C8, not {firmware!r}")
        self.model, self.firmware, self.paths = model, firmware, tuple(paths)
        self.names = "ABCDEFGH"[: int(found[1])]
        self.throws = 2 if found[2] == "D" else int(found[2])
        self._check_paths()
        self.far_ports = max(path.far_port for path in self.paths)
        rng, scale = generator(seed, Stream.PORT_ERRORS, _FIRST_INDEX), 0.0 if ideal else 1.0
        self._lines = [
            Line(
                50 + scale * rng.uniform(-2, 2),
                scale * len(path.positions) * rng.uniform(0.4e-9, 0.8e-9),
                scale * len(path.positions) * rng.uniform(0.1, 0.25),
            )
            for path in self.paths
        ]
        self._idle_reflection = scale * rng.uniform(0.02, 0.08, self.far_ports)
        self._idle_delay_s = rng.uniform(0.8e-9, 1.6e-9, self.far_ports)

    def seen_through(
        self, far: ComplexArray, positions: Mapping[str, int], ports: int, frequency_hz: FloatArray
    ) -> ComplexArray:
        """What an analyzer's `ports` see (F, P, P) when `far` (F, M, M) is on the far side."""
        turn = np.exp(-2j * np.pi * frequency_hz[:, None] * self._idle_delay_s)
        ends = np.hstack([np.ones((len(frequency_hz), ports)), self._idle_reflection * turn])
        s = ends[:, :, None] * np.eye(ports + self.far_ports)
        for path, line in zip(self.paths, self._lines, strict=True):
            if path.positions.items() <= positions.items():
                index = np.array([path.vna_port - 1, ports + path.far_port - 1])
                s[:, index[:, None], index] = line.s(frequency_hz)
        return terminate(s, far)

    def _check_paths(self) -> None:
        if not self.paths:
            raise ValueError("a switch matrix needs at least one path")
        for path in self.paths:
            require_integer("a path's analyzer port", path.vna_port, 1, _MOST_PORTS)
            require_integer("a path's far port", path.far_port, 1, _MOST_PORTS)
            for name, position in path.positions.items():
                if name not in tuple(self.names):
                    raise ValueError(f"an {self.model} has no switch {name!r}")
                require_integer(f"the position of switch {name}", position, 1, self.throws)
        for one, other in combinations(self.paths, 2):
            meet = one.vna_port == other.vna_port or one.far_port == other.far_port
            if meet and not one.excludes(other):
                raise ValueError(f"{one} and {other} share a port, and could be made at once")
