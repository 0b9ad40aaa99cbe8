"""The controller of a bank of digitally tunable capacitors, in labrf's own SCPI protocol."""

from labrf_simulators.faults import Faults
from labrf_simulators.physics.circuit import Tuner
from labrf_simulators.scpi.engine import Engine
from labrf_simulators.scpi.status import Code, ScpiError
from labrf_simulators.scpi.table import Command
from labrf_simulators.scpi.values import decimal
from labrf_simulators.wiring import Wiring


class CapacitorBank:
    """Sets the codes of the tuner on the bench. Channels count from 1."""

    def __init__(self, wiring: Wiring, tuner: Tuner) -> None:
        self._wiring = wiring
        self._tuner = tuner
        self.faults = Faults()
        self.faults.offer("ignored-command", "New codes are not taken, and no error is queued")
        self.faults.offer("restart", "The controller restarts after new codes, at mid-scale")

    def engine(self, serial: str) -> Engine:
        """The controller's SCPI interface."""
        bits, wiring = self._tuner.bits, self._wiring
        commands = [
            Command("CAPacitor:COUNt?", lambda: len(bits)),
            Command("CAPacitor#:BITS?", lambda channel: bits[self._index(channel)]),
            Command("CAPacitor#:CODE", self._set_one, [decimal]),
            Command("CAPacitor#:CODE?", lambda channel: wiring.tuner_codes[self._index(channel)]),
            Command("CAPacitor:ALL", self._set_all, [decimal] * len(bits)),
            Command("CAPacitor:ALL?", lambda: wiring.tuner_codes),
        ]
        return Engine(
            commands,
            identity=f"labrf,CAPBANK,{serial},1.0",
            reset=lambda: self._set_all(*self._tuner.mid_scale),
        )

    def _index(self, channel: int) -> int:
        if not 1 <= channel <= len(self._tuner.bits):
            raise ScpiError(Code.HEADER_SUFFIX_OUT_OF_RANGE, f"there is no capacitor {channel}")
        return channel - 1

    def _set_one(self, channel: int, code: float) -> None:
        codes: list[float] = list(self._wiring.tuner_codes)
        codes[self._index(channel)] = code
        self._set_all(*codes)

    def _set_all(self, *codes: float) -> None:
        for channel, (code, most) in enumerate(zip(codes, self._tuner.max_codes, strict=True), 1):
            if not 0 <= code <= most or code % 1:
                raise ScpiError(
                    Code.DATA_OUT_OF_RANGE,
                    f"capacitor {channel} takes whole codes from 0 to {most}",
                )
        if not self.faults.take("ignored-command"):
            self._wiring.tuner_codes = tuple(map(int, codes))
        if self.faults.take("restart"):
            self._wiring.tuner_codes = self._tuner.mid_scale
