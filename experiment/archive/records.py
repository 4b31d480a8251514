"""A frame to be measured, and its result. Both are small, so that they can be kept, sent and stored."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple, Self

from ...core import Uncertain
from ...core.columns import AREA, CAPILLARY_LENGTH, DELTA_RHO, PRESSURE, TEMPERATURE, TENSION, VOLUME
from ...core.dates import format_moment
from ...core.messages import Message, from_codes, kind_of, with_codes
from ...core.video import Place
from ...vision import Correction, Drop
from ...vision.sessile.result import AngleFigures
from ..plausibility import IMPLAUSIBLE
from ..steady_baseline import SteadyBaseline
from ..store.encoding import taken_from

COLUMNS = (
    *("source", "frame", "time_s", "status", "messages", "tension_mN_m", "tension_uncertainty_mN_m"),
    *("delta_rho_kg_m3", "capillary_length_mm", "bond", "worthington", "volume_uL", "area_mm2", "px_per_mm"),
    "residual_px",
)
FURTHER_COLUMNS = (
    *("density_source", "taken", "temperature_K", "pressure_MPa", "drop_fluid", "ambient_fluid"),
    *("assumed_uncertainties", "notes"),
)


class FrameConditions(NamedTuple):
    """The conditions of one frame."""

    temperature: Uncertain | None = None
    pressure: Uncertain | None = None
    delta_rho: Uncertain | None = None
    heavy_density: Uncertain | None = None
    light_density: Uncertain | None = None
    drop: str | None = None
    ambient: str | None = None
    needle: Uncertain | None = None
    scale: Uncertain | None = None
    """The width of a pixel."""
    warnings: tuple[str, ...] = ()
    unmatched: str | None = None
    """Why the conditions table has nothing for this frame."""


@dataclass(frozen=True, slots=True)
class BatchFrame:
    source: Path
    index: int = 0
    kind: Literal["picture", "stack", "video"] = "picture"
    series: str | None = None
    """The name of the video, stack or folder, if the frame is part of a series."""
    time: float | None = None
    """In seconds after the first frame of its video, stack or folder."""
    taken: float | None = None
    state: FrameConditions | None = None
    """From the conditions table."""
    stored_scale: tuple[float, float] | None = None
    """A pixel's width and aspect, as ImageJ left them."""
    place: Place | None = None
    problem: str | None = None
    """Why the file cannot be read at all."""
    warning: str | None = None
    dating: Literal["local", "zoned", "repeated"] = "local"
    """Whether `taken` is by this computer's zone, by a stated one, or in an hour that the clocks repeat."""
    correction: Correction | None = None
    stated_aspect: float = 1.0
    """A pixel's height over its width, as the file's header has it."""
    steady: SteadyBaseline | None = None
    """For contact angles, the baseline of the series."""

    @property
    def has_scale_bar(self) -> bool:
        return self.correction is not None and self.correction.scale_points is not None

    @property
    def label(self) -> str:
        return str(self.source) if self.kind == "picture" else f"frame {self.index} of {self.source}"


@dataclass(frozen=True, slots=True)
class DropFigures:
    """The numbers of a `vision.Drop`, under the same names, without its outline."""

    capillary_length: float
    apex_radius: float
    bond: float
    worthington: float | None
    volume: float | None
    area: float | None
    rising: bool
    pixel_size: float
    residual: float
    blur: float
    selected_plane_ratio: float | None
    gravity: float
    terms: Mapping[str, float]
    """The relative standard uncertainties of the tension, by cause."""
    not_given: tuple[str, ...]

    @classmethod
    def of(cls, drop: Drop, delta_rho: Uncertain | None) -> Self:
        budget = drop.budget(delta_rho)
        return taken_from(drop, cls, terms=budget.terms, not_given=budget.not_given)

    @property
    def relative_uncertainty(self) -> float:
        return math.hypot(*self.terms.values())

    @property
    def tension_per_delta_rho(self) -> Uncertain:
        value = self.gravity * self.capillary_length**2
        return Uncertain(
            value, value * math.hypot(*(u for name, u in self.terms.items() if name != "delta_rho"))
        )


@dataclass(frozen=True, slots=True)
class FrameResult:
    """What a `Batch` found in one frame. What is not known is None.

    Attributes:
        frame: Which frame it is: its `source` file, its `index` in that, and its `time` in seconds.
        status: `ok`, `warning`, `failed` or `excluded`.
        messages: Why the status is not `ok`.
        drop: The numbers of `vision.Drop`, under the same names. A frame that failed only for want of
            densities still has them.
        delta_rho: The density difference, in kg/m³.
        density_source: The model or instrument behind `delta_rho`, unless that was typed.
        temperature: In K.
        pressure: Absolute, in Pa.
        unreadable: Whether it failed because its file could not be read.
        notes: Remarks that need no action, and leave the status as it is.
        drop_fluid: The name of the drop's fluid.
        ambient_fluid: The name of the fluid around it.
    """

    columns: ClassVar[tuple[str, ...]] = COLUMNS
    frame: BatchFrame
    status: Literal["ok", "warning", "failed", "excluded"]
    messages: tuple[str, ...]
    drop: DropFigures | None = None
    delta_rho: Uncertain | None = None
    density_source: str | None = None
    temperature: Uncertain | None = None
    pressure: Uncertain | None = None
    unreadable: bool = False
    notes: tuple[str, ...] = ()
    drop_fluid: str | None = None
    ambient_fluid: str | None = None

    @property
    def tension(self) -> Uncertain | None:
        """In N/m. None without a drop or without densities."""
        if self.drop is None or self.delta_rho is None:
            return None
        value = self.drop.tension_per_delta_rho.value * self.delta_rho.value
        return Uncertain(value, value * self.drop.relative_uncertainty)

    @property
    def pixel_size(self) -> float | None:
        """The width of a pixel at the drop, in metres. None without a scale."""
        return None if self._figures is None else self._figures.pixel_size

    @property
    def is_sound(self) -> bool:
        """Whether it counts beside frames without a warning. An unexpected tension may be the true one."""
        return self.status in ("ok", "warning") and all(
            kind_of(each) == IMPLAUSIBLE for each in self.messages
        )

    def excluded(self, reason: str) -> "FrameResult":
        """Return this frame without its numbers, so that it counts in no mean, fit or run folder.

        Args:
            reason: Why it is left out. It becomes the frame's message.
        """
        return type(self)(self.frame, "excluded", (Message("excluded", f"excluded: {reason}"),))

    def row(self) -> dict[str, Any]:
        """Return the result as a row of a table, with the keys of `pendrop measure --json`."""
        frame, not_given = self.frame, self.not_given
        row: dict[str, Any] = dict.fromkeys(self.columns)
        row.update(source=str(frame.source), frame=frame.index, time_s=frame.time)
        row.update(status=self.status, messages=list(self.messages))
        row |= self._cells()
        further: dict[str, Any] = {
            "density_source": self.density_source,
            "taken": frame.taken and format_moment(frame.taken),
        }
        state = frame.state or FrameConditions()
        further |= TEMPERATURE.cell(self.temperature) | PRESSURE.cell(self.pressure)
        further["drop_fluid"] = self.drop_fluid or state.drop
        further["ambient_fluid"] = self.ambient_fluid or state.ambient
        further["assumed_uncertainties"] = None if not_given is None else ", ".join(not_given)
        further["notes"] = list(self.notes)
        return row | {name: value for name, value in further.items() if value is not None}

    @property
    def not_given(self) -> tuple[str, ...] | None:
        """The inputs that came without an uncertainty. None if the frame has no result."""
        return None if self._figures is None else self._figures.not_given

    @property
    def _figures(self) -> DropFigures | AngleFigures | None:
        return self.drop

    def _cells(self) -> dict[str, Any]:
        cells: dict[str, Any] = {}
        if drop := self.drop:
            cells |= CAPILLARY_LENGTH.cell(drop.capillary_length) | VOLUME.cell(drop.volume)
            cells |= AREA.cell(drop.area) | {"bond": drop.bond, "worthington": drop.worthington}
            cells.update(px_per_mm=1e-3 / drop.pixel_size, residual_px=drop.residual)
        if tension := self.tension:
            cells |= TENSION.cells(tension) | DELTA_RHO.cell(self.delta_rho)
        return cells

    def stored(self) -> dict[str, Any]:
        """Return as JSON values all but the frame."""
        values = {each.name: getattr(self, each.name) for each in fields(self) if each.name != "frame"}
        values |= {name: [v.value, v.uncertainty] for name, v in values.items() if isinstance(v, Uncertain)}
        drop = self.drop and {each.name: getattr(self.drop, each.name) for each in fields(self.drop)}
        return with_codes(values | {"drop": drop})

    @classmethod
    def restored(cls, frame: BatchFrame, stored: dict[str, Any]) -> Self:
        stored = from_codes(stored)
        values: dict[str, Any] = stored | {
            name: tuple(stored.get(name, ())) for name in ("messages", "notes")
        }
        values |= {n: Uncertain(*stored[n]) for n in ("delta_rho", "temperature", "pressure") if stored[n]}
        if drop := stored["drop"]:
            values["drop"] = DropFigures(**drop | {"not_given": tuple(drop["not_given"])})
        return cls(frame, **values)
