"""The volume and the capillary length of a drop on a solid, in pixels."""

import math

import numpy as np

from ...core import Uncertain
from .angles import Angles
from .outline import CapOutline

WORST_TENSION_UNCERTAINTY = 0.1
# Uneven light and an imperfectly round contact line flatten an outline by about this share.
_CHANCE_FLATTENING = 0.001


def volume_of(outline: CapOutline, angles: Angles) -> float:
    """Return the volume of the fitted profile, or else of the outline turned about its axis."""
    cap, line = outline.fit.cap, outline.baseline.line
    if angles.fitted == "young-laplace":
        return cap.volume(float(np.abs(cap.contacts(line)[0]).mean()))
    left, right = (contact.point for contact in outline.contacts)
    points = np.concatenate([[left], outline.traced, [right]])
    radii, heights = line.along(points) - line.along((left + right) / 2), line.height(points)
    return float(-math.pi / 2 * np.trapezoid(radii * np.abs(radii), heights))


def squared_capillary_length(outline: CapOutline, angles: Angles, aspect: Uncertain) -> Uncertain | None:
    """Return γ / (Δρ g) in square pixels, if the drop is flattened enough to tell it."""
    fit, cap = outline.fit, outline.fit.cap
    if angles.fitted == "local" or outline.has_needle_inside or cap.bond < 0.01:
        return None
    value = cap.apex_radius**2 / cap.bond
    flatter = cap.moved(np.array([0, 0, 0, 1e-4 * cap.bond, 0]))
    by_bond = math.log(flatter.apex_radius**2 / flatter.bond / value) / (1e-4 * cap.bond)
    gradient = np.array([0, 0, 2 / cap.unit, by_bond, 0])
    normals = cap.outline(fit.arcs)[1]
    by_point = -(gradient @ fit.inverse @ cap.project(fit.points)[2]) * fit.weights
    line = outline.baseline.line
    by_stretch = by_point @ (line.height(fit.points) * (normals / line.up).real)
    relative = math.hypot(
        math.sqrt(max(gradient @ fit.covariance @ gradient, 0)),
        by_point.sum() * outline.edges.bias,
        by_stretch * math.hypot(aspect.relative, _CHANCE_FLATTENING),
    )
    return Uncertain(value, value * relative) if relative < WORST_TENSION_UNCERTAINTY else None
