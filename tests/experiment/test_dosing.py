"""Drops from a high-pressure pump, from a valve and by hand."""

import contextlib
import tomllib

import pytest

from pendrop.analysis import pure_density
from pendrop.calibration import DensitometerCalibration, Origin, save_record
from pendrop.core import InputError
from pendrop.experiment import DropMaker, Progress, Supervisor, write_plan
from pendrop.experiment.running.dosing import doser_for
from pendrop.experiment.safety.control import Control
from pendrop.instrument import InstrumentError, LimitError, Rig
from pendrop.instrument.example_rigs import example_rig
from pendrop.instrument.rescue_pumps import salvage_pumps
from pendrop.instrument.rig_file import check_rig
from pendrop.simulator import EmulatedRig
from support.dosing_rigs import BRINE, errors_of_run, example
from support.killed_runs import python
from support.rig_bench import wait_until
from support.virtual_runs import attempt, each_step, quick_content, quick_plan, refitted, warm_rig

NEEDLE = 0.718e-3
MEDIUM = {"operator": {"fitted_needle": "medium"}}


def test_two_iscos_measure_brine_at_reservoir_pressures_with_nobody_there(tmp_path):
    plan, asked = quick_plan(**BRINE), []
    with warm_rig(plan, file=example("two-pumps")) as virtual:
        virtual.instruct = asked.append
        _, errors = errors_of_run(virtual, plan, tmp_path / "run")
        assert virtual.line.pressure == pytest.approx(62e6, abs=0.1e6)
        assert virtual.drop.falls == 2  # Bringing the line up to 62 MPa sent nothing into the cell.
    assert errors == pytest.approx([0, 0], abs=0.01) and not asked


@pytest.mark.parametrize(
    ("pump", "line"),
    [
        ({"driver": "isco", "port": "COM5", "pump": "B"}, {"lag": 20.0}),
        ({"driver": "isco", "port": "COM6"}, {"error": -150e3}),
        ({"driver": "vindum", "port": "COM6", "cylinder": "B"}, {"compliance": 2e-13}),
    ],
)
def test_a_line_that_gives_goes_on_delivering_and_the_drop_still_has_its_size(pump, line):
    with warm_rig(file=refitted(example("two-pumps"), drop_pump=pump)) as virtual:
        vars(virtual.line).update(line)
        maker = DropMaker(virtual.rig, NEEDLE)
        maker.make()
        virtual.clock.sleep(90)
        assert maker.look().drop.worthington == pytest.approx(0.6, abs=0.07)
        before = virtual.drop.volume
        doser_for(virtual.rig, maker.control).dose(0.1e-9, 0.1e-9)
        at_the_stop = virtual.drop.volume
        virtual.clock.sleep(20)
        assert virtual.drop.volume - at_the_stop > 0.02 * before


def test_a_dosing_pump_keeps_to_the_limits_and_does_not_push_on_against_a_blockage():
    with warm_rig(file=example("two-pumps")) as virtual:
        doser, piston = (
            doser_for(virtual.rig, Control(virtual.clock)),
            virtual.emulators["drop_pump"].pumps["B"],
        )
        for volume in (201e-9, -1e-9):
            with pytest.raises(LimitError):
                doser.dose(volume, 1e-9)
        assert piston.delivered == 0
        piston.max_pressure, virtual.line.lag = 100e6, 1e12
        with pytest.raises(InstrumentError, match="blocked needle"):
            for _ in range(9):
                doser.dose(50e-9, 5e-9)
        assert piston.max_pressure <= 69e6 and piston.state == "stopped" and virtual.line.pressure < 12e6


def test_a_dosing_side_that_does_not_come_up_is_given_up():
    with warm_rig(file=example("two-pumps")) as virtual:
        piston = virtual.emulators["drop_pump"].pumps["B"]
        piston.pressure = 1e5
        with pytest.raises(InstrumentError, match="gas or a leak"):
            DropMaker(virtual.rig, NEEDLE).make()
        assert piston.delivered < 1.3e-6 and piston.state == "stopped"


def is_flowing(virtual):
    if "drop_valve" in virtual.emulators:
        return virtual.emulators["drop_valve"].position == "A"
    return virtual.emulators["drop_pump"].pumps["B"].state == "running"


@pytest.mark.parametrize("name", ["two-pumps", "valve"])
def test_a_pause_or_an_alarm_ends_the_flow(name):
    with warm_rig(file=example(name)) as virtual, Supervisor(virtual.rig) as supervisor:
        control, while_paused = Control(virtual.clock), []
        each_step(virtual, lambda: is_flowing(virtual) and not while_paused and control.pause())
        control.check = lambda: (
            control.paused and (while_paused.append(is_flowing(virtual)), control.resume())
        )
        doser_for(virtual.rig, control).dose(2e-9, 0.1e-9)
        assert while_paused == [False]
        pump = virtual.rig.dosing_pump
        pump.open() if name == "valve" else pump.deliver(1e-10)
        assert is_flowing(virtual)
        supervisor.halt("STOP")
        assert not is_flowing(virtual) and not supervisor.unstopped


@pytest.mark.parametrize("flow", [0.03e-9, 1e-9])
def test_a_valve_of_unknown_flow_makes_drops(tmp_path, flow):
    plan = quick_plan(**MEDIUM)
    with warm_rig(plan, file=example("valve")) as virtual:
        virtual.line.flow = flow
        _, errors = errors_of_run(virtual, plan, tmp_path / "run")
        assert not is_flowing(virtual)
    assert errors == pytest.approx([0], abs=0.01)


VALVE_RIG = """version = 2
[instruments.valve]
driver = "vici"
port = "{port}"
dosing_open = "A"
dosing_shut = "B"
"""
KILLED = """
from pathlib import Path
from pendrop.experiment import Supervisor
from pendrop.instrument import Rig, read_rig_file
with Rig(read_rig_file("rig.toml")) as rig, Supervisor(rig) as supervisor:
    supervisor.guardian.log_to(Path("pendrop.log").resolve())
    supervisor.guardian.ready.wait(60)
    rig.instruments["valve"].open()
    print("open", flush=True)
    rig.clock.sleep(120)
"""


def test_a_dosing_valve_is_shut_after_a_kill_and_from_a_faulty_rig_file(tmp_path):
    content = tomllib.loads(VALVE_RIG.format(port="COM1"))
    with EmulatedRig(check_rig({"instruments": content["instruments"]}, source="rig")) as far:
        valve, text = far.emulators["valve"], VALVE_RIG.format(port=far.cables["valve"].port)
        (tmp_path / "rig.toml").write_text(text + "mistake = 1\n", encoding="utf-8")
        with Rig(salvage_pumps(tmp_path / "rig.toml")[0]) as rig:
            assert rig.stop_pumps() == {"valve": None} and valve.position == "B"
        (tmp_path / "rig.toml").write_text(text, encoding="utf-8")
        with python(tmp_path, "-c", KILLED) as process:
            assert process.stdout.readline() == "open\n" and valve.position == "A"
        # Until it has its confirmation, the guardian would go on trying a port that the next test may own.
        log = tmp_path / "pendrop.log"
        wait_until(lambda: log.exists() and "ended without stopping" in log.read_text(encoding="utf-8"))
        assert valve.position == "B"


@pytest.mark.parametrize(
    ("name", "change", "advice"),
    [
        ("valve", (', dosing_open = "A", dosing_shut = "B"', ""), "give its dosing_open"),
        ("valve", ('dosing_shut = "B"', 'dosing_shut = "a"'), "two different positions"),
        ("hand", ('kind = "dosing_valve"', 'kind = "valve"'), "dosing_valve"),
        ("two-pumps", ('dosing_pump = "drop_pump"', 'dosing_pump = "gas_pump"'), "need their own"),
    ],
)
def test_a_mistake_in_the_dosing_side_is_named(name, change, advice):
    content = tomllib.loads(example_rig(name).read_text(encoding="utf-8").replace(*change))
    del content["version"]
    with pytest.raises(InputError, match=advice):
        check_rig(content, source="rig")


@pytest.mark.parametrize("kind", ["dosing_valve", "dosing_pump"])
def test_by_hand_the_drop_is_shown_growing_and_no_volume_is_asked_for(tmp_path, kind):
    plan, told = quick_plan(**MEDIUM), []
    file = refitted(example("hand"), drop_valve={"driver": "manual", "kind": kind})
    with warm_rig(plan, file=file) as virtual:
        virtual.on_task = lambda task, _: told.append(task)
        trial, errors = errors_of_run(virtual, plan, tmp_path / "run")
    assert errors == pytest.approx([0], abs=0.01)
    assert [task.kind for task in told if "drop_valve" in task] == ["grow", "shut", "shed"]
    assert not any("µL" in task for task in told)
    assert sum("of its size" in event.stage for event in trial.events if isinstance(event, Progress)) > 4


def test_a_tube_that_is_read_by_hand_gives_its_density_through_its_record(tmp_path):
    states = [
        (f, t, p) for f in ("water", "nitrogen") for t in (330.0, 345.0, 360.0) for p in (2e6, 8e6, 14e6)
    ]
    periods = [2.6e-3 * (1 + float(pure_density(*state)) / 8000) ** 0.5 for state in states]
    fluids, *conditions = zip(*states, strict=True)
    record = DensitometerCalibration.from_points(
        fluids, periods, *conditions, origin=Origin(serial="7"), repeatability=1e-9
    )
    plan = quick_plan(calibrations={"heavy_density": str(save_record(record, tmp_path))}, **MEDIUM)
    file = refitted(liquid_tube={"driver": "manual", "kind": "densitometer", "unit": "us"})
    with warm_rig(plan, file=file) as virtual:
        typed = []
        virtual.on_task = lambda _, answer: typed.append(float(answer))
        (point,) = attempt(virtual, plan, tmp_path / "run").points
        state = virtual.state()
    assert typed == pytest.approx([2600 * (1 + state.heavy / 8000) ** 0.5], abs=0.05)
    assert point.densities.delta_rho.value == pytest.approx(state.heavy - state.light, abs=0.5)


def test_the_hand_rig_is_rehearsed_at_the_terminal_to_its_report(pendrop, tmp_path):
    write_plan(quick_content(pressures=["1104 psia", "1210 psia"], **MEDIUM), tmp_path / "plan.toml")
    arguments = "--rig", example_rig("hand"), "--simulate", "--output", tmp_path / "run"
    done = pendrop("run", tmp_path / "plan.toml", *arguments)
    assert done.status == 0 and (tmp_path / "run" / "report.html").exists()
    assert "bring the pressure to 1195.3 psig" in done.err and done.err.count("what pressure does it") == 2


@pytest.mark.parametrize("name", ["two-pumps", "valve"])
def test_a_flow_is_stopped_once_its_cable_is_back_even_in_a_pause(name):
    with warm_rig(file=example(name)) as virtual:
        control, cable, pulled = Control(virtual.clock), virtual.cables[virtual.rig.dosing_pump.name], []
        doser, while_paused = doser_for(virtual.rig, control), []

        def pause_and_pull(_):
            control.pause()
            pulled.append(virtual.clock.now())
            cable.unplug()
            return False

        doser._wait = pause_and_pull
        each_step(virtual, lambda: pulled and virtual.clock.now() > pulled[0] + 5 and cable.replug())
        control.check = lambda: (
            control.paused and (while_paused.append(is_flowing(virtual)), control.resume())
        )
        with contextlib.suppress(InstrumentError):
            doser.dose(2e-9, 0.1e-9)
        assert while_paused and not any(while_paused)


def test_a_gap_before_a_dose_has_started_is_ridden_out():
    with warm_rig(file=example("two-pumps")) as virtual:
        pump, cable, pulled = virtual.rig.dosing_pump, virtual.cables["drop_pump"], []

        def pull_once(flow, deliver=pump._deliver):
            if not pulled:
                pulled.append(virtual.clock.now())
                cable.unplug()
            deliver(flow)

        pump._deliver = pull_once
        each_step(virtual, lambda: pulled and virtual.clock.now() > pulled[0] + 5 and cable.replug())
        doser_for(virtual.rig, Control(virtual.clock)).dose(2e-9, 0.1e-9)
        assert virtual.line.pressure > 7.9e6 and not is_flowing(virtual)
