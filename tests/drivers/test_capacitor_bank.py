"""The capacitor-bank driver and the tuner base class, against the simulated controller."""

import socket

import numpy as np
import pytest

from labrf_drivers import InstrumentError, LimitError, open_tuner
from labrf_simulators import CodedCapacitor, SampledDevice, SimulatedBench, pi_tuner

PARTS = {"antenna": 8, "radio": 5}
STATE = {"antenna": 200, "radio": 3}


@pytest.fixture
def bench():
    device = SampledDevice(np.array([1e8, 2e8]), np.full((2, 1, 1), 0.5j))
    capacitors = [CodedCapacitor(name, 1e-12, 9e-12, bits, 50) for name, bits in PARTS.items()]
    tuner = pi_tuner(np.array([[10e-9]]), 80, capacitors, seed=1)
    with SimulatedBench(device, vna_ports=2, tuner=tuner, ideal=True) as bench:
        yield bench


@pytest.fixture
def relay(bench, relay_to):
    return relay_to(bench.resources["tuner"])


@pytest.fixture
def tuner(relay):
    with open_tuner(relay.resource, parts=PARTS, timeout_s=0.3) as tuner:
        relay.lines.clear()
        yield tuner


def test_state_goes_out_whole_in_channel_order_and_outlasts_closing(tuner, relay, bench):
    tuner.apply({"radio": np.float64(3), "antenna": np.int64(200)})
    assert relay.lines == ["CAP:ALL 200,3", "SYST:ERR?", "*OPC?", "CAP:ALL?", "SYST:ERR?"]
    assert tuner.read() == STATE
    tuner.close()
    assert list(bench.control.tuner_codes) == [200, 3]


def test_unchanged_state_is_neither_sent_nor_waited_for(relay, monkeypatch):
    waits_s = []
    with open_tuner(relay.resource, parts=PARTS, settle_s=7) as tuner:
        monkeypatch.setattr("labrf_drivers.tuners.base.time.sleep", waits_s.append)
        tuner.apply(STATE)
        tuner.apply(STATE)
    assert (relay.lines.count("CAP:ALL 200,3"), waits_s.count(7)) == (1, 1)


def test_state_lost_by_a_restart_is_sent_again(tuner, relay):
    tuner.apply(STATE)
    relay.ask("*RST")
    tuner.apply(STATE)
    assert tuner.read() == STATE


@pytest.mark.parametrize(
    ("safe_state", "expected"), [(None, {"antenna": 128, "radio": 16}), (STATE, STATE)]
)
def test_safe_state(bench, safe_state, expected):
    with open_tuner(bench.resources["tuner"], parts=PARTS, safe_state=safe_state) as tuner:
        tuner.apply({"antenna": 1, "radio": 2})
        tuner.make_safe()
        assert tuner.read() == expected


@pytest.mark.parametrize(
    ("state", "message"),
    [
        (STATE | {"radio": 32}, "radio must be a whole number from 0 to 31, not 32"),
        (STATE | {"radio": -1}, "whole number"),
        (STATE | {"radio": 2.5}, "whole number"),
        (STATE | {"radio": "3;*RST"}, "finite number"),
        (STATE | {"raido": 1}, "no part is named raido"),
        ({"antenna": 1}, "lacks radio"),
    ],
)
def test_one_bad_value_stops_the_whole_state(tuner, relay, state, message):
    with pytest.raises(LimitError, match=message):
        tuner.apply(state)
    with pytest.raises(LimitError, match=f"safe state: .*{message}"):
        open_tuner(relay.resource, parts=PARTS, safe_state=state)
    assert relay.lines == []


@pytest.mark.parametrize(
    ("instrument", "options", "message"),
    [
        ("tuner", {"parts": {"antenna": 8}}, "has 2 capacitors, not 1"),
        ("tuner", {"parts": PARTS | {"radio": 8}}, r"capacitor 2 \(radio\) has 5 bits, not 8"),
        ("tuner", {"parts": PARTS, "driver": "relays"}, "choose from: capacitor-bank"),
        ("tuner", {"parts": PARTS, "settle_s": -1}, "settling time"),
        ("vna", {"parts": PARTS}, "not a CAPBANK controller"),
    ],
)
def test_controller_that_differs_is_refused(bench, instrument, options, message):
    with pytest.raises(LimitError, match=message):
        open_tuner(bench.resources[instrument], **options)


def test_dropped_link_is_reopened(tuner, relay):
    relay.spoil("*OPC?", lambda _, connection: connection.shutdown(socket.SHUT_RDWR))
    tuner.apply(STATE)
    assert (tuner.read(), len(relay.connections)) == (STATE, 2)


def test_stuck_capacitor_is_an_error(tuner, relay):
    relay.rewrite = lambda line: line.replace("200,3", "200,4")
    with pytest.raises(InstrumentError, match="radio reads back 4, not 3"):
        tuner.apply(STATE)
