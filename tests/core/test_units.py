import pytest

from uq.files.unit_symbols import TABULATED, from_pint
from uq.files.units import convert, parse_quantity


@pytest.mark.parametrize("symbol", TABULATED)
def test_tabulated_symbols_agree_with_pint(symbol):
    scale, dimensions, offset = from_pint(symbol)
    assert TABULATED[symbol] == (pytest.approx(scale, rel=1e-13), dimensions, offset)


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("2 N/mm2", "MPa", 2),
        ("2 N/mm^2", "MPa", 2),
        ("2 N mm-2", "MPa", 2),
        ("2 N/㎟", "MPa", 2),
        ("1 kgf/mm²", "MPa", 9.80665),
        ("1 kgf/cm**2", "kPa", 98.0665),
        ("3Mpa", "MPa", 3),
        ("1 ksi", "MPa", 6.894757293168),
        ("10 mil", "mm", 0.254),
        ("16 µm", "mm", 0.016),
        ("20 °C", "K", 293.15),
        ("212 degF", "degC", 100),
        ("2 kNm", "N*m", 2000),
        ("−1.5e3 N", "kN", -1.5),
        ("5 %", "", 0.05),
        ("1 W/(m K)", "W/m/K", 1),
    ],
)
def test_engineers_spellings(text, unit, expected):
    assert convert(*parse_quantity(text), unit) == pytest.approx(expected, rel=1e-11)


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ("1,5 mm", "decimal point"),
        ("1 000 mm", "decimal point"),
        ("2 1/2 in", "fractions"),
        ("mm", "a number and then a unit"),
        ("3 mPa", "Write MPa"),
        ("3 ton", "tonne"),
        ("3 W/m K", "brackets"),
        ("3 MPaa", "Did you mean 'MPa'"),
        ("3 dB", "not a linear unit"),
        ("3 kdegC", "unknown unit"),
        ("1e999 mm", "too large"),
    ],
)
def test_a_quantity_that_could_be_misread_is_refused(text, mend):
    with pytest.raises(ValueError, match=mend):
        parse_quantity(text)


def test_a_mass_for_a_force_gets_its_own_mend():
    with pytest.raises(ValueError, match="write kgf"):
        convert(1, "kg/mm^2", "MPa")
