"""From the settings and a frame's row of the conditions table to what is given of its state."""

import calendar
import datetime
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from ...analysis import TypedDensities
from ...analysis.densities.source import DensityChoice, DensitySource, GivenDensities, Preference
from ...core import InputError, PendropError, Uncertain
from ...core.errors import blaming, naming
from ...core.messages import setting
from ...core.table_choices import TableChoices, reading_tables
from ...core.uncertain import as_uncertain, plain, positive
from ...core.units import PRESSURE, TEMPERATURE, credible_density, parse_quantity
from ..method import Engine
from ..store.method import Method
from ..store.records import RawReading
from .joined_conditions import JoinedConditions
from .records import FrameConditions
from .settings import BatchSettings, FluidSettings

_REMEMBERED = 256
_TUBES = "heavy_density", "light_density"


@dataclass(frozen=True)
class Solved:
    """A frame's state as it was given, after any sensor's record, and the densities that follow."""

    temperature: Uncertain | None = None
    pressure: Uncertain | None = None
    warnings: tuple[str, ...] = ()
    choice: DensityChoice = field(default_factory=DensityChoice)
    fluids: FluidSettings = field(default_factory=FluidSettings)
    readings: tuple[RawReading, ...] = ()
    """What was given, before any record, as a run stores it."""


class DensityFinder:
    """Refuses settings that contradict each other, and solves each state once."""

    def __init__(
        self, settings: BatchSettings, records: Mapping[str, Path], table: JoinedConditions | None
    ) -> None:
        # A cluster's workers have a current folder of their own.
        files = {name: getattr(settings.fluids, name) for name in ("fluids_file", "density_table")}
        fluids = replace(settings.fluids, **{name: Path(f).absolute() for name, f in files.items() if f})
        self._settings = replace(settings, fluids=fluids)
        self._records = {role: Path(path).absolute() for role, path in records.items()}
        self._known: dict[tuple[FrameConditions, datetime.date], Solved] = {}
        named = settings.fluids != FluidSettings()
        has_densities = bool(table and table.gives("delta_rho", "heavy_density", "light_density"))
        # Beside a typed Δρ, the fluids in a table are mere labels.
        named_in_table = bool(table and table.gives("drop", "ambient")) and settings.delta_rho is None
        if sum(map(bool, (settings.delta_rho is not None, named, settings.periods))) > 1:
            raise InputError(
                f"give the densities one way: by {setting.delta_rho}, by the fluids, or by {setting.periods}"
            )
        if table and settings.periods:
            raise InputError(
                f"{setting.periods} hold for one state: put the densities in the conditions table"
            )
        self._rests_on_table = named or has_densities or named_in_table
        self.preference: Preference = "table" if fluids.density_table and not has_densities else "auto"
        has_state = settings.temperature or settings.pressure or records.keys() - {"camera"}
        if has_state and not (table or named or settings.periods):
            raise InputError(
                f"a state gives densities only with {setting.drop} and {setting.ambient}, "
                f"or with {setting.periods}"
            )
        if table is None:
            if problem := self.at(None, datetime.date.today()).choice.problem:
                raise type(problem)(problem)  # A cached one is worded for whoever asked first.
        elif named and not (has_densities or named_in_table):
            source, typed = self._source(fluids), _typed(fluids)
            source.make_model(measured=typed or source.table)
            if settings.temperature is None and not table.gives("temperature"):
                raise InputError(
                    f"densities depend on temperature: add a column like `T (°C)`, or {setting.temperature}"
                )

    def at(self, state: FrameConditions | None, on: datetime.date) -> Solved:
        """Return a frame's state and densities. `on` is the day of its picture."""
        state = state or FrameConditions()
        if state.unmatched and self._rests_on_table:
            return Solved(choice=DensityChoice(problem=PendropError(state.unmatched)))
        key = state, on if self._records else datetime.date.min
        if key not in self._known:
            if len(self._known) > _REMEMBERED:
                self._known.clear()
            try:
                self._known[key] = self._solve(state, on)
            except PendropError as error:
                known = {"temperature": state.temperature, "pressure": state.pressure}
                readings = tuple(_raw(f"cell_{name}", name, each, on) for name, each in known.items() if each)
                failure = DensityChoice(problem=error)
                self._known[key] = Solved(
                    state.temperature, state.pressure, choice=failure, readings=readings
                )
        return self._known[key]

    def _solve(self, state: FrameConditions, on: datetime.date) -> Solved:
        settings = self._settings
        temperature, raw_temperature = self._read("temperature", state, on)
        pressure, raw_pressure = self._read("pressure", state, on)
        readings = [each for each in (raw_temperature, raw_pressure) if each]
        warnings = (
            *state.warnings,
            *getattr(temperature, "warnings", ()),
            *getattr(pressure, "warnings", ()),
        )
        warnings += (state.unmatched,) if state.unmatched else ()
        found = Solved(plain(temperature), plain(pressure), warnings, readings=tuple(readings))
        own = {name: getattr(state, name) for name in ("drop", "ambient", "heavy_density", "light_density")}
        fluids = replace(settings.fluids, **{name: value for name, value in own.items() if value})
        if state.delta_rho:
            given = GivenDensities("conditions table", delta_rho=state.delta_rho)
        elif settings.delta_rho is not None and not (state.heavy_density or state.light_density):
            given = GivenDensities(delta_rho=credible_density(settings.delta_rho, setting.delta_rho))
        elif fluids == FluidSettings() and not settings.periods:
            if self._rests_on_table:
                raise InputError("its row of the conditions table has no densities or fluids: fill them in")
            return found
        elif temperature is None and not (fluids.heavy_density and fluids.light_density):
            raise InputError(f"densities depend on temperature: give {setting.temperature}, like 25C")
        elif settings.periods or "heavy_density" in self._records:
            return self._with_periods(found, on)
        else:
            _typed(fluids)
            phases = {"heavy": fluids.heavy_density, "light": fluids.light_density}
            given = GivenDensities(
                "measured", {phase: as_uncertain(rho) for phase, rho in phases.items() if rho}
            )
        choice = self._source(fluids).at(found.temperature, found.pressure, given)
        densities = {"delta_rho": given.delta_rho} | {f"{p}_density": rho for p, rho in given.phases.items()}
        readings += (_raw(role, "density", density, on) for role, density in densities.items() if density)
        return replace(found, choice=choice, fluids=fluids, readings=tuple(readings))

    def _source(self, fluids: FluidSettings) -> DensitySource:
        files = filter(None, (fluids.fluids_file, fluids.density_table))
        versions = tuple(file.stat().st_mtime_ns for file in files if file.exists())
        return _source(
            replace(fluids, heavy_density=None, light_density=None),
            self.preference,
            self._settings.table_choices,
            versions,
        )

    def _with_periods(self, found: Solved, on: datetime.date) -> Solved:
        """Hand the periods to the code that finds the densities of a run. One tube reads both phases."""
        from ...calibration.quantities import PERIOD
        from ..results.densities import given_by_readings

        periods, record = self._settings.periods, self._records.get("heavy_density")
        if periods is None or found.pressure is None or record is None:
            raise InputError(
                f"{setting.periods}, {setting.pressure} and a densitometer's {setting.calibrations} "
                "go together"
            )
        engine = Engine(Method(calibrations=dict.fromkeys(_TUBES, record)))
        temperature, pressure, bare = engine.densities.assumed.state(found.temperature, found.pressure)
        with naming(setting.periods):
            readings = [
                _raw(role, "period", parse_quantity(period, PERIOD), on)
                for role, period in zip(_TUBES, periods, strict=True)
            ]
            given = given_by_readings(engine, [readings], temperature, pressure)
        choice = replace(engine.densities.at(temperature, pressure, given), not_given=bare)
        return replace(found, choice=choice, readings=(*found.readings, *readings))

    def _read(
        self, name: str, state: FrameConditions, on: datetime.date
    ) -> tuple[Uncertain | None, RawReading | None]:
        """Return the temperature or the pressure after its sensor's record, and as it was given."""
        reading, record = (
            getattr(state, name) or getattr(self._settings, name),
            self._records.get(f"cell_{name}"),
        )
        if reading is None:
            if record is not None:
                raise InputError(f"{record} corrects a reading: give it with {getattr(setting, name)}")
            return None, None
        with naming(name if getattr(state, name) else getattr(setting, name)):
            if record is None:
                dimension = PRESSURE if name == "pressure" else TEMPERATURE
                value = parse_quantity(reading, dimension) if isinstance(reading, str) else reading
                value = positive(value, f"the {name}")
                return value, _raw(f"cell_{name}", name, value, on)
            return _corrected(record, name, reading, on)


def _corrected(
    path: Path, name: str, reading: float | Uncertain | str, on: datetime.date
) -> tuple[Uncertain | None, RawReading]:
    """Hand a reading to the code that corrects those of a run."""
    from ...calibration.readings import sensor_reading
    from ..results import sensors

    role, quantity = f"cell_{name}", name
    engine = Engine(Method(calibrations={role: path}))
    if isinstance(reading, str):
        reading = sensor_reading(path, record := engine.records[role], reading)
        quantity = record.reads.name if name == "temperature" else name
    raw = _raw(role, quantity, as_uncertain(reading), on)
    return getattr(sensors, name)(engine, [[raw]]), raw


def _raw(role: str, quantity: str, reading: Uncertain, on: datetime.date) -> RawReading:
    time = calendar.timegm(on.timetuple())
    return RawReading(role, quantity, reading.value, time, uncertainty=reading.uncertainty)


def _typed(fluids: FluidSettings) -> TypedDensities | None:
    """Refuses densities that cannot be."""
    if not (fluids.heavy_density or fluids.light_density):
        return None
    if fluids.density_table:
        raise InputError(f"give measured densities either typed or with {setting.density_table}, not both")
    for name in _TUBES:
        if density := getattr(fluids, name):
            credible_density(density, getattr(setting, name))
    with blaming("heavy_density"):
        return TypedDensities(fluids.heavy_density, fluids.light_density)


def with_fluids(method: Method, fluids: FluidSettings, preference: Preference) -> Method:
    return replace(
        method,
        drop_fluid=fluids.drop,
        ambient_fluid=fluids.ambient,
        density_source=preference,
        model=fluids.model,
        interactions=fluids.interactions,
        gas_fraction=fluids.gas_fraction,
        fluids_file=fluids.fluids_file,
        density_table=fluids.density_table,
    )


@lru_cache(maxsize=16)
def _source(
    fluids: FluidSettings, preference: Preference, choices: TableChoices, _: tuple[int, ...]
) -> DensitySource:
    """Each worker builds a model once. The files' dates tell an edited one from the one that was read."""
    with reading_tables(choices, shared=True):
        return Engine(with_fluids(Method(), fluids, preference)).densities
