"""A series in time gives the same drops and courses in a batch, its run folder and a live recording."""

import csv
import math
from dataclasses import replace

import cv2
import pytest

from pendrop.analysis import phase_model
from pendrop.core import Uncertain
from pendrop.experiment.archive import (
    BatchSettings,
    analyse_series,
    run_folder,
)
from pendrop.experiment.live.meter import LiveSetup
from pendrop.experiment.report import write_export
from pendrop.experiment.results import analyse, current_method, reprocess
from pendrop.experiment.results.ageing import mean_tension
from pendrop.experiment.store import Method
from support.recordings import NEEDLE, oscillating, still
from support.routes import (
    agreeing,
    measured,
    pairs,
    pictures,
    recorded,
    run_of,
    saved,
)


def test_a_recording_whose_pressure_changes_stores_what_was_shown(tmp_path):
    first = LiveSetup(
        method=Method(drop_fluid="water", ambient_fluid="CO2", pixel_size=Uncertain(1.9e-5)),
        temperature=Uncertain(308.15),
        pressure=Uncertain(5e6),
    )
    seen, run = recorded(tmp_path / "live", pictures()[:2], [first, replace(first, pressure=Uncertain(9e6))])
    (point,) = analyse(run).points
    assert pairs([*(drop.tension for drop in point.drops), point.tension]) == agreeing([*seen, seen[-1]])
    assert point.densities.delta_rho.value == phase_model("water", "CO2").phases(308.15, 9e6).delta_rho.value
    assert any("the state moved" in message for message in point.messages)


def test_the_equilibrium_of_a_drop_that_ages_by_diffusion(tmp_path):
    images = [still(0.05 + 0.012 / math.sqrt(1 + 30 * n / 20), 16e-9, n) for n in range(16)]
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, frame_rate=1 / 30)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    (drop,) = analyse_series(results)[0].drops
    in_batch = drop.equilibrium.tension
    assert abs(in_batch.value - 0.05) < 2 * in_batch.uncertainty < 0.006
    setup = LiveSetup(needle=Uncertain(NEEDLE), delta_rho=Uncertain(997.0))
    for run in (
        recorded(tmp_path / "live", images, [setup] * 16)[1],
        run_of(tmp_path / "run", batch, results),
    ):
        (point,) = analyse(run).points
        assert pairs(each.tension for each in point.drops) == agreeing(each.tension for each in results)
        assert pairs([point.tension]) == agreeing([drop.last.tension])
        assert pairs([mean_tension(point)]) == agreeing([drop.mean])
        same_courses(point.courses, [drop])


def same_courses(courses, drops):
    assert [course.frames for course in courses] == [drop.count for drop in drops]
    for course, drop in zip(courses, drops, strict=True):
        assert pairs([course.last, course.mean]) == agreeing([drop.last.tension, drop.mean])
        # Extrapolation magnifies the last digits of the fits, which start from different guesses.
        limit = drop.equilibrium.tension
        assert course.equilibrium.value == pytest.approx(limit.value, abs=0.05 * limit.uncertainty)
        assert course.equilibrium.uncertainty == pytest.approx(limit.uncertainty, rel=0.05)


def test_a_long_series_keeps_few_pictures_and_the_results_of_each_drop(tmp_path, monkeypatch):
    monkeypatch.setattr(run_folder, "_MOST_MOMENTS", 12)
    # One frame of every three is 0.4% above their mean, so thinning alone would move the results.
    course = [0.05 + 0.008 * math.exp(-n / 6) + (2e-4 if n % 3 == 1 else -1e-4) for n in range(36)]
    images = [still(tension, 16e-9, n) for n, tension in enumerate(course)]
    images += [still(0.056 + 0.004 * math.exp(-n / 2), 11.5e-9, n) for n in range(10)]
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, frame_rate=1.0)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    run, drops = run_of(tmp_path / "run", batch, results), analyse_series(results)[0].drops
    (point,) = analyse(run).points
    assert len(list((tmp_path / "run").rglob("*.png"))) == 12 + 1
    same_courses(point.courses, drops)
    assert pairs([point.tension, mean_tension(point)]) == agreeing([drops[0].last.tension, drops[0].mean])
    assert point.ageing == point.courses[0]
    with write_export(run, tmp_path / "a.csv", table="courses").open(encoding="utf-8-sig") as file:
        limits = [float(row["equilibrium_tension_mN_m"]) for row in csv.DictReader(file)]
    assert limits == pytest.approx([1e3 * drop.equilibrium.tension.value for drop in drops], rel=2e-4)
    # The frames without a picture follow a new method.
    (lighter,) = reprocess(run, current_method(run).revised(gravity=Uncertain(0.998 * 9.80665))).points
    assert lighter.courses[1].mean.value == pytest.approx(0.998 * drops[1].mean.value, rel=1e-4)


def test_an_oscillation_is_removed_on_every_route(tmp_path, monkeypatch):
    monkeypatch.setattr(run_folder, "_MOST_MOMENTS", 5)  # Fewer than two a cycle.
    images = oscillating(0.03 + 0.01j, per_cycle=6)[:21]
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, frame_rate=1 / 30)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    (drop,) = analyse_series(results)[0].drops
    # Half a cycle is left over, which moves the plain mean by 0.1 mN/m.
    assert [drop.mean.value, drop.equilibrium.tension.value] == pytest.approx([0.05] * 2, abs=4e-5)
    setup = LiveSetup(needle=Uncertain(NEEDLE), delta_rho=Uncertain(997.0))
    for run in recorded(tmp_path / "live", images, [setup] * 21)[1], run_of(tmp_path / "run", batch, results):
        (point,) = analyse(run).points
        same_courses(point.courses, [drop])
        assert point.ageing.equilibrium.value == pytest.approx(drop.equilibrium.tension.value, rel=1e-4)
        assert point.ageing.oscillation.elastic.value == pytest.approx(0.03, rel=0.01)
        assert point.status == "ok"


def test_a_series_without_times_keeps_its_mean(tmp_path):
    images = [still(0.05 - 5e-5 * n, 16e-9, n) for n in range(8)]
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, series=True)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    (point,) = analyse(run_of(tmp_path / "run", batch, results)).points
    assert pairs([point.tension]) == agreeing([analyse_series(results)[0].drops[0].mean])


def test_a_scale_that_the_batch_did_not_pool_is_not_pooled_in_its_run(tmp_path):
    images = [still(seed=n) for n in range(6)]
    images[-1] = cv2.resize(images[-1], None, fx=1.02, fy=1.02, interpolation=cv2.INTER_CUBIC)
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, frame_rate=1.0, pool_scale=False)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    (point,) = analyse(run_of(tmp_path / "run", batch, results)).points
    assert [drop.status for drop in point.drops] == [result.status for result in results] == ["ok"] * 6
    assert pairs(drop.tension for drop in point.drops) == agreeing(result.tension for result in results)


def test_a_last_frame_with_a_warning_is_no_points_tension_on_any_route(tmp_path):
    images = [still(seed=n) for n in range(5)]
    images[-1] = cv2.resize(images[-1], None, fx=1, fy=1.03, interpolation=cv2.INTER_CUBIC)
    settings = BatchSettings(needle_diameter=NEEDLE, delta_rho=997.0, frame_rate=1 / 30)
    batch, results = measured(saved(tmp_path / "pictures", images), settings)
    assert [result.status for result in results] == ["ok"] * 4 + ["warning"]
    setup = LiveSetup(needle=Uncertain(NEEDLE), delta_rho=Uncertain(997.0))
    for run in recorded(tmp_path / "live", images, [setup] * 5)[1], run_of(tmp_path / "run", batch, results):
        assert pairs([analyse(run).points[0].tension]) == agreeing([results[3].tension])
