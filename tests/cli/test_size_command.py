import csv
import json
from pathlib import Path

import numpy as np
import pytest

from labrf.files.writer import write_network
from labrf.network.algebra import make_network


@pytest.fixture
def antenna(tmp_path):
    """A series RLC of 20 ohm, resonant at 14 MHz."""
    f_hz = np.linspace(12e6, 16e6, 41)
    z_ohm = 20 + 200j * (f_hz / 14e6 - 14e6 / f_hz)
    path = tmp_path / "a&b.s1p"
    write_network(make_network(f_hz, ((z_ohm - 50) / (z_ohm + 50))[:, None, None]), path)
    return path


def test_written_tuner_reproduces_its_table(labrf_cli, antenna):
    common = "size", antenna, "--band", "13:15MHz", "--json"
    files = "-o", "t.yaml", "--table", "t.csv", "--report", "r.html"
    sized = json.loads(labrf_cli(*common, *files).stdout)
    again = json.loads(labrf_cli(*common, "--tuner", "t.yaml").stdout)

    assert sized["covered_share"] == 1
    assert again["settings"] == sized["settings"]
    assert again["tuned"]["worst_db"] == pytest.approx(sized["tuned"]["worst_db"])
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert [int(row["A1_code"]) for row in rows] == sized["settings"]["A1"]
    assert float(rows[10]["bare_worst_db"]) == pytest.approx(20 * np.log10(30 / 70))
    page = Path("r.html").read_text(encoding="utf-8")
    assert "a&amp;b.s1p" in page
    assert page.count("<svg") == 8


def test_shipped_relay_tuner_is_tabulated(labrf_cli, antenna):
    arguments = "--tuner", "kat500", "--at", "14MHz", "--target", "-15"
    assert "reaches -15 dB at 14 MHz" in labrf_cli("size", antenna, *arguments).stdout


def test_tuner_for_another_band_misses_and_names_its_parts(labrf_cli, antenna):
    arguments = "--tuner", "varactor-pi", "--band", "13:15MHz", "--points", 3
    said = labrf_cli("size", antenna, *arguments, exits=1).stdout
    assert "Missed: 13 MHz to 15 MHz" in said
    assert "A1 (" in said


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "either --at"),
        ("--at 14MHz --band 13:15MHz", "either --at"),
        ("--band 13:14MHz --band 14:15MHz", "one --band"),
        ("--band 1:15MHz", "outside"),
        ("--band 13:15MHz --points 1", "2 to 10001"),
        ("--at 14MHz --points 5", "divides a band"),
        ("--at 14MHz --bits 0", "bits"),
        ("--at 14MHz --q nan", "Q of nan"),
        ("--at 14MHz --tuner kat500 --bits 5", "sizes nothing"),
        ("--at 14MHz --tuner ring-20-capacitors", "4 antenna port"),
        ("--at 14MHz --tuner nothing", "kat500"),
        ("--at 14MHz -o report.html", ".yaml"),
    ],
)
def test_bad_request_names_its_cause(labrf_cli, antenna, arguments, cause):
    assert cause in labrf_cli("size", antenna, *arguments.split(), exits=2).stderr
