"""What makers' documents and other people's bug reports say that instruments do."""

import socket
import time
from itertools import pairwise

import cv2
import numpy as np
import pytest

from pendrop.core import InputError
from pendrop.instrument import InstrumentError, LimitError, port_names
from pendrop.instrument.port_names import FoundPort, port_keys, same_port_key
from pendrop.instrument.rig import examine
from pendrop.instrument.rig_file import check_entry
from support.rig_bench import IMPATIENT, emulated, rig_file, wait_until

SYRINGE = {"syringe_diameter": "4.61 mm"}
OVEN = {"driver": "eurotherm", "decimals": 1}


@pytest.mark.parametrize("driver", ["isco", "vindum"])
def test_a_stop_gets_through_a_connection_that_has_gone_deaf(bench, driver):
    b = bench({"driver": driver}, sockets=True)
    b.driver.hold_pressure(10e6)
    b.cable.go_deaf()
    b.driver.link.timeout = 0.1
    b.driver._stop_time = lambda: 30.0  # A busy machine may need more rounds than such a timeout allows.
    b.driver.stop()
    piston = b.emulator.pumps["A"] if driver == "isco" else b.emulator.cylinders[0]
    assert piston.state == "stopped" and b.driver.port.openings >= 2


def test_a_silent_instrument_does_not_close_the_line_on_a_neighbour_that_answers():
    keller = {"driver": "keller", "reference": "absolute", "port": "COM3"}
    with emulated({"live": keller, "dead": keller | {"address": 2}}) as (rig, far):
        live, dead = rig.instruments.values()
        live.read_pressure()
        far.emulators["dead"].address, dead.link.timeout = 9, IMPATIENT
        rig.traffic.listeners.append(
            lambda entry: entry.kind == "sent" and entry.data[0] == 2 and far.cables["live"].say(b"\1")
        )
        with pytest.raises(InstrumentError):
            dead.read_pressure()
        assert live.read_pressure().status == "ok" and live.port.openings == 1


@pytest.mark.parametrize(
    "names",
    [
        ("COM10", "com10", r"\\.\COM10", "//./COM10", "usb:A50285BI", "USB:a50285bi"),
        ("socket://127.0.0.1:4001", "socket://LocalHost:4001", "rfc2217://[::1]:04001?timeout=3"),
        ("/dev/cu.usbserial-1", "/dev/tty.usbserial-1", "/dev//cu.usbserial-1"),
    ],
)
def test_all_spellings_of_a_port_are_one_port(monkeypatch, names):
    monkeypatch.setattr(port_names, "find_ports", lambda: [FoundPort("COM10", "", "usb:A50285BI")])
    assert len({same_port_key(name) for name in names}) == 1
    assert same_port_key(names[0]) not in map(same_port_key, ["COM1", "socket://127.0.0.1:4002", "usb:B"])
    with pytest.raises(InputError, match="the very same instrument"):
        rig_file({"a": {"driver": "isco", "port": names[0]}, "b": {"driver": "isco", "port": names[-1]}})


def test_a_host_is_locked_under_its_address_too_and_an_adapter_under_its_own_name(monkeypatch):
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: [(2, 1, 6, "", ("192.0.2.7", 0))])
    assert port_keys("socket://moxa.invalid:4001")[0] == port_keys("socket://192.0.2.7:4001")[0]
    monkeypatch.setattr(port_names, "find_ports", lambda: [FoundPort("COM4", "", "usb:X")])
    plugged = port_keys("usb:X")
    monkeypatch.setattr(port_names, "find_ports", list)
    assert set(plugged) == {"com4", *port_keys("usb:X")}


ADVISORIES = {
    "vindum-calibration": ({"driver": "vindum"}, "advisory", 0x40, "calibration warning"),
    "vindum-rate": ({"driver": "vindum"}, "advisory", 0x28000, "auto return; pump: rate limited"),
    "julabo-hot": ({"driver": "julabo"}, "alarm", "-03 EXCESS TEMPERATURE WARNING", "-03"),
    "julabo-other": ({"driver": "julabo"}, "alarm", "-40 NIVEAU LEVEL WARNING", "-40"),
    "huber": ({"driver": "huber"}, "warning", -4112, "warning -4112"),
}


@pytest.mark.parametrize(("table", "name", "code", "words"), ADVISORIES.values(), ids=ADVISORIES)
def test_an_advisory_is_a_warning_and_hinders_no_start(bench, table, name, code, words):
    b = bench(table)
    setattr(b.emulator, name, code)
    if table["driver"] == "vindum":
        b.driver.hold_pressure(5e6)
    else:
        b.driver.set_temperature(350.0)
        b.driver.start()
    report = examine(b.driver)
    assert not report.problems and "running" in report.snapshot.state and words in report.warnings[0]
    assert report.warnings[0].code == ("pump-advisory" if table["driver"] == "vindum" else "bath-warning")
    setattr(b.emulator, name, type(code)())
    assert not examine(b.driver).warnings and not examine(b.driver).problems


def test_an_advisory_hides_no_fault_and_an_unknown_code_is_one(bench):
    b = bench({"driver": "vindum"})
    b.emulator.advisory = 0x40 | 0x04 | 0x100
    assert b.driver.status().fault == "pump: power supply; pump: error 0x100"


def test_an_isco_that_runs_on_below_its_lower_limit_only_warns(bench):
    b = bench({"driver": "isco"})
    b.driver.hold_pressure(5e6)
    b.emulator.pumps["A"].problem = "under-pressure"
    assert (b.driver.status().fault, b.driver.read_pressure().status) == ("", "warning")
    b.emulator.pumps["A"].state = "stopped"
    assert b.driver.status().fault == "under-pressure"


@pytest.mark.parametrize(("code", "statuses"), [(7, ["warning", "warning"]), (11, ["fault", "ok"])])
def test_a_mensor_reads_on_after_a_passing_error(bench, code, statuses):
    b = bench({"driver": "mensor", "reference": "absolute"})
    b.driver.read_pressure()
    b.emulator.errors.append(code)
    assert [b.driver.read_pressure().status for _ in statuses] == statuses


@pytest.mark.parametrize("models", [("260D", "65D"), ("65D", "260D")])
def test_each_pump_of_an_isco_controller_has_its_own_models_scale(bench, models):
    b = bench({"driver": "isco", "pump": "B"})
    b.emulator.models.update(zip("AB", models, strict=True))
    b.emulator.pumps["B"].pressure = 40e6
    assert models[1] in b.driver.identify().model
    assert b.driver.read_pressure().value == pytest.approx(40e6, abs=2e3)


def test_a_pump_that_runs_from_the_same_panel_is_warned_of(bench):
    b = bench({"driver": "isco"})
    b.emulator.pumps["C"].state = "running"
    assert examine(b.driver).warnings == [
        "pump C runs from the panel, and may stop when pendrop takes control"
    ]
    assert examine(b.driver).warnings[0].code == "run-from-panel"


@pytest.mark.parametrize(
    ("table", "least"),
    [(OVEN, 5 * 11 / 9600), (OVEN | {"pause": "80 ms"}, 0.08), ({"driver": "isco", "pause": "80 ms"}, 0.08)],
)
def test_the_line_is_quiet_for_the_pause_before_each_request(bench, table, least):
    b = bench(table)
    b.driver.snapshot()
    entries = [entry for entry in b.rig.traffic.entries() if entry.kind != "note"]
    gaps = [new.time - old.time for old, new in pairwise(entries) if new.kind == "sent"]
    assert len(gaps) > 2 and min(gaps) >= least - 1e-6


def test_a_program_stored_in_a_new_era_does_not_follow_the_dose(bench):
    b = bench({"driver": "new-era", "watchdog": "0 s"} | SYRINGE)
    b.emulator.functions = {1: "RAT", 2: "RAT", 3: "RAT"}
    b.driver.dispense(5e-9, 5e-9)
    b.driver.wait()
    assert b.emulator.plunger.net == pytest.approx(5e-9)


def test_a_chained_harvard_that_takes_settings_in_silence_doses(bench):
    b = bench({"driver": "harvard", "address": 1} | SYRINGE)
    b.emulator.is_mute_on_settings, b.emulator.poll = True, True
    b.rig.traffic.listeners.append(
        lambda entry: setattr(b.driver.link, "timeout", IMPATIENT if b"poll" in entry.data else 4.0)
    )
    b.driver.dispense(5e-9, 5e-9)
    assert b.driver.wait().moved.value == pytest.approx(5e-9)


@pytest.mark.parametrize(("name", "value"), [("pressure", 10e6), ("content", 2e-9)])
def test_a_syringe_stalls_against_too_much_pressure_and_at_its_end(bench, name, value):
    b = bench({"driver": "harvard"} | SYRINGE)
    setattr(b.emulator.plunger, name, value)
    with pytest.raises(InstrumentError, match="stalled"):
        b.driver.dispense(5e-9, 5e-9)
        b.driver.wait()


def test_a_julabo_with_three_set_points_follows_ours_and_shows_a_change_to_another(bench):
    b = bench({"driver": "julabo"})
    b.emulator.set_points, b.emulator.active, b.emulator.heater.set_point = [293.15] * 3, 1, 450.0
    b.driver.set_temperature(330.0)
    b.driver.start()
    assert b.emulator.heater.set_point == pytest.approx(330.0)
    b.emulator.receive(b"out_mode_01 1\r")
    assert "set point has changed" in b.driver.status().fault


def test_a_julabos_heating_power_does_not_pass_for_a_probe_unremarked(bench):
    b = bench({"driver": "julabo", "sensor": "pv_01"})
    assert b.driver.read_temperature().status == "ok"
    b.emulator.external = 273.15 + 65
    assert "heating power" in b.driver.read_temperature().message
    b.emulator.alarm = "-03 EXCESS TEMPERATURE WARNING"
    both = b.driver.read_temperature().message
    assert both.startswith("-03 EXCESS TEMPERATURE WARNING; pv_01 is far") and both.code == "doubtful-probe"


def test_a_eurotherms_remote_set_point_is_kept_up_and_outlasts_an_orderly_end(bench):
    b = bench(OVEN | {"set_point_register": 26})
    b.driver.set_temperature(350.15)
    for _ in range(6):
        wait_until(lambda: b.clock.waiting)
        ends = b.emulator._remote_ends
        b.clock.sleep(2.0)
        wait_until(lambda ends=ends: b.emulator._remote_ends > ends)
    assert not b.driver.status().fault and b.emulator.wearing_writes == 0
    b.driver.close()
    b.clock.sleep(60.0)
    assert b.driver.working_set_point() == pytest.approx(350.15)


def test_a_eurotherm_that_could_fall_back_to_a_set_point_beyond_the_limit_is_refused(bench):
    b = bench(OVEN | {"set_point_register": 26})
    b.emulator.set_points[24] = 600.0
    with pytest.raises(LimitError, match="fall back"):
        b.driver.set_temperature(350.0)
    b.emulator.set_points[26] = 400.0
    b.driver.stop()
    assert b.emulator.heater.set_point == pytest.approx(293.15)


class SlowCapture:
    """Gives a frame in 0.1 s, and forgets its format when its size is set."""

    def __init__(self, *_):
        self.properties = {cv2.CAP_PROP_FOURCC: cv2.VideoWriter.fourcc(*"YUY2")}
        self.isOpened, self.release, self.get = (
            lambda: True,
            lambda: None,
            lambda k: self.properties.get(k, 64),
        )

    def set(self, code, value):
        if code == cv2.CAP_PROP_FRAME_WIDTH or value == cv2.VideoWriter.fourcc(*"H264"):
            code, value = cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"YUY2")
        self.properties[code] = value
        return True

    def read(self):
        time.sleep(0.1)
        is_packed = self.properties[cv2.CAP_PROP_FOURCC] == cv2.VideoWriter.fourcc(*"MJPG")
        return True, np.full((4, 4), is_packed, np.uint8)


def test_a_camera_takes_its_pixel_format_or_says_so_and_may_be_slow(monkeypatch):
    monkeypatch.setattr(cv2, "VideoCapture", SlowCapture)

    def grab(**keys):
        entry = check_entry("eye", {"driver": "opencv", "width": 64, **keys}, source="rig")
        with entry.kind("eye", entry.settings) as camera:
            return camera.grab().pixels

    assert grab(pixel_format="mjpg", lag=16, timeout="1.5 s").all()
    with pytest.raises(InstrumentError, match="does not take pixel_format H264"):
        grab(pixel_format="H264")
