"""Eurotherm 2400, 3200 and 3500 controllers, over Modbus RTU (3200 manual HA028651, section 15.5)."""

import math
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from ...core.key_words import file_key
from ...core.settings import Temperature, Time
from ...core.units import ICE_POINT, TEMPERATURE
from ..base import Surroundings
from ..errors import LimitError
from ..heartbeat import Heartbeat
from ..keys import between
from ..modbus import HOLDING, ModbusInstrument, ModbusSettings, pack, unpack
from ..reading import Identity, Reading, ThermostatStatus
from ..request import Request
from ..roles import Thermostat

_WORKING_SET_POINT, _REMOTE_SET_POINT, _SENSOR_BREAK_2400, _REMOTE_SELECTED = 5, 26, 258, 276
_FIRST_SET_POINT = 24
# From memory: it falls back to set point 1 unless the remote one is written again within about this time.
_REMOTE_LASTS = 5.0
_PROCESS_VALUE = {"2400": 1, "3200": 1, "3500": 289}


class EurothermSettings(ModbusSettings):
    model: Annotated[Literal["2400", "3200", "3500"], BeforeValidator(str)] = "3200"
    """The controller's series."""
    decimals: int = Field(ge=0, le=2)
    """The number of decimals on its display. A wrong count is a factor of ten, so there is no default."""
    unit: Literal["C", "F", "K"] = "C"
    """The unit of its display."""
    set_point_register: Literal[2, 24, 26] = 2
    """The register to which set points are written."""
    sensor_break_register: int | None = Field(None, ge=0, le=0xFFFF)
    """The register that shows a broken sensor. On the 2400 it is 258 by default."""
    idle_set_point: Temperature = 293.15
    """What a stop sets, since the controller has no off switch. It may be below `min_temperature`, but not
    above `max_temperature`."""
    ramp_wait: Annotated[Time, between("1 s", "1 h")] = 10.0
    """The longest time that the controller's own ramp takes over one step of its display."""


class Eurotherm(ModbusInstrument, Thermostat):
    """No command to switch it off is attested: a stop writes `idle_set_point`, which it then holds."""

    title = "Eurotherm 2400, 3200 or 3500"
    Settings = EurothermSettings
    settings: EurothermSettings
    pause = 0.01  # A 2400 ignores a request within five characters of its last reply.
    _at_rest = "idling"
    _remote: tuple[int, ...] = ()
    """The remote set point that was given from here."""
    _resume_at: float | None = None
    _lag = (0.0, 0.0)
    """How far the working set point last was from ours, and when that last changed for the better."""

    def __init__(
        self, name: str, settings: EurothermSettings, surroundings: Surroundings | None = None
    ) -> None:
        super().__init__(name, settings, surroundings)
        self._heartbeat = Heartbeat(self._repeat_remote, _REMOTE_LASTS, self.clock)

    def close(self) -> None:
        # After an orderly end it keeps its temperature, whichever of the two it then follows.
        is_remote = self._heartbeat.stop()
        try:
            if is_remote and self.read_registers(HOLDING, _FIRST_SET_POINT) != self._remote:
                self.write_registers(_FIRST_SET_POINT, self._remote)
        finally:
            super().close()

    @property
    def set_point_step(self) -> float:  # pyright: ignore[reportIncompatibleVariableOverride]
        return 10.0**-self.settings.decimals

    def marker(self) -> Request[bool]:
        return self.marker_request(HOLDING, 1, 2)

    def read_temperature(self) -> Reading:
        (word,) = self.read_registers(HOLDING, _PROCESS_VALUE[self.settings.model])
        flag = self.settings.sensor_break_register or (self.settings.model == "2400" and _SENSOR_BREAK_2400)
        if word in (0x7FFF, 0x8000) or (flag and self.read_registers(HOLDING, flag)[0]):
            return self._fault("temperature", "its sensor is broken or out of range")
        return self._reading("temperature", self._kelvin(word))

    def working_set_point(self) -> float:
        """Return the set point in force, which lags during the controller's own ramp."""
        return self._kelvin(self.read_registers(HOLDING, _WORKING_SET_POINT)[0])

    def _identify(self) -> Identity:
        self.working_set_point()
        return Identity(f"Eurotherm {self.settings.model}")

    def set_temperature(self, temperature: float) -> None:
        # Checked here, so that it hinders no stop.
        if self.settings.set_point_register == _REMOTE_SET_POINT:
            self._check_fallback()
        super().set_temperature(temperature)

    def _set_temperature(self, temperature: float) -> float:
        register = self.settings.set_point_register
        steps = round(TEMPERATURE.unit(self.settings.unit).from_si(temperature) / self.set_point_step)
        if abs(steps) >= 0x7FFF:
            raise self._error(f"that set point does not fit {self.settings.decimals} decimals", LimitError)
        words = pack(steps, "h")
        if conflict := self._selection_conflict():
            raise self._error(conflict)
        if register == _REMOTE_SET_POINT:
            self._remote = words
            self._heartbeat.start()
        # The memory behind registers 2 and 24 wears out.
        if register == _REMOTE_SET_POINT or self.read_registers(HOLDING, register) != words:
            self.write_registers(register, words)
        self._resume_at = None
        held = self._kelvin(self.read_registers(HOLDING, register)[0])
        self._await_working_set_point(held)
        return held

    def _check_fallback(self) -> None:
        fallback = self._kelvin(self.read_registers(HOLDING, _FIRST_SET_POINT)[0])
        if fallback > (self.surroundings.limits.max_temperature or math.inf):
            raise self._error(
                f"it may fall back to its set point 1, and that is {fallback - ICE_POINT:g} °C, above "
                f"{file_key('limits.max_temperature')}: lower it on the panel",
                LimitError,
            )

    def _repeat_remote(self) -> None:
        def unless_outdated() -> None:
            if words != self._remote:
                raise self._error("a newer set point is on its way")

        words = self._remote
        self.write_registers(_REMOTE_SET_POINT, words, before=unless_outdated)

    def _await_working_set_point(self, set_point: float) -> None:
        """A register reads back as written even while the controller follows another."""
        working, gap = set_point, -math.inf
        for _ in self._polls(self.settings.ramp_wait, 0.25):
            working = self.working_set_point()
            earlier, gap = gap, abs(working - set_point)
            if gap <= self._tolerance or gap < earlier:
                self._lag = (gap, self.clock.now())
                return
        raise self._error(self._not_followed(working))

    def _selection_conflict(self) -> str:
        wants_remote = self.settings.set_point_register == _REMOTE_SET_POINT
        # The selector is documented for the 3200. On the others, the working set point has to tell.
        if not wants_remote and self.settings.model != "3200":
            return ""
        if bool(self.read_registers(HOLDING, _REMOTE_SELECTED)[0]) == wants_remote:
            return ""
        return (
            f"register {self.settings.set_point_register} has no effect, because the remote set point is "
            f"{'not ' * wants_remote}selected: change that on its panel, "
            f"or change {file_key('set_point_register')}"
        )

    def _not_followed(self, working: float) -> str:
        return (
            f"its working set point stays at {working - ICE_POINT:g} °C: check on its panel which set point "
            f"is selected, or lengthen {file_key('ramp_wait')} if it ramps slowly"
        )

    def _set_point_at_start(self) -> float:
        status = self._status()
        if status.running:
            return status.set_point
        if self._resume_at is None:
            raise self._error(f"it runs only above {file_key('idle_set_point')}: set a temperature first")
        return self._resume_at

    def _switch(self, running: bool) -> None:
        status, idle = self._status(), self.settings.idle_set_point
        if running:
            if not status.running:
                self.set_temperature(self._set_point_at_start())
        elif idle > (self.surroundings.limits.max_temperature or math.inf):
            idle, limit = file_key("idle_set_point"), file_key("limits.max_temperature")
            raise self._error(f"{idle} is above {limit}: lower it", LimitError)
        elif status.set_point > idle + self._tolerance:
            self._target = self._set_temperature(idle)
            self._resume_at = status.set_point
        else:
            self._await_working_set_point(status.set_point)

    def _status(self) -> ThermostatStatus:
        set_point = self._kelvin(self.read_registers(HOLDING, self.settings.set_point_register)[0])
        working, now, fault = self.working_set_point(), self.clock.now(), ""
        gap, (earlier, since) = abs(working - set_point), self._lag
        self._lag = (gap, now if gap < earlier or earlier <= self._tolerance else since)
        if gap > self._tolerance:
            is_stuck = now - self._lag[1] > self.settings.ramp_wait
            fault = self._selection_conflict() or (self._not_followed(working) if is_stuck else "")
        running = (working if fault else set_point) > self.settings.idle_set_point + self._tolerance
        return ThermostatStatus(set_point, running, now, fault)

    def _kelvin(self, word: int) -> float:
        return TEMPERATURE.unit(self.settings.unit).to_si(unpack([word], "h") * self.set_point_step)
