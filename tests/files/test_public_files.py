"""Files from real instruments and simulators."""

import numpy as np
import skrf

from labrf.files.reader import read_network
from labrf.files.writer import write_network


def test_antennas_read_as_in_scikit_rf_and_survive_writing(public_data, tmp_path):
    paths = sorted((public_data / "antennas").glob("*.s*p"))
    assert len(paths) >= 20
    for path in paths:
        peer = skrf.Network()
        peer.read_touchstone(path)
        network = read_network(path)
        again = read_network(write_network(network, tmp_path / path.name))
        for name in ("f", "s", "z0"):
            np.testing.assert_allclose(getattr(network, name), getattr(peer, name), rtol=1e-13)
            np.testing.assert_array_equal(getattr(again, name), getattr(network, name))
