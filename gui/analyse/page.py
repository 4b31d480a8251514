"""The layout that archives and stored runs share: settings, tables over a chart, and the picture."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtWidgets import QWIDGETSIZE_MAX, QPlainTextEdit, QSplitter, QTabBar, QTabWidget, QWidget

from ...core.columns import CONTACT_ANGLE
from ...core.messages import as_message
from ...core.units import TENSION
from ..application import Application
from ..jobs import Job
from ..signals import pyqtSignal
from ..widgets import Card, ElidedLabel, Field, JobBar, button, column, dialogs, row, run_job, styled
from ..widgets.basics import counted, panel, paragraph, sentence
from ..widgets.focus import tab_along
from ..widgets.listing import Listing, Row
from ..widgets.pickers import menu_button
from .chart import RowChart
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

    def write(self, work: Callable[[], object], done: Callable[[Any], object]) -> None:
        """Write files in a job of its own, whose failure no other work can hide."""
        if self.writing.is_running:
            self.app.tell("Another file is still being written: try again when it is done")
            return
        self.writing.watch(run_job(lambda _: work(), done), "Writing…", self._refuse_name)

    def export(
        self,
        suggested: Path,
        kinds: str,
        write: Callable[[Path], object],
        then: Callable[[Path], object] = lambda _: None,
    ) -> None:
        """Ask for a file of these `kinds`, or for a folder if there are none, and write it."""

        def start(path: Path) -> None:
            self.write(partial(write, path), lambda _: (self.app.tell(f"Saved {path}"), then(path)))

        title = "Export" if kinds else "Name the new run folder"
        self.destroyed.connect(dialogs.save_file(self, title, start, kinds=kinds, start=suggested).reject)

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
        chart: RowChart,
        opener: QWidget,
    ) -> None:
        super().__init__(app)
        self.tables, self.chart = tables, chart
        self.picture, self.bar, self.tabs = PictureCard(), JobBar(), QTabWidget()
        self._deriving: Job | None = None
        """What follows from the results: an archive's drops, or a run's smoothing."""
        self.title, self.summary = ElidedLabel(role="title"), ElidedLabel(role="muted")
        # However long the title, it must not hide that a run is simulated.
        self.summary.setMinimumWidth(100)
        self.stale = paragraph("warning")
        self.notes = QPlainTextEdit()
        self.notes.setReadOnly(True)
        self.notes.setProperty("role", "bare")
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
        self.settings_button = button("Settings", lambda: self._show_settings(not self._has_settings))
        self.settings_button.setCheckable(True)
        buttons = opener, self.copy_button, self.export_button
        self.tools = row(self.settings_button, self.title, (self.summary, 1), *buttons, spacing=6)
        listed = Card("", self.tabs, margin=4)
        self._panes = {"Settings": settings, "Table": listed, "Chart": chart}
        self._is_compact, self._has_settings = False, True
        self.pane_tabs = QTabBar()
        self.pane_tabs.setDrawBase(False)
        for name in self._panes:
            self.pane_tabs.addTab(name)
        self._middle, self._whole = QSplitter(Qt.Orientation.Vertical), QSplitter()
        self._middle.addWidget(listed)
        self._middle.addWidget(chart)
        self._whole.addWidget(panel(column(self.pane_tabs, (row(settings, (self._middle, 1)), 1), spacing=4)))
        self._whole.addWidget(self.picture)
        for splitter in (self._middle, self._whole):
            splitter.setChildrenCollapsible(False)
            splitter.setHandleWidth(8)
            splitter.setSizes([2800, 2800])
        self.setLayout(column(self.tools, self.stale, (self._whole, 1), self.bar, self.writing, spacing=6))
        tab_along(self.picture.tools)
        self.pane_tabs.currentChanged.connect(self._arrange)
        settings.wanted.connect(self._show_settings)
        self.picture.exclude_button.clicked.connect(self.switch_exclusion)
        self.set_stale("")
        self.set_notes([])

    def fit(self, is_compact: bool) -> None:
        """A small window has room for the picture and one other pane."""
        self._is_compact = is_compact
        self.picture.fit(is_compact)
        self.pane_tabs.setVisible(is_compact)
        self.settings_button.setVisible(not is_compact)
        settings = self._panes["Settings"]
        settings.setMaximumWidth(QWIDGETSIZE_MAX if is_compact else settings.minimumWidth())
        self._arrange()
        self._share_width()

    def _show_settings(self, is_shown: bool = True) -> None:
        self.pane_tabs.setCurrentIndex(0)
        if is_shown != self._has_settings:
            self._has_settings = is_shown
            self._arrange()
            self._share_width()

    def _share_width(self) -> None:
        percent = 63 if self._is_compact else 40 if self._has_settings else 54
        self._whole.setSizes([100 * (100 - percent), 100 * percent])

    def _arrange(self) -> None:
        roomy = {"Table", "Chart", *(["Settings"] if self._has_settings else [])}
        shown = {self.pane_tabs.tabText(self.pane_tabs.currentIndex())} if self._is_compact else roomy
        for name, pane in self._panes.items():
            pane.setVisible(name in shown)
        self.settings_button.setChecked(self._has_settings)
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
