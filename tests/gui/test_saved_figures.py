"""Saving and copying what a chart or a picture shows."""

from xml.etree import ElementTree

import cv2
import pytest
from PyQt6.QtGui import QContextMenuEvent, QImage
from PyQt6.QtWidgets import QApplication

from pendrop.gui.analyse.workspace import AnalyseWorkspace
from support import stored_runs
from support.windows import question


def test_charts_and_fitted_pictures_are_saved_and_copied(app, open_window, choose, pick_file, wait, tmp_path):
    for key, text in {"needle": "1.65 mm", "source": "delta-rho", "delta-rho": "997 kg/m3"}.items():
        app.preferences.set(f"analyse/{key}", text)
    pictures = [tmp_path / f"{name}.png" for name in "abc"]
    for seed, path in enumerate(pictures):
        cv2.imwrite(str(path), stored_runs.picture(0.05, 997.0, 1.65e-3, seed))
    workspace = open_window(AnalyseWorkspace).current
    workspace.open_paths(pictures)
    page = workspace.page
    wait(lambda: len(page.frames.rows) == 3 and not page.is_busy)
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
