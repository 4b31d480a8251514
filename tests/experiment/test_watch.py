"""What follows an alarm or the end of a run: the cold cell, the watch and the log."""

import logging
import threading
from dataclasses import replace
from types import SimpleNamespace

import pytest

from pendrop.core.messages import Message
from pendrop.experiment import Ended, Notice, Runner, Supervisor, Watching
from pendrop.experiment.planning.plan import Safety
from pendrop.experiment.running.watch import keep_watch
from pendrop.experiment.safety.awake import staying_awake
from pendrop.experiment.safety.hazards import Hazards
from pendrop.experiment.store import Method, Run, StorageError
from pendrop.experiment.store.writer import create_run
from pendrop.instrument import read_rig_file
from pendrop.instrument.rig import Report
from pendrop.simulator.virtual_rig import RIG_FILE
from support.faulty_runs import Fault, try_faults
from support.virtual_runs import attempt, each_step, pumps_stand, quick_plan, warm_rig

PLAN = {"kind": "leak_test", "pressures": ["8 MPa"], "leak_test": {"duration": "2 min"}}


def chill(virtual):
    virtual.rig.thermostat.set_temperature(276.0)
    virtual.rig.thermostat.start()
    virtual.clock.sleep(1200)


def watched(virtual, folder, then, *, report=False):
    """Run with a watch, and call `then(runner, seconds)` at each step of it."""
    events = []

    def listen(event):
        events.append(event)
        if isinstance(event, Watching):
            began = virtual.clock.now()
            each_step(virtual, lambda: then(runner, virtual.clock.now() - began))

    runner = Runner(quick_plan(**PLAN), virtual.rig, folder, listener=listen, report=report, watch=True)
    return runner.run(), events


def test_a_cold_cell_stays_cold_when_its_baths_cable_comes_out():
    outcome = try_faults("cold leak test", [Fault("lost port", "bath", 200, float("inf"), 0)])
    assert "bath has given no valid" in outcome.message and not (outcome.limit_passed or outcome.breaches)


def test_a_hubers_watchdog_follows_its_set_point(virtual):
    bath, armed = virtual.rig.thermostat, []
    bath.start()
    for temperature in (276.0, 304.0, 303.0):
        bath.set_temperature(temperature)
        armed.append(virtual.emulators["bath"].watchdog)
    assert armed == [0, 150, 0]


def test_over_pressure_holds_a_cold_cell_that_is_being_heated(virtual):
    chill(virtual)
    with Supervisor(virtual.rig):
        virtual.rig.thermostat.set_temperature(340.0)
        virtual.emulators["transducer"].pressure = 51e6
        virtual.clock.sleep(1200)
    assert virtual.cell.temperature < 280


@pytest.mark.parametrize("hot", ["cell", "bath"])
def test_over_temperature_leaves_a_chiller_on_unless_it_is_too_warm_itself(hot):
    file = read_rig_file(RIG_FILE)
    with warm_rig(
        file=replace(file, limits=file.limits.model_copy(update={"max_temperature": 288.0}))
    ) as virtual:
        chill(virtual)
        with Supervisor(virtual.rig) as supervisor:
            setattr(virtual.cell, "temperature" if hot == "cell" else "bath_temperature", 299.0)
            virtual.clock.sleep(30)
            assert supervisor.alarms[0].cause == "over-temperature"
        assert virtual.emulators["bath"].heater.running == (hot == "cell")


def test_a_cell_under_pressure_is_watched_and_logged_until_it_is_released(virtual, folder):
    def night(runner, seconds):
        virtual.cell.runaway = 0.1
        if seconds > 1500:
            runner.release()

    ended, events = watched(virtual, folder, night, report=True)
    watching = next(event for event in events if isinstance(event, Watching))
    assert watching.ended.report.exists() and watching.pressure == pytest.approx(8e6, rel=0.01)
    assert ended.status == Run(folder).status == "finished" and isinstance(events[-1], Ended)
    assert any(isinstance(event, Notice) and event.level == "alarm" for event in events)
    assert not virtual.emulators["bath"].heater.running
    assert max(r.value for r in Run(folder).logged() if r.role == "cell_temperature") > 440
    assert "after the run: over-temperature" in ended.report.read_text(encoding="utf-8")


def test_the_watch_ends_by_itself_once_the_cell_is_vented(virtual, folder):
    def vent(_, seconds):
        if seconds > 100:
            virtual.cell.contents.pressure = virtual.cell.contents.saturation = 1.1e5

    assert "the cell is vented" in watched(virtual, folder, vent)[1][-2].message


def test_the_watch_goes_on_stopping_a_pump_that_was_out_of_reach(virtual, folder):
    def night(runner, seconds):
        if seconds > 300:
            virtual.cables["gas_pump"].replug()
        if seconds > 400:
            runner.release()

    piston = virtual.emulators["gas_pump"].pumps["A"]
    pulled = []
    each_step(
        virtual,
        lambda: (
            piston.state == "running" and not pulled and pulled.append(virtual.cables["gas_pump"].unplug())
        ),
    )
    ended, events = watched(virtual, folder, night)
    assert next(event for event in events if isinstance(event, Watching)).ended.unstopped
    assert pumps_stand(virtual) and not ended.unstopped


def test_the_log_has_the_stages_the_troubles_and_the_traffic_before_an_alarm(virtual, folder, capfd):
    def fail(_):
        logging.getLogger("pendrop.anything").warning("a word from elsewhere")
        virtual.cables["cell_rtd"].unplug()

    attempt(virtual, quick_plan(**PLAN), folder, at="equil", do=fail)
    logging.getLogger("pendrop.run").error("after the run")
    log = (folder / "pendrop.log").read_text(encoding="utf-8")
    for words in (
        "ramping the pressure",
        "from elsewhere",
        "lost: unplugged",
        "alarm (sensor)",
        "G&",
        "Traceback",
    ):
        assert words in log
    assert "after the run" not in log and not capfd.readouterr().err


def test_the_computer_is_kept_awake_only_inside_the_block():
    import wakepy

    with staying_awake(pytest.fail):
        assert wakepy.modecount() == 1
    assert wakepy.modecount() == 0


@pytest.mark.parametrize("fault", ["zero", "wild", "disk"])
def test_no_broken_transducer_or_lost_disk_ends_the_watch(virtual, fault):
    transducer, released = virtual.emulators["transducer"], threading.Event()
    began = virtual.clock.now()

    def sound():
        return 8e6 + 300 * (-1) ** round((virtual.clock.now() - began) / 15)

    def night():
        seconds = virtual.clock.now() - began
        is_broken = {"zero": seconds > 100, "wild": 100 < seconds < 116, "disk": False}[fault]
        transducer.pressure = 1e5 if is_broken else sound
        if seconds > 260:
            released.set()

    def events():
        raise StorageError("the disk is gone")

    run = SimpleNamespace(events=events if fault == "disk" else list, event=lambda *_, **__: None)
    if fault == "wild":
        virtual.rig.isolation_valve.move_to("B")  # So that the pump is no witness.
    each_step(virtual, night)
    with Supervisor(virtual.rig) as supervisor:
        keep_watch(supervisor, run, released)
    assert released.is_set()
    assert any("may be stuck" in alarm.message for alarm in supervisor.alarms) == (fault == "zero")


def test_a_cold_bath_that_runs_away_is_switched_off_at_over_pressure(virtual):
    chill(virtual)
    virtual.cell.contents.pressure = virtual.cell.contents.saturation = 49e6
    with Supervisor(virtual.rig) as supervisor:
        virtual.cell.runaway = 0.05
        virtual.clock.sleep(900)
        assert supervisor.alarms[0].cause == "over-pressure"
        assert not virtual.emulators["bath"].heater.running and virtual.cell.temperature < 310


def test_a_bath_that_was_away_at_the_alarm_is_switched_off_when_it_is_back(virtual):
    with Supervisor(virtual.rig) as supervisor:
        virtual.cables["bath"].unplug()
        virtual.cell.temperature = 470.0
        virtual.clock.sleep(20)
        assert supervisor.unstopped and virtual.emulators["bath"].heater.running
        virtual.cables["bath"].replug()
        virtual.clock.sleep(30)
        assert not supervisor.unstopped and not virtual.emulators["bath"].heater.running


def test_a_watch_knows_a_recorded_alarm_by_its_code(virtual, tmp_path):
    (released := threading.Event()).set()
    with create_run(tmp_path / "run", Method(), now=virtual.clock.now) as run, Supervisor(virtual.rig) as own:
        own.halt("stopped")
        run.end("failed", Message("request", "stopped, in other words"))
        assert not keep_watch(own, run, released)
        virtual.clock.sleep(5)
        own.acknowledge()
        own.halt("stopped")
        assert [keep_watch(own, run, released) for _ in range(2)] == [True, False]
    assert [event.message for event in run.events()][1:] == ["after the run: stopped"]


@pytest.mark.parametrize(
    ("fault", "is_empty", "is_alarm"),
    [
        ("Zylinder leer", True, False),
        ("the pump's oil tank is empty", False, True),
        (Message("runaway", "it ran past its target"), True, True),
    ],
)
def test_an_empty_cylinder_is_known_by_its_flag_and_not_by_its_words(virtual, fault, is_empty, is_alarm):
    pump, hazards = virtual.rig.pressure_pump, Hazards(virtual.rig, Safety(), 1.0, "A")
    status = pump.status()
    assert not list(hazards.beyond_limits(pump.name, Report(pump.snapshot())))
    pump.status = lambda: replace(status, fault=fault, empty=is_empty)
    causes = [cause for cause, _ in hazards.beyond_limits(pump.name, Report(pump.snapshot()))]
    assert causes == ["pump"] * is_alarm
