"""The report's sections on tension, densities and their uncertainty."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle
from operator import attrgetter

from ...analysis.densities.source import PhaseDensities
from ...analysis.dynamics.isotherms import POINT_TEMPERATURE, is_same_pressure
from ...core import Uncertain
from ...core.charts import Chart
from ...core.columns import DELTA_RHO, DENSITY, PERCENT, PRESSURE, RATIO, TEMPERATURE, TENSION, ShownQuantity
from ...core.figures import BLUE, COLOURS, Axes, Figure
from ...core.statistics import product
from ..results import PointResult
from ..results.ageing import last_moments
from ..store.records import TENSION_KINDS
from .blocks import Block, Grid, Plot, Section, Subject

_TERMS = {
    "repeatability": "Repeatability",
    "misfit": "Misfit",
    "edge": "Edge",
    "scale": "Scale",
    "aspect": "Pixel aspect",
    "calibration": "Optics record",
    "gravity": "Gravity",
    "delta_rho": "Δρ",
}
_WIDE_RANGE = 4.0
_HOLLOW = {"fmt": "s", "ms": 6.5, "mfc": "white", "zorder": 1.5}


def tension(subject: Subject) -> Section | None:
    if not (points := subject.points(*TENSION_KINDS)):
        return None
    sources = list(dict.fromkeys(point.densities.source for point in points if point.densities))
    letters = {
        source: f" ({chr(ord('a') + index % 26)})" if len(sources) > 1 else ""
        for index, source in enumerate(sources)
    }
    rows = []
    for p in points:
        gap = DELTA_RHO.text(p.densities.delta_rho) + letters[p.densities.source] if p.densities else "–"
        row = {"Point": str(p.number)} | TEMPERATURE.entry(p.temperature) | PRESSURE.entry(p.pressure)
        row |= TENSION.entry(p.tension) | RATIO.entry(p.tension_per_delta_rho) | {DELTA_RHO.label: gap}
        rows.append(row | {"Drops": str(_drop_count(p)), "Needle": p.needle, "Status": p.status})
    origins = "; ".join(f"{letter} {source}".strip() for source, letter in letters.items())
    caption = "Interfacial tension γ." + (f" Source of Δρ: {origins}." if origins else "")
    blocks: list[Block] = [Grid.of(caption, rows, "Needle", "Status")]
    if across := _across([point for point in points if point.tension]):
        values = [point.tension.value for point in points if point.tension]
        is_wide = max(values) > _WIDE_RANGE * min(values)
        scales = ", on a linear and a logarithmic scale" if is_wide else ""
        caption = f"Tension against {across.key}{scales}. Bars may hide in the symbols."
        blocks.insert(0, Plot("tension", caption, partial(_draw_tension, subject, across, is_wide)))
    return Section("Interfacial tension", blocks)


def _across(points: Sequence[PointResult]) -> ShownQuantity | None:
    """Return what to plot against: the pressure, unless only the temperature varies."""
    pressures = [point.pressure.value for point in points if point.pressure]
    kelvins = [point.temperature.value for point in points if point.temperature]
    is_isobar = not pressures or is_same_pressure(min(pressures), max(pressures))
    if is_isobar and kelvins and max(kelvins) > min(kelvins) + POINT_TEMPERATURE:
        return TEMPERATURE
    return PRESSURE if pressures else None


def _widen(axes: Axes, across: ShownQuantity) -> None:
    """Keep the bar of a single pressure from filling the whole axis."""
    low, high = axes.get_xlim()
    if across is PRESSURE and high < 1.01 * low:
        axes.set_xlim(0, low + high)


def _drop_count(point: PointResult) -> int:
    return len(last_moments(point.counted_drops) if point.kind == "ageing" else point.counted_drops)


def densities(subject: Subject) -> Section | None:
    points = [point for point in subject.points(*TENSION_KINDS) if point.measured or point.predicted]
    if not points:
        return None
    blocks: list[Block] = []
    if across := _across(points):
        caption = "Densities of the two phases, and their difference."
        blocks.append(Plot("densities", caption, partial(_draw_densities, subject, across)))
    for kind in ("measured", "predicted"):
        if rows := [_density_row(point, each) for point in points if (each := _of_kind(point, kind))]:
            caption = f"{_named(kind, points).capitalize()} densities."
            caption += " Only Δρ includes the uncertainties of T and P." * (kind == "predicted")
            blocks.append(Grid.of(caption, rows, "Source"))
    if both := [row for point in points if (row := _comparison(point))]:
        blocks.append(Grid.of("The tension with measured and with predicted densities.", both))
    return Section("Densities", blocks)


def _place(point: PointResult) -> dict[str, str]:
    temperature = TEMPERATURE.entry(point.temperature and point.temperature.value, form=".2f")
    return {"Point": str(point.number)} | temperature | PRESSURE.entry(point.pressure)


def _density_row(point: PointResult, found: PhaseDensities) -> dict[str, str]:
    phases = DENSITY.entry(found.heavy, "Heavy") | DENSITY.entry(found.light, "Light")
    return _place(point) | phases | DELTA_RHO.entry(found.delta_rho) | {"Source": found.source}


def _of_kind(point: PointResult, kind: str) -> PhaseDensities | None:
    """Those that the tension rests on count as measured if one phase's is."""
    if kind == "predicted":
        return point.predicted
    return point.measured or (point.densities if point.is_half_measured else None)


def _named(kind: str, points: Sequence[PointResult]) -> str:
    return "partly measured" if kind == "measured" and any(p.is_half_measured for p in points) else kind


def _comparison(point: PointResult) -> dict[str, str] | None:
    if not (point.measured and (predicted := point.predicted_tension) and point.tension_per_delta_rho):
        return None
    measured = product(point.tension_per_delta_rho, point.measured.delta_rho)
    row = TENSION.entry(measured, "γ, measured Δρ") | TENSION.entry(predicted, "γ, predicted Δρ")
    return _place(point) | row | PERCENT.entry(predicted.value / measured.value - 1, "Difference", "+z.1f")


def compositions(subject: Subject) -> Section | None:
    rows = [
        _place(point) | {"Phase": phase, "Component": name, "Mole fraction": fraction.format()}
        for point in subject.analysis.points
        for phase, fractions in point.compositions.items()
        for name, fraction in fractions.items()
        if phase != "overall"
    ]
    caption = "Compositions from the chromatograph's peak areas."
    return Section("Compositions", [Grid.of(caption, rows, "Phase", "Component")]) if rows else None


def budget(subject: Subject) -> Section | None:
    if not (points := [point for point in subject.points(*TENSION_KINDS) if point.tension]):
        return None
    names = list(dict.fromkeys(name for point in points for name, share in point.budget.items() if share))
    rows = []
    for point in points:
        row = {"Point": str(point.number)} | PRESSURE.entry(point.pressure and point.pressure.value)
        row |= {_TERMS.get(name, name): PERCENT.text(point.budget.get(name), ".2f") for name in names}
        rows.append(row | {"Combined": PERCENT.text(point.tension and point.tension.relative, ".2f")})
    caption = (
        "Relative standard uncertainties of the tension in %, which add in squares. Only the repeatability "
        "falls with more drops; the other terms are largely common to all points."
    )
    if single := [str(p.number) for p in points if _drop_count(p) == 1]:
        caption += f" From one drop, and so without the scatter between drops: point {', '.join(single)}."
    return Section("Uncertainty budget", [Grid.of(caption, rows)])


def _curves(subject: Subject, across: ShownQuantity) -> Iterator[tuple[str, str, Sequence[PointResult]]]:
    if across is TEMPERATURE:
        yield subject.series.system or "points", BLUE, subject.tensions
        return
    for isotherm, colour in zip(subject.analysis.isotherms, cycle(COLOURS)):
        points = [point for point in subject.analysis.points if point.number in isotherm.points]
        yield f"{isotherm.temperature:.2f} K", colour, points


def _draw_tension(subject: Subject, across: ShownQuantity, is_wide: bool, figure: Figure) -> None:
    charts = [Chart(axes, across, TENSION) for axes in figure.subplots(1, 1 + is_wide, squeeze=False)[0]]
    place = attrgetter(across.key)
    for chart in charts:
        for label, colour, points in _curves(subject, across):
            chart.bars([(place(p), p.tension) for p in points], color=colour, label=label)
            others = [(place(p), p.predicted_tension) for p in points if p.densities != p.predicted]
            chart.bars(others, color=colour, label=f"{label}, with predicted Δρ", **_HOLLOW)
        _widen(chart.axes, across)
    ends = (summary.vanishing for summary in subject.summaries.values())
    zeros = [(end.pressure, Uncertain(0.0)) for end in ends if end]
    charts[0].bars(zeros, color="black", fmt="*", ms=7, label="vanishing pressure")
    charts[0].legend()
    if is_wide:
        charts[1].logarithmic()


def _draw_densities(subject: Subject, across: ShownQuantity, figure: Figure) -> None:
    left, right = figure.subplots(1, 2)
    phases, difference = Chart(left, across, DENSITY), Chart(right, across, DELTA_RHO)
    for label, colour, points in _curves(subject, across):
        for kind, style in (("measured", {}), ("predicted", _HOLLOW)):
            found = [(getattr(p, across.key), each) for p in points if (each := _of_kind(p, kind))]
            both = [(place, rho) for place, each in found for rho in (each.heavy, each.light)]
            gaps = [(place, each.delta_rho) for place, each in found]
            phases.bars(both, color=colour, **style)
            difference.bars(gaps, color=colour, label=f"{label}, {_named(kind, points)}", **style)
    for axes in (left, right):
        _widen(axes, across)
        axes.locator_params(axis="x", nbins=5)  # More would collide where the pressures are close.
    difference.legend()
