"""What a guide needs to know of one kind of calibration, and how its fields are read."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ...calibration import Record
from ...calibration.quantities import parse_spread
from ...core import Uncertain
from ...core.analogue import parse_signal, parse_span
from ...core.units import Dimension, parse_quantity

Values = Mapping[str, Any]


@dataclass(frozen=True)
class Option:
    """A field. It is a list if it has `choices`, and a file if `parse` is `Path`."""

    key: str
    caption: str
    parse: Callable[[str], Any] = str
    example: str = ""
    default: str = ""
    required: bool = False
    choices: Mapping[str, Any] | None = None
    tip: str = ""
    shapes_table: bool = False


@dataclass(frozen=True)
class PointColumn:
    """A column of the points, under a name that the calibration's table reader knows.

    `sensed` is the quantity that the rig's instrument in the `role` can put into it.
    """

    name: str
    units: Sequence[str] = ()
    is_text: bool = False
    sensed: str = ""
    role: str = ""


@dataclass(frozen=True)
class Recipe:
    """`make` runs in a job, with the points' file, and by keyword `origin` and the options filled in."""

    key: str
    title: str
    purpose: str
    steps: Sequence[str]
    make: Callable[..., Record]
    options: Sequence[Option] = ()
    columns: Callable[[Values], Sequence[PointColumn]] | None = None
    record_kinds: Sequence[str] = ()
    role: str = ""
    """That of the instrument which is usually calibrated so."""


def transmitter_options(span: str) -> tuple[Option, Option]:
    """Return the fields for readings that were noted as a signal. `span` is an example."""
    tip = "Only if the readings are in mA or V. Those taken from the rig are converted already"
    return (
        Option(
            "signal", "Signal", lambda text: str(parse_signal(text)), "4-20 mA", tip=tip, shapes_table=True
        ),
        Option("span", "Signal's span", lambda text: str(parse_span(text)), span, tip="As in the rig file"),
    )


def reading_column(values: Values, usual: PointColumn) -> PointColumn:
    signal = values.get("signal")
    return PointColumn(usual.name, (parse_signal(signal).symbol,)) if signal else usual


def measured(dimension: Dimension) -> Callable[[str], Uncertain]:
    return lambda text: parse_quantity(text, dimension)


def exact(dimension: Dimension) -> Callable[[str], float]:
    return lambda text: parse_quantity(text, dimension).value


def spread(dimension: Dimension) -> Callable[[str], float]:
    return lambda text: parse_spread(text, dimension)
