"""A record file applied to readings as people type them."""

import datetime
import re
from pathlib import Path

from ..core import InputError, Uncertain
from ..core.uncertain import as_uncertain
from ..core.units import PRESSURE, STANDARD_ATMOSPHERE, parse_quantity, zero_of
from .pressure import PressureCalibration
from .record import Calibrated
from .storage import load_record
from .thermometer import TemperatureCalibration


def calibrated_pressure(
    record: Path | str,
    reading: str,
    *,
    atmosphere: float | Uncertain | None = None,
    head: float | Uncertain = 0.0,
    line_density: float = 0.0,
    serial: str | None = None,
    on: datetime.date | None = None,
) -> Calibrated:
    """Return the absolute pressure when the sensor shows `reading`, such as "1500psig"."""
    calibration = load_record(record, PressureCalibration)
    absolute = sensor_reading(record, calibration, reading, atmosphere)
    return calibration.apply(
        absolute, atmosphere=atmosphere, head=head, line_density=line_density, serial=serial, on=on
    )


def sensor_reading(
    record: Path | str,
    calibration: PressureCalibration | TemperatureCalibration,
    reading: str,
    atmosphere: float | Uncertain | None = None,
) -> Uncertain:
    """Return a typed reading as its `calibration` takes it: in K, in ohm, or absolute in Pa."""
    if isinstance(calibration, TemperatureCalibration):
        try:
            return parse_quantity(reading, calibration.reads)
        except InputError as error:
            raise InputError(f"{record} takes a {calibration.reads.name}, but {error}") from None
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


def calibrated_temperature(
    record: Path | str, reading: str, *, serial: str | None = None, on: datetime.date | None = None
) -> Calibrated:
    """Return the temperature when the thermometer shows `reading`: "71.1C" or "127.5ohm", by its kind."""
    calibration = load_record(record, TemperatureCalibration)
    return calibration.apply(sensor_reading(record, calibration, reading), serial=serial, on=on)
