"""A bank of digitally tunable capacitors behind labrf's own SCPI protocol."""

from collections.abc import Mapping
from typing import Self

from labrf_drivers.checks import whole
from labrf_drivers.errors import LimitError
from labrf_drivers.link import Link
from labrf_drivers.scpi import Scpi
from labrf_drivers.tuners.base import Tuner, check_names

_MODEL = "CAPBANK"
_MAX_BITS = 32
_MAX_CHANNELS = 1024


class CapacitorBank(Tuner):
    """Each part is a capacitor, and its setting a code from 0 to 2**bits - 1."""

    def __init__(
        self, scpi: Scpi, bits: dict[str, int], safe_state: Mapping[str, int], settle_s: float
    ) -> None:
        super().__init__(scpi.link, scpi.identity, safe_state=safe_state, settle_s=settle_s)
        self._scpi = scpi
        self._bits = bits
        self._run(self._check_controller)

    @classmethod
    def connect(
        cls,
        link: Link,
        parts: Mapping[str, int],
        safe_state: Mapping[str, int] | None,
        settle_s: float,
    ) -> Self:
        whole(len(parts), "the number of parts", 1, _MAX_CHANNELS)
        bits = {name: whole(n, f"the bits of {name}", 1, _MAX_BITS) for name, n in parts.items()}
        if safe_state is None:
            safe_state = {name: 2 ** (n - 1) for name, n in bits.items()}
        try:
            check_names(safe_state, bits)
            safe_state = {name: _code(name, safe_state[name], n) for name, n in bits.items()}
        except LimitError as error:
            raise LimitError(f"the tuner's safe state: {error}") from None
        scpi = Scpi(link)
        scpi.connect()
        return cls(scpi, bits, safe_state, settle_s)

    def _check_controller(self) -> None:
        if self.identity.split(",")[1].strip().upper() != _MODEL:
            raise LimitError(
                f"{self._link.resource} is {self.identity!r}, not a {_MODEL} controller; "
                "check the address"
            )
        advice = "correct the list of parts"
        count = self._scpi.query_number("CAP:COUN?")
        if count != len(self._bits):
            raise LimitError(
                f"{self._link}: has {count:g} capacitors, not {len(self._bits)}; {advice}"
            )
        for channel, (name, bits) in enumerate(self._bits.items(), start=1):
            found = self._scpi.query_number(f"CAP{channel}:BITS?")
            if found != bits:
                raise LimitError(
                    f"{self._link}: capacitor {channel} ({name}) has {found:g} bits, "
                    f"not {bits}; {advice}"
                )

    def _reconnect(self) -> None:
        self._scpi.connect()

    def _checked(self, name: str, value: float) -> int:
        return _code(name, value, self._bits[name])

    def _send_state(self, state: Mapping[str, float]) -> None:
        self._scpi.write("CAP:ALL " + ",".join(str(code) for code in state.values()))
        if self._scpi.query_number("*OPC?") != 1:
            raise self._link.garbled("a number other than 1")

    def _read_state(self) -> dict[str, float]:
        codes = self._scpi.query_numbers("CAP:ALL?", len(self._bits))
        try:
            named = zip(self._bits, codes, strict=True)
            return {name: self._checked(name, code) for name, code in named}
        except LimitError as error:
            raise self._link.garbled(f"an impossible state: {error}") from None


def _code(name: str, value: float, bits: int) -> int:
    return whole(value, f"the code of {name}", 0, 2**bits - 1)
