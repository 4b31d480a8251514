"""Light and dark themes.

Widgets take their look from properties, through `widgets.styled`:

- labels: `role` is title, heading, muted, error, warning or good
- buttons: `role` is primary, danger or link
- frames: `role` is card, or bare for a list or a text that has a frame only with the focus

One that paints for itself reads `colours()` and connects a method to `notifier.changed`.
"""

from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path
from string import Template

from PyQt6.QtCore import QObject, Qt, QTemporaryDir
from PyQt6.QtGui import QColor, QPalette
from PyQt6.QtWidgets import QApplication

from .icons import svg
from .signals import pyqtSignal


@dataclass(frozen=True)
class Colours:
    window: str
    card: str
    field: str
    hover: str
    border: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    selection: str
    good: str
    warning: str
    error: str
    series: tuple[str, ...]
    """For curves, in order. After Okabe and Ito, so that colour-blind readers can tell them apart."""


LIGHT = Colours(
    window="#eef1f5",
    card="#ffffff",
    field="#ffffff",
    hover="#e9eef5",
    border="#d0d7e0",
    text="#1b2430",
    muted="#586576",
    faint="#9aa5b3",
    accent="#0b69c7",
    on_accent="#ffffff",
    selection="#d6e8fa",
    good="#157a46",
    warning="#9a5b00",
    error="#c22525",
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b8860b", "#56b4e9"),
)
DARK = Colours(
    window="#14181e",
    card="#1e242c",
    field="#161b21",
    hover="#2a323d",
    border="#36404d",
    text="#e6ebf1",
    muted="#9ca9b9",
    faint="#626e7d",
    accent="#4ba3f5",
    on_accent="#08131f",
    selection="#24405d",
    good="#4cc98a",
    warning="#f0b03f",
    error="#ff7b72",
    series=("#56b4e9", "#f08a3c", "#2fc79b", "#dd93bd", "#f0e442", "#8f9bff"),
)
NAMES = ("system", "light", "dark")
_COMPACT = """
QLabel[role="title"] { font-size: 15px; }
QLabel[role="reading"] { font-size: 19px; }
QTabBar::tab { padding: 5px 6px; }
QHeaderView::section { padding: 3px; }
Listing::item { padding: 0; }
ProgressView Listing::item { padding: 0 3px; }
"""
"""What changes in a small window."""


class _Notifier(QObject):
    changed = pyqtSignal()
    colours: Colours | None = None


notifier = _Notifier()


def colours() -> Colours:
    return notifier.colours or LIGHT


def apply(name: str) -> None:
    """Choose one of `NAMES`. The main window then takes the `style_sheet`, and hands it down."""
    application, hints = QApplication.instance(), QApplication.styleHints()
    assert isinstance(application, QApplication) and hints is not None
    is_dark = name == "dark" or (name != "light" and hints.colorScheme() == Qt.ColorScheme.Dark)
    chosen = DARK if is_dark else LIGHT
    if chosen is notifier.colours:
        return
    if notifier.colours is None:
        application.setStyle("Fusion")
        # For what has no parent, like the list that completes a name.
        font = application.font()
        font.setPixelSize(13)
        application.setFont(font)
    notifier.colours = chosen
    application.setPalette(_palette(chosen))
    notifier.changed.emit()


def _palette(chosen: Colours) -> QPalette:
    palette, role = QPalette(QColor(chosen.card), QColor(chosen.window)), QPalette.ColorRole
    for colour, roles in (
        (chosen.text, (role.WindowText, role.Text, role.ButtonText, role.ToolTipText, role.HighlightedText)),
        (chosen.card, (role.Base, role.ToolTipBase)),
        (chosen.window, (role.AlternateBase,)),
        (chosen.selection, (role.Highlight,)),
        (chosen.accent, (role.Link,)),
        (chosen.faint, (role.PlaceholderText,)),
    ):
        for each in roles:
            palette.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        palette.setColor(QPalette.ColorGroup.Disabled, each, QColor(chosen.faint))
    return palette


@cache
def _icon_folder() -> QTemporaryDir:
    return QTemporaryDir()


def style_sheet(is_compact: bool) -> str:
    """On the application, and not on its window, a new one would hold up STOP for seconds."""
    # A style sheet takes pictures only from files.
    chosen, files = colours(), {}
    for name in ("down", "up", "left", "right", "tick"):
        colour = chosen.on_accent if name == "tick" else chosen.muted
        path = Path(_icon_folder().filePath(f"{name}-{colour[1:]}.svg"))
        path.write_text(svg(name, colour, width=3), encoding="utf-8")
        files[name] = path.as_posix()
    template = Template(Path(__file__).with_name("theme.css").read_text(encoding="utf-8"))
    return template.substitute(asdict(chosen) | files) + (_COMPACT if is_compact else "")
