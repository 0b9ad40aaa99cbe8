import numpy as np
import pytest
import skrf

from labrf.errors import InputError
from labrf.network.algebra import (
    cascade,
    make_network,
    port_variables,
    renormalize,
    side_by_side,
    terminate,
)
from labrf.network.arrays import right_divide, worst_reflection
from labrf.network.components import skin_loss_line, thru
from labrf.network.sampling import resample
from random_networks import passive_s

F = np.array([1e9, 2e9, 3e9])


@pytest.mark.parametrize("s_def", ["power", "pseudo", "traveling"])
def test_port_variables_give_the_impedance_matrix_of_scikit_rf(s_def):
    s = passive_s(np.random.default_rng(1), 3, 3)
    network = make_network(F, s, [50, 20 + 9j, 75 - 30j], s_def=s_def)
    np.testing.assert_allclose(right_divide(*port_variables(network)), network.z, rtol=1e-10)


def test_a_thru_between_unequal_references_reflects_their_step():
    s = renormalize(make_network(F, thru(3)), [50, 75]).s
    np.testing.assert_allclose(s[0], [[0.2, 0.96**0.5], [0.96**0.5, -0.2]], atol=1e-15)


def test_cascade_and_terminate_agree_with_scikit_rf():
    rng = np.random.default_rng(2)
    a, b, load = (make_network(F, passive_s(rng, 3, 2)) for _ in range(3))
    np.testing.assert_allclose(cascade(a.s, b.s), (a**b).s, atol=1e-14)
    both = side_by_side(np.stack([a.s, b.s], axis=1))
    np.testing.assert_allclose(terminate(both, load.s), (a**load ** b.flipped()).s, atol=1e-14)


def test_line_agrees_with_scikit_rf():
    gamma = 0.3 / 8.685889638065035 * np.sqrt(F / 1e9) + 2j * np.pi * F * 0.2e-9
    media = skrf.media.DefinedGammaZ0(skrf.Frequency.from_f(F, unit="Hz"), 50, 73, gamma=gamma)
    np.testing.assert_allclose(skin_loss_line(F, 73, 0.2e-9, 0.3), media.line(1, "m").s, atol=1e-8)


def test_resampling_follows_a_smooth_curve_and_never_extrapolates():
    grid = np.linspace(1e9, 2e9, 101)
    network = make_network(grid, skin_loss_line(grid, 73, 1e-9), name="cable")
    wanted = np.array([1.2345e9, 2e9])
    np.testing.assert_allclose(
        resample(network, wanted).s, skin_loss_line(wanted, 73, 1e-9), atol=1e-6
    )
    with pytest.raises(InputError, match=r"2\.1 GHz is outside the sweep of cable"):
        resample(network, [2.1e9])


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (5, 1, 1), (3, 7, 2, 2), (4, 3, 3)])
def test_worst_reflection_is_the_spectral_norm(shape):
    s = np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]
    assert worst_reflection(s) == pytest.approx(np.linalg.norm(s, 2, axis=(-2, -1)), rel=1e-14)
