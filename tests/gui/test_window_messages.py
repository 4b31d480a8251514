"""Errors in the window lead to their field or their file, and keep their codes."""

from pathlib import Path

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QDesktopServices

from pendrop.analysis.substances.fluids import find_fluid
from pendrop.core.messages import Message
from pendrop.experiment.running.events import Ended
from pendrop.experiment.safety import hazards
from pendrop.gui.method_fields import method_row
from pendrop.gui.rig.workspace import RigWorkspace
from pendrop.gui.run.workspace import RunWorkspace
from pendrop.gui.widgets import Field
from pendrop.instrument.rig_file import check_rig


def test_messages_lead_to_the_window_and_not_to_a_file_or_a_command(app, open_window, wait, tmp_path):
    run = open_window(RunWorkspace).current
    rig = {"instruments": {"eye": {"driver": "folder", "folder": str(tmp_path), "timeout": "50 ms"}}}
    app.connection.connect_rig(check_rig(rig, source="rig"))
    wait(run.card.problems.text)
    assert "under “Roles”" in run.card.problems.text() and "[" not in run.card.problems.text()
    with pytest.raises(ValueError, match="the button beside the field"):
        find_fluid("watr")


def test_damaged_files_lead_to_their_field_or_open(app, open_window, qtbot, wait, monkeypatch, tmp_path):
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(Path(url.toLocalFile())))
    window = open_window(RunWorkspace, RigWorkspace)
    run, rig = window.workspaces.values()

    def follow_link(remark):
        assert remark.isVisible() and " = " not in remark.text()
        qtbot.keyClick(remark, Qt.Key.Key_Tab)
        qtbot.keyClick(remark, Qt.Key.Key_Return)

    (plan := tmp_path / "plan.toml").write_text("version = 1\ntitle = <b>")
    window.open_paths([plan])
    assert "line 2" in run.editor.note.text()
    follow_link(run.editor.note)
    (fluids := tmp_path / "fluids.toml").write_text('version = 2\n[brines."<b>"]\ndensity = "1 g/cm3"')
    _, field = method_row("fluids-file")
    qtbot.addWidget(field)
    field.show()
    field.enter(str(fluids))
    assert "&lt;b&gt;: give its ions or its salts." in field.error.text()
    follow_link(field.error)
    assert opened == [plan, fluids]

    (file := tmp_path / "rig.toml").write_text('version = 1\n[instruments.eye]\ndriver = "video"')
    app.connection.connect_file(file)
    wait(lambda: window.current is rig)
    assert "rig.toml has mistakes" in app.connection.error
    errors = [each.error.text() for each in rig.findChildren(Field) if each.error.isVisible()]
    assert errors == ["This is needed"]


def test_a_failed_run_raises_an_alarm_unless_the_supervisor_has_said_the_same(app, open_window, tmp_path):
    run = open_window(RunWorkspace).current
    for megapascals in (31, 32):
        cause = Message("over-pressure", f"the cell is at {megapascals} MPa")
        run.running.ended.emit(Ended("failed", cause, tmp_path, None, ()))
    assert [alarm.text.code for alarm in app.alarms.pending] == ["over-pressure"] * 2
    app.connection._raise(hazards.Alarm(cause="pressure", message=Message("over-pressure", "33 MPa"), time=0))
    run.running.ended.emit(Ended("failed", Message("over-pressure", "34 MPa"), tmp_path, None, ()))
    assert len(app.alarms.pending) == 3
