"""What `pendrop fit smooth` shows of an isotherm of water or a brine."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from ...core.columns import PRESSURE, TEMPERATURE, TENSION
from . import output as out

if TYPE_CHECKING:
    from ...analysis.tension.aqueous_smoothing import AqueousSmoothing, Compared


def show_aqueous(results: out.Results, found: "AqueousSmoothing", pressures: Sequence[float]) -> None:
    """Show the curve at these pressures, and every point, each beside the prediction."""
    from ...analysis.tension.plots import draw_aqueous
    from ...analysis.tension.summary import aqueous_summary

    points = found.points
    summary = aqueous_summary(points, found)
    table, at_points = found.compared(pressures or found.grid()), found.compared(points.pressure)
    system = {"fluids": points.system} | TEMPERATURE.cell(points.temperature.mean())
    rows = [system | _cells(each) for each in table]
    measured = [
        _cells(each) | TENSION.cell(tension, "measured_tension") | {"deviation": off, "dropped": not used}
        for each, tension, off, used in zip(
            at_points, points.tension, found.deviations, found.used, strict=True
        )
    ]
    parameters = out.in_unit(TENSION, found.parameters)
    results.rows += rows
    results.keep_parameters(found.title, parameters)
    results.panels.append((partial(draw_aqueous, summary=summary), (7.5, 6)))
    curve = {
        "parameters": out.parameter_fields(parameters),
        **out.statistics_fields(found.statistics, "tension"),
    }
    fields = {"curves": {"tension": curve}, "table": rows, "points": measured, "findings": summary.sentences}
    if results.head(found.title, found.warnings, fields):
        out.print_text(f"  {' '.join(summary.sentences)}")
        out.print_text(f"  Terms: {', '.join(f'{p.name} {p}' for p in parameters)}")
        header = [PRESSURE.label, "smoothed", "predicted"]
        print(f"\n  The points, in {TENSION.unit}")
        lines = [
            [*each.texts(), TENSION.text(own)] for each, own in zip(at_points, points.tension, strict=True)
        ]
        out.print_table([[*header, "measured"], *lines], 0)
        print(f"  The curve, in {TENSION.unit}; it does not reach beyond the points")
        out.print_table([header, *(each.texts() for each in table)], 0)
    results.warn(found.warnings)


def _cells(each: "Compared") -> dict[str, object]:
    predicted = TENSION.cells(each.predicted, "predicted_tension")
    return {**PRESSURE.cell(each.pressure), **TENSION.cells(each.smoothed), **predicted}
