"""A series of frames as drops: where one ends and the next begins, and what each of them tells."""

import math
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from ...analysis.dynamics.course import course_cells, follow_course
from ...analysis.dynamics.equilibrium_tension import Equilibrium
from ...analysis.dynamics.falls import new_drops
from ...analysis.dynamics.means import counted, mean_of_drops
from ...analysis.dynamics.oscillation import Oscillation
from ...core import Uncertain
from ...core.arrays import BoolArray, FloatArray
from ...core.columns import CAPILLARY_LENGTH, TENSION, VOLUME, verdict
from ...core.messages import Message, setting
from ..plausibility import IMPLAUSIBLE
from .records import DropFigures, FrameResult

DROP_COLUMNS = (
    *("series", "drop", "status", "messages", "frames", "start_s", "end_s", "detached"),
    *("tension_mN_m", "tension_uncertainty_mN_m", "tension_scatter_mN_m", "capillary_length_mm"),
    *("last_source", "last_frame", "last_tension_mN_m", "last_tension_uncertainty_mN_m", "last_volume_uL"),
    *("equilibrium_tension_mN_m", "equilibrium_tension_uncertainty_mN_m", "equilibrium_law"),
    *("frequency_Hz", "area_amplitude", "elastic_modulus_mN_m", "elastic_modulus_uncertainty_mN_m"),
    *("viscous_modulus_mN_m", "viscous_modulus_uncertainty_mN_m"),
)
_CURVES = ("time", "tension", "uncertainty", "volume", "area", "capillary_length")
_FIELDS = (*_CURVES, "fit", "shared", "temperature", "pressure", "index", "sound", "empty", "odd")


@dataclass(frozen=True)
class SeriesFrame:
    """One frame of a drop. `position` is its place in the arrays of its series."""

    position: int
    source: Path
    index: int
    time: float | None
    tension: Uncertain | None
    volume: float | None


@dataclass(frozen=True)
class SeriesDrop:
    series: str
    number: int
    first: SeriesFrame
    last: SeriesFrame
    """If the drop `detached`, the last frame before that."""
    detached: bool
    count: int
    """The frames in the mean: those without a warning, if there are any."""
    mean: Uncertain | None
    scatter: float | None
    """The standard deviation of those frames' tensions. Like the mean, it is without any oscillation."""
    capillary_length: float
    equilibrium: Equilibrium | None
    oscillation: Oscillation | None
    warnings: tuple[str, ...]

    def row(self) -> dict[str, Any]:
        last = self.last
        row: dict[str, Any] = dict.fromkeys(DROP_COLUMNS)
        row.update(series=self.series, drop=self.number, frames=self.count, detached=self.detached)
        row |= verdict(list(self.warnings))
        row.update(
            start_s=self.first.time, end_s=last.time, last_source=str(last.source), last_frame=last.index
        )
        row |= TENSION.cells(self.mean) | TENSION.cell(self.scatter, "tension_scatter")
        row |= CAPILLARY_LENGTH.cell(self.capillary_length)
        row |= TENSION.cells(last.tension, "last_tension") | VOLUME.cell(last.volume, "last_volume")
        return row | course_cells(self.equilibrium, self.oscillation)


@dataclass(frozen=True, eq=False)
class DropSeries:
    """The frames of a video, a stack or a folder. `analyse_series` makes it.

    Each array has a value for each frame, in the order of time, and NaN for what is not known.

    Attributes:
        name: That of the file or the folder.
        sources: Each frame's file.
        indices: Its number in that file, from 0.
        time: In seconds after the first frame.
        tension: In N/m.
        uncertainty: That of the tension, in N/m.
        volume: In m³.
        area: In m².
        capillary_length: In metres.
        sound: Whether the frame was measured without a warning.
        drops: The drops that followed one another, each with its `mean` tension, and its `equilibrium` and
            `oscillation` if the frames show them.
        warnings: Doubts about the series as a whole.
    """

    name: str
    sources: Sequence[Path]
    indices: np.ndarray
    time: FloatArray
    tension: FloatArray
    uncertainty: FloatArray
    volume: FloatArray
    area: FloatArray
    capillary_length: FloatArray
    sound: BoolArray
    drops: tuple[SeriesDrop, ...]
    warnings: tuple[str, ...]


class SeriesCollector:
    """Takes results as they come, and keeps about 100 bytes of each that belongs to a series."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[array[float], list[Path]]] = {}

    def add(self, result: FrameResult) -> None:
        frame, drop, tension = result.frame, result.drop, result.tension
        if frame.series is None:
            return
        numbers, sources = self._kept.setdefault(frame.series, (array("d"), []))
        values = dict.fromkeys(_FIELDS) | {
            "index": frame.index,
            "time": frame.time,
            "sound": result.is_sound,
        }
        # An unreadable or excluded frame is no sign that a drop has fallen.
        values["empty"] = drop is None and result.status == "failed" and not result.unreadable
        values["odd"] = result.is_sound and result.status == "warning"
        values.update(tension=tension, temperature=result.temperature, pressure=result.pressure)
        if drop:
            values.update(volume=drop.volume, area=drop.area, capillary_length=drop.capillary_length)
            values["fit"], values["shared"] = _own_and_shared(drop)
        if tension:
            values["uncertainty"] = tension.uncertainty
        numbers.extend(math.nan if value is None else float(value) for value in values.values())
        sources.append(sources[-1] if sources and sources[-1] == frame.source else frame.source)

    def series(self) -> list[DropSeries]:
        return [_analyse(name, *kept) for name, kept in self._kept.items()]


def analyse_series(results: Iterable[FrameResult]) -> list[DropSeries]:
    """Return each series among the results, with its drops.

    Args:
        results: From `Batch.results`. Frames that are part of no series are passed over.
    """
    collector = SeriesCollector()
    for result in results:
        collector.add(result)
    return collector.series()


def mean_of_pictures(results: Iterable[FrameResult]) -> tuple[Uncertain, float, int] | None:
    """Return the mean tension of separate drops in N/m, their standard deviation, and how many count.

    Args:
        results: One picture of each drop. There is no mean unless two or more count, all in one state.
    """
    kept = counted([each for each in results if each.drop and each.tension], lambda each: each.is_sound)
    states = {(each.delta_rho, each.temperature, each.pressure) for each in kept}
    if len(kept) < 2 or len(states) > 1 or any(each.frame.series for each in kept):
        return None
    own, shared = np.transpose([_own_and_shared(each.drop) for each in kept if each.drop])
    mean = mean_of_drops([float(each.tension or 0) for each in kept], own)
    return mean.with_shared(float(shared.mean())), mean.scatter or 0.0, len(kept)


def _own_and_shared(drop: DropFigures) -> tuple[float, float]:
    return drop.terms["fit"], math.hypot(*(share for name, share in drop.terms.items() if name != "fit"))


def _analyse(name: str, numbers: "array[float]", sources: list[Path]) -> DropSeries:
    frames = np.array(numbers).view([(field, "f8") for field in _FIELDS])
    measured, warnings = ~np.isnan(frames["capillary_length"]), []
    if np.isnan(frames["time"][measured]).any():
        frames["time"] = math.nan
        advice = f"give {setting.frame_rate} or {setting.times}"
        warnings.append(
            Message("no-times", f"not every frame has a time, so nothing is extrapolated: {advice}")
        )
    elif measured.any():
        # A file that cannot be read has no time of its own, and stays behind the one before it.
        known = np.flatnonzero(~np.isnan(frames["time"]))
        order = np.argsort(np.interp(np.arange(len(frames)), known, frames["time"][known]), kind="stable")
        frames, sources = frames[order], [sources[i] for i in order]
    drops = tuple(
        _describe(name, number, frames, sources, own, detached)
        for number, (own, detached) in enumerate(_separate(frames), 1)
    )
    curves = {field: frames[field] for field in _CURVES}
    indices, sound = frames["index"].astype(int), frames["sound"] > 0
    return DropSeries(name, sources, indices, **curves, sound=sound, drops=drops, warnings=tuple(warnings))


def _separate(frames: np.ndarray) -> Iterator[tuple[np.ndarray, bool]]:
    """Yield the positions of each drop's frames, and whether it was seen to go."""
    seen = np.flatnonzero(~np.isnan(frames["capillary_length"]))
    if not len(seen):
        return
    measured, empty = frames[seen], np.cumsum(frames["empty"])
    starts = new_drops(
        measured["volume"], measured["capillary_length"] ** 2, measured["sound"] > 0, np.diff(empty[seen])
    )
    for start, stop in pairwise([0, *starts, len(seen)]):
        yield seen[start:stop], bool(stop < len(seen) or empty[-1] - empty[seen[-1]] > 1)


def _describe(
    name: str, number: int, frames: np.ndarray, sources: list[Path], own: np.ndarray, detached: bool
) -> SeriesDrop:
    def moment(position: int) -> SeriesFrame:
        index, time, tension, uncertainty, volume = (
            None if math.isnan(value := float(frames[field][position])) else value
            for field in ("index", "time", "tension", "uncertainty", "volume")
        )
        measured = Uncertain(tension, uncertainty or 0.0) if tension else None
        return SeriesFrame(int(position), sources[position], int(index or 0), time, measured, volume)

    kept = frames[counted(own.tolist(), lambda position: bool(frames["sound"][position]))]
    words = "every frame of this drop has a warning"
    warnings = [] if kept["sound"].any() else [Message("all-warned", words)]
    if kept["odd"].mean() > 0.5:
        warnings.append(Message(IMPLAUSIBLE, "its tension is far from that of these fluids: see its frames"))
    known = kept[~np.isnan(kept["tension"])]
    mean = scatter = equilibrium = oscillation = None
    if len(known):
        shared, fit = float(known["shared"].mean()), float(known["fit"].mean())
        _, mean, scatter, equilibrium, oscillation, doubts = follow_course(known, shared, fit)
        warnings += doubts
    ends, length = (moment(own[0]), moment(own[-1])), float(kept["capillary_length"].mean())
    findings = mean, scatter, length, equilibrium, oscillation
    return SeriesDrop(name, number, *ends, detached, len(kept), *findings, tuple(warnings))
