"""The critical micelle concentration (CMC) and the surface excess, from tension against concentration.

Below the CMC the tension follows Szyszkowski's equation, γ = γ0 − n R T Γ∞ ln(1 + K c), and above it is level
or a line in ln c. Gibbs's equation, Γ = −(dγ / d ln c) / (n R T), gives Γ = Γ∞ K c / (1 + K c).
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..core import PendropError, Uncertain
from ..core.arrays import FloatArray
from ..core.messages import Message
from ..core.statistics import persistence, product
from ..core.uncertain import ratio
from .substances.components import AVOGADRO, GAS_CONSTANT

MOST_POINTS, FEWEST_CONCENTRATIONS = 2000, 6

# The range of K times the CMC: from a tension that is linear in c to one that is linear in ln c.
_SATURATIONS = (0.05, 1e6)
_GRID, _ZOOMS = 61, 5
_WORST_DETERMINED = 0.5
# A plateau may slope if it has this many concentrations, and falls by at most this share of the slope before.
_FEWEST_SLOPING, _STEEPEST_PLATEAU = 3, 0.25
# In N/m: a smaller fall is no adsorption; and a shallower minimum, or a lesser scatter, is no fault.
_LEAST_FALL, _LEAST_DIP, _WORST_SCATTER = 2e-3, 1e-3, 2e-3


@dataclass(frozen=True)
class Adsorption:
    """Concentrations are in the unit that was given, and all else in SI. None is not determined."""

    cmc: Uncertain | None
    tension_at_cmc: Uncertain | None
    solvent_tension: Uncertain | None
    saturated_excess: Uncertain | None
    """Szyszkowski's Γ∞, in mol/m²."""
    excess_at_cmc: Uncertain | None
    """By Gibbs's equation, from the slope just below the CMC."""
    affinity: Uncertain | None
    """K, per unit of concentration."""
    scatter: float
    warnings: tuple[str, ...]
    _terms: tuple[float, float, float, float, float]

    def tension(self, concentrations: FloatArray) -> FloatArray:
        """Return the fitted tensions, in N/m."""
        return _curve(concentrations, *self._terms)


def _curve(
    c: FloatArray, solvent: float, slope: float, affinity: float, end: float, tilt: float
) -> FloatArray:
    return solvent - slope * np.log1p(affinity * np.minimum(c, end)) + tilt * np.log(np.maximum(c / end, 1))


class _Grid(NamedTuple):
    """The least squares at each pair of a break and a saturation, which is K times that break."""

    ends: FloatArray
    saturations: FloatArray
    means: FloatArray
    """Of ln(1 + K c) over the points, less what the plateau's tilt explains."""
    sizes: FloatArray
    """Its squared deviations from that mean, summed."""
    solvents: FloatArray
    shares: FloatArray
    """The variance of the tension at that mean, over that of a point."""
    slopes: FloatArray
    tilts: FloatArray
    """The plateau's dγ / d ln c."""
    squares: FloatArray
    steps: FloatArray
    """How far the curve's shape moves from one saturation to the next."""

    def weights(self, points: float) -> FloatArray:
        """Return the likelihoods, for a scatter that is known only from the residuals."""
        return (self.squares / self.squares.min()) ** (-(points - 2) / 2)


def area_per_molecule(excess: Uncertain | None) -> Uncertain | None:
    """Return the area in m² that a molecule has at a surface excess in mol/m²."""
    return None if excess is None else ratio(Uncertain(1 / AVOGADRO), excess)


def fit_adsorption(
    concentrations: FloatArray, tensions: FloatArray, temperature: Uncertain, *, ions: int = 1
) -> Adsorption:
    """Fit Szyszkowski's equation and a plateau. The uncertainties follow from the points' scatter.

    Args:
        concentrations: In any unit, in any order. Zero is the solvent.
        tensions: At equilibrium, in N/m.
        temperature: In K.
        ions: Gibbs's n: 1 for a nonionic surfactant or one in excess salt, 2 for a 1:1 ionic one without.

    Raises:
        PendropError: There are too few or too many points, or the tension does not fall.
    """
    order = np.argsort(concentrations, kind="stable")
    c, y = concentrations[order], tensions[order]
    levels = np.unique(c)
    if len(levels) < FEWEST_CONCENTRATIONS:
        raise PendropError(f"{len(levels)} concentrations are too few: a fit needs {FEWEST_CONCENTRATIONS}")
    if len(c) > MOST_POINTS:
        raise PendropError(f"there are more than the limit of {MOST_POINTS} points: average the repeats")
    grid, unbroken = _search(c, y, levels[2], levels[-1]), _search(c, y, levels[-1], levels[-1])
    # A break needs two concentrations beyond it, and must lessen the squares by more than chance would.
    is_better = unbroken.squares.min() > grid.squares.min() * (1 + 9 / (len(c) - 4))
    has_break = bool(is_better and grid.ends[grid.squares.argmin()] < levels[-2])
    grid = grid if has_break else unbroken
    best = int(grid.squares.argmin())
    chosen = grid.solvents, grid.slopes, grid.saturations, grid.ends, grid.tilts
    solvent, slope, saturation, end, tilt = (float(each[best]) for each in chosen)
    terms = solvent, slope, saturation / end, end if has_break else math.inf, tilt
    residuals = y - _curve(c, *terms)
    scatter = math.sqrt((residuals @ residuals + 1e-18) / (len(c) - (5 if tilt else 4)))
    if slope * (math.log1p(saturation) - math.log1p(saturation * c[0] / end)) < max(_LEAST_FALL, 4 * scatter):
        raise PendropError("the tension does not fall with the concentration: measure more dilute solutions")
    # Neighbours that err alike show a fault of the equation, and count as fewer.
    alike = persistence(residuals)
    weights, variance = grid.weights(2 + max((len(c) - 2) / alike, min(len(c) - 2, 6))), alike * scatter**2
    # All large values of K give the same curve, which must count only once (Jeffreys's prior).
    weights *= grid.steps

    def spread(values: FloatArray, variances: FloatArray | float = 0.0) -> Uncertain:
        # The likelihood has long tails, so its 68% and 95% intervals are used in place of its variance.
        offsets = np.abs(values - values[best])
        one, two = np.quantile(offsets, [0.683, 0.954], weights=weights, method="inverted_cdf")
        own = np.broadcast_to(variances, values.shape)[best]
        return Uncertain(float(values[best]), math.sqrt(max(one, two / 2) ** 2 + own))

    def excess(coverage: FloatArray | float) -> Uncertain | None:
        found = spread(grid.slopes * coverage, variance * coverage**2 / grid.sizes)
        return _determined(ratio(found, product(Uncertain(ions * GAS_CONSTANT), temperature)))

    def tension(logarithms: FloatArray | float) -> Uncertain:
        shares = grid.shares + (logarithms - grid.means) ** 2 / grid.sizes
        return spread(grid.solvents - grid.slopes * logarithms, variance * shares)

    doubt = spread(np.log(grid.ends)).uncertainty
    if tilt > 0:
        # After a minimum the tension is neither level nor a line, so the choice between them counts too.
        level = _search(c, y, levels[2], levels[-1], may_slope=False)
        doubt = math.hypot(doubt, math.log(level.ends[level.squares.argmin()] / end) / 2)
    cmc = _determined(Uncertain(end, end * doubt)) if has_break else None
    affinity = _determined(spread(grid.saturations / grid.ends))
    warnings = _warnings(c, y, cmc, has_break=has_break, scatter=scatter)
    at_cmc = excess(grid.saturations / (1 + grid.saturations)) if has_break else None
    if has_break and at_cmc is None:
        words = "the surface excess is not determined"
        warnings.append(Message("no-excess", words, "add concentrations just below the CMC"))
    return Adsorption(
        cmc,
        tension(np.log1p(grid.saturations)) if has_break else None,
        _determined(tension(0.0), 0.05),
        excess(1.0),
        at_cmc,
        affinity,
        scatter,
        tuple(warnings),
        terms,
    )


def _determined(found: Uncertain, worst: float = _WORST_DETERMINED) -> Uncertain | None:
    return found if found.uncertainty < worst * found.value else None


def _warnings(
    c: FloatArray, y: FloatArray, cmc: Uncertain | None, *, has_break: bool, scatter: float
) -> list[str]:
    warnings: list[str] = []
    if not has_break:
        words = "the tension does not level off, so there is no CMC"
        warnings.append(Message("no-cmc", words, "measure at least two concentrations above it"))
    elif cmc is None:
        warnings.append(Message("no-cmc", "the CMC is not determined", "add concentrations near the break"))
    levels, places = np.unique(c, return_inverse=True)
    means = np.bincount(places, y) / np.bincount(places)
    if (dip := means[-1] - means.min()) > max(_LEAST_DIP, 1.5 * scatter):
        words = (
            f"the tension has a minimum, {dip * 1e3:.1f} mN/m deep at {levels[means.argmin()]:.3g}, as an "
            "impurity causes, so the CMC may be off"
        )
        warnings.append(Message("tension-minimum", words, "purify the surfactant"))
    if scatter > _WORST_SCATTER:
        words = f"the points lie {scatter * 1e3:.1f} mN/m from the curve"
        warnings.append(Message("poor-fit", words, "look at the plot for stray points or a second sample"))
    return warnings


def _search(c: FloatArray, y: FloatArray, lowest: float, highest: float, *, may_slope: bool = True) -> _Grid:
    """Return a grid that has closed in on the likely breaks between two concentrations."""
    spans, zooms = [(lowest, highest), _SATURATIONS], _ZOOMS
    kinds = (False, True) if may_slope else (False,)
    while True:
        axes = [np.geomspace(low, high, _GRID if high > low else 1) for low, high in spans]
        rows = [_row(c, y, end, axes[1], is_sloping=kind) for kind in kinds for end in axes[0]]
        grid = _Grid(*map(np.concatenate, zip(*rows, strict=True)))
        if not (zooms := zooms - 1):
            return grid
        # The box is wide enough for the likelihood of few points too, in case the residuals are correlated.
        likely = np.nonzero(grid.weights(min(len(c), 8)).reshape(len(kinds), len(axes[0]), -1) > 1e-3)[1:]
        spans = [
            (axis[max(own.min() - 2, 0)], axis[min(own.max() + 2, len(axis) - 1)])
            for axis, own in zip(axes, likely, strict=True)
        ]


def _row(c: FloatArray, y: FloatArray, end: float, saturations: FloatArray, *, is_sloping: bool) -> _Grid:
    logarithms = np.log1p(np.outer(saturations, np.minimum(c / end, 1)))
    beyond = np.log(np.maximum(c / end, 1)) if is_sloping else np.zeros(len(c))
    # The level and the tilt are fitted to both sides first, which leaves a fit of the slope alone.
    design = np.stack([np.ones(len(c)), beyond])
    inverse = np.linalg.pinv(design)
    own, (level, tilt) = logarithms @ inverse, y @ inverse
    centred, falls = logarithms - own @ design, level + tilt * beyond - y
    sizes = np.maximum((centred**2).sum(axis=1), 1e-300)
    slopes = centred @ falls / sizes
    squares = ((falls - slopes[:, None] * centred) ** 2).sum(axis=1) + 1e-18
    tilts = tilt + slopes * own[:, 1] if is_sloping else np.zeros(len(slopes))
    if is_sloping:
        is_plateau = -tilts < _STEEPEST_PLATEAU * slopes * saturations / (1 + saturations)
        is_plateau &= len(np.unique(c[c > end])) >= _FEWEST_SLOPING
        # The tilt wins only if it is over twice its uncertainty.
        squares = np.where(is_plateau, squares * (1 + 4 / (len(c) - 5)), math.inf)
    steps = np.linalg.norm(np.gradient(centred / np.sqrt(sizes)[:, None], axis=0), axis=1) + 1e-15
    ends, shares = (np.full(len(slopes), each) for each in (end, inverse[:, 0] @ inverse[:, 0]))
    solvents = level + slopes * own[:, 0]
    return _Grid(ends, saturations, own[:, 0], sizes, solvents, shares, slopes, tilts, squares, steps)
