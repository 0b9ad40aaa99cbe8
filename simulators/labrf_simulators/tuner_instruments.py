"""The instruments that work each kind of tuner."""

from collections.abc import Iterator, Sequence

from labrf_simulators.faults import Faults
from labrf_simulators.instruments.capacitor_bank import CapacitorBank
from labrf_simulators.instruments.kat500 import Kat500
from labrf_simulators.instruments.supply import BiasSupply, Channel, Supply
from labrf_simulators.instruments.supply_commands import supply_engine
from labrf_simulators.physics.circuit import Tuner
from labrf_simulators.serving.dialogue import Port, line_port
from labrf_simulators.wiring import Wiring


def supply_role(index: int) -> str:
    """The role of the bias supply at this index, from 0: "tuner", "tuner-2", "tuner-3" ..."""
    return f"tuner-{index + 1}" if index else "tuner"


def tuner_instruments(
    wiring: Wiring, tuner: Tuner | None, supplies: Sequence[BiasSupply], serial: str
) -> Iterator[tuple[str, Port, Faults]]:
    """The role, remote interface and faults of each instrument."""
    if tuner is not None and tuner.diodes:
        yield from _supplies(wiring, tuner, supplies, serial)
    elif supplies:
        raise ValueError("supplies need a tuner with varactors, such as one from varactor_tuner")
    elif tuner is not None and tuner.controller == "kat500":
        if tuner.max_codes != (1, 1, 255, 255):
            raise ValueError("a KAT500 sets two selectors, then two banks of 8 relays")
        kat500 = Kat500(wiring)
        yield "tuner", kat500.port, kat500.faults
    elif tuner is not None:
        bank = CapacitorBank(wiring, tuner)
        yield "tuner", line_port(bank.engine(serial)), bank.faults


def _supplies(
    wiring: Wiring, tuner: Tuner, specs: Sequence[BiasSupply], serial: str
) -> Iterator[tuple[str, Port, Faults]]:
    names = tuner.names
    if sorted(name for spec in specs for name in spec.channels) != sorted(set(names)):
        raise ValueError(f"the supplies must feed each of these once: {', '.join(names)}")
    feeds: dict[str, Channel] = {}
    for index, spec in enumerate(specs):
        supply = Supply(wiring, spec, tuner.diodes)
        feeds |= {name: supply.channels[number - 1] for name, number in spec.channels.items()}
        engine = supply_engine(supply, f"{serial}-{index + 1}")
        yield supply_role(index), line_port(engine), supply.faults
    wiring.bias_sources = tuple(feeds[name].output_v for name in names)
