"""One bias supply, whose outputs are never enabled without their limits."""

import math
import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeVar

from labrf_drivers.errors import InstrumentError, LimitError, TransientError
from labrf_drivers.instrument import Instrument
from labrf_drivers.link import Link, brief
from labrf_drivers.scpi import Scpi, number
from labrf_drivers.tuners.supply_makers import KNOWN_SUPPLIES, recognise

_Result = TypeVar("_Result")

# Half the coarsest step of these supplies, which is 10 mV and 1 mA.
ROUNDING_V = 0.005001
_ROUNDING_A = 0.000501
# What their meters may be off by, and how much their last digit flickers.
_METER_V, _METER_SHARE, _FLICKER_V = 0.05, 0.002, 0.011
_POLL_S = 0.01
_BOOLEANS = {"1": True, "ON": True, "YES": True, "0": False, "OFF": False, "NO": False}


@dataclass(frozen=True)
class Output:
    """A channel, the name of the part that it feeds, and that part's protection."""

    part: str
    channel: int
    current_limit_a: float
    protection_v: float


class Supply(Instrument):
    """Closing it changes nothing: its tuner decides."""

    def __init__(self, link: Link) -> None:
        self._scpi = Scpi(link)
        self._scpi.connect()
        super().__init__(link, self._scpi.identity)
        if (known := recognise(self.identity)) is None:
            link.close()
            raise LimitError(
                f"{link.resource} is {self.identity!r}, not a supply that labrf knows "
                f"({KNOWN_SUPPLIES}); check the address"
            )
        self._maker, self.channels = known
        self._channel = 1

    def highest_v(self, channel: int) -> float:
        def ask() -> float:
            self._select(channel)
            return self._scpi.query_number(self._addressed("VOLT? MAX"))

        return self._dialogue(ask)

    def read(self, outputs: Iterable[Output]) -> dict[str, float]:
        """The set voltage of each output, or zero where it is off."""

        def read_one(output: Output) -> float:
            self._select_untripped(output)
            return self._number("VOLT?") if self._is_on() else 0.0

        return self._dialogue(lambda: {output.part: read_one(output) for output in outputs})

    def bias(self, volts: Mapping[Output, float], go_cold: Callable[[], None]) -> None:
        """Protect, set and enable the outputs. Each setting is read back before the next step."""

        def bias_all() -> None:
            off = [output for output in volts if not self._prepare(output, volts[output], go_cold)]
            self._scpi.raise_errors("setting the bias")
            if off:
                go_cold()
                self._enable(off, ours={output.channel for output in volts})

        self._dialogue(bias_all)

    def await_voltage(self, output: Output, volts: float) -> None:
        """Wait until the meter shows this voltage, and stands still."""
        deadline, before_v = time.monotonic() + self._link.timeout_s, math.inf
        while True:
            found_v, found_a = self._dialogue(lambda: self._measure(output))
            near = abs(found_v - volts) <= _METER_V + _METER_SHARE * volts
            if near and abs(found_v - before_v) <= _FLICKER_V:
                return
            if time.monotonic() > deadline:
                limited = found_a >= 0.9 * output.current_limit_a
                cause = "is at its current limit: a short or a reversed diode?"
                raise InstrumentError(
                    f"{self._link}: channel {output.channel} ({output.part}) measures "
                    f"{found_v:g} V, not {volts:g} V, after {self._link.timeout_s:g} s; "
                    f"it {cause if limited else 'has not settled'}"
                )
            before_v = found_v
            time.sleep(_POLL_S)

    def turn_off(self, outputs: Iterable[Output]) -> None:
        def turn_all_off() -> None:
            for output in outputs:
                self._select(output.channel)
                self._write(f"{self._maker.output} OFF")
                self._write("VOLT 0")
                if self._flag(f"{self._maker.output}?"):
                    raise TransientError(f"{self._link}: channel {output.channel} stays on")

        self._dialogue(turn_all_off)

    def clear_trips(self, outputs: Iterable[Output]) -> None:
        def clear_all() -> None:
            for output in outputs:
                self._select(output.channel)
                self._write(self._maker.clear_trip)

        self._dialogue(clear_all)

    def _reconnect(self) -> None:
        self._scpi.connect()

    def _dialogue(self, action: Callable[[], _Result]) -> _Result:
        def in_step() -> _Result:
            result = action()
            # Were the replies out of step, this would read a number and fail.
            self._scpi.raise_errors("a query")
            return result

        return self._run(in_step)

    def _prepare(self, output: Output, volts: float, go_cold: Callable[[], None]) -> bool:
        """Protect an output and set its voltage. Returns whether it is on."""
        self._select_untripped(output)
        if not self._is_protected(output):
            if self._is_on():
                go_cold()
            self._write(f"{self._maker.output} OFF")
            self._write(f"CURR {number(output.current_limit_a)}")
            self._write(f"VOLT:PROT:LEV {number(output.protection_v)}")
            if self._maker.protection_switch:
                self._write(f"{self._maker.protection_switch} ON")
            if not self._is_protected(output):
                raise TransientError(f"{self._link}: the limits for {output.part} do not read back")
        self._write(f"VOLT {number(volts)}")
        if abs((found := self._number("VOLT?")) - volts) > ROUNDING_V:
            raise TransientError(f"{self._link}: {output.part} reads back {found} V, not {volts} V")
        return self._is_on()

    def _enable(self, outputs: list[Output], ours: set[int]) -> None:
        master = self._maker.master_switch
        if master and not self._flag(f"{master}?"):
            for channel in sorted(set(range(1, self.channels + 1)) - ours):
                self._select(channel)
                if self._flag(f"{self._maker.output}?"):
                    self._scpi.raise_errors("a query")
                    raise InstrumentError(
                        f"{self._link}: the master switch would also turn on channel {channel}, "
                        "which is not the tuner's; deselect that channel, or turn it on yourself"
                    )
        for output in outputs:
            self._select(output.channel)
            self._write(f"{self._maker.output} ON")
        if master:
            self._write(f"{master} ON")
        for output in outputs:
            self._select_untripped(output)
            if not self._is_on():
                raise TransientError(f"{self._link}: channel {output.channel} stays off")

    def _measure(self, output: Output) -> tuple[float, float]:
        self._select_untripped(output)
        return self._number("MEAS:VOLT?"), self._number("MEAS:CURR?")

    def _is_protected(self, output: Output) -> bool:
        switch = self._maker.protection_switch
        return (
            abs(self._number("CURR?") - output.current_limit_a) <= _ROUNDING_A
            and abs(self._number("VOLT:PROT:LEV?") - output.protection_v) <= ROUNDING_V
            and (switch is None or self._flag(f"{switch}?"))
        )

    def _is_on(self) -> bool:
        master = self._maker.master_switch
        return self._flag(f"{self._maker.output}?") and (not master or self._flag(f"{master}?"))

    def _select_untripped(self, output: Output) -> None:
        self._select(output.channel)
        if self._flag(self._maker.tripped):
            self._scpi.raise_errors(self._maker.tripped)
            raise InstrumentError(
                f"{self._link}: the over-voltage protection of channel {output.channel} "
                f"({output.part}) has tripped; find the cause, then clear it at the supply "
                "or call clear_fault()"
            )

    def _select(self, channel: int) -> None:
        self._channel = channel
        if not self._maker.channel_lists:
            self._scpi.write(f"INST:NSEL {channel}")
            if self._scpi.query_number("INST:NSEL?") != channel:
                raise self._link.garbled(f"a channel other than {channel}")

    def _addressed(self, command: str) -> str:
        if not self._maker.channel_lists:
            return command
        return f"{command}{',' if ' ' in command else ' '}(@{self._channel})"

    def _write(self, command: str) -> None:
        self._scpi.write(self._addressed(command))

    def _number(self, query: str) -> float:
        return self._scpi.query_number(self._addressed(query))

    def _flag(self, query: str) -> bool:
        reply = self._scpi.query(self._addressed(query))
        if (flag := _BOOLEANS.get(reply.upper().removeprefix("+"))) is None:
            raise self._link.garbled(f"{brief(reply)}, not on or off")
        return flag
