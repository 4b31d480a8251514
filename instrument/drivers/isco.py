"""Teledyne ISCO D-series and SyriXus syringe pumps, over DASNET (D Series manual, section 8)."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Literal, TypeVar

from pydantic import Field

from ...core.key_words import file_key
from ...core.messages import Message, prefixed
from ...core.units import FLOW, PRESSURE, PSI
from ..base import Reference
from ..bounds import Bound, stored_limit
from ..errors import BusyError, InstrumentError, LimitError, RefusedError
from ..pumps import ML_PER_MIN, PressurePump
from ..reading import Identity, PumpStatus
from ..request import NUMBER, Request, decimal
from ..serial_instrument import SerialInstrument, SerialSettings

T = TypeVar("T")

_PRESSURE_UNIT = re.compile(r"=(ATM|BAR|KPA|PSI)(?:,|$)")
_FLOW_UNIT = re.compile(r"=([MU]L/(?:MIN|HR))(?:,|$)")
_MODEL = re.compile(r"\d{2,4} ?(?:D|H|X)", re.IGNORECASE)
_STATES = {"S": "stopped", "F": "refilling"}
_PROBLEMS = {
    "E": "the cylinder is empty: refill it",
    "O": "over-pressure",
    "U": "under-pressure",
    "M": "motor failure",
    "N": "the pressure transducer is unplugged",
}
_UNDER_LOWER_LIMIT = Message("under-pressure", "it is below the lower limit on its panel")
_FLOW_SETTLES_IN = 15.0
# Wider than a sound controller's overshoot, and far narrower than the factor between psi and another unit.
_OVER_TARGET, _OVER_TARGET_FLOOR, _OVER_LIMIT = 1.1, 0.5e6, 1.02


class _LocalModeError(RefusedError):
    pass


def checksum(text: str) -> str:
    return f"{-sum(text.encode('latin-1')) & 0xFF:02X}"


class IscoSettings(SerialSettings):
    address: int = Field(6, ge=1, le=9)
    """The controller's unit number."""
    pump: Literal["A", "B", "C"] = "A"
    """Which pump of the controller this is."""
    reference: Reference = "gauge"
    """Whether its pressures are gauge or absolute. pendrop adds `atmosphere` to gauge readings."""
    pressure_unit: Literal["psi", "bar", "kPa", "atm"] | None = None
    """The unit of set points, if it is not the panel's. A start below about 3 bar needs it, unless the panel
    is in psi."""
    flow_unit: Literal["mL/min", "mL/h", "uL/min", "uL/h"] | None = None
    """The unit of flow set points, if it is not the panel's."""
    counts_per_psi: float | None = Field(None, gt=0)
    """The scale of pressures in the pump's `G&` reply. By default it is 5, or 2.5 for the 65D."""


class Isco(SerialInstrument, PressurePump):
    title = "Teledyne ISCO D-series or SyriXus"
    Settings = IscoSettings
    settings: IscoSettings
    _frame_pattern = rb"[RB][ 0][ -~]*(?=\r)"
    _counts_per_psi = 5.0
    _in_control = False
    _proven_unit = ""
    _coming_from = math.inf
    """The lowest pressure since the set point was given: on its way down, it is rightly above its target."""
    _runaway = ""

    def marker(self) -> Request[str]:
        def is_identity(message: str) -> bool:
            return "," in message and not _all_fields(message) and not _units(message)

        return self._request("IDENTIFY", lambda message: message if is_identity(message) else None)

    def prepare(self) -> None:
        is_65d = re.search(r"(?<!\d)65D\b", self._identify().model)
        self._counts_per_psi = self.settings.counts_per_psi or (2.5 if is_65d else 5.0)
        self._checked_units()

    def release(self) -> None:
        if self._in_control:
            self._in_control = False
            self.ask(self._request("LOCAL", _acknowledged))

    def status(self) -> PumpStatus:
        """Return the state. A pump started from here that has passed its target or the limit is stopped."""
        status, order = self._watched(self._status)
        target = order.target if order is not None and order.mode == "pressure" else None
        if order is not None and (excess := self._excess(status, target)):
            try:
                self.stop()
                self._runaway = Message("runaway", f"{excess}; it was stopped")
                status = replace(status, state="stopped")
            except InstrumentError as error:
                self._runaway = prefixed(f"{excess}; ", error, code="runaway")
        return replace(status, fault=self._runaway or status.fault)

    def _status(self) -> PumpStatus:
        fields = self.ask(self._request("G&", _all_fields))
        status = self._status_of(self._own_among(fields))
        others = [pump for pump in _run_from_panel(fields) if pump != self.settings.pump]
        if not others or status.pressure.message:
            return status
        # From memory of the manual: REMOTE stops all motors of a controller that was under local control.
        words = f"pump {' and '.join(others)} runs from the panel, and may stop when pendrop takes control"
        return replace(status, pressure=replace(status.pressure, message=Message("run-from-panel", words)))

    def _status_of(self, fields: list[str]) -> PumpStatus:
        counts, flow, volume, state, _, problem = fields
        psi = float(counts) / self._counts_per_psi
        # A pump that runs on below the lower limit on its panel is only giving notice.
        notice = _UNDER_LOWER_LIMIT if problem == "U" and state != "S" else ""
        pressure = self._reading("pressure", psi * PSI + self._zero(), notice)
        return PumpStatus(
            self._fault("pressure", _PROBLEMS["N"]) if problem == "N" else pressure,
            self._reading("flow", float(flow) * 1e-10 * 1e-3 / 60),
            self._reading("volume", float(volume) * 1e-12),
            _STATES.get(state, "running"),  # pyright: ignore[reportArgumentType]
            # `B`, the piston at the bottom, is how every refill ends.
            "" if notice or problem in ("-", "B", "") else _PROBLEMS.get(problem, f"problem {problem}"),
            full=problem == "B",
            empty=problem == "E",
        )

    def read_bounds(self) -> list[Bound]:
        size = self._checked_units()[0]
        limit = self._number(f"MAXPRESS{self.settings.pump}", r"\w*") * size + self._zero()
        return [replace(stored_limit(limit, "on its panel"), is_certain=bool(self._proven_unit))]

    def limit_pressure(self, pressure: float) -> None:
        pump = self.settings.pump
        limit = math.floor(self._in_own_unit(pressure) * 10) / 10
        # A lower limit on the panel is someone's decision, and stays.
        if self._number(f"MAXPRESS{pump}", r"\w*") > limit:
            self._command(f"MAXPRESS{pump}={decimal(limit, 1)}")
            held = self._number(f"MAXPRESS{pump}", r"\w*")
            self._confirm("pressure limit", limit, held, max(1e-3 * limit, 0.51), "(panel units)")

    def _identify(self) -> Identity:
        """The reply has a series and a model for each pump. One that names a single model is taken whole."""
        fields, place = self.ask(self.marker()).split(","), 1 + 2 * "ABC".index(self.settings.pump)
        has_own = place < len(fields) and _MODEL.search(fields[place])
        return Identity("Teledyne ISCO " + fields[place if has_own else 1].strip())

    def _hold_pressure(self, pressure: float) -> None:
        target, pump = self._in_own_unit(pressure), self.settings.pump
        if target < 0:
            raise self._error("it cannot hold a pressure below the atmosphere's", LimitError)
        if target > self._number(f"MAXPRESS{pump}", r"\w*") + 0.11:
            raise self._error(
                f"{pressure / 1e6:g} MPa is above the limit on its panel: raise that", LimitError
            )
        present = self._select("pressure").pressure.value or 0.0
        if self._replaced is not None and self._continues("pressure"):
            # Or else a ramp of many small steps would excuse any climb.
            present = min(present, max(self._coming_from, self._replaced.target))
        self._coming_from = present
        self._command(f"PRESS{self._letter}={decimal(math.floor(target * 100 + 1e-6) / 100, 2)}")
        held = self._number(f"SETPRESS{pump}", r"\w*PRESS\w?")
        self._confirm("pressure", target, held, max(1e-3 * target, 0.51), "(panel units)")
        if excess := self._excess(self._start("RUN"), pressure):
            raise self._error(excess)

    def _deliver(self, flow: float) -> None:
        runaway = max(10 * flow, 1.1 * self._select("flow").flow.require()) + ML_PER_MIN
        self._command(f"FLOW{self._letter}={decimal(flow / self._checked_units()[1], 5, at_least=2)}")
        self._start("RUN")
        # No query for the set flow is attested, and its unit is not certain, so the real flow is watched.
        reached = 0.0
        for _ in self._polls(_FLOW_SETTLES_IN):
            status = self._status()
            if excess := self._excess(status, None):
                raise self._error(excess)
            reached = status.flow.require()
            if abs(reached - flow) <= 0.05 * flow:
                return
            self._unless_stopped()
            if reached > runaway:
                break
        raise self._error(
            f"it ran at {reached / ML_PER_MIN:g} mL/min, not {flow / ML_PER_MIN:g}: "
            f"check the limits on its panel, and {file_key('flow_unit')} in the rig file"
        )

    def _refill(self) -> None:
        self._start("REFILL")

    def _halt(self) -> None:
        # In local mode it refuses STOP, and that refusal may never be heard: another program may read it.
        for message in ("REMOTE", f"STOP{self._letter}"):
            self.tell(self._request(message, _acknowledged).data, pause=0.05, may_reply=True)
        self._in_control = True
        self._command(f"STOP{self._letter}", at_once=True)

    def _is_still(self) -> bool:
        return self._own_fields()[3] == "S"

    @property
    def _letter(self) -> str:
        return self.settings.pump.replace("A", "")

    def _select(self, mode: Literal["pressure", "flow"]) -> PumpStatus:
        """Choose the mode, and return the status from before.

        A running pump would head for the new mode's old set point. Its mode cannot be asked for, so it runs
        on only if it was started from here in this one, and the panel has not had control since.
        """
        fields = self._own_fields()
        if self._runs_on and fields[3] == "S":
            raise self._refusal_to_restart()
        if self._runs_on and fields[4] != "R":
            raise self._error("someone has taken control at its panel: look at it")
        if fields[3] != "S" and not (self._continues(mode) and fields[4] == "R"):
            self._stand_before_change()
        self._command(f"CONST {'PRESS' if mode == 'pressure' else 'FLOW'}{self._letter}")
        return self._status_of(fields)

    def _start(self, verb: str) -> PumpStatus:
        self._runaway = ""
        if self._runs_on:
            # It follows a new set point by itself, and RUN would undo a stop that came just now.
            if (status := self._status()).state == "stopped":
                raise self._refusal_to_restart()
            self._runs_on = False
            return status
        self._command(verb + self._letter, before=self._unless_stopped)
        fault = ""
        for _ in self._polls(1.0):
            *_, state, _, problem = fields = self._own_fields()
            if state != "S" or (verb == "REFILL" and problem == "B"):
                return self._status_of(fields)
            fault = _PROBLEMS.get(problem, "")
        raise self._error(f"it did not start: {fault or 'look at its panel'}")

    def _excess(self, status: PumpStatus, target: float | None) -> str:
        """Say if it runs above the limit or the target. `G&` has a fixed scale, so a wrong unit shows."""
        pressure, limit = status.pressure.value, self.surroundings.limits.max_pressure
        if pressure is None or status.state != "running":
            return ""
        words = (
            f"it reached {pressure / 1e6:.4g} MPa, above {{}}: "
            f"check {file_key('pressure_unit')} in the rig file"
        )
        if limit is not None and pressure > _OVER_LIMIT * limit:
            return "over-pressure: " + words.format("limits.max_pressure")
        if target is None:
            return ""
        self._coming_from = min(self._coming_from, pressure)
        is_high = pressure > _OVER_TARGET * max(target, self._coming_from) + _OVER_TARGET_FLOOR
        # While it draws back, it is working against a rise that is not its own.
        is_pushing = (status.flow.value or 0.0) >= 0
        return words.format(f"its target of {target / 1e6:.4g} MPa") if is_high and is_pushing else ""

    def _in_own_unit(self, pressure: float) -> float:
        size = self._checked_units()[0]
        if not self._proven_unit:
            raise self._error(
                "its panel is not in psi, and at this low pressure the unit of its set points cannot be "
                f"checked: switch the panel to psi, or set {file_key('pressure_unit')} in the rig file"
            )
        return (pressure - self._zero()) / size

    def _checked_units(self) -> tuple[float, float]:
        """Return the SI sizes of the units of set points, having held the pressure's against `G&`."""
        pressure_unit, flow_unit = self.ask(self._request(f"UNITS{self.settings.pump}", _units))
        size = PRESSURE.unit(self.settings.pressure_unit or pressure_unit).factor
        before = float(self._own_fields()[0]) / self._counts_per_psi
        number = self._number(f"PRESS{self.settings.pump}", r"PRESS\w?")
        after = float(self._own_fields()[0]) / self._counts_per_psi
        margin = 0.1 * max(abs(before), abs(after)) + 20
        low, high, single = min(before, after) - margin, max(before, after) + margin, number * size / PSI
        if not low <= single <= high:
            raise self._error(
                f"its two pressure readings disagree ({single:.0f} and {after:.0f} psi): "
                f"set {file_key('pressure_unit')} or {file_key('counts_per_psi')} in the rig file"
            )
        # Near zero all units agree. The panel's is proven only by a number that cannot be in psi.
        is_proven = self.settings.pressure_unit or pressure_unit in ("PSI", self._proven_unit)
        self._proven_unit = pressure_unit if is_proven or not low <= number <= high else ""
        return size, FLOW.unit(self.settings.flow_unit or flow_unit).factor

    def _own_fields(self) -> list[str]:
        return self._own_among(self.ask(self._request("G&", _all_fields)))

    def _own_among(self, fields: list[str]) -> list[str]:
        place = "ABC".index(self.settings.pump)
        own = [fields[place], *fields[9 + 5 * place : 14 + 5 * place]]
        if len(own) < 6 or not all(re.fullmatch(NUMBER, field) for field in own[:3]):
            raise self._error(f"the controller reports no pump {self.settings.pump}: check its cable")
        return own

    def _number(self, query: str, key: str) -> float:
        pattern = re.compile(rf"{key}=({NUMBER})")
        return float(self.ask(self._request(query, lambda text: pattern.fullmatch(text.replace(" ", ""))))[1])

    def _command(
        self, message: str, *, at_once: bool = False, before: Callable[[], None] = lambda: None
    ) -> None:
        request = self._request(message, _acknowledged, at_once=at_once)
        try:
            if not self._in_control and not at_once:
                self._take_control()
            self.ask(request, before=before)
        except _LocalModeError:
            # After a power cut, or a press of its LOCAL key, it refuses even STOP.
            self._take_control()
            self.ask(request, before=before)

    def _take_control(self) -> None:
        self.ask(self._request("REMOTE", _acknowledged))
        self._in_control = True

    def _request(self, message: str, parse: Callable[[str], T | None], **options: Any) -> Request[T]:
        def unwrap(frame: bytes) -> T | None:
            text = frame.decode("latin-1")
            if checksum(text[:-2]) != text[-2:]:
                return None
            if text[0] == "B":
                raise BusyError(f"it stays too busy for {message}")
            if "PROBLEM=" in (reply := text[4:-2].strip()):
                raise (_LocalModeError if "LOCAL" in reply else RefusedError)(
                    f"{message} was refused: {reply}"
                )
            return parse(reply)

        body = f"{self.settings.address}R0{len(message):02X}{message}"
        return Request(f"{body}{checksum(body)}\r".encode("ascii"), unwrap, **options)


def _acknowledged(message: str) -> bool | None:
    return True if not message else None


def _all_fields(message: str) -> list[str] | None:
    key, _, values = message.replace(" ", "").partition("=")
    return values.split(",") if key in ("", "G&") and values.count(",") >= 13 else None


def _run_from_panel(fields: list[str]) -> list[str]:
    states = {pump: fields[11 + 5 * place : 13 + 5 * place] for place, pump in enumerate("ABC")}
    return [pump for pump, state in states.items() if state == ["R", "L"]]


def _units(message: str) -> tuple[str, str] | None:
    packed = message.replace(" ", "").upper()
    pressure, flow = _PRESSURE_UNIT.search(packed), _FLOW_UNIT.search(packed)
    return (pressure[1], flow[1]) if pressure and flow else None
