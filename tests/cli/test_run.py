import csv
import os
import random
import signal
import subprocess
import sys
import threading

import openpyxl
import pytest

from pendrop.analysis.data import shipped_rows
from pendrop.cli.run import display as run_display
from pendrop.cli.run.session import Job, carry_out
from pendrop.experiment import Runner, results, write_plan
from pendrop.experiment.store import Method, Run
from pendrop.experiment.store.writer import create_run, resume_run
from pendrop.instrument import read_rig_file
from pendrop.simulator import EmulatedRig
from pendrop.simulator.virtual_rig import RIG_FILE
from support.stored_runs import add_leak, new_run
from support.virtual_runs import kill_and_resume, quick_content, stored_drops, wait_for


@pytest.fixture
def plan(tmp_path):
    content = quick_content(pressures=["3 MPa"], drops={"count": 3, "frames": 1})
    write_plan(content, tmp_path / "plan.toml")
    return tmp_path / "plan.toml"


def test_the_demo_recovers_dicksons_isotherm(pendrop, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pendrop-demo").mkdir()  # As an earlier demo leaves it.
    outcome, folder = pendrop("demo"), tmp_path / "pendrop-demo-2"
    assert outcome.status == 0 and "SIMULATED" in outcome.err and "with predicted densities" in outcome.out
    assert "simulated" in (folder / "report.html").read_text(encoding="utf-8").casefold()
    points = results.analyse(Run(folder)).points
    assert all(text.code for point in points for text in point.messages + point.notes)
    table = {
        round(float(row["P_psia"])): float(row["ift_mN_m"] or "nan")
        for row in shipped_rows("dickson1987_binaries")
        if (row["solvent"], row["T_K"]) == ("n-decane", "344.3")
    }

    def errors(name):
        assert pendrop("export", folder, "--output", name).status == 0
        with (tmp_path / name).open(encoding="utf-8-sig") as file:
            rows = {round(float(row["pressure_MPa"]) / 0.006894757): row for row in csv.DictReader(file)}
        return {psia: abs(float(row["tension_mN_m"]) / table[psia] - 1) for psia, row in rows.items()}

    measured = errors("measured.csv")
    assert len(measured) >= 8 and min(measured) < 1016 and max(measured) > 0.95 * 1848
    assert max(measured.values()) < 0.01
    assert pendrop("reprocess", folder, "--densities", "model").status == 0
    predicted = errors("predicted.csv")
    assert predicted != measured and max(e for psia, e in predicted.items() if psia < 0.9 * 1848) < 0.05


def test_a_run_that_is_killed_loses_and_doubles_nothing(plan, tmp_path):
    folder = tmp_path / "run"
    assert kill_and_resume(plan, folder, random.Random(3), kills=2) >= 1
    assert list(stored_drops(folder)) == ["1.1", "1.2", "1.3"]
    assert Run(folder).status == "finished" and (folder / "report.html").exists()


RIG = """version = 1
limits.max_pressure = "20 MPa"
roles = {{ cell_pressure = "gauge", pressure_pump = "pump" }}
instruments.gauge = {{ driver = "keller", port = '{gauge}', reference = "absolute", timeout = "20 s" }}
instruments.pump = {{ driver = "isco", port = '{pump}', timeout = "20 s" }}
"""


@pytest.mark.parametrize("ending", ["SIGTERM", "q"])
def test_a_signal_or_a_typed_quit_stops_a_pump_in_another_process(tmp_path, ending):
    if ending != "q" and sys.platform == "win32":
        pytest.skip("Windows sends no such signals between processes")
    rig, plan, folder = tmp_path / "rig.toml", tmp_path / "plan.toml", tmp_path / "run"
    write_plan(quick_content(kind="leak_test", safety={"stale_after": "10 min"}), plan)
    rig.write_text(RIG.format(gauge="COM1", pump="COM2"), encoding="utf-8")
    with EmulatedRig(read_rig_file(rig)) as far:
        rig.write_text(RIG.format(**{name: line.port for name, line in far.cables.items()}), encoding="utf-8")
        piston = far.emulators["pump"].pumps["A"]
        far.emulators["gauge"].pressure = piston.present_pressure
        with subprocess.Popen(
            [sys.executable, "-m", "pendrop", "run", plan, "--rig", rig, "--output", folder],
            stdin=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            bufsize=1,
            cwd=tmp_path,
            env={**os.environ, "XDG_STATE_HOME": str(tmp_path)},
        ) as process:
            try:
                process.stdin.write("\n")  # The rig has no thermostat, so the operator is asked.
                assert wait_for(process, lambda: piston.state == "running")
                process.stdin.write("q\n") if ending == "q" else process.send_signal(getattr(signal, ending))
                errors = process.communicate(timeout=240)[1]
            finally:
                process.kill()
        assert piston.state == "stopped" and piston.max_pressure == pytest.approx(20e6, rel=1e-4)
    assert process.returncode == 1 and Run(folder).status == "aborted"
    assert (
        "bring the cell to 344.30 K" in errors and "The pumps are stopped" in errors and "--resume" in errors
    )


def test_json_has_a_row_for_each_point_and_a_run_has_one_owner(pendrop, tmp_path):
    plan, folder = tmp_path / "leak.toml", tmp_path / "run"
    write_plan(quick_content(kind="leak_test", temperatures=["25 C"], leak_test={"duration": "5 min"}), plan)
    (row,) = pendrop("run", plan, "--simulate", "--output", folder, "--json").rows
    assert row["simulated"] and row["pressure_MPa"] == pytest.approx(8.34, abs=0.02)
    again = pendrop("run", plan, "--simulate", "--output", folder)
    assert again.status == 2 and "resume it" in again.err
    with resume_run(folder):
        busy = pendrop("run", "--resume", folder)
    assert busy.status == 1 and "another pendrop" in busy.err


def test_init_writes_examples_that_fit_its_rig_and_keeps_edits(pendrop, tmp_path):
    assert pendrop("init", tmp_path).status == 0
    for kind in ("isotherm", "ageing", "leak_test", "bubble_point"):
        outcome = pendrop("run", tmp_path / f"{kind}.toml", "--rig", tmp_path / "rig.toml", "--dry-run")
        assert outcome.status == 0 and "takes about" in outcome.err
    (tmp_path / "rig.toml").write_text("mine", encoding="utf-8")
    assert "kept" in pendrop("init", tmp_path).out
    assert (tmp_path / "rig.toml").read_text(encoding="utf-8") == "mine"
    rows = pendrop("run", tmp_path / "isotherm.toml", "--simulate", "--dry-run", "--json").rows
    assert [(row["pressure_MPa"], row["needle"]) for row in rows] == [(p, "medium") for p in range(7, 12)]


def test_a_dry_run_does_not_say_outright_that_a_plan_fits_a_pump_that_may_stall(pendrop, tmp_path):
    pendrop("init", tmp_path)
    rig = tmp_path / "rig.toml"
    command = "run", tmp_path / "isotherm.toml", "--rig", rig, "--dry-run"
    assert "The plan fits" in pendrop(*command).err
    rig.write_text(rig.read_text(encoding="utf-8").replace('force = "890 N"', ""), encoding="utf-8")
    said = pendrop(*command).err
    assert "stall" in said and "Apart from the warnings, the plan fits" in said


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "give a plan"),
        (["PLAN"], "--simulate"),
        (["PLAN", "--simulate"], "--output"),
        (["PLAN", "--resume", "FOLDER"], "leave out"),
        (["--resume", "FOLDER"], "give the folder that a run wrote"),
        (["absent.toml", "--simulate", "--dry-run"], "cannot read"),
    ],
)
def test_wrong_usage_says_what_to_do(pendrop, plan, arguments, words):
    outcome = pendrop("run", *({"PLAN": plan, "FOLDER": plan.parent}.get(each, each) for each in arguments))
    assert outcome.status == 2 and words in outcome.err


def test_the_exit_status_goes_by_the_latest_try_and_by_a_leak_tests_verdict(plan, tmp_path):
    job = Job.new(plan, None, True, tmp_path / "run")
    with new_run(job.folder, Method(allowed_leak=3.0)) as run:
        for number, (step, rate, is_whole) in enumerate(
            [(1, None, False), (1, 0.0, True), (2, 20.0, False)], 1
        ):
            run.begin_point(number, kind="leak", pressure=10e6, details={"step": step})
            run.end_point(number, "failed") if rate is None else add_leak(run, number, rate)
            assert job.is_whole() == is_whole


def test_a_terminal_that_blocks_or_breaks_holds_up_no_run(tmp_path, monkeypatch):
    write_plan(quick_content(kind="leak_test", leak_test={"duration": "3 min"}), tmp_path / "plan.toml")
    over, waits, run = threading.Event(), [], Runner.run

    def blocked(_):
        waits.append(over.wait(0 if waits else 60))
        raise BrokenPipeError

    monkeypatch.setattr(run_display, "tell", blocked)
    monkeypatch.setattr(Runner, "run", lambda runner: (run(runner), over.set())[0])
    assert carry_out(Job.new(tmp_path / "plan.toml", None, True, tmp_path / "run")).status == "finished"
    assert len(waits) > 1 and all(waits)


def test_a_rehearsal_leaves_out_the_real_cameras_optics(tmp_path):
    optics = {"pixel_size": "17.5 um", "region": [400, 100, 1200, 900]}
    write_plan(quick_content(optics=optics), tmp_path / "plan.toml")
    run = Run(carry_out(Job.new(tmp_path / "plan.toml", None, True, tmp_path / "run")).folder)
    assert results.analyse(run).points[0].tension.value == pytest.approx(5.67e-3, rel=0.01)
    assert "17.5 um" in run.file("plan").read_text(encoding="utf-8")


def test_the_rig_file_of_one_resumption_serves_the_next(plan, tmp_path, monkeypatch):
    run, folder, other = Runner.run, tmp_path / "run", tmp_path / "other.toml"
    monkeypatch.setattr(Runner, "run", lambda runner: (runner.abort(), run(runner))[1])
    other.write_text(RIG_FILE.read_text(encoding="utf-8").replace("0.718", "0.819"), encoding="utf-8")
    carry_out(Job.new(plan, None, True, folder))
    for rig in (other, None):
        carry_out(Job.stored(folder, rig, True))
    other.unlink()
    job = Job.stored(folder.rename(tmp_path / "moved"), None, True)
    assert job.rig.needles["medium"].outer_diameter.value == pytest.approx(0.819e-3)
    assert job.resumed.details["rig"] == str(other.resolve())


def test_a_plan_chooses_the_sheet_and_columns_of_its_densities(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    for name, heavy in (("May", 690), ("June", 715)):
        sheet = book.create_sheet(name)
        for row in [("T (C)", "CH1", "DMA 1", "rho gas (kg/m3)"), (71.1, 30, heavy, 50)]:
            sheet.append(row)
    book.save(tmp_path / "rho.xlsx")

    def job(sheet):
        columns = ["pressure=CH1 (bar)", "heavy_density=DMA 1 (kg/m3)"]
        densities = {"table": "rho.xlsx", "columns": columns, "sheet": sheet}
        write_plan(quick_content(pressures=["3 MPa"], densities=densities), tmp_path / "plan.toml")
        return Job.new(tmp_path / "plan.toml", None, True, tmp_path / "run")

    assert "has no sheet 'July'" in job("July").dry_run().errors[0]
    run = Runner.run
    monkeypatch.setattr(Runner, "run", lambda runner: (runner.abort(), run(runner))[1])
    carry_out(job("June"))
    (tmp_path / "rho.xlsx").unlink()
    kept = results.current_method(Run(tmp_path / "run")).density_table
    assert kept.read_text().splitlines()[1] == "344.25,3000000.0,715.0,0.0,50.0,0.0"
    assert Job.stored(tmp_path / "run", None, True).dry_run().errors == ()


def test_a_rehearsal_from_before_syringe_pumps_stalled_can_be_resumed(tmp_path):
    plan, rig = tmp_path / "plan.toml", tmp_path / "rig.toml"
    write_plan(quick_content(pressures=["11 MPa"]), plan)
    text = RIG_FILE.read_text(encoding="utf-8").replace("version = 2", "version = 1")
    rig.write_text(text.replace(', force = "2 kN"', ""), encoding="utf-8")
    create_run(tmp_path / "run", Method(), files={"plan": plan, "rig": rig}, simulated=True).close()
    assert "stall" in Job.new(plan, rig, True, None).dry_run().errors[0]
    assert Job.stored(tmp_path / "run", None, True).dry_run().errors == ()
