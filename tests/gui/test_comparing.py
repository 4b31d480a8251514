"""Finding, comparing, describing and publishing runs, and resuming one after a restart."""

import shutil

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QApplication

from pendrop.analysis.tension import read_series
from pendrop.experiment.planning.plan_file import read_plan
from pendrop.experiment.results import ChemicalSample, Description, analyse, read_description
from pendrop.experiment.store import Run
from pendrop.experiment.store.writer import create_run
from pendrop.gui.analyse.publishing import DescriptionForm
from pendrop.gui.analyse.workspace import AnalyseWorkspace
from pendrop.gui.run.workspace import RunWorkspace
from support.stored_runs import DICKSON, add_point, brine_run, new_run

PLAN = 'version = 1\ntemperatures = "40 C"\npressures = "5 MPa"\n'
PLAN += '[fluids]\ndrop = "water"\nambient = "CO2"\n'


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    for name, brine, tension in (("weak", "NaCl:1mol/kg", 0.0335), ("strong", "NaCl:3mol/kg", 0.037)):
        analyse(brine_run(folder / name, brine, tension, title=f"A {name} brine"))
    return folder


@pytest.fixture
def data(made, app):
    return shutil.copytree(made, app.data_folder)


def choose(menu_button, text):
    menu = menu_button.menu()
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == text).trigger()


def click_row(qtbot, table, row, modifier=Qt.KeyboardModifier.NoModifier):
    place = table.visualRect(table.model().index(row, 0)).center()
    qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, modifier, place)


def test_runs_are_found_compared_and_reported(
    app, data, open_window, qtbot, click, wait, pick_file, monkeypatch
):
    (data / "broken").mkdir()
    (data / "broken" / "run.sqlite").write_text("no database")
    workspace = open_window(AnalyseWorkspace).current
    recent = workspace.recent_runs
    wait(recent.isVisible)
    assert [row["state"] for row in recent.table.rows] == [*["finished, simulated"] * 2, "cannot be read"]
    qtbot.keyClicks(recent.search, "co2 3MOL")
    assert [(row["title"], row["fluids"]) for row in recent.table.rows] == [
        ("A strong brine", "CO2 + NaCl:3mol/kg")
    ]
    recent.search.clear()
    click_row(qtbot, recent.table, 0)
    click_row(qtbot, recent.table, 1, Qt.KeyboardModifier.ControlModifier)
    assert recent.open_button.text() == "Compare 2 runs"
    click(recent.open_button)
    wait(lambda: workspace.comparison)
    page = workspace.comparison
    assert page.across.currentText() == "Salinity" and "SIMULATED" in page.summary.text()
    predicted, measured = (series.curve for series in page.plot.series)
    assert measured.x == pytest.approx([1, 3]) and measured.y == pytest.approx([33.5, 37], rel=0.01)
    assert predicted.y == pytest.approx(measured.y, rel=0.15) and predicted.y[1] > predicted.y[0]
    qtbot.keyClick(page.across, Qt.Key.Key_Home)
    assert page.plot.labels[0].startswith("Pressure") and len(page.drawn) == 2
    for size in ((910, 450), (1366, 700)):
        workspace.window().resize(*size)
        wait(lambda size=size: page.tabs.count() == (3 if size[0] < 1000 else 2))
        assert page.plot.isVisible() and page.report_button.visibleRegion().boundingRect().width() > 80
    assert page.table.isVisible() and predicted.name == "predicted"
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    click(page.report_button)
    pick_file(data / "both.html")
    wait(lambda: opened)
    assert "A weak brine" in (data / "both.html").read_text(encoding="utf-8")

    click_row(qtbot, page.table, 0)
    qtbot.keyClick(page.table, Qt.Key.Key_Return)
    wait(lambda: workspace.run)
    assert workspace.run.opened.run.folder.name == page.table.rows[0]["run"]
    workspace.run.reprocess({"1": "dirty"})
    wait(lambda: not workspace.run.is_busy)
    workspace._open_menu()["Back to 2 runs compared"]()
    wait(lambda: workspace.comparison is not page)
    assert len(workspace.comparison.table.rows) == 1


def test_samples_are_typed_and_published(app, data, open_window, qtbot, click, wait, pick_file):
    window = open_window(AnalyseWorkspace)
    window.open_paths([data / "weak"])
    wait(lambda: window.current.run)
    page = window.current.run
    click(page.samples_button)
    wait(lambda: window.findChild(DescriptionForm))
    form = window.findChild(DescriptionForm)
    assert [line[0].text() for line in form.lines] == ["CO2", "water", "NaCl"]
    qtbot.keyClicks(form.operator.edit, "Kim")
    qtbot.keyClicks(form.lines[2][1], "Acme")
    click(form.add_button)
    qtbot.keyClicks(form.lines[3][2], "99%")
    click(form.window().buttons["Save"])

    def refused():
        return next((each for each in window.findChildren(DescriptionForm) if each.error.text()), None)

    wait(refused)
    form = refused()
    assert "no name" in form.error.text()
    qtbot.keyClicks(form.lines[1][0], "toluene")
    click(form.window().buttons["Save"])
    samples = ChemicalSample("NaCl", "Acme"), ChemicalSample("toluene", purity="99%")
    wait(lambda: read_description(Run(data / "weak")) == Description("Kim", "", samples))
    choose(page.export_button, "Copy the tables for a paper")
    wait(lambda: "NaCl\t7647-14-5\tAcme" in QApplication.clipboard().text())
    assert "<td>Acme</td>" in QApplication.clipboard().mimeData().html()
    QApplication.clipboard().clear()
    choose(page.export_button, "ThermoML…")
    pick_file(data / "weak.xml")
    wait(lambda: (data / "weak.xml").exists() and not page.is_busy)
    assert read_series(data / "weak.xml").data[0].tension == pytest.approx([0.0335], rel=0.01)


def test_an_interrupted_run_is_offered_whichever_page_is_in_front(app, data, open_window, click, wait):
    (plan := data / "plan.toml").write_text(PLAN)
    method, files = read_plan(plan).method(), {"plan": plan}
    create_run(data / "night", method, files=files, title="Overnight").close()
    with create_run(data / "going", method, files=files):
        for name in ("night", "weak", "going", *"abcdefgh"):
            app.preferences.remember("run", data / name)
        window = open_window(AnalyseWorkspace, RunWorkspace)
        wait(window.resume_bar.isVisible)
    assert window.resume_bar.text.text().endswith("Overnight")
    click(window.resume_bar.open_button)
    wait(lambda: getattr(window.current, "stored", None))
    assert window.current.card.resume.isVisible() and not window.resume_bar.isVisible()
    click(window.current.card.samples)
    wait(lambda: window.findChild(DescriptionForm))
    form = window.findChild(DescriptionForm)
    assert [line[0].text() for line in form.lines] == ["CO2", "water"]
    form.operator.enter("Kim")
    click(form.window().buttons["Save"])
    wait(lambda: read_description(Run(data / "night")).operator == "Kim", 20)


def test_one_entry_of_the_legend_stands_for_lines_and_single_predictions(data, open_window, wait, qtbot):
    with new_run(data / "isotherm") as run:
        for number in (1, 2):
            add_point(run, number, DICKSON[number])
        run.end("finished")
    workspace = open_window(AnalyseWorkspace).current
    workspace.open_paths([data / "isotherm", data / "weak"])
    wait(lambda: workspace.comparison)
    qtbot.keyClick(workspace.comparison.across, Qt.Key.Key_Home)
    predictions = [series.curve for series in workspace.comparison.plot.series if series.curve.line == "--"]
    assert [(each.name, len(each.x), each.symbol) for each in predictions] == [
        ("predicted", 2, "+"),
        ("", 1, "+"),
    ]
