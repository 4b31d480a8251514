"""The sample table and the table of results as the Journal of Chemical & Engineering Data sets them.

Such a table stands alone: its caption names the system and each symbol, its headings are quantities over
their units, and its footnote has every uncertainty.
"""

import html
import re
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, replace
from typing import NamedTuple

from ...analysis.substances.compounds import compounds_of
from ...core import InputError, Uncertain
from ...core.columns import CONTACT_ANGLE, DELTA_RHO, PRESSURE, TEMPERATURE, TENSION, ShownQuantity
from ...core.table_writer import inert
from ...core.uncertain import rounded
from ..results import PointResult
from ..results.description import with_every_chemical
from .blocks import Grid, Section, Subject

COVERAGE = 2
_UNSTATED = "not stated"
_SENSORS = {"cell_temperature", "cell_pressure"}
_UNITS = {"kg/m3": "kg·m⁻³", "mN/m": "mN·m⁻¹"}
_ROWS_ON_A_PAGE = 30
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_LATEX = {each: f"\\{each}" for each in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "·": r"$\cdot$",
    "±": r"$\pm$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "°": r"$^\circ$",
    "µ": r"$\mu$",
    "−": "$-$",
    "≈": r"$\approx$",
    "∼": r"$\sim$",
    "∞": r"$\infty$",
    "′": "$'$",
    "⩾": r"$\geq$",
    "℃": r"$^\circ$C",
}
_LATEX |= {
    letter: f"$\\{name}$"
    for letter, name in zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK.split(), strict=True)
}
_SCRIPTS = {"^": "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺ᵃᵇ", "_": "₀₁₂₃₄₅₆₇₈₉"}
_SPECIAL = re.compile(
    rf"(?P<up>[{_SCRIPTS['^']}]+)|(?P<down>[{_SCRIPTS['_']}]+)|(?P<symbol>\b[TpuUk](?=[/(),]| =| and))|.",
    re.S,
)


class _Result(NamedTuple):
    """`values` read each column from a point, by its symbol."""

    title: str
    shown: ShownQuantity
    values: Mapping[str, Callable[[PointResult], Uncertain | None]]


_TENSION = _Result("Interfacial Tension γ", TENSION, {"γ": lambda point: point.tension})
_ANGLE = _Result(
    "Contact Angle θ",
    CONTACT_ANGLE,
    {
        "θ": lambda point: point.angle,
        "θA": lambda point: point.moving_angles["advancing"],
        "θR": lambda point: point.moving_angles["receding"],
    },
)
_SIDES = "Angles are through the denser phase: θ at rest and, where given, θA advancing and θR receding."


def section(subject: Subject) -> Section | None:
    return Section("Tables for a paper", tables) if (tables := journal_tables([subject])) else None


def journal_tables(subjects: Sequence[Subject]) -> list[Grid]:
    """Return the table of samples, one of tensions for each system, and one for each run of angles."""
    systems: dict[tuple[str, bool], list[Subject]] = {}
    for subject in subjects:
        systems.setdefault((subject.series.system, subject.run.simulated), []).append(subject)
    tables = [_samples(subjects)]
    for alike in systems.values():
        tables.append(_results(alike, [point for each in alike for point in each.tensions], _TENSION))
        for subject in alike:
            angles = [point for point in subject.analysis.counted_points if point.angle]
            tables.append(_results([subject], angles, _ANGLE))
    return [table for table in tables if table is not None]


def needed_tables(subjects: Sequence[Subject]) -> list[Grid]:
    if not (tables := journal_tables(subjects)):
        raise InputError(f"{subjects[0].run.folder} has neither samples nor tensions to set in a table")
    return tables


def _samples(subjects: Sequence[Subject]) -> Grid | None:
    runs: dict[tuple[str, ...], list[str]] = {}
    solids = []
    for subject in subjects:
        fluids = subject.series.compounds
        description = with_every_chemical(subject.description, fluids)
        numbers = {description.sample_of(each): each.cas for each in compounds_of(fluids)}
        for sample in description.samples:
            name, *facts = astuple(sample)
            row = (name, numbers.get(sample) or "–", *(fact or _UNSTATED for fact in facts))
            runs.setdefault(row, []).append(subject.run.folder.name)
        solids += filter(None, [description.solid])
    if not (rows := sorted(runs, key=lambda row: [each[0] for each in runs].index(row[0]))):
        return None
    header = ["chemical name", "CAS RN", "source", "purity", "purification method", "analysis method"]
    if len({name for name, *_ in rows}) < len(rows):
        header, rows = [*header, "used in"], [(*row, ", ".join(runs[row])) for row in rows]
    footnote = f"Solid: {'; '.join(dict.fromkeys(solids))}." if solids else ""
    words = [0, *range(2, len(header))]  # A CAS number must not be wrapped at its hyphens.
    return Grid("Chemical Samples", header, rows, words, footnote=footnote)


def _results(subjects: Sequence[Subject], points: Sequence[PointResult], result: _Result) -> Grid | None:
    if not points:
        return None
    columns = [
        ("T", "Temperature", TEMPERATURE, [point.temperature for point in points]),
        ("p", "Pressure", PRESSURE, [point.pressure for point in points]),
        ("Δρ", "Density Difference", DELTA_RHO, [p.densities and p.densities.delta_rho for p in points]),
    ]
    columns = [column for column in columns[: 3 if result is _TENSION else 2] if any(column[3])]
    header = [f"{symbol}/{_unit(shown)}" for symbol, _, shown, _ in columns]
    rows = [[_value(shown, values[index]) for *_, shown, values in columns] for index in range(len(points))]
    unit = _unit(result.shown)
    for symbol, read in result.values.items():
        if any(map(read, points)):
            header += [f"{symbol}/{unit}", f"U({symbol})/{unit}"]
            for row, point in zip(rows, points, strict=True):
                row += _expanded(result.shown, read(point), "ᵇ" if point.status == "warning" else "")
    state = ", ".join(f"{words} {symbol}" for symbol, words, *_ in columns)
    kind = "Simulated" if subjects[0].run.simulated else "Experimental"
    system = subjects[0].series.system or "the Two Phases"
    solid = subjects[0].description.solid if result is _ANGLE else ""
    caption = f"{kind} {result.title} of {system}{solid and f' on {solid}'}{state and f', with {state}'}ᵃ"
    standard = "; ".join(_uncertainty(symbol, shown, values) for symbol, _, shown, values in columns)
    notes = [
        f"ᵃU is the combined expanded uncertainty, with the coverage factor k = {COVERAGE} (level of "
        "confidence about 0.95).",
        *([f"Standard uncertainties: {standard}."] if standard else []),
        *([_SIDES] if result is _ANGLE else []),
        *_circumstances(subjects, points),
    ]
    return Grid(caption, header, rows, footnote=" ".join(notes))


def _expanded(shown: ShownQuantity, quantity: Uncertain | None, mark: str) -> list[str]:
    if quantity is None:
        return ["–", "–"]
    value, spread = rounded(Uncertain(quantity.value, COVERAGE * quantity.uncertainty), shown.size)
    return [value + mark, spread or "–"]


def _circumstances(subjects: Sequence[Subject], points: Sequence[PointResult]) -> Iterator[str]:
    sources = dict.fromkeys(p.densities.source for p in points if p.densities and p.densities.source)
    if sources and points[0].kind != "angle":
        yield f"Source of Δρ: {'; '.join(sources)}."
    for fluid in subjects[0].series.compounds:
        if fluid.solutes:
            amounts = ", ".join(f"m({solute.name}) = {molality:.4g}" for solute, molality in fluid.solutes)
            yield f"Molalities in mol·kg⁻¹ of water, with no uncertainty stated: {amounts}."
    if any(point.kind == "ageing" for point in points):
        yield "A drop that was followed in time gives its last tension."
    if any(not each.analysis.method.calibrations.keys() >= _SENSORS for each in subjects):
        yield "A sensor with neither a calibration record nor a stated accuracy has an assumed uncertainty."
    if subjects[0].run.simulated:
        yield "These data come from a virtual rig, and are not measurements."
    if any(point.status == "warning" for point in points):
        yield "ᵇThis point has a warning."


def _unit(shown: ShownQuantity) -> str:
    return _UNITS.get(shown.unit, shown.unit)


def _value(shown: ShownQuantity, quantity: Uncertain | None) -> str:
    return "–" if quantity is None else rounded(quantity, shown.size)[0]


def _uncertainty(symbol: str, shown: ShownQuantity, values: Sequence[Uncertain | None]) -> str:
    """Return one uncertainty for a column: absolute, relative, or else its range."""
    known = [each for each in values if each is not None]
    if not all(each.uncertainty for each in known):
        return f"u({symbol}) is not known" + (" for every point" * any(each.uncertainty for each in known))
    ordered = sorted(known, key=lambda each: each.uncertainty)
    least, most = (rounded(each, shown.size)[1] for each in (ordered[0], ordered[-1]))
    shares = {f"{each.relative:.2g}" for each in known}
    if least != most and len(shares) == 1:
        return f"u({symbol})/{symbol} = {shares.pop()}"
    return f"u({symbol}) = {most if least == most else f'{least} to {most}'} {_unit(shown)}"


def as_text(tables: Sequence[Grid]) -> str:
    """Return lines with tabs between the cells, for a spreadsheet or a word processor."""

    def line(cells: Sequence[str]) -> str:
        return "\t".join(str(inert(" ".join(cell.split()))) for cell in cells)

    blocks = ([[t.caption], t.header, *t.rows, *([[t.footnote]] if t.footnote else [])] for t in tables)
    return "\n\n".join("\n".join(map(line, block)) for block in blocks) + "\n"


def as_html(tables: Sequence[Grid]) -> str:
    """Return what a word processor pastes as real tables."""
    parts = ['<meta charset="utf-8">']
    for table in tables:
        parts.append(f"<p><b>{html.escape(table.caption)}</b></p><table>")
        for tag, cells in (("th", table.header), *(("td", row) for row in table.rows)):
            parts.append(f"<tr>{''.join(f'<{tag}>{html.escape(cell)}</{tag}>' for cell in cells)}</tr>")
        parts.append(f"</table><p>{html.escape(table.footnote)}</p>")
    return "\n".join(parts)


def as_latex(tables: Sequence[Grid]) -> str:
    """Return `table` environments that need no package."""
    lines = []
    for table in (part for whole in tables for part in _pages(whole)):
        # Words are wrapped, so that a long treatment does not push the table off the page.
        column = rf"p{{{0.88 / len(table.header):.2f}\linewidth}}" if table.words else "r"
        escape = _latex_text if table.words else _latex
        lines += [r"\begin{table}", rf"\caption{{{_latex(table.caption)}}}", r"\centering"]
        if len(table.header) > 5:
            lines.append(r"\scriptsize\setlength{\tabcolsep}{2pt}")
        lines += [rf"\begin{{tabular}}{{{column * len(table.header)}}}", r"\hline"]
        lines += [" & ".join(map(escape, table.header)) + r" \\", r"\hline"]
        lines += [" & ".join(map(escape, row)) + r" \\" for row in table.rows]
        lines += [r"\hline", r"\end{tabular}"]
        if table.footnote:
            lines.append(rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize {escape(table.footnote)}}}")
        lines += [r"\end{table}", ""]
    return "\n".join(lines)


def _pages(table: Grid) -> Iterator[Grid]:
    """LaTeX cannot break a table, and loses the rows that run off the page."""
    for start in range(0, len(table.rows), _ROWS_ON_A_PAGE):
        caption = table.caption + " (continued)" * bool(start)
        yield replace(table, caption=caption, rows=table.rows[start : start + _ROWS_ON_A_PAGE])


def _latex(text: str, *, has_symbols: bool = True) -> str:
    def set_in_type(match: re.Match[str]) -> str:
        found = match[0]
        if match["symbol"]:
            return f"${found}$" if has_symbols else found
        if match["up"] or match["down"]:
            plain = unicodedata.normalize("NFKC", found).replace("−", "-")
            return f"${'^' if match['up'] else '_'}{{{plain}}}$"
        return _LATEX.get(found, found if found.isprintable() else "")

    # Two formulas that touch would read as the `$$` of a displayed one.
    composed = unicodedata.normalize("NFC", " ".join(text.split()))
    return re.sub(r"(?<!\\)\$\$", "${}$", _SPECIAL.sub(set_in_type, composed))


def _latex_text(text: str) -> str:
    return _latex(text, has_symbols=False)
