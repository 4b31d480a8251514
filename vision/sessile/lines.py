"""Planes that are seen edge-on as straight lines, and the robust linear fit that finds them."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from ...core.arrays import FloatArray
from ..imaging.robust import TUKEY_CUTOFF, biweight, scatter

_FINEST_SCATTER = 0.04


@dataclass(frozen=True)
class Plane:
    origin: complex
    up: complex
    """The unit normal on the side of the drop."""

    @classmethod
    def through(cls, left: complex, right: complex) -> "Plane":
        return cls((left + right) / 2, -1j * (right - left) / abs(right - left))

    @property
    def across(self) -> complex:
        return 1j * self.up

    def height(self, points: Any) -> Any:
        return ((points - self.origin) * self.up.conjugate()).real

    def along(self, points: Any) -> Any:
        return ((points - self.origin) * self.up.conjugate()).imag

    def raised(self, height: float, slope: float = 0.0) -> "Plane":
        turn = complex(1, -slope)
        return Plane(self.origin + height * self.up, self.up * turn / abs(turn))


def inverted(normal_matrix: FloatArray) -> FloatArray:
    """Return the inverse of a small matrix, far sooner than numpy does. A singular one gives zeros."""
    return np.asarray(cv2.invert(normal_matrix)[1], float)


def robust_fit(
    design: FloatArray, values: FloatArray, *, rounds: int, residuals: FloatArray | None = None
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Fit `terms @ design` to `values` by Tukey's loss, from the `residuals` of any first guess.

    Return the terms, the residuals, the weights and the inverse of the normal matrix.
    """
    while True:
        if residuals is None:
            weights, rounds = np.ones(len(values)), rounds + 1
        else:
            weights = biweight(residuals, TUKEY_CUTOFF * max(scatter(residuals), _FINEST_SCATTER))
        weighted = design * weights
        inverse = inverted(weighted @ design.T)
        terms = inverse @ (weighted @ values)
        left = residuals = values - terms @ design
        if (rounds := rounds - 1) <= 0:
            return terms, left, weights, inverse
