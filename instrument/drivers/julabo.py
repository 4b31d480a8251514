"""Julabo baths and circulators (the interface chapter of Julabo's operating manuals)."""

import re
from typing import Literal

from pydantic import Field

from ...core.key_words import set_key
from ...core.messages import Message, prefixed
from ...core.units import TEMPERATURE
from ..errors import RefusedError
from ..port import Line
from ..reading import Identity, Reading, ThermostatStatus
from ..request import Request, decimal
from ..roles import Thermostat
from ..serial_instrument import SerialInstrument, SerialSettings

_TEMPERATURE = r"([+-]?\d+\.\d+)"
_READING = rf"(?:{_TEMPERATURE}|-+\.-+)"
_CHANNELS = {"internal": "00", "external": "02", "pv_01": "01"}
_REFUSALS = {-8, -9, -10, -11, -13}
_UNKNOWN_COMMAND = -8
# The bath runs on with these, and with any other that it calls a warning.
_WARNINGS = {-3, -4}
# In K. An external probe is seldom further from the bath, and a percentage of heating power mostly is.
_PROBE_GAP = 10.0
_SENSOR_FAULTS = {"internal": -5, "external": -15, "pv_01": -15}
_AFTER_A_COMMAND = 0.25


class JulaboSettings(SerialSettings):
    address: int | None = Field(None, ge=0, le=127)
    """The bath's address on an RS-485 bus. Leave it out on RS-232."""
    sensor: Literal["internal", "external", "pv_01"] = "internal"
    """Which sensor is read. A few models give the external probe as `pv_01`, but on most that is the heating
    power."""
    unit: Literal["C", "F"] = "C"
    """The unit that is set on the bath, which does not report it."""


class Julabo(SerialInstrument, Thermostat):
    title = "Julabo bath"
    Settings = JulaboSettings
    settings: JulaboSettings
    line = Line(4800, "7E1", handshake=True)
    terminator = "\r"
    pause = 0.01
    set_point_step = 0.1
    _has_several_set_points = False

    def marker(self) -> Request[re.Match[str]]:
        # Free text, which unlike a status does not open with a two-digit code.
        return self._request("version", r"(?!-?\d\d )(?=.*[A-Z].*\d|.*[A-Z]{3})([A-Z][ -~]{2,})")

    def read_temperature(self) -> Reading:
        with self._operation:
            query = f"in_pv_{_CHANNELS[self.settings.sensor]}"
            number = self.ask(self._request(query, _READING))[1]
            code, text = self._state()
        if number is None or code == _SENSOR_FAULTS[self.settings.sensor]:
            return self._fault("temperature", text if code < 0 else "its sensor is missing or broken")
        temperature = self._kelvin(number)
        warning = self._doubt_of_probe(temperature)
        if _is_warning(code, text):
            warning = prefixed(f"{text}; ", warning) if warning else Message("bath-warning", text)
        return self._reading("temperature", temperature, warning)

    def _doubt_of_probe(self, temperature: float) -> str:
        if self.settings.sensor != "pv_01":
            return ""
        bath = self.ask(self._request("in_pv_00", _READING))[1]
        if bath is None or abs(temperature - self._kelvin(bath)) <= _PROBE_GAP:
            return ""
        words = "pv_01 is far from the bath's temperature, and may be its heating power"
        return Message("doubtful-probe", words, set_key("sensor", "external"))

    def _identify(self) -> Identity:
        return Identity(self.ask(self.marker())[1])

    @property
    def _tolerance(self) -> float:
        """A set point is rounded twice: to hundredths as it is sent, and to tenths by some baths."""
        return 0.56 * self.set_point_step

    def _set_temperature(self, temperature: float) -> float:
        self._command(
            f"out_sp_00 {decimal(TEMPERATURE.unit(self.settings.unit).from_si(temperature), 2, at_least=1)}"
        )
        self._choose_first_set_point()
        return self._set_point()

    def _choose_first_set_point(self) -> None:
        """A bath with three may be following another. One with a single one does not know the command."""
        self._has_several_set_points = self._command("out_mode_01 0", may_be_unknown=True)

    def _set_point_at_start(self) -> float:
        self._choose_first_set_point()
        return self._set_point()

    def _switch(self, running: bool) -> None:
        self._command(f"out_mode_05 {int(running)}")

    def _status(self) -> ThermostatStatus:
        code, text = self._state()
        running = self.ask(self._request("in_mode_05", "([01])"))[1] == "1"
        fault = text if code < 0 and not _is_warning(code, text) else ""
        return ThermostatStatus(self._set_point(), running, self.clock.now(), fault)

    def _set_point(self) -> float:
        active = self.ask(self._request("in_mode_01", "([012])"))[1] if self._has_several_set_points else "0"
        return self._kelvin(self.ask(self._request(f"in_sp_0{active}", _TEMPERATURE))[1])

    def _kelvin(self, number: str) -> float:
        return TEMPERATURE.unit(self.settings.unit).to_si(float(number))

    def _command(self, command: str, *, may_be_unknown: bool = False) -> bool:
        """Return whether it surely knows the command. That has no reply: the next status shows a refusal."""
        self._state()
        self.tell(self._prefix + command, pause=_AFTER_A_COMMAND)
        code, text = self._state()
        if may_be_unknown and code == _UNKNOWN_COMMAND:
            return False
        if code in _REFUSALS or code in (0, 1):
            raise self._error(
                f"{command} was refused ({text}): check its limits, and switch it to remote control",
                RefusedError,
            )
        return code > 0  # A standing warning might hide a refusal.

    def _state(self) -> tuple[int, str]:
        reply = self.ask(self._request("status", r"((-?\d\d) +[A-Z][ -~]*)"))
        return int(reply[2]), reply[1]

    @property
    def _prefix(self) -> str:
        return "" if self.settings.address is None else f"A{self.settings.address:03d}_"

    def _request(self, query: str, pattern: str) -> Request[re.Match[str]]:
        # An echo that comes late must not pass for the version.
        return self.text_request(self._prefix + query, rf"{self._prefix} *(?!in_|out_|status$){pattern}")


def _is_warning(code: int, text: str) -> bool:
    return code in _WARNINGS or (code < 0 and "WARNING" in text.upper() and "ALARM" not in text.upper())
