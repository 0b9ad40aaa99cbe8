import numpy as np
import pytest

from labrf.calibration.kit import OffsetStandard
from labrf.errors import InputError
from labrf.files.reader import read_network

GRID_HZ = np.linspace(1e8, 9e9, 9)
OMEGA = 2 * np.pi * GRID_HZ


@pytest.mark.parametrize("z0_ohm", [50, 75])
def test_terminations_follow_their_polynomials(z0_ohm):
    c, ell = (49e-15, -310e-27, 23e-36, -0.16e-45), (2e-12, -108e-24, 2e-33, -0.01e-42)
    open_ = OffsetStandard("open", capacitance_f=c).network(GRID_HZ, z0_ohm)
    load = OffsetStandard("load", inductance_h=ell, resistance_ohm=51).network(GRID_HZ, z0_ohm)
    assert open_.y.ravel() == pytest.approx(1j * OMEGA * np.polyval(c[::-1], GRID_HZ))
    assert load.z.ravel() == pytest.approx(51 + 1j * OMEGA * np.polyval(ell[::-1], GRID_HZ))


def test_offset_short_is_a_stub_of_the_offset_impedance():
    short = OffsetStandard("short", delay_s=20e-12, offset_ohm=60).network(GRID_HZ)
    assert short.z.ravel() == pytest.approx(60j * np.tan(OMEGA * 20e-12))


def test_thru_is_a_delay():
    thru = OffsetStandard("thru", delay_s=80e-12).network(GRID_HZ)
    assert thru.s == pytest.approx(np.exp(-80e-12j * OMEGA)[:, None, None] * [[0, 1], [1, 0]])


@pytest.mark.parametrize(
    ("kind", "s"), [("open", [1]), ("short", [-1]), ("load", [0]), ("thru", [0, 1, 1, 0])]
)
def test_offset_vanishes_at_0_hz(kind, s):
    standard = OffsetStandard(kind, delay_s=30e-12, loss_ohm_per_s=2e9, offset_ohm=52)
    assert standard.network(0).s.ravel() == pytest.approx(s)


@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        ("match", {}, "not a standard"),
        ("short", {"capacitance_f": (1e-15,)}, "no capacitance"),
        ("open", {"delay_s": np.nan}, "NaN"),
        ("load", {"resistance_ohm": -1}, "negative"),
    ],
)
def test_impossible_standards_are_refused(kind, values, message):
    with pytest.raises(InputError, match=message):
        OffsetStandard(kind, **values)


# The published open is 1e9 ohm, whose reflection is 1e-7 short of a true open's.
@pytest.mark.parametrize(
    ("kind", "values", "tolerance"),
    [("open", {}, 1.1e-7), ("short", {}, 1e-10), ("load", {"resistance_ohm": 49.8}, 1e-10)],
)
def test_lossy_offsets_match_a_published_kit(public_data, kind, values, tolerance):
    published = read_network(public_data / "calibration/sol_edges3_antenna" / f"kit_{kind}.s1p")
    standard = OffsetStandard(kind, delay_s=33e-12, loss_ohm_per_s=2.3e9, **values)
    assert standard.network(published.f).s == pytest.approx(published.s, abs=tolerance)
