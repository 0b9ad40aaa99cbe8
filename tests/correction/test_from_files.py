"""`labrf correct` on described calibrations: public measurements, and files made up here."""

import json

import numpy as np
import pytest
import skrf
import yaml

from labrf import InputError, LabrfWarning, load_calibration, read_network, write_network
from labrf.network.algebra import make_network

F_HZ = np.linspace(1e8, 3e9, 30)


@pytest.fixture
def correct(labrf_cli, tmp_path):
    def run(description, raw, *flags, out="out.s2p", exits=0):
        text = yaml.safe_dump(json.loads(json.dumps(description, default=str)))
        (tmp_path / "cal.yaml").write_text(text, encoding="utf-8")
        arguments = [*filter(None, [raw]), "--cal", "cal.yaml", "-o", out, "--json", *flags]
        result = labrf_cli("correct", *arguments, exits=exits)
        run.stderr = result.stderr
        return read_network(json.loads(result.stdout)["file"]) if exits < 2 else None

    return run


def gap(found, expected):
    return np.abs(found.s - read_network(expected).s).max()


def test_edges_antenna_with_a_kit_as_printed(correct, public_data):
    data, offset = public_data / "calibration/sol_edges3_antenna", {"delay": "33 ps"}
    offset["loss_ohm_per_s"] = 2.3e9
    kit = {"open": offset, "short": offset, "load": offset | {"resistance": 49.8}}
    standards = [{"measured": data / f"raw_{name}.s1p", "ideal": name} for name in kit]
    description = {"method": "sol", "kit": kit, "standards": standards}
    found = correct(description, data / "raw_dut.s1p", out="out.s1p")
    assert gap(found, data / "expected.s1p") < 1e-6
    assert not correct.stderr


def coaxial(data, method, thru):
    kit = {"open": "kit_open.s1p", "short": "kit_short.s1p", "load": "kit_match.s1p"}
    standards = [
        {"measured": data / f"raw_{name}_p{port}.s2p", "ideal": name, "port": port}
        for port in (1, 2)
        for name in ("open", "short", "match")
    ]
    return {
        "method": method,
        "kit": {name: data / file for name, file in kit.items()} | {"thru": thru},
        "standards": [*standards, {"measured": data / "raw_thru.s2p", "ideal": "thru"}],
    }


def test_coaxial_solt_and_its_verification(correct, public_data):
    data = public_data / "calibration/solt_coax_40ghz"
    description = coaxial(data, "solt", data / "kit_thru.s2p")
    short = data / "raw_dut_offsetshort_p2.s2p"
    check = {"measured": short, "ideal": data / "certificate_offsetshort.s1p", "port": 2}
    description["verify"] = [check | {"limit": 0.014}]
    assert gap(correct(description, data / "raw_dut_adapter.s2p"), data / "expected.s2p") < 1e-6
    assert not correct.stderr

    description["verify"] = [check | {"limit": 0.012}]
    found = correct(description, short, "--ports", "2", out="short.s1p", exits=1)
    assert gap(found, data / "expected_offsetshort_p2.s1p") < 1e-6
    assert "fails its verification" in correct.stderr


def test_coaxial_unknown_thru(correct, public_data):
    data = public_data / "calibration/unknown_thru_coax_40ghz"
    description = coaxial(data, "unknown-thru", {}) | {"switch_terms": data / "switch_terms.s2p"}
    assert gap(correct(description, data / "raw_thru.s2p"), data / "expected.s2p") < 1e-6


def test_one_path_from_two_files_or_merged_into_one(correct, public_data, tmp_path):
    data = public_data / "calibration/one_path_nanovna_v2"
    names = ("open", "short", "match", "thru")
    standards = [{"measured": data / f"raw_{name}.s2p", "ideal": name} for name in names]
    description = {"method": "one-path", "standards": standards}
    forward, reverse = data / "raw_dut_forward.s2p", data / "raw_dut_reverse.s2p"
    assert gap(correct(description, forward, "--reverse", reverse), data / "expected.s2p") < 1e-6
    merged = read_network(forward)
    merged.s[:, ::-1, 1] = read_network(reverse).s[:, :, 0]
    found = correct(description, write_network(merged, tmp_path / "merged.s2p"))
    assert gap(found, data / "expected.s2p") < 1e-6
    assert not correct(description, forward).s[:, :, 1].any()
    assert "warning" in correct.stderr


def test_multiline_trl_with_no_estimates(correct, public_data):
    data = public_data / "calibration/multiline_trl_on_wafer"
    thru, *lines = sorted(data.glob("raw_line_*"))
    standards = [
        {"measured": thru, "ideal": "thru"},
        {"measured": data / "raw_short.s2p", "ideal": "short"},
        *({"measured": line, "ideal": "line"} for line in lines),
    ]
    description = {"method": "trl", "standards": standards}
    description["switch_terms"] = data / "switch_terms.s2p"
    found = correct(description, data / "raw_dut_line_5250um.s2p")
    assert gap(found, data / "expected.s2p") < 0.01


def test_nanovna_saver_calibration_gives_its_own_standards_back(public_data):
    calibration = load_calibration(public_data / "touchstone/saver_two_port.cal")
    short, *_, thru = calibration.solutions[0].standards
    assert calibration.correct(short.measured, ports=[1]).s == pytest.approx(-1)
    found = calibration.correct(thru.measured, thru.measured)
    assert np.abs(found.s - [[0, 1], [1, 0]]).max() < 1e-9


def constant(matrix):
    return make_network(F_HZ, np.tile(np.atleast_2d(matrix), (len(F_HZ), 1, 1)))


@pytest.fixture
def analyzer(tmp_path):
    """Writes what an analyzer with two error boxes reads, by scikit-rf's cascading."""
    turn = np.exp(-2j * np.pi * F_HZ * 0.4e-9)[:, None, None]
    left = make_network(F_HZ, turn * [[0.05, 0.9], [0.8, 0.1j]])
    right = make_network(F_HZ, turn**2 * [[-0.08, 0.7], [0.95, 0.03j]])

    def sweep(name, device):
        return write_network(left**device**right, tmp_path / f"{name}.s2p").name

    ideals = {"open": np.eye(2), "short": -np.eye(2), "load": np.zeros((2, 2))}
    ideals["thru"] = np.eye(2)[::-1]
    standards = [{"measured": sweep(n, constant(s)), "ideal": n} for n, s in ideals.items()]
    sweep.description = {"method": "solt", "standards": standards}
    return sweep


DEVICE = constant([[0.1, 0.2j], [0.7, -0.3]])


def test_reflects_on_both_ports_of_one_file(correct, analyzer):
    found = correct(analyzer.description, analyzer("raw", DEVICE))
    assert np.abs(found.s - DEVICE.s).max() < 1e-9


def test_corrected_data_is_not_corrected_twice(correct, analyzer, labrf_cli):
    correct(analyzer.description, analyzer("raw", DEVICE), out="once.s2p")
    labrf_cli("convert", "once.s2p", "once.csv")
    for name in ("once.s2p", "once.csv"):
        correct(analyzer.description, name, exits=2)
        assert "already been corrected" in correct.stderr
    assert correct(analyzer.description, "once.s2p", "--force").nports == 2
    correct(analyzer.description, "raw.s2p", out="raw.s2p", exits=2)
    assert "is an input" in correct.stderr


def test_interpolation_is_said_and_extrapolation_refused(correct, analyzer, tmp_path):
    raw = read_network(tmp_path / analyzer("raw", DEVICE))
    write_network(make_network(F_HZ[:-1] + 1e3, raw.s[:-1]), tmp_path / "between.s2p")
    assert np.abs(correct(analyzer.description, "between.s2p").s - DEVICE.s[1:]).max() < 1e-4
    assert "interpolated" in correct.stderr
    write_network(make_network(F_HZ + 1e3, raw.s), tmp_path / "beyond.s2p")
    correct(analyzer.description, "beyond.s2p", exits=2)
    assert "outside the calibration" in correct.stderr


def test_active_result_and_unknown_port_are_reported(correct, analyzer, tmp_path):
    correct(analyzer.description, analyzer("raw", constant([[0, 0.1], [1.5, 0]])))
    assert "not passive" in correct.stderr
    write_network(constant(0.2), tmp_path / "one.s1p")
    correct(analyzer.description, "one.s1p", out="out.s1p", exits=2)
    assert "--ports" in correct.stderr


def test_three_port_from_pairs_with_reflective_idle_loads(correct, analyzer, tmp_path):
    device = constant([[0.1, 0.2j, 0.4], [0.5, -0.3, 0.1], [0.3j, 0.35, 0.2]])
    load, flags = constant(0.4 + 0.2j), []
    for pair, idle in (("1,2", 2), ("1,3", 1), ("2,3", 0)):
        seen = skrf.network.connect(device, idle, load, 0)
        flags += ["--pair", f"{pair}={analyzer(f'idle{idle}', seen)}"]
    description = analyzer.description | {"terminations": write_network(load, tmp_path / "l.s1p")}
    assert np.abs(correct(description, None, *flags, out="out.s3p").s - device.s).max() < 1e-9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"kit": "85033"}, "keysight-85033e-plug"),
        ({"kit": {"open": {"c0": 49.433}}}, "power of ten"),
        ({"kit": {"short": {"loss_ohm_per_s": 2.36}}}, "power of ten"),
        ({"kit": {"short": {"c0": "1 fF"}}}, "has no capacitance"),
        ({"standards": [{"measured": "open.s2p", "ideal": "opne"}]}, "neither a file nor"),
        ({"switch_terms": ["open.s2p", "load.s2p"]}, "forward then reverse"),
    ],
)
def test_mistake_in_a_description_is_named(correct, analyzer, change, message):
    correct(analyzer.description | change, analyzer("raw", DEVICE), exits=2)
    assert message in correct.stderr


def test_shipped_75_ohm_kit_sets_the_reference(correct, analyzer):
    found = correct(analyzer.description | {"kit": "ideal-75-ohm"}, analyzer("raw", DEVICE))
    assert np.all(found.z0 == 75)
    assert np.abs(found.s - DEVICE.s).max() < 1e-9


def test_second_tier_takes_corrected_data_once(correct, analyzer, tmp_path):
    standards = analyzer.description["standards"]
    for name in [*(standard["measured"] for standard in standards), analyzer("raw", DEVICE)]:
        correct(analyzer.description | {"kit": "simulated"}, name, out=f"tier-{name}")
    second = [standard | {"measured": f"tier-{standard['measured']}"} for standard in standards]
    correct({"method": "solt", "standards": second}, "tier-raw.s2p")
    calibration = load_calibration(tmp_path / "cal.yaml")
    with pytest.raises(InputError, match="already been corrected"):
        calibration.correct(read_network(tmp_path / "out.s2p"))


def test_sweep_from_another_instrument_warns(correct, analyzer, tmp_path):
    raw = read_network(tmp_path / analyzer("raw", DEVICE))
    first = tmp_path / "open.s2p"
    write_network(read_network(first), first, comments=["Instrument: Acme,V1,17,1.0"])
    correct(analyzer.description, "raw.s2p")
    raw.comments = "Instrument: Acme,V1,18,1.0"
    with pytest.warns(LabrfWarning, match="V1,18"):
        load_calibration(tmp_path / "cal.yaml").correct(raw)
