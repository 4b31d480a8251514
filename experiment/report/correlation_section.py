"""The report's section on smoothing, the vanishing pressure, correlations and published points."""

import math
from collections.abc import Iterator
from functools import partial

from ...analysis.tension.plots import draw_summary
from ...analysis.tension.smoothing import Smoothing
from ...analysis.tension.summary import IsothermSummary
from ...core import Uncertain
from ...core.columns import PRESSURE, SHOWN, TEMPERATURE, TENSION
from .blocks import FEWEST_TO_SMOOTH, Block, Grid, Items, Paragraph, Plot, Section, Subject

_TABLE_ROWS = 12


def correlations(subject: Subject) -> Section | None:
    if not (isotherms := subject.analysis.isotherms):
        return None
    blocks: list[Block] = []
    for index, isotherm in enumerate(isotherms, 1):
        if summary := subject.summaries.get(isotherm):
            blocks += [Paragraph("", f"{isotherm.temperature:.2f} K"), Items(summary.sentences, "findings")]
            blocks += _details(summary, f"smoothing-{index}")
    if short := [f"{each.temperature:.2f}" for each in isotherms if each not in subject.summaries]:
        blocks.append(
            Paragraph(
                f"At {', '.join(short)} K there are too few points to smooth or correlate: "
                f"that takes {FEWEST_TO_SMOOTH} or more at one temperature."
            )
        )
    return Section("Smoothing and correlations", blocks)


def _details(summary: IsothermSummary, name: str) -> Iterator[Block]:
    if summary.aqueous or summary.predicted:
        caption = "The tension, beside the one that is predicted from the fluids' names."
        yield Plot(name, caption, partial(draw_summary, summary=summary))
    if summary.aqueous:
        rows = [each.texts() for each in summary.aqueous.compared(summary.aqueous.grid(_TABLE_ROWS))]
        header = [PRESSURE.label, *(f"{kind} {TENSION.label}" for kind in ("Smoothed", "Predicted"))]
        caption = "Smoothed values, whose errors leave out what is common to all points, and predicted ones."
        yield Grid(caption, header, rows, folded=True)
    if summary.smoothing or summary.best or summary.published:
        caption = "The tension, with what there is to compare it with."
        if summary.smoothing:
            caption += (
                " The curve is Dickson's (1987) near-critical series, dashed where it is extrapolated. "
                "Right: the approach to the critical pressure Pc, against the slopes that theory gives."
            )
            if "delta_rho" in summary.smoothing.curves:
                caption += " Where Δρ is predicted, its slope is no test: the model's correction assumes it."
        yield Plot(name, caption, partial(draw_summary, summary=summary))
    if summary.smoothing:
        yield _smoothed(summary.smoothing)
    if summary.correlations:
        ranked = [
            {"Correlation": fit.title, "Mean absolute error (%)": f"{error:.1f}"}
            | {"Bias (%)": f"{fit.statistics.bias:+z.1f}"}
            | TENSION.entry(fit.statistics.rmse, "RMS error", ".3f")
            for fit, error in summary.correlations
        ]
        caption = "Parachor correlations, the best first. Here k is their exponent."
        yield Grid.of(caption, ranked, "Correlation", folded=True)
    if summary.published:
        rows = [
            [points.credit, f"{kelvin:.1f}", PRESSURE.text(pressure, ".3f"), TENSION.text(tension, ".3g")]
            for points in summary.published
            for kelvin, pressure, tension in zip(
                points.temperature, points.pressure, points.tension, strict=True
            )
        ]
        header = ["Source", TEMPERATURE.label, PRESSURE.label, TENSION.label]
        yield Grid("Published points for these fluids.", header, rows, words=[0], folded=True)


def _smoothed(smoothing: Smoothing) -> Grid:
    pressures = smoothing.grid(_TABLE_ROWS)[:-1]
    table = smoothing.table(pressures)
    rows = [[PRESSURE.text(pressure, ".3f")] for pressure in pressures]
    for name, column in table.items():
        for row, value, error, beyond in zip(rows, *column, strict=True):
            text = Uncertain(value, error).format(SHOWN[name].size) + "*" * int(beyond)
            row.append("–" if math.isnan(value) else text)
    caption = (
        "Smoothed values, up to where the curves end; * is extrapolated. "
        "Their errors leave out what is common to all points."
    )
    return Grid(caption, [SHOWN[name].label for name in ("pressure", *table)], rows, folded=True)
