"""Keeping what the live view shows: one picture, or a run of tension against time."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Self

import cv2

from ...core import Uncertain
from ...core.pictures import to_grey
from ...instrument import Frame
from ...vision import ContactAngle, Drop
from ..store.records import Needle, RawReading
from ..store.writer import create_run
from .meter import CellState, LiveSetup


def dated_path(folder: Path, stem: str, suffix: str = "") -> Path:
    """Return a name like `run-2025-03-04-123005` that nothing in `folder` has yet."""
    name = f"{stem}-{datetime.now():%Y-%m-%d-%H%M%S}"
    path, count = folder / f"{name}{suffix}", 1
    while path.exists():
        count += 1
        path = folder / f"{name}-{count}{suffix}"
    return path


def save_snapshot(
    folder: Path,
    frame: Frame,
    drop: Drop | ContactAngle | None,
    delta_rho: Uncertain | None,
    *,
    title: str = "",
) -> Path:
    """Write the picture without loss and return its path. A figure of the fit goes into `fits` beside it."""
    pixels = to_grey(frame.pixels)
    suffix = ".png" if pixels.dtype.kind == "u" else ".tif"
    folder.mkdir(parents=True, exist_ok=True)
    path = dated_path(folder, "drop", suffix)
    with path.open("xb") as file:
        file.write(cv2.imencode(suffix, pixels)[1].tobytes())
    if drop is not None:
        from ...vision.overlay import save_overlay

        (folder / "fits").mkdir(exist_ok=True)
        save_overlay(folder / "fits" / f"{path.stem}.png", pixels, drop, delta_rho=delta_rho, title=title)
    return path


class LiveRecording:
    """A run folder with one point of tension or angle against time, finished on leaving a `with` block.

    The analysis finds where each hanging drop ends, since that takes the later frames too.
    """

    def __init__(self, folder: Path, setup: LiveSetup, *, now: Callable[[], float], simulated: bool) -> None:
        method = setup.full_method
        fluids = " + ".join(filter(None, [method.ambient_fluid, method.drop_fluid]))
        title = f"Live recording of {fluids}" if fluids else "Live recording"
        self._run = create_run(folder, method, title=title, simulated=simulated, now=now)
        self._needle = setup.needle and Needle("needle", setup.needle)
        self._formed: float | None = None
        self._missed = 0
        self.count = 0

    def add(self, frame: Frame, drop: Drop | ContactAngle | None, state: CellState) -> None:
        """Store a picture with the readings of its moment. One without a drop is only counted."""
        if drop is None:
            self._missed += 1
            return
        readings, kind = list(state.readings), "angle" if isinstance(drop, ContactAngle) else "ageing"
        if isinstance(drop, ContactAngle):
            readings.append(RawReading("course", "frame", self.count, frame.time))
            self._formed = self._formed if self.count else frame.time
        else:
            readings.append(RawReading("course", "missed", self._missed, frame.time))
        self._missed = 0
        if not self.count:
            self._run.begin_point(1, kind=kind, needle=self._needle)
        self._run.add_drop(1, self.count + 1, [frame], readings, formed=self._formed)
        self.count += 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, _: object) -> None:
        with self._run:
            if self.count:
                self._run.end_point(1, "done")
            self._run.end(*(("failed", str(error)) if isinstance(error, Exception) else ("finished", "")))
