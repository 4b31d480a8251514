"""How the pictures of a batch were taken, where its densities come from, and which frames count."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, get_args

from ...core import InputError, Uncertain
from ...core.dates import DAY, is_plausible
from ...core.messages import at_fault, setting
from ...core.table_choices import TableChoices
from ...vision import Correction

if TYPE_CHECKING:
    from ...analysis import Interaction

TimeSource = Literal["auto", "metadata", "name", "modified"]


@dataclass(frozen=True, kw_only=True)
class FluidSettings:
    """The fluids of a batch, and how their densities are found.

    Attributes:
        drop: The name of the drop's fluid.
        ambient: The name of the fluid around it.
        model: As for `analysis.phase_model`.
        fluids_file: The user's own components and mixtures.
        interactions: As for `analysis.phase_model`.
        gas_fraction: As for `analysis.phase_model`.
        heavy_density: A measured one in kg/m³, which replaces the model's.
        light_density: The same for the light phase.
        density_table: A table of measured densities, as for `analysis.read_density_table`.
    """

    drop: str | None = None
    ambient: str | None = None
    model: str | None = None
    fluids_file: Path | None = None
    interactions: "tuple[Interaction, ...]" = ()
    gas_fraction: float | None = None
    heavy_density: Uncertain | None = None
    light_density: Uncertain | None = None
    density_table: Path | None = None


@dataclass(frozen=True, kw_only=True)
class FrameSelection:
    """Which frames of each video, stack or folder are measured. All limits apply together.

    Attributes:
        first: The first frame, counted from 0.
        last: The last frame, which is included.
        stride: Take one frame in so many.
        earliest: The earliest time, in seconds after the start of the series.
        latest: The latest such time.
        spacing: Take one frame in each such span of seconds.

    Raises:
        InputError: A number is below its least value, or `last` lies before `first`.
    """

    first: int = 0
    last: int | None = None
    stride: int = 1
    earliest: float | None = None
    latest: float | None = None
    spacing: float | None = None

    def __post_init__(self) -> None:
        if self.first < 0 or self.stride < 1 or (self.spacing is not None and not self.spacing > 0):
            raise InputError("frames count from 0, and a stride must be above zero")
        if self.last is not None and self.last < self.first:
            raise InputError(f"the last frame, {self.last}, lies before the first, {self.first}")

    @property
    def needs_times(self) -> bool:
        return (self.earliest, self.latest, self.spacing) != (None, None, None)


def parse_frames(text: str) -> FrameSelection:
    """Return the frames that a user means by `100-500`, `100-` or `100`."""
    if not (limits := re.fullmatch(r"\s*([0-9]{0,9})\s*(?:([-–:]|\.\.)\s*([0-9]{0,9})\s*)?", text)):
        raise InputError(f"cannot read {text!r}: give the first and the last, counted from 0, like 100-500")
    last = limits[3] if limits[2] else limits[1]
    return FrameSelection(first=int(limits[1] or 0), last=int(last) if last else None)


@dataclass(frozen=True, kw_only=True)
class BatchSettings:
    """Everything that the results of a `Batch` depend on.

    Attributes:
        needle_diameter: The needle's outer diameter in metres, which sets the scale.
        pixel_size: The width of a pixel at the drop in metres, which sets it instead. `stored` takes the
            scale and aspect that ImageJ left in each TIFF file.
        pixel_aspect: A pixel's height over its width.
        camera_gamma: 1 if counts are in proportion to the light, 2.2 for the sRGB of a consumer camera.
        region: Left, top, right and bottom in pixels of the part that holds the drop.
        gravity: In m/s².
        calibrations: Records of the optics, the pressure and temperature sensors and a densitometer.
        delta_rho: The density difference in kg/m³, if it is known.
        fluids: The fluids, from which it is found otherwise.
        temperature: In K. Text is a reading with its unit, which a sensor's record may need: `127.5ohm`.
        pressure: Absolute, in Pa, or such a text: `90barg`.
        periods: A densitometer's readings of the heavy and the light phase, like `2651us`.
        conditions: A table of each picture's state. What it leaves out comes from the settings above. Several
            are joined: each gives what it has.
        columns: The header of a quantity in these tables or in that of densities, like `{"pressure": "CH1
            (bar)"}`.
        sheet: The sheet to read, where a table is a workbook.
        series: Take the pictures of each folder as a series, which every video and stack is anyway.
        frame_rate: In frames per second. It replaces the files' own times, and makes each folder a series.
        times: Where a file's date comes from: `metadata`, `name` or `modified`. `auto` tries the first two.
        start: The moment of the first frame in seconds since 1970, if the files do not tell it.
        clock_offset: The seconds to add to the camera's clock to get the logger's.
        selection: Which frames are measured.
        pool_scale: Whether all frames of a series share one scale, taken from frames spread over it.
        corrections: Marks on pictures: by a file's path, `path#12` for one of its frames or `*`. The
            narrowest applies.

    Raises:
        InputError: `frame_rate`, `start`, `clock_offset` or `times` is not plausible.
    """

    needle_diameter: float | Uncertain | None = None
    pixel_size: float | Uncertain | Literal["stored"] | None = None
    pixel_aspect: float | Uncertain | None = None
    camera_gamma: float = 1.0
    region: tuple[int, int, int, int] | None = None
    gravity: float | Uncertain | None = None
    calibrations: tuple[Path, ...] = ()

    delta_rho: float | Uncertain | None = None
    fluids: FluidSettings = field(default_factory=FluidSettings)
    temperature: float | Uncertain | str | None = None
    pressure: float | Uncertain | str | None = None
    periods: tuple[str, str] | None = None
    conditions: Path | tuple[Path, ...] | None = None
    columns: Mapping[str, str] = field(default_factory=dict, hash=False)
    sheet: str | None = None

    series: bool = False
    frame_rate: float | None = None
    times: TimeSource = "auto"
    start: float | None = None
    clock_offset: float = 0.0
    selection: FrameSelection = field(default_factory=FrameSelection)
    pool_scale: bool = True
    corrections: Mapping[str, Correction] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.frame_rate is not None and not 1e-7 < self.frame_rate < 1e7:
            raise InputError(
                at_fault("frame_rate", f"{self.frame_rate:g} frames per second are not plausible")
            )
        if self.start is not None and not is_plausible(self.start):
            raise InputError(f"{setting.start} must lie between 1971 and 2199")
        if not abs(self.clock_offset) < 100 * 365 * DAY:
            raise InputError(f"a {setting.clock_offset} of over 100 years is not plausible")
        if self.times not in get_args(TimeSource):
            raise InputError(
                f"{setting.times} is one of {', '.join(get_args(TimeSource))}, not {self.times!r}"
            )

    @property
    def condition_tables(self) -> list[Path]:
        tables = self.conditions if isinstance(self.conditions, tuple | list) else [self.conditions]
        return list(dict.fromkeys(Path(table) for table in tables if table))

    @property
    def table_choices(self) -> TableChoices:
        return TableChoices(dict(self.columns), self.sheet)


@dataclass(frozen=True, kw_only=True)
class AngleSettings(BatchSettings):
    """`BatchSettings` that make a batch yield an `AngleResult` for each frame.

    A contact angle needs no scale and no densities.

    Attributes:
        baseline: The solid's row, or the column and row of two points on it, in pixels. Without it, it is
            found.
    """

    baseline: tuple[float, ...] | None = None
    quantity: Literal["angle"] = field(default="angle", init=False)


def described(value: Any) -> Any:
    """Return settings as JSON values, without those that are not set."""
    if is_dataclass(value):
        items = ((each.name, described(getattr(value, each.name))) for each in fields(value))
        return {name: item for name, item in items if isinstance(item, float) or item not in (None, [], {})}
    if isinstance(value, Mapping):
        return {str(key): described(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [described(item) for item in value]
    return str(value) if isinstance(value, Path) else value
