"""The needle that stands over a drop, or reaches into it."""

from dataclasses import dataclass

import numpy as np

from ...core.arrays import BoolArray, ComplexArray
from ..imaging.edge_map import EdgeMap
from ..imaging.picture import Picture
from ..imaging.robust import median
from ..pendant.needle import SeenNeedle, measure_sides
from .lines import Plane, robust_fit

_FEWEST_CELLS = 6


@dataclass(frozen=True)
class Stem:
    """Each side lies at offset + slope * height along the baseline, between two heights."""

    line: Plane
    left: tuple[float, float]
    right: tuple[float, float]
    bottom: float
    top: float
    enters: bool
    cell: float

    def covers(self, points: ComplexArray, *, margin: float) -> BoolArray:
        """Return which points of the drop's upper outline lie at the needle."""
        along, height = self.line.along(points), self.line.height(points)
        left, right = (offset + slope * height for offset, slope in (self.left, self.right))
        return (along > left - margin) & (along < right + margin) & (height > 0.6 * self.bottom)

    def measured(self, picture: Picture, blur: float) -> SeenNeedle | None:
        """Return the needle's width to a fraction of a pixel, clear of its tip."""
        length = self.top - self.bottom
        heights = self.bottom + np.linspace(0.25, 0.9, int(min(0.65 * length, 150)) + 3) * length
        left, right = (
            self.line.origin + heights * self.line.up + (offset + slope * heights) * self.line.across
            for offset, slope in (self.left, self.right)
        )
        return measure_sides(picture, left, right, blur=blur, search=self.cell + blur)


def find_stem(edges: EdgeMap, drop: ComplexArray, line: Plane) -> Stem | None:
    """Return two straight, upright sides above the points of a drop, if there are any."""
    drop_along, drop_height, cell = line.along(drop), line.height(drop), edges.reduction
    along, height = line.along(edges.points), line.height(edges.points)
    facing = (edges.normals / line.up).imag
    above = (height > drop_height.max() + cell) & (along > drop_along.min()) & (along < drop_along.max())
    if not above.any():
        return None
    above &= edges.strength > 0.3 * edges.strength[above].max()
    sides, spans = [], []
    for side in (-1, 1):
        own = np.flatnonzero(above & (side * facing > 0.96))
        # A clear tube shows its bore too, so the outermost edge of each row is taken.
        own = own[np.argsort(-side * along[own])]
        own = own[np.unique(edges.cells[0][own], return_index=True)[1]]
        if len(own) < _FEWEST_CELLS:
            return None
        design, guess = np.array([np.ones(len(own)), height[own]]), along[own] - median(along[own])
        terms, residuals, _, _ = robust_fit(design, along[own], rounds=2, residuals=guess)
        straight = height[own][np.abs(residuals) < cell]
        if len(straight) < _FEWEST_CELLS:
            return None
        sides.append((float(terms[0]), float(terms[1])))
        spans.append((float(straight.min()), float(straight.max())))
    bottom, top = max(spans[0][0], spans[1][0]), min(spans[0][1], spans[1][1])
    left, right = (offset + slope * bottom for offset, slope in sides)
    if right - left < cell or top - bottom < 3 * cell or abs(sides[0][1] - sides[1][1]) > 0.15:
        return None
    if right - left > 0.9 * np.ptp(drop_along):
        return None
    beneath = (drop_along > left + 0.25 * (right - left)) & (drop_along < right - 0.25 * (right - left))
    enters = not (beneath & (drop_height > 0.6 * drop_height.max())).any()
    return Stem(line, sides[0], sides[1], bottom, top, enters, cell)
