import warnings

import numpy as np
import pytest

from labrf.analysis.q.antenna import antenna_q, q_at
from labrf.analysis.q.bandwidth import bode_fano_factor
from labrf.errors import InputError, LabrfWarning, NotPassiveError
from labrf.network.algebra import make_network

SWEEP_HZ = np.linspace(0.8e9, 1.2e9, 201)


def series_rlc(resistance, q, resonance_hz=1e9):
    return lambda f: resistance * (1 + 1j * q * (f / resonance_hz - resonance_hz / f))


def three_resonances(f):
    branches = (30, 40, 0.9e9), (60, 80, 1.02e9), (20, 25, 1.13e9)
    return 1 / sum(1 / series_rlc(*branch)(f) for branch in branches)


def behind_cable(f):
    s = reflection(three_resonances(f)) * np.exp(-4j * np.pi * f * 10e-9 - 0.02 * np.sqrt(f / 1e9))
    return 50 * (1 + s) / (1 - s)


def reflection(z):
    return (z - 50) / (z + 50)


def one_port(f, s):
    return make_network(f, np.asarray(s)[:, None, None])


def antenna(impedance, f=SWEEP_HZ):
    return one_port(f, reflection(impedance(f)))


def noise(rng, count):
    return 10 ** (-54 / 20) * (rng.normal(size=count) + 1j * rng.normal(size=count)) / 2**0.5


def exact_q(impedance, f):
    z, step = impedance(f), 1e-7 * f
    slope = (impedance(f + step) - impedance(f - step)) / (2 * step)
    return f * np.abs(slope + 1j * np.abs(z.imag) / f) / (2 * z.real)


@pytest.mark.parametrize("seed", range(18))
def test_noisy_series_rlc_is_within_two_percent_everywhere(seed):
    rng = np.random.default_rng(seed)
    q, resistance = np.exp(rng.uniform(np.log([5, 5]), np.log([300, 200])))
    half_span = rng.choice([1 / q, 0.1, 0.5])
    f = 1e9 * np.linspace(1 - half_span, 1 + half_span, rng.choice([101, 401, 2001]))
    f0 = 1e9 * (1 + half_span * rng.uniform(-0.5, 0.5))
    s = reflection(series_rlc(resistance, q, f0)(f)) + noise(rng, len(f))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*exceeds 1", LabrfWarning)
        found = antenna_q(one_port(f, s))
    assert found.q_z == pytest.approx(q * np.maximum(f / f0, f0 / f), rel=0.02)


@pytest.mark.parametrize("impedance", [series_rlc(10, 100), three_resonances, behind_cable])
@pytest.mark.parametrize("even", [True, False])
def test_clean_data_is_exact_to_the_ends(impedance, even):
    f = SWEEP_HZ if even else np.sort(np.random.default_rng(0).uniform(0.8e9, 1.2e9, 201))
    assert antenna_q(antenna(impedance, f)).q_z == pytest.approx(exact_q(impedance, f), rel=1e-5)


def test_a_long_sweep_is_thinned_without_harm():
    f = np.linspace(0.8e9, 1.2e9, 20_001)
    found = antenna_q(antenna(three_resonances, f)).q_z
    assert np.allclose(found, exact_q(three_resonances, f), rtol=1e-6)


def test_the_stated_uncertainty_matches_the_scatter():
    rng, clean = np.random.default_rng(1), reflection(three_resonances(SWEEP_HZ))
    curves = [antenna_q(one_port(SWEEP_HZ, clean + noise(rng, 201))) for _ in range(10)]
    errors = [(c.q_z - exact_q(three_resonances, SWEEP_HZ)) / c.q_z_uncertainty for c in curves]
    assert np.std(errors) == pytest.approx(1, abs=0.25)


def test_one_stray_sample_makes_no_spike():
    s = reflection(three_resonances(SWEEP_HZ)) + noise(np.random.default_rng(2), 201)
    s[47] += 0.02
    found = antenna_q(one_port(SWEEP_HZ, s)).q_z
    assert found == pytest.approx(exact_q(three_resonances, SWEEP_HZ), rel=0.1)


@pytest.mark.parametrize("vswr", [1.5, 2, 5.828])
@pytest.mark.parametrize("at_hz", [1e9, 0.9503e9, 1.0707e9])
def test_bandwidth_of_a_tuned_series_rlc_is_exactly_as_predicted(vswr, at_hz):
    point = q_at(antenna(series_rlc(12, 30)), at_hz, vswr=vswr)
    q = 30 * max(at_hz / 1e9, 1e9 / at_hz)
    assert point.q_z == pytest.approx(q, rel=1e-8)
    assert point.predicted_bandwidth == pytest.approx((vswr - 1) / vswr**0.5 / q, rel=1e-8)
    assert point.actual_bandwidth == pytest.approx(point.predicted_bandwidth, rel=1e-6)
    assert point.bode_fano_bandwidth == pytest.approx(np.pi / q / np.log((vswr + 1) / (vswr - 1)))


@pytest.mark.parametrize(("alpha_db", "factor"), [(-3.0103, 4.5324), (-6, 3.9262), (-10, 4.0931)])
def test_bode_fano_factor(alpha_db, factor):
    edge = 10 ** (alpha_db / 20)
    assert round(bode_fano_factor((1 + edge) / (1 - edge)), 4) == factor


@pytest.mark.parametrize("kind", ["series", "parallel"])
def test_the_circuit_is_recovered_at_the_best_match(kind):
    z = series_rlc(1, 20)
    rlc = q_at(antenna(lambda f: 70 * (z(f) if kind == "series" else 1 / z(f)))).rlc
    reactance, omega = 70 * 20 if kind == "series" else 70 / 20, 2e9 * np.pi
    assert rlc.kind == kind
    found = rlc.resistance_ohm, rlc.inductance_h * omega, 1 / (rlc.capacitance_f * omega), rlc.q
    assert found == pytest.approx((70, reactance, reactance, 20))


def test_only_the_generalized_q_counts_the_slope_of_resistance():
    network = antenna(lambda f: series_rlc(50, 20)(f) + 50 * ((f / 1e9) ** 4 - 1))
    rlc = q_at(network, 1e9).rlc
    assert (rlc.q, rlc.q_generalized) == pytest.approx((20, np.hypot(20, 2)))


def test_close_resonances_are_warned_of():
    def double_tuned(f):
        return 1 / (1 / series_rlc(50, 30)(f) + 0.5j * (f / 1e9 - 1e9 / f))

    with pytest.warns(LabrfWarning, match="too close"):
        point = q_at(antenna(double_tuned), 1e9)
    assert point.q_z == pytest.approx(5)
    assert point.actual_bandwidth < point.predicted_bandwidth / 2


def test_a_band_that_runs_off_the_sweep_has_no_width():
    with pytest.warns(LabrfWarning, match="runs off"):
        point = q_at(antenna(series_rlc(50, 10)), 1.19e9)
    assert np.isnan(point.actual_bandwidth)
    assert point.q_z == pytest.approx(11.9)


def test_gain_is_refused_where_asked_and_warned_of_elsewhere():
    network = antenna(series_rlc(50, 30))
    network.s[:20] *= 1.1
    for ask in ({"frequency_hz": 0.81e9}, {"bands_hz": [(0.8e9, 1e9)]}):
        with pytest.raises(NotPassiveError, match=r"MHz.*calibration"):
            q_at(network, **ask)
    with pytest.warns(LabrfWarning, match="not passive at 20 points, 800 MHz to 838 MHz"):
        assert q_at(network, 1e9).q_z == pytest.approx(30)


def test_dc_has_no_q():
    f = np.linspace(0, 2e9, 101)
    with pytest.warns(LabrfWarning, match="DC"):
        found = antenna_q(one_port(f, [1, *reflection(series_rlc(50, 5)(f[1:]))]))
    assert np.isnan(found.q_z[0])
    assert found.q_z[50] == pytest.approx(5)


@pytest.mark.parametrize("points", [2, 3, 5])
def test_few_points_give_q_with_a_warning(points):
    with pytest.warns(LabrfWarning, match="too few"):
        found = antenna_q(antenna(series_rlc(20, 30), np.linspace(1e9, 1.02e9, points)))
    assert found.q_z[0] == pytest.approx(30)


def test_a_lossless_load_has_no_q_and_a_resistor_has_zero():
    with pytest.warns(LabrfWarning, match="no loss"):
        assert np.isnan(antenna_q(antenna(lambda f: 1j * f / 1e7)).q_z).all()
    with pytest.warns(LabrfWarning, match="predicts no bandwidth"):
        assert q_at(antenna(lambda f: 75 + 0 * f)).q_z == 0


@pytest.mark.parametrize("ask", [{"vswr": 1}, {"vswr": np.nan}, {"port": 2}, {"frequency_hz": 2e9}])
def test_impossible_requests_are_refused(ask):
    with pytest.raises(InputError):
        q_at(antenna(series_rlc(50, 30)), **ask)
