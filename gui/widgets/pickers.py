"""A list to pick from, a menu button, and a part of a form that folds away."""

from collections.abc import Callable, Mapping
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QWheelEvent
from PyQt6.QtWidgets import QComboBox, QLayout, QMenu, QPushButton, QWidget

from ..preferences import Preferences
from ..signals import pyqtSignal
from .basics import button, column, panel, row


class Picker(QComboBox):
    """Values by the words that stand for them. `changed` fires on the user's choice, and on `pick`."""

    changed = pyqtSignal()

    def __init__(self, options: Mapping[str, Any] | None = None, value: Any = None) -> None:
        super().__init__()
        self._values: list[Any] = []
        self.setSizeAdjustPolicy(self.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.setMaxVisibleItems(16)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.offer(options or {}, value)
        self.activated.connect(self.changed)

    def offer(self, options: Mapping[str, Any], value: Any = None) -> None:
        """Replace the list, and show `value` if it is there."""
        self.clear()
        self._values = list(options.values())
        self.addItems(options)
        self.set_value(value)
        if view := self.view():
            view.setMinimumWidth(max(map(self.fontMetrics().horizontalAdvance, options), default=0) + 40)

    def value(self) -> Any:
        return self._values[self.currentIndex()] if self._values else None

    def set_value(self, value: Any) -> None:
        if value in self._values:
            self.setCurrentIndex(self._values.index(value))

    def pick(self, value: Any) -> None:
        self.setCurrentIndex(self._values.index(value))
        self.changed.emit()

    def remember(self, preferences: Preferences, key: str) -> None:
        """Start with what was chosen here last time, and keep the choice from now on. It must be text."""
        self.set_value(preferences.get(key, ""))
        self.changed.connect(lambda: preferences.set(key, self.value()))

    def wheelEvent(self, e: QWheelEvent | None) -> None:
        """Scrolling past it must not change a setting."""
        if e is not None:
            e.ignore()


def menu_button(text: str, entries: Callable[[], Mapping[str, Callable[[], object]]]) -> QPushButton:
    """Return a button whose menu is filled from `entries` each time it opens."""
    made = button(text, role="menu")
    menu = QMenu(made)

    def fill() -> None:
        menu.clear()
        for name, act in entries().items():
            menu.addAction(name.replace("&", "&&"), lambda act=act: act())

    menu.aboutToShow.connect(fill)
    made.setMenu(menu)
    return made


class Fold(QWidget):
    """A link that shows or hides what is seldom needed."""

    def __init__(self, title: str, content: QLayout) -> None:
        super().__init__()
        self._title = title
        self.content = panel(content)
        self.link = button("", lambda: self.set_open(self.content.isHidden()), "link")
        self.setLayout(column(row(self.link, None), self.content, spacing=4))
        self.set_open(False)

    def set_open(self, is_open: bool) -> None:
        self.content.setVisible(is_open)
        self.link.setText(f"{'−' if is_open else '+'} {self._title}")


def unfold(field: QWidget) -> None:
    """Open every `Fold` around a field, so that its error is seen."""
    parent = field.parentWidget()
    while parent is not None:
        if isinstance(parent, Fold):
            parent.set_open(True)
        parent = parent.parentWidget()
