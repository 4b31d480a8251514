"""The base of drivers for instruments on a serial port."""

import contextlib
import re
import threading
from collections.abc import Callable, Iterator
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import Field, field_validator

from ..core.settings import Time
from .base import Instrument, InstrumentSettings, Surroundings
from .errors import InstrumentError, NoReplyError, PortError, RestartedError, UnconfirmedError
from .keys import between
from .link import Link
from .port import Line
from .request import Request, lines, matching

T = TypeVar("T")

# With a last round of six timeouts, a stop gives its own verdict within the 20 s that a rig waits for it.
_STOP_TIMEOUTS, _LONGEST_STOP = 12, 12.0


class SerialSettings(InstrumentSettings):
    """The keys of every serial instrument. Those left out take the driver's values.

    docs/rig-keys.md describes each key.
    """

    port: str
    """Like `COM3`, `/dev/ttyUSB0`, `socket://HOST:PORT`, `rfc2217://HOST:PORT`, or `usb:` and the adapter's
    serial number."""
    baud: int | None = Field(None, ge=50, le=4_000_000)
    """The baud rate, as set on the instrument."""
    framing: str | None = None
    """The data bits, parity and stop bits, like `8N1` or `7E1`."""
    handshake: bool | None = None
    """Whether the line uses the RTS/CTS hardware handshake."""
    timeout: Annotated[Time, between("10 ms", "20 s")] | None = None
    """The time allowed for one reply, at most 20 s."""
    pause: Annotated[Time, between("0 s", "10 s")] | None = None
    """The silence that the instrument needs before a request, if the driver's own is too short."""
    echo: bool | None = None
    """Whether requests come back ahead of their replies. This is detected, but set it for a Modbus converter
    that echoes."""

    @field_validator("port")
    @classmethod
    def _is_a_port(cls, port: str) -> str:
        port = port.strip()
        if "://" in port and not re.fullmatch(r"(socket|rfc2217)://[^/\s]+:\d{1,5}(\?\S*)?", port, re.I):
            raise ValueError('write a device server as "socket://HOST:PORT" or "rfc2217://HOST:PORT"')
        if not port or port.isdigit() or not port.isprintable():
            raise ValueError('name it like "COM3", "/dev/ttyUSB0" or "usb:A50285BI"')
        return port

    @field_validator("framing")
    @classmethod
    def _is_a_framing(cls, framing: str) -> str:
        framing = re.sub(r"[\s,/-]", "", framing).upper()
        if not re.fullmatch(r"[78][NEO][12]", framing):
            raise ValueError('give data bits, parity (N, E or O) and stop bits, like "8N1" or "7E1"')
        return framing


class SerialInstrument(Instrument):
    """The base of drivers on a serial port. It takes the arguments of `Instrument`.

    A driver gives its line settings, a `marker`, and methods that `ask` or `query`.

    Attributes:
        line: The line settings that hold unless the rig file gives others.
        terminator: What ends a command of text.
        timeout: How long to wait for a reply, in real seconds.
        pause: The silence that it needs before a request, in seconds.
    """

    Settings: ClassVar[type[Any]] = SerialSettings
    line: ClassVar[Line] = Line()
    terminator: str = "\r\n"
    timeout: ClassVar[float] = 1.0
    pause: float = 0.0
    _frame_pattern: ClassVar[bytes | None] = None
    """What a whole reply looks like, where it is no line of text."""

    def __init__(self, name: str, settings: Any, surroundings: Surroundings | None = None) -> None:
        super().__init__(name, settings, surroundings)
        self.port = self.surroundings.port(settings.port, self.line_for(settings))
        self.link = Link(
            self.port,
            address=getattr(settings, "address", None),
            framer=self.frame,
            marker=self.marker,
            observe=self.observe,
            timeout=settings.timeout or self.timeout,
            pause=self.pause if settings.pause is None else settings.pause,
            echo=settings.echo,
        )
        self._prepared_at: int | None = None
        self._preparation = threading.RLock()
        self._thread = threading.local()

    @classmethod
    def line_for(cls, settings: SerialSettings) -> Line:
        handshake = cls.line.handshake if settings.handshake is None else settings.handshake
        return Line(settings.baud or cls.line.baud, settings.framing or cls.line.framing, handshake)

    def frame(self, data: bytes) -> tuple[int, int] | None:
        """Return where the first whole reply starts and ends, or None while there is none.

        By default a reply is a line of text.

        Args:
            data: The bytes that have come so far.
        """
        if self._frame_pattern is None:
            return lines(data)
        return found.span() if (found := re.search(self._frame_pattern, data, re.DOTALL)) else None

    def marker(self) -> Request[Any] | None:
        """Return a harmless query whose reply looks like no other. It puts the line in step again."""
        return None

    def prepare(self) -> None:
        """Set the instrument up. This runs before the first request, and after a silence or an unplug."""

    def observe(self, frame: bytes) -> None:
        """Take note of any frame, asked for or not. This must not use the port."""

    def release(self) -> None:
        """Undo `prepare`, on closing."""

    def text_request(self, command: str, pattern: str, **options: Any) -> Request[re.Match[str]]:
        """Return the request for a command of text.

        Args:
            command: Without its terminator.
            pattern: A regular expression that the whole reply matches, in any letter case.
            options: Further fields of the `Request`, like `repeatable=False`.
        """
        return Request((command + self.terminator).encode("latin-1"), matching(pattern), **options)

    def query(self, command: str, pattern: str, **options: Any) -> re.Match[str]:
        """Send a command of text, and return the match of its reply. It raises what `ask` does.

        Args:
            command: Without its terminator.
            pattern: A regular expression that the whole reply matches, in any letter case.
            options: Further fields of the `Request`, like `repeatable=False`.
        """
        return self.ask(self.text_request(command, pattern, **options))

    def ask(self, request: Request[T], *, before: Callable[[], None] = lambda: None) -> T:
        """Return the parsed reply to a request, connecting first if need be.

        Args:
            request: What to send. It is sent again after a silence only if it is `repeatable`.
            before: Is called just before the bytes go out, and may raise to hold them back.

        Raises:
            RefusedError: The instrument refuses.
            UnconfirmedError: A request that must not be repeated got no reply.
            InstrumentError: The port cannot be used, or no valid reply came.
        """

        def check() -> None:
            if not (self._is_prepared or self._is("preparing") or self._is("urgent")):
                raise RestartedError("it was restarted or replugged just now: try again")
            before()

        with self._naming_errors():
            was_open = self.port.is_open
            try:
                self._connect()
                return self.link.ask(request, urgent=self._is("urgent"), before=check)
            except (RestartedError, PortError) as error:
                self._prepared_at = None
                # A start must not follow a restart, which may have wiped the dose that it was to give.
                if self._is("preparing") or not request.repeatable:
                    raise
                if isinstance(error, PortError) and not was_open:
                    raise
            self._connect()
            return self.link.ask(request, urgent=self._is("urgent"), before=before)

    def tell(self, command: str | bytes, *, pause: float | None = None, may_reply: bool = False) -> None:
        """Send a command that has no reply, and is harmless to repeat.

        Args:
            command: Text without its terminator, or the whole bytes.
            pause: The seconds that the next request must wait. The default is the instrument's.
            may_reply: Whether a reply of unknown form may come all the same.

        Raises:
            InstrumentError: The port cannot be used.
        """
        data = command if isinstance(command, bytes) else (command + self.terminator).encode("latin-1")
        with self._naming_errors(answered=False):
            for may_reconnect in (self.port.is_open, False):
                try:
                    self._connect()
                    self.link.tell(data, pause=pause, may_reply=may_reply, urgent=self._is("urgent"))
                    return
                except PortError:
                    if not may_reconnect or self._is("preparing"):
                        raise

    def close(self) -> None:
        if self.connection == "connected":
            with contextlib.suppress(InstrumentError), self._flag("preparing"):
                self.release()
        self._prepared_at = None
        with contextlib.suppress(PortError), self.port.turn(self.link.timeout * 3):
            self.port.close()
        super().close()

    def _urgently(self) -> contextlib.AbstractContextManager[None]:
        """Let this thread's requests go first, and without any preparation that could fail."""
        return self._flag("urgent")

    def _stop_time(self) -> float:
        return min(_STOP_TIMEOUTS * self.link.timeout, _LONGEST_STOP)

    def _can_be_reached(self) -> bool:
        """Nobody should wait for the news that a port cannot be opened."""
        try:
            self.link.open(urgent=True)
        except PortError:
            return False
        return True

    def _rival(self) -> str:
        held = self.port.held_elsewhere
        return (
            f"another program holds {self.port.name} and may have taken the replies: close it" if held else ""
        )

    @property
    def _is_prepared(self) -> bool:
        return self.port.is_open and self._prepared_at == self.port.openings

    def _connect(self) -> None:
        if self._is("preparing") or self._is("urgent"):
            return
        with self._preparation, self._flag("preparing"):
            if self._is_prepared:
                return
            opening = self.link.open()
            self.prepare()
            if self.settings.serial_number:
                self.identify()
            self._prepared_at = opening

    @contextlib.contextmanager
    def _naming_errors(self, *, answered: bool = True) -> Iterator[None]:
        try:
            yield
        except InstrumentError as error:
            if isinstance(error, NoReplyError | PortError | UnconfirmedError):
                self.connection, self._prepared_at = "lost", None
            raise self._error(error, type(error)) from None
        if answered:
            self.connection, self._answered = "connected", self.clock.now()

    def _is(self, flag: str) -> bool:
        return getattr(self._thread, flag, False)

    @contextlib.contextmanager
    def _flag(self, flag: str) -> Iterator[None]:
        earlier = self._is(flag)
        setattr(self._thread, flag, True)
        try:
            yield
        finally:
            setattr(self._thread, flag, earlier)
