"""A read-only table of quantities in the display units, which copies into a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from PyQt6.QtCore import (
    QAbstractTableModel,
    QEvent,
    QItemSelection,
    QItemSelectionModel,
    QLocale,
    QModelIndex,
    Qt,
    QTimer,
)
from PyQt6.QtGui import QColor, QKeyEvent, QKeySequence, QPainter, QPixmap, QResizeEvent
from PyQt6.QtWidgets import QApplication, QHeaderView, QStyledItemDelegate, QStyleOptionViewItem, QTableView

from ...core import Uncertain
from ...core.table_writer import inert
from ...core.units import ANGLE, TENSION, Dimension
from .. import theme
from ..display_units import DisplayUnits
from ..signals import pyqtSignal
from .basics import plain_tip

Row = Mapping[str, Any]
_Role, _Selecting = Qt.ItemDataRole, QItemSelectionModel.SelectionFlag
_TONES = {
    **dict.fromkeys(("ok", "connected", "current", "passed"), "good"),
    **dict.fromkeys(("warning", "due soon"), "warning"),
    **dict.fromkeys(("failed", "fault", "lost", "overdue", "mistake"), "error"),
}
_FADED = ("excluded", "skipped", "superseded", "unfinished")
_NARROWEST_NAME = 70  # pixels
NO_CORNER = " QAbstractScrollArea::corner { background: transparent; border: none; }"
_STYLE = "QTableView:!focus { border-color: transparent; }" + NO_CORNER


@dataclass(frozen=True)
class Heading:
    """A column of text, of SI values of a `dimension`, or of numbers shown in a `form` and times `factor`."""

    key: str
    title: str
    dimension: Dimension | None = None
    form: str = ""
    factor: float = 1.0
    always: bool = False
    """Otherwise the column is hidden while it is empty."""
    widest: int = 165
    """In pixels, unless the user drags it wider."""
    is_name: bool = False
    """A first column of names is shortened in its middle, and makes room for the result to its right."""

    @property
    def is_numeric(self) -> bool:
        return bool(self.dimension or self.form)

    def label(self, units: DisplayUnits) -> str:
        return units.label(self.title, self.dimension) if self.dimension else self.title

    def converted(self, value: float | Uncertain, units: DisplayUnits) -> tuple[float, float]:
        """Return a value and its uncertainty in the unit on display."""
        spread = value.uncertainty if isinstance(value, Uncertain) else 0.0
        if self.dimension is None:
            return float(value) * self.factor, spread * self.factor
        unit = units.unit(self.dimension)
        return unit.from_si(float(value)), spread / unit.factor

    def text(self, value: Any, units: DisplayUnits) -> str:
        if value is None or not self.is_numeric:
            return "" if value is None else str(value)
        if self.dimension and not self.form:
            return units.number(value, self.dimension)
        number, spread = self.converted(value, units)
        return Uncertain(number, spread).format() if spread else format(number, self.form)


class _Model(QAbstractTableModel):
    def __init__(self, headings: Sequence[Heading], units: DisplayUnits) -> None:
        super().__init__()
        self.headings, self.units = headings, units
        self.rows: list[Row] = []
        self.is_faded = False

    def rowCount(self, parent: QModelIndex = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex = QModelIndex()) -> int:  # noqa: B008
        return 0 if parent.isValid() else len(self.headings)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = _Role.DisplayRole) -> Any:
        if orientation == Qt.Orientation.Horizontal and role == _Role.DisplayRole:
            return self.headings[section].label(self.units)
        if orientation == Qt.Orientation.Horizontal and role == _Role.TextAlignmentRole:
            return self._alignment(section)
        return None

    def data(self, index: QModelIndex, role: int = _Role.DisplayRole) -> Any:
        row, heading = self.rows[index.row()], self.headings[index.column()]
        if role == _Role.DisplayRole:
            return heading.text(row.get(heading.key), self.units)
        if role == _Role.TextAlignmentRole:
            return self._alignment(index.column())
        if role == _Role.ToolTipRole and not heading.is_numeric:
            return plain_tip(str(row.get(heading.key) or ""))
        if role == _Role.ForegroundRole and (self.is_faded or row.get("status") in _FADED):
            return QColor(theme.colours().faint)
        if role == _Role.DecorationRole and heading.key == "status":
            return _dot(getattr(theme.colours(), _TONES.get(row["status"], "faint")))
        return None

    def _alignment(self, column: int) -> Qt.AlignmentFlag:
        side = Qt.AlignmentFlag.AlignRight if self.headings[column].is_numeric else Qt.AlignmentFlag.AlignLeft
        return side | Qt.AlignmentFlag.AlignVCenter


class _Names(QStyledItemDelegate):
    def initStyleOption(self, option: QStyleOptionViewItem | None, index: QModelIndex) -> None:
        super().initStyleOption(option, index)
        if option is not None:
            option.textElideMode = Qt.TextElideMode.ElideMiddle


class Listing(QTableView):
    """Rows are mappings by the headings' keys. The word under `status` sets the colour.

    `chosen` fires when another row becomes the `current` one.
    """

    chosen = pyqtSignal()

    def __init__(self, headings: Sequence[Heading], units: DisplayUnits, *, several: bool = False) -> None:
        super().__init__()
        self.headings, self._units = headings, units
        self._model = _Model(headings, units)
        self._filled: set[str] = set()
        # The header takes a new style only after its table.
        self._restyled = QTimer(self)
        self._restyled.setSingleShot(True)
        self._restyled.timeout.connect(self._fit_columns)
        self._name_width = 0
        self.setModel(self._model)
        if headings[0].is_name:
            self.setItemDelegateForColumn(0, _Names(self))
        self.setSelectionBehavior(self.SelectionBehavior.SelectRows)
        self.setSelectionMode(
            self.SelectionMode.ExtendedSelection if several else self.SelectionMode.SingleSelection
        )
        self.setHorizontalScrollMode(self.ScrollMode.ScrollPerPixel)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setStyleSheet(_STYLE)
        top, side = self.horizontalHeader(), self.verticalHeader()
        assert top is not None and side is not None
        top.setStretchLastSection(True)
        top.setHighlightSections(False)
        top.setResizeContentsPrecision(30)
        side.hide()
        side.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        side.setDefaultSectionSize(25)
        units.changed.connect(self._fit_columns)
        self._fit_columns()

    @property
    def rows(self) -> list[Row]:
        return self._model.rows

    @property
    def current(self) -> Row | None:
        index = self.currentIndex()
        return self.rows[index.row()] if index.isValid() else None

    def set_rows(self, rows: Iterable[Row]) -> None:
        """Replace the rows. If they are as many as before, the selection stays."""
        rows = list(rows)
        if rows == self.rows:
            return
        self._filled = _filled(rows)
        if len(rows) == len(self.rows):
            self._model.rows = rows
            last = self._model.index(len(rows) - 1, len(self.headings) - 1)
            self._model.dataChanged.emit(self._model.index(0, 0), last)
        else:
            self._model.beginResetModel()
            self._model.rows = rows
            self._model.endResetModel()
        self._fit_columns()

    def append(self, rows: Sequence[Row]) -> None:
        count, filled = len(self.rows), self._filled | _filled(rows)
        self._model.beginInsertRows(QModelIndex(), count, count + len(rows) - 1)
        self.rows.extend(rows)
        self._model.endInsertRows()
        if filled != self._filled or count < 30:
            self._filled = filled
            self._fit_columns()

    def fade(self, is_faded: bool) -> None:
        """Grey out all rows, as long as they are out of date."""
        if is_faded != self._model.is_faded:
            self._model.is_faded = is_faded
            palette = f"QTableView {{ selection-color: {theme.colours().faint}; }}" if is_faded else ""
            self.setStyleSheet(_STYLE + palette)

    def choose(self, row: int, *, alone: bool = True) -> None:
        """Make a row the current one. Unless it is to be `alone`, other selected rows stay so."""
        if 0 <= row < len(self.rows) and (model := self.selectionModel()) is not None:
            way = _Selecting.ClearAndSelect if alone else _Selecting.Select
            model.setCurrentIndex(self._model.index(row, 0), way | _Selecting.Rows)

    def select(self, rows: Iterable[int]) -> None:
        """Add rows to the selection."""
        selection = QItemSelection()
        for _, run in groupby(enumerate(rows), key=lambda pair: pair[1] - pair[0]):
            span = [row for _, row in run]
            selection.select(self._model.index(span[0], 0), self._model.index(span[-1], 0))
        if (model := self.selectionModel()) is not None:
            model.select(selection, _Selecting.Select | _Selecting.Rows)

    def selected(self) -> list[int]:
        model = self.selectionModel()
        spans = [model.selection()[n] for n in range(len(model.selection()))] if model else []
        return sorted({row for span in spans for row in range(span.top(), span.bottom() + 1)})

    def copy(self, rows: Iterable[int] | None = None) -> int:
        """Put rows, or all, on the clipboard under their headings, and return their number."""
        chosen = self.rows if rows is None else [self.rows[row] for row in rows]
        mark, columns = QLocale().decimalPoint(), []

        def number(value: float) -> str:
            return f"{value:.8g}".replace(".", mark)

        for heading in (h for h in self.headings if h.key in self._filled):
            values, title = [row.get(heading.key) for row in chosen], heading.label(self._units)
            if not heading.is_numeric:
                columns.append([title, *(_inert(str(value or "")) for value in values)])
                continue
            if heading.dimension is TENSION:
                # Neither a spreadsheet's mean nor a check would look at the status.
                values = [None if row.get("status") == "excluded" else row.get(heading.key) for row in chosen]
            pairs = [None if value is None else heading.converted(value, self._units) for value in values]
            columns.append([title, *(number(pair[0]) if pair else "" for pair in pairs)])
            if any(pair and pair[1] for pair in pairs):
                columns.append([f"u {title}", *(number(pair[1]) if pair else "" for pair in pairs)])
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(zip(*columns, strict=True))
        if clipboard := QApplication.clipboard():
            clipboard.setText(text.getvalue())
        return len(chosen)

    def currentChanged(self, current: QModelIndex, previous: QModelIndex) -> None:
        super().currentChanged(current, previous)
        if current.row() != previous.row():
            self.chosen.emit()

    def keyPressEvent(self, e: QKeyEvent | None) -> None:
        if e is not None and e.matches(QKeySequence.StandardKey.Copy):
            self.copy(self.selected() or None)
        else:
            super().keyPressEvent(e)

    def changeEvent(self, a0: QEvent | None) -> None:
        super().changeEvent(a0)
        if a0 is not None and a0.type() == QEvent.Type.StyleChange:
            self._restyled.start(0)

    def _fit_columns(self) -> None:
        self._model.headerDataChanged.emit(Qt.Orientation.Horizontal, 0, len(self.headings) - 1)
        header, viewport = self.horizontalHeader(), self.viewport()
        assert header is not None and viewport is not None
        for column, heading in enumerate(self.headings):
            self.setColumnHidden(column, not (heading.always or heading.key in self._filled))
            if column < len(self.headings) - 1:
                width = min(self.sizeHintForColumn(column) + 4, heading.widest)
                self.setColumnWidth(column, max(width, header.sectionSizeHint(column)))
        self._name_width = self.columnWidth(0)
        self._fit_name()
        viewport.update()

    def resizeEvent(self, e: QResizeEvent | None) -> None:
        super().resizeEvent(e)
        self._fit_name()

    def _fit_name(self) -> None:
        shown = (n for n, each in enumerate(self.headings) if each.key in self._filled)
        result = next((n for n in shown if self.headings[n].dimension in (TENSION, ANGLE)), 0)
        if self.headings[0].is_name and result and (viewport := self.viewport()) is not None:
            room = viewport.width() - sum(map(self.columnWidth, range(1, result + 1)))
            self.setColumnWidth(0, min(self._name_width, max(room, _NARROWEST_NAME)))


def _dot(colour: str) -> QPixmap:
    dot = QPixmap(27, 27)
    dot.fill(Qt.GlobalColor.transparent)
    with QPainter(dot) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawEllipse(dot.rect())
    dot.setDevicePixelRatio(3)
    return dot


def _filled(rows: Iterable[Row]) -> set[str]:
    return {key for row in rows for key, value in row.items() if value is not None and value != ""}


def _inert(text: str) -> str:
    """Return one line that no spreadsheet runs as a formula."""
    return str(inert(" ".join(text.split())))
