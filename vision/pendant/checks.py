"""The remarks on a measurement.

A warning says that the tension may be off by more than its stated uncertainty, and what to do about it.
A note needs no action.
"""

import math
from collections.abc import Iterable, Iterator

from ...core import Uncertain
from ...core.messages import Message, setting
from .budget import Budget, change_per_stretch, unexplained_stretch
from .diagnosis import Diagnosis
from .needle import SeenNeedle
from .outline import Outline

LEAST_WORTHINGTON = 0.35
LEAST_BOND = 0.1
LEAST_RADIUS = 30
LEAST_COVERAGE = 0.88
WORST_BLUR = 2.0
WORST_BLUR_RADII = 0.012
WORST_SATURATION = 0.25
# A residual counts when it is a visible part of a pixel and of the apex radius.
WORST_ASYMMETRY = (0.2, 0.002)
WORST_SYSTEMATIC = (0.1, 0.0015)
WORST_ROUGHNESS = (0.6, 0.004)
WORST_DISAGREEMENT = 0.03
# Shares of the pixels' aspect. Ordinary optics stretch an outline by up to the first, and hardly the second.
USUAL_STRETCH, PLAIN_STRETCH = 0.005, 0.006
WORST_STRETCHED_TENSION = 0.01
WORST_NEEDLE_UNCERTAINTY, WORST_CONE_UNCERTAINTY = 0.003, 0.01
WORST_NEEDLE_TAPER = 0.01
SHORTEST_NEEDLE = 10
NARROWEST_NEEDLE = 25
WORST_SCALE_MISMATCH = 0.002
# A fit that knows the tension to this share needs no more of the outline than it has.
WELL_DETERMINED = 0.015
MOST_HIDDEN = 0.05
WORST_VOLUME = 0.05
WORST_CLIPPED_EDGE = 0.08
# Where the drop is this bright beside a clipped background, the light may be far beyond full scale.
WORST_CLIPPED_SHADE = 0.35


class Note(Message):
    """A remark that needs no action."""


def graded(remarks: Iterable[str]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Return the warnings and the notes."""
    remarks = list(remarks)
    warnings = tuple(remark for remark in remarks if not isinstance(remark, Note))
    return warnings, tuple(remark for remark in remarks if isinstance(remark, Note))


def size_warnings(outline: Outline, worthington: float | None) -> Iterator[str]:
    """Yield what the drop's size says of its tension, and a note if that size is in doubt."""
    shape, (least, most) = outline.shape, outline.volume_range
    if worthington is not None and max(1 - least, most - 1) > WORST_VOLUME:
        yield Note(
            "unclear-rim",
            "the drop runs into the needle without a corner, so its volume and Worthington number may be "
            f"from {1 - least:.0%} less to {most - 1:.0%} more, and its area is in doubt too",
        )
    if shape.bond < LEAST_BOND or (worthington is not None and worthington < LEAST_WORTHINGTON):
        numbers = f"Bond number {shape.bond:.2f}" + (
            f", Worthington number {worthington:.2f}" if worthington else ""
        )
        yield Message(
            "small-drop",
            f"the drop is too small or round for a reliable tension ({numbers})",
            "grow it until it nearly detaches, or use a wider needle",
        )


def shape_warnings(
    outline: Outline, diagnosis: Diagnosis, budget: Budget, aspect: Uncertain, *, from_needle: bool
) -> Iterator[str]:
    """Yield how the outline departs from that of a drop at rest."""
    size, fit, stretch = outline.shape.size, outline.fit, diagnosis.stretch
    roughest = max(WORST_ROUGHNESS[0], WORST_ROUGHNESS[1] * size)
    if fit.residual > roughest and fit.noise > roughest / 3 and abs(stretch.value) < 5 * stretch.uncertainty:
        yield Message(
            "rough-outline",
            f"the outline is rough by {fit.residual:.1f} px, as that of a faint or front-lit drop",
            "light it well from behind, and turn the camera's sharpening off",
        )
        return
    # The budget already allows for edges that are off by this much, as unevenly clipped ones are.
    allowed = min(outline.edges.bias, 4 * WORST_ASYMMETRY[1] * size)
    if diagnosis.asymmetry > max(WORST_ASYMMETRY[0], WORST_ASYMMETRY[1] * size, allowed):
        yield Message(
            "asymmetry",
            f"left-right asymmetry of {diagnosis.asymmetry:.2f} px",
            "clean the needle, even out the light, and stop flow and vibration",
        )
    is_misshapen = diagnosis.systematic > max(WORST_SYSTEMATIC[0], WORST_SYSTEMATIC[1] * size, allowed / 2)
    if abs(stretch.value) > USUAL_STRETCH and (unexplained := unexplained_stretch(diagnosis, aspect)):
        change = stretch.value * change_per_stretch(outline, from_needle=from_needle)
        covered = 0.0 if unexplained > PLAIN_STRETCH else 2 * budget.terms["edge"]
        if is_misshapen or abs(change) > max(WORST_STRETCHED_TENSION, covered):
            yield _aspect_warning(aspect.value, stretch.value, math.expm1(change))
            return
    if is_misshapen:
        yield Message(
            "residuals",
            f"systematic residuals of {diagnosis.systematic:.2f} px from the Young-Laplace shape",
            "check the lens, and let the drop come to rest",
        )
    ratio = diagnosis.selected_plane_ratio
    if ratio is not None and abs(ratio - 1) > max(WORST_DISAGREEMENT, 2 * budget.terms["edge"]):
        yield Message(
            "selected-plane",
            f"the selected-plane method gives {ratio - 1:+.1%} against the fit",
            "check the overlay and the lens",
        )


def _aspect_warning(given: float, stretch: float, change: float) -> str:
    """Return the warning that the outline fits another pixel aspect, which changes the tension by a share."""
    return Message(
        "pixel-aspect",
        f"the outline fits a pixel aspect of {given * (1 + stretch):.3f} and not {given:.4g}, which would "
        f"make the tension {abs(change):.1%} {'higher' if change > 0 else 'lower'}",
        f"check it on a ball and give {setting.pixel_aspect}, or see whether the picture was resized",
    )


def view_remarks(outline: Outline, *, from_needle: bool, is_marked: bool) -> Iterator[str]:
    """Yield what the picture lacks of the drop and its needle, whose end the user may have marked."""
    is_enough = 2 * outline.fit.length_uncertainty < WELL_DETERMINED and outline.hidden < MOST_HIDDEN
    if outline.hidden > 0 or outline.ends_out_of_view:
        words = "the drop is cut off by the picture or region"
        if is_enough:
            yield Note("cut-off", f"{words}, but enough of it is in view")
        else:
            yield Message("cut-off", words, "bring all of it, and the needle, into view")
    elif not (outline.hangs_on_needle or is_marked):
        if is_enough and not from_needle:
            yield Note("no-needle", "no needle is in view, and the scale needs none")
        else:
            yield Message("no-needle", "no straight needle continues the drop's outline", "check the overlay")


def picture_remarks(outline: Outline, budget: Budget) -> Iterator[str]:
    radius, edges = outline.shape.size, outline.edges
    if outline.coverage < LEAST_COVERAGE:
        yield Message(
            "obscured",
            f"{1 - outline.coverage:.0%} of the outline is obscured or off the fit",
            "clean the windows, and clear other drops from the view",
        )
    if edges.saturated > WORST_SATURATION:
        words = "the background is overexposed"
        if budget.terms["edge"] < WORST_CLIPPED_EDGE and edges.shade < WORST_CLIPPED_SHADE:
            yield Note("overexposed", f"{words}, and the uncertainty allows for that")
        else:
            yield Message("overexposed", f"{words}, which moves the edges inwards", "shorten the exposure")
    yield from detail_warnings(edges.blur, radius, WORST_BLUR_RADII, LEAST_RADIUS)


def detail_warnings(blur: float, radius: float, blur_radii: float, least_radius: float) -> Iterator[str]:
    """Yield whether a drop of any shape is too blurred, or covers too few pixels."""
    if blur > max(WORST_BLUR, blur_radii * radius):
        yield Message(
            "poor-focus", f"poor focus (edges blurred by {blur:.1f} px)", "refocus, or shorten the exposure"
        )
    if radius < least_radius:
        yield Message("few-pixels", f"the drop is only {2 * radius:.0f} px wide", "zoom in")


def needle_remarks(needle: SeenNeedle, outline: Outline) -> Iterator[str]:
    """Yield what makes the needle a poor source of the scale."""
    taper = 0.0 if needle.is_cone else abs(needle.taper)
    worst = WORST_CONE_UNCERTAINTY if needle.is_cone else WORST_NEEDLE_UNCERTAINTY
    faults = {
        f"only {needle.length:.0f} px of it can be measured": needle.length < SHORTEST_NEEDLE,
        f"it is only {needle.width:.0f} px wide": needle.width < NARROWEST_NEEDLE,
        "the part next to the drop is not plainly the needle": needle.doubtful,
        f"it tapers by {taper:.1f} px": taper > max(0.5, WORST_NEEDLE_TAPER * needle.width),
        "its width varies, as under a film": needle.width_uncertainty > worst * needle.width,
        "it is less sharp than the drop": needle.edges.blur > 1.5 * outline.edges.blur + 1,
    }
    if fault := next((text for text, found in faults.items() if found), None):
        yield Message(
            "needle-width",
            f"the needle width is unreliable ({fault})",
            "show more clean needle, or give the scale",
        )
    elif needle.is_cone:
        yield Note("tapered-tip", "the tip tapers, so its diameter is taken as that of its end")


def scale_warnings(needle: SeenNeedle, expected_width: Uncertain) -> Iterator[str]:
    """Yield a warning if the needle is not as many pixels wide as it should be."""
    mismatch = needle.width / expected_width.value - 1
    chance = 2 * math.hypot(needle.measured_width.relative, expected_width.relative)
    if abs(mismatch) > max(WORST_SCALE_MISMATCH, chance):
        yield Message(
            "scale-mismatch",
            f"the needle's width is {mismatch:+.1%} off at this scale",
            "if the zoom or the camera has moved, calibrate again",
        )
