"""A batch: the frames of some files, and the measuring of them all."""

import copy
import hashlib
import math
import os
import threading
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import replace
from itertools import groupby, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ... import __version__
from ...analysis import read_density_table
from ...core import InputError
from ...core.messages import Message, prefixed, setting
from ...core.outline_file import is_outline
from ...core.pictures import PictureError
from ...core.sources import picture_files
from ...core.table_choices import reading_tables
from ..corrections import EVERY, Corrections, correction_for, file_keys
from ..needle_scale import PooledScale
from ..steady_baseline import SteadyBaseline
from .angle_results import AngleResult
from .catalogue import Catalogue
from .densities import DensityFinder
from .executors import Cluster, Pool, Workers, core_count
from .joined_conditions import JoinedConditions
from .optics import BatchOptics, scale_offer
from .output import Output
from .overlay_names import OverlayNames
from .records import BatchFrame, FrameResult
from .settings import BatchSettings, described
from .work import FrameTask, images, measurements

# Within a task each frame of a series starts from the one before. Tasks are cut alike whatever the number of
# jobs, so that number changes no result.
SERIES_TASK, _LOOSE_TASK = 24, 4
_LONGEST_TASK = 120
# Starting a process takes as long as measuring this many frames, or drawing a tenth as many.
_FRAMES_PER_PROCESS = 40
_MOST_LISTED = 200


class BatchProgress(NamedTuple):
    stage: str
    """`reading` counts files, and `measuring` frames."""
    done: int
    total: int


class Batch:
    """The frames of some pictures, videos and folders, which `results` measures. `len()` counts them.

    Args:
        paths: One file or folder, or several.
        settings: How to measure them. `AngleSettings` gives contact angles.
        progress: Is told the `stage`, and how many files are `done` of the `total`. An exception from it
            abandons the work.

    Attributes:
        notices: Remarks for the user: truncated files, a stored scale, and what the conditions table does not
            match.

    Raises:
        InputError: There are no pictures, or the settings cannot be used. Nothing has been measured then.

    Example:
        >>> settings = BatchSettings(needle_diameter=1.65e-3, delta_rho=996.0)
        >>> (result,) = Batch("docs/images/water.png", settings).results()
        >>> result.status, round(result.tension.value * 1e3)  # in mN/m
        ('ok', 72)
    """

    def __init__(
        self,
        paths: Path | str | Iterable[Path | str],
        settings: BatchSettings,
        *,
        progress: Callable[[BatchProgress], None] | None = None,
    ) -> None:
        self.paths = [Path(paths)] if isinstance(paths, Path | str) else [Path(path) for path in paths]
        self.settings = settings
        passed_over: list[str] = []
        files = picture_files(self.paths, passed_over)
        # A file that two paths lead to would count twice in a mean.
        self.files = list({os.path.normpath(f.absolute()): f for f in files}.values())
        if not self.files:
            raise InputError("give at least one picture, video or folder")
        self._corrections = _by_whole_path(settings.corrections, self.files)
        self.records: dict[str, Path] = {}
        if settings.calibrations:
            from ..record_roles import records_by_role

            self.records = records_by_role(settings.calibrations)
        self.scales: dict[str, PooledScale | None] = {}
        """The needle scale of each series that has been begun."""
        self._baselines: dict[str, SteadyBaseline | None] = {}
        self.folder, total = Path.cwd(), len(self.files)
        report = progress or (lambda _: None)
        self._catalogue = Catalogue(
            self.files, settings, lambda done: report(BatchProgress("reading", done, total))
        )
        stored = self._catalogue.stored_scale
        self._conditions, table_notices = self._read_tables()
        self.optics = BatchOptics(
            settings,
            self.records.get("camera"),
            stored,
            self._conditions,
            only_outlines=all(map(is_outline, self.files)),
        )
        self.densities = DensityFinder(settings, self.records, self._conditions)
        self._method = self._describe()
        self._doubts = [*passed_over, *table_notices, *self._catalogue.notices]
        self.notices = [*_listed(self._doubts), *_listed(self.unmatched())]
        if stored and self.optics.scales_by_needle:
            self.notices.append(scale_offer(*stored))

    def __len__(self) -> int:
        return len(self._catalogue)

    @property
    def series(self) -> list[str]:
        """The names of the videos, stacks and folders that are series."""
        return self._catalogue.series

    def frames(self) -> Iterator[BatchFrame]:
        """Yield the chosen frames, in the order of their results."""
        return map(self._with_state, self._catalogue)

    def unmatched(self) -> list[str]:
        """Return the rows of the conditions table that have no picture, and the files that have no row."""
        if self._conditions is None:
            return []
        lost = Counter((f.source, f.state.unmatched) for f in self.frames() if f.state and f.state.unmatched)
        files = [
            prefixed(f"{file}{f', {n} frames' if n > 1 else ''}: ", why) for (file, why), n in lost.items()
        ]
        return self._conditions.unmatched_rows + files

    def results(
        self,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
        output: Path | str | None = None,
        resume: bool = False,
        overwrite: bool = False,
        overlays: Path | str | None = None,
        overlay_format: str = "png",
        progress: Callable[[BatchProgress], None] | None = None,
        cancel: threading.Event | None = None,
    ) -> Generator[FrameResult, None, None]:
        """Measure the frames, and yield their results in order as they come. None is kept.

        A frame that cannot be measured raises nothing: its result has the status `failed`.

        Args:
            jobs: The most processes to use; by default one for each core. A small batch starts none.
            scheduler: The address of a dask.distributed scheduler, whose workers are used instead.
            output: A .csv, .jsonl or .xlsx file. Until it is complete, a journal lies beside it.
            resume: Continue from that journal. The results in it are yielded again, at once.
            overwrite: Replace an output and overlays that exist.
            overlays: A folder into which each fit is drawn.
            overlay_format: `png`, `svg` or `pdf`.
            progress: Is told the `stage`, and how many frames are `done` of the `total`.
            cancel: Set by any thread, it ends the iteration within a frame's time. So does closing it.

        Raises:
            InputError: An output exists, or the arguments do not go together.
            PendropError: The output cannot be written.
        """
        if jobs is not None and jobs < 1:
            raise InputError(f"{setting.jobs} must be 1 or more, not {jobs}")
        if resume and output is None:
            raise InputError(f"{setting.resume} continues an {setting.output} file: name it")
        if output:
            self.check_spares(output)
        cancel, report, done = cancel or threading.Event(), progress or (lambda _: None), 0
        with ExitStack() as stack:
            file, drawn = None, f"{Path(overlays).resolve()} ({overlay_format})" if overlays else ""
            if output:
                file = Output(Path(output), self.method(), resume=resume, overwrite=overwrite, overlays=drawn)
            names = OverlayNames(Path(overlays), overlay_format) if overlays else None
            if names and not (file.may_replace if file else overwrite):
                names.refuse_existing(self.frames())
            workers = stack.enter_context(self._workers(jobs, scheduler, cancel, drawing=bool(names)))
            journal = stack.enter_context(file).journal if file else None

            def run(tasks: Iterable[FrameTask]) -> Iterator[FrameResult]:
                for task, results in workers.map(tasks, journal.known if journal else lambda _: None):
                    if journal:
                        journal.add(task, results)
                    yield from results

            report(BatchProgress("measuring", 0, len(self)))
            for done, result in enumerate(run(self._tasks(run, names)), 1):
                if cancel.is_set():
                    return
                if file:
                    file.add(result)
                report(BatchProgress("measuring", done, len(self)))
                yield result
            if file and done == len(self):
                file.finish(self.about())

    def pixels(self, frame: BatchFrame) -> np.ndarray:
        """Read one frame again, and return its grey pixels.

        Args:
            frame: From `frames`, or a result's `frame`.

        Raises:
            PictureError: It cannot be read.
        """
        (image,) = images([frame], self.folder, self.settings.table_choices)
        if isinstance(image, PictureError):
            raise image
        return image

    def inspect(self, frame: BatchFrame) -> tuple[FrameResult, np.ndarray | None, Any]:
        """Measure one frame again, and return its result, its pixels and its `Drop` or `ContactAngle`.

        Args:
            frame: From `frames`, or a result's `frame`.
        """
        scale = self.scales.get(frame.series or "")
        return next(measurements(FrameTask((frame,), self.optics, self.densities, self.folder, scale)))

    def corrected(self, corrections: Corrections) -> "Batch":
        """Return the batch with other corrections, without reading its files again. Pooled scales stay.

        Args:
            corrections: As in `BatchSettings`. They replace all earlier ones.

        Raises:
            InputError: One names a file that is not among the pictures.
        """
        batch = copy.copy(self)
        batch.settings = replace(self.settings, corrections=corrections)
        batch._corrections = _by_whole_path(corrections, self.files)
        batch._method = batch._describe()
        return batch

    def method(self) -> dict[str, Any]:
        """Return what the results depend on, as JSON values. Quantities are SI."""
        return dict(self._method)

    def check_spares(self, output: Path | str) -> None:
        """Refuse to write to a file that the batch reads, under whatever name."""
        if not Path(output).exists():
            return
        for file in (*self._inputs(), *self.files):
            with suppress(OSError):
                if file.samefile(output):
                    raise InputError(f"{output} is among the files that are read: give another name")

    def _read_tables(self) -> tuple[JoinedConditions | None, list[str]]:
        """Return the conditions and the doubts about all tables, and set `conditions_summary`."""
        settings, conditions = self.settings, None
        with reading_tables(settings.table_choices, shared=True) as reading:
            if settings.fluids.density_table:
                read_density_table(settings.fluids.density_table)
            notes, doubts = reading.notes, reading.warnings
            if paths := settings.condition_tables:
                typed = settings.temperature is not None
                conditions = JoinedConditions(paths, self.files, self._catalogue, has_temperature=typed)
                notes, doubts = [conditions.summary, *notes], [*conditions.doubts, *doubts]
        if any(map(is_outline, self.files)):
            reading.used_columns.update(
                name for name in settings.table_choices.columns if name.lower() in ("x", "y")
            )
            reading.used_sheet = True
        reading.check()
        self.conditions_summary = "; ".join(notes) or None
        return conditions, doubts

    def _inputs(self) -> list[Path]:
        settings, fluids = self.settings, self.settings.fluids
        files = *settings.condition_tables, fluids.fluids_file, fluids.density_table, *settings.calibrations
        return [Path(file) for file in files if file]

    def _describe(self) -> dict[str, Any]:
        digests = {str(file): hashlib.sha256(file.read_bytes()).hexdigest() for file in self._inputs()}
        whole = {"software": f"pendrop {__version__}", "paths": [str(path) for path in self.paths]}
        return whole | described(self.settings) | ({"input_sha256": digests} if digests else {})

    def about(self) -> dict[str, Any]:
        """Return the record of how the results were made."""
        scales = {name: described(scale) for name, scale in self.scales.items() if scale}
        notices = list(filter(None, [self.conditions_summary, *self._doubts, *self.unmatched()]))
        return self.method() | {
            "folder": str(self.folder),
            "frames": len(self),
            "pooled_scales": scales,
            "notices": notices,
        }

    def _with_state(self, frame: BatchFrame) -> BatchFrame:
        frame = self._with_correction(frame)
        return replace(frame, state=self._conditions.state(frame)) if self._conditions else frame

    def _with_correction(self, frame: BatchFrame) -> BatchFrame:
        if not self._corrections:
            return frame
        keys = file_keys(self.folder / frame.source, frame.index)
        return replace(frame, correction=correction_for(self._corrections, keys))

    def _workers(
        self, jobs: int | None, scheduler: str | None, cancel: threading.Event, *, drawing: bool
    ) -> Workers:
        if scheduler is not None:
            return Cluster(cancel, scheduler, next((f.absolute() for f in self.files if f.exists()), None))
        worthwhile = math.ceil(len(self) * (10 if drawing else 1) / _FRAMES_PER_PROCESS)
        count = min(jobs or core_count(), worthwhile)
        return Pool(cancel, count) if count > 1 else Workers(cancel)

    def _tasks(
        self, run: Callable[[Iterable[FrameTask]], Iterator[FrameResult]], names: OverlayNames | None
    ) -> Iterator[FrameTask]:
        is_pooled = self.settings.pool_scale and (self.optics.scales_by_needle or self.optics.finds_baseline)
        for series, frames in groupby(self.frames(), key=lambda frame: frame.series):
            if series and series not in self.scales and is_pooled:
                self._pool(series, run)
            steady = self._baselines.get(series or "")
            for first in frames:
                some = first, *islice(frames, _task_size(first) - 1)  # noqa: B031
                some = tuple(replace(frame, steady=steady) for frame in some) if steady else some
                overlays = tuple(map(names.of, some)) if names else ()
                yield FrameTask(
                    some, self.optics, self.densities, self.folder, self.scales.get(series or ""), overlays
                )

    def _pool(self, series: str, run: Callable[[Iterable[FrameTask]], Iterator[FrameResult]]) -> None:
        """Take scale and baseline from frames spread over the series, so each result is final as it comes."""
        marked = map(self._with_correction, self._catalogue.sample(series))
        sample = [frame for frame in marked if self.optics.finds_baseline or not frame.has_scale_bar]
        parts = (tuple(sample[i : i + _LOOSE_TASK]) for i in range(0, len(sample), _LOOSE_TASK))
        results = list(run(FrameTask(part, self.optics, None, self.folder) for part in parts))
        if len(results) == len(sample):
            sizes = [
                (result.pixel_size, result.status == "ok")
                for result in results
                if not result.frame.has_scale_bar
            ]
            self.scales[series] = PooledScale.of_sample(sizes) if self.optics.scales_by_needle else None
            sound = [each for each in results if isinstance(each, AngleResult) and each.is_sound]
            self._baselines[series] = SteadyBaseline.of([each.contact for each in sound if each.contact])


def _by_whole_path(corrections: Corrections, files: list[Path]) -> Corrections:
    """Refuse a correction that would apply to nothing, such as one with a misspelt name."""
    names, found = {file_keys(file)[0] for file in files} if corrections else set(), {}
    for key, correction in corrections.items():
        whole = EVERY if key == EVERY else file_keys(key)[0]
        name, _, index = whole.rpartition("#")
        if not (whole == EVERY or whole in names or (name in names and index.isdecimal())):
            raise InputError(f"{setting.corrections} names {key}, which is not among the pictures")
        found[whole] = correction
    return found


def _task_size(first: BatchFrame) -> int:
    # A video is decoded from the key frame before, which should not cost more than the task's own frames.
    wasted = min(first.place.offset, _LONGEST_TASK) if first.place else 0
    return max(SERIES_TASK, wasted) if first.series else _LOOSE_TASK


def _listed(notices: list[str]) -> list[str]:
    if (more := len(notices) - _MOST_LISTED) <= 0:
        return notices
    rest = Message("more-notices", f"and {more} more, which the record of {setting.output} lists")
    return [*notices[:_MOST_LISTED], rest]
