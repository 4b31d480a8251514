import threading
from dataclasses import replace

import pytest
from PyQt6.QtGui import QDesktopServices

from pendrop.calibration import Origin, PressureCalibration, save_record
from pendrop.experiment import results
from pendrop.experiment.planning.plan_file import DEMO, EXAMPLES, read_plan
from pendrop.experiment.store import Run
from pendrop.experiment.store.writer import create_run
from pendrop.gui.analyse.publishing import DescriptionForm
from pendrop.gui.calibrate.workspace import CalibrateWorkspace
from pendrop.gui.live.workspace import LiveWorkspace
from pendrop.gui.run.workspace import RunWorkspace
from pendrop.instrument import DosingPump
from support.windows import question

SHORT_PLAN = """version = 1  # a comment
temperatures = ["344.3 K"]
pressures = ["1104 psia", "1210 psia"]
fluids = { drop = "n-decane", ambient = "CO2" }
stability = { window = "30 s", density_drift = "0.5 kg/m3" }
drops = { count = 1, frames = 1 }
ageing = { least = "45 s", window = "15 s" }
"""


@pytest.fixture
def window(open_window):
    return open_window(RunWorkspace)


@pytest.fixture
def run(window, tmp_path):
    (tmp_path / "plan.toml").write_text(SHORT_PLAN, encoding="utf-8")
    window.open_paths([tmp_path / "plan.toml"])
    return window.workspaces["run"]


@pytest.fixture
def start(window, run, click, wait):
    def start_and_fit_the_needle():
        click(run.card.virtual)
        wait(lambda: run.card.headline.text() == "Ready to start")
        click(run.card.start)
        wait(window.prompt_bar.isVisible)
        assert "needle 'medium'" in window.prompt_bar.text.text()
        click(window.prompt_bar.done)

    return start_and_fit_the_needle


def describe(run, click, qtbot, chemical="n-decane"):
    click(run.editor.form.samples_button)
    form = question(run.window()).findChild(DescriptionForm)
    assert [line[0].text() for line in form.lines] == ["CO2", "n-decane"]
    qtbot.keyClicks(form.operator.edit, "Kim")
    qtbot.keyClicks(form.solid.edit, "steel")
    form.lines[1][0].setText(chemical)
    for line in form.lines:
        qtbot.keyClicks(line[1], "Acme")
    click(form.window().buttons["Save"])


def test_a_plan_keeps_its_samples_and_refuses_one_twice(run, click, qtbot, tmp_path):
    describe(run, click, qtbot)
    click(run.editor.save_button)
    assert run.editor.load(tmp_path / "plan.toml") and not run.editor.modified
    assert run.editor.form.described.text() == "Kim, steel, CO2, n-decane"
    run.editor.load(DEMO, as_new=True)
    describe(run, click, qtbot, "co2")
    assert "twice" in question(run.window()).findChild(DescriptionForm).error.text()


def test_a_plan_runs_to_its_report(app, run, start, click, qtbot, wait, monkeypatch):
    describe(run, click, qtbot)
    opened, counts = [], set()
    monkeypatch.setattr(QDesktopServices, "openUrl", lambda url: opened.append(url.toLocalFile()) or True)
    run.running.told.connect(lambda _: counts.add(len(run.view.results)))
    start()
    assert not run.editor.form.fields["temperatures"].isEnabled()
    wait(lambda: run.stored)
    assert run.card.headline.text() == "Finished: 2 of 2 points, simulated" and counts == {0, 1, 2}
    truth = [
        app.connection.virtual.truth.state(344.3, p).tension * 1e3 for p in run.editor.plan.pressure_list
    ]
    assert list(run.view.plot.series[0].item.yData) == pytest.approx(truth, rel=0.02)
    assert "growing drop 1" in run.view.log.toPlainText()
    # As Analyse does it. The table and the report must follow.
    stored = run.stored.run
    samples = tuple(results.ChemicalSample(name, "Acme") for name in ("CO2", "n-decane"))
    described = results.Description("Kim", "a simulated stand-in for steel", samples)
    assert results.read_description(stored) == described
    results.reprocess(
        stored, method=replace(results.current_method(stored), excluded={"1": "a speck of dust"})
    )
    app.show("run")
    wait(lambda: run.view.table.rows[0]["status"] == "excluded")
    click(run.card.report)
    wait(lambda: opened)
    assert opened == [(run.stored.run.folder / "report.html").as_posix()]
    report = (stored.folder / "report.html").read_text(encoding="utf-8")
    assert "imulated" in report and "a speck of dust" in report


def test_stop_in_mid_run_stops_the_pumps_and_the_run_resumes(
    app, window, run, start, click, wait, monkeypatch, tmp_path
):
    dispense, dosing, released = DosingPump.dispense, threading.Event(), threading.Event()

    def stuck_in_a_slow_dose(pump, volume, flow):
        dispense(pump, volume, flow if released.is_set() else flow / 30)
        dosing.set()
        released.wait(90)

    monkeypatch.setattr(DosingPump, "dispense", stuck_in_a_slow_dose)
    start()
    emulators = app.connection.virtual.emulators
    piston, plunger = emulators["gas_pump"].pumps["A"], emulators["syringe"].plunger
    wait(dosing.is_set)
    assert piston.state == "running" and plunger.running
    click(window.stop_button)
    wait(lambda: piston.state == "stopped" and not plunger.running)
    released.set()
    wait(lambda: run.stored)
    assert piston.state == "stopped" and not plunger.running and plunger.starts == 1
    assert run.card.headline.text().startswith("Stopped: 0 of 2") and run.stored.status == "aborted"

    # As if the rig had been connected again from another file, which the run must then keep.
    (mended := tmp_path / "mended.toml").write_text("version = 1\n", encoding="utf-8")
    resume = run.running.resume
    monkeypatch.setattr(
        run.running, "resume", lambda at: setattr(app.connection, "path", mended) or resume(at)
    )
    click(run.card.resume)
    wait(window.prompt_bar.isVisible)
    click(run.card.pause)
    click(window.prompt_bar.done)
    wait(lambda: "paused" in run.card.headline.text())
    click(run.card.skip)
    wait(lambda: 1 in run.view.results)
    click(run.card.pause)
    wait(lambda: run.stored.status == "finished")
    assert [run.view.table.rows[row]["status"] for row in (0, 1)] == ["skipped", "ok"]
    assert Run(run.stored.run.folder).file("rig").name == "mended.toml"


def test_closing_in_mid_run_asks_and_leaves_the_rig_safe(app, window, run, start, click, wait):
    start()
    run.card.speed.pick(20.0)
    piston, folder = app.connection.virtual.emulators["gas_pump"].pumps["A"], run.running.runner.folder
    wait(lambda: piston.state == "running")
    window.close()
    click(question(window).buttons["Stop and close"])
    wait(window.isHidden)
    assert piston.state == "stopped" and Run(folder).status == "aborted"


def test_a_lost_sensor_ends_the_run_with_one_alarm(app, open_window, connect, click, wait):
    window = open_window(RunWorkspace, LiveWorkspace)
    run, live = window.workspaces["run"], window.workspaces["live"]
    virtual = connect().virtual
    click(run.card.start)
    wait(window.prompt_bar.isVisible)
    assert not live.controls.make_button.isEnabled()
    virtual.cables["cell_rtd"].unplug()
    click(window.prompt_bar.done)
    wait(lambda: run.stored)
    assert run.stored.status == "failed" and "cell_rtd" in run.card.problems.text()
    assert len(app.alarms.pending) == 1 and live.controls.make_button.isEnabled()


def test_a_record_is_put_to_use_and_live_follows_the_runs_own(
    app, open_window, connect, click, wait, tmp_path
):
    window = open_window(CalibrateWorkspace, RunWorkspace, LiveWorkspace)
    calibrate, run, live = window.workspaces.values()
    table = tmp_path / "points.csv"
    rows = [f"{1.05 * reading},{reading}" for reading in (2, 6, 10, 14)]
    table.write_text("\n".join(["reference (MPaa),reading (MPa)", *rows]), encoding="utf-8")
    record = PressureCalibration.from_table(table, origin=Origin(serial="S"), relative_uncertainty=1e-4)
    path = save_record(record, tmp_path / "records")
    connect()
    window.open_paths([path])
    wait(calibrate.records.use_button.isVisible)
    click(calibrate.records.use_button)

    def correction():
        pressure = live.pipeline.state.pressure
        return pressure and pressure.value / app.connection.sensed("cell_pressure", "pressure").value

    wait(lambda: correction() == pytest.approx(1.05, rel=0.005))
    assert run.editor.plan.method().calibrations == {"cell_pressure": path}

    # A run without the record is shown without it.
    run.editor.form.fields["calibrations.cell_pressure"].enter("")
    app.show("run")
    click(run.card.start)
    wait(window.prompt_bar.isVisible)
    wait(lambda: correction() == pytest.approx(1, rel=0.005))
    assert not live.setup.isEnabled() and not live.setup.fields["cell_pressure"].text()
    click(window.stop_button)
    wait(lambda: run.running.runner is None)
    assert live.setup.isEnabled() and live.setup.fields["cell_pressure"].value() == path

    # A lost sensor leaves its last corrected value, and not the raw one.
    readout, raw = (
        live.readouts.pressure,
        lambda: app.connection.sensed("cell_pressure", "pressure").value / 1e6,
    )
    wait(lambda: readout.number.text() != "–" and float(readout.number.text()) > 1.03 * raw())
    app.connection.virtual.cables["transducer"].unplug()
    wait(lambda: readout.stale)
    assert float(readout.number.text()) > 1.03 * raw()


def test_a_run_that_never_ended_is_offered_at_the_next_start(app, open_window, click, wait, tmp_path):
    create_run(tmp_path / "night", read_plan(DEMO).method(), files={"plan": DEMO}).close()
    app.preferences.remember("run", tmp_path / "night")
    window = open_window(RunWorkspace)
    run = window.current
    wait(window.resume_bar.isVisible)
    click(window.resume_bar.open_button)
    wait(lambda: run.stored)
    assert run.card.headline.text() == "Interrupted: 0 of 10 points" and run.editor.isHidden()
    assert "Connect the rig" in run.card.problems.text() and not run.card.resume.isEnabled()


def test_a_run_without_a_plan_goes_to_be_analysed(app, run, wait, tmp_path):
    create_run(tmp_path / "recording", read_plan(DEMO).method()).close()
    shown = []
    app.show_requested.connect(lambda *request: shown.append(request))
    run.open_paths([tmp_path / "recording"])
    wait(lambda: shown == [("analyse", [tmp_path / "recording"])])


def test_mistakes_show_beside_their_fields_and_the_dry_run_finds_the_rest(run, connect, type_into, wait):
    connect()
    fields = run.editor.form.fields
    type_into(fields["drops.count"], "0")
    type_into(fields["temperatures"], "71")
    assert "no unit" in fields["temperatures"].error.text() and fields["drops.count"].error.isVisible()
    assert not run.card.start.isEnabled()
    type_into(fields["drops.count"], "")
    type_into(fields["temperatures"], "71,1 C")
    type_into(fields["pressures"], "7, 8,5; 60 MPa")
    assert run.editor.plan.pressure_list == (7e6, 8.5e6, 60e6)
    wait(lambda: "“Highest pressure”" in run.card.problems.text())
    assert not run.card.start.isEnabled()
    type_into(fields["pressures"], "7, 20 MPa")
    wait(lambda: run.card.headline.text() == "Ready to start")
    assert "no calibration record" in run.card.detail.text()
    assert [run.view.table.rows[0]["needle"], run.view.table.rows[1]["status"]] == ["medium", "one phase"]


def test_saving_writes_the_command_lines_file_and_keeps_the_comments(window, run, click, type_into, tmp_path):
    type_into(run.editor.form.fields["pump.ramp"], "5 bar/min")
    window.close()
    click(question(window).buttons["Cancel"])
    click(run.editor.save_button)
    assert read_plan(tmp_path / "plan.toml").pump.ramp == pytest.approx(5e5 / 60) and not run.unfinished()
    assert (tmp_path / "plan.toml.1.bak").read_text(encoding="utf-8") == SHORT_PLAN


def test_saving_keeps_what_another_program_wrote_meanwhile(run, click, tmp_path):
    for title, outside in (("first", None), ("second", None), ("third", "version = 1")):
        if outside:
            (tmp_path / "plan.toml").write_text(outside, encoding="utf-8")
        run.editor.form.fields["title"].enter(title)
        click(run.editor.save_button)
    kept = [path.read_text(encoding="utf-8") for path in sorted(tmp_path.glob("*.bak"))]
    assert kept == [SHORT_PLAN, "version = 1"]


def test_the_form_holds_every_example_exactly(run):
    for path in (DEMO, *EXAMPLES.values()):
        assert run.editor.load(path, as_new=True) and run.editor.plan == read_plan(path), path.name


def test_a_file_with_mistakes_opens_to_be_mended(run, tmp_path):
    text = (
        SHORT_PLAN.replace("temperatures", "Temperatures")
        .replace("count = 1", "cuont = 1")
        .replace("psia", "")
    )
    (tmp_path / "wrong.toml").write_text(text, encoding="utf-8")
    run.open_paths([tmp_path / "wrong.toml"])
    fields = run.editor.form.fields
    assert fields["temperatures"].text() == "344.3 K" and "no unit" in fields["pressures"].error.text()
    assert "drops.cuont" in run.editor.note.text()


def test_a_wrong_choice_is_shown_with_its_error(run, tmp_path):
    (tmp_path / "wrong.toml").write_text('kind = "isobar"\n' + SHORT_PLAN, encoding="utf-8")
    run.open_paths([tmp_path / "wrong.toml"])
    kind = run.editor.form.fields["kind"]
    assert run.editor.plan is None and "isobar" in kind.error.text()
    kind.picker.pick("leak_test")
    assert run.editor.plan.kind == "leak_test" and "drops" not in run.editor.form.content()


def test_a_misspelt_fluid_is_marked_until_a_fluids_file_has_it(run, type_into, qtbot, tmp_path):
    fields = run.editor.form.fields
    drop = fields["fluids.drop"]
    type_into(drop, "decan")
    assert drop.error.isVisible() and "decane" in drop.error.text()
    assert run.editor.plan, "densitometers may measure it"
    qtbot.keyClicks(drop.edit, "x")
    assert not drop.error.isVisible()
    type_into(drop, "decan")
    (own := tmp_path / "own.toml").write_text("version = 1\n[mixtures.decan]\nn-decane = 0.9\nbutane = 0.1\n")
    type_into(fields["fluids.file"], tmp_path / "plan.toml")
    assert "plan.toml" in fields["fluids.file"].error.text()
    type_into(fields["fluids.file"], own)
    type_into(fields["fluids.ambient"], "own vapour")
    assert not (drop.error.text() or fields["fluids.ambient"].error.text())
