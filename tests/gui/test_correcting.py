"""Helping a wrong fit, and confirming values that are carried over."""

import csv
import math

import cv2
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt
from PyQt6.QtWidgets import QApplication

from pendrop.experiment import results
from pendrop.experiment.report import write_report
from pendrop.experiment.store import Run
from pendrop.gui.analyse.workspace import AnalyseWorkspace
from pendrop.gui.widgets import Field
from pendrop.vision.synthetic.on_solid import Solid, render_on_solid
from pendrop.vision.synthetic.render import Scene
from support import stored_runs, strokes
from support.windows import question, words_of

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
