"""Any rig file with emulators in place of its hardware."""

import math
from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import entry_points
from typing import Any

import numpy as np

from ..core import InputError
from ..core.closing import Closing
from ..core.units import PRESSURE
from ..instrument import Camera, Clock, Frame, Identity, InstrumentSettings, RigFile
from ..instrument.drivers.harvard import Harvard
from ..instrument.drivers.new_era import NewEra
from ..instrument.port_names import same_port_key
from ..instrument.rig_file import Entry
from .cable import Cable
from .described import DescribedSensor, add_modbus_sensor, add_text_sensor
from .emulators.anton_paar import AntonPaarEmulator
from .emulators.base import Emulator
from .emulators.eurotherm import EurothermEmulator
from .emulators.fluke import FlukeEmulator
from .emulators.harvard import HarvardEmulator
from .emulators.huber import HuberEmulator
from .emulators.isco import IscoEmulator
from .emulators.julabo import JulaboEmulator
from .emulators.keller import KellerEmulator
from .emulators.lake_shore import LakeShoreEmulator
from .emulators.mensor import MensorEmulator
from .emulators.modbus import RegisterBank
from .emulators.new_era import NewEraEmulator
from .emulators.text_line import TextLineEmulator
from .emulators.vici import ViciEmulator
from .emulators.vindum import VindumEmulator
from .emulators.visca import ViscaEmulator

ENTRY_POINT_GROUP = "pendrop.emulators"

_LAST_BYTE = {"CR": b"\r", "LF": b"\n", "CRLF": b"\n", "none": b""}


class StandInCamera(Camera):
    """Shows whatever its `picture` function returns."""

    def grab(self) -> Frame:
        self.connection = "connected"
        return Frame(self.picture(), self.clock.now())

    def picture(self) -> np.ndarray:
        raise NotImplementedError

    def _identify(self) -> Identity:
        return Identity("stand-in camera")


def _plugged_in(name: str, driver: str, settings: Any, clock: Clock) -> Emulator:
    """Make the emulator that another package registers under its driver's name."""
    entries = entry_points(group=ENTRY_POINT_GROUP)
    if driver not in entries.names:
        raise InputError(
            f"{name} cannot be simulated: there is no emulator for the driver {driver}; "
            f"its package can register one under {ENTRY_POINT_GROUP}"
        )
    which = f"the emulator of {driver} ({entries[driver].value})"
    try:
        emulator = entries[driver].load()(settings, clock)
    except Exception as error:
        raise InputError(f"{which} fails to load, with {error!r}: tell its author") from None
    if not isinstance(emulator, Emulator):
        raise InputError(f"{which} is not an Emulator: tell its author")
    return emulator


class EmulatedRig(Closing):
    """Serves an emulator for each serial instrument of a rig file, until closed.

    No real port is opened. Manual instruments stay manual.

    Args:
        file: From `read_rig_file`.
        clock: The emulators' time. Give the same one to the `Rig`.
        sockets: Whether to use local sockets, even where there are pseudo-terminals.

    Attributes:
        file: The rig file with the emulators' ports, to give to a `Rig`.
        emulators: By the instruments' names, like the next three.
        cables: The line to each, on which faults are made.
        sensors: What each `text` or `modbus` instrument measures.
        pictures: For each camera, the function that returns its pixels.

    Raises:
        InputError: A driver has no emulator.
    """

    def __init__(self, file: RigFile, *, clock: Clock | None = None, sockets: bool = False) -> None:
        self.clock = clock or Clock()
        self.emulators: dict[str, Any] = {}
        self.cables: dict[str, Cable] = {}
        self.sensors: dict[str, DescribedSensor] = {}
        self.pictures: dict[str, Callable[[], np.ndarray]] = {}
        self._atmosphere = file.atmosphere
        self._max_pressure = file.limits.max_pressure or 0.0
        self._sockets = sockets
        self._lines: dict[str, Cable] = {}
        self._devices: dict[tuple[str, object], Any] = {}
        try:
            entries = {name: self._emulate(name, entry) for name, entry in file.instruments.items()}
        except BaseException:
            self.close()
            raise
        self.file = replace(file, instruments=entries)

    def close(self) -> None:
        for cable in self._lines.values():
            cable.close()

    def _emulate(self, name: str, entry: Entry) -> Entry:
        settings = entry.settings
        if entry.kind.needs_operator:
            return entry
        if issubclass(entry.kind, Camera):
            self.pictures[name] = lambda: np.full((480, 640), 200, np.uint8)
            kind = type("StandInCamera", (StandInCamera,), {"picture": lambda _: self.pictures[name]()})
            return Entry(entry.driver, kind, InstrumentSettings(serial_number=settings.serial_number))
        port = same_port_key(getattr(settings, "port", ""))
        device = port, getattr(settings, "address", None)
        if device not in self._devices:
            self._devices[device] = self._new_emulator(name, entry.driver, settings)
            if port not in self._lines:
                self._lines[port] = self._new_cable(echo=bool(settings.echo))
            self._lines[port].emulators.append(self._devices[device])
        self.emulators[name], self.cables[name] = self._devices[device], self._lines[port]
        self._fit(name, entry.driver, settings)
        return replace(entry, settings=settings.model_copy(update={"port": self.cables[name].port}))

    def _new_cable(self, *, echo: bool) -> Any:
        return Cable(echo=echo, socket=self._sockets)

    def _zero(self, settings: Any) -> float:
        return self._atmosphere if settings.reference == "gauge" else 0.0

    def _new_emulator(self, name: str, driver: str, settings: Any) -> Emulator:
        clock, address = self.clock, getattr(settings, "address", 0)
        common: dict[str, Any] = {"address": address, "clock": clock}
        makers: dict[str, Callable[[], Emulator]] = {
            "isco": lambda: IscoEmulator(**common),
            "vindum": lambda: VindumEmulator(low_word_first=settings.word_order == "low-first", **common),
            "new-era": lambda: NewEraEmulator(**common),
            "harvard": lambda: HarvardEmulator(**common),
            "keller": lambda: KellerEmulator(zero=self._zero(settings), **common),
            "mensor": lambda: MensorEmulator(
                model=settings.model, address=str(address or 1), zero=self._zero(settings), clock=clock
            ),
            "lake-shore-218": lambda: LakeShoreEmulator(model="218", clock=clock),
            "lake-shore-224": lambda: LakeShoreEmulator(model="224", clock=clock),
            "lake-shore-336": lambda: LakeShoreEmulator(model="336", clock=clock),
            "fluke-1502a": lambda: FlukeEmulator(clock=clock),
            "huber": lambda: HuberEmulator(clock=clock),
            "julabo": lambda: JulaboEmulator(fahrenheit=settings.unit == "F", **common),
            "eurotherm": lambda: EurothermEmulator(decimals=settings.decimals, unit=settings.unit, **common),
            "anton-paar-dma": lambda: AntonPaarEmulator(
                request_end=_LAST_BYTE[settings.terminator], clock=clock
            ),
            "vici": lambda: ViciEmulator(
                address=str(address or ""),
                rs485=settings.rs485,
                ports=12 if (settings.dosing_shut or "").isdigit() else 0,
                clock=clock,
            ),
            "visca": lambda: ViscaEmulator(**common),
            "text": lambda: TextLineEmulator(request_end=_LAST_BYTE[settings.terminator], clock=clock),
            "modbus": lambda: RegisterBank(**common),
        }
        return makers[driver]() if driver in makers else _plugged_in(name, driver, settings, clock)

    def _fit(self, name: str, driver: str, settings: Any) -> None:
        """Make the emulator the instrument that the settings describe."""
        emulator = self.emulators[name]
        number, own = settings.serial_number or "", getattr(emulator, "serial_number", None)
        if number.isdecimal() and isinstance(own, int):
            emulator.serial_number = int(number) % 2**32
        elif number and isinstance(own, str):
            emulator.serial_number = number
        if getattr(settings, "protocol", "") == "tcp":
            emulator.tcp = True
        if driver == "isco" and settings.counts_per_psi == 2.5:
            emulator.models[settings.pump] = "65D"
        if driver in ("isco", "vindum"):
            emulator.atmosphere = self._zero(settings)
            # The rig file names no model, so the pump is one that is rated for the rig.
            for piston in emulator.pumps.values() if driver == "isco" else emulator.cylinders:
                piston.max_pressure = max(piston.max_pressure, self._max_pressure)
        elif driver in ("harvard", "new-era"):
            force = settings.force or (Harvard if driver == "harvard" else NewEra).greatest_force
            emulator.plunger.stalls_above = self._atmosphere + force / settings.area
            emulator.plunger.content = settings.syringe_volume or math.inf
        elif driver == "keller":
            emulator.range_bar = emulator.range_bar[0], max(emulator.range_bar[1], self._max_pressure / 1e5)
        elif driver == "mensor" and settings.unit:
            emulator.unit = settings.unit, PRESSURE.unit(settings.unit).factor
        elif driver in ("huber", "julabo") and settings.sensor != "internal":
            emulator.external = emulator.returning = emulator.heater.present_temperature
        elif driver == "eurotherm":
            emulator.remote = settings.set_point_register == 26
        elif driver in ("text", "modbus"):
            add = add_text_sensor if driver == "text" else add_modbus_sensor
            self.sensors[name] = add(emulator, settings, self._atmosphere)
