"""Varactors and banks of relays, as their data sheets describe them."""

from typing import Annotated

from pydantic import BeforeValidator, Field

from labrf.files.schema import Config, Farads, Henries, Positive
from labrf.network.units import parse_quantity

Volts = Annotated[float, BeforeValidator(lambda value: parse_quantity(value, "V")), Field(gt=0)]
Amperes = Annotated[float, BeforeValidator(lambda value: parse_quantity(value, "A")), Field(gt=0)]
Loss = Annotated[float, BeforeValidator(lambda value: parse_quantity(value, "ohm")), Field(ge=0)]
Capacitance = Annotated[Farads, Field(ge=0)]
Inductance = Annotated[Henries, Field(ge=0)]


class VaractorConfig(Config):
    """C(V) = cj0 / (1 + V / vj)**m + cp at a reverse bias V, in series with `rs` and `ls`."""

    cj0: Annotated[Farads, Field(gt=0)]
    vj: Volts
    m: Positive
    cp: Capacitance = 0.0
    rs: Loss
    ls: Inductance = 0.0
    rating: Volts
    rf_peak: Volts
    current_limit: Amperes = 0.01


class VaractorsConfig(Config):
    """`each` describes every varactor that is not among `parts`."""

    each: VaractorConfig | None = None
    parts: dict[str, VaractorConfig] = Field(default_factory=dict)


class RelaysConfig(Config):
    """The parts that each bit of a mask switches in, lowest first, and what is always there."""

    inductors: Annotated[tuple[Annotated[Henries, Field(gt=0)], ...], Field(min_length=1)]
    capacitors: Annotated[tuple[Annotated[Farads, Field(gt=0)], ...], Field(min_length=1)]
    inductor_q: Positive
    capacitor_q: Positive
    stray_inductance: Inductance = 0.0
    stray_capacitance: Capacitance = 0.0
    contact_resistance: Loss = 0.0
