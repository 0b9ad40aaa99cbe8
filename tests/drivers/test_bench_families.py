"""What is particular to the ENA, Copper Mountain and Rohde & Schwarz drivers."""

from dataclasses import replace

import numpy as np
import pytest

from analyzer_bench import HIGH_HZ, LOW_HZ, Distinct, assert_true
from labrf_drivers import LimitError, Segment, Sweep, open_analyzer
from labrf_drivers.analyzers.copper_mountain import CopperMountain
from labrf_drivers.analyzers.keysight_ena import KeysightEna
from labrf_drivers.analyzers.keysight_pna import KeysightPna
from labrf_drivers.analyzers.rohde_schwarz import RohdeSchwarz
from labrf_simulators import SimulatedBench

FAMILIES = ("keysight-ena", "copper-mountain", "rohde-schwarz")
LINEAR = Sweep.linear(LOW_HZ, HIGH_HZ, 5, ports=(2, 1), if_bandwidth_hz=1e4)
SEGMENTED = Sweep([Segment(2e8, 3e8, 3), Segment(412345678.5, 412345678.5, 1)], averages=2)
LOG = Sweep.log(LOW_HZ, HIGH_HZ, 5)

ENA_SETUP = (
    "SENS1:FREQ:STAR 850e6;STOP 870e6;:SENS1:SWE:POIN 51;:SENS1:BWID 100;:SOUR1:POW -3",
    "SENS1:SEGM:DATA 5,0,0,0,0,0,1,5e8,6e8,7;:SENS1:AVER:COUN 7;STAT ON;:SENS1:CORR:STAT ON",
    "CALC1:PAR:COUN 3;:CALC1:PAR1:DEF S12;:CALC1:PAR3:DEF R1;SPOR 2;:TRIG:SOUR MAN;:INIT1:CONT OFF",
)
ENA_STATE = (
    "SENS1:FREQ:STAR?;STOP?;:SENS1:SWE:POIN?;TYPE?;:SENS1:BWID?;:SOUR1:POW?;:SENS1:SEGM:DATA?;"
    ":SENS1:AVER:COUN?;STAT?;:SENS1:CORR:STAT?;:CALC1:PAR:COUN?;:CALC1:PAR1:DEF?;:CALC1:PAR3:DEF?;"
    "SPOR?;"
    ":TRIG:SOUR?;SCOP?;AVER?;:INIT1:CONT?;:FORM:DATA?;BORD?;:SYST:ERR?"
)
RS_SETUP = ("CALC1:PAR:SDEF 'mine','S12';:SENS1:CORR:STAT ON;:FORM:DATA REAL,32;BORD NORM",)
RS_STATE = (
    "CONF:CHAN:CAT?;:INST:NSEL?;:CALC1:PAR:CAT?;:SENS1:CORR:STAT?;:INIT1:CONT?;:INIT:SCOP?;"
    ":SOUR1:POW?;:FORM:DATA?;BORD?;:SYST:ERR?"
)


@pytest.fixture
def wired(family, cleanup, relay_to):
    """The bench's controls, and a relay to its analyzer."""
    bench = cleanup.enter_context(SimulatedBench(Distinct(2), vna=family, ideal=True))
    return bench.control, relay_to(bench.resources["vna"])


@pytest.mark.parametrize(
    ("identity", "expected"),
    [
        ("Agilent Technologies,E5071C,MY1,B.13.01", KeysightEna),
        ("Keysight Technologies,E5063A,MY1,A.05.06", KeysightEna),
        ("Keysight Technologies,E5080B,MY1,A.15.00", KeysightPna),
        ("CMT, M5180, 1, 25.3.1/2", CopperMountain),
        ("Rohde-Schwarz,ZNB8-4Port,1,2.90.1.125", RohdeSchwarz),
        ("Rohde&Schwarz,ZNLE6-2Port,1,1.30", RohdeSchwarz),
        ("Rohde&Schwarz,HMP4040,1,2.30", None),
        ("Keysight Technologies,E36312A,MY1,2.1", None),
    ],
)
def test_each_identity_has_one_driver_at_most(identity, expected):
    drivers = (KeysightPna, KeysightEna, CopperMountain, RohdeSchwarz)
    found = [driver for driver in drivers if driver.recognises(identity)]
    assert found == ([expected] if expected else [])


@pytest.mark.parametrize(
    ("family", "table", "trigger", "fetch"),
    [
        *(
            (
                family,
                "SENS1:SEGM:DATA 5,0,0,0,0,0,2,200000000,300000000,3,412345678.5,412345678.5,1",
                "OUTP ON;:SENS1:AVER:CLE;:TRIG:SING;*OPC?;:SYST:ERR?",
                "SENS1:FREQ:DATA?;:SENS1:DATA:RAWD? S11",
            )
            for family in FAMILIES[:2]
        ),
        (
            "rohde-schwarz",
            "SENS2:SEGM1:ADD;:SENS2:SEGM1:FREQ:STAR 200000000;:SENS2:SEGM1:FREQ:STOP 300000000;"
            ":SENS2:SEGM1:SWE:POIN 3;:SENS2:SEGM1:STAT ON",
            "OUTP ON;:SENS2:AVER:CLE;:INIT2:IMM;*OPC?;:SYST:ERR?",
            "CALC2:DATA:STIM?;:CALC2:PAR:SEL 'labrf2_S11';:CALC2:DATA? SDAT",
        ),
    ],
)
def test_exact_commands(wired, table, trigger, fetch):
    _, relay = wired
    with open_analyzer(relay.resource) as analyzer:
        analyzer.configure(SEGMENTED)
        assert table in relay.lines
        assert next(line for line in relay.lines if "?" not in line) == "OUTP OFF"
        analyzer.measure()
        relay.lines.clear()
        analyzer.measure()
        settings = relay.lines[0]
        assert relay.lines[1:] == [trigger, f"{fetch};:{settings};:OUTP?;:SYST:ERR?"]


@pytest.mark.parametrize(
    ("family", "data_format"), list(zip(FAMILIES, ["REAL", "ASC", "REAL,64"], strict=True))
)
def test_transfer_is_binary_except_on_a_copper_mountain_socket(wired, data_format):
    _, relay = wired
    with open_analyzer(relay.resource) as analyzer:
        analyzer.configure(LINEAR)
        sent = [line for line in relay.lines if line.startswith("FORM:DATA ")]
    assert sent[-1] == f"FORM:DATA {data_format}"


@pytest.mark.parametrize(
    ("family", "setup", "state"),
    [
        ("keysight-ena", ENA_SETUP, ENA_STATE),
        ("copper-mountain", ENA_SETUP, ENA_STATE),
        ("copper-mountain", (*ENA_SETUP, "SENS1:SWE:TYPE SEGM"), ENA_STATE),
        ("rohde-schwarz", RS_SETUP, RS_STATE),
    ],
    ids=["ena", "cmt", "cmt segmented", "rs"],
)
def test_users_set_up_survives_sweeps_and_retries(wired, setup, state):
    control, relay = wired
    for line in setup:
        relay.ask(line)
    assert "No error" in relay.ask("SYST:ERR?")
    before = relay.ask(state)
    with open_analyzer(relay.resource) as analyzer:
        relay.spoil("FORM:DATA?", lambda _, connection: connection.sendall(b"\x00\n"), times=2)
        for sweep in (LINEAR, Sweep.at(5e8), LOG, SEGMENTED):
            analyzer.configure(sweep)
            assert_true(analyzer.measure(), sweep, analyzer, control)
        analyzer.configure(LINEAR)
        analyzer.measure_switch_terms()
    assert relay.ask(state) == before
    assert not control.rf_on


@pytest.mark.parametrize(
    ("family", "change"),
    [
        ("keysight-ena", "SYST:PRES"),
        ("keysight-ena", "CALC1:PAR2:DEF S11"),
        ("keysight-ena", "FORM:BORD NORM"),
        ("copper-mountain", "CALC1:PAR1:DEF S11"),
        ("copper-mountain", "SENS1:FREQ:STOP 8e8"),
        ("copper-mountain", "TRIG:SOUR INT"),
        ("rohde-schwarz", "*RST"),
        ("rohde-schwarz", "SENS2:CORR:STAT ON"),
        ("rohde-schwarz", "INIT2:CONT ON"),
    ],
)
def test_change_at_the_front_panel_is_undone(wired, change):
    control, relay = wired
    with open_analyzer(relay.resource) as analyzer:
        analyzer.configure(LINEAR)
        analyzer.measure()
        relay.ask(change)
        control.replace_antenna(Distinct(2, mark=1))
        assert_true(analyzer.measure(), LINEAR, analyzer, control)
        assert relay.lines.count("OUTP OFF") == 2


@pytest.mark.parametrize(
    ("family", "sweep", "kind"),
    [
        *((family, LOG, "LOG") for family in (*FAMILIES, "keysight-pna")),
        ("keysight-ena", Sweep.log(2e8, 7e8, 5), "SEGM"),
    ],
)
def test_log_sweep_is_the_instruments_own_where_it_can_be(wired, sweep, kind):
    control, relay = wired
    with open_analyzer(relay.resource) as analyzer:
        applied = analyzer.configure(sweep)
        assert any(line.endswith(f"SWE:TYPE {kind}") for line in relay.lines)
        assert_true(analyzer.measure(), sweep, analyzer, control)
    np.testing.assert_allclose(applied.frequency_hz, sweep.frequency_hz, rtol=0, atol=1)


@pytest.mark.parametrize("family", ["keysight-ena"])
def test_too_few_traces_a_channel_is_explained(wired):
    _, relay = wired
    relay.spoil("SERV:CHAN:TRAC:COUN?", lambda _, connection: connection.sendall(b"+9\n"))
    with open_analyzer(relay.resource) as analyzer:
        with pytest.raises(LimitError, match="needs 16 traces, but a channel has 9"):
            analyzer.configure(replace(LINEAR, ports=(1, 2, 3, 4)))
        assert analyzer.configure(LINEAR).ports == (2, 1)


def test_every_family_finds_the_same_switch_terms_on_the_same_bench():
    sweep = replace(LINEAR, ports=(3, 1, 4, 2))
    found = []
    for family in ("keysight-pna", *FAMILIES):
        with (
            SimulatedBench(Distinct(4), vna=family, noise=False, drift=0) as bench,
            open_analyzer(bench.resources["vna"]) as analyzer,
        ):
            analyzer.configure(sweep)
            before = analyzer.measure().s
            found.append(analyzer.measure_switch_terms().s)
            np.testing.assert_allclose(analyzer.measure().s, before, atol=1e-9)
    assert np.abs(found[0]).max() > 0.01
    np.testing.assert_allclose(found[1:], [found[0]] * 3, atol=1e-9)
