"""Labels, buttons, cards and layouts, in few words."""

import html
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from PyQt6.QtCore import QObject, QSize, Qt, QTimer, QUrl
from PyQt6.QtGui import QDesktopServices, QPainter, QPaintEvent
from PyQt6.QtWidgets import (
    QApplication,
    QBoxLayout,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QPushButton,
    QScrollArea,
    QStackedWidget,
    QVBoxLayout,
    QWidget,
)

from ...core.messages import as_message
from ..disk import answering
from .focus import GroupedButton

_SCROLL_BAR = 10  # pixels, as in theme.css
W = TypeVar("W", bound=QWidget)
Box = TypeVar("Box", bound=QBoxLayout)
Part = QWidget | QLayout | None | tuple[QWidget | QLayout, int]
"""None is a stretch, and a pair gives a part its share of the spare room."""


def styled(widget: W, **properties: object) -> W:
    """Set the properties that the theme looks at, like `role="error"`, at any time."""
    if any(widget.property(name) != value for name, value in properties.items()):
        for name, value in properties.items():
            widget.setProperty(name, value)
        if (style := widget.style()) is not None:
            style.unpolish(widget)
            style.polish(widget)
    return widget


def plain_tip(text: str) -> str:
    """Return a tool tip that shows `text` as it is, whatever markup it holds."""
    return "<p>" + html.escape(text).replace("\n", "<br>") + "</p>" if text else ""


def sentence(message: str) -> str:
    """Return a message with a capital, unless it begins with the name of a file, key or instrument."""
    first = message.split(" ", 1)[0]
    return message[:1].upper() + message[1:] if first.isalpha() and first.isascii() else message


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' if count != 1 else ''}"


def label(text: str = "", role: str = "", *, wrap: bool = False, selectable: bool = False) -> QLabel:
    """Return a label of plain text, never markup. `role`: title, heading, muted, error, warning, good."""
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setWordWrap(wrap)
    if selectable:
        made.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
    made.setProperty("role", role)
    return made


class Remark(QLabel):
    """Plain text, by default an error, that takes room only while there is something to `say`."""

    def __init__(self, role: str = "error") -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setProperty("role", role)
        self._file = ""
        self.linkActivated.connect(self._open_file)
        self.hide()

    def say(self, message: str) -> None:
        """A message about the content of a file ends with a link that opens it."""
        self._file, text = as_message(message).file, sentence(message)
        if self._file:
            text = html.escape(text, quote=False).replace("\n", "<br>") + '. <a href="file">Open the file</a>'
        self.setTextFormat(Qt.TextFormat.RichText if self._file else Qt.TextFormat.PlainText)
        links = Qt.TextInteractionFlag
        self.setTextInteractionFlags(links.TextBrowserInteraction if self._file else links.NoTextInteraction)
        self.setText(text)
        self.setVisible(bool(message))

    def _open_file(self) -> None:
        for path in answering([Path(self._file).absolute()]):
            QDesktopServices.openUrl(QUrl.fromLocalFile(str(path)))


def paragraph(role: str = "") -> QLabel:
    """Return a label that wraps in the room that it is given, and that no long path can widen."""
    made = label(role=role, wrap=True)
    made.setMinimumWidth(20)
    return made


class ElidedLabel(QLabel):
    """One line of plain text that never widens its window. The tool tip has all of it."""

    elided = Qt.TextElideMode.ElideRight

    def __init__(self, text: str = "", role: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setText(text)

    def setText(self, a0: str | None) -> None:
        if a0 != self.text():
            super().setText(a0)
            self.setToolTip(plain_tip(a0 or ""))

    def minimumSizeHint(self) -> QSize:
        return QSize(20, self.fontMetrics().height())

    def sizeHint(self) -> QSize:
        return QSize(super().sizeHint().width() + 2, self.fontMetrics().height())

    def paintEvent(self, a0: QPaintEvent | None) -> None:
        area, line = self.contentsRect(), " ".join(self.text().splitlines())
        with QPainter(self) as painter:
            shown = self.fontMetrics().elidedText(line, self.elided, area.width())
            painter.drawText(area, self.alignment(), shown)


def button(
    text: str, clicked: Callable[[], object] | None = None, role: str = "", *, tip: str = ""
) -> QPushButton:
    """Return a button that calls `clicked` without arguments. `role`: primary, danger, link."""
    made = GroupedButton(text.replace("&", "&&"))
    made.setProperty("role", role)
    made.setToolTip(plain_tip(tip))
    made.setAutoDefault(False)
    made.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    made.pressed.connect(_finish_typing)
    if clicked is not None:
        made.clicked.connect(lambda: clicked())
    return made


def _finish_typing() -> None:
    """A click takes no focus, lest the space bar repeat it. What was typed must count all the same."""
    if isinstance(typing := QApplication.focusWidget(), QLineEdit):
        typing.clearFocus()


def row(*parts: Part, spacing: int = 8, margin: int = 0) -> QHBoxLayout:
    """Lay out side by side: `row(name, (field, 1), None, ok)`."""
    return _fill(QHBoxLayout(), parts, spacing, margin)


def column(*parts: Part, spacing: int = 8, margin: int = 0) -> QVBoxLayout:
    return _fill(QVBoxLayout(), parts, spacing, margin)


def _fill(box: Box, parts: tuple[Part, ...], spacing: int, margin: int) -> Box:
    box.setSpacing(spacing)
    box.setContentsMargins(margin, margin, margin, margin)
    for part in parts:
        item, stretch = part if isinstance(part, tuple) else (part, 0)
        if item is None:
            box.addStretch(1)
        elif isinstance(item, QLayout):
            box.addLayout(item, stretch)
        else:
            box.addWidget(item, stretch)
    return box


class Form(QFormLayout):
    """Fields with their captions on the left. Forms of one `caption_width` line up."""

    def __init__(self, *rows: tuple[str, QWidget], caption_width: int = 0) -> None:
        super().__init__()
        self._caption_width = caption_width
        self.setContentsMargins(0, 0, 0, 0)
        self.setHorizontalSpacing(10)
        self.setVerticalSpacing(6)
        self.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        for name, field in rows:
            self.add(name, field)

    def add(self, name: str, field: QWidget) -> QLabel:
        """Add a row, and return its caption."""
        caption = label(name, "muted")
        caption.setFixedHeight(28)
        caption.setMinimumWidth(self._caption_width)
        field.setAccessibleName(name or field.accessibleName())
        self.addRow(caption, field)
        return caption


def panel(layout: QLayout, name: str = "") -> QWidget:
    """Wrap a layout in a widget, which the style sheet may know by a `name`."""
    made = QWidget()
    made.setObjectName(name)
    made.setLayout(layout)
    return made


class _Stack(QStackedWidget):
    def minimumSizeHint(self) -> QSize:
        """Qt would keep room for the largest page, also while that is not shown."""
        front = self.currentWidget()
        return QSize() if front is None else front.minimumSizeHint().expandedTo(front.minimumSize())


def stack(*pages: QWidget) -> QStackedWidget:
    made = _Stack()
    made.currentChanged.connect(made.updateGeometry)
    for page in pages:
        made.addWidget(page)
    return made


def every(milliseconds: int, owner: QObject, act: Callable[[], object]) -> QTimer:
    """Start a timer that lives as long as its `owner`."""
    timer = QTimer(owner)
    timer.timeout.connect(act)
    timer.start(milliseconds)
    return timer


class _Upright(QScrollArea):
    """Is never narrower than its content, whose right edge could then not be reached."""

    def minimumSizeHint(self) -> QSize:
        least, content = super().minimumSizeHint(), self.widget()
        if content is None or self.horizontalScrollBarPolicy() != Qt.ScrollBarPolicy.ScrollBarAlwaysOff:
            return least
        return QSize(content.minimumSizeHint().width() + _SCROLL_BAR, least.height())


def scrolling(layout: QLayout) -> QScrollArea:
    """Wrap a layout so that it scrolls up and down when the window is too low for it."""
    area = _Upright()
    area.setWidget(panel(layout, "content"))
    area.setWidgetResizable(True)
    area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return area


class Card(QFrame):
    """A panel with an optional heading, and `parts` in a column. `body` takes more."""

    def __init__(
        self, title: str = "", *parts: Part, margin: int = 12, spacing: int = 8, width: int = 0
    ) -> None:
        super().__init__()
        if width:
            self.setFixedWidth(width)
        self.setProperty("role", "card")
        heading = [label(title, "heading")] if title else []
        self.body = column(*heading, *parts, margin=margin, spacing=spacing)
        self.setLayout(self.body)
