"""Known devices behind error boxes and switch terms that scikit-rf connects."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

from error_boxes import GRID_HZ, KIT, Analyzer
from labrf.calibration.model import Calibration
from labrf.calibration.solt import solve_solt
from labrf.calibration.standards import MeasuredStandard
from labrf.errors import InputError, LabrfWarning
from labrf.files.reader import read_network
from labrf.network.algebra import make_network
from random_networks import gaussian


@pytest.mark.parametrize(
    ("ports", "pairs"),
    [
        (1, []),
        (2, [(1, 2)]),
        (2, [(2, 1), (1, 2)]),
        (3, [(1, 2), (3, 2)]),
        (4, [(1, 2), (1, 3), (1, 4)]),
        (4, [(3, 4), (2, 1), (2, 3)]),
        (4, list(combinations((1, 2, 3, 4), 2))),
    ],
)
def test_non_reciprocal_device_is_recovered(ports, pairs):
    analyzer = Analyzer(ports)
    device = analyzer.device(ports)
    calibration = solve_solt(analyzer.standards(pairs))
    assert calibration.ports == ports
    assert calibration.correct(analyzer.sweep(device)).s == pytest.approx(device.s, abs=1e-12)


@given(st.integers(2, 5), st.integers(0, 10**6))
def test_any_tree_of_thrus_in_any_order_suffices(ports, seed):
    analyzer = Analyzer(ports, seed)
    order = (analyzer.rng.permutation(ports) + 1).tolist()
    pairs = [(order[k], order[analyzer.rng.integers(k)]) for k in range(1, ports)]
    standards, device = analyzer.standards(pairs), analyzer.device(ports)
    analyzer.rng.shuffle(standards)
    corrected = solve_solt(standards).correct(analyzer.sweep(device))
    assert corrected.s == pytest.approx(device.s, abs=1e-9)


def test_extra_reflects_give_the_least_squares_fit_of_scikit_rf():
    analyzer = Analyzer(1, noise=1e-3)
    standards = analyzer.standards()
    standards += [analyzer.measure("extra", (1,), analyzer.device(1)) for _ in range(3)]
    peer = skrf.calibration.OnePort([s.measured for s in standards], [s.ideal for s in standards])
    raw = analyzer.sweep(analyzer.device(1))
    assert solve_solt(standards).correct(raw).s == pytest.approx(peer.apply_cal(raw).s, abs=1e-12)


@pytest.mark.parametrize(("references", "result_ohm"), [((75, 75, 75), 75), ((75, 60, 50), 50)])
def test_result_has_the_reference_that_the_definitions_share(references, result_ohm):
    analyzer = Analyzer(1)
    standards = [
        replace(measured, ideal=standard.network(GRID_HZ, z0))
        for measured, standard, z0 in zip(analyzer.standards(), KIT, references, strict=True)
    ]
    device = analyzer.device(1)
    corrected = solve_solt(standards).correct(analyzer.sweep(device))
    assert np.all(corrected.z0 == result_ohm)
    assert corrected.z == pytest.approx(device.z, rel=1e-9)


def test_stored_calibration_corrects_a_subset_of_its_frequencies(tmp_path):
    analyzer = Analyzer(2)
    np.savez(tmp_path / "terms.npz", **solve_solt(analyzer.standards([(1, 2)])).to_arrays())
    with np.load(tmp_path / "terms.npz") as arrays:
        calibration = Calibration.from_arrays(arrays)
    device = analyzer.device(2)
    raw = make_network(GRID_HZ[[1, 4]], analyzer.sweep(device).s[[1, 4]])
    assert calibration.correct(raw).s == pytest.approx(device.s[[1, 4]], abs=1e-12)


def cable_terms(frequency_hz):
    turn = np.exp(-2j * np.pi * frequency_hz * 1e-9)[:, None, None]
    return 0.05 * turn, 0.8 * turn**30, 0.1j * turn


def test_terms_are_interpolated_with_a_warning_and_never_extrapolated():
    grid_hz, between_hz = np.linspace(1e9, 2e9, 101), np.array([1.2345e9, 1.505e9])
    calibration = Calibration(grid_hz, *cable_terms(grid_hz))
    directivity, tracking, match = cable_terms(between_hz)
    raw = directivity + tracking * 0.5 / (1 - match * 0.5)
    with pytest.warns(LabrfWarning, match="interpolated"):
        assert calibration.correct(make_network(between_hz, raw)).s == pytest.approx(0.5, abs=1e-7)
    with pytest.raises(InputError, match=r"2\.469 GHz is outside the calibration"):
        calibration.correct(make_network(2 * between_hz, raw))
    with pytest.raises(InputError, match="is a 2-port"):
        calibration.correct(make_network(grid_hz, np.zeros((101, 2, 2))))


def test_isolation_is_removed():
    analyzer = Analyzer(2)
    solved = solve_solt(analyzer.standards([(1, 2)]))
    isolation = 0.01 * gaussian(analyzer.rng, len(GRID_HZ), 2, 2) * [[0, 1], [1, 0]]
    device = analyzer.device(2)
    raw = make_network(GRID_HZ, analyzer.sweep(device).s + isolation)
    corrected = replace(solved, leakage=solved.leakage + isolation).correct(raw)
    assert corrected.s == pytest.approx(device.s, abs=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"match": np.zeros((2, 1, 1))}, "shaped"),
        ({"tracking": np.zeros((7, 1, 1))}, "tracking of zero"),
        ({"leakage": np.full((7, 1, 1), np.nan)}, "not finite"),
        ({"frequency_hz": GRID_HZ[::-1]}, "increase"),
    ],
)
def test_damaged_terms_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        Calibration.from_arrays(Calibration(GRID_HZ, *cable_terms(GRID_HZ)).to_arrays() | change)


def test_missing_standards_are_named():
    standards = Analyzer(4).standards([(1, 2), (3, 4)])
    with pytest.raises(InputError, match="no thru links port 3 to port 1"):
        solve_solt(standards)
    with pytest.raises(InputError, match="port 1 has only 'short' and 'load'"):
        solve_solt(standards[1:])
    with pytest.raises(InputError, match="no standards"):
        solve_solt([])


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_wrong_connections_are_noticed_through_noise(noise):
    analyzer = Analyzer(2, noise=noise)
    open_, short, load, *others, thru = analyzer.standards([(1, 2)])

    def left_open(standard):
        count = len(standard.ports)
        opens = make_network(GRID_HZ, open_.ideal.s * np.eye(count))
        return replace(standard, measured=analyzer.sweep(opens, standard.ports))

    with pytest.raises(InputError, match="'open' and 'short' on port 1 read the same"):
        solve_solt([open_, left_open(short), load])
    with pytest.raises(InputError, match="all the standards of port 1 read the same"):
        solve_solt([open_, left_open(short), left_open(load)])
    with pytest.raises(InputError, match="'thru' on ports 1 and 2 transmits next to nothing"):
        solve_solt([open_, short, load, *others, left_open(thru)])
    with pytest.raises(InputError, match="fewer than three different"):
        solve_solt([open_, open_, load])
    with pytest.warns(LabrfWarning, match="swapped"):
        solve_solt([replace(open_, ideal=load.ideal), short, replace(load, ideal=open_.ideal)])


def test_standards_that_do_not_fit_together_are_refused():
    open_, short, load = Analyzer(1).standards()
    with pytest.raises(InputError, match="different frequencies"):
        solve_solt([open_, short, replace(load, measured=load.measured[:3])])
    with pytest.raises(InputError, match="outside the definition of 'load' on port 1"):
        solve_solt([open_, short, replace(load, ideal=load.ideal[:3])])
    with pytest.raises(InputError, match="is a 1-port; give a 2-port"):
        replace(load, ports=(1, 2))
    with pytest.raises(InputError, match="counted from 1"):
        replace(load, ports=(0,))


def test_measured_one_port_agrees_with_its_authors(public_data):
    folder = public_data / "calibration" / "sol_edges3_antenna"
    calibration = solve_solt(
        [
            MeasuredStandard(
                name, (1,), *(read_network(folder / f"{r}_{name}.s1p") for r in ("raw", "kit"))
            )
            for name in ("open", "short", "load")
        ]
    )
    corrected = calibration.correct(read_network(folder / "raw_dut.s1p")).s
    authors = np.loadtxt(folder / "authors_result.csv", delimiter=",", comments=("BEGIN", "END"))
    assert corrected == pytest.approx(read_network(folder / "expected.s1p").s, abs=1e-9)
    assert corrected.ravel() == pytest.approx(authors[:, 1:] @ [1, 1j], abs=1e-9)
