"""A text file or a workbook as rows of cells, before anything is known of their meaning."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import NamedTuple

from .errors import InputError
from .table_choices import Source
from .text import read_bytes, read_text
from .workbooks import ods_sheets, xls_sheets, xlsx_sheets

LARGEST_FILE = 20_000_000
LARGEST_UNPACKED = 100_000_000
MOST_ROWS = 200_000
MOST_COLUMNS = 500
MOST_SHEETS = 100
MOST_CELLS = 10_000_000
SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".lvm", ".xlsx", ".xls", ".ods")

_SEPARATORS = "\t;,| "
_RULE = re.compile(r"[-=–—_:`\s\ufeff\u200b-\u200f]*")
# A unit belongs to the word before it, and the `#` before a header is no column.
_INSIDE_A_CELL = re.compile(
    r"(?<=\w) (?=[(\[])|(?<=^#) | (?=[±/] )|(?<= [±/]) |(?<=mN|kg) (?=m[-−⁻])|(?<=face|cial) (?=[Tt]ension)"
)
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
# By how their files begin.
_NOT_READ = {
    rb"TDS[mh]": "a LabVIEW TDMS file",
    rb"\x89HDF": "an HDF5 file",
    rb"MATLAB \d": "a MATLAB file",
    rb"SQLite format": "an SQLite database",
    rb"CPYU?A ": "an Origin project",
    rb"PAR1\x15": "a Parquet file",
    rb"%PDF-": "a PDF document",
    rb"\x1f\x8b": "a gzip archive",
    rb"\x89PNG|\xff\xd8\xff|II\*\0|MM\0\*": "a picture",
    rb"(?i)(\xef\xbb\xbf)?\s*<(\?xml|!doctype|html|table)": "an XML or HTML page",
    rb'(\xef\xbb\xbf)?[\s\[]*\{\s*"[^"]*"\s*:': "a JSON file",
}

Cell = str | float
"""Trimmed text, or a number that a workbook stored as one."""


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def cell(self, index: int) -> Cell:
        return self.cells[index] if index < len(self.cells) else ""


@dataclass(frozen=True)
class CellGrid:
    """One way to see a file: a sheet of a workbook, or a text split at one separator.

    `rows` is read as it is used, and leaves out empty rows and ruled lines.
    """

    source: Source
    rows: Iterator[Row]
    separator: str = ""
    sheet: str = ""
    open_line: int = 0
    """The number of a last line that has no end, and so may be cut off."""
    by_channel: bool = False


def grids(path: Path, expected: Iterable[str] = (), source: Source | None = None) -> list[CellGrid]:
    """Return every way to see the file at `path`. Its content decides what it is, and not its name."""
    content, source = read_bytes(path, largest=LARGEST_FILE), source or Source(path)
    for start, kind in _NOT_READ.items():
        if re.match(start, content[:200]):
            raise InputError(f"{source} is {kind}, which is not read as a table: export it as CSV or xlsx")
    if content.startswith((_OLD_EXCEL, b"PK\x03\x04")):
        return _sheets(source, content)
    text = read_text(path, largest=LARGEST_FILE, expected=expected, gaps=True)
    if (ends := text.count("\n")) > MOST_ROWS:
        raise _too_many_rows(source)
    is_labview = text.startswith("LabVIEW Measurement")
    tidy, marks = (partial(_labview_rows, source), "\t;,") if is_labview else (iter, _SEPARATORS)
    return [
        CellGrid(source, tidy(_text_rows(source, text, mark)), mark, open_line=ends + 1) for mark in marks
    ]


def _labview_rows(source: Source, rows: Iterator[Row]) -> Iterator[Row]:
    """Leave out the block of settings above each segment, and put the units from it into the header."""
    units, settings, count, is_data = Row(0, []), {}, 0, False
    for row in rows:
        first = str(row.cells[0])
        if first == "Y_Unit_Label":
            units = row
        elif first in ("Samples", "X0", "Delta_X"):
            settings[first], count = str(row.cell(1)).replace(",", "."), 0
        elif first == "X_Value":
            names = (
                f"{name} ({units.cell(i)})" if units.cell(i) and not str(name).endswith((")", "]")) else name
                for i, name in enumerate(row.cells)
            )
            yield Row(row.line, [first, *("" if str(n).startswith(first) else n for n in list(names)[1:])])
        elif is_data and not re.match(r"[A-Za-z*]", first):
            yield row if first else Row(row.line, [_labview_time(source, settings, count), *row.cells[1:]])
            count += 1
        is_data = first == "X_Value" or (is_data and first != "Channels")


def _labview_time(source: Source, settings: dict[str, str], count: int) -> float:
    with suppress(KeyError, ValueError):
        samples, start, step = (float(settings[name]) for name in ("Samples", "X0", "Delta_X"))
        # For single readings LabVIEW writes a step of 1, however often they came.
        if step > 0 and (samples, step) != (1, 1):
            return start + count * step
    raise InputError(
        f"{source} has no times: X_Value is empty, and Delta_X does not tell the interval between single "
        "readings. Fill in X_Value, or have LabVIEW write one time column"
    )


def _too_many_rows(source: str) -> InputError:
    return InputError(f"{source} has more than the limit of {MOST_ROWS} rows: split it")


def _too_many_columns(source: Source, line: int) -> InputError:
    return InputError(f"{source.at(line)}: more than the limit of {MOST_COLUMNS} columns: remove some")


def _trimmed(text: str) -> str:
    return text.strip().strip("\ufeff\u200b\u200e\u200f").strip()


def _spaced(lines: list[str]) -> Iterator[str]:
    """Yield lines with one space between their cells. A cell of several words is quoted."""

    def words(line: str) -> list[str]:
        return _INSIDE_A_CELL.sub("", " ".join(line.split())).split()

    def aligned(line: str) -> list[str]:
        cells = re.split(r"\s{2,}|\t", line.strip())
        return words(line) if len(cells) < 2 or re.search(r"\d [-+]?\d", line) else cells

    data = (line for line in lines[:200] if re.search(r"\d\s+[-+]?\d", line))
    width = max((widths := Counter(len(aligned(line)) for line in data)), key=widths.__getitem__, default=0)
    for line in lines:
        cells = words(line)
        if len(cells) > width > 0 and '"' not in line:
            # Headers that stand one space apart end in their units.
            ways = aligned(line), re.split(r"(?<=[)\]]) +(?![(\[/])", line.strip())
            cells = next(([f'"{cell}"' for cell in way] for way in ways if len(way) == width), cells)
        yield " ".join(cells)


def _text_rows(source: Source, text: str, separator: str) -> Iterator[Row]:
    lines = (line + "\n" for line in (_spaced(text.split("\n")) if separator == " " else text.split("\n")))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    start, line_ends = 1, text.count("\n")
    try:
        for cells in reader:
            # A quote that is never closed takes every later row into its cell.
            if reader.line_num > start and cells[-1].endswith("\n") and reader.line_num > line_ends:
                raise InputError(f'{source.at(start)}: a quote (") is never closed: close or remove it')
            if any(cells[MOST_COLUMNS:]):
                raise _too_many_columns(source, start)
            row = Row(start, [_trimmed(cell) for cell in cells[:MOST_COLUMNS]])
            start = reader.line_num + 1
            if not _RULE.fullmatch("".join(cells)):
                yield row
    except csv.Error:
        raise InputError(f'{source.at(start)}: a cell is too long: look for an unclosed quote (")') from None


def _sheets(source: Source, content: bytes) -> list[CellGrid]:
    try:
        if content.startswith(_OLD_EXCEL):
            sheets = xls_sheets(content)
        else:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                is_ods = "content.xml" in archive.namelist()
                # An ods workbook is held in memory whole.
                largest = LARGEST_UNPACKED * (0.4 if is_ods else 1)
                if sum(member.file_size for member in archive.infolist()) > largest:
                    raise InputError(f"{source} unpacks to more than the limit of {largest / 1e6:g} MB")
                sheets = ods_sheets(archive, MOST_COLUMNS) if is_ods else xlsx_sheets(content)
    except InputError:
        raise
    except Exception:  # The libraries let through whatever their zip and XML readers raise.
        raise _damaged(source) from None
    if len(sheets) > MOST_SHEETS:
        raise InputError(f"{source} has more than the limit of {MOST_SHEETS} sheets")
    named = [(Source(f"{source}, sheet {title!r}"), title, rows) for title, rows in sheets]
    return [CellGrid(name, _sheet_rows(name, rows), sheet=title) for name, title, rows in named]


def _damaged(source: str) -> InputError:
    return InputError(
        f"{source} is damaged, has a password, or is no xlsx, xls or ods workbook: save it as xlsx or CSV"
    )


def _sheet_rows(source: Source, stored: Iterator[tuple[int, list[Cell]]]) -> Iterator[Row]:
    count = 0
    try:
        for line, values in stored:
            if any(value != "" for value in values[MOST_COLUMNS:]):
                raise _too_many_columns(source, line)
            cells: list[Cell] = [_trimmed(v) if isinstance(v, str) else v for v in values[:MOST_COLUMNS]]
            if (count := count + len(cells)) > MOST_CELLS:
                raise InputError(f"{source} has more than the limit of {MOST_CELLS} cells: split it")
            if any(cell != "" for cell in cells):
                if line > MOST_ROWS:
                    raise _too_many_rows(source)
                yield Row(line, cells)
    except InputError:
        raise
    except Exception:
        raise _damaged(source) from None
