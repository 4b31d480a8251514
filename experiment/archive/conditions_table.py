"""The user's table of conditions: its columns, and the state that its rows give."""

import math
import re
from collections.abc import Callable
from typing import Any

from ...core import Uncertain
from ...core.marked_rows import MARK_COLUMNS
from ...core.messages import Message, setting
from ...core.table_header import NOT_MEASURED, unit_in
from ...core.tables import Column, Table
from ...core.units import DENSITY
from ...core.vocabulary import PHASE_COLUMNS, headers_of, known, phases_by_weight, with_uncertainty
from .records import BatchFrame, FrameConditions
from .scale_columns import SCALE_COLUMNS, doubts_about_scale, read_scales

_OPTIONAL: dict[str, Any] = {"required": False, "blanks": True}
_QUANTITIES = [
    known("temperature", "T cell", "cell temperature", **_OPTIONAL),
    known("pressure", "P cell", "cell pressure", **_OPTIONAL),
    known("delta rho", name="delta_rho", **_OPTIONAL),
    known("rho heavy", *headers_of("rho liquid"), name="heavy_density", **_OPTIONAL),
    known("rho light", *headers_of("rho vapor"), name="light_density", **_OPTIONAL),
]
_PHASES = "heavy_density", "light_density"
# In SI. A few readings above these are a sensor's faults: an open thermometer shows 850 °C.
_HIGHEST = {"temperature": 1000.0, "pressure": 9e8}
_IN_THE_CELL = re.compile(r"(sample|chamber|vessel|fluid)[\W_]+(t|p|temp\w*|press\w*)\b", re.IGNORECASE)
_FLUIDS = {
    "drop": ["drop fluid", "drop phase", "inner fluid", "inner phase"],
    "ambient": ["ambient fluid", "ambient phase", "outer fluid", "outer phase", "bulk fluid"],
}
_FILE = ["file name", "picture", "image", "image name", "image file", "photo", "video", "source"]
_FILE += ["Datei", "Dateiname", "Bild", "fichier", "archivo"]
_FOLDER = ["path", "file path", "directory", "subfolder", "Ordner", "Pfad", "dossier", "carpeta"]
STATE_COLUMNS = [
    *(each for column in (*_QUANTITIES, *PHASE_COLUMNS) for each in with_uncertainty(column)),
    *(Column(name, "text", aliases, **_OPTIONAL) for name, aliases in _FLUIDS.items()),
    *SCALE_COLUMNS,
]
NAME_COLUMNS = [Column("file", "text", _FILE, **_OPTIONAL), Column("folder", "text", _FOLDER, **_OPTIONAL)]
TIME_COLUMNS = [known("time", **_OPTIONAL), known("date", **_OPTIONAL), *MARK_COLUMNS]
# The steps between two rows beyond which the state between them is in doubt: in K, and as a fraction.
_STEP_IN_TEMPERATURE, _STEP = 0.5, 0.02


def is_step(name: str, first: float, second: float) -> bool:
    """Tell whether two values of a quantity are too far apart to stand for one state."""
    return abs(second - first) > (
        _STEP_IN_TEMPERATURE if name == "temperature" else _STEP * (first + second) / 2
    )


class Conditions:
    """One table's states. `given` names what it has, and `chosen` that of it which the user pointed out."""

    _joined_by: str

    def __init__(self, table: Table) -> None:
        self._table, self.source = table, table.source
        for column in (*_QUANTITIES, *PHASE_COLUMNS):
            if (name := column.name) in table:
                high = table[name] > _HIGHEST.get(name, DENSITY.ceiling)
                table.skip(name, table[name] <= 0, "it must be above zero")
                table.skip(name, high & (2 * high.sum() < len(table)), "it is beyond any sensor's range")
        names = [column.name for column in _QUANTITIES if column.name in table]
        self._quantities = {name: (table[name], table.uncertainty(name)) for name in names}
        if "delta_rho" in table:
            table.leave_unread(*(column.name for column in PHASE_COLUMNS if column.name in table))
        self._quantities.update(zip(_PHASES, phases_by_weight(table, _PHASES), strict=False))
        self._fluids = [name for name in _FLUIDS if name in table]
        # A column `drop` that holds 1, 2, 3 counts drops, and names no fluid.
        self._fluids = [n for n in self._fluids if not all(t.isdigit() or not t for t in table.text(n))]
        self._scales = read_scales(table)
        self.given = [*self._quantities, *self._fluids, *self._scales]
        self.chosen = {name for name in self.given if name in table and table.is_chosen(name)}
        self.unmatched_rows: list[str] = []
        self.doubts = [*table.warnings, *doubts_about_scale(table)]

    def give_up(self, names: set[str]) -> None:
        """Leave these quantities to another table."""
        for name in names & self._quantities.keys():
            del self._quantities[name]
            self.given.remove(name)
            self._table.leave_unread(*[name] if name in self._table else [])

    def unread_states(self, gives: Callable[..., bool]) -> list[str]:
        """Return warnings of columns that may hold a measurement, for which something else then stands in."""
        wanted = {"pressure": ("pressure",), "heavy_density": ("delta_rho", *_PHASES)}
        return [
            Message(
                "unread-column",
                f"{self.source}: the column {header!r} is not read",
                f'if it should be, give {setting.columns} {column.name}="{header}"',
            )
            for column in _QUANTITIES
            if not self._table.is_chosen(column.name)
            for header in self._table.unread
            if unit_in(header, column)
            and not NOT_MEASURED.search(header)
            and (
                (column.name in wanted and not gives(*wanted[column.name]))
                # Beside `Sample temperature`, a plain `Temperature` may be the logger's own.
                or (column.name in self.given and _IN_THE_CELL.match(header))
            )
        ]

    @property
    def unread(self) -> str:
        return f" Not read: {', '.join(self._table.unread[:20])}" if self._table.unread else ""

    @property
    def summary(self) -> str:
        """Which columns were understood, so that one that was not does not go unnoticed."""
        names = ", ".join(name.replace("_", " ") for name in self.given)
        rest = "".join(f". {part.strip()}" for part in (self.unread, *self._table.remarks) if part)
        return f"{self.source} is joined by {self._joined_by}, and gives: {names}{rest}"

    def state(self, frame: BatchFrame) -> FrameConditions:
        raise NotImplementedError

    def _between(self, before: int, after: int, share: float) -> FrameConditions:
        """Return the state that lies `share` of the way from one row to another."""
        table = self._table
        values: dict[str, Any] = {name: table.text(name)[before] or None for name in self._fluids}
        changed = [name for name in self._fluids if table.text(name)[after] not in ("", values[name])]
        change = f"changes between {self._lines(before, after)}: the earlier is used"
        warnings = [Message(f"{n}-changes", f"the {n} fluid {change}") for n in changed]
        for name, sizes in self._scales.items():
            values[name] = sizes[before]
            if sizes[after] not in (None, sizes[before]):
                warnings.append(Message(f"{name}-changes", f"the {name} {change}"))
        for name in self._quantities:
            if value := self._value(name, before, after, share, warnings):
                values[name] = value
        return FrameConditions(**values, warnings=tuple(warnings))

    def _value(
        self, name: str, before: int, after: int, share: float, warnings: list[Message]
    ) -> Uncertain | None:
        """Return one quantity between two rows, and add to `warnings`."""
        values, spreads = self._quantities[name]
        first, second = float(values[before]), float(values[after])
        # Rounding far below any sensor's noise lets many frames share one solution of the densities.
        value = first if before == after else float(f"{first + share * (second - first):.6g}")
        if math.isnan(value):
            return None
        if is_step(name, first, second):
            lines = self._lines(before, after)
            words = f"the {name.replace('_', ' ')} is interpolated across a step, between {lines}"
            warnings.append(Message(f"{name}-step", words))
        return Uncertain(value, float(spreads[after if share > 0.5 else before]))

    def _lines(self, before: int, after: int) -> str:
        return f"lines {self._table.lines[before]} and {self._table.lines[after]} of the conditions table"
