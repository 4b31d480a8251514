import pytest

from pendrop.instrument import InstrumentError, LimitError, Rig
from support.rig_bench import rig_file

PSI = 6894.757293168361


class Operator:
    def __init__(self, *answers):
        self.answers, self.heard = list(answers), []

    def ask(self, question, dimension):
        self.heard.append(question)
        return self.answers.pop(0)

    def instruct(self, instruction):
        self.heard.append(instruction)

    def alert(self, message):
        self.heard.append(f"alert {message}")


def manual(operator, **table):
    file = rig_file({"it": {"driver": "manual"} | table}, atmosphere="90 kPa")
    return Rig(file, operator=operator).instruments["it"]


@pytest.mark.parametrize(
    ("typed", "pressure"),
    [
        ("1500", 1500 * PSI + 90e3),
        (" 10,5 bar", 10.5e5 + 90e3),
        ("10 barg", 10e5 + 90e3),
        ("10 bara", 10e5),
        ("10 bar abs", 10e5),
        ("1 MPa (absolute)", 10e5),
        ("1500 PSIA", 1500 * PSI),
    ],
)
def test_a_dial_gauge_is_read_by_the_operator(typed, pressure):
    gauge = manual(Operator(typed), kind="pressure sensor", unit="psig")
    assert gauge.read_pressure().value == pytest.approx(pressure)


def test_a_slip_is_asked_about_again():
    operator = Operator("", "7o.1", "-300", "1,500", "71.1")
    assert manual(operator, kind="thermometer", unit="C").read_temperature().value == pytest.approx(344.25)
    assert len(operator.heard) == 5 and "ambiguous" in operator.heard[-1]


def test_a_hand_pump_is_given_orders_in_the_unit_of_its_dial_and_within_the_limits():
    operator = Operator("99")
    pump = manual(operator, kind="pressure_pump", unit="bar", reference="gauge")
    pump.hold_pressure(10e6)
    with pytest.raises(LimitError):
        pump.hold_pressure(60e6)
    assert pump.read_pressure().value == pytest.approx(9.99e6)
    pump.stop()
    assert operator.heard[0] == "it: bring the pressure to 99.1 bar (gauge)"
    assert operator.heard[-1] == "alert it: stop pumping"


def test_the_other_kinds_ask_for_what_they_need():
    operator = Operator("2635.2")
    syringe = manual(operator, kind="dosing_pump")
    syringe.dispense(10e-9, 2e-9)
    assert syringe.wait().moved.value == 10e-9
    valve = manual(operator, kind="valve")
    valve.move_to("b")
    bath = manual(operator, kind="thermostat", unit="F")
    bath.set_temperature(344.261111)
    bath.start()
    assert valve.position() == "B" and bath.status().running
    assert operator.heard == [
        "it: dispense 10 µL in about 5 s",
        "it: turn it to b",
        "it: set it to 160 F",
        "it: switch it on",
    ]
    period = manual(operator, kind="densitometer", unit="us").read_tube()
    assert (period.quantity, period.value) == ("period", pytest.approx(2635.2e-6))


def test_with_nobody_there_it_is_an_error_and_a_check_asks_nothing():
    gauge = manual(None, kind="pressure_sensor", unit="bara")
    assert "operator" in gauge.snapshot().state
    with pytest.raises(InstrumentError, match="needs an operator"):
        gauge.read_pressure()
