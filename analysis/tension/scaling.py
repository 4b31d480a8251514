"""One quantity as a series in p = (Pc - P)/Pc: Dickson's (1987) Eq. 4.1 to 4.7."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core import PendropError
from ...core.arrays import BoolArray, FloatArray
from ...core.statistics import student
from .regression import SPARE_POINTS, Parameter, Statistics

ALPHA, BETA, NU, GAP = 1 / 8, 1 / 3, 0.63, 0.5
LEADING = {"ratio": 2 * NU - BETA, "delta_rho": BETA, "tension": 2 * NU}
OUTLIER = 2.5
MOST_TERMS = 5


class CurvePoints(NamedTuple):
    """`sides` are +1 and -1 for the two branches of a composition or a density, and otherwise 0."""

    quantity: str
    pressures: FloatArray
    sides: FloatArray
    values: FloatArray
    uncertainties: FloatArray
    pressure_uncertainties: FloatArray
    used: BoolArray

    @property
    def distinct(self) -> int:
        """How many differ in branch or, by 0.05%, in pressure. Repeats say nothing of a curve's shape."""
        keys = np.round(np.log(self.pressures) / 5e-4) + 0.25 * self.sides
        return len(np.unique(keys[self.used]))


class Term(NamedTuple):
    name: str
    power: float
    sided: bool = False


def terms_of(quantity: str, orders: Sequence[int]) -> tuple[Term, ...]:
    """Return Eq. 4.4 with (L,) further terms, or Eq. 4.3 with (M, N)."""
    if quantity in LEADING:
        letter = "B" if quantity == "delta_rho" else "G"
        return tuple(Term(f"{letter}{k}", LEADING[quantity] + k * GAP) for k in range(orders[0] + 1))
    diameter = [Term("critical value", 0.0), Term("A0", 1 - ALPHA)]
    diameter += [Term(f"A{j}", j) for j in range(1, orders[0] + 1)]
    return (*diameter, *(Term(f"B{i}", BETA + i * GAP, True) for i in range(orders[1] + 1)))


def design(terms: Sequence[Term], critical: float, pressures: FloatArray, sides: FloatArray) -> FloatArray:
    scaled = np.maximum(1 - pressures / critical, 0.0)
    return np.column_stack([scaled**t.power * (sides / 2 if t.sided else 1) for t in terms])


@dataclass(frozen=True)
class Curve:
    """A fitted series. `sigmas` are the points' uncertainties with that of the pressure carried in."""

    points: CurvePoints
    terms: tuple[Term, ...]
    critical_pressure: float
    coefficients: FloatArray
    sigmas: FloatArray
    root: FloatArray  # times its transpose, the coefficients' covariance for unit weighted scatter

    def __call__(self, pressures: FloatArray, side: FloatArray | float = 0.0) -> FloatArray:
        return self._design(pressures, side) @ self.coefficients

    def error(self, pressures: FloatArray, side: float = 0.0, *, gap: bool = False) -> FloatArray:
        """Return the curve's standard error at a fixed Pc or, with `gap`, that between its branches."""
        rows = (
            self._design(pressures, 1) - self._design(pressures, -1) if gap else self._design(pressures, side)
        )
        return self._spread * np.linalg.norm(rows @ self.root, axis=1)

    def _design(self, pressures: FloatArray, side: FloatArray | float) -> FloatArray:
        pressures = np.asarray(pressures, dtype=float)
        return design(self.terms, self.critical_pressure, pressures, side + 0 * pressures)

    @property
    def calculated(self) -> FloatArray:
        return self(self.points.pressures, self.points.sides)

    @property
    def deviations(self) -> FloatArray:
        """Eq. 4.7: measured less calculated, over the uncertainty."""
        return (self.points.values - self.calculated) / self.sigmas

    @property
    def squares(self) -> float:
        return float(np.sum(self.deviations[self.points.used] ** 2))

    @property
    def count(self) -> int:
        return int(self.points.used.sum())

    @property
    def weighted_rms(self) -> float:
        return math.sqrt(self.squares / self.count)

    @property
    def scatter(self) -> float:
        return math.sqrt(self.squares / (self.count - len(self.terms)))

    @property
    def _spread(self) -> float:
        return self.scatter * student(self.count - len(self.terms), coverage=2)

    @property
    def outliers(self) -> BoolArray:
        return (np.abs(self.deviations) > OUTLIER) | ~self.points.used

    @property
    def statistics(self) -> Statistics:
        return Statistics.of(self.points.values[self.points.used], self.calculated[self.points.used])

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """In SI. Those of a long series depend on each other so much that only their curve means anything."""
        errors = self._spread * np.linalg.norm(self.root, axis=1)
        return tuple(
            Parameter(term.name, float(value), float(error))
            for term, value, error in zip(self.terms, self.coefficients, errors, strict=True)
        )

    def span(self, side: float = 0.0) -> tuple[float, float]:
        """Return the lowest and highest pressure measured on a branch."""
        pressures = self.points.pressures[self.points.used & (self.points.sides == side)]
        return float(pressures.min()), float(pressures.max())

    def at(self, critical: float) -> "Curve":
        """Return the fit for another critical pressure, with the same terms and weights."""
        return _solve(self.points, self.terms, critical, self.sigmas)

    def without_worst(self) -> "Curve":
        used = self.points.used.copy()
        used[np.argmax(np.abs(self.deviations) * used)] = False
        return replace(self, points=self.points._replace(used=used))


def _solve(points: CurvePoints, terms: tuple[Term, ...], critical: float, sigmas: FloatArray) -> Curve:
    weights = points.used / sigmas
    root = np.linalg.pinv(design(terms, critical, points.pressures, points.sides) * weights[:, None], 1e-12)
    return Curve(points, terms, critical, root @ (points.values * weights), sigmas, root)


def _weighted(points: CurvePoints, terms: tuple[Term, ...], critical: float) -> Curve:
    """Fit with the weights of Eq. 4.6, which depend on the fit's own slope."""
    curve = _solve(points, terms, critical, points.uncertainties)
    step = 1e-3 * (critical - points.pressures)
    for _ in range(2):
        above, below = (curve(points.pressures + sign * step, points.sides) for sign in (1, -1))
        carried = (above - below) / (2 * step) * points.pressure_uncertainties
        curve = _solve(points, terms, critical, np.hypot(points.uncertainties, carried))
    return curve


def fit_curve(points: CurvePoints, critical: float, orders: Sequence[int] | None = None) -> Curve:
    """Return the series of these `orders` or, without them, the one that the data support best."""
    fewest = terms_of(points.quantity, orders or (0, 0))
    if points.distinct < len(fewest) + SPARE_POINTS:
        raise PendropError(
            f"{len(fewest)} terms take {len(fewest) + SPARE_POINTS} different points, and there are "
            f"{points.distinct}"
        )
    if orders:
        return _weighted(points, fewest, critical)
    # All candidates share one set of weights, or a wild slope would excuse its own misfit.
    candidates = [fewest, *_candidates(points)]
    sigmas = _weighted(points, candidates[len(candidates) // 2], critical).sigmas
    curves = sorted((_solve(points, terms, critical, sigmas) for terms in candidates), key=_information)
    return _weighted(points, next(filter(_is_physical, curves), curves[0]).terms, critical)


def _candidates(points: CurvePoints) -> Iterator[tuple[Term, ...]]:
    """Yield the series with two points or more for each term."""
    orders = product(range(4)) if points.quantity in LEADING else product(range(MOST_TERMS + 1), repeat=2)
    for terms in sorted((terms_of(points.quantity, order) for order in orders), key=len):
        if 2 * len(terms) <= points.distinct:
            yield terms


def _information(curve: Curve) -> float:
    """Akaike's criterion for small samples. A scatter far below the uncertainties earns no more terms."""
    count, terms = curve.count, len(curve.terms)
    return count * math.log(curve.squares / count + 0.01) + 2 * terms * count / max(count - terms - 1, 0.5)


def _is_physical(curve: Curve) -> bool:
    """Tell whether the quantity, or the gap between its branches, keeps its sign all the way to Pc."""
    sides = np.unique(curve.points.sides)
    start = max(curve.span(side)[0] for side in sides)
    grid = curve.critical_pressure - (curve.critical_pressure - start) * np.geomspace(1e-4, 1, 40)
    gap = curve(grid) if len(sides) == 1 else curve(grid, 1) - curve(grid, -1)
    return bool((gap > 0).all() or (len(sides) == 2 and (gap < 0).all()))
