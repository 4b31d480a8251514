"""Dialogs that leave the main window, and so its STOP button, alive.

Each returns at once, and calls back if the user accepts. The system's own file dialogs would swallow STOP,
so these are Qt's. A test finds one with `window.findChild(QFileDialog)`, or as the return value.
"""

from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QDialog, QFileDialog, QPushButton, QTreeView, QWidget

from ..disk import answering
from .basics import button, column, label, row

_Mode = QFileDialog.FileMode
_HEADER_AND_TITLE = 84  # pixels
_last_folder: deque[Path | None] = deque([None], maxlen=1)


def open_file(parent: QWidget, title: str, chosen: Callable[[Path], object], **options: Any) -> QFileDialog:
    """`options` are those of `open_files`."""
    options.setdefault("mode", _Mode.ExistingFile)
    return open_files(parent, title, lambda paths: chosen(paths[0]), **options)


open_folder = partial(open_file, mode=_Mode.Directory)


def save_file(
    parent: QWidget,
    title: str,
    chosen: Callable[[Path], object],
    *,
    kinds: str = "",
    start: Path | None = None,
) -> QFileDialog:
    """`start` is the suggested file, whose suffix is added to a name without one. Asks before replacing."""

    def confirm(path: Path) -> None:
        if path.exists():
            ask(parent, "Replace the file?", f"{path} exists already.", {"Replace": lambda: chosen(path)})
        else:
            chosen(path)

    dialog = open_file(parent, title, confirm, kinds=kinds, start=start, mode=_Mode.AnyFile)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite)
    dialog.setDefaultSuffix(start.suffix if start else "")
    return dialog


class Question(QDialog):
    """`buttons` are by their text, and include Cancel."""

    buttons: dict[str, QPushButton]


def ask(
    parent: QWidget,
    title: str,
    text: str,
    answers: Mapping[str, Callable[[], object]],
    *,
    content: QWidget | None = None,
    allowed: Callable[[], bool] = lambda: True,
    size: tuple[int, int] | None = None,
) -> Question:
    """Offer a button for each answer beside Cancel. `content`, such as a field, goes below the text.

    An answer does nothing, and leaves the dialog open, unless it is `allowed`.
    """
    dialog = Question(parent.window())
    dialog.setWindowTitle(title)
    dialog.setMinimumWidth(440)

    def answering(action: Callable[[], object]) -> Callable[[], object]:
        return lambda: allowed() and (dialog.accept(), action())

    dialog.buttons = {"Cancel": button("Cancel" if answers else "Close", dialog.reject)}
    for place, (name, action) in enumerate(answers.items()):
        dialog.buttons[name] = button(name, answering(action), "primary" if place == len(answers) - 1 else "")
    parts = [label(title, "title"), label(text, wrap=True), *([content] if content else [])]
    if not text:
        del parts[1]
    dialog.setLayout(column(*parts, row(None, *dialog.buttons.values()), margin=14, spacing=10))
    show(dialog, size)
    return dialog


def open_files(
    parent: QWidget,
    title: str,
    chosen: Callable[[list[Path]], object],
    *,
    kinds: str = "",
    start: Path | None = None,
    mode: _Mode = _Mode.ExistingFiles,
) -> QFileDialog:
    """`kinds` is like `Plans (*.toml);;All files (*)`."""
    # Left to itself, Qt would go back to the folder of the last dialog, whose drive may have died since.
    has_folder = start is not None and start.parent != Path()
    places = filter(None, [start if has_folder else None, _last_folder[0], Path()])
    place = next((each for each in places if answering([each])), Path.home()).absolute()
    dialog = QFileDialog(parent.window(), title, str(place if place.is_dir() else place.parent))
    dialog.setOption(QFileDialog.Option.DontUseNativeDialog)
    dialog.setFileMode(mode)
    if kinds:
        dialog.setNameFilter(kinds)
    if start is not None and not (place == start.absolute() and place.is_dir()):
        dialog.selectFile(start.name)
    dialog.directoryEntered.connect(lambda folder: _last_folder.append(Path(folder)))
    dialog.accepted.connect(lambda: chosen([Path(name) for name in dialog.selectedFiles()]))
    if files := dialog.findChild(QTreeView):
        for place, width in enumerate((290, 95, 110, 150)):
            files.setColumnWidth(place, width)
    show(dialog, (820, 460))
    return dialog


def show(dialog: QDialog, size: tuple[int, int] | None) -> None:
    """Show a dialog beside its window, centred in the room below the STOP button."""
    # Nothing blocks the window, so its button may be pressed again.
    window = dialog.parentWidget()
    for other in window.findChildren(QDialog) if window else ():
        if other.isVisible() and other.windowTitle() == dialog.windowTitle():
            other.close()
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowModality(Qt.WindowModality.NonModal)
    dialog.adjustSize()
    if size is not None:
        dialog.resize(*size)
    if window is not None:
        room = window.geometry().adjusted(0, _HEADER_AND_TITLE, 0, 0)
        dialog.resize(dialog.size().boundedTo(room.size()))
        frame = dialog.rect()
        frame.moveCenter(room.center())
        frame.moveTop(max(frame.top(), room.top()))
        dialog.setGeometry(frame)
    dialog.show()
