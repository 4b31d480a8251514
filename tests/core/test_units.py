import contextlib
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import constants

from pendrop.core import InputError, Uncertain
from pendrop.core.units import DENSITY, LENGTH, PRESSURE, RATIO, TEMPERATURE, parse_quantity


@pytest.mark.parametrize(
    ("text", "dimension", "value", "uncertainty"),
    [
        ("1.65mm", LENGTH, 1.65e-3, 0),
        ("1.65±0.01mm", LENGTH, 1.65e-3, 1e-5),
        ("1.65+-0.01mm", LENGTH, 1.65e-3, 1e-5),
        ("(1.65 +/- 0.01) MM", LENGTH, 1.65e-3, 1e-5),
        ("1.65mm ± 5µm", LENGTH, 1.65e-3, 5e-6),
        ("2mm±1%", LENGTH, 2e-3, 2e-5),
        ("0.0625in", LENGTH, constants.inch / 16, 0),
        ("160F", TEMPERATURE, constants.convert_temperature(160, "F", "K"), 0),
        ("160±0.9 °F", TEMPERATURE, constants.convert_temperature(160, "F", "K"), 0.5),
        ("−5 deg C", TEMPERATURE, 268.15, 0),
        ("71.1℃", TEMPERATURE, 344.25, 0),
        ("1500psia", PRESSURE, 1500 * constants.psi, 0),
        ("10 barg", PRESSURE, 10 * constants.bar + constants.atm, 0),
        ("1e7Pa", PRESSURE, 1e7, 0),
        ("0,997 g/cm3", DENSITY, 997, 0),
        ("1,002 g/cm³", DENSITY, 1002, 0),
        ("997 kg m^-3", DENSITY, 997, 0),
        ("1.05+-0.001", RATIO, 1.05, 0.001),
    ],
)
def test_quantities_as_people_type_them(text, dimension, value, uncertainty):
    quantity = parse_quantity(text, dimension)
    assert (quantity.value, quantity.uncertainty) == pytest.approx((value, uncertainty), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "dimension", "cause"),
    [
        ("1.65", LENGTH, "no unit.*1.65mm"),
        ("1.65kg", LENGTH, "not a unit of length"),
        ("1,500psia", PRESSURE, "ambiguous"),
        ("1,002kg/m3", DENSITY, "ambiguous"),
        ("1,500.5psia", PRESSURE, "thousands"),
        ("nan mm", LENGTH, "cannot read"),
        ("1e999mm", LENGTH, "too large"),
        ("1±-1mm", LENGTH, "negative"),
        ("1" * 500, LENGTH, "characters"),
    ],
)
def test_refusals_name_the_cause(text, dimension, cause):
    with pytest.raises(InputError, match=cause):
        parse_quantity(text, dimension)


@given(st.floats(1e-6, 1e6), st.sampled_from(PRESSURE.symbols))
def test_printed_quantities_are_read_back(reading, symbol):
    value = parse_quantity(f"{reading!r} {symbol}", PRESSURE).value
    assert PRESSURE.unit(symbol).from_si(value) == pytest.approx(reading, rel=1e-6)


@given(st.text("0123456789.,+-±eEm %()/", max_size=14))
def test_any_text_gives_a_finite_number_or_an_input_error(text):
    with contextlib.suppress(InputError):
        assert math.isfinite(parse_quantity(text, LENGTH).value)


def test_a_value_is_rounded_to_two_digits_of_its_uncertainty():
    assert Uncertain(0.0724567, 0.000314).format(1e-3) == "72.46 ± 0.31"
    assert Uncertain(55.203, 0.997).format() == "55.2 ± 1.0"
    assert Uncertain(-1e-6, 1e-4).format() == "0.00000 ± 0.00010"
    assert Uncertain(1234.5, 120).format() == "1234 ± 120"
    assert Uncertain(1.5).format() == "1.5"
