"""Files from real instruments and simulators."""

import json
import re

import numpy as np
import pytest
import skrf

from labrf.errors import InputError
from labrf.files.reader import read_network
from labrf.files.writer import write_network


def touchstone_cases(public_data):
    for folder in (public_data / "touchstone", public_data / "touchstone" / "awkward"):
        for name, expected in json.loads((folder / "expected.json").read_text()).items():
            if re.search(r"\.(s\d+p|ts)$", name, re.IGNORECASE):
                yield folder / name, expected


def test_touchstone_files_give_their_known_values(public_data):
    cases = list(touchstone_cases(public_data))
    assert len(cases) >= 22
    for path, expected in cases:
        if "refuse" in expected:
            with pytest.raises(InputError, match=re.escape(expected["refuse"])):
                read_network(path)
            continue
        network = read_network(path)
        z0 = [complex(*np.atleast_1d(value)) for value in expected["z0"]]
        assert network.s.shape == (expected["points"], expected["ports"], expected["ports"]), path
        assert network.f[[0, -1]].tolist() == [expected["f_first_hz"], expected["f_last_hz"]], path
        assert network.z0[0] == pytest.approx(z0, rel=1e-10), path
        assert network.s[0] == pytest.approx(np.array(expected["s_first"]) @ [1, 1j], abs=1e-10)
        assert (len(network.noise) if network.noisy else 0) == expected.get("noise_points", 0)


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
