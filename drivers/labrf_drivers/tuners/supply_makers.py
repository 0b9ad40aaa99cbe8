"""The commands of each maker's bias supplies."""

import re
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Maker:
    """`models` maps a pattern for the model's name to its channels.

    With `channel_lists` each command names its channel; otherwise one is selected first.
    """

    name: str
    models: dict[str, int]
    channel_lists: bool = False
    output: str = "OUTP"
    master_switch: str | None = None
    protection_switch: str | None = None
    tripped: str = "VOLT:PROT:TRIP?"
    clear_trip: str = "VOLT:PROT:CLE"


_MAKERS = (
    Maker(name="keysight", models={"E3631[123]A": 3}, channel_lists=True),
    Maker(
        name="rigol",
        models={"DP81[13]A?": 1, "DP82[12]A?": 2, "DP83[12]A?": 3},
        protection_switch="VOLT:PROT:STAT",
        tripped="OUTP:OVP:QUES?",
        clear_trip="OUTP:OVP:CLEAR",
    ),
    Maker(
        name="rohde|hameg",
        models={"HMP2020": 2, "HMP[24]030": 3, "HMP4040": 4},
        output="OUTP:SEL",
        master_switch="OUTP:GEN",
    ),
    Maker(
        name="rohde",
        models={"NGE102B?": 2, "NGE103B?": 3},
        output="OUTP:SEL",
        master_switch="OUTP:GEN",
        protection_switch="VOLT:PROT:STAT",
    ),
)
KNOWN_SUPPLIES = "Keysight E36311A to E36313A, Rigol DP800, R&S HMP or NGE100"


def recognise(identity: str) -> tuple[Maker, int] | None:
    """The maker of the supply with this `*IDN?`, and its number of channels."""
    name, model = (field.strip() for field in identity.split(",")[:2])
    for maker in _MAKERS:
        for pattern, channels in maker.models.items():
            if re.match(maker.name, name, re.IGNORECASE) and re.fullmatch(pattern, model):
                return maker, channels
    return None
