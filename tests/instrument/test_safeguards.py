"""What single drivers do so that nothing runs, heats or reads other than as told."""

import math
import sys

import pytest

from pendrop.core import InputError
from pendrop.instrument import InstrumentError, LimitError, Reading, Rig
from support.rig_bench import IMPATIENT, rig_file, wait_until

C, PSI, ML_MIN = 273.15, 6894.757293168361, 1e-6 / 60
ISCO, VINDUM = {"driver": "isco"}, {"driver": "vindum"}
EUROTHERM = {"driver": "eurotherm", "decimals": 1}
MENSOR = {"driver": "mensor", "reference": "absolute"}


@pytest.mark.skipif(sys.platform == "win32", reason="Windows lets only one program open a port")
def test_an_isco_in_local_mode_is_stopped_although_no_reply_is_heard(bench):
    b = bench(ISCO)
    b.driver.status()
    b.emulator.pumps["A"].start()
    b.cable.lose_reply(times=math.inf)
    with Rig(b.far.file, clock=b.clock, exclusive=False) as second:
        second.instruments["it"].link.timeout = IMPATIENT
        with pytest.raises(InstrumentError, match=r"NOT confirmed.*another program holds"):
            second.instruments["it"].stop()
    wait_until(lambda: b.emulator.pumps["A"].state == "stopped")


@pytest.mark.parametrize("unit", ["KPA", "BAR"])
def test_an_isco_is_not_started_on_an_unproven_unit(bench, unit):
    b = bench(ISCO)
    b.emulator.follows_panel, b.emulator.pressure_unit = False, unit
    for start in (lambda: b.driver.hold_pressure(5e6), lambda: b.driver.deliver(ML_MIN)):
        with pytest.raises(InstrumentError, match="switch the panel to psi, or set pressure_unit"):
            start()
    assert not any(b"RUN" in data or b"=" in data for data in b.sent())


def test_an_isco_is_started_in_the_unit_that_is_given(bench):
    b = bench(ISCO | {"pressure_unit": "psi"})
    b.emulator.follows_panel, b.emulator.pressure_unit = False, "KPA"
    b.driver.hold_pressure(5e6)
    assert b.emulator.pumps["A"].set_pressure == pytest.approx(5e6, rel=1e-4)


def test_an_isco_that_is_given_the_wrong_unit_is_stopped(bench):
    b = bench(ISCO | {"pressure_unit": "kPa"})
    with pytest.raises(InstrumentError, match=r"reached 33.\d+ MPa, above its target of 5 MPa"):
        b.driver.hold_pressure(5e6)
    assert b.emulator.pumps["A"].state == "stopped"


@pytest.mark.parametrize(("flowing", "pressure", "words"), [(False, 7e6, "target"), (True, 52e6, "max_pres")])
def test_an_isco_that_climbs_too_far_later_is_stopped(bench, flowing, pressure, words):
    b = bench(ISCO)
    pump = b.emulator.pumps["A"]
    b.driver.deliver(ML_MIN) if flowing else b.driver.hold_pressure(5e6)
    pump.max_pressure, pump.pressure = 100e6, pressure
    assert words in b.driver.status().fault and pump.state == "stopped"
    assert words in b.driver.status().fault
    pump.pressure = None
    b.driver.hold_pressure(5e6)
    assert not b.driver.status().fault


def test_an_isco_may_be_above_its_target_on_the_way_down_or_while_drawing_back(bench):
    b = bench(ISCO)
    pump = b.emulator.pumps["A"]
    b.driver.hold_pressure(19e6)
    pump.pressure = 19e6
    b.driver.hold_pressure(3e6)
    for pump.pressure, pump.flow in ((12e6, 0.0), (3e6, 0.0), (6e6, -ML_MIN)):
        assert not b.driver.status().fault and pump.state == "running"


@pytest.mark.parametrize("ours", [False, True])
def test_a_vindum_cylinder_that_runs_alone_is_stopped_for_the_pair(bench, ours):
    b = bench(VINDUM)
    first, second = b.emulator.cylinders
    b.emulator.modes[0], first.mode = 21, "pressure"
    if ours:
        b.driver.hold_pressure(4e6)
    second.set_flow = 20 * ML_MIN
    second.start()
    b.driver.hold_pressure(5e6)
    assert (first.state, second.state) == ("running", "stopped")


def test_a_vindums_passing_error_is_a_fault_until_the_next_start(bench):
    b = bench(VINDUM)
    b.emulator.cylinders[1].problem = "stall"
    assert b.driver.status().fault == "cylinder B: stall"
    b.emulator.cylinders[1].problem = ""
    assert b.driver.status().fault == "cylinder B: stall (earlier)"
    b.driver.hold_pressure(5e6)
    assert not b.driver.status().fault


def test_a_dma_keeps_to_the_rigs_limits(bench):
    b = bench({"driver": "anton-paar-dma"}, limits={"max_temperature": "80 C"})
    with pytest.raises(LimitError):
        b.driver.set_temperature(C + 90)
    assert not b.sent()


def test_a_eurotherm_idles_within_the_limit_and_says_so(bench):
    with pytest.raises(InputError, match=r"it\.idle_set_point: it is above limits\.max_temperature"):
        rig_file({"it": EUROTHERM | {"idle_set_point": "300 C"}})
    b = bench(EUROTHERM | {"idle_set_point": "40 C"})
    b.driver.set_temperature(C + 60)
    b.driver.stop()
    assert b.driver.snapshot().state == "idling, set to 40.00 °C"


@pytest.mark.parametrize("register", [2, 24, 26])
def test_a_eurotherms_register_counts_only_while_selected(bench, register):
    b = bench(EUROTHERM | {"set_point_register": register})
    b.emulator.remote = register != 26
    with pytest.raises(InstrumentError, match="has no effect"):
        b.driver.set_temperature(C + 60)
    b.emulator.remote = register == 26
    b.driver.set_temperature(C + 60)
    assert b.emulator.heater.set_point == pytest.approx(C + 60) and not b.driver.status().fault
    b.emulator.remote = register != 26
    assert "has no effect" in b.driver.status().fault


def test_a_eurotherm_that_follows_its_second_set_point_is_neither_set_nor_stopped(bench):
    b = bench(EUROTHERM | {"set_point_register": 24})
    b.emulator.set_points[25], b.emulator.local_register = C + 150, 25
    for command in (b.driver.stop, lambda: b.driver.set_temperature(C + 60), b.driver.stop):
        with pytest.raises(InstrumentError, match="working set point stays at 150 °C"):
            command()
    status = b.driver.status()
    assert status.running and "stays at 150 °C" in status.fault


def test_a_eurotherms_own_ramp_is_no_fault_until_it_stalls(bench):
    b = bench(EUROTHERM)
    b.emulator.ramp = 1 / 60
    b.driver.set_temperature(C + 60)
    for _ in range(4):
        b.clock.sleep(30)
        assert not b.driver.status().fault
    b.emulator.ramp = 0.0
    b.clock.sleep(30)
    assert "working set point stays" in b.driver.status().fault


@pytest.mark.parametrize(("unit", "reference"), [("psig", "absolute"), ("psia", "gauge")])
def test_a_mensor_whose_unit_contradicts_the_reference_gives_no_number(bench, unit, reference):
    b = bench(MENSOR | {"reference": reference})
    b.emulator.unit = (unit, PSI)
    reading = b.driver.read_pressure()
    assert reading.value is None and "set reference" in reading.message
    assert reading.message.code == "other-reference"


@pytest.mark.parametrize(("pops", "words"), [(True, "above its range"), (False, "hides any other")])
def test_an_overdue_calibration_hides_no_other_error_of_a_mensor(bench, pops, words):
    b = bench(MENSOR)
    b.driver.read_pressure()
    b.emulator.errors, b.emulator.pops_errors = [1, 9], pops
    for _ in range(2):
        reading = b.driver.read_pressure()
        assert reading.value is None and words in reading.message


def test_a_pressure_far_below_vacuum_is_a_fault_but_a_zero_error_is_not():
    assert [Reading("pressure", value, 0.0).status for value in (-5e6, -0.3e6)] == ["fault", "ok"]
