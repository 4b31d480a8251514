"""The `specimens` are files of version 1. Keep them as they are, and add others for each new version."""

import json
import math
import shutil
import sqlite3
from contextlib import closing

import pytest

from pendrop.experiment import read_plan, results, write_plan
from pendrop.experiment.report import write_export
from pendrop.experiment.store import Run
from pendrop.experiment.store.writer import resume_run
from support import ROOT

SPECIMENS = ROOT / "tests/experiment/specimens"


def test_a_run_of_format_1_is_read_reprocessed_and_resumed(tmp_path):
    run = Run(shutil.copytree(SPECIMENS / "format-1", tmp_path / "run"))
    assert (run.title, run.status, run.simulated) == ("Specimen", "finished", True)
    assert read_plan(run.file("plan")).kind == "leak_test"
    assert "Example rig" in run.file("rig").read_text(encoding="utf-8")  # It was resumed with this one.
    assert [reading.serial for reading in run.logged()] == ["P-1", "T-1"]
    for analysis in (results.load_analysis(run, 1), results.reprocess(run, refit=True)):
        drop, leak, bubble = analysis.points
        assert drop.tension.value == pytest.approx(6.65e-3, rel=0.003)
        assert leak.leak.rate.value == pytest.approx(20.0, rel=0.1)
        assert bubble.pressure.value == pytest.approx(5e6, abs=1e4)
    with resume_run(run.folder) as resumed:
        assert resumed.begin_point(4).status == "open"


def test_plans_of_version_1_keep_their_meaning():
    isotherm, ageing, leak, bubble = (
        read_plan(SPECIMENS / f"plans-1/{kind}.toml")
        for kind in ("isotherm", "ageing", "leak_test", "bubble_point")
    )
    assert isotherm.temperatures == pytest.approx((344.261, 377.55), abs=1e-3)
    assert isotherm.pressure_list == pytest.approx((7e6, 8e6, 9e6))
    assert (isotherm.pump.ramp, isotherm.ageing.drift) == pytest.approx((5e5 / 60, 0.001))
    method = isotherm.method()
    assert (method.camera_gamma, method.gas_fraction, float(method.pixel_size)) == pytest.approx(
        (2.2, 0.9, 5e-6)
    )
    assert method.calibrations["cell_pressure"] == SPECIMENS / "plans-1/transducer.toml"
    assert (*ageing.pressure_list, ageing.ageing.duration) == pytest.approx((10e6, 15e6, 20e6, 600))
    assert leak.method().allowed_leak == pytest.approx(10e3 / 3600)
    assert len(bubble.steps) == 3 and float(bubble.bubble_point.solvent.volumes[0]) == pytest.approx(30e-6)


def test_a_plan_of_version_3_keeps_its_description(tmp_path):
    plan = read_plan(SPECIMENS / "plans-3/described.toml")
    gas = results.ChemicalSample("CO2", "Acme", "99.995 mol%")
    water = results.ChemicalSample("water", treatment="degassed", analysis="conductivity")
    assert plan.description.value == results.Description("Kim", "316 steel", (gas, water))
    assert write_plan(plan, tmp_path / "plan.toml") == plan


def test_a_plan_of_version_2_keeps_its_meaning():
    plan = read_plan(SPECIMENS / "plans-2/contact_angle.toml")
    rules = plan.contact_angle
    assert (plan.kind, rules.solid, rules.drop) == ("contact_angle", "quartz, polished", "same")
    assert (rules.volume, rules.stroke, rules.rest, rules.steps) == pytest.approx(
        (8e-9, 30e-9, 120, 15), rel=1e-9, abs=0
    )


def test_the_export_still_has_all_that_version_1_had(tmp_path):
    run = Run(shutil.copytree(SPECIMENS / "format-1", tmp_path / "run"))
    paths = SPECIMENS / "export-1.json", write_export(run, tmp_path / "now.json")
    then, now = (json.loads(path.read_text(encoding="utf-8")) for path in paths)
    assert then["about"]["version"] == 1 and then.pop("about").items() <= now["about"].items()
    assert then["points"][0]["tension_mN_m"] == pytest.approx(6.65, rel=0.003)
    for table, rows in then.items():
        for old, new in zip(rows, now[table], strict=True):
            assert {column: new[column] for column in old} == pytest.approx(old)


def test_analyses_of_version_2_keep_their_codes(tmp_path):
    run = Run(shutil.copytree(SPECIMENS / "format-1", tmp_path / "run"))
    old = results.load_analysis(run, 1)
    results.reprocess(run, refit=True)
    with closing(sqlite3.connect(run.folder / "results.sqlite")) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (3,)
    assert results.load_analysis(run, 1) == old
    shutil.copy(SPECIMENS / "results-2.sqlite", run.folder / "results.sqlite")
    assert [message.code for message in results.load_analysis(run, 2).points[0].messages] == ["odd-gravity"]


def test_a_run_of_format_3_has_the_frames_whose_pictures_it_lacks(tmp_path):
    run = Run(shutil.copytree(SPECIMENS / "courses-3", tmp_path / "run"))
    assert list(run.events())[-1].message.code == "skipped-files"
    for analysis in (results.load_analysis(run, 1), results.reprocess(run, refit=True)):
        (course,) = analysis.points[0].courses
        # It has two pictures of twelve frames, which were rendered with 50 + 8 exp(−t/2 s) mN/m.
        assert (len(analysis.points[0].drops), course.frames) == (2, 12)
        assert (course.mean.value, course.equilibrium.value) == pytest.approx((0.05169, 0.05), rel=0.003)


def test_a_described_run_of_contact_angles_is_read_and_reprocessed(tmp_path):
    run = Run(shutil.copytree(SPECIMENS / "angles-2", tmp_path / "run"))
    water = results.ChemicalSample("water", "Acme", "18.2 MΩ cm", "degassed")
    assert results.read_description(run) == results.Description("Operator 1", "calcite, cleaved", (water,))
    assert read_plan(run.file("plan")).kind == "contact_angle"
    (point,) = results.load_analysis(run, 1).points
    found = point.angle, point.hysteresis.advancing, point.hysteresis.receding
    # These are the virtual solid's.
    assert [math.degrees(angle.value) for angle in found] == pytest.approx([34, 54, 34], abs=0.5)
    # To stay small, the specimen has only the picture of the drop at rest.
    (point,) = results.reprocess(run, refit=True).points
    assert math.degrees(point.angle.value) == pytest.approx(34, abs=0.5)
    assert point.status == "warning" and point.hysteresis is None


def test_angles_that_an_older_method_kept_are_measured_again(tmp_path, monkeypatch):
    run = Run(shutil.copytree(SPECIMENS / "angles-2", tmp_path / "run"))
    with monkeypatch.context() as older:
        older.setattr("pendrop.experiment.results.frames._KEPT_FORM", 3)
        older.setattr("pendrop.vision.sessile.angles.LOOKING_DOWN", 0.2)
        old = results.reprocess(run, refit=True).points
    assert old != results.reprocess(run).points == results.reprocess(run, refit=True).points
