"""What every calibration holds: its origin, fit, valid range and raw points.

A new kind subclasses `Record`, gives `kind` a default, adds fields of its own, implements `panels` or `draw`,
and is listed in `storage.KINDS`.
"""

import datetime
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from .. import __version__
from ..core import InputError, Uncertain
from ..core.arrays import FloatArray
from ..core.figures import Figure
from ..core.messages import Message, as_message, prefixed
from ..core.settings import KeyedError, Settings, mistakes_in, plain_key
from ..core.uncertain import as_uncertain
from .plots import Panel, draw_panels
from .quantities import Display

_USUAL_INTERVAL = datetime.timedelta(days=365)
# The format has no field for it, so the note carries it to whoever reads the file.
_SIMULATED = "SIMULATED: taken from the virtual rig."
_Text = Annotated[str, Field(max_length=2000)]


@dataclass(frozen=True)
class Calibrated(Uncertain):
    """An `Uncertain` value in SI that a calibration gave.

    Attributes:
        warnings: Empty when the calibration covers this use.
    """

    warnings: tuple[str, ...] = ()


def _digits(quantity: Uncertain) -> str:
    if not quantity.uncertainty:
        return f"{quantity.value:.10g}"
    if not 0 < abs(quantity.value) < 1e-4:
        return quantity.format()
    exponent = math.floor(math.log10(abs(quantity.value)))
    return f"({quantity.format(10.0**exponent)})e{exponent}"


class Origin(Settings):
    """Which instrument was calibrated, when, by whom and against what.

    Attributes:
        serial: The instrument's serial number, or a name for it.
        date: The day of the calibration. The default is today.
        due: The day after which each use gets a warning. The default is a year later.
        operator: Who did it.
        standard: What it was compared with.
        note: Anything else that should be kept.

    Raises:
        InputError: The serial number is empty, or it falls due before its date.
    """

    serial: _Text
    date: datetime.date = Field(default_factory=datetime.date.today)
    due: datetime.date = datetime.date.max
    operator: _Text = ""
    standard: _Text = ""
    note: _Text = ""

    if not TYPE_CHECKING:

        def __init__(self, **fields: Any) -> None:
            try:
                super().__init__(**fields)
            except ValidationError as failure:
                raise KeyedError.of("", mistakes_in(failure, fields)) from None

    @classmethod
    def of_virtual_rig(cls, note: str = "", **fields: Any) -> Self:
        """Return the origin of a record that `is_simulated`."""
        return cls(note=f"{_SIMULATED} {note}".strip(), **fields)

    @property
    def is_simulated(self) -> bool:
        """Whether the points were taken from the virtual rig."""
        return self.note.startswith(_SIMULATED)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self.serial.strip():
            raise InputError("the serial number is empty: give the one on the instrument, or a name for it")
        if "due" not in self.model_fields_set:
            object.__setattr__(self, "due", self.date + _USUAL_INTERVAL)
        if self.due < self.date:
            raise InputError(
                f"the due date {self.due} is before the calibration's date {self.date}", code="due-date"
            )
        return self


class FitParameter(Settings):
    name: str
    value: float
    uncertainty: float
    unit: str = ""


class RecordFit(Settings):
    """Parameters in SI with their covariance. `scatter` is the standard deviation of one more reading."""

    parameters: list[FitParameter]
    covariance: list[list[float]]
    scatter: float = 0.0
    degrees_of_freedom: float = 0.0

    @classmethod
    def of(
        cls, units: dict[str, str], values: Iterable[float], covariance: FloatArray, **more: float
    ) -> Self:
        """Return the fit of the parameters that `units` names, in that order."""
        spreads = np.sqrt(np.diag(covariance))
        parameters = [
            FitParameter(name=name, value=float(value), uncertainty=float(spread), unit=unit)
            for (name, unit), value, spread in zip(units.items(), values, spreads, strict=True)
        ]
        return cls(parameters=parameters, covariance=covariance.tolist(), **more)

    @property
    def values(self) -> FloatArray:
        return np.array([parameter.value for parameter in self.parameters])

    def __getitem__(self, name: str) -> Uncertain:
        found = {parameter.name: parameter for parameter in self.parameters}[name]
        return Uncertain(found.value, found.uncertainty)

    def gradient(self, function: Callable[[FloatArray], float]) -> FloatArray:
        """Return the derivatives of `function` by each parameter that has an uncertainty."""
        values, slopes = self.values, np.zeros(len(self.parameters))
        for index, step in enumerate(np.diag([p.uncertainty / 10 for p in self.parameters])):
            if step[index]:
                slopes[index] = (function(values + step) - function(values - step)) / (2 * step[index])
        return slopes

    def propagate(self, function: Callable[..., float], *inputs: float | Uncertain) -> Uncertain:
        """Return `function(parameters, *inputs)`, uncertain from the covariance and independent inputs."""
        given = [as_uncertain(quantity) for quantity in inputs]
        values, centre = self.values, np.array([quantity.value for quantity in given])
        if not (np.abs([*centre, *(quantity.uncertainty for quantity in given)]) < 1e15).all():
            raise InputError("a reading is not a number, or is absurdly large: check it and its unit")
        slopes = self.gradient(lambda parameters: function(parameters, *centre))
        variance = max(slopes @ np.array(self.covariance) @ slopes, 0.0)
        for step in np.diag([quantity.uncertainty / 10 for quantity in given]):
            if step.any():
                variance += (
                    5 * (function(values, *(centre + step)) - function(values, *(centre - step)))
                ) ** 2
        return Uncertain(float(function(values, *centre)), float(np.sqrt(variance)))


class Span(Settings):
    """The range of one input over which a calibration holds, in the SI `unit`."""

    low: float
    high: float
    unit: str = ""

    @classmethod
    def around(cls, values: FloatArray, unit: str, *, margin: float = 0.0) -> Self:
        """Return the range of `values`, widened by 1% of itself or by `margin`, whichever is more."""
        margin = max(margin, float(np.ptp(values)) / 100)
        return cls(low=float(values.min() - margin), high=float(values.max() + margin), unit=unit)


class RawPoints(Settings):
    """The raw points. A column's name ends in its SI unit."""

    columns: list[str] = Field(default_factory=list)
    rows: list[list[float | str]] = Field(default_factory=list)

    @classmethod
    def of(cls, **columns: Any) -> Self:
        cells = [np.asarray(column).tolist() for column in columns.values()]
        return cls(columns=list(columns), rows=[list(row) for row in zip(*cells, strict=True)])

    def __getitem__(self, name: str) -> Any:
        """Return a column as an array of numbers or of texts."""
        index = self.columns.index(name)
        return np.array([row[index] for row in self.rows])


class Record(Settings):
    """What every calibration holds. `save_record` and `load_record` write and read it.

    Attributes:
        kind: Which sort it is, like `pressure`.
        software: The release of pendrop that made it.
        written: When it was made.
        display_unit: The unit of its summary and plot. Stored numbers are in SI.
        remarks: Advice for whoever made it.
        warnings: Doubts that are repeated at every use.
        origin: Which instrument, when and by whom.
        fit: The parameters in SI, with their covariance. `fit[name]` is one of them.
        valid: The range of each input over which it holds.
        points: The raw points. `points[name]` is a column, whose name ends in its SI unit.
    """

    kind: str
    software: str = f"pendrop {__version__}"
    written: datetime.datetime = Field(default_factory=lambda: datetime.datetime.now(datetime.UTC))
    display_unit: str = ""
    remarks: list[Annotated[str, Message]] = Field(default_factory=list)
    warnings: list[Annotated[str, Message]] = Field(default_factory=list)
    origin: Origin
    fit: RecordFit
    valid: dict[str, Span] = Field(default_factory=dict)
    points: RawPoints = RawPoints()

    @property
    def title(self) -> str:
        """Its kind, serial number and date, in words."""
        return f"{self.kind} record of {self.origin.serial} ({self.origin.date})"

    def display(self, si: str) -> Display:
        """Return how to show a value that is stored in the unit `si`."""
        return Display.of(si, self.display_unit)

    def cautions(
        self, *, serial: str | None = None, on: datetime.date | None = None, **inputs: float
    ) -> tuple[str, ...]:
        """Return the warnings for a use on `serial`, on a day (today), at `inputs` named as in `valid`."""
        origin, found = self.origin, [as_message(each, "RecordWarning") for each in self.warnings]
        day = on.date() if isinstance(on, datetime.datetime) else on or datetime.date.today()
        if serial and plain_key(serial) != plain_key(origin.serial):
            words = f"it is used on serial number {serial}: use that instrument's own calibration"
            found.append(Message("other-serial", words))
        if day > origin.due:
            found.append(Message("calibration-due", f"it fell due on {origin.due}: calibrate again"))
        if origin.date - day > origin.due - origin.date:
            words = f"it was made long after the measurement of {day}: use one from that time"
            found.append(Message("later-calibration", words))
        for name, value in inputs.items():
            if not self.valid[name].low <= value <= self.valid[name].high:
                shown = self.display(self.valid[name].unit).text(value)
                words = f"the {name} {shown} is outside {self._range(name)}: calibrate over a wider range"
                found.append(Message("outside-calibration", words))
        return tuple(prefixed(f"{self.title}: ", caution) for caution in found)

    def _range(self, name: str) -> str:
        span = self.valid[name]
        display = self.display(span.unit)
        low, high = display.unit.from_si(span.low), display.unit.from_si(span.high)
        return f"{low:.6g} to {high:.6g} {display.symbol}".strip()

    def summary(self) -> dict[str, str]:
        """Return the record in a few labelled lines, for people."""
        lines = {"kind": self.kind} | {key: str(value) for key, value in self.origin if value}
        lines |= self.findings()
        lines |= {f"valid {name}": self._range(name) for name in self.valid}
        return lines | ({"points": str(len(self.points.rows))} if self.points.rows else {})

    def findings(self) -> dict[str, str]:
        """Return the lines of the summary that tell the result."""
        return {p.name: f"{_digits(self.fit[p.name])} {p.unit}".strip() for p in self.fit.parameters}

    def panels(self) -> Sequence[Panel]:
        """Return the residual plot as data, which any plotting library can draw."""
        return []

    def draw(self, figure: Figure) -> None:
        draw_panels(figure, self.panels())
