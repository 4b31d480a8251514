"""The records in the calibrations folder, and when they fall due."""

from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from ...calibration import Record, find_records
from ...calibration.validity import standings
from ...experiment.record_roles import roles_of
from ..application import Application
from ..jobs import Job, cancel, run_job
from ..signals import pyqtSignal
from ..widgets import Card, EmptyState, FileField, Remark, button, column, dialogs, label, panel, row, stack
from ..widgets.listing import Heading, Listing
from ..words import RECORD_CAPTIONS
from .record_view import RecordView

_HEADINGS = (
    Heading("kind", "Kind", always=True),
    Heading("serial", "Serial number", always=True),
    Heading("date", "Date", always=True),
    Heading("due", "Falls due", always=True),
    Heading("status", "State", always=True),
    Heading("file", "File", always=True),
)
USE_TIP = "Apply it from now on, in Live and in the plan under Run"
_URGENCY = ("failed", "overdue", "due soon", "current", "superseded")


class Records(QWidget):
    """`counted` tells how many need attention, and `repeat_requested` gives a record to be made anew."""

    counted = pyqtSignal(int)
    repeat_requested = pyqtSignal(object)

    def __init__(self, app: Application) -> None:
        super().__init__()
        self._app = app
        self._job: Job | None = None
        self.folder_field = FileField("The folder of calibration records", mode="folder", required=True)
        self.folder_field.set_text(str(app.data_folder / "calibrations"))
        self.folder_field.remember(app.preferences, "calibrate/folder")
        self.table, self.view = Listing(_HEADINGS, app.units), RecordView()
        self.problems = Remark("warning")
        self.again_button = button("Calibrate again", self._repeat)
        self.use_button = button("Use this record", self._use, "primary", tip=USE_TIP)
        self.empty = EmptyState(
            "No calibrations here yet",
            "Pick one on the left to be guided through it, or choose the folder that holds your records.",
            icon_name="calibrate",
        )
        self._filled = panel(column((Card("", self.table, margin=6), 2), (self.view, 3)))
        self._stack = stack(self.empty, self._filled)
        top = row(
            label("Records", "title"),
            label("in", "muted"),
            (self.folder_field, 1),
            self.again_button,
            self.use_button,
        )
        self.setLayout(column(top, self.problems, (self._stack, 1)))
        self.again_button.hide()
        self.use_button.hide()
        self.table.setMinimumHeight(100)
        self.folder_field.changed.connect(self.refresh)
        self.table.chosen.connect(self._show_chosen)

    def folder(self) -> Path:
        return Path(self.folder_field.value() or self.folder_field.text()).absolute()

    def refresh(self, choose: Path | None = None) -> None:
        folder, chosen = self.folder(), choose or (self.table.current or {}).get("path")

        def show(found: tuple[dict[Path, Record], list[str]]) -> None:
            records, problems = found
            states = standings(records)
            paths = sorted(records, key=lambda path: (_URGENCY.index(states[path]), records[path].origin.due))
            self.table.set_rows([])
            self.table.set_rows(_row(path, records[path], states[path]) for path in paths)
            self.table.choose(paths.index(chosen) if chosen in paths else 0)
            if choose and choose not in paths:
                problems = [*problems, f"{choose} is not a calibration record that can be used"]
            self.problems.say("\n".join(problems[-4:]))
            self.again_button.setVisible(bool(paths))
            self.use_button.setVisible(bool(paths))
            self._stack.setCurrentWidget(self._filled if paths else self.empty)
            self.counted.emit(sum(state in _URGENCY[:3] for state in states.values()))

        cancel(self._job)
        self._job = run_job(
            lambda _: find_records(folder) if folder.exists() else ({}, []),
            show,
            lambda error: show(({}, [error])),
        )

    def _show_chosen(self) -> None:
        if self.table.current:
            self.view.show_record(self.table.current["record"])
            self.use_button.setEnabled(bool(roles_of(self.table.current["record"])))

    def _use(self) -> None:
        if current := self.table.current:
            use_record(self._app, self, current["record"], current["path"])

    def _repeat(self) -> None:
        if self.table.current:
            self.repeat_requested.emit(self.table.current["record"])


def use_record(app: Application, parent: QWidget, record: Record, path: Path) -> None:
    """Put a saved record to use in Live and in the plan."""
    uses = {RECORD_CAPTIONS[role]: partial(app.record_chosen.emit, role, path) for role in roles_of(record)}
    if len(uses) == 1:
        next(iter(uses.values()))()
    else:
        dialogs.ask(parent, "Which instrument is it of?", path.name, dict(uses))


def _row(path: Path, record: Record, state: str) -> dict[str, object]:
    return dict(record.origin, kind=record.kind, status=state, file=path.name, path=path, record=record)
