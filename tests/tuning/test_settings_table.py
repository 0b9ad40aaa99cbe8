"""The ring's expected figures come from a separate, continuous solution of the same circuit."""

import numpy as np
import pytest

from labrf import power_gains
from labrf.errors import InputError
from labrf.files.reader import read_network
from labrf.network.algebra import make_network
from labrf.network.arrays import power_db
from labrf.tuning.goal import Goal
from labrf.tuning.parts import CodedCapacitor
from labrf.tuning.pi_network import PiNetwork, capacitor_names
from labrf.tuning.settings_table import performance, settings_table, table_frequencies
from labrf.tuning.sizing import size_tuner
from random_networks import passive_s
from tuner_bench import TrueTuner, ring_tuner

BAND_HZ = np.linspace(700e6, 900e6, 201)


@pytest.fixture
def ring(public_data):
    return read_network(public_data / "computed" / "dipole-ring-4.s4p")


def extremes_db(found):
    return power_db([found.gains["transducer"]["forward"][end] for end in ("min", "max")])


def test_ring_is_matched_at_every_megahertz(ring):
    tuner = ring_tuner(bits=20)
    table = settings_table(tuner.netlist, ring, BAND_HZ, Goal())

    assert table.tuned.worst_db.max() < -90
    assert (table.covered_share, table.missed_hz, table.out_of_range()) == (1, [], {})
    tuned_db = [[-9.27, -2.98, -1.58], [-0.33, -0.23, -0.33]]
    np.testing.assert_allclose(extremes_db(table.tuned)[:, ::100], tuned_db, atol=0.006)
    np.testing.assert_allclose(extremes_db(table.bare)[0, ::100], [-8.55, -7.61, -7.42], atol=0.006)
    assert table.held_band_hz(-10) == (794e6, 806e6)
    values_f = {
        part.name: part.nominal(code)
        for part, code in zip(tuner.capacitors, table.codes[100], strict=True)
    }
    expected_pf = {"A1": 14.19, "A1_2": 3.74, "A1_3": 10.33, "U1": 9.04, "U1_2": 8.22, "U1_3": 3.51}
    assert {n: 1e12 * values_f[n] for n in expected_pf} == pytest.approx(expected_pf, abs=0.006)


def test_smaller_ranges_lose_the_bottom_of_the_band(ring):
    parts = [
        CodedCapacitor(name, 0.5e-12, 20e-12 if name[0] == "A" else 12e-12, 16, 100)
        for name in capacitor_names(4)
    ]
    netlist = PiNetwork(ring_tuner().inductance_h, 100, parts).netlist
    f_hz = np.array([700, 719, 720, 749, 800, 850, 900]) * 1e6
    table = settings_table(netlist, ring, f_hz, Goal())

    assert table.missed_hz == [(700e6, 719e6)]
    assert table.covered_share == pytest.approx((900 - 719.5) / 200)
    # Only side U's capacitors need more than they have: 14.1 pF to ground at 700 MHz.
    ends = table.out_of_range()
    assert {(name[0], end) for name, end in ends} == {("U", "high")}
    assert ends["U1", "high"].tolist() == [700e6, 719e6]


def test_giving_up_the_exact_match_buys_gain(ring):
    table = settings_table(ring_tuner(bits=16).netlist, ring, 800e6, Goal(best_gain=True))

    assert table.covered.all()
    # The solver stops 3% inside the limit, which costs a hundredth of a decibel.
    assert extremes_db(table.tuned)[0, 0] == pytest.approx(-2.74, abs=0.02)


@pytest.mark.parametrize("reciprocal", [True, False])
def test_any_setting_agrees_with_chain_matrices(reciprocal):
    rng, tuner, f_hz = np.random.default_rng(3), ring_tuner(), BAND_HZ[::50]
    antenna = make_network(f_hz, passive_s(rng, len(f_hz), 4, reciprocal=reciprocal, largest=0.9))
    codes, truth = rng.integers(256, size=(len(f_hz), 20)), TrueTuner(tuner, 0, errors=0)

    found = performance(tuner.netlist, codes, antenna)

    for point, s in enumerate(antenna.s):
        state = tuner.netlist.controls.settings(codes[point]), f_hz[point], s
        assert found.worst_db[point] == pytest.approx(truth.worst_db(*state), abs=1e-6)
        assert extremes_db(found)[:, point] == pytest.approx(truth.gains_db(*state), abs=1e-6)


def test_curves_are_the_power_gains_of_the_tuner_built_apart():
    f_hz, omega = np.array([1e8]), 2e8 * np.pi
    parts = [CodedCapacitor(name, 1e-12, 99e-12, 8, 80) for name in capacitor_names(2)]
    windings_h = np.array([[50e-9, 9e-9], [9e-9, 40e-9]])
    antenna = make_network(f_hz, [[[0.3 + 0.4j, 0.2j], [0.2j, -0.5]]])
    table = settings_table(PiNetwork(windings_h, 60, parts).netlist, antenna, f_hz, Goal())
    values_f = np.array([p.nominal(code) for p, code in zip(parts, table.codes[0], strict=True)])
    a, u = (
        omega * (1j + 1 / 80) * np.array([[one + both, -both], [-both, two + both]])
        for one, two, both in values_f.reshape(2, 3)
    )
    series = np.linalg.inv(omega * windings_h * (1j + np.eye(2) / 60))
    y = 50 * np.block([[series + u, -series], [-series, series + a]])
    device = make_network(f_hz, [(np.eye(4) - y) @ np.linalg.inv(np.eye(4) + y)])

    expected = power_gains(device, 50, antenna)

    for kind in ("transducer", "insertion"):
        for way in ("forward", "reverse"):
            gain = getattr(getattr(expected, kind), way)
            curves = {"min": gain.min, "max": gain.max, "port1": gain.for_currents([1, 0])}
            for name, curve in curves.items():
                assert table.tuned.gains[kind][way][name] == pytest.approx(curve, rel=1e-7)


@pytest.mark.parametrize(("own", "expected"), [(3, 21), (201, 201), (5001, 201)])
def test_default_points_include_the_edges(own, expected):
    antenna = make_network(np.linspace(1e9, 2e9, own), np.zeros((own, 1, 1)))
    f_hz = table_frequencies(antenna, (1e9, 2e9), None)
    assert (f_hz[0], f_hz[-1], len(f_hz)) == (1e9, 2e9, expected)


def test_trials_show_a_tuner_with_no_room_for_errors():
    antenna = make_network([1e8], [[[0.8j]]])
    roomy = size_tuner(antenna, 1e8)
    table = settings_table(roomy.netlist, antenna, 1e8, Goal())
    parts = [
        CodedCapacitor(part.name, 0.999 * part.nominal(code), 1.001 * part.nominal(code), 8, 100)
        for part, code in zip(roomy.capacitors, table.codes[0], strict=True)
    ]
    tight = settings_table(PiNetwork(roomy.inductance_h, 100, parts).netlist, antenna, 1e8, Goal())

    assert table.with_errors.all()
    assert tight.covered.all()
    assert tight.with_errors.mean() < 0.5


def test_tuner_for_other_ports_is_refused():
    with pytest.raises(InputError, match="for 4 antenna port"):
        settings_table(ring_tuner().netlist, make_network([1e9], [[[0.5]]]), 1e9, Goal())
