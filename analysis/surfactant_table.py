"""A table of tension against a surfactant's concentration."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np

from ..core import InputError, Uncertain
from ..core.arrays import BoolArray, FloatArray
from ..core.messages import Message, setting
from ..core.table_cells import as_text, grids
from ..core.table_groups import groups, read_measurements
from ..core.table_header import unit_in, without_unit
from ..core.table_layout import MOST_TITLE_ROWS
from ..core.tables import Column, Table
from ..core.units import TENSION, Dimension
from ..core.vocabulary import known
from .dynamics.isotherms import group_isotherms, isotherm_numbers

_ROOM = Uncertain(298.15, 3.0)
# In K. A room drifts by this much during a series, which hardly moves a CMC.
_SAME_TEMPERATURE = 2.0
_MOLAR = Dimension(
    "concentration",
    "8mmol/L",
    {"mmol/L|mM|mol/m3|mmol/dm3": 1.0, "mol/L|M|mol/dm3|kmol/m3": 1e3, "umol/L|uM": 1e-3, "nmol/L|nM": 1e-6},
)
_BY_MASS = Dimension("concentration", "2g/L", {"g/L|mg/L|mg/mL|g/dL|ppm|%|wt%|mol/kg|mmol/kg": 1.0})
_NAMES = ("concentration", "c", "conc", "surfactant concentration", "Konzentration", "concentración", "浓度")
_LOGARITHMS = {"log": 10.0, "log10": 10.0, "lg": 10.0, "ln": math.e}
_SPELLINGS = [
    *_NAMES[1:],
    "molarity",
    "molality",
    "Konz",
    *(f"{log} {name}" for log in _LOGARITHMS for name in _NAMES[:3]),
]
_CONCENTRATION = Column("concentration", "number", _SPELLINGS, blanks=True, units=(_MOLAR, _BY_MASS))
# These are as likely a humidity or a length.
_NO_SOLUTES = ("", "%", "m", "mm", "um", "µm", "μm", "nm")
_LOGARITHM = re.compile(r"((?:^|(?<=[(\[]))[-−] ?)?(?<![a-z])(log10|log|lg|ln)(?![abd-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Dilutions:
    """One series. Tensions are in N/m, and concentrations in the table's `unit`, which may be ""."""

    name: str
    concentrations: FloatArray
    tensions: FloatArray
    temperature: Uncertain
    unit: str
    notes: tuple[str, ...]

    @property
    def molar_unit(self) -> float | None:
        """The size of `unit` in mol/m³, if it is molar."""
        return _MOLAR.unit(self.unit).factor if _MOLAR.knows(self.unit) else None


def read_dilutions(path: Path, temperature: Uncertain | None = None) -> list[Dilutions]:
    """Return each sample's series at each temperature.

    Args:
        path: A table with a concentration, in any unit, and a tension.
        temperature: In K, for a table that has none. Otherwise it chooses among the table's.

    Raises:
        InputError: The table cannot be read, or has no usable row.
    """
    columns = [
        replace(_CONCENTRATION, loose=_solutes(path)),
        known("tension", blanks=True),
        known("temperature", required=False, blanks=True, carried=True),
    ]
    table, kept = read_measurements(path, columns, sections=True)
    tensions = table["tension"]
    table.skip("tension", kept & (tensions <= 0), "a tension is above zero")
    table.skip("tension", kept & (tensions > TENSION.ceiling), "no liquid has so high a tension")
    concentrations = _concentrations(table, kept & np.isfinite(tensions))
    kept &= np.isfinite(concentrations + tensions)
    is_stated = "temperature" in table and np.isfinite(table["temperature"]).any()
    kelvins = table["temperature"] if is_stated else np.full(len(table), (temperature or _ROOM).value)
    table.refuse(None, kept & np.isnan(kelvins), "the row has no temperature: fill it in")
    if temperature is not None:
        kept &= np.abs(kelvins - temperature.value) <= _SAME_TEMPERATURE
    if not kept.any():
        chosen = "" if temperature is None else f" at {temperature.value:.1f} K"
        raise InputError(f"{table.source} has no usable row with a concentration and a tension{chosen}")
    notes, unit = [], _LOGARITHM.sub("", table.symbol("concentration")).strip("() ")
    if not is_stated and temperature is None:
        notes.append(Message("assumed-temperature", "25 ± 3 °C is assumed", f"give {setting.temperature}"))
    if not unit:
        advice = f'give one like {setting.columns} concentration="{table.header("concentration")} (mM)"'
        notes.append(Message("no-unit", "the concentrations have no unit, and so nor has the CMC", advice))
    isotherm = np.zeros(len(table), int)
    isotherm[kept] = isotherm_numbers(kelvins[kept], _SAME_TEMPERATURE)
    found = []
    samples = groups(table, kept, concentrations, tensions, isotherm.tolist(), spreads=np.zeros(len(table)))
    for name, sample in samples:
        rows = np.flatnonzero(sample)
        for own in (rows[part] for part in group_isotherms(kelvins[rows], _SAME_TEMPERATURE)):
            kelvin = Uncertain(float(kelvins[own].mean()), float(kelvins[own].std()))
            kelvin = kelvin if is_stated else temperature or _ROOM
            found.append(Dilutions(name, concentrations[own], tensions[own], kelvin, unit, tuple(notes)))
    return found


def _solutes(path: Path) -> list[str]:
    """Return the names in headers like `SDS (mM)`, which will do where no header says concentration."""
    cells: list[str] = []
    for grid in grids(path):
        with suppress(InputError):
            cells += [as_text(cell) for row in islice(grid.rows, MOST_TITLE_ROWS) for cell in row.cells]
    headers = [cell for cell in set(cells) if without_unit(cell) != cell]
    return [without_unit(cell) for cell in headers if unit_in(cell, _CONCENTRATION) not in _NO_SOLUTES]


def _concentrations(table: Table, kept: BoolArray) -> FloatArray:
    values = table["concentration"]
    if logarithm := _LOGARITHM.search(table.header("concentration")):
        table.skip("concentration", np.abs(values) > 30, "no concentration has such a logarithm")
        return _LOGARITHMS[logarithm[2].casefold()] ** (-values if logarithm[1] else values)
    table.refuse("concentration", kept & (values < 0), "it is negative: head a column of logarithms `log c`")
    table.refuse("concentration", (values > 1e12) | ((values > 0) & (values < 1e-18)), "it is out of range")
    return values
