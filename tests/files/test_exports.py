"""CITIfile, analyzers' CSV and NanoVNA-Saver calibrations."""

import codecs
import contextlib
import warnings

import numpy as np
import pytest
import skrf
from hypothesis import given, settings
from hypothesis import strategies as st

from labrf.errors import InputError, LabrfWarning
from labrf.files.reader import read_network
from labrf.files.saver import is_saver_calibration, read_saver_calibration
from labrf.files.writer import write_network
from labrf.network.algebra import make_network
from random_networks import passive_s

LIST = "VAR_LIST_BEGIN\n1000000\n2000000\nVAR_LIST_END\n"


def citi(*arrays, variables="VAR FREQ MAG 2\n", lists=LIST):
    declared = "".join(f"DATA {name}\n" for name, _ in arrays)
    blocks = "".join(f"BEGIN\n{rows}\nEND\n" for _, rows in arrays)
    return f"CITIFILE A.01.00\nNAME DATA\n{variables}{declared}{lists}{blocks}"


def pna(headings, rows):
    return f"!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),{headings}\n{rows}\nEND\n\n"


def fieldfox(name, unit, first, second):
    head = f"! DATA Freq,{name}\n! FREQ UNIT MHz\n! DATA UNIT {unit}\n"
    return f"{head}BEGIN\n1,{first}\n2,{second}\nEND\n"


RI, ROWS = "0,0.1\n-1,0", "1000000,0,0.1\n2000000,-1,0"
DB_ROWS = "1000000,-20,90\n2000000,0,180"
SEMICOLONS = "1000000;0;0.1;\n2000000;-1;0;\n"
# Each holds 0.1j at 1 MHz and -1 at 2 MHz.
ONE_PORTS = {
    "citi": citi(("S[1,1] RI", RI)),
    "citi lone S22": citi(("A/R RI", "1,2\n3,4"), ("S22 RI", RI)),
    "citi MAGANGLE": citi(("S[1, 1] MAGANGLE", "0.1, 90\n1, 180")),
    "citi DBANGLE": "# Created today\n" + citi(("S11 DBANGLE", "-20,90\n0,180")),
    "citi decimal commas": citi(("S11 RI", "0,0 0,1\n-1,0 0,0")),
    "citi segments": citi(
        ("S RI", RI), lists="SEG_LIST_BEGIN\nSEG 1e6 1e6 1\nSEG 2e6 2e6 1\nSEG_LIST_END\n"
    ),
    "citi fixed bias": citi(
        ("S11 RI", RI),
        variables="VAR bias MAG 1\nVAR freq MAG 2\n",
        lists=f"VAR_LIST_BEGIN\n5\nVAR_LIST_END\n{LIST}",
    ),
    "pna": pna("S11(REAL),S11(IMAG)", ROWS),
    "pna whole numbers": pna("S11(DB),S11(DEG)", DB_ROWS),
    "pna displayed": pna("S22 Log Mag(dB),S22 Phase(°)", DB_ROWS),
    "pna linear": pna("S11(DEG),S11(MAG)", "2000000,180,1\n1000000,90,0.1"),
    "pna receivers": pna('"A,1"(REAL),S11(REAL),S11(IMAG)', "1e6,7,0,0.1\n2e6,7,-1,0"),
    "pna two blocks": pna("S11(DB)", "1e6,-20\n2e6,0") + pna("S11(DEG)", "1e6,90\n2e6,180"),
    "fieldfox": "! FILETYPE CSV\n" + fieldfox("S11", "dB", -20, 0) + fieldfox("S11", "°", 90, 180),
    "r&s": f"# Version 1.00\n#\nfreq[Hz];re:Trc1_S11;im:Trc1_S11;\n{SEMICOLONS}",
    "r&s decimal commas": "freq[Hz];mag:Trc1_S11;ang:Trc1_S11;\n1,0E6;0,1;90;\n2,0E6;1;180;\n",
    "r&s blanks": "#\nfreq[GHz] db:Roof_S11 ang:Roof_S11\n0.001 -20 90\n0.002 0 180\n",
    "r&s dat": f"% Version 1.00\n%\n%freq,reTrc1_S11,imTrc1_S11\n{ROWS}\n",
    "r&s words": f"Freq[Hz];Re Trc1 S11;Im Trc1 S11;\n{SEMICOLONS}",
    "r&s memory": "freq;re:Trc1_S11;im:Trc1_S11;re:Mem2[Trc1]_S11\n1e6;0;.1;7\n2e6;-1;0;7\n",
    "spreadsheet": 'Roof,,\n,,\n"Freq (MHz)","S11 re","S11 im"\n"1","0","0,1"\n"2","-1","0"\n,,\n',
}
SAVER = (
    "# Calibration data for NanoVNA-Saver\n! kit A\n# Hz ShortR ShortI OpenR OpenI LoadR LoadI\n"
)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("exports") / "data.txt"

    def save(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.mark.parametrize("name", ONE_PORTS)
def test_layouts_give_the_same_network_however_they_were_saved(saved, name):
    text = ONE_PORTS[name]
    for content in (
        text,
        text.lower().rstrip(),
        text.upper().replace("\n", "\r"),
        codecs.BOM_UTF8 + text.replace("\n", " \n\n").encode(),
        text.replace("\n", "\r\n").encode("utf-16"),
        text.encode("cp1252"),
    ):
        network = read_network(saved(content))
        assert network.f.tolist() == [1e6, 2e6]
        np.testing.assert_allclose(network.s, [[[0.1j]], [[-1]]], atol=1e-15)


def test_entries_go_where_their_names_say(saved):
    names = ["S33", "S13", "S31", "S11"]
    headings = ",".join(f"{name}(REAL),{name}(IMAG)" for name in names)
    for text in (
        citi(*((f"S[{n[1]},{n[2]}] RI", f"{n[1:]},0\n0,0") for n in names)),
        "".join(citi((f"{n} RI", f"{n[1:]},0\n0,0")) for n in names),
        pna(headings, "1e6,33,0,13,0,31,0,11,0"),
        "".join(pna(f"{n}(REAL),{n}(IMAG)", f"1e6,{n[1:]},0") for n in names),
    ):
        assert read_network(saved(text)).s[0].tolist() == [[11, 13], [31, 33]]


def test_citi_port_impedances_are_references(saved):
    text = citi(("S[1,1] RI", RI), ("PortZ[1] RI", "75,0\n70,5"))
    assert read_network(saved(text)).z0.tolist() == [[75], [70 + 5j]]


def test_citi_reads_as_in_scikit_rf(public_data):
    path = public_data / "touchstone" / "momentum_2port.cti"
    (peer,) = skrf.io.Citi(str(path)).networks
    np.testing.assert_allclose(read_network(path).s, peer.s, rtol=1e-13)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (citi(("S11 DB", "-3\n-4")), r"no phase: .* only dB magnitudes \(S11\)"),
        (citi(("S11 RI", RI), ("S21 RI", RI)), "S12 and S22 are missing"),
        (citi(("E[1] RI", RI)), r"no S-parameters, only 'E\[1\]'"),
        (citi(("S11 RI", "0,0\nNaN,0")), "line 11: 'NaN'"),
        (citi(("S11 RI", "0,0\n1,2,3")), "line 11: the row has 3 numbers"),
        (citi(("S11 RI", "0,0")), "line 11: .* 1 points, but VAR states 2"),
        (citi(("S11 RI", RI))[:-4], "line 11: BEGIN has no END"),
        (citi(("S11 RI", RI), lists=""), "frequencies are not listed"),
        (citi(("S11 RI", RI), variables="VAR TIME MAG 2\n"), "line 3: .* swept over 'TIME'"),
        (citi(("S11 RI", RI), variables="VAR FREQ MAG 999999999\n"), "VAR states 999999999"),
        (citi(("S11 RI", RI), lists="SEG_LIST_BEGIN\nSEG 1 2 1e99\nSEG_LIST_END\n"), "line 6"),
        (citi(("S[999,1] RI", RI)), "limit of 1 to 256"),
        (citi(("S11 RI", RI), ("PORTZ[1] RI", "50,0\n0,0")), "reference impedance is zero"),
        (pna("S11(DB),S21(DB)", DB_ROWS), r"no phase: .* dB magnitudes \(S11 and S21\)"),
        (pna("S11 SWR(U)", "1e6,2"), "no phase"),
        (pna("S11 Real(Ohm),S11 Imag(Ohm)", ROWS), "display format"),
        (pna("S21(REAL),S21(IMAG)", ROWS), "S11, S12 and S22 are missing"),
        (pna("Sdd11(REAL),Sdd11(IMAG)", ROWS), "no S-parameters"),
        (pna("S11(MAG),S11(DEG)", DB_ROWS), "line 5: a magnitude is negative"),
        (pna("S11(REAL),S11(IMAG)", "1e6,0,0\n2e6,nan,0"), "line 6: 'nan'"),
        (pna("S11(REAL),S11(IMAG)", "1e6,0\n2e6,0,0"), "line 5: the row has 2 numbers"),
        (pna("S11(REAL),S11(IMAG)", "1e6,,0,0"), "line 5: .* empty cell"),
        (pna("S11(REAL),S11(IMAG)", "1e6,0,0\n1e6,1,0"), "line 6: 1 MHz is also on line 5"),
        (ONE_PORTS["pna"][:-5], "line 6: BEGIN has no END"),
        (ONE_PORTS["pna"] + pna("S11(REAL),S11(IMAG)", DB_ROWS), "S11 is there twice"),
        (ONE_PORTS["pna"] + pna("S22(REAL),S22(IMAG)", "5e6,0,0"), "other frequencies"),
        (ONE_PORTS["pna"].replace("Freq(Hz)", "Time(s)"), "line 4: .* not a frequency"),
        (ONE_PORTS["r&s"].replace("freq[Hz]", "power[dBm]"), "not a frequency"),
        ("freq;re:Trc1_S11;im:Trc1_S11\n1.000.000;0,5;0\n", "thousands separator"),
        (pna("S11(REAL),S11(IMAG)", "#N/A,0,0\n2e6,0,0"), "line 5: '#N/A'"),
        (pna("S11(REAL),S11(IMAG),Z0", "1e6,0,0,75"), "may be a reference"),
        ("Freq,S11(DB),S11(DEG)\n868,-3,0\n", "no unit"),
        ("Frequency, Formatted Data, Formatted Data\n1e6, -3, 0\n", "no phase"),
        ("Frequency, Formatted Data, Formatted Data\n1e6, 0.1, 0.2\n", "say which"),
        (f"{SAVER}1000 1 2 3 4 5 6\n", "NanoVNA-Saver calibration, not a network"),
    ],
)
def test_faults_are_refused_with_file_and_cause(saved, text, message):
    with pytest.raises(InputError, match=rf"data\.txt.*{message}"):
        read_network(saved(text))


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ("", {}),
        (" 7 8 9 10", {"through": 7 + 8j, "isolation": 9 + 10j}),
        (" 7 8 0.0 0.0 9 10", {"through": 7 + 8j, "isolation": 9 + 10j}),
        (" 7 8 9 10 11 12", {"through": 7 + 8j, "thrurefl": 9 + 10j, "isolation": 11 + 12j}),
    ],
)
def test_row_length_tells_which_standards_saver_measured(saved, more, expected):
    path = saved(f"{SAVER}1000 1 2 3 4 5 6{more}\n")
    standards = read_saver_calibration(path)
    assert is_saver_calibration(path)
    assert standards["load"].comments == "kit A"
    values = {name: network.s.item() for name, network in standards.items()}
    assert values == {"short": 1 + 2j, "open": 3 + 4j, "load": 5 + 6j, **expected}


@pytest.mark.parametrize("row", ["2000 1 2 3 4 5", "2000 1 2 3 4 5 nan", "2000 1 2 3 4 5 6 7 8"])
def test_bad_saver_row_is_refused_with_its_line(saved, row):
    with pytest.raises(InputError, match=r"data\.txt, line 5"):
        read_saver_calibration(saved(f"{SAVER}1000 1 2 3 4 5 6\n{row}\n"))


def test_other_files_are_not_saver_calibrations(saved, tmp_path):
    assert not is_saver_calibration(tmp_path / "absent.cal")
    assert not is_saver_calibration(saved("method: sol\n"))
    assert not is_saver_calibration(saved(b"PK\x03\x04\x00\x00"))


def read_any(path):
    return (
        read_saver_calibration(path)["load"] if is_saver_calibration(path) else read_network(path)
    )


def machine_written(kind, folder):
    """Eight rows of a one-port with every digit, as programs write them."""
    s = passive_s(np.random.default_rng(1), 8, 1) * 10.0 ** -np.arange(8)[:, None, None]
    network = make_network(np.arange(1, 9) * 1e6, s)
    if kind.startswith("."):
        return write_network(network, folder / f"whole{kind}").read_text()
    rows = list(zip(network.f.tolist(), s.ravel().tolist(), strict=True))
    if kind == "saver":
        return SAVER + "".join(f"{f:.0f}{f' {z.real} {z.imag}' * 3}\n" for f, z in rows)
    body = "".join(f"{f:.9E};{z.real:.9E};{z.imag:.9E};\n" for f, z in rows)
    return f"freq[Hz];re:Trc1_S11;im:Trc1_S11;\n{body}"


@pytest.mark.parametrize("kind", [".s1p", ".ts", ".csv", "saver", "r&s", "citi", "pna"])
def test_file_cut_anywhere_gives_right_numbers_or_says_so(saved, tmp_path, kind):
    text = ONE_PORTS[kind] if kind in ("citi", "pna") else machine_written(kind, tmp_path)
    whole = read_any(saved(text))
    for length in range(len(text)):
        # A warning is an error in these tests.
        with contextlib.suppress(InputError, LabrfWarning):
            part = read_any(saved(text[:length]))
            points = len(part.f)
            assert kind not in ("citi", "pna", ".ts") or points == len(whole.f)
            np.testing.assert_array_equal(part.f, whole.f[:points])
            np.testing.assert_allclose(part.s, whole.s[:points], rtol=1e-12, err_msg=text[:length])


def test_stub_of_a_long_number_is_refused_and_a_doubtful_one_is_said(saved, tmp_path):
    text = machine_written(".csv", tmp_path).rstrip()
    with pytest.raises(InputError, match="line 9: the file is cut short"):
        read_network(saved(text[:-15]))
    with pytest.warns(LabrfWarning, match=r"data\.txt, line 9: .* may be cut short"):
        read_network(saved(text[:-3]))


PIECES = [*'\n,;" !#%.-[]()0\t°', "", "END", "BEGIN\n", "1e999", "-inf", "S21", "SEG ", "9" * 30]


@settings(max_examples=600)
@given(
    st.sampled_from([*ONE_PORTS.values(), f"{SAVER}1 1 2 3 4 5 6\n2 1 2 3 4 5 6\n"]),
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 9), st.sampled_from(PIECES)), max_size=4
    ),
)
def test_damaged_file_gives_a_sound_network_or_a_message(saved, text, edits):
    for place, length, piece in edits:
        start = place % (len(text) + 1)
        text = text[:start] + piece + text[start + length :]
    with contextlib.suppress(InputError), warnings.catch_warnings():
        warnings.simplefilter("ignore", LabrfWarning)
        network = read_any(saved(text))
        assert all(np.isfinite(values).all() for values in (network.f, network.s, network.z0))
        assert network.f[0] >= 0
        assert np.all(np.diff(network.f) > 0)
