"""The frames that files hold: how many, when each was taken, and which of them were asked for."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ...core import InputError
from ...core.arrays import BoolArray, FloatArray
from ...core.dates import Zoned, is_plausible, local_zone, repetition, stamp_in
from ...core.media_kinds import is_video
from ...core.messages import Message, setting
from ...core.pictures import PictureError
from ...core.stacks import picture_facts
from ...core.video import VideoIndex, index_video
from ..needle_scale import spread_over
from .records import BatchFrame
from .settings import BatchSettings, FrameSelection

_ROW = np.dtype([("file", "i4"), ("index", "i4"), ("time", "f8"), ("taken", "f8")])
_SAME_TIME = 1e-6
# How far, in seconds, the date in a name may lie from that inside its file.
_SAME_DATE = 60.0


@dataclass(frozen=True, eq=False, slots=True)
class _File:
    path: Path
    kind: Literal["picture", "stack", "video"]
    count: int = 1
    times: FloatArray | None = None
    taken: float | None = None
    stored_scale: tuple[float, float] | None = None
    video: VideoIndex | None = None
    problem: str | None = None
    warning: str | None = None
    stated_aspect: float = 1.0
    thumbnails: int = 0

    @property
    def group(self) -> str:
        """The single pictures of a folder belong together, as do the frames of one file."""
        return str(self.path.parent if self.kind == "picture" else self.path)


class Catalogue:
    """The chosen frames in the order of their files. It holds 24 bytes for each, and no pixels."""

    def __init__(
        self, paths: Sequence[Path], settings: BatchSettings, progress: Callable[[int], None]
    ) -> None:
        self._settings = settings
        self._files: list[_File] = []
        self.notices: list[str] = []
        members: dict[str, list[int]] = {}
        for number, path in enumerate(paths):
            self._files.append(file := _inspect(path, settings))
            members.setdefault(file.group, []).append(number)
            self.notices += filter(None, [file.warning])
            progress(number + 1)
        if settings.start is not None and len(members) > 1:
            raise InputError(f"{setting.start} is the time of one video, stack or folder: give only one")
        groups = {name: self._chosen(name, numbers) for name, numbers in members.items()}
        rows = np.concatenate(list(groups.values()))
        if not len(rows):
            raise InputError(
                f"no frame lies in the range: check {setting.selection}, {setting.earliest} and "
                f"{setting.latest}"
            )
        self._rows = rows[np.argsort(rows["file"], kind="stable")]
        folders_count = settings.series or settings.frame_rate is not None
        self._series = {
            name: own
            for name, own in groups.items()
            if len(own) > 1 and (folders_count or self._files[own["file"][0]].kind != "picture")
        }
        self.notices += _left_out(self._files)
        self.notices += _rival_dates(self._files) if settings.times == "auto" else []
        for name in self._series:
            if (files := [self._files[number] for number in members[name]])[0].kind == "picture":
                self.notices += _uneven_numbers(files) if settings.frame_rate else _clock_change(files)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[BatchFrame]:
        return map(self._frame, self._rows)

    @property
    def series(self) -> list[str]:
        return list(self._series)

    @property
    def stored_scale(self) -> tuple[Path, float] | None:
        """The first file that ImageJ calibrated, and its pixels' width."""
        return next(((file.path, file.stored_scale[0]) for file in self._files if file.stored_scale), None)

    def sample(self, series: str) -> list[BatchFrame]:
        """Return the frames that set the scale of a series."""
        rows = self._series[series]
        return [self._frame(rows[index]) for index in spread_over(len(rows))]

    def _frame(self, row: Any) -> BatchFrame:
        number, index, time, taken = row.item()
        file = self._files[number]
        begun = self._settings.start or file.taken
        return BatchFrame(
            file.path,
            index,
            file.kind,
            series=file.group if file.group in self._series else None,
            time=None if math.isnan(time) else round(time, 9),
            taken=taken if is_plausible(taken) else None,
            stored_scale=file.stored_scale,
            stated_aspect=file.stated_aspect,
            place=file.video and file.video.place(index),
            problem=file.problem,
            warning=file.warning if index == file.count - 1 else None,
            dating="zoned"
            if isinstance(begun, Zoned)
            else "repeated"
            if begun and repetition(begun)
            else "local",
        )

    def _chosen(self, name: str, numbers: list[int]) -> np.ndarray:
        settings, first = self._settings, self._files[numbers[0]]
        are_pictures = first.kind == "picture"
        rows = np.zeros(len(numbers) if are_pictures else first.count, _ROW)
        if are_pictures:
            rows["file"], rows["taken"] = numbers, np.array([self._files[n].taken for n in numbers], float)
            start = float(np.fmin.reduce(rows["taken"]))
            rows["time"] = (rows["taken"] - start).round(6)
        else:
            rows["file"], rows["index"] = numbers[0], np.arange(first.count)
            rows["time"], start = math.nan if first.times is None else first.times, first.taken or math.nan
        if settings.frame_rate is not None:
            rows["time"] = np.arange(len(rows)) / settings.frame_rate
        if settings.start is not None:
            start = settings.start
            rows["time"][0] = np.nan_to_num(rows["time"][0])
        rows["taken"] = start + rows["time"] + settings.clock_offset
        if first.problem:
            return rows
        if settings.selection.needs_times and np.isnan(rows["time"]).any():
            raise InputError(
                f"not every frame of {name} has a time to choose by: give {setting.frame_rate} or "
                f"{setting.times}"
            )
        return rows[_selected(rows["time"], settings.selection)]


def _selected(times: FloatArray, selection: FrameSelection) -> BoolArray:
    index = np.arange(len(times))
    kept = (index >= selection.first) & (index <= (len(times) if selection.last is None else selection.last))
    if selection.earliest is not None:
        kept &= times >= selection.earliest - _SAME_TIME
    if selection.latest is not None:
        kept &= times <= selection.latest + _SAME_TIME
    index = index[kept][:: selection.stride]
    if selection.spacing is not None and len(index):
        spans = (times[index] - times[index[0]] + _SAME_TIME) // selection.spacing
        index = index[np.unique(spans, return_index=True)[1]]
    return np.isin(np.arange(len(times)), index)


def _inspect(path: Path, settings: BatchSettings) -> _File:
    if is_video(path):
        try:
            video = index_video(path)
        except PictureError as error:
            return _File(path, "video", problem=str(error))
        times = video.times if video.is_timed else None
        taken = _taken(path, video.created, times, settings)
        file = _File(path, "video", len(video.times), times, taken, video=video, warning=video.warning)
        return replace(file, stated_aspect=video.pixel_aspect)
    facts = picture_facts(path)
    return _File(
        path,
        "stack" if facts.count > 1 else "picture",
        max(facts.count, 1),
        facts.times,
        _taken(path, facts.taken, facts.times, settings),
        (facts.pixel_size, facts.pixel_aspect) if facts.pixel_size else None,
        warning=facts.warning,
        stated_aspect=facts.pixel_aspect,
        thumbnails=facts.thumbnails,
    )


def _left_out(files: Sequence[_File]) -> Iterator[str]:
    """Yield what is not measured of the files that are."""
    interlaced = [file for file in files if file.video and file.video.is_interlaced]
    previewed = [file for file in files if file.thumbnails]
    for code, words, own in (
        ("interlaced", "is interlaced, so only one field of each frame is measured", interlaced),
        ("thumbnail", "holds a thumbnail, which is not measured", previewed),
    ):
        if own:
            more = f", and so with {len(own) - 1} more files" if own[1:] else ""
            yield Message(code, f"{own[0].path} {words}{more}")


def _taken(
    path: Path, stored: float | None, times: FloatArray | None, settings: BatchSettings
) -> float | None:
    if settings.times == "modified":
        with suppress(OSError):
            # A recording is last written when it ends.
            moment = path.stat().st_mtime - (0.0 if times is None else float(times[-1]))
            return Zoned(moment) if is_plausible(moment) else None
        return None
    named = stamp_in(path.stem)
    return {"auto": stored or named, "metadata": stored, "name": named}[settings.times]


def _rival_dates(files: Sequence[_File]) -> list[str]:
    """An editor or a converter may have dated a file anew, and phones date a video by its end."""
    apart = [
        (file.path, file.taken - named)
        for file in files
        if file.taken and (named := stamp_in(file.path.stem)) and abs(file.taken - named) > _SAME_DATE
    ]
    more = f", and so with {len(apart) - 1} more files" if len(apart) > 1 else ""
    return [
        Message(
            "dates-differ",
            f"the date inside {path} is {seconds / 60:+.0f} min from that in its name{more}: the first is "
            f"used, unless you set {setting.times} to name",
        )
        for path, seconds in apart[:1]
    ]


def _uneven_numbers(files: Sequence[_File]) -> list[str]:
    """A stated rate dates pictures by their places, so a missing one shifts all that follow."""
    found = [re.search(r"([0-9]{1,18})[^0-9]*$", file.path.stem) for file in files]
    if not all(found) or stamp_in(files[0].path.stem):
        return []
    steps = np.diff([int(number[1]) for number in found if number])
    odd = np.flatnonzero(steps != np.quantile(steps, 0.5, method="lower"))
    return [
        Message(
            "missing-pictures",
            f"{files[i + 1].path} follows {files[i].path.name}, but is taken to be one interval later: if "
            "pictures are missing, the times from there on are too early",
        )
        for i in odd[:1]
    ]


def _clock_change(files: Sequence[_File]) -> list[str]:
    moments = [file.taken for file in files if file.taken and not isinstance(file.taken, Zoned)]
    if len(set(map(local_zone, moments))) < 2 and not any(map(repetition, moments)):
        return []
    return [
        Message(
            "summer-time",
            f"summer time began or ended while {files[0].group} was taken, so its times may be an hour off: "
            f"give {setting.frame_rate}, or check them",
        )
    ]
