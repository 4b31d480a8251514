"""A batch as a run folder, to which reprocessing, reports and the near-critical correction apply."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from ...analysis.densities.measured import table_as_chosen
from ...analysis.dynamics.isotherms import POINT_PRESSURE, POINT_TEMPERATURE
from ...analysis.dynamics.means import counted
from ...core import InputError, PendropError, Uncertain
from ...core.outline_file import is_outline
from ...vision import Correction
from ..method import day
from ..store.method import Method
from ..store.records import RATIOS, UNPICTURED, Needle, RawReading
from .angle_results import AngleResult
from .angle_series import analyse_angle_series
from .batch import Batch
from .densities import with_fluids
from .optics import needle_of, scale_of
from .records import FrameConditions, FrameResult
from .series import analyse_series
from .settings import AngleSettings
from .work import moment

_FRAMES_PER_DROP = 5
_MOST_MOMENTS = 300


@dataclass(frozen=True)
class _Capture:
    results: Sequence[FrameResult]
    first: FrameResult | None = None
    """Of a drop in a series, the frame in which it was first seen."""
    course: str | None = None
    """The name of the series, if the frames are a drop's whole course in time."""
    unpictured: Sequence[FrameResult] = ()
    """The frames since the last that was kept, of which the run has only numbers."""


def check_run_folder(batch: Batch, folder: Path | str) -> None:
    """Refuse now what `save_run` would refuse after the work."""
    folder = Path(folder)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} exists and is not empty: give a new folder")
    if outline := next(filter(is_outline, batch.files), None):
        raise InputError(f"a run keeps its pictures, but {outline} is an outline: save a table of results")
    _method(batch)


def save_run(batch: Batch, results: Iterable[FrameResult], folder: Path | str, *, title: str = "") -> int:
    """Make a new run of the measured frames, and return the number of its points.

    Each state is a point, and each single picture a drop. A timed series is a point of ageing, as if
    it had been recorded live. A drop that passes through states gives its last frames in each.

    Args:
        batch: The batch that measured them.
        results: From its `results`.
        folder: A new or empty folder.
        title: The run's title. The default is the names of the batch's paths.

    Raises:
        InputError: The folder is not empty, or the pictures have several scales or pairs of fluids.
        PendropError: No drop was measured under known conditions.
    """
    from ...instrument.reading import Frame
    from ..store.writer import create_run

    check_run_folder(batch, folder)
    points: list[list[_Capture]] = []
    of_angles = isinstance(batch.settings, AngleSettings)
    for capture in _angle_captures(list(results)) if of_angles else _captures(list(results)):
        kin = (point for point in reversed(points) if point[0].course == capture.course)
        alike = (point for point in kin if _same_state(point[0].results[-1], capture.results[-1]))
        if (point := next(alike, None)) is None:
            points.append(point := [])
        point.append(capture)
    if not points:
        raise PendropError("no drop was measured under known conditions, so there is no run to make")
    settings = batch.settings
    diameters = [needle_of(point[0].results[-1].frame, settings) for point in points]
    kinds = list(dict.fromkeys(filter(None, diameters)))
    needles = {d: Needle(f"needle{n}" if len(kinds) > 1 else "needle", d) for n, d in enumerate(kinds, 1)}
    files = {
        f"conditions {n + 1}" if n else "conditions": path for n, path in enumerate(settings.condition_tables)
    }
    title = title or ", ".join(path.absolute().name for path in batch.paths[:3])
    drops = [list(_moments(point)) if point[0].course and not of_angles else point for point in points]
    method = _method(batch)
    table = table_as_chosen(method.density_table, settings.table_choices, shared=True)
    method = replace(method, density_table=table, corrections=dict(_corrections(drops)))
    with create_run(folder, method, title=title, files=files, details={"archive": batch.method()}) as run:
        for notice in batch.notices:
            run.event(notice, level="warning")
        for number, (point, diameter) in enumerate(zip(points, diameters, strict=True), 1):
            state = point[0].results[-1]
            temperature, pressure = (each and each.value for each in (state.temperature, state.pressure))
            needle, kind = diameter and needles[diameter], "ageing" if point[0].course else "tension"
            kind = "angle" if of_angles else kind
            run.begin_point(number, kind=kind, temperature=temperature, pressure=pressure, needle=needle)
            for drop, capture in enumerate(drops[number - 1], 1):
                last, first = capture.results[-1].frame, capture.first and capture.first.frame
                formed = moment(first, batch.folder) if first and last.time is not None else None
                times = [_time(batch, capture, each) for each in capture.results]
                frames = (
                    Frame(batch.pixels(each.frame), time, each.frame.label)
                    for each, time in zip(capture.results, times, strict=True)
                )
                notes = [*(last.state.warnings if last.state else ()), *filter(None, [last.warning])]
                run.add_drop(number, drop, frames, _readings(batch, capture), formed=formed, notes=notes)
            run.end_point(number, "done")
        run.end("finished", "made from an archive of pictures")
    return len(points)


def _time(batch: Batch, capture: _Capture, result: FrameResult) -> float:
    if capture.first is None or result.frame.time is None:
        return moment(result.frame, batch.folder)
    # A picture's file may have any date: its age is by the times of its series.
    return moment(capture.first.frame, batch.folder) + result.frame.time - (capture.first.frame.time or 0)


def _corrections(points: Sequence[Sequence[_Capture]]) -> Iterator[tuple[str, Correction]]:
    """Yield the frames' corrections under the labels that they have in the run."""
    for number, drops in enumerate(points, 1):
        for drop, capture in enumerate(drops, 1):
            own = [result.frame.correction for result in capture.results]
            if len(set(own)) > 1:
                yield from ((f"{number}.{drop}#{index}", each) for index, each in enumerate(own) if each)
            elif own[0] is not None:
                yield f"{number}.{drop}", own[0]


def _method(batch: Batch) -> Method:
    settings, fluids = batch.settings, batch.settings.fluids
    pairs, scales = set(), set()
    for frame in batch.frames():
        if not (state := frame.state or FrameConditions()).unmatched:
            pairs.add((state.drop or fluids.drop, state.ambient or fluids.ambient))
            if frame.stored_scale or state.scale or settings.pixel_size != "stored":
                scales.add(scale_of(frame, settings))
    named = sorted({" in ".join(name or "?" for name in pair).casefold() for pair in pairs})
    if len(named) > 1:
        raise InputError(
            f"a run has one pair of fluids, and these pictures have {', '.join(named[:4])}: split them"
        )
    if len(scales) > 1:
        raise InputError(
            "a run has one scale, and these pictures have several: split them, or go by the needle"
        )
    (drop, ambient), (size, aspect) = min(pairs, default=(None, None)), next(iter(scales), (None, None))
    records = dict(batch.records)
    if "heavy_density" in records:  # One tube reads both phases.
        records["light_density"] = records["heavy_density"]
    method = replace(batch.optics.engine.method, pixel_size=size, pixel_aspect=aspect, calibrations=records)
    return with_fluids(method, replace(fluids, drop=drop, ambient=ambient), batch.densities.preference)


def _captures(results: list[FrameResult]) -> Iterator[_Capture]:
    def usable(result: FrameResult) -> bool:
        # A state that the model takes for one phase stays: the near-critical correction may yet solve it.
        return result.drop is not None and not (result.frame.state and result.frame.state.unmatched)

    yield from (_Capture([result]) for result in results if result.frame.series is None and usable(result))
    by_frame = {(result.frame.source, result.frame.index): result for result in results}
    for series in analyse_series(results):
        for drop in series.drops:
            life = slice(drop.first.position, drop.last.position + 1)
            own = [
                by_frame[key] for key in zip(series.sources[life], series.indices[life].tolist(), strict=True)
            ]
            stretches: list[list[FrameResult]] = []
            for result in filter(usable, own):
                # Frames between two states would each become a point that the cell was never at.
                if result.frame.state and result.frame.state.warnings:
                    continue
                if not (stretches and _same_state(stretches[-1][0], result)):
                    stretches.append([])
                stretches[-1].append(result)
            parts = [counted(part, lambda result: result.is_sound) for part in stretches]
            if parts and drop.last.time is not None and (len(parts) == 1 or drop.equilibrium):
                yield _Capture([each for part in parts for each in part], own[0], series.name)
            elif len(parts) == 1:
                yield _Capture(parts[0][:: math.ceil(len(parts[0]) / _MOST_MOMENTS)], own[0])
            else:
                yield from (_Capture(part[-_FRAMES_PER_DROP:], own[0]) for part in parts)


def _angle_captures(results: list[FrameResult]) -> Iterator[_Capture]:
    """Yield each picture as a drop at rest, and the frames of each series as the moments of its course."""
    placed = [each for each in results if not (each.frame.state and each.frame.state.unmatched)]
    for result in placed:
        if isinstance(result, AngleResult) and result.contact and result.frame.series is None:
            yield _Capture([result])
    for series in analyse_angle_series(placed):
        kept = [each for each in series.results if not (each.frame.state and each.frame.state.warnings)]
        for result in kept[:: math.ceil(len(kept) / _MOST_MOMENTS) or 1]:
            yield _Capture([result], kept[0], series.name)


def _moments(lives: Sequence[_Capture]) -> Iterator[_Capture]:
    """Yield single frames: evenly spaced ones of the longest life, and the last of each other life."""
    longest = max(lives, key=lambda life: np.ptp([each.frame.time or 0 for each in life.results]))
    for life in lives:
        count = len(life.results)
        kept = np.linspace(count - 1, 0, min(count, _MOST_MOMENTS) if life is longest else 1)
        for before, index in pairwise([-1, *kept[::-1].round().astype(int).tolist()]):
            yield replace(life, results=[life.results[index]], unpictured=life.results[before + 1 : index])


def _same_state(first: FrameResult, second: FrameResult) -> bool:
    """Listed densities may differ by the same share as pressures."""

    def near(one: Uncertain | None, other: Uncertain | None, within: float | None = None) -> bool:
        if one is None or other is None:
            return one is other
        return abs(one.value - other.value) <= (within or POINT_PRESSURE * one.value)

    one, other = first.frame.state or FrameConditions(), second.frame.state or FrameConditions()
    return (
        near(first.temperature, second.temperature, POINT_TEMPERATURE)
        and near(first.pressure, second.pressure)
        and one.needle == other.needle
        and all(
            near(getattr(one, n), getattr(other, n)) for n in ("delta_rho", "heavy_density", "light_density")
        )
    )


def _figures(result: FrameResult, by_tension: bool) -> tuple[float | None, ...]:
    """Return what `RATIOS` names. Without densities, γ/Δρ stands in for the tension."""
    assert result.drop
    tension = result.tension if result.tension and by_tension else result.drop.tension_per_delta_rho
    return tension.value, tension.uncertainty, result.drop.terms["fit"], result.drop.area


def _readings(batch: Batch, capture: _Capture) -> Iterator[RawReading]:
    """Yield the inputs from which the batch found its densities. None gains an uncertainty that it lacked."""
    result = capture.results[-1]
    time = _time(batch, capture, result)
    solved = batch.densities.at(result.frame.state, day(moment(result.frame, batch.folder)))
    yield from (replace(reading, time=time) for reading in solved.readings)
    if result.frame.stated_aspect != 1:
        yield RawReading("picture", "aspect", result.frame.stated_aspect, time)
    for other in capture.unpictured:
        at, by_tension = _time(batch, capture, other), bool(other.tension and result.tension)
        for name, own, kept in zip(RATIOS, *(_figures(r, by_tension) for r in (other, result)), strict=True):
            yield RawReading(UNPICTURED, name, own / kept if own and kept else 1.0, at)
    if capture.course and isinstance(result, AngleResult):
        yield RawReading("course", "frame", result.frame.index, time)
    # The run keeps too few frames of a series to pool its scale again.
    scale, needle = batch.scales.get(result.frame.series or ""), needle_of(result.frame, batch.settings)
    if scale and needle:
        pooled = {"width": needle.value / scale.pixel_size, "scatter": scale.scatter, "count": scale.count}
        yield from (RawReading("pooled_needle", name, value, time) for name, value in pooled.items())
