"""What the user says about a table that its headers do not: the sheet, and which column holds what.

with reading_tables(TableChoices({"tension": "IFT YL"}, sheet="Data")) as reading:
    check = TensionCheck.from_table("export.xlsx", ...)
print(reading.notes)
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Self

from .errors import InputError
from .messages import setting

if TYPE_CHECKING:
    from .tables import Table


class Source(str):
    """A table's name in messages. With a `header_line`, its rows are counted from there, and not as lines."""

    header_line: int | None = None
    across: bool = False
    """Whether the table is transposed, so that its rows are the file's columns."""

    @classmethod
    def of_grid(cls, name: str, header_line: int) -> Self:
        source = cls(name)
        source.header_line = header_line
        return source

    def rows(self, lines: Iterable[int]) -> str:
        """Return the words for some lines, like `lines 3, 7`."""
        numbers = [str(line - (self.header_line or 0)) for line in lines]
        word = "column" if self.across else "line" if self.header_line is None else "row"
        more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
        return f"{word}{'s' if len(numbers) > 1 else ''} {', '.join(numbers[:8])}{more}"

    def at(self, line: int) -> str:
        """Return a line's place, to begin a message."""
        return f"{self}, {self.rows([line])}" if self.header_line is None else self.rows([line])


@dataclass(frozen=True)
class TableChoices:
    """`columns` has a header, or a column's number from 1, for a quantity's name. "" leaves it unread.

    A unit in brackets may follow either. `source` stands in messages for the file's name.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    sheet: str | None = None
    source: Source | None = None

    def __hash__(self) -> int:
        return hash((tuple(self.columns.items()), self.sheet))


def parse_columns(texts: Iterable[str]) -> dict[str, str]:
    """Return choices that are written like `tension=IFT YL`."""
    columns: dict[str, str] = {}
    for text in texts:
        name, equals, header = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f'{setting.columns}: write it like tension="IFT YL", not {text!r}')
        header = header[1:-1] if header[:1] in "\"'" and header[:1] == header[-1:] else header
        if columns.setdefault(name, header) != header:
            raise InputError(f"{setting.columns}: {name} is given twice: keep one")
    return columns


@dataclass
class TablesRead:
    """The tables that were read under some `choices`. If they are `shared`, each need fit only one table."""

    choices: TableChoices = field(default_factory=TableChoices)
    shared: bool = False
    tables: list["Table"] = field(default_factory=list)
    used_columns: set[str] = field(default_factory=set)
    used_sheet: bool = False

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(note for table in self.tables for note in table.notes))

    @property
    def warnings(self) -> list[str]:
        return list(dict.fromkeys(warning for table in self.tables for warning in table.warnings))

    def check(self) -> None:
        """Raise an `InputError` if a choice applied to no table."""
        for name, header in self.choices.columns.items():
            if name not in self.used_columns:
                raise InputError(
                    f"{setting.columns}: no table is read that has a column {header!r} and may give the "
                    f"{name}: check both names"
                )
        if self.choices.sheet and not self.used_sheet:
            raise InputError(f"{setting.sheet}: no workbook with a sheet {self.choices.sheet!r} is read")


_current: ContextVar[TablesRead] = ContextVar("reading")


def current_reading() -> TablesRead:
    return _current.get(None) or TablesRead()


@contextmanager
def reading_tables(choices: TableChoices, *, shared: bool = False) -> Iterator[TablesRead]:
    """Apply `choices` to every table that this thread reads meanwhile, by whichever reader."""
    reading = TablesRead(choices, shared)
    token = _current.set(reading)
    try:
        yield reading
    finally:
        _current.reset(token)
