"""Where a drop meets its reflection. Near 90° the two join so smoothly that a flank runs on into it."""

import cmath
import math

import numpy as np

from ...core.arrays import ComplexArray, FloatArray
from ..imaging.edges import refine_peaks, slopes
from ..imaging.robust import leading_run, median, running_median, scatter
from .flanks import FEWEST_POINTS, Flank, Sight, contrast_at, ended
from .lines import Plane

_FAINTEST_REFLECTION, _FAINTEST_HORIZON = 0.1, 0.02
_LEAST_KINK, _LEAST_CLEAR_KINK, _STEEPEST_MIRROR = math.radians(2.5), math.radians(0.7), math.radians(8)


def without_reflection(sight: Sight, flanks: list[Flank], up: complex) -> tuple[list[Flank], bool]:
    """Cut the flanks back to the solid if they have run past it, and tell whether that is in doubt.

    It shows as a drop that turns pale, or as a slight kink.
    """
    if min(flank.slope for flank in flanks) < math.radians(70):
        return flanks, False
    for find in (_paling, _kink):
        cuts = [find(sight, flank, up) for flank in flanks]
        kept = [_up_to(flank.points, cut) for flank, cut in zip(flanks, cuts, strict=True)]
        left, right = (complex(points[-1]) for points in kept)
        steepest = _STEEPEST_MIRROR if all(cuts) else _STEEPEST_MIRROR / 4
        if not any(cuts) or abs(cmath.phase((right - left) / (1j * up))) >= steepest:
            continue
        lost = max(abs(left - flanks[0].end), abs(right - flanks[1].end)) / sight.size
        if lost > 0.1 and all(reflection_vertex(sight, flank, up) for flank in flanks):
            break
        shorter = [
            ended(sight, points, flank.arc.side, up, kinked=True) if cut else flank
            for flank, cut, points in zip(flanks, cuts, kept, strict=True)
        ]
        if find is _paling:
            return shorter, True
        # At a true kink the drop itself is not yet, or no longer, upright.
        from_upright = abs((shorter[0].slope + shorter[1].slope) / 2 - math.pi / 2)
        if all(cuts):
            leans, kinks = np.transpose(
                [_join(sight, f, up, cut or 0) for f, cut in zip(flanks, cuts, strict=True)]
            )
            # A mirror kinks both sides alike. An overhang leans them alike, which no camera's tilt does.
            if kinks.prod() < 0 or abs(leans.mean()) > max(_LEAST_KINK, from_upright):
                break
        if from_upright > (_LEAST_CLEAR_KINK if all(cuts) else _LEAST_KINK) or lost < 0.1:
            return shorter, lost > 0.2 and from_upright < 2 * _LEAST_KINK
    return flanks, False


def _up_to(points: ComplexArray, place: float | None) -> ComplexArray:
    """Return the points up to a place among them, which need not be a whole number."""
    if place is None:
        return points
    return np.append(points[: math.ceil(place)], np.interp(place, np.arange(len(points)), points))


def _upright_part(sight: Sight, flank: Flank, up: complex) -> tuple[int, ComplexArray]:
    """Return where the points about a flank's widest begin, and those points as height + i width."""
    own = flank.points / up
    own = own if flank.arc.side > 0 else own.conj()
    below_widest = own.real[int(own.imag.argmax())] - own.real
    first = int(np.argmax(below_widest > -0.45 * sight.size))
    return first, own[first : first + np.count_nonzero(below_widest[first:] < 0.6 * sight.size)]


def _kink(sight: Sight, flank: Flank, up: complex) -> float | None:
    first, own = _upright_part(sight, flank, up)
    height, width = own.real, own.imag
    places = np.flatnonzero((height > height[-1] + 4 * sight.grain) & (height < height[0] - 0.2 * sight.size))
    if len(own) < 3 * FEWEST_POINTS or not len(places):
        return None
    smooth = np.linalg.qr(np.vander((height - height.mean()) / sight.size, 5))[0]
    hinges = np.abs(height - height[places, None])
    hinges -= hinges @ smooth @ smooth.T
    residuals = width - smooth @ (width @ smooth)
    overlap, power = hinges @ residuals, np.einsum("ij,ij->i", hinges, hinges)
    best = int(np.argmax(overlap**2 / power))
    kink, explained = overlap[best] / power[best], overlap[best] ** 2 / power[best] / (residuals @ residuals)
    if explained < 0.4 or abs(kink) < (_LEAST_KINK if explained < 0.7 else _LEAST_CLEAR_KINK):
        return None
    # A reflection is symmetric about its plane, so the mean direction there is upright.
    cut = first + int(places[best])
    return cut if abs(_join(sight, flank, up, cut)[0]) < _STEEPEST_MIRROR else None


def _join(sight: Sight, flank: Flank, up: complex, cut: float) -> FloatArray:
    """Return how far the outline leans on average about a cut, and how far it kinks there."""
    first, own = _upright_part(sight, flank, up)
    level = own.real - own.real[int(cut) - first]
    close = np.abs(level) < max(min(-level[-1], 0.2 * sight.size), 0.1 * sight.size)
    design = np.array([np.ones(len(level)), level, np.abs(level), level**2]).T[close]
    return np.linalg.lstsq(design, own.imag[close])[0][1:3]


def _paling(sight: Sight, flank: Flank, up: complex) -> float | None:
    first, own = _upright_part(sight, flank, up)
    points = flank.points[first : first + len(own)]
    inwards = np.full(len(points), -1j * flank.arc.side * up)
    inside = sight.picture.sample(points, inwards, np.array([3.0, 5.0]) * sight.grain).min(axis=1)
    paler = running_median(inside - median(inside[: len(inside) // 3 + 1]), 5) / sight.contrast
    if paler[-1] < 0.45:
        return None
    start, clear = (len(paler) - int(np.argmax(paler[::-1] < level)) for level in (0.15, 0.45))
    is_abrupt = own.real[start] - own.real[clear] < 0.1 * sight.size + 4 * sight.grain
    is_at_widest = own.imag[start] > own.imag.max() - 0.02 * sight.size - 2 * sight.grain
    runs_on = own.real[start] - own.real[-1] > 5 * sight.grain
    if not (is_abrupt and is_at_widest and runs_on):
        return None
    return first + start - (clear - start) / 2


def at_horizon(sight: Sight, flanks: list[Flank], line: Plane) -> tuple[list[Flank], bool] | None:
    """Cut overhanging flanks at a sharp step of brightness beside their widest points: the edge of a mirror.

    Return them, and whether the step is too faint to be sure of. Return None if there is no such step.
    """
    grain, size = sight.grain, sight.size
    planes, leans, contrasts, cuts = [], [], [], []
    for flank in flanks:
        side = flank.arc.side
        heights, widths = line.height(flank.points), side * line.along(flank.points)
        level = heights[widths > widths.max() - 0.005 * size].mean()
        beside = side * (widths.max() + 4 * grain + np.linspace(0, 0.3 * size, 24))
        lowest, highest = max(level - 0.15 * size, 2.5 * grain), level + 0.15 * size
        level, search = (highest + lowest) / 2, (highest - lowest) / 2
        probes, normals = line.origin + beside * line.across + level * line.up, np.full(24, line.up)
        if search < 2 * grain:
            return None
        offsets, slope = slopes(sight.picture, probes, normals, smoothing=grain, search=search)
        slope = slope.mean(axis=0, keepdims=True)
        # The solid's own edge is far stronger, and reaches into the lowest samples.
        is_peak = (slope[:, 1:-1] >= slope[:, :-2]) & (slope[:, 1:-1] >= slope[:, 2:])
        peak = np.where(is_peak, slope[:, 1:-1], -np.inf).argmax(axis=1) + 1
        (offset,), (width,), (found,), _ = refine_peaks(offsets, slope, peak)
        is_sharp = found and width < math.hypot(grain, 1.3 * sight.blur + 0.5)
        around = np.abs(heights - level - offset) < min(
            0.1 * size, max(level + offset - 4 * grain, 4 * grain)
        )
        if (
            not is_sharp
            or slope[0, peak[0]] < 4 * scatter(slope[0])
            or np.count_nonzero(around) < FEWEST_POINTS
        ):
            return None
        planes.append(level + offset)
        leans.append(np.polyfit(heights[around], widths[around], 1)[0])
        contrasts.append(contrast_at(sight.picture, probes + offset * line.up, normals, grain).mean())
        cuts.append(np.interp(-planes[-1], -heights[around], np.flatnonzero(around)))
    # Only a mirror's plane is square to the outline, as judged over like lengths above and below it.
    is_square = abs(sum(leans)) / 2 < _LEAST_KINK and np.ptp(planes) < 0.02 * size + grain
    contrast = min(contrasts) / sight.contrast
    if not is_square or contrast < _FAINTEST_HORIZON:
        return None
    shorter = [
        ended(sight, _up_to(flank.points, cut), flank.arc.side, line.up, kinked=True)
        for flank, cut in zip(flanks, cuts, strict=True)
    ]
    return shorter, contrast < 3 * _FAINTEST_HORIZON


def reflection_vertex(sight: Sight, flank: Flank, up: complex) -> tuple[complex, float] | None:
    """Return where the flank meets its mirror image, and the uncertainty of that height, if it has one."""
    arc, grain = flank.arc, sight.grain
    end = float(arc.locate(np.array([flank.end]))[0][0])
    # A shallow flank takes longer to rise clear of its image.
    clear = min(grain / max(abs(math.sin(flank.slope)), 0.01), 0.05 * sight.size)
    back = np.arange(2.5 * clear, max(0.25 * sight.size, 12 * clear), sight.spacing)
    points, normals = arc.at(end - np.append(0, back))
    plane, facing = Plane(complex(points[0]), up), (normals[1:] / up).real
    if flank.kinked and abs(facing[0]) < 0.1:
        # An upright edge hardly moves with the plane, so the kink tells more.
        return None
    heights = plane.height(points[1:])
    images, outward = points[1:] - 2 * heights * up, normals[1:] - 2 * facing * up
    found, seen = sight.edges(images, outward, 2 * grain + 5 * grain * abs(facing[0]), _FAINTEST_REFLECTION)
    # Raising the plane moves the image twice as far.
    offsets, lever = ((found - images) / outward).real, -2 * facing
    nearest = np.flatnonzero(seen[: max(8, len(seen) // 3)])
    if len(nearest) < 4:
        return None
    damping = 0.02**2
    rise = median(offsets[nearest] * lever[nearest] / (lever[nearest] ** 2 + damping))
    agrees = seen & (np.abs(offsets - rise * lever) < 0.4 * grain + 2 * arc.noise + 0.02 * back)
    agrees[leading_run(agrees) :] = False
    # Over too short a depth, the level edge of a solid would pass for a reflection.
    if np.count_nonzero(agrees) < 5 or np.ptp(heights[agrees]) < 4 * grain + 6 * arc.noise:
        return None
    weights = agrees * lever / (1 + (back / (10 * clear)) ** 2)
    rise = float(weights @ offsets / (weights @ lever + damping))
    misfit = math.hypot(scatter((offsets - rise * lever)[agrees]), 0.06 * grain)
    uncertainty = misfit / max(float(np.abs(lever[agrees]).mean()), 1e-3)
    if uncertainty > 3 * grain or abs(rise) > 6 * grain:
        return None
    return plane.raised(rise).origin, uncertainty
