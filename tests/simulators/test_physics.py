import numpy as np
import pytest
import skrf
from skrf.media import DefinedGammaZ0

import labrf_simulators as sim
from random_networks import passive_s

F = np.linspace(1e8, 6e9, 7)


def ring_tuner(q=100, bits=16, **options):
    parts = [
        sim.CodedCapacitor("c", 0.5e-12, top, bits, q) for top in [25e-12] * 10 + [16e-12] * 10
    ]
    return sim.pi_tuner(1.9e-9 * np.eye(4) + 0.9e-9, q, parts, **options)


def read(path):
    network = skrf.Network()
    network.read_touchstone(path)
    return network


def test_chain_of_line_and_samples_agrees_with_scikit_rf():
    grid = skrf.Frequency.from_f(F, unit="Hz")
    gamma = 0.4 * np.log(10) / 20 * np.sqrt(F / 1e9) + 2j * np.pi * F * 0.3e-9
    line = DefinedGammaZ0(grid, z0_port=50, z0=73, gamma=gamma).line(1, "m")
    other = skrf.Network(frequency=grid, s=passive_s(np.random.default_rng(0), 7, 2))
    chain = sim.Chain([sim.Line(73, 0.3e-9, 0.4), sim.SampledDevice(F, other.s)])
    np.testing.assert_allclose(chain.s(F), (line**other).s, atol=1e-9)


def test_samples_follow_a_cubic_and_never_extrapolate():
    device = sim.SampledDevice(F, 1j * (F[:, None, None] / 6e9) ** 3)
    assert device.s(3e9)[0, 0, 0] == pytest.approx(0.125j)
    assert sim.SampledDevice([1e9], [[[0.3]]]).s(1e9) == 0.3
    with pytest.raises(ValueError, match="defined from"):
        device.s(6.001e9)


def test_offset_short_follows_the_input_impedance_of_a_line():
    short = sim.OffsetStandard("short", delay_s=3e-11, loss_ohm_per_s=2e9, inductance_h=(2e-12,))
    omega, skin = 2 * np.pi * F, 2e9 * np.sqrt(F / 1e9)
    tanh = np.tanh((1 + 1j) * skin * 3e-11 / 100 + 1j * omega * 3e-11)
    line, end = 50 + (1 - 1j) * skin / (2 * omega), 2e-12j * omega
    z = line * (end + line * tanh) / (line + end * tanh)
    np.testing.assert_allclose(short.s([0, *F])[:, 0, 0], [-1, *(z - 50) / (z + 50)], atol=1e-12)


def test_open_lags_by_its_capacitance():
    s = sim.OffsetStandard("open", capacitance_f=(5e-14, 1e-24)).s(F)[:, 0, 0]
    lag = 2 * np.arctan(2 * np.pi * F * (5e-14 + 1e-24 * F) * 50)
    np.testing.assert_allclose(s, np.exp(-1j * lag))


def test_tuner_with_part_errors_is_lossless_reciprocal_and_a_thru_at_dc():
    tuner = ring_tuner(q=np.inf, seed=3)
    s = tuner.at(tuner.mid_scale).s([0, 8e8])
    np.testing.assert_allclose(s[0], np.roll(np.eye(8), 4, axis=0), atol=1e-12)
    np.testing.assert_allclose(s[1] @ s[1].conj(), np.eye(8), atol=1e-12)
    nominal = ring_tuner(q=np.inf, seed=3, ideal=True).at(tuner.mid_scale).s(8e8)
    assert np.abs(s[1] - nominal).max() > 0.01


def test_known_setting_matches_the_ring_with_the_known_gains(public_data):
    ring = read(public_data / "computed" / "dipole-ring-4.s4p").s[100]
    sides = [(25, 14.19, 3.74, 10.33), (16, 9.04, 8.22, 3.51)]
    codes = [
        round(65535 * (pf - 0.5) / (top - 0.5))
        for top, ground, near, far in sides
        for pf in [ground] * 4 + [near, far, near, near, far, near]
    ]
    s = ring_tuner(seed=0, ideal=True).at(codes).s(8e8)[0]
    incident = np.linalg.solve(np.eye(4) - s[4:, 4:] @ ring, s[4:, :4])
    assert np.linalg.norm(s[:4, :4] + s[:4, 4:] @ ring @ incident, 2) < 0.01
    gains = np.linalg.eigvalsh(incident.conj().T @ (np.eye(4) - ring.conj().T @ ring) @ incident)
    assert 10 * np.log10(gains[[0, -1]]) == pytest.approx([-2.98, -0.23], abs=0.01)


@pytest.mark.parametrize(
    ("name", "x_m"),
    [
        ("2g4.s1p", [0]),
        ("pair-0.10.s2p", [0, 0.0125]),
        ("pair-0.24.s2p", [0, 0.03]),
        ("pair-0.50.s2p", [0, 0.0625]),
        ("ring-4.s4p", []),
    ],
)
def test_dipoles_agree_with_nec2(public_data, name, x_m):
    nec = read(public_data / "computed" / f"dipole-{name}")
    model = sim.dipole_ring()
    if x_m:
        model = sim.DipoleArray([(x, 0) for x in x_m], 0.0625, 0.0625 / 400, segments=31)
    # NEC2 itself moves by 0.02 when its segments are halved.
    assert np.linalg.norm(model.s(nec.f) - nec.s, 2, axis=(1, 2)).max() < 0.02


def test_ring_is_open_at_dc_and_near_equation_65():
    row = [8.6 - 8.9j, 3.8 + 4.9j, 1.7 + 2.2j, 3.8 + 4.9j]
    paper = skrf.network.z2s(np.array([[np.roll(row, shift) for shift in range(4)]]))[0]
    dc, s = sim.dipole_ring().s([0, 8e8])
    np.testing.assert_allclose(dc, np.eye(4), atol=1e-12)
    assert np.linalg.norm(s - paper, 2) < 0.02
