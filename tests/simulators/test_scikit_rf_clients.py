"""scikit-rf's own drivers, unchanged, against the simulators."""

import socket
from contextlib import contextmanager

import numpy as np
import pytest
import skrf
from skrf.vi.vna import ValuesFormat

import labrf_simulators as sim
from random_networks import passive_s

F = np.linspace(1e9, 2e9, 5)
COMMON = {
    "freq_start": 1_100_000_000,
    "freq_stop": 1_900_000_000,
    "freq_span": 400_000_000,
    "freq_center": 1_400_000_000,
    "freq_step": 100_000_000,
    "npoints": 11,
    "if_bandwidth": 3000,
    "averaging_count": 4,
    "averaging_on": True,
}


@contextmanager
def driven(driver, family, ports):
    s = passive_s(np.random.default_rng(ports), len(F), ports)
    device = sim.SampledDevice(F, s)
    with sim.SimulatedBench(device, vna=family, vna_ports=ports, ideal=True) as bench:
        vna = driver(bench.resources["vna"])
        resource = vna._resource
        try:
            vna.timeout = 5000
            # Only to save time: without it, each write and query waits 40 ms for an ACK.
            link = resource.visalib.sessions[resource.session].interface
            link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            set_and_read_back(vna.ch1, COMMON)
            vna.ch1.clear_averaging()
            vna.ch1.frequency = skrf.Frequency.from_f(F, unit="Hz")
            yield vna, s
            assert vna.options
            assert int(vna.status) == 0
            vna.check_errors()
        finally:
            resource.close()


def set_and_read_back(owner, settings):
    for name, value in settings.items():
        setattr(owner, name, value)
        assert getattr(owner, name) == value, name


def assert_measures(network, s):
    np.testing.assert_array_equal(network.f, F)
    np.testing.assert_allclose(network.s.squeeze(), s, rtol=1e-6)


def check_named_traces(vna, s):
    channel = vna.ch1
    assert vna.nports == s.shape[1]
    assert_measures(channel.get_sdata(1, 2), s[:, 0, 1])
    channel.create_measurement("mine", "S21")
    assert ("mine", "S21") in channel.measurements
    assert_measures(channel.get_measurement("mine"), s[:, 1, 0])
    for form in ValuesFormat:
        set_and_read_back(vna, {"query_format": form})
        np.testing.assert_allclose(channel.active_trace_sdata, s[:, 1, 0], rtol=1e-6)
    channel.delete_measurement("mine")
    vna.create_channel(2, "second")
    set_and_read_back(vna, {"active_channel": vna.ch2})
    vna.delete_channel(2)


@pytest.mark.parametrize("ports", [2, 4])
def test_pna(ports):
    pna = pytest.importorskip("skrf.vi.vna.keysight.pna")
    with driven(pna.PNA, "keysight-pna", ports) as (vna, s):
        # It reads row by row, but Keysight's order for two ports is S11, S21, S12, S22.
        assert_measures(vna.ch1.get_snp_network(), s.transpose(0, 2, 1) if ports == 2 else s)
        check_named_traces(vna, s)
        vna.active_measurement = "CH1_S11_1"
        assert vna.active_measurement == "CH1_S11_1"
        assert (vna.channel_numbers, vna.ch1.measurement_numbers, vna.nerrors) == ([1], [1], 0)
        modes = {"sweep_type": pna.SweepType.POWER, "averaging_mode": pna.AveragingMode.POINT}
        set_and_read_back(vna.ch1, {**modes, "sweep_time": 2.0, "n_sweep_groups": 3})
        set_and_read_back(vna, {"trigger_source": pna.TriggerSource.MANUAL})


@pytest.mark.parametrize("ports", [2, 4])
def test_rohde_schwarz(ports):
    rs = pytest.importorskip("skrf.vi.vna.rohde_schwarz")
    with driven(rs.ZNA, "rohde-schwarz", ports) as (vna, s):
        assert_measures(vna.ch1.get_snp_network(), s)
        check_named_traces(vna, s)
        modes = {"sweep_type": rs.SweepType.POINT, "averaging_mode": rs.AveragingMode.MOVING}
        set_and_read_back(vna.ch1, {**modes, "sweep_time": 2.0, "freq_fixed": 1_500_000_000})


def test_copper_mountain():
    cmt = pytest.importorskip("skrf.vi.vna.cmt.cobalt")
    with driven(cmt.Cobalt, "copper-mountain", 2) as (vna, s):
        assert_measures(vna.ch1.get_snp_network(), s)
        vna.ch1.averaging_on = False
        assert_measures(vna.ch1.get_sdata(1, 2), s[:, 0, 1])
        traces = {"ntraces": 3, "active_trace": 3, "param_def": cmt.TraceParameter.R1}
        set_and_read_back(vna.ch1, {**traces, "stimulus_port": 2, "trigger_cont": False})
        vna.allocate_channels(2)
        vna.ch2.frequency = vna.ch1.frequency
        set_and_read_back(vna, {"active_channel": vna.ch2, "query_format": ValuesFormat.ASCII})
        vna.trigger_single(immediate=True)
        assert vna.read_next_error()[0] == 0
        vna.reset()
        assert vna.trigger_source == cmt.TriggerSource.INTERNAL
