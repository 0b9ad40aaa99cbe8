import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrf_drivers import LimitError, Segment, Sweep
from labrf_drivers.analyzers.capabilities import instrument_sweeps
from labrf_drivers.sweep import split

steps_hz = st.lists(st.sampled_from([1.0, 1e3 / 3, 1e6, 1e6 + 0.004, 7.7e8]), max_size=40)


@pytest.mark.parametrize(
    ("frequency_hz", "segments"),
    [
        (14.2e6, [(14.2e6, 14.2e6, 1)]),
        ([0, 10, 20], [(0, 20, 3)]),
        ([1, 2, 3, 5, 7, 9, 10], [(1, 3, 3), (5, 9, 3), (10, 10, 1)]),
        (np.linspace(1e6 / 3, 26.5e9, 20_001), [(1e6 / 3, 26.5e9, 20_001)]),
    ],
)
def test_list_becomes_few_even_segments(frequency_hz, segments):
    assert Sweep.at(frequency_hz).segments == tuple(Segment(*row) for row in segments)


@given(steps_hz)
def test_any_increasing_list_is_reproduced(steps):
    frequency_hz = np.cumsum([3e9, *steps])
    np.testing.assert_allclose(Sweep.at(frequency_hz).frequency_hz, frequency_hz, rtol=1.001e-12)


def test_slowly_growing_step_is_not_taken_for_an_even_one():
    index = np.arange(5000)
    frequency_hz = 1e9 + 1e3 * index + 1e-6 * index**2
    np.testing.assert_allclose(Sweep.at(frequency_hz).frequency_hz, frequency_hz, rtol=1.001e-12)


@given(steps_hz, st.integers(1, 9), st.integers(1, 4))
def test_split_keeps_the_frequencies_and_the_limits(steps, max_points, max_segments):
    sweep = Sweep.at(np.cumsum([1e6, *steps]), ports=(2, 1))
    pieces = split(sweep, max_points, max_segments)
    assert all(p.points <= max_points and len(p.segments) <= max_segments for p in pieces)
    assert {piece.ports for piece in pieces} == {(2, 1)}
    joined_hz = np.concatenate([piece.frequency_hz for piece in pieces])
    np.testing.assert_allclose(joined_hz, sweep.frequency_hz, rtol=1e-15)


def test_sweeps_from_lists_and_numpy_scalars_equal_plain_ones():
    sweep = Sweep([Segment(np.float64(1), 2, np.int64(3))], ports=np.array([2, 1]))
    assert {sweep} == {Sweep.linear(1.0, 2.0, 3, ports=(2, 1))}


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Sweep.linear(2e6, 1e6, 11), "stop above start"),
        (lambda: Sweep.linear(1e6, 2e6, 1), "one point"),
        (lambda: Sweep.linear(-1, 2e6, 3), "negative"),
        (lambda: Sweep.linear(1e6, 2e6, 2.5), "whole number"),
        (lambda: Sweep.linear(1e6, 2e6, 10**12), "whole number"),
        (lambda: Sweep.linear("1 MHz", 2e6, 3), "finite number"),
        (lambda: Sweep.at([]), "number of frequencies"),
        (lambda: Sweep.at([1, 3, 3]), "3 follows 3"),
        (lambda: Sweep.at([1, np.nan]), "finite"),
        (lambda: Sweep.at([[1, 2], [3]]), "flat list"),
        (lambda: Sweep.at(1e6, ports=(1, 1)), "each once"),
        (lambda: Sweep.at(1e6, ports=(0,)), "port"),
        (lambda: Sweep.at(1e6, ports=2), "list of port numbers"),
        (lambda: Sweep.at(1e6, power_dbm=np.nan), "power"),
        (lambda: Sweep.at(1e6, averages=0), "averages"),
        (lambda: Sweep([Segment(1, 3, 3), Segment(3, 5, 3)]), "overlap"),
        (lambda: Sweep([]), "one or more"),
    ],
)
def test_malformed_sweep_is_refused(build, message):
    with pytest.raises(LimitError, match=message):
        build()


def test_errors_import_without_numpy_or_pyvisa():
    code = "import sys; from labrf_drivers import LimitError; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "pyvisa"} & set(loaded)


def test_log_sweep_has_as_many_points_in_each_decade():
    sweep = Sweep.log(1e6, 1e9, 7)
    np.testing.assert_allclose(sweep.frequency_hz, 10 ** np.arange(6, 9.1, 0.5), rtol=1e-14)
    with pytest.raises(LimitError, match="start above zero"):
        Sweep.log(0, 1e9, 7)


@pytest.mark.parametrize(
    ("changes", "native"),
    [
        ({}, False),
        ({"log_sweeps": True}, True),
        ({"log_sweeps": True, "max_points": 7}, True),
        ({"log_sweeps": True, "max_points": 7, "least_log_ratio": 9}, False),
    ],
)
def test_log_segment_reaches_only_an_instrument_that_takes_it(changes, native):
    limits = SimpleNamespace(max_points=99, max_segments=3, log_sweeps=False, least_log_ratio=4)
    vars(limits).update(changes)
    sweep = Sweep.log(1e6, 1e9, 21)
    parts = instrument_sweeps(sweep, limits)
    assert {segment.log for part in parts for segment in part.segments} == {native}
    joined_hz = np.concatenate([part.frequency_hz for part in parts])
    np.testing.assert_allclose(joined_hz, sweep.frequency_hz, rtol=1e-12)
