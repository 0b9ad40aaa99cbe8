"""Measured calibrations against scikit-rf's results, and against independent references."""

import numpy as np
import pytest

from labrf.calibration.methods import solve_calibration
from labrf.calibration.one_path import correct_one_path
from labrf.calibration.standards import MeasuredStandard
from labrf.calibration.verification import verify
from labrf.errors import LabrfWarning
from labrf.files.reader import read_network
from labrf.network.algebra import make_network, select_ports


@pytest.fixture
def reader(public_data):
    return lambda folder: lambda name: read_network(public_data / "calibration" / folder / name)


def constant(like, s):
    return make_network(like.f, np.tile(s, (len(like.f), 1, 1)))


def matched_line(like, delay_s):
    return make_network(
        like.f, np.exp(-2j * np.pi * like.f * delay_s)[:, None, None] * [[0, 1], [1, 0]]
    )


def coaxial_reflects(read, swapped_ports=()):
    swap = {"open": "short", "short": "open", "match": "match"}
    return [
        MeasuredStandard(
            name,
            (port,),
            select_ports(read(f"raw_{name}_p{port}.s2p"), [port]),
            read(f"kit_{swap[name] if port in swapped_ports else name}.s1p"),
        )
        for port in (1, 2)
        for name in swap
    ]


def test_sol(reader):
    read = reader("sol_edges3_antenna")
    standards = [
        MeasuredStandard(name, (1,), read(f"raw_{name}.s1p"), read(f"kit_{name}.s1p"))
        for name in ("open", "short", "load")
    ]
    corrected = solve_calibration("sol", standards).correct(read("raw_dut.s1p"))
    assert corrected.s == pytest.approx(read("expected.s1p").s, abs=1e-9)


def test_solt_and_its_verification_standards(reader):
    read = reader("solt_coax_40ghz")
    thru = MeasuredStandard("thru", (1, 2), read("raw_thru.s2p"), read("kit_thru.s2p"))
    calibration = solve_calibration("solt", [*coaxial_reflects(read), thru])
    corrected = calibration.correct(read("raw_dut_adapter.s2p"))
    assert corrected.s == pytest.approx(read("expected.s2p").s, abs=1e-9)
    for name, port, stated in (("mismatch", 1, 0.0032), ("offsetshort", 2, 0.013)):
        raw = select_ports(read(f"raw_dut_{name}_p{port}.s2p"), [port])
        corrected = calibration.select([port]).correct(raw)
        assert corrected.s == pytest.approx(read(f"expected_{name}_p{port}.s1p").s, abs=1e-9)
        result = verify(corrected, read(f"certificate_{name}.s1p"), name, (port,), 0.02)
        # The distance of scikit-rf's result from the certificate is stated to two digits.
        assert float(f"{result.error:.2g}") == stated


@pytest.mark.parametrize("method", ["solt", "unknown-thru"])
def test_swap_on_one_measured_port_is_seen_through_the_thru(reader, method):
    read = reader("solt_coax_40ghz")
    thru = MeasuredStandard("thru", (1, 2), read("raw_thru.s2p"), read("kit_thru.s2p"))
    switch = reader("unknown_thru_coax_40ghz")("switch_terms.s2p")
    with pytest.warns(LabrfWarning, match="swapped") as caught:
        solve_calibration(method, [*coaxial_reflects(read, [2]), thru], switch_terms=switch)
    assert any("'thru'" in str(warning.message) for warning in caught)


@pytest.mark.parametrize("estimate_s", [0, 77e-12, 200e-12])
def test_unknown_thru(reader, estimate_s):
    read = reader("unknown_thru_coax_40ghz")
    raw = read("raw_thru.s2p")
    thru = MeasuredStandard("thru", (1, 2), raw, matched_line(raw, estimate_s))
    corrected = solve_calibration(
        "unknown-thru", [*coaxial_reflects(read), thru], switch_terms=read("switch_terms.s2p")
    ).correct(raw)
    assert corrected.s == pytest.approx(read("expected.s2p").s, abs=1e-9)
    assert verify(corrected, read("reference_thru.s2p"), "thru", (1, 2), 0.021).passed


def test_one_path(reader):
    read = reader("one_path_nanovna_v2")
    raw = read("raw_thru.s2p")
    standards = [
        MeasuredStandard(name, (1,), read(f"raw_{name}.s2p").s11, constant(raw, [[reflection]]))
        for name, reflection in (("open", 1), ("short", -1), ("match", 0))
    ]
    standards.append(MeasuredStandard("thru", (1, 2), raw, matched_line(raw, 0)))
    calibration = solve_calibration("one-path", standards)
    sweeps = read("raw_dut_forward.s2p"), read("raw_dut_reverse.s2p")
    corrected = correct_one_path(calibration, *sweeps)
    assert corrected.s == pytest.approx(read("expected.s2p").s, abs=1e-9)
    assert corrected["1.5ghz"].s_db[0, 1, 0] == pytest.approx(-3.11, abs=0.04)


@pytest.mark.parametrize("permittivity", [0, 5, 12])
def test_multiline_trl_whatever_the_estimates(reader, permittivity):
    read = reader("multiline_trl_on_wafer")
    short = read("raw_short.s2p")
    standards = [
        MeasuredStandard("short", (port,), select_ports(short, [port]), constant(short, [[-1]]))
        for port in (1, 2)
    ]
    for length_um in (200, 450, 900, 1800, 3500):
        delay_s = (length_um > 200) * length_um * 1e-6 * np.sqrt(permittivity) / 3e8
        raw = read(f"raw_line_{length_um:04}um.s2p")
        standards.append(MeasuredStandard("line", (1, 2), raw, matched_line(raw, delay_s)))
    # The longest line is 3.3 mm more than the thru, which is 20 degrees only at 2.2 GHz.
    with pytest.warns(LabrfWarning, match=r"at 200 MHz to 2(\.2)? GHz, where"):
        calibration = solve_calibration("trl", standards, switch_terms=read("switch_terms.s2p"))
    corrected = calibration.correct(read("raw_dut_line_5250um.s2p"))
    assert corrected.s == pytest.approx(read("expected.s2p").s, abs=0.01)
