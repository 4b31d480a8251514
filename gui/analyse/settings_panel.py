"""What the settings of an archive and of a stored run have in common."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from PyQt6.QtWidgets import QApplication, QLayout, QWidget

from ...core.messages import as_message
from ..captions import caption_of
from ..fluid_chooser import add_fluid_chooser
from ..method_fields import method_row
from ..signals import pyqtSignal
from ..widgets import Card, Field, Form, Picker, Remark, column, scrolling, unfold
from ..widgets.column_chooser import ColumnChooser

MODEL_FLAGS = ("model", "gas-fraction", "fluids-file", "density-table")
PICTURE_FLAGS = ("aspect", "gravity", "camera-gamma")
STATE_CAPTIONS = {"temperature": "Temperature", "pressure": "Pressure"}
_TABLE_FLAGS = ("conditions", "second-conditions", "density-table")


class SettingsPanel(Card):
    """`fields` are by the command line's flag for the same thing. `wanted` asks to be brought into view."""

    edited = pyqtSignal()
    wanted = pyqtSignal()
    caption_width = 104  # pixels

    def __init__(self, quantities: Mapping[str, str]) -> None:
        """`quantities` has a caption for each column that can be chosen in the panel's tables."""
        super().__init__(margin=4, spacing=4, width=328)
        self.fields: dict[str, Any] = {}
        self._by_caption: dict[str, Any] = {}
        self.error = Remark()
        self.chooser = ColumnChooser(self.tables, lambda: quantities, self.error.say)
        self.chooser.changed.connect(self.edited)

    def form(self, *rows: str | tuple[str, str, Field | Picker]) -> Form:
        """Return a form of new fields: a flag, a caption and a field, or only the flag of a `method_row`."""
        made = Form(caption_width=self.caption_width)
        for row in rows:
            flag, caption, field = (row, *method_row(row)) if isinstance(row, str) else row
            self.fields[flag] = self._by_caption[f"“{caption}”"] = field
            field.changed.connect(self.edited)
            made.add(caption, field)
        return made

    def text_fields(self) -> dict[str, Field]:
        """Return the fields that are typed in, by their captions."""
        return {name.strip("“”"): each for name, each in self._by_caption.items() if isinstance(each, Field)}

    def lay_out(self, *parts: QWidget | QLayout, footer: QLayout) -> None:
        for flag in ("drop", "ambient"):
            add_fluid_chooser(self.fields[flag], partial(self.value, "fluids-file"))
            self.fields["fluids-file"].changed.connect(self.fields[flag].validate)
        self.area = scrolling(column(*parts, None, margin=8, spacing=6))
        self.body.addWidget(self.area, 1)
        self.body.addLayout(column(self.error, footer, margin=8))

    def is_valid(self) -> bool:
        """Show the error of every field that is in use."""
        self.error.hide()
        wrong = [field for field in self._in_use() if not field.validate()]
        for field in wrong:
            unfold(field)
        if wrong:
            self.wanted.emit()
            self.area.ensureWidgetVisible(wrong[0])
            if not wrong[0].text() and QApplication.focusWidget() not in self.findChildren(QWidget):
                wrong[0].setFocus()
        return not wrong

    def value(self, flag: str) -> Any:
        field = self.fields[flag]
        return None if field.isHidden() else field.value()

    def tables(self, flags: Sequence[str] = _TABLE_FLAGS) -> tuple[Path, ...]:
        return tuple(filter(None, (self.value(flag) for flag in flags if flag in self.fields)))

    def refuse(self, message: str) -> None:
        """Show the engine's refusal beside the field with the refused value, or the first that it names."""
        self.wanted.emit()
        refusal = as_message(message)
        in_use = self._in_use()
        holding = [field for field in in_use if refusal.given and refusal.given in field.text()]
        named = [self._by_caption.get(caption_of(name)) for name in refusal.settings]
        if field := next((field for field in (*holding, *named) if field in in_use), None):
            field.set_error(message)
            unfold(field)
            self.area.ensureWidgetVisible(field)
        else:
            self.error.say(message)

    def _in_use(self) -> list[Field]:
        return [field for field in self.fields.values() if isinstance(field, Field) and not field.isHidden()]
