"""What a run stores. Quantities are SI, and times are the rig clock's seconds since 1970."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from ...core import Uncertain
from ...instrument.reading import Reading

Kind = Literal["tension", "ageing", "angle", "leak", "bubble_point"]
TENSION_KINDS: tuple[Kind, ...] = ("tension", "ageing")
PointStatus = Literal["open", "done", "skipped", "failed"]
RunStatus = Literal["unfinished", "finished", "aborted", "failed"]
Level = Literal["info", "warning", "alarm"]
GIVEN_UP = "point-given-up"
"""The code of the event that tells of a point's last note: why it was skipped, or failed."""
UNPICTURED, RATIOS = "unpictured_frames", ("tension", "uncertainty", "fit", "area")


@dataclass(frozen=True)
class RawReading:
    """A reading as the instrument gave it, before any calibration record. A fault has no value.

    An analysis uses these roles and quantities, and keeps the others for the record:

    - `cell_pressure`: `pressure`
    - `cell_temperature`: `temperature`, and `resistance`, which a platinum thermometer's record needs
    - `heavy_density`, `light_density`: `density`, or `period` with a densitometer's record
    - `delta_rho`: `density`, where only the difference is known
    - `picture`: the `aspect` of its pixels, where its file states one
    - `pooled_needle`: `width` in pixels, `scatter` and `count`, from the series that a drop was taken from
    - `course`: the `volume` dosed or the `frame` of a series, for a drop on a solid that is one moment
    - `course`: for a hanging drop of a live recording, how many frames before it `missed` the drop
    - `pooled_frames`: `ratio` of the mean γ/Δρ of the frames that a stored one stands for to its own
    - `unpictured_frames`: `tension`, `uncertainty`, `fit` and `area` of each, as ratios to the stored frame's

    `uncertainty` is for values that come with one, as from a user's table.
    """

    role: str
    quantity: str
    value: float | None
    time: float
    instrument: str = ""
    serial: str = ""
    message: str = ""
    uncertainty: float = 0.0

    @classmethod
    def of(cls, reading: Reading, *, role: str, instrument: str = "", serial: str = "") -> Self:
        return cls(role, reading.quantity, reading.value, reading.time, instrument, serial, reading.message)

    @property
    def status(self) -> Literal["ok", "warning", "fault"]:
        return "fault" if self.value is None else "warning" if self.message else "ok"


@dataclass(frozen=True)
class Event:
    time: float
    level: Level
    message: str
    point: int | None = None


@dataclass(frozen=True)
class Needle:
    name: str
    diameter: Uncertain
    """The outer diameter, which sets the scale unless the method has another."""


@dataclass(frozen=True)
class Point:
    """A state that the run went to. `temperature` and `pressure` are set points; `open` means not ended."""

    number: int
    kind: Kind
    temperature: float | None
    pressure: float | None
    needle: Needle | None
    began: float
    status: PointStatus = "open"
    notes: tuple[str, ...] = ()
    """Doubts about the point. Each becomes a warning of its result."""
    details: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class StoredFrame:
    """A picture's file within the folder. `Run.pixels` reads it."""

    file: str
    digest: str
    time: float
    source: str = ""


@dataclass(frozen=True)
class StoredDrop:
    point: int
    number: int
    frames: tuple[StoredFrame, ...]
    readings: tuple[RawReading, ...]
    needle: Needle | None
    formed: float | None
    notes: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """How users name the drop: `3.2` is the second drop of the third point."""
        return f"{self.point}.{self.number}"

    @property
    def time(self) -> float:
        return sum(frame.time for frame in self.frames) / len(self.frames)

    def reading(self, role: str, quantity: str) -> float | None:
        return next((r.value for r in self.readings if (r.role, r.quantity) == (role, quantity)), None)

    @property
    def age(self) -> float | None:
        return None if self.formed is None else self.time - self.formed


@dataclass(frozen=True)
class Sample:
    """One moment of a leak test, or one step of a pressure-volume sweep."""

    point: int
    number: int
    readings: tuple[RawReading, ...]
    volume: float | None
    """What the pump has pushed into the cell, from any zero that is fixed within the point."""


@dataclass(frozen=True)
class Injection:
    """A `volume` of a pure fluid, as the pump showed it, at the pump's own temperature and pressure."""

    fluid: str
    volume: Uncertain
    temperature: float
    pressure: float
