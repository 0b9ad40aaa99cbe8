import numpy as np
import pytest
from scipy.linalg import circulant

from labrf.files.reader import read_network
from labrf.network.algebra import s_from_port_variables
from labrf.network.sampling import resample


@pytest.fixture(scope="session")
def paper_ring_s():
    """The ring of four dipoles at 800 MHz: Broydé and Clavelier, eq. 65."""
    z_ohm = circulant([8.6 - 8.9j, 3.8 + 4.9j, 1.7 + 2.2j, 3.8 + 4.9j])
    return s_from_port_variables(z_ohm, np.eye(4))


@pytest.fixture(scope="session")
def ring(public_data):
    return read_network(public_data / "computed" / "dipole-ring-4.s4p")


@pytest.fixture(scope="session")
def ring_s(ring):
    return resample(ring, 800e6).s[0]
