"""Every method behind one entry, and what it says of wrong connections."""

from dataclasses import replace

import numpy as np
import pytest
import skrf

from error_boxes import Analyzer
from labrf.calibration.methods import solve_calibration
from labrf.calibration.one_path import correct_one_path
from labrf.errors import InputError, LabrfWarning
from labrf.network.algebra import select_ports
from random_networks import gaussian

FINE_HZ = np.linspace(1e7, 3e9, 300)


def swapped(standards, *ports):
    """As if the short was connected for the open, and the open for the short."""
    standards = list(standards)
    for first in (3 * port - 3 for port in ports):
        open_, short = standards[first : first + 2]
        standards[first] = replace(open_, measured=short.measured)
        standards[first + 1] = replace(short, measured=open_.measured)
    return standards


@pytest.mark.parametrize("z0_ohm", [50, 75])
@pytest.mark.parametrize(("method", "ports"), [("sol", 1), *(("solt", n) for n in (1, 2, 3, 4))])
def test_device_is_recovered(method, ports, z0_ohm):
    analyzer = Analyzer(ports, z0_ohm=z0_ohm)
    standards = analyzer.standards([(port, 1) for port in range(2, ports + 1)])
    calibration = solve_calibration(method, standards, switch_terms=analyzer.switch_terms())
    assert analyzer.error(calibration).max() < 1e-9


@pytest.mark.parametrize("method", ["solt", "unknown-thru"])
def test_isolation_is_removed_from_thrus_and_device(method):
    analyzer = Analyzer(3)
    leak = 0.01 * gaussian(analyzer.rng, 7, 3, 3) * (1 - np.eye(3))

    def leaky(device, ports=(1, 2, 3)):
        own = select_ports(analyzer.network(leak), ports).s
        return analyzer.network(analyzer.sweep(device, ports).s + own)

    thru = analyzer.line(1e-10, 1)
    standards = analyzer.standards() + [
        replace(analyzer.measure("thru", pair, thru), measured=leaky(thru, pair))
        for pair in ((3, 1), (2, 3))
    ]
    isolation, device = leaky(analyzer.network(np.zeros((3, 3)))), analyzer.device(3)
    calibration = solve_calibration(
        method, standards, switch_terms=analyzer.switch_terms(), isolation=isolation
    )
    assert calibration.correct(leaky(device)).s == pytest.approx(device.s, abs=1e-9)


def test_noisy_solt_with_isolation_agrees_with_scikit_rf():
    analyzer = Analyzer(2, noise=1e-3)
    standards = analyzer.standards([(1, 2)])
    isolation = analyzer.sweep(analyzer.network(np.zeros((2, 2))))
    measured, ideals = (
        [
            skrf.network.two_port_reflect(*(getattr(each, role) for each in standards[k:6:3]))
            for k in range(3)
        ]
        + [getattr(standards[6], role)]
        for role in ("measured", "ideal")
    )
    peer = skrf.calibration.SOLT(measured, ideals, isolation=isolation)
    raw = analyzer.sweep(analyzer.device(2))
    corrected = solve_calibration("solt", standards, isolation=isolation).correct(raw)
    assert corrected.s == pytest.approx(peer.apply_cal(raw).s, abs=1e-9)


def test_selected_ports_correct_in_any_order():
    analyzer = Analyzer(4)
    calibration = solve_calibration("solt", analyzer.standards([(1, 2), (1, 3), (1, 4)]))
    device = analyzer.device(2)
    corrected = calibration.select([4, 2]).correct(analyzer.sweep(device, (4, 2)))
    assert corrected.s == pytest.approx(device.s, abs=1e-9)
    for ports in ([], [0], [5], [1, 1]):
        with pytest.raises(InputError, match="list each once"):
            calibration.select(ports)


def one_path(analyzer, leak=0.0):
    def sweep(device):
        return analyzer.network(analyzer.sweep(device).s * [1, 0] + [[0, 0.3], [leak, 0]])

    *reflects, thru = analyzer.standards([(1, 2)])
    standards = [*reflects[:3], replace(thru, measured=sweep(thru.ideal))]
    isolation = sweep(analyzer.network(np.zeros((2, 2))))
    return solve_calibration("one-path", standards, isolation=isolation), sweep


@pytest.mark.parametrize(("z0_ohm", "leak"), [(50, 0), (75, 0.01j)])
def test_one_path_recovers_a_device_that_is_turned_round(z0_ohm, leak):
    analyzer = Analyzer(2, z0_ohm=z0_ohm)
    calibration, sweep = one_path(analyzer, leak)
    device = analyzer.device(2)
    corrected = correct_one_path(calibration, sweep(device), sweep(select_ports(device, (2, 1))))
    assert corrected.s == pytest.approx(device.s, abs=1e-9)
    assert np.all(corrected.z0 == z0_ohm)
    with pytest.raises(InputError, match="different frequencies"):
        correct_one_path(calibration, sweep(device), sweep(device)[:3])


def test_enhanced_response_is_exact_for_a_matched_unilateral_amplifier():
    analyzer = Analyzer(2)
    calibration, sweep = one_path(analyzer)
    amplifier = analyzer.network(analyzer.device(2).s * [[1, 0], [10, 0]])
    with pytest.warns(LabrfWarning, match="mismatch of port 2"):
        corrected = correct_one_path(calibration, sweep(amplifier), None)
    assert corrected.s == pytest.approx(amplifier.s, abs=1e-9)


@pytest.mark.parametrize("method", ["one-path", "unknown-thru"])
def test_thru_that_was_not_connected_is_refused(method):
    analyzer = Analyzer(2, noise=1e-4)
    thru = analyzer.measure("thru", (1, 2), analyzer.network(np.eye(2)), analyzer.line())
    with pytest.raises(InputError, match="transmits next to nothing"):
        solve_calibration(method, [*analyzer.standards(), thru])


@pytest.mark.parametrize("cable_s", [0, 1e-9, 10e-9])
def test_swapped_open_and_short_show_at_0_hz(cable_s):
    standards = Analyzer(1, noise=1e-3, grid_hz=FINE_HZ, cable_s=cable_s).standards()
    with pytest.warns(LabrfWarning, match="port 1 extrapolates to 180 degrees"):
        solve_calibration("sol", swapped(standards, 1))


@pytest.mark.parametrize("cable_s", [1e-9, 7e-9, 23e-9, 41e-9])
@pytest.mark.parametrize(
    "grid_hz",
    [FINE_HZ, np.linspace(5e7, 2.05e9, 21), np.linspace(2e9, 3e9, 51), np.geomspace(1e5, 6e9, 101)],
)
def test_long_cables_raise_no_alarm(grid_hz, cable_s):
    analyzer = Analyzer(2, noise=1e-4, grid_hz=grid_hz, cable_s=cable_s)
    assert analyzer.error(solve_calibration("solt", analyzer.standards([(1, 2)]))).max() < 0.01


def test_thru_shows_a_swap_on_one_port_and_a_wrong_delay():
    analyzer = Analyzer(2, noise=1e-4)
    thru = analyzer.measure("thru", (1, 2), analyzer.line())
    with pytest.warns(LabrfWarning, match="swapped on one port"):
        solve_calibration("solt", [*swapped(analyzer.standards(), 2), thru])
    adapter = analyzer.measure("thru", (1, 2), analyzer.line(60e-12), analyzer.line())
    with pytest.warns(LabrfWarning, match="another delay"):
        solve_calibration("solt", [*analyzer.standards(), adapter])


def test_fourth_standard_shows_a_swap():
    analyzer = Analyzer(1)
    standards = [
        *analyzer.standards(),
        analyzer.measure("25 ohm", (1,), analyzer.network([[-0.33]])),
    ]
    assert analyzer.error(solve_calibration("sol", standards)).max() < 1e-9
    with pytest.warns(LabrfWarning, match="contradict each other"):
        solve_calibration("sol", swapped(standards, 1))


def test_arguments_that_do_not_fit_are_refused():
    analyzer = Analyzer(2)
    standards = analyzer.standards([(1, 2)])
    for method, given, options, message in [
        ("lrm", standards, {}, "not a method"),
        ("sol", standards, {}, "calibrates one port"),
        ("one-path", standards[:3], {}, "and a thru"),
        ("unknown-thru", standards[:6], {}, "no thru"),
        ("trl", standards, {}, "one line or more"),
        ("solt", standards, {"isolation": analyzer.device(1)}, "give a 2-port"),
        ("unknown-thru", standards, {"switch_terms": analyzer.device(2)[:3]}, "same sweep"),
    ]:
        with pytest.raises(InputError, match=message):
            solve_calibration(method, given, **options)
