"""Zoom, focus and exposure of cameras that speak Sony's VISCA. The picture travels separately."""

import re
from typing import Any

from pydantic import Field

from ..errors import BusyError, RefusedError
from ..reading import Identity
from ..request import Request
from ..roles import Lens
from ..serial_instrument import SerialInstrument, SerialSettings

_ASSIGN_ADDRESSES, _CLEAR = bytes.fromhex("883001ff"), bytes.fromhex("88010001ff")
_FOCUS_MODE, _EXPOSURE_MODE, _ZOOM, _FOCUS, _SHUTTER, _IRIS, _GAIN = 0x38, 0x39, 0x47, 0x48, 0x4A, 0x4B, 0x4C
_AUTO_FOCUS, _AUTO_EXPOSURE, _MANUAL = 2, 0, 3
_BUFFER_FULL = 3
_ERRORS = {2: "it does not know the command", 4: "it was cancelled", 0x41: "it is not possible in this mode"}
_MOVE_TIMEOUTS = 10


class ViscaSettings(SerialSettings):
    address: int = Field(1, ge=1, le=7)
    """The camera's address in the VISCA chain."""


class Visca(SerialInstrument, Lens):
    title = "VISCA camera control"
    Settings = ViscaSettings
    settings: ViscaSettings
    _frame_pattern = rb"[\x88\x90\xa0\xb0\xc0\xd0\xe0\xf0][^\xff]{1,14}\xff"

    def marker(self) -> Request[re.Match[bytes]]:
        return self._request(bytes([9, 0, 2]), rb"\x50(..)(..)(..).")

    def prepare(self) -> None:
        for broadcast in (_ASSIGN_ADDRESSES, _CLEAR):
            self.tell(broadcast, pause=0.05, may_reply=True)

    def observe(self, frame: bytes) -> None:
        if frame[1:] == b"\x38\xff":  # It has just been switched on, and needs its address.
            self._prepared_at = None

    def zoom(self) -> int:
        digits = self.ask(self._request(bytes([9, 4, _ZOOM]), rb"\x50([\x00-\x0f]{4})"))[1]
        return int(digits.hex()[1::2], 16)

    def set_zoom(self, position: int) -> None:
        with self._operation:
            self._command(_ZOOM, *self._digits(position, 0xFFFF), slow=True)
            # The motor stops on its own nearest step.
            self._confirm("zoom", position, self.zoom(), 16, "steps")

    def has_autofocus(self) -> bool:
        return self.ask(self._request(bytes([9, 4, _FOCUS_MODE]), rb"\x50([\x02\x03])"))[1][0] == _AUTO_FOCUS

    def set_focus(self, position: int | None) -> None:
        with self._operation:
            self._command(_FOCUS_MODE, _AUTO_FOCUS if position is None else _MANUAL)
            if self.has_autofocus() != (position is None):
                raise self._error("its focus mode did not change")
            if position is not None:
                self._command(_FOCUS, *self._digits(position, 0xFFFF), slow=True)

    def set_exposure(
        self, *, shutter: int | None = None, iris: int | None = None, gain: int | None = None
    ) -> None:
        given = {_SHUTTER: shutter, _IRIS: iris, _GAIN: gain}
        steps = {code: self._digits(step, 0xFF) for code, step in given.items() if step is not None}
        with self._operation:
            self._command(_EXPOSURE_MODE, _MANUAL if steps else _AUTO_EXPOSURE)
            for code, digits in steps.items():
                self._command(code, *digits)

    def _identify(self) -> Identity:
        vendor, model, rom = (part.hex().upper() for part in self.ask(self.marker()).groups())
        return Identity(
            f"{'Sony' if vendor == '0020' else f'VISCA vendor {vendor}'} model {model}", firmware=rom
        )

    def _digits(self, value: int, largest: int) -> list[int]:
        if not 0 <= value <= largest:
            raise self._error(f"{value} is outside 0 to {largest}", RefusedError)
        return [int(digit, 16) for digit in f"{value:04x}"]

    def _command(self, *body: int, slow: bool = False) -> None:
        """Wait for `done`, passing over the `accepted` that comes first."""
        timeout = self.link.timeout * _MOVE_TIMEOUTS if slow else None
        self.ask(self._request(bytes([1, 4, *body]), rb"[\x51-\x5f]", timeout=timeout))

    def _request(self, body: bytes, reply: bytes, **options: Any) -> Request[re.Match[bytes]]:
        def parse(frame: bytes) -> re.Match[bytes] | None:
            if frame[0] != 0x80 + (self.settings.address << 4):
                return None
            if len(frame) == 4 and frame[1] >> 4 == 6:
                kind = BusyError if frame[2] == _BUFFER_FULL else RefusedError
                raise kind(f"{body.hex(' ')} was refused: {_ERRORS.get(frame[2], f'error {frame[2]:#x}')}")
            return re.fullmatch(reply, frame[1:-1], re.DOTALL)

        return Request(bytes([0x80 + self.settings.address]) + body + b"\xff", parse, **options)
