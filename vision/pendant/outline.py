"""From a rough shape to the fitted outline, the needle, and the place where they meet."""

import cmath
import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import ComplexArray, FloatArray
from ..errors import NoDropError
from ..imaging.edges import EdgeQuality, Edges, judge_edges, locate_edges, smoothing_for
from ..imaging.picture import Picture
from ..imaging.robust import evenly, leading_run, median, running_median, scatter, solve
from ..profile.fit import FEWEST_POINTS, ShapeFit, fit_shape
from ..profile.shape import Shape
from .needle import SeenNeedle, measure_needle
from .needle_search import Stretch, find_stretch
from .search import Candidate

_ROUGH_POINTS = 80
_MOST_POINTS = 600
_POINT_SPACING = 1.2
_LEAST_COVERAGE = 0.5
_LEAST_FLANK = 0.2
WORST_RESIDUAL_RADII = 0.012
_UPRIGHT = math.radians(108)
_LEANING = math.radians(70)
# Above these Bond numbers a drop may hang on beyond its neck, and may widen to its rim.
_NECKING, _FLARING = 0.48, 0.55
_LEAST_SLOPE = math.radians(50)
# A profile that keeps within so many pixels of the needle's wall cannot be told from it.
_AT_THE_WALL = 0.4
_NEARLY_UPRIGHT = math.radians(8)


@dataclass(frozen=True)
class Outline:
    """All that a picture tells of a drop, in pixel widths."""

    fit: ShapeFit
    junction: float
    """The arc length, in apex radii, at which the drop ends."""
    needle: SeenNeedle | None
    edges: EdgeQuality
    coverage: float
    """The share of the visible outline at which an edge agrees with the fit."""
    hidden: float
    """The share of the outline that lies beyond the picture or region."""
    ends_out_of_view: bool
    polarity: int

    @property
    def shape(self) -> Shape:
        return self.fit.shape

    @property
    def hangs_on_needle(self) -> bool:
        """Whether the needle starts where the drop ends, and points much the same way."""
        if self.needle is None:
            return False
        gap = (
            abs(self.needle.centre - self.shape.apex)
            - self.needle.length / 2
            - self.shape.height(self.junction)
        )
        return (
            abs(self.needle.direction - self.shape.up) < 0.2
            and gap < 0.5 * self.shape.size + 0.1 * self.needle.width
        )

    @property
    def rim_width(self) -> float:
        """The diameter that carries the drop: the needle's, or less if it is pinned inside the rim."""
        contact = 2 * self.shape.radius * self.shape.profile.point(self.junction)[0]
        return contact if self.needle is None else min(contact, self.needle.width)

    @property
    def volume_range(self) -> tuple[float, float]:
        """The least and the most that the volume may be, as shares of that up to the junction.

        They differ from 1 where the drop runs into the needle without a corner.
        """
        curve = self.shape.profile
        if self.needle is None or abs(curve.point(self.junction)[2] - math.pi / 2) > _NEARLY_UPRIGHT:
            return 1.0, 1.0
        apart, node = np.abs(self.shape.radius * curve.x - self.needle.width / 2), curve.node(self.junction)
        if apart[node] > 3 * _AT_THE_WALL:
            return 1.0, 1.0
        clear = np.flatnonzero(apart > apart[node] + _AT_THE_WALL)
        first, last = clear[clear < node].max(initial=0) + 1, clear[clear > node].min(initial=len(apart)) - 1
        least, found, most = map(curve.volume, (float(curve.s[first]), self.junction, float(curve.s[last])))
        return min(least / found, 1.0), max(most / found, 1.0)


@dataclass(frozen=True)
class _Survey:
    """Where a shape ends, and the needle beyond it."""

    shape: Shape
    end: float
    blur: float
    stretch: Stretch | None
    needle_view: Picture
    edge: ComplexArray
    """The edge points that were found near the shape, to its very end."""


def trace(picture: Picture, candidate: Candidate) -> Outline:
    """Follow a candidate's edge ever more closely. Raises `NoDropError` if it is not the edge of a drop."""
    picture = replace(picture, polarity=candidate.polarity)
    shape, blur = _settle(picture, candidate)
    attempts, reached = 4, 0.0
    while True:
        survey = _survey(picture, shape, blur)
        arcs = _fitted_arcs(shape, survey)
        fit, edges = fit_edges(picture, shape, arcs, survey.blur)
        blur = edges.blur
        # Edges are sought near a shape, so a fit counts only if it ends near where its search began.
        settled = _separation(shape, fit.shape, arcs[-1]) < _tolerance(shape) + fit.residual
        # An attempt that gets further along a rough outline is no failure.
        is_further = 0 < reached < arcs[-1] - 0.1
        shape, attempts, reached = fit.shape, attempts - (0 if is_further else 1), max(reached, arcs[-1])
        if settled or not attempts:
            return _conclude(picture, replace(fit, converged=fit.converged and settled), arcs, survey, blur)


def _survey(picture: Picture, shape: Shape, blur: float) -> _Survey:
    """Look for the needle within the region, and beyond it if the region was drawn round the drop alone."""
    end, edges = _follow(picture, shape, blur)
    blur, edge = edges.blur, edges.points[edges.found]
    stretch, whole = find_stretch(picture, shape, shape.height(end), blur), picture.whole()
    is_long = stretch is not None and stretch.stop - stretch.start > stretch.width(stretch.start) / 2
    if whole.region != picture.region and not is_long:
        return _survey(whole, shape, blur)
    if picture.polarity < 0:
        # Lit from the front, a bright drop may hang on a dark needle, whose glint is all that is bright.
        dark = replace(picture, polarity=1)
        wider = find_stretch(dark, shape, shape.height(end), blur)
        if wider and not (
            stretch and is_long and wider.width(wider.start) < 1.25 * stretch.width(stretch.start)
        ):
            return _Survey(shape, end, blur, replace(wider, doubtful=True), dark, edge)
    return _Survey(shape, end, blur, stretch, picture, edge)


def _fitted_arcs(shape: Shape, survey: _Survey) -> FloatArray:
    # The corner at the junction is blurred into the last of the drop.
    junction, corner = _junction(shape, survey), (3 * survey.blur + 2) / shape.radius
    last = junction - corner - 0.03 * shape.size / shape.radius
    if shape.profile.equator is None:
        # A flat drop runs alongside the needle's end face before it meets it.
        last = min(last, shape.profile.arc_at_height(shape.height(junction) / shape.radius - corner))
    if survey.stretch is not None:
        last = min(last, shape.profile.arc_at_height(survey.stretch.start / shape.radius))
    return arcs_up_to(shape, last)


def arcs_up_to(shape: Shape, last: float) -> FloatArray:
    """Return the signed arc lengths at which the edge is read for a fit."""
    return _both_sides(last, min(math.ceil(last * shape.radius / _POINT_SPACING), _MOST_POINTS))


def fit_edges(picture: Picture, shape: Shape, arcs: FloatArray, blur: float) -> tuple[ShapeFit, Edges]:
    """Read the edge near a shape at these arc lengths, and fit the shape to it."""
    edges, curve = _edges(picture, shape, arcs, blur), shape.profile
    # Blur draws a curved edge towards its centre of curvature.
    shrinkage = curve.curvature.take(curve.node(np.abs(arcs))) * (edges.blur**2 / 2 / shape.radius)
    points = edges.points + shrinkage * edges.normals
    # Taking up a plain shift first spares the fit a round.
    start = Shape(shape.centre + _shift(edges), shape.radius, shape.bond, shape.tilt)
    return fit_shape(start, points[edges.found], arcs=arcs[edges.found]), edges


def _shift(edges: Edges) -> complex:
    """Return the move that best explains how far edges lie from where they were sought."""
    normals = edges.normals.view(float).reshape(-1, 2).T * edges.found
    return complex(*solve(normals.dot(normals.T), normals.dot(edges.offset)).tolist())


def _conclude(picture: Picture, fit: ShapeFit, arcs: FloatArray, survey: _Survey, blur: float) -> Outline:
    shape, counted = fit.shape, fit.weights > 0
    visible, margin = 1.0, 2 * smoothing_for(blur)
    if len(fit.points) < len(arcs) or not picture.holds_all(fit.points, margin=margin + 5):
        points, normals = shape.outline(arcs[::4])
        visible = int(np.count_nonzero(picture.holds(points + margin * normals))) / len(points)
    coverage = np.count_nonzero(counted) / max(visible * len(arcs), 1)
    flanks = [np.count_nonzero(side * fit.projection.arc[counted] > arcs[-1] / 2) for side in (-1, 1)]
    one_sided = min(flanks) < _LEAST_FLANK * len(arcs) / 4
    if (
        one_sided
        or coverage < _LEAST_COVERAGE
        or fit.residual > max(WORST_RESIDUAL_RADII * shape.size, 2 * fit.noise)
    ):
        raise NoDropError("the outline does not have the shape of a drop at rest")
    junction = min(_junction(shape, survey), shape.profile.reach)
    needle, ends_out_of_view = None, False
    if survey.stretch is not None:
        needle = measure_needle(
            survey.needle_view, survey.shape, survey.stretch, shape.height(junction), blur
        )
    if needle is None:
        beyond = min(survey.end + (6 * blur + 8) / shape.radius, shape.profile.reach)
        ends_out_of_view = not survey.needle_view.holds(shape.outline(np.array([-beyond, beyond]))[0]).all()
    return Outline(
        fit=fit,
        junction=junction,
        needle=needle,
        edges=judge_edges(picture, fit.points[counted], fit.projection.normal[counted], blur),
        coverage=min(coverage, 1.0),
        hidden=1 - visible,
        ends_out_of_view=ends_out_of_view,
        polarity=picture.polarity,
    )


def _tolerance(shape: Shape) -> float:
    """Return how many pixels a good edge may lie from a shape that was fitted to only a part of it."""
    return 0.4 + 0.003 * shape.size


def _separation(first: Shape, second: Shape, end: float) -> float:
    """Return the greatest distance in pixels between two shapes, up to an arc length."""
    longest, separation = min(end, first.profile.reach, second.profile.reach), 0.0
    # Both are taken into the frame of the first.
    turn = cmath.exp(1j * (second.tilt - first.tilt))
    shift = (second.centre - first.centre) / first.across
    for arc in (0.0, longest / 3, 2 * longest / 3, longest):
        (x, z, phi), (other_x, other_z, _) = first.profile.point(arc), second.profile.point(arc)
        for side in (-1, 1):
            other = shift + turn * second.radius * complex(side * other_x, 1 - other_z)
            apart = (other - first.radius * complex(side * x, 1 - z)) / complex(
                side * math.sin(phi), math.cos(phi)
            )
            # A round drop may have turned within its own outline, which moves points along it.
            separation = max(separation, abs(apart.real + apart.imag**2 / (2 * first.radius)))
    return separation


def _both_sides(last: float, count: int) -> FloatArray:
    if last <= 0 or count < 2:
        raise NoDropError("too little of the drop's outline is visible")
    return evenly(-last, last, 2 * count)


def _edges(picture: Picture, shape: Shape, arcs: FloatArray, blur: float) -> Edges:
    search = 2 + blur + 0.004 * shape.size
    return locate_edges(picture, *shape.outline(arcs), smoothing=smoothing_for(blur), search=search)


def _settle(picture: Picture, candidate: Candidate) -> tuple[Shape, float]:
    """Move the rough shape on to the edge at full resolution, and learn how blurred that is."""
    shape = candidate.shape
    arcs = _both_sides(min(0.97 * candidate.end, _unlike_a_needle(shape)), _ROUGH_POINTS)
    smoothing, search = max(1.2, shape.size / 150), 2 * candidate.precision + 2
    for _ in range(3):
        edges = locate_edges(picture, *shape.outline(arcs), smoothing=smoothing, search=search)
        before, fit = (
            shape,
            fit_shape(shape, edges.points[edges.found], tolerance=0.05, arcs=arcs[edges.found]),
        )
        if (tip := _tip_alone(fit)) is not None:
            fit, arcs = tip, _both_sides(float(np.abs(tip.projection.arc).max()), _ROUGH_POINTS)
        shape = fit.shape
        arcs = np.minimum(np.maximum(arcs, -shape.profile.reach), shape.profile.reach)
        if _separation(before, shape, arcs[-1]) < search / 2 and edges.blur < 2 * smoothing:
            return shape, edges.blur
        smoothing = max(smoothing, smoothing_for(edges.blur))
    raise NoDropError("the fit does not settle on an edge")


def _tip_alone(whole: ShapeFit) -> ShapeFit | None:
    """Return the fit of the tip if it is far the better: a needle can pass for a long, upright flank."""
    curve = whole.shape.profile
    if not _LEANING < curve.steepest < _UPRIGHT:
        return None
    is_tip = np.abs(whole.projection.arc) < curve.s[np.argmax(curve.phi > _LEANING)]
    if not 2 * FEWEST_POINTS <= np.count_nonzero(is_tip) < len(is_tip):
        return None
    beyond = np.abs(whole.shape.to_own(whole.points[~is_tip]).real)
    upper = np.abs(whole.projection.arc[~is_tip]) > median(np.abs(whole.projection.arc[~is_tip]))
    if np.count_nonzero(upper) < 2 or scatter(beyond[upper] - median(beyond[upper])) > 0.5 + 2 * whole.noise:
        return None
    tip = fit_shape(whole.shape, whole.points[is_tip], tolerance=0.05)
    return tip if whole.residual > 1.3 * tip.residual + 0.02 else None


def _unlike_a_needle(shape: Shape) -> float:
    """Return the arc length beyond which the neck is so upright that a needle could pass for it."""
    phi = shape.profile.phi
    if shape.profile.steepest < _LEANING:
        return shape.profile.reach
    leaning = phi >= min(_UPRIGHT, shape.profile.steepest)
    return float(shape.profile.s[np.flatnonzero(leaning)[-1]])


def _follow(picture: Picture, shape: Shape, blur: float) -> tuple[float, Edges]:
    """Return the arc length up to which an edge follows the shape on either side, and the edges near it."""
    count = min(math.ceil(shape.profile.reach * shape.radius / 2), 220)
    arcs = _both_sides(shape.profile.reach, count)
    edges = _edges(picture, shape, arcs, blur)
    tip = edges.found & (np.abs(arcs) < 2.2)
    if not tip.any():
        raise NoDropError("too little of the drop's outline is visible")
    offset = running_median(np.where(edges.found, edges.offset, np.inf), 2 * math.ceil(2 * blur) + 1)
    tolerance = max(4.5 * scatter(offset[tip]), _tolerance(shape))
    follows = edges.found & (np.abs(offset) < tolerance)
    either = follows[count:] | follows[:count][::-1]
    # A tip beyond the border of the picture does not end the drop.
    either[: int(picture.holds(edges.points[count:]).argmax())] = True
    end = float(arcs[count + max(leading_run(either) - 1, 0)])
    if ends_too_soon(shape, end):
        raise NoDropError("too little of the drop's outline is visible")
    return end, edges


def ends_too_soon(shape: Shape, end: float) -> bool:
    """Tell whether an outline that reaches the arc length `end` stays too flat to show a drop's shape."""
    profile = shape.profile
    return bool(profile.phi[: profile.node(end) + 1].max() < min(_LEAST_SLOPE, 0.8 * profile.steepest))


def _junction(shape: Shape, survey: _Survey) -> float:
    """Return the arc length at which the drop meets the needle.

    That is where its profile crosses the needle's wall, unless the drop is pinned inside the rim or joined
    by a film. Then it is where the edge leaves the profile.
    """
    curve, end, needle = shape.profile, survey.end, survey.stretch
    if needle is None:
        return end
    needle_start = curve.arc_at_height(needle.start / shape.radius)
    excess = 2 * shape.radius * curve.x - needle.width(needle.start)
    slack = (3 * survey.blur + 2 + 0.05 * shape.size) / shape.radius
    # A drop narrows to its needle or, on a wide one, widens to it. It may do both, by way of a neck.
    nodes = (excess[:-1] * excess[1:] < 0).nonzero()[0].tolist()
    crossings = {n: (n + float(excess[n] / (excess[n] - excess[n + 1]))) * curve.step for n in nodes}
    for before, crossing in reversed(crossings.items()):
        is_inwards = excess[before] > 0
        if not is_inwards and curve.equator is not None and shape.bond < _FLARING:
            continue
        alongside = not is_inwards and shape.height(crossing) < shape.height(end) + 3 * survey.blur + 4
        if min(end, needle_start) - slack <= crossing and (crossing <= end + slack or alongside):
            # A profile that weaves closely about the wall is followed along it, past the true crossing.
            rivals = [
                arc
                for node, arc in crossings.items()
                if np.abs(excess[min(node, before) + 1 : max(node, before) + 1]).max(initial=0)
                < 4 * _tolerance(shape)
            ]
            is_plain = len(rivals) == 1 or shape.bond < _NECKING
            return crossing if is_plain else _best_crossing(shape, survey.edge, needle, rivals)
    return min(end, needle_start)


def _best_crossing(shape: Shape, edge: ComplexArray, needle: Stretch, crossings: list[float]) -> float:
    """Return the crossing below which the edge best keeps to the profile, and above which to the wall."""
    own, heights = shape.to_own(edge), [shape.height(crossing) for crossing in crossings]
    own = own[(own.imag > heights[0]) & (own.imag < heights[-1])]
    profile = shape.radius * np.interp(own.imag / shape.radius, shape.profile.z, shape.profile.x)
    off_profile, off_wall = (
        np.minimum((np.abs(own.real) - half_width) ** 2, 1)
        for half_width in (profile, needle.width(needle.start) / 2)
    )
    misfits = [np.where(own.imag < height, off_profile, off_wall).sum() for height in heights]
    return crossings[int(np.argmin(misfits))]
