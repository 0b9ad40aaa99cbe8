import numpy as np
import pytest

from embedding import embedded
from labrf.calibration.fixtures import deembed
from labrf.errors import InputError
from labrf.network.algebra import make_network
from labrf.network.components import skin_loss_line, thru
from random_networks import passive_s

GRID_HZ = np.linspace(1e8, 1e9, 6)


def random_network(seed, ports, z0_ohm=50):
    return make_network(GRID_HZ, passive_s(np.random.default_rng(seed), 6, ports), z0_ohm)


@pytest.mark.parametrize(
    ("ports", "covered"), [(1, [1]), (2, [1, 2]), (2, [2]), (3, []), (4, [4, 2]), (4, [1, 2, 3, 4])]
)
def test_non_reciprocal_fixtures_come_off_any_ports(ports, covered):
    device, fixtures = random_network(0, ports), {port: random_network(port, 2) for port in covered}
    assert deembed(embedded(device, fixtures), fixtures).s == pytest.approx(device.s, abs=1e-11)


@pytest.mark.parametrize("s", [np.zeros((2, 2)), np.eye(2), [[0, 0], [1, 0]], [[0, 1], [1, 0]]])
def test_devices_without_an_inverse_or_a_transfer_matrix_are_recovered(s):
    device = make_network(GRID_HZ, np.broadcast_to(s, (6, 2, 2)))
    fixtures = {1: random_network(1, 2), 2: random_network(2, 2)}
    assert deembed(embedded(device, fixtures), fixtures).s == pytest.approx(device.s, abs=1e-11)


def test_fixture_may_have_its_own_frequencies_and_reference():
    def cable(frequency_hz, z0_ohm):
        return make_network(frequency_hz, skin_loss_line(frequency_hz, 60, 1e-9, 1, z0_ohm), z0_ohm)

    device = random_network(0, 1, 75)
    result = deembed(cable(GRID_HZ, 75) ** device, {1: cable(np.linspace(5e7, 2e9, 998), 50)})
    assert result.s == pytest.approx(device.s, abs=1e-8)
    assert np.all(result.z0 == 75)


@pytest.mark.parametrize(
    ("fixtures", "message"),
    [
        ({0: random_network(1, 2)}, "count its ports from 1"),
        ({1: random_network(1, 3)}, "give a two-port"),
        ({1: random_network(1, 2)[:3]}, "outside the fixture on port 1"),
        ({2: make_network(GRID_HZ, np.tril(thru(6)))}, "port 2 does not transmit both ways"),
    ],
)
def test_unusable_fixtures_are_refused(fixtures, message):
    with pytest.raises(InputError, match=message):
        deembed(random_network(0, 2), fixtures)
