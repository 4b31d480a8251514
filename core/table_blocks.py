"""Tables and samples that stand side by side, as journals print them to save room."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice, takewhile

from .table_cells import MOST_ROWS, Row, as_text
from .table_header import (
    CHOSEN,
    EXACT,
    GUESSED,
    LOOSE,
    NOT_MEASURED,
    Column,
    Heading,
    is_labelled,
    unit_in,
    without_unit,
)
from .table_layout import Layout
from .table_numbers import is_bare_number

_TEMPERATURE = re.compile(r"(?:\bat |T ?= ?|^|(?<=[\s(_]))(-?\d[\d.,]* ?(?:K|[°º]?[CF]))\b")
# Other quantities that have a tension's unit.
_SAME_UNIT = re.compile(
    r"(?i:press|druck|π|modul|elast|visc|spread|adhes|energ|excess|polar|dispers|stiff)|^[EGSWε]\W*$"
)


def stacked(layout: Layout) -> Layout:
    """Return such tables as if they stood below one another. Any other layout is returned as it is."""
    # pandas numbers a header that is repeated: `P (bar).1`.
    titles = [re.sub(r"(?<=[)\]])\.\d+$", "", title) for title in layout.titles]
    first = next(filter(None, titles), "")
    starts = [index for index, title in enumerate(titles) if title == first]
    spans = [slice(start, end) for start, end in zip(starts, [*starts[1:], len(titles)], strict=True)]
    if len(spans) < 2:
        return layout
    width = spans[0].stop - spans[0].start
    blocks = {(*titles[span], *[""] * width)[: max(width, span.stop - span.start)] for span in spans}
    is_one_chosen = any(len(found) == 1 and found[0].rank == CHOSEN for found in layout.found.values())
    if len(blocks) > 1 or len([*filter(None, titles[spans[0]])]) < 2 or is_one_chosen:
        return layout
    # Cells beyond the last header stay in their row, to be refused there.
    spans[-1] = slice(starts[-1], None)

    def pieces(row: Row) -> list[Row | None]:
        parts = [row.cells[span] for span in spans]
        return [
            Row(row.line, [*[""] * starts[0], *cells]) if any(cell != "" for cell in cells) else None
            for cells in parts
        ]

    captions = [row for row in layout.above if all(pieces(row))]
    rows = [pieces(row) for row in (*captions, layout.header, *layout.below)]
    end = spans[0].stop
    return replace(
        layout,
        header=Row(layout.header.line, layout.header.cells[:end]),
        found={name: [h for h in found if h.index < end] for name, found in layout.found.items()},
        above=[row for row in layout.above if row not in captions],
        below=filter(None, chain.from_iterable(zip(*rows, strict=True))),
        titles=titles[:end],
    )


def by_sample(layout: Layout, columns: Sequence[Column]) -> Layout:
    """Return columns like `IFT oil A` and `IFT oil B` as one, with a caption above each sample's rows."""
    column = next((each for each in columns if each.labelled and not each.chosen), None)
    if column is None:
        return layout
    top = list(islice(layout.below, 1))
    layout = replace(layout, below=chain(top, layout.below))
    names, symbol = _samples(layout, column, *top) if top else ({}, "")
    if not names or len(set(names.values()) - {""}) < len(names):
        return layout
    first, rows = min(names), list(layout.below)
    is_named = layout.found[column.name] or is_labelled(layout.titles[first], column)
    # The names may stand in the row under the header.
    is_second_header = rows and all(as_text(rows[0].cell(index)) == name for index, name in names.items())
    data = rows[1:] if is_second_header else rows
    are_data = [any(map(is_bare_number, row.cells)) for row in data]
    count = sum(are_data)
    # Captions between the rows would take the place of the samples' names.
    if not (count and all(are_data[:count])) or count * len(names) > MOST_ROWS:
        return replace(layout, below=iter(rows))

    paired = _paired(layout, columns, [*names])
    hidden = {*names, *(index - 1 for index in names if paired)}

    def below() -> Iterator[Row]:
        for index, name in names.items():
            caption = _TEMPERATURE.sub(r"at T = \1", name) if "temperature" in layout.found else name
            if len(names) > 1:
                yield Row(layout.header.line, [*[""] * first, caption])
            for row in data[:count]:
                cells = [
                    "" if place in hidden else row.cell(place)
                    for place in range(max(len(row.cells), first + 1))
                ]
                cells[first] = row.cell(index)
                if paired:
                    cells[first - 1] = row.cell(index - 1)
                yield Row(row.line, cells)
        yield from data[count:]

    return replace(
        layout,
        found={name: [h for h in found if h.index not in hidden] for name, found in layout.found.items()}
        | paired
        | {column.name: [Heading(first, column.name, symbol, rank=EXACT if is_named else GUESSED)]},
        below=below(),
        titles=["" if index in hidden else title for index, title in enumerate(layout.titles)],
    )


def _paired(layout: Layout, columns: Sequence[Column], samples: list[int]) -> dict[str, list[Heading]]:
    """Return the quantity, such as the pressure, of which each sample has its own column just before it."""
    before = [layout.titles[index - 1] for index in samples if 0 < index <= len(layout.titles)]
    for column in columns if len(before) == len(samples) > 1 else ():
        symbols = {"" if NOT_MEASURED.search(title) else unit_in(title, column) for title in before}
        is_free = column.required and not (column.labelled or column.chosen)
        if is_free and len(symbols) == 1 and (symbol := symbols.pop()):
            return {column.name: [Heading(samples[0] - 1, column.name, symbol)]}
    return {}


def _samples(layout: Layout, column: Column, top: Row) -> tuple[dict[int, str], str]:
    """Return the name of each sample's column, and the unit that they share. `top` is the first row."""
    titles = layout.titles
    sure = [heading for heading in layout.found[column.name] if heading.fits and heading.rank < LOOSE]
    if len(sure) == 1:
        # One header may span several columns, whose names stand below it.
        start = sure[0].index
        blank = takewhile(
            lambda i: top.cell(i) != "" and not any(titles[i : i + 1]), range(start + 1, len(top.cells))
        )
        names = {index: as_text(top.cell(index)) for index in (start, *blank)}
        if len(names) < 2 or any(map(is_bare_number, top.cells)):
            return {}, ""
        return {i: name for i, name in names.items() if not NOT_MEASURED.search(name)}, sure[0].symbol
    if sure:
        # Columns with the same header may have their names above them.
        above = layout.above[-1] if layout.above and len({h.text for h in sure}) == 1 else Row(0, [])
        shift = int(all(above.cell(heading.index) == "" and heading.index for heading in sure))
        return {h.index: as_text(above.cell(h.index - shift)) for h in sure}, sure[0].symbol
    names = {index: without_unit(title) for index, title in enumerate(titles) if is_labelled(title, column)}
    if is_unnamed := not (names or layout.found[column.name]):
        # In `Oil A (mN/m)`, only the unit tells the quantity.
        names = {i: without_unit(title) for i, title in enumerate(titles) if unit_in(title, column)}
        names = {i: name for i, name in names.items() if not NOT_MEASURED.search(name)}
        names = {} if any(map(_SAME_UNIT.search, names.values())) else names
    symbols = {unit_in(titles[index], column) for index in names}
    return (names, symbols.pop()) if len(symbols) == 1 and (is_unnamed or len(names) > 1) else ({}, "")
