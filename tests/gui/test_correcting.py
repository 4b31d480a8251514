"""Helping a wrong fit, values that are carried over, choosing fluids, exposure, and saving figures."""

import csv
import math
import time
from pathlib import Path
from xml.etree import ElementTree

import cv2
import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtGui import QContextMenuEvent, QDesktopServices, QImage
from PyQt6.QtWidgets import QApplication, QLabel, QPushButton

from pendrop.analysis.substances.fluids import find_fluid
from pendrop.experiment import results
from pendrop.experiment.report import write_report
from pendrop.experiment.store import Run
from pendrop.gui.analyse.workspace import AnalyseWorkspace
from pendrop.gui.fluid_chooser import FluidChooser
from pendrop.gui.live.workspace import LiveWorkspace
from pendrop.gui.method_fields import method_row
from pendrop.gui.rig.workspace import RigWorkspace
from pendrop.gui.run.workspace import RunWorkspace
from pendrop.gui.widgets import Field
from pendrop.gui.widgets.dialogs import Question
from pendrop.instrument.cameras.folder import FolderCamera
from pendrop.instrument.rig_file import check_rig
from pendrop.simulator.cable import Cable
from pendrop.simulator.emulators.visca import ViscaEmulator
from pendrop.vision.synthetic.on_solid import Solid, render_on_solid
from pendrop.vision.synthetic.render import Scene
from support import stored_runs, strokes

TENSION, NEEDLE = 0.05, 1.65e-3
LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def folder(tmp_path):
    """Three pictures of 280 x 360 px, with a needle that is 90 px wide."""
    (made := tmp_path / "drops").mkdir()
    for seed, name in enumerate("abc"):
        cv2.imwrite(str(made / f"{name}.png"), stored_runs.picture(TENSION, 997.0, NEEDLE, seed))
    return made


@pytest.fixture
def workspace(app, open_window, wait):
    for key, text in {"needle": "1.65 mm", "source": "delta-rho", "delta-rho": "997 kg/m3"}.items():
        app.preferences.set(f"analyse/{key}", text)
    window = open_window(AnalyseWorkspace)
    window.activateWindow()
    wait(window.isActiveWindow)
    return window.current


@pytest.fixture
def settle(workspace, wait):
    def until_idle():
        QApplication.processEvents()
        wait(lambda: not workspace.bar.is_running)
        wait(lambda: not (workspace.page.is_busy or workspace.page.picture.is_loading))
        return workspace.page

    return until_idle


@pytest.fixture
def choose(qtbot):
    def click_entry(menu, text):
        menu.popup(QPoint())
        action = next(action for action in menu.actions() if text in action.text())
        qtbot.mouseClick(menu, LEFT, pos=menu.actionGeometry(action).center())

    return click_entry


@pytest.fixture
def draw(workspace, qtbot, choose, wait):
    def drag(tool, start, end):
        """Drag between two places in the picture, with a tool or else by a handle."""
        view = workspace.page.picture.view
        if tool:
            choose(workspace.page.corrector.button.menu(), tool)
        # With no window manager, nothing hands the keyboard back after a menu or a dialog.
        view.activateWindow()
        wait(view.isActiveWindow)
        start, end = (view._transform().map(QPointF(*place)).toPoint() for place in (start, end))
        qtbot.mousePress(view, LEFT, pos=start)
        qtbot.mouseMove(view, end)
        qtbot.mouseRelease(view, LEFT, pos=end)

    return drag


def question(widget):
    return next(each for each in widget.window().findChildren(Question) if each.isVisible())


def words_of(widget):
    return " ".join(each.text() for each in widget.findChildren(QLabel))


def click_row(qtbot, table, row, modifier=Qt.KeyboardModifier.NoModifier):
    qtbot.mouseClick(table.viewport(), LEFT, modifier, QPoint(20, table.rowViewportPosition(row) + 8))


def factors(table):
    return pytest.approx([float(row["tension"] or 0) / TENSION for row in table.rows], abs=0.02)


def test_marks_apply_to_the_chosen_pictures_can_be_undone_and_go_into_the_run(
    workspace, folder, settle, draw, choose, qtbot, type_into, pick_file, tmp_path
):
    workspace.open_paths([folder])
    page = settle()
    click_row(qtbot, page.frames, 1)
    settle()
    draw("region", (2, 250), (60, 350))
    assert factors(settle().frames) == [1, 0, 1] and page.frames.selected() == [1]
    qtbot.keyClick(page.picture.view, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert factors(settle().frames) == [1, 1, 1] and not page.picture.view.marks

    click_row(qtbot, page.frames, 2, Qt.KeyboardModifier.ControlModifier)
    settle()
    draw("scale bar", (20, 300), (200, 300))
    type_into(question(page).findChild(Field), "3.63 mm")
    assert factors(settle().frames) == [1, 1.21, 1.21] and page.frames.selected() == [1, 2]
    draw(None, (200, 300), (218, 300))
    type_into(question(page).findChild(Field), "3.63 mm")
    assert factors(settle().frames) == [1, 1, 1]
    draw("cut line", (30, 150), (250, 150))
    assert "scale bar of 3.63 mm" in settle().picture.messages.text()
    assert page.picture.view.tracing.outline.imag.min() > 145

    # All are measured again, and the choice stays.
    type_into(page.settings.fields["delta-rho"], "1994 kg/m3")
    assert factors(settle().frames) == [2, 2, 2] and page.frames.selected() == [1, 2]
    assert page.picture.caption.text() == "c.png" and "not exported" in page.unfinished()
    choose(page.export_button.menu(), "run folder")
    assert "Needle 1.65 mm" in words_of(question(page))
    qtbot.mouseClick(question(page).buttons["They hold"], LEFT)
    pick_file(tmp_path / "run")
    settle()
    page = settle()
    assert page is workspace.run and set(page.picture.view.marks) == {"scale_points", "cut_line"}
    assert set(page.analysis.method.corrections) == {"1.2", "1.3"}

    page.tabs.setCurrentWidget(page.drops)
    click_row(qtbot, page.drops, 0)
    left, right = (side[2] for side in settle().picture.view.tracing.needle)
    # A span that ends far from any edge is taken as it is drawn.
    draw("needle's span", (left.real + 0.5, 30), (left.real + 0.5 + (right - left).real / 1.2, 30))
    assert float(settle().drops.rows[0]["tension"]) == pytest.approx(2 * 1.44 * TENSION, rel=0.04)
    assert results.current_method(Run(tmp_path / "run")).corrections["1.1"].needle_span
    choose(page.corrector.button.menu(), "Remove the marks")
    assert factors(settle().drops) == [2, 2, 2] and len(page.opened.analyses) == 3


def test_contact_angles_are_corrected_one_by_one(
    workspace, settle, draw, choose, click, qtbot, type_into, pick_file, tmp_path
):
    (folder := tmp_path / "angles").mkdir()
    scene = Scene(needle_diameter=0.6e-3, pixel_size=strokes.PIXEL, size=(300, 240), noise=0.005)
    for seed, name in enumerate("ab"):
        image = render_on_solid(scene, strokes.drop_with_base(75, 2.1e-3), Solid(), seed=seed)
        cv2.imwrite(str(folder / f"{name}.png"), image)

    def angles(table):
        return pytest.approx([math.degrees(float(row.get("angle") or 0)) for row in table.rows], abs=0.5)

    workspace.open_paths([folder])
    page = settle()
    page.settings.fields["needle"].enter("")
    page.settings.fields["quantity"].pick("angle")
    click(page.settings.carried.confirm_button)
    assert angles(settle().frames) == [75, 75] and page.chart.y_picker.currentText() == "Angle"
    click_row(qtbot, page.frames, 1)
    settle()
    draw("region", (2, 2), (40, 40))
    assert angles(settle().frames) == [75, 0] and page.frames.selected() == [1]
    qtbot.keyClick(page.picture.view, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert angles(settle().frames) == [75, 75]
    draw("scale bar", (50, 30), (250, 30))
    type_into(question(page).findChild(Field), "5 mm")
    bases = [row["base_diameter"] for row in settle().frames.rows]
    assert bases == [None, pytest.approx(4.2e-3, rel=0.01)]
    draw("baseline", (20, 165), (280, 165))
    raised = math.degrees(settle().frames.rows[1]["angle"].value)
    assert raised < 65 and angles(page.frames) == [75, raised]
    assert "baseline from" in page.frames.rows[1]["notes"]
    for quantity, marks in (("tension", 0), ("angle", 1)):
        page.settings.fields["quantity"].pick(quantity)
        assert len(settle().corrector.corrections) == marks

    choose(page.export_button.menu(), "run folder")
    pick_file(tmp_path / "run")
    settle()
    page = settle()
    page.tabs.setCurrentWidget(page.drops)
    assert page is workspace.run and angles(page.drops) == [75, raised]
    click_row(qtbot, page.drops, 0)
    end = settle().picture.view.marks["baseline"].ends[0]
    draw(None, (end.x(), end.y()), (end.x(), end.y() - 12))
    assert math.degrees(settle().drops.rows[0]["angle"].value) < 73
    qtbot.keyClick(page.picture.view, Qt.Key.Key_Z, Qt.KeyboardModifier.ControlModifier)
    assert angles(settle().drops) == [75, raised]
    report = write_report(Run(tmp_path / "run")).read_text(encoding="utf-8")
    assert "scale bar of 5 mm" in report and "baseline from (" in report


def test_a_scale_bar_stands_in_for_the_needle_and_escape_draws_nothing(
    app, workspace, folder, settle, draw, choose, qtbot, type_into
):
    app.preferences.set("analyse/needle", "")
    workspace.open_paths([folder])
    page = settle()
    choose(page.corrector.button.menu(), "cut line")
    qtbot.keyClick(page.picture.view, Qt.Key.Key_Escape)
    draw(None, (30, 150), (250, 150))
    assert not page.corrector.corrections and not page.frames.rows
    draw("scale bar", (20, 300), (200, 300))
    type_into(question(page).findChild(Field), "3.3 mm")
    assert factors(settle().frames) == [1, 1, 1]


def test_carried_over_values_are_marked_until_they_are_confirmed(
    workspace, folder, settle, click, choose, qtbot, pick_file, tmp_path
):
    workspace.open_paths([folder / "a.png"])
    page = settle()
    needle, said = page.settings.fields["needle"].edit, page.picture.messages.text
    assert "Needle 1.65 mm, Δρ 997 kg/m3" in said() and "No warnings" not in said()
    choose(page.export_button.menu(), "Every frame")
    pick_file(tmp_path / "out.csv")
    settle()
    (exported,) = csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines())
    assert exported["status"] == page.frames.rows[0]["status"] == "warning"
    assert "Needle 1.65 mm" in exported["messages"] and "1 with a warning" in page.summary.text()
    assert "not yet confirmed" in (tmp_path / "out.csv.about.json").read_text(encoding="utf-8")
    assert needle.property("carried")
    qtbot.keyClick(needle, Qt.Key.Key_Return)
    assert "Needle" not in said() and "Δρ" in said() and not needle.property("carried")
    click(page.settings.carried.confirm_button)
    assert "No warnings" in said() and page.frames.rows[0]["status"] == "ok"
    workspace.open_paths([folder / "b.png"])
    assert "Needle 1.65 mm" in settle().picture.messages.text()


def test_the_picture_is_the_largest_thing_and_long_warnings_are_whole(workspace, folder, settle):
    workspace.open_paths([folder / "a.png"])
    page = settle()
    page.describe({"status": "warning", "messages": ["the needle is out of focus: turn the lens"] * 4})
    for size in ((910, 450), (1366, 700), (1920, 1010)):
        workspace.window().resize(*size)
        for _ in range(3):
            QApplication.processEvents()
        messages = page.picture.messages
        assert messages.visibleRegion().boundingRect().height() >= messages.heightForWidth(messages.width())
        parts = [each for each in (page.picture, page.settings, page.tabs, page.chart) if each.isVisible()]
        assert max(parts, key=lambda each: each.width() * each.height()) is page.picture


def test_charts_and_fitted_pictures_are_saved_and_copied(
    workspace, folder, settle, choose, pick_file, wait, tmp_path
):
    workspace.open_paths([folder])
    page = settle()
    plot, view = page.chart.plot, page.picture.view
    page.setProperty("simulated", True)
    at = view.rect().center()
    QApplication.sendEvent(view, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, at, view.mapToGlobal(at)))
    assert view.figures.menu.isVisible()
    choose(view.figures.menu, "Save as PDF")
    pick_file(tmp_path / "fit")
    choose(view.figures.menu, "Save as SVG")
    pick_file(tmp_path / "fit")
    choose(page.export_button.menu(), "The chart")
    pick_file(tmp_path / "chart.svg")
    wait(lambda: all((tmp_path / name).exists() for name in ("fit.pdf", "fit.svg", "chart.svg")))
    assert "not yet confirmed: Needle 1.65 mm" in (tmp_path / "fit.svg").read_text(encoding="utf-8")
    assert (tmp_path / "fit.pdf").read_bytes().startswith(b"%PDF")
    drawn = (tmp_path / "chart.svg").read_text(encoding="utf-8")
    assert "Tension (mN/m)" in drawn and "Simulated data" in drawn and "<image" not in drawn
    (points,) = plot._figure().curves
    assert list(points.y) == pytest.approx([1e3 * float(row["tension"]) for row in page.frames.rows])
    assert list(points.errors) == pytest.approx(
        [1e3 * row["tension"].uncertainty for row in page.frames.rows]
    )

    clipboard = QApplication.clipboard()
    clipboard.clear()
    choose(plot.figures.menu, "Copy as SVG")
    wait(lambda: (data := clipboard.mimeData()) and data.hasImage())
    assert ElementTree.fromstring(clipboard.mimeData().data("image/svg+xml").data()).tag.endswith("svg")
    assert QImage(clipboard.image()).width() > 1200
    clipboard.clear()
    choose(plot.figures.menu, "Save as PNG")
    pick_file(tmp_path / "chart.bmp")
    assert question(page).windowTitle() == "The figure was not made"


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


def test_live_sets_the_exposure_and_doubts_the_needle_of_last_time(
    app, open_window, wait, click, type_into, monkeypatch, tmp_path
):
    sent = []
    monkeypatch.setattr(FolderCamera, "set_exposure", lambda _, time: sent.append(time) or 0.00498)
    app.preferences.set("live/setup/Bench", {"needle": "22G"})
    live = open_window(LiveWorkspace).current
    camera = {"driver": "folder", "folder": str(tmp_path), "timeout": "200 ms"}
    rig = {"name": "Bench", "instruments": {"camera": camera}, "roles": {"camera": "camera"}}
    app.connection.connect_rig(check_rig(rig, source="camera"))
    wait(lambda: "Needle 22G" in live.readouts.caution.text())
    live.side_tabs.setCurrentIndex(0)
    assert live.exposure.exposure.isVisible() and not live.exposure.gain.isVisible()
    type_into(live.exposure.exposure, "5 ms")
    wait(lambda: live.exposure.exposure.text() == "4.98 ms")
    assert sent == [0.005]
    live.keeping.keep_button.click()
    assert "carried over: Needle 22G" in live.keeping.text.text() and live.keeping.job is None
    click(live.capture.record_button)
    assert "Needle 22G" in words_of(question(live)) and live.capture.recording is None
    click(question(live).buttons["They hold"])
    assert live.capture.recording is not None and not live.setup.carried.words
    click(live.capture.record_button)
    wait(lambda: live.capture.recording is None)


def test_live_sets_a_usb_cameras_exposure_and_keeps_it_through_a_refusal(
    app, open_window, wait, type_into, monkeypatch
):
    held = {}

    class Capture:
        """Like DirectShow, it takes whole powers of two, up to a second."""

        def set(self, code, value):
            if value <= 0:
                held[code] = round(value)
            return value <= 0

        def get(self, code):
            return held.get(code, 0)

        def read(self):
            time.sleep(0.02)
            return True, np.full((48, 64), 200, np.uint8)

        def isOpened(self):
            return True

        def release(self):
            held.clear()

    monkeypatch.setattr(cv2, "VideoCapture", lambda *_: Capture())
    live = open_window(LiveWorkspace).current
    rig = {"instruments": {"camera": {"driver": "opencv"}}, "roles": {"camera": "camera"}}
    app.connection.connect_rig(check_rig(rig, source="rig"))
    wait(lambda: live.pipeline)
    live.side_tabs.setCurrentIndex(0)
    field = live.exposure.numbers["exposure"]
    assert field.isVisible() and not live.exposure.exposure.isVisible()
    type_into(field, "-6,2")
    wait(lambda: field.text() == "-6", 20)
    type_into(field, "5")
    wait(lambda: "does not take" in field.error.text(), 20)
    app.connection.rig.camera.grab()
    assert held[cv2.CAP_PROP_EXPOSURE] == -6
    app.connection.close()


def test_live_sets_the_gain_of_a_visca_lens(app, open_window, wait, type_into):
    live, lens = open_window(LiveWorkspace).current, ViscaEmulator()
    with Cable(lens) as cable:
        rig = {"instruments": {"lens": {"driver": "visca", "port": cable.port}}, "roles": {"lens": "lens"}}
        app.connection.connect_rig(check_rig(rig, source="rig"))
        wait(lambda: live.pipeline)
        live.side_tabs.setCurrentIndex(0)
        assert live.exposure.steps["gain"].isVisible() and not live.exposure.exposure.isVisible()
        type_into(live.exposure.steps["gain"], "5")
        wait(lambda: lens.positions["gain"] == 5 and not lens.auto_exposure, 20)
        app.connection.close()
