"""The layout that archives and stored runs share: settings, tables over a chart, and the picture."""

from collections.abc import Callable, Sequence
from functools import partial

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QPlainTextEdit, QSplitter, QTabWidget, QWidget

from ...core.columns import CONTACT_ANGLE
from ...core.messages import as_message
from ...core.units import TENSION
from ..application import Application
from ..jobs import Job
from ..signals import pyqtSignal
from ..widgets import Card, ElidedLabel, Field, JobBar, button, column, dialogs, row, run_job, styled
from ..widgets.basics import counted, sentence
from ..widgets.listing import Listing, Row
from ..widgets.pickers import menu_button
from .chart import Chart
from .correcting import Chosen, Corrector
from .headings import ANGLES
from .picture_card import PictureCard
from .settings_panel import SettingsPanel


class ExportingPage(QWidget):
    """Results whose `table` can be copied, and which are written to files by one job at a time."""

    table: Listing
    is_outdated = False

    def __init__(self, app: Application) -> None:
        super().__init__()
        self.app, self.writing = app, JobBar()
        self.writing.cancel_button.hide()
        self.copy_button = button("Copy", self.copy, tip="Copy the table for a spreadsheet")

    @property
    def is_busy(self) -> bool:
        return self.writing.is_running

    def write(self, work: Callable[[], object], done: Callable[[], object]) -> None:
        """Write files in a job of its own, whose failure no other work can hide."""
        if self.writing.is_running:
            self.app.tell("Another file is still being written: try again when it is done")
            return
        self.writing.watch(run_job(lambda _: work(), lambda _: done()), "Writing…", self._refuse_name)

    def _refuse_name(self, message: str) -> None:
        # The window has no field for `overwrite`.
        refusal = as_message(message)
        self.writing.error.say(f"{refusal.cause}: give a new name" if refusal.code == "exists" else message)

    def unfinished(self) -> str:
        return "An export is still being written." if self.writing.is_running else ""

    def copy(self) -> None:
        chosen = self.table.selected()
        count = self.table.copy(chosen if len(chosen) > 1 else None)
        note = ", which are NOT of the present settings" if self.is_outdated else ""
        self.app.tell(f"Copied {counted(count, 'row')} for a spreadsheet{note}")

    def discard(self) -> None:
        """Delete the page once no job can call back into it."""
        self.hide()
        if self.is_busy:
            QTimer.singleShot(500, self.discard)
        else:
            self.deleteLater()


class Page(ExportingPage):
    """`tables` are by their tabs' names. `opener` is the workspace's button for other files."""

    _moved_on = pyqtSignal()

    def __init__(
        self,
        app: Application,
        settings: SettingsPanel,
        tables: dict[str, Listing],
        chart: Chart,
        opener: QWidget,
    ) -> None:
        super().__init__(app)
        self.tables, self.chart = tables, chart
        self.picture, self.bar, self.tabs = PictureCard(), JobBar(), QTabWidget()
        self._deriving: Job | None = None
        """What follows from the results: an archive's drops, or a run's smoothing."""
        self.title, self.summary = ElidedLabel(role="title"), ElidedLabel(role="muted")
        self.stale = ElidedLabel(role="warning")
        self.notes = QPlainTextEdit()
        self.notes.setReadOnly(True)
        self.notes.setStyleSheet("QPlainTextEdit { border: none; background: transparent; }")
        for name, table in tables.items():
            self.tabs.addTab(table, name)
        self.tabs.addTab(self.notes, "Notes")
        figures = {
            "The chart…": lambda: chart.plot.figures.save(),
            "The fitted picture…": lambda: self.picture.view.figures.save(),
        }
        self.export_button = menu_button("Export", lambda: self.exports() | figures)
        self.corrector = Corrector(self.picture.view, self.chosen_pictures, self.may_correct)
        self.picture.tools.insertWidget(2, self.corrector.button)
        self.tools = row(self.title, (self.summary, 1), opener, self.copy_button, self.export_button)
        listed = Card("", self.tabs, margin=6)
        self._middle, self._whole = QSplitter(Qt.Orientation.Vertical), QSplitter()
        self._middle.addWidget(listed)
        self._middle.addWidget(chart)
        self._whole.addWidget(self._middle)
        self._whole.addWidget(self.picture)
        for splitter, sizes in ((self._middle, [2800, 2800]), (self._whole, [5000, 5000])):
            splitter.setChildrenCollapsible(False)
            splitter.setHandleWidth(8)
            splitter.setSizes(sizes)
        self._panes = {"Settings": settings, "Table": listed, "Chart": chart}
        self.pane_buttons = {name: button(name, partial(self.show_pane, name)) for name in self._panes}
        self._is_compact, self._pane, self._has_settings = False, "Settings", True
        for place, each in enumerate(self.pane_buttons.values()):
            each.setCheckable(True)
            self.tools.insertWidget(place, each)
        body = row(settings, (self._whole, 1))
        self.setLayout(column(self.tools, self.stale, (body, 1), self.bar, self.writing, spacing=6))
        settings.wanted.connect(self._show_settings)
        self.picture.exclude_button.clicked.connect(self.switch_exclusion)
        self.set_stale("")
        self.set_notes([])

    def fit(self, is_compact: bool) -> None:
        """A small window has room for the picture and one other pane."""
        self._is_compact = is_compact
        self.picture.fit(is_compact)
        self._whole.setSizes([4200, 5800] if is_compact else [5000, 5000])
        self._arrange()

    def show_pane(self, name: str) -> None:
        """In a large window, where all are on show, this folds the settings away or brings them back."""
        if self._is_compact:
            self._pane = name
        else:
            self._has_settings = not self._has_settings
        self._arrange()

    def _show_settings(self) -> None:
        self._pane, self._has_settings = "Settings", True
        self._arrange()

    def _arrange(self) -> None:
        roomy = {"Table", "Chart", *(["Settings"] if self._has_settings else [])}
        shown = {self._pane} if self._is_compact else roomy
        for name, pane in self._panes.items():
            pane.setVisible(name in shown)
            self.pane_buttons[name].setChecked(name in shown)
            self.pane_buttons[name].setVisible(self._is_compact or name == "Settings")
        self._middle.setVisible(shown != {"Settings"})

    @property
    def table(self) -> Listing:  # pyright: ignore[reportIncompatibleVariableOverride]
        """The table in front, or else the first."""
        front = self.tabs.currentWidget()
        return front if isinstance(front, Listing) else next(iter(self.tables.values()))

    @property
    def is_busy(self) -> bool:
        is_deriving = self._deriving is not None and self._deriving.running
        return super().is_busy or self.bar.is_running or self.picture.is_loading or is_deriving

    def exports(self) -> dict[str, Callable[[], object]]:
        raise NotImplementedError

    def switch_exclusion(self) -> None:
        raise NotImplementedError

    def chosen_pictures(self) -> Chosen:
        raise NotImplementedError

    def may_correct(self) -> bool:
        return True

    def set_stale(self, text: str, *, outdated: bool = False) -> None:
        """Say what is amiss with the results. Those that are `outdated` by the settings turn grey."""
        self.is_outdated = outdated
        self.stale.setText(text)
        self.stale.setVisible(bool(text))
        self.picture.fade(outdated)
        styled(self.summary, stale=outdated)
        for table in self.tables.values():
            table.fade(outdated)

    def set_notes(self, notes: Sequence[str]) -> None:
        self.notes.setPlainText("\n\n".join(map(sentence, notes)))
        index = self.tabs.indexOf(self.notes)
        self.tabs.setTabText(index, f"Notes ({len(notes)})")
        self.tabs.setTabVisible(index, bool(notes))

    def describe(self, chosen: Row | None, hint: str = "") -> None:
        """Put a row's tension and messages under the picture."""
        chosen = chosen or {}
        status, tension = chosen.get("status", ""), chosen.get("tension")
        result = self.app.units.format(tension, TENSION) if tension else "No tension" if chosen else ""
        if shown := next((each for each in ANGLES if chosen.get(each.key)), None):
            result = f"{shown.title} {CONTACT_ANGLE.text(chosen[shown.key])}°"
            chosen = {
                **chosen,
                "remarks": ["angles are through the denser phase", *chosen.get("remarks", ())],
            }
        elif chosen and self.corrector.of_angles:
            result = "No angle"
        lines = [sentence(text) for text in (*chosen.get("messages", ()), hint) if text]
        lines = lines or (["No warnings."] if status == "ok" else [])
        lines += [f"Note: {note}" for note in chosen.get("remarks", ())]
        self.picture.say(result, "\n".join(f"• {line}" if lines[1:] else line for line in lines), status)
        self.picture.exclude_button.setText("Include" if status == "excluded" else "Exclude…")
        self.picture.exclude_button.setEnabled(bool(chosen))

    def close_question(self) -> None:
        """Withdraw the question for a reason, whose rows are going."""
        self._moved_on.emit()

    def ask_reason(self, what: str, then: Callable[[str], object]) -> None:
        field = Field(placeholder="like: dust on the needle")
        text = "Nothing is deleted, and it can be taken back in. The reason is kept with the results."
        self.close_question()
        dialog = dialogs.ask(
            self, f"Exclude {what}", text, {"Exclude": lambda: then(field.text())}, content=field
        )
        self._moved_on.connect(dialog.reject)
        accept = dialog.buttons["Exclude"]
        accept.setEnabled(False)
        field.edit.textChanged.connect(lambda: accept.setEnabled(bool(field.text())))
        field.edit.returnPressed.connect(accept.click)
        field.setFocus()
