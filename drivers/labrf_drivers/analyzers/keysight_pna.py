"""Keysight PNA, PNA-X, PNA-L, Streamline and PXI analyzers.

labrf measures in a channel of its own, which starts with no calibration, port extension or
fixture. The user's channels are only put on hold meanwhile.
"""

import re
from dataclasses import dataclass
from itertools import count

import numpy as np

from labrf_drivers.analyzers.base import Analyzer, Applied
from labrf_drivers.analyzers.capabilities import Capabilities
from labrf_drivers.errors import TransientError
from labrf_drivers.link import brief
from labrf_drivers.scpi import Scpi, number
from labrf_drivers.sweep import ComplexArray, Sweep

# The E5080 and E5081 carry the ENA's name, but run the PNA's firmware.
_IDENTITY = re.compile(
    r"(Keysight|Agilent)[^,]*,\s*(N52\d\d|E836\d|P50\d\d|P93\d\d|M9[348]\d\d|E508\d)", re.IGNORECASE
)
_DEFAULT_POWER_DBM = -10.0
_DEFAULT_IF_BANDWIDTH_HZ = 1e3
# Keeps the segment table, which is one command, near 100 kB.
_MAX_SEGMENTS = 2048

_Entry = tuple[int, int]


@dataclass(frozen=True)
class _Loan:
    """The channel that labrf takes, and the user's state that it changes to measure there."""

    channel: int
    running_channels: tuple[int, ...]
    undo_commands: tuple[str, ...]


class KeysightPna(Analyzer):
    family = "keysight-pna"

    def __init__(self, scpi: Scpi) -> None:
        scpi.link.name = f"analyzer {scpi.identity.split(',')[1].strip()}"
        super().__init__(scpi.link, scpi.identity)
        self._scpi = scpi
        self._loan: _Loan | None = None
        self._channel = 0
        self._traces: set[str] = set()
        self._sweep_time_s = 0.0
        self._power_dbm: float | None = None
        self.capabilities = self._run(self._ask_capabilities)

    @staticmethod
    def recognises(identity: str) -> bool:
        return _IDENTITY.match(identity) is not None

    def _reconnect(self) -> None:
        self._scpi.connect()

    def _ask_capabilities(self) -> Capabilities:
        def ask_range(query: str) -> tuple[float, float]:
            return ask(f"{query} MIN"), ask(f"{query} MAX")

        ask = self._scpi.query_number
        channel = min(self._channels(), default=1)
        ports = int(ask("SYST:CAP:HARD:PORT:COUN?"))
        least_dbm, greatest_dbm = ask_range(f"SOUR{channel}:POW?")
        return Capabilities(
            ports=ports,
            source_ports=tuple(range(1, ports + 1)),
            frequency_range_hz=(ask("SYST:CAP:FREQ:MIN?"), ask("SYST:CAP:FREQ:MAX?")),
            frequency_resolution_hz=1.0,
            max_points=int(ask(f"SENS{channel}:SWE:POIN? MAX")),
            max_segments=_MAX_SEGMENTS,
            max_averages=65_536,
            power_range_dbm=(least_dbm, greatest_dbm),
            if_bandwidth_range_hz=ask_range(f"SENS{channel}:BWID?"),
            default_power_dbm=min(max(_DEFAULT_POWER_DBM, least_dbm), greatest_dbm),
            default_if_bandwidth_hz=_DEFAULT_IF_BANDWIDTH_HZ,
            switch_terms=True,
        )

    def _apply(self, sweep: Sweep) -> Applied:
        assert sweep.power_dbm is not None
        assert sweep.if_bandwidth_hz is not None
        if self._loan is None:
            self._loan = self._plan_loan()
            self._channel = self._loan.channel
        write, sense = self._scpi.write, f"SENS{self._channel}"
        # A new channel starts sweeping at the preset power, which the device may not bear.
        write("OUTP OFF")
        for channel in self._loan.running_channels:
            write(f"SENS{channel}:SWE:MODE HOLD")
        self._traces = self._listed_traces()
        names = self._define(_s_parameters(sweep))
        write(f"CALC{self._channel}:PAR:SEL '{names[0, 0]}'")
        write(f"{sense}:SWE:MODE HOLD")
        write("ABOR")
        write("TRIG:SOUR IMM")
        write(f"{sense}:CORR OFF")
        write(f"SOUR{self._channel}:POW {number(sweep.power_dbm)}")
        write(f"{sense}:BWID {number(sweep.if_bandwidth_hz)}")
        for command in _frequency_commands(sense, sweep) + _averaging_commands(sense, sweep):
            write(command)
        write("FORM:DATA REAL,64")
        write("FORM:BORD SWAP")
        applied = self._read_back(sweep)
        self._power_dbm = applied.power_dbm
        # No sweep is faster than its IF filter, whatever the instrument reports.
        least_time_s = sweep.points / sweep.if_bandwidth_hz
        self._sweep_time_s = max(self._scpi.query_number(f"{sense}:SWE:TIME?"), least_time_s)
        return applied

    def _acquire(self, sweep: Sweep) -> tuple[Applied, ComplexArray]:
        return self._sweep(sweep, _s_parameters(sweep))

    def _acquire_switch_terms(self, sweep: Sweep) -> tuple[Applied, ComplexArray]:
        ratios = {
            (i, j): f"a{idle}/b{idle},{source}"
            for i, idle in enumerate(sweep.ports)
            for j, source in enumerate(sweep.ports)
            if i != j
        }
        return self._sweep(sweep, ratios)

    def _turn_rf_off(self) -> None:
        self._scpi.write("OUTP OFF")
        if self._scpi.query_number("OUTP?") != 0:
            raise TransientError(f"{self._link}: RF is still on after 'OUTP OFF'")

    def _restore_user_state(self) -> None:
        if self._loan is None:
            return
        if self._channel in self._channels():
            self._scpi.write(f"SYST:CHAN:DEL {self._channel}")
        for command in self._loan.undo_commands:
            self._scpi.write(command)

    def _plan_loan(self) -> _Loan:
        taken = self._channels()
        running = tuple(n for n in taken if self._keyword(f"SENS{n}:SWE:MODE?").startswith("CONT"))
        shared = ("FORM:DATA", "FORM:BORD", "TRIG:SOUR")
        undo = [f"{header} {self._keyword(f'{header}?')}" for header in shared]
        undo += [f"SENS{n}:SWE:MODE CONT" for n in running]
        return _Loan(next(n for n in count(1) if n not in taken), running, tuple(undo))

    def _keyword(self, query: str) -> str:
        reply = self._scpi.query(query).upper()
        if not re.fullmatch(r"[A-Z]+(, ?\+?\d+)?", reply):
            raise self._link.garbled(f"{brief(reply)}, not a keyword")
        return reply

    def _catalogue(self, query: str) -> list[str]:
        reply = self._scpi.query(query)
        if len(reply) < 2 or reply[0] != '"' or reply[-1] != '"':
            raise self._link.garbled(f"{brief(reply)}, not a quoted list")
        return [item.strip() for item in reply[1:-1].split(",")]

    def _channels(self) -> list[int]:
        return [int(item) for item in self._catalogue("SYST:CHAN:CAT?") if item.isdecimal()]

    def _listed_traces(self) -> set[str]:
        if self._channel not in self._channels():
            return set()
        listed = self._catalogue(f"CALC{self._channel}:PAR:CAT:EXT?")
        return {name for name in listed if re.fullmatch(r"labrf\w+", name, re.ASCII)}

    def _define(self, parameters: dict[_Entry, str]) -> dict[_Entry, str]:
        """Make these the channel's only traces, since each trace makes its source port drive."""
        calculate = f"CALC{self._channel}"
        names = {
            entry: f"labrf{self._channel}_{re.sub('[/,]', '_', parameter)}"
            for entry, parameter in parameters.items()
        }
        for entry, name in names.items():
            if name not in self._traces:
                self._scpi.write(f"{calculate}:PAR:EXT '{name}','{parameters[entry]}'")
        # Deleting comes last: a channel goes with its last trace.
        for name in sorted(self._traces.difference(names.values())):
            self._scpi.write(f"{calculate}:PAR:DEL '{name}'")
        self._traces = set(names.values())
        return names

    def _sweep(self, sweep: Sweep, parameters: dict[_Entry, str]) -> tuple[Applied, ComplexArray]:
        self._check_source()
        names = self._define(parameters)
        sense, calculate, ports = f"SENS{self._channel}", f"CALC{self._channel}", len(sweep.ports)
        trigger = f"{sense}:SWE:MODE SING"
        if sweep.averages > 1:
            trigger = f"{sense}:AVER:CLE;:{sense}:SWE:MODE GRO"
        self._scpi.complete(f"OUTP ON;:{trigger}", self._sweep_time_s * ports * sweep.averages)
        self._scpi.raise_errors(trigger)
        s = np.zeros((sweep.points, ports, ports), complex)
        # Trace by trace, since the order within an SNP reply changes with the number of ports.
        for (i, j), name in names.items():
            # Each block comes behind its trace's name, so it cannot pass for another's.
            query = f"{calculate}:PAR:SEL '{name}';SEL?;:{calculate}:DATA? SDATA"
            values = self._scpi.query_doubles(query, 2 * sweep.points, label=f'"{name}";')
            s[:, i, j] = values.view("<c16")
        applied = self._read_back(sweep, rf_on=True)
        self._scpi.raise_errors(f"{calculate}:DATA? SDATA")
        return applied, s

    def _check_source(self) -> None:
        """Before RF goes on: someone may have preset the instrument or turned the power up."""
        if self._channel not in self._channels():
            raise TransientError(f"{self._link}: labrf's channel {self._channel} was deleted")
        power_dbm = self._scpi.query_number(f"SOUR{self._channel}:POW?")
        if power_dbm != self._power_dbm:
            raise TransientError(f"{self._link}: the power was changed to {power_dbm:g} dBm")

    def _read_back(self, sweep: Sweep, *, rf_on: bool = False) -> Applied:
        sense = f"SENS{self._channel}"
        power_dbm, bandwidth_hz, averaging, averages, corrected, output = self._scpi.query_numbers(
            f"SOUR{self._channel}:POW?;:{sense}:BWID?;:{sense}:AVER:STAT?;:{sense}:AVER:COUN?;"
            f":{sense}:CORR?;:OUTP?",
            6,
        )
        if corrected:
            raise TransientError(f"{self._link}: its own correction is on, so data are not raw")
        if rf_on and not output:
            raise TransientError(f"{self._link}: RF was off during the sweep")
        if sweep.points == 1:  # The x axis of a CW sweep is time.
            frequency_hz = np.array([self._scpi.query_number(f"{sense}:FREQ:CW?")])
        else:
            frequency_hz = self._scpi.query_doubles(f"CALC{self._channel}:X?", sweep.points)
        return Applied(frequency_hz, power_dbm, bandwidth_hz, int(averages) if averaging else 1)


def _s_parameters(sweep: Sweep) -> dict[_Entry, str]:
    return {
        (i, j): f"S{receiver}{'_' if max(receiver, source) > 9 else ''}{source}"
        for i, receiver in enumerate(sweep.ports)
        for j, source in enumerate(sweep.ports)
    }


def _frequency_commands(sense: str, sweep: Sweep) -> list[str]:
    first = sweep.segments[0]
    if sweep.points == 1:
        return [
            f"{sense}:SWE:TYPE CW",
            f"{sense}:FREQ:CW {number(first.start_hz)}",
            f"{sense}:SWE:POIN 1",
        ]
    if len(sweep.segments) == 1:
        return [
            f"{sense}:SWE:TYPE LIN",
            f"{sense}:FREQ:STAR {number(first.start_hz)}",
            f"{sense}:FREQ:STOP {number(first.stop_hz)}",
            f"{sense}:SWE:POIN {first.points}",
        ]
    # State, points, start, stop. The table is text only while the data format is.
    rows = (f"1,{s.points},{number(s.start_hz)},{number(s.stop_hz)}" for s in sweep.segments)
    return [
        "FORM:DATA ASC,0",
        f"{sense}:SEGM:LIST SSTOP,{len(sweep.segments)},{','.join(rows)}",
        f"{sense}:SWE:TYPE SEGM",
    ]


def _averaging_commands(sense: str, sweep: Sweep) -> list[str]:
    if sweep.averages == 1:
        return [f"{sense}:AVER:STAT OFF"]
    return [
        f"{sense}:AVER:COUN {sweep.averages}",
        f"{sense}:AVER:STAT ON",
        f"{sense}:SWE:GRO:COUN {sweep.averages}",
    ]
