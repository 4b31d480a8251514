"""Modbus RTU and TCP, functions 1 to 6 and 16 (Modbus Application Protocol V1.1b3)."""

import itertools
import struct
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from ..core.settings import key_error
from .base import Surroundings
from .errors import BusyError, RefusedError
from .request import Request
from .serial_instrument import SerialInstrument, SerialSettings

COILS, CONTACTS, HOLDING, INPUT = 1, 2, 3, 4
WordOrder = Literal["high-first", "low-first"]

_EXCEPTIONS = {1: "unknown function", 2: "no such register", 3: "value not allowed", 4: "device failure"}
_BUSY = 6
# A gateway's own words for an instrument behind it that does not answer.
_GATEWAY_FAILURES = (10, 11)
_TCP_HEADER = 6
_transactions = itertools.count()


def crc16(data: bytes) -> int:
    crc = 0xFFFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc >> 1) ^ 0xA001 if crc & 1 else crc >> 1
    return crc


def find_checked_frame(
    data: bytes, length_of: Callable[[bytes], int | None], crc_order: Literal["big", "little"]
) -> tuple[int, int] | None:
    """Find a frame by its CRC, given its length from its first three bytes.

    The silences that should part frames do not survive USB adapters and device servers.
    """
    for start in range(max(len(data) - 300, 0), len(data) - 4):
        length = length_of(data[start : start + 3])
        if length is not None and start + length <= len(data):
            frame = data[start : start + length]
            if crc16(frame[:-2]) == int.from_bytes(frame[-2:], crc_order):
                return start, start + length
    return None


def _find_tcp_frame(data: bytes) -> tuple[int, int] | None:
    """Find a reply by its header: protocol 0, and a length that agrees with its function."""
    for start in range(len(data) - _TCP_HEADER - 2):
        protocol, length = struct.unpack_from(">HH", data, start + 2)
        body = start + _TCP_HEADER
        if protocol == 0 and length + 2 == _reply_length(data[body : body + 3]):
            return (start, body + length) if body + length <= len(data) else None
    return None


def _reply_length(head: bytes) -> int | None:
    if head[1] & 0x80:
        return 5
    return 5 + head[2] if head[1] in (1, 2, 3, 4) else 8 if head[1] in (5, 6, 16) else None


def unpack(registers: Sequence[int], code: str, order: WordOrder | None = None) -> Any:
    """Return the value of the `struct` format `code` that `registers` hold. One register needs no order."""
    words = registers[::-1] if order == "low-first" else registers
    return struct.unpack(f">{code}", struct.pack(f">{len(words)}H", *words))[0]


def pack(value: float, code: str, order: WordOrder | None = None) -> tuple[int, ...]:
    data = struct.pack(f">{code}", value)
    words = struct.unpack(f">{len(data) // 2}H", data)
    return words[::-1] if order == "low-first" else words


class ModbusSettings(SerialSettings):
    address: int = Field(1, ge=0, le=255)
    """The instrument's Modbus address. On TCP it is the unit identifier."""
    protocol: Literal["rtu", "tcp"] = "rtu"
    """`rtu` for a serial line, also behind a device server that passes it on as it is. `tcp` is Modbus
    TCP."""

    @model_validator(mode="after")
    def _suits_the_protocol(self) -> Self:
        if self.protocol == "tcp" and not self.port.casefold().startswith("socket://"):
            raise key_error("port", 'for Modbus TCP, write it like "socket://192.168.1.20:502"')
        if self.protocol == "rtu" and not 1 <= self.address <= 247:
            raise key_error("address", "must be from 1 to 247 on Modbus RTU")
        return self


class ModbusInstrument(SerialInstrument):
    """A reply names no register, so a driver's `marker` must read a count that it otherwise never reads."""

    Settings: ClassVar[type[Any]] = ModbusSettings

    def __init__(self, name: str, settings: Any, surroundings: Surroundings | None = None) -> None:
        self.pause = max(self.pause, 3.5 * 11 / self.line_for(settings).baud, 1.75e-3)
        super().__init__(name, settings, surroundings)

    def frame(self, data: bytes) -> tuple[int, int] | None:
        if self.settings.protocol == "tcp":
            return _find_tcp_frame(data)
        return find_checked_frame(data, _reply_length, "little")

    def read_registers(self, table: int, first: int, count: int = 1) -> tuple[int, ...]:
        return struct.unpack(f">{count}H", self.ask(self.read_request(table, first, count)))

    def read_bits(self, table: int, first: int, count: int) -> list[bool]:
        bits = int.from_bytes(self.ask(self.read_request(table, first, count)), "little")
        return [bool(bits >> place & 1) for place in range(count)]

    def write_registers(
        self, first: int, values: Sequence[int], *, before: Callable[[], None] = lambda: None
    ) -> None:
        head = struct.pack(">HH", first, len(values))
        body = head + struct.pack(f">B{len(values)}H", 2 * len(values), *values)
        self.ask(self._request(16, body, head), before=before)

    def write_register(self, register: int, value: int) -> None:
        body = struct.pack(">HH", register, value)
        self.ask(self._request(6, body, body, mirrored=True))

    def coil_request(self, coil: int, *, at_once: bool = False) -> Request[bytes]:
        body = struct.pack(">HH", coil, 0xFF00)
        return self._request(5, body, body, mirrored=True, at_once=at_once)

    def read_request(self, table: int, first: int, count: int, *, is_marker: bool = False) -> Request[bytes]:
        size = 2 * count if table in (HOLDING, INPUT) else (count + 7) // 8
        return self._request(table, struct.pack(">HH", first, count), bytes([size]), is_marker=is_marker)

    def marker_request(self, table: int, first: int, count: int) -> Request[bool]:
        """Return a read for which an exception is as good an answer as any."""
        request = self.read_request(table, first, count, is_marker=True)
        return Request(request.data, lambda frame: request.fits(frame) or None)

    def _request(
        self, function: int, body: bytes, reply_start: bytes, *, is_marker: bool = False, **options: Any
    ) -> Request[bytes]:
        head = bytes([self.settings.address, function])

        def parse(frame: bytes) -> bytes | None:
            if frame[:2] == bytes([head[0], function | 0x80]):
                if frame[2] in _GATEWAY_FAILURES:
                    raise BusyError("its gateway gets no reply from it: check its power, cable and address")
                reason = _EXCEPTIONS.get(frame[2], f"exception {frame[2]}")
                raise (BusyError if frame[2] == _BUSY else RefusedError)(
                    f"function {function} at {int.from_bytes(body[:2])} was refused ({reason}): "
                    "check the instrument's register map, counting from 0"
                )
            return frame[2 + len(reply_start) :] if frame.startswith(head + reply_start) else None

        message = head + body
        if self.settings.protocol == "rtu":
            data = message + crc16(message).to_bytes(2, "little")
            return Request(data, lambda frame: parse(frame[:-2]), **options)
        # All markers are alike, and every other reply tells which request it answers.
        number = (0 if is_marker else 1 + next(_transactions) % 0xFFFF).to_bytes(2)
        data = number + struct.pack(">HH", 0, len(message)) + message
        return Request(
            data, lambda frame: parse(frame[_TCP_HEADER:]) if frame[:2] == number else None, **options
        )
