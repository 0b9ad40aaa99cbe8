import itertools
from dataclasses import replace

import numpy as np
import pytest

from labrf.errors import InputError
from labrf.network.algebra import terminate
from labrf.network.arrays import power_db
from labrf.network.components import thru
from labrf.network.sampling import resample
from labrf.tuning.estimator import Model
from labrf.tuning.nodal import cayley, respond, tuner_s
from labrf.tuning.parts import CodedCapacitor
from labrf.tuning.pi_network import PiNetwork, capacitor_names, closed_form_f
from labrf.tuning.quantizer import nearest_codes
from labrf.tuning.solver import best_codes
from labrf.tuning.tolerances import error_count, error_slopes
from random_networks import passive_s
from tuner_bench import TrueTuner, ring_tuner


def nominal_model(tuner, frequency_hz, antenna_s):
    errors = np.zeros(error_count(tuner.netlist))
    return Model(tuner.netlist, frequency_hz, errors, cayley(antenna_s), noise=0.0)


def test_channels_run_antenna_side_first_and_grounds_before_pairs():
    assert capacitor_names(1) == ("A1", "U1")
    assert " ".join(capacitor_names(3)) == "A1 A2 A3 A1_2 A1_3 A2_3 U1 U2 U3 U1_2 U1_3 U2_3"


def test_capacitor_is_linear_in_its_code():
    part = CodedCapacitor("A1", 1e-12, 32e-12, 5, 100)
    assert [1e12 * part.capacitance_f(code) for code in (0, 9, 31)] == pytest.approx([1, 10, 32])


@pytest.mark.parametrize("code", [-1, 32, 1.5])
def test_capacitor_refuses_a_code_that_it_lacks(code):
    with pytest.raises(InputError, match="0 to 31"):
        CodedCapacitor("A1", 1e-12, 32e-12, 5, 100).capacitance_f(code)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"name": ""}, "no name"),
        ({"min_f": -1e-12}, "minimum of 0"),
        ({"max_f": 1e-13}, "larger maximum"),
        ({"max_f": np.nan}, "larger maximum"),
        ({"bits": 0}, "bits"),
        ({"bits": 99}, "bits"),
        ({"q": 0}, "Q of 0"),
    ],
)
def test_impossible_capacitor_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        replace(ring_tuner().capacitors[0], **change)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"inductance_h": [[1e-9, 0], [0]]}, "square"),
        ({"inductance_h": np.triu(np.ones((4, 4)))}, "not symmetric"),
        ({"inductance_h": 2 - np.eye(4)}, "positive definite"),
        ({"inductance_h": [[1e-9]]}, "needs the capacitors A1, U1"),
        ({"winding_q": -1}, "windings"),
    ],
)
def test_impossible_network_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        replace(ring_tuner(), **change)


@pytest.mark.parametrize("seed", range(3))
def test_nodal_analysis_agrees_with_chain_matrices_on_a_non_reciprocal_antenna(seed):
    rng, tuner = np.random.default_rng(seed), ring_tuner()
    antenna_s, codes = passive_s(rng, 1, 4)[0], rng.integers(256, size=20)
    truth, state = TrueTuner(tuner, 0, errors=0), (tuner.netlist.settings(codes), 8e8, antenna_s)

    response = nominal_model(tuner, 8e8, antenna_s).respond(codes)
    alone = tuner_s(tuner.netlist.wiring, tuner.netlist.values(codes), 8e8)

    np.testing.assert_allclose(response.s, truth.s(*state), atol=1e-7)
    np.testing.assert_allclose(terminate(alone, antenna_s), truth.s(*state), atol=1e-12)
    np.testing.assert_allclose(power_db(response.gains()[[0, -1]]), truth.gains_db(*state), 1e-6)


def test_tuner_is_a_thru_at_0_hz():
    netlist = ring_tuner().netlist
    s = tuner_s(netlist.wiring, netlist.values(np.full(20, 99)), np.zeros(1))
    np.testing.assert_allclose(s, thru(1, 4), atol=1e-14)


def test_slopes_agree_with_finite_differences():
    rng, tuner, step = np.random.default_rng(1), ring_tuner(), 1e-6
    model = nominal_model(tuner, 8e8, passive_s(rng, 1, 4)[0])
    model = replace(model, errors=rng.normal(size=74))
    codes = rng.integers(256, size=20)

    def difference(field, direction):
        value = getattr(model, field)
        up, down = (replace(model, **{field: value + d * direction}) for d in (step, -step))
        return (up.respond(codes).s - down.respond(codes).s) / (2 * step)

    response = model.respond(codes)
    np.testing.assert_allclose(
        error_slopes(response, tuner.netlist.values(codes), tuner.netlist.span_f),
        [difference("errors", unit) for unit in np.eye(74)],
        atol=1e-8,
    )
    np.testing.assert_allclose(
        response.per_antenna_y(),
        [difference("antenna_y", unit.reshape(4, 4)) for unit in np.eye(16)],
        atol=1e-8,
    )


def test_closed_form_matches_exactly_without_losses(paper_ring_s):
    netlist, antenna_y = ring_tuner(q=1e12).netlist, cayley(paper_ring_s)
    capacitance_f = closed_form_f(netlist.inductance_h, 8e8, antenna_y, np.inf)
    values = replace(netlist.values(np.zeros(20)), capacitance_f=capacitance_f)
    assert np.abs(respond(netlist.wiring, values, 8e8, antenna_y).s).max() < 1e-9


def full_match(tuner, ring, frequency_hz):
    model = nominal_model(tuner, frequency_hz, resample(ring, frequency_hz).s[0])
    return model.respond(best_codes(tuner, model, tuner.netlist.max_codes // 2))


def test_full_match_of_the_ring_has_the_reference_capacitances(ring):
    def side(ground, neighbours, opposite):
        return [ground] * 4 + [neighbours, opposite, neighbours, neighbours, opposite, neighbours]

    found_pf = 1e12 * full_match(ring_tuner(bits=20), ring, 8e8).values.capacitance_f
    assert found_pf == pytest.approx(side(14.19, 3.74, 10.33) + side(9.04, 8.22, 3.51), abs=0.006)


@pytest.mark.parametrize(
    ("frequency_hz", "q", "gains_db"),
    [
        (8e8, 100, (-2.98, -0.23)),
        (8e8, 200, (-1.51, -0.12)),
        (7e8, 100, (-9.27, -0.33)),
        (9e8, 100, (-1.58, -0.33)),
    ],
)
def test_full_match_of_the_ring_has_the_reference_gains(ring, frequency_hz, q, gains_db):
    response = full_match(ring_tuner(bits=20, q=q), ring, frequency_hz)
    assert np.abs(response.s).max() < 1e-4
    assert power_db(response.gains()[[0, -1]]) == pytest.approx(gains_db, abs=0.006)


@pytest.mark.parametrize("seed", range(10))
def test_one_port_solution_is_the_best_of_all_states(seed):
    parts = tuple(CodedCapacitor(name, 0.5e-12, 5e-12, 5, 100) for name in capacitor_names(1))
    tuner = PiNetwork([[3.3e-9]], 100, parts)
    z_ohm = 86.6 + 49.6j + np.random.default_rng(seed).uniform(-1, 1, 2) @ [20, 40j]
    model = nominal_model(tuner, 2.4e9, np.array([[(z_ohm - 50) / (z_ohm + 50)]]))
    states = np.array(list(itertools.product(range(32), repeat=2)))

    best = states[np.argmin(np.abs(model.respond(states).s))]

    assert best_codes(tuner, model, np.array([16, 16])).tolist() == best.tolist()


@pytest.mark.parametrize("seed", range(10))
def test_quantizer_finds_what_an_exhaustive_search_finds(seed):
    rng = np.random.default_rng(seed)
    jacobian, near = rng.normal(size=(6, 4)), rng.uniform(0, 7, size=4)
    states = np.array(list(itertools.product(range(8), repeat=4)))

    found = nearest_codes(np.zeros(6), jacobian, near, np.full(4, 7))

    best = states[np.argmin(np.linalg.norm((states - near) @ jacobian.T, axis=1))]
    assert found[0].tolist() == best.tolist()
    assert 0 <= found.min() <= found.max() <= 7
