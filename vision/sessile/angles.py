"""Chooses between the two fits of an outline, and gives the angle with the causes of its uncertainty."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .contacts import Contact
from .lines import Plane
from .outline import CapOutline

Fitted = Literal["young-laplace", "local"]

# A camera is seldom level: it is tipped by about this much to see the contact line.
LOOKING_DOWN = math.radians(2)
# The lowest angle that an unseen mirror allows lies this many uncertainties below the result.
_MIRROR_COVERAGE = 2.5


@dataclass(frozen=True)
class Angles:
    """Inside the drop, in radians."""

    mean: float
    fitted: Fitted
    terms: dict[str, float]
    """Standard uncertainties by cause."""
    overshoot: float
    """By how much `mean` may be too high, if the lowest part of the outline is a reflection."""

    @property
    def uncertainty(self) -> float:
        return math.hypot(*self.terms.values())


def angles_of(outline: CapOutline) -> Angles:
    fit, baseline, contacts = outline.fit, outline.baseline, outline.contacts
    line, is_laplacian = baseline.line, outline.is_laplacian
    whole = float(fit.cap.contacts(line)[1].mean())
    local = (contacts[0].angle + contacts[1].angle) / 2
    local_scatter = math.hypot(contacts[0].scatter, contacts[1].scatter) / 2

    def at(line: Plane) -> float:
        if is_laplacian:
            return float(fit.cap.contacts(line)[1].mean())
        return sum(_local_angle(contact, outline.baseline.line, line) for contact in contacts) / 2

    def moved_by(height: float) -> float:
        return abs(at(line.raised(height)) - at(line.raised(-height))) / 2

    mean = whole if is_laplacian else local
    # A bias of the edges moves the solid's outline with the drop's, but not a plane of symmetry.
    follows = 1.0 if baseline.basis == "edge" else 0.0
    disagreement = math.sqrt(max((whole - local) ** 2 - (2 * local_scatter) ** 2, 0))
    overshoot = abs(at(line) - at(line.raised(baseline.mirror_height))) if baseline.mirror_height else 0.0
    terms = {
        "fit": _fit_scatter(outline, whole) if is_laplacian else local_scatter,
        "baseline": moved_by(baseline.uncertainty),
        "edge": moved_by(outline.edges.bias * abs(follows - math.cos(mean))),
        "shape": disagreement / 2 if is_laplacian else min(disagreement / 4, math.radians(1)),
        "view": abs(math.acos(math.cos(mean) * math.cos(LOOKING_DOWN)) - mean),
        "mirror": overshoot / _MIRROR_COVERAGE if baseline.may_be_polished else 0.0,
    }
    return Angles(mean, "young-laplace" if is_laplacian else "local", terms, overshoot)


def _local_angle(contact: Contact, line: Plane, moved: Plane) -> float:
    """Return the angle at a baseline a little higher or lower, along the circle of the local fit."""
    turn = contact.arc.curvature * contact.arc.side * line.height(moved.origin)
    return math.acos(min(max(math.cos(contact.angle) + turn, -1), 1))


def _fit_scatter(outline: CapOutline, angle: float) -> float:
    """Return the angle's standard uncertainty from that of the fit's parameters."""
    cap, line = outline.fit.cap, outline.baseline.line
    # By symmetry, moving or tilting the drop sideways leaves the mean of the two sides alone.
    sizes = 1e-2, 1e-2, 1e-3 * (1 + cap.bond)
    steps = np.array([[line.up.real, line.up.imag, 0, 0, 0], [0, 0, 1, 0, 0], [0, 0, 0, 1, 0]])
    changes = [
        (cap.moved(size * step).contacts(line)[1].mean() - angle) / size
        for size, step in zip(sizes, steps, strict=True)
    ]
    gradient = np.array(changes) @ steps
    return math.sqrt(max(gradient @ outline.fit.covariance @ gradient, 0))
