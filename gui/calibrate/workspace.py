"""The list of calibrations, beside the one that is chosen."""

from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QListWidget

from ...calibration import Record
from ..application import Application
from ..widgets import Card, row, stack
from ..workspace import Workspace
from .guide import POINTS, PREPARE, Guide
from .recipes import RECIPES
from .records import Records

_RECORDS = "Records and due dates"


class CalibrateWorkspace(Workspace):
    """A guide is built when it is first chosen, and keeps its points while others are looked at."""

    key, title, manual = "calibrate", "Calibrate", "gui-workspaces.md#calibrate"

    def __init__(self, app: Application) -> None:
        super().__init__(app)
        self.guides: dict[str, Guide] = {}
        self.records, self.list = Records(app), QListWidget()
        self._stack = stack(self.records)
        self.list.addItems([_RECORDS, *(recipe.title for recipe in RECIPES)])
        self.list.setProperty("role", "bare")
        self.list.setStyleSheet("QListWidget::item { padding: 6px; }")
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setCurrentRow(0)
        self._side = Card("", self.list, margin=6, width=196)
        self._is_compact = False
        self._stack.currentChanged.connect(self._arrange)
        self.setLayout(row(self._side, (self._stack, 1), spacing=12))
        self.list.currentRowChanged.connect(self._show)
        self.records.counted.connect(self._count)
        self.records.repeat_requested.connect(self._repeat)

    def fit(self, is_compact: bool) -> None:
        self._is_compact = is_compact
        self._arrange()

    def _arrange(self) -> None:
        """In a small window the list gives way to a guide's points."""
        front = self._stack.currentWidget()
        self._side.setHidden(self._is_compact and isinstance(front, Guide) and front.step == POINTS)

    def activated(self) -> None:
        self.records.refresh()

    def open_paths(self, paths: list[Path]) -> None:
        current, first = self._stack.currentWidget(), paths[0].absolute()
        if first.is_dir() or first.suffix.lower() == ".toml":
            self.list.setCurrentRow(0)
            self.records.folder_field.enter(str(first if first.is_dir() else first.parent))
            self.records.refresh(None if first.is_dir() else first)
        elif isinstance(current, Guide):
            current.take_files(paths)
        else:
            self.app.tell("Pick a calibration on the left, then drop its table or its pictures")

    def unfinished(self) -> str:
        titles = [guide.recipe.title for guide in self.guides.values() if guide.is_unsaved]
        return f"A calibration is not saved: {', '.join(titles)}." if titles else ""

    def guide(self, key: str) -> Guide:
        """Show the guide of a recipe, and return it."""
        self.list.setCurrentRow(1 + [recipe.key for recipe in RECIPES].index(key))
        return self.guides[key]

    def _show(self, place: int) -> None:
        if place < 1:
            self._stack.setCurrentWidget(self.records)
            return
        recipe = RECIPES[place - 1]
        if recipe.key not in self.guides:
            guide = self.guides[recipe.key] = Guide(self.app, recipe, self.records.folder)
            guide.saved.connect(self._saved)
            guide.stepped.connect(self._arrange)
            self._stack.addWidget(guide)
        self._stack.setCurrentWidget(self.guides[recipe.key])

    def _saved(self, path: Path) -> None:
        self.app.tell(f"Saved {path}")
        # The list must not move away from its records when the folder for runs is changed.
        self.app.preferences.set("calibrate/folder", str(path.parent))
        self.records.refresh(path)

    def _count(self, urgent: int) -> None:
        if item := self.list.item(0):
            item.setText(f"Records: {urgent} to renew" if urgent else _RECORDS)

    def _repeat(self, record: Record) -> None:
        guide = self.guide(next(recipe.key for recipe in RECIPES if record.kind in recipe.record_kinds))
        if not guide.is_unsaved:
            guide.origin["serial"].enter(record.origin.serial)
            guide.origin["standard"].enter(record.origin.standard)
            guide.go(PREPARE)
