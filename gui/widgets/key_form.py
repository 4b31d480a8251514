"""A form that is built from the keys of a settings file, such as a plan or a rig."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

from PyQt6.QtWidgets import QWidget

from ...core.messages import as_message
from ...core.settings import plain_key
from ...core.settings_keys import Key, in_words
from ..signals import pyqtSignal
from .basics import Form, Remark, column, plain_tip, sentence, styled
from .fields import Field, FileField
from .pickers import Fold, Picker, unfold


def plainly(mistake: str) -> str:
    """A key that a file lacks is an empty field in a form."""
    return "this is needed" if as_message(mistake).code == "missing" else mistake


class ChoiceField(QWidget):
    """A key with a few values, and room for its error. `titles` are words for some of the values."""

    def __init__(self, key: Key, titles: Mapping[Any, str]) -> None:
        super().__init__()
        choices = {in_words(choice): choice for choice in key.choices if choice is not None}
        self._default = choices.get(key.default)
        self._options = {titles.get(choice, words): choice for words, choice in choices.items()}
        if self._default is None:
            self._options = {"choose…" if key.required else "not set": None} | self._options
        self.picker, self.error = Picker(self._options, self._default), Remark()
        self.changed = self.picker.changed
        self.setLayout(column(self.picker, self.error, spacing=2))

    def set_value(self, value: Any) -> None:
        """Show a file's value in any spelling. A wrong one is listed too, to be seen with its error."""
        spellings = {plain_key(str(choice)): choice for choice in self._options.values()}
        if value is None:
            value = self._default
        elif value not in self._options.values():
            value = spellings.get(plain_key(str(value)), value)
        wrong = {} if value in self._options.values() else {str(value): value}
        self.picker.offer(self._options | wrong, value)

    def set_error(self, message: str) -> None:
        self.error.say(message)
        styled(self.picker, invalid=bool(message))


class KeyForm(QWidget):
    """`fields` are by the keys' names, and an empty one shows its default. `first` are rows to put on top.

    A subclass gives the words: `captions` and `examples` by key, and `titles` by value of a choice.
    """

    edited = pyqtSignal()
    captions: ClassVar[Mapping[str, str]] = {}
    examples: ClassVar[Mapping[str, str]] = {}
    titles: ClassVar[Mapping[Any, str]] = {}
    caption_widths: ClassVar[tuple[int, int]] = 0, 0
    """In pixels, outside and inside the folds, to line the fields up."""

    def __init__(self, keys: Sequence[Key], first: Sequence[tuple[str, QWidget]] = ()) -> None:
        super().__init__()
        self.keys = {key.name: key for key in keys}
        self.fields: dict[str, Any] = {key.name: self._field(key) for key in keys}
        self.error = Remark()
        outside, inside = self.caption_widths
        self._layouts = {"": Form(*first, caption_width=outside)}
        for name, key in self.keys.items():
            form = self._layouts.setdefault(self._fold_of(key), Form(caption_width=inside))
            form.add(self.caption(name), self.fields[name]).setToolTip(plain_tip(name))
        self.folds = {title: Fold(title, layout) for title, layout in self._layouts.items() if title}
        self.setLayout(column(self.error, self._layouts[""], *self.folds.values(), spacing=6))

    @classmethod
    def caption(cls, name: str) -> str:
        return cls.captions.get(name, re.sub(r"[._]", " ", name.split(".", 1)[-1]).capitalize())

    def value(self, name: str) -> Any:
        """Return what the file gets for a key, or None if its field is empty."""
        key, field = self.keys[name], self.fields[name]
        if key.choices:
            return field.picker.value()
        return key.value(field.text()) if field.text() else None

    def set_values(self, values: Mapping[str, Any]) -> None:
        """Show a file's values, and empty the other fields, without firing `edited`."""
        for name, key in self.keys.items():
            if key.choices:
                self.fields[name].set_value(values.get(name))
            else:
                self.fields[name].set_text(key.text(values.get(name)))
        self._show_relevant()

    def show_mistakes(self, mistakes: Mapping[str, str]) -> None:
        """Show each problem beside the field of its key, or above the form if that has none."""
        placed, homeless = {}, []
        for where, problem in mistakes.items():
            if name := self._home_of(where):
                placed.setdefault(name, plainly(problem))
            else:
                homeless.append(sentence(": ".join(filter(None, [where, problem]))))
        for name, field in self.fields.items():
            field.set_error(placed.get(name, ""))
            if name in placed:
                unfold(field)
        self.error.say("\n".join(homeless))

    def _fold_of(self, key: Key) -> str:
        """Return the title under which a key folds away, or nothing for one that is always in sight."""
        return ""

    def _matters(self, name: str) -> bool:
        """Return whether a key applies, given the other values. Otherwise it is hidden."""
        return True

    def _edit(self, name: str) -> None:
        self._show_relevant()
        self.edited.emit()

    def _home_of(self, where: str) -> str | None:
        where = re.sub(r"\[\d+\]", "", where)
        related = [
            name
            for name in filter(self._matters, self.keys)
            if f"{name}.".startswith(f"{where}.") or where.startswith(f"{name}.")
        ]
        return next(iter(related), None)

    def _show_relevant(self) -> None:
        for name, key in self.keys.items():
            self._layouts[self._fold_of(key)].setRowVisible(self.fields[name], self._matters(name))
        needed = {self._fold_of(key) for name, key in self.keys.items() if self._matters(name)}
        for title, fold in self.folds.items():
            fold.setVisible(title in needed)

    def _field(self, key: Key) -> Field | ChoiceField:
        caption, tip = self.caption(key.name), key.description.replace("`", "")
        if key.choices:
            field = ChoiceField(key, self.titles)
        else:
            mode = "folder" if "folder" in key.name else "open"
            field = FileField(caption, mode=mode) if key.is_path else Field()
            field.parse = Path if key.is_path else str  # The model judges the value.
            example = "none" if key.is_path and not key.required else ""
            if key.dimension is not None:
                example = f"like {key.dimension.example}"
                tip += "\nUnits: " + ", ".join(filter(None, key.dimension.symbols))
            field.edit.setPlaceholderText(key.default or self.examples.get(key.name, example))
        field.setToolTip(plain_tip(tip.strip()))
        field.setAccessibleName(caption or key.name)
        field.changed.connect(partial(self._edit, key.name))
        return field
