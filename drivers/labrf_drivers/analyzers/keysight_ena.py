"""Keysight ENA analyzers: the E5071C, and the models that share its commands."""

import re
from dataclasses import replace

from labrf_drivers.analyzers.borrowed_channel import (
    MAX_AVERAGES,
    MAX_SEGMENTS,
    BorrowedChannelAnalyzer,
)
from labrf_drivers.analyzers.capabilities import Capabilities
from labrf_drivers.analyzers.scpi_analyzer import bench_capabilities, port_pairs
from labrf_drivers.sweep import Sweep

# The E5071C's, since an ENA has no query for them. Reading back catches a model with less.
_POWER_RANGE_DBM = (-55.0, 10.0)
_IF_BANDWIDTH_RANGE_HZ = (10.0, 500e3)
_TWO_OCTAVES = 4.0


class KeysightEna(BorrowedChannelAnalyzer):
    family = "keysight-ena"

    _identities = re.compile(
        r"(Keysight|Agilent)[^,]*,\s*(E5071C|E5072A|E5061B|E5063A)", re.IGNORECASE
    )

    def _ask_capabilities(self) -> Capabilities:
        capabilities = bench_capabilities(
            ports=self._ask_ports(),
            frequency_range_hz=self._ask_range("SERV:SWE:FREQ"),
            power_range_dbm=_POWER_RANGE_DBM,
            if_bandwidth_range_hz=_IF_BANDWIDTH_RANGE_HZ,
            max_points=self._scpi.query_number("SERV:SWE:POIN?"),
            max_segments=MAX_SEGMENTS,
            max_averages=MAX_AVERAGES,
            switch_terms=False,
        )
        return replace(capabilities, least_log_ratio=_TWO_OCTAVES)

    def _needed_traces(self, sweep: Sweep) -> list[str]:
        return [f"S{i}{j}" for i, j in port_pairs(sweep, diagonal=True)]
