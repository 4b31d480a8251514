"""`--column` and `--sheet`, for every command that reads a table."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from ..core.table_choices import TableChoices, parse_columns, reading_tables
from .options import flag, with_groups, wrapping
from .output import tell_each


@dataclass(kw_only=True)
class TableFlags:
    column: Annotated[
        list[str] | None,
        flag("NAME=HEADER", 'Which column of a table holds what: tension="IFT YL". May be repeated.'),
    ] = None
    sheet: Annotated[str | None, flag("NAME", "The workbook's sheet that holds the table.")] = None

    def choices(self) -> TableChoices:
        return TableChoices(parse_columns(self.column or ()), self.sheet)

    @contextmanager
    def applied(self, *, shared: bool = False) -> Iterator[None]:
        """Have tables read as chosen, and say what was not read of them."""
        with reading_tables(self.choices(), shared=shared) as reading:
            try:
                yield
            finally:
                tell_each("note", reading.notes)
                tell_each("warning", reading.warnings)
        reading.check()


def reads_tables(work: Callable[..., None]) -> Callable[..., None]:
    """Give a command the two flags, which apply to all that it reads."""
    command = with_groups(work)

    def choosing(tables: TableFlags, **flags: Any) -> None:
        with tables.applied(shared=bool(flags.get("readings") and flags.get("density_table"))):
            command(**flags)

    return wrapping(command, choosing)
