"""Which rows below a table's header are data, and what the others say about them."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from .errors import InputError
from .table_cells import Cell, Row, as_text
from .table_header import Column, Heading, headings, unit_symbol
from .table_layout import Layout
from .table_numbers import MISSING, is_bare_number, split_number
from .units import Dimension

_SUMMARY = re.compile(
    r"(?:(?:grand )?totals?|sum|(?:mean|average)(?: values?)?|avg|median|m(?:in|ax)(?:imum|\.)?|sd|std|smp"
    r"|st(?:d|and|andard)?\.? ?dev(?:iation|\.)?|mittelwert|standardabweichung):?",
    re.IGNORECASE,
)
_HINTS = {",": "; with decimal commas, separate cells by `;`", " ": ", and separate cells by tabs or `;`"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]?")
_STATEMENT = re.compile(
    r"([^=:,;\t]{1,40})[=:\t]\s*\(?([-−+]?\d+(?:[.,]\d+)?)(?:\s*±\s*[\d.,]+\)?)?\s*([^\s,;)]*)"
)
_LONGEST_CAPTION = 200

Found = list[tuple[Column, Heading]]


@dataclass
class TableBody:
    """The rows of data. Each lies in one of the `sections`, which a caption or a repeated header begins."""

    rows: list[Row] = field(default_factory=list)
    sections: list[int] = field(default_factory=list)
    captions: list[list[Row]] = field(default_factory=list)
    """The rows of text above each section. Those of the first include the table's title."""
    broken: list[int] = field(default_factory=list)
    """The lines of a log that are cut off, or have run into one another."""
    summaries: list[int] = field(default_factory=list)
    """The lines that hold the mean of others, or the like."""
    remarks: str = ""
    """The text of the title, the captions and the footnotes."""


def data_rows(layout: Layout, found: Found, stated: Sequence[Column] | None, *, log: bool) -> TableBody:
    """Return the data. A `log` may have broken rows.

    Unless `stated` is None, captions may stand between the rows, and give the values of these columns.
    """
    header, source = layout.header, layout.grid.source
    numeric = [(column, heading) for column, heading in found if column.holds not in ("text", "time")]
    blocks: list[tuple[list[Row], list[Row]]] = [(list(layout.above), [])]
    remarks: list[Row] = []
    for row in layout.below:
        is_header = row.cell(0) == header.cell(0) and _filled(row) == _filled(header)
        is_comment = not is_header and _is_comment(row, found)
        is_header = is_header or (not is_comment and _is_another_header(layout, row, numeric))
        if is_header or (stated is not None and _is_caption(row, found, stated, is_comment=is_comment)):
            if blocks[-1][1]:
                blocks.append(([], []))
            blocks[-1][0].extend([] if is_header else [row])
        else:
            (remarks if is_comment else blocks[-1][1]).append(row)
    body = TableBody()
    for captions, block in blocks:
        summaries = _summary_lines(block, numeric)
        body.summaries += sorted(summaries)
        rows = [row for row in block if row.line not in summaries]
        while rows and _is_footer(rows[-1], found):
            remarks.append(rows.pop())
        remarks += captions
        if rows:
            body.rows += rows
            body.sections += [len(body.captions)] * len(rows)
            body.captions.append(captions)
    body.remarks = " ".join(as_text(cell) for row in remarks for cell in _filled(row))
    if not body.rows:
        raise InputError(f"{source} has no rows of data below its header in line {header.line}")
    if log and layout.grid.separator:
        body.broken = _broken_lines(layout, body.rows, found)
        broken = set(body.broken)
        whole = [index for index, row in enumerate(body.rows) if row.line not in broken]
        body.rows, body.sections = [body.rows[i] for i in whole], [body.sections[i] for i in whole]
    for row in body.rows if layout.grid.separator else []:
        if _is_uneven(layout, row):
            hint = _HINTS.get(layout.grid.separator, "")
            raise InputError(
                f"{source.at(row.line)}: {len(row.cells)} cells under {len(header.cells)} headers: "
                f"give every column a header{hint}"
            )
    return body


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or split_number(cell) is not None


def _is_uneven(layout: Layout, row: Row) -> bool:
    width = len(layout.header.cells)
    if layout.grid.separator == " " and layout.header.cells[-1] == "Messages":
        # DROPimage's last column is empty, or holds any number of words.
        return len(row.cells) < width - 1 or is_bare_number(row.cell(width - 1))
    return (layout.grid.separator == " " and len(row.cells) != width) or any(row.cells[width:])


def _is_another_header(layout: Layout, row: Row, numeric: Found) -> bool:
    """Tell a header that is spelled unlike the first. One with other units or in another order is refused."""
    if any(_is_number(row.cell(heading.index)) for _, heading in numeric) or len(_filled(row)) < 2:
        return False
    is_header, is_same = False, True
    for column, heading in numeric:
        if isinstance(dimension := column.holds, Dimension):
            symbol = unit_symbol(str(row.cell(heading.index)))
            named = [each for each in headings(row, column) if each.fits]
            is_header |= bool(named or (symbol and dimension.knows(symbol)))
            units = [
                each.symbol for each in named if each.index == heading.index and dimension.knows(each.symbol)
            ]
            is_same &= bool(units and heading.symbol) and dimension.unit(units[0]) == dimension.unit(
                heading.symbol
            )
    if is_header and not is_same:
        raise InputError(
            f"{layout.grid.source.at(row.line)}: another table begins, with other headers or units: "
            "make them the same, or save each table on its own"
        )
    return is_header


def _broken_lines(layout: Layout, rows: list[Row], found: Found) -> list[int]:
    needed = max((heading.index for _, heading in found), default=0) + 1
    broken = [row.line for row in rows if len(row.cells) < needed or _is_uneven(layout, row)]
    # Where many rows are short, their writer leaves out empty cells.
    if len(broken) > max(len(rows) // 10, 1) or len(rows) < 3:
        return []
    if layout.grid.open_line == rows[-1].line not in broken and len(rows[-1].cells) == needed:
        is_time = any(column.holds == "time" and heading.index == needed - 1 for column, heading in found)
        earlier, before, last = (str(row.cell(needed - 1)) for row in rows[-3:])
        if not is_time:
            # A number that has lost only decimals is nearly right.
            earlier, before = (re.split(r"[.,]", cell)[0] for cell in (earlier, before))
        if 0 < len(last) < len(before) == len(earlier) and last[0] == before[0]:
            broken.append(rows[-1].line)
    return broken


def _is_comment(row: Row, found: Found) -> bool:
    """Tell a remark from a row whose first cell is a name such as `#3`, or a spreadsheet's `#N/A`."""
    first = str(row.cells[0])
    if (
        not first.startswith("#")
        or _SPREADSHEET_ERROR.fullmatch(first)
        or (re.fullmatch("#{3,}", first) and any(row.cells[1:]))
    ):
        return False
    cells = [row.cell(heading.index) for column, heading in found if column.holds not in ("text", "time")]
    numbers = any(map(_is_number, cells))
    return first.startswith("# ") or not (numbers or (not cells and any(row.cells[1:])))


def _is_caption(row: Row, found: Found, stated: Sequence[Column], *, is_comment: bool) -> bool:
    first, *rest = _filled(row) or [""]
    if isinstance(first, str) and (number := split_number(first)) and number.symbol and not rest:
        # `5 wt% ethanol` is no value of the column in which it stands.
        numeric = {h.index: c.holds for c, h in found if c.holds != "text" and not c.difference}
        holds = numeric.get(row.cells.index(first))
        return len(numeric) > 1 and isinstance(holds, Dimension) and not holds.knows(number.symbol)
    if _is_number(first) or str(first).casefold() in MISSING or _SUMMARY.fullmatch(str(first)):
        return False
    if any(statement([row], column, cells=False) for column in stated):
        return True
    if is_comment or _SPREADSHEET_ERROR.fullmatch(str(first)):
        return False
    labels = {heading.index for column, heading in found if column.holds == "text"}
    if row.cells.index(first) in labels or len(found) < 2:
        return False
    return not rest or (len(rest) == 1 and (str(first).endswith(":") or not _is_number(rest[0])))


def _summary_lines(rows: list[Row], numeric: Found) -> set[int]:
    """A word that begins several rows in turn is a name. So is `Max`, `Min` or `SD` with no other summary."""
    firsts = ["", *(next((str(cell) for cell in row.cells if cell != ""), "") for row in rows), ""]
    words = {
        row.line: first.casefold()
        for row, before, first, after in zip(rows, firsts, firsts[1:], firsts[2:], strict=False)
        if _SUMMARY.fullmatch(first) and first not in (before, after) and len(rows) > 1
    }
    own = [
        row.cell(heading.index) for row in rows if row.line in words for c, heading in numeric if c.required
    ]
    is_name = set(words.values()) in ({"max"}, {"min"}, {"sd"}) and all(map(_is_number, own))
    return set() if is_name and words.keys() != {rows[-1].line} else set(words)


def _is_footer(row: Row, found: Found) -> bool:
    """Tell a sentence below the table from a row of data."""
    first, *rest = _filled(row) or [""]
    if not isinstance(first, str):
        return False
    # The commas of a footnote part it into cells.
    under_number = any(h.index == 0 and isinstance(c.holds, Dimension) for c, h in found)
    if under_number and first.count(" ") > 3 and not any(map(_is_number, row.cells[:2])):
        return True
    numeric = any(column.holds != "text" for column, _ in found)
    return (
        numeric and not rest and first.count(" ") >= (1 if len(found) > 1 else 2) and not split_number(first)
    )


def statement(captions: Sequence[Row], column: Column, *, cells: bool = True) -> float | None:
    """Return the SI value that the last of `captions` states, like `T = 71.1 °C` or `T/K = 344.3`.

    With `cells`, the name and the value may also be neighbouring cells.
    """
    if not isinstance(column.holds, Dimension):
        return None
    for row in reversed(captions):
        first, *rest = (as_text(cell)[:_LONGEST_CAPTION] for cell in _filled(row)[:4] or [""])
        text = f"{first.removesuffix(':')}\t{' '.join(rest)}" if cells or first.endswith(":") else first
        if (alone := split_number(first)) and not rest and column.holds.knows(alone.symbol):
            text = f"{column.name} = {first}"
        for words, number, symbol in _STATEMENT.findall(re.sub(r"(°|deg) ", r"\1", text)):
            names = words.strip("# ").split()
            # `Oil A at T = 313 K` ends in the name, whereas `Room temperature: 21 C` is another quantity.
            name = re.split(r"(?:^| )(?:at|bei|for) |\((?=\w+$)", " ".join(names))[-1]
            for heading in headings(Row(row.line, [name]), column):
                unit = symbol.rstrip(".") or heading.symbol
                if heading.fits and unit and column.holds.knows(unit):
                    value = float(number.replace(",", ".").replace("−", "-"))
                    return column.holds.unit(unit).to_si(value)
    return None


def caption_texts(body: TableBody, columns: Sequence[Column]) -> list[str]:
    """Return a name for each section: the line above it that the other sections do not share."""
    stated = [column for column in columns if column.carried]

    def text(row: Row) -> str:
        words = " ".join(map(as_text, _filled(row))).strip("# ")
        words = words[:_LONGEST_CAPTION]
        if any(statement([row], column) is not None for column in stated):
            if split_number(words):
                return ""
            return re.sub(r"(\bat )?[^\s,;]+( \(\S+\))? ?[=: ] ?\(?[-−\d][^;]*$", "", words).strip(",; (")
        return words

    texts = [[text(row)[:60] for row in captions] for captions in body.captions]
    counts = Counter(line for lines in texts for line in set(lines))
    return [next((t for t in reversed(lines) if t and counts[t] < len(texts)), "") for lines in texts]
