"""All the instruments of a rig, and what is done to all of them at once."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Generic, Self, TypeVar, overload

from ..core import InputError, PendropError
from ..core.closing import Closing
from ..core.messages import Message, less_subject, worded
from .base import Instrument, Operator, Surroundings
from .bounds import ROUNDING, Bound
from .clock import Clock
from .pumps import DosingPump, PressurePump, Pump
from .reading import Identity, Snapshot
from .rig_file import RigFile
from .roles import Camera, Densitometer, Lens, PressureSensor, Thermometer, Thermostat, Valve

T = TypeVar("T")
Kind = TypeVar("Kind", bound=Instrument)

STOP_TIME = 20.0


@dataclass(frozen=True)
class Report:
    """What came of asking one instrument. `error` is empty if it answered."""

    snapshot: Snapshot = field(default_factory=Snapshot)
    identity: Identity | None = None
    error: str = ""
    bounds: tuple[Bound, ...] = ()
    """What it says that it cannot go beyond. Only a check asks for these."""
    shortfalls: tuple[str, ...] = ()
    """Words on those of them that the rig's limits go beyond."""

    @property
    def problems(self) -> list[str]:
        faults = (reading.message for reading in self.snapshot.readings if reading.status == "fault")
        return [problem for problem in dict.fromkeys([self.error, self.snapshot.fault, *faults]) if problem]

    @property
    def warnings(self) -> list[str]:
        told = [reading.message for reading in self.snapshot.readings if reading.status == "warning"]
        return [*told, *self.shortfalls]


def explain(name: str, error: Exception) -> str:
    """Return an instrument's failure in words, less its name. A third party's driver may raise anything."""
    if isinstance(error, PendropError):
        return less_subject(name, error)
    return f"its driver failed with {error!r}: please report it"


def examine(instrument: Instrument) -> Report:
    """Identify and read one instrument, starting and moving nothing."""
    identity = None
    try:
        identity = instrument.identify()
        snapshot, bounds = instrument.snapshot(), tuple(instrument.read_bounds())
        return Report(snapshot, identity, bounds=bounds, shortfalls=_shortfalls(instrument, bounds))
    except Exception as error:
        return Report(identity=identity, error=explain(instrument.name, error))


def _shortfalls(instrument: Instrument, bounds: tuple[Bound, ...]) -> tuple[str, ...]:
    limit = instrument.surroundings.limits.max_pressure or 0.0
    return tuple(
        Message(
            "short-of-limit",
            f"plans must stay below {bound.highest / 1e6:.4g} MPa, {bound.what}; "
            f"to go higher, {bound.advice}",
        )
        for bound in bounds
        if bound.quantity == "pressure" and bound.highest < limit * (1 - ROUNDING)
    )


class _Role(Generic[Kind]):
    """The instrument in the role that this attribute is named for."""

    def __set_name__(self, _owner: type, role: str) -> None:
        self._role = role

    @overload
    def __get__(self, rig: None, _owner: type) -> Self: ...
    @overload
    def __get__(self, rig: "Rig", _owner: type) -> Kind: ...
    def __get__(self, rig: "Rig | None", _owner: type) -> Any:
        if rig is None:
            return self
        if not rig.has(self._role):
            advice = worded(
                f'add {self._role} = "NAME" under [roles] in its file',
                window="choose one in Rig, under “Roles”",
            )
            raise InputError(f"the rig has no {self._role}: {advice}")
        return rig.instruments[rig.file.roles[self._role]]


class Rig(Closing):
    """The instruments of a rig file. Each connects when first used, so one that is absent stops no other.

    Leaving a `with` block closes the ports. It stops no pump, so that a rig can be looked at while it runs.

    Each role is an attribute, like `rig.pressure_pump`, which raises `InputError` if the file gives that role
    to no instrument.

    Args:
        file: From `read_rig_file`.
        clock: The rig's time. The default is real time.
        operator: Who is asked to read and work manual instruments, such as a `Prompter`.
        exclusive: Whether to keep other processes off the ports.

    Attributes:
        instruments: The drivers, by their names in the file.
        traffic: The log of the bytes that were sent and received.
    """

    cell_pressure = _Role[PressureSensor]()
    cell_temperature = _Role[Thermometer]()
    pressure_pump = _Role[PressurePump]()
    dosing_pump = _Role[DosingPump]()
    thermostat = _Role[Thermostat]()
    heavy_density = _Role[Densitometer]()
    light_density = _Role[Densitometer]()
    isolation_valve = _Role[Valve]()
    camera = _Role[Camera]()
    lens = _Role[Lens]()

    def __init__(
        self,
        file: RigFile,
        *,
        clock: Clock | None = None,
        operator: Operator | None = None,
        exclusive: bool = True,
    ) -> None:
        self.file = file
        self.clock = clock or Clock()
        self.operator = operator
        self._surroundings = Surroundings(
            self.clock, file.limits, file.atmosphere, operator, exclusive=exclusive
        )
        self.traffic = self._surroundings.traffic
        self.instruments = {
            name: entry.kind(name, entry.settings, self._surroundings)
            for name, entry in file.instruments.items()
        }

    def has(self, role: str) -> bool:
        """Return whether the rig file gives a role to an instrument.

        Args:
            role: Like `pressure_pump`.
        """
        return role in self.file.roles

    def has_automatic(self, role: str) -> bool:
        """Return whether a role is given to an instrument that needs no operator."""
        return self.has(role) and not getattr(self, role).needs_operator

    def check(self, *, within: float = 60.0) -> dict[str, Report]:
        """Identify and read all instruments at the same time, starting and moving nothing.

        Returns a report for each instrument by name, whose `problems` are empty if all is well.

        Args:
            within: The longest wait, in real seconds.
        """
        results = for_all(self.instruments, examine, within)
        return {
            name: Report(error=found) if isinstance(found, str) else found for name, found in results.items()
        }

    def stop_pumps(self, *, within: float = STOP_TIME) -> dict[str, str | None]:
        """Stop all pumps at the same time. Return None for each that confirmed it, and why for the rest.

        Args:
            within: The longest wait, in real seconds.
        """
        return for_all(pumps_of(self), lambda pump: pump.stop(), within)

    def close(self, *, within: float = 10.0) -> dict[str, str]:
        """Let go of all instruments, and return what went wrong with any. This stops no pump.

        Args:
            within: The longest wait, in real seconds.
        """
        results = for_all(self.instruments, lambda instrument: instrument.close(), within)
        return {name: problem for name, problem in results.items() if problem}


def pumps_of(rig: Rig) -> dict[str, Pump]:
    return {name: pump for name, pump in rig.instruments.items() if isinstance(pump, Pump)}


def for_all(
    instruments: Mapping[str, Kind], action: Callable[[Kind], T], within: float
) -> dict[str, T | str]:
    """Give each instrument a thread. They are daemons, so that one that hangs cannot hold up the exit."""
    results: dict[str, T | str] = dict.fromkeys(instruments, f"no answer within {within:g} s: look at it")

    def run(name: str) -> None:
        try:
            results[name] = action(instruments[name])
        except Exception as error:
            results[name] = explain(name, error)

    threads = [threading.Thread(target=run, args=(name,), name=name, daemon=True) for name in instruments]
    for thread in threads:
        thread.start()
    deadline = time.monotonic() + within
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    return dict(results)
