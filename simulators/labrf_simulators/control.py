"""What a person does at the bench, and the only way to the truth."""

from collections.abc import Mapping, Sequence
from typing import Literal

from numpy.typing import ArrayLike

from labrf_simulators.instruments.analyzer import Analyzer
from labrf_simulators.physics.device import ComplexArray, Device, require_device
from labrf_simulators.wiring import Wiring


class BenchControl:
    """The operator's hands. Tests may read the truth here; calibration and tuning never may."""

    def __init__(self, wiring: Wiring, analyzer: Analyzer) -> None:
        self._wiring = wiring
        self._analyzer = analyzer

    def connect_standards(self, standards: Mapping[tuple[int, ...], Device]) -> None:
        """Connect each device to its analyzer ports, and leave the other ports open."""
        with self._wiring.lock:
            self._wiring.connect_standards(standards)

    def connect_antenna(
        self,
        via: Literal["direct", "fixtures", "tuner"] = "direct",
        ports: Sequence[int] | None = None,
    ) -> None:
        """Connect the antenna. `ports` is the analyzer port for each of its own; default 1..N."""
        with self._wiring.lock:
            self._wiring.connect_antenna(via, ports)

    def replace_antenna(self, device: Device) -> None:
        """Put another antenna with as many ports in its place, keeping the connections."""
        with self._wiring.lock:
            require_device("the new antenna", device, self._wiring.antenna.ports)
            self._wiring.antenna = device
            self._analyzer.cover(device.span_hz)

    def true_s(self, frequency_hz: ArrayLike) -> ComplexArray:
        """What is at the reference planes of all P analyzer ports: (F, P, P)."""
        with self._wiring.lock:
            return self._wiring.s(frequency_hz)

    def true_tuner_s(self, frequency_hz: ArrayLike) -> ComplexArray:
        """The tuner alone at its present codes: (F, 2N, 2N), radio ports first."""
        with self._wiring.lock:
            return self._wiring.tuner_s(frequency_hz)

    @property
    def tuner_codes(self) -> tuple[int, ...]:
        """The code of each capacitor, in channel order; empty without a tuner."""
        with self._wiring.lock:
            return self._wiring.tuner_codes

    @property
    def rf_on(self) -> bool:
        """Whether the analyzer's source is on."""
        with self._wiring.lock:
            return self._analyzer.rf_on

    @property
    def sweeps(self) -> int:
        """How many sweeps the analyzer has finished. Each sweep of a group counts."""
        with self._wiring.lock:
            return self._analyzer.sweeps

    @property
    def elapsed_s(self) -> float:
        """The simulated time that those sweeps took."""
        with self._wiring.lock:
            return self._wiring.clock.now_s
