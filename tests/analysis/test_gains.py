import numpy as np
import pytest
import skrf
from scipy.optimize import minimize

from broyde_examples import EXAMPLES
from labrf.analysis.augmented import parallel_augmented_impedance, series_augmented_admittance
from labrf.analysis.feed import feed_gains
from labrf.analysis.gains import power_gains
from labrf.analysis.reciprocity import reciprocal_theorems
from labrf.errors import InputError, LabrfWarning, NotPassiveError
from labrf.network.algebra import make_network
from labrf.network.components import thru
from random_networks import gaussian, passive_s


def from_z(z):
    return make_network([1e9], skrf.network.z2s(z[None], 50))


def random_z(rng, ports, reciprocal=False):
    return skrf.network.s2z(passive_s(rng, 1, ports, reciprocal), 50)[0]


def circuit_gain(z, generator, sink, currents, kind):
    """A gain from the mesh equations of the circuit, with the generator on the first ports."""
    m = len(generator)
    open_circuit = generator @ currents
    meshes = z.copy()
    meshes[:m, :m] += generator
    meshes[m:, m:] += sink

    def absorbed(flow):
        return np.vdot(flow, sink @ flow).real

    delivered = absorbed(np.linalg.solve(meshes, np.r_[open_circuit, np.zeros(len(sink))])[m:])
    if kind == "insertion":
        return delivered / absorbed(np.linalg.solve(generator + sink, open_circuit))
    resistance = generator + generator.conj().T
    return delivered / (np.vdot(open_circuit, np.linalg.solve(resistance, open_circuit)).real / 2)


def on_sphere(angles):
    """Eq. 51 for any number of ports: a unit vector whose last entry is real."""
    polar, phases = np.split(angles, 2)
    sizes = np.r_[1, np.cumprod(np.cos(polar))] * np.r_[np.sin(polar), 1]
    return sizes * np.exp(1j * np.r_[phases, 0])


def search(gain, ports, sign, rng):
    if ports == 1:
        return gain(np.ones(1))
    starts = rng.uniform(0.1, 1.4, (2, 2 * ports - 2))
    runs = [minimize(lambda x: sign * gain(on_sphere(x)), x0, tol=1e-9) for x0 in starts]
    return sign * min(run.fun for run in runs)


@pytest.mark.parametrize("example", EXAMPLES)
def test_tables_1_to_4_to_six_digits(example):
    gains = power_gains(from_z(example.device), example.source, example.load)
    table = [
        [getattr(way, extreme)[0] for way in (kind.forward, kind.reverse)]
        for kind in (gains.transducer, gains.insertion)
        for extreme in ("max", "min")
    ]
    np.testing.assert_allclose(table, example.table, atol=5e-7, rtol=0)


@pytest.mark.parametrize("example", EXAMPLES)
def test_theorems_apply_to_the_examples_as_the_paper_says(example):
    found = reciprocal_theorems(from_z(example.device), example.source, example.load)
    theorems = (found.transducer_max, found.transducer_min, found.insertion)
    assert tuple(theorem.applies for theorem in theorems) == example.theorems


@pytest.mark.parametrize(("m", "n"), [(1, 1), (2, 2), (3, 3), (1, 3), (3, 2)])
def test_extremum_search_of_section_6a_confirms_the_eigenvalues(m, n):
    rng = np.random.default_rng([m, n])
    z, source, load = random_z(rng, m + n), random_z(rng, m), random_z(rng, n)
    turned = np.roll(z, (n, n), axis=(0, 1))
    gains = power_gains(from_z(z), source, load)
    assert (gains.insertion is None) == (m != n)
    for kind in ["transducer", "insertion"][: 1 + (m == n)]:
        for direction, circuit in (
            ("forward", (z, source, load)),
            ("reverse", (turned, load, source)),
        ):
            found, ports = getattr(getattr(gains, kind), direction), len(circuit[1])

            def gain(currents, circuit=circuit, kind=kind):
                return circuit_gain(*circuit, currents, kind)

            assert found.min[0] == pytest.approx(search(gain, ports, 1, rng), abs=1e-8)
            assert found.max[0] == pytest.approx(search(gain, ports, -1, rng), abs=1e-8)
            assert gain(found.min_excitation[0]) == pytest.approx(found.min[0], abs=1e-12)
            assert gain(found.max_excitation[0]) == pytest.approx(found.max[0], abs=1e-12)
            currents = gaussian(rng, ports)
            assert found.for_currents(currents)[0] == pytest.approx(gain(currents))
            assert found.for_voltages(circuit[1] @ currents)[0] == pytest.approx(gain(currents))


@pytest.mark.parametrize(("m", "n"), [(1, 2), (2, 2), (4, 4), (4, 2)])
def test_reciprocal_networks_obey_theorems_3_and_4(m, n):
    rng, f = np.random.default_rng([7, m, n]), np.linspace(1e9, 2e9, 50)
    device, source, load = (make_network(f, passive_s(rng, 50, p, True)) for p in (m + n, m, n))
    gain = power_gains(device, source, load).transducer
    assert np.all((gain.forward.min >= 0) & (gain.forward.max <= 1))
    np.testing.assert_allclose(gain.forward.max, gain.reverse.max, rtol=1e-11)
    assert np.allclose(gain.forward.min, gain.reverse.min, rtol=1e-8, atol=0) == (m == n)
    assert reciprocal_theorems(device, source, load).transducer_min.applies == (m == n)


@pytest.mark.parametrize(
    ("s", "seen_ohm", "share"),
    [
        ([[0, 1], [1, 0]], 32 + 87j, 1),  # thru
        ([[1 / 3, 2 / 3], [2 / 3, 1 / 3]], 82 + 87j, 32 / 82),  # 50 ohm in series: no Z
        ([[0.6, 0.8], [0.8, -0.6]], 4 * (32 + 87j), 1),  # 2:1 transformer: neither Z nor Y
    ],
)
def test_devices_without_z_or_y_match_their_closed_forms(s, seen_ohm, share):
    def mismatch(z):
        return 4 * 51 * z.real / abs(51 + 39j + z) ** 2

    gains = power_gains(make_network([1e9], [s]), 51 + 39j, 32 + 87j)
    assert gains.transducer.forward.max[0] == pytest.approx(share * mismatch(seen_ohm), rel=1e-13)
    assert gains.insertion.reverse.min[0] == pytest.approx(
        share * mismatch(seen_ohm) / mismatch(32 + 87j), rel=1e-13
    )


@pytest.mark.parametrize("s_def", ["power", "pseudo", "traveling"])
def test_gains_do_not_depend_on_the_reference_impedance(s_def):
    example, z0 = EXAMPLES[0], np.array([[20 + 5j, 75, 50 - 30j, 8]])
    s = skrf.network.z2s(example.device[None], z0, s_def=s_def)
    gains = power_gains(make_network([1e9], s, z0, s_def=s_def), example.source, example.load)
    assert gains.insertion.reverse.max[0] == pytest.approx(example.table[2][1], abs=5e-7)


def test_a_least_gain_of_minus_180_db_keeps_its_digits():
    mixing = np.linalg.qr(gaussian(np.random.default_rng(3), 2, 2))[0]
    across = mixing @ np.diag([0.9, 1e-9]) @ mixing.T
    s = np.block([[np.zeros((2, 2)), across.T], [across, np.zeros((2, 2))]])
    least = power_gains(make_network([1e9], [s])).transducer.forward.min[0]
    assert least == pytest.approx(1e-18, rel=1e-5, abs=0)


def test_augmented_multiports_obey_corollaries_1_and_2():
    rng = np.random.default_rng(4)
    z, added, inv = random_z(rng, 3), random_z(rng, 3), np.linalg.inv
    z_pam = parallel_augmented_impedance(from_z(z), added)[0]
    np.testing.assert_allclose(z_pam, inv(inv(z) + inv(added)))
    np.testing.assert_allclose(series_augmented_admittance(from_z(z), added)[0], inv(z + added))


def test_augmented_thru_is_its_two_resistors_joined():
    wire = make_network([1e9], thru(1))
    np.testing.assert_allclose(parallel_augmented_impedance(wire, [30, 60])[0], np.full((2, 2), 20))
    np.testing.assert_allclose(
        series_augmented_admittance(wire, [30, 60])[0], np.array([[1, -1], [-1, 1]]) / 90
    )


@pytest.mark.parametrize("source", [-5, 0, 30j, [[10, 40], [40, 10]]])
def test_a_source_that_is_not_lossy_is_refused(source):
    with pytest.raises(NotPassiveError, match="source is not passive"):
        power_gains(from_z(EXAMPLES[0].device), source, 50)


def test_an_active_load_is_refused_with_its_frequency():
    load = make_network([1e9, 2e9], [[[0.5]], [[1.01]]], name="whip")
    with pytest.raises(NotPassiveError, match="load whip is not passive and lossy at 2 GHz"):
        power_gains(make_network(load.f, thru(2)), 50, load)


def test_a_load_on_another_grid_is_interpolated_aloud_and_never_extrapolated():
    load = make_network([1e9, 3e9], [[[0.2]], [[0.6]]])
    with pytest.warns(LabrfWarning, match="interpolated"):
        gains = power_gains(make_network([2e9], thru(1)), 50, load)
    assert gains.transducer.forward.min[0] == pytest.approx(1 - 0.4**2)
    with pytest.raises(InputError, match="4 GHz is outside"):
        power_gains(make_network([4e9], thru(1)), 50, load)


@pytest.mark.parametrize(
    ("ports", "options", "message"),
    [
        (1, {}, "two ports or more"),
        (3, {}, "cannot be split in half"),
        (4, {"inputs": 4}, "choose 1 to 3"),
        (4, {"load": [50]}, "load has 1 port"),
        (4, {"source": "fifty"}, "impedances in ohms"),
        (4, {"source": np.inf}, "not finite"),
    ],
)
def test_terminations_that_do_not_fit_are_refused(ports, options, message):
    with pytest.raises(InputError, match=message):
        power_gains(make_network([1e9], np.zeros((1, ports, ports))), **options)


def test_bare_antenna_gains_are_what_it_does_not_reflect_and_undefined_where_it_is_active():
    s = passive_s(np.random.default_rng(5), 3, 2)
    s[1] *= 1.2
    gains = feed_gains(make_network([1e9, 2e9, 3e9], s))
    np.testing.assert_allclose(gains["transducer"]["forward"]["min"], [0.19, np.nan, 0.19])
    np.testing.assert_allclose(gains["insertion"]["reverse"]["max"], [1, np.nan, 1])
