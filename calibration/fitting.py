"""Linear least squares in which the errors of the standard do not average out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core.arrays import FloatArray
from ..core.messages import Message, setting
from .record import RecordFit

MOST_POINTS = 2000
_OUTLIER_CHANCE = 1e-3
_MOST_ROUNDS = 60
# A fit that moves a known quantity by so many uncertainties is hiding a mistake in it.
_LARGEST_STRAIN = 5.0


@dataclass(frozen=True)
class Solution:
    """`responses[:, k]` is how the parameters move when common error `k` is one standard uncertainty."""

    values: FloatArray
    covariance: FloatArray
    responses: FloatArray
    scatter: float
    degrees_of_freedom: float
    remarks: list[str]
    warnings: list[str]

    def for_record(self, units: dict[str, str]) -> dict[str, Any]:
        """Return a record's `fit` of the parameters that `units` names, and its `remarks` and `warnings`."""
        freedom = round(self.degrees_of_freedom, 2)
        fit = RecordFit.of(
            units, self.values, self.covariance, scatter=self.scatter, degrees_of_freedom=freedom
        )
        return {"fit": fit, "remarks": self.remarks, "warnings": self.warnings}


def columns(**given: ArrayLike) -> list[FloatArray]:
    """Return the `given` as finite arrays of one length. A single number serves every point."""
    arrays = [np.asarray(column, dtype=float) for column in given.values()]
    lengths = {len(array) for array in arrays if array.ndim}
    if len(lengths) > 1 or any(array.ndim > 1 for array in arrays):
        raise InputError(f"{', '.join(given)} must be lists of the same length")
    count = lengths.pop() if lengths else 1
    if not 0 < count <= MOST_POINTS:
        raise InputError(f"a calibration takes 1 to {MOST_POINTS} points, not {count}")
    for name, array in zip(given, arrays, strict=True):
        if not (np.abs(array) < 1e30).all():
            raise InputError(f"every one of the {name.replace('_', ' ')} must be a finite number")
    return [np.broadcast_to(array, count).copy() for array in arrays]


def require_spreads(**spreads: float) -> None:
    for name, spread in spreads.items():
        if not 0 <= spread < math.inf:
            raise InputError(f"the {name.replace('_', ' ')} must be zero or more, not {spread:g}")


def count_levels(values: FloatArray, gap: float) -> int:
    """Return how many of `values` can be picked that lie more than `gap` apart."""
    count, last = 0, -math.inf
    for value in np.sort(values):
        if value - last > gap:
            count, last = count + 1, value
    return count


def solve(
    design: FloatArray,
    observed: FloatArray,
    *,
    common: Sequence[FloatArray] = (),
    priors: FloatArray | None = None,
    least_scatter: float = 0.0,
) -> Solution:
    """Fit `observed = design @ parameters`, and estimate the points' scatter from the residuals.

    Each of `common` is what one error shared by the points adds to them, at one standard uncertainty. These
    are propagated, and not fitted: the instrument must not correct the standard.
    `priors` are the parameters' standard deviations about zero before the fit, infinite where unknown.
    """
    spreads = np.full(design.shape[1], np.inf) if priors is None else priors
    held = np.isfinite(spreads)
    # Scaling makes the priors 1 and the free columns of one size.
    scales = np.where(held, spreads, 1 / np.maximum(np.abs(design).max(axis=0), 1e-300))
    terms = design * scales
    if np.linalg.matrix_rank(terms[:, ~held], tol=1e-9) < (~held).sum():
        raise InputError("the points are too few or too alike for this fit: spread them over the range")
    # Points that fit to the last digit must not make the equations singular.
    floor = max(least_scatter, 1e-7 * np.abs(terms[:, held]).max(initial=0), 1e-30)
    scatter, rounds = max(floor, float(np.std(observed)) / 1000), 0
    while True:
        # The weight of the priors depends on the scatter, and the scatter on them.
        orthogonal, triangle = np.linalg.qr(np.vstack([terms, np.diag(held * scatter)]))
        of_points, inverse = orthogonal[: len(observed)], np.linalg.inv(triangle)
        values = inverse @ (of_points.T @ observed)
        misses, leverages = observed - terms @ values, (of_points**2).sum(axis=1)
        freedom = max(len(observed) - float(leverages.sum()), 0.0)
        previous, scatter = scatter, max(floor, math.sqrt(misses @ misses / freedom) if freedom > 0.5 else 0)
        rounds += 1
        if not held.any() or abs(scatter - previous) < 1e-3 * scatter or rounds == _MOST_ROUNDS:
            break
    inverse = inverse * scales[:, None]
    responses = inverse @ of_points.T @ np.reshape(common, (len(common), len(observed))).T
    remarks, warnings = _outliers(misses, leverages, freedom, floor), []
    if not least_scatter and freedom <= 0.5:
        words = "its uncertainty leaves out the scatter"
        warnings.append(Message("few-points", words, f"add points, or give {setting.repeatability}"))
    elif not least_scatter and scatter <= max(floor, 1e-9 * np.abs(observed).max()):
        words = "the points show no scatter, so the uncertainty leaves out the display's last digit"
        remarks: list[str] = [Message("no-scatter", words)]
    if np.abs(values[held]).max(initial=0) > _LARGEST_STRAIN:
        words = "its points disagree with one another: check the units, the names and each row"
        warnings.append(Message("points-disagree", words))
    covariance = scatter**2 * inverse @ inverse.T + responses @ responses.T
    return Solution(values * scales, covariance, responses, scatter, freedom, remarks, warnings)


def solve_offset(errors: FloatArray, reference_uncertainty: float, repeatability: float) -> Solution:
    """Fit one constant to `errors` that share the uncertainty of their reference."""
    ones = np.ones(len(errors))
    return solve(ones[:, None], errors, common=[ones * reference_uncertainty], least_scatter=repeatability)


def solve_weighing(
    design: FloatArray,
    observed: FloatArray,
    *,
    common: Sequence[FloatArray],
    priors: FloatArray,
    least_scatter: float,
) -> Solution:
    """Like `solve`, for several standards of unequal quality: the better known ones count for more."""
    count = design.shape[1]
    whole = solve(
        np.column_stack([design, *common]),
        observed,
        priors=np.r_[priors, np.ones(len(common))],
        least_scatter=least_scatter,
    )
    covariance, responses = whole.covariance[:count, :count], -whole.covariance[:count, count:]
    return replace(whole, values=whole.values[:count], covariance=covariance, responses=responses)


def _outliers(misses: FloatArray, leverages: FloatArray, freedom: float, floor: float) -> list[str]:
    """Name the point, if any, that the others cannot explain: a studentized residual, by Bonferroni."""
    from scipy.special import stdtrit

    if freedom < 3:
        return []
    squares = misses**2 / np.maximum(1 - leverages, 1e-6)
    worst = int(np.argmax(squares))
    others = max((misses @ misses - squares[worst]) / (freedom - 1), floor**2, 1e-60)
    if math.sqrt(squares[worst] / others) < -stdtrit(freedom - 1, _OUTLIER_CHANCE / (2 * len(misses))):
        return []
    words = f"point {worst + 1} lies far from the others and widens the uncertainty: look for a slip in it"
    return [Message("outlier", words)]
