"""Values that come from earlier pictures, and that the user has not yet looked at for these."""

from collections.abc import Callable, Mapping

from PyQt6.QtWidgets import QWidget

from ...core.messages import Message
from ..signals import pyqtSignal
from . import dialogs
from .basics import button, label, row, styled
from .fields import Field


class CarriedOver(QWidget):
    """Marks fields until each is edited, Enter is pressed in it, or all are confirmed with the button."""

    changed = pyqtSignal()

    def __init__(self, fields: Mapping[str, Field]) -> None:
        """`fields` are by their captions."""
        super().__init__()
        self._fields = fields
        self._texts: dict[str, str] = {}
        self.confirm_button = button("Confirm", lambda: self.mark([]), tip="They hold for these pictures too")
        self.setLayout(
            row((label("Dashed values are carried over.", "warning", wrap=True), 1), self.confirm_button)
        )
        for caption, field in fields.items():
            field.changed.connect(self.refresh)
            field.edit.returnPressed.connect(lambda caption=caption: self._confirm(caption))
        self.hide()

    @property
    def words(self) -> str:
        """Those that are in use, like "Needle 1.65 mm, Drop water"."""
        shown = (name for name in self._texts if not self._fields[name].isHidden())
        return ", ".join(f"{name} {self._texts[name]}" for name in shown)

    @property
    def doubt(self) -> str:
        """The warning for a result that rests on them, or nothing."""
        text = f"carried over from earlier pictures, and not yet confirmed: {self.words}"
        return Message("carried-over", text) if self.words else ""

    def once_confirmed(self, then: Callable[[], object]) -> None:
        """Call `then`, after asking about any values. It is for what is stored without their warning."""
        if not (words := self.words):
            then()
            return

        def confirm() -> None:
            if self.words == words:
                self.mark([])
            self.once_confirmed(then)

        text = f"These are carried over from earlier pictures: {words}."
        dialogs.ask(self, "Do these values still hold?", text, {"They hold": confirm})

    def mark(self, fields: list[Field]) -> None:
        """Mark those of the `fields` that are filled, and no others."""
        self._texts = {name: each.text() for name, each in self._fields.items() if each in fields}
        self.refresh()

    def refresh(self) -> None:
        self._texts = {
            name: text for name, text in self._texts.items() if text == self._fields[name].text() != ""
        }
        for name, field in self._fields.items():
            styled(field.edit, carried=name in self._texts)
        self.setVisible(bool(self.words))
        self.changed.emit()

    def _confirm(self, caption: str) -> None:
        self._texts.pop(caption, None)
        self.refresh()
