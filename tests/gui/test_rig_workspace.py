import tomllib
from importlib.metadata import EntryPoint, EntryPoints
from pathlib import Path
from typing import Annotated, Literal

import pytest
from PyQt6.QtWidgets import QPushButton

from pendrop import instrument
from pendrop.core.settings import Pressure
from pendrop.gui.rig.workspace import RigWorkspace
from pendrop.gui.widgets.dialogs import Question
from pendrop.instrument import InstrumentSettings, PressureSensor, port_names, read_rig_file, registry
from pendrop.instrument.rig import Report
from pendrop.simulator.cable import Cable
from pendrop.simulator.emulators.keller import KellerEmulator

EXAMPLE = Path(instrument.__file__).with_name("example_rig.toml")


class AcmeSettings(InstrumentSettings):
    offset: Annotated[Pressure, "of the zero"]
    speed: Literal["slow", "fast"] = "slow"


class Acme(PressureSensor):
    title = "Acme gauge"
    Settings = AcmeSettings

    def read_pressure(self):
        return self._reading("pressure", self.settings.offset)


@pytest.fixture
def page(open_window):
    return open_window(RigWorkspace).workspaces["rig"]


@pytest.fixture
def keller():
    with Cable(KellerEmulator()) as cable:
        yield cable


def choose(button, *path):
    menu = button.menu()
    menu.aboutToShow.emit()
    for text in path:
        (action,) = (action for action in menu.actions() if text in action.text())
        menu = action.menu()
    action.trigger()


def state(page, name):
    return next(row for row in page.instruments.table.rows if row["name"] == name)


def test_a_new_rig_is_edited_tested_saved_and_connected(
    app, page, keller, click, type_into, pick_file, wait, tmp_path, monkeypatch
):
    monkeypatch.setattr(
        port_names, "find_ports", lambda: [port_names.FoundPort(keller.port, "adapter", None)]
    )
    click(page.empty.buttons["New rig"])
    choose(page.instruments.add_button, "Pressure sensor", "Keller")
    type_into(page.editor.name_field, "transducer")
    fields = page.editor.forms["instruments", "transducer"].fields
    assert state(page, "transducer")["status"] == "mistake"
    assert fields["port"].error.text() == "This is needed"

    choose(fields["port"].findChild(QPushButton), "adapter")
    fields["reference"].picker.pick("absolute")
    click(page.instruments.test_button)
    wait(lambda: state(page, "transducer")["status"] not in ("testing…", "not tested"))
    assert state(page, "transducer")["status"] == "ok"
    assert state(page, "transducer")["reading"].endswith("MPa")
    wait(lambda: f"{keller.port} <" in page.traffic.text.toPlainText())

    limit = page.editor.forms["limits",].fields["max_pressure"]
    type_into(limit, "70")
    click(page.save_button)
    assert limit.error.isVisible() and "no unit" in limit.error.text()
    assert page.unfinished()
    type_into(limit, "700 bar")
    click(page.connect_button)
    pick_file(tmp_path / "lab")
    saved = read_rig_file(tmp_path / "lab.toml")
    assert saved.limits.max_pressure == 70e6
    assert saved.roles == {"cell_pressure": "transducer"}
    assert not page.unfinished()
    wait(lambda: state(page, "transducer")["status"] == "connected")

    assert not page.notice.isVisible()
    type_into(limit, "10 MPa")
    assert page.notice.isVisible() and "old settings and limits" in page.notice.text()
    click(page.connect_button)
    wait(lambda: app.connection.rig and app.connection.rig.file.limits.max_pressure == 10e6)
    assert not page.notice.isVisible()


def test_an_instruments_detail_is_red_for_a_failed_test_and_not_for_a_word(page, connect, wait, monkeypatch):
    connect()
    listed = page.instruments
    wait(lambda: listed.table.rows and state(page, "transducer")["status"] == "connected")
    listed.choose("transducer")
    for report, role in ((Report(identity="Unfailed 2000"), "muted"), (Report(error="no reply"), "error")):
        monkeypatch.setattr("pendrop.gui.rig.instruments.examine", lambda _, report=report: report)
        listed.test("transducer")
        wait(lambda: not listed.is_testing)
        assert "failed" in listed.detail.text() and listed.detail.property("role") == role


def test_a_sensor_is_unplugged_and_plugged_in_again(page, connect, click, wait):
    connect()
    page.instruments.choose("transducer")
    wait(lambda: state(page, "transducer")["status"] == "connected")
    assert float(state(page, "transducer")["reading"].split()[0]) == pytest.approx(8, abs=0.1)
    assert not page.unfinished() and not page.editor.name_field.isEnabled()

    click(page.instruments.cable_button)
    wait(lambda: state(page, "transducer")["status"] == "lost")
    assert state(page, "transducer")["reading"] == ""
    assert "keeps trying" in page.instruments.detail.text()
    assert state(page, "cell_rtd")["status"] != "lost"

    assert page.instruments.cable_button.text() == "Plug in"
    click(page.instruments.cable_button)
    wait(lambda: state(page, "transducer")["status"] == "connected")
    click(page.instruments.test_button)
    wait(lambda: "it answers" in page.instruments.detail.text())
    click(page.disconnect_button)
    wait(page.empty.isVisible)


def test_a_third_partys_driver_gets_a_form(page, click, type_into, wait, monkeypatch):
    monkeypatch.setattr(registry, "Acme", Acme, raising=False)
    own = EntryPoint("acme", "pendrop.instrument.registry:Acme", registry.ENTRY_POINT_GROUP)
    monkeypatch.setattr(registry, "entry_points", lambda group: EntryPoints([own]))
    page.new()
    choose(page.instruments.add_button, "Pressure sensor", "Acme gauge")
    fields = page.editor.forms["instruments", "acme"].fields
    type_into(fields["offset"], "25 bar")
    fields["speed"].picker.pick("fast")
    click(page.instruments.test_all_button)
    wait(lambda: state(page, "acme")["status"] == "ok")
    assert state(page, "acme")["reading"] == "2.500 MPa"
    assert page.draft.checked().instruments["acme"].settings.speed == "fast"


def test_a_file_with_mistakes_is_mended_and_its_comments_are_kept(page, click, type_into, tmp_path):
    text = EXAMPLE.read_text(encoding="utf-8").replace('input = "A"', 'Inptu = "B"')
    path = tmp_path / "rig.toml"
    path.write_text(text, encoding="utf-8")
    page.open_paths([path])
    click(page.save_button)
    assert page.instruments.name == "cell_rtd"
    fields = page.editor.forms["instruments", "cell_rtd"].fields
    assert "did you mean input" in fields["Inptu"].error.text()

    type_into(fields["Inptu"], "")
    type_into(fields["input"], "B")
    page.instruments.choose("valve")
    click(page.instruments.remove_button)
    page.editor.show_tab("Needles")
    click(page.editor.add_needle)
    type_into(page.editor.forms["needles", "needle"].fields["outer_diameter"], "22G")
    page.editor.show_tab("Roles")
    page.editor.forms["roles",].fields["cell_temperature"].picker.pick("bath")
    click(page.save_button)

    expected = tomllib.loads(text)
    expected["instruments"]["cell_rtd"] = {"driver": "lake-shore-224", "port": "COM4", "input": "B"}
    expected["needles"]["needle"] = {"outer_diameter": "22G"}
    expected["roles"]["cell_temperature"] = "bath"
    del expected["instruments"]["valve"], expected["roles"]["isolation_valve"]
    assert tomllib.loads(path.read_text(encoding="utf-8")) == expected
    assert (tmp_path / "rig.toml.1.bak").read_text(encoding="utf-8") == text


def test_neither_edits_nor_another_programs_changes_are_lost_unasked(page, click, type_into, tmp_path):
    path = tmp_path / "rig.toml"
    path.write_bytes(EXAMPLE.read_bytes())
    page.open_paths([path])
    type_into(page.editor.forms[()].fields["name"], "<b>Mine</b>")
    page.new()
    assert page.heading.text() == "<b>Mine</b>"
    click(page.window().findChild(Question).buttons["Cancel"])

    theirs = EXAMPLE.read_bytes() + b"\n"
    path.write_bytes(theirs)
    click(page.save_button)
    assert path.read_bytes() == theirs
    click(page.window().findChildren(Question)[-1].buttons["Replace"])
    assert read_rig_file(path).name == "<b>Mine</b>"


def test_a_plan_is_not_taken_for_a_rig(page, tmp_path):
    (tmp_path / "plan.toml").write_text("version = 1\ntitle = 'x'", encoding="utf-8")
    page.open_paths([tmp_path / "plan.toml"])
    assert "not a rig file" in page.error.text() and page.empty.isVisible()
