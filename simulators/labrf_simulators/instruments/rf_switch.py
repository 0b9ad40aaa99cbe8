"""A Mini-Circuits RC switch box on its Telnet port, which answers every command."""

import re

from labrf_simulators.faults import Faults
from labrf_simulators.physics.switch_matrix import SwitchMatrix
from labrf_simulators.serving.dialogue import Lines, Port
from labrf_simulators.wiring import Wiring

_DONE, _FAILED, _NO_POWER, _INVALID_STATE = "1", "0", "2", "4"
_NIBBLES = (0, 1, 2, 4, 8)
# The first firmware that knows the SP4T commands.
_SP4T_COMMANDS_SINCE = "C8"


class RfSwitch:
    """Positions count from 1. An SP4T or SP6T starts at 0, which is open."""

    def __init__(self, wiring: Wiring, matrix: SwitchMatrix, serial: str) -> None:
        self._wiring, self._matrix = wiring, matrix
        self._facts = {
            "MN?": f"MN={matrix.model}",
            "SN?": f"SN={serial}",
            "FIRMWARE?": matrix.firmware,
        }
        self._at_rest = dict.fromkeys(matrix.names, int(matrix.throws == 2))
        wiring.switch_positions = dict(self._at_rest)
        self.faults = Faults()
        self.faults.offer("ignored-command", "A switch stays, though its command is acknowledged")
        self.faults.offer("restart", "The box restarts after a move, and its switches fall back")
        self.faults.offer("no-power", "A move is refused for lack of the 24 V supply")
        self.port = Port(lambda: Lines(self), greeting=b"\n")

    def respond(self, line: bytes) -> bytes:
        command = line.decode("latin-1").strip().upper().removeprefix(":")
        if not command:
            return b""
        unknown = f"-99 Unrecognized Command. Model={self._matrix.model} {self._facts['SN?']}"
        return (self._facts.get(command) or self._carry_out(command) or unknown).encode() + b"\r\n"

    def overrun(self) -> None:
        """The box has no error queue."""

    def _carry_out(self, command: str) -> str | None:
        matrix, positions = self._matrix, self._wiring.switch_positions
        name = f"([{matrix.names}])"
        if matrix.throws == 2 and (found := re.fullmatch(f"SET{name}=([0-9])", command)):
            return self._move({found[1]: int(found[2]) + 1})
        if matrix.throws != 6 and command == "SWPORT?":
            return str(self._mask())
        if matrix.throws != 6 and (found := re.fullmatch("SETP=([0-9]{1,3})", command)):
            return self._set_mask(int(found[1]))
        old = matrix.throws == 4 and matrix.firmware < _SP4T_COMMANDS_SINCE
        found = re.fullmatch(rf"SP{matrix.throws}T{name}:STATE(?:\?|:([0-9]))", command)
        if found is None or old or matrix.throws == 2:
            return None
        return self._move({found[1]: int(found[2])}) if found[2] else str(positions[found[1]])

    def _mask(self) -> int:
        positions = enumerate(self._wiring.switch_positions.values())
        if self._matrix.throws == 2:
            return sum((position - 1) << index for index, position in positions)
        return sum(_NIBBLES[position] << 4 * index for index, position in positions)

    def _set_mask(self, mask: int) -> str:
        names = list(enumerate(self._matrix.names))
        if mask > 255:
            return _FAILED
        if self._matrix.throws == 2:
            return self._move({name: (mask >> index & 1) + 1 for index, name in names})
        nibbles = {name: mask >> 4 * index & 15 for index, name in names}
        if not set(nibbles.values()) <= set(_NIBBLES):
            return _INVALID_STATE
        return self._move({name: _NIBBLES.index(nibble) for name, nibble in nibbles.items()})

    def _move(self, moves: dict[str, int]) -> str:
        if max(moves.values()) > self._matrix.throws:
            return _FAILED
        if self.faults.take("no-power"):
            return _NO_POWER
        if not self.faults.take("ignored-command"):
            positions = self._wiring.switch_positions
            moved = sum(positions[name] != position for name, position in moves.items())
            self._wiring.logbook.relays_moved("switch", moved)
            positions |= moves
        if self.faults.take("restart"):
            self._wiring.switch_positions = dict(self._at_rest)
        return _DONE
