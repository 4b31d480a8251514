"""Choosing the drop among everything in a picture that might be one."""

from itertools import chain

from ...core.messages import Message, setting, worded
from ..errors import NoDropError
from ..imaging.picture import Picture
from ..profile.young_laplace import BOND_RANGE
from .bodies import find_bodies
from .following import follow, is_as_good
from .lookalikes import bulges, is_bare_tip, is_free, is_lookalike
from .outline import Outline, trace
from .search import Candidate, find_candidates
from .stretched import followed_further

# Without a needle to vouch for it, only a plainly sagging outline is taken for a drop.
_BONDS_WITHOUT_NEEDLE = (0.08, 1.0)
_WORST_BLUR_WITHOUT_NEEDLE = 0.03
_LEAST_COVERAGE_WITHOUT_NEEDLE = 0.8
_CLOSE_FIT = 0.003
_PAST_EQUATOR = 1.9
_WORST_LENGTH_UNCERTAINTY = 0.25
# In pixels, and as a share of the drop's size.
_PLAIN_RESIDUAL = (0.3, 0.004)


def locate_drop(picture: Picture, previous: Outline | None = None) -> Outline:
    """Return the first plain drop on a needle or, failing that, the longest and sharpest outline of one."""
    if previous is not None and (outline := _follow_on(picture, previous)):
        return outline
    best = None
    for candidate in chain(find_candidates(picture), find_bodies(picture)):
        if best is not None and _is_no_rival(candidate, best):
            continue
        try:
            outline = trace(picture, candidate)
            if is_lookalike(picture, outline):
                continue
            outline = followed_further(picture, outline)
        except NoDropError:
            continue
        if _is_plain(outline) and _fault(outline) is None:
            best = outline
            break
        counts = _is_attached(outline) or (_sags(outline) and _fault(outline) is None)
        if counts and (best is None or _merit(outline) > _merit(best)):
            best = outline
    if best is None:
        raise NoDropError(
            "no drop found that hangs or rises from a needle: dispense more liquid, check the focus and the "
            f"light, or give {setting.region}{_on_a_solid()}",
            code="no-drop",
        )
    if not (best.hangs_on_needle and bulges(best)) and is_free(picture, best):
        raise NoDropError(
            "no drop found on a needle, only a body that is round at both ends, like a spinning drop or a "
            f"loose bubble: hang the drop from a needle{_on_a_solid()}",
            code="no-drop",
        )
    if fault := _fault(best):
        raise NoDropError(fault)
    return best


def _is_no_rival(candidate: Candidate, best: Outline) -> bool:
    """Tell whether a candidate is the best drop over again, or something within it such as its highlight."""
    shape, known = candidate.shape, best.shape
    apart = abs(shape.centre - known.centre) / known.radius
    again = apart < 0.03 and abs(shape.up - known.up) < 0.05 and abs(shape.radius / known.radius - 1) < 0.03
    again = again and abs(shape.bond - known.bond) < 0.05
    return again or (apart < 1 and shape.radius < 0.6 * known.radius)


def _merit(outline: Outline) -> float:
    length = (
        outline.shape.radius * outline.junction * outline.coverage * (1 if outline.fit.converged else 0.7)
    )
    return length / (1 + outline.edges.blur + 3 * outline.fit.residual) * (2 if _is_attached(outline) else 1)


def _is_plain(outline: Outline) -> bool:
    """Tell whether this is so clearly a drop on a needle that the search can stop."""
    needle, shape = outline.needle, outline.shape
    return (
        needle is not None
        and _is_attached(outline)
        and not needle.doubtful
        and (needle.is_cone or abs(needle.taper) < 0.3 + 0.05 * needle.length)
        and outline.hangs_on_needle
        and outline.coverage > 0.7
        and outline.edges.blur < 0.04 * shape.size
        and (
            outline.fit.residual < _PLAIN_RESIDUAL[0] + _PLAIN_RESIDUAL[1] * shape.size
            or (needle.length > 0.7 * needle.width and outline.coverage > 0.9 and bulges(outline))
        )
    )


def _follow_on(picture: Picture, previous: Outline) -> Outline | None:
    """Start from the previous frame's shape, and keep the result only if it is as good as that one."""
    if (outline := follow(picture, previous)) and _fault(outline) is None:
        return outline
    precision = 2 + 0.015 * previous.shape.size
    try:
        outline = trace(picture, Candidate(previous.shape, previous.junction, precision, previous.polarity))
    except NoDropError:
        return None
    as_good = is_as_good(outline.coverage, outline.fit.residual, previous)
    return outline if as_good and _is_attached(outline) and _fault(outline) is None else None


def _is_attached(outline: Outline) -> bool:
    """Tell whether there is a needle, and not just the straight-looking sides of something round."""
    needle = outline.needle
    if needle is None:
        return False
    is_flat = outline.shape.profile.equator is None
    shortest = 0.05 if is_flat else 0.15
    return outline.junction > _PAST_EQUATOR or needle.length > shortest * needle.width


def _sags(outline: Outline) -> bool:
    shape = outline.shape
    # Any hump has roughly the shape of a flat drop, so that shape must be met closely.
    is_close = outline.fit.converged and outline.fit.length_uncertainty < _CLOSE_FIT
    return (
        outline.polarity > 0
        and shape.bond > _BONDS_WITHOUT_NEEDLE[0]
        and (shape.bond < _BONDS_WITHOUT_NEEDLE[1] or is_close)
        and outline.junction > _PAST_EQUATOR
        and outline.edges.blur < _WORST_BLUR_WITHOUT_NEEDLE * shape.radius
        and outline.coverage > _LEAST_COVERAGE_WITHOUT_NEEDLE
        and outline.fit.residual < max(_PLAIN_RESIDUAL[0], 2 * _PLAIN_RESIDUAL[1] * shape.size)
    )


def _fault(outline: Outline) -> str | None:
    if outline.shape.bond <= BOND_RANGE[0]:
        advice = f"check the pixel aspect, and which phase is heavier{_on_a_solid()}"
        return Message("flattened", "the drop is flattened, not stretched", advice)
    if outline.shape.bond >= BOND_RANGE[1]:
        advice = "dispense more liquid, or use a finer needle"
        return Message("too-flat", "the drop is too flat to show its tension", advice)
    if not outline.fit.converged:
        return Message(
            "not-converged",
            "the Young-Laplace fit did not converge",
            f"let the drop come to rest, or give {setting.region}{_on_a_solid()}",
        )
    if is_bare_tip(outline):
        return Message("no-drop", "no drop found, only the needle's end", f"dispense more{_on_a_solid()}")
    if outline.shape.bond <= 0 or outline.fit.length_uncertainty > _WORST_LENGTH_UNCERTAINTY:
        advice = f"dispense more liquid, or use a wider needle{_on_a_solid()}"
        return Message("too-round", "the drop is too round to show its tension", advice)
    return None


def _on_a_solid() -> str:
    return worded(
        ". For a drop that sits on a solid, use `pendrop angle`",
        window=". For a drop on a solid, set “Measure” to “Contact angle”",
    )
