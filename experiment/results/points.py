"""One point's raw data to its result."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

from ...analysis.densities.source import GivenDensities
from ...analysis.dynamics.isotherms import has_moved
from ...core import InputError, PendropError, Uncertain
from ...core.messages import Message, kind_of, one_of_each, prefixed
from ...core.statistics import product
from ...core.uncertain import plain
from ...vision.sessile.result import wrong_side
from ..plausibility import implausible
from ..store.records import TENSION_KINDS, Point, RawReading
from . import compositions, sensors
from .ageing import doubts_of_last, last_moments, with_courses
from .angles import combine_angles, measure_angles
from .bubble_point import find_break
from .densities import GivenState, Prediction, read_densities, read_moment
from .drops import MeasuredDrop, combine, exclusion, measure_drops
from .leak import analyse_leak
from .records import COUNTED, DropResult, PointResult, SampleResult
from .run_engine import RunEngine, distinct


@dataclass(frozen=True)
class Observed:
    """A point as far as it can be known without a model, or the other points of its isotherm."""

    point: Point
    result: PointResult
    given: GivenDensities = field(default_factory=GivenDensities)
    moments: Mapping[str, GivenState] = field(default_factory=dict)
    """By label, the drops that have a state of their own."""
    readings: Mapping[str, Sequence[RawReading]] = field(default_factory=dict)


def observe(engine: RunEngine, point: Point) -> Observed:
    result = PointResult(
        number=point.number,
        kind=point.kind,
        status="ok",
        messages=point.notes,
        temperature=None if point.temperature is None else Uncertain(point.temperature),
        pressure=None if point.pressure is None else Uncertain(point.pressure),
        needle=point.needle.name if point.needle else "",
    )
    try:
        phases, warnings = compositions.from_chromatograph(engine, point)
        result = _told(replace(result, compositions=phases), *warnings)
        if point.kind in (*TENSION_KINDS, "angle"):
            return _observe_drops(engine, point, result)
        return Observed(point, _observe_samples(engine, point, result))
    except PendropError as error:
        if isinstance(error, InputError):
            engine.refusals.append(error)
        return Observed(point, _told(replace(result, status="failed"), str(error)))


def _observe_drops(engine: RunEngine, point: Point, result: PointResult) -> Observed:
    drops = measure_angles(engine, point) if point.kind == "angle" else measure_drops(engine, point)
    result = _told(replace(result, drops=tuple(drop.result for drop in drops)), *_drop_messages(drops))
    if not (counted := [drop for drop in drops if drop.counts]):
        return Observed(point, _without_data(engine, point, result, [drop.result.label for drop in drops]))
    groups = [drop.readings for drop in counted]
    result = _with_state(engine, result, groups)
    if point.kind == "angle" and point.status == "skipped":
        # What is left of an interrupted point would count beside its repeat.
        return Observed(point, replace(result, status="skipped"))
    result = replace(result, notes=one_of_each(note for drop in counted for note in drop.result.notes))
    given, moments = read_densities(engine, groups, result.temperature, result.pressure), {}
    if point.kind == "angle":
        return Observed(point, _with_sessile_tensions(engine, _with_angles(result, groups), given))
    # A rig holds a point's state, and its sensors' noise averages out. In time, or in a table, it may move.
    if point.kind == "ageing" or not any(reading.instrument for group in groups for reading in group):
        whole = GivenState(result.temperature, result.pressure, given)
        moments = {drop.result.label: read_moment(engine, [drop.readings], whole) for drop in drops}
        if point.kind == "ageing":
            result = _told(result, *_change_of_state([moments[drop.result.label] for drop in counted]))
            ends = {moment.label for moment in last_moments([drop.result for drop in counted])}
            counted = [drop for drop in counted if drop.result.label in ends]
            temperature, pressure, given = read_moment(engine, [drop.readings for drop in counted], whole)
            result = replace(result, temperature=temperature, pressure=pressure)
    if len(counted) == 1:
        engine.assume("where a point has one drop, the scatter between drops is not in its uncertainty")
    ratio, budget, warnings = combine(counted)
    needles = ", ".join(distinct(drop.needle for drop in counted))
    result = _told(replace(result, tension_per_delta_rho=ratio, budget=budget, needle=needles), *warnings)
    return Observed(point, result, given, moments, {drop.result.label: drop.readings for drop in drops})


def _with_angles(result: PointResult, groups: sensors.Groups) -> PointResult:
    angle, hysteresis, doubts = combine_angles(result.counted_drops)
    is_stroke = any((r.role, r.quantity) == ("course", "volume") for r in groups[-1])
    if hysteresis and is_stroke and hysteresis.difference is None:
        doubts.append(
            Message("line-pinned", "the contact line did not move both ways", "take a larger stroke")
        )
    return _told(replace(result, angle=angle, hysteresis=hysteresis), *doubts)


def _with_sessile_tensions(engine: RunEngine, result: PointResult, given: GivenDensities) -> PointResult:
    """Give each drop the tension of its shape, if it has one. The point stays one of angles."""
    choice = engine.densities.at(result.temperature, result.pressure, given)
    contact, used = result.counted_drops[0].contact, choice.used
    assert contact
    tension = used and contact.tension(used.delta_rho)
    engine.assume_uncertainty(*contact.not_given, *(choice.not_given if tension else ()))
    if used:
        drops = (replace(d, tension=d.contact and d.contact.tension(used.delta_rho)) for d in result.drops)
        result = _told(replace(result, drops=tuple(drops)), *used.warnings)
    if any(drop.tension for drop in result.drops):
        result = replace(result, densities=used, measured=choice.measured, predicted=choice.predicted)
    misplaced = filter(None, [wrong_side(choice.first_is_heavy, contact)])
    return _told(result, *misplaced, *implausible(tension, choice.expected_tension))


def _change_of_state(moments: Sequence[GivenState]) -> list[str]:
    kelvins = [moment.temperature.value for moment in moments if moment.temperature] or [0.0]
    pascals = [moment.pressure.value for moment in moments if moment.pressure] or [0.0]
    if not has_moved(kelvins, pascals):
        return []
    warmer, higher = max(kelvins) - min(kelvins), max(pascals) - min(pascals)
    words = (
        f"the state moved by {warmer:.1f} K and {higher / 1e6:.3g} MPa: each moment has its own densities, "
        "but the course in time is not ageing alone"
    )
    return [Message("state-moved", words)]


def _drop_messages(drops: Sequence[MeasuredDrop]) -> list[str]:
    """Return each advice once, with the drops that it is for."""
    found: dict[str, tuple[str, list[str]]] = {}
    for drop in drops:
        for message in drop.result.messages if drop.result.status != "excluded" else ():
            found.setdefault(kind_of(message), (message, []))[1].append(drop.result.label)
    return [
        prefixed(f"drop {', '.join(labels[:5])}{' and more' if labels[5:] else ''}: ", message)
        for message, labels in found.values()
    ]


def _without_data(engine: RunEngine, point: Point, result: PointResult, labels: Sequence[str]) -> PointResult:
    reasons = [exclusion(engine, label) for label in labels or [str(point.number)]]
    if None not in reasons:
        told = [Message("excluded", f"excluded: {reason}") for reason in reasons]
        return _told(replace(result, status="excluded"), *told)
    if point.status == "open" and not labels:
        return replace(result, status="unfinished")
    result = replace(result, status="skipped" if point.status == "skipped" else "failed")
    return result if result.messages else _told(result, Message("no-data", "nothing was measured"))


def _with_state(engine: RunEngine, result: PointResult, groups: sensors.Groups) -> PointResult:
    for name, read in (("temperature", sensors.temperature), ("pressure", sensors.pressure)):
        if found := read(engine, groups):
            result = _told(replace(result, **{name: plain(found)}), *found.warnings)
        elif getattr(result, name):
            words = f"the {name} was not read: its set point stands in for it"
            result = _told(result, Message("not-read", words))
    return result


def _observe_samples(engine: RunEngine, point: Point, result: PointResult) -> PointResult:
    samples, groups, spreads, cautions = [], [], [], []
    for sample in engine.run.samples(point.number):
        label = f"{point.number}.{sample.number}"
        if (pressure := sensors.pressure(engine, [sample.readings])) is None:
            result = _told(result, Message("no-pressure", "samples without a pressure are left out"))
            continue
        temperature = sensors.temperature(engine, [sample.readings])
        samples.append(
            SampleResult(
                label=label,
                time=fmean(reading.time for reading in sample.readings),
                pressure=pressure.value,
                temperature=temperature and temperature.value,
                volume=sample.volume,
                excluded=exclusion(engine, label) is not None,
            )
        )
        if not samples[-1].excluded:
            groups.append(sample.readings)
            spreads.append(pressure.uncertainty)
            cautions += pressure.warnings
    result = _told(replace(result, samples=tuple(samples)), *one_of_each(cautions))
    if not (counted := [sample for sample in samples if not sample.excluded]):
        return _without_data(engine, point, result, [sample.label for sample in samples])
    result = _with_state(engine, result, groups)
    try:
        if point.kind == "bubble_point":
            return _with_bubble_point(engine, point, result, counted, spreads)
        leak, warnings = analyse_leak(counted, engine.method.allowed_leak)
        return _told(replace(result, leak=leak), *warnings)
    except PendropError as error:
        pressure = result.pressure if point.kind == "leak" else None
        return _told(replace(result, status="failed", pressure=pressure), str(error))


def _with_bubble_point(
    engine: RunEngine,
    point: Point,
    result: PointResult,
    samples: Sequence[SampleResult],
    spreads: Sequence[float],
) -> PointResult:
    steps = [(sample.volume, sample.pressure) for sample in samples if sample.volume is not None]
    found, warnings = find_break([volume for volume, _ in steps], [pressure for _, pressure in steps])
    nearest = min(range(len(samples)), key=lambda index: abs(samples[index].pressure - found.pressure.value))
    budget = {**found.budget, "sensor": spreads[nearest]}
    pressure = Uncertain(found.pressure.value, math.hypot(*budget.values()))
    overall, doubts = compositions.from_injections(engine, point)
    at_composition = None
    if len(overall) > 1:
        # Gao's ε_bp² = ε_p² + (dp/dx)² ε_x², with the slope p/x of Henry's law.
        solute = next(iter(overall.values()))
        at_composition = math.hypot(pressure.uncertainty, pressure.value * solute.relative)
    result = replace(
        result,
        pressure=pressure,
        bubble_point=replace(found, pressure=pressure, budget=budget, at_composition=at_composition),
        compositions={**result.compositions, **({"overall": overall} if overall else {})},
    )
    return _told(result, *warnings, *doubts)


def complete(engine: RunEngine, observed: Observed, prediction: Prediction | None) -> PointResult:
    """Return the point's result, given the `prediction` for its isotherm if it has drops."""
    result = observed.result
    if prediction is not None:
        result = _with_densities(engine, observed, prediction)
    if observed.point.status == "failed" and not observed.point.notes:
        result = _told(result, Message("failed", "the point did not end as planned"))
    return replace(result, status="warning") if result.status == "ok" and result.messages else result


def _with_densities(engine: RunEngine, observed: Observed, prediction: Prediction) -> PointResult:
    result, ratio = observed.result, observed.result.tension_per_delta_rho
    assert ratio
    choice = engine.densities.at(result.temperature, result.pressure, observed.given, prediction.of(result))
    result = replace(result, measured=choice.measured, predicted=choice.predicted)
    if choice.predicted:
        result = replace(result, predicted_tension=product(ratio, choice.predicted.delta_rho))
    if (used := choice.used) is None:
        return _told(replace(result, status="failed"), choice.why_none)
    engine.assume_uncertainty(*choice.not_given)
    result = replace(
        result,
        densities=used,
        tension=product(ratio, used.delta_rho),
        budget={**result.budget, "delta_rho": used.delta_rho.relative},
        drops=tuple(_with_tensions(engine, observed, prediction, used.delta_rho)),
    )
    result = _told(result, *choice.warnings(rising=bool(observed.result.counted_drops[0].rising)))
    result = _told(result, *implausible(result.tension, choice.expected_tension))
    if not choice.measured or used.source != choice.measured.source:
        result = _told(result, *prediction.warnings)
    if result.kind == "ageing":
        result = with_courses(result, observed.readings)
        unseen = Message("no-course", "no drop was seen twice, so there is no course in time")
        result = _told(result, *(doubts_of_last(result.ageing) if result.ageing else [unseen]))
    return result


def _with_tensions(
    engine: RunEngine, observed: Observed, prediction: Prediction, of_point: Uncertain
) -> Iterator[DropResult]:
    """Yield each drop with its tension: by the Δρ of its own state if it has one, and else by the point's."""
    point = observed.result
    last = GivenState(point.temperature, point.pressure, observed.given)
    delta_rho, problem = of_point, ""
    for drop in point.drops:
        if (ratio := drop.tension_per_delta_rho) and (
            moment := observed.moments.get(drop.label, last)
        ) != last:
            choice = engine.densities.at(*moment, prediction.of(point, moment.pressure))
            last, delta_rho, problem = moment, choice.used and choice.used.delta_rho, choice.why_none
        if ratio and not delta_rho:
            status = "failed" if drop.status in COUNTED else drop.status
            yield replace(drop, status=status, messages=(*drop.messages, problem))
        else:
            yield replace(drop, tension=ratio and delta_rho and product(ratio, delta_rho))


def _told(result: PointResult, *messages: str) -> PointResult:
    return replace(result, messages=distinct([*result.messages, *messages]))
