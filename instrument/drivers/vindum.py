"""Vindum VP and VIPR metering pumps, over Modbus RTU (Vindum's Modbus documentation, version 1.3e)."""

import math
from typing import Literal

from ...core.key_words import set_key
from ...core.messages import Message
from ...core.units import PSI
from ..base import Reference
from ..bounds import Bound, stored_limit
from ..errors import LimitError, RefusedError
from ..modbus import (
    COILS,
    CONTACTS,
    HOLDING,
    INPUT,
    ModbusInstrument,
    ModbusSettings,
    WordOrder,
    pack,
    unpack,
)
from ..pumps import ML_PER_MIN, PressurePump
from ..reading import Identity, PumpStatus
from ..request import Request

# Pairs are for cylinders A and B.
_START, _STOP, _STOP_BOTH, _CLEAR_LATCHED = (15, 17), (19, 20), 21, 30
_MODE, _SET_RATE, _SET_PRESSURE, _SAFETY_PRESSURE, _UNITS = (2, 3), (5, 7), (11, 13), (21, 23), 29
_RESULT, _MEASURED, _PUMP_TYPE, _LIVE_ERRORS = 0, 1, 19, 23
_CYCLED_RATE, _CYCLED_PRESSURE, _PAIRED_RATE, _PAIRED_TWO_WAY_PRESSURE = 3, 4, 17, 21
_PRESSURE_UNITS = {0: PSI, 1: 1e5, 2: 1e3, 3: 1e6}
_RATE_UNITS = {0: ML_PER_MIN, 1: ML_PER_MIN / 60}
_CYLINDER_ERRORS = {0x01: "motor current", 0x02: "stall", 0x08: "over-pressure", 0x10: "travel limit"}
_PUMP_ERRORS = {0x04: "power supply", 0x08: "transducer", 0x10: "valve cable"}
_TRANSDUCER = 0x08
# The pump runs on with these (Vindum's error codes, October 2025, pages 8 and 10).
_PUMP_ADVISORIES = {0x40: "calibration warning", 0x8000: "auto return", 0x20000: "rate limited"}
_ADVISORY = sum(_PUMP_ADVISORIES)


class VindumSettings(ModbusSettings):
    cylinder: Literal["pair", "A", "B"] = "pair"
    """Whether the two cylinders work as a pair, or one works alone."""
    word_order: WordOrder = "low-first"
    """Which half of a 32-bit number the pump sends first."""
    reference: Reference = "gauge"
    """Whether its pressures are gauge or absolute. pendrop adds `atmosphere` to gauge readings."""


class Vindum(ModbusInstrument, PressurePump):
    """Runs in the paired or cycled modes, in which the pump works its own valves and refills by itself."""

    title = "Vindum VP or VIPR"
    Settings = VindumSettings
    refills_itself = True
    settings: VindumSettings

    def marker(self) -> Request[bool]:
        return self.marker_request(COILS, 0, 4)

    def prepare(self) -> None:
        """Sources disagree on the word order. Only the right one makes sense of the safety pressure."""
        unit, words = self._units()[0], self.read_registers(HOLDING, _SAFETY_PRESSURE[self._side], 2)
        as_set, swapped = self._plausible(words, unit), self._plausible(words[::-1], unit)
        if swapped and not as_set:
            other = "high-first" if self.settings.word_order == "low-first" else "low-first"
            raise self._error(f"its numbers come in the other word order: {set_key('word_order', other)}")
        if swapped == as_set:
            raise self._error(
                "its word order cannot be confirmed: in VPware, set a round safety pressure "
                "and the standard byte order"
            )

    def status(self) -> PumpStatus:
        return self._watched(self._status)[0]

    def _status(self) -> PumpStatus:
        pressure_unit, rate_unit = self._units()
        place = 2 if self._paired else self._side
        words, order = self.read_registers(INPUT, _MEASURED, 18), self.settings.word_order
        pressure, rate, volume = (unpack(words[first + 2 * place :][:2], "f", order) for first in (0, 6, 12))
        live, latched = self._error_masks()
        contacts = self.read_bits(CONTACTS, 0, 6)
        faults = self._errors_in(live)
        faults += [f"cylinder {'AB'[s]}: safety pressure reached" for s in self._sides if contacts[4 + s]]
        earlier = [old & ~present for old, present in zip(latched, live, strict=True)]
        faults += [f"{error} (earlier)" for error in self._errors_in(earlier)]
        advice = "; ".join(_named(live[2] & _ADVISORY, _PUMP_ADVISORIES, "pump"))
        absolute = pressure * pressure_unit + self._zero()
        return PumpStatus(
            self._fault("pressure", "the pump reports a transducer error")
            if live[2] & _TRANSDUCER
            else self._reading("pressure", absolute, advice and Message("pump-advisory", advice)),
            self._reading("flow", rate * rate_unit),
            self._reading("volume", volume * 1e-6),
            "running" if any(contacts[side] for side in self._sides) else "stopped",
            "; ".join(faults),
        )

    def read_bounds(self) -> list[Bound]:
        lowest = min(self._float(_SAFETY_PRESSURE[side]) for side in self._sides)
        limit = lowest * self._units()[0] + self._zero()
        return [stored_limit(limit, "(the safety pressure) in VPware")]

    def limit_pressure(self, pressure: float) -> None:
        unit = self._units()[0]
        limit = (pressure - self._zero()) / unit
        # Leave a value that can still confirm the word order on the next connection.
        while self._plausible(pack(limit, "f", self.settings.word_order)[::-1], unit):
            limit *= 1 - 1e-4
        for side in self._sides:
            # A lower limit in the pump is someone's decision, and stays.
            if self._float(_SAFETY_PRESSURE[side]) > limit * (1 + 1e-6):
                self._set("safety pressure", _SAFETY_PRESSURE[side], limit)

    def _identify(self) -> Identity:
        return Identity(f"Vindum pump of type {self.read_registers(INPUT, _PUMP_TYPE)[0]}")

    def _hold_pressure(self, pressure: float) -> None:
        target = (pressure - self._zero()) / self._units()[0]
        safety = self._float(_SAFETY_PRESSURE[self._side])
        # The rig's limit may have been written a hair lower than it is.
        if not 0 <= target <= safety * 1.001:
            raise self._error(
                f"{pressure / 1e6:g} MPa is not between zero and its safety pressure", LimitError
            )
        self._select(_PAIRED_TWO_WAY_PRESSURE if self._paired else _CYCLED_PRESSURE, "pressure")
        self._set("pressure", _SET_PRESSURE[self._side], min(target, safety))
        self._start()

    def _deliver(self, flow: float) -> None:
        self._select(_PAIRED_RATE if self._paired else _CYCLED_RATE, "flow")
        self._set("rate", _SET_RATE[self._side], flow / self._units()[1])
        self._start()

    def _halt(self) -> None:
        self.ask(self.coil_request(_STOP_BOTH if self._paired else _STOP[self._side], at_once=True))

    def _is_still(self) -> bool:
        running = self.read_bits(CONTACTS, 0, 6)
        return not any(running[side] for side in self._sides)

    @property
    def _paired(self) -> bool:
        return self.settings.cylinder == "pair"

    @property
    def _side(self) -> int:
        return int(self.settings.cylinder == "B")

    @property
    def _sides(self) -> tuple[int, ...]:
        return (0, 1) if self._paired else (self._side,)

    def _select(self, mode: int, holding: str) -> None:
        register, modes = _MODE[self._side], self.read_registers(HOLDING, _MODE[0], 2)
        if modes[self._side] != mode or self._runs_unbidden(holding, modes):
            self._stand_before_change()
        if modes[self._side] != mode:
            self.write_register(register, mode)
            self._check_accepted("mode")
            self._confirm("mode", mode, self.read_registers(HOLDING, register)[0], 0, "")

    def _runs_unbidden(self, holding: str, modes: tuple[int, ...]) -> bool:
        """Return whether a cylinder of the pair runs, other than as the pair that was started from here."""
        if not self._paired:
            return False
        a, b = self.read_bits(CONTACTS, 0, 6)[:2]
        is_ours = self._continues(holding) and a and (not b or modes[0] == modes[1])
        return (a or b) and not is_ours

    def _start(self) -> None:
        if not self._is_still():
            return
        self.ask(self.coil_request(_START[self._side]), before=self._unless_stopped)
        if all(self._is_still() for _ in self._polls(1.0)):
            raise self._error(f"it did not start: {self.status().fault or 'clear its errors in VPware'}")
        # From a fresh start on, a latched error is one of this run.
        live, latched = self._error_masks()
        if self._errors_in(latched) and not any([*live[:2], live[2] & ~_ADVISORY]):
            self.ask(self.coil_request(_CLEAR_LATCHED))

    def _error_masks(self) -> tuple[list[int], list[int]]:
        """Return the live and the latched masks, each for A, B and the whole pump."""
        words = self.read_registers(INPUT, _LIVE_ERRORS, 12)
        masks = [unpack(words[first : first + 2], "I", self.settings.word_order) for first in range(0, 12, 2)]
        return masks[:3], masks[3:]

    def _errors_in(self, masks: list[int]) -> list[str]:
        errors = _named(masks[2] & ~_ADVISORY, _PUMP_ERRORS, "pump")
        for side in self._sides:
            errors += _named(masks[side], _CYLINDER_ERRORS, f"cylinder {'AB'[side]}")
        return errors

    def _set(self, what: str, register: int, value: float) -> None:
        self.write_registers(register, pack(value, "f", self.settings.word_order))
        self._check_accepted(what)
        self._confirm(what, value, self._float(register), 1e-3 * value, "(its units)")

    def _check_accepted(self, what: str) -> None:
        if result := self.read_registers(INPUT, _RESULT)[0]:
            raise self._error(f"it refused the {what} (result {result}): check its range", RefusedError)

    def _float(self, register: int) -> float:
        return unpack(self.read_registers(HOLDING, register, 2), "f", self.settings.word_order)

    def _units(self) -> tuple[float, float]:
        pressure, rate = self.read_registers(HOLDING, _UNITS, 2)
        if pressure not in _PRESSURE_UNITS or rate not in _RATE_UNITS:
            raise self._error(
                f"unknown unit codes {pressure} and {rate}: set the standard byte order in VPware"
            )
        return _PRESSURE_UNITS[pressure], _RATE_UNITS[rate]

    def _plausible(self, words: tuple[int, ...], unit: float) -> bool:
        value = unpack(words, "f", self.settings.word_order)
        return math.isfinite(value) and 1e4 <= value * unit <= 3e8


def _named(mask: int, names: dict[int, str], part: str) -> list[str]:
    bits = (1 << place for place in range(32) if mask >> place & 1)
    return [f"{part}: {names.get(bit, f'error {bit:#x}')}" for bit in bits]
