"""A pump that stopped without our order stays stopped, and one that is briefly away costs no run."""

import contextlib
import itertools
from dataclasses import replace

import pytest

from pendrop.core import PendropError
from pendrop.experiment import Pressuriser, Prompter, Supervisor, make_safe
from pendrop.instrument import InstrumentError
from support.faulty_runs import Fault, try_faults
from support.virtual_runs import attempt, each_step, pumps_stand, quick_plan, refitted, warm_rig


@contextlib.contextmanager
def with_pump(make):
    with warm_rig(file=refitted(gas_pump={"driver": make, "port": "COM5"})) as virtual:
        emulator = virtual.emulators["gas_pump"]
        yield virtual, emulator, emulator.pumps["A"] if make == "isco" else emulator.cylinders[0]


def stop_after(requests, emulator, piston, *, local):
    """Press STOP once so many requests were answered. Return a list that then holds something."""
    receive, counter, pressed = type(emulator).receive, itertools.count(), []

    def counting(data):
        if next(counter) == requests:
            piston.state, emulator.remote = "stopped", not local
            pressed.append(True)
        return receive(emulator, data)

    emulator.receive = counting
    return pressed


@pytest.mark.parametrize("call", ["hold_pressure", "change_pressure"])
@pytest.mark.parametrize(("make", "local"), [("isco", True), ("isco", False), ("vindum", False)])
def test_a_stop_between_any_two_requests_of_a_new_set_point_holds(make, local, call):
    with with_pump(make) as (virtual, emulator, piston):
        pump = virtual.rig.pressure_pump
        for requests in itertools.count():
            vars(emulator).pop("receive", None)
            pump.stop()
            pump.hold_pressure(8e6)
            pressed = stop_after(requests, emulator, piston, local=local)
            with contextlib.suppress(InstrumentError):
                getattr(pump, call)(8.01e6)
            if not pressed:
                break
            assert piston.state == "stopped", requests
        assert requests > 10 and (piston.state, piston.set_pressure) == (
            "running",
            pytest.approx(8.01e6, abs=100),
        )


def test_a_change_of_pressure_starts_no_pump_that_another_thread_stopped(virtual):
    virtual.rig.pressure_pump.hold_pressure(8e6)
    make_safe(virtual.rig)
    with pytest.raises(InstrumentError, match="not started again"):
        virtual.rig.pressure_pump.change_pressure(8.1e6)
    assert pumps_stand(virtual)


@pytest.mark.parametrize("stop", ["key", "make_safe"])
def test_a_refill_that_is_stopped_ends_the_run(virtual, folder, stop):
    piston = virtual.emulators["gas_pump"].pumps["A"]
    piston.volume, piston.refill_flow = 5e-6, 20e-6 / 60

    def press():
        if piston.state == "refilling" and piston.volume > 150e-6:
            piston.state = "stopped"
            virtual.rig.pressure_pump._stops += stop == "make_safe"

    each_step(virtual, press)
    trial = attempt(virtual, quick_plan(kind="leak_test", pressures=["20 MPa"]), folder)
    assert trial.ended.status == "failed" and pumps_stand(virtual)
    assert virtual.cell.pressure < 8.1e6 and piston.volume < 160e-6


@pytest.mark.parametrize("then", ["release", "keep_supplied"])
def test_our_own_stop_or_refill_hides_no_other_stop(then):
    with with_pump("isco") as (virtual, _, piston):
        pump = Pressuriser(Supervisor(virtual.rig))  # Not watching, so that no alarm comes first.
        pump.take_hold()
        piston.state, piston.volume = "stopped", 5e-6
        with pytest.raises(PendropError, match="not started again"):
            getattr(pump, then)()
        assert piston.state == "stopped"


def test_a_cylinder_that_has_run_empty_is_refilled():
    with with_pump("isco") as (virtual, _, piston), Supervisor(virtual.rig) as supervisor:
        pump = Pressuriser(supervisor)
        pump.take_hold()
        piston.volume = 0.0
        virtual.clock.sleep(20)
        assert piston.problem == "empty" and pump.keep_supplied() and piston.state == "running"


def test_the_operator_confirms_the_refill_of_a_pump_that_does_not_tell_of_its_end(monkeypatch):
    with warm_rig(operator=Prompter(lambda prompt: prompt.decline())) as virtual:
        driver = virtual.rig.pressure_pump
        monkeypatch.setattr(driver, "_status", lambda status=driver._status: replace(status(), full=None))
        virtual.emulators["gas_pump"].pumps["A"].volume = 5e-6
        with Supervisor(virtual.rig) as supervisor, pytest.raises(InstrumentError, match="nobody stopped it"):
            Pressuriser(supervisor).go_to(8.2e6)


@pytest.mark.parametrize("others", [(), ("syringe",)], ids=["harvard", "new-era"])
def test_a_dose_that_is_stopped_ends_the_run(others):
    outcome = try_faults("ageing", [Fault("outside stop", "syringe", 0, 0, 0)], others=others)
    assert "the dose ended" in outcome.message and not outcome.breaches


@pytest.mark.parametrize("make", ["isco", "vindum"])
def test_a_pump_that_is_away_for_a_moment_in_a_ramp_ramps_on(make):
    with with_pump(make) as (virtual, _, _), Supervisor(virtual.rig) as supervisor:
        pump, cable, gaps = Pressuriser(supervisor), virtual.cables["gas_pump"], []
        pump.take_hold()
        change = virtual.rig.pressure_pump._hold_pressure

        def unplugging(pressure):
            if len(gaps) < 3:
                gaps.append(virtual.clock.now())
                cable.unplug()
            change(pressure)

        virtual.rig.pressure_pump._hold_pressure = unplugging
        each_step(virtual, lambda: gaps and virtual.clock.now() > gaps[-1] + 3 and cable.replug())
        pump.go_to(9e6)
        assert len(gaps) == 3 and virtual.cell.pressure == pytest.approx(9e6, rel=0.01)


@pytest.mark.parametrize(
    ("name", "stage", "seconds", "status"),
    [
        ("camera", "growing", 100, "finished"),
        ("camera", "growing", 200, "failed"),
        ("syringe", "growing", 100, "finished"),
        ("valve", "ramping", 100, "finished"),
        ("bath", "reaching", 10, "finished"),
    ],
)
def test_a_short_gap_is_ridden_out(virtual, folder, name, stage, seconds, status):
    def set_away(is_away):
        if name == "camera":
            virtual.camera.frozen = is_away
        else:
            virtual.cables[name].unplug() if is_away else virtual.cables[name].replug()

    def leave(_):
        back = virtual.clock.now() + seconds
        set_away(True)
        each_step(virtual, lambda: virtual.clock.now() > back and set_away(False))

    trial = attempt(virtual, quick_plan(), folder, at=stage, do=leave)
    assert trial.ended.status == status, trial.ended.message
    if status == "finished":
        assert trial.points[0].tension.value == pytest.approx(5.67e-3, rel=0.01)


def test_the_needle_is_asked_for_with_the_pump_stopped_and_the_pressure_named(folder):
    def vent_and_fit(prompt):
        asked.append((prompt.text, pumps_stand(virtual)))
        for _ in range(20):
            virtual.cell.contents.pressure = virtual.cell.contents.saturation = virtual.cell.pressure - 0.2e6
            virtual.clock.sleep(15)
        prompt.answer()

    asked = []
    with warm_rig(operator=Prompter(vent_and_fit)) as virtual:
        virtual.rig.pressure_pump.hold_pressure(8.015e6)
        trial = attempt(virtual, quick_plan(needles=["medium"], pump={"ramp": "3 MPa/min"}), folder)
    ((words, stood),) = asked
    assert "the cell is at 8 MPa: vent it" in words and "'medium'" in words and stood
    assert trial.ended.status == "finished", trial.ended.message


def test_the_needles_caution_does_not_rest_on_a_transducer_that_shows_nothing(folder):
    asked = []
    with warm_rig(operator=Prompter(lambda prompt: (asked.append(prompt.text), prompt.decline()))) as virtual:
        virtual.emulators["transducer"].pressure = 1e5
        attempt(virtual, quick_plan(needles=["medium", "fine"]), folder)
    assert asked[0].startswith("CAUTION, the cell may be under pressure")


def test_a_start_that_is_cut_off_is_not_sent_again(virtual):
    piston, cable = virtual.emulators["gas_pump"].pumps["A"], virtual.cables["gas_pump"]
    starts = []

    def start_and_vanish(state):
        starts.append(state)
        cable.unplug()

    piston.start = start_and_vanish
    each_step(virtual, lambda: virtual.clock.now() > began + 5 and cable.replug())
    began = virtual.clock.now()
    with pytest.raises(InstrumentError):
        Pressuriser(Supervisor(virtual.rig)).take_hold()
    assert starts == ["running"]


def test_an_advisory_is_told_once_and_ends_no_run(folder):
    with with_pump("vindum") as (virtual, emulator, _):
        trial = attempt(
            virtual, quick_plan(), folder, at="ramping", do=lambda _: setattr(emulator, "advisory", 0x40)
        )
    (warning,) = trial.notices("warning")
    assert trial.ended.status == "finished" and warning.startswith("gas_pump: ")


@pytest.mark.parametrize("is_pressed", [False, True])
@pytest.mark.parametrize("make", ["isco", "vindum"])
def test_a_gap_at_any_request_of_a_start_is_ridden_out_unless_the_pump_was_stopped(make, is_pressed):
    with with_pump(make) as (virtual, emulator, piston):
        cable, receive, trial = virtual.cables["gas_pump"], emulator.receive, {}

        def counting(data):
            reply = receive(data)
            if next(trial["counter"]) == trial["requests"]:
                cable.unplug()
                trial["back"] = virtual.clock.now() + 3
                trial["is_stopped"] = is_pressed and piston.state == "running"
                piston.state = "stopped" if is_pressed else piston.state
            return reply

        each_step(virtual, lambda: virtual.clock.now() > trial.get("back", 0) and cable.replug())
        for requests in itertools.count():
            trial |= {"requests": requests, "counter": itertools.count(), "is_stopped": None}
            emulator.receive = counting
            with contextlib.suppress(PendropError):
                Pressuriser(Supervisor(virtual.rig))._hold(8e6)
            if trial["is_stopped"] is None:
                break
            assert piston.state == ("stopped" if trial["is_stopped"] else "running"), requests
            emulator.receive = receive
            cable.replug()
            virtual.rig.pressure_pump.stop()
        assert requests > 10
