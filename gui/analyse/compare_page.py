"""Several runs on one chart and in one table, beside the prediction."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from PyQt6.QtWidgets import QSplitter, QTabWidget, QWidget

from ...core.units import PRESSURE, TEMPERATURE, TENSION
from ...experiment.report import write_comparison
from ...experiment.report.comparison import remarks_of, subjects_of
from ...experiment.results.comparison import ComparedPoint, Comparison, compare_runs
from ...experiment.store import Run
from ..application import Application
from ..jobs import Job
from ..widgets import (
    Card,
    ElidedLabel,
    Heading,
    Listing,
    Picker,
    Plot,
    Row,
    button,
    column,
    counted,
    label,
    menu_button,
    row,
    scrolling,
)
from ..widgets.plot import PlotLine
from . import headings
from .page import ExportingPage
from .publishing import DOCUMENTS, TABLE_KINDS, copy_for_a_paper

_SALINITY = Heading("salinity", "Ionic strength (mol/kg)", form=".3f")
_ACROSS = {"Pressure": headings.P_AXIS, "Temperature": headings.T_AXIS, "Salinity": _SALINITY}
_TABLE = (
    *(Heading("run", "Run", is_name=True), headings.STATUS, headings.T, headings.P, headings.TENSION_COLUMN),
    *(Heading("predicted", "Predicted", TENSION), Heading("deviation", "Deviation (%)", None, "+z.1f", 100)),
    *(Heading("fluids", "Fluids"), _SALINITY, Heading("point", "Point", form=".0f")),
    *(Heading("simulated", "Data"), headings.NOTES),
)
_SYMBOLS = ("o", "s", "d", "t", "t1")


def open_comparison(folders: list[Path], job: Job) -> Comparison:
    runs = [Run(folder) for folder in folders]
    return compare_runs(runs, lambda done, total: job.progress(done, total, f"Run {done + 1} of {total}"))


class ComparePage(ExportingPage):
    """`drawn` has the points of each series on the `plot`. `opener` is the button for other files."""

    def __init__(self, app: Application, comparison: Comparison, opener: QWidget) -> None:
        super().__init__(app)
        self.comparison = comparison
        self.drawn: dict[PlotLine, list[ComparedPoint]] = {}
        self.setProperty("simulated", comparison.simulated)
        self.title = ElidedLabel(f"{counted(len(comparison.runs), 'run')} compared", "title")
        simulated = sum(each.run.simulated for each in comparison.runs)
        facts = [f"{simulated} SIMULATED"] if simulated else []
        facts.append(counted(len(comparison.points), "point"))
        facts += [f"no tension in {each.name}" for each in comparison.runs if not each.points]
        self.summary = ElidedLabel("  ·  ".join(facts), "muted")
        self.table, self.plot = Listing(_TABLE, app.units, several=True), Plot(legend=True)
        self.table.set_rows(map(_row, comparison.points))
        self.remarks = label("\n\n".join(remarks_of(comparison)), wrap=True, selectable=True)
        self.tabs = QTabWidget()
        self.tabs.addTab(self.table, "Points")
        self.tabs.addTab(scrolling(column(self.remarks, None, margin=8)), "About the prediction")
        offered = {
            name: heading
            for name, heading in _ACROSS.items()
            if any(getattr(point, heading.key) for point in comparison.points)
        }
        self.across = Picker(offered, _ACROSS[comparison.natural_axis.capitalize()])
        self.across.setMinimumWidth(130)
        key = ElidedLabel("Dashed: predicted from the fluids' names", "muted")
        tools = row(label("Tension against", "muted"), self.across, (key, 1))
        self._panes = QSplitter()
        self._chart = Card("", tools, (self.plot, 1), margin=8, spacing=2)
        self._panes.addWidget(self._chart)
        self._panes.addWidget(Card("", self.tabs, margin=6))
        self._panes.setChildrenCollapsible(False)
        self._panes.setHandleWidth(8)
        report = partial(self._export, "report.html", "Pages (*.html)")
        self.export_button = menu_button("Export", self._exports)
        self.report_button = button("Report of all…", report, "primary")
        buttons = opener, self.copy_button, self.export_button, self.report_button
        top = row(self.title, (self.summary, 1), *buttons)
        self.setLayout(column(top, (self._panes, 1), self.writing, spacing=6))
        self.across.changed.connect(self._draw)
        app.units.changed.connect(self._draw)
        self.plot.picked.connect(self._pick)
        self.table.activated.connect(self._open_run)
        self.plot.item.vb.setDefaultPadding(0.06)
        self._draw()

    def fit(self, is_compact: bool) -> None:
        """In a small window the chart is a tab, and so has the whole width."""
        if is_compact:
            self.tabs.insertTab(0, self._chart, "Chart")
            self.tabs.setCurrentIndex(0)
        else:
            self._panes.insertWidget(0, self._chart)
            self._chart.show()
            self._panes.setSizes([5000, 5000])

    def _draw(self) -> None:
        across, up, units = self.across.value(), headings.TENSION_COLUMN, self.app.units
        self.plot.remove_all()
        self.drawn = {}
        if across is None:
            return
        self.plot.set_labels(across.label(units), up.label(units))
        curves = self.comparison.curves(across.key, self._stated)
        # A single point makes no line, and one entry of the legend stands for all predictions.
        symbol = "+" if any(len(points) == 1 for points in curves.values()) else None
        keyed = next((name for name, points in curves.items() if any(p.predicted for p in points)), None)
        for place, (name, points) in enumerate(curves.items()):
            along = [across.converted(getattr(point, across.key), units)[0] for point in points]
            predicted = [up.converted(p.predicted, units)[0] if p.predicted else math.nan for p in points]
            # A saved chart has no other key, and a prediction must not pass for a fit or a measurement.
            key = "predicted" if name == keyed else ""
            self.plot.add_series(key, place, symbol, "--").set(along, predicted)
            marks = self.plot.add_series(name, place, _SYMBOLS[place % len(_SYMBOLS)], line="")
            marks.set(along, *np.transpose([up.converted(point.tension, units) for point in points]))
            self.drawn[marks] = points
        self.plot.item.enableAutoRange()

    def _stated(self, quantity: str, value: float) -> str:
        return self.app.units.format(value, TEMPERATURE if quantity == "temperature" else PRESSURE)

    def _pick(self, series: PlotLine, index: int) -> None:
        if series in self.drawn:
            self.tabs.setCurrentWidget(self.table)
            self.table.choose(self.comparison.points.index(self.drawn[series][index]))

    def _open_run(self) -> None:
        name = (self.table.current or {}).get("run")
        self.app.show("analyse", [each.run.folder for each in self.comparison.runs if each.name == name])

    def _exports(self) -> dict[str, Callable[[], object]]:
        files = {"Results…": ("results.xlsx", TABLE_KINDS)} | DOCUMENTS
        return {
            **{name: partial(self._export, *file) for name, file in files.items()},
            "Copy the tables for a paper": lambda: copy_for_a_paper(self.app, subjects_of(self.comparison)),
            "The chart…": lambda: self.plot.figures.save(),
        }

    def _export(self, name: str, kinds: str) -> None:
        def show(path: Path) -> None:
            if path.suffix.casefold() in (".html", ".htm"):
                self.app.browse(path)

        suggested = self.comparison.runs[0].run.folder.parent / f"comparison-{name}"
        self.export(suggested, kinds, partial(write_comparison, self.comparison, overwrite=True), show)


def _row(point: ComparedPoint) -> Row:
    same = ("run", "fluids", "temperature", "pressure", "tension", "predicted", "deviation", "salinity")
    return {name: getattr(point, name) for name in same} | {
        "point": point.result.number,
        "status": point.result.status,
        "simulated": "simulated" if point.simulated else None,
        "notes": "; ".join(point.result.messages),
    }
