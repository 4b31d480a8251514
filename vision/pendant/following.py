"""The short way to a drop that has hardly moved since the frame before, which repeats no search.

The drop's edge and the needle's sides are measured afresh. Only where to look for them is taken over.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..errors import NoDropError
from ..imaging.edges import EdgeQuality, Edges, judge_edges, smoothing_for
from ..imaging.picture import Picture
from ..profile.fit import ShapeFit
from ..profile.shape import Shape
from .needle import SeenNeedle, measure_sides, rows_over
from .outline import Outline, arcs_up_to, fit_edges

# After so many frames the needle is sought again, so that a film or a slipping rim is noticed.
_MOST_FRAMES = 30
# In pixels: how far an edge may move between frames, and the rim along the needle between searches.
_LARGEST_MOVE, _LARGEST_SLIP = 1.7, 2.5
_WIDTH_CHANGE, _SAME_LENGTH = 0.25, 0.15
_SAME_LIGHT, _SAME_BLUR = 0.025, 0.04
# Where the outline runs within this cosine of the needle's wall, its width does not tell where it ends.
_UPRIGHT = 0.15


@dataclass(frozen=True)
class _Origin:
    """What the last search found."""

    outline: Outline
    needle: SeenNeedle
    rim: complex
    """The middle of the circle in which the drop ends."""
    rim_radius: float
    is_upright: bool
    unfitted: float
    """The length of outline next to the rim that the fit left out."""

    @classmethod
    def of(cls, outline: Outline, needle: SeenNeedle) -> "_Origin":
        shape, arcs = outline.shape, outline.fit.projection.arc
        x, z, phi = shape.profile.point(outline.junction)
        rim, unfitted = shape.apex + shape.radius * z * shape.up, outline.junction - max(-arcs[0], arcs[-1])
        return cls(
            outline,
            needle,
            rim,
            shape.radius * x,
            abs(math.cos(phi)) < _UPRIGHT,
            shape.radius * float(unfitted),
        )

    def junction(self, shape: Shape, near: float) -> tuple[float, complex]:
        """Return the arc length at which a shape meets this rim, and how far the rim has moved."""
        height = ((self.rim - shape.apex) / shape.up).real / shape.radius
        for _ in range(3):
            x, z, phi = shape.profile.point(near)
            if self.is_upright:
                near += (height - z) / math.sin(phi)
            else:
                near += (self.rim_radius / shape.radius - x) / math.cos(phi)
            near = min(max(near, 0.1), shape.profile.reach)
        moved = shape.apex + shape.height(near) * shape.up - self.rim
        # An upright drop cannot tell its own growth from a move of the needle.
        slip = shape.apex - self.outline.shape.apex if self.is_upright else moved
        if abs((slip / shape.up).real) > _LARGEST_SLIP:
            raise NoDropError("the drop no longer ends where it did")
        return near, moved


@dataclass(frozen=True)
class _Followed(Outline):
    origin: _Origin
    frames: int
    judged: tuple[float, float]
    """The strength and the blur of the edges when their quality was last judged."""


def follow(picture: Picture, previous: Outline) -> Outline | None:
    """Return the drop of the frame before in this picture, or None if that takes a search."""
    needle = previous.needle
    if isinstance(previous, _Followed):
        origin, frames, judged = previous.origin, previous.frames, previous.judged
    elif needle is None or needle.is_cone or previous.hidden or previous.polarity < 0:
        return None
    else:
        origin, frames, judged = _Origin.of(previous, needle), 0, None
    if frames >= _MOST_FRAMES or needle is None:
        return None
    try:
        fit, edges, junction, moved = _refit(
            picture, origin, previous.shape, previous.junction, previous.edges.blur
        )
    except NoDropError:
        return None
    counted = fit.weights > 0
    coverage = int(np.count_nonzero(counted)) / len(edges.found)
    if not (
        fit.converged
        and is_as_good(coverage, fit.residual, origin.outline)
        and abs(edges.blur / origin.outline.edges.blur - 1) < 0.2
        and picture.holds_all(fit.points, margin=2 * smoothing_for(edges.blur))
    ):
        return None
    if judged is not None and _looks_the_same(edges, *judged):
        quality, of_needle = replace(previous.edges, blur=edges.blur), needle.edges
    else:
        quality = judge_edges(picture, fit.points[counted], fit.projection.normal[counted], edges.blur)
        judged, of_needle = (edges.strength, edges.blur), None
    if (needle := _needle(picture, origin.needle, moved, edges.blur, of_needle)) is None:
        return None
    return _Followed(
        fit=fit,
        junction=junction,
        needle=needle,
        edges=quality,
        coverage=coverage,
        hidden=0.0,
        ends_out_of_view=False,
        polarity=1,
        origin=origin,
        frames=frames + 1,
        judged=judged,
    )


def _refit(
    picture: Picture, origin: _Origin, shape: Shape, junction: float, blur: float, *, is_final: bool = False
) -> tuple[ShapeFit, Edges, float, complex]:
    """Return the fit to the edges near a shape, those edges, its junction, and how far the rim has moved."""
    arcs = arcs_up_to(shape, junction - origin.unfitted / shape.radius)
    fit, edges = fit_edges(picture, shape, arcs, blur)
    if np.abs(edges.offset[edges.found] - fit.projection.distance).max() > _LARGEST_MOVE:
        raise NoDropError("the drop has moved too far to be followed")
    end, moved = origin.junction(fit.shape, junction)
    if is_final or abs(fit.shape.radius * end - shape.radius * junction) < _SAME_LENGTH:
        return fit, edges, end, moved
    # A drop that has grown is read again, at the very places that a search would choose.
    return _refit(picture, origin, fit.shape, end, edges.blur, is_final=True)


def is_as_good(coverage: float, residual: float, earlier: Outline) -> bool:
    """Tell whether a fit that began from an earlier outline explains its picture as well as that did."""
    return coverage > 0.95 * earlier.coverage and residual < 1.5 * earlier.fit.residual + 0.02


def _looks_the_same(edges: Edges, strength: float, blur: float) -> bool:
    return abs(edges.strength / strength - 1) < _SAME_LIGHT and abs(edges.blur / blur - 1) < _SAME_BLUR


def _needle(
    picture: Picture, known: SeenNeedle, moved: complex, blur: float, quality: EdgeQuality | None
) -> SeenNeedle | None:
    """Measure the same part of the needle again, and return it unless it has changed."""
    axis = known.centre + moved + known.direction * rows_over(-known.length / 2, known.length / 2)
    across = 0.5j * known.width * known.direction
    # A region may have been drawn round the drop alone.
    view = picture.whole()
    needle = measure_sides(view, axis - across, axis + across, blur=blur, search=1.5 + blur, quality=quality)
    if needle is None or abs(needle.width - known.width) > _WIDTH_CHANGE + 3 * known.width_uncertainty:
        return None
    # The search may have seen cause for doubt further up.
    uncertainty = max(needle.width_uncertainty, known.width_uncertainty)
    return replace(needle, width_uncertainty=uncertainty, doubtful=known.doubtful)
