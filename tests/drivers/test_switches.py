"""The Mini-Circuits driver, against simulated boxes."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from labrf_drivers import InstrumentError, LimitError, open_analyzer, open_switch
from labrf_simulators import SimulatedBench, SwitchMatrix, SwitchPath, dipole_ring

BOXES = {"RC-4SPDT-A18": 2, "RC-2SP4T-A18": 4, "RC-2SP6T-A12": 6}


def bench_with(model):
    matrix = SwitchMatrix(model, [SwitchPath(1, 1, {"A": 1})], firmware="B3")
    return SimulatedBench(dipole_ring(1), switch=matrix)


@pytest.mark.parametrize(("model", "throws"), BOXES.items())
def test_every_position_is_reached_cold_and_others_stay(model, throws):
    with (
        bench_with(model) as bench,
        open_analyzer(bench.resources["vna"]) as analyzer,
        open_switch(bench.resources["switch"], rf_off=analyzer.rf_off, settle_s=0) as switch,
    ):
        switch.select({"B": throws})
        for position in switch.positions["A"]:
            switch.select({"A": position})
            assert switch.read() == bench.control.switch_positions
            assert (switch.read()["A"], switch.read()["B"]) == (position, throws)
        for bad in ({"A": 1, "B": throws + 1}, {"Z": 1}, {"A": 1.5}):
            with pytest.raises(LimitError):
                switch.select(bad)
        assert (switch.operations, bench.control.hazards) == (bench.control.relay_operations, [])
        with pytest.raises(LimitError, match="power_is_safe"):
            open_switch(bench.resources["switch"])


def suffer(fault):
    with bench_with("RC-2SP6T-A12") as bench:
        options = {"power_is_safe": True, "settle_s": 0, "timeout_s": 0.4}
        bench.control.inject(fault, role="switch", delay_s=0.5)
        with open_switch(bench.resources["switch"], **options) as switch:
            if fault == "no-power":
                with pytest.raises(InstrumentError, match="24 V"):
                    switch.select({"A": 1})
                return True
            for after, wanted in ((0, {"A": 1, "B": 5}), (3, {"A": 3, "B": 1})):
                bench.control.inject(fault, role="switch", after=after, delay_s=0.5)
                switch.select(wanted)
                assert switch.read() == bench.control.switch_positions == wanted, fault
        return fault in bench.control.faults_shown("switch")


def test_every_fault_gives_the_right_positions_or_a_clear_error():
    faults = bench_with("RC-2SP6T-A12").control.faults("switch")
    with ThreadPoolExecutor(len(faults)) as pool:
        shown = dict(zip(faults, pool.map(suffer, faults), strict=True))
    assert [fault for fault in faults if not shown[fault]] == ["crlf"]  # It always sends CR LF.
