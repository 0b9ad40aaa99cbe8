"""What every tuner must do, through its real driver and its simulator."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from labrf_drivers import InstrumentError, LimitError, Sweep
from tuner_rigs import RIGS

# These latch, or mean that the state is in doubt. A retry must cure every other single fault.
REPORTED = {
    "tripped-supply": "has tripped",
    "latched-fault": "fault 2",
    "boot-loader": "boot loader",
}


@pytest.fixture(params=RIGS)
def rig(request):
    return RIGS[request.param]


def test_analyzer_sees_the_closed_form_of_each_state_and_no_part_is_harmed(rig):
    with rig.opened() as (bench, analyzer, tuner):
        analyzer.configure(Sweep.linear(rig.frequency_hz, 1.1 * rig.frequency_hz, 3, ports=(1,)))
        for state in rig.states:
            tuner.apply(state)
            trace = analyzer.measure()
            assert tuner.read() == rig.truth(bench) == state
            expected = rig.reflection(state, 2 * np.pi * trace.frequency_hz)
            np.testing.assert_allclose(trace.s[:, 0, 0], expected, atol=1e-9, rtol=0)
        tuner.make_safe()
        assert tuner.read() == rig.truth(bench) == rig.safe
        assert tuner.operations == bench.control.relay_operations
        assert bench.control.hazards == []


def test_one_bad_value_stops_the_whole_state(rig):
    with rig.opened() as (bench, _, tuner):
        held, other = rig.states
        tuner.apply(held)
        for part in tuner.parts:
            for bad in (part.low - 0.001, part.high + 0.001, part.high + 1, np.nan, "1;*RST", True):
                with pytest.raises(LimitError, match=part.name):
                    tuner.apply(other | {part.name: bad})
        for misnamed in ({}, other | {"X": 1}):
            with pytest.raises(LimitError):
                tuner.apply(misnamed)
        assert rig.truth(bench) == held


def test_unchanged_state_leaves_rf_on_and_the_relays_still(rig):
    with rig.opened() as (bench, analyzer, tuner):
        analyzer.configure(Sweep.linear(1e7, 2e7, 2, ports=(1,)))
        tuner.apply(rig.states[0])
        analyzer.measure()
        moved = bench.control.relay_operations
        tuner.apply(rig.states[0])
        assert (bench.control.rf_on, bench.control.relay_operations) == (True, moved)


def test_closed_tuner_is_refused(rig):
    with rig.opened() as (_, _, tuner):
        tuner.close()
        with pytest.raises(LimitError, match="closed"):
            tuner.apply(rig.states[0])


def suffer(rig, fault):
    """Whether the fault was shown, while states were applied and read with it pending."""
    with rig.opened(timeout_s=0.5) as (bench, _, tuner):
        control = bench.control
        for after, state in zip((0, 5), rig.states, strict=True):
            control.inject(
                fault, role="tuner", after=after, delay_s=0.3 if "settl" in fault else 0.6
            )
            if fault in ("slow-first-reply", "junk-at-connect", "boot-loader"):
                control.inject("corrupt-reply", role="tuner", after=1)
            if fault in REPORTED:
                with pytest.raises(InstrumentError, match=REPORTED[fault]):
                    tuner.apply(state)
                assert rig.truth(bench) == rig.safe, fault
                tuner.clear_fault()
            tuner.apply(state)
            assert rig.truth(bench) == pytest.approx(state, abs=0.01), fault
            assert tuner.read() == state, fault
            if fault in REPORTED:
                break
        assert control.hazards == [], fault
        return fault in control.faults_shown("tuner")


@pytest.mark.parametrize("name", ["capacitor-bank", "kat500", "E36312A", "DP832", "NGE103B"])
def test_every_fault_gives_the_right_state_or_a_clear_error(name):
    rig = RIGS[name]
    faults = list(rig.bench().control.faults("tuner"))
    # Side by side, since most of the time goes in waiting for a time-out.
    with ThreadPoolExecutor(len(faults)) as pool:
        shown = list(pool.map(lambda fault: suffer(rig, fault), faults))
    assert [fault for fault, seen in zip(faults, shown, strict=True) if not seen] == []


def test_commands_that_are_always_ignored_end_in_an_error(rig):
    with rig.opened() as (bench, _, tuner):
        bench.control.inject("ignored-command", role="tuner", times=1000)
        with pytest.raises(InstrumentError, match="tried 3 times"):
            tuner.apply(rig.states[0])
        assert (rig.truth(bench), bench.control.hazards) == (rig.safe, [])
