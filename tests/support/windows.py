"""Looking into a window of the desktop application."""

from PyQt6.QtWidgets import QLabel

from pendrop.gui.widgets.dialogs import Question


def question(widget):
    return next(each for each in widget.window().findChildren(Question) if each.isVisible())


def words_of(widget):
    return " ".join(each.text() for each in widget.findChildren(QLabel))
