"""Lets the user say which sheet of a file holds the table, and which column holds what."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from PyQt6.QtWidgets import QComboBox, QWidget

from ...core.table_choices import TableChoices
from ...core.table_layout import header_rows
from ..jobs import run_job
from ..signals import pyqtSignal
from . import dialogs
from .basics import Form, button, column, row, scrolling
from .pickers import Picker

_AUTOMATIC, _NOT_READ = "By its header", "Not read"
_HOW = (
    "Choose the header of each quantity that is not found by itself. If it has no unit, type one after it, "
    "like CH1 (bar). You can also type a header that is not listed."
)


class ColumnChooser(QWidget):
    """A button that opens the chooser for the files that `tables` returns, and shows if a choice is in force.

    `quantities` returns a caption for each name that the tables' reader knows.
    """

    changed = pyqtSignal()

    def __init__(
        self,
        tables: Callable[[], Sequence[Path]],
        quantities: Callable[[], Mapping[str, str]],
        complain: Callable[[str], object],
    ) -> None:
        super().__init__()
        self._tables, self._quantities, self._complain = tables, quantities, complain
        self.choices = TableChoices()
        self.button = button("Columns…", self.ask, tip="Say which sheet and which column holds what")
        self.boxes: dict[str, QComboBox] = {}
        self.setLayout(row(self.button))

    def choose(self, choices: TableChoices) -> None:
        if choices != self.choices:
            self.choices = choices
            count = len(choices.columns) + bool(choices.sheet)
            self.button.setText(f"Columns ({count} chosen)…" if count else "Columns…")
            self.changed.emit()

    def ask(self) -> None:
        if paths := list(self._tables()):
            run_job(lambda _: [header_rows(path) for path in paths], self._show, self._complain)
        else:
            self._complain("choose a table first")

    def _show(self, files: list[dict[str, list[str]]]) -> None:
        sheets = [name for file in files if len(file) > 1 for name in file]
        self.sheet = Picker(
            {"The one with the columns": None} | {name: name for name in sheets}, self.choices.sheet
        )
        captions = self._quantities()
        self.boxes = {name: QComboBox() for name in captions}
        for name, box in self.boxes.items():
            box.setEditable(True)
            box.setEditText(self.choices.columns.get(name, _AUTOMATIC) or _NOT_READ)

        def offer() -> None:
            lists = (
                [file[sheet]] if (sheet := self.sheet.value()) in file else file.values() for file in files
            )
            headers = dict.fromkeys(header for each in lists for headers in each for header in headers)
            for box in self.boxes.values():
                text = box.currentText()
                box.clear()
                box.addItems([_AUTOMATIC, _NOT_READ, *headers])
                box.setEditText(text)

        def accept() -> None:
            texts = {name: box.currentText().strip() for name, box in self.boxes.items()}
            columns = {n: "" if t == _NOT_READ else t for n, t in texts.items() if t not in ("", _AUTOMATIC)}
            self.choose(TableChoices(columns, self.sheet.value()))

        offer()
        self.sheet.changed.connect(offer)
        rows: list[tuple[str, QWidget]] = [("Sheet", self.sheet)] if sheets else []
        rows += [(captions[name], box) for name, box in self.boxes.items()]
        content = scrolling(column(Form(*rows), None, margin=2))
        size = 520, 160 + 34 * len(rows)
        self.dialog = dialogs.ask(self, "Columns", _HOW, {"Use these": accept}, content=content, size=size)
