"""Convex matching from samples to a circuit, always judged by cascading it with the data."""

import warnings

import numpy as np
import pytest

from convex_loads import TABLE, load_a, reflection, sampled, table_problem
from labrf import matching_limit, read_network
from labrf.errors import InputError, LabrfWarning
from labrf.matching.convex.design import convex_match
from labrf.matching.problem import Problem
from labrf.network.algebra import make_network

GIGAHERTZ = 2e9 * np.pi
# The whole table, from both kinds of sweep, is checked by benchmarks/convex_tables.py.
ENTRIES = [("RC", n, n % 2) for n in range(1, 7)] + [("RLC", 2, 0), ("RLC", 6, 1), ("RLC", 12, 0)]
ENTRIES += [("A", 4, 0), ("B", 6, 1), ("C", 2, 0), ("D", 4, 1), ("E", 2, 0), ("F", 2, 1)]


def reached_db(problem, match):
    return problem.performance(match.circuit, problem.designed_for).worst_db


def kinds(match):
    return [part.kind for part in match.circuit.elements]


@pytest.mark.parametrize(("name", "degree", "wide"), ENTRIES)
def test_circuit_and_bound_meet_the_reference_values(name, degree, wide):
    problem, (bounds_db, limit_db) = table_problem(name, wide), TABLE[name]

    match = convex_match(problem, degree, zeros_at_dc=degree // 2 if name == "RLC" else None)

    assert match.bound_db == pytest.approx(bounds_db[degree], abs=0.005)
    assert match.model_limit_db == pytest.approx(limit_db, abs=0.005)
    assert reached_db(problem, match) == pytest.approx(bounds_db[degree], abs=0.03)
    assert 0 <= match.gap_db < 1e-3
    assert match.circuit.is_ladder
    assert all(part.value > 0 for part in match.circuit.elements)


@pytest.mark.parametrize("source_ohm", [50, 20, 75])
def test_norton_transformation_absorbs_the_transformer_for_any_source(source_ohm):
    problem = table_problem("A", wide=False, source_ohm=source_ohm)

    match = convex_match(problem, 4, zeros_at_dc=3)

    assert match.network_degree == 5
    assert len(kinds(match)) == 6
    assert set(kinds(match)) == {"L", "C"}
    assert reached_db(problem, match) == pytest.approx(-15.293, abs=0.01)


@pytest.mark.parametrize("zeros", [[1.2j], [1.2j, 1.2j], [0.5], [0.1 + 1.2j]])
def test_network_with_chosen_zeros_is_lossless_and_meets_its_bound(zeros):
    problem = table_problem("A", wide=False)

    match = convex_match(
        problem, 4, zeros_at_dc=0, transmission_zeros_rad_s=np.multiply(zeros, GIGAHERTZ)
    )

    s = match.circuit.network([0.95e9, 1.2e9]).s
    assert reached_db(problem, match) == pytest.approx(match.bound_db, abs=0.03)
    assert s[0].conj().T @ s[0] == pytest.approx(np.eye(2), abs=1e-6)
    assert all(part.value > 0 for part in match.circuit.elements)
    assert (abs(s[1, 1, 0]) < 1e-6) == (zeros[0] == 1.2j)


def test_load_with_a_trap_agrees_with_the_limit_from_the_data():
    def trapped(s):
        x = s / GIGAHERTZ
        return reflection(30 + 150 * (x + 1 / x) + 40 / (x / 1.5 + 1.5 / x))

    problem = sampled(trapped, [(850, 1100)], wide=True)

    match = convex_match(problem, 2)

    limit_db = matching_limit(problem.load, problem.bands).limit_db
    assert match.model_order == 4
    assert match.model_limit_db == pytest.approx(limit_db, abs=0.05)
    assert reached_db(problem, match) == pytest.approx(match.bound_db, abs=0.03)


@pytest.mark.parametrize("seed", range(4))
def test_random_loads_meet_their_bound_and_never_beat_the_limit(seed):
    rng = np.random.default_rng(seed)
    ohm, q, farad = rng.uniform([15, 4, 0.2e-12], [120, 15, 3e-12])

    def load(s):
        return reflection(1 / (s * farad + 1 / (ohm + ohm * q * (s / GIGAHERTZ + GIGAHERTZ / s))))

    problem = sampled(load, [(rng.uniform(850, 950), rng.uniform(1050, 1150))], wide=seed % 2)

    match = convex_match(problem, 1 + seed)

    assert match.model_order == 3
    assert reached_db(problem, match) == pytest.approx(match.bound_db, abs=0.03)
    assert reached_db(problem, match) > matching_limit(problem.load, problem.bands).limit_db


def test_measured_antenna_gets_a_circuit_near_its_bound(public_data):
    load = read_network(public_data / "antennas" / "hf_loop_20m_nanovna.s1p")
    problem = Problem.of(load, (13.95e6, 14.04e6))

    with pytest.warns(LabrfWarning, match="on the data"):
        match = convex_match(problem, 2)

    assert match.bound_db < reached_db(problem, match) < match.bound_db + 1
    assert match.bound_db > matching_limit(load, problem.bands).limit_db


def test_rough_model_is_admitted_in_a_warning():
    with pytest.warns(LabrfWarning, match="on the data"):
        match = convex_match(table_problem("E", wide=True), 2, zeros_at_dc=2, model_order=4)

    assert match.model_order == 4
    assert match.model_error > 1e-3


def test_open_gap_gives_no_bound(monkeypatch):
    monkeypatch.setattr("labrf.matching.convex.solver._MOST_ROUNDS", 2)
    problem = table_problem("B", wide=False)

    with warnings.catch_warnings(record=True) as given:
        warnings.simplefilter("always")
        match = convex_match(problem, 4, zeros_at_dc=2)

    assert np.isnan(match.bound_db)
    assert "gap stayed open" in str(given[0].message)
    assert -7.038 < reached_db(problem, match) < 0


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"degree": 0}, "degree from 1 to 12"),
        ({"degree": 13}, "degree from 1 to 12"),
        ({"zeros_at_dc": 3}, "0 to 2 zeros"),
        ({"model_order": 0}, "model order"),
        ({"transmission_zeros_rad_s": [0.95j * GIGAHERTZ]}, "block the band"),
        ({"transmission_zeros_rad_s": [2j * GIGAHERTZ, GIGAHERTZ]}, "need degree 3"),
        ({"transmission_zeros_rad_s": [1.2j]}, "rad/s"),
        ({"transmission_zeros_rad_s": [np.nan]}, "rad/s"),
    ],
)
def test_bad_options_are_refused(options, reason):
    with pytest.raises(InputError, match=reason):
        convex_match(table_problem("A", wide=False), **{"degree": 2, **options})


def test_problems_outside_the_method_are_refused():
    load = table_problem("A", wide=False).load
    two_port = make_network(load.f, np.zeros((len(load.f), 2, 2)))
    for problem, reason in [
        (sampled(load_a, [(900, 1000)], False, source_ohm=50 + 5j), "real source"),
        (sampled(lambda s: 0 * s + 0.2, [(900, 1000)], False), "plain resistance"),
        (sampled(lambda s: reflection(s * 1e-9), [(900, 1000)], False), "no power"),
        (Problem(load, ((950e6, 950e6),)), "wide"),
        (Problem.of(two_port, (900e6, 1000e6)), "one port"),
    ]:
        with pytest.raises(InputError, match=reason):
            convex_match(problem, 2)
