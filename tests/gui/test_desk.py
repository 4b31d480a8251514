"""Small screens, the keyboard, and drives that do not answer."""

import subprocess
import threading
import time
from pathlib import Path

import pytest
from PyQt6.QtCore import QPoint, QRect, Qt
from PyQt6.QtWidgets import QApplication, QFileDialog, QPushButton, QScrollArea

from pendrop.gui import disk, spare_stop
from pendrop.gui.analyse.workspace import AnalyseWorkspace
from pendrop.gui.live.workspace import LiveWorkspace
from pendrop.gui.manual import Manual
from pendrop.gui.rig.workspace import RigWorkspace
from pendrop.gui.spare_stop_window import spare_window
from pendrop.gui.widgets import FileField
from pendrop.instrument.cameras.folder import FolderCamera
from pendrop.instrument.rig_file import check_rig

# What screens of 1366 x 768 at 150% and at 100%, and of 1920 x 1080, leave between their bars.
DESKS = (910, 450), (1366, 700), (1920, 1010)


def activate(window, wait):
    window.activateWindow()
    wait(window.isActiveWindow)


def test_stop_is_whole_at_any_size_and_no_workspace_scrolls_on_a_desk(app, open_window, connect):
    window = open_window()
    connect()
    stop = window.stop_button
    for size in (*DESKS, (640, 360), (320, 240)):
        if size not in DESKS:
            app.alarms.add("a long alarm " * 20)
        window.resize(*size)
        for key in window.workspaces:
            app.show(key)
            for _ in range(3):
                QApplication.processEvents()
            assert (window.width(), window.height()) == size
            assert window.rect().contains(QRect(stop.mapTo(window, QPoint()), stop.sizeHint()))
            assert window.childAt(stop.mapTo(window, stop.rect().center())) is stop
            (page,) = (each for each in window.findChildren(QScrollArea, "page") if each.isVisible())
            hidden = page.horizontalScrollBar().maximum() + page.verticalScrollBar().maximum()
            assert not (size in DESKS and hidden), (key, size)


def test_the_first_page_does_not_scroll_on_a_small_desk(open_window):
    window = open_window(LiveWorkspace)
    window.resize(*DESKS[0])
    for _ in range(3):
        QApplication.processEvents()
    page = window.findChild(QScrollArea, "page")
    assert page.horizontalScrollBar().maximum() == page.verticalScrollBar().maximum() == 0


def test_ctrl_o_opens_a_file_and_f1_the_manual_at_the_workspace(open_window, qtbot, wait):
    window = open_window(RigWorkspace)
    activate(window, wait)
    qtbot.keyClick(window, Qt.Key.Key_O, Qt.KeyboardModifier.ControlModifier)
    dialog = window.findChild(QFileDialog)
    assert dialog.windowTitle() == "Open a rig file"
    assert (
        dialog.geometry().top() > window.stop_button.mapToGlobal(window.stop_button.rect().bottomLeft()).y()
    )
    dialog.close()
    activate(window, wait)
    qtbot.keyClick(window, Qt.Key.Key_F1)
    manual = window.findChild(Manual)
    assert manual.textCursor().block().text() == "Rig"
    manual.turn_to("gui.md#keys")
    assert manual.textCursor().block().text() == "Keys"
    manual.window().close()


def test_the_first_tab_key_lands_in_the_workspace_and_shows_there(open_window, qtbot, wait):
    window = open_window(AnalyseWorkspace)
    activate(window, wait)
    first = window.current.empty.buttons["Open pictures or videos…"]
    before = first.grab().toImage()
    qtbot.keyClick(window, Qt.Key.Key_Tab)
    assert first.hasFocus() and first.grab().toImage() != before


def test_a_hand_gauge_is_added_from_among_the_pressure_sensors(open_window, click):
    workspace = open_window(RigWorkspace).current
    click(workspace.empty.buttons["New rig"])
    menu = workspace.instruments.add_button.menu()
    menu.aboutToShow.emit()
    sensors = next(action.menu() for action in menu.actions() if action.text() == "Pressure sensor")
    next(action for action in sensors.actions() if "operator" in action.text()).trigger()
    assert list(workspace.draft.instruments.values()) == [{"driver": "manual", "kind": "pressure_sensor"}]


def test_a_watched_folder_waits_for_a_new_file_however_long(app, open_window, wait, tmp_path, monkeypatch):
    asked, grab = [], FolderCamera.grab
    monkeypatch.setattr(FolderCamera, "grab", lambda camera: asked.append(camera) or grab(camera))
    (folder := tmp_path / "watched").mkdir()
    view = open_window(LiveWorkspace).current.camera.view
    camera = {"driver": "folder", "folder": str(folder), "timeout": "10 ms"}
    rig = {"instruments": {"camera": camera}, "roles": {"camera": "camera"}}
    app.connection.connect_rig(check_rig(rig, source="camera"))
    wait(lambda: len(asked) > 2 and f"Waiting for a new file in {folder}" in view.placeholder, 20)
    assert not app.connection.feed.error
    folder.rmdir()
    wait(lambda: "cannot look into" in view.placeholder)


@pytest.fixture
def dead_drive(tmp_path, monkeypatch):
    """A folder in which no look at a file returns, and at which the window's thread must not look."""
    folder, revived, stat = tmp_path / "share", threading.Event(), Path.stat
    folder.mkdir()
    (folder / "a.toml").touch()

    def hanging(path, **options):
        if path.is_relative_to(folder) and not revived.is_set():
            assert threading.current_thread() is not threading.main_thread()
            revived.wait(60)
        return stat(path, **options)

    monkeypatch.setattr(Path, "stat", hanging)
    monkeypatch.setattr(disk, "_STEP", 0.02)
    yield folder, revived
    revived.set()


def test_a_dead_drive_is_named_and_not_waited_for(app, open_window, dead_drive, type_into, wait):
    folder, revived = dead_drive
    file = folder / "a.toml"
    for kind in ("rig", "plan", "run", "pictures"):
        app.preferences.remember(kind, file)
    app.preferences.set("data folder", str(folder))
    window = open_window()
    window.header.rig_menu.aboutToShow.emit()
    for key, workspace in window.workspaces.items():
        app.show(key)
        workspace.ask_to_open()
    window.open_paths([file])
    assert "does not answer" in window.status.message.text()
    assert app.suggested_path("plan.toml").parent == Path.home()
    field = FileField("A record")
    type_into(field, file)
    assert "does not answer" in field.error.text() and field.value() == file
    revived.set()
    wait(field.validate)
    assert app.preferences.recent("rig") == [file]


def test_a_frozen_window_gets_a_spare_stop_that_stops_the_pumps(app, connect, wait, monkeypatch):
    # The real window, in its own process, with a finger that presses it.
    finger = (
        "import runpy, sys; from PyQt6.QtCore import Qt; from PyQt6.QtTest import QTest\n"
        "from PyQt6.QtWidgets import QApplication, QPushButton\n"
        "def press(self, run=QApplication.exec):\n"
        "    stop = next(each for each in self.allWidgets() if isinstance(each, QPushButton))\n"
        "    QTest.mouseClick(stop, Qt.MouseButton.LeftButton)\n"
        "    return run()\n"
        "QApplication.exec = press; runpy.run_path(sys.argv[1], run_name='__main__')"
    )
    popen = subprocess.Popen
    connection = connect()
    monkeypatch.setattr(subprocess, "Popen", lambda c, **k: popen([*c[:-1], "-c", finger, c[-1]], **k))
    monkeypatch.setattr(spare_stop, "_BEAT", 0.05)
    connection.rig.pressure_pump.hold_pressure(8e6)
    wait(connection.running_pumps)
    piston, called_off = connection.virtual.emulators["gas_pump"].pumps["A"], []
    app.stopped.connect(lambda: called_off.append(True))
    spare, deadline = spare_stop.SpareStop(app), time.monotonic() + 60
    try:
        while piston.state != "stopped" and time.monotonic() < deadline:
            time.sleep(0.05)  # No event is handled meanwhile.
        assert piston.state == "stopped" and connection.supervisor.alarms and not called_off
        process = spare.process
        wait(lambda: called_off and process.poll() is not None)
        assert "did not answer" in app.alarms.pending[-1].text
    finally:
        spare.close()


def test_the_spare_stop_takes_the_key_too(app, qtbot, wait, capsys):
    window = spare_window()
    qtbot.addWidget(window)
    window.show()
    activate(window, wait)
    qtbot.keyClick(window, Qt.Key.Key_Space)
    qtbot.keyClick(window, Qt.Key.Key_F12)
    assert capsys.readouterr().out == "stop\n" and window.findChild(QPushButton).isVisible()
