"""Where the table lies in a file: its sheet, separator and header, and the header of each column."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, islice, pairwise, zip_longest
from pathlib import Path

from .dates import is_time_hint
from .errors import InputError, naming
from .key_words import choose_column
from .messages import Message, setting, worded
from .table_cells import Cell, CellGrid, Row, as_text, grids
from .table_channels import by_channel
from .table_choices import Source, TablesRead
from .table_header import (
    CHOSEN,
    GUESSED,
    LOOSE,
    NOT_MEASURED,
    Column,
    Heading,
    headings,
    plain,
    unit_in,
    unit_symbol,
    without_unit,
)
from .table_numbers import MISSING, split_number
from .units import TIME, Dimension

MOST_TITLE_ROWS = 100


@dataclass(frozen=True)
class Layout:
    """A row of a grid taken as the header, and the rows around it."""

    grid: CellGrid
    header: Row
    found: dict[str, list[Heading]]
    above: list[Row]
    below: Iterator[Row]
    titles: list[str]
    """Each column's header, with its unit from the row below if there is one."""
    searched: int
    """The number of rows among which the header was looked for."""

    @property
    def score(self) -> tuple[int, int, int]:
        first = [candidates[0] for candidates in self.found.values() if candidates]
        fitting = sum(h.fits for h in first) + sum(h.rank == CHOSEN for h in first)
        return fitting, sum(h.fits and bool(h.symbol) for h in first), len(first)

    @property
    def seen(self) -> str:
        cells = ", ".join(as_text(cell)[:40] for cell in self.header.cells[:20] if cell != "")
        return f"{'Column' if self.grid.source.across else 'Line'} {self.header.line} holds: {cells}"


def find_layout(
    path: Path, columns: Sequence[Column], reading: TablesRead, expected: Iterable[str]
) -> Layout:
    views, sheet = grids(path, expected, reading.choices.source), reading.choices.sheet
    if sheet and (names := [view.sheet for view in views if view.sheet]):
        named = [view for view in views if view.sheet.casefold() == sheet.casefold()]
        named = named or [view for number, view in enumerate(views, 1) if str(number) == sheet]
        if not (named or reading.shared):
            raise InputError(f"{setting.sheet}: {path} has no sheet {sheet!r}, but {', '.join(names)}")
        views, reading.used_sheet = named or views, reading.used_sheet or bool(named)
    layouts, failures = [], []
    for view in views:
        try:
            layouts.extend(islice(_best_header(view, columns), 1))
        except InputError as failure:
            # Splitting a text at the wrong separator may fail, and mean nothing.
            if view.sheet:
                raise
            failures += [failure] if view.separator != " " else []
    layouts = [layout for layout in layouts if layout.grid.separator != " " or _is_spaced(layout.header)]
    # Spaces also stand inside headers, so they separate cells only when nothing else does.
    layouts.sort(
        key=lambda layout: (
            layout.score[0] > 0 and layout.grid.separator != " ",
            layout.score,
            0 if layout.grid.sheet else len(layout.titles),
        ),
        reverse=True,
    )
    required = [column.name for column in columns if column.required]
    complete = [one for one in layouts if one.score[2] and all(one.found[name] for name in required)]
    if failures and not any(layout.score[0] for layout in layouts):
        raise failures[0]
    if not layouts:
        raise InputError(f"{reading.choices.source or path} is empty")
    # A sheet that lacks the chosen columns is not the one that is meant.
    chosen = [one for one in complete if any(h.rank == CHOSEN for hs in one.found.values() for h in hs)]
    complete = chosen or complete
    if len(complete) > 1 and complete[0].grid.sheet:
        names = ", ".join(repr(one.grid.sheet) for one in complete)
        raise InputError(
            f"{path} has such a table on several sheets ({names}): choose one by {setting.sheet}"
        )
    return _with_units_row((complete or layouts)[0], columns)


def header_rows(path: Path) -> dict[str, list[str]]:
    """Return the likely headers of each sheet, for the user to choose from. A text file's sheet is ""."""
    found: dict[str, list[str]] = {}
    for view in grids(path):
        with suppress(InputError):
            top = list(islice(by_channel(view, (), MOST_TITLE_ROWS).rows, MOST_TITLE_ROWS + 1))
            turned = _transposed(view, top)
            ways = filter(None, (top, list(turned.rows) if turned else []))
            cells = max((max(rows, key=_width).cells for rows in ways), key=_header_likeness, default=[])
            if view.separator != " " or len(found.get("", ())) < 2:
                headers = [as_text(cell) for cell in cells if cell != ""]
                found[view.sheet] = max(found.get(view.sheet, []), headers, key=len)
    return found


def _header_likeness(cells: Sequence[Cell]) -> float:
    """Units speak for a row of headers, and numbers, times and files' names against it."""
    texts = [as_text(cell) for cell in cells if cell != ""]
    units = sum(bool(re.search(r"[(\[].+[)\]]$", text)) for text in texts)
    values = sum(bool(re.search(r"^[-+]?[.,]?\d|\w\.[A-Za-z]{3,4}$", text)) for text in texts)
    return (units - values) / max(len(texts), 1)


def _is_spaced(header: Row) -> bool:
    return not any(re.search(r"[,;|]", str(cell)) for cell in header.cells)


def _found(row: Row, columns: Sequence[Column]) -> dict[str, list[Heading]]:
    found = {column.name: headings(row, column) for column in columns}
    chosen = {h.index for candidates in found.values() for h in candidates if h.rank == CHOSEN}
    return {name: [h for h in hs if h.rank == CHOSEN or h.index not in chosen] for name, hs in found.items()}


def _has_words(row: Row) -> bool:
    texts = [as_text(cell) for cell in row.cells if cell != ""]
    return 2 * sum(not re.match(r"[-+]?[.,]?\d", text) for text in texts) >= max(len(texts), 1)


def _best_header(grid: CellGrid, columns: Sequence[Column]) -> Iterator[Layout]:
    grid = by_channel(grid, columns, MOST_TITLE_ROWS)
    top = list(islice(grid.rows, MOST_TITLE_ROWS + 1))
    if top and not _has_words(top[0]) and any(without_unit(column.chosen).isdigit() for column in columns):
        top.insert(0, Row(0, [f"column {number + 1}" for number in range(len(top[0].cells))]))
    candidates = [_with_time_header(row, below, columns) for row, below in pairwise(top)] + top[-1:]
    layouts = [
        Layout(
            grid,
            row,
            _found(row, columns),
            top[:i],
            chain(top[i + 1 :], grid.rows),
            [*map(as_text, row.cells)],
            len(top),
        )
        for i, row in enumerate(candidates)
        if i == 0 or any(isinstance(cell, str) and not split_number(cell) for cell in row.cells)
    ]
    if layouts:
        # Where no name is known, the widest row of words is shown to the user.
        headers = [one for one in layouts if not _is_setting(one.header)] or layouts
        best = max(headers, key=lambda one: (one.score, 0 if one.score[2] else _width(one.header)))
        is_quantity = any(best.found[column.name] for column in columns if column.holds != "text")
        turned = _transposed(grid, top) if is_quantity and not _has_words(best.header) else None
        yield from _best_header(turned, columns) if turned else [best]


def _transposed(grid: CellGrid, top: list[Row]) -> CellGrid | None:
    """Return a table that has its headers down the first column with them along a row, and else None."""
    wide = [row for row in top if sum(cell != "" for cell in row.cells[1:]) > 1]
    if grid.source.across or len(top) > MOST_TITLE_ROWS or len(wide) < 2:
        return None
    if any(split_number(as_text(row.cells[0])) for row in wide):
        return None
    source = Source(grid.source)
    source.across = True
    columns = zip_longest(*(row.cells for row in wide), fillvalue="")
    rows = [Row(n, list(cells)) for n, cells in enumerate(columns, 1) if any(cell != "" for cell in cells)]
    titles = [Row(0, row.cells) for row in top if row.line < wide[0].line]
    return replace(grid, source=source, rows=iter([*titles, *rows]), open_line=0)


def _with_time_header(row: Row, below: Row, columns: Sequence[Column]) -> Row:
    """Some loggers leave the header of their times empty."""
    times = [column for column in columns if column.name == "time"]
    is_unnamed = row.cells[0] == "" and re.search(r"\d:\d\d", str(below.cells[0]))
    if is_unnamed and times and not headings(row, times[0]):
        return Row(row.line, ["timestamp", *row.cells[1:]])
    return row


def _is_setting(row: Row) -> bool:
    """Tell a line like `Name:,Data` from a header."""
    first, *rest = map(as_text, row.cells)
    return first.endswith(":") and len(filled := [*filter(None, rest)]) == 1 and not filled[0].endswith(":")


def _width(row: Row) -> int:
    return sum(isinstance(cell, str) and cell != "" and not split_number(cell) for cell in row.cells)


def choose_headings(layout: Layout, columns: Sequence[Column]) -> list[tuple[Column, Heading]]:
    """Return the columns that are there, or raise an `InputError` that says how to name one."""
    where = layout.grid.source.at(layout.header.line)
    taken = {h.index for candidates in layout.found.values() for h in candidates if h.fits}
    chosen = []
    for column in columns:
        candidates = [h for h in layout.found[column.name] if h.fits or h.index not in taken]
        name = column.name.replace("_", " ")
        if candidates and not candidates[0].fits:
            # `P_set` is another column, whereas `P (kg)` is this one with a wrong unit.
            # Nor is `t (s)` a temperature.
            bracketed = [h for h in candidates if without_unit(h.text) != h.text and not TIME.knows(h.symbol)]
            # The NIST WebBook's molar densities are left unread.
            bracketed = [h for h in bracketed if not re.search(r"\([lv], mol", h.text)]
            mistaken = candidates if column.required else bracketed
            if mistaken and isinstance(column.holds, Dimension):
                text = mistaken[0].text
                if unit_in(text, column):
                    raise InputError(f"{where}: is {text!r} the {name}? {_yes_or_no(column, text)}")
                with naming(f"{where}, column {text!r}"):
                    column.holds.unit(mistaken[0].symbol)
        elif len(candidates) > 1 and (column.required or candidates[0].rank != LOOSE):
            first, second = candidates[:2]
            one = first.index + 1 if first.text == second.text else f'"{first.text}"'
            raise InputError(
                f"{where}: both {first.text!r} and {second.text!r} could be the {name} column: choose one"
                + worded(f", like {_choice(column)}{one}", window=f" under {setting.columns}")
            )
        elif len(candidates) == 1:
            chosen.append((column, candidates[0]))
        elif column.required or not layout.score[2]:
            raise _missing(layout, column)
    return [*chosen, *_by_unit(layout, columns, chosen)]


def _choice(column: Column) -> str:
    return f"{setting.columns} {column.name.replace(' ', '_')}="


def _yes_or_no(column: Column, header: str) -> str:
    choice = _choice(column)
    return worded(
        f'If so, give {choice}"{header}", and else {choice}'
        + ("HEADER" if column.required else " with nothing after it"),
        window=f"Say whether it is under {setting.columns}",
    )


def _missing(layout: Layout, column: Column) -> InputError:
    aliases = f", name it {', '.join(column.aliases[:3])}," if column.aliases else ""
    advice = f"head it like `{column.example}`{aliases} or {choose_column(column.name)}. {layout.seen}"
    if not layout.score[1] and layout.searched > MOST_TITLE_ROWS:
        advice += f". If more than the limit of {MOST_TITLE_ROWS} rows stand above the header, remove some"
    values = [number.symbol for title in layout.titles if (number := split_number(title)) and number.symbol]
    if isinstance(column.holds, Dimension) and sum(map(column.holds.knows, values)) > 1:
        advice = "its values stand in the headers. Give each point a row, with a column for each quantity"
    code = "no-column" if layout.score[2] else "no-header"
    return InputError(Message(code, f"{layout.grid.source} has no {column.name} column", advice))


def _by_unit(
    layout: Layout, columns: Sequence[Column], chosen: list[tuple[Column, Heading]]
) -> list[tuple[Column, Heading]]:
    """Give the columns that take any header those that are left with their unit, if none is too many."""
    names, taken = {column.name for column, _ in chosen}, {heading.index for _, heading in chosen}
    waiting = [column for column in columns if column.any_header and column.name not in names]
    left = [
        Heading(index, text, symbol, rank=GUESSED)
        for index, text in enumerate(layout.titles if waiting else [])
        if index not in taken and (symbol := unit_in(text, waiting[0])) and not NOT_MEASURED.search(text)
    ]
    # `NaCl (g/L)` is no density, and what stands beside `rho exp` is a model's value of the same phase.
    left = [h for h in left if plain(h.symbol) not in ("gl", "gl1") or re.search("(?i)rho|ρ|dens", h.text)]
    is_one_phase = len(left) > 1 and any(
        re.match(r"(?i)(rho|ρ|density)[\W_]*(exp|meas)", h.text) for h in left
    )
    return list(zip(waiting, left, strict=False)) if not is_one_phase and len(left) <= len(waiting) else []


def _with_units_row(layout: Layout, columns: Sequence[Column]) -> Layout:
    """Return `layout` with the row below its header taken into the header, if that is a row of units."""
    row = next(layout.below, None)
    if row is None:
        return layout
    numeric = [(c.holds, h) for c in columns if c.holds != "text" for h in layout.found[c.name]]
    cells = [row.cell(heading.index) for _, heading in numeric]
    symbols = [unit_symbol(str(cell)) for cell in cells]
    repeats = [
        isinstance(holds, Dimension) and holds.knows(s)
        for (holds, _), s in zip(numeric, symbols, strict=True)
    ]
    # A column that is taken as written may still want to know its unit.
    told = [
        h.index
        for c in columns
        for h in layout.found[c.name]
        if c.holds == "number" and not h.symbol and any(u.knows(_unit_below(row, h.index)) for u in c.units)
    ]
    if (
        any(not isinstance(cell, str) or split_number(cell) for cell in cells)
        or all(symbol.casefold() in MISSING for symbol in symbols)
        or not (
            told or any(repeats) or any(isinstance(holds, Dimension) and not h.symbol for holds, h in numeric)
        )
    ):
        return replace(layout, below=chain([row], layout.below))
    for (holds, heading), symbol in zip(numeric, symbols, strict=True):
        is_stated = symbol and heading.symbol and heading.rank != CHOSEN
        if isinstance(holds, Dimension) and is_stated and _differ(holds, symbol, heading.symbol):
            raise InputError(
                f"{layout.grid.source.at(row.line)}: {symbol} contradicts the header {heading.text!r}: "
                "correct one of them"
            )
    settled = {h.index for c in columns for h in layout.found[c.name] if c.holds in ("text", "number")}
    settled -= set(told)
    settled |= {h.index for _, h in numeric if h.symbol and h.fits}
    times = ((h.index, _unit_below(row, h.index)) for holds, h in numeric if holds == "time")
    settled |= {index for index, symbol in times if not (TIME.knows(symbol) or is_time_hint(symbol))}
    titles = [
        f"{text} ({symbol})"
        if text and index not in settled and (symbol := _unit_below(row, index))
        else text
        for index, text in enumerate(layout.titles)
    ]
    below = (other for other in layout.below if other.cells != row.cells)
    return replace(
        layout, found=_found(Row(layout.header.line, [*titles]), columns), below=below, titles=titles
    )


def _unit_below(row: Row, index: int) -> str:
    return unit_symbol(as_text(row.cell(index)))


def _differ(dimension: Dimension, *symbols: str) -> bool:
    return len({dimension.unit(symbol) for symbol in symbols if dimension.knows(symbol)}) > 1
