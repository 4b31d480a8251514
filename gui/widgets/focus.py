"""The keyboard's way through the window."""

from collections.abc import Iterator
from itertools import pairwise

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLayout, QScrollArea, QWidget

_PANES = ("header", "alarms", "prompt")


def tab_along(layout: QLayout) -> None:
    """Let Tab follow a row into which buttons were inserted. Qt has it follow the order of their arrival."""
    widgets = (item.widget() for place in range(layout.count()) if (item := layout.itemAt(place)))
    for one, other in pairwise(each for each in widgets if each is not None and _takes_tab(each)):
        QWidget.setTabOrder(one, other)


def focus_next_pane(window: QWidget) -> None:
    """Skip the rest of the card or bar that has the focus."""
    start = window.focusWidget() or window
    for each in _after(start):
        is_stop = each.isVisible() and each.isEnabled() and _takes_tab(each) and each.window() is window
        if is_stop and _pane_of(each) is not _pane_of(start):
            each.setFocus(Qt.FocusReason.TabFocusReason)
            _reveal(each)
            return


def _reveal(widget: QWidget) -> None:
    parent = widget
    while (parent := parent.parentWidget()) is not None:
        if isinstance(parent, QScrollArea):
            parent.ensureWidgetVisible(widget)


def _after(start: QWidget) -> Iterator[QWidget]:
    widget = start.nextInFocusChain()
    while widget is not None and widget is not start:
        yield widget
        widget = widget.nextInFocusChain()


def _takes_tab(widget: QWidget) -> bool:
    return bool(widget.focusPolicy().value & Qt.FocusPolicy.TabFocus.value)


def _pane_of(widget: QWidget | None) -> QWidget | None:
    if widget is None or widget.property("role") == "card" or widget.objectName() in _PANES:
        return widget
    return _pane_of(widget.parentWidget())
