"""How a real tuner differs from its data sheet.

The errors are one vector, each in units of its standard deviation: K gains, K offsets, the upper
triangle of the inductance matrix, then the log Q of the K capacitors and of the M windings.
"""

import numpy as np

from labrf.network.arrays import ComplexArray, FloatArray, IntArray
from labrf.tuning.netlist import Netlist, PartValues
from labrf.tuning.nodal import Response

GAIN = 0.05
OFFSET_OF_SPAN = 0.004
INDUCTANCE = 0.03
LOG_Q = 0.2


def error_count(netlist: Netlist) -> int:
    windings = len(netlist.inductance_h)
    return 3 * len(netlist.capacitors) + windings * (windings + 3) // 2


def actual_values(netlist: Netlist, errors: FloatArray, codes: FloatArray | IntArray) -> PartValues:
    """The parts at codes (..., K), on a tuner with these errors."""
    count, windings = len(netlist.capacitors), len(netlist.inductance_h)
    gain, offset = errors[:count], errors[count : 2 * count]
    log_q = errors[-count - windings :]
    rows, columns = np.triu_indices(windings)
    inductance = np.empty((windings, windings))
    inductance[rows, columns] = inductance[columns, rows] = errors[2 * count : -count - windings]
    nominal_f = netlist.values(codes).capacitance_f
    return PartValues(
        nominal_f * (1 + GAIN * gain) + OFFSET_OF_SPAN * netlist.span_f * offset,
        netlist.capacitor_q * np.exp(LOG_Q * log_q[:count]),
        netlist.inductance_h * (1 + INDUCTANCE * inductance),
        netlist.winding_q * np.exp(LOG_Q * log_q[count:]),
    )


def error_slopes(response: Response, nominal: PartValues, span_f: FloatArray) -> ComplexArray:
    """The slope of S with each error: (..., errors, N, N)."""
    per_farad = response.per_farad()
    rows, columns = np.triu_indices(nominal.inductance_h.shape[-1])
    slopes = [
        GAIN * nominal.capacitance_f[..., None, None] * per_farad,
        OFFSET_OF_SPAN * span_f[..., None, None] * per_farad,
        INDUCTANCE * nominal.inductance_h[..., rows, columns, None, None] * response.per_henry(),
        LOG_Q * response.per_log_capacitor_q(),
        LOG_Q * response.per_log_winding_q(),
    ]
    return np.concatenate(slopes, axis=-3)
