"""The command table of the Keysight PNA."""

from collections.abc import Iterator

from labrf_simulators.instruments.analyzer import Analyzer
from labrf_simulators.instruments.pna import MAX_CHANNELS, Pna
from labrf_simulators.instruments.pna_channel import BANDWIDTHS_HZ, MAX_POINTS, Channel
from labrf_simulators.instruments.stimulus import Segment, Span, Stimulus
from labrf_simulators.scpi.engine import Engine
from labrf_simulators.scpi.replies import quoted
from labrf_simulators.scpi.status import Code, ScpiError
from labrf_simulators.scpi.table import Command, setting
from labrf_simulators.scpi.values import (
    Choice,
    Integer,
    Number,
    boolean,
    decimal,
    string,
    string_or_word,
)

_POINTS = Integer((1, MAX_POINTS))


def keysight_pna(analyzer: Analyzer, serial: str) -> Engine:
    """The SCPI interface of an N5222B."""
    pna = Pna(analyzer)
    groups = (_system, _frequency, _segments, _receiver, _trigger, _traces, _data)
    return Engine(
        [command for group in groups for command in group(pna)],
        identity=f"Keysight Technologies,N5222B,{serial},A.09.90.08",
        reset=pna.preset,
        signed=True,
    )


def _system(pna: Pna) -> Iterator[Command]:
    analyzer = pna.analyzer

    def listed(numbers: list[int]) -> str:
        return quoted(",".join(map(str, sorted(numbers))))

    def measurements(channel: int = 0) -> str:
        channels = [pna.channel(channel)] if channel else pna.channels.values()
        return listed([trace.number for each in channels for trace in each.traces.values()])

    channel_number = Integer((1, MAX_CHANNELS))
    yield Command("SYSTem:PRESet", pna.preset)
    yield Command("SYSTem:FPReset", pna.preset_without_traces)
    yield Command("SYSTem:CAPability:HARDware:PORTs:COUNt?", lambda: int(analyzer.ports))
    yield Command("SYSTem:CAPability:FREQuency:MINimum?", lambda: float(analyzer.range_hz[0]))
    yield Command("SYSTem:CAPability:FREQuency:MAXimum?", lambda: float(analyzer.range_hz[1]))
    yield Command("SYSTem:CHANnels:CATalog?", lambda: listed(list(pna.channels)))
    yield Command("SYSTem:CHANnels:DELete", pna.delete_channel, [channel_number])
    yield Command("SYSTem:MEASurement:CATalog?", measurements, [channel_number], optional=1)
    yield from setting("OUTPut[:STATe]", lambda: analyzer, "rf_on", boolean)


def _frequency(pna: Pna) -> Iterator[Command]:
    hertz = Number(lambda: pna.analyzer.range_hz, "HZ")
    width = Number(lambda: (0, pna.analyzer.range_hz[1] - pna.analyzer.range_hz[0]), "HZ")

    def stimulus(channel: int) -> Stimulus:
        return pna.channel(channel).stimulus

    def span(channel: int) -> Span:
        return stimulus(channel).span

    def place(channel: int, center_hz: float, width_hz: float) -> None:
        ends = [hertz(repr(center_hz + side * width_hz / 2)) for side in (-1, 1)]
        span(channel).start_hz, span(channel).stop_hz = ends

    def set_center(channel: int, center_hz: float) -> None:
        low, high = pna.analyzer.range_hz
        room_hz = 2 * min(center_hz - low, high - center_hz)
        place(channel, center_hz, min(span(channel).width_hz, room_hz))

    kinds = Choice("LINear", "LOGarithmic", "CW", "SEGMent")
    yield from setting("SENSe#:SWEep:TYPE", stimulus, "kind", kinds)
    yield from setting("SENSe#:SWEep:POINts", stimulus, "points", _POINTS)
    yield from setting("SENSe#:FREQuency:STARt", span, "start_hz", hertz)
    yield from setting("SENSe#:FREQuency:STOP", span, "stop_hz", hertz)
    yield from setting("SENSe#:FREQuency[:CW]", stimulus, "cw_hz", hertz)
    yield from setting("SENSe#:FREQuency:FIXed", stimulus, "cw_hz", hertz)
    yield Command("SENSe#:FREQuency:CENTer", set_center, [hertz])
    yield Command("SENSe#:FREQuency:CENTer?", lambda c: span(c).center_hz)
    yield Command("SENSe#:FREQuency:SPAN", lambda c, hz: place(c, span(c).center_hz, hz), [width])
    yield Command("SENSe#:FREQuency:SPAN?", lambda c: span(c).width_hz)


def _segments(pna: Pna) -> Iterator[Command]:
    hertz = Number(lambda: pna.analyzer.range_hz, "HZ")

    def table(channel: int) -> Stimulus:
        return pna.channel(channel).stimulus

    def row(channel: int, number: int) -> Segment:
        return table(channel).segment(number)

    def load(channel: int, _form: str, rows: int, *cells: str) -> None:
        if len(cells) != 4 * rows:
            short = len(cells) < 4 * rows
            code = Code.MISSING_PARAMETER if short else Code.PARAMETER_NOT_ALLOWED
            raise ScpiError(code, "each segment takes state, points, start and stop")
        segments = []
        for first in range(0, len(cells), 4):
            state, points, start, stop = cells[first : first + 4]
            segments.append(Segment(hertz(start), hertz(stop), _POINTS(points)))
            segments[-1].enabled = boolean(state)
        table(channel).replace_segments(segments)

    yield Command("SENSe#:SEGMent#:ADD", lambda c, n: table(c).add_segment(n))
    yield Command("SENSe#:SEGMent#:DELete", lambda c, n: table(c).delete_segment(n))
    yield Command("SENSe#:SEGMent:DELete:ALL", lambda c: table(c).replace_segments([]))
    yield Command("SENSe#:SEGMent:COUNt?", lambda c: len(table(c).segments))
    yield Command("SENSe#:SEGMent:LIST", load, [Choice("SSTOP"), _POINTS], rest=str)
    yield from setting("SENSe#:SEGMent:ARBitrary", table, "segments_may_overlap", boolean)
    yield from setting("SENSe#:SEGMent#[:STATe]", row, "enabled", boolean)
    yield from setting("SENSe#:SEGMent#:FREQuency:STARt", row, "start_hz", hertz)
    yield from setting("SENSe#:SEGMent#:FREQuency:STOP", row, "stop_hz", hertz)
    yield from setting("SENSe#:SEGMent#:SWEep:POINts", row, "points", _POINTS)


def _receiver(pna: Pna) -> Iterator[Command]:
    channel = pna.channel

    def source(number: int, port: int) -> Channel:
        # The ports' powers are coupled, so any port stands for all.
        if not 1 <= port <= pna.analyzer.ports:
            raise ScpiError(Code.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no port {port}")
        return channel(number)

    power = Number((-30, 13), "DBM")
    bandwidth = Number((BANDWIDTHS_HZ[0], BANDWIDTHS_HZ[-1]), "HZ")
    yield from setting("SOURce#:POWer#[:LEVel][:IMMediate][:AMPLitude]", source, "power_dbm", power)
    yield from setting("SENSe#:BWIDth[:RESolution]", channel, "bandwidth_hz", bandwidth)
    yield from setting("SENSe#:BANDwidth[:RESolution]", channel, "bandwidth_hz", bandwidth)
    yield from setting("SENSe#:AVERage[:STATe]", channel, "averaging", boolean)
    yield from setting("SENSe#:AVERage:COUNt", channel, "averages", Integer((1, 65536)))
    yield from setting("SENSe#:AVERage:MODE", channel, "average_mode", Choice("POINt", "SWEep"))
    yield Command("SENSe#:AVERage:CLEar", lambda c: channel(c).clear_average())
    yield from setting("SENSe#:CORRection[:STATe]", channel, "corrected", boolean)
    yield Command("SENSe#:SWEep:TIME?", lambda c: channel(c).sweep_time_s())


def _trigger(pna: Pna) -> Iterator[Command]:
    def set_continuous(channel: int, on: bool) -> None:
        pna.set_mode(channel, "CONT" if on else "HOLD")

    sources, scopes = Choice("IMMediate", "MANual", "EXTernal"), Choice("ALL", "CURRent")
    modes = Choice("HOLD", "CONTinuous", "GROups", "SINGle")
    group = Integer((1, 2_000_000))
    yield from setting("TRIGger[:SEQuence]:SOURce", lambda: pna, "trigger_source", sources)
    yield from setting("TRIGger[:SEQuence]:SCOPe", lambda: pna, "trigger_scope", scopes)
    yield from setting("SENSe#:SWEep:GROups:COUNt", pna.channel, "group_count", group)
    yield Command("SENSe#:SWEep:MODE", pna.set_mode, [modes])
    yield Command("SENSe#:SWEep:MODE?", lambda c: pna.channel(c).mode)
    yield Command("INITiate#[:IMMediate]", pna.initiate)
    yield Command("INITiate#:CONTinuous", set_continuous, [boolean])
    yield Command("INITiate#:CONTinuous?", lambda c: pna.channel(c).mode == "CONT")
    yield Command("ABORt", pna.abort)


def _traces(pna: Pna) -> Iterator[Command]:
    def select_number(channel: int, measurement: int, _speed: str = "") -> None:
        pna.select(channel, pna.numbered(channel, measurement).name)

    root = "CALCulate#:PARameter"
    fast, style = Choice("FAST"), Choice("NORMal", "DISPlay", "DEFine")
    yield Command(f"{root}[:DEFine]:EXTended", pna.define, [string, string_or_word])
    yield Command(f"{root}:MODify:EXTended", pna.modify, [string_or_word])
    yield Command(f"{root}:SELect", pna.select, [string, fast], optional=1)
    yield Command(f"{root}:SELect?", lambda c: quoted(pna.channel(c).selected_name))
    yield Command(f"{root}:MNUMber[:SELect]", select_number, [_POINTS, fast], optional=1)
    yield Command(f"{root}:MNUMber[:SELect]?", lambda c: pna.channel(c).selected().number)
    yield Command(f"{root}:DELete[:NAME]", pna.delete, [string])
    yield Command(f"{root}:DELete:ALL", pna.delete_all)
    yield Command(f"{root}:CATalog[:EXTended]?", pna.catalog, [style], optional=1)


def _data(pna: Pna) -> Iterator[Command]:
    def set_format(kind: str, bits: float = 0) -> None:
        if (kind, bits) not in (("ASC", 0), ("REAL", 32), ("REAL", 64)):
            raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, "choose ASC,0 or REAL,32 or REAL,64")
        pna.format.bits = int(bits)

    def selected_data(channel: int, _kind: str) -> bytes:
        return pna.trace_data(channel, pna.channel(channel).selected())

    def numbered_data(channel: int, measurement: int) -> bytes:
        return pna.trace_data(channel, pna.numbered(channel, measurement))

    orders, snp = Choice("NORMal", "SWAPped"), Choice("MA", "DB", "RI", "AUTO")
    yield Command("FORMat[:DATA]", set_format, [Choice("ASCii", "REAL"), decimal], optional=1)
    yield Command("FORMat[:DATA]?", lambda: ("REAL" if pna.format.bits else "ASC", pna.format.bits))
    yield from setting("FORMat:BORDer", lambda: pna.format, "byte_order", orders)
    yield from setting("MMEMory:STORe:TRACe:FORMat:SNP", lambda: pna, "snp_format", snp)
    yield Command("SENSe#:X[:VALues]?", pna.frequencies)
    yield Command("CALCulate#:X[:VALues]?", pna.frequencies)
    yield Command("CALCulate#:DATA?", selected_data, [Choice("SDATA")])
    yield Command("CALCulate#:DATA:SNP:PORTs?", pna.snp_data, [string])
    yield Command("CALCulate#:MEASure#:DATA:SDATA?", numbered_data)
    yield Command("CALCulate#:MEASure#:DATA:RAW?", pna.raw_data, [string])
