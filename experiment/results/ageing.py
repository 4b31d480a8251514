"""Tension against the age of one drop."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from ...analysis.dynamics.course import follow_course
from ...analysis.dynamics.equilibrium_tension import exponential_decay
from ...analysis.dynamics.means import counted, mean_of_frames
from ...core import Uncertain
from ...core.arrays import FloatArray
from ...core.messages import Message
from ...core.statistics import slope
from ..store.records import RATIOS, UNPICTURED, RawReading
from .records import AgeingCourse, DropResult, PointResult, is_ok

_STEADY = 0.005
_YOUNGER = 0.1


def by_drop(moments: Sequence[DropResult]) -> list[list[DropResult]]:
    """Group the moments of an ageing point by the drop that they show."""
    series: dict[float | None, list[DropResult]] = {}
    for moment in moments:
        series.setdefault(moment.formed, []).append(moment)
    return list(series.values())


def last_moments(moments: Sequence[DropResult]) -> list[DropResult]:
    """Return the last that counts of each drop that grew about as old as any: the others fell too early."""
    lives = [counted(life, is_ok) for life in by_drop(moments)]
    oldest = max((ages_of(life)[-1] for life in lives), default=0.0)
    ends = [life[-1] for life in lives if ages_of(life)[-1] >= oldest - _YOUNGER * abs(oldest)]
    return counted(ends, is_ok)


def ages_of(series: Sequence[DropResult]) -> FloatArray:
    """Return the ages, which count from the first picture if the drop's birth is not known."""
    return np.array([m.time - (series[0].time if m.formed is None else m.formed) for m in series])


def mean_tension(point: PointResult) -> Uncertain | None:
    """Return the mean in N/m over the life of an ageing point's longest-lived drop."""
    if not point.ageing or point.ageing.mean:
        return point.ageing and point.ageing.mean
    # An analysis before format 3 holds no mean, and must keep the one that it was shown with.
    lives = by_drop([moment for moment in point.counted_drops if moment.tension])
    kept = counted(max(lives, key=lambda life: life[-1].time - life[0].time), is_ok)
    mean = mean_of_frames([float(m.tension or 0) for m in kept], [m.repeatability or 0 for m in kept])
    return mean.with_shared(*(share for name, share in point.budget.items() if name != "repeatability"))


def with_courses(point: PointResult, readings: Mapping[str, Sequence[RawReading]]) -> PointResult:
    """Add the course of each drop, given each moment's `readings` by its label."""
    frames = [each for moment in point.counted_drops for each in _frames(moment, readings[moment.label])]
    courses = tuple(map(analyse_ageing, by_drop(frames)))
    longest = max(courses, key=lambda course: course.duration, default=None)
    return replace(point, courses=courses, ageing=longest if longest and longest.duration > 0 else None)


def doubts_of_last(course: AgeingCourse) -> tuple[str, ...]:
    """Return the warnings for a point, which unlike a course gives the last tension as that of its state."""
    drift = course.drift or Uncertain(0.0)
    late = course.duration * max(1 / 3, 2 / max(course.frames - 1, 2))
    change = abs(drift.value) * late / course.last.value
    if course.messages or change <= _STEADY or abs(drift.value) <= 2 * drift.uncertainty:
        return course.messages
    words = f"the tension still changed by {change:.1%} at the end: follow the drop longer"
    return (Message("still-ageing", words),)


def _frames(moment: DropResult, readings: Sequence[RawReading]) -> Iterator[DropResult]:
    """Yield the frames before a moment whose pictures were not kept, and then the moment."""
    if (tension := moment.tension) is None:
        return
    columns = ([r for r in readings if (r.role, r.quantity) == (UNPICTURED, name)] for name in RATIOS)
    for row in zip(*columns, strict=True):
        value, uncertainty, fit, area = (reading.value or 0.0 for reading in row)
        yield replace(
            moment,
            time=row[0].time,
            tension=Uncertain(tension.value * value, tension.uncertainty * uncertainty),
            repeatability=moment.repeatability and moment.repeatability * fit,
            area=moment.area and moment.area * area,
        )
    yield moment


def analyse_ageing(life: Sequence[DropResult]) -> AgeingCourse:
    """Return the course of one drop, from moments that each have a tension."""
    kept = counted(life, is_ok)
    rows = [(m.time - life[0].time, float(m.tension or 0), m.area, m.temperature, m.pressure) for m in kept]
    names = ["time", "tension", "area", "temperature", "pressure"]
    frames = dict(zip(names, np.array(rows, float).T, strict=True))
    errors = [(m.tension.relative, m.repeatability or 0) for m in kept if m.tension]
    shared = fmean(math.sqrt(max(whole**2 - fit**2, 0)) for whole, fit in errors)
    values, mean, _, limit, wave, warnings = follow_course(frames, shared, fmean(fit for _, fit in errors))

    times, ages = frames["time"], ages_of(life)
    late = slice(-max(3, int((times >= times[-1] * 2 / 3).sum())), None)
    drift = slope(times[late], values[late]) if len(kept) > 2 and np.ptp(times[late]) else None
    time_constant, amplitude = (exponential_decay(times, values) if limit else None) or (None, None)
    tensions = [moment.tension for moment in life if moment.tension]
    return AgeingCourse(
        first=tensions[0],
        last=tensions[-1],
        start=float(ages[0]),
        duration=float(ages[-1] - ages[0]),
        drift=drift,
        equilibrium=limit.tension if limit else None,
        amplitude=amplitude,
        time_constant=time_constant,
        mean=mean,
        frames=len(kept),
        oscillation=wave,
        messages=tuple(warnings),
    )
