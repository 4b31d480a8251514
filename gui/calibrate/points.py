"""A calibration's points: typed, pasted, in a table of the user's, or read from the rig."""

import csv
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import fmean, stdev

from PyQt6.QtCore import QTemporaryDir
from PyQt6.QtWidgets import QApplication, QTableWidget, QTableWidgetItem

from ...core import InputError, PendropError
from ...core.table_cells import Row, grids
from ...core.table_choices import Source, TableChoices
from ...core.table_numbers import split_number
from ...core.units import PRESSURE, TEMPERATURE
from ...experiment.safety.hazards import FROZEN_SENSOR
from ...instrument import Densitometer, Instrument, PressureSensor, Thermometer
from ..application import Application
from ..signals import pyqtSignal
from ..widgets import Card, Job, JobBar, Picker, Remark, button, dialogs, paragraph, row, run_job, stack
from ..widgets.column_chooser import ColumnChooser
from ..words import TABLE_FILES
from .point_grid import PointGrid
from .recipe import PointColumn

_READINGS, _READING_INTERVAL = 5, 0.2
_MOST_SHOWN = 200


class Points(Card):
    """A table with headings, loaded or pasted, is read as it is and not edited: its own units then hold."""

    edited = pyqtSignal()

    def __init__(self, app: Application) -> None:
        self.grid = PointGrid([app.units.symbol(each) for each in (PRESSURE, TEMPERATURE)])
        self.preview = QTableWidget()
        self.load_button = button("Load a table…", self._ask_file)
        self.paste_button = button(
            "Paste", self.paste, tip="Cells from a spreadsheet, with or without headings"
        )
        self.clear_button = button("Clear", self._ask_clear)
        self.note, self.error, self.bar = paragraph("muted"), Remark(), JobBar()
        self.chooser = ColumnChooser(
            lambda: [self.table()], lambda: {c.name: c.name for c in self.grid.columns}, self.error.say
        )
        self.sensor = Picker()
        self.take_button = button("Take a reading", self.take, tip=f"The mean of {_READINGS} readings")
        self._stack = stack(self.grid, self.preview)
        self.sensor.setMinimumWidth(140)
        top = row(
            self.load_button,
            self.paste_button,
            self.clear_button,
            self.chooser,
            None,
            self.sensor,
            self.take_button,
        )
        super().__init__("", top, (self._stack, 1), self.note, self.error, self.bar)
        self._app, self._folder = app, QTemporaryDir()
        self.file: Path | None = None
        self.is_simulated = False
        self._taken: dict[str, set[float]] = {}
        """By instrument, the numbers that it gave for the latest row."""
        self.preview.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        if header := self.preview.horizontalHeader():
            header.hide()
        self.grid.edited.connect(self.edited)
        self.chooser.changed.connect(self.edited)
        self.grid.paste_requested.connect(self.paste)
        self.edited.connect(lambda: self.error.say(""))
        app.connection.changed.connect(self._offer_sensors)

    @property
    def is_empty(self) -> bool:
        return self.file is None and not self.grid.last_row()

    def set_columns(self, columns: Sequence[PointColumn]) -> None:
        self.grid.set_columns(columns)
        self._offer_sensors()

    def table(self) -> Path:
        """Return a file that holds the points."""
        return self.file or self._written("points", self.grid.as_text())

    def choices(self) -> TableChoices:
        """Return how `table` is to be read, and named as the user sees it."""
        if self.file is None:
            return TableChoices(source=Source.of_grid("the table", header_line=1))
        is_pasted = self.file == self._scratch("pasted")
        return replace(self.chooser.choices, source=Source("the table") if is_pasted else None)

    def load(self, path: Path) -> None:
        self.bar.watch(
            run_job(lambda _: _first_rows(path), lambda rows: self._show_file(path, rows)),
            "Reading the table…",
        )

    def paste(self) -> None:
        clipboard = QApplication.clipboard()
        text = (clipboard.text() if clipboard else "").strip("\r\n")
        try:
            if not text.strip():
                raise InputError("the clipboard holds no text: copy some cells first")
            rows = list(csv.reader(text.splitlines(), delimiter="\t" if "\t" in text else ";"))
            top, left = max(self.grid.currentRow(), 1), max(self.grid.currentColumn(), 0)
            first = zip(rows[0], self.grid.columns[left:], strict=False)
            if len(rows) > 1 and any(
                c.strip() and not k.is_text and not split_number(c.strip()) for c, k in first
            ):
                self.load(self._written("pasted", text))
            else:
                self.grid.fill(top, left, rows)
                self._show_file(None, [])
        except (PendropError, OSError, csv.Error) as error:
            self.error.say(str(error))

    def clear(self) -> None:
        if self.file is None:
            self.grid.empty()
            self.is_simulated = False
        self._show_file(None, [])

    def take(self) -> None:
        """Read the chosen instrument into the next row, with the cell's T and P if those have columns."""
        rig = self._app.connection.rig
        if rig is None:
            return
        sensed = [place for place, column in enumerate(self.grid.columns) if column.sensed]
        sources = {sensed[0]: rig.instruments[self.sensor.value()]}
        for place in sensed[1:]:
            if name := rig.file.roles.get(self.grid.columns[place].role):
                sources[place] = rig.instruments[name]
        self.grid.atmosphere = rig.file.atmosphere
        for place, instrument in sources.items():
            if getattr(instrument.settings, "reference", "") == "gauge":
                self.grid.prefer_gauge(place)
        self.is_simulated |= self._app.connection.virtual is not None
        quantities = {place: self.grid.quantity(place) for place in sources}

        def read(job: Job) -> dict[int, list[float]]:
            found: dict[int, list[float]] = {place: [] for place in sources}
            for turn in range(_READINGS):
                job.progress(turn, _READINGS)
                for place, instrument in sources.items():
                    if not (turn and instrument.needs_operator):
                        found[place].append(_read(instrument, quantities[place]))
                rig.clock.sleep(_READING_INTERVAL)
            return found

        def enter(found: dict[int, list[float]]) -> None:
            place, values = next(iter(found.items()))
            at = self.grid.last_row(place) + 1
            for column, each in found.items():
                self.grid.put_reading(at, column, quantities[column], fmean(each))
            self.grid.setCurrentCell(
                at, next((c for c in range(len(self.grid.columns)) if c not in found), 0)
            )
            self.grid.setFocus()
            steady = len(values) > 1 and fmean(values)
            scatter = f", which scatter by {stdev(values) / abs(steady):.4%}" if steady else ""
            self.note.setText(f"Row {at} is the mean of {len(values)} raw readings{scatter}.")
            self._doubt_sensors({sources[column]: set(each) for column, each in found.items()})

        self.take_button.setEnabled(False)
        job = self.bar.watch(run_job(read, enter), f"Reading {self.sensor.value()}…")
        job.ended.connect(lambda: self.take_button.setEnabled(not self._app.connection.occupied))

    def _doubt_sensors(self, numbers: dict[Instrument, set[float]]) -> None:
        """Warn of a sensor whose noise has ended, or of the one being calibrated if it repeats a row."""
        supervisor, first = self._app.connection.supervisor, next(iter(numbers))
        roles = {} if supervisor is None else supervisor.rig.file.roles
        doubts = {} if supervisor is None else supervisor.doubts()
        frozen = {roles[role] for role, doubt in doubts.items() if doubt.code == FROZEN_SENSOR}
        is_repeated = len(numbers[first]) == 1 and numbers[first] == self._taken.get(first.name)
        if is_repeated and not first.needs_operator:
            frozen.add(first.name)
        self._taken[first.name] = numbers[first]
        if stuck := [instrument.name for instrument in numbers if instrument.name in frozen]:
            self.error.say(f"{', '.join(stuck)} repeats one number, and may be stuck: check it, and this row")

    def _offer_sensors(self) -> None:
        rig, first = self._app.connection.rig, next((c for c in self.grid.columns if c.sensed), None)
        names = (
            [n for n, each in rig.instruments.items() if first.sensed in each.quantities]
            if rig and first
            else []
        )
        usual = rig.file.roles.get(first.role) if rig and first else None
        self.sensor.offer({name: name for name in names}, self.sensor.value() or usual)
        for each in (self.sensor, self.take_button):
            each.setVisible(bool(names) and self.file is None)
        self.take_button.setEnabled(not self._app.connection.occupied)
        self.chooser.setVisible(self.file is not None)
        if self.file is None:
            more = " Connect the rig to take readings from it." if first and rig is None else ""
            self.note.setText(f"Type the points, or paste them from a spreadsheet.{more}")

    def _show_file(self, path: Path | None, rows: list[Row]) -> None:
        self.file = path
        self.chooser.choose(TableChoices())
        self.preview.clear()
        self.preview.setRowCount(len(rows))
        self.preview.setColumnCount(max((len(each.cells) for each in rows), default=0))
        self.preview.setVerticalHeaderLabels([f"line {each.line}" for each in rows])
        for place, each in enumerate(rows):
            for column, cell in enumerate(each.cells):
                text = cell if isinstance(cell, str) else f"{cell:.12g}"
                self.preview.setItem(place, column, QTableWidgetItem(text))
        self.preview.resizeColumnsToContents()
        self._stack.setCurrentWidget(self.preview if path else self.grid)
        self._offer_sensors()
        if path:
            name = "The pasted table" if path == self._scratch("pasted") else path.name
            self.note.setText(
                f"{name} is read as it is, in its own units. Press Clear to type points instead."
            )
        self.edited.emit()

    def _ask_file(self) -> None:
        dialogs.open_file(self, "Load the points", self.load, kinds=TABLE_FILES)

    def _ask_clear(self) -> None:
        if self.file is None and self.grid.last_row():
            dialogs.ask(self, "Clear the points?", "This cannot be undone.", {"Clear": self.clear})
        else:
            self.clear()

    def _scratch(self, name: str) -> Path:
        return Path(self._folder.filePath(f"{name}.tsv"))

    def _written(self, name: str, text: str) -> Path:
        self._scratch(name).write_text(text, encoding="utf-8", errors="replace", newline="")
        return self._scratch(name)


def _first_rows(path: Path) -> list[Row]:
    """Return the top of a table, only to be looked at: the calibration reads the file for itself."""
    views = [list(islice(grid.rows, _MOST_SHOWN)) for grid in grids(path)]
    return next((rows for rows in views if rows and len(rows[-1].cells) > 1), views[0] if views else [])


def _read(instrument: Instrument, quantity: str) -> float:
    if isinstance(instrument, Thermometer):
        in_ohm = quantity == "resistance"
        return (instrument.read_resistance() if in_ohm else instrument.read_temperature()).require()
    if isinstance(instrument, PressureSensor) and quantity == "pressure":
        return instrument.read_pressure().require()
    if isinstance(instrument, Densitometer) and (tube := instrument.read_tube()).quantity == quantity:
        return tube.require()
    for reading in instrument.snapshot().readings:
        if reading.quantity == quantity:
            return reading.require()
    raise InputError(f"{instrument.name} tells no {quantity}: type it")
