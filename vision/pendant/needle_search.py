"""Finding the needle: the straight, parallel-sided stretch of the silhouette beyond the drop."""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ...core.arrays import BoolArray, FloatArray, IntArray
from ..imaging.edges import refine_peaks, slopes
from ..imaging.picture import Picture
from ..imaging.robust import median
from ..profile.shape import Shape

_SCAN_ROWS = 90
_SCAN_RADII = 3.0
_FEWEST_ROWS = 4
_CORE = 0.75
_FAINTEST_EDGE = 0.1
_STEEPEST_LEAN = math.tan(math.radians(25))
_STEEPEST_TAPER = math.tan(math.radians(14))
_PARALLEL = math.tan(math.radians(1.5))
# A side that meets the drop at less than this angle may be the drop's own.
_CORNER = math.radians(6)
# No drop's side curves less than this for long, in radians per drop's size.
_LEAST_BEND = 0.05
# As shares of the needle's width: how long a ground or chamfered end may be, and how much narrower.
_LONGEST_END, _NARROWEST_END = 0.3, 0.88


@dataclass(frozen=True)
class Stretch:
    """A straight part of the silhouette, in the drop's own frame: each side is offset + slope * height."""

    left: tuple[float, float]
    right: tuple[float, float]
    start: float
    stop: float
    narrowing: float = 0.0
    """How much narrower it is far from the drop than next to it, as under a thin film."""
    doubtful: bool = False
    """Whether a film, a sleeve, a holder or the drop's own neck may have been confused with the needle."""
    bend: float = 0.0
    """How much its sides curve, in radians per pixel."""
    bend_uncertainty: float = 0.0

    def width(self, height: float) -> float:
        return self.right[0] - self.left[0] + (self.right[1] - self.left[1]) * height

    @property
    def off_axis(self) -> float:
        return abs(self.left[0] + self.right[0] + (self.left[1] + self.right[1]) * self.start) / 2

    @property
    def parallel(self) -> bool:
        return abs(self.right[1] - self.left[1]) < _PARALLEL


def find_stretch(picture: Picture, shape: Shape, drop_top: float, blur: float) -> Stretch | None:
    """Return the needle of a drop whose outline ends near the height `drop_top`, if there is one."""
    near = _search(picture, shape, drop_top, blur, _SCAN_RADII)
    if near is None or near.stop - near.start > (0.5 if near.parallel else 1) * near.width(near.start):
        return near
    # So short a stretch may be part of a film that has crept up the needle, which is bare further on.
    if picture.holds(shape.to_plane(np.array(1j * (drop_top + _SCAN_RADII * shape.size)))):
        far = _search(picture, shape, drop_top, blur, 2.5 * _SCAN_RADII)
        if (
            far
            and far.stop - far.start > far.width(far.start)
            and far.width(far.start) < near.width(near.start)
        ):
            return replace(far, doubtful=True)
    return near


def _search(picture: Picture, shape: Shape, drop_top: float, blur: float, radii: float) -> Stretch | None:
    heights = _scan_heights(picture, shape, drop_top, radii)
    if len(heights) < _FEWEST_ROWS:
        return None
    widest = shape.radius * float(shape.profile.x[shape.profile.z <= drop_top / shape.radius].max())
    tolerance = 0.35 + 0.15 * blur + 0.001 * shape.size
    drop_width = 2 * shape.radius * np.interp(heights / shape.radius, shape.profile.z, shape.profile.x)
    above_equator = (shape.profile.z > min(1.0, drop_top / shape.radius - 0.01)) & (
        shape.profile.z < drop_top / shape.radius + 0.3
    )
    # A needle is hardly narrower than the drop that it holds; what lies within is its bore or a glint.
    core = _CORE * shape.radius * float(shape.profile.x[above_equator].min(initial=widest / shape.radius))

    def stretches_of(sides: FloatArray) -> list[Stretch]:
        left, right = sides
        is_drop = (np.abs(right - left - drop_width) < 2 * tolerance) & (heights < drop_top)
        found = _straight_stretches(heights, left, right, right - left > 4, is_drop, tolerance)
        return [
            each
            for each in found
            if each.off_axis < 0.1 * each.width(each.start) + 0.15 * shape.size
            and not _may_be_the_drop(each, shape, tolerance)
        ]

    neck = None
    # Most needles are narrower than their drop, and looking no wider than needed keeps walls out of view.
    for widening in (1.1, 1.5, 2.2, 3.5):
        innermost, outermost = _silhouettes(picture, shape, heights, core, widening * widest + 3 * blur, blur)
        stretches = stretches_of(outermost)
        if (
            np.count_nonzero((innermost != outermost).any(axis=0) & np.isfinite(innermost).all(axis=0))
            > len(heights) // 8
        ):
            stretches = _choose(stretches_of(innermost), stretches)
        beyond = [stretch for stretch in stretches if _lies_beyond(stretch, shape, drop_top)]
        if beyond and min(stretch.start for stretch in beyond) < drop_top + (radii - 2) * shape.size:
            needle = _narrowest(beyond)
            return replace(needle, doubtful=True) if neck else needle
        neck = neck or next((stretch for stretch in stretches if _is_at_neck(stretch, shape)), None)
    return neck and replace(neck, doubtful=True)


def _may_be_the_drop(stretch: Stretch, shape: Shape, tolerance: float) -> bool:
    """Tell whether the drop's own flank or neck could look like this stretch.

    Sides that plainly curve are no needle's. Others are not the drop's if they meet it at a step or a corner,
    or are straighter than it is there.
    """
    curve, width, length = shape.profile, stretch.width(stretch.start), stretch.stop - stretch.start
    least = _LEAST_BEND / shape.size
    if stretch.bend > max(10 * stretch.bend_uncertainty, 2 * least):
        return True
    if stretch.start > shape.radius * curve.z[-1]:
        return False
    arc = curve.arc_at_height(stretch.start / shape.radius)
    x, _, phi = curve.point(arc)
    corner = math.pi / 2 - phi - math.atan((stretch.right[1] - stretch.left[1]) / 2)
    if abs(2 * shape.radius * x - width) > 2 * tolerance + 0.06 * width or abs(corner) > _CORNER:
        return False
    own = max(0.4 * abs(float(curve.curvature[curve.node(arc)])) / shape.radius, least)
    is_bent = stretch.bend > max(4 * stretch.bend_uncertainty, least)
    is_straight = not is_bent and stretch.bend + 2 * stretch.bend_uncertainty < own
    return not (is_straight and (stretch.parallel or length > width))


def _lies_beyond(stretch: Stretch, shape: Shape, drop_top: float) -> bool:
    """Tell a needle from a straight-looking part of the drop's own flank."""
    on_drop = 0.0 if _is_at_neck(stretch, shape) else max(drop_top - stretch.start, 0.0)
    return stretch.stop - drop_top > 2 + on_drop / 2


def _is_at_neck(stretch: Stretch, shape: Shape) -> bool:
    """Tell whether this may be a stub that continues the drop's neck too smoothly to be told from it."""
    node = shape.profile.node(shape.profile.arc_at_height(stretch.start / shape.radius))
    return stretch.parallel and stretch.stop - stretch.start > 8 and bool(shape.profile.curvature[node] < 0)


def _scan_heights(picture: Picture, shape: Shape, drop_top: float, radii: float) -> FloatArray:
    lowest = max(drop_top - 0.5 * shape.size, min(drop_top, shape.size))
    heights = np.arange(lowest, drop_top + radii * shape.size)
    heights = heights[picture.holds(shape.to_plane(1j * heights))]
    return heights[:: max(1, math.ceil(len(heights) / _SCAN_ROWS))]


def _silhouettes(
    picture: Picture, shape: Shape, heights: FloatArray, core: float, half_width: float, blur: float
) -> FloatArray:
    """Return the innermost and the outermost clear edge outside the core, shaped (2, sides, heights).

    They are NaN where there is none.
    """
    side = np.array([-1.0, 1.0]).repeat(len(heights))
    middles = shape.to_plane(side * half_width / 2 + 1j * np.concatenate([heights, heights]))
    smoothing = max(1.5, blur, half_width / 100)
    offsets, slope = slopes(picture, middles, side * shape.across, smoothing=smoothing, search=half_width / 2)
    offsets, inner = offsets + half_width / 2, slope[:, 1:-1]
    outside = offsets[1:-1] > core
    anywhere, strongest = inner.max(axis=1), inner[:, np.count_nonzero(~outside) :].max(axis=1, initial=0)
    # Measured against the whole strip too, so that noise beyond the needle's end is no edge.
    faintest = _FAINTEST_EDGE * anywhere.max()
    within = strongest <= faintest
    floor = np.maximum(0.3 * np.where(within, anywhere, strongest), faintest)
    peaks = (
        (inner > floor[:, None])
        & (inner >= slope[:, :-2])
        & (inner > slope[:, 2:])
        & (outside | within[:, None])
    )
    innermost, outermost = peaks.argmax(axis=1) + 1, inner.shape[1] - peaks[:, ::-1].argmax(axis=1)
    has_peak = peaks[np.arange(len(peaks)), innermost - 1]
    offset, _, found, _ = refine_peaks(offsets, slope, np.array([innermost, outermost]))
    return np.where(found & has_peak, side * offset, np.nan).reshape(2, 2, -1)


def _choose(inner: list[Stretch], outer: list[Stretch]) -> list[Stretch]:
    """Choose between two readings of the needle, the outer of which may take in a rod or wall beside it."""
    if not inner or not outer:
        return outer or inner
    first, second = _narrowest(inner), _narrowest(outer)
    extra = second.width(second.start) - first.width(second.start)
    if extra < 2 or first.off_axis > second.off_axis + extra / 4:
        return outer
    if second.off_axis > first.off_axis + extra / 4:
        return inner
    # Both are centred: a clear tube and its bore, or a needle between two other things.
    return [replace(stretch, doubtful=True) for stretch in outer]


def _straight_stretches(
    heights: FloatArray,
    left: FloatArray,
    right: FloatArray,
    seen: BoolArray,
    is_drop: BoolArray,
    tolerance: float,
) -> list[Stretch]:
    """Return the best supported pair of lines, then any long parallel pair among the rows that remain."""
    stretches: list[Stretch] = []
    free = seen.copy()
    while len(stretches) < 3 and np.count_nonzero(free & ~is_drop) >= (_FEWEST_ROWS if stretches else 1):
        rows = np.flatnonzero(free)
        on_lines = _best_lines(
            heights[rows], left[rows], right[rows], np.where(is_drop[rows], 0.1, 1.0), tolerance
        )
        rows = rows[on_lines]
        if len(rows) < _FEWEST_ROWS:
            break
        free[rows] = False
        run = _densest_run(rows)
        start, stop = heights.item(run[0]), heights.item(run[-1])
        stretch = Stretch(*_lines(heights[rows], np.array([left[rows], right[rows]])), start, stop)
        own_length = np.count_nonzero(~is_drop[run]) * (heights[1] - heights[0])
        if stretches and not (stretch.parallel and own_length > max(8, 0.05 * stretch.width(stretch.start))):
            break
        bend, uncertainty = _bend(heights[run], (right - left)[run] / 2)
        narrowing = _narrowing(stretch, heights, right - left)
        stretches.append(replace(stretch, narrowing=narrowing, bend=bend, bend_uncertainty=uncertainty))
    return stretches


def _lines(heights: FloatArray, sides: FloatArray) -> tuple[tuple[float, float], tuple[float, float]]:
    """Return the offset and slope of the straight line through either side."""
    middle = float(heights.sum()) / len(heights)
    along = heights - middle
    leans = sides.dot(along) / along.dot(along)
    offsets = sides.sum(axis=1) / len(along) - leans * middle
    left, right = zip(offsets.tolist(), leans.tolist(), strict=True)
    return left, right


def _bend(heights: FloatArray, half_widths: FloatArray) -> tuple[float, float]:
    """Return the curvature of a parabola through the half widths, and its uncertainty."""
    if len(heights) < 2 * _FEWEST_ROWS:
        return 0.0, math.inf
    count = len(heights)
    along = heights - heights.sum() / count
    spread, square = along.dot(along), along * along
    square -= spread / count + along * (square.dot(along) / spread)
    factor = float(square.dot(half_widths) / square.dot(square))
    rest = (
        half_widths - half_widths.sum() / count - along * (along.dot(half_widths) / spread) - factor * square
    )
    return 2 * abs(factor), 2 * math.sqrt(2 * rest.dot(rest) / count / square.dot(square))


def _narrowing(stretch: Stretch, heights: FloatArray, widths: FloatArray) -> float:
    width = stretch.width(stretch.start)
    alike = widths[(heights >= stretch.start) & (np.abs(widths - width) < 4 + 0.02 * width)]
    third = len(alike) // 3
    return max(median(alike[:third]) - median(alike[-third:]), 0.0) if third >= _FEWEST_ROWS else 0.0


def _best_lines(
    heights: FloatArray, left: FloatArray, right: FloatArray, votes: FloatArray, tolerance: float
) -> BoolArray:
    """Try the lines through many pairs of rows, and return the rows on the pair that gets most votes."""
    first, second = _pairs(len(heights))
    if not len(first):
        return np.zeros(len(heights), bool)
    low, rise = heights[first], heights[second] - heights[first]
    left_slope, right_slope = (left[second] - left[first]) / rise, (right[second] - right[first]) / rise
    taper = np.abs(right_slope - left_slope)
    allowed = (taper < _STEEPEST_TAPER) & (np.abs(left_slope + right_slope) < 2 * _STEEPEST_LEAN)
    on_lines, ones = allowed[:, None], np.ones(len(heights))
    for side, slope in (left, left_slope), (right, right_slope):
        lines = np.array([side[first] - slope * low, slope]).T.dot(np.array([ones, heights]))
        on_lines = on_lines & (np.abs(lines - side) < tolerance)
    return on_lines[(on_lines.dot(votes) / (1 + taper / (2 * _PARALLEL))).argmax()]


@cache
def _pairs(count: int) -> IntArray:
    gaps = {max(2, count // parts) for parts in (2, 5, 14)}
    pairs = [(row, row + gap) for gap in gaps for row in range(0, count - gap, max(1, gap // 4))]
    return np.array(pairs, np.intp).reshape(-1, 2).T.copy()


def _densest_run(rows: IntArray) -> IntArray:
    """Leave out stray rows at either end, where a curved outline merely crosses the lines."""
    balance = 3 * np.arange(len(rows)) - rows
    last = int((balance - np.minimum.accumulate(balance)).argmax())
    return rows[int(balance[: last + 1].argmin()) : last + 1]


def _is_end_of(short: Stretch, long: Stretch) -> bool:
    width, length = long.width(long.start), short.stop - short.start
    return (
        short.start < long.start < short.start + 2 * _LONGEST_END * width
        and length < min(_LONGEST_END * width, (long.stop - long.start) / 2)
        and _NARROWEST_END * width < short.width(short.start) < width
    )


def _narrowest(stretches: list[Stretch]) -> Stretch:
    """Choose the needle itself: a holder, a sleeve or a film can only be wider, and only its end narrower."""
    parallel = [stretch for stretch in stretches if stretch.parallel] or stretches
    parallel = [each for each in parallel if not any(_is_end_of(each, other) for other in parallel)]
    widths = [stretch.width((stretch.start + stretch.stop) / 2) for stretch in parallel]
    alike = [
        stretch for stretch, width in zip(parallel, widths, strict=True) if width < 1.005 * min(widths) + 0.5
    ]
    needle = min(alike, key=lambda stretch: stretch.start)
    return replace(
        needle, doubtful=needle.doubtful or any(stretch.start < needle.start for stretch in parallel)
    )
