"""Quantities as people type them (`1.65±0.01mm`, `160F`, `10 barg`), converted to SI."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from .errors import InputError
from .uncertain import Uncertain, positive

STANDARD_ATMOSPHERE = 101_325.0
STANDARD_GRAVITY = 9.80665
INCH = 0.0254
POUND = 0.45359237
PSI = POUND * STANDARD_GRAVITY / INCH**2
ICE_POINT = 273.15

Zero = Literal["gauge", "absolute"]

_LONGEST_QUANTITY = 100
_NUMBER = r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)", re.ASCII | re.DOTALL)
_PLUS_MINUS = re.compile(r"±|\+/?-")
_ONE_THOUSANDS_COMMA = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


@dataclass(frozen=True)
class Unit:
    """A unit in which a reading `x` means `x * factor + offset` in SI."""

    factor: float
    offset: float = 0.0

    def to_si(self, reading: float) -> float:
        return reading * self.factor + self.offset

    def from_si(self, value: float) -> float:
        return (value - self.offset) / self.factor


def _spelling(symbol: str) -> str:
    """Reduce the ways of writing one unit (`°C`, `deg C`, `kg/m³`, `kg_m3`, `µL`) to one key."""
    key = unicodedata.normalize("NFKC", re.sub("[º˚⁰]", "°", symbol)).casefold().replace("μ", "u")
    key = re.sub(r"[\s_]per[\s_]", "/", re.sub("[−–‐]", "-", key))
    key = re.sub(r"[\s^*·⋅∙•.×{}$]", "", key).replace("_", "/")
    # A product with a negative power is a quotient.
    key = re.sub(r"^(mn|n|mj|dyne?s?|kg|g|cm3|m3|mol|mmol)(c?m|dm|m?l|s|kg)-(\d)$", r"\1/\2\3", key)
    key = re.sub(r"(?<=/)([a-z]+)1$", r"\1", key)
    key = re.sub(r"(?<=bar|psi|.pa)[,/]?[(\[]?(?:abs(?:olute?)?|a)[)\]]?$", "a", key)
    key = re.sub(r"(?<=bar|psi|.pa)[,/]?[(\[]?(?:gauge|gage|rel(?:ative?)?|ü|g)[)\]]?$", "g", key)
    return re.sub(r"^(?:°|o|\ufffd|â°|grad|deg(?:rees?)?/?)(?=[cfkr]$|celsius)", "", key)


class Dimension:
    """A kind of quantity and the units that it may be given in.

    `ceiling` is an SI value that no such quantity reaches here. It tells that `1,002 g/cm3` has a decimal
    comma, whereas `1,500 psia` stays ambiguous.
    """

    def __init__(
        self, name: str, example: str, units: dict[str, float | Unit], *, ceiling: float = math.inf
    ) -> None:
        self.name = name
        self.example = example
        self.ceiling = ceiling
        self.symbols = [spellings.split("|")[0] for spellings in units]
        self._units = {
            _spelling(symbol): unit if isinstance(unit, Unit) else Unit(unit)
            for spellings, unit in units.items()
            for symbol in spellings.split("|")
        }

    def knows(self, symbol: str) -> bool:
        return _spelling(symbol) in self._units

    def unit(self, symbol: str, *, difference: bool = False) -> Unit:
        """Return the unit written `symbol`, in any letter case. That of a `difference` has no offset."""
        if not self.knows(symbol):
            known = ", ".join(filter(None, self.symbols))
            raise InputError(f"{symbol!r} is not a unit of {self.name}: use {known}")
        unit = self._units[_spelling(symbol)]
        return Unit(unit.factor) if difference else unit


def _gauge(factor: float) -> Unit:
    return Unit(factor, STANDARD_ATMOSPHERE)


LENGTH = Dimension(
    "length",
    "1.65mm",
    {"mm": 1e-3, "um|micron": 1e-6, "nm": 1e-9, "cm": 1e-2, "m": 1.0, 'in|inch|"': INCH},
    ceiling=0.5,
)
ALTITUDE = Dimension("altitude", "350m", {"m": 1.0, "km": 1e3, "ft": 12 * INCH})
DENSITY = Dimension(
    "density",
    "997kg/m3",
    {"kg/m3|g/L": 1.0, "g/cm3|g/cc|g/mL|kg/L|kg/dm3": 1e3, "lb/ft3": POUND / (12 * INCH) ** 3},
    ceiling=3e4,
)
TEMPERATURE = Dimension(
    "temperature",
    "71.1C",
    {
        "K|kelvin": 1.0,
        "C|celsius|centigrade|C°|°С": Unit(1.0, ICE_POINT),
        "F|fahrenheit": Unit(5 / 9, 459.67 * 5 / 9),
        "R|rankine": 5 / 9,
    },
    ceiling=5e3,
)
PRESSURE = Dimension(
    "pressure",
    "10MPa",
    {
        "MPa|MPaa|МПа": 1e6,
        "kPa|kPaa": 1e3,
        "Pa": 1.0,
        "bar|bara|bars|бар": 1e5,
        "mbar|mbara|hPa": 1e2,
        "psia|psi": PSI,
        "atm": STANDARD_ATMOSPHERE,
        "torr|mmHg": STANDARD_ATMOSPHERE / 760,
        "kgf/cm2|kg/cm2": STANDARD_GRAVITY * 1e4,
        "barg": _gauge(1e5),
        "psig": _gauge(PSI),
        "kPag": _gauge(1e3),
        "MPag": _gauge(1e6),
    },
    ceiling=1e9,
)
FORCE = Dimension("force", "157N", {"N": 1.0, "kN": 1e3, "kgf|kg": 9.80665, "lbf|lb|lbs": 9.80665 * POUND})
TENSION = Dimension(
    "tension",
    "72mN/m",
    {"mN/m|mJ/m2|dyn/cm|dyne/cm|dynes/cm|erg/cm2|mNm|мН/м": 1e-3, "N/m|J/m2": 1.0, "uN/m": 1e-6},
    ceiling=3.0,
)
VOLUME = Dimension("volume", "10uL", {"uL|mm3": 1e-9, "nL": 1e-12, "mL|cm3|cc": 1e-6, "L": 1e-3, "m3": 1.0})
FLOW = Dimension(
    "flow rate",
    "0.5mL/min",
    {
        f"{volume}/{time}": size / seconds
        for volume, size in {"mL": 1e-6, "uL": 1e-9, "cc": 1e-6}.items()
        for time, seconds in {"s": 1.0, "min": 60.0, "h": 3600.0, "hr": 3600.0}.items()
    },
)
TIME = Dimension(
    "time",
    "30s",
    {"s|sec|secs|seconds": 1.0, "ms|msec": 1e-3, "us": 1e-6, "min|mins|minutes": 60.0, "h|hr|hours": 3600.0},
)
FRAME_RATE = Dimension("frame rate", "25", {"": 1.0, "fps|Hz|/s": 1.0, "/min": 1 / 60}, ceiling=1e3)
ACCELERATION = Dimension("acceleration", "9.81m/s2", {"m/s2|ms-2": 1.0, "cm/s2|Gal": 1e-2}, ceiling=1e3)
ANGLE = Dimension("angle", "36.1deg", {"deg|°|degrees": math.pi / 180, "rad": 1.0}, ceiling=7.0)
RATIO = Dimension("ratio", "1.02", {"": 1.0, "%": 1e-2}, ceiling=100.0)
PRESSURE_RATE = Dimension(
    "rate of pressure",
    "1MPa/min",
    {
        f"{pressure}/{time}": size / seconds
        for pressure, size in {"MPa": 1e6, "kPa": 1e3, "bar": 1e5, "psi": PSI}.items()
        for time, seconds in {"min": 60.0, "h": 3600.0, "s": 1.0}.items()
    },
)


def zero_of(symbol: str) -> Zero | None:
    """Return the zero that a unit of pressure states: `psig` and `bar abs` have one, and `MPa` has none."""
    if PRESSURE.unit(symbol).offset:
        return "gauge"
    return "absolute" if _spelling(symbol).endswith(("psia", "bara", "paa")) else None


def parse_quantity(text: str, dimension: Dimension, *, difference: bool = False) -> Uncertain:
    """Return the SI value of `text`, with the uncertainty after its `±` or `+-` if it has one.

    The unit may follow the value, the uncertainty or both; the uncertainty may be in percent.
    """
    if len(text) > _LONGEST_QUANTITY:
        raise InputError(f"a {dimension.name} of over {_LONGEST_QUANTITY} characters cannot be read")
    bare = text.replace("−", "-").strip()
    if bracketed := re.fullmatch(r"\(([^()]*)\)(.*)", bare):
        bare = "".join(bracketed.groups())
    parts = [_QUANTITY.fullmatch(part.strip()) for part in _PLUS_MINUS.split(bare)]
    if len(parts) > 2 or parts[0] is None or parts[-1] is None:
        raise InputError(f"cannot read {text!r} as a {dimension.name}: write it like {dimension.example}")
    (number, symbol), (spread, spread_symbol) = parts[0].groups(), parts[-1].groups()
    symbol = symbol or ("" if spread_symbol == "%" else spread_symbol)
    if not symbol and not dimension.knows(""):
        raise InputError(
            f"{text!r} has no unit: write the {dimension.name} like {dimension.example}", code="no-unit"
        )
    unit = dimension.unit(symbol, difference=difference)
    reading = parse_number(number, dimension.ceiling / unit.factor)
    if len(parts) == 1:
        return Uncertain(unit.to_si(reading))
    if spread_symbol == "%" and symbol != "%":
        factor = abs(reading) * unit.factor / 100
    else:
        factor = dimension.unit(spread_symbol or symbol).factor
    uncertainty = parse_number(spread, abs(reading)) * factor
    if uncertainty < 0:
        raise InputError(f"the uncertainty in {text!r} is negative")
    return Uncertain(unit.to_si(reading), uncertainty)


def credible_density(density: float | Uncertain, name: str) -> Uncertain:
    """Return a density or Δρ in kg/m³. One that no fluid has is refused, as it was given in a wrong unit."""
    checked = positive(density, name)
    if checked.value > DENSITY.ceiling:
        raise InputError(f"{name} is {checked.value:g} kg/m3, which no fluid has: check the unit")
    return checked


def parse_number(text: str, ceiling: float) -> float:
    """Read a decimal point or comma. `1,500` is refused as ambiguous, unless 1500 is above `ceiling`."""
    if _ONE_THOUSANDS_COMMA.fullmatch(text) and abs(float(text.replace(",", ""))) <= ceiling:
        raise InputError(f"{text} is ambiguous: write {text.replace(',', '')} or {text.replace(',', '.')}")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        raise InputError(f"cannot read the number {text}: write it without thousands separators") from None
    # Such a number would not stay finite in every unit, or as a divisor.
    if number and not 1e-100 < abs(number) < 1e100:
        raise InputError(f"the number {text} is too {'large' if abs(number) > 1 else 'small'}")
    return number
