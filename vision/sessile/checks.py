"""The warnings and notes on a contact angle. A warning says what is wrong and what to do about it."""

import math
from collections.abc import Iterator

from ...core.messages import Message, setting
from ..pendant.checks import WORST_SATURATION, detail_warnings
from .angles import Angles
from .contacts import lopsidedness
from .outline import CapOutline

WORST_UNCERTAINTY = math.radians(2.5)
WORST_RELATIVE_UNCERTAINTY = 0.15
WORST_ASYMMETRY, NOTED_ASYMMETRY = math.radians(10), math.radians(3)
# Seen from a little above, a ball that merely touches a mirror looks like a drop of over 170°.
HIGHEST_ANGLE, HIGHEST_FROM_ABOVE = math.radians(176), math.radians(170)
NOTED_OVERSHOOT = math.radians(3)
STEEPEST_BASELINE = math.radians(10)
# Shares of half the drop's width.
WORST_BLUR, WORST_GAP = 0.025, 0.03
LEAST_HALF_WIDTH = 25

_CHECK = f"check the baseline in the overlay, and give {setting.baseline} if it is wrong"
_REMEDIES = {
    "baseline": ("the baseline is unclear", f"focus on the contact line, or give {setting.baseline}"),
    "fit": ("the edge is ragged", "clean the windows, and add light"),
    "edge": ("the edge is soft or clipped", "refocus, and shorten the exposure"),
    "shape": ("the outline near the solid departs from the rest", "check the overlay"),
    "view": ("so near 0° or 180° the camera's tilt counts", "keep it level"),
}


def warnings_on(outline: CapOutline, angles: Angles) -> Iterator[str]:
    sight, baseline = outline.sight, outline.baseline
    # A possible mirror is no fault of the picture, and has its own note.
    terms = {cause: angles.terms[cause] for cause in _REMEDIES}
    uncertainty = math.hypot(*terms.values())
    if uncertainty > min(WORST_UNCERTAINTY, max(WORST_RELATIVE_UNCERTAINTY * angles.mean, math.radians(1))):
        cause, advice = _REMEDIES[max(terms, key=lambda term: terms[term])]
        yield Message(
            "uncertain-angle",
            f"the angle is uncertain by {math.degrees(uncertainty):.1f}°, as {cause}",
            advice,
        )
    if angles.mean > (HIGHEST_ANGLE if baseline.basis in ("edge", "given") else HIGHEST_FROM_ABOVE):
        yield Message("barely-touches", "the drop barely touches the baseline", _CHECK)
    elif baseline.doubtful:
        yield Message(
            "unclear-contact",
            "it is unclear where the drop ends and the solid or its reflection begins",
            _CHECK,
        )
    elif outline.unseen > WORST_GAP * sight.size + 4 * sight.grain + 2 * baseline.roughness:
        yield Message(
            "hidden-contact", f"the outline is lost {outline.unseen:.0f} px short of the baseline", _CHECK
        )
    if lopsidedness(*outline.contacts) > WORST_ASYMMETRY:
        yield Message("asymmetry", _differing(outline), "the drop is pinned or sliding, so quote each side")
    elif not (outline.is_laplacian or outline.has_needle_inside):
        yield Message(
            "residuals",
            f"the outline departs from the Young-Laplace shape by {outline.fit.misfit:.1f} px",
            "check the overlay and the pixel aspect, and let the drop come to rest",
        )
    if baseline.basis == "corners" and not outline.has_level_solid:
        yield Message("no-flat-solid", "no flat solid shows beside the drop", _CHECK)
    if baseline.basis != "given" and abs(baseline.line.up.real) > math.sin(STEEPEST_BASELINE):
        slope = math.degrees(math.asin(abs(baseline.line.up.real)))
        yield Message("steep-baseline", f"the baseline slopes by {slope:.0f}°", _CHECK)
    if outline.may_be_reflection:
        yield Message("reflection", "what was measured may be the reflection of a drop or bubble", _CHECK)
    if sight.picture.polarity < 0:
        yield Message(
            "bright-drop",
            "the drop is brighter than its background",
            "check the overlay, and light it from behind",
        )
    yield from detail_warnings(sight.blur, sight.size, WORST_BLUR, LEAST_HALF_WIDTH)


def notes_on(outline: CapOutline, angles: Angles, *, has_rival: bool) -> Iterator[str]:
    if outline.baseline.line.up.imag > 0:
        yield Message(
            "captive",
            f"the angle is through the denser phase around the bubble; "
            f"inside the bubble it is {math.degrees(angles.mean):.1f}°",
        )
    if outline.has_needle_inside:
        yield Message("needle-inside", "the needle is in the drop, and counts in its volume")
    if NOTED_ASYMMETRY < lopsidedness(*outline.contacts) <= WORST_ASYMMETRY:
        yield Message("asymmetry", _differing(outline))
    if angles.overshoot > NOTED_OVERSHOOT:
        allowed = ", which the uncertainty allows for" if angles.terms["mirror"] else ""
        yield Message(
            "like-mirror",
            f"on a perfect mirror, an angle that differs by {math.degrees(angles.overshoot):.0f}° "
            f"would look the same{allowed}",
            f"if the solid is polished, {_CHECK}",
        )
    if has_rival:
        yield Message("second-drop", "another drop is in view", f"give {setting.region} to measure that one")
    if outline.edges.saturated > WORST_SATURATION:
        yield Message("overexposed", "the background is overexposed, which the uncertainty allows for")


def _differing(outline: CapOutline) -> str:
    left, right = (math.degrees(contact.angle) for contact in outline.contacts)
    return f"the left and right angles differ by {abs(left - right):.1f}°"
