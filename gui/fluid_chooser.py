"""A dialog that finds a fluid in a list, or writes the name of a brine or a mixture from its parts."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLineEdit, QListWidget, QListWidgetItem, QTabWidget, QWidget

from ..analysis import read_fluids
from ..analysis.densities.model_selection import is_own_vapor
from ..analysis.substances.components import known_components, spelling
from ..analysis.substances.fluids import MOST_COMPONENTS, FluidLibrary, find_fluid
from ..analysis.substances.salts import IONS, SALTS
from ..core import PendropError
from .disk import reached
from .widgets import Field, column, dialogs, label, panel, row, scrolling, sentence, styled

_NAME = Qt.ItemDataRole.UserRole
_NOT_LISTED = "None is listed. Make up a brine or a mixture in its tab, or add your own in a fluids file."


def check_fluid(text: str, fluids_file: Path | None = None) -> None:
    if not is_own_vapor(text):
        find_fluid(text, _library(fluids_file))


def _library(fluids_file: Path | None) -> FluidLibrary:
    # A fault of the file shows beside its own field.
    with suppress(PendropError):
        if fluids_file:
            return read_fluids(reached(fluids_file))
    return FluidLibrary()


def add_fluid_chooser(field: Field, fluids_file: Callable[[], Path | None] = lambda: None) -> None:
    """Give a field a button that opens the dialog. The fluids of the `fluids_file` are listed too.

    An unknown name is only doubted, since densitometers can measure a fluid that no model knows.
    """

    def choose() -> None:
        chooser = FluidChooser(_library(fluids_file()), field.text())
        answer = {"Use": lambda: field.enter(chooser.text())}
        dialog = dialogs.ask(
            field, "Choose a fluid", "", answer, content=chooser, allowed=chooser.check, size=(560, 440)
        )
        chooser.list.itemActivated.connect(dialog.buttons["Use"].click)
        chooser.search.returnPressed.connect(dialog.buttons["Use"].click)
        chooser.search.setFocus()
        chooser.list.scrollToItem(chooser.list.currentItem(), QListWidget.ScrollHint.PositionAtCenter)

    field.add_chooser(choose, "Search the fluids, or make up a brine or a mixture").setObjectName("fluids")
    field.doubt = lambda text: check_fluid(text, fluids_file())


class Parts(QWidget):
    """Rows of a name and an amount. There is always an empty one to go on in."""

    def __init__(self, names: list[str], examples: tuple[str, str], edited: Callable[[], object]) -> None:
        super().__init__()
        self._names, self._examples, self._edited = names, examples, edited
        self.rows: list[tuple[Field, Field]] = []
        self._column = column(spacing=4)
        self.setLayout(column(scrolling(column(self._column, None))))
        self._add()
        self._add()

    def text(self) -> str:
        filled = ((name.text(), amount.text()) for name, amount in self.rows if name.text() or amount.text())
        return "+".join(f"{name}:{amount}" if amount else name for name, amount in filled)

    def fill(self, text: str) -> None:
        for place, part in enumerate(_split(text)[:MOST_COMPONENTS]):
            for field, words in zip(self.rows[place], part.partition(":")[::2], strict=True):
                field.set_text(words.strip())

    def _add(self) -> None:
        name, amount = (Field(placeholder=example) for example in self._examples)
        name.suggest(self._names)
        self.rows.append((name, amount))
        self._column.addLayout(row((name, 1), (amount, 1)))
        for field in (name, amount):
            field.edit.textChanged.connect(self._grow)

    def _grow(self) -> None:
        if self.rows[-1][0].text() and len(self.rows) < MOST_COMPONENTS:
            self._add()
        self._edited()


def _split(text: str) -> list[str]:
    """Part at each plus that follows an amount, which leaves that of an ion's charge alone."""
    parts = [""]
    for piece in text.split("+"):
        is_next = ":" in parts[-1] and ":" in piece
        parts = [*parts, piece] if is_next else [*parts[:-1], f"{parts[-1]}+{piece}".removeprefix("+")]
    return parts


class FluidChooser(QWidget):
    """`text` is what would be typed for the fluid of the tab in front."""

    def __init__(self, library: FluidLibrary, text: str) -> None:
        super().__init__()
        self._library = library
        components = (*library.components, *known_components())
        self._aliases = dict.fromkeys((*library.mixtures, "seawater"), ())
        self._aliases |= {
            each.name: tuple(filter(None, (each.formula, *each.aliases))) for each in components
        }
        self.search, self.list, self.verdict = QLineEdit(), QListWidget(), label(wrap=True)
        self.search.setPlaceholderText("Search by name or formula")
        self.brine = Parts([*SALTS, *IONS, "seawater"], ("like NaCl, or Ca", "like 1 mol/kg"), self.check)
        self.mixture = Parts([each.name for each in components], ("like methane", "like 40%"), self.check)
        self.density, self.temperature = Field(placeholder="like 1041 kg/m3"), Field(placeholder="20 C")
        bench = row(label("Measured density", "muted"), self.density, label("at", "muted"), self.temperature)
        units = "Salts or ions, in mol/kg, wt%, ppm, g/L, mg/L, mol/L or meq/L."
        pages = {
            "List": column(self.search, (self.list, 1), margin=6),
            "Brine": column(label(units, "muted"), (self.brine, 1), bench, margin=6),
            "Mixture": column(label("Mole fractions, or all in wt%.", "muted"), (self.mixture, 1), margin=6),
        }
        self.tabs = QTabWidget()
        for title, page in pages.items():
            self.tabs.addTab(panel(page), title)
        self.verdict.setMinimumHeight(34)
        self.setLayout(column((self.tabs, 1), self.verdict))
        self._filter()
        self._begin_with(text)
        self.search.textChanged.connect(self._filter)
        for signal in (self.tabs.currentChanged, self.list.currentRowChanged):
            signal.connect(self.check)
        for field in (self.density, self.temperature):
            field.edit.textChanged.connect(self.check)
        self.check()

    def text(self) -> str:
        if self.tabs.currentIndex() == 0:
            item = self.list.currentItem()
            return "" if item is None else item.data(_NAME)
        if self.tabs.currentIndex() == 2:
            return self.mixture.text()
        bench = [self.density.text(), self.temperature.text() or "20 C"] if self.density.text() else []
        return "@".join([self.brine.text(), *bench])

    def check(self) -> bool:
        """Say what the fluid is, or what is wrong with it, and return whether it can be used."""
        if not self.text():
            is_unknown = self.tabs.currentIndex() == 0 and not self.list.count()
            styled(self.verdict, role="muted").setText(_NOT_LISTED if is_unknown else "")
            return False
        try:
            fluid = find_fluid(self.text(), self._library)
        except PendropError as error:
            styled(self.verdict, role="error").setText(sentence(str(error)))
            return False
        doubts = fluid.brine.doubts
        styled(self.verdict, role="warning" if doubts else "good").setText("; ".join([fluid.name, *doubts]))
        return True

    def _begin_with(self, text: str) -> None:
        with suppress(PendropError):
            fluid = find_fluid(text, self._library)
            if ":" in text:
                recipe, *bench = text.split("@")
                self.tabs.setCurrentIndex(1 if fluid.brine else 2)
                (self.brine if fluid.brine else self.mixture).fill(recipe)
                for field, words in zip((self.density, self.temperature), bench, strict=False):
                    field.set_text(words)
            elif (name := text if text in self._aliases else fluid.name) in self._aliases:
                self.list.setCurrentRow(list(self._aliases).index(name))

    def _filter(self) -> None:
        wanted, found = spelling(self.search.text()), {}
        for name, aliases in self._aliases.items():
            names = [spelling(each) for each in (name, *aliases)]
            if any(wanted in each for each in names):
                found[name] = wanted not in names
        self.list.clear()
        # An exact name comes first, so that Enter takes ethane for "ethane" and not methane.
        for name in sorted(found, key=found.__getitem__):
            others = ", ".join(list(dict.fromkeys(self._aliases[name]))[:3])
            item = QListWidgetItem(f"{name}  ({others})" if others else name, self.list)
            item.setData(_NAME, name)
        self.list.setCurrentRow(0 if wanted else -1)
        self.check()
