"""Huber baths and circulators, by PB commands (Huber's data communication manual, V2.3.0)."""

import re
from typing import Annotated, Literal

from ...core.key_words import set_key
from ...core.messages import Message
from ...core.settings import Time
from ...core.units import ICE_POINT
from ..base import Surroundings
from ..bounds import Bound
from ..errors import LimitError, RefusedError
from ..heartbeat import Heartbeat
from ..keys import between
from ..reading import Identity, Reading, ThermostatStatus
from ..request import Request
from ..roles import WARM_ROOM, Thermostat
from ..serial_instrument import SerialInstrument, SerialSettings

_SET_POINT = 0
_ERROR = 5
_WARNING = 6
_STATUS = 0x0A
_CONTROL = 0x14
_SERIAL_LOW = 0x1B
_SERIAL_HIGH = 0x1C
_LOWEST, _HIGHEST = 0x30, 0x31
_WATCHDOG = 0x40
_SENSORS = {"internal": 0x01, "return": 0x02, "external": 0x07}
_CONTROLLING, _HAS_ERROR = 1 << 0, 1 << 8
_NO_SENSOR = -151.0
_LAST_UNSIGNED = 0xC4F8


class HuberSettings(SerialSettings):
    sensor: Literal["internal", "external", "return"] = "internal"
    """Which of the bath's temperature sensors is read."""
    watchdog: Annotated[Time, between("0 s", "150 s")] = 60.0
    """Once pendrop has started it above 30 °C, the bath faults when it has heard nothing for this long."""
    long_form: bool = False
    """Whether temperatures are sent in steps of 0.001 K, which only some baths can do."""


class Huber(SerialInstrument, Thermostat):
    title = "Huber bath (PB commands)"
    Settings = HuberSettings
    settings: HuberSettings
    timeout = 1.5

    def __init__(self, name: str, settings: HuberSettings, surroundings: Surroundings | None = None) -> None:
        super().__init__(name, settings, surroundings)
        self.set_point_step = 0.001 if settings.long_form else 0.01
        self._watchdog = max(round(settings.watchdog), 1) if settings.watchdog else 0
        self._heartbeat = Heartbeat(lambda: self._word(_WATCHDOG, self._watchdog), self._watchdog, self.clock)

    def marker(self) -> Request[re.Match[str]]:
        return self._request(_SERIAL_LOW, None, 4)

    def close(self) -> None:
        # After an orderly end the bath keeps its temperature, so the watchdog must be off.
        armed = self._heartbeat.stop()
        try:
            if armed:
                self._word(_WATCHDOG, 0)
        finally:
            super().close()

    def read_temperature(self) -> Reading:
        celsius = self._celsius(_SENSORS[self.settings.sensor])
        if celsius <= _NO_SENSOR + 1e-6:
            return self._fault("temperature", f"its {self.settings.sensor} sensor is missing or broken")
        number = int.from_bytes(self._word(_WARNING).to_bytes(2), signed=True)
        warning = "" if number in (0, 0x7FFF) else Message("bath-warning", f"warning {number}: see its panel")
        return self._reading("temperature", celsius + ICE_POINT, warning)

    def read_bounds(self) -> list[Bound]:
        try:
            lowest, highest = (self._celsius(variable) + ICE_POINT for variable in (_LOWEST, _HIGHEST))
        except RefusedError:  # Its licence does not cover them.
            return []
        return [
            Bound("temperature", "its own limit for set points", "widen that on its panel", highest, lowest)
        ]

    def _identify(self) -> Identity:
        low, high = self._word(_SERIAL_LOW), self._word(_SERIAL_HIGH)
        return Identity("Huber bath", "" if high == 0x7FFF else str(high << 16 | low))

    def _set_temperature(self, temperature: float) -> float:
        if not _NO_SENSOR < temperature - ICE_POINT < 500:
            raise self._error("its set point must be between -151 and 500 °C", LimitError)
        if self._started and temperature > WARM_ROOM:
            self._choose_watchdog(temperature)  # First, so that it never heats without one.
        held = self._celsius(_SET_POINT, temperature - ICE_POINT) + ICE_POINT
        if held <= WARM_ROOM:
            self._choose_watchdog(held)
        return held

    def _choose_watchdog(self, set_point: float) -> None:
        """The watchdog ends cooling as well as heating, so a cold cell is safer without it."""
        if not self._watchdog:
            return
        if set_point <= WARM_ROOM:
            self._heartbeat.stop()
            self._word(_WATCHDOG, 0)
        elif self._word(_WATCHDOG, self._watchdog) == self._watchdog:
            self._heartbeat.start()
        else:
            raise self._error(
                f"it has no watchdog: to run without, {set_key('watchdog', '0s')}", RefusedError
            )

    def _switch(self, running: bool) -> None:
        if running:
            self._choose_watchdog(self._celsius(_SET_POINT) + ICE_POINT)
        self._word(_CONTROL, int(running))
        if not running and self._heartbeat.stop():
            self._word(_WATCHDOG, 0)

    def _status(self) -> ThermostatStatus:
        flags, fault = self._word(_STATUS), ""
        if flags == 0x7FFF:
            raise self._error("it does not tell its status: check its licence (E-grade)", RefusedError)
        if flags & _HAS_ERROR:
            number = int.from_bytes(self._word(_ERROR).to_bytes(2), signed=True)
            fault = f"error {number}: see its panel"
        set_point = self._celsius(_SET_POINT) + ICE_POINT
        return ThermostatStatus(set_point, bool(flags & _CONTROLLING), self.clock.now(), fault)

    def _celsius(self, variable: int, new: float | None = None) -> float:
        digits = 8 if self.settings.long_form else 4
        steps = None if new is None else round(new / self.set_point_step)
        code = int(self.ask(self._request(variable, steps, digits))[1], 16)
        if code == 16**digits // 2 - 1:
            raise self._error(f"its variable {variable:02X} is absent or not licensed", RefusedError)
        is_negative = code >= 16**digits // 2 if self.settings.long_form else code > _LAST_UNSIGNED
        return (code - 16**digits * is_negative) * self.set_point_step

    def _word(self, variable: int, new: int | None = None) -> int:
        return int(self.ask(self._request(variable, new, 4))[1], 16)

    def _request(self, variable: int, new: int | None, digits: int) -> Request[re.Match[str]]:
        value = "*" * digits if new is None else f"{new % 16**digits:0{digits}X}"
        return self.text_request(
            f"{{M{variable:02X}{value}", rf"\{{S{variable:02X}((?-i:[0-9A-F]){{{digits}}})"
        )
