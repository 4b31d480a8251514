"""`pendrop fit ageing`: tension against time, from any instrument."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core import units
from ...core.columns import NUMBER, TENSION, TIME
from ..options import flag, optional_value
from ..table_options import reads_tables
from . import output as out

if TYPE_CHECKING:
    from ...analysis.dynamics.ageing_table import AgedDrop
    from ...core.figures import FigureBase


@reads_tables
def ageing(
    results: out.Results,
    table: Annotated[
        Path,
        typer.Argument(metavar="TABLE", help="Tension, and perhaps area, against time.", show_default=False),
    ],
    earliest: Annotated[
        str | None, flag("TIME", "Use the rows from this time on, like 30s.", "--from")
    ] = None,
    latest: Annotated[str | None, flag("TIME", "Use the rows up to this time, like 5min.", "--to")] = None,
) -> None:
    """Find the tension that each drop of a table tends to, and the moduli of one that oscillates.

    Example: pendrop fit ageing timeline.csv --plot ageing.png
    """
    from ...analysis.dynamics.ageing_table import read_ageing

    results.check(table)
    span = optional_value("--from", earliest, units.TIME), optional_value("--to", latest, units.TIME)
    for drop in read_ageing(table.expanduser(), *span):
        title = ": ".join(filter(None, [table.name, drop.name]))
        results.add_row(title, _fields(drop), _lines(drop), drop.notes, drop.warnings)
        results.panels.append((partial(_draw, drop, title), (7.2, 4.2)))
    results.finish("drops")


def _fields(drop: "AgedDrop") -> dict[str, object]:
    from ...analysis.dynamics.course import course_cells

    return {
        "series": drop.name,
        "points": len(drop.times),
        **TIME.cell(drop.times[0], "start"),
        **TIME.cell(drop.times[-1], "end"),
        **TENSION.cell(drop.tensions[-1], "last_tension"),
        **course_cells(drop.equilibrium, drop.oscillation),
    }


def _lines(drop: "AgedDrop") -> list[list[str]]:
    limit = drop.equilibrium
    lines = [
        ["points", f"{len(drop.times)}, from {drop.times[0]:.6g} to {drop.times[-1]:.6g} s"],
        ["last tension", TENSION.stated(drop.tensions[-1])],
        [
            "equilibrium tension",
            f"{TENSION.stated(limit.tension)} ({limit.law})" if limit else "not determined",
        ],
    ]
    if wave := drop.oscillation:
        lines.append(["oscillation", f"{wave.frequency:.4g} Hz, by {wave.area_amplitude:.1%} of the area"])
        lines.append(["elastic modulus", TENSION.stated(wave.elastic)])
        lines.append(["viscous modulus", TENSION.stated(wave.viscous)])
    return lines


def _draw(drop: "AgedDrop", title: str, figure: "FigureBase") -> None:
    import numpy as np

    from ...core.charts import Chart
    from ...core.figures import GREEN, MOST_VECTOR_POINTS, RED

    ratios = [2, 1] if np.isfinite(drop.areas).any() else [1]
    top, *below = figure.subplots(len(ratios), sharex=True, height_ratios=ratios, squeeze=False)[:, 0]
    dots = {"ms": 2.5, "mew": 0, "rasterized": len(drop.times) > MOST_VECTOR_POINTS}
    chart = Chart(top, TIME, TENSION.titled("Tension"))
    chart.plot(drop.times, drop.tensions, "o", **dots)
    if limit := drop.equilibrium:
        chart.plot(limit.times, limit.curve, color=RED, label=f"fit ({limit.law})")
        label = f"γ∞ = {TENSION.stated(limit.tension)}"
        chart.plot(drop.times[[0, -1]], [limit.tension.value] * 2, "--", color=RED, label=label)
    chart.legend()
    top.set_title(title, loc="left")
    for axes in below:
        shares = drop.areas / np.nanmean(drop.areas)
        Chart(axes, TIME, NUMBER.titled("Area / mean")).plot(drop.times, shares, "o", color=GREEN, **dots)
        top.set_xlabel("")
