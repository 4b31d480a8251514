"""`--column` and `--sheet`, for every command that reads a table."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

from ..core.table_choices import Reading, TableChoices, parse_columns, reading_tables
from .options import dressed, flag
from .output import tell_each

ColumnOption = Annotated[
    list[str] | None,
    flag("NAME=HEADER", 'Which column of a table holds what: tension="IFT YL". May be repeated.', "--column"),
]
SheetOption = Annotated[str | None, flag("NAME", "The workbook's sheet that holds the table.", "--sheet")]


def _flags(*, column: ColumnOption = None, sheet: SheetOption = None) -> None:
    """Only the signature is used."""


def tell_of_tables(reading: Reading) -> None:
    tell_each("note", reading.notes)
    tell_each("warning", reading.warnings)


def reads_tables(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the two flags, and have it say what it did not read of its tables."""

    def choosing(*, column: list[str] | None, sheet: str | None, **flags: Any) -> None:
        choices = TableChoices(parse_columns(column or ()), sheet)
        with reading_tables(
            choices, shared=bool(flags.get("readings") and flags.get("density_table"))
        ) as reading:
            try:
                command(**flags)
            finally:
                tell_of_tables(reading)
        reading.check()

    own, added = (inspect.signature(each).parameters.values() for each in (command, _flags))
    return dressed(choosing, command, [*own, *added])
