"""The one reader of users' tables: text files and workbooks, with units taken from the headers.

table = read_table(path, [
    Column("pressure", PRESSURE, ["P"]),  # finds `P (psia)`, `P_psia`, `Pressure [bar]`
    Column("fluid", "text", required=False),
])
table["pressure"]                         # an array in Pa
if "fluid" in table:
    table.text("fluid")
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import timezone
from pathlib import Path

import numpy as np

from .arrays import BoolArray, FloatArray
from .dates import TimeKind
from .errors import InputError
from .messages import Message, setting
from .table_blocks import by_sample, stacked
from .table_cells import Row, as_text
from .table_choices import Source, TablesRead, current_reading
from .table_header import CHOSEN, DOUBTFUL, GUESSED, Column, Heading, headings, plain, unit_in
from .table_layout import Layout, choose_headings, find_layout
from .table_numbers import split_number
from .table_rows import Found, TableBody, caption_texts, data_rows, statement
from .table_spreads import SUFFIX, coverage_factor, is_relative, with_units
from .table_values import column_unit, read_cells

__all__ = ["Column", "Table", "read_table"]


@dataclass(frozen=True)
class Table:
    """The columns that were found, by the names they were asked for."""

    source: Source
    lines: list[int]
    unread: list[str] = field(default_factory=list)
    """The headers of all the rest."""
    sections: list[int] = field(default_factory=list)
    """For each row, which of several stacked tables it is in."""
    captions: list[str] = field(default_factory=list)
    """A name for each of these, or ""."""
    stated: list[str] = field(default_factory=list)
    """The columns that are not there, but whose values the captions state."""
    by_channel: bool = False
    """Whether each row of the file holds the reading of one channel, and so fills only one column."""
    skipped: dict[str, list[int]] = field(default_factory=dict)
    """The lines on which each column's cell was skipped. Under "" are those skipped whole."""
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _rows: list[Row] = field(default_factory=list, repr=False)
    _titles: list[str] = field(default_factory=list, repr=False)
    _declined: list[str] = field(default_factory=list, repr=False)
    _headings: dict[str, Heading] = field(default_factory=dict, repr=False)
    _numbers: dict[str, FloatArray] = field(default_factory=dict, repr=False)
    _texts: dict[str, list[str]] = field(default_factory=dict, repr=False)
    _time_kinds: dict[str, TimeKind] = field(default_factory=dict, repr=False)
    _zones: dict[str, timezone | None] = field(default_factory=dict, repr=False)

    @property
    def notes(self) -> list[str]:
        """What the user should know of how the table was read."""
        more = f" and {len(self.unread) - 20} more" if len(self.unread) > 20 else ""
        unread = f"{self.source}: not read: {', '.join(h[:40] for h in self.unread[:20])}{more}"
        return [Message("table", note) for note in (*self.remarks, *([unread] if self.unread else []))]

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self._headings

    def __getitem__(self, name: str) -> FloatArray:
        """Return a column of numbers in SI."""
        return self._numbers[name]

    def text(self, name: str) -> list[str]:
        return self._texts[name]

    def uncertainty(self, name: str) -> FloatArray:
        """Return the standard uncertainties of a column of `with_uncertainty`, and 0 where there is none."""
        return np.abs(np.nan_to_num(self._numbers.get(f"{name} uncertainty", np.zeros(len(self)))))

    def is_chosen(self, name: str) -> bool:
        """Tell whether the user said which column this is, or that there is none."""
        return name in self._declined or (name in self and self._headings[name].rank == CHOSEN)

    def is_named(self, name: str) -> bool:
        """Tell whether a column was found by more than its unit."""
        return self._headings[name].rank != GUESSED

    def unread_cells(self, header: str) -> list[str]:
        index = self._titles.index(header)
        return [as_text(row.cell(index)) for row in self._rows]

    def mark_read(self, header: str) -> None:
        if header in self.unread:
            self.unread.remove(header)

    def leave_unread(self, *names: str) -> None:
        """Give up columns that were found."""
        self.unread.extend(self._titles[self._headings.pop(name).index] for name in names)

    def time_kind(self, name: str) -> TimeKind:
        return self._time_kinds[name]

    def zone(self, name: str) -> timezone | None:
        """Return the time zone that a column of times names. Its moments already allow for it."""
        return self._zones.get(name)

    def header(self, name: str) -> str:
        return self._headings[name].text

    def symbol(self, name: str) -> str:
        """Return the unit of a column as the user wrote it."""
        return self._headings[name].symbol

    def where(self, row: int, name: str | None = None) -> str:
        """Return the file, line and column of a value, to begin a message. Rows count from 0."""
        column = f", {'row' if self.source.across else 'column'} {self.header(name)!r}" if name else ""
        return f"{self.source.at(self.lines[row])}{column}"

    def where_all(self, rows: BoolArray) -> str:
        return f"{self.source}, {self.source.rows(np.array(self.lines)[rows].tolist())}"

    def skip(self, name: str, bad: BoolArray, problem: str) -> None:
        """Blank a column's `bad` cells, with a warning. Raises an `InputError` if no others are left."""
        if not (np.isfinite(self[name]) & ~bad).any():
            self.refuse(name, bad, f"{problem}: check the unit")
        if bad.any():
            self[name][bad] = math.nan
            self.skipped.setdefault(name, []).extend(np.array(self.lines)[bad].tolist())
            words = f"{self.where_all(bad)}, column {self.header(name)!r}: skipped, as {problem}"
            self.warnings.append(Message("skipped-cells", words))

    def refuse(self, name: str | None, bad: BoolArray, problem: str) -> None:
        """Raise an `InputError` that names the first `bad` row, if there is one."""
        if bad.any():
            raise InputError(f"{self.where(int(np.argmax(bad)), name)}: {problem}")


def read_table(
    path: Path | str,
    columns: Sequence[Column],
    *,
    expected: Iterable[str] = (),
    sections: bool = False,
    log: bool = False,
) -> Table:
    """Return the `columns` of the table at `path`, which has at least one row.

    Names that are `expected` in a text file tell its code page. With `sections`, captions may stand between
    the rows. In a `log`, rows that are cut off and cells that cannot be read are skipped, with a warning.
    Within `reading_tables`, the user's choices of sheet and columns apply.
    """
    reading = current_reading()
    choices = _choices(columns, reading)
    declined = [name for name, (_, header) in choices.items() if not header]
    columns = [
        replace(column, chosen=choices[column.name][1]) if column.name in choices else column
        for column in columns
        if column.required or column.name not in declined
    ]
    layout = find_layout(Path(path), columns, reading, expected)
    _check_choices(layout, choices, reading)
    if not reading.shared:
        reading.check()
    if sections:
        layout = by_sample(whole := stacked(layout), columns)
        if layout.titles != whole.titles:
            # Beside a tension for each sample, two densities are those of two samples.
            columns = [replace(column, any_header=False) for column in columns]
    found = with_units(choose_headings(layout, columns))
    absent = [c for c in columns if c.carried and sections and all(c is not other for other, _ in found)]
    body = data_rows(layout, found, absent if sections else None, log=log)
    table = Table(
        layout.grid.source,
        [row.line for row in body.rows],
        sections=body.sections,
        captions=caption_texts(body, columns) if sections else [""] * len(body.captions),
        by_channel=layout.grid.by_channel,
        _rows=body.rows,
        _titles=_all_titles(layout, body.rows),
        _declined=declined,
    )
    table._headings.update({column.name: heading for column, heading in found})
    taken = {heading.index for _, heading in found}
    table.unread.extend(title for index, title in enumerate(table._titles) if title and index not in taken)
    table.remarks.extend(
        f"{table.source}: the columns in {heading.symbol} are taken as the {column.name}"
        for column, heading in found
        if column.labelled and heading.rank == GUESSED
    )
    if body.summaries:
        table.remarks.append(f"{table.source}, {table.source.rows(body.summaries)}: left out, as a summary")
    if body.broken:
        table.skipped[""] = body.broken
        words = f"{table.source}, {table.source.rows(body.broken)}: skipped, as cut off or garbled"
        table.warnings.append(Message("skipped-rows", words))
    spreads = read_cells(table, found, layout.grid.separator, log=log, words=sections)
    for column in columns:
        name = column.name.removesuffix(" uncertainty")
        if name != column.name and name in spreads and column.name not in table:
            table._headings[column.name], table._numbers[column.name] = (
                table._headings[name],
                spreads.pop(name),
            )
    table.remarks.extend(f"{table.source}: the ± in {table.header(name)!r} is not used" for name in spreads)
    _standardize(table, body)
    for column in absent:
        _read_captions(table, body, column)
    _question_doubtful(table, found)
    for name in (column.name for column, _ in found if column.required and column.name in table._numbers):
        skipped = [*table.skipped.get(name, []), *table.skipped.get("", [])]
        if (empty := np.isnan(table[name]) & ~np.isin(table.lines, skipped)).any():
            table.remarks.append(f"{table.where_all(empty)}: no {name} is given")
    reading.tables.append(table)
    return table


def _all_titles(layout: Layout, rows: list[Row]) -> list[str]:
    """Return the headers. A column that has none, but is not empty, goes by its number."""
    filled = {index for row in rows for index, cell in enumerate(row.cells) if cell != ""}
    titles = [*layout.titles, *[""] * (max(filled, default=0) + 1 - len(layout.titles))]
    return [title or (f"column {i + 1}" if i in filled else "") for i, title in enumerate(titles)]


def _choices(columns: Sequence[Column], reading: TablesRead) -> dict[str, tuple[str, str]]:
    """Return the user's word and header for each column that they chose."""
    choices: dict[str, tuple[str, str]] = {}
    for word, header in reading.choices.columns.items():
        meant = [c for c in columns if plain(c.name) == plain(word)] or [
            c for c in columns if plain(word) in c.ranks
        ]
        if meant and choices.setdefault(meant[0].name, (word, header))[1] != header:
            raise InputError(f"{setting.columns}: the {meant[0].name} is given twice: keep one")
        if not (meant or reading.shared):
            names = ", ".join(c.name.replace(" ", "_") for c in columns if not c.name.endswith("uncertainty"))
            raise InputError(f"{setting.columns}: no {word} is read from this table, but {names}")
    return choices


def _check_choices(layout: Layout, choices: dict[str, tuple[str, str]], reading: TablesRead) -> None:
    for name, (word, header) in choices.items():
        if not header or any(heading.rank == CHOSEN for heading in layout.found[name]):
            reading.used_columns.add(word)
        elif not reading.shared:
            raise InputError(
                f"{setting.columns}: {layout.grid.source} has no column {header!r}. {layout.seen}"
            )


def _standardize(table: Table, body: TableBody) -> None:
    """Turn relative and expanded uncertainties into standard ones."""
    for name, heading in table._headings.items():
        if not name.endswith(SUFFIX) or (quantity := name.removesuffix(SUFFIX)) not in table:
            continue
        own = table._headings[quantity]
        if heading is not own and is_relative(heading):
            table[name][:] *= np.abs(table[quantity]) / 100
        factor = coverage_factor(heading.text, body.remarks)
        subject = f"{table.source}: the uncertainties in {heading.text!r}"
        if factor is None:
            words = f"{subject} are taken as standard ones, but a remark also speaks of expanded ones"
            table.warnings.append(Message("coverage", words, "add (k=1) or (k=2) to the header"))
        elif factor != 1:
            table[name][:] /= factor
            table.remarks.append(f"{subject} are taken as expanded, and divided by k = {factor:g}")


def _read_captions(table: Table, body: TableBody, column: Column) -> None:
    values = [statement(captions, column) for captions in body.captions]
    if any(value is not None for value in values):
        stated = np.array(values, dtype=float)
        # One in the title holds for all the tables below it.
        stated[1:] = stated[0] if np.isnan(stated[1:]).all() else stated[1:]
        table._numbers[column.name] = stated[body.sections]
        table._headings[column.name] = Heading(-1, column.name, "")
        table.stated.append(column.name)
        table.remarks.append(f"{table.source}: the {column.name} is taken from the text above the rows")


def _question_doubtful(table: Table, found: Found) -> None:
    """`sigma` is the scatter, and not the tension, if a column in the same unit is far greater."""
    for column, heading in found:
        for header in table.unread if heading.rank == DOUBTFUL and column.holds != "time" else ():
            cells = (split_number(cell) for cell in table.unread_cells(header))
            plain_cells = (n for n in cells if n and not n.grouping)
            sizes = [float(n.digits.replace(",", ".") + n.exponent) for n in plain_cells]
            is_mean = plain(header) in ("mean", "average", "avg", "value", "result", "mittelwert")
            is_mean |= bool(headings(Row(0, [header]), column))
            symbol = unit_in(header, column) or (heading.symbol if is_mean else "")
            # One value all the way down is a reference.
            if not (sizes and symbol) or (len(sizes) > 2 and len(set(sizes)) == 1 and not is_mean):
                continue
            if column_unit(column, symbol).to_si(max(sizes)) > 2 * np.nan_to_num(table[column.name]).max():
                raise InputError(
                    f"{table.source}: is {heading.text!r} the {column.name}, or the scatter of {header!r}? "
                    f'Choose, like {setting.columns} {column.name}="{header}"'
                )
