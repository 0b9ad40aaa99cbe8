"""TRL with one line and with many, from estimates as rough as users give."""

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

from error_boxes import Analyzer
from labrf.calibration.methods import solve_calibration
from labrf.errors import InputError, LabrfWarning

BAND_HZ = np.linspace(1e9, 6e9, 21)
QUARTER_S = 70e-12


def solved(analyzer, lines, estimate=None, reflect=-0.98, reflect_estimate=-1, thru=None):
    flush = analyzer.line()
    reflect, guess = (analyzer.network(r * np.ones((1, 1))) for r in (reflect, reflect_estimate))
    standards = [
        analyzer.measure("thru", (1, 2), *(thru or [flush])),
        *(analyzer.measure("reflect", (port,), reflect, guess) for port in (1, 2)),
        *(analyzer.measure("line", (2, 1), line, estimate or flush) for line in lines),
    ]
    return solve_calibration("trl", standards, switch_terms=analyzer.switch_terms())


@given(st.integers(0, 10**6), st.sampled_from([50, 75]), st.sampled_from([0, 0.5]))
def test_device_is_recovered(seed, z0_ohm, loss_db):
    analyzer = Analyzer(2, seed, grid_hz=BAND_HZ, z0_ohm=z0_ohm)
    assert analyzer.error(solved(analyzer, [analyzer.line(QUARTER_S, loss_db)])).max() < 1e-9


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("offset_s", [0, 150e-12, -90e-12])
@pytest.mark.parametrize("estimate", [1, -1j, 1j])
def test_wrong_line_estimates_and_a_turning_reflect_do_no_harm(estimate, offset_s, sign):
    analyzer = Analyzer(2, grid_hz=np.linspace(1e9, 20e9, 96))
    lines = [analyzer.line(delay_s) for delay_s in (20e-12, QUARTER_S, 230e-12)]
    guess = analyzer.network(estimate * analyzer.line().s)
    calibration = solved(analyzer, lines, guess, sign * analyzer.delayed(2 * offset_s), sign)
    assert analyzer.error(calibration).max() < 1e-9


@pytest.mark.parametrize("cable_s", [0, 1e-9])
def test_perfectly_matched_boxes_give_no_nan(cable_s):
    analyzer = Analyzer(2, grid_hz=BAND_HZ)
    analyzer.boxes, analyzer.switches = [analyzer.line(cable_s)] * 2, [analyzer.network([[0]])] * 2
    assert analyzer.error(solved(analyzer, [analyzer.line(QUARTER_S)], reflect=-1)).max() < 1e-9


@pytest.mark.parametrize("ideal_boxes", [False, True])
def test_frequencies_near_0_and_180_degrees_are_named_and_spoil_no_others(ideal_boxes):
    analyzer = Analyzer(2, grid_hz=np.linspace(0, 8e9, 81))
    if ideal_boxes:
        analyzer.boxes = [analyzer.line()] * 2
    with pytest.warns(LabrfWarning, match=r"at 0 Hz to 500 MHz and 4\.5 GHz to 5\.5 GHz, where"):
        calibration = solved(analyzer, [analyzer.line(1e-10)], reflect=-analyzer.delayed(1e-10))
    assert np.delete(analyzer.error(calibration), [0, 50]).max() < 1e-9


@pytest.mark.parametrize(("loss_db", "estimate_s"), [(0.3, 0), (0, 60e-12)])
def test_active_source_match_leaves_the_root_to_loss_or_estimate(loss_db, estimate_s):
    analyzer = Analyzer(2, grid_hz=BAND_HZ)
    analyzer.boxes = [analyzer.network([[0.1, 0.7], [0.8j, 1.1j]])] * 2
    line, estimate = analyzer.line(QUARTER_S, loss_db), analyzer.line(estimate_s)
    assert analyzer.error(solved(analyzer, [line], estimate)).max() < 1e-9


def test_planes_lie_at_the_centre_of_a_long_thru_as_in_scikit_rf():
    analyzer = Analyzer(2, grid_hz=BAND_HZ)
    thru, line = analyzer.line(10e-12, 0.1), analyzer.line(10e-12 + QUARTER_S, 0.4)
    with pytest.warns(LabrfWarning, match="at its centre"):
        calibration = solved(analyzer, [line], line, thru=[thru])
    short, switch = analyzer.network(-0.98 * np.eye(2)), analyzer.switch_terms()
    peer = skrf.calibration.TRL(
        [analyzer.sweep(each) for each in (thru, short, line)],
        [thru, -1, line],
        switch_terms=(switch.s21, switch.s12),
    )
    raw = analyzer.sweep(analyzer.device(2))
    assert calibration.correct(raw).s == pytest.approx(peer.apply_cal(raw).s, abs=1e-9)


def test_noisy_multiline_is_as_accurate_as_scikit_rf_with_known_lengths():
    analyzer = Analyzer(2, noise=1e-3, grid_hz=np.linspace(1e9, 20e9, 100), cable_s=1e-9)
    delays_s = np.array([0, 20e-12, QUARTER_S, 110e-12, 230e-12])
    lines = [analyzer.line(delay_s, delay_s * 1e10) for delay_s in delays_s]
    switch = analyzer.switch_terms()
    peer = skrf.calibration.TUGMultilineTRL(
        [analyzer.sweep(line) for line in lines],
        list(delays_s * 299792458),
        er_est=1,
        reflect_meas=[analyzer.sweep(analyzer.network(-0.98 * np.eye(2)))],
        reflect_est=[-1],
        switch_terms=(switch.s21, switch.s12),
    )
    device = analyzer.device(2)
    raw = analyzer.sweep(device)
    ours, theirs = solved(analyzer, lines[1:]).correct(raw), peer.apply_cal(raw)
    assert np.linalg.norm(ours.s - device.s) < 1.1 * np.linalg.norm(theirs.s - device.s)


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_wrong_connections_are_noticed(noise):
    analyzer = Analyzer(2, noise=noise, grid_hz=BAND_HZ)
    flush, line = analyzer.line(), analyzer.line(QUARTER_S, 0.2)
    with pytest.raises(InputError, match="thru was measured twice"):
        solved(analyzer, [flush])
    with pytest.warns(LabrfWarning, match="adds nothing"):
        solved(analyzer, [flush, line])
    with pytest.warns(LabrfWarning, match="shorter than the thru"):
        solved(analyzer, [flush], thru=[line, flush])
    with pytest.raises(InputError, match="hardly reflects"):
        solved(analyzer, [line], reflect=0)
    with pytest.warns(LabrfWarning, match="reflects only about 0.30"):
        solved(analyzer, [line], reflect=-0.3)
    with pytest.raises(InputError, match="transmits next to nothing"):
        solved(analyzer, [analyzer.network(np.eye(2))])
