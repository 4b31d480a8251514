import csv
import io
import json

import cv2
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtGui import QDesktopServices
from PyQt6.QtWidgets import QApplication

from pendrop.core.units import PSI, TENSION
from pendrop.experiment import results
from pendrop.experiment.store import Run
from pendrop.gui import theme
from pendrop.gui.analyse.workspace import AnalyseWorkspace
from pendrop.gui.widgets import Field
from pendrop.gui.widgets.dialogs import Question
from pendrop.vision.synthetic.render import render
from support import recordings, stored_runs


def picture(tension, seed=0):
    return render(recordings.SCENE, recordings.drop_of(tension, 15e-9), seed=seed)


@pytest.fixture
def workspace(open_window):
    return open_window(AnalyseWorkspace).workspaces["analyse"]


@pytest.fixture
def folder(tmp_path):
    (made := tmp_path / "drops").mkdir()
    for name, tension in (("=a", 0.05), ("d2", 0.055), ("d10", 0.06)):
        cv2.imwrite(str(made / f"{name}.png"), picture(tension))
    (made / "d3.png").write_bytes((made / "d2.png").read_bytes()[:60])
    return made


@pytest.fixture
def settle(workspace, wait):
    def until_idle():
        QApplication.processEvents()
        wait(lambda: not (workspace.bar.job and workspace.bar.job.running) or workspace.bar.isHidden())
        wait(lambda: not (workspace.page.is_busy or workspace.page.picture.is_loading))
        return workspace.page

    return until_idle


@pytest.fixture
def remembered(app):
    for key, text in {"needle": "1.65 mm", "source": "delta-rho", "delta-rho": "997 kg/m3"}.items():
        app.preferences.set(f"analyse/{key}", text)


@pytest.fixture
def exclude(workspace, click, type_into):
    def with_reason(reason):
        click(workspace.page.picture.exclude_button)
        dialog = workspace.window().findChildren(Question)[-1]
        assert not dialog.buttons["Exclude"].isEnabled()
        type_into(dialog.findChild(Field), reason)

    return with_reason


def export(page, text):
    menu = page.export_button.menu()
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if text in action.text()).trigger()


def tensions(table):
    return [float(row["tension"] or 0) for row in table.rows]


def test_a_folder_with_a_broken_file(app, workspace, folder, settle, click, type_into, pick_file):
    click(workspace.empty.buttons["Open a folder or a run…"])
    pick_file(folder)
    page = settle()
    fields = page.settings.fields
    assert fields["needle"].error.isVisible() and page.picture.view.image is not None

    type_into(fields["needle"], "1.65")
    assert "no unit" in settle().settings.fields["needle"].error.text()
    type_into(fields["needle"], "1.65 mm")
    assert "name the fluids" in settle().picture.messages.text()
    fields["source"].pick("delta-rho")
    type_into(fields["delta-rho"], "0,997 g/cm3")
    rows = settle().frames.rows
    assert [row["file"] for row in rows] == ["=a.png", "d2.png", "d3.png", "d10.png"]
    assert tensions(page.frames) == pytest.approx([0.05, 0.055, 0, 0.06], rel=0.005)
    assert "1 failed" in page.summary.text() and page.picture.view.tracing is not None

    page.frames.choose(2)
    assert settle().picture.view.image is None and "d3.png" in page.picture.messages.text()
    series, indices = next(iter(page.chart.drawn.items()))
    page.chart.plot.picked.emit(series, indices.index(3))
    assert settle().picture.caption.text() == "d10.png"

    app.units.choose(TENSION, "N/m")
    assert page.picture.result.text().endswith(" N/m")
    click(page.copy_button)
    copied = list(csv.DictReader(io.StringIO(QApplication.clipboard().text()), delimiter="\t"))
    assert copied[0]["File"] == "'=a.png"
    assert float(copied[3]["Tension (N/m)"].replace(",", ".")) == pytest.approx(0.06, rel=0.005)
    assert app.preferences.get("analyse/needle", "") == "1.65 mm"


def test_outlines_are_told_from_their_table_of_conditions(workspace, settle, wait, tmp_path):
    drop, paths = recordings.drop_of(0.06, 20e-9), [tmp_path / name for name in ("a.csv", "b.txt", "log.csv")]
    side = list(zip(1e3 * drop.radius, 1e3 * drop.height, strict=True))
    for path in paths[:2]:
        path.write_text(
            "x (mm),y (mm)\n" + "".join(f"{x},{y}\n{-x},{y}\n" for x, y in side[:: len(side) // 90])
        )
    paths[2].write_text("file,delta rho (kg/m3)\na.csv,997\nb.txt,498.5\n")
    workspace.open_paths(paths)
    wait(lambda: workspace.archive)
    page = settle()
    assert [row["result"].tension.value for row in page.frames.rows] == pytest.approx([0.06, 0.03], rel=0.002)
    assert page.picture.caption.text() == "a.csv"


def test_fluids_and_an_exclusion(remembered, workspace, folder, settle, click, exclude, pick_file, tmp_path):
    workspace.open_paths([folder])
    page = settle()
    fields = page.settings.fields
    exclude("dust")
    fields["source"].pick("fluids")
    for flag, text in (("drop", "watr"), ("ambient", "air"), ("temperature", "25 C")):
        fields[flag].enter(text)
    settle()
    assert "water" in fields["drop"].error.text() and page.stale.isVisible()
    grey = page.frames.model().index(1, 0).data(Qt.ItemDataRole.ForegroundRole)
    assert grey.name() == theme.colours().faint
    fields["drop"].enter("water")
    assert settle().settings.fields["pressure"].error.text().endswith("give “Pressure”, like 1atm")
    fields["pressure"].enter("1 atm")
    assert settle().frames.rows[1]["delta_rho"] == pytest.approx(997.05 - 1.17, abs=0.1)
    assert not page.stale.isVisible() and page.frames.rows[0]["status"] == "excluded"

    export(page, "Every frame")
    pick_file(tmp_path / "out.csv")
    settle()
    written = list(csv.DictReader((tmp_path / "out.csv").read_text(encoding="utf-8").splitlines()))
    assert [row["status"] for row in written] == ["excluded", "warning", "failed", "warning"]
    assert (written[0]["tension_mN_m"], written[0]["messages"]) == ("", "excluded: dust")
    typed = [written[1][name] for name in ("temperature_K", "pressure_MPa", "drop_fluid", "ambient_fluid")]
    assert typed == ["298.15", "0.101325", "water", "air"]
    # The drops are of 60 mN/m, which water is not.
    assert "expected of these fluids" in written[1]["messages"]
    assert "dust" in json.loads((tmp_path / "out.csv.about.json").read_text(encoding="utf-8"))["notices"][0]
    click(page.picture.exclude_button)
    assert page.frames.rows[0]["status"] == "warning"


def test_a_broken_first_file_hides_neither_the_preview_nor_the_first_result(workspace, folder, settle):
    (folder / "0.png").write_bytes(b"junk")
    for name in ("=a.png", "d10.png"):
        (folder / name).unlink()
    workspace.open_paths([folder])
    assert settle().picture.view.image is not None
    workspace.page.settings.fields["needle"].enter("1.65 mm")
    assert settle().picture.caption.text() == "d2.png"


def test_a_setting_that_changes_as_a_large_batch_begins_marks_its_results(
    remembered, workspace, folder, settle, click, monkeypatch
):
    monkeypatch.setattr("pendrop.gui.analyse.archive_page._QUICK", 1)
    workspace.open_paths([folder / "d2.png", folder / "d10.png"])
    page = settle()
    click(page.settings.measure_button)
    page.settings.fields["gravity"].enter("9.7 m/s2")
    assert settle().is_outdated and page.picture.result.property("stale")
    # A setting that carries over to other pictures is not left folded away.
    workspace.archive.open([folder / "d2.png"])
    assert settle().settings.fields["gravity"].isVisible() and not page.is_outdated


def test_a_conditions_table_becomes_a_run(app, workspace, folder, settle, exclude, pick_file, tmp_path):
    app.preferences.set("analyse/needle", "1.65 mm")
    table = tmp_path / "log.csv"
    lines = ["file;T (C);P (bar);delta rho (kg/m3)", "=a.png;25;10;997", "d2.png;25;20;498,5"]
    table.write_text("\n".join([*lines, "d10.png;25;30;997", "lost.png;25;40;997"]), encoding="utf-8")
    workspace.open_paths([folder, table])
    page = settle()
    assert tensions(page.frames) == pytest.approx([0.05, 0.0275, 0, 0.06], rel=0.005)
    assert "lost.png" in page.notes.toPlainText()
    assert page.chart.x_picker.value().key == "pressure"

    exclude("it wobbled")
    page.settings.carried.confirm_button.click()
    export(page, "run folder")
    pick_file(tmp_path / "run")
    settle()
    assert settle() is workspace.run
    assert tensions(workspace.run.points) == pytest.approx([0.0275, 0.06], rel=0.005)
    assert any("it wobbled" in event.message for event in Run(tmp_path / "run").events())


def test_a_conditions_table_may_give_the_needles(workspace, folder, settle, tmp_path):
    table = tmp_path / "log.csv"
    table.write_text("file,delta rho (kg/m3),needle (mm),who\n=a,997,1.65,x\nd2,997,3.3,x", encoding="utf-8")
    workspace.open_paths([folder, table])
    page = settle()
    assert tensions(page.frames) == pytest.approx([0.05, 4 * 0.055, 0, 0], rel=0.005)
    assert "Not read: who" in page.notes.toPlainText()


def test_a_video_is_shown_as_its_drops(remembered, workspace, settle, exclude, pick_file, tmp_path):
    frames, known = recordings.dripping()
    recordings.write_video(tmp_path / "drip.avi", frames[:26])
    workspace.open_paths([tmp_path / "drip.avi"])
    page = settle()
    assert tensions(page.frames) == pytest.approx(known[:26], rel=0.005)
    assert [(row["frames"], row["fate"]) for row in page.drops.rows] == [(20, "detached"), (6, "hanging")]
    assert page.drops.rows[0]["equilibrium"].value == pytest.approx(0.05, rel=0.01)
    assert page.chart.x_picker.value().key == "time"

    page.tabs.setCurrentWidget(page.drops)
    page.drops.choose(1)
    assert settle().picture.caption.text() == "drip.avi, frame 25"
    exclude("too young")
    assert len(settle().drops.rows) == 1 and len(page.exclusions) == 6
    page.settings.carried.confirm_button.click()
    export(page, "series plot")
    pick_file(tmp_path / "drip.svg")
    settle()
    assert "<svg" in (tmp_path / "drip.svg").read_text(encoding="utf-8")

    page.settings.fields["every"].enter("5 s")
    assert [row["frame"] for row in settle().frames.rows] == [0, 10, 20]


def test_a_stored_run_is_reduced_reprocessed_and_reported(
    workspace, settle, click, exclude, pick_file, tmp_path, monkeypatch
):
    with stored_runs.new_run(tmp_path / "run") as run:
        for number, row in enumerate(stored_runs.DICKSON, 1):
            stored_runs.add_point(run, number, row, factors=(1.0, 1.04) if number == 1 else (1.0,))
        run.end("finished")
    workspace.open_paths([tmp_path / "run"])
    page = settle()
    assert tensions(page.points)[1:] == pytest.approx([row[3] for row in stored_runs.DICKSON[1:]], rel=0.005)
    assert "SIMULATED" in page.summary.text() and page.picture.view.tracing is not None
    assert page.summaries[0].vanishing.pressure.value == pytest.approx(1848 * PSI, rel=0.01)
    for words in ("vanishes at", "best correlation", "Dickson"):
        assert words in page.findings.text()
    drawn = {series.item.name() for series in page.chart.plot.series}
    assert {"measured", "smoothed", "vanishing pressure", "best correlation"} <= drawn

    page.tabs.setCurrentWidget(page.drops)
    assert page.drops.current["label"] == "1.2"
    exclude("dust")
    assert tensions(settle().points)[0] == pytest.approx(6.65e-3, rel=0.005)
    assert results.current_method(Run(tmp_path / "run")).excluded == {"1.2": "dust"}

    before = tensions(page.points)
    needle = next(field for flag, field in page.settings.fields.items() if flag.startswith("needle"))
    needle.enter(f"{needle.value().value * 1.01e3} mm")
    page.settings.fields["model"].enter("nonsense")
    click(page.settings.reprocess_button)
    assert page.stale.isVisible() and page.settings.fields["model"].error.isVisible()
    page.settings.fields["model"].enter("")
    click(page.settings.reprocess_button)
    ratios = sorted(new / old for new, old in zip(tensions(settle().points), before, strict=True))
    assert ratios == pytest.approx([1] * 5 + [1.01**2], rel=1e-4)
    assert "Against analysis 2" in page.notes.toPlainText()

    page.settings.fields["camera-gamma"].enter("22")
    assert "between 0.3 and 3.5" in page.settings.fields["camera-gamma"].error.text()
    page.settings.fields["camera-gamma"].enter("1,1")
    click(page.settings.reprocess_button)
    assert "camera gamma" in settle().notes.toPlainText()
    assert results.current_method(Run(tmp_path / "run")).camera_gamma == 1.1

    page.history.pick(1)
    assert tensions(page.points) == before
    export(page, "Results")
    pick_file(tmp_path / "points.csv")
    settle()
    written = csv.DictReader((tmp_path / "points.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [float(row["tension_mN_m"]) / 1e3 for row in written] == pytest.approx(before, rel=1e-5)
    opened = []
    monkeypatch.setattr(QDesktopServices, "openUrl", opened.append)
    click(page.report_button)
    settle()
    assert [url.fileName() for url in opened] == ["report.html"] and (
        tmp_path / "run" / "report.html"
    ).exists()


def test_a_damaged_run_and_an_empty_folder_are_explained(remembered, workspace, settle, wait, tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / "run.sqlite").write_text("not a database", encoding="utf-8")
    workspace.open_paths([tmp_path / "run"])
    wait(workspace.bar.error.isVisible)
    assert "fault in pendrop" not in workspace.bar.error.text() and workspace.empty.isVisible()
    (tmp_path / "empty").mkdir()
    workspace.open_paths([tmp_path / "empty"])
    assert "holds no" in settle().settings.error.text()
