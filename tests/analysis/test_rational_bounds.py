"""Nie and Hochwald's formulas, against the paper's tables and closed forms."""

import numpy as np
import pytest

from labrf.analysis.rational import bounds
from labrf.analysis.rational.delay import behind_lines, joined_by_line, pade_delay
from labrf.analysis.rational.feeding import power_loss_ratio
from labrf.analysis.rational.fitting import fit_passive
from labrf.analysis.rational.model import (
    RationalModel,
    is_passive,
    model_from_residues,
    reflective_points,
)
from labrf.errors import InputError
from labrf.network.algebra import make_network, renormalize, terminate

bound = bounds.bound_from_poles_and_zeros


def with_conjugates(*roots):
    return [*roots, *(root.conjugate() for root in roots if root.imag)]


def test_coupled_rc_loads_of_the_paper():
    assert bound([-8e8, -4.44e8], [0, 0], 3, sources=2) == pytest.approx(9.770e8, abs=5e4)


def test_table_2a():
    poles = [-0.671, -0.05 + 3.37j, 13.3j, -0.435, -0.16 + 1.25j, -0.02 + 6.81j]
    zeros = [0, 3.38j, 13.3j, 0, 1.32j, 6.81j]
    poles, zeros = (1e9 * np.array(with_conjugates(*roots)) for roots in (poles, zeros))
    assert bound(poles, zeros, 3, sources=2) == pytest.approx(1.230e9, abs=5e5)


def test_table_3_and_its_nearly_cancelling_pair():
    poles = [
        -0.0154,
        -0.774,
        -0.43 + 1.37j,
        -0.15 + 1.6j,
        -0.08 + 1.69j,
        -0.75 + 2.4j,
        -0.4 + 3.14j,
    ]
    zeros = [0.0164, 3.67, -0.23 + 2.23j, -0.22 + 1.69j, 0.04 + 1.7j, 2.65 + 3.46j, 0.03 + 1.63j]
    poles, zeros = (1e10 * np.array(with_conjugates(*roots)) for roots in (poles, zeros))
    whole = bound(poles, zeros, 1, sources=4)
    assert whole == pytest.approx(2.277e-10, abs=5e-14)
    assert bound(poles[:1], zeros[:1], 1, sources=4) / whole == pytest.approx(0.68, abs=0.005)


def test_bode_result():
    rc = 50 * 10e-12
    assert bound([-2 / rc], [0], 3) == pytest.approx(np.pi / rc)


def test_bound_2_is_met_by_a_load_with_no_zero_on_the_left():
    model = model_from_residues([-2.0], [0.9], -0.3)
    (s0,) = reflective_points(model)
    frequency_hz = np.geomspace(1e-6, 1e6, 20_001)
    achieved = bounds.achieved_integral(frequency_hz, abs(model.s(frequency_hz)[:, 0, 0]), 2, s0)
    assert achieved == pytest.approx(bound(model.poles, model.zeros, 2, 1, s0), rel=1e-5)


def test_bound_1_is_met_at_a_lossless_frequency_other_than_zero():
    # S = 1 at ω = 1: a parallel tank in series with a third of the reference.
    def s(omega):
        z = 1 / 3 + 1j * omega / (1 - omega**2)
        return (z - 1) / (z + 1)

    halves = [1 - np.geomspace(1, 1e-6, 20_001), 1 + np.geomspace(1e-6, 1e6, 20_001)]
    achieved = sum(bounds.achieved_integral(w / (2 * np.pi), abs(s(w)), 1, 1j) for w in halves)
    assert achieved == pytest.approx(
        bound(np.roots([4, 3, 4]), np.roots([2, -3, 2]), 1, 1, 1j), 1e-4
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([-1], [0], 4), "no Bound 4"),
        (([1], [0], 3), "right half-plane"),
        (([-1 + 1j], [0], 3), "conjugate"),
        (([-1, -2], [0], 3), "as many zeros"),
        (([-1], [0], 1), "at a pole or a zero"),
        (([-1], [0], 2), "needs the s0"),
        (([-1], [0], 3, 0), "one source"),
    ],
)
def test_impossible_poles_and_zeros_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        bound(*arguments)


def test_residues_count_by_their_rank():
    model = model_from_residues([-1, -1 + 5j], [np.eye(3), np.full((3, 3), 1 + 2j)], -np.eye(3))
    expected = np.eye(3) / (1 + 2j) + (1 + 2j) / (1 - 3j) + (1 - 2j) / (1 + 7j) - np.eye(3)
    assert model.order == 3 + 2
    np.testing.assert_allclose(model.at(2j)[0], expected)


@pytest.mark.parametrize(("peak", "passive"), [(0.999, True), (1.001, False)])
def test_passivity_is_judged_between_any_samples(peak, passive):
    spike = model_from_residues([-1e3 + 1.2345e9j], [(peak - 0.5) * 1e3], 0.5)
    assert is_passive(spike) is passive


def test_the_fraction_printed_in_the_paper_is_that_of_one_nanosecond():
    np.testing.assert_allclose(np.poly(pade_delay(1e-9).poles), [1, 2e10, 1.8e20, 8.4e29, 1.68e39])


@pytest.mark.parametrize("inverted", [False, True])
def test_feed_lines_delay_a_load_and_leave_its_bound(inverted):
    load = RationalModel(*np.array([-2.0, 2, 1, -1]).reshape(4, 1, 1), 1e9, inverted)
    frequency_hz, kind = np.linspace(0, 3e8, 7), 1 if inverted else 3
    fed = behind_lines(load, 0.3e-9)
    expected = load.s(frequency_hz)[:, 0, 0] * np.exp(-4j * np.pi * frequency_hz * 0.3e-9)
    np.testing.assert_allclose(fed.s(frequency_hz)[:, 0, 0], expected, atol=1e-8)
    assert bound(fed.poles, fed.zeros, kind) == pytest.approx(
        bound(load.poles, load.zeros, kind), rel=1e-6, abs=0
    )


def test_a_delay_inside_a_load_gives_one_bound_by_pade_and_by_fitting():
    # Two loads of 50 ohm and 50 pF, each joined through 40 pF to one end of a line.
    capacitance = np.kron([[90, -40], [-40, 40]], np.eye(2))
    rates = np.linalg.inv(50e-3 * capacitance)
    core = RationalModel(-rates * [2, 2, 1, 1], 2 * rates, np.eye(4), -np.eye(4), 1e9)
    frequency_hz = np.linspace(1e8, 4e8, 101)
    line = np.exp(-2j * np.pi * frequency_hz * 0.5e-9)[:, None, None] * np.eye(2)[::-1]
    exact = terminate(core.s(frequency_hz), line)

    models = joined_by_line(core, 0.5e-9), fit_passive(frequency_hz, exact, 6, "infinity")

    for model in models:
        assert np.abs(model.s(frequency_hz) - exact).max() < 1e-4
    by_pade, by_fit = (bound(model.poles, model.zeros, 3, 2) for model in models)
    assert by_fit == pytest.approx(by_pade, rel=0.02)


def random_contraction(rng, count, size, largest):
    s = rng.normal(size=(count, size, size)) + 1j * rng.normal(size=(count, size, size))
    return s / np.linalg.norm(s, 2, axis=(1, 2), keepdims=True) * largest


@pytest.mark.parametrize("ports", [1, 2, 3])
def test_rho_covers_the_change_that_a_small_error_makes(ports):
    rng, grid_hz = np.random.default_rng(ports), np.arange(1.0, 2001)
    matching = make_network(grid_hz, np.linalg.qr(random_contraction(rng, 2000, 2 * ports, 1))[0])
    load, error = (random_contraction(rng, 2000, ports, size) for size in (0.8, 1e-7))
    true, modelled = (
        power_loss_ratio(matching, make_network(grid_hz, s)) ** 2 for s in (load, load + error)
    )
    used = (modelled - true) / (1 - true) / (1e-7 * bounds.error_sensitivity(load))
    assert (0.95 if ports == 1 else 0.01) < used.max() <= 1


def test_fit_penalty_of_a_constant_error():
    s = np.full((2, 1, 1), 0.6 + 0j)
    expected = 2 * np.pi * 1e6 * np.log(1 + 24 * 2 * 0.01 / 0.64) / 2
    assert bounds.fit_penalty([1e6, 2e6], s, s + 0.01, 3) == pytest.approx(expected)


def test_power_lost_in_an_attenuator_counts_whatever_the_references():
    pad = make_network([1e6], [[[0, 0.5], [0.5, 0]]])
    load = make_network([1e6], [[[0.6]]])
    r = power_loss_ratio(renormalize(pad, [50, 10]), renormalize(load, 75))
    assert r**2 == pytest.approx([1 - 0.25 * 0.64])
    with pytest.raises(InputError, match="cannot feed"):
        power_loss_ratio(pad, pad)
