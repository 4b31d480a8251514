"""A stored run: its analyses, its isotherms as the papers reduce them, and reprocessing."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from PyQt6.QtWidgets import QWidget

from ...analysis.densities.measured import table_as_chosen
from ...analysis.tension.summary import IsothermSummary
from ...core import Uncertain
from ...core.units import PRESSURE, TEMPERATURE
from ...experiment import results
from ...experiment.corrections import drop_keys
from ...experiment.report import write_export, write_report
from ...experiment.report.blocks import Subject
from ...experiment.results import Analysis
from ...experiment.results.changes import is_new_model_unused
from ...experiment.results.inspection import inspect_drop
from ...experiment.results.run_series import RunSeries
from ...experiment.store import Method, Run
from ..application import Application
from ..jobs import Job, cancel, run_job
from ..widgets import Heading, Listing, Picker, button, column, counted, label, scrolling
from ..widgets.focus import tab_along
from . import headings, run_rows
from .chart import RowChart
from .correcting import Chosen
from .page import Page
from .publishing import DOCUMENTS, TABLE_KINDS, ask_description, copy_for_a_paper
from .run_settings import RunSettings

_MOST_CHANGES = 40


@dataclass(frozen=True)
class Opened:
    """What is read from the folder in a job, so that the page waits for no disk."""

    run: Run
    status: str
    needles: dict[str, Uncertain]
    analyses: list[Analysis]


def open_run(folder: Path, job: Job, make: Callable[..., Analysis] = results.analyse) -> Opened:
    run = Run(folder)
    newest = make(run, progress=lambda done, total: job.progress(done, total, f"Point {done} of {total}"))
    older = [analysis for analysis in results.analyses(run) if analysis.number != newest.number]
    return Opened(run, run.status, run.needles(), [*older, newest])


class RunPage(Page):
    """`analysis` is the one on display. Each change stores a new one that starts from it."""

    def __init__(self, app: Application, opened: Opened, opener: QWidget) -> None:
        self._of_angles = any(point.kind == "angle" for point in opened.analyses[-1].points)
        self.settings = RunSettings(opened.needles, of_angles=self._of_angles)
        self.points = Listing(headings.POINT_TABLE, app.units, several=True)
        self.drops = Listing(headings.DROP_TABLE, app.units, several=True)
        across = (headings.P_AXIS, headings.AGE, headings.T_AXIS, Heading("number", "Point", form=".0f"))
        chart = RowChart(
            app.units,
            across,
            (
                *headings.ANGLES,
                headings.TENSION_COLUMN,
                *headings.CONTACT[1:],
                headings.RATIO,
                headings.DELTA_RHO,
                *headings.SHAPE,
            ),
        )
        super().__init__(app, self.settings, {"Points": self.points, "Drops": self.drops}, chart, opener)
        self.opened, self.analysis = opened, opened.analyses[-1]
        self.summaries: list[IsothermSummary] = []
        self._charted: tuple[int, ...] = ()
        self.history, self.findings = Picker(), label(wrap=True, selectable=True)
        self.tabs.insertTab(2, scrolling(column(self.findings, None, margin=8)), "Smoothing and correlations")
        self.report_button = button("Open the report", self.open_report, "primary")
        self.tools.insertWidget(self.tools.indexOf(opener), self.history)
        self.samples_button = button(
            "Samples…",
            lambda: ask_description(self, app, opened.run.folder),
            tip="Samples, solid and operator",
        )
        self.tools.insertWidget(self.tools.indexOf(self.copy_button), self.samples_button)
        self.tools.addWidget(self.report_button)
        tab_along(self.tools)
        self.title.setText(opened.run.title or opened.run.folder.name)
        self.settings.reprocess_button.clicked.connect(lambda: self.reprocess())
        self.settings.edited.connect(self._mark_pending)
        self.corrector.changed.connect(self._correct)
        self.setProperty("simulated", opened.run.simulated)
        self.history.changed.connect(lambda: self._show(self.opened.analyses[self.history.value()]))
        self.points.chosen.connect(self._show_chosen)
        self.drops.chosen.connect(self._show_chosen)
        self.tabs.currentChanged.connect(self._switch_table)
        self.chart.picked.connect(lambda index: self.table.choose(index))
        app.units.changed.connect(self._follow_units)
        self._take(opened)
        if len(self.points.rows) == 1 and len(self.drops.rows) > 1:
            self.tabs.setCurrentWidget(self.drops)  # As in a recording, whose one point says little.

    def fit(self, is_compact: bool) -> None:
        self.history.setFixedWidth(104 if is_compact else 200)
        self.report_button.setText("Report" if is_compact else "Open the report")
        self.tabs.setTabText(2, "Smoothing" if is_compact else "Smoothing and correlations")
        super().fit(is_compact)

    def discard(self) -> None:
        self.close_question()
        self.picture.load(None)
        super().discard()

    def unfinished(self) -> str:
        return "A run is being reprocessed." if self.bar.is_running else super().unfinished()

    def reprocess(self, excluded: dict[str, str] | None = None, note: str = "") -> None:
        """Store a new analysis, by the settings as they stand in the form."""
        if not self.may_correct():
            return
        method: Method = replace(self.settings.method(), corrections=self.corrector.corrections)
        method = method if excluded is None else replace(method, excluded=excluded)
        choices, note = self.settings.chooser.choices, self.settings.note.text() or note

        def make(run: Run, progress: Callable[[int, int], None]) -> Analysis:
            table = table_as_chosen(method.density_table, choices)
            return results.reprocess(run, replace(method, density_table=table), note=note, progress=progress)

        job = run_job(partial(open_run, self.opened.run.folder, make=make), self._take)
        self.bar.watch(job, "Reprocessing…", self.settings.refuse)
        # Marks that were refused or cancelled are not left on show.
        job.ended.connect(lambda: self.corrector.reset(self.analysis.method.corrections))

    def chosen_pictures(self) -> Chosen:
        """A point stands for all its drops."""
        labels = {self.table.rows[index]["label"] for index in self.table.selected()}
        drops = [row["label"] for row in self.drops.rows if {row["label"], str(row["point"])} & labels]
        stored = self.corrector.corrections
        frames = [
            [key, *drop_keys(drop)] for key in stored if (drop := key.split("#")[0]) != key and drop in drops
        ]
        return Chosen([*map(drop_keys, drops), *frames], len(drops))

    def may_correct(self) -> bool:
        if self.bar.is_running or not self.settings.is_valid():
            self.app.tell(
                "Wait for the work in hand to end" if self.bar.is_running else "Correct the settings first"
            )
            return False
        return True

    def _correct(self) -> None:
        self.reprocess(note="corrections changed")

    def switch_exclusion(self) -> None:
        rows = [self.table.rows[index] for index in self.table.selected()]
        labels, excluded = [row["label"] for row in rows], dict(self.analysis.method.excluded)
        if (self.table.current or {}).get("status") != "excluded":
            what = f"{'drop' if self.table is self.drops else 'point'} {', '.join(labels[:8])}"
            if labels:
                self.ask_reason(what, partial(self._exclude, labels))
            return
        # A point is out when all its drops are, and a drop when its point is.
        whole = {str(row["point"]) for row in rows}
        taken = {key for key in excluded if key in (*labels, *whole) or key.split(".")[0] in labels}
        self.reprocess(
            {key: why for key, why in excluded.items() if key not in taken},
            f"took back {', '.join(sorted(taken))}",
        )

    def _exclude(self, labels: list[str], why: str) -> None:
        # Looked up now, since others may have been excluded while the question was open.
        self.reprocess({**self.analysis.method.excluded, **dict.fromkeys(labels, why)}, why)

    def exports(self) -> dict[str, Callable[[], object]]:
        def table(name: str | None) -> Callable[[], object]:
            write = partial(write_export, table=name)
            return partial(self._export, f"{name or 'results'}.xlsx", TABLE_KINDS, write)

        with_figures = partial(write_report, figures=("svg", "pdf"))
        return {
            "Results…": table(None),
            "Drops…": table("drops"),
            "Uncertainty budget…": table("budget"),
            "Raw readings…": table("readings"),
            "Report with its figures…": partial(self._export, "report.html", "Pages (*.html)", with_figures),
            **{name: partial(self._export, *file, write_export) for name, file in DOCUMENTS.items()},
            "Copy the tables for a paper": partial(
                copy_for_a_paper, self.app, [Subject(self.opened.run, self.analysis)]
            ),
        }

    def open_report(self) -> None:
        self.write(partial(write_report, self.opened.run, analysis=self.analysis), self.app.browse)

    def _export(self, name: str, kinds: str, write: Callable[..., Path]) -> None:
        run = self.opened.run
        suggested = run.folder.parent / f"{run.folder.name}-{name}"
        self.export(suggested, kinds, partial(write, run, analysis=self.analysis, overwrite=True))

    def _take(self, opened: Opened) -> None:
        self.opened = opened
        titles = {}
        for place, analysis in enumerate(opened.analyses):
            when = datetime.fromtimestamp(analysis.created).strftime("%Y-%m-%d")
            titles[f"Analysis {analysis.number or '(not stored)'}: {analysis.note[:40] or when}"] = place
        self.history.offer(titles, len(titles) - 1)
        self._show(opened.analyses[-1])

    def _show(self, analysis: Analysis) -> None:
        run, place = self.opened.run, self.history.value()
        self.analysis, self.summaries = analysis, []
        self.settings.show_method(analysis.method.with_files(run.path))
        self.corrector.reset(analysis.method.corrections)
        self.corrector.offer(self._of_angles, analysis.method.baseline)
        self._mark_pending()
        self.points.set_rows(map(run_rows.point_row, analysis.points))
        self.drops.set_rows(run_rows.drop_row(each, drop) for each in analysis.points for drop in each.drops)
        simulated = ["SIMULATED"] if run.simulated else []
        facts = [*simulated, self.opened.status, counted(len(analysis.points), "point")]
        self.summary.setText("  ·  ".join(facts))
        notes = list(analysis.assumptions)
        if place:
            before = self.opened.analyses[place - 1]
            changes = results.compare(before, analysis)
            lines = [*map(str, changes.settings), *map(str, changes.results[:_MOST_CHANGES])] or ["no change"]
            notes.insert(0, "\n".join([f"Against analysis {before.number}:", *lines]))
            if is_new_model_unused(before, analysis):
                notes.insert(
                    1, "the tensions rest on measured densities: choose “Densities from: The model” to use it"
                )
        self.set_notes(notes)
        self.findings.setText("Smoothing…" if analysis.isotherms else "This run has no tensions to smooth.")
        cancel(self._deriving)
        self._deriving = run_job(
            lambda _: RunSeries(run, analysis).summaries(), self._summarised, self.findings.setText
        )
        if self.table.current is None:
            self.table.choose(0)
        self._show_chosen()
        self._draw()

    def _summarised(self, summaries: list[IsothermSummary]) -> None:
        self.summaries = summaries
        paragraphs = []
        for isotherm, summary in zip(self.analysis.isotherms, summaries, strict=True):
            at = self.app.units.format(isotherm.temperature, TEMPERATURE)
            if summary.vanishing:
                at += f", vanishing at {self.app.units.format(summary.vanishing.pressure, PRESSURE)}"
            sources = dict.fromkeys(points.credit for points in summary.published)
            credit = [f"Published points: {'; '.join(sources)}."] if sources else []
            paragraphs.append(
                "\n•  ".join([f"{summary.measured.system} at {at}", *summary.sentences, *credit])
            )
        self.findings.setText("\n\n".join(paragraphs) or self.findings.text())
        self._draw()

    def _isotherm(self) -> tuple[int, ...]:
        point = (self.table.current or {}).get("point")
        own = (each.points for each in self.analysis.isotherms if point in each.points)
        return next(own, self.analysis.isotherms[0].points if self.analysis.isotherms else ())

    def _draw(self) -> None:
        """Chart the isotherm of the chosen row."""
        self._charted, rows = self._isotherm(), self.table.rows
        others = {n for each in self.analysis.isotherms if each.points != self._charted for n in each.points}
        summaries = dict(zip((each.points for each in self.analysis.isotherms), self.summaries, strict=False))
        extras = run_rows.summary_extras(summaries[self._charted]) if self._charted in summaries else []
        self.chart.show_rows(rows, [i for i, row in enumerate(rows) if row["point"] not in others], extras)

    def _switch_table(self) -> None:
        point, drop = self.points.current or {}, self.drops.current or {}
        if self.table is self.drops and point.get("picture") and drop.get("point") != point["point"]:
            self.drops.choose([row["label"] for row in self.drops.rows].index(point["picture"]))
        self._draw()
        self._show_chosen()

    def _show_chosen(self) -> None:
        current = self.table.current
        if current and self.table is self.drops:
            self.points.blockSignals(True)
            self.points.choose([row["point"] for row in self.points.rows].index(current["point"]))
            self.points.blockSignals(False)
        if drop := (current or {}).get("picture"):
            point = next(each for each in self.analysis.points if each.number == (current or {})["point"])
            delta_rho = None if point.densities is None else point.densities.delta_rho
            loader = partial(inspect_drop, self.opened.run, self.analysis, drop)
            self.picture.load(loader, f"Drop {drop}", delta_rho)
            self.corrector.show(drop_keys(drop, 0))
        else:
            self.corrector.show(())
            self.picture.load(None, "There is no picture of this.")
        if self._isotherm() != self._charted:
            self._draw()
            self.chart.plot.item.enableAutoRange()
        self._describe()

    def _follow_units(self) -> None:
        if self.summaries:
            self._summarised(self.summaries)
        self._describe()

    def _describe(self) -> None:
        self.describe(self.table.current)
        self.chart.mark(self.table.current)

    def _mark_pending(self) -> None:
        is_pending = bool(self.settings.changes())
        text = "The settings have changed: press Reprocess to apply them."
        self.set_stale(text * is_pending, outdated=is_pending)
