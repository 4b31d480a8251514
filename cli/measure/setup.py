"""The flags of `pendrop measure` that choose and date frames, and that say where results go."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...core import InputError
from ...core.units import FRAME_RATE, TIME, parse_quantity
from ..options import flag, naming, parsed, positive_quantity

if TYPE_CHECKING:
    from ...experiment.archive import FrameSelection

Calibration = Annotated[
    list[Path] | None, flag("FILE", "A record of the optics, a sensor or a densitometer. May be repeated.")
]
Periods = Annotated[tuple[str, str] | None, flag("HEAVY LIGHT", "A densitometer's, like 2651us 2620us.")]
Conditions = Annotated[
    list[Path] | None,
    flag("TABLE", "Each picture's T, P, fluids, densities or needle, by name or time. May be repeated."),
]
Frames = Annotated[str | None, flag("A-B", "Only these frames, counted from 0: 100-500, 100-.")]
From = Annotated[str | None, flag("T", "Only from this time on: 30s.", "--from")]
To = Annotated[str | None, flag("T", "Only up to this time: 5min.", "--to")]
Every = Annotated[str | None, flag("N|T", "Every 10th frame (10), or one every 2s.")]
AsSeries = Annotated[bool, typer.Option("--series", help="Take each folder's pictures as a series in time.")]
Fps = Annotated[str | None, flag("F", "Frames a second, in place of the files' times.")]
Interval = Annotated[str | None, flag("T", "The same as a time between frames: 30s.")]
Times = Annotated[
    Literal["auto", "metadata", "name", "modified"], typer.Option(help="Where a file's date comes from.")
]
Start = Annotated[str | None, flag("DATE", "When the first frame was taken: 2024-03-04T12:30:05.")]
ClockOffset = Annotated[str | None, flag("T", "Add this to the camera's clock to get the logger's: -1h.")]
Pool = Annotated[
    bool,
    typer.Option("--pool-scale/--no-pool-scale", help="One needle scale, or baseline, for a whole series."),
]
Output = Annotated[Path | None, flag("FILE", "Also write a .csv, .xlsx or .jsonl file.", "--output", "-o")]
Drops = Annotated[Path | None, flag("FILE", "Write a row for each drop, or for each series of angles.")]
Plot = Annotated[Path | None, flag("FILE", "Draw each series against time: .png, .svg or .pdf.")]
RunFolder = Annotated[Path | None, flag("DIR", "Make a run of the results, for `reprocess` and `report`.")]
Overlay = Annotated[Path | None, flag("DIR", "Draw each fit into this folder.")]
OverlayFormat = Annotated[Literal["png", "svg", "pdf"], typer.Option(help="The overlays' file type.")]
Resume = Annotated[bool, typer.Option("--resume", help="Continue the --output of an interrupted batch.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace output files that exist.")]
Jobs = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="The most processes. Default: one a core.")
]
Scheduler = Annotated[str | None, flag("ADDRESS", "Work on this dask.distributed cluster: tcp://HOST:8786.")]


def parse_selection(
    frames: str | None, earliest: str | None, latest: str | None, every: str | None
) -> "FrameSelection":
    from ...experiment.archive.settings import parse_frames

    counts = every is not None and re.fullmatch(r"\s*[0-9]{1,9}\s*", every)
    return replace(
        parsed("--frames", frames or "-", parse_frames),
        stride=int(counts[0]) if counts else 1,
        earliest=parse_time("--from", earliest),
        latest=parse_time("--to", latest),
        spacing=None if every is None or counts else positive_quantity("--every", every, TIME).value,
    )


def parse_time(flag: str, text: str | None) -> float | None:
    with naming(flag):
        return None if text is None else parse_quantity(text, TIME).value


def parse_frame_rate(fps: str | None, interval: str | None) -> float | None:
    if fps is not None and interval is not None:
        raise InputError("give --fps or --interval, not both")
    if interval is not None:
        return 1 / positive_quantity("--interval", interval, TIME).value
    return None if fps is None else positive_quantity("--fps", fps, FRAME_RATE).value
