"""The tuner as it really is, from sweeps of it on a known antenna."""

from collections.abc import Mapping, Sequence

import numpy as np
import skrf

from labrf.errors import InputError
from labrf.network.algebra import make_network, renormalize
from labrf.network.sampling import SAME_FREQUENCY, resample
from labrf.tuning.estimator import Observation, fit_errors
from labrf.tuning.netlist import Netlist, Tuner
from labrf.tuning.nodal import cayley, tuner_s
from labrf.tuning.tolerances import actual_values

_POINTS_A_SWEEP = 60


def identify_tuner(
    tuner: Tuner,
    antenna: skrf.Network,
    sweeps: Sequence[tuple[Mapping[str, int], skrf.Network]],
    settings: Mapping[str, int],
) -> skrf.Network:
    """The tuner at `settings` on the antenna's frequencies: radio ports, then antenna ports.

    Its errors are fitted to `sweeps`, each the settings and the corrected S at the radio ports
    with `antenna` connected. Points outside the antenna's span are left out.
    """
    netlist = tuner.netlist
    codes = netlist.codes(settings)
    _require_ports(antenna, len(netlist.wiring.antenna), "the antenna")
    observations = [
        seen for applied, sweep in sweeps for seen in _thinned(netlist, applied, sweep, antenna)
    ]
    if not observations:
        raise InputError(
            "no sweep has a point above 0 Hz within the antenna's span, so the tuner cannot be "
            "identified; measure both over the same frequencies"
        )
    frequency_hz, index = np.unique([o.frequency_hz for o in observations], return_inverse=True)
    antenna_y = cayley(resample(renormalize(antenna), frequency_hz).s)[index]
    values = actual_values(netlist, fit_errors(netlist, observations, antenna_y), codes)
    return make_network(antenna.f, tuner_s(netlist.wiring, values, antenna.f), name="tuner")


def _require_ports(network: skrf.Network, ports: int, subject: str) -> None:
    if network.nports != ports:
        raise InputError(f"{subject} has {network.nports} port(s), but the tuner is for {ports}")


def _thinned(
    netlist: Netlist, settings: Mapping[str, int], sweep: skrf.Network, antenna: skrf.Network
) -> list[Observation]:
    _require_ports(sweep, len(netlist.wiring.radio), "a sweep")
    low, high = antenna.f[0] * (1 - SAME_FREQUENCY), antenna.f[-1] * (1 + SAME_FREQUENCY)
    finite = np.isfinite(sweep.s).all(axis=(1, 2))
    usable = np.flatnonzero((sweep.f > 0) & (sweep.f >= low) & (sweep.f <= high) & finite)
    spread = np.linspace(0, len(usable) - 1, min(len(usable), _POINTS_A_SWEEP))
    codes, s = netlist.codes(settings), renormalize(sweep).s
    return [Observation(sweep.f[i], codes, s[i]) for i in usable[np.rint(spread).astype(int)]]
