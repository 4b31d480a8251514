"""Contact angles in Analyse and Live, and their baseline."""

import math

import pytest
from PyQt6.QtCore import QPointF, Qt
from PyQt6.QtWidgets import QApplication

from pendrop.experiment import results
from pendrop.experiment.store import Run
from pendrop.gui.analyse.archive_exports import Outcome
from pendrop.gui.analyse.workspace import AnalyseWorkspace
from pendrop.gui.live.workspace import LiveWorkspace
from pendrop.simulator.solid_drop import true_angles
from support.strokes import write_strokes


def raise_baseline(qtbot, view, pixels):
    for end in (0, 1):
        place = view.marks["baseline"].ends[end]
        start, stop = (view._transform().map(each).toPoint() for each in (place, place - QPointF(0, pixels)))
        qtbot.mousePress(view, Qt.MouseButton.LeftButton, pos=start)
        qtbot.mouseMove(view, stop)
        qtbot.mouseRelease(view, Qt.MouseButton.LeftButton, pos=stop)


def test_analyse_measures_a_series_and_follows_a_typed_baseline(app, open_window, wait, tmp_path):
    def settle():
        QApplication.processEvents()
        wait(lambda: not workspace.bar.is_running)
        wait(lambda: not (workspace.page.is_busy or workspace.page.picture.is_loading))
        return workspace.page

    app.preferences.set("analyse/quantity", "angle")
    workspace = open_window(AnalyseWorkspace).current
    workspace.open_paths([write_strokes(tmp_path / "frames", 75, 40)])
    settle().settings.fields["fps"].enter("2")
    page = settle()
    assert math.degrees(page.drops.rows[0]["hysteresis"].value) == pytest.approx(35, abs=0.5)
    assert page.picture.result.text().startswith("Angle 57.")
    Outcome(page.batch, page._results(), []).write_run(tmp_path / "run")
    before = page.frames.rows[0]["angle"].value
    page.settings.fields["baseline"].enter("175")
    assert settle().frames.rows[0]["angle"].value < before - 0.03
    page.settings.fields["baseline"].enter("")
    assert settle().frames.rows[0]["angle"].value == before

    workspace.open_paths([tmp_path / "run"])
    page = settle()
    assert math.degrees(page.points.rows[0]["receding"].value) == pytest.approx(40, abs=0.5)


def test_live_shows_and_records_the_angle_and_follows_a_dragged_baseline(
    app, open_window, connect, wait, qtbot, click
):
    live = open_window(LiveWorkspace).current
    connect()
    live.setup.quantity.pick("angle")

    def angle():
        wait(lambda: live.pipeline.fitted and live.pipeline.fitted.contact)
        return live.pipeline.fitted.contact.angle.value

    found = angle()
    assert found == pytest.approx(true_angles(8e6)[0], abs=0.01)
    wait(lambda: "sessile" in live.readouts.basis.text())
    assert live.controls.dispense_button.isVisible() and not live.controls.make_button.isVisible()
    click(live.capture.record_button)
    wait(lambda: "picture" in live.capture.text.text())
    click(live.capture.record_button)
    wait(lambda: live.capture.recording is None)
    assert results.analyse(Run(live.capture.saved)).points[0].angle.value == pytest.approx(found, abs=0.01)
    wait(lambda: "baseline" in live.camera.view.marks)
    raise_baseline(qtbot, live.camera.view, 5)
    assert angle() < found - 0.03
    live.setup.quantity.pick("tension")
    assert app.connection.virtual.camera.solid is None and live.controls.make_button.isVisible()
