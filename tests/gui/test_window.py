import threading

import pytest
from PyQt6.QtCore import QMimeData, QPointF, Qt, QTimer, QUrl
from PyQt6.QtGui import QDropEvent
from PyQt6.QtTest import QSignalSpy
from PyQt6.QtWidgets import QMessageBox, QPushButton

from pendrop.core import units
from pendrop.gui import theme
from pendrop.gui.opened_rig import virtual_rig
from pendrop.gui.preferences import Preferences
from pendrop.gui.widgets import dialogs, run_job
from pendrop.gui.workspace import Workspace


class Blank(Workspace):
    key, title, opened = "analyse", "Blank", ()

    def open_paths(self, paths):
        self.opened = paths


def choose(menu, *texts):
    menu.aboutToShow.emit()
    for text in texts:
        action = next(action for action in menu.actions() if action.text().split("\t")[0] == text)
        menu = action.menu()
    action.trigger()


def question(window):
    return next((each for each in window.findChildren(dialogs.Question) if each.isVisible()), None)


@pytest.fixture
def pumping(app, connect, wait):
    """The virtual rig, and the emulated piston of its running pump."""
    connection = connect()
    connection.rig.pressure_pump.hold_pressure(8e6)
    wait(connection.running_pumps)
    return connection, connection.virtual.emulators["gas_pump"].pumps["A"]


@pytest.mark.parametrize("is_modal", [False, True])
def test_the_stop_key_works_in_a_dialog(open_window, pumping, qtbot, wait, is_modal):
    window, (_, piston) = open_window(Blank), pumping
    dialog = QMessageBox(window) if is_modal else dialogs.open_file(window, "Open", print)
    dialog.setModal(is_modal)
    dialog.show()
    dialog.activateWindow()
    wait(dialog.isActiveWindow)
    assert piston.state == "running"
    qtbot.keyClick(dialog, Qt.Key.Key_F12)
    wait(lambda: piston.state == "stopped")
    dialog.close()


def test_a_modal_box_gets_a_stop_button_of_its_own(open_window, pumping, click, wait):
    box, (_, piston) = QMessageBox(open_window(Blank)), pumping
    box.setModal(True)
    box.show()
    wait(lambda: (stop := box.findChild(QPushButton, "stop")) and stop.isVisible())
    click(box.findChild(QPushButton, "stop"))
    wait(lambda: piston.state == "stopped")
    assert box.isVisible()  # STOP is no answer to its question.
    box.close()


def test_stop_while_connecting_is_carried_out_in_place_of_what_was_to_follow(app, open_window, click, wait):
    window, released, followed = open_window(Blank), threading.Event(), []

    def slow_rig_whose_pump_runs(stack, operator):
        rig, virtual = virtual_rig()(stack, operator)
        rig.pressure_pump.hold_pressure(8e6)
        released.wait(60)
        return rig, virtual

    app.connection.connect_with(slow_rig_whose_pump_runs, then=lambda: followed.append(True))
    click(window.stop_button)
    released.set()
    wait(lambda: window.status.message.text() == "All pumps are stopped", 30)
    assert app.connection.virtual.emulators["gas_pump"].pumps["A"].state == "stopped" and not followed


def test_disconnecting_stops_the_pumps_without_waiting_for_stuck_work(pumping, wait, monkeypatch):
    (connection, piston), released = pumping, threading.Event()
    monkeypatch.setattr("pendrop.gui.opened_rig._LONGEST_WIND_DOWN", 600)
    connection.work(lambda _: released.wait(600))
    connection.disconnect_rig()
    try:
        wait(lambda: piston.state == "stopped")
    finally:
        released.set()
    wait(lambda: connection.state == "disconnected")


def test_a_window_whose_rig_never_connects_can_be_closed(app, open_window, click):
    window, released = open_window(Blank), threading.Event()
    app.connection.connect_with(lambda *_: released.wait(60))
    window.close()
    window.close()
    answer = question(window).buttons["Close anyway"]
    released.set()
    click(answer)
    assert window.isHidden()


def test_a_dialog_opens_once(open_window):
    window = open_window(Blank)
    first, second = (dialogs.ask(window, "Sure?", "", {}) for _ in range(2))
    assert first.isHidden() and second.isVisible()


def test_a_click_on_stop_is_not_lost_to_an_open_menu(app, open_window, qtbot, wait):
    window, stops = open_window(Blank), []
    app.stopped.connect(lambda: stops.append(True))
    menu, stop = window.header.settings_menu, window.stop_button
    menu.popup(window.mapToGlobal(window.rect().center()))
    ticks = QSignalSpy(stop.findChild(QTimer).timeout)
    wait(lambda: len(ticks))
    at = menu.mapFromGlobal(stop.mapToGlobal(stop.rect().center()))
    qtbot.mousePress(menu, Qt.MouseButton.LeftButton, pos=at)
    assert stops and menu.isHidden()


def test_stop_gets_past_a_stuck_pump_and_names_it(app, open_window, pumping, click, wait):
    window, (connection, piston) = open_window(Blank), pumping
    syringe, released = connection.rig.dosing_pump, threading.Event()
    halt, syringe._halt = syringe._halt, lambda: (released.wait(60), halt())
    dialogs.ask(window, "A question", "is open", {})
    click(window.stop_button)
    wait(lambda: piston.state == "stopped")
    connection.virtual.cables["syringe"].unplug()
    released.set()
    wait(lambda: "MAY STILL BE RUNNING: syringe" in window.alarm_bar.text.text())


def test_closing_asks_about_a_running_pump_and_stops_it(open_window, pumping, click, wait):
    window, (_, piston) = open_window(Blank), pumping
    window.close()
    click(question(window).buttons["Cancel"])
    assert window.isVisible() and piston.state == "running"
    window.close()
    click(question(window).buttons["Stop and close"])
    wait(window.isHidden)
    assert piston.state == "stopped"


def test_the_window_stays_open_while_a_pump_may_be_running(open_window, connect, click, wait):
    window = open_window(Blank)
    connect().virtual.cables["syringe"].unplug()
    window.close()
    wait(lambda: question(window))
    assert window.isVisible() and question(window).windowTitle() == "The rig may not be safe"
    click(question(window).buttons["Close anyway"])
    assert window.isHidden()


def test_alarms_stay_until_each_is_acknowledged(app, open_window, click):
    bar = open_window(Blank).alarm_bar
    for text in ("first <b>", "second", "second"):
        app.alarms.add(text)
    app.alarms.mark_over("second")
    assert bar.heading.text() == "2 ALARMS" and "second  (2 times, now back to normal)" in bar.text.text()
    click(bar.acknowledge)
    assert "first <b>" in bar.text.text()
    click(bar.acknowledge)
    assert bar.isHidden()


def test_a_prompt_takes_a_reading_and_stop_calls_it_off(app, open_window, click, type_into, wait):
    window, outcomes = open_window(Blank), []
    bar = window.prompt_bar
    run_job(lambda _: app.prompts.operator.ask("what does the dial show?", units.PRESSURE), outcomes.append)
    wait(bar.isVisible)
    type_into(bar.field, "12 kg")
    assert "not a unit of pressure" in bar.field.error.text()
    type_into(bar.field, "12.5")
    wait(lambda: outcomes == ["12.5"])
    run_job(lambda _: app.prompts.operator.instruct("open the valve"), failed=outcomes.append)
    wait(bar.isVisible)
    click(window.stop_button)
    wait(lambda: "called off" in outcomes[-1] and bar.isHidden())


def test_a_faulty_rig_file_is_refused_in_words(app, open_window, pick_file, wait, tmp_path):
    window = open_window(Blank)
    (tmp_path / "rig.toml").write_text('version = 1\n[instruments.a]\ndriver = "kelr"', encoding="utf-8")
    choose(window.header.rig_menu, "Rig file…")
    pick_file(tmp_path / "rig.toml")
    wait(lambda: app.connection.error)
    assert "keller" in window.status.message.text() and app.connection.state == "disconnected"


def test_units_and_theme_are_remembered(app, open_window):
    header = open_window(Blank).header
    menu = header.settings_menu
    choose(menu, "Pressure", "psig")
    choose(menu, "Theme", "Dark")
    assert header.grab().toImage().pixelColor(3, 3).name() == theme.DARK.card
    assert app.units.format(1e6, units.PRESSURE) == "130.3 psig" and theme.colours() is theme.DARK
    stored = Preferences(app.preferences.path)
    assert (stored.get("units/pressure", ""), stored.get("theme", "")) == ("psig", "dark")
    choose(menu, "Theme", "Light")


def test_dropped_pictures_go_to_be_analysed(open_window, tmp_path):
    window, data = open_window(Blank), QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(tmp_path))])
    keys = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
    window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, *keys))
    assert window.workspaces["analyse"].opened == [tmp_path]
