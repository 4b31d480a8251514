"""Mensor CPT pressure transducers (manuals of the CPT9000, CPT6020 and CPT6010)."""

import re
from dataclasses import replace
from typing import Literal, Self

from pydantic import model_validator

from ...core.key_words import like_key, set_key
from ...core.messages import Message
from ...core.units import PRESSURE, zero_of
from ..base import Reference
from ..errors import RestartedError
from ..keys import LetterAddress
from ..port import Line
from ..reading import Identity, Reading
from ..request import NUMBER, Request, matching
from ..roles import PressureSensor
from ..serial_instrument import SerialInstrument, SerialSettings
from .described import check_unit

_UNIT_AND_ERROR_FLAG = 1 + 32
_CALIBRATION_OVERDUE = 9
_INPUT_OVERFLOW, _CONVERTER_RESET = 7, 11
# These say nothing against the pressure: the first is about the line, and the second about a date.
_ADVISORIES = frozenset([_INPUT_OVERFLOW, _CALIBRATION_OVERDUE])
_STACK_DEPTH = 11
_ERRORS = {
    1: "the pressure is above its range",
    2: "the pressure is below its range",
    3: "the sensor is too hot",
    4: "the sensor is too cold",
    _INPUT_OVERFLOW: "its input overflowed",
    8: "its error stack is full",
    _CALIBRATION_OVERDUE: "its calibration is overdue",
    _CONVERTER_RESET: "its converter was reset",
}


class MensorSettings(SerialSettings):
    model: Literal["CPT9000", "CPT6020", "CPT6100"] = "CPT9000"
    """The transducer's model. `CPT6100` stands for the older command set, which the CPT6010 shares."""
    address: LetterAddress | None = None
    """The transducer's address: one digit or letter."""
    reference: Reference
    """Whether its pressures are gauge or absolute. pendrop adds `atmosphere` to gauge readings."""
    unit: str | None = None
    """The unit that the transducer is set to. It is required except for the CPT9000."""

    @model_validator(mode="after")
    def _has_a_unit(self) -> Self:
        if self.unit is None and self.model != "CPT9000":
            raise ValueError(f"a {self.model} does not tell its unit: add it, {like_key('unit', 'psi')}")
        if self.unit is not None:
            check_unit("pressure", self.unit, self.reference)
        return self


class Mensor(SerialInstrument, PressureSensor):
    title = "Mensor CPT9000, CPT6020 or CPT6100"
    Settings = MensorSettings
    settings: MensorSettings
    line = Line(57600)
    _errors: frozenset[int] = frozenset()
    """Those taken off its stack. They are kept, so that a fault lasts until the next connection."""

    def marker(self) -> Request[re.Match[str]]:
        fields = r"([ -+\--~]+), *([ -+\--~]+), *([ -+\--~]+), *V?([ -+\--~]+)"
        if self.settings.model == "CPT6100":
            return self._request("ID?", rf"{self._old_address} ID {fields}")
        return self._request("*IDN?", rf"(?=[A-Z]){fields}")

    def prepare(self) -> None:
        if self.settings.model == "CPT9000":
            self._errors = frozenset()
            for command in (f"OUTPUT_MASK {_UNIT_AND_ERROR_FLAG}", "CERR"):
                self.tell(self._request(command, "").data, pause=0.05, may_reply=True)

    def read_pressure(self) -> Reading:
        unit, warning = self.settings.unit or "", ""
        if self.settings.model == "CPT6100":
            number = self.ask(self._request("?", rf"{self._old_address} +(?=[+-])({NUMBER})"))[1]
        elif self.settings.model == "CPT6020":
            number = self.ask(self._request("PRESS?", rf"(?=[+-])({NUMBER})"))[1]
        else:
            with self._operation:
                request = Request(self._request("PRESS?", "").data, _with_fields)
                number, unit, flag = self.ask(request).groups()
                fault = self._stacked_fault(is_flagged=flag != "0")
                warning = "; ".join(_ERRORS[code] for code in sorted(self._errors & _ADVISORIES))
            if not PRESSURE.knows(unit):
                raise self._error(f"it reads in {unit!r}: choose psi, bar, kPa or MPa with Mensor's software")
            if (told := zero_of(unit)) not in (None, self.settings.reference):
                words = f"it reads in {unit}, which is {told}: {set_key('reference', told)} in the rig file"
                return self._fault("pressure", words, "other-reference")
            if fault:
                return self._fault("pressure", fault)
        pressure = float(number) * PRESSURE.unit(unit).factor + self._zero()
        return self._reading("pressure", pressure, warning and Message("transducer-advisory", warning))

    def _stacked_fault(self, *, is_flagged: bool) -> str:
        """`ERR?` gives only the newest code, so a harmless one counts only once the stack is seen empty."""
        codes: list[int] = []
        self._errors -= {_CONVERTER_RESET}  # It spoils only the reading that told of it.
        while is_flagged and len(codes) <= _STACK_DEPTH and 0 not in codes:
            # A second try would get the next code, and this one would be lost.
            codes.append(int(self.ask(replace(self._request("ERR?", r"(\d{1,2})"), repeatable=False))[1]))
            self._errors |= {codes[-1]} - {0}
        if faults := sorted(self._errors - _ADVISORIES):
            return "; ".join(_ERRORS.get(code, f"it reports error {code}") for code in faults)
        if codes == [0]:
            return "it flags an error, but names none"
        if codes and 0 not in codes:
            return f"{_ERRORS[codes[-1]]}, and that hides any other error: have it seen to"
        return ""

    def _identify(self) -> Identity:
        _, model, serial_number, firmware = (field.strip() for field in self.ask(self.marker()).groups())
        return Identity(f"Mensor {model}", serial_number, firmware)

    @property
    def _old_address(self) -> str:
        return self.settings.address or "1"

    def _request(self, command: str, pattern: str) -> Request[re.Match[str]]:
        if self.settings.model == "CPT6100":
            return Request(f"#{self._old_address}{command}\r".encode("ascii"), matching(pattern))
        space = " " if self.settings.model == "CPT6020" else ""
        prefix = f"#{self.settings.address}{space}" if self.settings.address else ""
        return self.text_request(prefix + command, pattern)


def _with_fields(frame: bytes) -> re.Match[str] | None:
    if matching(rf"(?=[+-]){NUMBER}")(frame):
        raise RestartedError(
            f"it does not send its unit: if it is no CPT9000, {set_key('model', 'CPT6020')} and unit"
        )
    return matching(rf"(?=[+-])({NUMBER}) *, *([A-Z][\w/ ]*?) *, *(\w+)")(frame)
