"""Mini-Circuits RC boxes of SPDT, SP4T or SP6T switches, on their Telnet port."""

import re
from collections.abc import Callable, Mapping
from typing import Self

from labrf_drivers.errors import InstrumentError, LimitError
from labrf_drivers.link import Link, brief
from labrf_drivers.switches.base import Switch
from labrf_drivers.tuners.setup import Setup

_MODEL = re.compile(r"RC-(?:([1-8])SP(D)T|([12])SP([46])T)-[ -~]*")
_SETTLE_S = 0.03
# An SP4T's nibble of the port mask, for each position from 0.
_NIBBLES = (0, 1, 2, 4, 8)


class MiniCircuits(Switch):
    """The switches are named A, B ... SP4Ts are set by mask, which old firmware also knows."""

    def __init__(self, link: Link, go_cold: Callable[[], None], settle_s: float) -> None:
        super().__init__(link, "", go_cold=go_cold, settle_s=settle_s)
        self._model = self._serial = ""
        self._run(lambda: None)
        if (found := _MODEL.fullmatch(self._model)) is None:
            link.close()
            raise LimitError(
                f"{link.resource} is a {brief(self._model)}, not an RC box of SPDT, SP4T or "
                "SP6T switches; check the address"
            )
        self._throws = int(found[4] or 2)
        known = range(1, 3) if self._throws == 2 else range(self._throws + 1)
        self.positions = dict.fromkeys("ABCDEFGH"[: int(found[1] or found[3])], known)

    @classmethod
    def connect(cls, setup: Setup) -> Self:
        link = setup.link("switch", command_end="\r\n")
        return cls(link, setup.go_cold("RF switches"), setup.settling_s(_SETTLE_S))

    def _reconnect(self) -> None:
        self._link.open()
        self._link.send("MN?")
        while "MN=" not in (line := self._link.read_line()):  # Past the greeting.
            pass
        model = line.partition("MN=")[2]
        serial = self._ask("SN?", "SN=[ -~]+")
        firmware = self._ask("FIRMWARE?", "(?!SN=)[ -~]+")
        if self._ask("MN?", "MN=[ -~]+") != f"MN={model}":
            raise self._link.garbled("two different models")
        identity = f"Mini-Circuits,{model},{serial[3:]},{firmware}"
        if self.identity not in ("", identity):
            raise InstrumentError(f"{self._link}: another instrument answers now: {identity!r}")
        self.identity, self._model, self._serial = identity, model, serial

    def _ask(self, command: str, pattern: str) -> str:
        self._link.send(command)
        while not (reply := self._link.read_line()):
            pass
        if not re.fullmatch(pattern, reply):
            raise self._link.garbled(brief(reply))
        return reply

    def _read_positions(self) -> dict[str, int]:
        if self._throws == 6:
            found = [int(self._ask(f"SP6T{name}:STATE?", "[0-6]")) for name in self.positions]
        else:
            found = self._unpacked(int(self._ask("SWPORT?", "[0-9]{1,3}")))
        # Bare numbers look alike, so a labelled reply must show that they were in step.
        self._ask("SN?", re.escape(self._serial))
        return dict(zip(self.positions, found, strict=True))

    def _unpacked(self, mask: int) -> list[int]:
        indices = range(len(self.positions))
        if self._throws == 2:
            return [(mask >> index & 1) + 1 for index in indices]
        nibbles = [mask >> 4 * index & 15 for index in indices]
        if not set(nibbles) <= set(_NIBBLES):
            raise self._link.garbled(f"the impossible state {mask}")
        return [_NIBBLES.index(nibble) for nibble in nibbles]

    def _move(self, moves: Mapping[str, int], present: Mapping[str, int]) -> None:
        if self._throws == 6:
            commands = [f"SP6T{name}:STATE:{position}" for name, position in moves.items()]
        elif self._throws == 4:
            after = enumerate({**present, **moves}.values())
            commands = [f"SETP={sum(_NIBBLES[position] << 4 * i for i, position in after)}"]
        else:
            commands = [f"SET{name}={position - 1}" for name, position in moves.items()]
        for command in commands:
            if (status := self._ask(command, "[0-9]")) != "1":
                raise InstrumentError(
                    f"{self._link}: refused {command!r} with status {status}; "
                    "check that its 24 V supply is connected"
                )
