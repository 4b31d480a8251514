"""What `pendrop measure` and `pendrop angle` share: their flags, and the running of a batch."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core import InputError
from ...core.dates import parse_moment
from ...core.needle_gauges import parse_needle
from ...core.scales import parse_region, parse_scale
from ...core.table_choices import parse_columns
from ...core.units import DENSITY, RATIO
from ..fluids import options as fluid
from ..options import optional_quantity, parsed, positive_quantity, sharing_flags
from ..output import is_unread, tell
from ..table_options import ColumnOption, SheetOption
from . import picture_options as picture
from . import setup as flag
from .output import progress_display

if TYPE_CHECKING:
    from ...experiment.archive import BatchSettings
    from .report import Report


@dataclass
class BatchFlags:
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH", help="Pictures, stacks, videos, folders or patterns.", readable=False),
    ]
    needle: picture.Needle = None
    scale: picture.StoredScale = None
    calibration: flag.Calibration = None
    delta_rho: picture.DeltaRho = None
    drop: fluid.DropOption = None
    ambient: fluid.AmbientOption = None
    temperature: fluid.TemperatureOption = None
    pressure: fluid.PressureOption = None
    conditions: flag.Conditions = None
    column: ColumnOption = None
    sheet: SheetOption = None
    model: fluid.ModelOption = None
    fluids_file: fluid.FluidsFileOption = None
    kij: fluid.KijOption = None
    lij: fluid.LijOption = None
    gas_fraction: fluid.GasFractionOption = None
    heavy_density: fluid.HeavyDensityOption = None
    light_density: fluid.LightDensityOption = None
    density_table: fluid.DensityTableOption = None
    periods: flag.Periods = None
    aspect: picture.Aspect = None
    camera_gamma: picture.CameraGamma = None
    region: picture.Region = None
    gravity: picture.Gravity = None
    latitude: picture.Latitude = None
    altitude: picture.Altitude = None
    frames: flag.Frames = None
    earliest: flag.From = None
    latest: flag.To = None
    every: flag.Every = None
    series: flag.AsSeries = False
    fps: flag.Fps = None
    interval: flag.Interval = None
    times: flag.Times = "auto"
    start: flag.Start = None
    clock_offset: flag.ClockOffset = None
    pool_scale: flag.Pool = True
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a frame.")] = False
    output: flag.Output = None
    drops: flag.Drops = None
    plot: flag.Plot = None
    run_folder: flag.RunFolder = None
    overlay: flag.Overlay = None
    overlay_format: flag.OverlayFormat = "png"
    resume: flag.Resume = False
    overwrite: flag.Overwrite = False
    jobs: flag.Jobs = None
    scheduler: flag.Scheduler = None

    def settings(self) -> dict[str, Any]:
        """Return the arguments of `BatchSettings`."""
        from ...experiment.archive import FluidSettings

        source = fluid.DensityFlags(*(getattr(self, each.name) for each in fields(fluid.DensityFlags)))
        scale, tables = self.scale, tuple(self.conditions or ())
        return {
            "needle_diameter": parsed("--needle", self.needle, parse_needle),
            "pixel_size": scale if scale == "stored" else parsed("--scale", scale, parse_scale),
            "pixel_aspect": optional_quantity("--aspect", self.aspect, RATIO),
            "camera_gamma": positive_quantity("--camera-gamma", self.camera_gamma or "1", RATIO).value,
            "region": parsed("--region", self.region, parse_region),
            "gravity": picture.parse_gravity(self.gravity, self.latitude, self.altitude),
            "calibrations": tuple(self.calibration or ()),
            "delta_rho": optional_quantity("--delta-rho", self.delta_rho, DENSITY),
            "fluids": FluidSettings(drop=self.drop, ambient=self.ambient, **source.parsed()),
            "temperature": self.temperature,
            "pressure": self.pressure,
            "periods": self.periods,
            "conditions": tables[0] if len(tables) == 1 else tables or None,
            "columns": parse_columns(self.column or ()),
            "sheet": self.sheet,
            "series": self.series or bool(self.drops or self.plot),
            "frame_rate": flag.parse_frame_rate(self.fps, self.interval),
            "times": self.times,
            "start": parsed("--start", self.start, parse_moment),
            "clock_offset": flag.parse_time("--clock-offset", self.clock_offset) or 0.0,
            "selection": flag.parse_selection(self.frames, self.earliest, self.latest, self.every),
            "pool_scale": self.pool_scale,
        }

    def run(self, settings: "BatchSettings", report_type: "type[Report]") -> None:
        """Measure the batch, and exit with status 1 if a frame failed."""
        from ...experiment.archive import Batch

        if self.jobs and self.scheduler:
            raise InputError("give --jobs or --scheduler, not both")
        files = self.output, self.drops, self.plot, self.run_folder, self.overlay
        with progress_display() as progress:
            batch = Batch(self.paths, settings, progress=progress)
            report = report_type(batch, self)
            report.check()
            results = batch.results(
                jobs=self.jobs,
                scheduler=self.scheduler,
                output=self.output,
                resume=self.resume,
                overwrite=self.overwrite,
                overlays=self.overlay,
                overlay_format=self.overlay_format,
                progress=progress,
            )
            try:
                with closing(results):
                    for result in results:
                        report.add(result)
                        if is_unread() and not any(files):
                            raise typer.Exit(1)
            except KeyboardInterrupt:
                advice = (
                    "add --resume to continue" if self.output else "with --output, a batch can be resumed"
                )
                tell(f"stopped: {advice}")
                raise typer.Exit(1) from None
        report.finish()
        if report.failed:
            raise typer.Exit(1)


def batch_command(work: Callable[..., None]) -> Callable[..., None]:
    """Turn `work(flags, ...)` into a command with the `BatchFlags` and its own."""

    return sharing_flags(BatchFlags, work, own_after="run_folder")
