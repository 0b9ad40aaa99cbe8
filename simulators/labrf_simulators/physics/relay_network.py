"""An L-network whose parts are switched in by relays, as in the Elecraft KAT500."""

from collections.abc import Sequence

import numpy as np

from labrf_simulators.physics.circuit import Tuner
from labrf_simulators.physics.device import require_non_negative, require_positive
from labrf_simulators.physics.elements import GROUND, Element, Place, Selector
from labrf_simulators.physics.part_errors import STRAY_ERROR, VALUE_ERROR
from labrf_simulators.physics.seeds import Stream, generator

# From Elecraft's serial command reference, lowest bit first.
KAT500_INDUCTORS_H = (50e-9, 110e-9, 230e-9, 480e-9, 1000e-9, 2100e-9, 4400e-9, 9000e-9)
KAT500_CAPACITORS_F = (8e-12, 22e-12, 39e-12, 82e-12, 180e-12, 330e-12, 680e-12, 1360e-12)
BYPASSED = (1, 0, 0, 0)
_RELAYS = 8
_TRANSMITTER, _ANTENNA = 1, 2


class RelayTuner(Tuner):
    """Series inductors, and shunt capacitors on either side. Port 1 is the transmitter's.

    In circuit there is also `stray_h` and `contact_ohm` in series, and `stray_f` at each port.
    Bypass leaves only the contacts. `ideal` leaves out the part errors, not losses or strays.
    Its settings are (bypass, side, mask of L, mask of C). Side 1 is the antenna's.
    """

    def __init__(
        self,
        inductors_h: Sequence[float] = KAT500_INDUCTORS_H,
        capacitors_f: Sequence[float] = KAT500_CAPACITORS_F,
        *,
        inductor_q: float = 150.0,
        capacitor_q: float = 1000.0,
        stray_h: float = 60e-9,
        stray_f: float = 10e-12,
        contact_ohm: float = 0.1,
        seed: int = 0,
        ideal: bool = False,
    ) -> None:
        weights = [*inductors_h, *capacitors_f]
        if not len(inductors_h) == len(capacitors_f) == _RELAYS or not np.min(weights) > 0:
            raise ValueError(f"give {_RELAYS} inductors and {_RELAYS} capacitors, all positive")
        require_positive(inductor_q=inductor_q, capacitor_q=capacitor_q)
        require_non_negative(stray_h=stray_h, stray_f=stray_f, contact_ohm=contact_ohm)
        rng, spread = generator(seed, Stream.TUNER_PARTS), 0.0 if ideal else 1.0
        built = weights * np.exp(spread * VALUE_ERROR * rng.standard_normal(len(weights)))
        coils, plates = tuple(built[:_RELAYS]), tuple(built[_RELAYS:])
        rough = np.array([inductor_q, capacitor_q, stray_h, stray_f, contact_ohm])
        rough *= np.exp(spread * STRAY_ERROR * rng.standard_normal(len(rough)))
        coil_q, plate_q, stray_h, stray_f, ohm = rough
        ends, tuning = (_TRANSMITTER, _ANTENNA), {"bypass": 0}
        sides = [Place((node, GROUND), tuning | {"side": side}) for side, node in enumerate(ends)]
        series = [Place(ends, tuning)]
        parts: list[Element | Selector] = [
            Selector("bypass"),
            Selector("side"),
            Element(
                "L", "L", series, stray_h, weights=coils, relays=True, q=coil_q, series_ohm=ohm
            ),
            Element("C", "C", sides, weights=plates, relays=True, q=plate_q),
            Element("strays", "C", [Place((n, GROUND), tuning) for n in ends], stray_f, q=plate_q),
            Element("contacts", "L", [Place(ends, {"bypass": 1})], series_ohm=ohm),
        ]
        super().__init__(ends, parts, controller="kat500")
