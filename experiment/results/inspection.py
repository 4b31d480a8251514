"""A closer look at one stored drop, with its whole fit."""

import numpy as np

from ...core import InputError
from ...vision import ContactAngle, Drop, NoDropError
from ..store import Run
from ..store.records import StoredDrop
from .angles import measure_frame, steady_baseline
from .frames import fit_drop, frame_arguments
from .records import Analysis
from .run_engine import RunEngine


def inspect_drop(run: Run, analysis: Analysis, label: str) -> tuple[np.ndarray, Drop | ContactAngle | None]:
    """Return the first frame of a drop, like `3.2`, that could be measured, and its fit."""
    stored = next((each for each in run.each_drop(int(label.split(".")[0])) if each.label == label), None)
    if stored is None:
        raise InputError(f"{run.folder} has no drop {label}")
    engine = RunEngine(run, analysis.method.with_files(run.path))
    if any(point.number == stored.point and point.kind == "angle" for point in analysis.points):
        return inspect_angle(engine, stored)
    overlay = fit_drop(engine, stored).overlay
    pixels = run.pixels(stored.frames[overlay.index if overlay else 0])
    if overlay is None:
        return pixels, None
    return pixels, engine.measure(pixels, **frame_arguments(engine, stored, overlay.index))


def inspect_angle(engine: RunEngine, drop: StoredDrop) -> tuple[np.ndarray, ContactAngle | None]:
    """Return the first frame of a drop on a solid, and its fit."""
    pixels = engine.run.pixels(drop.frames[0])
    try:
        return pixels, measure_frame(engine, drop, 0, steady_baseline(engine, engine.run.drops(drop.point)))
    except NoDropError:
        return pixels, None
