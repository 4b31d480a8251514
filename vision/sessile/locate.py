"""Chooses the drop among the bodies of a picture, and which way up it is."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..errors import NoDropError
from ..imaging.edge_map import EdgeMap, edge_maps
from ..imaging.picture import Picture
from .flanks import PENDANT
from .lines import Plane
from .outline import NO_DROP, CapOutline, measure_outline
from .search import Body, bodies

UP = -1j
# In pixels: the least width of a drop, and the half width below which it must be flawless.
_NARROWEST, _SMALL = 14, 30
# Bodies this prominent, beside the most prominent one, may be meant just as well.
_RIVAL = 0.55
# A reading of a body that is this much lower than another covers only a part of it.
_PART = 0.7
# Residuals as shares of half the drop's width: of a drop beyond doubt, and the worst of any drop.
_CLEAN, _WORST, _WORST_ON_NEEDLE = 0.004, 0.025, 0.15


def locate_outline(picture: Picture, given: Plane | None, near: complex | None) -> tuple[CapOutline, bool]:
    """Return the drop's outline, and whether another drop is in view.

    Args:
        given: The baseline, if it is known. The drop may be on either side.
        near: Where the drop was in the frame before.
    """
    failures: list[NoDropError] = []
    tried: list[EdgeMap] = []
    reflections: list[CapOutline] = []
    for edges in edge_maps(picture):
        tried.append(edges)
        candidates = _ranked(picture, edges, near)
        for body in candidates:
            try:
                outline = _either_way_up(picture, edges, body, given)
            except NoDropError as failure:
                is_round = body.width > 2 * _SMALL and abs(body.normals.mean()) < 0.75
                failures.append(failure if is_round or failure.code != PENDANT.code else NoDropError(NO_DROP))
                continue
            # A bump of the solid, or a speck beside a drop that cannot be measured, must not pass for one.
            is_minor = body.prominence < 0.25 * candidates[0].prominence or outline.sight.size < _SMALL
            if is_minor and (outline.baseline.basis == "corners" or not outline.is_laplacian):
                continue
            if not _may_be_reflection(outline, body):
                return outline, any(_is_second_drop(other, body) for other in candidates)
            reflections.append(outline)
        if failures and failures[0].code == PENDANT.code:
            break
    if reflections:
        return replace(reflections[0], may_be_reflection=True), False
    if tried and (outline := _bright_drop(picture, tried[0], given)):
        return outline, False
    raise failures[0] if failures else NoDropError(NO_DROP)


def _bright_drop(picture: Picture, edges: EdgeMap, given: Plane | None) -> CapOutline | None:
    """Return a flawless bright drop on a dark background. Its flattening tells it from a cell's window."""
    picture, edges = replace(picture, polarity=-1), replace(edges, normals=-edges.normals)
    for body in _ranked(picture, edges, None)[:1]:
        with suppress(NoDropError):
            outline = _either_way_up(picture, edges, body, given)
            if (
                outline.baseline.basis != "corners"
                and _misfit(outline) < _CLEAN
                and outline.fit.cap.bond > 0.1
            ):
                return outline
    return None


def _ranked(picture: Picture, edges: EdgeMap, near: complex | None) -> list[Body]:
    found = [body for body in bodies(edges) if body.width > _NARROWEST and not _is_needle(body)]
    rivals = [body for body in found if body.prominence > _RIVAL * found[0].prominence]
    if len(rivals) < 2:
        return found
    centre, span = edges.points.real.min() + np.ptp(edges.points.real) / 2, np.ptp(edges.points.real)
    upright = edges.points[(np.abs(edges.normals.real) > 0.96) & (edges.strength > 0.4 * found[0].contrast)]

    def merit(body: Body) -> float:
        if near is not None:
            return -abs(body.middle - near)
        on_top = body.normals.imag.mean() < 0
        over = upright[np.abs(upright.real - body.middle.real) < 0.4 * body.width].imag
        beyond = over < body.points.imag.min() if on_top else over > body.points.imag.max()
        # A needle, unlike a highlight, goes on to the border of what can be seen.
        in_line = edges.points[np.abs(edges.points.real - body.middle.real) < 0.4 * body.width].imag
        farthest = in_line.min() if on_top else in_line.max()
        has_needle = np.count_nonzero(beyond) > 8 and np.abs(over - farthest).min() < 0.1 * body.width
        off_centre = abs(body.middle.real - centre) / span
        return (
            body.prominence
            * (1 + has_needle)
            * (1 + 0.3 * (on_top != _is_darker_above(picture, body)))
            * (1 - 0.3 * off_centre)
        )

    return sorted(rivals, key=merit, reverse=True) + found[len(rivals) :]


def _is_needle(body: Body) -> bool:
    return bool(np.mean(np.abs(body.normals.real) > 0.98) > 0.55)


def _is_second_drop(other: Body, body: Body) -> bool:
    beside = abs((other.middle - body.middle).real) > 0.4 * (body.width + other.width)
    return beside and other.prominence > _RIVAL * body.prominence


def _either_way_up(picture: Picture, edges: EdgeMap, body: Body, given: Plane | None) -> CapOutline:
    """Measure a body with its apex where most of it faces. A nearly closed one is tried both ways."""
    facing = -float(body.normals.imag.mean())
    if given is not None:
        line = given if given.height(body.middle) > 0 else replace(given, up=-given.up)
        ways = [(line.up, line)]
    else:
        is_on_top = facing > 0 if abs(facing) > 0.3 else not _is_darker_above(picture, body)
        first = UP if is_on_top else -UP
        ways = [(first, None), (-first, None)][: 2 if abs(facing) <= 0.3 else 1]
    outlines, failures = [], []
    for up, line in ways:
        try:
            outline = measure_outline(picture, edges, body, up, line)
        except NoDropError as failure:
            failures.append(failure)
            continue
        except np.linalg.LinAlgError:
            failures.append(NoDropError(NO_DROP))
            continue
        is_clean = _misfit(outline) < _CLEAN and outline.has_level_solid and not outline.baseline.doubtful
        if is_clean and not outlines:
            return outline
        if _misfit(outline) < (_WORST_ON_NEEDLE if outline.has_needle_inside else _WORST):
            outlines.append(outline)
    if not outlines:
        raise next(
            (f for f in failures if f.code == PENDANT.code), failures[0] if failures else NoDropError(NO_DROP)
        )
    return outlines[-1] if _is_plainly_better(outlines[-1], outlines[0]) else outlines[0]


def _is_plainly_better(second: CapOutline, first: CapOutline) -> bool:
    is_its_reflection = abs(first.baseline.line.height(second.baseline.line.origin)) < 0.1 * first.sight.size
    # A part of an outline always fits better than the whole.
    if first.baseline.doubtful and _height(first) < _PART * _height(second):
        return second.has_level_solid
    is_a_part = _height(second) < _PART * _height(first)
    return _misfit(second) < 0.5 * _misfit(first) and not (is_its_reflection or is_a_part)


def _height(outline: CapOutline) -> float:
    return outline.baseline.line.height(outline.fit.cap.apex)


def _may_be_reflection(outline: CapOutline, body: Body) -> bool:
    """Whether it lies on the darker side of its baseline, and has a twin on the other."""
    sight, line = outline.sight, outline.baseline.line
    is_beneath = line.up.imag > 0
    if outline.baseline.basis == "given" or is_beneath == _is_darker_above(sight.picture, body):
        return False
    points, normals = outline.fit.cap.outline(outline.fit.arcs[::5])
    images, outward = points - 2 * line.height(points) * line.up, -(line.up**2) * normals.conj()
    return bool(sight.edges(images, outward, 3 * sight.grain, faintest=0.7)[1].mean() > 0.6)


def _is_darker_above(picture: Picture, body: Body) -> bool:
    """Tell on which side the solid is, where a drop and its whole reflection look alike."""
    columns = body.middle + body.width * np.array([-0.8, -0.6, 0.6, 0.8])
    samples = picture.sample(columns, np.full(4, UP), np.linspace(-1.5, 1.5, 40) * body.width)
    return bool(samples[:, 20:].mean() < 0.8 * samples[:, :20].mean())


def _misfit(outline: CapOutline) -> float:
    return outline.fit.residual / outline.sight.size
