"""What is peculiar to single instruments."""

import pytest

from pendrop.instrument import InstrumentError, RefusedError
from support.rig_bench import DIGIQUARTZ, MODBUS_FLOAT, wait_until

PSI, UL, ML_MIN = 6894.757293168361, 1e-9, 1e-6 / 60
NEW_ERA = {"driver": "new-era", "syringe_diameter": "4.61mm"}
TEXT = {"driver": "text", "measures": "pressure", "unit": "bara", "query": "P?", "identify": "ID?"} | {
    "identify_reply": "ACME {any}"
}


def pass_time_while_fed(b, seconds, step):
    """Let the clock run in steps, each begun once the heartbeat waits and ended once it has beaten."""
    for _ in range(round(seconds / step)):
        wait_until(lambda: b.clock.waiting)
        expiry = b.emulator._expiry
        b.clock.sleep(step)
        wait_until(lambda expiry=expiry: b.emulator._expiry != expiry)


def test_a_new_era_that_is_fed_runs_on_and_one_that_is_cut_off_stops_itself(bench):
    b = bench(NEW_ERA | {"watchdog": "40s"})
    b.driver.dispense(400 * UL, UL)
    pass_time_while_fed(b, 66, 11)
    assert b.emulator.plunger.running
    b.cable.unplug()
    b.clock.sleep(300)
    b.cable.replug()
    assert b.emulator.plunger.net < 135 * UL
    assert "watchdog" in b.driver.status().fault


def test_a_new_era_is_left_in_basic_mode_unless_our_dose_still_runs(bench):
    b = bench(NEW_ERA)
    b.emulator.plunger.start(1e-6, UL, withdrawing=False)
    assert b.driver.status().running and b.emulator.watchdog == 10
    b.driver.close()
    assert b.emulator.watchdog == 0 and b.emulator.plunger.running
    b.driver.stop()
    b.driver.dispense(400 * UL, UL)
    b.driver.close()
    assert b.emulator.watchdog == 10


def test_a_huber_faults_when_cut_off_but_runs_on_after_an_orderly_close(bench):
    b = bench({"driver": "huber"})
    b.driver.set_temperature(330.0)
    assert b.emulator.watchdog == 0
    b.driver.start()
    pass_time_while_fed(b, 96, 16)
    b.driver.close()
    b.clock.sleep(1000)
    assert b.driver.status().running
    b.driver.start()
    b.cable.unplug()
    b.clock.sleep(61)
    b.cable.replug()
    status = b.driver.status()
    assert not status.running and "error" in status.fault


def test_a_huber_above_327_celsius_is_not_read_as_negative(bench):
    b = bench({"driver": "huber"})
    b.emulator.heater.temperature = 273.15 + 400
    assert b.driver.read_temperature().value == pytest.approx(673.15)


@pytest.mark.parametrize("units", [("BAR", "UL/HR"), ("KPA", "ML/HR"), ("ATM", "UL/MIN")])
def test_an_isco_is_set_in_the_units_of_its_panel(bench, units):
    b = bench({"driver": "isco"})
    b.emulator.pressure_unit, b.emulator.flow_unit = units
    b.emulator.pumps["A"]._held = 4e5  # Enough to tell the panel's unit from psi.
    b.driver.hold_pressure(12.5e6)
    b.driver.deliver(0.5 * ML_MIN)
    pump = b.emulator.pumps["A"]
    assert (pump.set_pressure, pump.set_flow) == (
        pytest.approx(12.5e6, rel=1e-4),
        pytest.approx(0.5 * ML_MIN),
    )


def test_an_isco_whose_set_points_do_not_follow_its_panel_is_caught(bench):
    b = bench({"driver": "isco"})
    b.emulator.follows_panel, b.emulator.pressure_unit, b.emulator.flow_unit = False, "PSI", "ML/HR"
    pump = b.emulator.pumps["A"]
    with pytest.raises(InstrumentError, match=r"ran at 30 mL/min, not 0.5.*flow_unit"):
        b.driver.deliver(0.5 * ML_MIN)
    assert pump.state == "stopped"
    b.emulator.pressure_unit, pump.pressure = "KPA", 5e6
    with pytest.raises(InstrumentError, match="set pressure_unit"):
        b.driver.hold_pressure(7e6)
    assert pump.set_pressure < 2e5


def test_an_isco_65d_has_its_own_scale_and_a_wrong_scale_is_caught(bench):
    b = bench({"driver": "isco"})
    b.emulator.model, b.emulator.pumps["A"].pressure = "65D", 40e6
    assert b.driver.read_pressure().value == pytest.approx(40e6, rel=1e-4)
    b = bench({"driver": "isco", "counts_per_psi": 5})
    b.emulator.model, b.emulator.pumps["A"].pressure = "65D", 40e6
    with pytest.raises(InstrumentError, match="disagree"):
        b.driver.read_pressure()


def test_an_isco_is_stopped_even_in_local_mode_and_when_busy(bench):
    b = bench({"driver": "isco"})
    b.driver.deliver(ML_MIN)
    b.emulator.remote, b.emulator.busy_for = False, 2
    b.driver.stop()
    assert b.emulator.pumps["A"].state == "stopped"


def test_an_isco_runs_empty_and_refills(bench):
    b = bench({"driver": "isco"})
    b.driver.deliver(20 * ML_MIN)
    b.clock.sleep(601)
    assert "empty" in b.driver.status().fault
    b.driver.refill()
    assert b.driver.status().state == "refilling"
    b.clock.sleep(200)
    status = b.driver.status()
    assert (status.state, status.fault, status.volume.value) == ("stopped", "", pytest.approx(266e-6))


def test_reading_an_isco_leaves_its_panel_in_control(bench):
    b = bench({"driver": "isco"})
    assert not b.rig.check()["it"].problems and not b.emulator.remote


def test_a_vindum_in_the_wrong_word_order_is_given_no_pressure_but_is_stopped(bench):
    b = bench({"driver": "vindum"})
    b.emulator.low_word_first = False
    b.emulator.cylinders[0].start()
    with pytest.raises(InstrumentError, match='word_order = "high-first"'):
        b.driver.hold_pressure(10e6)
    assert not any(data[1] in (6, 16) for data in b.sent())
    assert b.emulator.cylinders[0].state == "stopped"


@pytest.mark.parametrize("unit", [0, 1, 2, 3])
def test_a_vindums_word_order_can_be_confirmed_after_any_limit(bench, unit):
    b = bench({"driver": "vindum", "cylinder": "A"})
    b.emulator.pressure_unit, b.emulator.rate_unit = unit, 1
    b.emulator.cylinders[0].max_pressure = 101325 + [8000 * PSI, 600e5, 60000e3, 60e6][unit]
    for step in range(25):
        b.driver.limit_pressure(limit := 50e6 - step * 1.234567e6)
        b.driver.prepare()
        assert b.emulator.cylinders[0].max_pressure == pytest.approx(limit, rel=1e-3)
    b.driver.deliver(ML_MIN)
    assert b.emulator.cylinders[0].set_flow == pytest.approx(ML_MIN)


def test_gauge_pressure_gets_the_rigs_atmosphere(bench):
    for table in ({"driver": "keller", "reference": "gauge"}, DIGIQUARTZ | {"unit": "barg"}):
        b = bench(table, atmosphere="83 kPa")
        b.emulator.zero, b.emulator.pressure = 0.0, 10e5
        if b.sensor:
            b.emulator.replies[r"\*0100P3"] = lambda: "*000110"
        assert b.driver.read_pressure().value == pytest.approx(10.83e5)


def test_a_mensor_follows_its_own_unit_and_warns_of_its_calibration(bench):
    b = bench({"driver": "mensor", "reference": "absolute"})
    b.emulator.unit, b.emulator.pressure, b.emulator.lasting_error = ("kPa", 1e3), 5e6, 9
    reading = b.driver.read_pressure()
    assert (reading.value, reading.status) == (5e6, "warning") and "overdue" in reading.message
    assert reading.message.code == "transducer-advisory"


@pytest.mark.parametrize("driver", ["fluke-1502a", "lake-shore-336"])
def test_a_readout_gives_its_probes_resistance(bench, driver):
    b = bench({"driver": driver})
    b.emulator.temperature, b.emulator.temperatures = 373.15, {"A": 373.15}
    assert b.driver.read_resistance().value == pytest.approx(138.5055, abs=1e-3)
    assert b.driver.read_temperature().value == pytest.approx(373.15)


def test_a_fluke_in_fahrenheit_is_read_as_it_is(bench):
    b = bench({"driver": "fluke-1502a"})
    b.emulator.unit = "F"
    assert b.driver.read_temperature().value == pytest.approx(298.15) and b.emulator.unit == "F"


def test_a_julabo_under_manual_control_says_so(bench):
    b = bench({"driver": "julabo"})
    b.emulator.remote = False
    with pytest.raises(RefusedError, match="remote control"):
        b.driver.set_temperature(300.0)


def test_a_eurotherms_memory_is_spared_needless_writes(bench):
    b = bench({"driver": "eurotherm", "decimals": 1})
    for _ in range(3):
        b.driver.set_temperature(344.25)
    assert b.emulator.wearing_writes == 1


def test_a_dma_measures_and_sets_its_temperature(bench):
    b = bench({"driver": "anton-paar-dma", "terminator": "crlf"})
    b.driver.set_temperature(313.15)
    assert b.driver.measure().value == pytest.approx(998.2) and b.emulator.set_point == pytest.approx(313.15)
    b.emulator.condition = "filling warning"
    assert b.driver.measure().status == "fault"
    with pytest.raises(InstrumentError, match="aborted"):
        b.driver.measure(within=5)
    with pytest.raises(RefusedError):
        b.driver.set_temperature(400.0)


def test_a_dmas_only_result_is_not_asked_for_twice(bench):
    b = bench({"driver": "anton-paar-dma"})
    b.cable.lose_reply(when=b"getdata\r")
    with b.timing_out_once(b"getdata\r"), pytest.raises(InstrumentError, match="not safe to repeat"):
        b.driver.measure()
    assert b.sent().count(b"getdata\r") == 1


@pytest.mark.parametrize(
    ("keys", "line", "bar"),
    [
        ({}, " +1.25E+01 ", 12.5),
        ({"reply": "{any}{value} bar"}, "P = -0.125 bar", -0.125),
        ({"reply": "{any}{value}{any}"}, "P:123.5bar", 123.5),
        ({"reply": "{any} {value} {any}"}, "CH1 253.7 bar", 253.7),
        ({"reply": "{any},{value},{any}"}, "20.1,123.5,7", 123.5),
        ({"reply": "P {value}", "decimal_mark": ","}, "p 123,5", 123.5),
        ({"reply": "{address}:{value}", "address": "05"}, "05:12", 12),
        ({"fault_reply": "OVER{any}"}, "OVER RANGE", None),
        ({"fault_values": [9.9e37]}, "+9.90000000E+37", None),
    ],
)
def test_a_text_reply_is_read_by_its_template(bench, keys, line, bar):
    b = bench(TEXT | keys)
    b.emulator.replies[r"P\?"] = lambda: line
    assert b.driver.read_pressure().value == (bar and pytest.approx(bar * 1e5))


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ({}, "123,5"),
        ({}, "12 3.5"),
        ({"reply": "{value}{any}"}, "123,5 bar"),
        ({"reply": "P={value} {any}"}, "P=12,75 bar"),
    ],
)
def test_a_text_reply_that_fits_only_in_part_is_no_number(bench, keys, line):
    b = bench(TEXT | keys)
    b.emulator.replies[r"P\?"] = lambda: line
    with b.impatient(), pytest.raises(InstrumentError):
        b.driver.read_pressure()


def test_a_text_reply_that_fits_in_two_ways_is_named(bench):
    b = bench(TEXT | {"reply": "{any}{value}{any}"})
    b.emulator.replies[r"P\?"] = lambda: "CH1 253.7 bar"
    b.driver.identify()
    b.driver.link.timeout = 0.3
    with pytest.raises(InstrumentError, match=r"does not fit .* in one clear way"):
        b.driver.read_pressure()


def test_a_text_instrument_that_only_talks_is_read(bench):
    b = bench({"driver": "text", "measures": "density", "unit": "g/cm3", "timeout": "0.3 s"})
    b.driver.port.open()
    b.driver.link._backlog.clear()
    b.driver.link.timeout = 10
    assert b.driver.read_density().value == pytest.approx(998.2)


@pytest.mark.parametrize("kind", ["int16", "uint16", "int32", "uint32", "float32", "float64"])
def test_modbus_numbers_of_every_type_are_read(bench, kind):
    keys = {"type": kind, "word_order": "low-first", "scale": 0.01, "table": "input"}
    b = bench(MODBUS_FLOAT | {"measures": "temperature", "unit": "C"} | keys)
    b.sensor.value = kelvin = 400.25 if kind.startswith("u") else 250.25
    assert b.driver.read_temperature().value == pytest.approx(kelvin)


def test_a_modbus_register_that_is_not_there_is_named(bench):
    b = bench(MODBUS_FLOAT | {"measures": "period", "unit": "us"})
    with pytest.raises(InstrumentError, match="a calibration must"):
        b.driver.read_density()
    b.emulator.holding.clear()
    with pytest.raises(RefusedError, match=r"function 3 at 2 was refused \(no such register\)"):
        b.driver.read_tube()
