"""Figures that tell how far an outline is from a drop at rest, all from the residuals of its fit."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ...core import Uncertain
from ...core.arrays import FloatArray
from ..imaging.edges import smoothing_for
from ..imaging.robust import median
from ..profile.fit import ShapeFit
from .outline import Outline
from .selected_plane import inverse_h, shape_factor_range

_BANDS = 12
_BAND_LIMITS = np.linspace(-1, 1.000001, 2 * _BANDS + 1)
_PATCH_RADII = 0.12
# A light of about eight times full scale moves an edge by this many times the blur that is left of it.
_DEEPEST_INSET = 4


@dataclass(frozen=True)
class Diagnosis:
    asymmetry: float
    """How far one side, folded over the axis, lies from the other (Chung's test): rms, in pixels."""
    systematic: float
    """The slowly varying residual that both sides share: rms, in pixels."""
    selected_plane_ratio: float | None
    """The selected-plane tension over the fitted one. None if that plane misses the drop."""
    stretch: Uncertain
    """By what share the pixels' aspect would have to grow for the best fit."""
    noise: float
    """The relative uncertainty that noise alone would give the capillary length."""
    inset: float
    """How far in pixels overexposure has plainly eaten into the drop, to judge by its shape."""


def diagnose(outline: Outline) -> Diagnosis:
    fit = outline.fit
    arc, distance = fit.projection.arc, fit.projection.distance
    # Medians of bands ignore dust, but not a part of the drop that the robust fit has set aside.
    end = max(-arc.item(0), arc.item(-1))
    levels = _medians(distance, arc.searchsorted(end * _BAND_LIMITS).tolist())
    pairs = zip(levels[_BANDS - 1 :: -1], levels[_BANDS:], strict=True)
    both = [(left, right) for left, right in pairs if not math.isnan(left + right)] or [(0.0, 0.0)]
    apart = sum((right - left) ** 2 for left, right in both) / len(both)
    together = sum((right + left) ** 2 for left, right in both) / len(both)
    # Noise, which the smoothing of edges ties together over some pixels, is not to pass for either.
    stretches = end * outline.shape.radius / (3.5 * smoothing_for(outline.edges.blur))
    by_chance = 2 * (2 * fit.noise) ** 2 / max(stretches / _BANDS, 1)
    tied = max(len(arc) / (2 * stretches), 1)
    return Diagnosis(
        asymmetry=math.sqrt(max(apart - by_chance, 0)),
        systematic=math.sqrt(max(together - by_chance, 0)) / 2,
        selected_plane_ratio=_selected_plane_ratio(outline),
        stretch=freed_aspect(fit),
        noise=fit.noise * math.sqrt(tied * float(fit.length_sensitivity @ fit.length_sensitivity)),
        inset=_inset(outline),
    )


# The search and the diagnosis both ask this of the same fit.
@lru_cache(maxsize=1)
def freed_aspect(fit: ShapeFit) -> Uncertain:
    """Return by what share the pixels' aspect would grow if it were fitted too."""
    rows = fit.points.imag
    return _freed_on_both_sides(fit, (rows - rows[len(rows) // 2]) * fit.projection.normal.imag)


def _inset(outline: Outline) -> float:
    """Fit a shift of the whole edge too.

    A clipped edge looks much the same however bright the light is. But a curve that runs parallel to a
    Young-Laplace profile is not quite such a profile itself.
    """
    edges = outline.edges
    if not edges.saturated:
        return 0.0
    shift = _freed_on_both_sides(outline.fit, np.full(len(outline.fit.points), float(outline.polarity)))
    plain = max(shift.value - 2 * shift.uncertainty, 0.0)
    return edges.saturated * min(plain, _DEEPEST_INSET * edges.blur)


def _freed_on_both_sides(fit: ShapeFit, column: FloatArray) -> Uncertain:
    """Free a parameter that moves both sides alike, so that what sets them apart is no doubt about it."""
    projection = fit.projection
    counted = projection.distance * (fit.weights > 0)
    folded = 0.5 * (counted + np.interp(-projection.arc, projection.arc, counted))
    value, uncertainty = fit.freed(column, folded)
    return Uncertain(value, math.sqrt(2) * uncertainty)


def _medians(values: FloatArray, limits: list[int]) -> list[float]:
    """Return the median of the values between each limit and the next, or NaN where there are too few."""
    return [median(values[start:stop]) if stop - start >= 3 else math.nan for start, stop in pairwise(limits)]


def _selected_plane_ratio(outline: Outline) -> float | None:
    """Read de and ds off the edge points near the apex, the equator and the plane, as a ruler would."""
    shape, projection = outline.shape, outline.fit.projection
    curve = shape.profile

    def excess(arc: float) -> float:
        patch = projection.arc.searchsorted((arc - _PATCH_RADII, arc + _PATCH_RADII)).tolist()
        return _medians(projection.distance, patch)[0] / shape.radius

    def diameter(arc: float) -> float:
        x, _, phi = curve.point(arc)
        return 2 * x + (excess(-arc) + excess(arc)) / math.sin(phi)

    if curve.equator is None:
        return None
    equator_diameter = diameter(curve.equator)
    plane_height = equator_diameter - excess(0.0)
    if not plane_height < curve.point(outline.junction)[1]:
        return None
    shape_factor = diameter(curve.arc_at_height(plane_height)) / equator_diameter
    low, high = shape_factor_range()
    if not low <= shape_factor <= high:
        return None
    return equator_diameter**2 * inverse_h(shape_factor) * shape.bond
