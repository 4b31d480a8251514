"""The report as one HTML file that needs no other."""

import base64
from collections.abc import Callable, Sequence
from pathlib import Path

from ...core import InputError
from ...core.figures import render
from ...core.files import write_file
from ...core.messages import Message, setting
from ...core.table_writer import check_output
from ..results import Analysis, analyse
from ..store import Run
from . import (
    angle_section,
    correlation_section,
    drop_section,
    isotherm_sections,
    journal_tables,
    methods_section,
    record_sections,
    series_sections,
)
from .blocks import Plot, Section, Subject, when
from .references import with_references

SECTIONS: tuple[Callable[[Subject], Section | None], ...] = (
    record_sections.warnings,
    isotherm_sections.tension,
    isotherm_sections.densities,
    isotherm_sections.compositions,
    isotherm_sections.budget,
    correlation_section.correlations,
    angle_section.angles,
    series_sections.ageing,
    series_sections.bubble_points,
    series_sections.leak,
    journal_tables.section,
    drop_section.drops,
    record_sections.notes,
    record_sections.history,
    methods_section.methods,
    record_sections.provenance,
)
FIGURE_FORMATS = ("svg", "pdf")


def write_report(
    run: Run,
    path: Path | str | None = None,
    *,
    analysis: Analysis | None = None,
    figures: Sequence[str] = (),
    overwrite: bool = False,
) -> Path:
    """Write a run's report as one HTML file, and return its path.

    Args:
        run: A stored run.
        path: An `.html` file. The default is the run's own `report.html`, which is replaced.
        analysis: Of that run; by default the newest.
        figures: `svg` or `pdf`, in which each figure is also written, into a folder like `report-figures`
            beside the page.
        overwrite: Whether to replace a `path` that exists.

    Raises:
        InputError: The file exists, or a format is unknown.
    """
    page, formats = checked_page(path or run.folder / "report.html", figures, overwrite or path is None)
    subject = Subject(run, analysis or analyse(run))
    sections = with_references([section for build in SECTIONS if (section := build(subject))], [subject])
    write_page(page, subject.title, _facts(subject), sections, formats, simulated=run.simulated)
    return page


def checked_page(path: Path | str, figures: Sequence[str], overwrite: bool) -> tuple[Path, list[str]]:
    """Refuse what could not be written. Return the page's path, and the formats of its figures."""
    formats = [name.casefold().lstrip(".") for name in figures]
    if unknown := [name for name in formats if name not in FIGURE_FORMATS]:
        raise InputError(f"figures can be {' or '.join(FIGURE_FORMATS)}, not {unknown[0]!r}")
    page = check_output(path, overwrite=overwrite, suffixes=(".html", ".htm"))
    folder = page.with_name(f"{page.stem}-figures")
    if formats and folder.exists() and not overwrite:
        raise InputError(
            Message("exists", f"{folder} exists", f"give the report a new name, or {setting.overwrite}")
        )
    return page, formats


def write_page(
    page: Path,
    title: str,
    facts: Sequence[str],
    sections: Sequence[Section],
    formats: Sequence[str],
    *,
    simulated: bool,
    simulated_runs: str = "",
) -> None:
    """`simulated_runs` names them where others were measured."""
    from jinja2 import Environment, StrictUndefined

    plots = (block for section in sections for block in section.blocks if isinstance(block, Plot))
    drawn = {
        plot.name: render(plot.draw, plot.size, ["svg", *formats], simulated=simulated) for plot in plots
    }
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["base64"] = lambda content: base64.b64encode(content).decode("ascii")
    environment.filters["kind"] = lambda block: type(block).__name__
    html = environment.from_string(_resource("page.html.j2")).render(
        title=title,
        facts=facts,
        simulated=simulated,
        simulated_runs=simulated_runs,
        sections=sections,
        drawn=drawn,
        style=_resource("page.css"),
    )
    for name, contents in drawn.items():
        for suffix in formats:
            write_file(page.with_name(f"{page.stem}-figures") / f"{name}.{suffix}", contents[suffix])
    write_file(page, html.replace(" ± ", "\u00a0±\u00a0"))


def _facts(subject: Subject) -> list[str]:
    run, analysis = subject.run, subject.analysis
    name = f"Analysis {analysis.number}" if analysis.number else "Unsaved analysis"
    count = len(analysis.points)
    facts = [
        subject.series.system if subject.series.system not in subject.title else "",
        f"{count} point{'s' if count != 1 else ''}, begun {when(run.created)[:16]} UTC",
        f"{name}, by {analysis.software}" + (f": {analysis.note}" if analysis.note else ""),
        subject.description.operator and f"Operator: {subject.description.operator}",
        subject.description.solid and f"Solid: {subject.description.solid}",
    ]
    return [fact for fact in facts if fact]


def _resource(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
