"""The local fits, which give the angle at each contact point from the outline next to it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import BoolArray, ComplexArray
from ..errors import NoDropError
from ..imaging.robust import correlation_length
from .arcs import Arc, fit_arc
from .flanks import FEWEST_POINTS, TOO_LITTLE, Flank, Sight, last_stretch
from .laplace import CapFit
from .lines import Plane, robust_fit

# They take this much of the outline, as a share of `Sight.reach`.
_LOCAL_LENGTH = 0.85


@dataclass(frozen=True, eq=False)
class Contact:
    """The local fit on one side."""

    arc: Arc
    points: ComplexArray
    along: float
    point: complex
    angle: float
    """Inside the drop."""
    scatter: float
    """The angle's standard uncertainty from the scatter of the edge."""


def lopsidedness(left: Contact, right: Contact) -> float:
    """Return by how much the two angles differ, beyond chance."""
    return max(abs(left.angle - right.angle) - 2 * math.hypot(left.scatter, right.scatter), 0)


def first_contact(flank: Flank, line: Plane) -> Contact:
    """Return where a flank, as it was followed, meets the baseline."""
    return _meeting(flank.arc, flank.points, float(flank.arc.locate(np.array([flank.end]))[0][0]), line)


def beside_fit(sight: Sight, fit: CapFit, line: Plane, rough: Contact) -> Contact:
    """Correct one side of a Young-Laplace fit by a parabola through its residuals.

    Unlike a plain polynomial, this has no bias where the outline bends sharply towards the solid.
    """
    side = rough.arc.side
    arc, angle = (float(pair[int(side > 0)]) for pair in fit.cap.contacts(line))
    length = _LOCAL_LENGTH * sight.reach
    along = side * (fit.arcs - arc) * fit.cap.unit / length
    near = along > -1
    if np.count_nonzero(near) < 2 * FEWEST_POINTS:
        return rough
    design = np.vander(along[near], 3, increasing=True).T
    (offset, slope, _), residuals, weights, inverse = robust_fit(design, fit.distances[near], rounds=1)
    kept = residuals[weights > 0]
    scatter = math.sqrt(np.mean(kept**2) * correlation_length(kept) * inverse[1, 1]) / length
    # An outline that lies further out meets the baseline at another place along the profile.
    arcs, angles = fit.cap.contacts(line.raised(-offset * math.cos(angle)))
    angle = min(max(float(angles[int(side > 0)]) - slope / length, 0), math.pi)
    return replace(
        rough, point=complex(fit.cap.outline(arcs)[0][int(side > 0)]), angle=angle, scatter=scatter
    )


def is_clear(sight: Sight, points: ComplexArray, line: Plane, contacts: Sequence[Contact]) -> BoolArray:
    """Return which points are far enough from the solid for its blur not to move them."""
    cosine = math.cos(max(contact.angle for contact in contacts))
    # An overhang faces the solid, and a shallow flank has its own reflection close behind it.
    clear = line.height(points) > sight.grain * max(-4 * cosine, 1.5 * cosine)
    for contact in contacts:
        clear &= np.abs(points - contact.point) > 3.5 * sight.grain
    return clear


def local_contact(sight: Sight, flank: Flank, line: Plane) -> Contact:
    """Fit the stretch next to the solid afresh, from evenly spaced edges, and extend it to the baseline."""
    arc, end = flank.arc, float(flank.arc.locate(np.array([flank.end]))[0][0])
    first = first_contact(flank, line)
    start = float(arc.locate(last_stretch(flank.points, 1.2 * _LOCAL_LENGTH * sight.reach)[:1])[0][0])
    stop = min(first.along, end + 2 * sight.grain)
    length = min(_LOCAL_LENGTH * sight.reach, stop - start)
    count = max(int(length / max(sight.grain, length / 120)), FEWEST_POINTS)
    found, seen = sight.edges(
        *arc.at(np.linspace(stop - length, stop, count)), 2 * sight.grain + 3 * arc.noise
    )
    points = found[seen & is_clear(sight, found, line, (first,))]
    if len(points) < FEWEST_POINTS:
        raise NoDropError(TOO_LITTLE)
    arc = fit_arc(points, arc.side, cubic=len(points) > 20, rounds=2)
    return _meeting(arc, points, float(arc.locate(points[-1:])[0][0]), line)


def _meeting(arc: Arc, points: ComplexArray, near: float, line: Plane) -> Contact:
    along = near + np.linspace(-0.6, 1.2, 61) * arc.reach
    curve, normals = arc.at(along)
    angles = arc.side * np.angle(normals / (1j * arc.side * line.up)) + math.pi / 2
    depth = np.maximum.accumulate(-line.height(curve))
    # A curve that passes above the line comes nearest where it is level.
    descending = slice(int(depth.argmax()) + 1)
    at = float(np.interp(0, depth[descending], along[descending]))
    angle = min(max(float(np.interp(at, along, angles)), 0), math.pi)
    return Contact(
        arc, points, at, complex(np.interp(at, along, curve)), angle, arc.direction_uncertainty(at)
    )
