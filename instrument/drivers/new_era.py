"""New Era NE-1000 family syringe pumps (NE-1000 manual, publication 1200-01, RS-232 chapter)."""

import binascii
import re
from typing import Annotated, Any

from pydantic import Field

from ...core.messages import Message, as_message
from ...core.settings import Time
from ..base import Surroundings
from ..bounds import Bound
from ..errors import BusyError, LimitError, RefusedError
from ..heartbeat import Heartbeat
from ..keys import between
from ..pumps import ML_PER_MIN
from ..reading import DoseStatus, Identity
from ..request import Request
from .syringe import SyringePump, SyringeSettings, stalling

_BASIC = re.compile(rb"\x02(\d\d[A-Z][ -~]*)\x03")
_VALUE = r"(\d+\.?\d*)"
_VOLUMES = {"UL": 1e-9, "ML": 1e-6}
_RATES = {"UH": ML_PER_MIN / 60e3, "UM": ML_PER_MIN / 1e3, "MH": ML_PER_MIN / 60, "MM": ML_PER_MIN}
_MOVING = "IWXTU"
_ALARMS = {
    "R": "its power was lost",
    "S": Message("stalled", "its motor stalled"),
    "T": "its watchdog stopped it",
    "E": "its program has an error",
    "O": "its program phase is out of range",
}
_ERRORS = {"": "unknown command", "NA": "not possible now", "OOR": "out of range for this syringe"}
# In N, from memory: 35 lbf for the plain models, and 200 lbf for the NE-8000.
_PLAIN_FORCE, _GREATEST_FORCE = 156.0, 890.0
_PLAIN_MODEL = re.compile(r"NE(?:50[01]|1000)(?!\d)")


class NewEraSettings(SyringeSettings):
    address: int = Field(0, ge=0, le=99)
    """The pump's network address."""
    watchdog: Annotated[Time, between("0 s", "255 s")] = 10.0
    """The pump stops by itself when it has heard nothing for this long. `0 s` turns off this and the
    checksum."""


class NewEra(SyringePump):
    title = "New Era NE-1000 family"
    Settings = NewEraSettings
    settings: NewEraSettings
    greatest_force = _GREATEST_FORCE
    _alarm = ""
    _mode_is_ours = False

    def __init__(self, name: str, settings: NewEraSettings, surroundings: Surroundings | None = None) -> None:
        super().__init__(name, settings, surroundings)
        self._watchdog = max(round(settings.watchdog), 1) if settings.watchdog else 0
        self._heartbeat = Heartbeat(lambda: self._send(""), self._watchdog, self.clock)

    @classmethod
    def bounds(cls, settings: Any, atmosphere: float) -> list[Bound]:
        assumed = [] if settings.force else [stalling(settings, _PLAIN_FORCE, atmosphere, is_certain=False)]
        return super().bounds(settings, atmosphere) + assumed

    def read_bounds(self) -> list[Bound]:
        if self.settings.force or not _PLAIN_MODEL.search(self._identify().model):
            return []
        return [stalling(self.settings, _PLAIN_FORCE, self.surroundings.atmosphere)]

    def frame(self, data: bytes) -> tuple[int, int] | None:
        # The CRC may hold the byte that ends a packet, so safe packets are cut by their length.
        for start in (found.start() for found in re.finditer(b"\x02", data[:-1])):
            end = start + 1 + data[start + 1]
            if end <= len(data) and _safe_text(data[start:end]):
                return start, end
            if basic := _BASIC.match(data, start):
                return basic.span()
        return None

    def marker(self) -> Request[re.Match[str]]:
        return self._request("VER", r"(NE\w+?)V([\d.]+)")

    def observe(self, frame: bytes) -> None:
        """An alarm is reported only once, perhaps to the heartbeat, so it is kept until the next dose."""
        alarm = re.fullmatch(rf"0?{self.settings.address}A\?(\w)", _text(frame))
        # Every pump reports a power loss when first switched on; that matters only to a dose of ours.
        if alarm and (self._dose or alarm[1] not in "RT"):
            self._alarm = _ALARMS.get(alarm[1], f"alarm {alarm[1]}")

    def prepare(self) -> None:
        self._mode_is_ours = True
        self._choose_mode(self._watchdog)
        self._heartbeat.start()

    def release(self) -> None:
        # In the middle of a dose of ours it keeps its watchdog, which now stops it.
        if self._mode_is_ours and self._watchdog and (not self._dose or self._is_still()):
            self._choose_mode(0)
            self._mode_is_ours = False

    def close(self) -> None:
        self._heartbeat.stop()
        super().close()

    def status(self) -> DoseStatus:
        state, infused, withdrawn, unit = self._send("DIS", rf"I{_VALUE}W{_VALUE}(UL|ML)").groups()
        moved = self._reading("volume", (float(infused) + float(withdrawn)) * _VOLUMES[unit])
        return DoseStatus(moved, state in _MOVING, self._alarm)

    def _identify(self) -> Identity:
        _, model, firmware = self.ask(self.marker()).groups()
        return Identity(f"New Era {model}", firmware=firmware)

    def _load(self, volume: float, flow: float, *, withdraw: bool) -> float:
        volume_unit = "UL" if volume < 9999.5e-9 else "ML"
        rate_unit = next((unit for unit, size in _RATES.items() if flow / size < 9999.5), "MM")
        amount, rate = _number(volume / _VOLUMES[volume_unit]), _number(flow / _RATES[rate_unit])
        # A volume of zero would mean pumping without end.
        if not float(amount) or not float(rate):
            raise self._error("the dose or its flow is too small for this pump", LimitError)
        if self._send("")[1] == "P":
            self._send("STP")  # RUN would go on with the paused dose.
        self._alarm = ""
        self._keep_to_one_phase()
        diameter, direction = _number(self.settings.syringe_diameter * 1e3), "WDR" if withdraw else "INF"
        for command in (f"DIA{diameter}", f"VOL{volume_unit}", f"VOL{amount}", f"RAT{rate}{rate_unit}"):
            self._send(command)
        for command in (f"DIR{direction}", "CLDINF", "CLDWDR"):
            self._send(command)
        self._confirm("syringe diameter", float(diameter), float(self._send("DIA", _VALUE)[2]), 0.0051, "mm")
        _, held_rate, unit = self._send("RAT", rf"{_VALUE}([UM][HM])").groups()
        held = float(held_rate) * _RATES[unit] / ML_PER_MIN
        self._confirm("flow", flow / ML_PER_MIN, held, 0.01 * held, "mL/min")
        _, held_amount, unit = self._send("VOL", rf"{_VALUE}(UL|ML)").groups()
        dose = float(held_amount) * _VOLUMES[unit]
        self._confirm("dose", float(amount) * _VOLUMES[volume_unit] * 1e9, dose * 1e9, 1e6 * dose, "µL")
        if self._send("DIR", "(INF|WDR)")[2] != direction or self._alarm:
            raise self._error(f"the dose was not taken: {self._alarm or 'its direction reads back wrong'}")
        return dose

    def _keep_to_one_phase(self) -> None:
        """A dose is phase 1 of the pump's program. What someone stored as phase 2 would run after it."""
        for phase, function in ((2, "STP"), (1, "RAT")):
            self._send(f"PHN{phase}")
            if self._send("FUN", r"([A-Z][ -~]*)")[2] != function:
                self._send(f"FUN{function}")
                self._send("FUN", function)

    def _run(self, *, withdraw: bool) -> None:
        self.ask(self._request("RUN", repeatable=False), before=self._unless_stopped)

    def _may_have_restarted(self, status: DoseStatus) -> bool:
        """It tells of a power cut, though a later alarm may take that one's place."""
        return bool(status.fault) and as_message(status.fault).code != "stalled"

    def _halt(self) -> None:
        if self._prepared_at is None:
            # Its mode is unknown, and a pending alarm swallows one command.
            for safe in (False, True, False, True):
                self.tell(self._packet(f"{self.settings.address}STP", safe=safe), pause=0.02, may_reply=True)
        self.ask(self._request("STP", r"(?:\?NA)?", at_once=True))

    def _is_still(self) -> bool:
        return self._send("")[1] not in _MOVING

    def _choose_mode(self, watchdog: int) -> None:
        """This packet is understood in both modes, and answered in the new one."""
        data = self._packet(f"{self.settings.address or ''}SAF{watchdog}", safe=True)
        self.ask(Request(data, self._request("SAF", checked=False).parse, at_once=True))

    def _send(self, command: str, reply: str = "") -> re.Match[str]:
        return self.ask(self._request(command, reply))

    def _request(
        self, command: str, reply: str = "", *, checked: bool = True, **options: Any
    ) -> Request[re.Match[str]]:
        address, safe = self.settings.address, bool(self._watchdog)
        if self._is("urgent") and self._prepared_at is None:
            # A stop leaves the mode as found, for another program may rely on the watchdog.
            # Either mode takes a safe packet, and answers in its own way.
            safe, checked = True, False

        def parse(frame: bytes) -> re.Match[str] | None:
            text = _safe_text(frame) if safe and checked else _text(frame)
            if not text.startswith(f"{address:02d}"):
                return None
            if text[2:4] == "A?":
                raise BusyError(f"{command} was refused: {_ALARMS.get(text[4:], text[2:])}")
            answer = re.fullmatch(rf"([IWSPTUX]){reply}", text[2:])
            if not answer and (error := re.fullmatch(r"[IWSPTUX]\?([A-Z]*)", text[2:])):
                kind = BusyError if error[1] == "COM" else RefusedError
                raise kind(f"{command} was refused: {_ERRORS.get(error[1], error[1])}")
            return answer

        return Request(self._packet(f"{address}{command}", safe=safe), parse, **options)

    @staticmethod
    def _packet(text: str, *, safe: bool) -> bytes:
        data = text.encode("ascii")
        if not safe:
            return data + b"\r"
        return bytes([2, len(data) + 4]) + data + binascii.crc_hqx(data, 0).to_bytes(2) + b"\x03"


def _safe_text(frame: bytes) -> str:
    text = frame[2:-3]
    intact = len(frame) > 5 and frame[-1] == 3 and binascii.crc_hqx(text, 0).to_bytes(2) == frame[-3:-1]
    return text.decode("latin-1") if intact else ""


def _text(frame: bytes) -> str:
    return _safe_text(frame) or frame[1:-1].decode("latin-1")


def _number(value: float) -> str:
    """Return `value` in the pump's four digits, with at most three of them decimals."""
    texts = (f"{value:.{places}f}" for places in (3, 2, 1))
    return next((text for text in texts if len(text) <= 5), f"{value:.0f}")
