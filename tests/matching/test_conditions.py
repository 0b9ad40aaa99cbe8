import numpy as np
import pytest
from scipy.optimize import brentq

from dipole_arrays import CENTRE_HZ, model, network_of, patterns_of
from labrf.analysis.arrays.arrivals import uniform_3d
from labrf.analysis.arrays.bandwidths import bandwidths
from labrf.analysis.arrays.patterns import reception
from labrf.analysis.arrays.response import FedArray
from labrf.errors import LabrfWarning, NotPassiveError
from labrf.matching.circuit import ladder
from labrf.matching.conditions.circuits import condition_circuit
from labrf.matching.conditions.sections import lumped_sections
from labrf.matching.conditions.terminations import solved_terminations, symmetric_pair_termination
from labrf.matching.problem import Problem
from labrf.network.algebra import make_network


def matched(load, condition, heard=None, **options):
    return FedArray(load, condition_circuit(load, condition, CENTRE_HZ, **options).network, heard)


def test_single_dipole_of_the_paper():
    """The ranges run from NEC-2's figure to the paper's, with 0.5% of bandwidth to spare."""
    array = model(0)
    dipole = network_of(array)
    resonance_hz = brentq(lambda f: array.s([f])[0, 0, 0].imag, 4.6e9, 5.2e9, xtol=1e4)
    assert 4.88e9 <= resonance_hz <= 4.925e9 * 1.005
    assert 0.136 < bandwidths(FedArray(dipole), resonance_hz).efficiency.fraction < 0.154
    assert 0.035 < bandwidths(matched(dipole, "none"), CENTRE_HZ).efficiency.fraction < 0.051
    high_pass, low_pass = sorted(
        bandwidths(FedArray(dipole, ladder(parts).network), CENTRE_HZ).efficiency.fraction
        for parts in lumped_sections(dipole.z[20, 0, 0], 50, CENTRE_HZ)
    )
    assert 0.168 < high_pass < 0.183
    assert bandwidths(matched(dipole, "self"), CENTRE_HZ).efficiency.fraction == pytest.approx(
        low_pass
    )


@pytest.mark.parametrize("spacing", [0.01, 0.1, 0.4])
def test_eq_11_is_the_numerical_solution(spacing):
    pair = network_of(model(0, spacing), [CENTRE_HZ])
    (z11, z12), _ = pair.z[0]
    end = symmetric_pair_termination(z11, z12)
    assert z11 - z12**2 / (z11 + end) == pytest.approx(end.conjugate(), rel=1e-9)
    assert solved_terminations(pair.s[0]) == pytest.approx([end, end], rel=1e-8)


@pytest.mark.parametrize("line_ohm", [None, 50.0])
@pytest.mark.parametrize("condition", ["input", "conjugate"])
def test_no_self_reflection_and_no_correlation_in_a_uniform_field(condition, line_ohm):
    array = model(0, 0.1)
    pair, patterns = network_of(array), patterns_of(array, [CENTRE_HZ], np.arange(0.0, 181, 10))
    fed = matched(pair, condition, reception(pair, patterns, uniform_3d()), line_ohm=line_ohm)
    there = fed.response(CENTRE_HZ)
    assert np.abs(there.reflection[0].diagonal()).max() < 1e-9
    assert abs(there.correlation[0, 0, 1]) < 1e-3
    assert (abs(there.reflection[0, 0, 1]) < 1e-9) == (condition == "conjugate")


@pytest.mark.parametrize("seed", range(8))
def test_conditions_are_exact_for_any_passive_load_and_source(seed):
    random = np.random.default_rng(seed)
    ports, source_ohm = 1 + seed % 4, complex(random.uniform(20, 90), random.uniform(-30, 30))
    # One stub is sure to match only if its line has the impedance of the source.
    line_ohm = source_ohm.real if seed > 3 else None
    source_ohm = line_ohm or source_ohm
    options = {"source_ohm": source_ohm, "line_ohm": line_ohm}
    s = random.normal(size=(ports, ports)) + 1j * random.normal(size=(ports, ports))
    load = make_network([CENTRE_HZ], [0.98 * (s + s.T) / np.linalg.norm(s + s.T, 2)])
    problem = Problem(load, ((CENTRE_HZ, CENTRE_HZ),), source_ohm)
    own, each, whole = (
        condition_circuit(load, name, CENTRE_HZ, **options)
        for name in ("self", "input", "conjugate")
    )
    assert np.abs(problem.performance(whole).reflection).max() < 1e-8
    assert np.abs(problem.performance(each).reflection[0].diagonal()).max() < 1e-8
    z = load.z[0].diagonal()
    uncoupled = make_network([CENTRE_HZ], [np.diag((z - 50) / (z + 50))])
    assert np.abs(problem.performance(own, uncoupled).reflection).max() < 1e-8
    assert all(part.value > 0 for part in (*own.elements, *each.elements, *whole.elements))
    fed = FedArray(load, own.network, source_ohm=source_ohm).response(CENTRE_HZ)
    assert fed.least_efficiency == pytest.approx(problem.performance(own).gain)


@pytest.mark.parametrize(("spacing", "papers"), [(0.1, 0.021), (0.01, 0.002)])
def test_conjugate_match_beats_the_papers_and_is_the_only_one_defined(spacing, papers):
    pair = network_of(model(0, spacing))
    widths = [
        bandwidths(matched(pair, name), CENTRE_HZ).efficiency.fraction
        for name in ("none", "self", "input", "conjugate")
    ]
    assert np.isnan(widths[:3]).all()
    assert widths[3] > papers


def test_asymmetry_that_spoils_the_conjugate_match_is_named():
    with pytest.warns(LabrfWarning, match="not quite reciprocal"):
        matched(make_network([CENTRE_HZ], [[[0.3, 0.4], [0.3, 0.3]]]), "conjugate")


def test_lossless_excitation_cannot_be_matched():
    with pytest.raises(NotPassiveError, match="absorbs no power"):
        matched(make_network([CENTRE_HZ], [[[0.5, -0.5], [-0.5, 0.5]]]), "conjugate")
