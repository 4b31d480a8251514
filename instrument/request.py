"""A request with the means to recognise its reply, and the ways of cutting bytes into frames."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from .errors import RefusedError

T = TypeVar("T")

Framer = Callable[[bytes], tuple[int, int] | None]
"""Returns where the first whole frame in the bytes starts and ends, or None while there is none."""

TERMINATORS = {"CR": "\r", "LF": "\n", "CRLF": "\r\n", "none": ""}
NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d{1,2})?"


@dataclass(frozen=True)
class Request(Generic[T]):
    """Bytes to send to an instrument, with the means to recognise their reply.

    Attributes:
        data: The whole request, with its terminator.
        parse: Returns what a frame says, or None if the frame cannot be the reply. It raises `RefusedError`
            for a refusal, and has no other effect, since it also sees others' frames.
        repeatable: Whether sending it twice does no more than sending it once.
        at_once: Whether to send it even before the line is known to be in step, as befits a stop.
        mirrored: Whether the reply is a copy of the request, which therefore cannot be told from an echo.
        timeout: How long to wait for the reply, in real seconds. The default is the instrument's.
    """

    data: bytes
    parse: Callable[[bytes], T | None]
    repeatable: bool = True
    at_once: bool = False
    mirrored: bool = False
    timeout: float | None = None

    def fits(self, frame: bytes) -> bool:
        """Return whether a frame could be the reply, or the refusal, to this request.

        Args:
            frame: One whole frame that was received.
        """
        try:
            return self.parse(frame) is not None
        except RefusedError:
            return True


def lines(data: bytes) -> tuple[int, int] | None:
    """Frame text that ends in CR, LF or both."""
    start = len(data) - len(data.lstrip(b"\r\n\x00\x11\x13"))
    ends = [end for end in (data.find(b"\r", start), data.find(b"\n", start)) if end >= 0]
    return (start, min(ends)) if ends else None


def text_of(frame: bytes) -> str:
    """Return a frame as text, without padding or flow-control bytes."""
    return frame.translate(None, b"\x11\x13").decode("latin-1").strip(" \t\r\n")


def matching(pattern: str) -> Callable[[bytes], re.Match[str] | None]:
    """Return a parser for the lines that match `pattern` as a whole, in any letter case."""
    fullmatch = re.compile(pattern, re.ASCII | re.IGNORECASE).fullmatch
    return lambda frame: fullmatch(text_of(frame))


def decimal(value: float, places: int, *, at_least: int = 0) -> str:
    """Return `value` rounded to `places` decimals, without the trailing zeros beyond `at_least`."""
    whole, _, fraction = f"{value:z.{places}f}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(at_least, '0')}".rstrip(".")
