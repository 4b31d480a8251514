"""Working at 1366 x 768 with 150% scaling, by mouse and by keys."""

import cv2
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QDialog, QPushButton, QScrollArea

from pendrop.gui.analyse.workspace import AnalyseWorkspace
from pendrop.gui.calibrate.workspace import CalibrateWorkspace
from pendrop.gui.live.workspace import LiveWorkspace
from pendrop.gui.run.workspace import RunWorkspace
from pendrop.gui.widgets import Plot
from support.recordings import still
from support.stored_runs import brine_run

SMALL = 910, 450


def lay_out():
    for _ in range(5):
        QApplication.processEvents()


def is_whole(label):
    """Whether all of a label's text is on the screen."""
    if label.wordWrap():
        fits = label.heightForWidth(label.width()) <= label.height()
    else:
        fits = label.fontMetrics().horizontalAdvance(label.text()) <= label.width()
    return fits and label.visibleRegion().boundingRect() == label.rect()


def scrolls_sideways(window):
    areas = window.findChildren(QScrollArea)
    return any(area.isVisible() and area.horizontalScrollBar().maximum() for area in areas)


def area(widget):
    return widget.width() * widget.height()


@pytest.fixture
def small(open_window, wait):
    def open_small(kind):
        window = open_window(kind)
        window.resize(*SMALL)
        window.activateWindow()
        wait(window.isActiveWindow)
        lay_out()
        return window

    return open_small


@pytest.fixture
def pictures(app, small, wait, tmp_path):
    """A drop with several warnings, and a table of conditions."""
    for key, text in {"needle": "1.65 mm", "source": "delta-rho", "delta-rho": "997 kg/m3"}.items():
        app.preferences.set(f"analyse/{key}", text)
    cv2.imwrite(str(tmp_path / "a.png"), still(0.072, 6e-9))
    (tmp_path / "log.csv").write_text("file,T (C)\na.png,25\n")
    window = small(AnalyseWorkspace)
    window.open_paths([tmp_path / "a.png", tmp_path / "log.csv"])
    wait(lambda: (page := window.current.page) and page.frames.rows and not page.is_busy)
    lay_out()
    return window.current.page


def test_the_picture_is_the_largest_thing_and_its_warnings_are_whole(pictures, qtbot):
    page, tabs = pictures, pictures.pane_tabs
    assert page.picture.messages.text().count("•") > 1
    for place, pane in enumerate((page.settings, page.tabs, page.chart)):
        qtbot.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=tabs.tabRect(place).center())
        lay_out()
        assert pane.isVisible() and area(page.picture.view) > area(pane)
        assert is_whole(page.picture.messages) and is_whole(page.picture.result)
    for size in ((1366, 700), (1920, 1010)):
        page.window().resize(*size)
        lay_out()
        for pane in (page.settings, page.tabs, page.chart):
            assert pane.isVisible() and area(page.picture.view) > area(pane)
        assert is_whole(page.picture.messages)


def test_dialogs_lie_within_the_window_and_below_stop(pictures, click, wait):
    window, settings = pictures.window(), pictures.settings
    stop = window.stop_button.mapToGlobal(window.stop_button.rect().bottomLeft())
    settings.fields["source"].pick("fluids")
    for opener in (settings.chooser.button, settings.findChild(QPushButton, "fluids")):
        click(opener)
        wait(lambda: any(each.isVisible() for each in window.findChildren(QDialog)))
        lay_out()
        (dialog,) = (each for each in window.findChildren(QDialog) if each.isVisible())
        assert window.geometry().contains(dialog.geometry()) and dialog.geometry().top() > stop.y()
        click(dialog.buttons["Cancel"])


def test_a_stored_run_shows_its_title_and_tab_follows_its_buttons(small, wait, qtbot, tmp_path):
    brine_run(tmp_path / "run", "NaCl:1mol/kg", 0.0335, title="A weak brine")
    window = small(AnalyseWorkspace)
    window.open_paths([tmp_path / "run"])
    wait(lambda: (page := window.current.page) and not page.is_busy)
    page = window.current.page
    lay_out()
    assert is_whole(page.title) and not scrolls_sideways(window)
    page.history.setFocus()
    lefts = []
    for key in (Qt.Key.Key_Tab, *[Qt.Key.Key_Right] * 3, Qt.Key.Key_Tab):
        qtbot.keyClick(window.focusWidget(), key)
        lefts.append(window.focusWidget().x())
    assert page.report_button.hasFocus() and lefts == sorted(set(lefts))


def test_f6_skips_the_plans_form_and_comes_round(small, qtbot):
    window = small(RunWorkspace)
    run, stops = window.current, []
    for _ in range(5):
        qtbot.keyClick(window, Qt.Key.Key_F6)
        stops.append(window.focusWidget())
    assert stops == [
        run.editor.new_button,
        run.card.virtual,
        run.view.tabs.tabBar(),
        window.header.rig_button,
        stops[0],
    ]


def test_a_guides_settings_are_not_cut_off_and_its_list_shows_the_focus(small, click, type_into, qtbot):
    window = small(CalibrateWorkspace)
    page = window.current
    before = page.list.grab().toImage()
    qtbot.keyClick(window, Qt.Key.Key_Tab)
    assert page.list.hasFocus() and page.list.grab().toImage() != before
    for key in ("pressure", "optics"):
        guide = page.guide(key)
        type_into(guide.origin["serial"], "S-1")
        click(guide.next_button)
        lay_out()
        assert not scrolls_sideways(window)
        assert key != "optics" or guide.targets.view.height() > 200
        click(guide.back_button)
        lay_out()
        assert page.list.isVisible() and not scrolls_sideways(window)


def test_live_shows_a_long_warning_whole_under_an_alarm(app, small, connect, wait, click):
    window = small(LiveWorkspace)
    connect()
    live = window.current
    app.alarms.add("the cell's pressure is above its limit, and all pumps were stopped " * 2)
    live.setup.fields["ambient"].enter("CO2:90%+methane:4%+ethane:3%+propane:2%+nitrogen:1%")
    live.setup.carried.mark(list(live.setup.fields.values()))
    wait(lambda: "Ambient CO2" in live.readouts.caution.text())
    click(live.keeping.keep_button)
    for size in (SMALL, (1200, 580)):
        window.resize(*size)
        lay_out()
        assert is_whole(live.readouts.caution) and is_whole(live.keeping.text)
        assert live.camera.view.geometry().bottom() < live.capture.y()
        assert not window.findChild(QScrollArea, "page").verticalScrollBar().maximum()


@pytest.mark.parametrize("size", [(330, 300), (480, 240), (900, 500)])
def test_a_legend_leaves_most_of_the_plot_to_the_axes_and_covers_no_data(app, qtbot, size):
    qtbot.addWidget(plot := Plot(legend=True))
    for name in ("Dickson (1987), 344.3 K", "smoothed", "measured"):
        plot.add_series(name).set([1, 2], [1, 2])
    plot.resize(*size)
    plot.show()
    lay_out()
    axes, legend = plot.item.vb.sceneBoundingRect(), plot.item.legend.sceneBoundingRect()
    assert axes.width() > 0.65 * size[0] and axes.height() > 0.55 * size[1]
    assert not axes.intersects(legend) and plot.sceneRect().contains(legend)


def test_long_names_leave_the_tension_in_view_and_rows_are_counted_whole(app, small, wait, qtbot, tmp_path):
    for key, text in {"needle": "1.65 mm", "source": "delta-rho", "delta-rho": "997 kg/m3"}.items():
        app.preferences.set(f"analyse/{key}", text)
    paths = [tmp_path / f"water in air after the second cleaning of the cell, drop {n}.png" for n in (1, 2)]
    for path in paths:
        cv2.imwrite(str(path), still())
    window = small(AnalyseWorkspace)
    window.open_paths(paths)
    wait(lambda: (page := window.current.page) and len(page.frames.rows) == 2 and not page.is_busy)
    page = window.current.page
    qtbot.keyClick(page.pane_tabs, Qt.Key.Key_Right)
    lay_out()
    table = page.frames
    tension = table.model().index(0, [each.key for each in table.headings].index("tension"))
    assert table.isVisible() and table.viewport().rect().contains(table.visualRect(tension))
    qtbot.keyClick(page.pane_tabs, Qt.Key.Key_Right)
    levels = page.chart.plot.item.getAxis("bottom").tickValues(0.9, 2.1, 300)
    assert page.chart.plot.labels[0] == "Row" and [tick for _, ticks in levels for tick in ticks] == [1, 2]
