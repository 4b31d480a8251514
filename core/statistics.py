"""Means and least squares, with the uncertainty that few and correlated points allow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import FloatArray
from .uncertain import Uncertain

# The share of a normal distribution below one and two standard deviations.
_BELOW = {1: 0.841345, 2: 0.97725}


def student(degrees_of_freedom: int, coverage: int = 1) -> float:
    """Return the factor that lets a scatter from few values cover 68%: 1.84 for two, 1.32 for three.

    With a `coverage` of 2 it is the larger factor with which two such scatters still cover 95%.
    """
    from scipy.special import stdtrit

    return float(stdtrit(degrees_of_freedom, _BELOW[coverage])) / coverage


def standard_error(values: Sequence[float] | FloatArray) -> float:
    """Return the uncertainty of the mean that the values' scatter shows, which for one value is none."""
    count = len(values)
    return student(count - 1) * float(np.std(values, ddof=1)) / math.sqrt(count) if count > 1 else 0.0


def product(first: Uncertain, second: Uncertain) -> Uncertain:
    """Return the product of two independent quantities."""
    shares = first.uncertainty * second.value, first.value * second.uncertainty
    return Uncertain(first.value * second.value, math.hypot(*shares))


def persistence(residuals: FloatArray, fitted: int = 0) -> float:
    """Return the factor by which neighbours that err alike raise a variance.

    Each term that was `fitted` has taken some of their likeness out of the residuals, and that is put back.
    """
    total = float(residuals @ residuals)
    lag = float(residuals[1:] @ residuals[:-1]) / total if total else 0.0
    lag = min(max(lag + fitted * (1 + lag) / len(residuals), 0.0), 0.95)
    return (1 + lag) / (1 - lag)


@dataclass(frozen=True)
class LinearFit:
    values: FloatArray
    covariance: FloatArray
    residuals: FloatArray

    def __getitem__(self, index: int) -> Uncertain:
        return Uncertain(float(self.values[index]), math.sqrt(max(self.covariance[index, index], 0.0)))


def fit_linear(columns: Sequence[FloatArray], observed: FloatArray) -> LinearFit:
    """Fit a sum of `columns`, of which there are fewer than points, to values in their natural order."""
    design = np.column_stack(columns)
    sizes = np.linalg.norm(design, axis=0)
    sizes[sizes == 0] = 1.0
    inverse = np.linalg.pinv(design / sizes) / sizes[:, None]
    values = inverse @ observed
    residuals = observed - design @ values
    freedom = len(observed) - len(columns)
    variance = residuals @ residuals / freedom * student(freedom) ** 2 * persistence(residuals)
    return LinearFit(values, variance * inverse @ inverse.T, residuals)


def slope(x: FloatArray, y: FloatArray) -> Uncertain:
    return fit_linear([np.ones_like(x), x - x.mean()], y)[1]
