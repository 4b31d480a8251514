"""Tells from its shape alone whether the lowest part of an outline is the reflection of a steep drop.

Folded up about the mirror's plane, a reflection falls on the drop's own profile. A true overhang does not.
"""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from ...core.arrays import ComplexArray, FloatArray
from ..imaging.edges import EdgeQuality
from ..imaging.robust import correlation_length, running_median
from ..pendant.checks import WORST_SATURATION
from .baseline import Baseline
from .flanks import Sight
from .laplace import Cap, CapFit, fit_cap
from .lines import Plane

# From about here an outline may run on into its reflection.
OVERHANG = math.radians(88)
# Further from upright than the first, a drop meets its reflection in a plain corner. Further than the
# second, that corner shows however short the reflection is.
_SMOOTH_JOIN, _STEEP = math.radians(12), math.radians(25)
_PLANES = 11
# In grains: the heights of mirrors that are too low for a corner to be traced, and the rows that show them.
_LOW_PLANES, _FOOT = np.array([2.5, 3.5, 5.0]), np.arange(0.5, 3.5, 0.75)
# The edge of a polished solid is straight to this many grains, besides the noise.
_POLISHED = 0.1
# A reflection that reaches this far round the drop always spoils the fit.
_DEEP = math.radians(145)
# Pixels are seldom known to be square to better than this share.
_STRETCH = 0.005
# In blurs: how far a kink is rounded on either side, and how much a camera may fill or hollow a corner.
_ROUNDED, _FILLET = 1.6, 0.5
_FINEST_SCATTER = 0.02
# How much better one reading must fit than the other, in variances of the edge: to count, and to be taken.
# Proof is far above chance, because real optics can make an overhang somewhat too symmetric.
HINT, PROOF = 3.0**2, 10.0**2
# On an even solid it takes more than a hint to rule a mirror out, because to miss one costs many degrees.
_DISPROOF = 4.5**2


@dataclass(frozen=True)
class MirrorFold:
    height: float
    """Of the likeliest mirror above the baseline, in pixels."""
    uncertainty: float
    evidence: float
    """How much better the outline fits with that mirror than without, in variances of the edge."""
    highest: float
    """The height of the highest mirror that the outline does not rule out, or zero."""
    may_be_polished: bool


def best_fold(sight: Sight, fit: CapFit, baseline: Baseline, edges: EdgeQuality) -> MirrorFold | None:
    """Return the mirror above the baseline that suits a fitted outline best, if there can be one."""
    cap, line, grain, blur = fit.cap, baseline.line, sight.grain, sight.blur
    ends, angles = cap.contacts(line)
    angle = angles.mean()
    is_even = baseline.basis != "reflection" and baseline.roughness < _POLISHED * grain + fit.noise
    may_be_low = is_even and abs(angle - math.pi / 2) < _STEEP
    if (angle < OVERHANG and not may_be_low) or (angle > _DEEP and fit.misfit < 0.25 * fit.noise):
        return None
    # The middle plane is at the widest place, where a mirror leaves no kink and must be met most exactly.
    arcs = np.interp(math.pi / 2 + _SMOOTH_JOIN * np.linspace(1, -1, _PLANES), cap.profile.phi, cap.profile.s)
    heights = line.height(cap.outline(np.append(arcs, -arcs))[0]).reshape(2, -1).mean(axis=0)
    steps = np.full(_PLANES, np.ptp(heights) / (_PLANES - 1))
    is_clear = heights > (_LOW_PLANES[-1] if may_be_low else 2) * grain
    heights, steps = heights[is_clear], steps[is_clear]
    # The fit's own weights would discard a short reflection together with the dust.
    is_smooth = np.abs(fit.distances - running_median(fit.distances, 9)) < 4 * fit.noise + _FINEST_SCATTER
    points, noise = fit.points[is_smooth], max(fit.noise, _FINEST_SCATTER)
    if may_be_low:
        heights = np.append(_LOW_PLANES * grain, heights)
        steps = np.append(np.full(len(_LOW_PLANES), 0.2 * grain), steps)
        # An overexposed edge moves outwards as the solid dims it.
        if baseline.basis == "edge" and edges.saturated < WORST_SATURATION:
            points = _down_to_solid(sight, cap.outline(ends)[0], points, line)
    if not len(heights):
        return None
    unfolded, *folded = _residuals(cap, points, line, np.append(0, heights), np.append(0, steps), noise, blur)
    squares = np.square(folded).sum(axis=1)
    tried = [(heights, squares)]
    if squares.min() < unfolded @ unfolded:
        best, step = heights[squares.argmin()], steps[squares.argmin()]
        cap = fit_cap(cap, _folded(points, line, best, blur), line, tolerance=0.02).cap
        heights = np.linspace(max(best - 2 * step, 2 * grain), best + 2 * step, _PLANES)
        folded = _residuals(cap, points, line, heights, np.gradient(heights), noise, blur)
        squares = np.square(folded).sum(axis=1)
        tried.append((heights, squares))
    rest = min(folded[squares.argmin()], unfolded, key=lambda residuals: residuals @ residuals)
    # Slow waves that neither reading explains come from the optics, and may as well have made the difference.
    ripple = float(np.mean((rest[3:] - rest[:-3]) ** 2)) / 2
    waves = max(float(np.mean(rest**2)) - ripple, 0)
    variance = max(ripple + 9 * waves, _FINEST_SCATTER**2) * correlation_length(rest)
    likelihood = np.exp((squares.min() - squares) / (2 * variance))
    height = float(np.average(heights, weights=likelihood))
    spread = math.sqrt(np.average((heights - height) ** 2, weights=likelihood))
    evidence = float(unfolded @ unfolded - squares.min()) / variance
    heights, squares = np.hstack(tried)
    may_be_polished = may_be_low or (is_even and baseline.basis == "edge" and angle < _DEEP)
    possible = heights[squares < rest @ rest + (_DISPROOF if may_be_polished else HINT) * variance]
    return MirrorFold(
        height, math.hypot(spread, 0.5 * grain), evidence, float(possible.max(initial=0)), may_be_polished
    )


def _down_to_solid(sight: Sight, corners: ComplexArray, points: ComplexArray, line: Plane) -> ComplexArray:
    """Add the points next to the solid, from level rows: its blur dims those, but hardly moves their edge."""
    rows, blur = _FOOT * sight.grain, sight.blur
    outwards = np.repeat([-line.across, line.across], len(rows))
    found, seen = sight.edges((corners[:, None] + rows * line.up).ravel(), outwards, 3 * sight.grain)
    # The light that blur brings to a row comes only from above the solid, and so shows a higher place.
    lit = np.array([NormalDist().cdf(height) for height in rows / blur])
    rise = blur * np.exp(-((rows / blur) ** 2) / 2) / (math.sqrt(math.tau) * lit)
    (left, right), seen = found.reshape(2, -1) + rise * line.up, seen.reshape(2, -1)
    return np.concatenate([left[seen[0]], points, right[seen[1]][::-1]])


def _folded(points: ComplexArray, line: Plane, heights: float | FloatArray, blur: float) -> ComplexArray:
    """Move what is below each height as far above it. Blur rounds the fold as it rounds a kink."""
    below, rounded = heights - line.height(points), _ROUNDED * blur
    rounding = np.maximum(rounded - np.abs(below), 0) ** 2 / (2 * rounded)
    return points + (2 * np.maximum(below, 0) + rounding) * line.up


def _residuals(
    cap: Cap,
    points: ComplexArray,
    line: Plane,
    heights: FloatArray,
    steps: FloatArray,
    noise: float,
    blur: float,
) -> FloatArray:
    """Return for each height of the mirror, where zero is none, the distances left after one step of the fit.

    The step may also stretch the picture, round the corner at the solid, and move each mirror by its `steps`.
    What the last two cost follows the distances.
    """
    above = line.height(points)
    below = (heights[:, None] - above) / (_ROUNDED * blur)
    plane, point = moves = np.nonzero((below > -1) & (heights[:, None] > 0))
    every = np.concatenate([points, _folded(points[point], line, heights[plane], blur)])
    index = np.tile(np.arange(len(points)), (len(heights), 1))
    index[moves] = np.arange(len(points), len(every))
    _, distances, jacobian = cap.project(every)
    upwards = -(jacobian[0] * line.up.real + jacobian[1] * line.up.imag)
    by_stretch = _STRETCH * upwards * line.height(every)
    by_fillet = _FILLET * blur * np.exp(-((np.append(above, above[point]) / blur) ** 2) / 2)
    by_mirror = upwards * np.append(np.zeros(len(points)), steps[plane] * np.minimum(1 + below[moves], 2))
    jacobian = np.vstack([jacobian, by_stretch, by_fillet, by_mirror])
    distances, jacobian = distances[index][..., None], jacobian.T[index]
    transposed = jacobian.transpose(0, 2, 1)
    stiffness = np.diag([1e-6] * 5 + [noise**2] * 3)
    changes = np.linalg.solve(transposed @ jacobian + stiffness, transposed @ distances)
    return np.hstack([distances - jacobian @ changes, noise * changes[:, 6:]])[..., 0]
