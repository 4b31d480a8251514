"""From a point's stored frames to its contact angles: at rest, advancing and receding."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from ...analysis.dynamics.hysteresis import Hysteresis
from ...analysis.dynamics.means import Average, counted, mean_of_drops, mean_of_frames
from ...core import InputError, PendropError, Uncertain
from ...core.messages import Message, Messages, one_of_each, prefixed
from ...vision import ContactAngle
from ...vision.sessile.result import AngleFigures, figures_of
from ..angle_course import hysteresis_of
from ..needle_scale import spread_over
from ..steady_baseline import SteadyBaseline
from ..store import StorageError
from ..store.records import Point, StoredDrop
from .drops import MeasuredDrop, drop_result, selected, unrepeated
from .frames import frame_arguments, kept_or_made
from .records import DropResult, is_ok
from .run_engine import RunEngine, distinct

_WORST_SCATTER = 5.0  # degrees


@dataclass(frozen=True)
class _FrameAngle:
    """A frame's figures, or else the problem among its `warnings`."""

    figures: AngleFigures | None
    warnings: Messages
    notes: Messages = ()


def measure_angles(engine: RunEngine, point: Point) -> list[MeasuredDrop]:
    """Return each stored drop of a point of contact angles."""
    drops = engine.run.drops(point.number)
    steady = steady_baseline(engine, drops)
    measured, owners = {drop.label: _measure(engine, drop, steady) for drop in drops}, {}
    still = [unrepeated(measured[drop.label], drop, owners) for drop in drops if not _is_of_course(drop)]
    return list((measured | {drop.result.label: drop for drop in selected(still)}).values())


def steady_baseline(engine: RunEngine, drops: Sequence[StoredDrop]) -> SteadyBaseline | None:
    """Return the baseline of the course among a point's drops, by the rule of a batch's series."""
    course = [drop for drop in drops if _is_of_course(drop)]
    if engine.method.baseline is not None or not engine.pools:
        return None
    sample = (_fit(engine, course[index], 0, None) for index in spread_over(len(course)))
    return SteadyBaseline.of([each.figures for each in sample if each.figures and not each.warnings])


def measure_frame(
    engine: RunEngine, drop: StoredDrop, index: int, steady: SteadyBaseline | None
) -> ContactAngle:
    pixels = engine.run.pixels(drop.frames[index])
    return engine.measure_angle(pixels, steady=steady, **frame_arguments(engine, drop, index))


def combine_angles(drops: Sequence[DropResult]) -> tuple[Uncertain, Hysteresis | None, list[str]]:
    """Return the angle at rest, the hysteresis if there is a course, and any doubts, given counted drops.

    Where all are moments of a course, the last stands for the angle at rest.
    """
    course = [drop for drop in drops if drop.is_of_course]
    still = [drop for drop in drops if not drop.is_of_course] or counted(course, is_ok)[-1:]
    contacts = _contacts(still)
    mean = mean_of_drops(_angles(contacts), [drop.repeatability or 0.0 for drop in still])
    hysteresis = hysteresis_of(_contacts(course), list(map(is_ok, course))) if course else None
    doubts = list(hysteresis.warnings) if hysteresis else []
    if (scatter := math.degrees(mean.scatter or 0.0)) > _WORST_SCATTER:
        words = f"the drops' angles scatter by {scatter:.1f}°: look at them, and exclude any bad one"
        doubts.append(Message("drops-scatter", words))
    return _with_shared(mean, contacts), hysteresis, doubts


def _is_of_course(drop: StoredDrop) -> bool:
    return any(reading.role == "course" for reading in drop.readings)


def _contacts(drops: Sequence[DropResult]) -> list[AngleFigures]:
    return [drop.contact for drop in drops if drop.contact]


def _angles(contacts: Sequence[AngleFigures]) -> list[float]:
    return [contact.angle.value for contact in contacts]


def _with_shared(mean: Average, contacts: Sequence[AngleFigures]) -> Uncertain:
    """The errors of the baseline, the edge and the camera's pitch do not average out."""
    shared = (math.hypot(*(u for cause, u in each.terms.items() if cause != "fit")) for each in contacts)
    return mean.with_shared(fmean(shared) / mean.value)


def _measure(engine: RunEngine, stored: StoredDrop, steady: SteadyBaseline | None) -> MeasuredDrop:
    every = [_fit(engine, stored, index, steady) for index in range(len(stored.frames))]
    frames = counted([each for each in every if each.figures], lambda each: not each.warnings)
    lost = (each for each in every if each.figures is None)
    is_sound = not (stored.notes or any(each.warnings for each in frames))
    messages = distinct([*stored.notes, *one_of_each(w for each in (*frames, *lost) for w in each.warnings)])
    result = drop_result(engine, stored, messages, [each.notes for each in frames])
    result = replace(result, is_of_course=_is_of_course(stored))
    if contacts := [each.figures for each in frames if each.figures]:
        mean = mean_of_frames(_angles(contacts), [c.terms.get("fit", 0.0) / c.angle.value for c in contacts])
        contact = replace(contacts[0], angle=_with_shared(mean, contacts))
        sizes = {"volume": contact.volume, "bond": contact.bond, "residual": contact.residual}
        result = replace(result, contact=contact, repeatability=mean.own, **sizes)
    return MeasuredDrop(result, {}, stored.readings, "", is_sound=is_sound)


def _fit(engine: RunEngine, drop: StoredDrop, index: int, steady: SteadyBaseline | None) -> _FrameAngle:
    """Measure a frame, unless its fit was kept."""
    inputs = "angle", steady, drop.frames[index], frame_arguments(engine, drop, index)

    def make() -> tuple[_FrameAngle, bool]:
        try:
            found = measure_frame(engine, drop, index, steady)
        except InputError:
            raise
        except PendropError as error:
            lost = _FrameAngle(None, (prefixed("a frame could not be measured: ", error),))
            return lost, not isinstance(error, StorageError)
        return _FrameAngle(figures_of(found), found.warnings, found.notes), True

    return kept_or_made(engine, inputs, _FrameAngle, make)
