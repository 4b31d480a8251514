"""Pictures, folders and videos, measured by the engine of `pendrop measure`."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

from ...core import PendropError
from ...core.assumed import Assumed
from ...core.outline_file import is_outline
from ...experiment.archive import Batch, BatchSettings, DropSeries, FrameResult
from ...experiment.archive.angle_series import AngleSeries
from ...experiment.archive.batch import BatchProgress
from ...experiment.archive.executors import core_count
from ...experiment.archive.records import BatchFrame
from ...experiment.corrections import EVERY, Corrections, correction_for, file_keys
from ..application import Application
from ..jobs import Job, cancel, run_job
from ..widgets import Listing, Row, counted
from . import archive_rows as shown
from . import headings
from .archive_exports import Outcome, Writer, series_of
from .archive_rows import Key, key_of
from .archive_settings import ArchiveSettings
from .chart import RowChart
from .correcting import Chosen
from .page import Page

# Up to this many results, a change of a setting measures again by itself.
_QUICK = 200
_EDITED = "The settings have changed: press Measure to apply them."
_PREVIEW_TRIES = 10
_TABLE_KINDS = "Excel, CSV or JSON lines (*.xlsx *.csv *.jsonl)"


class ArchivePage(Page):
    """`batch` and the rows belong together, whatever the settings have become since."""

    def __init__(self, app: Application, opener: QWidget) -> None:
        self.settings = ArchiveSettings(app.preferences)
        self.frames = Listing(headings.FRAME_TABLE, app.units, several=True)
        self.drops = Listing(headings.SERIES_TABLE, app.units, several=True)
        across = (headings.TIME_COLUMN, headings.P_AXIS, headings.T_AXIS, headings.NUMBER)
        chart = RowChart(
            app.units, across, (*headings.CONTACT, headings.TENSION_COLUMN, headings.RATIO, *headings.SHAPE)
        )
        super().__init__(app, self.settings, {"Frames": self.frames, "Drops": self.drops}, chart, opener)
        self.paths: list[Path] = []
        self.batch: Batch | None = None
        self.series: Sequence[DropSeries | AngleSeries] = []
        self.exclusions: dict[Key, str] = {}
        self._measured: list[Row] = []
        self._charted: str | None = None
        self._is_exported = True
        self._is_edited = False
        self._doubt = ""
        self._set_aside: Corrections = {}
        self._kept: tuple[Key | None, set[Key]] = None, set()
        """The current and the selected frames, which are chosen again once they are measured anew."""
        self._redraw = QTimer(self, singleShot=True, interval=400, timeout=self._draw)  # pyright: ignore[reportCallIssue]
        self.settings.measure_button.clicked.connect(lambda: self.measure())
        self.settings.edited.connect(self._settings_edited)
        self.settings.edited.connect(self._follow_quantity)
        self._follow_quantity()
        self.corrector.changed.connect(self._correct)
        self.settings.carried.changed.connect(self._follow_carried)
        self.frames.chosen.connect(self._show_frame)
        self.drops.chosen.connect(self._show_drop)
        self.chart.picked.connect(self._pick)
        self.tabs.currentChanged.connect(self._describe)
        app.units.changed.connect(self._show_anew)

    def open(self, paths: list[Path], conditions: Path | None = None) -> None:
        self.paths, self.exclusions = [path.absolute() for path in paths], {}
        self.close_question()
        self.settings.begin_archive()
        self.settings.fields["conditions"].set_text(str(conditions or ""))
        self.settings.corrections, self._set_aside = {}, {}
        self.settings.of_outlines = all(map(is_outline, paths))
        self.corrector.reset({}, forget=True)
        self.picture.view.fit_view()
        self._follow_quantity()
        self.title.setText(paths[0].name or str(paths[0]) if len(paths) == 1 else counted(len(paths), "file"))
        self._clear()
        self._kept = None, set()
        if not self.measure():
            self._preview()

    def measure(self) -> bool:
        """Begin to measure, if the settings allow it."""
        cancel(self.bar.job)
        self._is_edited = False
        if self._measured:
            self.set_stale("The settings have changed since these were measured.", outdated=True)
        else:
            self.set_stale("")
        try:
            if not self.settings.is_valid():
                return False
            settings = self.settings.settings()
        except PendropError as error:
            self.settings.refuse(str(error))
            return False
        # With a rig connected, one core is left to it.
        cores = max(core_count() - (self.app.connection.rig is not None), 1)
        job = Job(partial(_measure, self.paths, settings, cores))
        job.delivered.connect(self._receive)
        job.ended.connect(partial(self._finish, job))
        self.bar.watch(job, "Reading the files…", self._refused).start()
        return True

    def unfinished(self) -> str:
        if self.bar.is_running:
            return "Pictures are still being measured."
        is_dear = len(self._measured) > _QUICK or self.exclusions or self.corrector.corrections
        is_lost = is_dear and not self._is_exported
        return super().unfinished() or ("The results in Analyse are not exported." if is_lost else "")

    def exports(self) -> dict[str, Callable[[], object]]:
        if not self._measured or self.bar.is_running:
            return {"Nothing to export yet": lambda: None}
        entries: dict[str, tuple[Writer, str, str]] = {}
        entries["Every frame…"] = Outcome.write_frames, "results.xlsx", _TABLE_KINDS
        if self.series:
            entries["Each drop of the series…"] = Outcome.write_drops, "drops.xlsx", _TABLE_KINDS
            entries["The series plot…"] = Outcome.write_plots, "series.png", "Figures (*.png *.svg *.pdf)"
        entries["Make a run folder…"] = Outcome.write_run, "run", ""
        return {title: partial(self._export, *entry) for title, entry in entries.items()}

    def switch_exclusion(self) -> None:
        keys = self._selected()
        if not keys:
            self.app.tell("Choose the rows to exclude")
        elif (self.frames.current or {}).get("status") == "excluded" and self.table is self.frames:
            self._set_exclusions({key: why for key, why in self.exclusions.items() if key not in keys})
        else:
            self.ask_reason(
                counted(len(keys), "frame"),
                lambda why: self._set_exclusions(self.exclusions | dict.fromkeys(keys, why)),
            )

    def chosen_pictures(self) -> Chosen:
        """While there are no rows, or all are chosen, a mark is for every picture."""
        keys, stored = self._selected(), self.corrector.corrections
        if not self._measured or (self.batch is not None and len(keys) == len(self.batch) > 1):
            everything = [[EVERY], *([key, EVERY] for key in stored if key != EVERY)]
            return Chosen(everything, len(keys))
        return Chosen(
            [_correction_keys(_frame(row)) for row in self._measured if _key(row) in keys], len(keys)
        )

    def _follow_quantity(self) -> None:
        """Marks for the other quantity are set aside until it is measured again."""
        of_angles, corrector = self.settings.of_angles, self.corrector
        if of_angles != corrector.of_angles:
            self.settings.corrections, self._set_aside = self._set_aside, corrector.corrections
            corrector.reset(self.settings.corrections, forget=True)
        corrector.offer(of_angles, self.settings.fields["baseline"].value())

    def _selected(self) -> set[Key]:
        if self.table is self.drops:
            return {key for index in self.drops.selected() for key in self.drops.rows[index]["keys"]}
        return {_key(self.frames.rows[index]) for index in self.frames.selected()}

    def _correct(self, before: Corrections) -> None:
        """Measure again only the pictures whose marks have changed, if no others depend on them."""
        now = self.settings.corrections = self.corrector.corrections
        self._is_exported, batch = False, self.batch
        is_whole = batch is not None and len(self._measured) == len(batch) and not self.bar.is_running
        if batch is None or batch.series or not is_whole or self.is_outdated:
            self._settings_edited()
            return
        batch = batch.corrected(now)
        keys = (_correction_keys(_frame(row)) for row in self._measured)
        places = {n for n, own in enumerate(keys) if correction_for(before, own) != correction_for(now, own)}

        def work(job: Job) -> dict[int, FrameResult]:
            found = {}
            for place, frame in enumerate(batch.frames()):
                if place in places:
                    job.progress(len(found), len(places))
                    found[place] = batch.inspect(frame)[0]
            return found

        def take(found: dict[int, FrameResult]) -> None:
            self.batch = batch
            for place, result in found.items():
                row = self._measured[place]
                self._measured[place] = {
                    **shown.frame_row(result, row["number"], Path()),
                    "file": row["file"],
                }
            self.set_stale("")
            self._set_exclusions(self.exclusions)
            self._show_frame()

        self.set_stale("The marks have changed since these were measured.", outdated=True)
        self.bar.watch(run_job(work, take), "Measuring…")

    def _set_exclusions(self, exclusions: dict[Key, str]) -> None:
        self.exclusions, self._is_exported = exclusions, False
        self.frames.set_rows(map(self._judged, self._measured))
        self._group()
        self._describe()

    def _judged(self, row: Row) -> Row:
        reason = self.exclusions.get(_key(row))
        return shown.excluded_row(row, reason) if reason else shown.doubted_row(row, self._doubt)

    def _results(self) -> list[FrameResult]:
        pairs = ((row["result"], self.exclusions.get(_key(row))) for row in self._measured)
        return [result.excluded(reason) if reason else result for result, reason in pairs]

    def _settings_edited(self) -> None:
        if len(self._measured) > _QUICK:
            self._is_edited = True
            self.set_stale(_EDITED, outdated=True)
        else:
            # Later, so that the form has first shown the fields that the change calls for.
            QTimer.singleShot(0, self.measure)

    def _clear(self) -> None:
        self.batch, self.series, self._measured, self._charted = None, [], [], None
        cancel(self._deriving)
        self.frames.set_rows([])
        self._show_series([])
        self.set_stale("")
        self.describe(None)

    def _preview(self) -> None:
        """Show the first picture while the settings are not yet enough to measure it."""
        self.bar.cancel()
        paths = self.paths

        def load() -> tuple[np.ndarray | None, None]:
            batch = Batch(paths, BatchSettings(needle_diameter=1e-3))
            for frame in islice(batch.frames(), _PREVIEW_TRIES):
                with suppress(PendropError):
                    return batch.pixels(frame), None
            return None, None

        self.picture.load(load)
        self.corrector.show([EVERY])
        self.set_stale("Complete the settings on the left, and the results appear here.")

    def _refused(self, message: str) -> None:
        self.settings.refuse(message)
        if not self._measured:
            self._preview()

    def _receive(self, items: list[Batch | Row]) -> None:
        if isinstance(items[0], Batch):
            if current := self.frames.current:
                self._kept = _key(current), {_key(self.frames.rows[n]) for n in self.frames.selected()}
            self._clear()
            self.batch, self._is_exported = items[0], False
            if self._is_edited:  # While the files were being listed.
                self.set_stale(_EDITED, outdated=True)
            self._show_series([])
            self.chart.plot.item.enableAutoRange()
        rows = [item for item in items if not isinstance(item, Batch)]
        if rows:
            self._measured += rows
            self.frames.append([self._judged(row) for row in rows])
            if self._kept[0] is not None:
                self._choose_again(rows)
            elif self.frames.current is None:
                self.frames.choose(
                    next((n for n, row in enumerate(self._measured) if row["ratio"] or row.get("angle")), -1)
                )
            if not self._redraw.isActive():
                self._redraw.start()

    def _choose_again(self, rows: list[Row]) -> None:
        current, selected = self._kept
        for row in rows:
            if _key(row) == current:
                self.frames.choose(row["number"] - 1, alone=False)
        self.frames.select([row["number"] - 1 for row in rows if _key(row) in selected])

    def _finish(self, job: Job) -> None:
        if job is not self.bar.job or self.batch is None:
            return
        self._kept = None, set()
        if self.frames.current is None:
            self.frames.choose(0)
        if len(self._measured) < len(self.batch) and not self.stale.text():
            self.set_stale(f"Stopped after {len(self._measured):,} of {counted(len(self.batch), 'frame')}.")
        self._group()

    def _group(self) -> None:
        cancel(self._deriving)
        self._draw()
        if self.batch is not None and self.batch.series:
            batch, results = self.batch, self._results()
            self._deriving = run_job(lambda _: series_of(batch, results), self._show_series, self.set_stale)

    def _show_series(self, series: Sequence[DropSeries | AngleSeries]) -> None:
        self.series = series
        self._list_drops()
        self.tabs.setTabVisible(self.tabs.indexOf(self.drops), bool(self.drops.rows))
        notes = [*filter(None, [self.batch.conditions_summary, *self.batch.notices])] if self.batch else []
        notes += [
            f"{Path(one.name).name}: {text}"
            for one in series
            if isinstance(one, DropSeries)
            for text in one.warnings
        ]
        assumed = dict.fromkeys(name for row in self._measured for name in row["result"].not_given or ())
        self.set_notes([*notes, *map(Assumed().sentence, assumed)])
        self._show_anew()

    def _draw(self) -> None:
        """Chart the series of the chosen frame, or all separate pictures."""
        rows, current = self.frames.rows, self.frames.current
        self._charted = _frame(current).series if current else None
        indices = [index for index, row in enumerate(rows) if _frame(row).series == self._charted]
        extras = [
            extra for one in self.series if one.name == self._charted for extra in shown.series_extras(one)
        ]
        self.chart.show_rows(rows, indices, extras)
        self.summary.setText(shown.overview(rows, self.app.units) if rows else "")

    def _show_anew(self) -> None:
        self._draw()
        self._describe()

    def _describe(self) -> None:
        current, hint = self.frames.current, ""
        if (
            current
            and (result := current["result"]).drop
            and not result.delta_rho
            and result.status != "failed"
        ):
            hint = "The drop is fitted. For its tension, name the fluids or give Δρ on the left."
        drop = self.drops.current if self.table is self.drops else None
        if drop and drop.get("tension"):
            hint = f"The mean of {counted(drop['frames'], 'frame')}. The picture is the last."
        self.describe(drop or current, hint)
        self.chart.mark(current)

    def _list_drops(self) -> None:
        self.drops.set_rows(shown.doubted_row(row, self._doubt) for row in shown.series_rows(self.series))

    def _follow_carried(self) -> None:
        if (doubt := self.settings.carried.doubt) != self._doubt:
            self._doubt = self.picture.view.doubt = doubt
            self.frames.set_rows(map(self._judged, self._measured))
            self._list_drops()
            self._show_anew()

    def _show_frame(self) -> None:
        current, batch = self.frames.current, self.batch
        if current is None or batch is None:
            return
        frame = _frame(current)
        caption = frame.source.name + ("" if frame.kind == "picture" else f", frame {frame.index}")
        self.picture.load(lambda: batch.inspect(frame)[1:], caption, current["result"].delta_rho)
        self.corrector.show(_correction_keys(frame))
        if frame.series != self._charted:
            self._draw()
            self.chart.plot.item.enableAutoRange()
        self._describe()

    def _pick(self, index: int) -> None:
        self.tabs.setCurrentWidget(self.frames)
        self.frames.choose(index)

    def _show_drop(self) -> None:
        if drop := self.drops.current:
            self.frames.choose([_key(row) for row in self.frames.rows].index(drop["last_key"]))
        self._describe()

    def _export(self, write: Writer, name: str, kinds: str) -> None:
        if (batch := self.batch) is None:
            return
        # Only the table of frames has room for the warning beside each number.
        if self._doubt and write is not Outcome.write_frames:
            self.settings.carried.once_confirmed(partial(self._export, write, name, kinds))
            return
        remarks = [
            f"{_frame(row).label} is excluded: {self.exclusions[_key(row)]}"
            for row in self._measured
            if _key(row) in self.exclusions
        ]
        if len(self._measured) < len(batch):
            remarks.append(f"measuring was stopped after {len(self._measured)} of {len(batch)} frames")
        remarks += filter(None, [self._doubt])
        outcome, exclusions = Outcome(batch, self._results(), remarks, self._doubt), self.exclusions

        def done(path: Path) -> None:
            is_current = batch is self.batch and exclusions is self.exclusions
            self._is_exported |= is_current and write in (Outcome.write_frames, Outcome.write_run)
            if write is Outcome.write_run:
                self.app.show("analyse", [path])

        # Beside the archive and not in it, where a plot would be taken for a picture next time.
        first = self.paths[0]
        self.export(first.parent / f"{first.stem}-{name}", kinds, partial(write, outcome), done)


def _frame(row: Row) -> BatchFrame:
    return row["result"].frame


def _key(row: Row) -> Key:
    return key_of(_frame(row))


def _correction_keys(frame: BatchFrame) -> list[str]:
    return file_keys(frame.source, None if frame.kind == "picture" else frame.index)


def _measure(paths: list[Path], settings: BatchSettings, cores: int, job: Job) -> None:
    """Deliver the batch, and then a row for each frame."""

    def report(progress: BatchProgress) -> None:
        done, total = progress.done, progress.total
        job.progress(done, total, f"{progress.stage.capitalize()} {done:,} of {total:,}")

    batch = Batch(paths, settings, progress=report)
    job.deliver(batch)
    try:
        root = Path(os.path.commonpath([file.parent for file in batch.files]))
    except ValueError:  # They are on different drives.
        root = Path()
    with closing(batch.results(jobs=cores, progress=report, cancel=job.cancelled)) as results:
        for number, result in enumerate(results, 1):
            job.deliver(shown.frame_row(result, number, root))
