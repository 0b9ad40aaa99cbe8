import socket
import time
from contextlib import contextmanager

import numpy as np
import pytest

import labrf_simulators as sim
from random_networks import passive_s

F = np.linspace(1e9, 2e9, 5)
S = passive_s(np.random.default_rng(2), 5, 2)
PNA, ENA, CMT, ZNB = "keysight-pna", "keysight-ena", "copper-mountain", "rohde-schwarz"
GRID = ":SENS1:FREQ:STAR 1 GHz;STOP 2e9;:SENS1:SWE:POIN 5"
_BUS = (":CALC1:PAR1:DEF S21;:TRIG:SOUR BUS", ":TRIG:SING", ":CALC1:DATA:SDAT?")
# How each family sets up a trace of S21, starts a sweep and sends the trace.
DIALECTS = {
    PNA: (":CALC:PAR:MOD S21;:SENS:SWE:MODE HOLD", ":SENS:SWE:MODE SING", ":CALC:DATA? SDATA"),
    ENA: _BUS,
    CMT: _BUS,
    ZNB: (":INIT:CONT OFF", ":INIT", ":CALC:DATA? SDAT"),
}
every_family = pytest.mark.parametrize("family", DIALECTS)


class Client:
    def __init__(self, link, replies, family):
        self.link, self.replies = link, replies
        self.setup, self.start, self.read = DIALECTS[family]

    def ask(self, line):
        self.link.sendall(f"{line}\n".encode())
        return self.replies.readline().decode().strip()

    def error(self, line):
        return int(self.ask(f"{line};:SYST:ERR?").split(",")[0])

    def numbers(self, line):
        return np.array(self.ask(line).split(","), dtype=float)

    def block(self, line):
        self.link.sendall(f"{line}\n".encode())
        size = int(self.replies.read(int(self.replies.read(2)[1:])))
        return self.replies.read(size + 1)[:-1]

    def trace(self, query=None):
        return self.numbers(f"{self.start};*WAI;{query or self.read}").view(complex)


@contextmanager
def connected(bench, family):
    port = int(bench.resources["vna"].split("::")[2])
    with socket.create_connection(("127.0.0.1", port), 5) as link, link.makefile("rb") as replies:
        yield Client(link, replies, family)


@contextmanager
def measuring(family, ideal=True, **options):
    device = sim.SampledDevice(F, S)
    with (
        sim.SimulatedBench(device, vna=family, vna_ports=2, ideal=ideal, **options) as bench,
        connected(bench, family) as vna,
    ):
        assert vna.error(f"{GRID};{vna.setup}") == 0
        yield bench.control, vna


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-12)


@every_family
def test_correction_turns_raw_data_into_the_device(family):
    with measuring(family, ideal=False, noise=False) as (_, vna):
        assert np.abs(vna.trace() - S[:, 1, 0]).max() > 0.05
        assert vna.error("SENS:CORR:STAT ON") == 0
        assert_close(vna.trace(), S[:, 1, 0])


@pytest.mark.parametrize(
    ("family", "query"),
    [
        (PNA, "SENS:X?"),
        (ENA, "SENS:FREQ:DATA?"),
        (CMT, "SENS:FREQ:DATA?"),
        (ZNB, "CALC:DATA:STIM?"),
    ],
)
def test_log_and_segmented_sweeps(family, query):
    rows = ":SENS:SEGM1:ADD;STAT ON;FREQ:STOP 1.5e9;:SENS:SEGM1:SWE:POIN 3"
    if family in (ENA, CMT):
        rows = ":SENS:SEGM:DATA 5,1,1,0,0,0,1,1.25e9,0.5e9,3,1000"
    with measuring(family) as (_, vna):
        assert_close(vna.numbers(f"SENS:SWE:TYPE LOG;:{query}"), 1e9 * 2 ** np.linspace(0, 1, 5))
        assert_close(vna.numbers(f"{rows};:SENS:SWE:TYPE SEGM;:{query}"), F[:3])
        assert_close(vna.trace(), S[:3, 1, 0])


@pytest.mark.parametrize(
    ("family", "form", "dtype"),
    [(PNA, "REAL,32", ">f4"), (ENA, "REAL32", ">f4"), (ENA, "REAL", ">f8"), (ZNB, "REAL", "<f4")],
)
def test_blocks_have_the_familys_size_and_byte_order(family, form, dtype):
    with measuring(family) as (_, vna):
        values = np.frombuffer(vna.block(f"FORM:DATA {form};{vna.start};{vna.read}"), dtype)
    np.testing.assert_allclose(values.astype(float).view(complex), S[:, 1, 0], rtol=1e-6)


def test_every_family_reads_the_same_switch_term():
    with measuring(PNA, ideal=False, noise=False, drift=0) as (_, vna):
        vna.error("CALC:PAR:MOD:EXT 'a2/b2,1'")
        term = vna.trace()
    assert 0.02 < np.abs(term).min() < 0.2
    with measuring(ZNB, ideal=False, noise=False, drift=0) as (_, vna):
        vna.error("CALC:PAR:SDEF 'g','A2D1/B2D1'")
        assert_close(vna.trace(), term)
    with measuring(CMT, ideal=False, noise=False, drift=0) as (_, vna):
        assert_close(vna.trace(":SENS:DATA:RAWD? R21") / vna.trace(":SENS:DATA:RAWD? T21"), term)


def test_quirks():
    with measuring(PNA) as (control, vna):
        assert vna.error("TRIG:SOUR MAN;:SENS:SWE:MODE SING") == control.sweeps == 0
        assert vna.ask("INIT;:SENS:SWE:MODE?") == "HOLD"
        assert_close(vna.numbers(vna.read).view(complex), S[:, 1, 0])
    with measuring(CMT) as (_, vna):
        assert not vna.trace(":SENS:DATA:CORR? S12").any()
        assert (vna.error("FORM:DATA REAL"), vna.error("TRIG:SOUR INT;SING")) == (-221, -211)
        assert vna.numbers("SOUR:POW 99;POW?") == 5
    with measuring(ENA) as (_, vna):
        assert vna.ask("FORM:BORD SWAP;*RST;BORD?;:INIT:CONT?") == "SWAP;0"
    with measuring(ZNB) as (_, vna):
        assert vna.error("SWE:TYPE POIN;:FREQ:STAR?") == -221
        assert vna.ask("BAND 1200;BAND?") == "1500"


def test_display_formats_and_markers():
    s21 = S[:, 1, 0]
    with measuring(ENA) as (_, vna):
        assert_close(vna.trace(":CALC:DATA:FDAT?"), 20 * np.log10(abs(s21)))
        assert vna.numbers("CALC:MARK1:FUNC:EXEC;:CALC:MARK1:X?") == F[np.argmax(abs(s21))]
        assert_close(vna.trace(":CALC:FORM SMIT;DATA:FDAT?"), 50 * (1 + s21) / (1 - s21))
    with measuring(PNA) as (_, vna):
        assert_close(vna.trace(":CALC:FORM SMIT;DATA? FDATA"), s21)
        assert_close(vna.numbers("CALC:FORM PHAS;MEAS1:DATA:FDATA?"), np.angle(s21, deg=True))


@every_family
def test_data_is_old_until_the_sweep_ends(family):
    with measuring(family, speed=1) as (control, vna):
        old = vna.trace()
        control.replace_antenna(sim.SampledDevice(F, S / 2))
        assert vna.error(f"SENS:SWE:TIME 1000;*ESE 1;*CLS;{vna.start};*OPC") == 0
        assert_close(vna.numbers(vna.read).view(complex), old)
        assert [vna.numbers(query) for query in ("*STB?", "STAT:OPER:COND?")] == [0, 16]
        assert vna.error("ABOR;:SENS:SWE:TIME 50 ms") == 0
        started = time.monotonic()
        assert_close(vna.trace(), old / 2)
        assert time.monotonic() - started >= 0.05
        assert [vna.numbers(query) for query in ("*STB?", "*ESR?", "*ESR?")] == [32, 1, 0]


@every_family
def test_faults(family):
    with measuring(family) as (control, vna):
        control.inject("zero-filled-trace")
        assert not vna.trace().any()
        control.inject("silent-query")
        assert vna.error("SENS:SWE:POIN?") == -200
        control.inject("rounded-settings")
        assert vna.numbers("SOUR:POW -3.3;POW?") == -3.5
        control.inject("slow-sweep", delay_s=0.05)
        started = time.monotonic()
        assert_close(vna.trace(), S[:, 1, 0])
        assert time.monotonic() - started >= 0.049


def test_line_feeds_in_a_block_leave_its_values_right():
    with measuring(PNA) as (control, vna):
        control.inject("lf-in-payload")
        payload = vna.block(f"FORM REAL,64;{vna.start};{vna.read}")
    assert payload.endswith(b"\n")
    assert_close(np.frombuffer(payload, ">f8").astype(float).view(complex), S[:, 1, 0])


@every_family
def test_a_new_client_can_find_odd_formats(family):
    with sim.SimulatedBench(sim.SampledDevice(F, S), vna=family) as bench:
        bench.control.inject("odd-formats")
        with connected(bench, family) as vna:
            state = vna.ask("TRIG:SOUR?;:CALC:FORM?;:SENS:AVER?;CORR:STAT?")
    assert state == "MAN;PHAS;1;1"
