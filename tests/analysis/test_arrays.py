from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import j0

from campaign_files import series_rlc
from dipole_arrays import CENTRE_HZ, PHI_DEG, model, network_of, patterns_of
from labrf.analysis.arrays import arrivals
from labrf.analysis.arrays.bandwidths import bandwidths
from labrf.analysis.arrays.correlation import correlation_from_s, envelope_correlation_from_s
from labrf.analysis.arrays.efficiency import total_active_reflection, transmit_efficiency
from labrf.analysis.arrays.patterns import correlation_from_patterns, receive_efficiency, reception
from labrf.analysis.arrays.response import FedArray
from labrf.errors import InputError
from labrf.network.algebra import make_network, renormalize
from labrf.network.patterns import Patterns
from labrf_simulators import Line

R11, R12 = 0.3 - 0.2j, 0.1 + 0.4j
PAIR = make_network([1e9], [[[R11, R12], [R12, R11]]])
SPHERE_DEG = np.arange(0.0, 181, 10)


def isotropic_pair(kd):
    """On the y axis, so that 0 degrees is broadside."""
    phi_deg = np.arange(0.0, 360, 2)
    field = np.zeros((1, 1, len(phi_deg), 2, 2), dtype=complex)
    field[0, 0, :, :, 0] = np.exp(1j * kd * np.outer(np.sin(np.radians(phi_deg)), [0, 1]))
    return Patterns(np.array([1e9]), np.array([90.0]), phi_deg, field)


def test_transmit_efficiency_is_eq_16():
    cross = 0.5 + 0.3j
    expected = 1 - abs(R11) ** 2 - abs(R12) ** 2 - 2 * (R11.conjugate() * R12).real * cross.real
    assert transmit_efficiency(PAIR, [[1, cross], [cross.conjugate(), 1]]) == pytest.approx(
        expected
    )
    with pytest.raises(InputError, match="negative eigenvalue"):
        transmit_efficiency(PAIR, [[1, 2], [2, 1]])


def test_tarc_is_what_one_excitation_leaves():
    skewed, waves = make_network([1e9], [[[0.1, 0.5j], [0.3, -0.4]]]), np.array([1, 0.5 + 1j])
    left = 1 - transmit_efficiency(skewed, np.outer(waves, waves.conj()))
    assert total_active_reflection(skewed, waves) ** 2 == pytest.approx(left)
    assert total_active_reflection(PAIR) == pytest.approx(abs(R11 + R12))


def test_envelope_correlation_is_blanchs_formula_and_undefined_without_power():
    expected = (2 * (R11.conjugate() * R12).real / (1 - abs(R11) ** 2 - abs(R12) ** 2)) ** 2
    assert envelope_correlation_from_s(PAIR)[0, 0, 1] == pytest.approx(expected)
    assert np.isnan(envelope_correlation_from_s(make_network([1e9], [np.eye(2)]))).all()


@pytest.mark.parametrize("kd", [0.3, 2.405, 5.0])
def test_uncoupled_isotropic_elements_follow_clarke(kd):
    rho = correlation_from_patterns(isotropic_pair(kd), arrivals.uniform_2d())
    assert rho[0, 0, 1] == pytest.approx(j0(kd), abs=1e-5)


@pytest.mark.parametrize("spread_deg", [2, 30, 100])
def test_laplacian_is_its_integral(spread_deg):
    def mean(kd):
        def term(x):
            return np.exp(1j * kd * np.sin(x + 0.5) - 2**0.5 * abs(x) / np.radians(spread_deg))

        return quad(term, -np.pi, np.pi, points=[0], complex_func=True)[0]

    spectrum = arrivals.laplacian(np.degrees(0.5), spread_deg)
    rho = correlation_from_patterns(isotropic_pair(3), spectrum)
    assert rho[0, 0, 1] == pytest.approx(mean(3) / mean(0), abs=1e-5)


def test_random_phases_approach_the_sum_over_paths():
    phi_deg, power = np.array([-40, 10, 75]), np.array([0.5, 0.3, 0.2])
    paths = arrivals.multipath(phi_deg, power, [0, 3e-9, 8e-9])
    rho = correlation_from_patterns(isotropic_pair(2), paths)[0, 0, 1]
    # Two deviations of a mean over 1,000 realisations.
    assert rho == pytest.approx(power @ np.exp(2j * np.sin(np.radians(phi_deg))), abs=0.06)


@pytest.mark.parametrize("feeder", [None, Line(73.0, 30e-12, 0.0)])
def test_fields_of_lossless_dipoles_agree_with_their_s_parameters(feeder):
    array = model(0, 0.1, 0.35, feeder=feeder)
    network, patterns = network_of(array, [CENTRE_HZ]), patterns_of(array, [CENTRE_HZ], SPHERE_DEG)
    rho = correlation_from_patterns(patterns, arrivals.uniform_3d())
    assert np.abs(rho - correlation_from_s(network)).max() < 1e-3
    # An isotropic antenna has a gain of 1, here in one polarisation.
    isotropic = replace(patterns, reference=np.ones((*patterns.field.shape[:3], 2)) * [1, 0])
    for each in (patterns, isotropic):
        received = receive_efficiency(network, each, arrivals.uniform_3d())
        assert received == pytest.approx(transmit_efficiency(network), abs=1e-3)


def test_reception_does_not_depend_on_the_references_of_the_file():
    array = model(0, 0.15)
    network, patterns = network_of(array, [CENTRE_HZ]), patterns_of(array, [CENTRE_HZ])
    patterns = replace(patterns, reference=np.ones((1, 1, len(PHI_DEG), 2)))
    other = renormalize(network, [20, 75])
    volts = [np.sqrt(n.z0[0])[:, None] * (np.eye(2) + n.s[0]) for n in (network, other)]
    turned = replace(patterns, field=np.linalg.solve(*volts).T @ patterns.field)
    own, theirs = (
        reception(*pair, arrivals.laplacian(20, 40)).covariance
        for pair in ((network, patterns), (other, turned))
    )
    assert np.abs(own - theirs).max() < 1e-12


def test_one_cut_cannot_stand_for_a_sphere():
    with pytest.raises(InputError, match="cover them"):
        correlation_from_patterns(isotropic_pair(1), arrivals.uniform_3d())


@pytest.mark.parametrize("q", [12, 300])
def test_bandwidth_of_a_resonance_is_found_between_samples(q):
    f_hz = 1e9 * (1 + np.linspace(-1, 1, 80) * 3 / q)
    s = 1 - 1 / (1 + 0.5j * q * (f_hz / 1e9 - 1e9 / f_hz))
    found = bandwidths(FedArray(make_network(f_hz, s[:, None, None])), 1e9, -10)
    detuning = 1 / (3 * q)
    lower_edge = np.hypot(1, detuning) - detuning
    assert found.efficiency.fraction == pytest.approx(2 * (1 - lower_edge), rel=1e-5)


def test_one_matched_mode_satisfies_eq_17_but_not_every_excitation():
    f_hz = np.linspace(0.9e9, 1.1e9, 21)
    found = bandwidths(FedArray(make_network(f_hz, [[[0.5, -0.5], [-0.5, 0.5]]] * 21)), 1e9)
    assert (found.efficiency.fraction, found.efficiency.cut_short) == (pytest.approx(0.2), True)
    assert np.isnan([found.every_excitation.fraction, found.transmit.fraction]).all()


def test_bandwidth_is_undefined_off_resonance():
    whip = series_rlc(np.linspace(700e6, 1100e6, 41), q=40)
    assert np.isnan(bandwidths(FedArray(whip), 1e9).efficiency.fraction)
