"""Measures one body as a drop on a solid: its baseline, its Young-Laplace fit and its two local fits."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import ComplexArray, FloatArray
from ...core.assumed import BASELINE_UNCERTAINTY
from ...core.messages import Message, setting
from ..errors import NoDropError
from ..imaging.edge_map import EdgeMap
from ..imaging.edges import EdgeQuality, judge_edges
from ..imaging.picture import Picture
from .baseline import NO_SOLID, Baseline, find_baseline
from .contacts import Contact, beside_fit, first_contact, is_clear, local_contact, lopsidedness
from .flanks import (
    FEWEST_POINTS,
    PENDANT,
    TOO_LITTLE,
    Flank,
    Sight,
    ended_afresh,
    follow_flanks,
    past_blemish,
)
from .folding import HINT, OVERHANG, PROOF, best_fold
from .laplace import CapFit, first_cap, fit_cap
from .lines import Plane
from .reflection import at_horizon, without_reflection
from .search import Body
from .stem import Stem, find_stem

CUT_OFF = Message(
    "cut-off",
    "the drop's contact with the solid is outside the picture or region",
    f"bring both ends into view, or give {setting.baseline}",
)
NO_DROP = Message(
    "no-drop", "no drop was found on or under a solid", f"check the picture, or give {setting.region}"
)
HANGING = Message(
    PENDANT.code, "the drop hangs on the needle, clear of the solid", "set it down, or measure its tension"
)
_UNTOUCHED = math.radians(179)
_STEEPEST_STAGE = math.radians(50)
_FLATTEST_DROP = math.radians(2.5)
# The Young-Laplace shape is given up when it misses the edge by this share of half the drop's width.
_WORST_MISFIT, _WORST_MISFIT_ON_NEEDLE = 0.007, 0.0005
_LOPSIDED = math.radians(10)
# Beyond this angle, a corner between a drop and its reflection cannot be a chance kink.
_PLAIN_VERTEX = math.radians(105)
_MOST_POINTS = 400
# In grains: an uneven lump that is lower than this is part of the solid.
_LOWEST_LUMP = 15
_LEVEL_SHARE = 0.25
# Beyond this slope, an outline may go on as the underside of the drop.
_ROUNDING_OFF = math.radians(160)


@dataclass(frozen=True, eq=False)
class CapOutline:
    sight: Sight
    baseline: Baseline
    fit: CapFit
    is_laplacian: bool
    """Whether that fit describes the drop. If not, only the `contacts` do."""
    contacts: tuple[Contact, Contact]
    """On the drop's own left and right."""
    edges: EdgeQuality
    stem: Stem | None
    unseen: float
    """How far in pixels above the baseline the outline was last seen, on the worse side."""
    traced: ComplexArray
    """The edge as it was followed, from left to right."""
    has_level_solid: bool
    may_be_reflection: bool = False
    """Whether it has a twin across the baseline, and nothing tells which of the two is real."""

    @property
    def has_needle_inside(self) -> bool:
        return self.stem is not None and self.stem.enters


def measure_outline(
    picture: Picture, edges: EdgeMap, body: Body, up: complex, given: Plane | None
) -> CapOutline:
    """Raise `NoDropError` unless the body is a drop on a solid, with its apex towards `up`."""
    sight, *flanks = follow_flanks(picture, body, up, given)
    if given is None:
        flanks, baseline = _on_found_baseline(sight, flanks, up)
    else:
        middle = given.along((flanks[0].end + flanks[1].end) / 2)
        baseline = Baseline(Plane(given.origin + middle * given.across, up), BASELINE_UNCERTAINTY, "given")
    ends = np.array([flank.end for flank in flanks])
    line = baseline.line
    if (line.up / up).real < math.cos(_STEEPEST_STAGE):
        raise NoDropError(NO_DROP)
    contacts = [first_contact(flank, line) for flank in flanks]
    points = np.concatenate([flanks[0].points[::-1], flanks[1].points])
    points = points[is_clear(sight, points, line, contacts)]
    unseen = float(line.height(ends).max())
    if len(points) < 3 * FEWEST_POINTS or unseen > 0.35 * line.height(points).max() + 3 * sight.grain:
        raise NoDropError(NO_DROP)
    stem = find_stem(edges, points, line)
    if not (stem and stem.enters) and _is_drawn_out(points, line):
        raise NoDropError(PENDANT)
    base = abs(contacts[1].point - contacts[0].point) / 2
    solid = _solid_beside(edges, line, base, sight.size) if baseline.basis == "corners" else (1.0, 1.0)
    if solid[1] < _LEVEL_SHARE and abs(line.up.real) > math.sin(_STEEPEST_STAGE / 4):
        raise NoDropError(NO_SOLID)
    # A drop that overhangs something no wider than its base sits on a needle.
    if solid[0] < 0.1 and base < 0.9 * sight.size:
        raise NoDropError(NO_SOLID)

    fit = fit_cap(first_cap(points, line, contacts[0].point, contacts[1].point), points, line, tolerance=0.1)
    # Evenly spaced points make the result the same however the drop was come upon.
    arcs = fit.cap.contacts(line)[0]
    count = min(int(np.ptp(arcs) * fit.cap.unit / sight.grain), _MOST_POINTS)
    probes, normals = fit.cap.outline(np.linspace(arcs[0], arcs[1], max(count, 3 * FEWEST_POINTS)))
    found, seen = sight.edges(probes, normals, 2 * sight.grain + 3 * fit.residual)
    seen &= is_clear(sight, found, line, contacts)
    if stem and stem.enters:
        seen &= ~stem.covers(found, margin=4 * sight.grain)
    if np.count_nonzero(seen) < 3 * FEWEST_POINTS:
        raise NoDropError(TOO_LITTLE)
    fit = fit_cap(fit.cap, found[seen], line, tolerance=0.005)
    height = line.height(fit.cap.apex)
    angle = fit.cap.contacts(line)[1].mean()
    if angle < _FLATTEST_DROP or height < 3 * sight.grain + 6 * baseline.roughness:
        raise NoDropError(NO_DROP)
    quality = judge_edges(picture, found[seen], normals[seen], sight.blur)
    is_settled = given is not None or (baseline.basis == "reflection" and angle > _PLAIN_VERTEX)
    fold = None if is_settled else best_fold(sight, fit, baseline, quality)
    if fold and fold.evidence > PROOF:
        mirror = line.raised(fold.height)
        outline = measure_outline(picture, edges, body, mirror.up, mirror)
        return replace(outline, baseline=Baseline(mirror, fold.uncertainty, "reflection", doubtful=True))
    if fold:
        baseline = replace(baseline, doubtful=baseline.doubtful or fold.evidence > HINT)
    if fold and baseline.basis != "reflection":
        baseline = replace(baseline, mirror_height=fold.highest, may_be_polished=fold.may_be_polished)
    enters = stem is not None and stem.enters
    contacts = [beside_fit(sight, fit, line, contact) for contact in contacts]
    worst = _WORST_MISFIT_ON_NEEDLE if enters else _WORST_MISFIT
    is_laplacian = (
        fit.misfit < max(worst * sight.size, 0.05 + 0.7 * fit.noise) and lopsidedness(*contacts) < _LOPSIDED
    )
    if not is_laplacian:
        if baseline.basis == "corners" and height < _LOWEST_LUMP * sight.grain:
            raise NoDropError(NO_DROP)
        # With neither a drop's shape nor a solid beside it, this is a streak of light or shade.
        if solid[1] < _LEVEL_SHARE and not enters:
            raise NoDropError(NO_SOLID)
        contacts = [local_contact(sight, flank, line) for flank in flanks]
    if enters and min(contact.angle for contact in contacts) > _UNTOUCHED:
        raise NoDropError(HANGING)
    if baseline.basis == "corners" and _is_under_glint(sight, fit):
        raise NoDropError(NO_DROP)
    return CapOutline(
        sight,
        baseline,
        fit,
        is_laplacian,
        (contacts[0], contacts[1]),
        quality,
        stem,
        unseen,
        points,
        solid[1] > _LEVEL_SHARE,
    )


def _on_found_baseline(sight: Sight, flanks: list[Flank], up: complex) -> tuple[list[Flank], Baseline]:
    """Return the flanks as far as the solid, and its baseline."""
    flanks, baseline = _where_flanks_end(sight, flanks, up)
    overhangs = min(flank.slope for flank in flanks) > OVERHANG
    if overhangs and baseline.basis != "reflection" and (cut := at_horizon(sight, flanks, baseline.line)):
        flanks, doubtful = cut
        line = Plane.through(flanks[0].end, flanks[1].end)
        return flanks, Baseline(line, 0.3 * sight.grain, "reflection", doubtful=doubtful)
    return flanks, baseline


def _where_flanks_end(sight: Sight, flanks: list[Flank], up: complex) -> tuple[list[Flank], Baseline]:
    followed = flanks
    flanks, doubtful = without_reflection(sight, flanks, up)
    if not sight.picture.holds_all(np.array([flank.end for flank in flanks]), margin=3 * sight.grain):
        raise NoDropError(CUT_OFF)
    baseline = find_baseline(sight, flanks[0], flanks[1], up)
    if baseline.basis == "corners" and flanks[0].kinked != flanks[1].kinked:
        # A kink on one side only may be chance, and would tilt the baseline. Folding will test both sides.
        whole = find_baseline(sight, followed[0], followed[1], up)
        if whole.basis == "edge":
            return followed, whole
    if baseline.basis == "corners":
        # Nothing bears these ends out, so a blemish may have made them.
        longer = [past_blemish(sight, flank, up, None) for flank in followed]
        if longer != followed:
            longer, is_unsure = without_reflection(sight, longer, up)
            other = find_baseline(sight, longer[0], longer[1], up)
            if other.basis != "corners":
                return longer, replace(other, doubtful=is_unsure)
            if max(flank.slope for flank in longer) < _ROUNDING_OFF:
                return longer, replace(other, doubtful=True)
        flanks = [ended_afresh(sight, flank, up) for flank in flanks]
        baseline = find_baseline(sight, flanks[0], flanks[1], up)
        # An overhang that only fades away may be the reflection of a drop of about 90°.
        doubtful |= all(flank.contrast < 0.35 and 1.6 < flank.slope < 2.3 for flank in flanks)
    return flanks, replace(baseline, doubtful=doubtful)


def _is_under_glint(sight: Sight, fit: CapFit) -> bool:
    """Whether the light outside the outline is a mere streak, as on a drop that is lit from the front."""
    points, normals = fit.cap.outline(fit.arcs[::4])
    offsets = np.array([-2 * sight.grain, 2 * sight.grain, 2 * sight.grain + 0.5 * sight.size])
    inside, outside, beyond = sight.picture.sample(points, normals, offsets).T
    return bool(np.mean(beyond - inside < 0.4 * (outside - inside)) > 0.75)


def _is_drawn_out(points: ComplexArray, line: Plane) -> bool:
    """Whether gravity pulls the drop away from its support, which makes it longer than a sphere."""
    x, y = line.along(points), line.height(points)
    x, y = x / np.ptp(x), y / np.ptp(x)
    design: FloatArray = np.array([y * y, x, y, np.ones(len(x))])
    squared_aspect = -np.linalg.lstsq(design.T, x * x)[0][0]
    return bool(y.max() > 0.25 and squared_aspect < (0.93 if line.up.imag > 0 else 0.8))


def _solid_beside(edges: EdgeMap, line: Plane, base: float, size: float) -> tuple[float, float]:
    """Return the shares of the span beside a drop that show any edge of a solid, and a level one."""
    along, height = line.along(edges.points), line.height(edges.points)
    level = np.abs((edges.normals / line.up).real)
    beside = (np.abs(along) > 1.15 * base + 2 * edges.reduction) & (np.abs(along) < base + 1.5 * size)
    shares = []
    for least, depth in ((0.6, 0.5), (0.95, 0.2)):
        near = (
            beside & (level > least) & (height < 0.15 * size) & (height > -depth * size - 3 * edges.reduction)
        )
        shares.append(len(np.unique(edges.cells[1][near])) * edges.reduction / (3 * size))
    return shares[0], shares[1]
