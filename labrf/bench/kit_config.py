"""A calibration kit, as its maker prints it."""

from typing import Annotated, Any, Literal

from pydantic import Field

from labrf.calibration.kit import OffsetStandard
from labrf.files.schema import Config, Farads, Henries, Number, Ohms, Seconds

StandardKind = Literal["open", "short", "load", "thru"]


class OffsetConfig(Config):
    delay: Seconds = 0.0
    loss_ohm_per_s: Annotated[Number, Field(ge=0)] = 0.0
    impedance: Ohms = 50.0


class OpenConfig(OffsetConfig):
    c0: Farads = 0.0
    c1: Number = 0.0
    c2: Number = 0.0
    c3: Number = 0.0


class ShortConfig(OffsetConfig):
    l0: Henries = 0.0
    l1: Number = 0.0
    l2: Number = 0.0
    l3: Number = 0.0


class LoadConfig(OffsetConfig):
    resistance: Ohms = 50.0


class KitConfig(Config):
    """A standard that is left out is ideal and flush."""

    name: str = "ideal standards"
    open: OpenConfig = OpenConfig()
    short: ShortConfig = ShortConfig()
    load: LoadConfig = LoadConfig()
    thru: OffsetConfig = OffsetConfig()

    def standard(self, kind: StandardKind) -> OffsetStandard:
        offset: OffsetConfig = getattr(self, kind)
        terminations: dict[str, dict[str, Any]] = {
            "open": {"capacitance_f": (self.open.c0, self.open.c1, self.open.c2, self.open.c3)},
            "short": {"inductance_h": (self.short.l0, self.short.l1, self.short.l2, self.short.l3)},
            "load": {"resistance_ohm": self.load.resistance},
            "thru": {},
        }
        return OffsetStandard(
            kind,
            delay_s=offset.delay,
            loss_ohm_per_s=offset.loss_ohm_per_s,
            offset_ohm=offset.impedance,
            **terminations[kind],
        )
