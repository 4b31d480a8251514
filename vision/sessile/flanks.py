"""Follows each side of a drop from its cap for as long as it runs smoothly. The solid is where it stops."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ...core.arrays import BoolArray, ComplexArray, FloatArray
from ...core.messages import Message
from ..errors import NoDropError
from ..imaging.edges import locate_edges, smoothing_for
from ..imaging.picture import Picture
from ..imaging.robust import leading_run, median, running_median
from .arcs import Arc, fit_arc
from .lines import Plane
from .search import Body

TOO_LITTLE = Message("no-drop", "too little of the drop's outline is visible")
PENDANT = Message(
    "pendant",
    "the shape in view is drawn out, unlike a drop on a solid",
    "if it is a pendant drop, measure its tension",
)
FEWEST_POINTS = 6
_CAP = math.radians(72)
_MOST_STRIDES = 9
# As shares of `Sight.reach`: the length that predicts the outline, and the length predicted.
_BEHIND, _AHEAD = 0.75, 0.45
_MOST_TURN, _SHALLOW = math.radians(55), math.radians(25)
_FAINTEST = 0.06
_NECK = math.radians(25)
_UNEVEN = math.radians(10)


@dataclass(frozen=True, eq=False)
class Sight:
    """A picture, with the measures of one drop's edge in it."""

    picture: Picture
    size: float
    """Half the drop's width, in pixels."""
    reach: float
    """The length over which its flanks turn by about a radian. That is less than `size` for a puddle."""
    blur: float
    contrast: float

    @property
    def grain(self) -> float:
        """The finest detail of the outline that means anything, in pixels."""
        return max(smoothing_for(self.blur), self.size / 250)

    @property
    def spacing(self) -> float:
        return max(self.grain, self.reach / 110)

    def edges(
        self, points: ComplexArray, normals: ComplexArray, search: float, faintest: float = _FAINTEST
    ) -> tuple[ComplexArray, BoolArray]:
        """Return the edges along normals. Those below `faintest` of the drop's contrast are not found."""
        if not len(points):
            return points, np.zeros(0, bool)
        edges = locate_edges(self.picture, points, normals, smoothing=self.grain, search=search)
        step = contrast_at(self.picture, edges.points, normals, self.grain)
        return edges.points, edges.found & (step > faintest * self.contrast)


def contrast_at(picture: Picture, points: ComplexArray, normals: ComplexArray, grain: float) -> FloatArray:
    dark, bright = picture.sample(points, normals, np.array([-2.0, 2.0]) * grain).T
    return bright - dark


@dataclass(frozen=True, eq=False)
class Flank:
    points: ComplexArray
    """From the apex towards the solid."""
    arc: Arc
    """The fit to the last of them."""
    end: complex
    slope: float
    """The angle by which it has turned since the apex."""
    contrast: float
    """Shortly before its end, as a share of the drop's."""
    kinked: bool
    """Whether it was ended by a slight kink, as at a reflection near 90°."""


def follow_flanks(
    picture: Picture, body: Body, up: complex, floor: Plane | None
) -> tuple[Sight, Flank, Flank]:
    """Return the left and right flanks of a body whose apex is towards `up`, down to `floor` at most."""
    sight, caps = _cap(picture, body, up, floor)
    flanks = []
    for side, cap in zip((-1, 1), caps, strict=True):
        # Where the body ends with its cap, the last points may have turned the corner.
        turns = side * np.angle(body.normals / up)
        goes_on = np.count_nonzero((turns > _CAP) & (turns < math.pi / 2)) * body.cell > 0.2 * sight.reach
        start = cap if goes_on else cap[: max(int(0.85 * len(cap)), FEWEST_POINTS)]
        flanks.append(ended(sight, _follow(sight, start, side, up, floor, 0.45 * sight.grain), side, up))
    shorter = int(flanks[1].slope < flanks[0].slope)
    if abs(flanks[0].slope - flanks[1].slope) > _UNEVEN:
        flanks[shorter] = past_blemish(sight, flanks[shorter], up, floor)
    return sight, flanks[0], flanks[1]


def past_blemish(sight: Sight, flank: Flank, up: complex, floor: Plane | None) -> Flank:
    """Return the flank followed more loosely, if it then goes much further."""
    side = flank.arc.side
    further = _follow(sight, flank.points, side, up, floor, 1.35 * sight.grain + 0.006 * sight.size)
    goes_on = abs(further[-1] - flank.end) > 0.08 * sight.size + 6 * sight.grain
    longer = ended(sight, further, side, up) if goes_on else flank
    runs_along_solid = longer.slope < min(flank.slope, _SHALLOW)
    return flank if runs_along_solid else longer


def ended_afresh(sight: Sight, flank: Flank, up: complex) -> Flank:
    """Find a flank's end again from evenly spaced edges, so that it does not depend on the way there."""
    if flank.kinked:
        return flank
    arc, stretch = flank.arc, last_stretch(flank.points, _BEHIND * sight.reach)
    first, last = arc.locate(np.array([stretch[0], flank.end]))[0]
    found, seen = sight.edges(*arc.at(np.arange(last, first, -sight.grain)[::-1]), 2 * sight.grain)
    if np.count_nonzero(seen) < 3 * FEWEST_POINTS:
        return flank
    return ended(sight, np.concatenate([flank.points[: -len(stretch)], found[seen]]), arc.side, up)


def _cap(picture: Picture, body: Body, up: complex, floor: Plane | None) -> tuple[Sight, list[ComplexArray]]:
    """Return the two halves of the part that faces up, which no reflection and no solid can be part of."""
    turns, heights = np.abs(np.angle(body.normals / up)), (body.points / up).real
    facing, upright = turns < _CAP, np.abs(turns - math.pi / 2) < math.pi / 2 - _CAP
    if np.count_nonzero(upright) >= FEWEST_POINTS:
        # The solid faces up too, and a scrap of its edge may have come with the body.
        facing &= heights > median(heights[upright]) - 0.05 * body.width
    if floor is not None:
        facing &= floor.height(body.points) > 0
    if np.count_nonzero(facing) < 2 * FEWEST_POINTS:
        raise NoDropError(TOO_LITTLE)
    points, normals = body.points[facing], body.normals[facing]
    smoothing = max(1.0, body.cell / 3)
    edges = locate_edges(picture, points, normals, smoothing=smoothing, search=body.cell + 1)
    if abs(smoothing_for(edges.blur) / smoothing - 1) > 0.05:
        smoothing = smoothing_for(edges.blur)
        edges = locate_edges(picture, points, normals, smoothing=smoothing, search=body.cell + smoothing)
    if np.count_nonzero(edges.found) < 2 * FEWEST_POINTS:
        raise NoDropError(TOO_LITTLE)
    contrast = median(contrast_at(picture, edges.points, normals, smoothing)[edges.found])
    points = edges.points[edges.found]
    across = (points / up).imag
    order = np.argsort(across)
    points, across = points[order], across[order] - (across.min() + across.max()) / 2
    halves = [points[across < 0][::-1], points[across >= 0]]
    if min(map(len, halves)) < FEWEST_POINTS:
        raise NoDropError(TOO_LITTLE)
    return Sight(picture, body.width / 2, _reach(body, facing, up), edges.blur, contrast), halves


def _reach(body: Body, facing: BoolArray, up: complex) -> float:
    turns = np.angle(body.normals / up)
    radii = [body.width / 2]
    for side in (-1, 1):
        rim = facing & (side * turns > 0.5 * np.abs(turns[facing]).max())
        if np.count_nonzero(rim) >= 4 and (spread := body.normals[rim].std()) > 0.1:
            radii.append(1.3 * float(body.points[rim].std() / spread))
    return min(radii[0], max(radii[1:], default=math.inf))


def last_stretch(points: ComplexArray, length: float) -> ComplexArray:
    """Return the points within `length` of the last, or fewer if they turn too far to be near a circle."""
    distances, latest = np.abs(points - points[-1]), max(len(points) - FEWEST_POINTS, 0)
    first = min(int(np.argmax(distances < length)), latest)
    middle = points[min(int(np.argmax(distances < distances[first] / 2)), len(points) - 2)]
    turn = 2 * abs(cmath.phase((points[-1] - middle) * (middle - points[first]).conjugate()))
    if turn > _MOST_TURN:
        first = min(int(np.argmax(distances < distances[first] * _MOST_TURN / turn)), latest)
    return points[first:]


def _follow(
    sight: Sight, points: ComplexArray, side: int, up: complex, floor: Plane | None, slack: float
) -> ComplexArray:
    """Lengthen a flank stride by stride, taking edges within `slack` pixels of where they are expected."""
    grain, size = sight.grain, sight.reach
    ahead = np.arange(1, max(_AHEAD * size, 12 * grain) / sight.spacing) * sight.spacing
    steepest, known = 0.0, len(points)
    for _ in range(_MOST_STRIDES):
        arc = fit_arc(last_stretch(points, _BEHIND * size), side, cubic=False, rounds=0)
        probes, normals = arc.at(arc.locate(points[-1:])[0] + ahead)
        slopes = _slopes(normals, side, up)
        steepest = max(steepest, slopes[0])
        if slopes[0] < min(steepest, math.pi / 2) - _NECK:
            raise NoDropError(PENDANT)
        found, seen = sight.edges(probes, normals, 2 * grain + 0.025 * size)
        seen &= slopes < math.pi
        if floor is not None:
            seen &= floor.height(found) > 0
        points, taken = _extend(sight, points, found, seen, side, slack)
        if steepest < _SHALLOW and (
            hollow := _hollow(points[known - 1 :], side, 0.25 * grain + 2 * arc.noise)
        ):
            return points[: known + hollow]
        if taken < 0.5 * len(ahead) and taken * sight.spacing * abs(arc.curvature) < 0.25:
            break
    return points


def _hollow(points: ComplexArray, side: int, depth: float) -> int | None:
    """Return the deepest point below the chord: where a shallow flank has run on along the solid."""
    if len(points) < FEWEST_POINTS:
        return None
    chord = points[-3:].mean() - points[0]
    below = running_median(side * ((points - points[0]) * chord.conjugate()).imag / abs(chord), 5)
    return int(below.argmax()) if below.max() > depth else None


def _slopes(normals: ComplexArray, side: int, up: complex) -> FloatArray:
    """Return the angles by which the outline has turned since the apex."""
    return side * np.angle(normals / (1j * side * up)) + math.pi / 2


def ended(sight: Sight, points: ComplexArray, side: int, up: complex, *, kinked: bool = False) -> Flank:
    """Find, to a fraction of a pixel, where the edge fades or leaves the curve."""
    grain = sight.grain
    clear = points[np.abs(points - points[-1]) > 4 * grain]
    if len(clear) < FEWEST_POINTS:
        raise NoDropError(TOO_LITTLE)
    arc = fit_arc(last_stretch(clear, _BEHIND * sight.reach), side)
    along = arc.locate(points[-1:])[0] + np.arange(-7, 6, 0.5) * grain
    probes, normals = arc.at(along)
    slope = float(_slopes(normals[14:15], side, up)[0])
    if kinked:
        return Flank(points, arc, complex(probes[14]), slope, 1.0, kinked)
    edges = locate_edges(sight.picture, probes, normals, smoothing=grain, search=2 * grain)
    contrast = contrast_at(sight.picture, probes, normals, grain)
    before_end = max(min(float(contrast[:4].mean()), sight.contrast), 1e-9)
    # Blur carries a steep edge into the solid, and closes a narrow wedge before its tip.
    least = (0.2 + 0.25 * math.sin(slope) ** 2) * before_end
    astray = np.abs(edges.offset - median(edges.offset[:6])) / (0.7 * grain + 2.5 * arc.noise)
    holds = np.clip(2 * contrast / least - 1.5, 0, 1) * np.clip(2.5 - 2 * astray, 0, 1) * edges.found
    holds[:6] = 1
    last = along[:1] + 0.5 * grain * (np.minimum.accumulate(holds).sum() - 0.5)
    return Flank(points, arc, complex(arc.at(last)[0][0]), slope, before_end / sight.contrast, kinked)


def _extend(
    sight: Sight, points: ComplexArray, found: ComplexArray, seen: BoolArray, side: int, slack: float
) -> tuple[ComplexArray, int]:
    """Add those of the points ahead that continue the curve, refitting it as it grows."""
    grown, taken = points, 0
    for _ in range(4):
        # A corner is rounded by blur, and must not draw the curve after it.
        stretch = last_stretch(grown, _BEHIND * sight.reach)
        clear = stretch[np.abs(stretch - stretch[-1]) > 3 * sight.grain] if taken else stretch
        arc = fit_arc(
            clear if len(clear) >= FEWEST_POINTS else stretch, side, cubic=len(clear) > 15, rounds=0
        )
        outside = arc.locate(found)[1]
        beyond = np.maximum(np.arange(len(found)) - taken, 0) * sight.spacing
        agrees = seen & (np.abs(outside) < slack + 2.5 * arc.noise + 0.035 * beyond)
        before, taken = taken, leading_run(agrees)
        grown = np.concatenate([points, found[:taken][agrees[:taken]]])
        if abs(taken - before) <= 1 or taken == len(found):
            break
    return grown, taken
