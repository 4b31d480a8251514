"""The uncertainty budget of a tension."""

import math
from dataclasses import dataclass

from ...core import Uncertain
from .diagnosis import Diagnosis
from .outline import Outline

# Steel and liquid bend light differently at their rims, so their edges need not be biased quite alike.
_UNSHARED_EDGE_BIAS = 0.3
# The residuals of a flawless outline give the fit up to this many times the uncertainty that its noise does.
_BY_CHANCE = 1.5


@dataclass(frozen=True)
class Budget:
    terms: dict[str, float]
    """Relative standard uncertainties of the tension, by cause. They add in squares."""
    not_given: tuple[str, ...]
    """The inputs for which no uncertainty was given."""

    @property
    def total(self) -> float:
        return math.hypot(*self.terms.values())

    def adding(self, name: str, factor: Uncertain) -> "Budget":
        """Return the budget after a factor to which the tension is proportional."""
        missing = () if factor.uncertainty else (name,)
        return Budget({**self.terms, name: factor.relative}, self.not_given + missing)


def picture_budget(
    outline: Outline, diagnosis: Diagnosis, *, scale: Uncertain, from_needle: bool, aspect: Uncertain
) -> Budget:
    """Return the budget of the squared capillary length. `scale` is the needle's or a pixel's width."""
    fit, needle = outline.fit, outline.needle
    per_outward_pixel = 2 * float(fit.length_sensitivity.sum())
    per_stretch = abs(change_per_stretch(outline, from_needle=from_needle))
    bias = max(outline.edges.bias, diagnosis.inset)
    edge, width = abs(per_outward_pixel) * bias, 0.0
    if from_needle and needle is not None:
        # Edges that lie too far out widen the needle as well as the drop, which partly cancels.
        needle_bias = 4 * max(needle.edges.bias, diagnosis.inset) / needle.width
        shared = per_outward_pixel * bias - needle_bias
        edge = math.hypot(
            shared,
            _UNSHARED_EDGE_BIAS * per_outward_pixel * bias,
            _UNSHARED_EDGE_BIAS * needle_bias,
        )
        width = needle.width_uncertainty / needle.width
    # What noise does not explain is in every picture that these optics take, and no mean lessens it.
    noise = min(fit.length_uncertainty, _BY_CHANCE * diagnosis.noise)
    waves = 2 * math.sqrt(fit.length_uncertainty**2 - noise**2)
    terms = {
        "fit": 2 * noise,
        "misfit": max(waves, per_stretch * unexplained_stretch(diagnosis, aspect)),
        "edge": edge,
        "scale": 2 * math.hypot(scale.relative, width),
        "aspect": per_stretch * aspect.relative,
    }
    inputs = {"needle" if from_needle else "scale": scale, "aspect": aspect}
    return Budget(terms, tuple(name for name, given in inputs.items() if not given.uncertainty))


def unexplained_stretch(diagnosis: Diagnosis, aspect: Uncertain) -> float:
    """Return by what share the outline contradicts the pixels' aspect, beyond the uncertainty of both."""
    stretch = diagnosis.stretch
    return math.sqrt(max(stretch.value**2 - (3 * stretch.uncertainty) ** 2 - (2 * aspect.relative) ** 2, 0))


def change_per_stretch(outline: Outline, *, from_needle: bool) -> float:
    """Return the relative change of the tension per relative change of the pixels' aspect."""
    fit, needle = outline.fit, outline.needle
    rows = fit.points.imag
    change = 2 * float(fit.length_sensitivity @ ((rows - rows[len(rows) // 2]) * fit.projection.normal.imag))
    return change - 2 * needle.direction.real**2 if from_needle and needle is not None else change
