"""The offer, as the window opens, to carry on a run that a crash or a power cut has interrupted."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from PyQt6.QtWidgets import QFrame

from ...core import PendropError
from ...experiment.store import Run
from ..application import Application
from ..jobs import run_job
from ..preferences import MOST_RUNS
from ..widgets import button, paragraph, row
from .stored import state_of

_DECLINED = "run/not to resume"


class ResumeBar(QFrame):
    """It only opens the run: nothing moves until Resume is pressed there."""

    def __init__(self, app: Application) -> None:
        super().__init__()
        self.setObjectName("prompt")
        self._app = app
        self._folder: Path | None = None
        self.text = paragraph("heading")
        self.open_button = button("Open it to resume", self._open, "primary")
        self.decline_button = button("Do not ask again", self._decline)
        self.setLayout(row((self.text, 1), self.open_button, self.decline_button, margin=6))
        self.hide()
        app.run_method_changed.connect(self.hide)
        self._declined = app.preferences.get(_DECLINED, [])
        known = app.preferences.recent("run", MOST_RUNS)
        if recent := [path for path in known if str(path) not in self._declined]:
            run_job(lambda _: _first_interrupted(recent), self._offer)

    def _offer(self, found: tuple[Path, str] | None) -> None:
        if found is not None:
            self._folder = found[0]
            self.text.setText(found[1])
            self.show()

    def _open(self) -> None:
        self.hide()
        self._app.show("run", [self._folder] if self._folder else [])

    def _decline(self) -> None:
        self.hide()
        self._app.preferences.set(_DECLINED, [str(self._folder), *self._declined][:20])


def _first_interrupted(folders: list[Path]) -> tuple[Path, str] | None:
    """Find a plan's run that never ended, and that nothing carries on."""
    for folder in folders:
        with suppress(PendropError):
            run = Run(folder)
            if "plan" in run.files and state_of(run) == "interrupted":
                last = datetime.fromtimestamp(run.last_time).strftime("%Y-%m-%d at %H:%M")
                return folder, f"A run was interrupted on {last}: {run.title or folder.name}"
    return None
