import numpy as np
import pytest

from labrf.errors import InputError, LabrfWarning
from labrf.files.part_library import read_part_library
from labrf.matching.circuit import Circuit, Element, ladder
from labrf.matching.ladders.search import best_ladder
from labrf.matching.problem import Problem
from labrf.matching.stock import Stock, library_parts, series_values, unbuyable
from labrf.matching.tolerance import yield_of
from labrf.network.algebra import make_network

F_HZ = np.linspace(850e6, 950e6, 21)
Z_OHM = 20 * (1 + 12j * (F_HZ / 900e6 - 900e6 / F_HZ))
PROBLEM = Problem.of(
    make_network(F_HZ, ((Z_OHM - 50) / (Z_OHM + 50))[:, None, None]), F_HZ[[0, -1]]
)
MAKERS_HZ = np.geomspace(10e6, 6e9, 201)


def coil(henries, f_hz=MAKERS_HZ):
    s = 2j * np.pi * f_hz
    return 1 / (1 / (s * henries + 1e8 * henries * np.sqrt(f_hz / 9e8)) + s * 0.08e-12)


def chip(farads, f_hz=MAKERS_HZ):
    s = 2j * np.pi * f_hz
    return 0.15 + s * 0.3e-9 + 1 / (s * farads)


def fixture(z_ohm, f_hz=MAKERS_HZ, shunt=False, z0=50):
    through = 2 * z_ohm / (2 * z_ohm + z0) if shunt else 2 * z0 / (2 * z0 + z_ohm)
    back = through - 1 if shunt else 1 - through
    return make_network(f_hz, np.array([[back, through], [through, back]]).T, z0)


def test_series_hold_the_standard_values():
    assert series_values("E12", 1, 9).tolist() == [
        *(1.0, 1.2, 1.5, 1.8, 2.2, 2.7, 3.3, 3.9, 4.7, 5.6, 6.8, 8.2)
    ]
    assert len(series_values("E24", 1e-9, 9.9e-9)) == 24
    assert series_values("E96", 900, 1030).tolist() == [909, 931, 953, 976, 1000, 1020]


@pytest.mark.parametrize(("kind", "value"), [("L", 10e-9), ("C", 2e-12)])
def test_a_part_has_the_q_and_the_resonance_asked_for(kind, value):
    a, b = Stock(40, 40).part(kind, value, 1e9).law(np.array([1e9]))
    assert abs((b / a).imag / (b / a).real) == pytest.approx(40)
    a, b = Stock(inductor_srf_hz=5e9, capacitor_srf_hz=5e9).part(kind, value, 1e9).law(5e9)
    assert abs(a if kind == "L" else b) < 1e-12


@pytest.mark.parametrize(
    "wrong",
    [
        {"inductor_q": 0},
        {"capacitor_q": float("nan")},
        {"inductor_srf_hz": -1},
        {"series": "E7"},
        {"inductance_h": (2e-9, 1e-9)},
        {"capacitor_series_h": -1e-9},
    ],
)
def test_an_impossible_stock_is_refused(wrong):
    with pytest.raises(InputError):
        Stock(**wrong)


def test_unbuyable_parts_are_named():
    values = [("L", 1e-12), ("C", 1e-12), ("C", 1e-14), ("L", 2e-6)]
    circuit = ladder(Element(kind, value, "series") for kind, value in values)
    assert unbuyable(circuit) == ["L1", "C3"]
    assert unbuyable(circuit, top_hz=1e9) == ["L1", "C3", "L4"]


@pytest.mark.parametrize("options", [{}, {"shunt": True}, {"z0": 75}])
def test_makers_parts_are_recognised_in_any_fixture(options):
    records = [("l", fixture(coil(12e-9), **options)), ("c", fixture(chip(220e-12), **options))]
    inductor, capacitor = library_parts(records, PROBLEM)
    assert (inductor.kind, capacitor.kind) == ("L", "C")
    assert inductor.value * 1e9 == pytest.approx(12, rel=2e-3)
    assert inductor.parasitic * 1e12 == pytest.approx(0.08, rel=0.02)
    assert (capacitor.value * 1e12, capacitor.series_ohm) == pytest.approx((220, 0.15))
    a, b = inductor.law(F_HZ)
    np.testing.assert_allclose(b / a, coil(12e-9, F_HZ), rtol=1e-5)


def test_useless_files_get_one_warning():
    low_hz = MAKERS_HZ[:50]
    records = [
        ("l", fixture(coil(5e-9))),
        ("c", fixture(chip(1e-12))),
        ("short", fixture(chip(1e-12, low_hz), low_hz)),
        ("resistor", fixture(np.full(201, 100.0))),
        ("pad", make_network(MAKERS_HZ, np.tile([[0, 0.5], [0.5, 0]], (201, 1, 1)))),
    ]
    with pytest.warns(LabrfWarning, match="short.*resistor.*pad") as caught:
        assert len(library_parts(records, PROBLEM)) == 2
    assert len(caught) == 1
    with pytest.raises(InputError, match="no part of the library"):
        library_parts(records[2:], PROBLEM)


def test_a_folder_of_parts_gives_the_best_pair_of_them(tmp_path):
    impedances = {f"L{n:g}": coil(n * 1e-9) for n in series_values("E12", 1, 40)}
    impedances |= {f"C{n:g}": chip(n * 1e-12) for n in series_values("E12", 1, 40)}
    for name, z_ohm in impedances.items():
        text = fixture(z_ohm).write_touchstone("part", return_string=True)
        (tmp_path / f"{name}.S2P").write_text(text)
    (tmp_path / "broken.s2p").write_text("nothing")
    with pytest.warns(LabrfWarning, match="1 of the parts' files"):
        parts = library_parts(read_part_library(tmp_path), PROBLEM)
    circuit = best_ladder(PROBLEM, 2, Stock(library=parts))

    z = np.array([np.divide(*part.law(F_HZ)[::-1]) for part in parts])
    outer, inner = z[:, None], z[None]
    # The source's voltage for one ampere in the load, in all four arrangements.
    volts = [
        Z_OHM + inner + outer + 50,
        Z_OHM + (50 + outer) * (1 + Z_OHM / inner),
        (Z_OHM + inner) * (1 + 50 / outer) + 50,
        Z_OHM * (1 + 50 / outer + 50 / inner) + 50,
    ]
    best_db = 10 * np.log10((4 * 50 * 20 / np.abs(volts) ** 2).min(axis=-1).max())
    assert PROBLEM.performance(circuit).min_gain_db == pytest.approx(best_db, abs=0.01)
    assert {part.part_number for part in circuit.elements} <= set(impedances)


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no \.s2p file"):
        read_part_library(tmp_path)


@pytest.mark.parametrize("form", ["ladder", "nodes", "measured"])
def test_yield_of_one_coil_is_the_share_of_values_that_pass(form):
    # 50 - 100j ohm, tuned by a coil: |S11| = |x|/sqrt(x² + 100²) for an error of x ohm.
    load = make_network([0.9e9, 1e9], np.full((2, 1, 1), -100j / (100 - 100j)))
    problem, henries = Problem(load, ((1e9, 1e9),)), 100 / (2e9 * np.pi)
    measured = fixture(2j * np.pi * MAKERS_HZ * henries) if form == "measured" else None
    circuit = ladder([Element("L", henries, "series", measured=measured)])
    if form == "nodes":
        circuit = Circuit((Element("L", henries, nodes=(1, 2)),), (1,), (2,))
    result = yield_of(problem, circuit, 0.1, 20 * np.log10(4 / np.hypot(4, 100)), trials=4000)
    assert result.share == pytest.approx(0.4, abs=0.025)
    assert result.worst_db[50] == pytest.approx(20 * np.log10(5 / np.hypot(5, 100)), abs=0.3)


def test_without_tolerance_every_copy_is_the_design():
    parts = [Element("C", 4e-12, "shunt", series_ohm=1), Element("L", 4e-9, "series")]
    for circuit in ladder(parts), ladder([*parts, Element("line", 2e-11, "shunt")]):
        nominal, result = PROBLEM.performance(circuit), yield_of(PROBLEM, circuit, 0, -1, trials=5)
        assert result.worst_db[95] == pytest.approx(nominal.worst_db)
        assert result.min_gain_db[5] == pytest.approx(nominal.min_gain_db)
    with pytest.raises(InputError, match="500%"):
        yield_of(PROBLEM, circuit, 5, -10)
