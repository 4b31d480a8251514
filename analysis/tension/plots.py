"""The results drawn on a matplotlib figure that the caller makes and saves."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np

from ...core import Uncertain
from ...core.arrays import FloatArray
from ...core.charts import Chart
from ...core.columns import NUMBER, PERCENT, PRESSURE, SHOWN, TENSION
from ...core.figures import BLUE, COLOURS, GREEN, RED, Axes, FigureBase
from .regression import Fit
from .scaling import OUTLIER, Curve
from .series import Series
from .smoothing import BRANCHES, Smoothed, Smoothing
from .summary import IsothermSummary
from .vanishing import Vanishing

_MARKS = "os^Dv"


def _curve(chart: Chart, pressures: FloatArray, column: Smoothed, label: str = "") -> None:
    """Draw a smoothed column with its standard error, dashed where it is extrapolated."""
    values, errors, extrapolated = column
    chart.plot(pressures, np.where(extrapolated, np.nan, values), color=BLUE, label=label)
    beyond = extrapolated | np.append(extrapolated[1:], False)
    chart.plot(pressures, np.where(beyond, values, np.nan), "--", color=BLUE)
    chart.band(pressures, values - errors, values + errors)


def draw_smoothing(figure: FigureBase, smoothing: Smoothing) -> None:
    """Draw each curve above its weighted deviations, then the power laws and the tension."""
    grid = figure.subplots(2, len(smoothing.curves) + 1, squeeze=False, height_ratios=(3, 2))
    pressures = smoothing.grid(200)
    table = smoothing.table(pressures)
    for (name, curve), top, bottom in zip(smoothing.curves.items(), *grid, strict=False):
        chart = Chart(top, PRESSURE, SHOWN[name])
        for column in (column for column, (own, _) in BRANCHES.items() if own == name):
            _curve(chart, pressures, table[column])
        _points(chart, curve, curve.points.values)
        _points(Chart(bottom, PRESSURE, NUMBER.titled("Deviation / uncertainty")), curve, curve.deviations)
        for level in (-OUTLIER, 0, OUTLIER):
            bottom.axhline(level, color="grey", lw=0.6, ls=":" if level else "-")
    draw_power_laws(grid[0, -1], smoothing)
    if "tension" in table and "tension" not in smoothing.curves:
        _curve(Chart(grid[1, -1], PRESSURE, TENSION), pressures, table["tension"])
    else:
        grid[1, -1].set_axis_off()
    title = f"{smoothing.title}: Pc = {PRESSURE.stated(smoothing.critical_pressure)}"
    figure.suptitle(f"{title}. Dashed: extrapolated. Crosses: outliers")


def _points(chart: Chart, curve: Curve, values: FloatArray) -> None:
    for rows, mark, style in (
        (~curve.outliers & (curve.points.sides >= 0), "ko", {}),
        (~curve.outliers & (curve.points.sides < 0), "ks", {"mfc": "white"}),
        (curve.outliers, "x", {"color": RED, "ms": 6}),
    ):
        chart.plot(curve.points.pressures[rows], values[rows], mark, **style)


def draw_power_laws(axes: Axes, smoothing: Smoothing) -> None:
    """Draw Eq. 4.8 and 4.9 on logarithmic axes, with lines of the universal slopes."""
    if not (laws := smoothing.power_laws()):
        axes.set_axis_off()
        return
    chart = Chart(axes, NUMBER.titled("(Pc − P)/Pc"), NUMBER)
    for law, colour in zip(laws, cycle(COLOURS)):
        if len(law.scaled):
            shown, ends = SHOWN[law.quantity], np.array([law.scaled.min(), law.scaled.max()])
            slope = f", slope {law.slope.format()}" if law.slope else ""
            chart.plot(law.scaled, law.values / shown.size, "o", color=colour, label=shown.label + slope)
            line = law.amplitude * ends**law.universal / shown.size
            chart.plot(ends, line, color=colour, label=f"universal slope, {law.universal:.3g}")
    chart.logarithmic(both=True)
    chart.legend(loc="center left" if len(laws) > 1 else "best", fontsize=7)


def draw_vanishing(figure: FigureBase, isotherm: Series, found: Vanishing) -> None:
    """Draw the whole isotherm, and its end in the form that falls in a straight line."""
    if slopes := found.two_slopes:
        chart = Chart(figure.subplots(), PRESSURE, TENSION)
        chart.plot(found.pressures, found.values, "ko")
        for name, line, start, end, colour in (
            ("minimum miscibility", slopes.steep, found.pressures.min(), slopes.minimum_miscibility, BLUE),
            ("first contact", slopes.slow, slopes.knee, slopes.first_contact, RED),
        ):
            span = np.array([start, found.pressures.max() if end is None else end.value])
            label = "levels off" if end is None else f"{name}: {PRESSURE.stated(end)}"
            chart.plot(span, line.intercept + line.slope * span, "--", color=colour, label=label)
        chart.legend()
        figure.suptitle(isotherm.title)
        return
    left, right = figure.subplots(1, 2)
    shown, critical = SHOWN[found.quantity], found.pressure
    whole = Chart(left, PRESSURE, shown)
    end = Chart(right, PRESSURE, NUMBER.titled(f"[{shown.label}]^(1/{found.exponent:g})"))
    whole.plot(found.pressures, found.values, "ko")
    last = found.pressures >= min(0.93 * critical.value, np.unique(found.pressures)[-3])
    straight = (found.values[last] / shown.size) ** (1 / found.exponent)
    end.plot(found.pressures[last], straight, "ko")
    slope = np.median(straight / (critical.value - found.pressures[last]))
    start = found.pressures[last].min()
    end.plot([start, critical.value], [slope * (critical.value - start), 0], "--", color=BLUE)
    for chart in (whole, end):
        chart.bars([(critical, Uncertain(0.0))], fmt="*", ms=5, capsize=3, color=RED)
    figure.suptitle(f"{isotherm.title}: the tension vanishes at {PRESSURE.stated(critical)}")


def draw_fit(figure: FigureBase, fit: Fit) -> None:
    """Draw measured points with the calculated lines, and the errors."""
    left, right = figure.subplots(1, 2)
    values = Chart(left, SHOWN[fit.along], SHOWN[fit.traces[0].quantity])
    errors = Chart(right, SHOWN[fit.along], PERCENT.titled("Calculated − measured"))
    for trace, colour, mark in zip(fit.traces, cycle(COLOURS), cycle(_MARKS)):
        order = np.argsort(trace.along)
        values.plot(trace.along, trace.measured, mark, color=colour, label=trace.label)
        values.plot(trace.along[order], trace.calculated[order], color=colour)
        errors.plot(trace.along, trace.calculated / trace.measured - 1, mark, color=colour)
    right.axhline(0, color="grey", lw=0.6)
    values.legend()
    figure.suptitle(fit.title)


def _published(chart: Chart, published: Sequence[Series]) -> None:
    for points, mark in zip(published, cycle("s^Dv")):
        label = f"{points.credit}, {points.temperature.mean():.1f} K"
        chart.plot(points.pressure, points.tension, mark, mfc="none", color="grey", label=label)


def draw_prediction(axes: Axes, predicted: Series, published: Sequence[Series]) -> None:
    chart = Chart(axes, PRESSURE, TENSION)
    tension, errors = predicted.tension, predicted.uncertainty("tension", 0)
    chart.plot(predicted.pressure, tension, ".-", label="predicted, with its standard uncertainty")
    chart.band(predicted.pressure, np.maximum(tension - errors, 0), tension + errors)
    _published(chart, published)
    axes.set_title(predicted.title)
    chart.legend()


def draw_aqueous(figure: FigureBase, summary: IsothermSummary) -> None:
    """Draw the points with their curve and the prediction, above their distances from the curve."""
    curve, points, predicted = summary.aqueous, summary.measured, summary.predicted
    ratios = (1,) if curve is None else (3, 1)
    top, *bottom = figure.subplots(len(ratios), sharex=True, squeeze=False, height_ratios=ratios)[:, 0]
    chart = Chart(top, PRESSURE, TENSION)
    chart.plot(points.pressure, points.tension, "ko", label="measured", zorder=3)
    if predicted is not None:
        label, spread = "predicted, with its standard uncertainty", predicted.uncertainty("tension", 0)
        chart.plot(
            predicted.pressure, predicted.tension, "+" if curve is None else "--", color=GREEN, label=label
        )
        for side in (-1, 1):
            chart.plot(predicted.pressure, predicted.tension + side * spread, ":", color=GREEN, lw=0.8)
    if curve is not None:
        _curve(chart, summary.pressures, summary.curves["tension"], "smoothed")
        distances = Chart(bottom[0], PRESSURE, TENSION.titled("Point − curve\n"))
        gaps = points.tension - curve.table(points.pressure)["tension"].values
        distances.plot(points.pressure[~curve.outliers], gaps[~curve.outliers], "ko")
        distances.plot(points.pressure[curve.outliers], gaps[curve.outliers], "x", color=RED, ms=6)
        bottom[0].axhline(0, color="grey", lw=0.6)
        top.set_xlabel("")
    top.set_title(points.title)
    chart.legend()


def draw_summary(figure: FigureBase, summary: IsothermSummary) -> None:
    """Draw the tension with all that there is to compare it with and, if it was smoothed, the power laws."""
    if summary.aqueous or summary.predicted:
        draw_aqueous(figure, summary)
        return
    axes, *others = figure.subplots(1, 2 if summary.smoothing else 1, squeeze=False)[0]
    chart = Chart(axes, PRESSURE, TENSION)
    chart.plot(summary.measured.pressure, summary.measured.tension, "ko", label="measured", zorder=3)
    if "tension" in summary.curves:
        _curve(chart, summary.pressures, summary.curves["tension"], "smoothed")
    for trace in summary.best.fit.traces if summary.best else ():
        chart.plot(trace.along, trace.calculated, "+", ms=6, color=GREEN, label="best correlation", zorder=4)
    _published(chart, summary.published)
    if summary.vanishing:
        chart.plot(summary.vanishing.pressure.value, 0, "*", ms=8, color=RED, label="vanishing pressure")
    chart.legend()
    if summary.smoothing:
        draw_power_laws(others[0], summary.smoothing)
