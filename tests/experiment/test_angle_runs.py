import csv
import math
from dataclasses import replace

import numpy as np
import pytest

from pendrop.experiment import results
from pendrop.experiment.archive import AngleSettings, Batch, FluidSettings, analyse_angle_series, save_run
from pendrop.experiment.planning.dry_run import dry_run
from pendrop.experiment.report import write_export, write_report
from pendrop.experiment.store import Method, Run
from pendrop.instrument import Frame
from pendrop.simulator.solid_drop import true_angles
from pendrop.vision import read_image
from support import ROOT, shared
from support.stored_runs import new_run, state
from support.strokes import write_strokes
from support.virtual_runs import attempt, each_step, pumps_stand, quick_plan, warm_rig, without

STROKE = {"stroke": "24 uL", "steps": 8}


def plan_of(*, pressures=("8 MPa",), fluids=None, **rules):
    return quick_plan(
        kind="contact_angle",
        pressures=list(pressures),
        fluids=fluids or {"drop": "water", "ambient": "CO2"},
        needles=["medium"],
        contact_angle={"solid": "calcite", "volume": "4 uL", "rest": "5 s", "frames": 2, "flow": "100 uL/min"}
        | rules,
    )


def assert_true(point):
    found, truths = point.hysteresis, true_angles(point.pressure.value)
    for measured, truth in zip((found.advancing, found.receding), truths, strict=True):
        assert abs(measured.value - truth) < min(math.radians(0.5), 3 * measured.uncertainty)


def test_an_aborted_stroke_stops_the_pump_and_the_run_is_resumed_reprocessed_and_reported(tmp_path):
    plan, folder = plan_of(fluids={"drop": "CO2", "ambient": "water"}, **STROKE), tmp_path / "run"
    with warm_rig(plan) as virtual:
        plunger = virtual.emulators["syringe"].plunger

        def abort_in_a_dose(trial):
            each_step(virtual, lambda: plunger.running and trial.runner.abort())

        assert attempt(virtual, plan, folder, at="widening", do=abort_in_a_dose).ended.status == "aborted"
        assert pumps_stand(virtual)
        assert "stand-in" in virtual.source
        virtual.show_solid(True)
        trial = attempt(virtual, plan, folder, resume=True)
        assert virtual.camera.solid.volume == pytest.approx(4e-9, rel=0.03)
    left, point = trial.points
    assert (left.status, left.angle, point.status) == ("skipped", None, "ok"), point.messages
    assert point.drops[0].contact.geometry == "captive"
    assert point.angle.value == pytest.approx(true_angles(8e6)[0], abs=0.01)
    assert_true(point)
    assert trial.run.details["solid"] == "a simulated stand-in for calcite"
    assert "Contact angles" in write_report(trial.run).read_text(encoding="utf-8")
    with write_export(trial.run, tmp_path / "points.csv").open(encoding="utf-8-sig") as file:
        assert float(list(csv.DictReader(file))[-1]["hysteresis_deg"]) == pytest.approx(20, abs=0.5)
    assert results.exclude(trial.run, ["2"], "dust").points[-1].status == "excluded"


@pytest.mark.parametrize(("drop", "asked"), [("same", ["place"]), ("new", ["place", "clear", "place"])])
def test_without_a_dosing_pump_the_operator_places_the_drops(tmp_path, drop, asked):
    plan, tasks = plan_of(pressures=["8 MPa", "8.2 MPa"], drop=drop), []
    with warm_rig(plan, file=without("dosing_pump")) as virtual:
        instruct = virtual.instruct
        virtual.instruct = lambda task: (tasks.append(task), instruct(task))
        points = attempt(virtual, plan, tmp_path / "run").points
    assert [task.subject for task in tasks] == asked
    assert all("Do not open the cell" in task for task in tasks)
    assert [point.angle.value for point in points] == pytest.approx([true_angles(8e6)[0]] * 2, abs=0.01)


def test_a_stroke_is_refused_without_a_syringe():
    assert "needs a syringe" in dry_run(plan_of(**STROKE), without("dosing_pump")).errors[0]


def test_a_blocked_line_fails_the_point_after_a_limited_volume(tmp_path):
    plan = plan_of(volume="200 uL", flow="1 mL/min")
    with warm_rig(plan) as virtual:
        virtual.camera.solid.step = lambda dosed: None
        (point,) = attempt(virtual, plan, tmp_path / "run").points
        assert virtual.emulators["syringe"].plunger.net < 301e-9
        assert pumps_stand(virtual)
    assert point.status == "failed"
    assert "no drop formed" in point.messages[0]


def test_an_archive_and_its_run_folder_give_one_answer(tmp_path):
    batch = Batch(write_strokes(tmp_path / "frames", 120, 90, mirror=40.0), AngleSettings(frame_rate=2.0))
    measured = list(batch.results())
    assert save_run(batch, measured, tmp_path / "run") == 1
    (series,), run = analyse_angle_series(measured), Run(tmp_path / "run")
    (point,) = results.analyse(run).points
    for name, angle in point.hysteresis.by_name().items():
        expected = series.hysteresis.by_name()[name]
        assert (angle.value, angle.uncertainty) == pytest.approx(
            (expected.value, expected.uncertainty), abs=1e-5
        )
    assert np.degrees(point.hysteresis.receding.value) == pytest.approx(90, abs=0.5)
    higher = results.reprocess(run, replace(results.current_method(run), baseline=(0, 175, 100, 175)))
    assert higher.points[0].angle.value < point.angle.value - 0.03


def test_a_syringe_that_is_stopped_from_outside_ends_the_run_and_is_not_started_again(tmp_path):
    plan = plan_of(**STROKE, flow="5 uL/min")
    with warm_rig(plan) as virtual:
        plunger = virtual.emulators["syringe"].plunger

        def press_stop(_):
            each_step(virtual, lambda: plunger.running and plunger.net > 4.5e-9 and plunger.stop())

        assert attempt(virtual, plan, tmp_path / "run", at="widening", do=press_stop).ended.status == "failed"
        assert pumps_stand(virtual)
        assert plunger.net < 6e-9


def test_the_picture_of_a_frozen_camera_counts_for_one_drop_only(tmp_path):
    image = read_image(ROOT / "docs" / "images" / "sessile.png")
    with new_run(tmp_path / "run", Method()) as run:
        run.begin_point(1, kind="angle")
        for number in (1, 2):
            run.add_drop(1, number, [Frame(image, 100.0 * number)], state(100.0 * number, 1e5))
        run.end_point(1, "done")
    (point,) = results.analyse(Run(tmp_path / "run")).points
    assert [drop.status for drop in point.drops] == ["ok", "failed"]
    assert math.degrees(point.angle.value) == pytest.approx(115, abs=0.1)


def test_a_sessile_drops_tension_and_its_doubts_reach_the_run_folder(tmp_path):
    fluids = FluidSettings(drop="water", ambient="CO2")
    settings = AngleSettings(pixel_size=1e-3 / 84.1053, fluids=fluids, temperature=308.15, pressure=5e6)
    batch = Batch(shared("images/sessile_rendered/plain_0.png"), settings)
    (result,) = batch.results()
    save_run(batch, [result], tmp_path / "run")
    analysis = results.analyse(run := Run(tmp_path / "run"))
    (point,) = analysis.points
    tension, expected = point.drops[0].tension, result.tension
    assert (tension.value, tension.uncertainty) == pytest.approx(
        (expected.value, expected.uncertainty), rel=1e-4
    )
    assert [m.code for m in point.messages] == [m.code for m in result.messages] == ["implausible-tension"]
    assert len(analysis.assumptions) == len(set(result.not_given)) and not analysis.isotherms
    assert point.densities.delta_rho.value == pytest.approx(result.delta_rho.value)
    page = write_report(run).read_text(encoding="utf-8").replace("\u00a0", " ")
    assert tension.format(1e-3) in page and "Duan" in page


def test_drops_whose_angles_disagree_are_not_averaged_in_silence(tmp_path):
    batch = Batch([shared(f"images/sessile_rendered/plain_{n}.png") for n in range(3)], AngleSettings())
    save_run(batch, batch.results(), tmp_path / "run")
    (point,) = results.analyse(Run(tmp_path / "run")).points
    assert (point.status, [message.code for message in point.messages]) == ("warning", ["drops-scatter"])
