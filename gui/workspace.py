"""What a page of the main window has to offer it. `window.WORKSPACES` lists the pages."""

from pathlib import Path
from typing import ClassVar

from PyQt6.QtWidgets import QWidget

from .application import Application
from .widgets import dialogs


class Workspace(QWidget):
    """A page. Build its widgets in `__init__`, which must be quick: slow work belongs in a `Job`.

    The window puts a margin around it, and gives it 1346 x 610 pixels on a small laptop. At 150% scaling that
    is 898 x 370, for which it should `fit` itself. Below its least size it scrolls.
    Never open a modal dialog or call `exec`, which would block STOP: use `widgets.dialogs`.
    """

    key: ClassVar[str]
    """Its name for `Application.show` and for its icon: live, run, analyse, calibrate or rig."""
    title: ClassVar[str]
    manual: ClassVar[str] = "gui.md"
    """The page and heading that F1 shows."""

    def __init__(self, app: Application) -> None:
        super().__init__()
        self.app = app

    def activated(self) -> None:
        """Called each time it comes to the front."""

    def fit(self, is_compact: bool) -> None:
        """Called at the start, and whenever the window has become small or large."""

    def ask_to_open(self) -> None:
        """Answer Ctrl+O with a file dialog."""
        dialogs.open_files(self, "Open", self.app.open_requested.emit)

    def open_paths(self, paths: list[Path]) -> None:
        """Take the files that `Application.show` sends here, or that are dropped on the window."""

    def use_record(self, role: str, path: Path) -> bool:
        """Apply a calibration record from now on, and return whether that was possible."""
        return False

    def unfinished(self) -> str:
        """Return what closing the window would lose, like "The rig file is not saved.", so that it asks."""
        return ""

    def wind_down(self) -> None:
        """Called once the user has agreed to close: end what `Connection.work` started, in good order."""

    def shut_down(self) -> None:
        """Called once as the window closes, before the rig is let go. Jobs are cancelled for you."""
