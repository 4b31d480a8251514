"""What `pendrop fit smooth` shows of an isotherm: near a critical point, or of water or a brine."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple
from functools import partial

from ...analysis.tension import Series
from ...analysis.tension.aqueous_smoothing import AqueousSmoothing, Compared
from ...analysis.tension.plots import draw_aqueous, draw_smoothing
from ...analysis.tension.regression import Parameter
from ...analysis.tension.scaling import Curve
from ...analysis.tension.smoothing import Smoothing
from ...analysis.tension.summary import aqueous_summary
from ...core import Uncertain
from ...core.columns import PRESSURE, SHOWN, TEMPERATURE, TENSION
from . import output as out


def _curve_fields(name: str, curve: Curve) -> Mapping[str, object]:
    points = curve.points
    outliers = [
        {
            **PRESSURE.cell(points.pressures[i]),
            "deviation": curve.deviations[i],
            "dropped": not points.used[i],
        }
        for i in curve.outliers.nonzero()[0]
    ]
    statistics = {**out.statistics_fields(curve.statistics, name), "weighted_rms": curve.weighted_rms}
    return {
        "parameters": out.parameter_fields(out.in_unit(SHOWN[name], curve.parameters)),
        **statistics,
        "outliers": outliers,
    }


def show_smoothing(
    results: out.Results, isotherm: Series, found: Smoothing, pressures: list[float], *, fixed: bool
) -> None:
    pressures = pressures or found.grid().tolist()
    table, rows = found.table(pressures), []
    lines = [[SHOWN[name].label + " " for name in ("pressure", *table)]]
    for index, pressure in enumerate(pressures):
        row: dict[str, object] = {"fluids": isotherm.system}
        row |= TEMPERATURE.cell(isotherm.temperature.mean()) | PRESSURE.cell(pressure)
        line = [PRESSURE.text(pressure, ".4f") + " "]
        for name, (values, errors, beyond) in table.items():
            shown, value = SHOWN[name], Uncertain(values[index], errors[index])
            row |= shown.cells(value)
            text = f"{value.value / shown.size:.{1 if shown.unit == 'kg/m3' else 4}f}"
            line.append("- " if math.isnan(value.value) else text + " *"[int(beyond[index])])
        row["extrapolated"] = " ".join(SHOWN[name].key for name in table if table[name].extrapolated[index])
        rows.append(row)
        lines.append(line)
    results.rows += rows
    results.panels.append((partial(draw_smoothing, smoothing=found), (3.6 * len(found.curves) + 3.8, 6)))
    critical = Parameter("critical pressure", *astuple(found.critical_pressure))
    results.keep_parameters(found.title, out.in_unit(PRESSURE, [critical]))
    for name, curve in found.curves.items():
        shown = SHOWN[name]
        results.keep_parameters(f"{found.title}: {shown.symbol}", out.in_unit(shown, curve.parameters))
    laws = [law for law in found.power_laws() if law.slope]
    fields = {
        **PRESSURE.cells(found.critical_pressure, "critical_pressure"),
        "critical_pressure_fixed": fixed,
        "curves": {SHOWN[name].key: _curve_fields(name, curve) for name, curve in found.curves.items()},
        "slopes": {SHOWN[law.quantity].key: law.slope and vars(law.slope) for law in laws},
        "table": rows,
    }
    if results.head(found.title, found.warnings, fields):
        how = "fixed" if fixed else "fitted"
        print(f"  Critical pressure: {PRESSURE.stated(found.critical_pressure)}, {how}\n")
        cells = [
            [
                SHOWN[name].label,
                *out.statistics_cells(c.statistics, SHOWN[name].size),
                f"{c.weighted_rms:.2f}",
            ]
            for name, c in found.curves.items()
        ]
        out.print_table([["", *out.statistics_header(""), "weighted RMS"], *cells])
        for name, curve in found.curves.items():
            size = SHOWN[name].size
            terms = (f"{p.name} {Uncertain(p.value, p.error).format(size)}" for p in curve.parameters)
            out.print_text(f"  {SHOWN[name].label}: {', '.join(terms)}")
        for law in laws:
            slope = law.slope and law.slope.format()
            print(f"  Log-log slope of {SHOWN[law.quantity].symbol}: {slope}; in theory {law.universal:.3f}")
        print("\n  Smoothed; * is extrapolated, and - lies below the data or above the critical pressure")
        out.print_table(lines, 0)
    results.warn(found.warnings)


def show_aqueous(results: out.Results, found: AqueousSmoothing, pressures: Sequence[float]) -> None:
    """Show the curve at these pressures, and every point, each beside the prediction."""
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


def _cells(each: Compared) -> dict[str, object]:
    predicted = TENSION.cells(each.predicted, "predicted_tension")
    return {**PRESSURE.cell(each.pressure), **TENSION.cells(each.smoothed), **predicted}
