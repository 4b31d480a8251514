"""The drop and the needle in an outline that another program traced.

The points may come in any order, and may include the needle and a few strays. The fit is that of a picture.
"""

import cmath
import math
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from ...core.arrays import BoolArray, ComplexArray
from ...core.outline_file import EdgePoints
from ..errors import NoDropError
from ..imaging.edges import EdgeQuality
from ..imaging.robust import biweight, leading_run, median, running_median
from ..profile.fit import FEWEST_POINTS, ShapeFit, fit_shape, improve
from ..profile.shape import Shape
from .needle import SeenNeedle, needle_between
from .outline import WORST_RESIDUAL_RADII, Outline, ends_too_soon

# How far, in pixels, a tracer's edge may lie from the true one: if it keeps to whole pixels, and if not.
_WHOLE_PIXEL_BIAS, _SUBPIXEL_BIAS = 0.4, 0.1
_ROUGH_POINTS = 400
# The height that is fitted, in widths of the outline, and the share of that at which points stop counting.
_GROWTH = ((0.25, 0.1), (0.4, 0.05), (0.55, 0.03), (0.7, 0.02), (0.85, 0.015))
# A drop on a wide needle is far wider than it is high, so a second start takes less of the height.
_TIP_SHARES = (1.0, 0.4)
_SHORTEST_NEEDLE = 6.0
_FEWEST_ON_SIDE = 4


def outline_of(traced: EdgePoints) -> Outline:
    """Fit the points. Raises `NoDropError` if they are not the outline of a drop."""
    points = _with_both_sides(traced)
    quality = EdgeQuality(0.0, max(_WHOLE_PIXEL_BIAS * traced.step, _SUBPIXEL_BIAS), 0.0)
    fit = _rough_fit(points)
    # It must not grow with the residuals, or the fit would creep up the needle.
    end, needle, tolerance = 0.0, None, _tolerance(fit)
    for _ in range(8):
        before, end = end, _followed(fit, points, tolerance)
        needle = _needle(fit, points, end, quality)
        end = _junction(fit.shape, points, end, needle)
        # The corner at the junction is rounded off by whatever traced it.
        last = end - (0.03 * fit.shape.size + 2) / fit.shape.radius
        fit = _fitted(fit.shape, points[fit.shape.to_own(points).imag < fit.shape.height(last)])
        if abs(end - before) < 0.005:
            break
    shape, counted = fit.shape, fit.weights > 0
    flanks = [np.count_nonzero(side * fit.projection.arc[counted] > end / 2) for side in (-1, 1)]
    if (
        not fit.converged
        or counted.mean() < 0.5
        or min(flanks) < 0.05 * len(fit.points)
        or ends_too_soon(shape, min(end, shape.profile.reach))
        or fit.residual > max(WORST_RESIDUAL_RADII * shape.size, 0.5 * traced.step)
    ):
        raise NoDropError("the points do not have the shape of a pendant drop: give its outline alone")
    if shape.bond <= 0:
        raise NoDropError("the outline is too round for a tension: grow the drop, or use a wider needle")
    return Outline(fit, min(end, shape.profile.reach), needle, quality, float(counted.mean()), 0.0, False, 1)


def _with_both_sides(traced: EdgePoints) -> ComplexArray:
    """Mirror every second point of a half profile, whose apex lies at x = 0, so that none counts twice."""
    points = traced.points[np.argsort(traced.points.imag, kind="stable")]
    radii = np.abs(points.real - traced.axis)
    is_one_sided = np.ptp(points.real) < 1.02 * radii.max()
    # Round a whole drop, x leaps from side to side between points of about the same height.
    is_single = np.abs(np.diff(radii)).sum() < 0.1 * len(points) * radii.max()
    if is_one_sided and is_single and min(radii[:3].min(), radii[-3:].min()) < 0.15 * radii.max():
        points[::2] = 2 * traced.axis - points[::2].conj()
    return points


def _rough_fit(points: ComplexArray) -> ShapeFit:
    """Grow a shape from each of the outline's four ends, and return the fit that most points follow."""
    some, fits = points[:: math.ceil(len(points) / _ROUGH_POINTS)], []
    for tilt, share in product((0.0, math.pi, math.pi / 2, -math.pi / 2), _TIP_SHARES):
        with suppress(NoDropError):
            fits.append(_grown(some, tilt, share))
    if not fits:
        raise NoDropError("the points do not have the shape of a pendant drop: give its outline alone")
    tolerance = min(_tolerance(fit) for fit in fits)
    return max(fits, key=lambda fit: np.count_nonzero(np.abs(fit.shape.project(some).distance) < tolerance))


def _grown(points: ComplexArray, tilt: float, share: float) -> ShapeFit:
    across = cmath.exp(1j * tilt)
    own: ComplexArray = np.conj(points / across)
    (left, right), (bottom, top) = (np.quantile(part, [0.02, 0.98]) for part in (own.real, own.imag))
    size, heights = share * min(right - left, 1.2 * (top - bottom)), own.imag - bottom
    tip = own[(heights < 0.25 * size) & (heights > -0.05 * size)]
    if len(tip) < 4 or size < 1:
        raise NoDropError("no drop's tip")
    design = np.column_stack([2 * tip.real, 2 * tip.imag, np.ones(len(tip))])
    x, z, rest = np.linalg.lstsq(design, np.abs(tip) ** 2)[0]
    radius = math.sqrt(max(rest + x * x + z * z, 0))
    if not (0.2 * size < radius < 20 * size and z > bottom):
        x, z, radius = (left + right) / 2, bottom + size / 2, size / 2
    shape = Shape(complex(x, -z) * across, radius, 0.2, tilt)
    for height, band in _GROWTH:
        within = points[heights < height * size]
        for _ in range(5 if len(within) >= FEWEST_POINTS else 0):
            projection = shape.project(within)
            weights = biweight(projection.distance, max(band * size, 2))
            shape = improve(shape, projection, weights, damping=0.3 if height < 0.5 else 0.005)[0]
    return _fitted(shape, points[heights < _GROWTH[-1][0] * size])


def _fitted(start: Shape, points: ComplexArray) -> ShapeFit:
    if len(points) < FEWEST_POINTS:
        raise NoDropError(f"a fit needs {FEWEST_POINTS} points on the drop itself")
    return fit_shape(start, points[np.argsort(start.project(points).arc)])


def _tolerance(fit: ShapeFit) -> float:
    return max(2 * fit.residual, 0.3 + 0.003 * fit.shape.size)


def _followed(fit: ShapeFit, points: ComplexArray, tolerance: float) -> float:
    """Return the arc length up to which the points follow the shape."""
    shape = fit.shape
    heights = shape.to_own(points).imag
    order = np.argsort(heights)
    distances = np.abs(shape.project(points[order]).distance)
    follows = running_median(distances, 2 * min(max(len(points) // 100, 2), 10) + 1) < tolerance
    follows[: len(fit.points) // 2] = True
    last = np.flatnonzero(distances[: max(leading_run(follows), 1)] < tolerance)
    return shape.profile.arc_at_height(heights.item(order[last.max(initial=0)]) / shape.radius)


def _needle(fit: ShapeFit, points: ComplexArray, end: float, quality: EdgeQuality) -> SeenNeedle | None:
    """Return the two straight sides beyond the drop, if there are any."""
    shape = fit.shape
    own, start = shape.to_own(points), shape.height(end) + 0.03 * shape.size + 2
    sides: list[BoolArray] = [(own.imag > start) & (side * own.real > 0) for side in (-1, 1)]
    if min(map(np.count_nonzero, sides)) < _FEWEST_ON_SIDE:
        return None
    # A closed outline runs across the needle at its far end.
    stop = min(float(own.imag[side].max()) for side in sides) - 2
    stop -= 2 * abs(math.sin(2 * shape.tilt)) * float(np.abs(own.real[sides[0]]).max())
    sides = [side & (own.imag < stop) for side in sides]
    if stop - start < _SHORTEST_NEEDLE or min(map(np.count_nonzero, sides)) < _FEWEST_ON_SIDE:
        return None
    middle = sum(median(own.real[side]) for side in sides) / 2 + 0.5j * (start + stop)
    centre = complex(shape.to_plane(np.array(middle)))
    ordered = [points[side][np.argsort(own.imag[side])] for side in sides]
    needle = needle_between(
        [(side - centre) / shape.up for side in ordered], centre, shape.up, stop - start, quality
    )
    if abs(needle.taper) > 0.1 * needle.length + 1 or needle.width < _SHORTEST_NEEDLE:
        return None
    return replace(needle, width=needle.width * (needle.direction / shape.up).real)


def _junction(shape: Shape, points: ComplexArray, end: float, needle: SeenNeedle | None) -> float:
    """Return where the profile crosses the needle's wall, if that is near the `end` of the points on it."""
    if needle is None:
        return end
    excess = 2 * shape.radius * shape.profile.x - needle.width
    crossings = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    arcs = (crossings + excess[crossings] / (excess[crossings] - excess[crossings + 1])) * shape.profile.step
    heights = shape.to_own(points).imag
    off_wall = np.abs(np.abs(((points - needle.centre) / needle.direction).imag) - needle.width / 2)
    is_on_wall = off_wall < np.abs(shape.project(points).distance)
    slack = 0.2 * shape.size / shape.radius
    for arc in arcs[arcs < end + slack].tolist():
        # A neck may run alongside the needle for a while.
        between = is_on_wall[(heights > shape.height(arc)) & (heights < shape.height(end))]
        if arc > end - slack or 2 * np.count_nonzero(between) > len(between):
            return arc
    return end
