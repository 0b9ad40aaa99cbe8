"""The SCPI dialects of Keysight E36300, Rigol DP800 and R&S HMP and NGE supplies."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from labrf_simulators.instruments.supply import Channel, Supply
from labrf_simulators.scpi.engine import Engine
from labrf_simulators.scpi.replies import Reply
from labrf_simulators.scpi.status import Code, ScpiError
from labrf_simulators.scpi.table import Command
from labrf_simulators.scpi.values import Choice, Integer, Number, boolean

_VOLTAGE = "[SOURce]:VOLTage[:LEVel][:IMMediate][:AMPLitude]"
_CURRENT = "[SOURce]:CURRent[:LEVel][:IMMediate][:AMPLitude]"
_PROTECTION = "[SOURce]:VOLTage:PROTection"
_LIMIT = Choice("MINimum", "MAXimum")
_LEAST_CURRENT_A = 0.001
# The unit of each numeric setting, and its range on a channel.
_NUMBERS: dict[str, tuple[str, Callable[[Channel], tuple[float, float]]]] = {
    "set_v": ("V", lambda channel: (0.0, channel.highest_v)),
    "limit_a": ("A", lambda channel: (_LEAST_CURRENT_A, channel.highest_a)),
    "protection_v": ("V", lambda channel: (0.01, 1.1 * channel.highest_v)),
    "trip_a": ("A", lambda channel: (_LEAST_CURRENT_A, 1.1 * channel.highest_a)),
}


def supply_engine(supply: Supply, serial: str) -> Engine:
    return Engine(
        _Dialect(supply).commands(),
        identity=f"{supply.model.maker},{supply.name},{serial},1.0",
        reset=supply.reset,
        signed=supply.model.dialect == "keysight",
    )


class _Dialect:
    def __init__(self, supply: Supply) -> None:
        self._supply, self._dialect = supply, supply.model.dialect

    def commands(self) -> Iterator[Command]:
        supply, dialect = self._supply, self._dialect
        yield Command("*OPT?", lambda: "0")
        yield Command("SYSTem:VERSion?", lambda: "1999.0")
        yield Command("SYSTem:BEEPer[:IMMediate]", lambda: None)
        yield from (Command(f"SYSTem:{word}", lambda: None) for word in ("LOCal", "REMote"))
        yield Command("INSTrument:NSELect", self._select, [Integer((1, len(supply.channels)))])
        yield Command("INSTrument:NSELect?", lambda: supply.number)
        yield Command("INSTrument[:SELect]", self._select, [self._named_channel])
        yield Command("INSTrument[:SELect]?", lambda: f"{self._prefix}{supply.number}")
        yield from self._setting(_VOLTAGE, "set_v")
        yield from self._setting(_CURRENT, "limit_a")
        yield self._query("MEASure[:SCALar][:VOLTage][:DC]?", Channel.output_v)
        # A reverse-biased diode draws less than any of these meters can show.
        yield self._query("MEASure[:SCALar]:CURRent[:DC]?", lambda _: 0.0)
        yield self._query(f"{_PROTECTION}:TRIPped?", self._tripped)
        yield self._action(f"{_PROTECTION}:CLEar", _clear)
        if dialect == "nge":
            yield from self._setting(f"{_PROTECTION}[:STATe]", "protection_on")
            yield from self._setting(f"{_PROTECTION}:LEVel", "protection_v")
        else:
            yield from self._setting(f"{_PROTECTION}[:LEVel]", "protection_v")
        if dialect in ("hmp", "nge"):
            yield from self._rohde_schwarz()
        else:
            yield from self._setting("OUTPut[:STATe]", "selected")
        if dialect == "keysight":
            yield self._action("OUTPut:PROTection:CLEar", _clear)
        if dialect == "rigol":
            yield from self._rigol()

    def _rigol(self) -> Iterator[Command]:
        yield from self._setting(f"{_PROTECTION}:STATe", "protection_on")
        yield from self._setting("OUTPut:OVP[:STATe]", "protection_on")
        yield from self._setting("OUTPut:OVP:VALue", "protection_v")
        yield from self._setting("[SOURce]:CURRent:PROTection[:LEVel]", "trip_a")
        yield from self._setting("[SOURce]:CURRent:PROTection:STATe", "trip_on")
        yield self._query("OUTPut:OVP:QUES?", self._tripped)
        yield self._action("OUTPut:OVP:CLEAR", _clear)
        yield self._query("OUTPut:MODE?", lambda _: "CV")
        yield self._query("MEASure:POWer[:DC]?", lambda _: 0.0)

    def _rohde_schwarz(self) -> Iterator[Command]:
        supply = self._supply

        def master(on: bool) -> None:
            supply.master_on = on
            supply.update()

        def output(on: bool) -> None:
            supply.channel.selected = on
            master(on or (supply.master_on and any(c.selected for c in supply.channels)))

        def apply(volts: str, amperes: str) -> None:
            limit_a = self._parse("limit_a", supply.channel, amperes)
            self._write("set_v", volts)
            supply.channel.limit_a = limit_a

        yield from self._setting("OUTPut:SELect", "selected")
        yield Command("OUTPut:GENeral", master, [boolean])
        yield Command("OUTPut:GENeral?", lambda: supply.master_on)
        yield Command("OUTPut[:STATe]", output, [boolean])
        yield Command("OUTPut[:STATe]?", lambda: supply.channel.live)
        yield Command("APPLy", apply, [str, str])
        yield Command("APPLy?", lambda: f"{supply.channel.set_v:.3f},{supply.channel.limit_a:.4f}")

    @property
    def _prefix(self) -> str:
        return "OUTP" if self._dialect in ("hmp", "nge") else "CH"

    def _named_channel(self, text: str) -> int:
        found = re.fullmatch(r"(?:CH|OUT(?:P|PUT)?)([1-9])", text.upper())
        if not (
            found and found[0][0] == self._prefix[0] and int(found[1]) <= len(self._supply.channels)
        ):
            raise ScpiError(Code.ILLEGAL_PARAMETER_VALUE, text)
        return int(found[1])

    def _select(self, number: int) -> None:
        self._supply.number = number

    def _addressed(self, arguments: tuple[str, ...], most: int) -> tuple[list[Channel], list[str]]:
        """The channels that a command is for, and up to `most` other arguments."""
        supply, others = self._supply, list(arguments)
        numbers = [supply.number]
        listed = re.fullmatch(r"(.*?),?\(@([1-9](?:[,:][1-9])*)\)", ",".join(arguments))
        if self._dialect == "keysight" and listed:
            others = listed[1].split(",") if listed[1] else []
            spans = [(int(span[0]), int(span[-1])) for span in listed[2].split(",")]
            numbers = [number for first, last in spans for number in range(first, last + 1)]
        elif self._dialect == "rigol" and others and others[0].upper().startswith("CH"):
            numbers = [self._named_channel(others.pop(0))]
        if not numbers or max(numbers) > len(supply.channels):
            raise ScpiError(Code.DATA_OUT_OF_RANGE, "there is no such channel")
        if len(others) > most:
            raise ScpiError(Code.PARAMETER_NOT_ALLOWED, others[-1])
        return [supply.channels[number - 1] for number in numbers], others

    def _parse(self, name: str, channel: Channel, text: str) -> Any:
        if name not in _NUMBERS:
            return boolean(text)
        unit, limits = _NUMBERS[name]
        if found := re.fullmatch(rf"([-+.\d]+)\s*(M?){unit}", text.upper()):
            text = found[1] + ("E-3" if found[2] else "")
        return Number(limits(channel))(text)

    def _write(self, name: str, *arguments: str) -> None:
        channels, others = self._addressed(arguments, 1)
        if not others:
            raise ScpiError(Code.MISSING_PARAMETER)
        values = [self._parse(name, channel, others[0]) for channel in channels]
        for channel, value in zip(channels, values, strict=True):
            if name == "set_v":
                self._supply.set_voltage(channel, value)
            elif name not in _NUMBERS or not self._supply.faults.take("ignored-command"):
                setattr(channel, name, value)
        self._supply.update()

    def _setting(self, header: str, name: str) -> Iterator[Command]:
        def read(*arguments: str) -> Reply:
            channels, limit = self._addressed(arguments, int(name in _NUMBERS))
            if limit:
                return tuple(self._text(self._parse(name, c, _LIMIT(limit[0]))) for c in channels)
            return tuple(self._text(getattr(channel, name)) for channel in channels)

        yield Command(header, lambda *arguments: self._write(name, *arguments), rest=str)
        yield Command(f"{header}?", read, rest=str)

    def _query(self, header: str, value: Callable[[Channel], Reply]) -> Command:
        def read(*arguments: str) -> Reply:
            return tuple(self._text(value(channel)) for channel in self._addressed(arguments, 0)[0])

        return Command(header, read, rest=str)

    def _action(self, header: str, act: Callable[[Channel], None]) -> Command:
        def run(*arguments: str) -> None:
            for channel in self._addressed(arguments, 0)[0]:
                act(channel)

        return Command(header, run, rest=str)

    def _tripped(self, channel: Channel) -> Reply:
        return ("NO", "YES")[channel.tripped] if self._dialect == "rigol" else channel.tripped

    def _text(self, value: Reply) -> Reply:
        if isinstance(value, bool) and self._dialect == "rigol":
            return "ON" if value else "OFF"
        if isinstance(value, float):
            return f"{value:+.8E}" if self._dialect == "keysight" else f"{value:.4f}"
        return value


def _clear(channel: Channel) -> None:
    channel.tripped = False
