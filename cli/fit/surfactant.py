"""`pendrop fit surfactant`: tension against concentration."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core import PendropError, Uncertain, units
from ...core.columns import NUMBER, TEMPERATURE, TENSION, ShownQuantity
from ...core.messages import Message
from ..options import flag, optional_quantity
from ..table_options import reads_tables
from . import output as out

if TYPE_CHECKING:
    from ...analysis.surfactant_table import Dilutions
    from ...analysis.surfactants import Adsorption
    from ...core.figures import FigureBase

_EXCESS = ShownQuantity("surface_excess", "Γ", "Surface excess", "umol/m2", 1e-6)
_AREA = ShownQuantity("area_per_molecule", "A", "Area per molecule", "nm2", 1e-18)
_IONS = "Gibbs's n: 2 for an ionic surfactant without added salt, and otherwise 1."


@reads_tables
def surfactant(
    results: out.Results,
    table: Annotated[
        Path, typer.Argument(metavar="TABLE", help="Tension against concentration.", show_default=False)
    ],
    ions: Annotated[int | None, typer.Option("--ions", metavar="N", min=1, max=4, help=_IONS)] = None,
    temperature: Annotated[
        str | None, flag("T", "Take only this temperature; or that of a table without T.", "--temperature")
    ] = None,
) -> None:
    """Find a surfactant's CMC, surface excess and area per molecule, by Szyszkowski and Gibbs.

    Example: pendrop fit surfactant sds.csv --ions 2 --plot sds.png
    """
    from ...analysis.surfactant_table import read_dilutions
    from ...analysis.surfactants import fit_adsorption

    results.check(table)
    kelvin = optional_quantity("--temperature", temperature, units.TEMPERATURE)
    words = "the surfactant is taken as nonionic, or in excess salt"
    nonionic = Message("assumed-ions", words, "for an ionic one without salt, --ions 2 halves the excess")
    for series in read_dilutions(table.expanduser(), kelvin):
        title = f"{series.name or table.name} at {series.temperature.value:.1f} K"
        try:
            found = fit_adsorption(series.concentrations, series.tensions, series.temperature, ions=ions or 1)
        except PendropError as error:
            results.fail(title, error)
            continue
        notes, figures = [*series.notes, *([] if ions else [nonionic])], _figures(found)
        fields: dict[str, object] = {"series": series.name, "points": len(series.tensions), "ions": ions or 1}
        fields |= TEMPERATURE.cell(series.temperature) | {"concentration_unit": series.unit or None}
        molar = ShownQuantity("cmc", "", "", "mmol/L", 1 / (series.molar_unit or 1))
        fields |= molar.cells(found.cmc if series.molar_unit else None)
        for _, key, shown, value in figures:
            fields |= shown.cells(value, key)
        fields |= TENSION.cell(found.scatter, "scatter")
        lines = [[each[0], _text(series, *each[1:])] for each in figures]
        results.add_row(title, fields, lines, notes, found.warnings)
        results.panels.append((partial(_draw, series, found, title), (6.4, 4.2)))
    results.finish("series")


def _figures(found: "Adsorption") -> list[tuple[str, str, ShownQuantity, Uncertain | None]]:
    """Return the caption, the key, the unit and the value of each result."""
    from ...analysis.surfactants import area_per_molecule

    return [
        ("CMC", "cmc", NUMBER, found.cmc),
        ("tension at the CMC", "tension_at_cmc", TENSION, found.tension_at_cmc),
        ("surface excess at the CMC", "surface_excess", _EXCESS, found.excess_at_cmc),
        ("area per molecule at the CMC", "area_per_molecule", _AREA, area_per_molecule(found.excess_at_cmc)),
        ("saturated surface excess", "saturated_excess", _EXCESS, found.saturated_excess),
        ("adsorption constant K", "adsorption_constant", NUMBER, found.affinity),
        ("tension of the solvent", "solvent_tension", TENSION, found.solvent_tension),
    ]


def _text(series: "Dilutions", key: str, shown: ShownQuantity, value: Uncertain | None) -> str:
    if value is None:
        return "not determined"
    if shown is not NUMBER or not series.unit:
        return shown.stated(value).strip()
    return f"{shown.text(value)} {'' if key == 'cmc' else 'per '}{series.unit}"


def _draw(series: "Dilutions", found: "Adsorption", title: str, figure: "FigureBase") -> None:
    import numpy as np

    from ...core.charts import Chart
    from ...core.figures import GREEN, RED

    axes, dissolved = figure.subplots(), series.concentrations > 0
    along = NUMBER.titled(f"Concentration ({series.unit})" if series.unit else "Concentration")
    chart, measured = Chart(axes, along, TENSION.titled("Tension")), series.concentrations[dissolved]
    chart.plot(measured, series.tensions[dissolved], "o", label="measured", zorder=3)
    curve = np.geomspace(measured.min(), measured.max(), 400)
    chart.plot(curve, found.tension(curve), color=RED, label="Szyszkowski's equation")
    if not dissolved.all():
        chart.plot(
            curve[[0, -1]], [series.tensions[~dissolved].mean()] * 2, ":", color="0.4", label="solvent"
        )
    if cmc := found.cmc:
        label = f"CMC = {_text(series, 'cmc', NUMBER, cmc)}"
        axes.axvline(cmc.value, color=GREEN, ls="--", label=label)
        axes.axvspan(cmc.value - cmc.uncertainty, cmc.value + cmc.uncertainty, color=GREEN, alpha=0.15, lw=0)
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_title(title, loc="left")
    chart.legend(loc="lower left")
