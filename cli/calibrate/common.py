"""What the commands that write a calibration record share: flags, saving and showing."""

import datetime
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core import Uncertain
from ...core.units import Dimension, parse_quantity
from ..options import AsJson, flag, naming, parsed, wrapping
from ..output import json_line, print_columns, tell, tell_each

if TYPE_CHECKING:
    from ...calibration import Origin, Record

TablePath = Annotated[Path, typer.Argument(metavar="TABLE", help="A CSV or text file, or a workbook.")]
SignalFlag = Annotated[str | None, flag("RANGE", "If the readings are a transmitter's signal, like 4-20mA.")]
SpanFlag = Annotated[str | None, flag("RANGE", "What that signal stands for, like 0-700barg or 0-200C.")]


def quantity(name: str, text: str, dimension: Dimension) -> Uncertain:
    with naming(name):
        return parse_quantity(text, dimension)


def spread(name: str, text: str | None, dimension: Dimension) -> float:
    """Return an uncertainty in SI, or zero if none is given. "0.1C" is 0.1 K."""
    from ...calibration.quantities import parse_spread

    with naming(name):
        return 0.0 if text is None else parse_spread(text, dimension)


@dataclass(kw_only=True)
class _RecordFlags:
    serial: Annotated[str, flag("TEXT", "The instrument's serial number, or the rig's name.")]
    output: Annotated[
        Path, flag("PATH", "A folder (default: this one) or a new .toml file.", "--output", "-o")
    ] = Path()
    date: Annotated[
        str | None, flag("DATE", "When the points were taken, like 2025-03-31. Default: today.")
    ] = None
    due: Annotated[
        str | None, flag("WHEN", "When it falls due: a date, 90days or 6months. Default: 1year.")
    ] = None
    operator: Annotated[str, flag("TEXT", "Who calibrated.")] = ""
    standard: Annotated[str, flag("TEXT", "The reference used, and its certificate's number.")] = ""
    note: Annotated[str, flag("TEXT", "Anything else worth keeping.")] = ""
    as_json: AsJson = False

    def origin(self) -> "Origin":
        from ...calibration import Origin
        from ...calibration.quantities import parse_day, parse_due

        with naming("--date"):
            day = parse_day(self.date, is_past=True) if self.date else datetime.date.today()
        due = {"due": parsed("--due", self.due, parse_due, day)} if self.due else {}
        return Origin(
            serial=self.serial,
            date=day,
            operator=self.operator,
            standard=self.standard,
            note=self.note,
            **due,
        )


def recording(make: Callable[..., "Record"]) -> Callable[..., None]:
    """Turn `make(origin, ...) -> Record` into a command with the shared flags, which saves and shows it."""

    def command(shared: _RecordFlags, **flags: Any) -> None:
        from ...calibration import save_record

        record = make(shared.origin(), **flags)
        path = save_record(record, shared.output)
        print_record(record, path, as_json=shared.as_json)
        tell(f"saved {path} and {path.with_suffix('.png').name}")
        if not getattr(record, "passed", True):
            raise typer.Exit(1)

    return wrapping(make, command, supplies=1)


def print_record(record: "Record", path: Path, *, as_json: bool) -> None:
    if as_json:
        print(json_line({"file": str(path), **record.model_dump(mode="json")}))
    else:
        print_columns(list(record.summary().items()), 2)
    tell_each("note", record.remarks)
    tell_each("warning", record.cautions())
