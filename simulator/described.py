"""Emulators for the text and Modbus instruments that a rig file describes, built from that description."""

import re
import struct
from typing import Any

import numpy as np

from ..instrument.drivers.described import unit_of
from .emulators.base import ATMOSPHERE, Source, value_of
from .emulators.mechanisms import Heater
from .emulators.modbus import RegisterBank, bytes_of, words_of
from .emulators.text_line import TextLineEmulator

_AT_REST = {"pressure": ATMOSPHERE, "temperature": 293.15, "density": 998.2, "period": 2.65e-3}
_SATURATION = -0.2 / 16, 1 + 0.5 / 16  # 3.8 and 20.5 mA
_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f", "float64": ">d"}


class DescribedSensor:
    """The physical side of a described instrument. With no `value`, it shows its `heater`'s temperature."""

    def __init__(self, settings: Any, atmosphere: float, *, is_thermostat: bool) -> None:
        self.value: Source | None = None if is_thermostat else _AT_REST[settings.measures]
        self.heater = Heater()
        self.broken = False
        """With a transmitter, this opens its loop."""
        self._settings, self._unit = settings, unit_of(settings, atmosphere)
        self._transmitter = settings.transmitter

    def shown(self) -> float:
        """Return the number on the wire."""
        if self.broken and self._settings.fault_values:
            return self._settings.fault_values[0]
        value = self.heater.present_temperature() if self.value is None else value_of(self.value)
        if self._transmitter is None:
            return self._on_wire(self._unit.from_si(value))
        share = self._transmitter.span.share(self._unit.from_si(value))
        signal = self._transmitter.signal.at(min(max(share, _SATURATION[0]), _SATURATION[1]))
        return self._on_wire(0.0 if self.broken else signal)

    def shown_set_point(self) -> float:
        return self._on_wire(self._unit.from_si(self.heater.set_point))

    def take_set_point(self, number: float) -> None:
        wanted = self._unit.to_si(number * self._settings.scale + self._settings.offset)
        self.heater.set_point = min(max(wanted, self.heater.lowest), self.heater.highest)

    def _on_wire(self, number: float) -> float:
        return (number - self._settings.offset) / self._settings.scale


def add_text_sensor(emulator: TextLineEmulator, settings: Any, atmosphere: float) -> DescribedSensor:
    sensor = DescribedSensor(settings, atmosphere, is_thermostat=settings.set_point_command is not None)

    def filled(template: str, number: float = 0.0) -> str:
        text = template.replace("{value}", f"{round(number, 9):.12g}".replace(".", settings.decimal_mark))
        return text.replace("{any}", "x").replace("{address}", settings.address or "")

    def pattern(command: str) -> str:
        parts = command.strip().replace("{address}", settings.address or "").split("{value}")
        return "(-?[0-9]+[.,]?[0-9]*)".join(map(re.escape, parts))

    def reading() -> str:
        if sensor.broken and settings.fault_reply:
            return filled(settings.fault_reply)
        return filled(settings.reply, sensor.shown())

    acknowledgement = settings.acknowledgement and filled(settings.acknowledgement)

    def switch(running: bool) -> str | None:
        sensor.heater.running = running
        return acknowledgement

    def set_point(number: str) -> str | None:
        sensor.take_set_point(float(number.replace(",", ".")))
        return acknowledgement

    replies = {
        settings.query: reading,
        settings.identify: lambda: filled(settings.identify_reply),
        settings.set_point_command: set_point,
        settings.set_point_query: lambda: filled(settings.set_point_reply, sensor.shown_set_point()),
        settings.start_command: lambda: switch(True),
        settings.stop_command: lambda: switch(False),
    }
    emulator.replies |= {pattern(command): reply for command, reply in replies.items() if command}
    if not settings.query:
        emulator.stream = reading
    return sensor


def add_modbus_sensor(bank: RegisterBank, settings: Any, atmosphere: float) -> DescribedSensor:
    sensor = DescribedSensor(settings, atmosphere, is_thermostat=settings.set_point_register is not None)
    layout, low_first, heater = _FORMATS[settings.type], settings.word_order == "low-first", sensor.heater

    def words(raw: float) -> list[int]:
        if "int" in settings.type:  # A converter stops at the ends of its counts.
            limits = np.iinfo(settings.type)
            raw = min(max(round(raw), limits.min), limits.max)
        return words_of(struct.pack(layout, raw), low_first=low_first)

    def write_set_point(written: list[int]) -> None:
        sensor.take_set_point(struct.unpack(layout, bytes_of(written, low_first=low_first))[0])

    table = bank.holding if settings.table == "holding" else bank.inputs
    table[settings.value_register] = lambda: words(sensor.shown())
    if settings.fault_register is not None:
        table[settings.fault_register] = lambda: [int(sensor.broken)]
    if settings.set_point_register is not None:
        bank.holding[settings.set_point_register] = lambda: words(sensor.shown_set_point())
        bank.holding[settings.run_register] = lambda: [int(heater.running)]
        bank.on_write[settings.set_point_register] = write_set_point
        bank.on_write[settings.run_register] = lambda written: setattr(heater, "running", bool(written[0]))
    return sensor
