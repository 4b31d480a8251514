"""A record file applied to readings as people type them."""

import re
from pathlib import Path
from typing import Any

from ..core import InputError, Uncertain
from ..core.messages import prefixed
from ..core.uncertain import as_uncertain
from ..core.units import PRESSURE, STANDARD_ATMOSPHERE, parse_quantity, zero_of
from .pressure import PressureCalibration
from .record import Calibrated
from .storage import load_record
from .thermometer import TemperatureCalibration

Sensor = PressureCalibration | TemperatureCalibration


def calibrated(record: Path | str, kind: type[Sensor], reading: str, **use: Any) -> Calibrated:
    """Return the value when a sensor shows `reading`, like "1500psig", "71.1C" or "127.5ohm".

    `use` holds the keywords of the record's `apply`.
    """
    calibration = load_record(record, kind)
    return calibration.apply(sensor_reading(record, calibration, reading, use.get("atmosphere")), **use)


def sensor_reading(
    record: Path | str, calibration: Sensor, reading: str, atmosphere: float | Uncertain | None = None
) -> Uncertain:
    """Return a typed reading as its `calibration` takes it: in K, in ohm, or absolute in Pa."""
    if isinstance(calibration, TemperatureCalibration):
        try:
            return parse_quantity(reading, calibration.reads)
        except InputError as error:
            raise InputError(prefixed(f"{record} takes a {calibration.reads.name}, but ", error)) from None
    typed = parse_quantity(reading, PRESSURE)
    symbols = [word for word in re.findall(r"[a-z][a-z() ]*", reading, re.IGNORECASE) if PRESSURE.knows(word)]
    zero = zero_of(symbols[0].strip()) if symbols else None
    if zero and zero != calibration.sensor:
        raise InputError(
            f"{reading} is {zero} pressure, but the sensor of {record} reads {calibration.sensor} pressure: "
            "type the reading as the sensor shows it"
        )
    shown = typed.value - (STANDARD_ATMOSPHERE if zero == "gauge" else 0.0)
    air = STANDARD_ATMOSPHERE if atmosphere is None else as_uncertain(atmosphere).value
    return Uncertain(shown + (air if calibration.sensor == "gauge" else 0.0), typed.uncertainty)
