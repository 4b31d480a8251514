"""Any instrument that holds its reading in Modbus registers, as described in the rig file."""

import struct
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ...core.messages import Message, worded
from ..base import Instrument
from ..errors import LimitError
from ..modbus import HOLDING, INPUT, ModbusInstrument, ModbusSettings, WordOrder, pack, unpack
from ..reading import Identity, Reading, ThermostatStatus
from ..request import Request
from ..roles import Thermostat
from .described import DescribedThermometer, MeasuredSettings, Measuring, in_role

_CODES = {"int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f", "float64": "d"}
_MARKER_COUNT = 3  # No number takes three registers.

Register = Annotated[int, Field(ge=0, le=0xFFFF)]


class ModbusRegisterSettings(ModbusSettings, MeasuredSettings):
    table: Literal["holding", "input"] = "holding"
    """Whether the value is in a holding register or an input register."""
    value_register: Register
    """The register of the reading, counted from 0. A manual's 40003 is holding register 2."""
    type: Literal["int16", "uint16", "int32", "uint32", "float32", "float64"]
    """The kind of number that the register holds."""
    word_order: WordOrder | None = None
    """Which half of a number comes first. It is required for types of more than 16 bits."""
    fault_register: Register | None = None
    """A register of the same table that is 0 while all is well."""
    warning_bits: Register = 0
    """Those bits of `fault_register` that are warnings and not faults, like `0x0C`."""
    set_point_register: Register | None = None
    """For a thermostat: the holding register of the set point, which is coded like the reading."""
    run_register: Register | None = None
    """For a thermostat: the register that is 1 to run and 0 to stop."""
    write_function: Literal[6, 16] = 16
    """For a thermostat: the Modbus function with which registers are written."""

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if not self.type.endswith("16") and self.word_order is None:
            raise ValueError(
                f"a {self.type} takes several registers: "
                + worded('add word_order = "high-first" or "low-first"', window="choose their “Word order”")
            )
        self._check_thermostat("set_point_register", "run_register")
        return self


class ModbusRegister(ModbusInstrument, Measuring):
    title = "Any instrument on Modbus RTU or TCP"
    Settings = ModbusRegisterSettings
    settings: ModbusRegisterSettings

    @classmethod
    def variant(cls, settings: Any) -> type[Instrument]:
        return in_role(cls, settings.measures) if settings.set_point_register is None else ModbusThermostat

    def marker(self) -> Request[bool]:
        return self.marker_request(self._table, self.settings.value_register, _MARKER_COUNT)

    def _identify(self) -> Identity:
        return Identity(f"Modbus instrument at address {self.settings.address}")

    def _read(self) -> Reading:
        reading = self._converted(self._raw(self._table, self.settings.value_register))
        flag = self.settings.fault_register
        code = 0 if flag is None else self.read_registers(self._table, flag)[0]
        if code & ~self.settings.warning_bits:
            return self._fault(self.settings.measures, f"its fault register holds {code}")
        if code and not reading.message:
            warning = Message("register-warning", f"its fault register holds the warning {code}")
            return replace(reading, message=warning)
        return reading

    @property
    def _table(self) -> int:
        return HOLDING if self.settings.table == "holding" else INPUT

    def _raw(self, table: int, register: int) -> float:
        code = _CODES[self.settings.type]
        words = self.read_registers(table, register, struct.calcsize(f">{code}") // 2)
        return unpack(words, code, self.settings.word_order)


class ModbusThermostat(ModbusRegister, DescribedThermometer, Thermostat):
    """The set point has the reading's type, scale and unit. The run register is 1 to run and 0 to stop."""

    @property
    def set_point_step(self) -> float:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.settings.scale if "int" in self.settings.type else 0.01

    def _set_temperature(self, temperature: float) -> float:
        settings, code = self.settings, _CODES[self.settings.type]
        raw = self._on_wire(temperature)
        try:
            words = pack(round(raw) if "int" in settings.type else raw, code, settings.word_order)
        except struct.error:
            raise self._error(f"that set point does not fit its {settings.type}", LimitError) from None
        self._write(settings.set_point_register or 0, words)
        return self._status().set_point

    def _switch(self, running: bool) -> None:
        self._write(self.settings.run_register or 0, (int(running),))

    def _status(self) -> ThermostatStatus:
        raw = self._raw(HOLDING, self.settings.set_point_register or 0)
        (running,) = self.read_registers(HOLDING, self.settings.run_register or 0)
        return ThermostatStatus(self._unit.to_si(self._scaled(raw)), bool(running), self.clock.now())

    def _write(self, register: int, words: tuple[int, ...]) -> None:
        if self.settings.write_function == 6 and len(words) == 1:
            self.write_register(register, words[0])
        else:
            self.write_registers(register, words)
