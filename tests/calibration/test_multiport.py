"""N-ports from pairs whose idle ports scikit-rf terminates."""

from itertools import combinations

import numpy as np
import pytest
import skrf

from error_boxes import Analyzer
from labrf.calibration.multiport import assemble_multiport
from labrf.errors import InputError, LabrfWarning
from labrf.network.algebra import make_network, renormalize, select_ports


def measured_pairs(device, loads):
    pairs, ports = {}, range(1, device.nports + 1)
    for pair in combinations(ports, 2):
        pair = pair[::-1] if sum(pair) % 2 else pair
        idle = [port for port in ports if port not in pair]
        s = select_ports(device, [*pair, *idle]).s
        for port in idle:
            load = loads[port].s if port in loads else np.zeros((len(s), 1, 1), dtype=complex)
            s = skrf.network.connect_s(s, 2, load, 0)
        pairs[pair] = make_network(device.f, s, device.z0[0, 0])
    return pairs


@pytest.mark.parametrize("z0_ohm", [50, 75])
@pytest.mark.parametrize("ports", [2, 3, 4, 5])
@pytest.mark.parametrize("reflection", [None, 1, -1])
def test_device_is_recovered_from_behind_any_terminations(ports, reflection, z0_ohm):
    analyzer = Analyzer(1, z0_ohm=z0_ohm)
    device = analyzer.device(ports)
    loads = {
        port: analyzer.network([[reflection]]) if reflection else analyzer.device(1, 0.3)
        for port in range(2, ports + 1)
    }
    at_50_ohm = {port: renormalize(load) for port, load in loads.items()}
    result = assemble_multiport(measured_pairs(device, loads), at_50_ohm)
    assert result.s == pytest.approx(device.s, abs=1e-9)
    assert np.all(result.z0 == z0_ohm)


def test_forgotten_terminations_and_pairs_are_named():
    analyzer = Analyzer(1)
    pairs = measured_pairs(analyzer.device(4), {3: analyzer.network([[1]])})
    with pytest.warns(LabrfWarning, match="reflections disagree"):
        assemble_multiport(pairs, None)
    with pytest.raises(InputError, match="belongs to no port"):
        assemble_multiport(pairs, {5: analyzer.device(1)})
    with pytest.raises(InputError, match="different frequencies"):
        assemble_multiport(pairs | {(1, 3): pairs[1, 3][:3]}, None)
    del pairs[1, 3], pairs[2, 4]
    with pytest.raises(InputError, match="no sweep of ports 1,3 or 2,4"):
        assemble_multiport(pairs, None)


def test_lossless_resonance_is_refused():
    analyzer = Analyzer(1)
    opens = dict.fromkeys((1, 2, 3), analyzer.network([[1]]))
    pairs = dict.fromkeys(combinations((1, 2, 3), 2), analyzer.line())
    with pytest.raises(InputError, match="resonates without loss"):
        assemble_multiport(pairs, opens)
