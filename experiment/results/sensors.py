"""Raw readings to calibrated temperatures, pressures and densities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import fmean

from ...calibration import Calibrated
from ...calibration.quantities import RESISTANCE
from ...core import InputError, Uncertain
from ...core.messages import Message
from ...core.statistics import standard_error
from ..method import Engine, day
from ..store.records import RawReading
from .run_engine import distinct

Groups = Sequence[Sequence[RawReading]]
"""The readings of each drop or sample."""


@dataclass(frozen=True)
class MeanReading:
    """The mean raw value. Its uncertainty is from scatter, and from what the readings `stated`."""

    raw: Uncertain
    stated: bool
    serial: str | None
    time: float
    warnings: tuple[str, ...]


def mean_reading(groups: Groups, role: str, quantity: str) -> MeanReading | None:
    """Return the mean, in which each group counts alike, or None if no reading has a value."""
    own = [[r for r in group if (r.role, r.quantity) == (role, quantity)] for group in groups]
    values = [found for group in own if (found := [r.value for r in group if r.value is not None])]
    if not values:
        return None
    readings, means = [reading for group in own for reading in group], [fmean(group) for group in values]
    # Readings of one drop may share a slow wander, which only the scatter between drops shows.
    scatter = max(standard_error(means), standard_error([value for group in values for value in group]))
    stated = fmean(reading.uncertainty for reading in readings if reading.value is not None)
    left_out = "a faulty reading is left out: "
    warnings = [
        Message("SensorWarning", f"{_words(role)}: {left_out if r.value is None else ''}{r.message}")
        for r in readings
        if r.status != "ok"
    ]
    serials = distinct(reading.serial for reading in readings if reading.serial)
    if len(serials) > 1:
        words = f"{_words(role)}: read by different instruments, {' and '.join(serials)}"
        warnings.append(Message(f"{role}-replaced", words))
    raw = Uncertain(fmean(means), math.hypot(scatter, stated))
    return MeanReading(raw, stated > 0, next(iter(serials), None), readings[0].time, distinct(warnings))


def temperature(engine: Engine, groups: Groups) -> Calibrated | None:
    record = engine.records.get("cell_temperature")
    quantity = "resistance" if record and record.reads is RESISTANCE else "temperature"
    if (mean := mean_reading(groups, "cell_temperature", quantity)) is None:
        if record and mean_reading(groups, "cell_temperature", "temperature"):
            raise InputError(f"the {record.title} takes resistances, and none were read: give another record")
        return None
    if record:
        return _warned(record.apply(mean.raw, serial=mean.serial, on=day(mean.time)), mean)
    return _uncalibrated(engine, mean, "temperature", engine.method.temperature_uncertainty)


def pressure(engine: Engine, groups: Groups) -> Calibrated | None:
    if (mean := mean_reading(groups, "cell_pressure", "pressure")) is None:
        return None
    if record := engine.records.get("cell_pressure"):
        found = record.apply(
            mean.raw, atmosphere=engine.method.atmosphere, serial=mean.serial, on=day(mean.time)
        )
        return _warned(found, mean)
    return _uncalibrated(engine, mean, "pressure", engine.method.pressure_uncertainty * mean.raw.value)


def density(
    engine: Engine, groups: Groups, role: str, state: tuple[Uncertain, Uncertain] | None
) -> Calibrated | None:
    """Return the density in a tube at the cell's `state`: from its period if that has a record."""
    record, period = engine.records.get(role), mean_reading(groups, role, "period")
    if record and period and state:
        return _warned(record.apply(period.raw, *state, serial=period.serial, on=day(period.time)), period)
    if (mean := mean_reading(groups, role, "density")) is None:
        return None
    found = _uncalibrated(engine, mean, "density", engine.method.density_uncertainty)
    why = "it takes periods, and none were read"
    unused = [Message("record-unused", f"the {record.title} is not applied", why)] if record else []
    return Calibrated(found.value, found.uncertainty, (*found.warnings, *unused))


def difference_of_periods(
    engine: Engine, groups: Groups, state: tuple[Uncertain, Uncertain] | None
) -> Calibrated | None:
    """Return Δρ from two calibrated tubes, whose shared errors cancel, or None without both."""
    roles = "heavy_density", "light_density"
    heavy, light = (mean_reading(groups, role, "period") for role in roles)
    heavy_tube, light_tube = (engine.records.get(role) for role in roles)
    if not (heavy and light and heavy_tube and light_tube and state):
        return None
    serials = {"serial": heavy.serial, "light_serial": light.serial}
    return heavy_tube.difference(
        heavy.raw, light.raw, *state, light_tube=light_tube, on=day(heavy.time), **serials
    )


def _uncalibrated(engine: Engine, mean: MeanReading, name: str, assumed: float) -> Calibrated:
    if mean.stated:
        return Calibrated(mean.raw.value, mean.raw.uncertainty, mean.warnings)
    engine.assume_uncertainty(name)
    return Calibrated(mean.raw.value, math.hypot(mean.raw.uncertainty, assumed), mean.warnings)


def _warned(found: Calibrated, mean: MeanReading) -> Calibrated:
    return Calibrated(float(found.value), float(found.uncertainty), (*mean.warnings, *found.warnings))


def _words(role: str) -> str:
    return role.replace("_", " ")
