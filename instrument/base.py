"""What every instrument has, and what it is given."""

import math
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Literal, Protocol, Self

from pydantic import field_validator, model_validator

from ..core import settings as files
from ..core.closing import Closing
from ..core.key_words import file_key
from ..core.messages import Message, about
from ..core.settings import key_error
from ..core.units import ICE_POINT, PRESSURE, STANDARD_ATMOSPHERE, Dimension
from .bounds import Bound
from .clock import Clock
from .errors import InstrumentError, LimitError
from .keys import between
from .port import Line, Port
from .port_names import same_port_key
from .reading import SENSOR_FAULT, Identity, Quantity, Reading, Snapshot
from .traffic import TrafficLog

Reference = Literal["absolute", "gauge"]


class Limits(files.Settings):
    """No command beyond these is sent. Pressures are absolute."""

    max_pressure: files.Pressure | None = None
    """The highest pressure. A reading above it raises an alarm. It is required with a pressure pump."""
    max_temperature: files.Temperature | None = None
    """The highest temperature. A reading above it raises an alarm. It is required with a thermostat."""
    min_temperature: files.Temperature | None = None
    """The lowest temperature that may be set."""
    max_flow: files.Flow | None = None
    """The highest flow that a pump may be given."""
    max_dose: files.Volume | None = None
    """The largest volume of one dose."""

    @field_validator("*")
    @classmethod
    def _above_zero(cls, limit: float | None) -> float | None:
        if limit is not None and limit <= 0:
            raise ValueError("must be above zero")
        return limit

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.min_temperature and self.max_temperature and self.min_temperature >= self.max_temperature:
            raise key_error("min_temperature", f"must be below {file_key('max_temperature')}")
        return self


class Operator(Protocol):
    """The person at the rig. `ask` and `instruct` wait, and raise `InstrumentError` if they decline."""

    def ask(self, question: str, dimension: Dimension) -> str:
        """Return a quantity as the person typed it, with its unit.

        Args:
            question: The words to show.
            dimension: The kind of quantity that is wanted, such as a pressure.

        Raises:
            InstrumentError: They decline.
        """
        ...

    def instruct(self, instruction: str) -> None:
        """Return when the person has carried out an instruction.

        Args:
            instruction: The words to show.

        Raises:
            InstrumentError: They decline.
        """
        ...

    def alert(self, message: str) -> None:
        """Show a message, and return at once.

        Args:
            message: The words to show.
        """
        ...


@dataclass
class Surroundings:
    """What the instruments of one rig share."""

    clock: Clock = field(default_factory=Clock)
    limits: Limits = field(default_factory=Limits)
    atmosphere: float = STANDARD_ATMOSPHERE
    operator: Operator | None = None
    traffic: TrafficLog = field(default_factory=TrafficLog)
    exclusive: bool = True
    ports: dict[str, Port] = field(default_factory=dict)

    def port(self, name: str, line: Line) -> Port:
        key = same_port_key(name)
        if key not in self.ports:
            self.ports[key] = Port(
                name, line, clock=self.clock, traffic=self.traffic, exclusive=self.exclusive
            )
        return self.ports[key]


class InstrumentSettings(files.Settings):
    """The keys that every instrument has in a rig file. A driver's `Settings` class adds its own.

    docs/rig-keys.md describes each key.
    """

    serial_number: str | None = None
    """An instrument that reports another number is refused. For one that reports none, calibrations are
    matched by this. It also chooses among several Basler or GenICam cameras."""
    pressure_rating: Annotated[files.Pressure, between("110 kPa", "2000 MPa", PRESSURE)] | None = None
    """The most that its wetted parts may hold, from its label. The lowest rating replaces a higher
    `max_pressure`."""


class Instrument(Closing):
    """A driver. Making one touches no hardware: it connects when first used, and again when it has to.

    Every method may be called from any thread.

    Args:
        name: Its name in the rig file, with which its errors begin.
        settings: An instance of its `Settings`.
        surroundings: The clock, limits, operator and ports that it shares with the rest of the rig.

    Attributes:
        title: What the driver is for, in words.
        Settings: The class that checks its section of the rig file.
        needs_operator: Whether a person reads or works it.
        quantities: Those of the readings in a `snapshot`.
        connection: `closed`, `connected` or `lost`.
    """

    title: ClassVar[str] = ""
    Settings: ClassVar[type[Any]] = InstrumentSettings
    needs_operator: ClassVar[bool] = False
    quantities: tuple[Quantity, ...] = ()

    def __init__(self, name: str, settings: Any, surroundings: Surroundings | None = None) -> None:
        self.name = name
        self.settings = settings
        self.surroundings = surroundings or Surroundings()
        self.clock = self.surroundings.clock
        self.connection: Literal["closed", "connected", "lost"] = "closed"
        self._answered = -math.inf
        # Keeps the several commands of one operation together. A stop never waits for it.
        self._operation = threading.RLock()

    @classmethod
    def variant(cls, settings: Any) -> "type[Instrument]":
        """Return the class to make, for a driver whose role depends on its settings."""
        return cls

    @classmethod
    def bounds(cls, settings: Any, atmosphere: float) -> list[Bound]:
        """Return what its settings say that it cannot go beyond.

        Args:
            settings: An instance of its `Settings`.
            atmosphere: The pressure in the room, in Pa.
        """
        return []

    def read_bounds(self) -> list[Bound]:
        """Ask it what it cannot go beyond, such as a limit that it stores. This changes nothing."""
        return []

    def identify(self) -> Identity:
        """Return what the instrument is, with the rig file's serial number if it tells none.

        Raises:
            InstrumentError: It cannot be reached, or tells another serial number than the rig file.
        """
        identity, expected = self._identify(), self.settings.serial_number
        if not expected:
            return identity
        if identity.serial_number and _plain(identity.serial_number) != _plain(expected):
            raise self._error(
                f"its serial number is {identity.serial_number}, not {expected}: "
                f"check that no cables were swapped, or correct {file_key('serial_number')} in the rig file"
            )
        return replace(identity, serial_number=expected)

    def silence(self) -> float:
        """Return the time since its last valid reply, to any request. It is infinite if none is known."""
        return self.clock.now() - self._answered

    def snapshot(self) -> Snapshot:
        """Read all that can be read without changing anything."""
        return Snapshot()

    def close(self) -> None:
        """Let go of the instrument. Using it again connects again."""
        self.connection = "closed"

    def _identify(self) -> Identity:
        return Identity(self.title)

    def _reading(self, quantity: Quantity, value: float, warning: str = "") -> Reading:
        return Reading(quantity, value, self.clock.now(), warning)

    def _fault(self, quantity: Quantity, message: str, code: str = SENSOR_FAULT) -> Reading:
        return Reading(quantity, None, self.clock.now(), Message(code, message))

    def _zero(self) -> float:
        """Return the absolute pressure at which an instrument with the key `reference` shows zero."""
        return self.surroundings.atmosphere if self.settings.reference == "gauge" else 0.0

    def _error(
        self, message: object, kind: Callable[[str], InstrumentError] = InstrumentError
    ) -> InstrumentError:
        return kind(about(self.name, message))

    def _check_temperature(self, temperature: float, what: str = "", slack: float = 0.0) -> None:
        limits = self.surroundings.limits
        lowest, highest = limits.min_temperature or 0.0, limits.max_temperature or math.inf
        if not lowest - slack <= temperature <= highest + slack or not 0 < temperature < math.inf:
            raise self._error(
                f"{what}{temperature - ICE_POINT:g} °C is outside the rig's limits "
                f"({lowest - ICE_POINT:g} to {highest - ICE_POINT:g} °C): set a temperature within them",
                LimitError,
            )

    def _confirm(self, what: str, asked: float, held: float, tolerance: float, unit: str) -> None:
        if not abs(held - asked) <= tolerance:
            raise self._error(
                f"the {what} was set to {asked:g} {unit} but reads back as {held:g} {unit}: "
                "check the instrument's own limits and that it is under remote control"
            )

    def _polls(self, seconds: float, interval: float = 0.1) -> Iterator[None]:
        """Yield now and then for `seconds`, and at least three times however fast the clock is."""
        deadline, count = self.clock.now() + seconds, 0
        while True:
            expired = self.clock.now() > deadline
            yield
            count += 1
            if expired and count >= 3:
                return
            self.clock.sleep(interval)


def _plain(serial_number: str) -> str:
    return serial_number.strip().lstrip("0").casefold()
