"""The quantities that pendrop writes and draws, each with its column's name, its unit and its labels.

TENSION.cells(Uncertain(0.072, 1e-4), "last_tension")  # last_tension_mN_m, last_tension_uncertainty_mN_m
"""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

from .messages import as_message
from .uncertain import Uncertain, as_uncertain

Cells = dict[str, float | None]


class ShownQuantity(NamedTuple):
    """`key` begins a column's name, `symbol` heads a table, and `title` an axis. `size` is the unit in SI."""

    key: str
    symbol: str
    title: str
    unit: str = ""
    size: float = 1.0

    @property
    def label(self) -> str:
        return self.labelled(self.symbol)

    @property
    def axis(self) -> str:
        return self.labelled(self.title)

    @property
    def printed_unit(self) -> str:
        return self.unit.translate(str.maketrans("23u", "²³µ"))

    def titled(self, title: str) -> Self:
        return self._replace(title=title)

    def labelled(self, words: str) -> str:
        return f"{words} ({self.printed_unit})" if self.unit else words

    def column(self, key: str = "") -> str:
        """Return a file's header, like `tension_mN_m`. A `key` replaces the quantity's own."""
        return "_".join(filter(None, [key or self.key, self.unit.replace("/", "_")]))

    def cell(self, value: float | Uncertain | None, key: str = "") -> Cells:
        """Return the column of an SI value. One that is not finite is unknown."""
        number = math.nan if value is None else float(value)
        return {self.column(key): number / self.size if math.isfinite(number) else None}

    def cells(self, quantity: float | Uncertain | None, key: str = "") -> Cells:
        """Return the columns of a value and of its uncertainty. An unknown one is empty, and never 0."""
        uncertainty = None if quantity is None else as_uncertain(quantity).uncertainty or None
        return self.cell(quantity, key) | self.cell(uncertainty, f"{key or self.key}_uncertainty")

    def text(self, value: float | Uncertain | None, form: str = "#.4g") -> str:
        """Return an SI value in this unit: rounded to its uncertainty, or a plain number by `form`."""
        if value is None:
            return "–"
        if isinstance(value, Uncertain):
            return value.format(self.size)
        return format(value / self.size, form).rstrip(".")

    def entry(self, value: float | Uncertain | None, heading: str = "", form: str = "#.4g") -> dict[str, str]:
        """Return the `text` under its heading, for a table that people read."""
        return {self.labelled(heading or self.symbol): self.text(value, form)}

    def stated(self, value: float | Uncertain, form: str = "#.4g") -> str:
        """Return the `text` with its unit."""
        return f"{self.text(value, form)} {self.printed_unit}"


TEMPERATURE = ShownQuantity("temperature", "T", "Temperature", "K")
PRESSURE = ShownQuantity("pressure", "P", "Pressure", "MPa", 1e6)
TENSION = ShownQuantity("tension", "γ", "Interfacial tension", "mN/m", 1e-3)
RATIO = ShownQuantity("tension_per_delta_rho", "γ/Δρ", "γ/Δρ", "cm3/s2", 1e-6)
DENSITY = ShownQuantity("density", "ρ", "Density", "kg/m3")
DELTA_RHO = ShownQuantity("delta_rho", "Δρ", "Δρ", "kg/m3")
MOLE_FRACTION = ShownQuantity("mole_fraction", "x", "Mole fraction")
CAPILLARY_LENGTH = ShownQuantity("capillary_length", "a", "Capillary length", "mm", 1e-3)
CONTACT_ANGLE = ShownQuantity("angle", "θ", "Contact angle", "deg", math.pi / 180)
BASE_DIAMETER = ShownQuantity("base_diameter", "d", "Base diameter", "mm", 1e-3)
ADHESION = ShownQuantity("adhesion_tension", "γ cos θ", "γ cos θ", "mN/m", 1e-3)
ENTRY_PRESSURE = ShownQuantity("entry_pressure", "Pe", "Entry pressure", "MPa", 1e6)
COLUMN_HEIGHT = ShownQuantity("column_height", "h", "Gas column", "m")
VOLUME = ShownQuantity("volume", "V", "Volume", "uL", 1e-9)
AREA = ShownQuantity("area", "A", "Area", "mm2", 1e-6)
PUMPED = ShownQuantity("volume", "V", "Volume pumped in", "mL", 1e-6)
MINUTES = ShownQuantity("time", "t", "Time", "min", 60)
TIME = ShownQuantity("time", "t", "Time", "s")
DRIFT = ShownQuantity("drift", "Drift", "Drift", "mN/m/h", 1e-3 / 3600)
LEAK = ShownQuantity("leak", "Fall", "Leak rate", "MPa/h", 1e6 / 3600)
MAKE_UP = ShownQuantity("make_up", "Pumped", "Make-up flow", "uL/h", 1e-9 / 3600)
NUMBER = ShownQuantity("", "", "")
PERCENT = ShownQuantity("", "", "", "%", 0.01)
# The columns of a `Series`, by their names there.
SHOWN = {
    "temperature": TEMPERATURE,
    "pressure": PRESSURE,
    "x": MOLE_FRACTION._replace(key="x"),
    "y": MOLE_FRACTION._replace(key="y", symbol="y"),
    "composition": ShownQuantity("composition", "Mole fraction of gas", "Mole fraction of gas"),
    "density": DENSITY,
    "liquid_density": DENSITY._replace(key="rho_liquid", symbol="ρ liquid"),
    "vapor_density": DENSITY._replace(key="rho_vapor", symbol="ρ vapor"),
    "delta_rho": DELTA_RHO,
    "ratio": RATIO,
    "tension": TENSION,
}


def verdict(warnings: Sequence[str]) -> dict[str, Any]:
    """Return the `status` and the `messages` of a result that was found."""
    return {"status": "warning" if warnings else "ok", "messages": warnings}


def flat_row(row: Mapping[str, Any]) -> dict[str, Any]:
    """Return a row as a spreadsheet holds it: with its messages as one text, and its notes as another."""
    lists = (name for name in ("messages", "notes") if isinstance(row.get(name), list | tuple))
    return {**row, **{name: "; ".join(row[name]) for name in lists}}


def json_line(row: Mapping[str, object]) -> str:
    """Return `row` as strict JSON, in which a number that is not finite is `null`.

    The `codes` of its `messages` and the `note_codes` of its `notes` are added, with `null` for none.
    """
    known = {key: None if isinstance(v, float) and not math.isfinite(v) else v for key, v in row.items()}
    for name, codes in (("messages", "codes"), ("notes", "note_codes")):
        if isinstance(messages := row.get(name), list | tuple):
            known[codes] = [as_message(text).code or None for text in messages]
    return json.dumps(known, allow_nan=False)
