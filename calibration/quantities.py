"""Dimensions that only calibrations need, how people type them, and how a stored SI value is shown."""

import datetime
import re
from dataclasses import dataclass

from ..core import InputError, Uncertain
from ..core.settings import Quantity
from ..core.units import (
    DENSITY,
    INCH,
    PRESSURE,
    RATIO,
    TEMPERATURE,
    TENSION,
    TIME,
    VOLUME,
    Dimension,
    Unit,
    parse_quantity,
)

_DAYS = {"d": 1, "day": 1, "w": 7, "week": 7, "mo": 30.4375, "month": 30.4375, "y": 365.25, "year": 365.25}

RESISTANCE = Dimension("resistance", "109.73ohm", {"ohm|ohms|Ω": 1.0, "kohm|kΩ": 1e3}, ceiling=2e4)
PERIOD = Dimension("period", "2635.12us", {"us|usec": 1e-6, "ms": 1e-3, "s": 1.0}, ceiling=0.1)
MASS = Dimension("mass", "9.982g", {"g": 1e-3, "mg": 1e-6, "kg": 1.0}, ceiling=5.0)
HEIGHT = Dimension(
    "height", "25cm", {"cm": 1e-2, "mm": 1e-3, "m": 1.0, "in": INCH, "ft": 12 * INCH}, ceiling=50
)

_SHOWN_AS = {
    "Pa": (PRESSURE, "MPa"),
    "K": (TEMPERATURE, "°C"),
    "s": (TIME, "µs"),
    "m3": (VOLUME, "mL"),
    "kg_m3": (DENSITY, "kg/m³"),
    "N_m": (TENSION, "mN/m"),
    "ohm": (RESISTANCE, "ohm"),
}


@dataclass(frozen=True)
class Display:
    """The unit in which people want to see one kind of quantity."""

    symbol: str
    unit: Unit

    @classmethod
    def of(cls, si: str, preferred: str = "") -> "Display":
        """Return the display for values stored in `si`: the `preferred` unit, if it is of that dimension."""
        if si not in _SHOWN_AS:
            return cls(si, Unit(1.0))
        dimension, usual = _SHOWN_AS[si]
        symbol = preferred if dimension.knows(preferred) else usual
        return cls(symbol, dimension.unit(symbol))

    def absolute(self) -> "Display":
        """Return this unit of pressure with its zero at vacuum: psia for psig."""
        stem = re.sub(r"(?<=psi|bar|kpa|mpa)\s*\(?[ag]\)?$", "", self.symbol, flags=re.IGNORECASE)
        return Display(stem + ("a" if stem.casefold() in ("psi", "bar") else ""), Unit(self.unit.factor))

    def text(self, quantity: float | Uncertain) -> str:
        if not isinstance(quantity, Uncertain):
            return f"{self.unit.from_si(quantity):.7g} {self.symbol}".strip()
        shown = Uncertain(self.unit.from_si(quantity.value), quantity.uncertainty / self.unit.factor)
        return f"{shown.format()} {self.symbol}".strip()

    def difference(self, value: float) -> str:
        return f"{value / self.unit.factor:.3g} {self.symbol}".strip()


def parse_spread(text: str, dimension: Dimension) -> float:
    """Return a typed uncertainty in SI, for which 0.1 °C is 0.1 K."""
    if text and dimension is RATIO and "%" not in text:
        raise InputError(f"{text!r} has no unit: write it in percent, like 0.5%")
    size = Quantity(dimension, difference=True).parse(text.lstrip("± ")).value
    if size < 0:
        raise InputError("must be zero or more")
    return size


def parse_head_fluid(text: str) -> str | float:
    """Return a fluid's name as it is, or a density in kg/m³."""
    return parse_quantity(text, DENSITY).value if re.match(r"[\d.,]+\s*[a-zA-Z]+/|[\d.,]+$", text) else text


def parse_day(text: str, *, is_past: bool = False) -> datetime.date:
    try:
        day = datetime.date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"write the date as year-month-day, like 2025-03-31, not {text!r}") from None
    if is_past and day > datetime.date.today() + datetime.timedelta(days=1):
        raise InputError(f"{text} is in the future")
    return day


def parse_due(text: str, since: datetime.date) -> datetime.date:
    """Return the day that is written as a date, or as a time after `since`."""
    if not (interval := re.fullmatch(r"(\d{1,3})\s*([a-z]+?)s?", text.strip().casefold())):
        return parse_day(text)
    if interval[2] not in _DAYS:
        raise InputError(f"write a date, or a time like 90days, 6months or 1year, not {text!r}")
    return since + datetime.timedelta(days=round(int(interval[1]) * _DAYS[interval[2]]))
