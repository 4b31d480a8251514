"""The pictures of an optical calibration, from files or from the rig's camera."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtWidgets import QCheckBox, QGridLayout, QPushButton

from ...core import Uncertain
from ...core.needle_gauges import parse_needle
from ...core.pictures import read_image
from ...core.units import LENGTH
from ...experiment.live.loop import STALE_AFTER
from ..application import Application
from ..signals import pyqtSignal
from ..widgets import Card, Field, JobBar, PictureView, QuantityField, Remark, button, dialogs, label, run_job
from ..widgets.basics import column, counted, every, scrolling
from ..widgets.pickers import Picker

# Each target's caption, what its size is, and whether it may have several pictures.
_TARGETS = {
    "ball": ("Ball", "diameter, like 3.175 ± 0.001 mm", True),
    "pin": ("Pin", "diameter, like 2.000 ± 0.001 mm", True),
    "grid": ("Grid", "pitch, like 0.5 mm", False),
    "reticle": ("Reticle", "pitch, like 0.1 mm", True),
    "needle": ("Needle", "diameter, like 1.65 mm or 22G", False),
    "plumb_line": ("Plumb line", "", False),
}


class Targets(Card):
    """`sizes`, `pictures` and the buttons are by target. `viewer` has the picture, `entries` takes more."""

    edited = pyqtSignal()

    def __init__(self, app: Application) -> None:
        grid = QGridLayout()
        self.view, self.bar = PictureView("Add a picture of any of the targets."), JobBar()
        self.error = Remark()
        self.live = QCheckBox("Show the camera live, to focus the target")
        self.viewer, self.entries = Card("", (self.view, 1), self.live, margin=8), column(grid)
        super().__init__("", scrolling(column(self.error, self.bar, self.entries, None, margin=8)), margin=4)
        self.is_simulated = False
        every(100, self, self._show_live)
        self.live.setChecked(True)
        self._app = app
        self.pictures: dict[str, list[np.ndarray]] = {name: [] for name in _TARGETS}
        self.sizes: dict[str, Field] = {}
        self.file_buttons: dict[str, QPushButton] = {}
        self.camera_buttons: dict[str, QPushButton] = {}
        self._held: dict[str, tuple[QPushButton, QPushButton]] = {}
        grid.setVerticalSpacing(4)
        grid.setColumnStretch(1, 1)
        grid.setColumnMinimumWidth(1, 90)
        for line, (name, (caption, size, _)) in enumerate(_TARGETS.items()):
            grid.addWidget(label(caption, "muted"), line, 0)
            if size:
                field = Field(parse_needle) if name == "needle" else QuantityField(LENGTH, positive=True)
                field.edit.setPlaceholderText(size)
                field.changed.connect(self.edited)
                self.sizes[name] = field
                grid.addWidget(field, line, 1)
            self.file_buttons[name] = button("File…", partial(self._ask_files, name))
            self.camera_buttons[name] = button("Camera", partial(self._grab, name), tip="Take a picture now")
            self._held[name] = (
                button("", partial(self._show, name), "link"),
                button("Remove", partial(self._keep, name, []), "link"),
            )
            for place, each in enumerate(
                (self.file_buttons[name], self.camera_buttons[name], *self._held[name]), 2
            ):
                grid.addWidget(each, line, place)
        self.edited.connect(lambda: self.error.say(""))
        app.connection.changed.connect(self._refresh)
        self._refresh()

    @property
    def is_empty(self) -> bool:
        return not any(self.pictures.values())

    def values(self) -> dict[str, tuple[list[np.ndarray], Uncertain | None]]:
        sizes = {name: field.value() for name, field in self.sizes.items()}
        return {name: (list(pictures), sizes.get(name)) for name, pictures in self.pictures.items()}

    def ask_target(self, paths: list[Path]) -> None:
        """Take pictures that were dropped on the window."""
        picker = Picker({caption: name for name, (caption, *_) in _TARGETS.items()})
        answers: dict[str, Callable[[], object]] = {"Add": lambda: self.add_files(picker.value(), paths)}
        dialogs.ask(self, "Which target is this?", paths[0].name, answers, content=picker)

    def add_files(self, name: str, paths: list[Path]) -> None:
        self._add(name, lambda: [read_image(path) for path in paths])

    def _ask_files(self, name: str) -> None:
        dialogs.open_files(
            self, f"Pictures of the {_TARGETS[name][0].lower()}", partial(self.add_files, name)
        )

    def _grab(self, name: str) -> None:
        if rig := self._app.connection.rig:
            self.is_simulated |= self._app.connection.virtual is not None
            self._add(name, lambda: [rig.camera.grab().pixels])

    def _add(self, name: str, get: Callable[[], list[np.ndarray]]) -> None:
        def keep(new: list[np.ndarray]) -> None:
            self._keep(name, [*self.pictures[name], *new] if _TARGETS[name][2] else new[-1:])

        self.bar.watch(run_job(lambda _: get(), keep), "Getting the picture…")

    def _keep(self, name: str, pictures: list[np.ndarray]) -> None:
        self.pictures[name] = pictures
        self._show(name)
        self._refresh()
        self.edited.emit()

    def _show(self, name: str) -> None:
        self.view.show_picture(self.pictures[name][-1] if self.pictures[name] else None)
        self.view.set_notice("")
        self.live.setChecked(False)

    def _show_live(self) -> None:
        if self.live.isVisible() and self.live.isChecked() and (frame := self._app.connection.frame):
            feed = self._app.connection.feed
            is_stale = bool(feed and (feed.error or feed.age > STALE_AFTER))
            self.view.show_picture(frame.pixels)
            self.view.set_notice("The camera gives no new pictures" if is_stale else "Live", dimmed=is_stale)

    def _refresh(self) -> None:
        rig = self._app.connection.rig
        has_camera = rig is not None and rig.has("camera")
        self.live.setVisible(has_camera)
        if not has_camera and self.view.notice:
            self.view.show_picture(None)
        for name, pictures in self.pictures.items():
            self.camera_buttons[name].setEnabled(has_camera and not self._app.connection.occupied)
            self._held[name][0].setText(counted(len(pictures), "picture"))
            for each in self._held[name]:
                each.setVisible(bool(pictures))
