"""Measuring a stored drop's frames. The fits are kept, under a key of all that they depend on."""

import hashlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from ... import __version__
from ...core import InputError, PendropError, Uncertain
from ...core.arrays import ComplexArray
from ...core.messages import Message, Messages, prefixed
from ...vision import Correction, Drop
from ...vision.pendant.tracing import trace
from ..corrections import correction_for, drop_keys
from ..method import day
from ..needle_scale import PooledScale, spread_over
from ..store import Method, StorageError
from ..store.encoding import decode, encode, taken_from
from ..store.records import StoredDrop, StoredFrame
from . import database
from .run_engine import RunEngine

# Raised when a kept fit means something else, so that older ones are made again.
_KEPT_FORM = 4

T = TypeVar("T")
Line = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class FrameFit:
    tension_per_delta_rho: float
    terms: Mapping[str, float]
    not_given: tuple[str, ...]
    bond: float
    worthington: float | None
    volume: float | None
    area: float | None
    residual: float
    rising: bool
    warnings: Messages
    pixel_size: float
    notes: Messages = ()


@dataclass(frozen=True)
class Overlay:
    """A fit as columns and rows of the drop's frame with this `index`."""

    index: int
    profile: Line
    needle: tuple[Line, ...]
    pixel_size: float
    aspect: float


@dataclass(frozen=True)
class DropFit:
    frames: tuple[FrameFit, ...]
    problems: Messages
    overlay: Overlay | None


def fit_drop(engine: RunEngine, drop: StoredDrop) -> DropFit:
    fit, scale = _own_fit(engine, drop), _pooled_scale(engine, drop)
    frames = (_rescaled(frame, scale) if scale else frame for frame in fit.frames)
    pooled = drop.reading("pooled_frames", "ratio") or 1.0
    if is_corrected_anew(engine, drop):
        pooled = 1.0  # That factor was measured against the fit which is now replaced.
    frames = (replace(each, tension_per_delta_rho=pooled * each.tension_per_delta_rho) for each in frames)
    return replace(fit, frames=tuple(frames))


def needle_of(engine: RunEngine, drop: StoredDrop) -> Uncertain | None:
    return drop.needle and engine.method.needles.get(drop.needle.name, drop.needle.diameter)


def corrections_of(method: Method, drop: StoredDrop) -> list[Correction | None]:
    """Return the correction of each of a drop's frames."""
    return [correction_for(method.corrections, drop_keys(drop.label, n)) for n in range(len(drop.frames))]


def is_corrected_anew(engine: RunEngine, drop: StoredDrop) -> bool:
    return corrections_of(engine.method, drop) != corrections_of(engine.run.method, drop)


def _has_scale_bar(engine: RunEngine, drop: StoredDrop) -> bool:
    return any(each and each.scale_points for each in corrections_of(engine.method, drop))


def _pooled_scale(engine: RunEngine, drop: StoredDrop) -> PooledScale | None:
    """Return the scale of the series that a drop is part of, if the needle gives the scale."""
    method, first, needle = engine.method, engine.run.method, needle_of(engine, drop)
    if needle is None or method.pixel_size or "camera" in engine.records or _has_scale_bar(engine, drop):
        return None
    if kept := {r.quantity: r.value or 0.0 for r in drop.readings if r.role == "pooled_needle"}:
        is_valid = (method.camera_gamma, method.pixel_aspect) == (first.camera_gamma, first.pixel_aspect)
        if is_corrected_anew(engine, drop):
            return None
        if is_valid:
            return PooledScale(needle.value / kept["width"], kept["scatter"], int(kept["count"]))
    if drop.point not in engine.scales:
        point = engine.run.point(drop.point)
        moments = engine.run.drops(drop.point) if point and point.kind == "ageing" and engine.pools else []
        sample = (moments[index] for index in spread_over(len(moments)))
        fits = (_own_fit(engine, each).frames for each in sample if not _has_scale_bar(engine, each))
        sizes = [
            (frames[0].pixel_size, not frames[0].warnings) if frames else (None, False) for frames in fits
        ]
        engine.scales[drop.point] = PooledScale.of_sample(sizes)
    return engine.scales[drop.point]


def _rescaled(frame: FrameFit, scale: PooledScale) -> FrameFit:
    frame, terms = scale.rescaled(frame, frame.terms)
    return replace(frame, terms=terms)


def frame_arguments(engine: RunEngine, drop: StoredDrop, index: int) -> dict[str, Any]:
    """Return what `Engine.measure` and `Engine.measure_angle` take for one of a drop's frames."""
    return {
        "needle_diameter": needle_of(engine, drop),
        "serial": next((reading.serial for reading in drop.readings if reading.role == "camera"), None),
        "on": day(drop.time),
        "correction": correction_for(engine.method.corrections, drop_keys(drop.label, index)),
        "stated_aspect": drop.reading("picture", "aspect") or 1.0,
    }


def _own_fit(engine: RunEngine, drop: StoredDrop) -> DropFit:
    inputs = [(frame, frame_arguments(engine, drop, index)) for index, frame in enumerate(drop.frames)]
    return kept_or_made(engine, inputs, DropFit, partial(_measure_frames, engine, inputs))


def kept_or_made(engine: RunEngine, inputs: object, kind: type[T], make: Callable[[], tuple[T, bool]]) -> T:
    """Return the fit that was kept for these inputs and optics, or else make it.

    `make` tells whether to keep it.
    """
    method, record = engine.method, engine.records.get("camera")
    scale = record.model_dump(mode="json") if record else (method.pixel_size, method.pixel_aspect)
    optics = scale, method.camera_gamma, method.gravity, method.region, method.baseline
    key = hashlib.sha256(encode((__version__, _KEPT_FORM, optics, inputs)).encode()).hexdigest()
    if engine.refit or not (text := database.kept_fit(engine.run, key)):
        fit, is_whole = make()
        text = encode(fit)
        if is_whole:
            database.keep_fit(engine.run, key, text)
    return decode(text, kind)


def _measure_frames(
    engine: RunEngine, inputs: list[tuple[StoredFrame, dict[str, Any]]]
) -> tuple[DropFit, bool]:
    """Return the fits, and whether every file could be read.

    Each drop starts afresh, so that its result does not depend on which others were measured before it.
    """
    fits, problems, seen, overlay, previous, is_whole = [], [], set(), None, None, True
    for index, (frame, arguments) in enumerate(inputs):
        if frame.digest in seen:
            words = "frames that repeat another exactly are left out: check that the camera is live"
            problems.append(Message("repeated-frames", words))
            continue
        seen.add(frame.digest)
        try:
            previous = engine.measure(engine.run.pixels(frame), previous=previous, **arguments)
        except InputError:
            raise
        except PendropError as error:
            is_whole &= not isinstance(error, StorageError)
            problems.append(prefixed("a frame could not be measured: ", error))
            continue
        fits.append(_frame_fit(previous))
        overlay = overlay or _overlay(index, previous)
    return DropFit(tuple(fits), tuple(dict.fromkeys(problems)), overlay), is_whole


def _frame_fit(drop: Drop) -> FrameFit:
    ratio, budget = drop.tension_per_delta_rho.value, drop.budget()
    return taken_from(
        drop, FrameFit, tension_per_delta_rho=ratio, terms=budget.terms, not_given=budget.not_given
    )


def as_line(points: ComplexArray) -> Line:
    return tuple((round(p.real, 2), round(p.imag, 2)) for p in points.tolist() if math.isfinite(abs(p)))


def _overlay(index: int, drop: Drop) -> Overlay:
    drawn = trace(drop)
    return Overlay(
        index, as_line(drawn.outline), tuple(map(as_line, drawn.needle)), drawn.pixel_size, drawn.pixel_aspect
    )
