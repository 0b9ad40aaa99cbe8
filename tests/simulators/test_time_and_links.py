import socket

import numpy as np
import pytest

from analyzer_bench import Distinct, analyzer_on_bench
from labrf_drivers import Sweep
from labrf_simulators import SimulatedBench
from labrf_simulators.clock import Clock

SWEEP = Sweep.linear(1e8, 9e8, 101, ports=(1, 2), if_bandwidth_hz=10)
ONE = b"+1\n"


def test_sweep_time_follows_points_ports_and_bandwidth():
    with analyzer_on_bench("keysight-pna") as (analyzer, control):
        analyzer.configure(SWEEP)
        before_s = control.elapsed_s
        analyzer.measure()
        assert control.elapsed_s - before_s == pytest.approx(101 * 2 / 10, rel=0.01)


def test_a_fast_clock_shortens_waits_and_a_jump_ends_them():
    clock = Clock(speed=10)
    end_s = clock.spend(3600)
    assert 300 < clock.wall_s_until(end_s) <= 360
    clock.jump(3600)
    assert clock.wall_s_until(end_s) == 0


@pytest.mark.parametrize("drift", [0, 1, 10])
def test_drift_grows_with_time_on_the_clock(drift):
    with analyzer_on_bench("keysight-pna", ideal=False, noise=False, drift=drift) as opened:
        analyzer, control = opened
        analyzer.configure(Sweep.at([5e8], ports=(1, 2)))
        traces = []
        for _ in range(3):
            traces.append(analyzer.measure().s)
            control.wait(1800)
    half_hour, hour = (np.abs(trace - traces[0]).max() for trace in traces[1:])
    assert hour == pytest.approx(2 * half_hour, rel=0.02)
    assert 1e-4 * drift <= hour <= 1e-2 * drift


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("no-reply", ONE * 2),
        ("repeated-reply", ONE * 4),
        ("no-terminator", b"+1\n+1+1\n"),
        ("crlf", b"+1\n+1\r\n+1\n"),
        ("stray-line", b"+1\n\n+1\n+1\n"),
        ("cut-reply", b"+1\n++1\n"),
        ("fragmented", ONE * 3),
        ("dropped-link", ONE),
        ("dropped-mid-reply", b"+1\n+"),
    ],
)
def test_a_link_fault_spoils_only_the_reply_that_it_was_aimed_at(fault, expected):
    with SimulatedBench(Distinct(2)) as bench:
        bench.control.inject(fault, after=1)
        address = ("127.0.0.1", int(bench.resources["vna"].split("::")[2]))
        with socket.create_connection(address, 10) as link, link.makefile("rb") as replies:
            link.sendall(b"*OPC?\n" * 3)
            link.shutdown(socket.SHUT_WR)
            assert replies.read() == expected
        assert bench.control.faults_shown() == {fault: 1}
