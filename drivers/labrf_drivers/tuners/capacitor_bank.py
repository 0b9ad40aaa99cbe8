"""A bank of digitally tunable capacitors behind labrf's own SCPI protocol."""

from collections.abc import Mapping, Sequence

from labrf_drivers.checks import whole
from labrf_drivers.errors import LimitError
from labrf_drivers.scpi import Scpi
from labrf_drivers.tuners.base import Part, Tuner, checked_state
from labrf_drivers.tuners.setup import Setup
from labrf_drivers.tuners.templated_bank import TemplatedBank
from labrf_drivers.tuners.templates import Templates

_MODEL = "CAPBANK"
_MAX_BITS = 32
_MAX_CHANNELS = 1024
_SETTLE_S = 0.001


class CapacitorBank(Tuner):
    """Each part is a capacitor, and its setting a code. Closing leaves the state as it is."""

    def __init__(
        self, scpi: Scpi, parts: Sequence[Part], safe_state: Mapping[str, float], settle_s: float
    ) -> None:
        super().__init__(
            scpi.link, scpi.identity, parts=parts, safe_state=safe_state, settle_s=settle_s
        )
        self._scpi = scpi
        self._run(self._check_controller)

    @classmethod
    def connect(
        cls,
        setup: Setup,
        *,
        parts: Mapping[str, int],
        safe_state: Mapping[str, float] | None = None,
        commands: Templates | None = None,
        baud_rate: int | None = None,
    ) -> Tuner:
        """`parts` maps each name to its bits, in channel order. The safe state is mid-scale
        by default. `commands` describes a controller that has a protocol of its own.
        """
        whole(len(parts), "the number of parts", 1, _MAX_CHANNELS)
        coded = [
            Part(name, 0, 2 ** whole(bits, f"the bits of {name}", 1, _MAX_BITS) - 1)
            for name, bits in parts.items()
        ]
        if safe_state is None:
            safe_state = {part.name: (part.high + 1) // 2 for part in coded}
        try:
            safe_state = checked_state(safe_state, coded)
        except LimitError as error:
            raise LimitError(f"the tuner's safe state: {error}") from None
        settle_s = setup.settling_s(_SETTLE_S)
        if commands is not None:
            if not isinstance(commands, Templates):
                raise LimitError("`commands` must be a labrf_drivers.Templates")
            link = setup.link(
                "tuner",
                command_end=commands.command_end,
                reply_end=commands.reply_end,
                baud=baud_rate,
            )
            return TemplatedBank(link, commands, coded, safe_state, settle_s)
        scpi = Scpi(setup.link("tuner", baud=baud_rate))
        scpi.connect()
        return cls(scpi, coded, safe_state, settle_s)

    def _check_controller(self) -> None:
        if self.identity.split(",")[1].strip().upper() != _MODEL:
            raise LimitError(
                f"{self._link.resource} is {self.identity!r}, not a {_MODEL} controller; "
                "check the address"
            )
        count = self._ask("CAP:COUN?", 1)[0]
        advice = "correct the list of parts"
        if count != len(self.parts):
            raise LimitError(
                f"{self._link}: has {count:g} capacitors, not {len(self.parts)}; {advice}"
            )
        for channel, part in enumerate(self.parts, start=1):
            found, bits = self._ask(f"CAP{channel}:BITS?", 1)[0], int(part.high).bit_length()
            if found != bits:
                raise LimitError(
                    f"{self._link}: capacitor {channel} ({part.name}) has {found:g} bits, "
                    f"not {bits}; {advice}"
                )

    def _ask(self, query: str, count: int) -> list[float]:
        numbers = self._scpi.query_numbers(query, count)
        # Were the replies out of step, this would read numbers and fail.
        self._scpi.raise_errors(query)
        return numbers

    def _reconnect(self) -> None:
        self._scpi.connect()

    def _send_state(self, state: Mapping[str, float]) -> None:
        self._scpi.write("CAP:ALL " + ",".join(str(code) for code in state.values()))
        if self._scpi.query_number("*OPC?") != 1:
            raise self._link.garbled("a number other than 1")

    def _read_state(self) -> dict[str, float]:
        named = zip(self.parts, self._ask("CAP:ALL?", len(self.parts)), strict=True)
        try:
            return {part.name: part.checked(code) for part, code in named}
        except LimitError as error:
            raise self._link.garbled(f"an impossible state: {error}") from None
