"""What a user has marked on one picture, where pendrop's own reading of it will not do."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core import InputError, Uncertain
from ...core.arrays import ComplexArray
from ...core.messages import Message, setting
from ...core.uncertain import positive
from ..errors import NoDropError
from ..imaging.picture import Picture, PixelGrid
from ..profile.fit import FEWEST_POINTS, fit_shape
from .needle import SeenNeedle, measure_sides
from .outline import Outline

Line = tuple[tuple[float, float], tuple[float, float]]

# In pixels: the standard uncertainty of a distance between two marks, and how far a mark may miss an edge.
_MARKED_LENGTH, _SNAP = 0.7, 3.0
_SHORTEST_LINE = 3.0
_OTHER_WIDTH = 0.02
_SPAN_ROWS = np.linspace(-8, 8, 17)


@dataclass(frozen=True, kw_only=True)
class Correction:
    """Marks on one picture. A point is (column, row), with the centre of the first pixel at (0, 0).

    Args:
        region: Left, top, right and bottom of the part that holds the drop.
        needle_span: A point on each side of the needle. Its width is measured there, at the edges within
            3 px of the points or, if there are none, between the points themselves.
        scale_points: Two points that are `scale_length` apart. They replace any other scale.
        scale_length: In metres.
        cut_line: Two points of a line across the drop. The drop ends there, and its neck is not fitted.
        baseline: Two points on the solid's surface. It is for contact angles, which take no `needle_span`
            and no `cut_line`.

    Raises:
        InputError: A line is not two distinct points, or a scale lacks its points or its length.

    Example:
        >>> Correction(scale_points=((20, 40), (306, 40)), scale_length=5e-3).cut_line is None
        True
    """

    region: tuple[int, int, int, int] | None = None
    needle_span: Line | None = None
    scale_points: Line | None = None
    scale_length: Uncertain | float | None = None
    cut_line: Line | None = None
    baseline: Line | None = None

    def __post_init__(self) -> None:
        for name in ("needle_span", "scale_points", "cut_line", "baseline"):
            if (line := getattr(self, name)) is not None:
                object.__setattr__(self, name, _checked(line, getattr(setting, name)))
        if (self.scale_points is None) != (self.scale_length is None):
            raise InputError(f"give {setting.scale_points} and {setting.scale_length} together")
        if self.scale_length is not None:
            positive(self.scale_length, "scale_length")


NO_MARKS = Correction()


def _checked(line: Line, name: str) -> Line:
    try:
        (x1, y1), (x2, y2) = ((float(x), float(y)) for x, y in line)
    except (TypeError, ValueError):
        raise InputError(f"{name} is two points, each a column and a row") from None
    if not _SHORTEST_LINE <= math.hypot(x2 - x1, y2 - y1) < math.inf:
        raise InputError(f"the two points of {name} must be {_SHORTEST_LINE:g} px or more apart")
    return (x1, y1), (x2, y2)


def _in_plane(line: Line, grid: PixelGrid) -> ComplexArray:
    return grid.to_plane(np.array([complex(*point) for point in line]))


def _in_picture(line: Line, picture: Picture, name: str) -> ComplexArray:
    rows, columns = picture.pixels.shape
    if not all(-1 <= x <= columns and -1 <= y <= rows for x, y in line):
        raise NoDropError(f"a point of {name} lies outside the {columns} x {rows} picture: give column, row")
    return _in_plane(line, picture.grid)


def marked_pixel_size(correction: Correction, picture: Picture) -> Uncertain | None:
    """Return the width of a pixel in metres, if a scale was marked."""
    if correction.scale_points is None or correction.scale_length is None:
        return None
    first, second = _in_picture(correction.scale_points, picture, setting.scale_points)
    length, apart = positive(correction.scale_length, "scale_length"), float(abs(second - first))
    size = length.value / apart
    return Uncertain(size, size * math.hypot(length.relative, _MARKED_LENGTH / apart))


def corrected(outline: Outline, picture: Picture, correction: Correction) -> Outline:
    """Return the outline with the marked needle, and up to the cut line."""
    if correction.baseline is not None:
        raise InputError(f"{setting.baseline} is a mark for contact angles, and not for a pendant drop")
    if correction.needle_span is not None:
        ends = _in_picture(correction.needle_span, picture, setting.needle_span)
        view = replace(picture.whole(), polarity=outline.polarity)
        outline = replace(outline, needle=_marked_needle(outline, view, ends))
    if correction.cut_line is not None:
        outline = _cut(outline, _in_plane(correction.cut_line, picture.grid))
    return outline


def span_warnings(found: SeenNeedle | None, marked: SeenNeedle | None) -> list[Message]:
    """Doubt a span that has missed the edges, if the needle that was found has another width."""
    if found is None or marked is None or marked is found or marked.width_uncertainty < _MARKED_LENGTH:
        return []
    if abs(excess := marked.width / found.width - 1) < _OTHER_WIDTH:
        return []
    words = f"{setting.needle_span} does not end on edges, and is {excess:+.0%} off the needle that was found"
    return [Message("span-off-edges", words, "zoom in, and put its ends on the needle's sides")]


def _marked_needle(outline: Outline, picture: Picture, ends: ComplexArray) -> SeenNeedle:
    shape, blur = outline.shape, outline.edges.blur
    own = shape.to_own(ends)
    width = float(np.ptp(own.real))
    if width < np.ptp(own.imag):
        raise NoDropError(f"{setting.needle_span} runs along the needle: put a point on each of its sides")
    left, right = (end + shape.up * _SPAN_ROWS for end in ends[np.argsort(own.real)])
    found = measure_sides(picture, left, right, blur=blur, search=_SNAP)
    if (
        found is not None
        and found.width_uncertainty < _MARKED_LENGTH
        and abs(found.width - width) < 2 * _SNAP
    ):
        return replace(found, direction=shape.up)
    length, centre = float(np.ptp(_SPAN_ROWS)), complex(ends.mean())
    return SeenNeedle(width, _MARKED_LENGTH, length, 0.0, centre, shape.up, outline.edges)


def _cut(outline: Outline, ends: ComplexArray) -> Outline:
    fit = outline.fit

    def side(points: ComplexArray) -> np.ndarray:
        return np.sign(((points - ends[0]) / (ends[1] - ends[0])).imag)

    kept = side(fit.points) == side(np.array([fit.shape.apex]))
    if kept.all():
        return outline
    arcs = fit.projection.arc[kept]
    if len(arcs) < 2 * FEWEST_POINTS or min(-arcs.min(), arcs.max()) < 0.3 * np.abs(arcs).max():
        raise NoDropError(f"{setting.cut_line} leaves too little of the drop: draw it across the neck")
    fit = fit_shape(fit.shape, fit.points[kept])
    if not fit.converged or fit.shape.bond <= 0:
        raise NoDropError(f"the part below {setting.cut_line} shows no tension: draw it nearer the needle")
    return replace(
        outline,
        fit=fit,
        junction=min(float(np.ptp(fit.projection.arc)) / 2, fit.shape.profile.reach),
        coverage=float(np.mean(fit.weights > 0)),
        ends_out_of_view=False,
    )
