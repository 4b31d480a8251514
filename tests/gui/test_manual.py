import re

from PyQt6.QtCore import Qt, QUrl
from PyQt6.QtWidgets import QPushButton, QWidget

from pendrop.gui.manual import CONTENTS, Manual, show_manual
from support import ROOT


def test_a_page_is_reached_by_clicks_through_the_contents(qtbot, click):
    qtbot.addWidget(parent := QWidget())
    parent.resize(910, 450)
    show_manual(parent, "gui.md#live")
    manual, buttons = (
        parent.findChild(Manual),
        {each.text(): each for each in parent.findChildren(QPushButton)},
    )
    click(buttons["Contents"])
    link = manual.document().find("Glossary", manual.textCursor())
    link.setPosition(link.position() - 3)
    manual.setTextCursor(link)
    qtbot.mouseClick(manual.viewport(), Qt.MouseButton.LeftButton, pos=manual.cursorRect(link).center())
    assert manual.source().fileName() == "glossary.md"
    click(buttons["Back"])
    assert manual.source().fileName() == "README.md"


def test_the_readmes_links_to_plain_files_open_too(qtbot):
    qtbot.addWidget(manual := Manual())
    for name in ("LICENSE", "CITATION.cff"):
        manual.turn_to(CONTENTS)
        manual.anchorClicked.emit(QUrl(name))
        assert manual.toPlainText().split() == (ROOT / name).read_text(encoding="utf-8").split()


def test_every_heading_that_the_window_opens_exists(qtbot):
    qtbot.addWidget(manual := Manual())
    sources = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "gui").rglob("*.py"))
    places = set(re.findall(r'"([\w./-]+\.md#[\w-]+)"', sources))
    assert places
    for place in places:
        manual.turn_to(place)
        assert manual.textCursor().block().text().casefold().replace(" ", "-") == place.partition("#")[2]
