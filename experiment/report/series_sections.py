"""The report's sections on tension against time, leak tests and bubble points."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import cycle

import numpy as np

from ...core import Uncertain
from ...core.charts import Chart
from ...core.columns import DRIFT, LEAK, MAKE_UP, MINUTES, PRESSURE, PUMPED, TEMPERATURE, TENSION, VOLUME
from ...core.figures import BLUE, COLOURS, RED, Figure
from ..results import PointResult
from ..results.ageing import ages_of, by_drop, mean_tension
from .blocks import Grid, Plot, Section, Subject

_DrawPoint = Callable[[PointResult, Figure], None]


def ageing(subject: Subject) -> Section | None:
    if not (points := [point for point in subject.points("ageing") if point.ageing]):
        return None
    rows = []
    found = [(p, *each) for p in points for each in enumerate(p.courses or filter(None, [p.ageing]), 1)]
    for point, number, course in found:
        row = {"Point": str(point.number), "Course": str(number) if point.courses else "longest"}
        row |= MINUTES.entry(course.duration, "Followed")
        row |= TENSION.entry(course.first, "First γ") | TENSION.entry(course.last, "Last γ")
        row |= TENSION.entry(course.mean or mean_tension(point), "Mean γ")
        row |= TENSION.entry(course.equilibrium, "γ∞") | MINUTES.entry(course.time_constant, "τ")
        status = "warning" if course.messages else "ok"
        rows.append(row | DRIFT.entry(course.drift, "Final drift") | {"Status": status})
    caption = (
        "A course is the life of one drop. Its equilibrium tension γ∞ and its time constant τ are given "
        "where the data determine them. The plots show those of the longest course."
    )
    about = "tension and volume against age. Bars show the repeatability alone."
    if "archive" in subject.run.details and any(point.courses[1:] for point in points):
        about += " Of each shorter course, the run keeps only the last picture."
    plots = _plots(points, "ageing", about, _draw_ageing, 3.2)
    return Section("Tension against time", [*plots, Grid.of(caption, rows, "Status")])


def _plots(
    points: Iterable[PointResult], name: str, about: str, draw: _DrawPoint, height: float
) -> list[Plot]:
    return [
        Plot(f"{name}-{p.number}", f"Point {p.number}: {about}", partial(draw, p), (7.6, height))
        for p in points
        if p.samples or p.ageing
    ]


def _draw_ageing(point: PointResult, figure: Figure) -> None:
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    age = MINUTES.titled("Age")
    tensions, volumes = Chart(left, age, TENSION), Chart(right, age, VOLUME)
    lives = by_drop([moment for moment in point.counted_drops if moment.tension])
    for number, (life, colour) in enumerate(zip(lives, cycle(COLOURS)), 1):
        ages = ages_of(life)
        pairs = [
            (Uncertain(age), Uncertain(m.tension.value, m.tension.value * (m.repeatability or 0)))
            for age, m in zip(ages, life, strict=True)
            if m.tension
        ]
        tensions.bars(pairs, color=colour, label=f"course {number}" if 1 < len(lives) <= len(COLOURS) else "")
        volumes.plot(ages, [m.volume for m in life], "o", color=colour)
    course = point.ageing
    if course and course.equilibrium:
        left.axhline(course.equilibrium.value / TENSION.size, color="k", ls="--", lw=0.8, label="γ∞")
    if course and course.equilibrium and course.time_constant and course.amplitude:
        elapsed = np.linspace(0, course.duration, 200)
        curve = course.equilibrium.value + course.amplitude * np.exp(-elapsed / course.time_constant.value)
        tensions.plot(course.start + elapsed, curve, "k", label="γ∞ + A exp(−t/τ)")
    tensions.legend()


def leak(subject: Subject) -> Section | None:
    if not (points := subject.points("leak")):
        return None
    rows = []
    for point in points:
        found = point.leak
        row = {"Point": str(point.number)} | TEMPERATURE.entry(point.temperature)
        row |= PRESSURE.entry(point.pressure and point.pressure.value)
        row |= MINUTES.entry(found and found.duration, "Held") | LEAK.entry(found and found.rate)
        row |= MAKE_UP.entry(found and found.make_up)
        row["dP/dT (MPa/K)"] = PRESSURE.text(found and found.per_kelvin)
        rows.append(row | {"Verdict": found.verdict if found else f"no result ({point.status})"})
    allowed = subject.analysis.method.allowed_leak
    caption = "Leak rates." + ("" if allowed is None else f" Allowed: {LEAK.stated(allowed, '.3g')}.")
    plots = _plots(points, "leak", "pressure against time.", _draw_leak, 2.8)
    return Section("Leak test", [*plots, Grid.of(caption, rows, "Verdict")])


def _draw_leak(point: PointResult, figure: Figure) -> None:
    chart = Chart(figure.subplots(), MINUTES, PRESSURE)
    start = next((sample for sample in point.samples if not sample.excluded), point.samples[0]).time
    _draw_samples(chart, point, [sample.time - start for sample in point.samples])
    if point.leak:
        label = "fitted, at the mean temperature" if point.leak.per_kelvin else "fitted"
        chart.plot([0, point.leak.duration], point.leak.line, "k", label=label)
    chart.legend()


def bubble_points(subject: Subject) -> Section | None:
    if not (points := subject.points("bubble_point")):
        return None
    rows = []
    for point in points:
        found, overall = point.bubble_point, point.compositions.get("overall", {})
        solutes = ", ".join(f"{name} {fraction.format()}" for name, fraction in list(overall.items())[:-1])
        row = {"Point": str(point.number)} | TEMPERATURE.entry(point.temperature)
        row["Mole fraction"] = solutes or ", ".join(overall) or "–"
        row |= PRESSURE.entry(found and found.pressure, "Bubble point")
        for name in ("scatter", "curve", "sensor"):
            row[name.capitalize()] = PRESSURE.text(found and found.budget[name], ".4f")
        row["With x"] = PRESSURE.text(found and found.at_composition, ".4f")
        rows.append(row | {"Status": point.status})
    caption = (
        "Bubble points, and the parts of their uncertainty in MPa. “With x” is the whole uncertainty at the "
        "stated mole fraction, with that of the composition."
    )
    plots = _plots(
        points, "bubble-point", "pressure against the volume pumped into the cell.", _draw_sweep, 3.0
    )
    return Section("Bubble points", [Grid.of(caption, rows, "Mole fraction", "Status"), *plots])


def _draw_sweep(point: PointResult, figure: Figure) -> None:
    chart = Chart(figure.subplots(), PUMPED, PRESSURE)
    _draw_samples(chart, point, [sample.volume for sample in point.samples])
    if found := point.bubble_point:
        for branch, style, label in zip(found.branches, ("k-", "k--"), ("two phases", "liquid"), strict=True):
            volumes, pressures = np.transpose(branch)
            chart.plot(volumes, pressures, style, label=label)
        label = f"bubble point, {PRESSURE.stated(found.pressure)}"
        chart.bars([(found.volume, found.pressure)], fmt="*", ms=9, color=RED, label=label)
    chart.legend()


def _draw_samples(chart: Chart, point: PointResult, places: list[float | None]) -> None:
    for excluded, style, label in ((False, "o", "read"), (True, "x", "excluded")):
        pairs = zip(places, point.samples, strict=True)
        if own := [(place, sample.pressure) for place, sample in pairs if sample.excluded == excluded]:
            chart.plot(*zip(*own, strict=True), mark=style, color=BLUE, label=label)
