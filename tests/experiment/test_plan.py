import re
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pendrop.core import InputError
from pendrop.experiment import Plan, dry_run, read_plan, write_plan
from pendrop.experiment.planning.plan import PressureRange
from pendrop.experiment.planning.plan_file import DEMO, EXAMPLES, check_plan, plan_content
from pendrop.experiment.safety.steadiness import Window
from pendrop.instrument import read_rig_file
from pendrop.instrument.rig_file import check_rig
from pendrop.simulator.virtual_rig import RIG_FILE
from support.virtual_runs import quick_content, quick_plan

RIG = read_rig_file(RIG_FILE)


@pytest.mark.parametrize("path", [DEMO, *EXAMPLES.values()], ids=lambda path: path.stem)
def test_each_example_fits_the_virtual_rig_and_survives_being_written(path, tmp_path):
    plan = read_plan(path)
    assert not dry_run(plan, RIG).errors
    assert write_plan(plan_content(path), tmp_path / "typed.toml") == plan
    write_plan(plan, tmp_path / "model.toml")
    assert plan_content(read_plan(tmp_path / "model.toml")) == plan_content(plan)


def test_the_commented_keys_of_the_example_are_the_defaults(tmp_path):
    text = EXAMPLES["isotherm"].read_text(encoding="utf-8")
    (tmp_path / "all.toml").write_text(
        re.sub(r"(?m)^# (?!needles|model)(\w+ = )", r"\1", text), encoding="utf-8"
    )
    full, short = read_plan(tmp_path / "all.toml"), read_plan(EXAMPLES["isotherm"])
    for section in ("stability", "drops", "ageing", "pump"):
        assert getattr(full, section).model_fields_set
        assert dict(getattr(full, section)) == pytest.approx(dict(getattr(short, section)))


def test_a_written_plan_keeps_its_files_and_a_bad_one_replaces_nothing(tmp_path):
    path = tmp_path / "plan.toml"
    plan = Plan(
        title="5 m", temperatures=300, pressures=1e6, calibrations={"Cell-Pressure": tmp_path / "p.toml"}
    )
    write_plan(plan, path)
    assert plan_content(path)["calibrations"] == {"cell_pressure": "p.toml"}
    with pytest.raises(InputError, match=r"drops\.count"):
        write_plan(quick_content(drops={"count": 0}), path)
    assert read_plan(path) == plan


@given(st.floats(1e5, 7e7), st.floats(1e5, 7e7), st.floats(1e5, 1e7))
def test_a_range_runs_from_start_to_stop_in_steps_no_larger_than_asked(start, stop, step):
    values = PressureRange(start=start, stop=stop, step=step).values
    assert values[0] == pytest.approx(start, abs=1e-5 * step) and values[-1] == stop
    assert all(0 < abs(b - a) <= step * 1.00001 for a, b in pairwise(values))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pressures": [7, 8]}, r"pressures\[1\]: 7 has no unit"),
        ({"pressures": []}, "pressures: missing"),
        ({"pressures": {"start": "1 MPa", "stop": "9 MPa"}}, "either step"),
        ({"pressures": {"start": "1 MPa", "stop": "9 MPa", "step": "1 Pa"}}, "limit of 1000"),
        ({"pressures": {"start": "1 MPa", "stop": "9 MPa", "steps": "1 Pa"}}, "did you mean step"),
        ({"stability": {"timeout": "10 s"}}, "longer than window"),
        ({"pump": {"ramp": "1 MPa"}}, "MPa/min"),
        ({"pump": {"valve_open": "b"}}, "different positions"),
        ({"pressures": "5 MPa, 10 MPa"}, "quote each value"),
        ({"pressures": "5MPa..30MPa:6"}, "count = 11"),
        ({"optics": {"pixel_size": "17.5 mm"}}, "check the unit"),
        ({"optics": {"pixel_aspect": 7}}, "pixel_aspect.*between 0.4 and 2.5"),
        ({"optics": {"camera_gamma": 22}}, "camera_gamma.*between 0.3 and 3.5"),
        ({"optics": {"region": [300, 10, 200, 400]}}, "optics.region: is empty"),
        ({"optics": {"camera_gamma": 2.2}, "calibrations": {"camera": "c.toml"}}, "record holds"),
        ({"kind": "bubble_point"}, "go together"),
        ({"calibrations": {"cell_presure": "p.toml"}}, "cell_pressure"),
    ],
)
def test_a_mistake_is_named_with_its_fix(changes, words):
    with pytest.raises(InputError, match=words):
        check_plan(quick_content(**changes))


def test_a_dry_run_advises_finer_needles_towards_the_critical_point_and_sees_one_phase():
    found = dry_run(quick_plan(pressures=["3 MPa", "9 MPa", "12.8 MPa", "20 MPa"]), RIG)
    widths = [RIG.needles[each.needle].outer_diameter.value for each in found.forecasts[:3]]
    assert widths[0] == widths[1] > widths[2]
    assert [each.two_phase for each in found.forecasts] == [True, True, True, False]
    assert found.forecasts[1].tension == pytest.approx(4.6e-3, rel=0.2)
    assert not found.errors and "change the needle" in found.warnings[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"pressures": ["49.9 MPa"]}, "max_pressure"),
        ({"temperatures": ["200 C"]}, "max_temperature"),
        ({"temperatures": ["-10 C"]}, "min_temperature"),
        ({"pressures": ["30 MPa"]}, "no point is predicted to have two phases"),
        ({"needles": ["thick"]}, "no needle 'thick'"),
        ({"needles": ["fine_up"]}, "no needle points down"),
        ({"fluids": {"drop": "decaen"}, "densities": {"source": "model"}}, "decane"),
        ({"calibrations": {"camera": "absent.toml"}}, "calibrations.camera"),
    ],
)
def test_a_dry_run_refuses(changes, words):
    assert words in "\n".join(dry_run(quick_plan(**changes), RIG).errors)


def test_a_dry_run_warns_where_the_cell_may_need_venting():
    plan = quick_plan(temperatures=["320 K", "340 K"], pressures=["5,5 MPa", "7 MPa"])
    assert any("comes down at point 3:" in warning for warning in dry_run(plan, RIG).warnings)


def test_a_dry_run_names_what_the_rig_lacks():
    rig = check_rig({"instruments": {"eye": {"driver": "opencv"}}, "roles": {"camera": "eye"}}, source="rig")
    found = dry_run(quick_plan(), rig)
    assert "dosing_pump" in found.errors[0] and "no needles" in found.errors[1]
    assert any("no thermostat" in warning for warning in found.warnings)


@given(st.floats(-1, 1), st.floats(0, 1))
def test_a_window_tells_drift_from_scatter(slope, noise):
    window = Window(100.0)
    for second in range(500):
        window.add(1.7e9 + second, 300 + slope * second + noise * (-1) ** second)
        assert (window.is_full, len(window.samples)) == (second >= 100, min(second + 1, 101))
    trend = window.trend()
    assert trend.drift == pytest.approx(100 * slope, abs=1e-6)
    assert trend.scatter == pytest.approx(noise, rel=0.02, abs=1e-6)
