from dataclasses import replace

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given, settings
from hypothesis import strategies as st

from pendrop.core import PendropError, Uncertain
from pendrop.experiment.results import exclude
from pendrop.experiment.results.ageing import analyse_ageing, doubts_of_last
from pendrop.experiment.results.bubble_point import find_break
from pendrop.experiment.results.leak import analyse_leak
from pendrop.experiment.results.processing import point_result
from pendrop.experiment.results.records import DropResult, SampleResult
from pendrop.experiment.running.events import finding
from pendrop.instrument import Frame
from support.stored_runs import (
    DICKSON,
    FLUIDS,
    START,
    add_ageing,
    add_bubble_point,
    add_leak,
    needle_for,
    new_run,
    picture,
    state,
    sweep,
)

MINUTES = np.arange(30) * 60.0


def samples(pressures, temperatures=300.0, volumes=0.0):
    rows = zip(*np.broadcast_arrays(MINUTES, pressures, temperatures, volumes), strict=True)
    return [SampleResult(label="1.1", time=t, pressure=p, temperature=k, volume=v) for t, p, k, v in rows]


def noise(size):
    return np.random.default_rng(0).normal(0, size, len(MINUTES))


def test_a_stored_bubble_point_with_its_composition(tmp_path):
    with new_run(tmp_path) as run:
        add_bubble_point(run, 1, 4.23e6)
        point = point_result(run, 1)
    assert point.status == "ok"
    assert abs(point.pressure.value - 4.23e6) < point.pressure.uncertainty < 1e4
    assert point.bubble_point.at_composition > point.pressure.uncertainty
    gas = 1e-6 * PropsSI("Dmolar", "T", 323.15, "P", 6e6, "nitrogen")
    liquid = 7e-6 * PropsSI("Dmolar", "T", 323.15, "P", 1e6, "n-Dodecane")
    assert point.compositions["overall"]["nitrogen"].value == pytest.approx(gas / (gas + liquid), rel=0.002)
    assert exclude(run, ["1.7", "1.8", "1.9"], "not settled").points[0].status == "failed"


def test_the_break_points_uncertainty_covers_its_error():
    found = [find_break(*sweep(5e6, seed=seed))[0].pressure for seed in range(100)]
    errors = np.array([(each.value - 5e6) / each.uncertainty for each in found])
    assert 0.58 < np.mean(np.abs(errors) < 1) < 0.9
    assert max(abs(each.value - 5e6) for each in found) < 1e4


@settings(max_examples=25)
@given(st.floats(1e6, 5e7), st.integers(3, 12), st.integers(3, 8), st.randoms())
def test_an_exact_sweep_gives_the_exact_break_in_any_order(bubble, below, above, random):
    steps = list(zip(*sweep(bubble, below=below, above=above, noise=0), strict=True))
    random.shuffle(steps)
    assert find_break(*zip(*steps, strict=True))[0].pressure.value == pytest.approx(bubble, abs=1)


@pytest.mark.parametrize(("below", "above"), [(9, 0), (0, 8), (6, 2), (2, 6), (2, 2)])
def test_a_sweep_without_both_branches_has_no_break(below, above):
    with pytest.raises(PendropError, match="no break"):
        find_break(*sweep(5e6, below=below, above=above))


@pytest.mark.parametrize(("allowed", "verdict"), [(5.0, "passed"), (2.1, "undecided"), (1.0, "failed")])
def test_a_stored_leak_test(tmp_path, allowed, verdict):
    with new_run(tmp_path, replace(FLUIDS, allowed_leak=allowed)) as run:
        add_leak(run, 1, 2.0)
        point = point_result(run, 1)
    assert abs(point.leak.rate.value - 2.0) < 2 * point.leak.rate.uncertainty < 0.3
    assert (point.leak.verdict, point.status) == (verdict, "ok" if verdict == "passed" else "warning")


@pytest.mark.parametrize(("rate", "way"), [(10.0, "falls"), (-10.0, "rises")])
def test_a_leak_is_told_without_a_minus_sign(tmp_path, rate, way):
    with new_run(tmp_path, FLUIDS) as run:
        add_leak(run, 1, rate)
        assert finding(point_result(run, 1)).startswith(f"the pressure {way} by 0.03")


def test_a_cycling_thermostat_is_no_leak():
    warming = 0.05 * np.sin(MINUTES / 200)
    leak, warnings = analyse_leak(samples(1e7 + 4e5 * warming + noise(200), 300 + warming), 0.5)
    assert (leak.verdict, warnings) == ("passed", [])
    assert leak.per_kelvin.value == pytest.approx(4e5, rel=0.02)


def test_a_pump_that_holds_the_pressure_hides_no_leak():
    leak, _ = analyse_leak(samples(1e7 + noise(200), volumes=1e-11 * MINUTES + noise(1e-10)), 5.0)
    assert leak.verdict == "undecided"
    assert leak.make_up.value == pytest.approx(1e-11, rel=0.02)


def test_a_rendered_drop_ages_to_its_equilibrium(tmp_path):
    with new_run(tmp_path) as run:
        add_ageing(run, 1, tau=100.0)
        point = point_result(run, 1)
    assert point.ageing.equilibrium.value == pytest.approx(DICKSON[0][3], rel=0.002)
    assert point.ageing.time_constant.value == pytest.approx(100.0, rel=0.05)
    assert point.tension.value == point.ageing.last.value


@pytest.mark.parametrize(("fall", "warns"), [(0.0, False), (1e-6, True)])
def test_a_straight_course_is_not_extrapolated(fall, warns):
    moments = [
        DropResult(label="1.1", status="ok", time=time, tension=Uncertain(tension, 0.003 * tension))
        for time, tension in zip(MINUTES, 0.02 - fall * MINUTES + noise(1e-5), strict=True)
    ]
    course = analyse_ageing(moments)
    assert (course.time_constant, bool(course.messages)) == (None, warns)
    assert (
        (course.equilibrium is None) if warns else (course.equilibrium.value == pytest.approx(0.02, abs=1e-5))
    )


def test_a_drop_that_fell_young_is_no_part_of_the_aged_tension(tmp_path):
    pressure, heavy, light, tension = DICKSON[0]
    diameter = needle_for(tension, heavy - light).diameter.value
    with new_run(tmp_path) as run:
        add_ageing(run, 1, moments=3)
        young = Frame(picture(1.025 * tension, heavy - light, diameter), START + 9020)
        run.add_drop(
            1, 4, [young], state(young.time, pressure, heavy=heavy, light=light), formed=START + 9000
        )
        assert point_result(run, 1).tension.value == pytest.approx(tension, rel=0.003)


@pytest.mark.parametrize(("left", "warns"), [(0.0, False), (0.0004, True)])
def test_only_a_point_warns_that_its_last_tension_is_still_changing(left, warns):
    tensions = 0.05 + 0.02 * np.exp(-MINUTES / MINUTES[-1] * np.log(0.02 / (left or 1e-7))) + noise(1e-5)
    moments = [
        DropResult(label="1.1", status="ok", time=time, tension=Uncertain(tension, 0.003 * tension))
        for time, tension in zip(MINUTES, tensions, strict=True)
    ]
    course = analyse_ageing(moments)
    assert course.equilibrium.value == pytest.approx(0.05, abs=2 * course.equilibrium.uncertainty)
    assert (
        not course.messages and [doubt.code for doubt in doubts_of_last(course)] == ["still-ageing"] * warns
    )
