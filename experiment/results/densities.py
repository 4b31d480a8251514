"""The densities that a point's readings give, and the model along its isotherm."""

from collections.abc import Sequence
from typing import NamedTuple

from ...analysis import PhaseModel, PhasePair, correct_isotherm
from ...analysis.densities.mixture_model import MixtureModel
from ...analysis.densities.near_critical import critical_pressure
from ...analysis.densities.source import GivenDensities, difference
from ...analysis.dynamics.isotherms import is_same_pressure
from ...core import PendropError, Uncertain
from ...core.messages import Message, prefixed
from ...core.uncertain import plain
from ..method import Engine
from . import sensors
from .records import PointResult
from .run_engine import distinct

_PHASES = ("heavy", "light")
_TUBE_TEMPERATURE = 0.5


class GivenState(NamedTuple):
    temperature: Uncertain | None
    pressure: Uncertain | None
    given: GivenDensities


def read_moment(engine: Engine, groups: sensors.Groups, otherwise: GivenState) -> GivenState:
    """Return the state that these readings show. What they lack is taken from `otherwise`."""
    temperature = plain(sensors.temperature(engine, groups)) or otherwise.temperature
    pressure = plain(sensors.pressure(engine, groups)) or otherwise.pressure
    return GivenState(
        temperature, pressure, read_densities(engine, groups, temperature, pressure) or otherwise.given
    )


def read_densities(
    engine: Engine, groups: sensors.Groups, temperature: Uncertain | None, pressure: Uncertain | None
) -> GivenDensities:
    """Return the densities among the readings. A failure leaves none, and a warning that says why."""
    try:
        return given_by_readings(engine, groups, temperature, pressure)
    except PendropError as error:
        unusable = prefixed("the densitometers' readings cannot be used: ", error, code="densities-unusable")
        return GivenDensities(warnings=(unusable,))


def given_by_readings(
    engine: Engine, groups: sensors.Groups, temperature: Uncertain | None, pressure: Uncertain | None
) -> GivenDensities:
    state = (temperature, pressure) if temperature and pressure else None
    readings = [reading for group in groups for reading in group]
    phases, warnings = {}, []
    for phase in _PHASES:
        role = f"{phase}_density"
        own = [r for r in readings if r.role == role and r.quantity in ("density", "period")]
        if found := sensors.density(engine, groups, role, state):
            phases[phase] = plain(found)
            warnings += found.warnings
        elif any(reading.value for reading in own):
            words = f"the {phase} phase's periods are not used: they need a calibration record"
            warnings.append(Message(f"{phase}-uncalibrated", words))
        elif own:
            words = f"the {phase} phase's densitometer gave no value: {own[0].message}"
            warnings.append(Message(f"{phase}-no-density", words))
        tube = sensors.mean_reading(groups, role, "temperature")
        if tube and temperature and abs(gap := tube.raw.value - temperature.value) > _TUBE_TEMPERATURE:
            words = f"the {phase} phase's densitometer is {gap:+.1f} K from the cell's temperature"
            warnings.append(Message(f"{phase}-temperature-gap", words))
    # Values that were typed or imported name no instrument.
    is_read = any(r.instrument or r.quantity == "period" for r in readings if r.role.endswith("_density"))
    source = "densitometer" if is_read else "measured"
    whole = sensors.density(engine, groups, "delta_rho", None) or sensors.difference_of_periods(
        engine, groups, state
    )
    if whole and whole.value > 0:
        return GivenDensities(source, phases, plain(whole), distinct([*warnings, *whole.warnings]))
    return GivenDensities(source, phases, difference(phases), distinct(warnings))


def _anchors(
    engine: Engine, points: Sequence[PointResult], given: Sequence[GivenDensities]
) -> dict[float, Uncertain]:
    """Return by pressure each measured Δρ that the method uses."""
    anchors, no_model = {}, PendropError("only measured densities anchor a model")
    for point, densities in zip(points, given, strict=True):
        choice = engine.densities.at(point.temperature, point.pressure, densities, no_model)
        if point.pressure and choice.used and choice.measured:
            anchors[point.pressure.value] = choice.measured.delta_rho
    return anchors


class Prediction:
    """The model's phases along one isotherm, corrected near the critical point that its drops show."""

    def __init__(
        self, engine: Engine, points: Sequence[PointResult], given: Sequence[GivenDensities]
    ) -> None:
        self._model = engine.densities.model
        self._corrected: dict[int, PhasePair] = {}
        self.warnings: tuple[str, ...] = ()
        self.critical_pressure: Uncertain | None = None
        usable = [p for p in points if p.pressure and p.temperature and p.tension_per_delta_rho]
        pressures = [float(point.pressure or 0) for point in usable]
        ratios = [point.tension_per_delta_rho or Uncertain(0) for point in usable]
        try:
            self.critical_pressure = critical_pressure(pressures, [ratio.value for ratio in ratios])
        except PendropError:
            return
        if isinstance(self._model, MixtureModel):
            temperatures = [point.temperature for point in usable if point.temperature]
            middle = sorted(temperatures, key=float)[len(temperatures) // 2]
            anchors = _anchors(engine, points, given)
            # A point's own measured Δρ is compared with its prediction, which so must not rest on it.
            plain = isotherm = correct_isotherm(self._model, middle, pressures, ratios)
            if anchors and not anchors.keys() >= set(pressures):
                isotherm = correct_isotherm(self._model, middle, pressures, ratios, anchors=anchors)
            pairs = [(plain if p in anchors else isotherm).phases[row] for row, p in enumerate(pressures)]
            self.warnings = isotherm.warnings
            self._corrected = {
                point.number: pair
                for point, pair in zip(usable, pairs, strict=True)
                if isinstance(pair, PhasePair) and pair.model != self._model.name
            }
            if not isotherm.warnings:
                self._model = self._model.short_of_critical()

    def of(
        self, point: PointResult, pressure: Uncertain | None = None
    ) -> PhaseModel | PhasePair | PendropError:
        """Return what predicts a point's phases. Its correction does not hold at another `pressure`."""
        if pressure and not is_same_pressure(pressure.value, float(point.pressure or 0)):
            return self._model
        return self._corrected.get(point.number, self._model)
