"""Logs with a row for each reading, under headers like `time, channel, value, unit`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

from .errors import InputError
from .table_cells import CellGrid, Row, as_text
from .table_header import Column, headings, plain, without_unit
from .units import Dimension

MOST_CHANNELS = 40
_PARTS = (
    r"(channel|tag|sensor|parameter|variable|quantity|metric|signal|field|kanal|messstelle)(name|id)?|name",
    r"value|reading|wert|messwert",
    r"units?|einheit|uom",
    r"t|.*(time|zeit).*",
)


def by_channel(grid: CellGrid, columns: Sequence[Column], most_titles: int) -> CellGrid:
    """Return such a log with a column for each channel, and any other table as it is."""
    top = list(islice(grid.rows, most_titles + 1))
    for place, row in enumerate(top):
        names = [plain(without_unit(as_text(cell)[:40])) for cell in row.cells]
        name, value, unit, time = (
            next((index for index, text in enumerate(names) if re.fullmatch(part, text)), None)
            for part in _PARTS
        )
        if name is None or value is None or time is None:
            continue
        if not any(headings(row, column) for column in columns if isinstance(column.holds, Dimension)):
            rows = _spread_out(grid, [*top[place:], *grid.rows], name, value, unit)
            return replace(grid, rows=chain(top[:place], rows), by_channel=True)
    return replace(grid, rows=chain(top, grid.rows))


def _spread_out(grid: CellGrid, rows: list[Row], name: int, value: int, unit: int | None) -> Iterator[Row]:
    header, *readings = rows
    title = as_text(header.cell(value))
    shared_unit = title.removeprefix(without_unit(title))
    others = [index for index in range(len(header.cells)) if index not in (name, value, unit)]

    def channel(row: Row) -> str:
        own_unit = "" if unit is None else row.cell(unit)
        return as_text(row.cell(name)) + (f" ({own_unit})" if own_unit else shared_unit)

    readings = [row for row in readings if row.cells != header.cells]
    whole = [row for row in readings if len(row.cells) >= len(header.cells) and row.cell(value) != ""]
    channels = list(dict.fromkeys(map(channel, whole)))
    if len(channels) > MOST_CHANNELS:
        raise InputError(f"{grid.source} has more than the limit of {MOST_CHANNELS} channels: remove some")
    yield Row(header.line, [*map(header.cell, others), *channels])
    for row in readings:
        own, cells = channel(row), [*map(row.cell, others)]
        # A row that is cut off, or too long, stays so.
        if len(row.cells) >= len(header.cells):
            cells += [row.cell(value) if each == own else "" for each in channels]
        yield Row(row.line, cells + row.cells[len(header.cells) :])
