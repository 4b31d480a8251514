"""Other people's client libraries, two of them the makers' own, against the emulators."""

import minimalmodbus
import nesp_lib
import pytest
import serial
from keller_protocol.keller_protocol import KellerProtocol
from lakeshore import Model224, Model336

from pendrop.simulator import Cable
from pendrop.simulator.emulators.eurotherm import EurothermEmulator
from pendrop.simulator.emulators.keller import KellerEmulator
from pendrop.simulator.emulators.lake_shore import LakeShoreEmulator
from pendrop.simulator.emulators.new_era import NewEraEmulator
from pendrop.simulator.emulators.vindum import VindumEmulator
from pendrop.simulator.far_end import HAS_PSEUDO_TERMINALS
from support.rig_bench import PATIENT, BenchClock

pytestmark = pytest.mark.skipif(not HAS_PSEUDO_TERMINALS, reason="these clients open only device names")


def modbus_client(port):
    return minimalmodbus.Instrument(serial.Serial(port, timeout=PATIENT), 1)


def test_kellers_own_package_reads_the_transmitter():
    transmitter = KellerEmulator()
    transmitter.pressure, transmitter.temperature = 123.5e5, 304.65
    with Cable(transmitter, echo=True) as cable:
        client = KellerProtocol(cable.port, timeout=PATIENT, echo=True)
        assert client.f48(1) == "5.20-5.50"
        assert (client.f73(1, 1), client.f73(250, 4)) == (123.5, pytest.approx(31.5))
        assert (client.f69(1), client.f30(1, 81)) == (transmitter.serial_number, 1000)


def test_minimalmodbus_reads_the_same_transmitter():
    transmitter = KellerEmulator()
    transmitter.pressure = 123.5e5
    with Cable(transmitter) as cable, (client := modbus_client(cable.port)).serial:
        assert client.read_float(2) == client.read_float(0x100) == 123.5


def test_minimalmodbus_sets_the_eurotherm():
    oven = EurothermEmulator()
    with Cable(oven) as cable, (client := modbus_client(cable.port)).serial:
        client.write_register(2, 71.1, 1)
        assert oven.heater.set_point == pytest.approx(344.25)
        assert client.read_register(1, 1) == client.read_register(289, 1) == 71.1
        client.write_register(26, 30.0, 1, functioncode=6)
        assert (client.read_register(5, 1), client.read_register(276)) == (71.1, 0)
        oven.remote = True
        assert (client.read_register(5, 1), oven.wearing_writes) == (30.0, 1)


@pytest.mark.parametrize("order", [minimalmodbus.BYTEORDER_LITTLE_SWAP, minimalmodbus.BYTEORDER_BIG])
def test_minimalmodbus_runs_the_vindum(order):
    pump = VindumEmulator(low_word_first=order != minimalmodbus.BYTEORDER_BIG)
    with Cable(pump) as cable, (client := modbus_client(cable.port)).serial:
        client.write_register(2, 18, functioncode=6)
        client.write_float(11, 1500.0, byteorder=order)
        client.write_bit(15, 1)
        assert client.read_register(0, functioncode=4) == 0 and client.read_bit(0) == 1
        assert client.read_float(5, functioncode=4, byteorder=order) == pytest.approx(1500.0)
        assert pump.cylinders[0].set_pressure == pytest.approx(10.44346e6)
        client.write_bit(21, 1)
        assert client.read_bits(0, 6) == [0] * 6


class LakeShoreConnection:
    """The package itself opens only ports with Lake Shore's USB identity."""

    def __init__(self, port):
        self.port = port

    def write(self, command):
        self.port.write(command.encode() + b"\n")

    def query(self, command):
        self.write(command)
        return self.port.readline().decode().rstrip()

    def clear(self):
        self.port.reset_input_buffer()


@pytest.mark.parametrize(("model", "client_type"), [("224", Model224), ("336", Model336)])
def test_lake_shores_own_package_reads_the_monitor(model, client_type):
    monitor = LakeShoreEmulator(model=model)
    monitor.temperatures["B"] = 373.15
    with Cable(monitor) as cable, serial.Serial(cable.port, timeout=PATIENT) as port:
        client = client_type(connection=LakeShoreConnection(port))
        assert (client.model_number, client.serial_number) == (f"MODEL{model}", "21EA4F")
        assert client.get_kelvin_reading("B") == 373.15
        assert client.get_sensor_reading("B") == pytest.approx(138.5055, abs=1e-3)
        with pytest.raises(Exception, match="Command Error"):
            client.query("NONSENSE?")


@pytest.mark.parametrize("watchdog", [0, 200])
def test_nesp_lib_doses_with_the_new_era(watchdog):
    clock = BenchClock()
    emulator = NewEraEmulator(address=3, clock=clock)
    emulator.alarm, emulator.watchdog = "R", watchdog
    with Cable(emulator) as cable, nesp_lib.Port(cable.port) as port:
        port._Port__serial.timeout = PATIENT  # It would wait for ever.
        pump = nesp_lib.Pump(port, address=3, model_number=1000, safe_mode_timeout_s=watchdog)
        pump.syringe_diameter_mm = 10.3
        pump.pumping_direction = nesp_lib.PumpingDirection.WITHDRAW
        pump.pumping_volume_ml, pump.pumping_rate_ml_per_min = 0.025, 0.5
        assert (pump.syringe_diameter_mm, pump.pumping_rate_ml_per_min) == (10.3, 0.5)
        pump.run(wait_while_running=False)
        assert pump.running
        clock.sleep(3.01)
        assert not pump.running and pump.volume_withdrawn_ml == 0.025
        assert emulator.plunger.net == pytest.approx(-25e-9)
        with pytest.raises(ValueError, match="rate"):
            pump.pumping_rate_ml_per_min = 500.0
        pump.safe_mode_timeout_s = 0
