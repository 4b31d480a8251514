"""From runs to a paper: their samples, and their tables on the clipboard."""

from collections.abc import Callable, Sequence
from dataclasses import astuple
from pathlib import Path

from PyQt6.QtCore import QMimeData
from PyQt6.QtWidgets import QApplication, QGridLayout, QLineEdit, QWidget

from ...experiment.report import journal_tables
from ...experiment.report.blocks import Grid, Subject
from ...experiment.results import ChemicalSample, Description, describe, read_description
from ...experiment.results.description import fluids_of, with_every_chemical
from ...experiment.store import Run
from ...experiment.store.description import MOST_SAMPLES
from ..application import Application
from ..jobs import run_job
from ..widgets import Field, Remark, button, column, dialogs, label, row, scrolling

TABLE_KINDS = "Excel, CSV or JSON (*.xlsx *.csv *.json)"
# The menu's words, with a file's usual name and its kind.
DOCUMENTS = {
    "Tables as LaTeX…": ("tables.tex", "LaTeX (*.tex)"),
    "ThermoML…": ("thermoml.xml", "ThermoML (*.xml)"),
}
_COLUMNS = {
    "Chemical": "",
    "Supplier": "",
    "Purity": "like 99.5 mol%",
    "Treatment": "like degassed",
    "Purity found by": "like GC",
}


def copy_for_a_paper(app: Application, subjects: Sequence[Subject]) -> None:
    def copy(tables: list[Grid]) -> None:
        content = QMimeData()
        content.setText(journal_tables.as_text(tables))
        content.setHtml(journal_tables.as_html(tables))
        if clipboard := QApplication.clipboard():
            clipboard.setMimeData(content)
        app.tell("Copied the tables: paste them into your paper")

    run_job(lambda _: journal_tables.needed_tables(subjects), copy, app.tell)


class DescriptionForm(QWidget):
    """`lines` has the edits of each sample, in the order of a `ChemicalSample`."""

    def __init__(self, description: Description) -> None:
        super().__init__()
        self.operator = Field(text=description.operator)
        self.solid = Field(text=description.solid, placeholder="like: quartz, polished and plasma-cleaned")
        self.lines: list[list[QLineEdit]] = []
        self.error, self._grid = Remark(), QGridLayout()
        self._grid.setSpacing(4)
        for place, title in enumerate(_COLUMNS):
            self._grid.addWidget(label(title, "muted"), 0, place)
        self.add_button = button("Add a sample", lambda: self._add(ChemicalSample(""))[0].setFocus(), "link")
        people = row(label("Operator"), (self.operator, 1), label("Solid"), (self.solid, 2))
        samples = scrolling(column(self._grid, row(self.add_button, None), None, spacing=4))
        self.setLayout(column(people, (samples, 1), self.error))
        for sample in description.samples or [ChemicalSample("")]:
            self._add(sample)

    def value(self) -> Description:
        """Lines that state nothing of their chemical are left out."""
        texts = ([edit.text().strip() for edit in line] for line in self.lines)
        samples = tuple(ChemicalSample(*line) for line in texts if any(line[1:]))
        return Description(self.operator.text(), self.solid.text(), samples)

    def ask(
        self, parent: QWidget, title: str, save: Callable[[Description], object], error: str = ""
    ) -> None:
        self.error.say(error)
        size = 800, 230 + 34 * min(len(self.lines), 6)
        dialogs.ask(parent, title, "", {"Save": lambda: save(self.value())}, content=self, size=size)
        self.operator.setFocus()

    def _add(self, sample: ChemicalSample) -> list[QLineEdit]:
        before = self.lines[-1][-1] if self.lines else self.solid.edit
        self.lines.append(line := [QLineEdit(text) for text in astuple(sample)])
        for place, (edit, (title, hint)) in enumerate(zip(line, _COLUMNS.items(), strict=True)):
            edit.setPlaceholderText(hint)
            edit.setAccessibleName(title)
            edit.setCursorPosition(0)
            self._grid.addWidget(edit, len(self.lines), place)
            self.setTabOrder(before, before := edit)
        self.add_button.setEnabled(len(self.lines) < MOST_SAMPLES)
        return line


def ask_description(parent: QWidget, app: Application, folder: Path) -> None:
    """Let the user edit a run's description. If it cannot be stored, the form comes back as it was typed."""
    window = parent.window() or parent

    def read(_: object) -> Description:
        run = Run(folder)
        return with_every_chemical(read_description(run), fluids_of(run))

    def show(description: Description, error: str = "") -> None:
        DescriptionForm(description).ask(window, f"Samples of {folder.name[:40]}", save, error)

    def save(description: Description) -> None:
        run_job(
            lambda _: describe(Run(folder), description),
            lambda _: app.tell("Saved: the run's reports and exports now have its samples"),
            lambda error: show(description, error),
        )

    run_job(read, show, app.tell)
