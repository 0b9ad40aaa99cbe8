"""Rohde & Schwarz ZNB, ZNBT, ZNA, ZNL and ZNLE analyzers."""

import re
from collections.abc import Sequence

from labrf_drivers.analyzers.capabilities import Capabilities
from labrf_drivers.analyzers.own_channel import OwnChannelAnalyzer
from labrf_drivers.analyzers.scpi_analyzer import bench_capabilities
from labrf_drivers.scpi import chain, number
from labrf_drivers.sweep import Sweep

# Each segment is a line of its own, and costs a round trip.
_MAX_SEGMENTS = 512


class RohdeSchwarz(OwnChannelAnalyzer):
    family = "rohde-schwarz"

    _identities = re.compile(r"Rohde\s*[-&]\s*Schwarz[^,]*,\s*ZN[ABL]", re.IGNORECASE)
    _define_trace = "PAR:SDEF"
    _list_traces = "PAR:CAT?"
    _read_trace = "DATA? SDAT"
    _cw_sweep_type = "POIN"

    def _ask_capabilities(self) -> Capabilities:
        ask, channel = self._scpi.query_number, min(self._channels(), default=1)
        return bench_capabilities(
            ports=ask("INST:PORT:COUN?"),
            frequency_range_hz=self._ask_range("SYST:FREQ?"),
            power_range_dbm=self._ask_range(f"SOUR{channel}:POW?"),
            if_bandwidth_range_hz=self._ask_range(f"SENS{channel}:BWID?"),
            max_points=ask(f"SENS{channel}:SWE:POIN? MAX"),
            max_segments=_MAX_SEGMENTS,
            max_averages=1000,
        )

    def _channels(self) -> list[int]:
        numbers = self._catalogue("CONF:CHAN:CAT?")[::2]  # each is followed by its name
        return [int(item) for item in numbers if item.isdecimal()]

    def _make_room(self, others: Sequence[int]) -> None:
        self._remember("INST:NSEL")
        for channel in others:
            self._change(f"INIT{channel}:CONT", "OFF")
        # Otherwise a trigger may sweep the user's channels too, at their own power.
        self._change("INIT:SCOP", "SING")

    def _create_channel(self) -> None:
        self._scpi.write(f"CONF:CHAN{self._channel}:STAT ON")

    def _delete_channel(self) -> None:
        self._scpi.write(f"CONF:CHAN{self._channel}:STAT OFF")

    def _take_trigger(self, sweep: Sweep) -> dict[str, str | None]:
        self._scpi.write(f"INIT{self._channel}:CONT OFF")
        self._scpi.write(f"TRIG{self._channel}:SOUR IMM")
        self._scpi.write(f"{self._sense}:SWE:COUN {sweep.averages}")
        return {
            f"INIT{self._channel}:CONT?": "0",
            f"TRIG{self._channel}:SOUR?": "IMM",
            f"{self._sense}:SWE:COUN?": str(sweep.averages),
        }

    def _trigger(self, sweep: Sweep) -> str:
        start = f"INIT{self._channel}:IMM"
        return start if sweep.averages == 1 else chain([f"{self._sense}:AVER:CLE", start])

    def _frequency_query(self) -> str:
        return f"{self._calculate}:DATA:STIM?"

    def _reported_sweep_time_s(self, sweep: Sweep) -> float:
        # The channel's sweep time does not apply to a table, whose rows have their own.
        return 0.0 if len(sweep.segments) > 1 else super()._reported_sweep_time_s(sweep)

    def _segment_commands(self, sweep: Sweep) -> list[str]:
        commands = [f"{self._sense}:SEGM:DEL:ALL"]
        for index, segment in enumerate(sweep.segments, start=1):
            settings = (
                "ADD",
                f"FREQ:STAR {number(segment.start_hz)}",
                f"FREQ:STOP {number(segment.stop_hz)}",
                f"SWE:POIN {segment.points}",
                "STAT ON",
            )
            commands.append(chain([f"{self._sense}:SEGM{index}:{each}" for each in settings]))
        return commands

    def _s_parameter(self, receiver: int, source: int) -> str:
        digits = 2 if max(receiver, source) > 9 else 1
        return f"S{receiver:0{digits}}{source:0{digits}}"

    def _switch_term(self, idle: int, source: int) -> str:
        return f"A{idle}D{source}/B{idle}D{source}"
