"""VICI Valco universal actuators (the instruction manual of the universal actuator)."""

import re
from typing import Annotated, Any, Self

from pydantic import model_validator

from ...core.key_words import file_key, set_key
from ...core.settings import Time, key_error
from ..base import Instrument
from ..errors import RefusedError
from ..keys import LetterAddress, between, shaped
from ..pumps import DosingValve
from ..reading import Identity, Snapshot
from ..request import Request, matching, text_of
from ..roles import Valve
from ..serial_instrument import SerialInstrument, SerialSettings

_POSITION = r"(?:CP|Position is[ =]*)\"?([AB]|\d\d?)\"?"
_TARGET = "[AB]|[1-9][0-9]?"

Position = Annotated[str, shaped(_TARGET, "give A, B, or a number from 1")]


class ViciSettings(SerialSettings):
    address: LetterAddress | None = None
    """The actuator's ID, if it has one: one digit or letter."""
    rs485: bool = False
    """Whether the actuator is on an RS-485 bus."""
    move_time: Annotated[Time, between("0.1 s", "60 s")] = 5.0
    """The longest time that a move may take."""
    dosing_open: Position | None = None
    """For a valve that makes the drops: the position that lets liquid into the needle."""
    dosing_shut: Position | None = None
    """For a valve that makes the drops: the position to which every stop turns it."""

    @model_validator(mode="after")
    def _has_two_positions(self) -> Self:
        given = {self.dosing_open, self.dosing_shut}
        if given != {None} and (None in given or len(given) == 1):
            raise key_error(
                "dosing_open", f"give both it and {file_key('dosing_shut')}, as two different positions"
            )
        return self

    @model_validator(mode="after")
    def _has_an_address(self) -> Self:
        if self.rs485 and self.address is None:
            raise ValueError(
                f"on RS-485 it needs its ID: {set_key('address', 'Z')}, if that was never changed"
            )
        return self


class Vici(SerialInstrument, Valve):
    """Only moves to a named position are sent: never a toggle, a step, or a search for the stops."""

    title = "VICI Valco universal actuator"
    Settings = ViciSettings
    settings: ViciSettings
    terminator = "\r"

    @classmethod
    def variant(cls, settings: Any) -> type[Instrument]:
        return ViciDosingValve if settings.dosing_shut else cls

    def marker(self) -> Request[re.Match[str]]:
        # The firmware's name is free text: anything but a position, a move or an error.
        return self.text_request(f"{self._prefix}VR", r"(?!.{0,2}(?:CP|GO|Position|Bad command))[ -~]{5,}")

    def position(self) -> str:
        own = f"(?:/?{self.settings.address})?" if self.settings.address else ""

        def parse(frame: bytes) -> re.Match[str] | None:
            if "bad command" in text_of(frame).lower():
                raise RefusedError("it reports a bad command: check its ID and its mode")
            return matching(own + _POSITION)(frame)

        return self.ask(Request(f"{self._prefix}CP\r".encode("ascii"), parse))[1].upper().lstrip("0")

    def move_to(self, position: str | int) -> None:
        target = str(position).strip().upper().lstrip("0")
        # GO without a position would toggle.
        if not re.fullmatch(_TARGET, target):
            raise self._error(f"{position!r} is no position: use A, B, or a number from 1", RefusedError)
        with self._operation:
            if (reached := self.position()) == target:
                return
            if reached.isdigit() != target.isdigit():
                raise self._error(f"it is at {reached}, so it has no position {target}", RefusedError)
            self.tell(f"{self._prefix}GO{target}", pause=0.05, may_reply=True)
            for _ in self._polls(self.settings.move_time):
                if (reached := self.position()) == target:
                    return
        raise self._error(
            f"it is at {reached}, not {target}: check that the valve has that position and is free"
        )

    def _identify(self) -> Identity:
        firmware = self.ask(self.marker())[0]
        # Any instrument can send free text, but only an actuator a position.
        self.position()
        return Identity("VICI universal actuator", firmware=firmware)

    @property
    def _prefix(self) -> str:
        return ("/" if self.settings.rs485 else "") + (self.settings.address or "")


class ViciDosingValve(Vici, DosingValve):
    def snapshot(self) -> Snapshot:
        return DosingValve.snapshot(self)

    def is_open(self) -> bool:
        return self.position() == self.settings.dosing_open

    def _open(self) -> None:
        self.move_to(self.settings.dosing_open or "")

    def _halt(self) -> None:
        self.tell(f"{self._prefix}GO{self.settings.dosing_shut}", pause=0.05, may_reply=True)

    def _is_still(self) -> bool:
        return self.position() == self.settings.dosing_shut

    def _comes_to_rest(self) -> bool:
        return any(self._is_still() for _ in self._polls(self.settings.move_time))
