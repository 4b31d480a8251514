"""Measuring as one watches: a frame to a drop, and the rig's newest readings to a state.

Both go through the functions that analyse a stored run, so a recording gives the same numbers later.
"""

import contextlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...analysis.densities.model_selection import upside_down
from ...analysis.densities.source import PhaseDensities
from ...calibration.quantities import RESISTANCE
from ...core import InputError, PendropError, Uncertain
from ...core.uncertain import plain
from ...instrument import Reading, Rig
from ...vision import ContactAngle, Drop
from ..method import Engine, day
from ..plausibility import implausible
from ..results import sensors
from ..results.densities import read_densities
from ..store import Method
from ..store.records import RawReading

SENSOR_ROLES = ("cell_temperature", "cell_pressure", "heavy_density", "light_density")


@dataclass(frozen=True, kw_only=True)
class LiveSetup:
    """The typed `temperature` and `pressure` stand in where the rig has no sensor that can be polled.
    They are raw readings, to which the method's calibration records apply.

    A typed `delta_rho` wins over densitometers and models.
    """

    method: Method = field(default_factory=Method)
    needle: Uncertain | None = None
    temperature: Uncertain | None = None
    pressure: Uncertain | None = None
    delta_rho: Uncertain | None = None
    of_angles: bool = False
    """Whether the drop lies on a solid, and its contact angle is measured."""

    @property
    def full_method(self) -> Method:
        return replace(self.method, density_source="measured") if self.delta_rho else self.method


@dataclass(frozen=True, kw_only=True)
class CellState:
    """Calibrated values, and the `readings` behind them. `problem` says why there are no densities."""

    temperature: Uncertain | None = None
    pressure: Uncertain | None = None
    densities: PhaseDensities | None = None
    problem: str = ""
    warnings: tuple[str, ...] = ()
    readings: tuple[RawReading, ...] = ()
    expected_tension: Uncertain | None = None
    first_is_heavy: bool | None = None

    def doubts(self, drop: Drop | None) -> tuple[str, ...]:
        """Return all warnings on a drop in this state."""
        tension = drop.tension(self.densities.delta_rho) if drop and self.densities else None
        return (
            *(drop.warnings if drop else ()),
            *self.warnings,
            *(upside_down(self.first_is_heavy, hanging=not drop.rising) if tension and drop else ()),
            *implausible(tension, self.expected_tension),
        )


class LiveMeter:
    """Applies a setup. Making one reads its calibration files, and raises if they cannot be used."""

    def __init__(self, setup: LiveSetup, rig: Rig) -> None:
        self.setup, self._rig = setup, rig
        self._engine = Engine(setup.full_method)
        self._serials: dict[str, str] = {}

    @property
    def has_scale(self) -> bool:
        return bool(self.setup.needle or self.setup.method.pixel_size or "camera" in self._engine.records)

    def measure(self, image: np.ndarray, **options: Any) -> Drop:
        """Fit a picture by the setup. `options` are those of `Engine.measure`, such as `previous`."""
        if not self.has_scale:
            raise InputError("there is no scale yet: give the needle's diameter or an optics calibration")
        serial, today = self._serials.get("camera") or None, day(self._rig.clock.now())
        options.setdefault("needle_diameter", self.setup.needle)
        return self._engine.measure(image, serial=serial, on=today, **options)

    def measure_angle(self, image: np.ndarray, previous: ContactAngle | None) -> ContactAngle:
        serial, today = self._serials.get("camera") or None, day(self._rig.clock.now())
        return self._engine.measure_angle(
            image, needle_diameter=self.setup.needle, previous=previous, serial=serial, on=today
        )

    def state(self, fresh: Mapping[str, tuple[Reading, ...]]) -> CellState:
        """Return the state from `fresh` readings by role. It may ask an instrument, and wait for it."""
        return self.state_of((*self._read(fresh), *self._typed()))

    def state_of(self, readings: Sequence[RawReading]) -> CellState:
        """Return the state that raw readings give through the setup's calibration records."""
        engine = self._engine
        groups, found, problems = [readings], {}, []
        for name, convert in (("temperature", sensors.temperature), ("pressure", sensors.pressure)):
            try:
                found[name] = convert(engine, groups)
            except PendropError as error:
                problems.append(str(error))
        temperature, pressure = (plain(found.get(name)) for name in ("temperature", "pressure"))
        warnings = [*problems, *(warning for each in found.values() if each for warning in each.warnings)]
        choice = engine.densities.at(
            temperature, pressure, read_densities(engine, groups, temperature, pressure)
        )
        chosen = choice.used
        warnings += chosen.warnings if chosen else ()
        if chosen and self.setup.delta_rho:
            chosen = PhaseDensities(source="typed", delta_rho=chosen.delta_rho)
        return CellState(
            temperature=temperature,
            pressure=pressure,
            densities=chosen,
            problem=choice.why_none,
            warnings=tuple(warnings),
            readings=tuple(readings),
            expected_tension=choice.expected_tension,
            first_is_heavy=choice.first_is_heavy,
        )

    def _read(self, fresh: Mapping[str, tuple[Reading, ...]]) -> list[RawReading]:
        found, now = dict(fresh), self._rig.clock.now()
        thermometer = self._engine.records.get("cell_temperature")
        if thermometer and thermometer.reads is RESISTANCE and found.get("cell_temperature"):
            with contextlib.suppress(PendropError):
                found["cell_temperature"] += (self._rig.cell_temperature.read_resistance(),)
        names = self._rig.file.roles
        readings = [
            RawReading.of(reading, role=role, instrument=names[role], serial=self._serial(role))
            for role, own in found.items()
            for reading in own
        ]
        if "camera" in self._engine.records and "camera" in names:
            readings.append(RawReading("camera", "frame", 1.0, now, names["camera"], self._serial("camera")))
        return readings

    def _serial(self, role: str) -> str:
        """Return the serial number, by which a calibration record knows its instrument."""
        if role not in self._serials:
            with contextlib.suppress(PendropError):
                self._serials[role] = getattr(self._rig, role).identify().serial_number
        return self._serials.get(role, "")

    def _typed(self) -> list[RawReading]:
        setup, now = self.setup, self._rig.clock.now()
        typed = (
            ("cell_temperature", "temperature", setup.temperature),
            ("cell_pressure", "pressure", setup.pressure),
            ("delta_rho", "density", setup.delta_rho),
        )
        return [
            RawReading(role, quantity, given.value, now, serial=serial, uncertainty=given.uncertainty)
            for role, quantity, given in typed
            if given is not None and not self._rig.has_automatic(role)
            for serial in [self._serial(role) if self._rig.has(role) else ""]
        ]
