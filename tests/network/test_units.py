import pytest
from hypothesis import given
from hypothesis import strategies as st

from labrf.errors import InputError
from labrf.network.units import (
    format_frequency,
    format_quantity,
    parse_band,
    parse_frequency,
    parse_impedance,
    parse_quantity,
)


@pytest.mark.parametrize(
    ("typed", "hertz"),
    [
        ("2.4GHz", 2.4e9),
        ("868 mhz", 868e6),
        ("868M", 868e6),
        ("2.4e9", 2.4e9),
        ("14.2\u00a0MHz", 14_200_000),
        ("2,4 GHz", 2.4e9),
        ("0,868 GHz", 868e6),
        (1e9, 1e9),
        ("0", 0),
    ],
)
def test_frequencies_are_read_as_typed(typed, hertz):
    assert parse_frequency(typed) == hertz


@pytest.mark.parametrize("typed", ["", "fast", "-1MHz", "2.4 GHzz", "nan", "1e999", "5 pF", True])
def test_what_is_no_frequency_is_refused(typed):
    with pytest.raises(InputError, match="frequency"):
        parse_frequency(typed)


def test_a_comma_that_could_mean_thousands_is_not_guessed():
    with pytest.raises(InputError, match=r"2\.400 or 2400"):
        parse_frequency("2,400 MHz")


@pytest.mark.parametrize(
    "typed", ["700MHz:900MHz", "700:900MHz", "7e8:0.9G", "700000000:900MHz", "700M : 9e8"]
)
def test_bands(typed):
    assert parse_band(typed) == (700e6, 900e6)


@pytest.mark.parametrize("typed", ["900M:700M", "900:700MHz", "700M", "1:2:3"])
def test_bad_bands_are_refused(typed):
    with pytest.raises(InputError, match="LO:HI"):
        parse_band(typed)


@pytest.mark.parametrize(
    ("typed", "unit", "value"),
    [
        ("2.8 nH", "H", 2.8e-9),
        ("5 fF", "F", 5e-15),
        ("0.5pf", "F", 0.5e-12),
        ("3µH", "H", 3e-6),
        ("30 ps", "s", 30e-12),
        ("56.2mm", "m", 0.0562),
        ("2 m", "m", 2),
        (1e-12, "F", 1e-12),
    ],
)
def test_quantities(typed, unit, value):
    assert parse_quantity(typed, unit) == value


def test_a_quantity_in_another_unit_is_refused():
    with pytest.raises(InputError, match="value in H"):
        parse_quantity("2 pF", "H")


@pytest.mark.parametrize(
    ("typed", "ohms"),
    [("50", 50), ("75 Ohm", 75), ("51+39j", 51 + 39j), ("51 - j39 Ω", 51 - 39j), ("7,5", 7.5)],
)
def test_impedances(typed, ohms):
    assert parse_impedance(typed) == ohms


@pytest.mark.parametrize("typed", ["nan", "inf", "load.s1p", "", "50 75"])
def test_what_is_no_impedance_is_refused(typed):
    with pytest.raises(InputError, match="impedance"):
        parse_impedance(typed)


@given(st.floats(1, 1e12))
def test_printed_frequencies_read_back(hertz):
    assert parse_frequency(format_frequency(hertz)) == pytest.approx(hertz, rel=1e-8)


def test_rounding_carries_into_the_next_prefix():
    assert format_quantity(999.99e-12, "F") == "1 nF"
