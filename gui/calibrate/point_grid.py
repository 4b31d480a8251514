"""The cells of a calibration's points, with a unit for each column."""

import csv
import io
from collections.abc import Sequence
from dataclasses import replace

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeyEvent, QKeySequence
from PyQt6.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ...calibration.fitting import MOST_POINTS
from ...calibration.quantities import PERIOD, RESISTANCE
from ...core import InputError
from ...core.table_numbers import split_number
from ...core.units import PRESSURE, STANDARD_ATMOSPHERE, TEMPERATURE, VOLUME, zero_of
from ..signals import pyqtSignal
from ..widgets.pickers import Picker
from .recipe import PointColumn

_DIMENSIONS = {each.name: each for each in (PRESSURE, TEMPERATURE, RESISTANCE, PERIOD, VOLUME)}
_DECIMALS = {"MPa": 6, "MPag": 6, "bara": 5, "barg": 5, "mL": 6, "ms": 8}
_TAKEN = Qt.ItemDataRole.UserRole
_FEWEST_ROWS = 12
_STYLE = (
    "QLineEdit { border-radius: 0; padding: 0 2px; } QTableView::item { padding-left: 4px; } "
    "QComboBox { border: none; } QTableCornerButton::section { background: transparent; border: none; }"
)


class PointGrid(QTableWidget):
    """The first row holds the `units`, so that point n is row n. There is always an empty row at the end."""

    edited = pyqtSignal()
    paste_requested = pyqtSignal()

    def __init__(self, preferred_units: Sequence[str]) -> None:
        super().__init__()
        self._preferred = preferred_units
        self.columns: Sequence[PointColumn] = ()
        self.units: dict[int, Picker] = {}
        self.atmosphere = STANDARD_ATMOSPHERE
        self.setStyleSheet(_STYLE)
        self.setCornerButtonEnabled(False)
        self.itemChanged.connect(self._after_edit)

    def set_columns(self, columns: Sequence[PointColumn]) -> None:
        """Columns that are only renamed keep their cells."""
        before, self.columns = self.columns, columns
        kept = len(before) == len(columns) and [c.units for c in before] == [c.units for c in columns]
        if not kept:
            same = {
                old.name: [self.cell(r, n) for r in range(1, self.rowCount())] for n, old in enumerate(before)
            }
            self.setRowCount(0)
            self.setColumnCount(len(columns))
            self._grow(_FEWEST_ROWS)
            self.units = {}
            for place, column in enumerate(columns):
                self._head(place, column)
                self.fill(1, place, [[text] for text in same.get(column.name, [])])
        self.setHorizontalHeaderLabels([column.name for column in columns])
        if header := self.horizontalHeader():
            header.setMinimumSectionSize(92)
            header.setHighlightSections(False)
            header.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)
            header.setSectionResizeMode(QHeaderView.ResizeMode.Stretch)

    def cell(self, row: int, column: int) -> str:
        item = self.item(row, column)
        return item.text().strip() if item else ""

    def last_row(self, column: int | None = None) -> int:
        """Return the last row with something in a column, or in any. It is 0 if there is none."""
        columns = range(self.columnCount()) if column is None else [column]
        rows = reversed(range(1, self.rowCount()))
        return next((row for row in rows if any(self.cell(row, each) for each in columns)), 0)

    def fill(self, top: int, left: int, rows: Sequence[Sequence[str]]) -> None:
        if top + len(rows) > MOST_POINTS + 2:
            raise InputError(f"a calibration takes up to {MOST_POINTS} points")
        if any(any(cells[self.columnCount() - left :]) for cells in rows):
            raise InputError("there are more columns than fit from this cell on: copy their headings too")
        self._grow(top + len(rows))
        self.blockSignals(True)
        for row, cells in enumerate(rows, top):
            for column, text in zip(range(left, self.columnCount()), cells, strict=False):
                self.setItem(row, column, QTableWidgetItem(text.strip()))
        self.blockSignals(False)
        self.edited.emit()

    def empty(self) -> None:
        self.setRowCount(1)
        self._grow(_FEWEST_ROWS)
        self.edited.emit()

    def quantity(self, column: int) -> str:
        """Return what an instrument must read for a column, given its unit."""
        return "resistance" if self.units[column].value() == "ohm" else self.columns[column].sensed

    def prefer_gauge(self, column: int) -> None:
        """Turn an empty column of pressures to the same unit above the atmosphere, if it has that."""
        if not self.last_row(column):
            self.units[column].set_value(_stem(self.units[column].value()) + "g")

    def put_reading(self, row: int, column: int, quantity: str, value: float) -> None:
        """Enter an SI value. It follows the column's unit until the user types over it."""
        dimension, symbol = _DIMENSIONS[quantity], self.units[column].value()
        text = ""
        if dimension.knows(symbol):
            unit = dimension.unit(symbol)
            unit = replace(unit, offset=self.atmosphere) if dimension is PRESSURE and unit.offset else unit
            text = f"{unit.from_si(value):.{_DECIMALS.get(symbol, 4)}f}"
        item = QTableWidgetItem(text)
        item.setData(_TAKEN, (quantity, value, text))
        self._grow(row + 1)
        self.setItem(row, column, item)

    def as_text(self) -> str:
        """Return the columns that are in use as a table with tabs, in which line n + 1 is point n."""
        last = self.last_row()
        if not last:
            raise InputError("there are no points yet: type, paste or load some")
        used = [column for column in range(self.columnCount()) if self.last_row(column)]
        text = io.StringIO()
        table = csv.writer(text, delimiter="\t", lineterminator="\n")
        table.writerow(self._heading(column) for column in used)
        for row in range(1, last + 1):
            for column in used:
                self._refuse_other_zero(row, column)
            table.writerow(" ".join(self.cell(row, column).split()) for column in used)
        return text.getvalue()

    def keyPressEvent(self, e: QKeyEvent | None) -> None:
        if e is not None and e.matches(QKeySequence.StandardKey.Paste):
            self.paste_requested.emit()
        elif e is not None and e.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            for item in self.selectedItems():
                item.setText("")
        elif e is not None and e.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.setCurrentCell(min(self.currentRow() + 1, self.rowCount() - 1), self.currentColumn())
        else:
            super().keyPressEvent(e)

    def _heading(self, column: int) -> str:
        name = self.columns[column].name
        return f"{name} ({self.units[column].value()})" if column in self.units else name

    def _refuse_other_zero(self, row: int, column: int) -> None:
        number = split_number(self.cell(row, column))
        own = number.symbol if number else ""
        symbol = self.units[column].value() if column in self.units else ""
        if PRESSURE.knows(symbol) and PRESSURE.knows(own) and zero_of(own) not in (None, _zero(symbol)):
            raise InputError(f"row {row}: {own} in a column of {symbol}: change the column's unit")

    def _head(self, place: int, column: PointColumn) -> None:
        blank = QTableWidgetItem()
        blank.setFlags(Qt.ItemFlag.NoItemFlags)
        self.setItem(0, place, blank)
        if column.units:
            picker = self.units[place] = Picker({_words(symbol): symbol for symbol in column.units})
            picker.set_value(next((s for s in column.units if {s, _stem(s)} & {*self._preferred}), None))
            picker.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
            picker.changed.connect(lambda: self._follow_unit(place))
            self.setCellWidget(0, place, picker)

    def _follow_unit(self, column: int) -> None:
        for row in range(1, self.rowCount()):
            item = self.item(row, column)
            if item and (taken := item.data(_TAKEN)) and taken[2] == item.text():
                self.put_reading(row, column, *taken[:2])
        self.edited.emit()

    def _grow(self, last: int) -> None:
        if self.rowCount() <= last:
            self.setRowCount(last + 1)
            self.setVerticalHeaderLabels(["unit", *map(str, range(1, last + 1))])

    def _after_edit(self, item: QTableWidgetItem) -> None:
        self._grow(min(item.row() + 1, MOST_POINTS))
        self.edited.emit()


def _zero(symbol: str) -> str:
    return zero_of(symbol) or "absolute"


def _stem(symbol: str) -> str:
    return symbol[:-1] if PRESSURE.knows(symbol) and zero_of(symbol) else symbol


def _words(symbol: str) -> str:
    return f"{_stem(symbol)} {_zero(symbol)}" if PRESSURE.knows(symbol) and zero_of(symbol) else symbol
