"""A run's points as a plot and a table, beside what the dry run expects of them, and its event log."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QColor, QTextCharFormat
from PyQt6.QtWidgets import QPlainTextEdit, QSplitter, QTabWidget

from ...core import Uncertain, units
from ...core.dates import duration_words
from ...experiment.planning.dry_run import StepEstimate
from ...experiment.planning.plan import Step
from ...experiment.results import PointResult
from ..application import Application
from ..widgets import Card, EmptyState, Heading, Listing, Plot, sentence, stack

_LONGEST_LOG = 5000
_HEADINGS = (
    Heading("number", "#", form=".0f", always=True),
    Heading("temperature", "T", units.TEMPERATURE, always=True),
    Heading("pressure", "P", units.PRESSURE, always=True),
    Heading("tension", "γ", units.TENSION),
    *(Heading(name, name.capitalize(), units.ANGLE) for name in ("angle", "advancing", "receding")),
    Heading("expected", "Rough γ"),
    Heading("delta_rho", "Δρ", units.DENSITY),
    Heading("bubble_point", "Bubble point", units.PRESSURE),
    Heading("leak", "Leak (kPa/h)", form=".2f", factor=3.6),
    Heading("needle", "Needle"),
    Heading("takes", "Takes"),
    Heading("status", "Status", always=True),
    Heading("notes", "Notes", always=True),
)


def _angles(result: PointResult) -> dict[str, Uncertain | None]:
    found = result.hysteresis
    return {"angle": result.angle} | (
        {"advancing": found.advancing, "receding": found.receding} if found else {}
    )


def _measured(result: PointResult) -> dict[str, Any]:
    state = {"temperature": result.temperature, "pressure": None if result.bubble_point else result.pressure}
    return {name: value.value for name, value in state.items() if value} | {
        "tension": result.tension,
        **_angles(result),
        "delta_rho": None if result.densities is None else result.densities.delta_rho.value,
        "bubble_point": None if result.bubble_point is None else result.bubble_point.pressure,
        "leak": None if result.leak is None else result.leak.rate,
        "needle": result.needle,
        "status": result.status,
        "notes": sentence("; ".join([*([result.leak.verdict] if result.leak else []), *result.messages])),
    }


class EventLog(QPlainTextEdit):
    """The latest events. The run folder has them all."""

    def __init__(self) -> None:
        super().__init__()
        self.setReadOnly(True)
        self.setMaximumBlockCount(_LONGEST_LOG)
        self.setPlaceholderText("What a run does is written here, and kept in its folder.")
        self.setProperty("role", "bare")

    def add(self, time: float, level: str, message: str) -> None:
        style = QTextCharFormat()
        if level != "info":
            # These two can be read in both themes.
            style.setForeground(QColor("#e0443e" if level == "alarm" else "#b87708"))
        self.setCurrentCharFormat(style)
        mark = "" if level == "info" else f"{level.upper()}: "
        self.appendPlainText(f"{datetime.fromtimestamp(time):%a %H:%M:%S}   {mark}{message}")


class ProgressView(QSplitter):
    """`results` are by the number of their step."""

    def __init__(self, app: Application) -> None:
        super().__init__(Qt.Orientation.Vertical)
        self._units = app.units
        self.steps: tuple[Step, ...] = ()
        self._forecasts: dict[int, StepEstimate] = {}
        self.results: dict[int, PointResult] = {}
        self._current: int | None = None
        self.plot, self.table, self.log = Plot(legend=True), Listing(_HEADINGS, app.units), EventLog()
        self.empty = EmptyState("", "Results appear here point by point.", icon_name="analyse")
        self.empty.title.hide()
        self._upper, self.tabs = stack(self.empty, self.plot), QTabWidget()
        self.tabs.addTab(self.table, "Points")
        self.tabs.addTab(self.log, "Event log")
        self._chart, self._is_compact = Card("", self._upper, margin=6), False
        self.addWidget(self._chart)
        self.addWidget(Card("", self.tabs, margin=4))
        self.setHandleWidth(8)
        self.setChildrenCollapsible(False)
        app.units.changed.connect(self._refresh)

    def fit(self, is_compact: bool) -> None:
        """In a small window the plot stands beside the table, and only once it has points."""
        self._is_compact = is_compact
        self.setOrientation(Qt.Orientation.Horizontal if is_compact else Qt.Orientation.Vertical)
        self.setSizes([3600, 6400] if is_compact else [5500, 4500])
        self._refresh()

    def expect(self, steps: Iterable[Step], forecasts: Iterable[StepEstimate] = ()) -> None:
        self.steps, self._forecasts = tuple(steps), {each.step.number: each for each in forecasts}
        self._refresh()

    def show_results(self, results: dict[int, PointResult], current: int | None = None) -> None:
        self.results, self._current = results, current
        self._refresh()

    def _refresh(self) -> None:
        self.table.set_rows(self._row(step) for step in self.steps)
        if self._current is not None and (model := self.table.model()):
            self.table.scrollTo(model.index(self._current - 1, 0))
        self.plot.remove_all()
        curves, labels = self._curves()
        for place, (name, points) in enumerate(curves.items()):
            self.plot.add_series(name, place, "o").set(*zip(*points, strict=True))
        self.plot.set_labels(*labels)
        self._upper.setCurrentWidget(self.plot if curves else self.empty)
        self._chart.setVisible(bool(curves) or not self._is_compact)

    def _row(self, step: Step) -> dict[str, Any]:
        row = {
            "number": step.number,
            "temperature": step.temperature,
            "pressure": step.pressure,
            "status": "planned",
        }
        if result := self.results.get(step.number):
            return row | _measured(result)
        if forecast := self._forecasts.get(step.number):
            row |= {"needle": forecast.needle, "notes": sentence("; ".join(forecast.notes))}
            if forecast.two_phase is False:
                row["status"] = "one phase"
            if not self.results and self._current is None:
                row["takes"] = duration_words(forecast.duration)
                if forecast.tension:
                    rough = self._units.unit(units.TENSION).from_si(forecast.tension)
                    row["expected"] = f"{rough:.2g} {self._units.symbol(units.TENSION)}"
        return row | {"status": "running"} if step.number == self._current else row

    def _curves(self) -> tuple[dict[str, list[tuple[float, float, float]]], tuple[str, str]]:
        """Return each curve's x, y and uncertainty, and the axes' labels, as suits the kind of run."""
        shown, curves, labels = self._units, {}, ("", "")
        tension, pressure = shown.label("Tension", units.TENSION), shown.label("Pressure", units.PRESSURE)

        def add(name: str, x: float, y: Uncertain, dimension: units.Dimension) -> None:
            unit = shown.unit(dimension)
            curves.setdefault(name, []).append((x, unit.from_si(y.value), y.uncertainty / unit.factor))

        for step in self.steps:
            if (result := self.results.get(step.number)) is None:
                continue
            isotherm = shown.format(step.temperature, units.TEMPERATURE)
            state = f"{isotherm}, {shown.format(step.pressure, units.PRESSURE)}"
            if result.kind == "tension" and result.tension and result.pressure:
                labels = pressure, tension
                along = shown.unit(units.PRESSURE).from_si(result.pressure.value)
                add(isotherm, along, result.tension, units.TENSION)
            elif result.kind == "ageing":
                labels = "Age of the drop (min)", tension
                for drop in (each for each in result.counted_drops if each.tension and each.age is not None):
                    add(state, (drop.age or 0) / 60, drop.tension or Uncertain(0), units.TENSION)
            elif result.angle and result.pressure:
                labels = pressure, shown.label("Contact angle", units.ANGLE)
                along = shown.unit(units.PRESSURE).from_si(result.pressure.value)
                for name, angle in _angles(result).items():
                    if angle is not None:
                        add(f"{isotherm}, {name.replace('angle', 'at rest')}", along, angle, units.ANGLE)
            elif result.kind == "leak":
                labels = "Time (min)", pressure
                for sample in result.samples:
                    minutes = (sample.time - result.samples[0].time) / 60
                    add(state, minutes, Uncertain(sample.pressure), units.PRESSURE)
            elif result.bubble_point:
                labels = "Injection", shown.label("Bubble point", units.PRESSURE)
                add(isotherm, step.number, result.bubble_point.pressure, units.PRESSURE)
        return {name: sorted(points) for name, points in curves.items()}, labels
