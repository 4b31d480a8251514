"""Fields that check what is typed, and show what is wrong with it right there."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

from PyQt6.QtCore import QStringListModel, Qt
from PyQt6.QtGui import QKeySequence, QResizeEvent, QShortcut
from PyQt6.QtWidgets import QCompleter, QLineEdit, QPushButton, QSizePolicy, QWidget

from ...core import InputError, PendropError, Uncertain
from ...core.units import Dimension, parse_quantity
from ..disk import NO_ANSWER, reached
from ..preferences import Preferences
from ..signals import pyqtSignal
from . import dialogs
from .basics import Remark, button, column, plain_tip, row, styled


class Field(QWidget):
    """A line of text, which `parse` turns into a value. That or `check` may refuse it with an `InputError`.
    `changed` fires when the user has finished an edit, valid or not, and on `enter`.
    `edit` is the line itself, and `error` the label under it.
    What `doubt` raises about the text is shown as an error too, but does not keep the field from being used.
    """

    changed = pyqtSignal()

    def __init__(
        self,
        parse: Callable[[str], Any] = str,
        text: str = "",
        *,
        placeholder: str = "",
        required: bool = False,
        check: Callable[[Any], object] = lambda _: None,
    ) -> None:
        super().__init__()
        self.parse, self.required, self.check = parse, required, check
        self.doubt: Callable[[str], object] = lambda _: None
        self.edit = QLineEdit(text)
        self.edit.setPlaceholderText(placeholder)
        if "±" in placeholder:
            self.edit.setToolTip("A standard uncertainty may follow the value, after ± or +-.")
        self.error = Remark()
        self.line = row((self.edit, 1), spacing=6)
        self.setLayout(column(self.line, self.error, spacing=2))
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.setFocusProxy(self.edit)  # pyright: ignore[reportArgumentType]
        self._settled = text
        self.edit.editingFinished.connect(self._finish)
        self.edit.textEdited.connect(self._forgive)

    def text(self) -> str:
        return self.edit.text().strip()

    def set_text(self, text: str) -> None:
        """Fill the field without firing `changed`."""
        self.edit.setText(text)
        self.edit.setCursorPosition(0)
        self._settled = text
        self.set_error("")

    def enter(self, text: str) -> None:
        """Fill the field as the user would: it is checked, and `changed` fires."""
        self.set_text(text)
        self.validate()
        self.changed.emit()

    def value(self) -> Any:
        """Return what `parse` makes of the text, or None if that is empty or wrong."""
        try:
            return self._checked()
        except PendropError:
            return None

    def validate(self) -> bool:
        """Show or clear the error, and return whether the field can be used."""
        try:
            if self._checked() is None and self.required:
                raise InputError("this is needed")
        except PendropError as error:
            self.set_error(str(error))
            return False
        self.set_error("")
        return True

    def set_error(self, message: str) -> None:
        """Show an error that was found elsewhere. An empty one clears it."""
        try:
            if self.text() and not message:
                self.doubt(self.text())
        except PendropError as error:
            message = str(error)
        self._show_error(message)

    def add_chooser(self, choose: Callable[[], object], tip: str) -> QPushButton:
        """Add a button that belongs to the field: a key opens it, and Tab does not stop at it."""
        keys = QKeySequence("Alt+Down")
        made = button("…", choose, tip=f"{tip} ({keys.toString(QKeySequence.SequenceFormat.NativeText)})")
        made.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.line.addWidget(made)
        # Not by a click, which would take the focus from the field.
        QShortcut(keys, self.edit, choose, context=Qt.ShortcutContext.WidgetShortcut)
        return made

    def _show_error(self, message: str) -> None:
        self.error.say(message)
        styled(self.edit, invalid=bool(message))
        self._make_room()

    def resizeEvent(self, a0: QResizeEvent | None) -> None:
        self._make_room()

    def _make_room(self) -> None:
        # Nested layouts do not pass on that a narrower label needs more lines.
        self.error.setMinimumHeight(0)
        if self.error.text() and self.isVisible():
            self.error.setMinimumHeight(self.error.heightForWidth(self.width()))

    def suggest(self, texts: list[str]) -> None:
        """Offer these while the user types."""
        completer = QCompleter(self)
        completer.setModel(QStringListModel(texts, completer))
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setFilterMode(Qt.MatchFlag.MatchContains)
        self.edit.setCompleter(completer)

    def remember(self, preferences: Preferences, key: str) -> None:
        """Start with what was typed here last time, and keep what is typed from now on."""
        self.set_text(preferences.get(key, self.text()))
        self.changed.connect(lambda: preferences.set(key, self.text()))

    def _checked(self) -> Any:
        if not self.text():
            return None
        self.check(value := self.parse(self.text()))
        return value

    def _finish(self) -> None:
        if self.edit.text() != self._settled:
            self._settled = self.edit.text()
            self.validate()
            self.changed.emit()

    def _forgive(self) -> None:
        if self.error.text():
            self._show_error("")
            self._settled = None


class QuantityField(Field):
    """A quantity in any unit of its `dimension`. `value()` is an SI `Uncertain`, and `si()` a float.

    A bare number is refused, as everywhere. `options` are those of `Field`.
    """

    def __init__(
        self, dimension: Dimension, text: str = "", *, positive: bool = False, **options: Any
    ) -> None:
        def parse(typed: str) -> Uncertain:
            quantity = parse_quantity(typed, self.dimension)
            if positive and quantity.value <= 0:
                raise InputError(f"the {self.dimension.name} must be above zero")
            return quantity

        options.setdefault("placeholder", f"like {dimension.example}")
        super().__init__(parse, text, **options)
        self.dimension = dimension
        symbols = ", ".join(filter(None, dimension.symbols))
        self.edit.setToolTip(f"{self.edit.toolTip()}\nUnits: {symbols}".strip())

    def si(self) -> float | None:
        quantity = self.value()
        return None if quantity is None else quantity.value

    def set_value(self, value: float | Uncertain | None) -> None:
        """Show an SI value in the usual unit, without firing `changed`."""
        symbol = self.dimension.symbols[0]
        unit = self.dimension.unit(symbol)
        spread = value.uncertainty / unit.factor if isinstance(value, Uncertain) else 0
        doubt = f" ± {spread:.3g}" if spread else ""
        self.set_text("" if value is None else f"{unit.from_si(float(value)):.8g}{doubt} {symbol}".strip())


class FileField(Field):
    """A path with a button to browse for it. `value()` is a `Path`.

    `mode` is open (a file that exists) or folder (which need not exist yet). `options` are those of `Field`.
    """

    def __init__(
        self, title: str, *, mode: Literal["open", "folder"] = "open", kinds: str = "", **options: Any
    ) -> None:
        super().__init__(self._to_path, **options)
        self._title, self._mode, self._kinds = title, mode, kinds
        self.browse = self.add_chooser(self._browse, title)
        self.edit.textChanged.connect(lambda text: self.edit.setToolTip(plain_tip(text)))

    def set_text(self, text: str) -> None:
        """Show the end of a long path, which has the file's name."""
        super().set_text(text)
        self.edit.setCursorPosition(len(text))

    def value(self) -> Any:
        """A file on a drive that is slow to answer still counts, so that no result is made without it."""
        try:
            return self._checked()
        except PendropError as error:
            return Path(self.text().strip('"')).expanduser() if error.code == NO_ANSWER else None

    def _to_path(self, text: str) -> Path:
        try:
            path = reached(Path(text.strip('"')).expanduser())
            is_file = path.is_file()
        except InputError:
            raise
        except (OSError, RuntimeError, ValueError):
            raise InputError("this cannot be the name of a file") from None
        if self._mode == "open" and not is_file:
            raise InputError("there is no such file")
        if self._mode == "folder" and is_file:
            raise InputError("this is a file: give a folder")
        return path

    def _browse(self) -> None:
        choose = dialogs.open_folder if self._mode == "folder" else dialogs.open_file
        choose(self, self._title, lambda path: self.enter(str(path)), kinds=self._kinds, start=self.value())


def all_valid(*fields: Field) -> bool:
    """Validate every field, so that all errors show at once."""
    return all([field.validate() for field in fields])  # noqa: C419
