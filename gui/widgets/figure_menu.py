"""Saving and copying what a chart or a picture shows, as a figure for print."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QEvent, QMimeData, QObject, QPoint, Qt
from PyQt6.QtGui import QImage
from PyQt6.QtWidgets import QApplication, QMainWindow, QMenu, QWidget

from ...core.figures import FIGURE_SUFFIXES
from ..jobs import run_job
from . import dialogs
from .basics import button

Writer = Callable[[Path], object]
"""Writes a figure in the format of the path's suffix. It runs in a job."""

_TYPES = {".svg": "image/svg+xml", ".pdf": "application/pdf", ".png": "image/png"}


def is_simulated(widget: QWidget | None) -> bool:
    """Return whether a widget lies within one that has the property `simulated`."""
    return widget is not None and (bool(widget.property("simulated")) or is_simulated(widget.parentWidget()))


class FigureMenu(QObject):
    """Opens on a right click, and from a button that shows while the pointer is over the widget.

    `prepare` returns the writer of what is on show at that moment, or None if there is nothing to draw.
    The button is `at_foot` where it would else hide a legend.
    """

    def __init__(
        self, widget: QWidget, name: str, prepare: Callable[[], Writer | None], *, at_foot: bool = False
    ) -> None:
        super().__init__(widget)  # pyright: ignore[reportArgumentType]
        self._widget, self._name, self._prepare, self._at_foot = widget, name, prepare, at_foot
        self.menu = QMenu(widget)
        for verb, act in (("Save as {}…", self.save), ("Copy as {}", self.copy)):
            self.menu.addSeparator()
            for suffix in _TYPES:
                self.menu.addAction(verb.format(suffix[1:].upper()), lambda a=act, s=suffix: a(s))
        self.button = button("Save or copy", role="menu")
        self.button.setParent(widget)  # pyright: ignore[reportArgumentType]
        self.button.setMenu(self.menu)
        self.button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.button.hide()
        widget.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        widget.customContextMenuRequested.connect(self._pop_up)
        widget.installEventFilter(self)  # pyright: ignore[reportArgumentType]

    def save(self, suffix: str = ".svg") -> None:
        if (write := self._writer()) is None:
            return

        def start(path: Path) -> None:
            if path.suffix.casefold() in FIGURE_SUFFIXES:
                run_job(lambda _: write(path), lambda _: tell(f"Saved {path}"), fail)
            else:
                fail(f"{path.name} is no figure's name: end it in .svg, .pdf or .png")

        window = self._widget.window()
        assert window is not None
        tell, fail = partial(_tell, window), partial(_refuse, window)
        kinds = "Figures (*.svg *.pdf *.png)"
        dialogs.save_file(
            window, f"Save the {self._name}", start, kinds=kinds, start=Path(self._name + suffix)
        )

    def copy(self, suffix: str = ".png") -> None:
        if (write := self._writer()) is None:
            return

        def draw(_: object) -> dict[str, bytes]:
            # A PNG goes with the others, for the programs that take no vectors from the clipboard.
            with tempfile.TemporaryDirectory() as folder:
                paths = {each: Path(folder, "figure" + each) for each in (suffix, ".png")}
                for path in paths.values():
                    write(path)
                return {each: path.read_bytes() for each, path in paths.items()}

        def put(files: dict[str, bytes]) -> None:
            data = QMimeData()
            data.setData(_TYPES[suffix], files[suffix])
            data.setImageData(QImage.fromData(files[".png"]))
            if clipboard := QApplication.clipboard():
                clipboard.setMimeData(data)
            _tell(window, f"Copied the {name} as {suffix[1:].upper()}")

        window, name = self._widget.window(), self._name
        assert window is not None
        run_job(draw, put, partial(_refuse, window))

    def eventFilter(self, a0: QObject | None, a1: QEvent | None) -> bool:
        kind = None if a1 is None else a1.type()
        if kind == QEvent.Type.Enter and self._prepare() is not None:
            self.button.adjustSize()
            spare = self._widget.size() - self.button.size()
            self.button.move(spare.width() - 4, spare.height() if self._at_foot else 4)
            self.button.show()
            self.button.raise_()
        elif kind in (QEvent.Type.Leave, QEvent.Type.Resize):
            self.button.hide()
        return False

    def _pop_up(self, at: QPoint) -> None:
        self.menu.popup(self._widget.mapToGlobal(at))

    def _writer(self) -> Writer | None:
        if (write := self._prepare()) is None:
            _tell(self._widget.window(), f"There is no {self._name} yet")
        return write


def _tell(window: QWidget | None, text: str) -> None:
    if isinstance(window, QMainWindow) and (status := window.statusBar()) is not None:
        status.showMessage(text, 8000)


def _refuse(window: QWidget, error: str) -> None:
    dialogs.ask(window, "The figure was not made", error, {})
