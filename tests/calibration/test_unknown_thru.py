"""The sign of an unknown thru's transmission, on the sweeps where a root is easily mistaken."""

import numpy as np
import pytest

from error_boxes import Analyzer
from labrf.calibration.methods import solve_calibration
from labrf.errors import InputError, LabrfWarning

WIDE_HZ = np.linspace(1e7, 6e9, 201)


def solved(analyzer, thru, estimate=None, pairs=((1, 2),)):
    estimate = analyzer.line() if estimate is None else estimate
    thrus = [analyzer.measure("thru", pair, thru, estimate) for pair in pairs]
    return solve_calibration(
        "unknown-thru", analyzer.standards() + thrus, switch_terms=analyzer.switch_terms()
    )


@pytest.mark.parametrize("z0_ohm", [50, 75])
@pytest.mark.parametrize("pairs", [[(2, 1)], [(1, 2), (3, 2)], [(3, 4), (1, 4), (2, 3), (1, 2)]])
def test_device_is_recovered(pairs, z0_ohm):
    analyzer = Analyzer(max(map(max, pairs)), z0_ohm=z0_ohm)
    calibration = solved(analyzer, analyzer.line(0.3e-9, 3, 0.2), pairs=pairs)
    assert analyzer.error(calibration).max() < 1e-9


@pytest.mark.parametrize("delay_s", [0, 0.21e-9, 1.3e-9, 4.1e-9])
@pytest.mark.parametrize(
    "grid_hz",
    [
        WIDE_HZ,
        np.linspace(0, 2e9, 21),
        np.linspace(2.4e9, 2.5e9, 51),
        np.linspace(8e9, 12e9, 41),
        np.geomspace(1e5, 2e10, 101),
        np.r_[np.linspace(0.8e9, 0.9e9, 21), np.linspace(2.4e9, 2.5e9, 21)],
    ],
    ids=["wide", "coarse", "narrow", "band", "logarithmic", "segments"],
)
def test_long_lossy_thru_needs_no_estimate(grid_hz, delay_s):
    analyzer = Analyzer(2, noise=1e-4, grid_hz=grid_hz, cable_s=5e-9)
    assert analyzer.error(solved(analyzer, analyzer.line(delay_s, 25, 0.1))).max() < 0.05


@pytest.mark.parametrize("seed", range(5))
def test_thru_near_the_noise_floor_gives_no_jump(seed):
    analyzer = Analyzer(2, seed, noise=1e-3, grid_hz=WIDE_HZ, cable_s=5e-9)
    calibration = solved(analyzer, analyzer.line(2e-9, 43))
    through = calibration.correct(analyzer.sweep(analyzer.line())).s[:, 1, 0]
    assert np.all(through.real > 0)


@pytest.mark.parametrize(
    ("grid_hz", "delay_s", "estimate_s"),
    [
        (np.linspace(1e9, 11e9, 11), 3.3e-9, 3.25e-9),
        (np.array([2.4e9]), 1e-9, 1.05e-9),
        (WIDE_HZ, 1e-9, 3e-9),
    ],
)
def test_estimate_bridges_wide_steps_and_may_be_rough(grid_hz, delay_s, estimate_s):
    analyzer = Analyzer(2, grid_hz=grid_hz)
    calibration = solved(analyzer, analyzer.line(delay_s, 1), analyzer.line(estimate_s))
    assert analyzer.error(calibration).max() < 1e-9


@pytest.mark.parametrize(("length_m", "estimate_m"), [(1e-4, 0), (4e-4, 0), (25e-3, 25.2e-3)])
def test_waveguide_thru_follows_its_estimate(length_m, estimate_m):
    analyzer = Analyzer(2, grid_hz=np.linspace(75e9, 110e9, 51))
    delay_s_per_m = np.sqrt(1 - (59e9 / analyzer.grid_hz) ** 2) / 3e8
    thru, estimate = (analyzer.line(delay_s_per_m * each) for each in (length_m, estimate_m))
    assert analyzer.error(solved(analyzer, thru, estimate)).max() < 1e-9


@pytest.mark.parametrize("loss_db", [10, 20, 30])
@pytest.mark.parametrize("band_hz", [(0.7e9, 2.7e9), (2.4e9, 2.5e9), (26e9, 40e9)])
def test_phase_that_skin_effect_adds_is_not_taken_for_a_sign(band_hz, loss_db):
    analyzer = Analyzer(2, noise=1e-5, grid_hz=np.linspace(*band_hz, 201))
    skin = (1 + 1j) * loss_db / 8.686 * np.sqrt(analyzer.grid_hz / band_hz[1])
    cable = analyzer.network(analyzer.line(3e-9).s * np.exp(-skin)[:, None, None])
    assert analyzer.error(solved(analyzer, cable)).max() < 0.01


def test_turns_hidden_between_points_are_found_from_0_hz_with_a_warning():
    analyzer = Analyzer(2, grid_hz=np.linspace(1e9, 10e9, 21))
    with pytest.warns(LabrfWarning, match="finer steps"):
        calibration = solved(analyzer, analyzer.line(2e-9, 3))
    assert analyzer.error(calibration).max() < 1e-9


def test_thru_with_no_continuity_follows_its_estimate_or_is_doubted():
    analyzer = Analyzer(2, grid_hz=WIDE_HZ)
    erratic = analyzer.rng.uniform(-1, 1, len(WIDE_HZ)) / WIDE_HZ
    assert analyzer.error(solved(analyzer, analyzer.line(0.19 * erratic))).max() < 1e-9
    with pytest.warns(LabrfWarning, match="180 degrees out"):
        solved(analyzer, analyzer.line(erratic))


def test_missing_switch_terms_and_thrus_are_named():
    analyzer = Analyzer(2)
    analyzer.switches = [analyzer.network([[0]])] * 2
    standards = [*analyzer.standards(), analyzer.measure("thru", (1, 2), analyzer.line())]
    with pytest.warns(LabrfWarning, match="no switch terms"):
        assert analyzer.error(solve_calibration("unknown-thru", standards)).max() < 1e-9
    analyzer = Analyzer(3)
    with pytest.raises(InputError, match="no thru links port 3"):
        solved(analyzer, analyzer.line())
