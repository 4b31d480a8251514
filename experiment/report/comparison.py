"""One report, and one table, of several runs."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle
from pathlib import Path

from ...core import Uncertain
from ...core.charts import Chart
from ...core.columns import DELTA_RHO, PERCENT, PRESSURE, TEMPERATURE, TENSION, ShownQuantity
from ...core.figures import COLOURS, Figure
from ...core.messages import places_of
from ...core.table_writer import OutputTable, check_output, write_tables
from ..results.comparison import Across, ComparedPoint, Comparison
from . import journal_tables, methods_section, record_sections
from .blocks import Block, Grid, Items, Paragraph, Plot, Section, Subject, when
from .export import DOCUMENTS, EXPORT_SUFFIXES, EXPORT_VERSION, Row, write_document
from .page import checked_page, write_page
from .references import with_references

SALINITY = ShownQuantity("ionic_strength", "I", "Ionic strength", "mol/kg")
_AXES = {"pressure": PRESSURE, "temperature": TEMPERATURE, "salinity": SALINITY}
_MARKS = "osD^vP"


def write_comparison(
    comparison: Comparison, path: Path | str, *, figures: Sequence[str] = (), overwrite: bool = False
) -> Path:
    """Write several runs into one file, and return its path.

    Args:
        comparison: From `results.compare_runs`.
        path: Its ending chooses: `.html` for the report; `.csv`, `.xlsx` or `.json` for the table; `.tex` or
            `.txt` for a journal's tables; `.xml` for ThermoML.
        figures: `svg` or `pdf`, in which a report's figures are also written.
        overwrite: Whether a file that exists is replaced.

    Raises:
        InputError: The file exists, or its ending is none of these.
    """
    path = check_output(path, overwrite=overwrite, suffixes=(".html", ".htm", *EXPORT_SUFFIXES))
    subjects = subjects_of(comparison)
    if path.suffix.casefold() in DOCUMENTS:
        write_document([subject for subject in subjects if subject.tensions], path)
    elif path.suffix.casefold() in EXPORT_SUFFIXES:
        rows = list(map(_exported, comparison.points))
        about = {"version": EXPORT_VERSION, "uncertainties": "standard (k = 1)"}
        about |= {f"run {each.name}": "; ".join(each.remarks) for each in comparison.runs}
        write_tables(path, [OutputTable("points", list(rows[0]), rows)], about=about, overwrite=True)
    else:
        page, formats = checked_page(path, figures, overwrite)
        sections = with_references(list(_sections(comparison, subjects)), subjects)
        count = len(comparison.runs)
        facts = [f"{count} run{'s' if count != 1 else ''}", f"{len(comparison.points)} points"]
        title = "; ".join(dict.fromkeys(each.fluids for each in comparison.runs if each.fluids))
        simulated = [each.name for each in comparison.runs if each.run.simulated]
        some = ", ".join(simulated) if len(simulated) < count else ""
        title = title if 0 < len(title) < 80 else "Runs compared"
        write_page(page, title, facts, sections, formats, simulated=bool(simulated), simulated_runs=some)
    return path


def subjects_of(comparison: Comparison) -> list[Subject]:
    return [Subject(each.run, each.analysis) for each in comparison.runs]


def _exported(point: ComparedPoint) -> Row:
    result = point.result
    return {
        "run": point.run,
        "point": result.number,
        "fluids": point.fluids,
        **SALINITY.cell(point.salinity),
        **TEMPERATURE.cells(result.temperature),
        **PRESSURE.cells(result.pressure),
        **TENSION.cells(point.tension),
        **DELTA_RHO.cells(None if result.densities is None else result.densities.delta_rho),
        **TENSION.cells(point.predicted, "predicted_tension"),
        "deviation_percent": None if point.deviation is None else 100 * point.deviation,
        "status": result.status,
        "messages": "; ".join(result.messages),
        "simulated": point.simulated,
    }


def _sections(comparison: Comparison, subjects: Sequence[Subject]) -> Iterator[Section]:
    named = list(zip((each.name for each in comparison.runs), subjects, strict=True))
    lines = [f"{name}: {line}" for name, subject in named for line in record_sections.warning_lines(subject)]
    yield record_sections.warnings_section(lines)
    rows = [
        {"Run": name, "Title": subject.run.title, "Fluids": subject.series.system}
        | {"Begun (UTC)": when(subject.run.created)[:16], "Operator": subject.description.operator or "–"}
        | {"State": subject.run.status + (", simulated" if subject.run.simulated else "")}
        | {"Analysis": str(subject.analysis.number), "Points": str(len(subject.tensions))}
        for name, subject in named
    ]
    caption = "The runs. Each one's own report has its drops, uncertainty budget and instruments."
    yield Section("Runs", [Grid.of(caption, rows, *list(rows[0])[:6])])
    yield Section("Interfacial tension", list(_tensions(comparison)))
    yield Section("Tables for a paper", journal_tables.journal_tables(subjects))
    paragraphs: dict[Paragraph, list[str]] = {}
    for name, subject in named:
        for paragraph in methods_section.paragraphs(subject):
            paragraphs.setdefault(paragraph, []).append(name)
    blocks = [
        each if len(names) == len(named) else Paragraph(each.text, f"{each.heading} ({', '.join(names)})")
        for each, names in sorted(paragraphs.items(), key=lambda pair: pair[0].heading)
    ]
    yield Section("Methods", blocks)


def _tensions(comparison: Comparison) -> Iterator[Block]:
    across = comparison.natural_axis
    if count := len(comparison.curves(across)):
        caption = (
            "Symbols are the runs' tensions, and may hide their bars. Dashed lines join those predicted at "
            "the same states from the fluids' names alone. Below: the deviations."
        )
        yield Plot("comparison", caption, partial(_draw, comparison, across), (7.6, 5.4 + 0.1 * count))
    has_salt, rows = any(point.salinity for point in comparison.points), []
    for point in comparison.points:
        result = point.result
        row = {"Run": point.run, "Point": str(result.number)}
        row |= SALINITY.entry(point.salinity, form=".3f") if has_salt else {}
        row |= TEMPERATURE.entry(result.temperature) | PRESSURE.entry(result.pressure)
        row |= TENSION.entry(point.tension) | TENSION.entry(point.predicted, "Predicted γ")
        rows.append(row | PERCENT.entry(point.deviation, "Deviation", "+z.1f") | {"Status": result.status})
    caption = "Tensions γ with standard uncertainties. A deviation is (predicted − measured)/measured."
    yield Grid.of(caption + (" I is the ionic strength." if has_salt else ""), rows, "Run", "Status")
    yield Items(remarks_of(comparison), "findings")


def remarks_of(comparison: Comparison) -> list[str]:
    """Return each remark once, behind the names of its runs."""
    runs = places_of((each.name, each.remarks) for each in comparison.runs)
    return [f"Run{'s' if names[1:] else ''} {', '.join(names)}: {text}." for text, names in runs.items()]


def _draw(comparison: Comparison, across: Across, figure: Figure) -> None:
    upper, lower = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    chart = Chart(upper, _AXES[across], TENSION)
    misses = Chart(lower, _AXES[across], PERCENT.titled("Deviation"))
    lower.axhline(0, color="0.6", lw=0.7)
    styles = zip(comparison.curves(across).items(), cycle(COLOURS), cycle(_MARKS))
    for (name, points), colour, mark in styles:
        along = [getattr(point, across) for point in points]
        measured = [(Uncertain(x), point.tension) for x, point in zip(along, points, strict=True)]
        # Matplotlib hides a label that begins with an underscore.
        chart.bars(measured, color=colour, fmt=mark, label=name.lstrip("_"))
        predicted = [None if point.predicted is None else point.predicted.value for point in points]
        chart.plot(along, predicted, "--" if len(points) > 1 else "_", color=colour, ms=10)
        misses.plot(along, [point.deviation for point in points], mark, color=colour)
    upper.label_outer()
    figure.legend(loc="outside lower center", ncols=2)
    figure.align_ylabels()
