"""Working by keys alone."""

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog, QPushButton

from pendrop.gui.fluid_chooser import FluidChooser
from pendrop.gui.live.workspace import LiveWorkspace
from pendrop.gui.run.workspace import RunWorkspace

Key, Modifier = Qt.Key, Qt.KeyboardModifier


@pytest.fixture
def window(open_window, wait):
    made = open_window(RunWorkspace)
    made.activateWindow()
    wait(made.isActiveWindow)
    return made


@pytest.fixture
def press(window, qtbot):
    def press_key(*key):
        qtbot.keyClick(window.focusWidget(), *key)
        return window.focusWidget()

    return press_key


def circuit(press, *key):
    stops = []
    while (stop := press(*key)) not in stops:
        stops.append(stop)
    return stops


def test_tab_is_short_both_ways_and_arrows_reach_every_other_button(window, press):
    stops = circuit(press, Key.Key_Tab)
    assert len(stops) <= 21 and window.stop_button in stops
    assert len(circuit(press, Key.Key_Tab, Modifier.ShiftModifier)) == len(stops)
    reached = set(stops)
    for stop in (each for each in stops if isinstance(each, QPushButton)):
        stop.setFocus()
        reached.update(circuit(press, Key.Key_Right) if stop.property("role") != "primary" else ())
    usable = {each for each in window.findChildren(QPushButton) if each.isVisible() and each.isEnabled()}
    assert {each.text().strip() for each in usable - reached} == {"…", "Run"}


def test_three_keys_lead_from_the_start_to_making_a_drop(open_window, qtbot, wait):
    window = open_window(LiveWorkspace)
    window.activateWindow()
    wait(window.isActiveWindow)
    make = window.current.controls.make_button
    qtbot.keyClick(window, Key.Key_Tab)
    qtbot.keyClick(window.focusWidget(), Key.Key_Space)
    wait(lambda: make.isVisible() and make.isEnabled())
    qtbot.keyClick(window.focusWidget(), Key.Key_Tab)
    assert make.hasFocus()


def test_arrows_stay_among_the_folds_and_tab_enters_an_open_one(window, press):
    form = window.current.editor.form
    links = [fold.link for fold in form.folds.values() if fold.isVisible()]
    form.samples_button.setFocus()
    assert press(Key.Key_Tab) is links[0]
    assert press(Key.Key_Up) is links[-1] and not links[-1].visibleRegion().isEmpty()
    assert [press(Key.Key_Down), press(Key.Key_Down)] == links[:2]
    press(Key.Key_Space)
    assert press(Key.Key_Tab) is form.fields["fluids.file"].edit


@pytest.mark.parametrize("name", ["fluid", "folder"])
def test_a_key_opens_the_chooser_of_a_field(window, press, name):
    run = window.current
    field = run.card.folder if name == "folder" else run.editor.form.fields["fluids.drop"]
    field.setFocus()
    press(Key.Key_Down, Modifier.AltModifier)
    chooser = window.findChild(QFileDialog if name == "folder" else FluidChooser)
    assert chooser.isVisible()
    chooser.window().close()
    assert window.focusWidget() is field.edit
