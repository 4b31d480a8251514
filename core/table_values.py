"""The cells of a table's columns, read as texts, times and numbers in SI."""

import math
import re
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from .arrays import BoolArray, FloatArray
from .dates import TimeKind, from_serial, parse_times, zone_of
from .errors import InputError, naming
from .messages import Message, prefixed, setting, worded
from .table_cells import Cell, as_text
from .table_header import Column, Heading, plain
from .table_numbers import MISSING, Notation, Written, is_bare_number, settled, split_number
from .table_rows import Found
from .units import TEMPERATURE, TIME, Dimension, Unit

if TYPE_CHECKING:
    from .tables import Table

_DITTO = ('"', "''", "〃", "”", "ditto")
_FOOTNOTE = re.compile(r"[*†‡§ᵃᵇᶜᵈᵉ]+|\^?[abde]\)?|[(\[][a-e][)\]]|\[\d+\]|\(n ?= ?\d+\)")
# What loggers write for a channel without a reading. The first kind is never a measurement.
_NO_READING = re.compile(r"-9{3,}(?:[.,](?:9*|0*))?|[-+]?9[.,]90*[eE]\+?37|-3276[78]")
_PERHAPS_NO_READING = re.compile(
    r"[-+]?(?:[679]9{3,}|9{3}[.,]9+|888[.,]8+|327[.,]?6[.,]?[78]|655[.,]?3[.,]?5)[.,]?[09]*|-(?:99[.,]9+|127[.,]?0*)"
)
# What a logger writes while its clock is not set, or does not answer.
_NO_CLOCK = re.compile(r"\b(?:0000|1900|1970|2165)[-/]|[-/.](?:0000|1900|1970|2165) ")


def read_cells(
    table: "Table", found: Found, separator: str, *, log: bool, words: bool
) -> dict[str, FloatArray]:
    """Fill in the table, and return the uncertainties that stand in its cells.

    With `words`, a cell such as `failed` or `miscible` is skipped, as any bad cell is in a `log`.
    """
    cells = {column.name: [row.cell(heading.index) for row in table._rows] for column, heading in found}
    for column, heading in found:
        if isinstance(column.holds, Dimension) and not heading.symbol:
            _add_units(table, heading.index + 1, cells[column.name])
        if column.carried and _carry_down(cells[column.name]):
            table.remarks.append(f"{table.source}: each {heading.text!r} holds for the empty cells below it")
    found = [(_read_times(table, c, heading, cells[c.name], log=log), heading) for c, heading in found]
    found = [(column, heading) for column, heading in found if column.holds != "time"]
    written = {
        column.name: _written(column, heading, cells[column.name])
        for column, heading in found
        if column.holds != "text"
    }
    everything, spreads = list(filter(None, chain.from_iterable(written.values()))), {}
    for column, heading in found:
        name = column.name
        if column.holds == "text":
            texts = table._texts[name] = [as_text(cell) for cell in cells[name]]
            if not column.blanks and "" in texts:
                raise InputError(f"{table.where(texts.index(''), name)}: the cell is empty: fill it in")
            continue
        notation = Notation.of(list(filter(None, written[name])), everything, separator)
        with naming(f"{table.source}, column {heading.text!r}"):
            units = {"": column_unit(column, heading.symbol)} if heading.symbol else {}
        _read_numbers(table, column, cells[name], written[name], notation, units, log=log, words=words)
        if any(number and not math.isnan(number.spread) for number in written[name]):
            pairs = zip(written[name], table[name].tolist(), strict=True)
            spreads[name] = np.array([_spread(number, value, units) for number, value in pairs])
    return spreads


def _add_units(table: "Table", index: int, cells: list[Cell]) -> None:
    """Give numbers the units beside them, if the column at `index` is one of units."""
    if index < len(table._titles) and re.fullmatch(r"units?|einheit|uom", plain(table._titles[index])):
        table.mark_read(table._titles[index])
        for number, row in enumerate(table._rows):
            if is_bare_number(cells[number]) and not _NO_READING.fullmatch(as_text(cells[number])):
                cells[number] = f"{as_text(cells[number])} {row.cell(index)}"


def _carry_down(cells: list[Cell]) -> bool:
    """Fill the cells below a value that is written once. A few gaps in a full column are left."""
    gaps = [cell == "" or cell in _DITTO for cell in cells]
    if gaps[0] or not any(gaps) or (2 * sum(gaps) < len(cells) and "" in cells):
        return False
    for row in np.flatnonzero(gaps).tolist():
        cells[row] = cells[row - 1]
    return True


def _written(column: Column, heading: Heading, cells: list[Cell]) -> list[Written | None]:
    numbers = [split_number(cell) if isinstance(cell, str) else None for cell in cells]
    dimension = column.holds
    if not (isinstance(dimension, Dimension) and dimension.knows(heading.symbol)):
        return numbers
    ceiling = dimension.ceiling / dimension.unit(heading.symbol).factor
    for row, number in enumerate(numbers):
        if number and number.symbol and _FOOTNOTE.fullmatch(number.symbol):
            number = number._replace(symbol="")
        numbers[row] = number if number and number.symbol else settled(number, ceiling)
    return numbers


def _read_numbers(
    table: "Table",
    column: Column,
    cells: list[Cell],
    written: list[Written | None],
    notation: Notation,
    units: dict[str, Unit],
    *,
    log: bool,
    words: bool,
) -> None:
    name, problems = column.name, {}
    values = table._numbers[name] = np.full(len(table), math.nan)
    may_skip = column.blanks and isinstance(column.holds, Dimension)
    texts = [as_text(cell) for cell in cells] if may_skip else [""] * len(cells)
    dead = np.array([bool(_NO_READING.fullmatch(text)) for text in texts])
    for row in np.flatnonzero(~dead).tolist():
        try:
            values[row] = _value(column, cells[row], written[row], notation, units)
        except InputError as error:
            problems[row] = InputError(prefixed(f"{table.where(row, name)}: ", error))
            is_word = not re.search(r"\d", texts[row])
            # Under a header with a unit, the letters in `-1.#IND` are no other unit.
            is_garbled = log and "" in units and (number := written[row]) is not None and number.symbol
            if not (may_skip and (log or (words and is_word)) and (error.code == "bad-cell" or is_garbled)):
                raise problems[row] from None
            if 2 * len(problems) > len(table) and not (log and is_word and np.isfinite(values[0])):
                raise problems[min(problems)] from None
    odd = np.array([bool(log and _PERHAPS_NO_READING.fullmatch(text)) for text in texts])
    if odd.any() and (usual := values[~odd & np.isfinite(values)]).size:
        dead |= odd & ((values > 1.2 * usual.max()) | (values < 0.8 * usual.min()))
    if dead.any():
        table.skip(name, dead, f"{texts[int(np.argmax(dead))]} stands for no reading")
    if problems:
        bad = np.isin(np.arange(len(table)), list(problems))
        table.skip(name, bad, f"{texts[min(problems)][:40]!r} is no possible value")


def _spread(number: Written | None, value: float, units: dict[str, Unit]) -> float:
    if number is None or math.isnan(value):
        return math.nan
    unit = units[number.symbol]
    return number.spread * (abs(value - unit.offset) / 100 if number.relative else unit.factor)


def _read_times(table: "Table", column: Column, heading: Heading, cells: list[Cell], *, log: bool) -> Column:
    """Read a column of dates or clock times. One of durations is returned as a column of numbers."""
    if column.holds != "time":
        return column
    name, texts = column.name, ["" if str(cell).casefold() in MISSING else as_text(cell) for cell in cells]
    if not column.blanks and "" in texts:
        raise InputError(f"{table.where(texts.index(''), name)}: the cell is empty: fill it in")
    if re.match(r"m+:s", heading.symbol.casefold()):
        texts = [f"0:{text}" if text.count(":") == 1 else text for text in texts]
    if log and column.blanks and (garbled := _garbled(texts)).any():
        texts = ["" if bad else text for text, bad in zip(texts, garbled, strict=True)]
        cells[:] = ["" if bad else cell for cell, bad in zip(cells, garbled, strict=True)]
        table.skipped.setdefault("", []).extend(np.array(table.lines)[garbled].tolist())
        words = f"{table.where_all(garbled)}: skipped, as the {name} is cut off or garbled"
        table.warnings.append(Message("skipped-rows", words))
    numbers = [split_number(text) for text in texts if text]
    is_count = all(number and not number.symbol for number in numbers)
    has_units = all(number and TIME.knows(number.symbol or heading.symbol) for number in numbers)
    if has_units:
        table._time_kinds[name] = "elapsed"
        return replace(column, holds=TIME)
    if is_count and not all(re.fullmatch(r"(?:19|20)\d{6}(?:\d{6})?|", text) for text in texts):
        zone = zone_of([], hint=heading.symbol)
        try:
            counts = [float(text.replace(",", ".") or "nan") for text in texts]
            # Milliseconds since 1970.
            counts = [count / 1e3 if 1e12 < count < 4e12 else count for count in counts]
            values = [count if math.isnan(count) else from_serial(count, zone) for count in counts]
            are_seconds = [a == b for a, b in zip(counts, values, strict=True) if not math.isnan(a)]
            # Under `Time`, 45000 could as well be seconds.
            if not (all(are_seconds) or re.search("dat|stamp", heading.text.casefold())):
                raise ValueError
            zone = UTC if all(are_seconds) else zone
        except ValueError:
            raise InputError(
                f"{table.where(0, name)}: the numbers have no unit: head the column like `time (s)`, or "
                "format it as dates"
            ) from None
        kind: TimeKind = "day" if all(re.fullmatch(r"\d{5}|", text) for text in texts) else "moment"
    else:
        values, kind = parse_times(
            texts, hint=heading.symbol, where=lambda row: f"{table.where(row, name)}: "
        )
        zone = zone_of(texts, hint=heading.symbol)
    table._numbers[name], table._time_kinds[name] = np.array(values), kind
    table._texts[name], table._zones[name] = texts, zone
    return column


def _garbled(texts: list[str]) -> BoolArray:
    """Tell the few times of a log that are written unlike the rest, and cannot be read as they are."""
    shapes = ["?" if _NO_CLOCK.search(text) else re.sub(r"\d+", "0", text) for text in texts]
    counts = Counter(filter(None, shapes))
    bad = np.zeros(len(texts), dtype=bool)
    if len(counts) < 2:
        return bad
    (usual, count), *_ = counts.most_common(1)
    if count < 2 or counts.total() - count > max(count // 10, 1):
        return bad
    example = texts[shapes.index(usual)]
    for row, shape in enumerate(shapes):
        if shape not in ("", usual):
            bad[row] = _kind_of_time(texts[row]) != _kind_of_time(example)
    return bad


def _kind_of_time(text: str) -> str:
    if split_number(text) and ":" not in text and not re.search(r"\d[-/]", text):
        return "number"
    for hint in ("", "dd/mm/yyyy", "mm/dd/yyyy"):
        with suppress(InputError):
            return "clock" if parse_times([text], hint=hint)[1] == "clock" else "date"
    return ""


def column_unit(column: Column, symbol: str) -> Unit:
    if not isinstance(column.holds, Dimension):
        return Unit(1.0)
    if not symbol and not column.holds.knows(""):
        name, symbol = column.name.replace(" ", "_"), column.holds.symbols[0]
        choice = worded(
            f'give {setting.columns} {name}="HEADER ({symbol})"',
            window=f"type ({symbol}) after its header under {setting.columns}",
        )
        raise InputError(f"no unit is given: head the column like `{column.example}`, or {choice}")
    return column.holds.unit(symbol, difference=column.difference)


def _value(
    column: Column, cell: Cell, number: Written | None, notation: Notation, units: dict[str, Unit]
) -> float:
    """Return a cell in SI. `units` remembers those met so far; the header's stands under ""."""
    dimension = column.holds if isinstance(column.holds, Dimension) else None
    if isinstance(cell, str) and (number is None or (number.symbol and not dimension)):
        if cell.casefold() not in MISSING:
            raise InputError(f"{cell[:40]!r} is not a number: correct it, or remove the row", code="bad-cell")
        if column.blanks:
            return math.nan
        raise InputError("the cell has no value: fill it in, or remove the row")
    symbol = number.symbol if number else ""
    if symbol not in units:
        units[symbol] = column_unit(column, symbol)
    unit = units[symbol]
    ceiling = dimension.ceiling / unit.factor if dimension else math.inf
    value = unit.to_si(notation.value(number, ceiling) if number else float(cell))
    if not math.isfinite(value):
        raise InputError(f"the number {cell} is too large", code="bad-cell")
    if dimension is TEMPERATURE and not column.difference and value <= 0:
        raise InputError(f"{cell} is not above absolute zero: check the unit", code="bad-cell")
    return value
