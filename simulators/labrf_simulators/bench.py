"""A simulated bench: instruments on loopback sockets that share one physical state."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import Self

from labrf_simulators.control import BenchControl
from labrf_simulators.instruments.analyzer import Analyzer
from labrf_simulators.instruments.capacitor_bank import CapacitorBank
from labrf_simulators.instruments.pna_commands import keysight_pna
from labrf_simulators.physics.device import Device, require_integer
from labrf_simulators.physics.front_end import FrontEnd
from labrf_simulators.physics.tuner import Tuner
from labrf_simulators.server import LineServer
from labrf_simulators.wiring import Wiring

_FAMILIES = {"keysight-pna": keysight_pna}
_MOST_PORTS = 32


class SimulatedBench:
    """An analyzer, an antenna, and optionally a tuner and a fixture for each antenna port.

    The instruments serve inside a `with` block. The antenna starts connected directly.
    `ideal` leaves out the analyzer's errors and noise.
    """

    def __init__(
        self,
        antenna: Device,
        *,
        vna: str = "keysight-pna",
        vna_ports: int = 4,
        tuner: Tuner | None = None,
        fixtures: Sequence[Device] = (),
        seed: int = 0,
        ideal: bool = False,
    ) -> None:
        if vna not in _FAMILIES:
            raise ValueError(f"no simulator for {vna!r}; choose from {', '.join(_FAMILIES)}")
        require_integer("vna_ports", vna_ports, 1, _MOST_PORTS)
        wiring = Wiring(antenna, vna_ports, tuner, fixtures)
        analyzer = Analyzer(wiring, FrontEnd(vna_ports, seed=seed, ideal=ideal))
        serial = f"SIMULATED-{seed}"
        self._instruments = {"vna": _FAMILIES[vna](analyzer, serial)}
        if tuner is not None:
            self._instruments["tuner"] = CapacitorBank(wiring, tuner).engine(serial)
        self._lock = wiring.lock
        self._servers: dict[str, LineServer] = {}
        self._running = ExitStack()
        self.control = BenchControl(wiring, analyzer)

    @property
    def resources(self) -> dict[str, str]:
        """The VISA resource of each instrument: "vna", and "tuner" if there is one."""
        if not self._servers:
            raise RuntimeError("the bench is not running; use it in a `with` block")
        return {role: server.resource for role, server in self._servers.items()}

    def __enter__(self) -> Self:
        if self._servers:
            raise RuntimeError("the bench is already running")
        with ExitStack() as stack:
            self._servers = {
                role: stack.enter_context(LineServer(instrument, self._lock))
                for role, instrument in self._instruments.items()
            }
            self._running = stack.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._servers = {}
        self._running.close()
