"""Nothing rests on a sensor that is stuck, and a coarse one is not taken for such."""

import itertools

import numpy as np
import pytest

from pendrop.experiment import Pressuriser, Supervisor
from pendrop.experiment.results.leak import analyse_leak
from pendrop.experiment.results.records import SampleResult
from pendrop.experiment.safety.signs_of_life import Pulse
from pendrop.instrument import Reading
from support.virtual_runs import attempt, quick_plan

LEAK_TEST = {"kind": "leak_test", "pressures": ["8 MPa"], "leak_test": {"duration": "10 min"}}


def stick(virtual, name):
    emulator = virtual.emulators[name]
    if name == "cell_rtd":
        emulator.temperatures = dict.fromkeys(emulator.temperatures, virtual.cell.temperature)
    elif name == "transducer":
        emulator.pressure = virtual.cell.pressure
    else:
        emulator.density = emulator.density()


def test_a_stuck_transducer_passes_no_leak_test_and_opens_no_valve(virtual, folder):
    def fail(_):
        stick(virtual, "transducer")
        virtual.cell.leak = 3e-9

    plan = quick_plan(**LEAK_TEST | {"pressures": ["8 MPa", "9 MPa"]})
    trial = attempt(virtual, plan, folder, at="watching", do=fail)
    (point,) = trial.points
    assert (point.status, point.leak.verdict) == ("warning", "undecided")
    assert "may be stuck" in trial.ended.message and virtual.emulators["valve"].position == "B"


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        ("000000000000", "undecided"),
        ("010110100000", "undecided"),
        ("010110101101", "passed"),
        ("000011110000", "passed"),
    ],
)
def test_a_leak_test_passes_only_on_a_pressure_that_moves_to_the_end(counts, verdict):
    samples = [
        SampleResult(label=f"1.{n}", time=300.0 * n, pressure=8e6 + 100 * int(count), temperature=300.0)
        for n, count in enumerate(counts)
    ]
    assert analyse_leak(samples, 10e3 / 3600)[0].verdict == verdict


def test_a_stuck_thermometer_stores_no_state(virtual, folder):
    plan = quick_plan(temperatures=["344.3 K", "350 K"], **LEAK_TEST | {"leak_test": {"duration": "2 min"}})
    trial = attempt(virtual, plan, folder, at="2: reaching", do=lambda _: stick(virtual, "cell_rtd"))
    assert "cell_rtd repeats one number" in trial.ended.message and not trial.run.samples(2)


@pytest.mark.parametrize("name", ["transducer", "cell_rtd", "liquid_tube"])
def test_a_point_is_not_ok_if_a_sensor_froze_at_the_right_value(virtual, folder, name):
    plan = quick_plan(ageing={"least": "7 min"})
    (point,) = attempt(virtual, plan, folder, at="starting", do=lambda _: stick(virtual, name)).points
    assert point.status == "warning" and f"{name} has come to repeat one number" in point.messages[0]


@pytest.mark.parametrize("polls", [0, 2, 3, 5, 8])
def test_a_sensor_that_never_changed_or_froze_early_is_doubted(virtual, polls):
    with Supervisor(virtual.rig) as supervisor:
        virtual.clock.sleep(polls * supervisor.interval)
        stick(virtual, "vapor_tube")
        virtual.clock.sleep(400)
        assert list(supervisor.doubts()) == ["light_density"] and not supervisor.alarms


@pytest.mark.parametrize("witness", ["pump", "heating"])
def test_a_transducer_that_stands_while_the_pressure_must_move_raises_an_alarm(virtual, witness):
    with Supervisor(virtual.rig) as supervisor:
        pump = Pressuriser(supervisor)
        pump.go_to(8e6)
        virtual.clock.sleep(60)
        stick(virtual, "transducer")
        virtual.clock.sleep(30)
        if witness == "pump":
            pump.go_to(8.2e6)  # Too little for a disagreement.
        else:
            pump.isolate()
            virtual.rig.thermostat.set_temperature(360.0)
        virtual.clock.sleep(300)
        assert "transducer repeats one number" in supervisor.alarms[0].message


def test_coarse_sensors_raise_no_doubt(virtual, folder):
    cell, probe = virtual.cell, virtual.emulators["cell_rtd"]
    virtual.emulators["transducer"].pressure = lambda: round(cell.pressure, -4)
    probe.temperatures = dict.fromkeys(probe.temperatures, lambda: round(cell.temperature, 1))
    cell.temperature = 343.0
    trial = attempt(virtual, quick_plan(pressures=["8.5 MPa", "9 MPa"]), folder)
    assert [point.status for point in trial.points] == ["ok", "ok"], trial.ended.message


def test_a_witness_that_reports_late_at_the_end_of_a_ramp_accuses_no_sensor():
    pulse, ramp = Pulse(), [8.0e6, 8.0e6, 8.01e6, 8.25e6, *[8.5e6] * 20]
    for poll in range(1, len(ramp)):
        pulse.add(15.0 * poll, ramp[poll])
        assert not pulse.outrun_for("pump", Reading("pressure", ramp[poll - 1], 15.0 * (poll - 1)), 50e3)


@pytest.mark.parametrize("noise", [0.02, 0.1, 0.3, 1.0, 5.0])
def test_a_live_sensor_of_any_resolution_is_not_taken_for_frozen(noise):
    """It settles by 300 steps of its display, and then wanders slowly over several."""
    times, pulse = np.arange(7200.0), Pulse()
    true = 300 * np.exp(-times / 120) + 2 * np.sin(times / 700)
    for time, value in zip(times, np.round(np.random.default_rng(1).normal(true, noise)), strict=True):
        pulse.add(time, value)
        assert not pulse.has_frozen(1.0), time


def ramping(noise):
    """Yield a pressure's pulse after each of twelve ramps and rests. `noise` is in steps of its display."""
    random, pulse, level, times = np.random.default_rng(2), Pulse(), 0.0, itertools.count()
    for rise in random.uniform(20, 300, 12):
        true = np.append(np.linspace(level, level + rise, 30), np.full(200, level + rise))
        level += rise
        for value in np.round(random.normal(true, noise)):
            pulse.add(next(times), value)
        yield pulse


@pytest.mark.parametrize("noise", [0, 0.05, 0.1, 0.3, 1.0])
def test_a_pressure_that_rests_after_a_ramp_is_not_taken_for_frozen(noise):
    assert not any(pulse.has_frozen(1.0, can_halt=True) for pulse in ramping(noise))


def test_a_noisy_transducer_that_freezes_in_a_ramp_is_doubted():
    pulse = next(ramping(noise=2.0))
    for time, value in enumerate([*range(400, 600, 10), *[600] * 70], round(pulse.latest) + 1):
        pulse.add(time, value)
    assert pulse.has_frozen(1.0, can_halt=True)
