"""Each cause of a reading's fault or warning has a code, which outlasts the words that are put around it."""

import math

import pytest

from pendrop.core.messages import Message
from pendrop.instrument import InstrumentError, Reading, SensorFaultError, UnconfirmedError

LOOP = {
    "driver": "modbus",
    "measures": "pressure",
    "value_register": 0,
    "type": "float32",
    "word_order": "high-first",
    "signal": "4-20 mA",
    "span": "0-700 bara",
}


@pytest.mark.parametrize(("value", "code"), [(math.nan, "sensor-fault"), (-2e6, "below-vacuum")])
def test_the_error_of_a_missing_number_has_the_code_of_its_fault(value, code):
    with pytest.raises(SensorFaultError, match=r"^no pressure reading: ") as raised:
        Reading("pressure", value, 0.0).require()
    assert raised.value.code == code


def test_a_transmitters_troubles_are_told_apart(bench):
    b = bench(LOOP | {"fault_register": 9, "warning_bits": 0x0C})
    codes = []
    for pressure, flags in ((70e6, 0), (80e6, 0), (5e6, 4), (5e6, 1)):
        b.sensor.value, b.emulator.holding[9] = pressure, [flags]
        codes.append(b.driver.read_pressure().message.code)
    assert codes == ["top-of-span", "signal-out-of-range", "register-warning", "sensor-fault"]


def test_a_failure_keeps_its_code_when_the_dose_and_the_stop_are_unconfirmed(bench, monkeypatch):
    pump = bench({"driver": "harvard", "syringe_diameter": "4.61 mm"}).driver

    def fail():
        raise InstrumentError(Message("own-cause", "it is on fire"))

    monkeypatch.setattr(pump, "_run", lambda **_: monkeypatch.setattr(pump, "status", fail))
    monkeypatch.setattr(pump, "stop", lambda: pump._confirm("state", 0, 1, 0, ""))
    with pytest.raises(
        UnconfirmedError, match=r"on fire; the dose may have started\nit: the state"
    ) as raised:
        pump.dispense(1e-9, 1e-9)
    assert raised.value.code == "own-cause"
