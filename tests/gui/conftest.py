"""Fixtures for the desktop application. Without Qt's system libraries its tests are skipped.

app                      an Application with its settings in a temporary folder
open_window(*kinds)      a shown MainWindow with these workspaces, or with all
connect()                connects the virtual rig, and returns app.connection
wait(condition)          runs the event loop until it holds, patiently
click(button)            a real click, which fails on a hidden or disabled button
choose(menu, text)       opens a menu, and clicks the entry with these words
type_into(field, text)   real keys, then Enter
pick_file(path)          answers the open file dialog
"""

import gc
import os
import time

import pytest

os.environ["QT_QPA_PLATFORM"] = os.environ.get("PENDROP_TEST_PLATFORM", "offscreen")

try:
    from PyQt6.QtCore import QEvent, QEventLoop, QPoint, Qt, QTimer
    from PyQt6.QtWidgets import QApplication, QFileDialog, QLineEdit
except ImportError as error:
    NO_QT = f"Qt cannot be loaded: {error}"
else:
    NO_QT = ""


def pytest_configure(config):
    # pytest-qt ends pytest if Qt cannot be loaded, so pyproject.toml turns it off, and it is turned on here.
    if not NO_QT and not config.pluginmanager.has_plugin("pytest-qt"):
        config.pluginmanager.import_plugin("pytestqt.plugin")


class Unloadable(pytest.Module):
    def collect(self):
        pytest.skip(NO_QT)


def pytest_pycollect_makemodule(module_path, parent):
    return Unloadable.from_parent(parent, path=module_path) if NO_QT else None


@pytest.fixture
def app(qtbot, tmp_path):
    from pendrop.core.messages import settings_named_by
    from pendrop.gui.application import Application
    from pendrop.gui.captions import caption_of
    from pendrop.gui.jobs import Job
    from pendrop.gui.preferences import Preferences

    # As in the application: a collection in another thread would delete Qt's objects there.
    gc.disable()
    made = Application(Preferences(tmp_path / "settings" / "gui.json"))
    made.preferences.set("data folder", str(tmp_path / "data"))
    with settings_named_by(caption_of, in_window=True):
        yield made
    Job.abandon_all()
    made.connection.close()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect(0)
    gc.enable()


@pytest.fixture
def open_window(app):
    from pendrop.gui.window import MainWindow

    windows = []

    def open_one(*kinds):
        windows.append(MainWindow(app, kinds or None))
        windows[-1].show()
        QApplication.processEvents()
        return windows[-1]

    yield open_one
    for window in windows:
        window.shut_down()
        window.hide()
        window.deleteLater()


@pytest.fixture
def wait(qtbot):
    def until(condition, seconds=90):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "waited in vain"
            loop = QEventLoop()
            QTimer.singleShot(15, loop.quit)
            loop.exec()

    return until


@pytest.fixture
def connect(app, wait):
    def connect_virtual(**options):
        app.connection.connect_virtual(**options)
        wait(lambda: app.connection.state == "connected" or app.connection.error)
        assert not app.connection.error
        return app.connection

    return connect_virtual


@pytest.fixture
def click(qtbot):
    def press(button):
        assert button.isVisible() and button.isEnabled(), f"{button.text()} cannot be clicked"
        qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    return press


@pytest.fixture
def choose(qtbot):
    def click_entry(menu, text):
        menu.popup(QPoint())
        action = next(action for action in menu.actions() if text in action.text())
        qtbot.mouseClick(menu, Qt.MouseButton.LeftButton, pos=menu.actionGeometry(action).center())

    return click_entry


@pytest.fixture
def type_into(qtbot):
    def type_text(field, text):
        edit = getattr(field, "edit", field)
        assert edit.isEnabled()
        edit.selectAll()
        qtbot.keyClick(edit, Qt.Key.Key_Delete)
        if str(text).isascii():
            qtbot.keyClicks(edit, str(text))
        else:
            edit.insert(str(text))
        qtbot.keyClick(edit, Qt.Key.Key_Return)

    return type_text


@pytest.fixture
def pick_file(qtbot):
    def pick(path):
        (dialog,) = (
            w for w in QApplication.topLevelWidgets() if isinstance(w, QFileDialog) and w.isVisible()
        )
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    return pick
