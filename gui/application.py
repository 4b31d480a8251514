"""What all workspaces share."""

import os
from collections.abc import Sequence
from pathlib import Path

import platformdirs
from PyQt6.QtCore import QObject, QUrl
from PyQt6.QtGui import QDesktopServices, QGuiApplication

from . import theme
from .alarms import Alarms
from .connection import Connection
from .disk import answering
from .display_units import DisplayUnits
from .preferences import Preferences
from .prompts import Prompts
from .signals import pyqtSignal


class Application(QObject):
    """Settings, units, alarms and the rig. Everything here is for the GUI thread unless it says otherwise.

    Attributes:
        preferences: Remembered values and recent files.
        units: The display units.
        alarms: The red bar. For faults of the rig, not for mistakes in a field.
        prompts: Questions to the operator, which any thread may put.
        connection: The rig, its latest readings and its camera's latest frame.
        stopped: Fires on STOP. Whatever may start a pump must connect its cancel to this.
        run_method_changed: Gives the `Method` of the run that has the rig, and None when that ends.
        run_kind_changed: Gives the kind of the plan, as a run takes the rig.
        needle_fitted: Gives the name of the needle that a run is using.
        record_chosen: Gives the role and the path of a calibration record to apply from now on.
        open_requested: Takes files, as if they were dropped on the window.
    """

    stopped = pyqtSignal()
    run_method_changed = pyqtSignal(object)
    run_kind_changed = pyqtSignal(str)
    needle_fitted = pyqtSignal(str)
    record_chosen = pyqtSignal(str, object)
    show_requested = pyqtSignal(str, list)
    open_requested = pyqtSignal(list)
    message = pyqtSignal(str)

    def __init__(self, preferences: Preferences | None = None) -> None:
        super().__init__()
        self.preferences = preferences or Preferences()
        self.units = DisplayUnits(self.preferences)
        self.alarms = Alarms()
        self.prompts = Prompts()
        self.connection = Connection(self.preferences, self.alarms, self.prompts)
        self.connection.message.connect(self.message)
        self.connection.damaged.connect(lambda path: self.show("rig", [path]))
        theme.apply(self.theme)
        if (hints := QGuiApplication.styleHints()) is not None:
            hints.colorSchemeChanged.connect(self._follow_system_theme)

    @property
    def theme(self) -> str:
        return self.preferences.get("theme", "system")

    @property
    def data_folder(self) -> Path:
        """Where runs, recordings and snapshots go unless the user says otherwise."""
        chosen = self.preferences.get("data folder", "").strip('"')
        return Path(os.path.expanduser(chosen)) if chosen else platformdirs.user_documents_path() / "pendrop"  # noqa: PTH111

    def suggested_path(self, name: str) -> Path:
        """Return where a dialog offers to save a new file."""
        is_there = answering([self.data_folder]) and self.data_folder.is_dir()
        return (self.data_folder if is_there else Path.home()) / name

    def set_theme(self, name: str) -> None:
        """Choose one of `theme.NAMES`."""
        self.preferences.set("theme", name)
        theme.apply(name)

    def show(self, key: str, paths: Sequence[Path] = ()) -> None:
        """Bring a workspace to the front, and hand any `paths` to its `open_paths`."""
        self.show_requested.emit(key, list(paths))

    def tell(self, text: str) -> None:
        """Show a passing message in the status bar."""
        self.message.emit(text)

    def browse(self, page: Path) -> None:
        """Open a report in the user's browser."""
        is_open = QDesktopServices.openUrl(QUrl.fromLocalFile(str(page)))
        self.tell(f"Opened {page}" if is_open else f"No browser was found. The report is {page}")

    def stop(self) -> None:
        """Call off all that may move a pump, and stop the pumps. Returns at once."""
        self.stopped.emit()
        self.prompts.decline_all()
        self.connection.stop_pumps()

    def _follow_system_theme(self) -> None:
        theme.apply(self.theme)
