"""One rule on every route for means, fallen drops, isotherms and the equilibrium tension."""

import math
from pathlib import Path

import cv2
import numpy as np
import pytest
from scipy.signal import lfilter

from pendrop.analysis.dynamics.course import follow_course
from pendrop.analysis.dynamics.equilibrium_tension import exponential_decay, extrapolate
from pendrop.analysis.dynamics.falls import has_fallen
from pendrop.analysis.dynamics.isotherms import group_isotherms
from pendrop.analysis.dynamics.means import mean_of_drops, mean_of_frames
from pendrop.core import Uncertain
from pendrop.core.statistics import slope
from pendrop.experiment.archive import (
    Batch,
    BatchSettings,
    FrameResult,
    analyse_series,
    mean_of_pictures,
    save_run,
)
from pendrop.experiment.archive.records import BatchFrame, DropFigures
from pendrop.experiment.results import analyse
from pendrop.experiment.results.ageing import analyse_ageing
from pendrop.experiment.results.records import DropResult
from pendrop.experiment.store import Run
from support.recordings import NEEDLE, still

AGES, LIMIT = np.arange(61) * 30.0, 0.05
STEADY = np.full(len(AGES), 1e6)
COURSES = {
    **{f"diffusion {t0}": 0.012 / np.sqrt(1 + AGES / t0) for t0 in (5, 20, 60)},
    "exponential": 0.012 * np.exp(-AGES / 400),
    "two exponentials": 0.006 * np.exp(-AGES / 200) + 0.006 * np.exp(-AGES / 900),
    "stretched": 0.012 * np.exp(-((AGES / 200) ** 0.6)),
    # Hua and Rosen's law, which is not among those that are fitted.
    "sigmoid": 0.012 / (1 + (AGES / 200) ** 1.5),
}


def noisy(course, seed, size=2e-5):
    return LIMIT + course + np.random.default_rng(seed).normal(0, size, len(AGES))


def in_batch(tensions, pressures=STEADY):
    results = []
    for index, (age, tension, pressure) in enumerate(zip(AGES, tensions, pressures, strict=True)):
        length = math.sqrt(tension / 1e4)
        drop = DropFigures(
            length, 1e-3, 0.3, 0.6, 2e-8, 3e-5, False, 1e-5, 0.1, 1, None, 10, {"fit": 1e-3}, ()
        )
        frame = BatchFrame(Path("film"), index, "video", "film", age)
        results.append(FrameResult(frame, "ok", (), drop, Uncertain(1e3), pressure=Uncertain(pressure)))
    return analyse_series(results)[0].drops[0]


def in_run(tensions, pressures=STEADY):
    moments = [
        DropResult(label="1.1", status="ok", time=age, tension=Uncertain(tension), pressure=pressure)
        for age, tension, pressure in zip(AGES, tensions, pressures, strict=True)
    ]
    course = analyse_ageing(moments)
    return course, course.messages


@pytest.mark.parametrize("law", COURSES)
def test_the_equilibrium_covers_the_truth_and_is_the_same_on_both_routes(law):
    series = [noisy(COURSES[law], seed) for seed in range(20)]
    limits = [limit for tensions in series if (limit := in_run(tensions)[0].equilibrium)]
    assert len(limits) >= 15
    assert np.mean([abs(limit.value - LIMIT) < 2 * limit.uncertainty for limit in limits]) >= 0.9
    assert np.median([limit.uncertainty for limit in limits]) < COURSES[law][0] / 6
    batch, run = in_batch(series[0]).equilibrium.tension, in_run(series[0])[0].equilibrium
    assert (batch.value, batch.uncertainty) == pytest.approx((run.value, run.uncertainty), rel=1e-6)


@pytest.mark.parametrize("course", [6e-4 * np.exp(-AGES / 18e3), 12e-4 / np.sqrt(1 + AGES / 18e3)])
def test_a_slight_drift_that_will_go_on_for_long_is_warned_of(course):
    # Late on, it falls by four times the noise, which is under 0.1%.
    found = [extrapolate(AGES, noisy(course, seed, 1e-5)) for seed in range(20)]
    assert sum(bool(warnings) for _, warnings in found) >= 18
    # An uncertainty of the scale that is larger than all the rest of the fall needs no warning.
    limit, warnings = extrapolate(AGES, noisy(course, 0, 1e-5), 0.03)
    assert not warnings and abs(limit.tension.value - LIMIT) < 2 * limit.tension.uncertainty


@pytest.mark.parametrize(("fast", "rest", "slow"), [(200, 3e-3, 12e3), (120, -2e-3, 6e3), (250, 5e-3, 30e3)])
def test_a_nearly_straight_drift_after_a_fast_decay_is_warned_of_or_covered(fast, rest, slow):
    course = math.copysign(0.01, rest) * np.exp(-AGES / fast) + rest * np.exp(-AGES / slow)
    found = [extrapolate(AGES, noisy(course, seed, 3e-5), 0.005) for seed in range(10)]
    silent = [limit.tension for limit, warnings in found if not warnings]
    assert sum(abs(each.value - LIMIT) > 2 * each.uncertainty for each in silent) <= 1


def test_early_frames_tell_of_a_tail_that_the_noise_hides():
    # Late on it falls by little more than the noise, and has twice the noise to go.
    found = [extrapolate(AGES, noisy(COURSES["diffusion 5"], seed, 3e-4)) for seed in range(10)]
    limits = [limit.tension for limit, warnings in found if not warnings]
    assert len(limits) >= 9 and all(abs(each.value - LIMIT) < 2 * each.uncertainty for each in limits)
    assert np.median([each.value for each in limits]) == pytest.approx(LIMIT, abs=2e-4)


@pytest.mark.parametrize("law", ["diffusion 5", "diffusion 20", "diffusion 60", "exponential"])
def test_a_main_law_keeps_its_number_and_is_seldom_warned_of(law):
    found = [extrapolate(AGES, noisy(COURSES[law], seed)) for seed in range(20, 30)]
    assert all(limit and limit.law in law for limit, _ in found)
    assert sum(bool(warnings) for _, warnings in found) <= 1


def of_ten_frames(tensions, shared):
    unknown = dict.fromkeys(["area", "temperature", "pressure"], np.full(10, math.nan))
    return follow_course({"time": AGES[:10], "tension": tensions, **unknown}, shared, 2.5e-4)


def test_the_last_digits_of_a_few_fits_do_not_move_the_limit():
    random = np.random.default_rng(0)
    for _ in range(12):
        # By luck, these frames scatter less than their fits predict.
        tensions = (LIMIT + 0.008 * np.exp(-AGES[:10] / 120)) * random.normal(1, 1e-4, 10)
        first, second = (
            of_ten_frames(each, 0.009).equilibrium.tension
            for each in (tensions, tensions * random.normal(1, 2e-5, 10))
        )
        assert second.value == pytest.approx(first.value, abs=0.05 * first.uncertainty)
        assert second.uncertainty == pytest.approx(first.uncertainty, rel=0.15)
        assert abs(first.value - LIMIT) < 2 * first.uncertainty


def test_the_error_of_the_fits_neither_hides_a_drift_nor_makes_one():
    flat = np.random.default_rng(0).normal(LIMIT, 5e-7, 10)
    assert not of_ten_frames(flat, 0).warnings
    # All ten frames fall by less than one fit's error.
    assert of_ten_frames(flat + 2e-4 * np.exp(-AGES[:10] / 5000), 0).warnings


def test_a_limit_far_beyond_the_last_frame_is_given_with_a_warning():
    limit, (warning,) = extrapolate(AGES, noisy(0.02 / (1 + (AGES / 900) ** 1.5), 0))
    assert limit and warning.code == "far-limit"
    assert not extrapolate(AGES, noisy(COURSES["diffusion 20"], 0))[1]


def test_a_flat_series_is_seldom_warned_of_and_keeps_a_small_uncertainty():
    found = [extrapolate(AGES, noisy(0, seed)) for seed in range(60)]
    assert sum(bool(warnings) for _, warnings in found) <= 2
    assert np.median([limit.tension.uncertainty for limit, _ in found if limit]) < 1.3 * 2e-5


def test_even_an_exact_law_leaves_the_way_extrapolated_in_doubt():
    course = 0.012 * np.exp(-AGES / 800)
    limit = in_run(noisy(course, 0, 1e-7))[0].equilibrium
    assert limit.uncertainty > 0.2 * course[-1]


def test_a_change_of_pressure_leaves_no_equilibrium_on_either_route():
    tensions, pressures = noisy(COURSES["exponential"], 0), np.where(AGES < 900, 5e6, 9e6)
    drop, (course, warnings) = in_batch(tensions, pressures), in_run(tensions, pressures)
    assert drop.equilibrium is course.equilibrium is None
    assert drop.warnings[0].code == warnings[0].code == "conditions-changed"


@pytest.mark.parametrize("tau", [40, 400])
def test_an_exponential_has_its_time_constant(tau):
    found, amplitude = exponential_decay(AGES, noisy(0.012 * np.exp(-AGES / tau), 0))
    assert abs(found.value - tau) < 2 * found.uncertainty < 0.03 * tau
    assert amplitude == pytest.approx(0.012, rel=0.01)


@pytest.mark.parametrize("course", [COURSES["diffusion 20"], COURSES["two exponentials"], 0 * AGES])
def test_other_courses_have_no_time_constant(course):
    assert in_run(noisy(course, 0))[0].time_constant is None


def test_neighbours_that_err_alike_count_as_fewer():
    wanders = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(0, 1e-5, (100, 400)))[:, 100:]
    times = np.arange(300.0)
    slopes = [slope(times, wander) for wander in wanders]
    means = [mean_of_frames(LIMIT + wander, [0.0]).with_shared() for wander in wanders]
    assert np.mean([abs(each.value) < 2 * each.uncertainty for each in slopes]) > 0.85
    assert np.mean([abs(each.value - LIMIT) < 2 * each.uncertainty for each in means]) > 0.85
    assert all(extrapolate(times, LIMIT + wander)[0].law == "plateau" for wander in wanders[:5])


def test_a_misfit_averages_out_over_drops_but_not_over_frames():
    values, errors = [0.07] * 16, [0.004] * 16
    assert mean_of_frames(values, errors).with_shared(0.003).relative == pytest.approx(0.005)
    assert mean_of_drops(values, errors).with_shared(0.003).relative == pytest.approx(
        math.hypot(0.001, 0.003)
    )
    assert in_batch([0.07] * len(AGES)).mean.relative == pytest.approx(1e-3)


def test_a_fallen_drop_and_an_isotherm():
    assert (has_fallen(20e-9, 14e-9), has_fallen(20e-9, 16e-9)) == (True, False)
    assert group_isotherms([344.7, 311.0, 344.0, 344.3, 311.98, 345.1]) == [[1], [4], [2, 3, 0], [5]]


def measured(folder, pictures, **settings):
    folder.mkdir()
    for number, pixels in enumerate(pictures):
        cv2.imwrite(str(folder / f"{number}.png"), pixels)
    batch = Batch(folder, BatchSettings(needle_diameter=Uncertain(NEEDLE, 2e-6), delta_rho=997.0, **settings))
    return batch, list(batch.results(jobs=1))


def test_a_warned_fit_is_in_neither_the_mean_of_pictures_nor_their_run_folders(tmp_path):
    too_round = still(0.03, 1.5e-9)
    batch, results = measured(tmp_path / "pictures", [still(), too_round, still(0.0602, seed=1)])
    assert [result.status for result in results] == ["ok", "warning", "ok"]
    mean, scatter, count = mean_of_pictures(results)
    assert (mean.value, count) == (pytest.approx(0.0601, rel=1e-3), 2)
    assert scatter == pytest.approx(2e-4 / math.sqrt(2), rel=0.3)
    save_run(batch, results, tmp_path / "run")
    (point,) = analyse(Run(tmp_path / "run")).points
    assert [drop.status for drop in point.drops] == ["ok", "skipped", "ok"]
    assert point.tension.value == pytest.approx(mean.value, rel=1e-4)
    assert point.tension.uncertainty == pytest.approx(mean.uncertainty, rel=0.05)


def test_excluded_frames_count_in_no_mean_and_are_no_fall(tmp_path):
    pictures = [still(), *[still(0.0602, seed=1)] * 3, still()]
    _, results = measured(tmp_path / "pictures", pictures, frame_rate=1.0)
    results[1:4] = [result.excluded("a bubble") for result in results[1:4]]
    (drop,) = analyse_series(results)[0].drops
    assert (drop.count, drop.mean.value) == (2, pytest.approx(results[0].tension.value, rel=1e-4))
    assert (results[1].row()["status"], results[1].messages) == ("excluded", ("excluded: a bubble",))
