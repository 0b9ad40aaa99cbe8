import numpy as np
import pytest

from labrf.calibration.verification import verify
from labrf.errors import InputError
from labrf.network.algebra import make_network


def one_port(ghz, reflection, z0_ohm=50):
    s = np.broadcast_to(reflection, len(ghz))[:, None, None]
    return make_network(np.array(ghz) * 1e9, s, z0_ohm)


def test_only_shared_frequencies_are_compared():
    corrected = one_port([1, 2, 3, 4], [0.9, 0.21, 0.9, 0.2 + 0.03j])
    result = verify(corrected, one_port([1.5, 2, 4, 5], 0.2), "mismatch", (1,), 0.02)
    assert (result.error, result.frequency_hz) == pytest.approx((0.03, 4e9))
    assert not result.passed


def test_certificate_is_interpolated_within_its_span_and_renormalised():
    load_75_ohm = one_port([1.5, 2.5, 3.5], 0, z0_ohm=75)
    result = verify(one_port([1, 2, 3, 4], [0.9, 0.2, 0.21, 0.9]), load_75_ohm, "load", (1,), 0.02)
    assert (result.error, result.frequency_hz) == pytest.approx((0.01, 3e9))
    assert result.passed
    with pytest.raises(InputError, match="has no point"):
        verify(one_port([4, 5], 0), load_75_ohm, "load", (1,), 0.02)
