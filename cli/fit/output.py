"""Fits on the screen, as JSON, in a table and in a picture."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core import InputError, PendropError
from ...core.columns import SHOWN, ShownQuantity, flat_row, verdict
from ...core.figures import FIGURE_SUFFIXES, FigureBase, save_figure
from ...core.table_writer import SUFFIXES, check_output, write_rows
from ..options import flag
from ..output import json_line, print_columns, tell, tell_each

if TYPE_CHECKING:
    from ...analysis.tension.regression import Fit, Parameter, Statistics

Output = Annotated[Path | None, flag("FILE", "Write the table as CSV, xlsx or JSON.", "--output", "-o")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files that exist.")]
_MOST_PANELS = 30


def check_outputs(
    plot: Path | None, table: Path | None, overwrite: bool, sources: Sequence[str | Path | None]
) -> None:
    """Refuse the files to be written before the work, and never write over the data."""
    for path, suffixes in ((plot, FIGURE_SUFFIXES), (table, SUFFIXES)):
        if path:
            if path.exists() and any(s and Path(s).exists() and path.samefile(s) for s in sources):
                raise InputError(f"{path} holds the data: write the result to another file")
            check_output(path, overwrite=overwrite, suffixes=suffixes)


def print_table(rows: Sequence[Sequence[str]], words: int = 1) -> None:
    print_columns(rows, words, indent="  ")
    print(flush=True)


def print_text(text: str) -> None:
    print(textwrap.fill(text, 110, subsequent_indent="  "), flush=True)


def in_unit(shown: ShownQuantity, parameters: Iterable["Parameter"]) -> list["Parameter"]:
    size = shown.size
    return [replace(p, value=p.value / size, error=p.error / size, unit=shown.unit) for p in parameters]


def parameter_fields(parameters: Iterable["Parameter"]) -> dict[str, dict[str, object]]:
    return {
        p.name: {
            "value": p.value if p.determined else None,
            "standard_error": (p.error or None) if p.determined else None,
            "unit": p.unit,
        }
        for p in parameters
    }


def statistics_fields(statistics: "Statistics", quantity: str) -> dict[str, object]:
    return {
        "points": statistics.points,
        **SHOWN[quantity].cell(statistics.rmse, "rmse"),
        "aad_percent": statistics.aad,
        "bias_percent": statistics.bias,
        "largest_error_percent": statistics.largest,
    }


def statistics_cells(statistics: "Statistics", size: float) -> list[str]:
    points, rmse, aad, bias, largest = statistics
    return [str(points), f"{rmse / size:.3g}", f"{aad:.2f}", f"{bias:+z.2f}", f"{largest:+z.2f}"]


def statistics_header(unit: str) -> list[str]:
    return ["points", f"RMSE ({unit})" if unit else "RMSE", "AAD (%)", "bias (%)", "largest (%)"]


@dataclass(kw_only=True)
class Results:
    """The flags that say where results go. Each is printed as it comes; `finish` writes the files."""

    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a result.")] = False
    plot: Annotated[Path | None, flag("FILE", "Draw into a PNG, SVG or PDF file.")] = None
    output: Output = None
    overwrite: Overwrite = False

    def __post_init__(self) -> None:
        self.simulated = self.failed = False
        self.rows: list[Mapping[str, object]] = []
        self.parameters: list[Mapping[str, object]] = []
        self.panels: list[tuple[Callable[[FigureBase], None], tuple[float, float]]] = []
        self._noted: set[str] = set()

    def check(self, *sources: str | Path) -> None:
        check_outputs(self.plot, self.output, self.overwrite, sources)

    def head(self, title: str, warnings: Sequence[str], fields: Mapping[str, object]) -> bool:
        """Begin a result. Return whether its text is wanted."""
        if self.as_json:
            row = {"title": title, **verdict(warnings), **fields, "simulated": self.simulated}
            print(json_line(row), flush=True)
        else:
            print_text(title)
        return not self.as_json

    def add_row(
        self,
        title: str,
        fields: Mapping[str, object],
        lines: Sequence[Sequence[str]],
        notes: Sequence[str],
        warnings: Sequence[str],
    ) -> None:
        """Show a result that is one row of the table. Each note is said once, however many it goes with."""
        if self.head(title, warnings, {**fields, "notes": notes}):
            print_table(lines, 2)
            tell_each("note", (note for note in dict.fromkeys(notes) if note not in self._noted))
            self._noted.update(notes)
        self.warn(warnings)
        self.rows.append({**fields, **verdict(warnings)})

    def warn(self, warnings: Sequence[str]) -> None:
        tell_each("warning", () if self.as_json else warnings)

    @contextmanager
    def attempt(self, title: str) -> Iterator[None]:
        try:
            yield
        except PendropError as error:
            self.fail(title, error)

    def fail(self, title: str, error: PendropError) -> None:
        """Report one result that cannot be had, and go on. Wrong usage stops all."""
        if isinstance(error, InputError):
            raise error
        self.failed = True
        if self.as_json:
            print(json_line({"title": title, "status": "failed", "messages": [str(error)]}), flush=True)
        else:
            tell(f"error: {title}: {error}")

    def add(self, fit: "Fit", notes: Sequence[str] = (), **fields: object) -> None:
        quantity, notes = fit.traces[0].quantity, [*notes, *fit.notes]
        self.failed |= not fit.determined
        found = {
            "parameters": parameter_fields(fit.parameters),
            **statistics_fields(fit.statistics, quantity),
        }
        found["isotherms"] = {t.label: statistics_fields(t.statistics, t.quantity) for t in fit.traces}
        if self.head(fit.title, fit.warnings, {**found, **fields, "notes": notes}):
            for note in notes:
                print_text(f"  ({note})")
            if cells := [
                [p.name, str(p) if p.error or not p.determined else f"{p} (fixed)"] for p in fit.parameters
            ]:
                print_table(cells, 2)
            parts = [(t.label, t.statistics) for t in fit.traces]
            if len(fit.traces) > 1:
                parts.append(("all", fit.statistics))
            rows = [[label, *statistics_cells(each, SHOWN[quantity].size)] for label, each in parts]
            print_table([["", *statistics_header(SHOWN[quantity].unit)], *rows])
        self.warn(fit.warnings)
        self.keep(fit)

    def keep(self, fit: "Fit", *, drawn: bool = True) -> None:
        """Take a fit's points into the table, and its plot into the picture."""
        from ...analysis.tension.plots import draw_fit

        self.keep_parameters(fit.title, fit.parameters)
        along = SHOWN[fit.along]
        for trace in fit.traces:
            shown = SHOWN[trace.quantity]
            for at, measured, calculated in zip(trace.along, trace.measured, trace.calculated, strict=True):
                row = {"correlation": fit.title, "isotherm": trace.label} | along.cell(at)
                row |= shown.cell(measured) | shown.cell(calculated, f"{shown.key}_calculated")
                self.rows.append(row | {"error_percent": 100 * (calculated / measured - 1)})
        if drawn:
            self.panels.append((partial(draw_fit, fit=fit), (10, 4.2)))

    def keep_parameters(self, title: str, parameters: Iterable["Parameter"]) -> None:
        for name, fields in parameter_fields(parameters).items():
            self.parameters.append({"fit": title, "parameter": name, **fields})

    def finish(self, rows_name: str = "points") -> None:
        """Write the files, and set the exit status."""
        if self.output and self.rows:
            mark = {"simulated": True} if self.simulated else {}
            tables: dict[str, Sequence[Mapping[str, object]]] = {
                rows_name: [flat_row(row) | mark for row in self.rows]
            }
            if self.parameters and self.output.suffix.casefold() != ".csv":
                tables["parameters"] = self.parameters
            write_rows(self.output, tables, self.overwrite)
            tell(f"wrote {self.output}")
        if self.plot and self.panels:
            self._draw(self.plot)
        if self.failed:
            raise typer.Exit(1)

    def _draw(self, path: Path) -> None:
        panels = self.panels[:_MOST_PANELS]
        if len(panels) < len(self.panels):
            tell(f"warning: only {_MOST_PANELS} results are drawn: choose with --fluids or --temperature")
        widths, heights = zip(*(size for _, size in panels), strict=True)

        def draw(figure: FigureBase) -> None:
            parts = figure.subfigures(len(panels), squeeze=False)[:, 0]
            for (panel, _), part in zip(panels, parts, strict=True):
                panel(part)

        save_figure(path, draw, (max(widths), sum(heights)), simulated=self.simulated)
        tell(f"wrote {path}")
