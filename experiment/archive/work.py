"""What a worker does: read a few frames in turn, and measure them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ...core import PendropError
from ...core.errors import own_fault
from ...core.messages import about, prefixed
from ...core.outline_file import is_outline, read_outline
from ...core.pictures import PictureError, read_image
from ...core.stacks import read_pages
from ...core.table_choices import TableChoices
from ...core.video import read_video
from ...vision import ContactAngle, Drop
from ...vision.sessile.result import figures_of, why_no_tension, wrong_side
from ..method import day
from ..needle_scale import PooledScale
from ..plausibility import implausible
from .angle_results import AngleResult
from .densities import DensityFinder, Solved
from .optics import BatchOptics
from .records import BatchFrame, DropFigures, FrameResult

FoundDrop = Drop | ContactAngle


@dataclass(frozen=True)
class FrameTask:
    """Frames of one series, or of none. Its results depend on nothing else, such as who runs it."""

    frames: tuple[BatchFrame, ...]
    optics: BatchOptics
    densities: DensityFinder | None
    """None when only the needle is of interest."""
    folder: Path
    """The folder from which the frames' paths count, since a cluster's workers have their own."""
    scale: PooledScale | None = None
    overlays: tuple[Path, ...] = ()

    def by_file(self) -> "list[FrameTask]":
        parts, start = [], 0
        for _, frames in groupby(self.frames, key=lambda frame: frame.source):
            own = slice(start, start := start + len(list(frames)))
            parts.append(replace(self, frames=self.frames[own], overlays=self.overlays[own]))
        return parts


def run_task(task: FrameTask) -> list[FrameResult]:
    return [result for result, _, _ in measurements(task)]


def failed_task(task: FrameTask, cause: str) -> list[FrameResult]:
    return [
        task.optics.result_type(frame, "failed", (about(frame.label, cause),), unreadable=True)
        for frame in task.frames
    ]


def measurements(task: FrameTask) -> Iterator[tuple[FrameResult, np.ndarray | None, FoundDrop | None]]:
    """Yield each frame's result, pixels and drop. A frame that fails does not stop the others."""
    previous, result_type = None, task.optics.result_type
    pictures = images(task.frames, task.folder, task.optics.table_choices)
    for number, (frame, image) in enumerate(zip(task.frames, pictures, strict=True)):
        if isinstance(image, PictureError):
            unreadable = prefixed("", image, code="unreadable")
            yield result_type(frame, "failed", (unreadable,), unreadable=True), None, None
            continue
        try:
            on = day(moment(frame, task.folder))
            if is_outline(frame.source):
                drop = task.optics.measure_outline(frame, task.folder)
            else:
                drop = previous = task.optics.measure(image, frame, on, previous if frame.series else None)
                drop = task.scale.applied(drop) if task.scale and not frame.has_scale_bar else drop
            result = _result(frame, drop, task.densities.at(frame.state, on) if task.densities else Solved())
        except Exception as error:
            previous, messages = None, (about(frame.label, _cause(error)), frame.warning)
            yield result_type(frame, "failed", tuple(filter(None, messages))), image, None
            continue
        if task.overlays:
            from ...vision.overlay import save_overlay

            title = replace(frame, source=Path(*frame.source.parts[-2:])).label
            save_overlay(
                task.folder / task.overlays[number], image, drop, delta_rho=result.delta_rho, title=title
            )
        yield result, image, drop


def _cause(error: Exception) -> str:
    """One odd picture among thousands must not cost the batch, even if the fault is ours."""
    return str(error) if isinstance(error, PendropError) else own_fault(error)


def _result(frame: BatchFrame, drop: FoundDrop, solved: Solved) -> FrameResult:
    choice, used = solved.choice, solved.choice.used
    problem = choice.problem and about(frame.label, choice.problem)
    source = used.source if used else ""
    # Users' scripts match on the name that a batch gives to both phases measured at a known state.
    if source == "table" or (source == "measured" and solved.temperature and solved.pressure):
        source = "measured densities"
    delta_rho = None if used is None else used.delta_rho
    state: dict[str, Any] = {"delta_rho": delta_rho, "density_source": source or None}
    state |= {"temperature": solved.temperature, "pressure": solved.pressure}
    state |= {"drop_fluid": solved.fluids.drop, "ambient_fluid": solved.fluids.ambient}
    odd = implausible(None if delta_rho is None else drop.tension(delta_rho), choice.expected_tension)
    if isinstance(drop, ContactAngle):
        # An angle stands without densities, so their lack is no failure.
        misplaced = wrong_side(choice.first_is_heavy, drop)
        doubts = (problem, *drop.warnings, *solved.warnings, *(used.warnings if used else ()), misplaced)
        messages = tuple(filter(None, (*doubts, frame.warning, *odd)))
        notes = (*drop.notes, *filter(None, [delta_rho and why_no_tension(drop)]))
        status = "warning" if messages else "ok"
        contact = figures_of(drop)
        if delta_rho and contact.tension_per_delta_rho:
            contact = replace(contact, not_given=(*contact.not_given, *choice.not_given))
        return AngleResult(frame, status, messages, notes=notes, contact=contact, **state)
    # An outline does not say which way its y points.
    of_densities = used.warnings if used and is_outline(frame.source) else choice.warnings(rising=drop.rising)
    doubts = (problem, *drop.warnings, *solved.warnings, *of_densities, frame.warning)
    messages, figures = (*filter(None, doubts), *odd), DropFigures.of(drop, delta_rho)
    return FrameResult(
        frame,
        "failed" if problem else "warning" if messages else "ok",
        messages,
        replace(figures, not_given=(*figures.not_given, *choice.not_given)),
        notes=drop.notes,
        **state,
    )


def moment(frame: BatchFrame, folder: Path) -> float:
    """Return when a frame was taken, or else when its file was written."""
    later = 0.0 if frame.kind == "picture" else frame.time or 0.0
    return frame.taken or (folder / frame.source).stat().st_mtime + later


def images(
    frames: Sequence[BatchFrame], folder: Path, choices: TableChoices | None = None
) -> Iterator[np.ndarray | PictureError]:
    """Yield each frame's pixels, or why they cannot be had. A file is opened once for all its frames."""
    for source, group in groupby(frames, key=lambda frame: frame.source):
        own, done = list(group), 0
        path = source if folder == Path.cwd() else folder / source
        try:
            for image in _read(path, own, choices):
                # A video's damaged frame does not know its own name.
                if isinstance(image, PictureError) and own[done].kind == "video":
                    image = PictureError(about(own[done].label, image))
                done += 1
                yield image
        except Exception as error:
            cause = error if isinstance(error, PendropError) else about(str(source), own_fault(error))
            yield from [PictureError(cause)] * (len(own) - done)


def _read(
    path: Path, frames: Sequence[BatchFrame], choices: TableChoices | None
) -> Iterator[np.ndarray | PictureError]:
    if frames[0].problem:
        raise PictureError(frames[0].problem)
    if frames[0].kind == "video":
        return read_video(path, [frame.place for frame in frames if frame.place])
    if frames[0].kind == "stack":
        return read_pages(path, [frame.index for frame in frames])
    if is_outline(path):
        return (read_outline(path, choices).drawing() for _ in frames)
    return (read_image(path) for _ in frames)
