"""Keysight PNA, PNA-X, PNA-L, Streamline and PXI analyzers."""

import re
from collections.abc import Sequence

from labrf_drivers.analyzers.capabilities import Capabilities
from labrf_drivers.analyzers.own_channel import OwnChannelAnalyzer
from labrf_drivers.analyzers.scpi_analyzer import bench_capabilities
from labrf_drivers.scpi import chain, number
from labrf_drivers.sweep import Sweep

# Keeps the segment table, which is one command, near 100 kB.
_MAX_SEGMENTS = 2048


class KeysightPna(OwnChannelAnalyzer):
    family = "keysight-pna"

    # The E5080 and E5081 carry the ENA's name, but run the PNA's firmware.
    _identities = re.compile(
        r"(Keysight|Agilent)[^,]*,\s*(N52\d\d|E836\d|P50\d\d|P93\d\d|M9[348]\d\d|E508\d)",
        re.IGNORECASE,
    )
    _define_trace = "PAR:EXT"
    _list_traces = "PAR:CAT:EXT?"
    _read_trace = "DATA? SDATA"
    _cw_sweep_type = "CW"

    def _ask_capabilities(self) -> Capabilities:
        ask, channel = self._scpi.query_number, min(self._channels(), default=1)
        return bench_capabilities(
            ports=ask("SYST:CAP:HARD:PORT:COUN?"),
            frequency_range_hz=(ask("SYST:CAP:FREQ:MIN?"), ask("SYST:CAP:FREQ:MAX?")),
            power_range_dbm=self._ask_range(f"SOUR{channel}:POW?"),
            if_bandwidth_range_hz=self._ask_range(f"SENS{channel}:BWID?"),
            max_points=ask(f"SENS{channel}:SWE:POIN? MAX"),
            max_segments=_MAX_SEGMENTS,
            max_averages=65_536,
        )

    def _channels(self) -> list[int]:
        return [int(item) for item in self._catalogue("SYST:CHAN:CAT?") if item.isdecimal()]

    def _make_room(self, others: Sequence[int]) -> None:
        for header in (f"SENS{channel}:SWE:MODE" for channel in others):
            if self._setting(header).upper().startswith("CONT"):
                self._change(header, "HOLD")

    def _delete_channel(self) -> None:
        self._scpi.write(f"SYST:CHAN:DEL {self._channel}")

    def _take_trigger(self, sweep: Sweep) -> dict[str, str | None]:
        self._scpi.write(f"{self._sense}:SWE:MODE HOLD")
        self._scpi.write("ABOR")
        self._change("TRIG:SOUR", "IMM")
        self._scpi.write(f"{self._sense}:SWE:GRO:COUN {sweep.averages}")
        return {"TRIG:SOUR?": "IMM", f"{self._sense}:SWE:GRO:COUN?": str(sweep.averages)}

    def _trigger(self, sweep: Sweep) -> str:
        if sweep.averages == 1:
            return f"{self._sense}:SWE:MODE SING"
        return chain([f"{self._sense}:AVER:CLE", f"{self._sense}:SWE:MODE GRO"])

    def _frequency_query(self) -> str:
        return f"{self._calculate}:X?"

    def _segment_commands(self, sweep: Sweep) -> list[str]:
        # State, points, start, stop. The table is text only while the data format is.
        rows = (f"1,{s.points},{number(s.start_hz)},{number(s.stop_hz)}" for s in sweep.segments)
        table = f"{self._sense}:SEGM:LIST SSTOP,{len(sweep.segments)},{','.join(rows)}"
        return ["FORM:DATA ASC,0", table]

    def _s_parameter(self, receiver: int, source: int) -> str:
        return f"S{receiver}{'_' if max(receiver, source) > 9 else ''}{source}"

    def _switch_term(self, idle: int, source: int) -> str:
        return f"a{idle}/b{idle},{source}"
