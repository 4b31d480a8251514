"""The main window: tabs, STOP, alarms and status around the workspaces."""

from collections.abc import Sequence
from pathlib import Path

from PyQt6.QtCore import QByteArray, QSize, Qt
from PyQt6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence, QResizeEvent, QShortcut
from PyQt6.QtWidgets import QApplication, QDialog, QMainWindow, QScrollArea, QVBoxLayout

from ..core import InputError
from . import theme
from .analyse.workspace import AnalyseWorkspace
from .application import Application
from .bars import AlarmBar, PromptBar
from .calibrate.workspace import CalibrateWorkspace
from .disk import reached
from .header import Header
from .jobs import Job
from .live.workspace import LiveWorkspace
from .manual import show_manual
from .rig.workspace import RigWorkspace
from .run.resume_bar import ResumeBar
from .run.workspace import RunWorkspace
from .status import StatusBar
from .stop import StopAnywhere
from .widgets import NO_CORNER, column, dialogs, panel, scrolling, stack
from .widgets.focus import focus_next_pane
from .workspace import Workspace

WORKSPACES = LiveWorkspace, RunWorkspace, AnalyseWorkspace, CalibrateWorkspace, RigWorkspace
_PREFERRED_SIZE, _ROOMY_SIZE, _LEAST_SIZE = QSize(1440, 860), QSize(1200, 580), QSize(320, 240)


class MainWindow(QMainWindow):
    """`workspaces` and `tabs` are by key. Without `kinds`, it has all of `WORKSPACES`."""

    def __init__(self, app: Application, kinds: Sequence[type[Workspace]] | None = None) -> None:
        super().__init__()
        kinds = kinds or WORKSPACES
        self.app = app
        self._is_closing = self._is_safe = self._is_shut = False
        self.workspaces = {kind.key: kind(app) for kind in kinds}
        self._areas = {key: _page(workspace) for key, workspace in self.workspaces.items()}
        self._pages = stack(*self._areas.values())
        self.current = self.workspaces[kinds[0].key]
        self._is_compact: bool | None = None
        self.header, self.status = Header(app, kinds, self._show_help), StatusBar(app)
        self.tabs, self.stop_button = self.header.tabs, self.header.stop_button
        self.alarm_bar, self.prompt_bar = AlarmBar(app.alarms), PromptBar(app.prompts)
        self.resume_bar = ResumeBar(app)
        StopAnywhere(app, self.stop_button)
        parts = self.header, self.alarm_bar, self.prompt_bar, self.resume_bar, (self._pages, 1)
        whole = panel(column(*parts, spacing=0))
        self.setCentralWidget(whole)
        self.setStatusBar(self.status)
        # Whatever they hold, none may make the window wider than the screen and so push STOP off it.
        for each in (self, whole, self.status):
            each.setMinimumWidth(_LEAST_SIZE.width())
        self.setMinimumHeight(_LEAST_SIZE.height())
        QShortcut(QKeySequence("Ctrl+O"), self).activated.connect(lambda: self.current.ask_to_open())
        QShortcut(QKeySequence("F1"), self).activated.connect(self._show_help)
        QShortcut(QKeySequence("F6"), self).activated.connect(lambda: focus_next_pane(self))
        app.open_requested.connect(self.open_paths)
        self.setAcceptDrops(True)
        app.show_requested.connect(self.show_workspace)
        app.record_chosen.connect(self._use_record)
        app.connection.changed.connect(self._show_title)
        theme.notifier.changed.connect(self._restyle)
        self._show_title()
        self._restore_geometry()
        self._fit()
        self.show_workspace(kinds[0].key)
        app.tell(app.preferences.problem)

    def show_workspace(self, key: str, paths: Sequence[Path] = ()) -> None:
        if key not in self.workspaces:
            return
        # Otherwise the first button of the page would take the focus, and the space bar press it.
        self._pages.setFocus()
        self._pages.setCurrentWidget(self._areas[key])
        self.current = self.workspaces[key]
        for name, tab in self.tabs.items():
            tab.setChecked(name == key)
        self.workspaces[key].activated()
        if paths:
            self.workspaces[key].open_paths(list(paths))

    def open_paths(self, paths: list[Path]) -> None:
        """Send files from a drop or the command line to the workspace that takes them."""
        if not paths:
            return
        try:
            reached(paths[0])
        except InputError as error:
            self.app.tell(str(error))
            return
        key = self.current.key
        if paths[0].suffix.lower() == ".toml":
            key = key if key in ("rig", "calibrate", "analyse") else "run"
        elif key != "calibrate" and not (
            key == "run" and len(paths) == 1 and (paths[0] / "run.sqlite").exists()
        ):
            key = "analyse"
        self.show_workspace(key, paths)

    def close_safely(self) -> None:
        """End any run, stop the pumps, and close once they are known to stand. Asks nothing before."""
        if self._is_closing:
            return
        self._is_closing = True
        self.app.stop()
        for workspace in self.workspaces.values():
            workspace.wind_down()
        self.app.tell("Making the rig safe before closing…")
        self.app.connection.make_safe(self._close_if_safe)

    def shut_down(self) -> list[str]:
        """End all work and let go of the rig before returning. Return what may still be running."""
        if self._is_shut:
            return []
        self._is_shut = True
        self.app.stopped.emit()
        self.app.preferences.set("window", self.saveGeometry().toBase64().data().decode())
        for workspace in self.workspaces.values():
            workspace.shut_down()
        self.app.prompts.decline_all()
        Job.abandon_all()
        return self.app.connection.close()

    def closeEvent(self, a0: QCloseEvent | None) -> None:
        if a0 is None:
            return
        connection = self.app.connection
        losses = [text for each in self.workspaces.values() if (text := each.unfinished())]
        if self._is_safe or self._is_shut or (connection.state == "disconnected" and not losses):
            self.shut_down()
            for dialog in self.findChildren(QDialog):
                dialog.close()
            a0.accept()
            return
        a0.ignore()
        if self._is_closing:
            waiting = "The rig has not yet confirmed that its pumps stand. Look at them before you leave."
            self._ask("The rig may not be safe", [waiting], {"Close anyway": self._close_now})
            return
        if running := connection.running_pumps():
            losses.append(f"Still running: {', '.join(running)}.")
        if not losses:
            self.close_safely()
        else:
            if connection.rig is not None:
                losses.append("Closing stops all pumps. A thermostat keeps its set point.")
            answer = "Close" if connection.rig is None else "Stop and close"
            self._ask("Close pendrop?", losses, {answer: self.close_safely})

    def resizeEvent(self, a0: QResizeEvent | None) -> None:
        self._fit()

    def dragEnterEvent(self, a0: QDragEnterEvent | None) -> None:
        if a0 is not None and _dropped_paths(a0):
            a0.acceptProposedAction()

    def dropEvent(self, a0: QDropEvent | None) -> None:
        if a0 is not None:
            self.open_paths(_dropped_paths(a0))

    def _fit(self) -> None:
        is_compact = self.width() < _ROOMY_SIZE.width() or self.height() < _ROOMY_SIZE.height()
        if is_compact != self._is_compact:
            self._is_compact = is_compact
            self._restyle()
            self.header.fit(is_compact)
            for workspace in self.workspaces.values():
                workspace.setContentsMargins(*[6 if is_compact else 10] * 4)
                workspace.fit(is_compact)

    def _restyle(self) -> None:
        self.setStyleSheet(theme.style_sheet(bool(self._is_compact)))

    def _show_help(self) -> None:
        show_manual(self, self.current.manual)

    def _close_if_safe(self, doubts: list[str]) -> None:
        self._is_closing = False
        if doubts:
            self._ask("The rig may not be safe", doubts, {"Close anyway": self._close_now})
        else:
            self._close_now()

    def _close_now(self) -> None:
        self._is_safe = True
        self.close()

    def _ask(self, title: str, paragraphs: list[str], answers: dict) -> None:
        for earlier in self.findChildren(dialogs.Question, "closing"):
            earlier.close()
        dialogs.ask(self, title, "\n\n".join(paragraphs), answers).setObjectName("closing")

    def _use_record(self, role: str, path: Path) -> None:
        users = [each.title for each in self.workspaces.values() if each.use_record(role, path)]
        unused = "Nothing can take it now: a run or a recording keeps the records that it began with"
        self.app.tell(f"{path.name} now applies in {' and '.join(users)}" if users else unused)

    def _show_title(self) -> None:
        self.setWindowTitle(" – ".join(filter(None, [self.app.connection.name, "pendrop"])))

    def _restore_geometry(self) -> None:
        stored = QByteArray.fromBase64(QByteArray(self.app.preferences.get("window", "").encode()))
        if self.restoreGeometry(stored):
            return
        screen = self.screen()
        if screen is None or QApplication.platformName() == "offscreen":
            self.resize(1366, 700)
        else:
            # Room is left for the title bar.
            self.resize(_PREFERRED_SIZE.boundedTo(screen.availableSize() - QSize(0, 36)))


class _Snug(QVBoxLayout):
    def hasHeightForWidth(self) -> bool:
        """With wrapped text in it, a page would scroll below its preferred height and not its least."""
        return False


def _page(workspace: Workspace) -> QScrollArea:
    layout = _Snug()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.addWidget(workspace)
    area = scrolling(layout)
    area.setStyleSheet(NO_CORNER)
    area.setObjectName("page")
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAsNeeded)
    return area


def _dropped_paths(event: QDropEvent) -> list[Path]:
    data = event.mimeData()
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()] if data else []
