"""What the instruments share that the rig file describes: a quantity, its unit, and a role to match."""

import math
from abc import abstractmethod
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from ...core.analogue import Transmitter, parse_signal, parse_span
from ...core.key_words import file_key, like_key, set_key
from ...core.messages import Message, worded
from ...core.settings import key_error
from ...core.units import Unit, zero_of
from ..base import Instrument, InstrumentSettings, Reference, Surroundings
from ..bounds import Bound
from ..reading import DIMENSIONS, Reading
from ..roles import Densitometer, PressureSensor, Thermometer

Measured = Literal["pressure", "temperature", "density", "period"]
_TOP_OF_SPAN = Message("top-of-span", "it is at the top of its span, and may show too little")


def check_unit(measures: str, unit: str, reference: Reference | None) -> None:
    DIMENSIONS[measures].unit(unit)
    if measures != "pressure":
        return
    implied = zero_of(unit)
    if implied is None and reference is None:
        advice = worded('add reference = "gauge" or "absolute"', window="say which under “Pressure zero”")
        raise ValueError(f"{unit} may be gauge or absolute: {advice}")
    if implied and reference and implied != reference:
        raise ValueError(f"{unit} is {implied}, but reference is {reference}: correct one of them")


def unit_of(settings: Any, atmosphere: float, symbol: str = "") -> Unit:
    """Return the unit of an instrument's readings, or another `symbol`, which then counts from its zero."""
    unit = DIMENSIONS[settings.measures].unit(symbol := symbol or settings.symbol)
    if settings.measures != "pressure":
        return unit
    zero = zero_of(symbol) or zero_of(settings.symbol) or settings.reference
    return Unit(unit.factor, atmosphere if zero == "gauge" else 0.0)


class MeasuredSettings(InstrumentSettings):
    measures: Measured
    """What the instrument measures. `period` is that of a vibrating-tube densitometer."""
    unit: str = ""
    """The unit of its numbers, after `scale` and `offset`. It is required unless there is a `signal`."""
    signal: str | None = None
    """The output of an analogue transmitter, like `4-20 mA`."""
    span: str | None = None
    """What the two ends of the `signal` stand for, like `0-700 barg`."""
    scale: float = Field(1.0, gt=0)
    """The instrument's number is multiplied by this. For tenths, give 0.1."""
    offset: float = 0.0
    """This is added after `scale`. The result is in `unit`, or in the unit of the `signal`."""
    reference: Reference | None = None
    """Whether a pressure is gauge or absolute. It is required unless the unit tells, as `psia` and `barg`
    do."""
    fault_values: list[float] = []  # noqa: RUF012
    """Numbers that the instrument sends in place of a reading, like `[-9999]`."""

    @field_validator("signal", "span")
    @classmethod
    def _is_an_interval(cls, text: str, info: ValidationInfo) -> str:
        parse = parse_signal if info.field_name == "signal" else parse_span
        parse(text)
        return text

    @model_validator(mode="after")
    def _has_a_usable_unit(self) -> Self:
        if self.transmitter and self.unit:
            raise key_error("unit", "leave it out, because signal and span have their own")
        if not self.symbol:
            example = DIMENSIONS[self.measures].symbols[0]
            advice = f"add it, {like_key('unit', example)}, or give signal and span"
            raise key_error("unit", Message("missing", "missing", advice))
        check_unit(self.measures, self.symbol, self.reference)
        return self

    def _check_thermostat(self, *keys: str) -> None:
        """Require all of the keys that make it a thermostat, or none."""
        given = [getattr(self, key) is not None for key in keys]
        if any(given) and not (all(given) and self.measures == "temperature"):
            advice = f"{set_key('measures', 'temperature')}, and give all of {', '.join(map(file_key, keys))}"
            raise ValueError(f"for a thermostat, {advice}")
        if any(given) and self.signal:
            raise ValueError("a thermostat takes no signal: give unit, and scale and offset if need be")

    @property
    def transmitter(self) -> Transmitter | None:
        return Transmitter.of(self.signal, self.span, DIMENSIONS[self.measures])

    @property
    def symbol(self) -> str:
        """The unit of its readings."""
        return self.unit if self.span is None else parse_span(self.span).symbol


class Described(Instrument):
    def __init__(self, name: str, settings: Any, surroundings: Surroundings | None = None) -> None:
        super().__init__(name, settings, surroundings)
        self.quantities = (settings.measures,) if settings.measures else ()

    @abstractmethod
    def _read(self) -> Reading: ...

    @property
    def _unit(self) -> Unit:
        return unit_of(self.settings, self.surroundings.atmosphere)


class Measuring(Described):
    """One whose numbers come over a wire, as its `MeasuredSettings` describe them."""

    @classmethod
    def bounds(cls, settings: Any, atmosphere: float) -> list[Bound]:
        if settings.transmitter is None or settings.measures not in ("pressure", "temperature"):
            return []
        span, unit = settings.transmitter.span, unit_of(settings, atmosphere)
        # It still reads a little below its lower end, where a vented cell may well be.
        highest, lowest = unit.to_si(span.high), unit.to_si(span.at(-0.005))
        advice = "take a sensor with a wider one"
        return [Bound(settings.measures, "the end of its span", advice, highest, lowest)]

    def _converted(self, raw: float) -> Reading:
        settings = self.settings
        if any(abs(raw - fault) <= 1e-6 * abs(fault) for fault in settings.fault_values):
            return self._fault(settings.measures, f"it sends {raw:g}, which stands for a fault")
        number, transmitter = self._scaled(raw), settings.transmitter
        if transmitter is None or math.isnan(number):
            return self._reading(settings.measures, self._unit.to_si(number))
        if fault := transmitter.fault(number):
            return self._fault(settings.measures, fault, "signal-out-of-range")
        # Many loggers count no further than the top of the signal.
        warning = _TOP_OF_SPAN if number >= transmitter.signal.at(0.999) else ""
        return self._reading(settings.measures, self._unit.to_si(transmitter.reading(number)), warning)

    def _scaled(self, raw: float) -> float:
        return raw * self.settings.scale + self.settings.offset

    def _on_wire(self, temperature: float) -> float:
        """Return the number to send for a set point."""
        return (self._unit.from_si(temperature) - self.settings.offset) / self.settings.scale


class _PressureSensor(Described, PressureSensor):
    def read_pressure(self) -> Reading:
        return self._read()


class DescribedThermometer(Described, Thermometer):
    def read_temperature(self) -> Reading:
        return self._read()


class _Densitometer(Described, Densitometer):
    def read_tube(self) -> Reading:
        return self._read()


def in_role(driver: type[Any], measures: str) -> type[Instrument]:
    """Return `driver` with the role of a sensor of what it `measures`."""
    role = {"pressure": _PressureSensor, "temperature": DescribedThermometer}.get(measures, _Densitometer)
    return type(driver.__name__, (driver, role), {})
