"""The plane of the solid: from the drop's reflection, the solid's own edge, or the corners of the outline."""

import cmath
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.arrays import BoolArray, FloatArray
from ...core.messages import Message, setting
from ..errors import NoDropError
from ..imaging.edges import locate_edges, smoothing_for
from ..imaging.robust import correlation_length, median, scatter
from .flanks import Flank, Sight, contrast_at
from .lines import Plane, robust_fit
from .reflection import reflection_vertex

Basis = Literal["reflection", "edge", "corners", "given"]

NO_SOLID = Message(
    "no-solid", "no solid was found for the drop to rest on", f"if there is one, give {setting.baseline}"
)
_FAINTEST_SOLID = 0.12
# An edge that scatters by this share of half the drop's width may be a flat one among steps or debris.
_CLUTTERED = 0.008
# As shares of half the drop's width: the lengths of bumps that are waves and that are mere roughness, and
# the stretch on each side that sets the baseline of a wavy solid.
_WAVY, _NEAR = (0.35, 0.2), 1 / 3


@dataclass(frozen=True)
class Baseline:
    line: Plane
    uncertainty: float
    """Of its height, in pixels."""
    basis: Basis
    roughness: float = 0.0
    """Of the solid's edge: rms, in pixels."""
    doubtful: bool = False
    """Whether the outline could as well be taken to go on beyond it."""
    mirror_height: float = 0.0
    """How many pixels above it the drop may end on a perfect mirror, and look just the same."""
    may_be_polished: bool = False
    """Whether the solid is even enough for that to count."""


def find_baseline(sight: Sight, left: Flank, right: Flank, up: complex) -> Baseline:
    """Return the baseline of a drop whose flanks end near the solid."""
    flanks = left, right
    wide = ((right.end - left.end) / up).imag > 0.5 * sight.size
    rough = Plane.through(left.end, right.end) if wide else Plane((left.end + right.end) / 2, up)
    vertices = [reflection_vertex(sight, flank, rough.up) for flank in flanks]
    (first, first_error), (second, second_error) = (
        vertex or (flank.end, sight.grain + 2 * flank.arc.noise)
        for vertex, flank in zip(vertices, flanks, strict=True)
    )
    line = Plane.through(first, second) if wide else Plane((first + second) / 2, up)
    uncertainty = (first_error + second_error) / 2
    reflected = all(vertex or flank.kinked for vertex, flank in zip(vertices, flanks, strict=True))
    edge, trust = (None, 0.0) if all(vertices) else _solid_edge(sight, flanks, rough)
    if trust == 0 and not reflected and abs(rough.up - up) * sight.size > 3 * sight.grain:
        # A blemish may have stopped one flank early, and so turned the search away from the solid.
        lower = min((left.end, right.end), key=Plane(0, up).height)
        level = Plane(rough.origin, up)
        edge, trust = _solid_edge(sight, flanks, level.raised(level.height(lower)))
    if edge is None or trust == 0:
        if ((second - first) / up).imag < 0.08 * sight.size:
            raise NoDropError(NO_SOLID)
        return Baseline(line, uncertainty, "reflection" if reflected else "corners")
    # Passing smoothly from one to the other keeps the angle from jumping between like pictures.
    doubt, apart = 1 - trust, edge.line.height(line.origin)
    line = _between(edge.line, line, doubt)
    uncertainty = math.hypot(trust * edge.uncertainty + doubt * uncertainty, math.sqrt(trust * doubt) * apart)
    return Baseline(line, uncertainty, "edge" if trust > 0.5 else "corners", edge.roughness)


def _between(first: Plane, second: Plane, share: float) -> Plane:
    return first.raised(share * first.height(second.origin), -share * cmath.phase(second.up / first.up))


def _ramp(value: float, full: float, none: float) -> float:
    return min(max((none - value) / (none - full), 0.0), 1.0)


@dataclass(frozen=True)
class _SolidEdge:
    line: Plane
    along: FloatArray
    residuals: FloatArray
    counted: BoolArray
    blur: float
    leverage: float
    """The variance of the line's height under the drop over that of one point."""

    @property
    def fewest_on_a_side(self) -> int:
        return min(int(np.count_nonzero(self.counted & (side * self.along > 0))) for side in (-1, 1))


def _solid_edge(sight: Sight, flanks: tuple[Flank, Flank], rough: Plane) -> tuple[Baseline | None, float]:
    """Return the solid's edge beside the drop, and how surely (0 to 1) the drop rests on that very edge."""
    grain, size = sight.grain, sight.size
    # Under an overhang, the solid is clear of the drop only some way out.
    base = (rough.along(flanks[1].end) - rough.along(flanks[0].end)) / 2
    distances = base + 5 * grain + 0.5 * max(size - base, 0) + np.linspace(0, max(2 * size, 40 * grain), 110)
    places = np.concatenate([-distances, distances])
    first = _fit_edge(sight, rough, places, search=5 * grain + 0.06 * size, smoothing=1.3 * grain)
    if first is None:
        return None, 0.0
    search = 2 * grain + 4 * scatter(first.residuals)
    smoothing = min(max(grain, smoothing_for(first.blur)), 3 * grain)
    is_flawless = scatter(first.residuals) < 0.08 * grain and first.counted.mean() > 0.9
    edge = (
        first
        if is_flawless
        else _fit_edge(sight, first.line, places, search=search, smoothing=smoothing) or first
    )

    kept = edge.residuals[edge.counted]
    roughness = float(np.sqrt(np.mean(kept**2)))
    line, correlation = edge.line, correlation_length(kept)
    # Fine bumps average out along the solid. Long waves do not, and only the level at the drop counts.
    waviness = _ramp(correlation * (distances[1] - distances[0]) / size, *_WAVY)
    if waviness > 0 and not is_flawless:
        near = distances[0] + np.linspace(0, max(_NEAR * size, 20 * grain), 55)
        own = _fit_edge(sight, line, np.append(-near, near), search=search, smoothing=smoothing)
        if own is not None and own.fewest_on_a_side > len(near) / 2:
            line = _between(line, own.line, waviness)
    # An edge that is less sharp than the drop lies before or behind it, where a tilted camera shifts it.
    defocus = math.sqrt(max(edge.blur**2 - (1.2 * sight.blur) ** 2, 0))
    gaps = np.array([line.height(flank.end) for flank in flanks])
    # A narrow wedge closes some way above the solid.
    closing = np.array([2.5 * grain * max(-math.cos(flank.slope), 0) for flank in flanks])
    misses = np.maximum(gaps - closing, -gaps) - 2 * roughness
    one_is_lost = edge.fewest_on_a_side > 10 and gaps[misses.argmax()] > 0
    trust = (
        _ramp(float(misses.min() if one_is_lost else misses.max()), 1.2 * grain, 3 * grain + 0.01 * size)
        * _ramp(defocus, grain + roughness, 3 * grain + roughness)
        * _ramp(roughness - 0.5 * grain, 0.015 * size, 0.03 * size)
    )
    of_mean = roughness * math.sqrt(correlation * edge.leverage)
    beside = median(edge.residuals[np.abs(edge.along) < np.abs(edge.along).min() + 0.3 * size])
    return Baseline(line, math.hypot(of_mean, 0.7 * beside, 0.4 * defocus), "edge", roughness), trust


def _fit_edge(
    sight: Sight, line: Plane, places: FloatArray, *, search: float, smoothing: float
) -> _SolidEdge | None:
    probes, normals = line.origin + places * line.across, np.full(len(places), line.up)
    edges = locate_edges(sight.picture, probes, normals, smoothing=smoothing, search=search)
    contrast = contrast_at(sight.picture, edges.points, normals, smoothing)
    seen = edges.found & (contrast > _FAINTEST_SOLID * sight.contrast)
    if np.count_nonzero(seen) < 15:
        return None
    along, heights = places[seen], edges.offset[seen]
    design, guess = np.array([np.ones(len(along)), along / sight.size]), _first_guess(along, heights)
    (height, slope), residuals, weights, inverse = robust_fit(design, heights, rounds=5, residuals=guess)
    if scatter(residuals) > _CLUTTERED * sight.size + 0.5 * sight.grain:
        guess = _consensus(along, heights, scatter(residuals) / 3)
        if guess is not None:
            (height, slope), residuals, weights, inverse = robust_fit(
                design, heights, rounds=5, residuals=guess
            )
    return _SolidEdge(
        line.raised(height, slope / sight.size), along, residuals, weights > 0, edges.blur, inverse[0, 0]
    )


def _first_guess(along: FloatArray, heights: FloatArray) -> FloatArray:
    """Return the residuals from a line through the solid near the drop, which no step farther out tilts."""
    sides = [np.flatnonzero(along * side > 0)[:35] for side in (-1, 1)]
    if min(map(len, sides)) < 5:
        return heights - median(heights[max(sides, key=len)])
    (x0, y0), (x1, y1) = ((median(along[side]), median(heights[side])) for side in sides)
    return heights - y0 - (along - x0) * (y1 - y0) / (x1 - x0)


def _consensus(along: FloatArray, heights: FloatArray, tolerance: float) -> FloatArray | None:
    """Return the residuals from a line that half of the points share, if there is one."""
    from skimage.measure import LineModelND, ransac

    points = np.column_stack([along, heights])
    _, on_line = ransac(points, LineModelND, 2, tolerance, max_trials=25, rng=0)
    if on_line is None or np.mean(on_line) < 0.5:
        return None
    return heights - np.polyval(np.polyfit(along[on_line], heights[on_line], 1), along)
