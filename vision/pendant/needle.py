"""The width of a needle, or of any body with straight sides, from sub-pixel edges."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from ...core import Uncertain
from ...core.arrays import ComplexArray, FloatArray
from ..imaging.edges import EdgeQuality, judge_edges, locate_edges, smoothing_for
from ..imaging.picture import Picture
from ..imaging.robust import TUKEY_CUTOFF, biweight, correlation_length, evenly, median, scatter
from ..profile.shape import Shape
from .needle_search import Stretch

_FEWEST_ROWS = 3
_LONGEST_CHAMFER = 0.2
# A cone widens by more than this per length, and by more than this share of its width.
_CONE = (math.tan(math.radians(1.5)), 0.02)
# Only this much of the needle counts: the part nearest the drop shares its focus and magnification.
_MEASURED_WIDTHS = 1.0
_MEASURED_PIXELS = 60


@dataclass(frozen=True)
class SeenNeedle:
    """The needle as measured, in pixel widths."""

    width: float
    width_uncertainty: float
    """From the scatter and taper of its sides; where in the blur they lie is judged by `edges`."""
    length: float
    taper: float
    """How much wider it is at the far end of the measured length than at the near end."""
    centre: complex
    direction: complex
    edges: EdgeQuality
    doubtful: bool = False
    is_cone: bool = False
    """Whether it narrows to its end, like a pipette's tip. `width` is then that of the end."""

    @property
    def measured_width(self) -> Uncertain:
        """The width, with the uncertainty of where in the blur its sides lie."""
        return Uncertain(self.width, math.hypot(self.width_uncertainty, 2 * self.edges.bias))


def measure_needle(
    picture: Picture, shape: Shape, stretch: Stretch, junction: float, blur: float
) -> SeenNeedle | None:
    """Measure a stretch, clear of the drop's junction and of its own far end."""
    width, start = stretch.width(stretch.start), max(stretch.start, junction)
    visible = stretch.stop - start
    start += min(3 * blur + 0.1 * width, 0.3 * visible)
    stop = min(
        stretch.stop - min(2 * blur, 0.1 * visible), start + max(_MEASURED_WIDTHS * width, _MEASURED_PIXELS)
    )
    if stop - start < _FEWEST_ROWS:
        return None
    heights = rows_over(start, stop)
    left, right = (
        shape.to_plane(offset + (slope + 1j) * heights) for offset, slope in (stretch.left, stretch.right)
    )
    needle = measure_sides(picture, left, right, blur=blur, search=1.5 + blur)
    contact = 2 * shape.radius * float(np.interp(junction / shape.radius, shape.profile.z, shape.profile.x))
    holder = width > contact + 2 and stretch.start - junction > _LONGEST_CHAMFER * shape.size
    # A drop overhangs its needle only by way of a film. Without one, this is the bore of a clear tube.
    bore = contact - width > 2 + 0.05 * width + 1.5 * max(stretch.start - junction, 0)
    if needle is None:
        return None
    slope = needle.taper / needle.length
    if slope > _CONE[0] and needle.taper > max(_CONE[1] * needle.width, 1.5):
        # A short cone may be only the ground end of a needle.
        doubtful = stretch.doubtful or holder or bore or visible < 0.7 * width
        return _at_its_end(needle, (start + stop) / 2 - _end_of(stretch, shape), blur, doubtful)
    return replace(
        needle,
        width_uncertainty=math.hypot(needle.width_uncertainty, stretch.narrowing / 2),
        doubtful=stretch.doubtful or holder or bore,
    )


def _end_of(cone: Stretch, shape: Shape) -> float:
    """Return the height at which a cone's sides run into the drop or, if they miss it, at which they end."""
    heights = cone.start + np.linspace(-0.15, 0.15, 61) * shape.size
    excess = 2 * shape.radius * np.interp(heights / shape.radius, shape.profile.z, shape.profile.x)
    excess -= cone.width(0) + (cone.right[1] - cone.left[1]) * heights
    return float(heights[np.abs(excess).argmin()]) if excess.min() < 0 < excess.max() else cone.start


def _at_its_end(cone: SeenNeedle, distance: float, blur: float, doubtful: bool) -> SeenNeedle:
    """Carry a cone's width on to its end, which is `distance` from the middle of what was measured."""
    slope = cone.taper / cone.length
    scatter = math.sqrt(max(cone.width_uncertainty**2 - cone.taper**2 / 12, 0))
    lever = math.hypot(1, math.sqrt(12) * distance / cone.length)
    # The corner that marks the end is lost in the blur.
    uncertainty = math.hypot(lever * scatter, slope * max(blur, 1))
    width = cone.width - slope * distance
    return replace(cone, width=width, width_uncertainty=uncertainty, doubtful=doubtful, is_cone=True)


def rows_over(start: float, stop: float) -> FloatArray:
    """Return the places along a needle at which its sides are read."""
    return evenly(start, stop, min(math.ceil((stop - start) / 0.9), 200))


def measure_sides(
    picture: Picture,
    left: ComplexArray,
    right: ComplexArray,
    *,
    blur: float,
    search: float,
    quality: EdgeQuality | None = None,
) -> SeenNeedle | None:
    """Measure the body whose sides lie near two equal rows of points, left and right as they run up.

    `quality` is that of its edges, if they were judged in a frame that looked the same.
    """
    run = complex(left[-1] + right[-1] - left[0] - right[0]) / 2
    length, direction = abs(run), run / abs(run)
    points, normals = (
        np.concatenate([left, right]),
        np.array([-1j * direction, 1j * direction]).repeat(len(left)),
    )
    edges = locate_edges(picture, points, normals, smoothing=smoothing_for(blur), search=search)
    centre = complex(points.sum()) / len(points)
    # Real part along the body, imaginary part across it.
    own = ((edges.points - centre) * direction.conjugate()).reshape(2, -1)
    sides = [own[side][edges.found.reshape(2, -1)[side]] for side in (0, 1)]
    if min(map(len, sides)) < _FEWEST_ROWS:
        return None
    if quality is None:
        quality = judge_edges(picture, edges.points[edges.found], normals[edges.found], edges.blur)
    return needle_between(sides, centre, direction, length, replace(quality, blur=edges.blur))


def needle_between(
    sides: list[ComplexArray], centre: complex, direction: complex, length: float, quality: EdgeQuality
) -> SeenNeedle:
    """Return the body between two rows of points, given along `direction` and across it from `centre`."""
    first, second = map(_fit_side, sides)
    taper = (second.slope - first.slope) * length
    return SeenNeedle(
        width=second.offset - first.offset,
        width_uncertainty=math.hypot(first.uncertainty, second.uncertainty, taper / math.sqrt(12)),
        length=length,
        taper=taper,
        centre=centre + 1j * direction * (first.offset + second.offset) / 2,
        direction=direction * cmath.exp(1j * math.atan((first.slope + second.slope) / 2)),
        edges=quality,
    )


@dataclass(frozen=True)
class _Side:
    offset: float
    slope: float
    uncertainty: float


def _fit_side(own: ComplexArray) -> _Side:
    along, across = own.real, own.imag
    terms = np.array([along, across, along * along, along * across])
    offset, slope = median(across), 0.0
    residuals, cutoff = across - offset, math.inf
    for _ in range(3):
        cutoff = TUKEY_CUTOFF * max(scatter(residuals), 0.03)
        weights, before = biweight(residuals, cutoff), (offset, slope)
        mean_along, mean_across, square, product = (terms.dot(weights) / weights.sum()).tolist()
        slope = (product - mean_along * mean_across) / max(square - mean_along**2, 1e-9)
        offset = mean_across - slope * mean_along
        residuals = across - (offset + slope * along)
        if math.hypot(offset - before[0], (slope - before[1]) * math.sqrt(square)) < 0.05 * cutoff:
            break
    kept = residuals[np.abs(residuals) <= cutoff]
    return _Side(offset, slope, math.sqrt(kept.dot(kept) * correlation_length(kept)) / len(kept))
