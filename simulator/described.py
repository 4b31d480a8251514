"""Emulators for the text and Modbus instruments that a rig file describes, built from that description."""

import re
import struct
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.analogue import Transmitter
from ..core.units import Unit
from ..instrument.drivers.described import unit_of
from .emulators.base import ATMOSPHERE, Source, value_of
from .emulators.mechanisms import Heater
from .emulators.modbus import RegisterBank, bytes_of, words_of
from .emulators.text_line import TextLineEmulator

_AT_REST = {"pressure": ATMOSPHERE, "temperature": 293.15, "density": 998.2, "period": 2.65e-3}
_SATURATION = -0.2 / 16, 1 + 0.5 / 16  # 3.8 and 20.5 mA
_FORMATS = {"int16": ">h", "uint16": ">H", "int32": ">i", "uint32": ">I", "float32": ">f", "float64": ">d"}


@dataclass
class DescribedSensor:
    """The physical side of a described instrument. With no `value`, it shows its `heater`'s temperature."""

    unit: Unit
    value: Source | None
    heater: Heater = field(default_factory=Heater)
    broken: bool = False
    """With a `transmitter`, this opens its loop."""
    transmitter: Transmitter | None = None
    scale: float = 1.0
    offset: float = 0.0

    def shown(self) -> float:
        """Return the number on the wire."""
        value = self.heater.present_temperature() if self.value is None else value_of(self.value)
        if self.transmitter is None:
            return self.on_wire(value)
        share = self.transmitter.span.share(self.unit.from_si(value))
        signal = self.transmitter.signal.at(min(max(share, _SATURATION[0]), _SATURATION[1]))
        return ((0.0 if self.broken else signal) - self.offset) / self.scale

    def on_wire(self, value: float) -> float:
        return (self.unit.from_si(value) - self.offset) / self.scale

    def meant_by(self, number: float) -> float:
        return self.unit.to_si(number * self.scale + self.offset)


def _sensor(settings: Any, atmosphere: float, *, is_thermostat: bool) -> DescribedSensor:
    unit = unit_of(settings, atmosphere)
    value = None if is_thermostat else _AT_REST[settings.measures]
    return DescribedSensor(
        unit, value, transmitter=settings.transmitter, scale=settings.scale, offset=settings.offset
    )


def add_text_sensor(emulator: TextLineEmulator, settings: Any, atmosphere: float) -> DescribedSensor:
    sensor = _sensor(settings, atmosphere, is_thermostat=settings.set_point_command is not None)

    def filled(template: str, number: float = 0.0) -> str:
        text = template.replace("{value}", f"{round(number, 9):.12g}".replace(".", settings.decimal_mark))
        return text.replace("{any}", "x").replace("{address}", settings.address or "")

    def pattern(command: str) -> str:
        parts = command.strip().replace("{address}", settings.address or "").split("{value}")
        return "(-?[0-9]+[.,]?[0-9]*)".join(map(re.escape, parts))

    def reading() -> str:
        if sensor.broken and settings.fault_reply:
            return filled(settings.fault_reply)
        has_code = sensor.broken and settings.fault_values
        return filled(settings.reply, settings.fault_values[0] if has_code else sensor.shown())

    def change(**changes: object) -> str | None:
        vars(sensor.heater).update(changes)
        return settings.acknowledgement and filled(settings.acknowledgement)

    def set_point(number: str) -> str | None:
        wanted = sensor.meant_by(float(number.replace(",", ".")))
        return change(set_point=min(max(wanted, sensor.heater.lowest), sensor.heater.highest))

    replies = {
        settings.query: reading,
        settings.identify: lambda: filled(settings.identify_reply),
        settings.set_point_command: set_point,
        settings.set_point_query: lambda: filled(
            settings.set_point_reply, sensor.on_wire(sensor.heater.set_point)
        ),
        settings.start_command: lambda: change(running=True),
        settings.stop_command: lambda: change(running=False),
    }
    emulator.replies |= {pattern(command): reply for command, reply in replies.items() if command}
    if not settings.query:
        emulator.stream = reading
    return sensor


def add_modbus_sensor(bank: RegisterBank, settings: Any, atmosphere: float) -> DescribedSensor:
    sensor = _sensor(settings, atmosphere, is_thermostat=settings.set_point_register is not None)
    layout, low_first, heater = _FORMATS[settings.type], settings.word_order == "low-first", sensor.heater

    def words(raw: float) -> list[int]:
        if "int" in settings.type:  # A converter stops at the ends of its counts.
            limits = np.iinfo(settings.type)
            raw = min(max(round(raw), limits.min), limits.max)
        return words_of(struct.pack(layout, raw), low_first=low_first)

    def reading() -> list[int]:
        has_code = sensor.broken and settings.fault_values
        return words(settings.fault_values[0] if has_code else sensor.shown())

    def write_set_point(written: list[int]) -> None:
        wanted = sensor.meant_by(struct.unpack(layout, bytes_of(written, low_first=low_first))[0])
        heater.set_point = min(max(wanted, heater.lowest), heater.highest)

    table = bank.holding if settings.table == "holding" else bank.inputs
    table[settings.value_register] = reading
    if settings.fault_register is not None:
        table[settings.fault_register] = lambda: [int(sensor.broken)]
    if settings.set_point_register is not None:
        bank.holding[settings.set_point_register] = lambda: words(sensor.on_wire(heater.set_point))
        bank.holding[settings.run_register] = lambda: [int(heater.running)]
        bank.on_write[settings.set_point_register] = write_set_point
        bank.on_write[settings.run_register] = lambda written: setattr(heater, "running", bool(written[0]))
    return sensor
