import threading

import numpy as np
import pytest
from PyQt6.QtCore import QPoint, QPointF, Qt

from pendrop.core import InputError, Uncertain, units
from pendrop.gui import theme
from pendrop.gui.widgets import EmptyState, FileField, Job, JobBar, PictureView, Plot, QuantityField
from pendrop.vision import measure_drop, read_image
from support import ROOT


def shown(qtbot, widget):
    qtbot.addWidget(widget)
    widget.show()
    return widget


def test_a_quantity_field_takes_any_unit_and_says_what_is_wrong(app, qtbot, type_into):
    field = shown(qtbot, QuantityField(units.PRESSURE, positive=True))
    type_into(field, "12")
    assert field.si() is None and field.error.isVisible() and "no unit" in field.error.text()
    type_into(field, "-3 bar")
    assert "above zero" in field.error.text()
    type_into(field, "10,5 bar")
    assert field.si() == pytest.approx(1.05e6) and not field.error.isVisible()
    field.set_value(Uncertain(2e5, 1e3))
    assert field.text() == "0.2 ± 0.001 MPa"


def test_a_file_field_browses_and_refuses_a_missing_file(app, qtbot, click, type_into, pick_file, tmp_path):
    field = shown(qtbot, FileField("Choose"))
    type_into(field, tmp_path / "absent")
    assert "no such file" in field.error.text()
    (tmp_path / "a.toml").touch()
    click(field.browse)
    pick_file(tmp_path / "a.toml")
    assert field.value() == tmp_path / "a.toml" and not field.error.text()


def test_a_job_delivers_everything_in_order_in_the_gui_thread(app, wait):
    items, threads, results = [], set(), []
    job = Job(lambda job: len([job.deliver(number) for number in range(5000)]))
    job.delivered.connect(lambda batch: (items.extend(batch), threads.add(threading.current_thread())))
    job.succeeded.connect(results.append)
    job.start()
    wait(lambda: results)
    assert items == list(range(5000)) and threads == {threading.main_thread()} and results == [5000]


def test_a_job_bar_cancels_and_shows_errors(app, qtbot, wait, click):
    def endless(job):
        while not job.cancelled.wait(0.01):
            job.progress(1, 2, "half")

    def failing(_):
        raise InputError("no such <b>thing</b>")

    bar = JobBar()
    qtbot.addWidget(bar)
    bar.watch(Job(endless).start())
    wait(lambda: bar.text.text() == "half")
    click(bar.cancel_button)
    wait(bar.isHidden)
    bar.watch(Job(failing).start())
    wait(bar.error.isVisible)
    assert bar.error.text() == "No such <b>thing</b>"


def test_the_picture_view_zooms_about_the_pointer_and_takes_a_region(app, qtbot):
    view = shown(qtbot, PictureView())
    view.resize(400, 400)
    view.show_picture(np.full((800, 800), 3000, np.uint16))
    view.zoom_by(4, QPointF(100, 100))
    assert view.to_picture(QPointF(100, 100)) == QPointF(200, 200)
    view.choose_region()
    qtbot.mousePress(view, Qt.MouseButton.LeftButton, pos=QPoint(100, 100))
    qtbot.mouseRelease(view, Qt.MouseButton.LeftButton, pos=QPoint(300, 200))
    assert view.region == (200, 200, 300, 250)


def test_the_outline_is_drawn_on_the_drops_edge(app, qtbot):
    pixels = read_image(ROOT / "docs/images/water.png")
    view = shown(qtbot, PictureView())
    view.show_picture(pixels, measure_drop(pixels, needle_diameter=1e-3))
    on_outline = view.tracing.outline[10:-10]
    greys = pixels[on_outline.imag.round().astype(int), on_outline.real.round().astype(int)]
    dark, bright = np.percentile(pixels, [2, 98])
    assert np.mean(greys) == pytest.approx((dark + bright) / 2, abs=0.15 * (bright - dark))
    assert not view.grab().toImage().allGray()


def test_plots_and_empty_views_follow_the_theme(app, qtbot):
    plot = shown(qtbot, Plot("x", "y", legend=True))
    shown(qtbot, EmptyState("Nothing", "Do this", {"This": print}))
    plot.add_series("a", symbol="o").set([1, 2, 3], [1, np.nan, 2], [0.1, 0.1, 0.1])
    for name, colours in (("dark", theme.DARK), ("light", theme.LIGHT)):
        app.set_theme(name)
        assert plot.grab().toImage().pixelColor(3, 3).name() == colours.card


def test_a_change_of_theme_keeps_a_plots_dashes_and_range(app, qtbot):
    plot = shown(qtbot, Plot(legend=True))
    curve = plot.add_series("extrapolated", line="--")
    curve.set([7, 13], [8, 5])
    for name in ("dark", "light"):
        app.set_theme(name)
    assert curve.item.opts["pen"].style() == Qt.PenStyle.DashLine
    assert plot.item.vb.childrenBounds()[0][0] > 6
