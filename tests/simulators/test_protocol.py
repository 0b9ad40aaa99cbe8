import socket
from contextlib import contextmanager

import numpy as np
import pytest
import skrf

import labrf_simulators as sim
from labrf_simulators.serving.dialogue import MAX_LINE_BYTES
from random_networks import passive_s

F = np.linspace(0, 300e9, 201)
S = passive_s(np.random.default_rng(1), 201, 2)
SETUP = (
    "syst:fpr;:calc:par:ext 'a;b',S11;EXT 'b',S21;EXT 'c',S12;EXT 'd',S22;SEL 'a;b';"
    ":SENSe1:FREQuency:STARt MIN;STOP 300 GHz;:SENS:BWID 900;:SOUR:POW -10dBm;"
    ":MMEM:STOR:TRAC:FORM:SNP RI;:SENS:SWE:MODE HOLD"
)


@contextmanager
def talking(role="vna", **options):
    """A bench, and a function that sends a line and returns its answers and its error code."""
    with sim.SimulatedBench(sim.SampledDevice(F, S), vna_ports=2, **options) as bench:
        port = int(bench.resources[role].split("::")[2])
        with socket.create_connection(("127.0.0.1", port), 5) as link, link.makefile("r") as lines:

            def ask(line):
                link.sendall(f"{line}\nSYST:ERR?\n".encode())
                answer, reply = None, lines.readline().strip()
                if ',"' not in reply:
                    answer, reply = reply, lines.readline()
                return answer, int(reply.split(",")[0])

            assert role != "vna" or ask(SETUP) == (None, 0)
            yield bench, ask


def sweep(ask, mode="SING"):
    answer, _ = ask(f"SENS:SWE:MODE {mode};:CALC:DATA:SNP:PORT? '1,2'")
    rows = np.array(answer.split(","), dtype=float).reshape(9, -1)
    return (rows[1::2] + 1j * rows[2::2]).reshape(2, 2, -1).T


def test_snp_has_touchstone_order_and_zeros_without_a_trace():
    with talking(ideal=True) as (_, ask):
        np.testing.assert_array_equal(sweep(ask), S)
        ask("CALC:PAR:DEL 'b'")
        np.testing.assert_array_equal(sweep(ask), S * [[1, 1], [0, 1]])


def test_scikit_rf_calibrates_the_errors_away_from_dc_to_300_ghz():
    def network(s):
        return skrf.Network(frequency=skrf.Frequency.from_f(F, unit="Hz"), s=s)

    kit = [{(n,): sim.OffsetStandard(kind) for n in (1, 2)} for kind in ("short", "open", "load")]
    measured, ideals = [], []
    with talking(seed=4) as (bench, ask):
        raw = sweep(ask)
        for standards in [*kit, {(1, 2): sim.OffsetStandard("thru")}]:
            bench.control.connect_standards(standards)
            measured.append(network(sweep(ask)))
            ideals.append(network(bench.control.true_s(F)))
    corrected = skrf.calibration.SOLT(measured, ideals).apply_cal(network(raw))
    assert np.abs(raw - S).max() > 0.5
    assert np.abs(corrected.s - S).max() < 0.003


@pytest.mark.parametrize(
    ("line", "rms"),
    [
        ("", 1e-4),
        ("SENS:BWID 100kHz", 1e-3),
        ("SOUR:POW 10", 1e-5),
        ("SENS:AVER ON;AVER:COUN 100;MODE POIN", 1e-5),
        ("SENS:AVER ON;AVER:COUN 100;:SENS:SWE:GRO:COUN 100", 1e-5),
    ],
)
def test_rf_off_leaves_noise_that_follows_the_settings(line, rms):
    with talking() as (_, ask):
        assert ask(f"OUTP OFF;:{line}" if line else "OUTP OFF") == (None, 0)
        assert np.std(sweep(ask, "GRO")) == pytest.approx(rms, rel=0.1)


def test_a_seed_fixes_the_data_and_hold_keeps_it():
    with talking(seed=1) as (bench, ask), talking(seed=1) as (_, twin):
        first = sweep(ask)
        bench.control.connect_standards({})
        np.testing.assert_array_equal(sweep(ask, "HOLD"), first)
        np.testing.assert_array_equal(sweep(twin), first)
        assert bench.control.sweeps == 1


def test_refusals_are_silent_queued_and_change_nothing():
    refusals = {
        "SENS:FREQU:STAR?": -113,
        "SENS:SEGM3:STAT ON": -114,
        "SOUR:POW 14": -222,
        "SOUR:POW 1 Hz": -131,
        "SOUR:POW nan": -104,
        "SOUR:POW": -109,
        "SOUR:POW 1,2": -108,
        "CALC:PAR:EXT 'x',S31": -224,
        "CALC:PAR:SEL 'x": -151,
        "CALC2:DATA? SDATA": -221,
        "INIT": -213,
        "x" * (MAX_LINE_BYTES + 9): -363,
    }
    with talking() as (bench, ask):
        assert [ask(line) for line in refusals] == [(None, code) for code in refusals.values()]
        assert float(ask("SOUR:POW?")[0]) == -10
        bench.control.replace_antenna(sim.SampledDevice(F[:9], S[:9]))
        assert ask("SENS:SWE:MODE SING;*OPC?") == ("+1", -221)
        assert ask("CALC:DATA? SDATA") == (None, -230)


def test_thousands_of_segments():
    rows = (
        f":SENS:SEGM{n}:ADD;STAT ON;FREQ:STAR {n}MHZ;:SENS:SEGM{n}:SWE:POIN 1"
        for n in range(1, 2001)
    )
    with talking() as (_, ask):
        answer, _ = ask(";".join(rows) + ";:SENS:SWE:TYPE SEGM;:SENS:X?")
    assert [float(hz) for hz in answer.split(",")] == [n * 1e6 for n in range(1, 2001)]


def test_capacitor_bank_changes_all_codes_or_none():
    parts = [sim.CodedCapacitor("c", 1e-12, 9e-12, 5, 100)] * 6
    with talking("tuner", tuner=sim.pi_tuner(1e-9 * np.eye(2), 100, parts, seed=0)) as (bench, ask):
        for codes, error in {"1,2": -109, "1,2,3,4,5,6,7": -108, "1,2,3,4,5,32": -222}.items():
            assert ask(f"CAP:ALL {codes}") == (None, error)
        assert bench.control.tuner_codes == (16,) * 6
        assert ask("CAP:ALL 0,1,2,3,4,5;:CAP2:CODE 31;BITS?;:CAP:ALL?") == ("5;0,31,2,3,4,5", 0)
        assert ask("*RST;CAP6:CODE?") == ("16", 0)


def test_antenna_reaches_the_chosen_ports_through_its_fixtures():
    fixtures = [sim.Line(50, 0), sim.Line(50, 1e-12)]
    control = sim.SimulatedBench(sim.SampledDevice(F, S), fixtures=fixtures).control
    control.connect_antenna("fixtures", ports=(4, 2))
    np.testing.assert_allclose(control.true_s(F)[:, 1, 3], S[:, 1, 0] * np.exp(-2e-12j * np.pi * F))
    with pytest.raises(ValueError, match="twice"):
        control.connect_antenna(ports=(1, 1))
    with pytest.raises(ValueError, match="no tuner"):
        control.connect_antenna("tuner")
