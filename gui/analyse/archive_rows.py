"""An archive's results as the rows of its tables and the curves of its chart."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...core.messages import kind_of, less_subject
from ...core.units import TENSION
from ...experiment.archive import AngleResult, DropSeries, FrameResult, mean_of_pictures
from ...experiment.archive.angle_series import AngleSeries
from ...experiment.archive.records import BatchFrame
from ...vision.sessile.result import AngleFigures
from ..display_units import DisplayUnits
from ..widgets.basics import counted
from ..widgets.listing import Row
from .chart import Extra

Key = tuple[Path, int]


def key_of(frame: BatchFrame) -> Key:
    return frame.source, frame.index


def frame_row(result: FrameResult, number: int, root: Path) -> Row:
    frame, drop = result.frame, result.drop
    name = frame.source.relative_to(root) if frame.source.is_relative_to(root) else frame.source
    messages = [less_subject(frame.label, text) for text in result.messages]
    marks = [note for note in result.notes if kind_of(note) == "corrected"]
    shape = ("volume", "area", "worthington", "bond", "residual")
    return {
        "result": result,
        "number": number,
        "file": str(name),
        "frame": None if frame.kind == "picture" else frame.index,
        "time": frame.time,
        "status": result.status,
        "tension": result.tension,
        "ratio": None if drop is None else drop.tension_per_delta_rho,
        "temperature": None if result.temperature is None else result.temperature.value,
        "pressure": None if result.pressure is None else result.pressure.value,
        "delta_rho": None if result.delta_rho is None else result.delta_rho.value,
        **{key: drop and getattr(drop, key) for key in shape},
        **contact_cells(result.contact if isinstance(result, AngleResult) else None),
        "messages": messages,
        "notes": "; ".join([*messages, *marks]),
        "remarks": result.notes,
    }


def contact_cells(contact: AngleFigures | None) -> Row:
    if contact is None:
        return {}
    same = ("angle", "base_diameter", "base_width", "volume", "residual")
    return {name: getattr(contact, name) for name in same} | {
        "left": contact.left.value,
        "right": contact.right.value,
    }


def excluded_row(row: Row, reason: str) -> Row:
    return {**row, "status": "excluded", "messages": [f"excluded: {reason}"], "notes": f"excluded: {reason}"}


def doubted_row(row: Row, doubt: str) -> Row:
    """Return a result's row with a warning that comes from the settings, and not from its picture."""
    if not doubt or row["status"] not in ("ok", "warning"):
        return row
    notes = "; ".join(filter(None, [doubt, row["notes"]]))
    return {**row, "status": "warning", "messages": [*row["messages"], doubt], "notes": notes}


def _angle_row(series: AngleSeries) -> list[Row]:
    keys, found = [key_of(result.frame) for result in series.results], series.hysteresis
    row = {"keys": set(keys), "series": Path(series.name).name, "frames": len(keys), **found.by_name()}
    row |= {"status": "warning" if found.warnings else "ok", "notes": "; ".join(found.warnings)}
    return [row | {"last_key": keys[-1], "messages": found.warnings}] if keys else []


def _angle_extras(series: AngleSeries) -> list[Extra]:
    times = np.array([result.frame.time for result in series.results], float)
    extras = []
    for name, direction, colour in (("advancing", 1, 2), ("receding", -1, 1)):
        own, angle = times[np.array(series.hysteresis.motion) == direction], series.hysteresis.by_name()[name]
        if angle is not None:
            extras.append(Extra(name, "time", "angle", own[[0, -1]], [angle.value] * 2, colour))
    return extras


def series_rows(series: Sequence[DropSeries | AngleSeries]) -> list[Row]:
    rows: list[Row] = []
    for one in series:
        if isinstance(one, AngleSeries):
            rows += _angle_row(one)
            continue
        for drop in one.drops:
            wave, life = drop.oscillation, slice(drop.first.position, drop.last.position + 1)
            rows.append(
                {
                    "keys": set(zip(one.sources[life], one.indices[life].tolist(), strict=True)),
                    "last_key": (drop.last.source, drop.last.index),
                    "series": Path(one.name).name if len(series) > 1 else None,
                    "drop": drop.number,
                    "status": "warning" if drop.warnings else "ok",
                    "tension": drop.mean,
                    "scatter": drop.scatter,
                    "equilibrium": None if drop.equilibrium is None else drop.equilibrium.tension,
                    "last": drop.last.tension,
                    "elastic": None if wave is None else wave.elastic,
                    "viscous": None if wave is None else wave.viscous,
                    "frequency": None if wave is None else wave.frequency,
                    "frames": drop.count,
                    "start": drop.first.time,
                    "end": drop.last.time,
                    "fate": "detached" if drop.detached else "hanging",
                    "messages": drop.warnings,
                    "notes": "; ".join(drop.warnings),
                }
            )
    return rows


def series_extras(series: DropSeries | AngleSeries) -> list[Extra]:
    """Return each drop's extrapolation, and its last frame before it fell; or the moving angles."""
    if isinstance(series, AngleSeries):
        return _angle_extras(series)
    extras = []
    limits = [drop.equilibrium for drop in series.drops if drop.equilibrium]
    for place, limit in enumerate(limits):
        ends, level = [limit.times[0], limit.times[-1]], [limit.tension.value] * 2
        extras.append(Extra("", "time", "tension", limit.times, limit.curve))
        extras.append(Extra("" if place else "equilibrium", "time", "tension", ends, level, dashed=True))
    if gone := [drop.last.position for drop in series.drops if drop.detached]:
        for key in ("tension", "volume", "area"):
            values = getattr(series, key)[gone]
            extras.append(Extra("last before it fell", "time", key, series.time[gone], values, 2, "star"))
    return extras


def overview(rows: Sequence[Row], units: DisplayUnits) -> str:
    """Count the rows by status. Separate drops in one state also get their mean."""
    statuses = [row["status"] for row in rows]
    parts = [counted(len(rows), "frame" if any(row["frame"] for row in rows) else "picture")]
    for status, words in (("warning", "with a warning"), ("failed", "failed"), ("excluded", "excluded")):
        parts += [f"{statuses.count(status):,} {words}"] if status in statuses else []
    if found := mean_of_pictures(row["result"] for row in rows if row["status"] != "excluded"):
        mean, scatter, count = found
        deviation = scatter / units.unit(TENSION).factor
        parts.append(
            f"mean of {count} drops {units.format(mean, TENSION)}, standard deviation {deviation:.2g}"
        )
    return "  ·  ".join(parts)
