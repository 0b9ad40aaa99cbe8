"""The dialogue that the bench SCPI analyzers share.

A measurement takes three round trips: the settings, before RF goes on; the trigger; and all the
data with the settings again. Since the data come in one reply, no trace can pass for another.
"""

import re
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from labrf_drivers.analyzers.base import Analyzer, Applied
from labrf_drivers.analyzers.capabilities import Capabilities
from labrf_drivers.errors import TransientError
from labrf_drivers.link import brief
from labrf_drivers.scpi import Scpi, chain, number
from labrf_drivers.sweep import ComplexArray, FloatArray, Sweep

_DEFAULT_POWER_DBM = -10.0
_DEFAULT_IF_BANDWIDTH_HZ = 1e3
# An allowance for retuning the source at each point, which is slowest in USB analyzers.
_RETUNING_S = 200e-6
_SETTING = re.compile(r"[\w.,+\-() ]+", re.ASCII)
_BOOLEANS = {"OFF": "0", "ON": "1"}


class ScpiAnalyzer(Analyzer):
    """An analyzer that measures in one channel, and notes each user setting that it changes."""

    _identities: ClassVar[re.Pattern[str]]
    _binary = True

    def __init__(self, scpi: Scpi) -> None:
        scpi.link.name = f"analyzer {scpi.identity.split(',')[1].strip()}"
        super().__init__(scpi.link, scpi.identity)
        self._scpi = scpi
        self._channel = 0
        self._user_settings: dict[str, str] = {}
        # The reply that each query must keep giving, for as long as the sweep is applied.
        self._watched: dict[str, str] = {}
        self._applied = Applied(np.empty(0), None, None, 1)
        self._sweep_time_s = 0.0
        self.capabilities = self._run(self._ask_capabilities)

    @classmethod
    def recognises(cls, identity: str) -> bool:
        return cls._identities.match(identity) is not None

    @abstractmethod
    def _ask_capabilities(self) -> Capabilities:
        """The limits, from the instrument where it can tell them."""

    @abstractmethod
    def _set_up(self, sweep: Sweep) -> dict[str, str | None]:
        """With RF off, choose `_channel` and set the sweep in it.

        Returns further queries to watch, each with the start of its due reply, or None for any.
        """

    @abstractmethod
    def _trigger(self, sweep: Sweep) -> str:
        """The command that starts a sweep, with all its averages, for `*OPC?` to wait on."""

    @abstractmethod
    def _frequency_query(self) -> str:
        """The query for the array of frequencies."""

    def _fixed_frequency_query(self) -> str:
        return f"{self._sense}:FREQ:CW?"

    def _swept_points(self, sweep: Sweep) -> int:
        """How many points the instrument measures for this sweep."""
        return sweep.points

    def _reported_sweep_time_s(self, sweep: Sweep) -> float:
        return self._scpi.query_number(f"{self._sense}:SWE:TIME?")

    @property
    def _sense(self) -> str:
        return f"SENS{self._channel}"

    def _reconnect(self) -> None:
        self._loaded = None
        self._scpi.connect()

    def _turn_rf_off(self) -> None:
        self._scpi.write("OUTP OFF")
        if self._scpi.query_number("OUTP?") != 0:
            raise TransientError(f"{self._link}: RF is still on after 'OUTP OFF'")

    def _restore_user_state(self) -> None:
        for header, value in reversed(self._user_settings.items()):
            self._scpi.write(f"{header} {value}")

    def _remember(self, header: str) -> str:
        """The user's value of a setting. Closing restores these, the last one first."""
        if header not in self._user_settings:
            self._user_settings[header] = self._setting(header)
        return self._user_settings[header]

    def _setting(self, header: str) -> str:
        reply = self._scpi.query(f"{header}?")
        if not _SETTING.fullmatch(reply):
            raise self._link.garbled(f"{brief(reply)}, which is no setting")
        return reply

    def _change(self, header: str, value: object) -> None:
        self._remember(header)
        self._scpi.write(f"{header} {value}")

    def _receiver_settings(self, sweep: Sweep) -> dict[str, str]:
        """The headers and values that all families have in common."""
        assert sweep.power_dbm is not None
        assert sweep.if_bandwidth_hz is not None
        return {
            f"SOUR{self._channel}:POW": number(sweep.power_dbm),
            f"{self._sense}:BWID": number(sweep.if_bandwidth_hz),
            f"{self._sense}:AVER:COUN": str(sweep.averages),
            f"{self._sense}:AVER:STAT": "ON" if sweep.averages > 1 else "OFF",
        }

    def _apply(self, sweep: Sweep) -> Applied:
        assert sweep.if_bandwidth_hz is not None
        # A channel may sweep on its way to the new settings, at a power the device cannot bear.
        self._scpi.write("OUTP OFF")
        due = self._set_up(sweep)
        due[f"{self._sense}:CORR:STAT?"] = "0"
        if self._binary:
            due["FORM:BORD?"] = "SWAP"
        self._applied = self._read_back(sweep, due)
        # No sweep is faster than its IF filter, whatever the instrument reports.
        least_s = self._swept_points(sweep) * (1 / sweep.if_bandwidth_hz + _RETUNING_S)
        self._sweep_time_s = max(self._reported_sweep_time_s(sweep), least_s)
        return self._applied

    def _read_back(self, sweep: Sweep, due: dict[str, str | None]) -> Applied:
        numeric = [f"{header}?" for header in self._receiver_settings(sweep)]
        if sweep.points == 1:  # The x axis of a CW sweep may be time.
            numeric.append(self._fixed_frequency_query())
        self._watched = self._confirmed(dict.fromkeys(numeric) | due)
        text = ";".join(_plain(self._watched[query]) for query in numeric)
        power_dbm, bandwidth_hz, averages, averaging, *fixed_hz = self._scpi.parse_numbers(
            text, len(numeric)
        )
        frequency_hz = np.array(fixed_hz) if fixed_hz else self._arrays(sweep, (), ())[0][0]
        return Applied(frequency_hz, power_dbm, bandwidth_hz, int(averages) if averaging else 1)

    def _confirmed(self, due: Mapping[str, str | None]) -> dict[str, str]:
        """The reply to each query, which must be the due number or start with the due word."""
        replies = dict(zip(due, self._scpi.query_each(list(due)), strict=True))
        for query, value in due.items():
            reply = _plain(replies[query])
            if value and not (reply == value if value.isdecimal() else reply.startswith(value)):
                raise self._unexpected(query, replies[query], value)
        return replies

    def _check_unchanged(self) -> None:
        """Before RF goes on: someone may have preset the instrument or turned the power up."""
        self._require(self._watched, self._scpi.query_each(list(self._watched)))

    def _sweep(self, sweep: Sweep, queries: Sequence[str]) -> tuple[Applied, list[ComplexArray]]:
        """Sweep anew, and fetch one trace (F,) with each query."""
        duration_s = self._sweep_time_s * len(sweep.ports) * sweep.averages
        self._scpi.complete(chain(["OUTP ON", self._trigger(sweep)]), duration_s)
        due = self._watched | {"OUTP?": "1"}
        arrays, replies = self._arrays(sweep, queries, list(due))
        self._require(due, [*replies[:-1], _plain(replies[-1])])
        applied = self._applied
        if sweep.points > 1:
            applied = Applied(
                arrays.pop(0), applied.power_dbm, applied.if_bandwidth_hz, applied.averages
            )
        return applied, [values.view("<c16")[: sweep.points] for values in arrays]

    def _arrays(
        self, sweep: Sweep, traces: Sequence[str], settings: Sequence[str]
    ) -> tuple[list[FloatArray], list[str]]:
        """The frequencies, unless there is only one, then the traces; and the settings."""
        arrays = [(self._frequency_query(), sweep.points)] if sweep.points > 1 else []
        arrays += [(query, 2 * self._swept_points(sweep)) for query in traces]
        return self._scpi.query_arrays(arrays, settings, binary=self._binary)

    def _require(self, due: dict[str, str], replies: Sequence[str]) -> None:
        for (query, expected), reply in zip(due.items(), replies, strict=True):
            if reply != expected:
                raise self._unexpected(query, reply, expected)

    def _unexpected(self, query: str, reply: str, expected: str) -> TransientError:
        return TransientError(
            f"{self._link}: answers {query!r} with {brief(reply)}, not {brief(expected)}; "
            "check that nobody else is using it"
        )


def _plain(reply: str) -> str:
    """A reply without what differs between makers: case, blanks, a plus sign, ON and OFF."""
    text = re.sub(r" |(?<!E)\+", "", reply.upper())
    return _BOOLEANS.get(text, text)


def bench_capabilities(
    *,
    ports: float,
    frequency_range_hz: tuple[float, float],
    power_range_dbm: tuple[float, float],
    if_bandwidth_range_hz: tuple[float, float],
    max_points: float,
    max_segments: int,
    max_averages: int,
) -> Capabilities:
    """These limits, with what holds for every bench analyzer."""
    least_dbm, greatest_dbm = power_range_dbm
    return Capabilities(
        ports=int(ports),
        source_ports=tuple(range(1, int(ports) + 1)),
        frequency_range_hz=frequency_range_hz,
        frequency_resolution_hz=1.0,
        max_points=int(max_points),
        max_segments=max_segments,
        max_averages=max_averages,
        power_range_dbm=power_range_dbm,
        if_bandwidth_range_hz=if_bandwidth_range_hz,
        default_power_dbm=min(max(_DEFAULT_POWER_DBM, least_dbm), greatest_dbm),
        default_if_bandwidth_hz=_DEFAULT_IF_BANDWIDTH_HZ,
        switch_terms=True,
        log_sweeps=True,
    )


def port_pairs(sweep: Sweep, *, diagonal: bool) -> list[tuple[int, int]]:
    """(receiver, source) for each entry of the matrix, row by row."""
    return [(i, j) for i in sweep.ports for j in sweep.ports if diagonal or i != j]


def wave_ratios(waves: Sequence[ComplexArray]) -> list[ComplexArray]:
    """a/b from receiver readings that come as a, b, a, b and so on."""
    with np.errstate(all="ignore"):  # What is not finite is refused afterwards.
        return [a / b for a, b in zip(waves[::2], waves[1::2], strict=True)]


def as_matrix(sweep: Sweep, traces: Sequence[ComplexArray], *, diagonal: bool) -> ComplexArray:
    """(F, N, N) from traces in the order of `port_pairs`. A diagonal left out is zero."""
    ports = len(sweep.ports)
    rows = list(traces)
    if not diagonal:
        for index in range(0, ports**2, ports + 1):
            rows.insert(index, np.zeros(sweep.points, complex))
    return np.ascontiguousarray(np.array(rows).T).reshape(sweep.points, ports, ports)
