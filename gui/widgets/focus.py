"""The keyboard's way through the window."""

from collections.abc import Iterator
from itertools import pairwise, takewhile

from PyQt6.QtCore import QEvent, Qt
from PyQt6.QtGui import QKeyEvent
from PyQt6.QtWidgets import QDialog, QLayout, QPushButton, QScrollArea, QWidget

_QUESTIONS = ("alarms", "prompt")
_PANES = ("header", *_QUESTIONS)
_ARROWS = {Qt.Key.Key_Left: -1, Qt.Key.Key_Up: -1, Qt.Key.Key_Right: 1, Qt.Key.Key_Down: 1}


class GroupedButton(QPushButton):
    """A row of these, or a column of links, is one stop for Tab. The arrow keys move within it.

    A main button, STOP, and the answers to a question are each a stop of their own.
    """

    def event(self, e: QEvent | None) -> bool:
        if isinstance(e, QKeyEvent) and e.type() == QEvent.Type.KeyPress:
            key = e.key()
            if key in _ARROWS and len(group := self._group()) > 1:
                _focus(group[(group.index(self) + _ARROWS[Qt.Key(key)]) % len(group)])
                return True
            if key in (Qt.Key.Key_Tab, Qt.Key.Key_Backtab):
                is_back = key == Qt.Key.Key_Backtab or Qt.KeyboardModifier.ShiftModifier in e.modifiers()
                self._group()[0 if is_back else -1].setFocus()  # Qt goes on from there.
        return super().event(e)

    def _group(self) -> list[QWidget]:
        others = list(_stops_after(self))
        after = list(takewhile(self._joins, others))
        before = list(takewhile(self._joins, reversed(others[len(after) :])))
        return [*reversed(before), self, *after]

    def _joins(self, other: QWidget) -> bool:
        roles, pane = {self.property("role"), other.property("role")}, _pane_of(self)
        if not isinstance(other, GroupedButton) or _pane_of(other) is not pane:
            return False
        if roles & {"primary", "danger"} or "stop" in (self.objectName(), other.objectName()):
            return False
        if isinstance(self.window(), QDialog) or (pane is not None and pane.objectName() in _QUESTIONS):
            return False
        mine, theirs = (each.mapToGlobal(each.rect().center()).y() for each in (self, other))
        return roles == {"link"} or abs(mine - theirs) < self.height() / 2


def tab_along(layout: QLayout) -> None:
    """Let Tab follow a row into which buttons were inserted. Qt has it follow the order of their arrival."""
    widgets = (item.widget() for place in range(layout.count()) if (item := layout.itemAt(place)))
    for one, other in pairwise(each for each in widgets if each is not None and _takes_tab(each)):
        QWidget.setTabOrder(one, other)


def focus_next_pane(window: QWidget) -> None:
    """Skip the rest of the card or bar that has the focus."""
    start = window.focusWidget() or window
    for each in _stops_after(start):
        if _pane_of(each) is not _pane_of(start):
            _focus(each)
            return


def _focus(widget: QWidget) -> None:
    widget.setFocus(Qt.FocusReason.TabFocusReason)
    parent = widget
    while (parent := parent.parentWidget()) is not None:
        if isinstance(parent, QScrollArea):
            parent.ensureWidgetVisible(widget)


def _stops_after(start: QWidget) -> Iterator[QWidget]:
    widget = start.nextInFocusChain()
    while widget is not None and widget is not start:
        is_usable = widget.isVisible() and widget.isEnabled() and widget.window() is start.window()
        if is_usable and _takes_tab(widget):
            yield widget
        widget = widget.nextInFocusChain()


def _takes_tab(widget: QWidget) -> bool:
    return bool(widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value)


def _pane_of(widget: QWidget | None) -> QWidget | None:
    if widget is None or widget.property("role") == "card" or widget.objectName() in _PANES:
        return widget
    return _pane_of(widget.parentWidget())
