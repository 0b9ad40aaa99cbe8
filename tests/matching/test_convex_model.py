"""The load's model, and its Pick matrix."""

import numpy as np
import pytest

from convex_loads import table_problem
from labrf import matching_limit
from labrf.matching.convex.load import darlington
from labrf.matching.convex.modelling import load_models
from labrf.matching.convex.pick import Pick
from labrf.network.algebra import make_network

NONE = np.array([], dtype=complex)


def structure(problem):
    """The order, and the numbers of transmission zeros at 0 and at infinity."""
    load = next(load_models(problem, None))
    return load.order, int(np.sum(load.r.roots == 0)), load.order - len(load.r.roots)


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize(
    ("name", "expected"), [("B", (1, 0, 1)), ("C", (5, 1, 2)), ("D", (2, 2, 0)), ("E", (6, 1, 1))]
)
def test_structure_of_a_circuit_is_found(name, expected, wide):
    assert structure(table_problem(name, wide)) == expected


def test_structure_survives_rounding_and_noise():
    noise = np.random.default_rng(1).normal(size=(401, 2)) @ [1e-3, 1e-3j]

    assert structure(table_problem("C", False, change=lambda s11: s11.round(6))) == (5, 1, 2)
    assert structure(table_problem("A", False, change=lambda s11: s11 + noise)) == (2, 1, 1)


def test_pick_matrix_of_a_parallel_rc_is_bode_and_fanos_integral():
    # S11 = -s / (1 + s) is 1 ohm across 2 F, for which ∫ ln(1 / |S|) dω is at most π / 2.
    pick = Pick(darlington(np.array([0, -1.0]), np.array([1.0, 0])), np.array([[0.5, 2]]), NONE)

    assert pick.limit_db() == pytest.approx(20 * np.log10(np.exp(-np.pi / 2 / 1.5)), abs=1e-6)


@pytest.mark.parametrize(
    "zeros",
    [[0, 0, 0], [0.7, 0.7], [1 + 1j, 1 - 1j, 0], [2j, -2j], [2j, -2j, 2j, -2j], [0.3j, -0.3j, 2]],
)
def test_limit_for_zeros_anywhere_is_that_of_the_data_alone(zeros):
    r = np.polynomial.polynomial.polyfromroots(zeros).real
    r = np.pad(r / abs(np.polyval(r[::-1], 1j)), (0, 5 - len(r)))
    load = darlington(np.array([2.0, 0.5, 3, 0.2, 1.5]), r)
    omega = np.linspace(0.7, 1.3, 601)
    data = make_network(omega, load.reflection(omega)[:, None, None])

    limit_db = Pick(load, np.array([[0.8, 1.2]]), NONE).limit_db()

    assert limit_db == pytest.approx(matching_limit(data, (0.8, 1.2)).limit_db, abs=0.05)
