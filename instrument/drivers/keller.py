"""Keller Series 30 and 33X pressure transmitters, on the Keller bus (communication protocol V3.5)."""

import struct
from typing import Literal

from pydantic import Field

from ...core.units import ICE_POINT
from ..base import Reference
from ..bounds import Bound
from ..errors import RefusedError, RestartedError
from ..modbus import crc16, find_checked_frame
from ..reading import Identity, Reading
from ..request import Request
from ..roles import PressureSensor
from ..serial_instrument import SerialInstrument, SerialSettings

_COEFFICIENT, _INITIALISE, _SERIAL_NUMBER, _READ = 30, 48, 69, 73
_LENGTHS = {_COEFFICIENT: 8, _INITIALISE: 10, _SERIAL_NUMBER: 8, _READ: 9}
_LOWEST, _HIGHEST = 80, 81  # The coefficients that hold the range of P1
_NOT_INITIALISED = 32
_ERRORS = {1: "unknown function", 2: "bad parameter", 3: "bad data", 4: "device failure"}
_POWERING_UP = 0x80
_BAR = 1e5


class KellerSettings(SerialSettings):
    address: int = Field(1, ge=1, le=250)
    """The transducer's address on the bus."""
    reference: Reference
    """Whether its pressures are gauge or absolute. pendrop adds `atmosphere` to gauge readings."""
    channel: Literal["P1", "P2"] = "P1"
    """Which pressure channel is read."""


class Keller(SerialInstrument, PressureSensor):
    title = "Keller Series 30 or 33X"
    Settings = KellerSettings
    settings: KellerSettings
    timeout = 0.5
    pause = 0.001

    def frame(self, data: bytes) -> tuple[int, int] | None:
        return find_checked_frame(data, lambda head: 5 if head[1] & 0x80 else _LENGTHS.get(head[1]), "big")

    def marker(self) -> Request[bytes]:
        """This also wakes the transmitter after a power loss."""
        return self._request(_INITIALISE)

    def read_pressure(self) -> Reading:
        channel = int(self.settings.channel[1])
        # A pressure is compensated by its sensor's temperature, three channels on.
        bar, faults = self._channel(channel, _POWERING_UP | 1 << channel | 1 << (channel + 3))
        if faults:
            return self._fault(
                "pressure", f"the transmitter flags a fault or is starting up (status {faults:#x})"
            )
        return self._reading("pressure", bar * _BAR + self._zero())

    def read_sensor_temperature(self) -> Reading:
        channel = int(self.settings.channel[1]) + 3
        celsius, faults = self._channel(channel, _POWERING_UP | 1 << channel)
        if faults:
            return self._fault("temperature", f"the transmitter flags a fault (status {faults:#x})")
        return self._reading("temperature", celsius + ICE_POINT)

    def read_bounds(self) -> list[Bound]:
        if self.settings.channel != "P1":
            return []
        highest = self._coefficient(_HIGHEST) * _BAR + self._zero()
        return [Bound("pressure", "the top of its range", "take a transducer that reaches further", highest)]

    def _coefficient(self, number: int) -> float:
        return struct.unpack(">f", self.ask(self._request(_COEFFICIENT, number)))[0]

    def _identify(self) -> Identity:
        family, group, year, week = self.ask(self.marker())[:4]
        serial_number = int.from_bytes(self.ask(self._request(_SERIAL_NUMBER)))
        low, high = self._coefficient(_LOWEST), self._coefficient(_HIGHEST)
        model = f"Keller Series 30, {low:g} to {high:g} bar"
        return Identity(model, str(serial_number), f"{family}.{group}-{year}.{week}")

    def _channel(self, channel: int, mask: int) -> tuple[float, int]:
        value, status = struct.unpack(">fB", self.ask(self._request(_READ, channel)))
        return value, status & mask

    def _request(self, function: int, *arguments: int) -> Request[bytes]:
        address = self.settings.address

        def parse(frame: bytes) -> bytes | None:
            if frame[:2] == bytes([address, function | 0x80]):
                if frame[2] == _NOT_INITIALISED:
                    raise RestartedError("it keeps losing its power: check its supply")
                raise RefusedError(f"function {function} was refused: {_ERRORS.get(frame[2], frame[2])}")
            return frame[2:-2] if frame[:2] == bytes([address, function]) else None

        body = bytes([address, function, *arguments])
        return Request(body + crc16(body).to_bytes(2, "big"), parse)
