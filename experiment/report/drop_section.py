"""The report's pictures of drops, with the fitted outline over each."""

import math

import cv2
import numpy as np

from ...core import PendropError
from ...core.columns import CONTACT_ANGLE, NUMBER, PRESSURE, TENSION, TIME, VOLUME
from ...core.figures import scale_bar
from ...vision.sessile.tracing import trace_angle
from ..corrections import grouped_words
from ..results import PointResult
from ..results.ageing import last_moments
from ..results.frames import Line, Overlay, as_line, corrections_of, fit_drop
from ..results.inspection import inspect_angle
from ..results.records import DropResult
from ..results.run_engine import RunEngine
from ..store.records import StoredDrop
from .blocks import Block, Gallery, Grid, Items, Section, Subject, Tile

_MOST_TILES = 60
_MOST_ROWS = 500
_LONGEST_SIDE = 440


def drops(subject: Subject) -> Section | None:
    points = [point for point in subject.analysis.points if point.drops]
    if not points:
        return None
    every = [drop for point in points for drop in point.drops]
    corrections = subject.analysis.method.corrections

    def is_notable(drop: DropResult) -> bool:
        return drop.status != "ok" or drop.label in corrections

    # One drop of each point comes first; then those that a reader may doubt.
    chosen = [(point, _typical(point)) for point in points]
    chosen += [(p, d) for p in points for d in p.drops if is_notable(d) and d is not _typical(p)]
    chosen = sorted(chosen[:_MOST_TILES], key=lambda pair: (pair[0].number, pair[1].time))
    tiles, problems = [], []
    try:
        engine = RunEngine(subject.run, subject.analysis.method.with_files(subject.run.path))
    except PendropError as error:
        problems.append(f"No pictures: {error}")
    else:
        for point, drop in chosen:
            try:
                tiles.append(_tile(engine, point, drop))
            except PendropError as error:
                problems.append(f"No picture of drop {drop.label}: {error}")
    is_on_solid = points[0].kind == "angle"
    green = "baseline and tangents" if is_on_solid else "needle"
    caption = (
        "One drop of each point, and those that are doubtful, corrected or excluded, with the fitted "
        f"Young–Laplace profile (orange) and the {green} (green)."
    )
    rows = []
    for drop in every[:_MOST_ROWS]:
        row = {"Drop": drop.label} | TIME.entry(drop.age, "Age", ".0f") | {"Frames": str(drop.frames)}
        if is_on_solid:
            row |= CONTACT_ANGLE.entry(drop.contact.angle if drop.contact else None)
            row |= TENSION.entry(drop.tension) if any(each.tension for each in every) else {}
        else:
            row |= TENSION.entry(drop.tension) | NUMBER.entry(drop.bond, "Bond", ".3f")
            row |= NUMBER.entry(drop.worthington, "Worthington", ".2f")
        row |= VOLUME.entry(drop.volume, form="#.3g")
        rows.append(row | NUMBER.entry(drop.residual, "Residual (px)", ".3f") | {"Status": drop.status})
    listed = (
        "Every drop." if len(every) <= _MOST_ROWS else f"The first {_MOST_ROWS} drops; the export has all."
    )
    if points[0].kind == "ageing":
        listed += " Each row is one moment of a course."
    if not is_on_solid:
        listed += " Bond and Worthington are numbers of the drop's shape and size (Berry et al., 2015)."
    blocks: list[Block] = [Gallery(caption, tiles), Items(problems, "warnings")]
    if corrections:
        caption = "Corrections by hand. Places are the column and the row of the stored picture."
        marks = list(grouped_words(corrections).items())
        blocks.append(Grid(caption, ["Drops or points", "Marks"], marks, words=[0, 1]))
    return Section("Drops", [*blocks, Grid.of(listed, rows, "Status", folded=True)])


def _typical(point: PointResult) -> DropResult:
    drops = point.counted_drops or point.drops
    if point.kind == "ageing":
        return last_moments(drops)[-1]
    return ([drop for drop in drops if not drop.is_of_course] or drops)[-1]


def _angle_overlay(engine: RunEngine, drop: StoredDrop) -> Overlay | None:
    if (measured := inspect_angle(engine, drop)[1]) is None:
        return None
    drawn = trace_angle(measured)
    profile = drawn.curves[0] if len(drawn.curves) == 1 else drawn.whole
    lines = (measured.contact_points, *map(as_line, drawn.tangents))
    return Overlay(0, as_line(profile), lines, measured.pixel_size or 0.0, drawn.pixel_aspect)


def _tile(engine: RunEngine, point: PointResult, drop: DropResult) -> Tile:
    stored = next(each for each in engine.run.each_drop(point.number) if each.label == drop.label)
    overlay = _angle_overlay(engine, stored) if point.kind == "angle" else fit_drop(engine, stored).overlay
    pixels = engine.run.pixels(stored.frames[overlay.index if overlay else 0])
    left, top, aspect = 0, 0, overlay.aspect if overlay else 1.0
    if overlay:
        outline = np.array([place for line in (overlay.profile, *overlay.needle) for place in line])
        low, high = outline.min(axis=0), outline.max(axis=0)
        half = np.array([0.45, (0.36 if point.kind == "angle" else 0.56) / aspect]) * max(
            (high - low) * [1.3, aspect]
        )
        left, top = (max(int(corner), 0) for corner in (low + high) / 2 - half)
        right, bottom = (int(corner) + 1 for corner in (low + high) / 2 + half)
        pixels = pixels[top:bottom, left:right]
    rows, columns = pixels.shape
    darkest = min(float(pixels.min()), 0.0)
    grey = ((pixels - darkest) * (245 / (float(pixels.max()) - darkest or 1.0))).astype(np.uint8)
    if (shrink := _LONGEST_SIDE / max(rows, columns)) < 1:
        size = math.ceil(columns * shrink), math.ceil(rows * shrink)
        grey = cv2.resize(grey, size, interpolation=cv2.INTER_AREA)

    def polyline(line: Line) -> str:
        return " ".join(f"{x - left + 0.5:.1f},{(y - top + 0.5) * aspect:.1f}" for x, y in line)

    length, label = (
        scale_bar(0.3 * columns * overlay.pixel_size) if overlay and overlay.pixel_size else (0.0, "")
    )
    at = f" at {PRESSURE.stated(drop.pressure, '.2f')}" if drop.pressure else ""
    result = TENSION.stated(drop.tension) if drop.tension else "no tension"
    if point.kind == "angle":
        result = f"{CONTACT_ANGLE.text(drop.contact.angle)}°" if drop.contact else "no angle"
    flags = [
        *([drop.status] if drop.status != "ok" else []),
        *(["corrected"] if any(corrections_of(engine.method, stored)) else []),
        *(["simulated"] if engine.run.simulated else []),
    ]
    return Tile(
        jpeg=cv2.imencode(".jpg", grey, [cv2.IMWRITE_JPEG_QUALITY, 82])[1].tobytes(),
        width=columns,
        height=rows * aspect,
        profile=polyline(overlay.profile) if overlay else "",
        needle=[polyline(wall) for wall in overlay.needle] if overlay else [],
        bar=length / overlay.pixel_size if overlay and length else 0.0,
        bar_label=label,
        caption=[f"Drop {drop.label}{at}", result, ", ".join(flags)],
    )
