"""What all RF switches do alike: check, turn RF off, move, read back, settle."""

import time
from abc import abstractmethod
from collections.abc import Callable, Mapping

from labrf_drivers.checks import whole
from labrf_drivers.errors import LimitError, TransientError
from labrf_drivers.instrument import Instrument
from labrf_drivers.link import Link


class Switch(Instrument):
    """A box of named RF switches. Get one from `open_switch`. Closing moves nothing."""

    positions: dict[str, range]
    """The positions of each switch. They count from 1; 0, where there is one, is open."""

    operations: int = 0
    """How many switches have been told to move since it was opened."""

    def __init__(
        self, link: Link, identity: str, *, go_cold: Callable[[], None], settle_s: float
    ) -> None:
        super().__init__(link, identity)
        self._go_cold = go_cold
        self._settle_s = settle_s
        self._unsettled = False

    def select(self, positions: Mapping[str, int]) -> None:
        """Move these switches with RF off, and return once they have settled. Others stay."""
        wanted = self.check(positions)
        with self._link.lock:
            self._run(lambda: self._move_and_confirm(wanted))
            if self._unsettled:
                time.sleep(self._settle_s)
                self._unsettled = False

    def check(self, positions: Mapping[str, int]) -> dict[str, int]:
        """The positions as whole numbers, or LimitError if the box lacks one. Sends nothing."""
        checked = {}
        for name, position in positions.items():
            if name not in self.positions:
                raise LimitError(
                    f"{self._link}: has no switch {name!r}; choose from {', '.join(self.positions)}"
                )
            known, what = self.positions[name], f"{self._link}: the position of switch {name}"
            checked[name] = whole(position, what, known[0], known[-1])
        return checked

    def read(self) -> dict[str, int]:
        """The position of every switch, as the box reports it."""
        return self._run(self._read_positions)

    @abstractmethod
    def _read_positions(self) -> dict[str, int]:
        """Ask the box."""

    @abstractmethod
    def _move(self, moves: Mapping[str, int], present: Mapping[str, int]) -> None:
        """Move the switches in `moves`, and leave the others as they are in `present`."""

    def _move_and_confirm(self, wanted: Mapping[str, int]) -> None:
        present = self._read_positions()
        moves = {name: position for name, position in wanted.items() if present[name] != position}
        if not moves:
            return
        self._go_cold()
        self._unsettled = True
        self.operations += len(moves)
        self._move(moves, present)
        found = self._read_positions()
        for name, position in (present | moves).items():
            if found[name] != position:
                raise TransientError(
                    f"{self._link}: switch {name} reads back {found[name]}, not {position}"
                )
