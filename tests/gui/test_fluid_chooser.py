"""The dialog that finds a fluid, or makes up a brine or a mixture."""

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QPushButton

from pendrop.analysis.substances.fluids import find_fluid
from pendrop.gui.fluid_chooser import FluidChooser
from pendrop.gui.run.workspace import RunWorkspace
from support.windows import question

LEFT = Qt.MouseButton.LeftButton


def test_fluids_are_searched_for_and_brines_and_mixtures_made_up(open_window, click, qtbot, type_into):
    form = open_window(RunWorkspace).current.editor.form
    field = form.fields["fluids.drop"]

    def open_chooser():
        click(field.findChild(QPushButton, "fluids"))
        return question(field), question(field).findChild(FluidChooser)

    _, chooser = open_chooser()
    qtbot.keyClicks(chooser.search, "NaCl")
    assert "brine" in chooser.verdict.text()
    type_into(chooser.search, "ethane")
    assert field.text() == "ethane"

    dialog, chooser = open_chooser()
    qtbot.mouseClick(chooser.tabs.tabBar(), LEFT, pos=chooser.tabs.tabBar().tabRect(1).center())
    for place, part in enumerate((("NaCl", "0.9 mol/kg"), ("KCl", "90 mol/kg"))):
        for each, text in zip(chooser.brine.rows[place], part, strict=True):
            each.edit.insert(text)
    click(dialog.buttons["Use"])
    assert dialog.isVisible() and chooser.verdict.property("role") == "error"
    type_into(chooser.brine.rows[1][1], "0.14 mol/kg")
    click(dialog.buttons["Use"])
    assert dict(find_fluid(field.text()).brine.ions) == pytest.approx({"Na": 0.9, "K": 0.14, "Cl": 1.04})

    for text in (field.text() + "@1041 kg/m3@20 C", "Ca2+:0.1mol/kg+Cl-:0.2mol/kg", "butane:0.4+decane:0.6"):
        field.enter(text)
        dialog, chooser = open_chooser()
        assert chooser.text() == text
        dialog.reject()
