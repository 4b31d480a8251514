"""Checking a plan against a rig's file and the predicted phases, without touching the rig."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

from ...analysis import OnePhaseError, PhaseModel, read_density_table
from ...analysis.substances.fluids import library_of
from ...calibration import load_record
from ...core import PendropError
from ...core.key_words import file_key
from ...core.messages import Message, prefixed, worded
from ...core.table_choices import reading_tables
from ...core.units import ICE_POINT, STANDARD_GRAVITY
from ...instrument import DosingPump, RigFile
from ...instrument.rig_file import pressure_ratings
from ..record_roles import RECORD_KINDS
from ..store import Method
from . import estimates
from .bounds import (
    PRESSURE_MARGIN,
    drop_volume,
    hold_to,
    planned_pressures,
    planned_temperatures,
    stated_bounds,
)
from .kinds import KINDS, settling_time
from .plan import Plan, Step
from .pump_limits import remembered_limit

# A set point at the limit would raise the alarm by noise alone.
TEMPERATURE_MARGIN = 0.5
_ROOM, _HEATING = 295.0, 2.0 / 60


@dataclass(frozen=True)
class StepEstimate:
    """What to expect at one step. What no model tells is None. `tension` and `length` are rough."""

    step: Step
    duration: float
    measuring: float
    """The part of `duration` that follows equilibrium."""
    two_phase: bool | None = None
    delta_rho: float | None = None
    tension: float | None = None
    length: float | None = None
    rising: bool | None = None
    needle: str | None = None
    bubble_point: float | None = None
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class DryRun:
    """A plan with `errors` is not started."""

    forecasts: tuple[StepEstimate, ...]
    errors: tuple[str, ...]
    warnings: tuple[str, ...]
    volume: float = 0.0
    """Roughly what the drops take from the dosing pump, in m³."""

    @property
    def duration(self) -> float:
        return sum(forecast.duration for forecast in self.forecasts)


def dry_run(plan: Plan, rig: RigFile, method: Method | None = None) -> DryRun:
    """Check a plan against a rig without touching the rig, and return what to expect.

    The result has `errors`, with which no run starts, and `warnings`. Its `duration` is in seconds, and its
    `forecasts` give each point's needle and rough tension.

    Args:
        plan: From `read_plan`.
        rig: From `read_rig_file`.
        method: Stands in for the plan's own, whose files a resumed run may no longer have.
    """
    errors, warnings = [*_beyond_limits(plan, rig), *_lacking(plan, rig)], list(_unwatched(plan, rig))
    try:
        method = method or plan.method()
    except PendropError as error:
        return DryRun(tuple(_durations(plan)), (*errors, prefixed("densities: ", error)), tuple(warnings))
    warnings += _about_density_table(plan)
    for role, path in method.calibrations.items():
        try:
            load_record(path, RECORD_KINDS[role])
        except PendropError as error:
            errors.append(prefixed(f"calibrations.{role}: ", error))
    forecasts = list(_durations(plan))
    try:
        library_of(method.fluids_file)
        if plan.makes_drops:
            model = _model(plan, rig, method, warnings)
            forecasts = _with_needles(plan, rig, [_phases(plan, model, each) for each in forecasts], warnings)
            errors += _hopeless(plan, rig, forecasts)
        elif plan.doses:
            estimates.usable_needles(plan, rig)
        elif plan.bubble_point:
            forecasts = [_with_bubble_point(plan, rig, method, each) for each in forecasts]
    except PendropError as error:
        errors.append(str(error))
    volume = _dosed_volume(plan, rig, forecasts)
    bounds = {
        name: own + remembered_limit(rig.instruments[name]) for name, own in stated_bounds(plan, rig).items()
    }
    beyond = hold_to(plan, bounds, volume)
    errors, warnings = errors + beyond.errors, warnings + beyond.warnings
    return DryRun(tuple(forecasts), tuple(dict.fromkeys(errors)), tuple(warnings), volume)


def _about_density_table(plan: Plan) -> list[str]:
    """Return what was left unread. A table that cannot be read is reported with the fluids."""
    with reading_tables(plan.densities.choices) as reading, suppress(PendropError):
        if plan.densities.table:
            read_density_table(plan.densities.table)
    return [*reading.warnings, *reading.notes]


def highest_pressure(rig: RigFile) -> float:
    return (rig.limits.max_pressure or math.inf) * (1 - PRESSURE_MARGIN)


def _beyond_limits(plan: Plan, rig: RigFile) -> Iterator[str]:
    limits, pressures, temperatures = rig.limits, planned_pressures(plan), planned_temperatures(plan)
    if limits.max_pressure and pressures and max(pressures) > highest_pressure(rig):
        rated = [
            name for name, own in pressure_ratings(rig.instruments).items() if own == limits.max_pressure
        ]
        rating, highest = file_key("pressure_rating"), file_key("max_pressure")
        limit = f"the {rating} of {' and '.join(rated)}" if rated else f"the rig's {highest}"
        yield (
            f"{max(pressures) / 1e6:g} MPa is not {PRESSURE_MARGIN:.0%} below {limit}, "
            f"{limits.max_pressure / 1e6:g} MPa: lower it"
        )
    if limits.max_temperature and max(temperatures) > limits.max_temperature - TEMPERATURE_MARGIN:
        yield (
            f"{max(temperatures) - ICE_POINT:g} °C is not {TEMPERATURE_MARGIN:g} K below the rig's "
            f"{file_key('max_temperature')}, {limits.max_temperature - ICE_POINT:g} °C: lower it"
        )
    if limits.min_temperature and min(temperatures) < limits.min_temperature:
        yield (
            f"{min(temperatures) - ICE_POINT:g} °C is below the rig's {file_key('min_temperature')}, "
            f"{limits.min_temperature - ICE_POINT:g} °C: raise it"
        )


def _lacking(plan: Plan, rig: RigFile) -> Iterator[str]:
    needed = list(KINDS[plan.kind].roles)
    if "pressure_pump" in rig.roles:
        needed.append("cell_pressure")
    if plan.makes_drops and plan.densities.source == "measured" and "light_density" not in rig.roles:
        needed.append("heavy_density")
    for role in needed:
        if role not in rig.roles:
            yield worded(
                f'this plan needs a {role}: add {role} = "NAME" under [roles] in the rig file',
                window=f"this plan needs a {role.replace('_', ' ')}: choose one in Rig, under “Roles”",
            )
    if plan.makes_drops and not rig.needles:
        yield "the rig has no needles: " + worded(
            "add a [needles.NAME] section to its file", window="add one in Rig, under “Needles”"
        )
    if plan.kind == "contact_angle" and plan.contact_angle.stroke:
        pump = rig.instruments[name].kind if (name := rig.roles.get("dosing_pump")) else None
        if pump is None or pump.needs_operator or not issubclass(pump, DosingPump):
            yield "a stroke needs a syringe as the dosing pump, to draw the drop back: leave the stroke out"
    if plan.bubble_point and (name := rig.roles.get("pressure_pump")):
        kind = rig.instruments[name].kind
        if kind.needs_operator or getattr(kind, "refills_itself", False):
            yield f"a sweep needs a pump that tells the volume in its one cylinder, which {name} does not"


def _unwatched(plan: Plan, rig: RigFile) -> Iterator[str]:
    by_hand = [
        name for name in dict.fromkeys(rig.roles.values()) if rig.instruments[name].kind.needs_operator
    ]
    if by_hand:
        words = f"someone must stay at the rig, for {', '.join(by_hand)}; the supervisor cannot watch these"
        yield Message("attended", words)
    for role, what in (("thermostat", "temperature"), ("pressure_pump", "pressure")):
        if role not in rig.roles:
            words = f"the rig has no {role}, so the operator is asked to set each {what}"
            yield Message("set-by-hand", words)
    for role, what in (("cell_temperature", "temperature"), ("cell_pressure", "pressure")):
        if role not in rig.roles:
            yield Message("no-sensor", f"the rig has no {role}, so the plan's {what} stands in for a reading")
    if "pressure_pump" in rig.roles and rig.roles["pressure_pump"] == rig.roles.get("cell_pressure"):
        words = (
            "the pump is the only pressure sensor, so nothing checks it, and the cell is unseen in a refill"
        )
        yield Message("one-sensor", words)
    pairs = pairwise(plan.steps) if "pressure_pump" in rig.roles else ()
    if falls := [str(step.number) for last, step in pairs if (step.pressure or 0) < (last.pressure or 0)]:
        advice = "if the pump cannot take it all back, the operator is asked to vent"
        yield Message("pressure-falls", f"the pressure comes down at point {', '.join(falls[:20])}", advice)
    if plan.kind == "contact_angle" and plan.contact_angle.drop == "new":
        yield Message("clear-solid", "the operator is asked to clear the solid at every point")
    if plan.operator.chromatograms:
        yield Message("chromatograms", "the operator is asked for the chromatograph's areas at every point")


def _durations(plan: Plan) -> Iterator[StepEstimate]:
    settling = settling_time(plan)
    work = KINDS[plan.kind].duration(plan)
    temperature, pressure = _ROOM, 0.0
    for step in plan.steps:
        heating = abs(step.temperature - temperature) / _HEATING + settling * (
            step.temperature != temperature
        )
        ramping = abs((step.pressure or 0.0) - pressure) / plan.pump.ramp
        yield StepEstimate(step, heating + ramping + settling + work, work)
        temperature, pressure = step.temperature, step.pressure or 0.0


def _model(plan: Plan, rig: RigFile, method: Method, warnings: list[str]) -> PhaseModel | None:
    try:
        return estimates.model_of(method)
    except PendropError as error:
        has_tubes = {"heavy_density", "light_density"} <= rig.roles.keys()
        if not has_tubes or plan.densities.source in ("model", "table") or method.density_table:
            more = f". A plan has {file_key('densities.columns')} and {file_key('densities.sheet')} for this"
            asks_for_choice = {"columns", "sheet"} & set(error.settings)
            raise type(error)(prefixed("fluids: ", error, more if asks_for_choice else "")) from None
        rest = "), so all rests on the densitometers"
        warnings.append(prefixed("no densities are predicted (", error, rest, code="no-prediction"))
        return None


def _phases(plan: Plan, model: PhaseModel | None, forecast: StepEstimate) -> StepEstimate:
    if model is None:
        return forecast
    try:
        phases = model.phases(forecast.step.temperature, forecast.step.pressure)
    except PendropError as error:
        return replace(
            forecast, two_phase=False if isinstance(error, OnePhaseError) else None, notes=(str(error),)
        )
    length = estimates.rough_length(phases, plan.drops.expected_tension)
    return replace(
        forecast,
        two_phase=True,
        delta_rho=phases.delta_rho.value,
        tension=length**2 * STANDARD_GRAVITY * phases.delta_rho.value,
        length=length,
        rising=None if phases.first_is_heavy is None else not phases.first_is_heavy,
        notes=phases.warnings,
    )


def _with_needles(
    plan: Plan, rig: RigFile, forecasts: list[StepEstimate], warnings: list[str]
) -> list[StepEstimate]:
    needles, advised, changes = estimates.usable_needles(plan, rig), [], []
    fitted = plan.operator.fitted_needle and estimates.needle_name(plan.operator.fitted_needle, rig)
    for forecast in forecasts:
        if forecast.two_phase is False or not needles:
            advised.append(forecast)
            continue
        length, notes = forecast.length, forecast.notes
        name = estimates.choose_needle(needles, length, rising=forecast.rising, fitted=fitted)
        low, high = estimates.GOOD_WIDTHS
        if name is None:
            way = "rises, and no needle points up" if forecast.rising else "hangs, and no needle points down"
            points = "up" if forecast.rising else "down"
            advice = (
                worded(
                    f'add one with points = "{points}" to the rig file',
                    window=f"add one that points {points} in Rig",
                )
                + ", or exchange the fluids"
            )
            notes += (Message("needle-direction", f"the drop {way}", advice),)
        elif length and not low <= needles[name].outer_diameter.value / length <= high:
            words = f"a needle of about {estimates.BEST_WIDTH * length * 1e3:.2g} mm would suit better"
            notes += (Message("needle-width", words),)
        if name and fitted and name != fitted:
            changes.append(str(forecast.step.number))
        fitted = name or fitted
        advised.append(replace(forecast, needle=name, notes=notes))
    if changes:
        words = f"someone must change the needle at about point {', '.join(changes[:20])}"
        warnings.append(Message("needle-change", words, "to run unattended, name one under needles"))
    return advised


def _dosed_volume(plan: Plan, rig: RigFile, forecasts: list[StepEstimate]) -> float:
    if plan.kind == "contact_angle":
        rules = plan.contact_angle
        return rules.volume * (len(forecasts) if rules.drop == "new" else 1) + (rules.stroke or 0.0)
    sized = [
        (rig.needles[each.needle].outer_diameter.value, each.length) for each in forecasts if each.needle
    ]
    count = 1 if plan.kind == "ageing" else plan.drops.count
    return count * sum(drop_volume(width, length or width / estimates.BEST_WIDTH) for width, length in sized)


def _hopeless(plan: Plan, rig: RigFile, forecasts: list[StepEstimate]) -> Iterator[str]:
    if all(forecast.two_phase is False for forecast in forecasts):
        yield f"no point is predicted to have two phases ({forecasts[0].notes[0]}): check the plan's units"
    elif rig.needles and not any(forecast.needle for forecast in forecasts):
        yield next(forecast.notes[-1] for forecast in forecasts if forecast.two_phase is not False)


def _with_bubble_point(plan: Plan, rig: RigFile, method: Method, forecast: StepEstimate) -> StepEstimate:
    assert plan.bubble_point
    index, library = forecast.step.injection or 0, library_of(method.fluids_file)
    estimates.moles_of(estimates.injections(plan.bubble_point, index), library)
    try:
        pressure = estimates.rough_bubble_point(plan.bubble_point, index, forecast.step.temperature, library)
    except PendropError as error:
        if plan.bubble_point.start and plan.bubble_point.step:
            return replace(forecast, notes=(str(error),))
        advice = f"{file_key('bubble_point')}: give start and step, since none is predicted: "
        raise type(error)(prefixed(advice, error)) from None
    beyond = (
        (f"the sweep may meet the rig's {file_key('max_pressure')} first",)
        if 1.3 * pressure > highest_pressure(rig)
        else ()
    )
    return replace(forecast, bubble_point=pressure, notes=beyond)
