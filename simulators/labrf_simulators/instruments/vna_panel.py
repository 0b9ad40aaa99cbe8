"""The commands for the screen of a bench analyzer: windows, scales, formats and markers."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from labrf_simulators.instruments.vna import MAX_TRACES, Vna
from labrf_simulators.instruments.vna_display import Marker, Trace
from labrf_simulators.scpi.replies import Reply
from labrf_simulators.scpi.status import Code, ScpiError
from labrf_simulators.scpi.table import Command, Kind, setting
from labrf_simulators.scpi.values import Choice, Number, boolean, string

FORMATS = ("MLOGarithmic", "MLINear", "PHASe", "UPHase", "REAL", "IMAGinary", "SWR", "GDELay")
SCALE = Number((-1e12, 1e12), "DB")
DELAY = Number((-10, 10), "S")
_MOST_MARKERS = 16
_MOST_WINDOWS = 256
_MOST_KEPT = 100_000


def kept(vna: Vna, header: str, kind: Kind, default: Reply) -> list[Command]:
    """A setting that can be read back, and changes no measurement."""

    def write(*values: Any) -> None:
        if len(vna.panel) >= _MOST_KEPT:
            raise ScpiError(Code.TOO_MUCH_DATA, f"more than {_MOST_KEPT} settings")
        vna.panel[header, *values[:-1]] = values[-1]

    return [
        Command(header, write, [kind]),
        Command(f"{header}?", lambda *suffixes: vna.panel.get((header, *suffixes), default)),
    ]


def unseen(header: str, *kinds: Kind) -> Command:
    """A command that acts on the screen alone. Its arguments are checked, and may be left out."""
    return Command(header, lambda *_: None, kinds, optional=len(kinds))


def scales(vna: Vna, root: str) -> Iterator[Command]:
    """The vertical axis of a trace."""
    for node, default in (("PDIVision", 10.0), ("RLEVel", 0.0), ("RPOSition", 5.0)):
        yield from kept(vna, f"{root}:Y[:SCALe]:{node}", SCALE, default)


def window(vna: Vna, number: int) -> dict[int, str]:
    """A window's traces. Its first use opens it."""
    if not 1 <= number <= _MOST_WINDOWS:
        raise ScpiError(Code.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no window {number}")
    return vna.windows.setdefault(number, {})


def feed(vna: Vna, number: int, place: int | None, name: str) -> None:
    """Show a trace in a window: at a place, or after the last."""
    places = window(vna, number)
    place = max(places, default=0) + 1 if place is None else place
    if not 1 <= place <= MAX_TRACES:
        raise ScpiError(Code.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no trace {place}")
    places[place] = vna.find(name)[1].name


def windows(vna: Vna) -> Iterator[Command]:
    """Windows that named traces are fed to."""

    def set_open(number: int, on: bool) -> None:
        window(vna, number)
        if not on:
            del vna.windows[number]

    def remove(number: int, place: int) -> None:
        window(vna, number).pop(place, None)

    root = "DISPlay[:WINDow#]"
    yield Command(f"{root}:STATe", set_open, [boolean])
    yield Command(f"{root}:STATe?", lambda number: number in vna.windows)
    yield Command("DISPlay:WINDow#", set_open, [boolean])
    yield Command("DISPlay:WINDow#?", lambda number: number in vna.windows)
    yield Command(f"{root}:TRACe#:FEED", lambda *values: feed(vna, *values), [string])
    yield Command(f"{root}:TRACe#:DELete", remove)
    yield from scales(vna, f"{root}:TRACe#")
    yield from kept(vna, f"{root}:TITLe[:STATe]", boolean, False)
    yield unseen(f"{root}:TITLe:DATA", string)


def markers(vna: Vna, root: str, trace: Callable[..., Trace], *, padded: bool) -> Iterator[Command]:
    """The markers of `trace(*suffixes of root)`. With `padded`, a reading is always a pair."""

    def marker(*suffixes: int) -> Marker:
        if not 1 <= suffixes[-1] <= _MOST_MARKERS:
            raise ScpiError(Code.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no marker {suffixes[-1]}")
        start = Marker(x=vna.channel(suffixes[0]).stimulus.span.center_hz)
        return trace(*suffixes[:-1]).markers.setdefault(suffixes[-1], start)

    def read(*suffixes: int) -> Reply:
        chosen, shown = marker(*suffixes), vna.shown(suffixes[0], trace(*suffixes[:-1]))
        frequency_hz = vna.channel(suffixes[0]).frequencies()
        nearest_hz = frequency_hz[np.argmin(np.abs(frequency_hz - chosen.x))]
        x, order = nearest_hz if chosen.discrete else chosen.x, np.argsort(frequency_hz)
        reading = tuple(float(np.interp(x, frequency_hz[order], y)) for y in shown[order].T)
        return (*reading, 0.0)[:2] if padded else reading

    def search(*values: Any) -> None:
        suffixes = values[: root.count("#") + 1]
        chosen, shown = marker(*suffixes), vna.shown(suffixes[0], trace(*suffixes[:-1]))
        goal = values[-1] if len(values) > len(suffixes) else chosen.search
        best = np.argmax(shown[:, 0]) if goal == "MAX" else np.argmin(shown[:, 0])
        chosen.x = float(vna.channel(suffixes[0]).frequencies()[best])

    goals, hertz = Choice("MAXimum", "MINimum"), Number(lambda: vna.analyzer.range_hz, "HZ")
    yield from setting(f"{root}:MARKer#[:STATe]", marker, "on", boolean)
    yield from setting(f"{root}:MARKer#:DISCrete", marker, "discrete", boolean)
    yield from setting(f"{root}:MARKer#:X", marker, "x", hertz)
    yield from setting(f"{root}:MARKer#:FUNCtion:TYPE", marker, "search", goals)
    yield from setting(f"{root}:MARKer#:FUNCtion[:SELect]", marker, "search", goals)
    yield Command(f"{root}:MARKer#:FUNCtion:EXECute", search, [goals], optional=1)
    yield Command(f"{root}:MARKer#:Y?", read)
    yield Command(f"{root}:MARKer:AOFF", lambda *suffixes: trace(*suffixes).markers.clear())
