"""What `pendrop measure` and `pendrop angle` share: their flags, and the running of a batch."""

import re
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ...core import InputError
from ...core.dates import parse_moment
from ...core.needle_gauges import parse_needle
from ...core.scales import parse_region, parse_scale
from ...core.units import DENSITY, FRAME_RATE, RATIO, TIME, parse_quantity
from ..fluids import options as fluid
from ..options import flag, optional_quantity, optional_value, parsed, positive_quantity
from ..output import is_unread, tell
from ..table_options import TableFlags
from . import picture_options as picture
from .output import progress_display

if TYPE_CHECKING:
    from ...experiment.archive import BatchSettings, FrameSelection
    from .report import Report


@dataclass(kw_only=True)
class BatchFlags:
    paths: Annotated[
        list[Path],
        typer.Argument(metavar="PATH", help="Pictures, stacks, videos, folders or patterns.", readable=False),
    ]
    needle: picture.Needle = None
    scale: Annotated[str | None, flag("S", "The scale: 57.2px/mm, 17.5um/px, or `stored` for ImageJ's.")] = (
        None
    )
    calibration: Annotated[
        list[Path] | None,
        flag("FILE", "A record of the optics, a sensor or a densitometer. May be repeated."),
    ] = None
    delta_rho: Annotated[
        str | None, flag("R", "Heavy less light phase density: 997kg/m3 or 0.997+-0.001g/cm3.")
    ] = None
    drop: fluid.DropOption = None
    ambient: fluid.AmbientOption = None
    temperature: fluid.TemperatureOption = None
    pressure: fluid.PressureOption = None
    conditions: Annotated[
        list[Path] | None,
        flag("TABLE", "Each picture's T, P, fluids, densities or needle, by name or time. May be repeated."),
    ] = None
    tables: TableFlags
    model: fluid.ModelFlags
    measured: fluid.MeasuredFlags
    periods: Annotated[
        tuple[str, str] | None, flag("HEAVY LIGHT", "A densitometer's, like 2651us 2620us.")
    ] = None
    aspect: picture.Aspect = None
    camera_gamma: picture.CameraGamma = None
    region: picture.Region = None
    gravity: picture.Gravity
    frames: Annotated[str | None, flag("A-B", "Only these frames, counted from 0: 100-500, 100-.")] = None
    earliest: Annotated[str | None, flag("T", "Only from this time on: 30s.", "--from")] = None
    latest: Annotated[str | None, flag("T", "Only up to this time: 5min.", "--to")] = None
    every: Annotated[str | None, flag("N|T", "Every 10th frame (10), or one every 2s.")] = None
    series: Annotated[
        bool, typer.Option("--series", help="Take each folder's pictures as a series in time.")
    ] = False
    fps: Annotated[str | None, flag("F", "Frames a second, in place of the files' times.")] = None
    interval: Annotated[str | None, flag("T", "The same as a time between frames: 30s.")] = None
    times: Annotated[
        Literal["auto", "metadata", "name", "modified"], typer.Option(help="Where a file's date comes from.")
    ] = "auto"
    start: Annotated[str | None, flag("DATE", "When the first frame was taken: 2024-03-04T12:30:05.")] = None
    clock_offset: Annotated[
        str | None, flag("T", "Add this to the camera's clock to get the logger's: -1h.")
    ] = None
    pool_scale: Annotated[
        bool,
        typer.Option(
            "--pool-scale/--no-pool-scale", help="One needle scale, or baseline, for a whole series."
        ),
    ] = True
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a frame.")] = False
    output: Annotated[
        Path | None, flag("FILE", "Also write a .csv, .xlsx or .jsonl file.", "--output", "-o")
    ] = None
    drops: Annotated[
        Path | None, flag("FILE", "Write a row for each drop, or for each series of angles.")
    ] = None
    plot: Annotated[Path | None, flag("FILE", "Draw each series against time: .png, .svg or .pdf.")] = None
    run_folder: Annotated[
        Path | None, flag("DIR", "Make a run of the results, for `reprocess` and `report`.")
    ] = None
    overlay: Annotated[Path | None, flag("DIR", "Draw each fit into this folder.")] = None
    overlay_format: Annotated[Literal["png", "svg", "pdf"], typer.Option(help="The overlays' file type.")] = (
        "png"
    )
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue the --output of an interrupted batch.")
    ] = False
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace output files that exist.")] = False
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The most processes. Default: one a core.")
    ] = None
    scheduler: Annotated[
        str | None, flag("ADDRESS", "Work on this dask.distributed cluster: tcp://HOST:8786.")
    ] = None

    def settings(self) -> dict[str, Any]:
        """Return the arguments of `BatchSettings`."""
        from ...experiment.archive import FluidSettings

        scale, tables, choices = self.scale, tuple(self.conditions or ()), self.tables.choices()
        densities = self.measured.parsed() | self.model.parsed()
        return {
            "needle_diameter": parsed("--needle", self.needle, parse_needle),
            "pixel_size": scale if scale == "stored" else parsed("--scale", scale, parse_scale),
            "pixel_aspect": optional_quantity("--aspect", self.aspect, RATIO),
            "camera_gamma": positive_quantity("--camera-gamma", self.camera_gamma or "1", RATIO).value,
            "region": parsed("--region", self.region, parse_region),
            "gravity": self.gravity.parsed(),
            "calibrations": tuple(self.calibration or ()),
            "delta_rho": optional_quantity("--delta-rho", self.delta_rho, DENSITY),
            "fluids": FluidSettings(drop=self.drop, ambient=self.ambient, **densities),
            "temperature": self.temperature,
            "pressure": self.pressure,
            "periods": self.periods,
            "conditions": tables[0] if len(tables) == 1 else tables or None,
            "columns": choices.columns,
            "sheet": choices.sheet,
            "series": self.series or bool(self.drops or self.plot),
            "frame_rate": self._frame_rate(),
            "times": self.times,
            "start": parsed("--start", self.start, parse_moment),
            "clock_offset": _time("--clock-offset", self.clock_offset) or 0.0,
            "selection": self._selection(),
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

    def _selection(self) -> "FrameSelection":
        from ...experiment.archive.settings import parse_frames

        counts = re.fullmatch(r"\s*[0-9]{1,9}\s*", self.every or "")
        return replace(
            parsed("--frames", self.frames or "-", parse_frames),
            stride=int(counts[0]) if counts else 1,
            earliest=_time("--from", self.earliest),
            latest=_time("--to", self.latest),
            spacing=None if counts else optional_value("--every", self.every, TIME),
        )

    def _frame_rate(self) -> float | None:
        if self.fps is not None and self.interval is not None:
            raise InputError("give --fps or --interval, not both")
        if self.interval is not None:
            return 1 / positive_quantity("--interval", self.interval, TIME).value
        return optional_value("--fps", self.fps, FRAME_RATE)


def _time(name: str, text: str | None) -> float | None:
    return None if text is None else parsed(name, text, parse_quantity, TIME).value
