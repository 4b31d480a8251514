"""One calibration in three steps: prepare, give the points, look at the result and save it."""

import datetime
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QTabBar, QWidget

from ...calibration import Origin, Record, save_record
from ...calibration.quantities import parse_day, parse_due
from ...core import InputError, PendropError
from ...core.messages import as_message
from ...core.table_choices import TableChoices, reading_tables
from ...experiment.record_roles import roles_of
from ..application import Application
from ..fluid_chooser import check_fluid
from ..jobs import run_job
from ..signals import pyqtSignal
from ..widgets import Card, ElidedLabel, Field, FileField, JobBar, Picker, Remark, all_valid
from ..widgets.basics import Form, button, column, label, panel, plain_tip, row, scrolling, stack
from ..words import toml_files
from .points import Points
from .recipe import Option, Recipe
from .record_view import RecordView
from .records import USE_TIP, use_record
from .targets import Targets

PREPARE, POINTS, RESULT = range(3)


class Guide(QWidget):
    """`record` is the fit of what is entered now, or None. `saved` gives the path of a new record."""

    saved = pyqtSignal(object)
    stepped = pyqtSignal()

    def __init__(self, app: Application, recipe: Recipe, folder: Callable[[], Path]) -> None:
        super().__init__()
        self._app, self.recipe, self._folder = app, recipe, folder
        self.record: Record | None = None
        self.path: Path | None = None
        self._is_unsaved = False
        self.origin = {
            "serial": Field(placeholder="on the instrument, or a name for it", required=True),
            "date": Field(partial(parse_day, is_past=True), placeholder="today, or like 2025-03-31"),
            "due": Field(self._due, placeholder="1year, or like 6months or 2025-09-30"),
            "operator": Field(),
            "standard": Field(placeholder="the reference, and its certificate's number"),
            "note": Field(),
        }
        self.origin["operator"].remember(app.preferences, "calibrate/operator")
        self.options: dict[str, Any] = {option.key: _field(option) for option in recipe.options}
        self.points = Points(app) if recipe.columns else None
        self.targets = Targets(app) if recipe.key == "optics" else None
        self._source = self.points or self.targets
        self.result, self.bar = RecordView(), JobBar()
        self.error, self.status = Remark(), ElidedLabel(role="muted")
        self.ask_button = button("Ask the rig", self._ask_serial, tip="Read the instrument's serial number")
        self.origin["serial"].line.addWidget(self.ask_button)
        self.back_button = button("Back", lambda: self.go(self.step - 1))
        self.next_button = button("Next", lambda: self.go(self.step + 1), "primary")
        self.save_button = button("Save the record", self.save, "primary")
        self.use_button = button("Use this record", self._use, "primary", tip=USE_TIP)
        middle = "Points" if self.points else "Targets" if self.targets else "Coefficients"
        steps = {"Prepare": self._preparation(), middle: self._entry(), "Result": self.result}
        self._tabs, self._pages = QTabBar(), stack(*steps.values())
        for number, name in enumerate(steps, 1):
            self._tabs.addTab(f"{number}. {name}")
        self._tabs.setDrawBase(False)
        self._tabs.setUsesScrollButtons(False)
        self._tabs.currentChanged.connect(self.go)
        top = row(label(recipe.title, "title"), None, self._tabs)
        bottom = row((self.status, 1), self.back_button, self.next_button, self.save_button, self.use_button)
        self.setLayout(column(top, (self._pages, 1), self.error, self.bar, bottom))
        for field in (*self.origin.values(), *self.options.values()):
            field.changed.connect(self._edited)
        for option in (option for option in recipe.options if option.shapes_table):
            self.options[option.key].changed.connect(self._shape_table)
        self._shape_table()
        if self._source:
            self._source.edited.connect(self._edited)
        app.connection.changed.connect(self._refresh)
        self._show(PREPARE)

    @property
    def step(self) -> int:
        return self._pages.currentIndex()

    @property
    def is_unsaved(self) -> bool:
        return self._is_unsaved and (not self._source.is_empty if self._source else self.record is not None)

    def take_files(self, paths: list[Path]) -> None:
        if self.targets:
            self.targets.ask_target(paths)
        elif self.points:
            self.points.load(paths[0])
        self._show(POINTS)

    def go(self, step: int) -> None:
        """Go to a step, if those before it are complete."""
        # A field or a cell that still has the focus has not handed in its text.
        if QApplication.focusWidget():
            self._tabs.setFocus(Qt.FocusReason.OtherFocusReason)
        origin = self._origin() if step > PREPARE else None
        if origin is None:
            self._show(PREPARE)
        elif step == RESULT and self.record is None:
            self._show(POINTS)
            self._fit(origin)
        else:
            self._show(step)

    def save(self) -> None:
        record, folder = self.record, self._folder()
        if record is None:
            return

        def done(path: Path) -> None:
            if record is self.record:
                self.path, self._is_unsaved = path, False
            self.saved.emit(path)

        self.save_button.setEnabled(False)
        job = self.bar.watch(run_job(lambda _: save_record(record, folder), done), "Saving…")
        job.ended.connect(self._refresh)

    def _use(self) -> None:
        if self.record and self.path:
            use_record(self._app, self, self.record, self.path)

    def _instructions(self) -> Card:
        steps = []
        for number, text in enumerate(self.recipe.steps, 1):
            mark = label(f"{number}.", "heading")
            mark.setAlignment(Qt.AlignmentFlag.AlignTop)
            steps.append(row(mark, (label(text, wrap=True), 1)))
        parts = label("What to do", "heading"), label(self.recipe.purpose, "muted", wrap=True), *steps
        return Card("", scrolling(column(*parts, None, margin=12, spacing=12)), margin=4)

    def _preparation(self) -> QWidget:
        captions = "Serial number", "Date", "Falls due", "Operator", "Standard", "Note"
        fields = Form(*zip(captions, self.origin.values(), strict=True))
        facts = Card("For the record", fields, None, margin=16, spacing=14)
        return panel(row((self._instructions(), 1), (facts, 1)))

    def _entry(self) -> QWidget:
        fields = Form(*((option.caption, self.options[option.key]) for option in self.recipe.options))
        if self.targets:
            self.targets.entries.addLayout(fields)
            self.targets.setMaximumWidth(600)
            return panel(row((self.targets, 4), (self.targets.viewer, 3)))
        title = label("Settings" if self._source else "From the certificate", "heading")
        content = scrolling(column(title, fields, None, margin=8))
        settings = Card("", content, margin=4)
        settings.setMaximumWidth(350 if self._source else 520)
        return panel(row((self._source or self._instructions(), 2 if self._source else 1), (settings, 1)))

    def _values(self) -> dict[str, Any]:
        return {key: value for key, field in self.options.items() if (value := field.value()) is not None}

    def _shape_table(self) -> None:
        if self.points and self.recipe.columns:
            self.points.set_columns(self.recipe.columns(self._values()))

    def _due(self, text: str) -> datetime.date:
        return parse_due(text, self.origin["date"].value() or datetime.date.today())

    def _origin(self) -> Origin | None:
        if not all_valid(*self.origin.values()):
            return None
        given = {key: field.value() for key, field in self.origin.items() if field.text()}
        make = Origin.of_virtual_rig if self._source and self._source.is_simulated else Origin
        try:
            return make(**given)
        except InputError as error:
            self.origin["due" if error.code == "due-date" else "note"].set_error(str(error))
            return None

    def _fit(self, origin: Origin) -> None:
        sizes = self.targets.sizes.values() if self.targets else ()
        if not all_valid(*(field for field in self.options.values() if isinstance(field, Field)), *sizes):
            return
        values = self._values() | ({"targets": self.targets.values()} if self.targets else {})
        try:
            table = self.points.table() if self.points else Path()
        except (PendropError, OSError) as error:
            self._refuse(str(error))
            return

        def show(record: Record) -> None:
            self.record = record
            self.result.show_record(record)
            self._show(RESULT)

        choices = self.points.choices() if self.points else TableChoices()

        def make(_: object) -> Record:
            with reading_tables(choices) as reading:
                record = self.recipe.make(table, origin=origin, **values)
            record.remarks.extend([*reading.warnings, *reading.notes])
            return record

        job = run_job(make, show)
        self.bar.watch(job, "Fitting…", self._refuse)

    def _refuse(self, message: str) -> None:
        """Show an error beside the field that it names, or else under the points."""
        named = [self.options.get(name) for name in as_message(message).settings]
        if field := next((field for field in named if isinstance(field, Field)), None):
            field.set_error(message)
        else:
            (self._source or self).error.say(message)

    def _ask_serial(self) -> None:
        rig, field = self._app.connection.rig, self.origin["serial"]
        if rig is None or not rig.has(self.recipe.role):
            return
        instrument = rig.instruments[
            (self.points and self.points.sensor.value()) or rig.file.roles[self.recipe.role]
        ]

        def enter(serial: str) -> None:
            if serial:
                field.enter(serial)
            else:
                field.set_error(f"{instrument.name} tells no serial number: type the one on its label")

        run_job(lambda _: instrument.identify().serial_number, enter, field.set_error)

    def _edited(self) -> None:
        self.bar.cancel()
        self.record, self.path, self._is_unsaved = None, None, True
        self._show(min(self.step, POINTS))

    def _show(self, step: int) -> None:
        self._pages.setCurrentIndex(step)
        self._tabs.blockSignals(True)
        self._tabs.setCurrentIndex(step)
        self._tabs.blockSignals(False)
        self.error.hide()
        self._refresh()
        self.stepped.emit()

    def _refresh(self) -> None:
        rig, is_last = self._app.connection.rig, self.step == RESULT
        self.ask_button.setVisible(rig is not None and rig.has(self.recipe.role))
        self.back_button.setVisible(self.step > PREPARE)
        self.next_button.setVisible(not is_last)
        self.next_button.setText("Next" if self.step == PREPARE else "Calculate")
        self.save_button.setVisible(is_last)
        self.save_button.setEnabled(self.path is None)
        self.use_button.setVisible(is_last and bool(self.path and roles_of(self.record)))
        where = f"Saved as {self.path}" if self.path else f"Not saved yet. It will go into {self._folder()}"
        self.status.setText(where if is_last else "")


def _field(option: Option) -> QWidget:
    if option.choices is not None:
        made = Picker(option.choices)
    elif option.parse is Path:
        made = FileField(option.caption, kinds=toml_files("Records"), placeholder="optional")
    else:
        hint = f"like {option.example}" if option.example else ""
        made = Field(option.parse, option.default, placeholder=hint, required=option.required)
        if option.key == "fluid":
            made.doubt = check_fluid
    made.setToolTip(plain_tip(option.tip))
    return made
