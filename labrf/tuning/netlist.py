"""A tuner of any topology: which parts join which nodes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property

import numpy as np

from labrf.errors import InputError
from labrf.network.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from labrf.tuning.controls import Controls
from labrf.tuning.nodal import PartValues, Wiring
from labrf.tuning.parts import Part, Selector

GROUND = 0
MAX_NODES = 128
MAX_SELECTOR_STATES = 64

# Values near a match, one a part, from the tuner as it is, the frequency and the antenna's Y.
FirstGuess = Callable[[PartValues, float, ComplexArray], FloatArray]


@dataclass(frozen=True)
class Branch:
    """A part between two nodes. With `when`, only while those selectors are in those positions."""

    part: str
    nodes: tuple[int, int]
    when: Mapping[str, int] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Netlist:
    """Node 0 is ground, and nodes 1 to N are the radio ports. The antenna's are `antenna_nodes`.

    The adjustable ones among `parts` are in channel order. Coupled windings have their dotted
    ends first. For `releases`, see `Controls`.
    """

    antenna_nodes: tuple[int, ...]
    parts: tuple[Part, ...]
    branches: tuple[Branch, ...]
    _: KW_ONLY
    winding_nodes: tuple[tuple[int, int], ...] = ()
    inductance_h: FloatArray = field(default_factory=lambda: np.zeros((0, 0)))
    winding_q: FloatArray = field(default_factory=lambda: np.zeros(0))
    releases: str | None = None
    first_guess: FirstGuess | None = None

    def __post_init__(self) -> None:
        names = [part.name for part in self.parts]
        if len(set(names)) < len(names):
            raise InputError("two parts of the tuner have the same name")
        if not self.controls.parts:
            raise InputError("the tuner has no adjustable part")
        selectors = {part.name: part for part in self.parts if isinstance(part, Selector)}
        if np.prod([part.positions for part in selectors.values()]) > MAX_SELECTOR_STATES:
            raise InputError(f"the selectors have more than {MAX_SELECTOR_STATES} states in all")
        for branch in self.branches:
            if branch.part not in names or branch.part in selectors or len(set(branch.nodes)) != 2:
                raise InputError(f"a branch needs a part and two different nodes: {branch.part}")
            for name, position in branch.when.items():
                if name not in selectors:
                    raise InputError(f"{branch.part} depends on {name!r}, which is no selector")
                selectors[name].code(position)
        if unused := set(names) - set(selectors) - {branch.part for branch in self.branches}:
            raise InputError(f"{min(unused)} is not connected to anything")
        if self._nodes > MAX_NODES:
            raise InputError(f"the tuner has more than the limit of {MAX_NODES} nodes")

    @property
    def ports(self) -> int:
        return len(self.antenna_nodes)

    @cached_property
    def controls(self) -> Controls:
        return Controls(tuple(part for part in self.parts if part.max_code), self.releases)

    @cached_property
    def adjustable(self) -> IntArray:
        """The index among `parts` of each control."""
        return np.flatnonzero([part.max_code for part in self.parts])

    @cached_property
    def part_of_branch(self) -> IntArray:
        names = [part.name for part in self.parts]
        return np.array([names.index(branch.part) for branch in self.branches])

    @cached_property
    def wiring(self) -> Wiring:
        return Wiring(
            radio=self._incidence([(port + 1, GROUND) for port in range(self.ports)]),
            antenna=self._incidence([(node, GROUND) for node in self.antenna_nodes]),
            branches=self._incidence([branch.nodes for branch in self.branches]),
            windings=self._incidence(self.winding_nodes),
            inductive=np.array([self.parts[index].inductive for index in self.part_of_branch]),
        )

    def part_codes(self, codes: IntArray) -> IntArray:
        """Codes of the controls (..., K) as codes of all parts."""
        own = np.zeros((*codes.shape[:-1], len(self.parts)), dtype=np.int64)
        own[..., self.adjustable] = codes
        return own

    def connected(self, codes: IntArray) -> BoolArray:
        """Which branches are in circuit (..., B)."""
        found = np.ones((*codes.shape[:-1], len(self.branches)), dtype=bool)
        for index, branch in enumerate(self.branches):
            for name, position in branch.when.items():
                found[..., index] &= codes[..., self.controls.names.index(name)] == position
        return found

    @property
    def _nodes(self) -> int:
        pairs = [*(branch.nodes for branch in self.branches), *self.winding_nodes]
        return max(self.ports, *self.antenna_nodes, *(max(pair) for pair in pairs))

    def _incidence(self, pairs: Sequence[tuple[int, int]]) -> FloatArray:
        matrix = np.zeros((len(pairs), self._nodes + 1))
        for row, (start, end) in enumerate(pairs):
            matrix[row, [start, end]] = 1, -1
        return matrix[:, 1:]
