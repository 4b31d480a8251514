"""From frames to a drop, and from drops to a point's γ/Δρ. Shared errors do not average out."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean, stdev

import numpy as np

from ...analysis.dynamics.falls import new_drops
from ...analysis.dynamics.means import counted, mean_of_drops, mean_of_frames
from ...core import Uncertain
from ...core.messages import Message, Messages, one_of_each
from ..store.records import UNPICTURED, Point, RawReading, StoredDrop
from . import sensors
from .frames import FrameFit, fit_drop, is_corrected_anew
from .records import COUNTED, DropResult, Status
from .run_engine import RunEngine, distinct

_WORST_SCATTER = 0.02


@dataclass(frozen=True)
class MeasuredDrop:
    """`shared` holds the relative uncertainties that every drop of the point has in common."""

    result: DropResult
    shared: Mapping[str, float]
    readings: Sequence[RawReading]
    needle: str
    is_sound: bool
    """Whether nothing casts doubt on its value. A frame that was lost does not."""

    @property
    def counts(self) -> bool:
        return self.result.status in COUNTED


def exclusion(engine: RunEngine, label: str) -> str | None:
    """Return why the user left out a drop or sample, or its whole point. None if it counts."""
    excluded = engine.method.excluded
    return excluded.get(label, excluded.get(label.partition(".")[0]))


def drop_result(
    engine: RunEngine, stored: StoredDrop, messages: Messages, notes: Sequence[Messages]
) -> DropResult:
    """Return what drops of every kind have. `notes` holds those of each frame that counts."""
    status: Status = "failed" if not notes else "warning" if messages else "ok"
    if (reason := exclusion(engine, stored.label)) is not None:
        status, messages = "excluded", (Message("excluded", f"excluded: {reason}"), *messages)
    state = sensors.temperature(engine, [stored.readings]), sensors.pressure(engine, [stored.readings])
    return DropResult(
        label=stored.label,
        status=status,
        messages=messages,
        notes=one_of_each(note for of_frame in notes for note in of_frame),
        time=stored.time,
        formed=stored.formed,
        frames=len(notes),
        temperature=state[0] and state[0].value,
        pressure=state[1] and state[1].value,
    )


def measure_drops(engine: RunEngine, point: Point) -> list[MeasuredDrop]:
    owners: dict[str, str] = {}
    drops = [unrepeated(_measure(engine, each), each, owners) for each in engine.run.each_drop(point.number)]
    return _with_births(drops) if point.kind == "ageing" else selected(drops)


def _with_births(moments: Sequence[MeasuredDrop]) -> list[MeasuredDrop]:
    """Tell the drops of a live recording apart, as a batch does. Other runs know when they made each."""
    missed = [r.value for m in moments for r in m.readings if (r.role, r.quantity) == ("course", "missed")]
    results = enumerate(moment.result for moment in moments)
    seen = [index for index, each in results if each.tension_per_delta_rho and each.status != "excluded"]
    if not missed or not seen:
        return list(moments)
    fitted = [moments[index] for index in seen]
    starts = new_drops(
        volumes=np.array([moment.result.volume for moment in fitted], float),
        tensions=np.array([moment.result.tension_per_delta_rho for moment in fitted], float),
        sound=np.array([moment.is_sound for moment in fitted]),
        gaps=np.diff(np.cumsum(np.array(missed, float))[seen]),
    )
    firsts, born, formed = {0, *(seen[start] for start in starts)}, [], None
    for index, moment in enumerate(moments):
        if index in firsts:
            formed = moment.result.time
        born.append(replace(moment, result=replace(moment.result, formed=formed)))
    return born


def unrepeated(drop: MeasuredDrop, stored: StoredDrop, owners: dict[str, str]) -> MeasuredDrop:
    """Fail a drop whose picture is an earlier one's. `owners` gathers the first label of each digest."""
    owner = owners.setdefault(stored.frames[0].digest, stored.label)
    if owner == stored.label or not drop.counts:
        return drop
    frozen = Message("repeated-drop", f"its picture is that of drop {owner}: check that the camera is live")
    return replace(drop, result=replace(drop.result, status="failed", messages=(frozen,)))


def selected(drops: Sequence[MeasuredDrop]) -> list[MeasuredDrop]:
    """Mark as skipped those repeats of one measurement that do not count in its mean."""
    kept = {drop.result.label for drop in counted([d for d in drops if d.counts], lambda d: d.is_sound)}
    return [_left_out(drop) if drop.counts and drop.result.label not in kept else drop for drop in drops]


def _left_out(drop: MeasuredDrop) -> MeasuredDrop:
    skipped = Message("drop-skipped", "left out of the mean, since other drops have no warning")
    messages = (*drop.result.messages, skipped)
    return replace(drop, result=replace(drop.result, status="skipped", messages=messages))


def _measure(engine: RunEngine, stored: StoredDrop) -> MeasuredDrop:
    fit = fit_drop(engine, stored)
    frames = counted(fit.frames, lambda frame: not frame.warnings)
    doubts = [
        *stored.notes,
        *one_of_each(w for frame in frames for w in frame.warnings),
        *_unsteadiness(frames),
    ]
    result = drop_result(engine, stored, distinct([*doubts, *fit.problems]), [each.notes for each in frames])
    shared = {}
    if fit.frames:
        engine.assume_uncertainty(*fit.frames[0].not_given)
        result, shared = _with_frames(result, frames)
    needle = stored.needle.name if stored.needle else ""
    # The other frames' ratios are to the fit which a new correction replaces.
    stale = UNPICTURED if is_corrected_anew(engine, stored) else None
    readings = [reading for reading in stored.readings if reading.role != stale]
    return MeasuredDrop(result, shared, readings, needle, is_sound=not doubts)


def _unsteadiness(frames: Sequence[FrameFit]) -> list[str]:
    values = [frame.tension_per_delta_rho for frame in frames]
    if len(values) > 1 and (scatter := stdev(values) / fmean(values)) > _WORST_SCATTER:
        words = f"its frames scatter by {scatter:.1%}: look for vibration, or a drop that was changing"
        return [Message("frames-scatter", words)]
    return []


def _with_frames(result: DropResult, frames: Sequence[FrameFit]) -> tuple[DropResult, dict[str, float]]:
    shared = _mean_terms([frame.terms for frame in frames])
    del shared["fit"]
    mean = mean_of_frames([f.tension_per_delta_rho for f in frames], [f.terms["fit"] for f in frames])
    return replace(
        result,
        tension_per_delta_rho=mean.with_shared(*shared.values()),
        repeatability=mean.own,
        bond=fmean(frame.bond for frame in frames),
        worthington=_mean_known(frame.worthington for frame in frames),
        volume=_mean_known(frame.volume for frame in frames),
        area=_mean_known(frame.area for frame in frames),
        residual=fmean(frame.residual for frame in frames),
        rising=frames[0].rising,
    ), shared


def combine(drops: Sequence[MeasuredDrop]) -> tuple[Uncertain, dict[str, float], list[str]]:
    """Return the mean γ/Δρ of drops that count, its budget, and any warning."""
    values = [float(drop.result.tension_per_delta_rho or 0) for drop in drops]
    mean = mean_of_drops(values, [drop.result.repeatability or 0 for drop in drops])
    shared, warnings = _mean_terms([drop.shared for drop in drops]), []
    if (scatter := (mean.scatter or 0) / mean.value) > _WORST_SCATTER:
        furthest = max(zip(values, drops, strict=True), key=lambda pair: abs(pair[0] - mean.value))[1]
        suspect = f", drop {furthest.result.label} most" if len(values) > 2 else ""
        words = f"the drops scatter by {scatter:.1%}{suspect}: look at them, and exclude any bad one"
        warnings.append(Message("drops-scatter", words))
    return mean.with_shared(*shared.values()), {"repeatability": mean.own, **shared}, warnings


def _mean_terms(budgets: Sequence[Mapping[str, float]]) -> dict[str, float]:
    names = distinct(name for budget in budgets for name in budget)
    return {name: fmean(budget.get(name, 0.0) for budget in budgets) for name in names}


def _mean_known(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None
