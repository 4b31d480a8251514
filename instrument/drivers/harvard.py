"""Harvard Apparatus Pump 11 Elite (publication 5420-002, chapter on external control)."""

import re
from typing import Any

from pydantic import Field

from ..errors import LimitError, NoReplyError, RefusedError
from ..port import Line
from ..reading import DoseStatus, Identity
from ..request import Request, decimal
from .syringe import SyringePump, SyringeSettings

# Data lines, then a prompt. A bare `12:` may be the start of a data line, so it needs its XON.
_DATA, _PROMPT = r"(?:\n[^\r\n\x11]*\r)", r"(?:T\*|[:<>*])"
_FRAME = rf"{_DATA}+\n\d*{_PROMPT}(?![ -~])|\n(?:{_PROMPT}|\d+(?:T\*|[<>*]|:(?=[\x11\n])))"
_VALUE = r"(\d+\.?\d*)"
_LITRES = {"m": 1e-6, "u": 1e-9, "n": 1e-12, "p": 1e-15}
_SECONDS = {"s": 1.0, "m": 60.0, "h": 3600.0}
_FEMTOLITRE = 1e-18


class HarvardSettings(SyringeSettings):
    address: int = Field(0, ge=0, le=99)
    """The pump's address in a chain of pumps."""


class Harvard(SyringePump):
    title = "Harvard Apparatus Pump 11 Elite"
    Settings = HarvardSettings
    settings: HarvardSettings
    line = Line(115200)
    _frame_pattern = _FRAME.encode("ascii")
    _is_mute_on_settings = False
    greatest_force = 157.0  # 16 kg: page 8 of the manual

    def marker(self) -> Request[re.Match[str]]:
        return self._request("ver", r"([ -~]*[A-Za-z]{3}[ -~]*?) +v?(\d+\.\d+\.\d+)")

    def status(self) -> DoseStatus:
        reply = self._send("status", r"\d+ +\d+ +(\d{1,20}) +[!-~]{4,8}")
        fault = "its motor stalled" if reply["prompt"] == "*" else ""
        moved = self._reading("volume", int(reply[1]) * _FEMTOLITRE)
        return DoseStatus(moved, reply["prompt"] in ("<", ">"), fault)

    def _identify(self) -> Identity:
        reply = self.ask(self.marker())
        return Identity(f"Harvard Apparatus {reply[1].strip()}", firmware=reply[2])

    def _load(self, volume: float, flow: float, *, withdraw: bool) -> float:
        diameter, microlitres = self.settings.syringe_diameter * 1e3, round(volume * 1e9, 4)
        rate_command, rate = "wrat" if withdraw else "irat", round(flow * 60e9, 5)
        if not microlitres or not rate:
            raise self._error("the dose or its flow is too small for this pump", LimitError)
        # A lone CR wakes it after a touch of its screen. Polling ends each prompt in XON.
        self.tell(b"\r", pause=0.05, may_reply=True)
        for command in ("poll on", f"diameter {decimal(diameter, 4)}", "cvolume", "ctvolume"):
            self._set(command)
        self._set(f"{rate_command} {decimal(rate, 5)} u/m")
        self._set(f"tvolume {decimal(microlitres, 4)} ul")
        self._confirm(
            "syringe diameter", diameter, float(self._send("diameter", f"{_VALUE} mm")[1]), 1e-3, "mm"
        )
        held = self._send(rate_command, rf"{_VALUE} ([munp])l?/([smh])[a-z]*")
        self._confirm(
            "flow", rate, float(held[1]) * _LITRES[held[2]] / _SECONDS[held[3]] * 60e9, rate / 100, "µL/min"
        )
        held = self._send("tvolume", rf"{_VALUE} ([munp])l?")
        dose = float(held[1]) * _LITRES[held[2]]
        self._confirm("dose", microlitres, dose * 1e9, microlitres / 1000, "µL")
        # Prompts also come unasked, so one is no proof that the counter was cleared.
        self._confirm("volume counter", 0, self.status().moved.require() * 1e9, 0, "µL")
        return dose

    def _run(self, *, withdraw: bool) -> None:
        self.ask(self._request("wrun" if withdraw else "irun", repeatable=False), before=self._unless_stopped)

    def _may_have_restarted(self, status: DoseStatus) -> bool:
        """It gives no sign of a power cut. Only a stall shows that the counter is still that of this dose."""
        return not status.fault

    def _halt(self) -> None:
        if self.settings.address:
            # Until `poll on`, the prompt of an addressed pump has no end to wait for.
            self.tell(self._request("stop").data, pause=0.05, may_reply=True)
            return
        try:
            self.ask(self._request("stop", at_once=True))
        except NoReplyError:
            self.tell(b"\rstop\r", may_reply=True)
            raise

    def _is_still(self) -> bool:
        return not self.status().running

    def _set(self, command: str) -> None:
        """A pump in a chain may take a setting in silence. Each is read back before the start."""
        if self._is_mute_on_settings:
            self.tell(self._request(command).data, pause=0.05, may_reply=True)
            return
        try:
            self._send(command)
        except NoReplyError:
            if not self.settings.address:
                raise
            self.tell(self._request(command).data, pause=0.05, may_reply=True)
            self.status()  # A pump that is not there at all fails here.
            self._is_mute_on_settings = True

    def _send(self, command: str, reply: str = "") -> re.Match[str]:
        return self.ask(self._request(command, reply))

    def _request(self, command: str, reply: str = "", **options: Any) -> Request[re.Match[str]]:
        address = self.settings.address
        own = f"0?{address}" if address else ""
        data_line = rf"\n{own}{':' if address else ''} *{reply} *\r" if reply else ""
        whole = re.compile(rf"{data_line}\n{own}(?P<prompt>{_PROMPT})", re.ASCII)

        def parse(frame: bytes) -> re.Match[str] | None:
            text = frame.decode("latin-1")
            if re.match(rf"\n{own}:? *(Command|Argument) error", text):
                reason = " ".join(re.sub(r"\n\d+:", " ", text.rpartition("\r")[0]).split())
                raise RefusedError(f"{command} was refused ({reason}): is it on its Quick Start screen?")
            return whole.fullmatch(text)

        return Request(f"{address or ''}{command}\r".encode("ascii"), parse, **options)
