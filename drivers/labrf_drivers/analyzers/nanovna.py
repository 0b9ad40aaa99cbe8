"""NanoVNA, NanoVNA-H and NanoVNA-H4, with DiSlord's firmware or the original from 0.7.1."""

import math
import re

import numpy as np

from labrf_drivers.analyzers.base import Analyzer, Applied
from labrf_drivers.analyzers.capabilities import Capabilities
from labrf_drivers.analyzers.nanovna_shell import Shell
from labrf_drivers.analyzers.one_path import (
    IntArray,
    mean_matrices,
    one_path_capabilities,
    whole_hz,
)
from labrf_drivers.byte_link import ByteLink
from labrf_drivers.errors import InstrumentError, LimitError
from labrf_drivers.link import brief
from labrf_drivers.sweep import ComplexArray, Sweep

_RANGE_HZ = (600.0, 2.7e9)
_ORIGINAL_RANGE_HZ = (50e3, 1.5e9)
_ORIGINAL_POINTS = 101
# The original firmware does not tell its bandwidth, so deadlines assume its narrowest.
_ORIGINAL_LEAST_BANDWIDTH_HZ = 10.0
_MAX_DIVIDER = 512
_SETTLING_S_PER_POINT = 1e-3
# From this version on, the mask of `scan` bypasses every correction.
_FULL_MASK_VERSION = (1, 2)
_BANDWIDTH = re.compile(r"bandwidth (\d+) \(([1-9]\d*) ?Hz\)")


class NanoVna(Analyzer):
    family = "nanovna"

    def __init__(self, link: ByteLink) -> None:
        link.name = "analyzer NanoVNA"
        super().__init__(link, "")
        self._shell = Shell(link)
        self._version: tuple[int, ...] = ()
        self._widest_hz: float | None = None
        self._undo_commands: list[str] | None = None
        self.capabilities = self._run(self._ask_capabilities)

    def _reconnect(self) -> None:
        self._link.open()
        info, version = self._shell.ask("info"), " ".join(self._shell.ask("version"))
        board = next((line for line in info if "NanoVNA" in line), None)
        if board is None:
            if not self.identity and info:
                raise LimitError(f"{self._link} is {brief(info[0])}, not a NanoVNA; check the port")
            raise self._link.garbled("no word of a NanoVNA")
        board = next((line for line in info if line.startswith("Board:")), board)
        identity = f"NanoVNA,{board.removeprefix('Board:').strip()},0,{version}"
        if self.identity not in ("", identity):
            raise InstrumentError(
                f"{self._link}: another instrument answers now: {identity!r}, not {self.identity!r}"
            )
        self.identity = identity
        self._version = tuple(int(part) for part in re.findall(r"\d+", version)[:2])

    def _ask_capabilities(self) -> Capabilities:
        if "mask" not in " ".join(self._shell.ask("scan")):
            raise InstrumentError(
                f"{self._link}: the firmware of {self.identity!r} cannot send a sweep with its "
                "frequencies; update it to 0.7.1 or later"
            )
        # The refusal of too long a sweep names the limit.
        limit = re.search(r"range (\d+)", " ".join(self._shell.ask("scan 1000000 2000000 30000")))
        points = int(limit[1]) if limit else _ORIGINAL_POINTS
        setting = _BANDWIDTH.search(" ".join(self._shell.ask("bandwidth")))
        if setting is None:
            return one_path_capabilities(_ORIGINAL_RANGE_HZ, points)
        # The reply drops the fraction of a hertz; every build divides 1 kHz times a power of two.
        rough_hz = (int(setting[1]) + 1) * int(setting[2])
        self._widest_hz = widest_hz = 1000.0 * 2 ** round(math.log2(rough_hz / 1000))
        return one_path_capabilities(_RANGE_HZ, points, (widest_hz / _MAX_DIVIDER, widest_hz))

    def _apply(self, sweep: Sweep) -> Applied:
        if self._undo_commands is None:
            self._undo_commands = self._plan_undo()
        if self._version < _FULL_MASK_VERSION:
            self._shell.tell("cal off")
            self._shell.tell("edelay 0")
        bandwidth_hz = None
        if self._widest_hz and sweep.if_bandwidth_hz:
            divider = round(self._widest_hz / sweep.if_bandwidth_hz)
            bandwidth_hz = self._bandwidth_hz(f"bandwidth {divider - 1}")
        return Applied(_grid_hz(sweep).astype(float), None, bandwidth_hz, sweep.averages)

    def _acquire(self, sweep: Sweep) -> tuple[Applied, ComplexArray]:
        bandwidth_hz = self._bandwidth_hz("bandwidth")
        grid_hz = _grid_hz(sweep)
        # The firmware divides by the number of steps, so one frequency is measured twice.
        points = max(len(grid_hz), 2)
        point_s = 2 / (bandwidth_hz or _ORIGINAL_LEAST_BANDWIDTH_HZ) + _SETTLING_S_PER_POINT
        readings = []
        for _ in range(sweep.averages):
            found_hz, values = self._shell.scan(grid_hz[0], grid_hz[-1], points, points * point_s)
            if np.abs(found_hz - grid_hz).max() > self.capabilities.frequency_resolution_hz:
                raise self._link.garbled(f"a sweep from {found_hz[0]} to {found_hz[-1]} Hz")
            readings.append(values[-len(grid_hz) :])
        applied = Applied(grid_hz.astype(float), None, bandwidth_hz, sweep.averages)
        return applied, mean_matrices(sweep, readings)

    def _turn_rf_off(self) -> None:
        """Stop sweeping, which is all that the shell offers."""
        self._shell.tell("pause")

    def _restore_user_state(self) -> None:
        for command in self._undo_commands or ():
            self._shell.ask(command)
        self._undo_commands = None

    def _plan_undo(self) -> list[str]:
        commands = [f"sweep {self._ask_matching('sweep', r'[0-9]+ [0-9]+ [0-9]+')[0]}"]
        if self._widest_hz:
            commands.append(f"bandwidth {self._ask_matching('bandwidth', _BANDWIDTH)[1]}")
        if self._version < _FULL_MASK_VERSION:
            commands.append(f"edelay {self._ask_matching('edelay', r'-?[0-9.]+[a-zA-Z]?')[0]}")
            if "cal'ed" in " ".join(self._shell.ask("cal")):
                commands.append("cal on")
        return commands

    def _bandwidth_hz(self, command: str) -> float | None:
        if self._widest_hz is None:
            return None
        return self._widest_hz / (int(self._ask_matching(command, _BANDWIDTH)[1]) + 1)

    def _ask_matching(self, command: str, pattern: str | re.Pattern[str]) -> re.Match[str]:
        reply = " ".join(self._shell.ask(command))
        if found := re.fullmatch(pattern, reply):
            return found
        raise self._link.garbled(brief(reply))


def _grid_hz(sweep: Sweep) -> IntArray:
    """The firmware's frequencies: whole hertz, rounded to the nearest between the ends."""
    (segment,) = sweep.segments
    start_hz, stop_hz = whole_hz([segment.start_hz, segment.stop_hz])
    steps = max(segment.points - 1, 1)
    return start_hz + ((stop_hz - start_hz) * np.arange(segment.points) + steps // 2) // steps
