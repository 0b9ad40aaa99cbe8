import numpy as np
import pytest
from scipy.constants import c, epsilon_0, mu_0
from scipy.optimize import minimize
from scipy.special import lpmv, spherical_jn, spherical_yn

from labrf.analysis.q import supergain
from labrf.analysis.q.dispersive import dispersive_q_limit, lorentz_tuning
from labrf.analysis.q.fields import FarField, Field, field_q, in_scalar_media
from labrf.analysis.q.size_limits import size_limits, wheeler_cylinder_q, wheeler_sphere_q
from labrf.analysis.q.spherical import chu_q, fante_q, revised_q, self_tuned_q, thal_q
from labrf.errors import InputError

MODES = [
    (1, 0.2, 129.811254, 129.799698, 67.3124061, 130),
    (1, 0.5, 9.63327566, 9.47872111, 5.61317132, 10),
    (1, 1, 1.58113883, 1, 0.790569415, 2),
    (2, 0.5, 629.506085, 629.502177, 329.508268, 630),
    (2, 1, 26.1269092, 26.0367387, 15.6427343, 27),
]


def nine_digits(*values):
    return [float(f"{value:.9g}") for value in values]


@pytest.mark.parametrize("row", MODES)
def test_limits_of_the_spherical_modes(row):
    order, ka, *expected = row
    found = size_limits(c / (2 * np.pi), ka, order=order)
    assert nine_digits(found.tm, found.te, found.tm_te, found.chu) == expected


@pytest.mark.parametrize("x", [1e-4, 0.05, 0.7, 3, 20])
def test_closed_forms(x):
    tm = np.sqrt(1 + 4 * x**2 + 4 * x**4 + x**6) / (1 + x**2)
    te = np.sqrt(1 - 2 * x**4 + 4 * x**6 - 3 * x**8 + x**10) / (1 - x**2 + x**4)
    found = revised_q(x), revised_q(x, mode="TE"), chu_q(x), fante_q(x)
    assert np.array(found) * x**3 == pytest.approx([tm, te, 1 + x**2, 1 + 2 * x**2])
    assert chu_q(x, 3) == pytest.approx(6 / x + 21 / x**3 + 135 / x**5 + 675 / x**7)


@pytest.mark.parametrize("order", [1, 2, 5])
def test_thal_of_a_small_sphere_adds_the_static_energy_inside(order):
    ratios = [thal_q(1e-3, order, mode) / chu_q(1e-3, order) for mode in ("TM", "TE")]
    assert ratios == pytest.approx([1 + order / (order + 1), 1 + (order + 1) / order], rel=1e-5)


def test_wheeler_meets_thal_in_air_and_chu_on_a_magnetic_core():
    assert wheeler_sphere_q(1e-3) == pytest.approx((thal_q(1e-3), thal_q(1e-3, 1, "TE")), rel=1e-5)
    assert wheeler_sphere_q(1e-3, permeability=1e9)[1] == pytest.approx(chu_q(1e-3), rel=1e-5)


def test_wheeler_cylinder_is_reactance_over_radiation_resistance():
    omega, area, height = 2e7 * np.pi, 0.2, 0.5
    resistance = mu_0 * c * (omega / c * height) ** 2 / (6 * np.pi)
    expected = 1 / (omega * 3 * epsilon_0 * area / height * resistance)
    assert wheeler_cylinder_q(1e7, area * height, 3) == pytest.approx(expected)


def test_gain_against_q():
    found = supergain.gain_and_q(1, 2)
    assert nine_digits(found.gain, found.q_harrington, found.q_a) == [8, 8.8125, 9.91519203]
    assert supergain.gain_and_q(0.5, 1).q_fante == pytest.approx(6)
    assert nine_digits(*map(supergain.disk_gain, (0.5, 1))) == [3.11450451, 3.48292674]


def test_least_q_for_a_gain_follows_figure_4():
    assert supergain.least_q_for_gain(0.5, 3) == pytest.approx(abs(self_tuned_q(0.5)))
    assert supergain.least_q_for_gain(1, 8) < supergain.gain_and_q(1, 2).q_a
    # The paper's 42 includes footnote 19's phasing, which lies between these factors.
    assert 10**0.2 < 42 / supergain.least_q_for_gain(0.5, 5) < 10**0.27


def test_a_search_over_mode_amplitudes_finds_the_same_least_q():
    q, weight = np.abs([self_tuned_q(1, n) for n in (1, 2, 3, 4)]), np.array([3, 5, 7, 9])
    best = minimize(
        lambda a: weight @ (q * a**2) / (weight @ a**2),
        [1, 0.2, 0, 0],
        constraints={"type": "eq", "fun": lambda a: (weight @ a) ** 2 / (weight @ a**2) - 5},
    )
    assert supergain.least_q_for_gain(1, 5) == pytest.approx(best.fun, rel=1e-4)


@pytest.mark.parametrize("ka", [1e-4, 0.3, 1, 4, 50])
def test_a_disk_is_no_supergain_antenna(ka):
    assert 3 < supergain.disk_gain(ka) < supergain.supergain_threshold(ka)
    assert supergain.supergain_threshold(ka) < supergain.ordinary_gain(ka)
    assert supergain.ordinary_gain(ka) == pytest.approx(supergain.reactive_radius_gain(ka + 1.5))


def mode_fields(order, mode, k, radii, cosines):
    """E, H and the far field outside a sphere of 1 m, for a fixed tangential H on it."""

    def riccati(x):
        h, slope = (spherical_jn(order, x, d) - 1j * spherical_yn(order, x, d) for d in (0, 1))
        return x * h, h + x * slope

    r, cosine = (grid.ravel() for grid in np.meshgrid(radii, cosines, indexing="ij"))
    wave, slope = riccati(k * r)
    scale = 1 / riccati(k)[mode == "TE"]
    across, zero = lpmv(1, order, cosine), 0 * r
    along = order * (order + 1) * lpmv(0, order, cosine)
    ring = scale * np.stack([zero, zero, wave * across / r], axis=1)
    loop = 1j * scale * np.stack([wave * along / (k * r * r), slope * across / r, zero], axis=1)
    e, h = (loop, ring) if mode == "TM" else (ring, -loop)
    return mu_0 * c * e, h, mu_0 * c * scale * lpmv(1, order, cosines)[:, None]


@pytest.mark.parametrize("mode", ["TM", "TE"])
@pytest.mark.parametrize("row", MODES)
def test_the_fields_of_a_spherical_mode_give_its_q(row, mode):
    order, ka, tm, te, *_ = row
    cosines, angle_weights = np.polynomial.legendre.leggauss(6)
    nodes, weights = np.polynomial.legendre.leggauss(80)

    def q_within(radius):
        radii = radius ** ((nodes + 1) / 2)
        volume = np.outer(radii**3 * weights * np.log(radius) / 2, 2 * np.pi * angle_weights)
        below, at, above = (
            mode_fields(order, mode, ka + step, radii, cosines) for step in (-1e-6, 0, 1e-6)
        )
        e, h, f = (Field(at[i], (above[i] - below[i]) / (2e-6 * c)) for i in range(3))
        near = in_scalar_media(radius, volume.ravel(), e, h)
        return field_q(ka * c / (2 * np.pi), near, FarField(2 * np.pi * angle_weights, f)).q

    # The energy left outside falls as 1/r.
    assert 2 * q_within(2e4) - q_within(1e4) == pytest.approx(tm if mode == "TM" else te, rel=1e-6)


def test_the_fields_in_a_lossy_dispersive_capacitor_give_its_impedance_q():
    omega, step = 1e9, 1e3

    def permittivity(w):
        return 1 + 2 / (1 - (w / 1.3e9) ** 2 + 0.2j * w / 1.3e9)

    def z(w):  # of a cube of 1 m, and so also its field for 1 A
        return 1 / (1j * w * epsilon_0 * permittivity(w))

    def slope(of):
        return (of(omega + step) - of(omega - step)) / (2 * step)

    e, h = Field(np.array([[z(omega)]]), np.array([[slope(z)]])), Field(*np.zeros((2, 1, 1)))
    material = {"permittivity": permittivity(omega), "permittivity_slope": slope(permittivity)}
    found = field_q(omega / (2 * np.pi), in_scalar_media(1, np.ones(1), e, h, **material), None)
    assert found.untuned == pytest.approx(-1j * omega * slope(z) / (2 * z(omega).real))


@pytest.mark.parametrize("reduction", [0.25, 0.5, 0.8])
def test_lorentz_tuning_reaches_its_q_and_efficiency(reduction):
    below, at, above = lorentz_tuning(40, 0.5, reduction).impedance([1 - 1e-7, 1, 1 + 1e-7])
    assert at == pytest.approx(2)
    assert abs(above - below) / 2e-7 / (2 * at.real) == pytest.approx(20 * reduction)


def test_lorentz_tuning_widens_the_band_as_in_figure_9():
    def widening(alpha_db):
        edge = 10 ** (alpha_db / 20)
        plain = 2 * edge / np.sqrt(1 - edge**2) / 20
        return lorentz_tuning(40, 0.5).bandwidth((1 + edge) / (1 - edge)) / plain

    assert [widening(db) for db in (-27, -10, -5)] == pytest.approx([2, 1.25, 1], rel=0.1)
    assert dispersive_q_limit(0.01, 0.5) == pytest.approx(chu_q(0.01) / 4, rel=1e-3)


@pytest.mark.parametrize(
    "call",
    [
        lambda: size_limits(1e9, 0),
        lambda: size_limits(1e9, 0.01, efficiency=50),
        lambda: size_limits(1e9, 0.01, order=0),
        lambda: size_limits(1e9, 0.001, order=150),
        lambda: lorentz_tuning(40, 1),
        lambda: lorentz_tuning(40, 0.5, 0.001),
        lambda: Field(np.zeros((2, 3)), np.zeros((3, 3))),
    ],
)
def test_impossible_input_is_refused(call):
    with pytest.raises(InputError):
        call()
