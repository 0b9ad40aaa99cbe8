import numpy as np
import pytest

from labrf.network.peak_gain import peak_gain
from random_networks import passive_s


@pytest.mark.parametrize("ports", [1, 2, 5])
@pytest.mark.parametrize("scale", [0, 1, 30])
def test_peak_is_that_of_a_full_decomposition(ports, scale):
    rng = np.random.default_rng(ports)
    s = scale * rng.uniform(size=(2000, 1, 1)) * passive_s(rng, 2000, ports)
    gains = np.linalg.norm(s, 2, axis=(1, 2))
    peak, at = peak_gain(s)
    assert peak == pytest.approx(gains.max(), rel=1e-9) == gains[at]
