import json
from pathlib import Path

import numpy as np
import pytest

RADIUS = f"{0.5 * 299_792_458 / (2e9 * np.pi) * 1e3}mm"  # ka = 0.5 at 1 GHz


def write_rlc(frequency_hz):
    z = 25 * (1 + 30j * (frequency_hz / 1e9 - 1e9 / frequency_hz))
    rows = zip(frequency_hz, (z - 50) / (z + 50), strict=True)
    lines = [f"{f:.12g} {s.real:.12g} {s.imag:.12g}\n" for f, s in rows]
    Path("a.s1p").write_text("".join(["# Hz S RI R 50\n", *lines]), encoding="ascii")


@pytest.fixture
def q(labrf_cli):
    write_rlc(np.linspace(0.9e9, 1.1e9, 101))
    return lambda *arguments, **expected: labrf_cli("q", "a.s1p", *arguments, **expected)


@pytest.mark.parametrize(
    ("flags", "count"), [([], 101), (["--at", "1.0011GHz"], 1), (["--band", "1:1.02GHz"], 11)]
)
def test_json_lists_the_frequencies_asked_for(q, flags, count):
    result = q(*flags, "--json")
    found = json.loads(result.stdout)
    ratio = np.array(found["f_hz"]) / 1e9
    assert len(ratio) == count
    assert found["q_z"] == pytest.approx(30 * np.maximum(ratio, 1 / ratio))
    assert not result.stderr


def test_the_table_shows_bandwidths_and_limits(q):
    text = " ".join(q("--radius", RADIUS, "--efficiency", "50%").stdout.split())
    for expected in ("Q = 30 ", "matched 2.357% 23.57 MHz", "Collin-Rothschild 5 6", "series RLC"):
        assert expected in text


def test_a_q_below_the_limit_bounds_the_efficiency(q):
    assert "efficiency is at most 0.0477" in q("--radius", RADIUS, "--order", 2).stderr


def test_one_frequency_gives_limits_but_no_q(q):
    write_rlc(np.array([1e9]))
    result = q("--radius", RADIUS, "--json")
    found = json.loads(result.stdout)
    assert (found["q_z"], found["limits"]["chu"]) == ([None], pytest.approx(10))
    assert "fewer than two" in result.stderr
    assert "Q is undefined" in q("--radius", RADIUS).stdout


@pytest.mark.parametrize(
    "flags",
    [
        "--at 2GHz",
        "--at 1GHz --band 1:1.1GHz",
        "--vswr 0.5",
        "--port 0",
        "--radius -1cm",
        "--radius 3furlong",
        "--efficiency 0.5",
        "--radius 1cm --efficiency 60",
        "--radius 1cm --order 1000000",
    ],
)
def test_bad_flags_are_refused(q, flags):
    assert "error:" in q(*flags.split(), exits=2).stderr


@pytest.mark.parametrize("flags", [[], ["--band", "10:10.99MHz"], ["--at", "10MHz"]])
def test_a_bad_calibration_is_refused(labrf_cli, public_data, flags):
    file = public_data / "antennas" / "hf_loop_bad_calibration.s1p"
    message = labrf_cli("q", file, *flags, exits=2).stderr
    assert "not passive" in message
    assert "calibrate again" in message


def test_an_excess_within_the_noise_is_a_warning(labrf_cli, public_data):
    file = public_data / "antennas" / "nanovna_wire_slightly_above_1.s1p"
    result = labrf_cli("q", file, "--band", "200:300MHz", "--json")
    assert "exceeds 1" in result.stderr
    assert json.loads(result.stdout)["at"]["predicted_bandwidth"] is None


@pytest.mark.parametrize(
    "name", ["hf_loop_20m_nanovna.s1p", "west_icrh_measured.s4p", "bowtie_slot_array_simulated.s5p"]
)
def test_q_predicts_the_bandwidth_of_real_resonances(labrf_cli, public_data, name):
    at = json.loads(labrf_cli("q", public_data / "antennas" / name, "--json").stdout)["at"]
    assert at["predicted_bandwidth"] == pytest.approx(at["actual_bandwidth"], rel=0.06)
