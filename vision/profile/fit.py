"""The robust fit of a Young-Laplace profile to edge points, on their normal distances."""

import math
import operator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.arrays import ComplexArray, FloatArray
from ..errors import NoDropError
from ..imaging.robust import TUKEY_CUTOFF, biweight, correlation_length, scatter, solve
from .shape import Projection, Shape
from .young_laplace import BOND_RANGE

FEWEST_POINTS = 20
_MOST_ITERATIONS = 60
# No edge is better than this many pixels, so a flawless picture does not make outliers of its own points.
_FINEST_SCATTER = 0.02
_LARGEST_STEP = 0.15
# Within this many pixels of the shape that they were projected on, distances are linear in the parameters.
_LINEAR_RANGE = 0.2
_IDENTITY = np.eye(5)


@dataclass(frozen=True, eq=False)
class ShapeFit:
    shape: Shape
    points: ComplexArray
    """The edge points, in order along the outline."""
    projection: Projection
    weights: FloatArray
    noise: float
    """The scatter in pixels between nearby points, without the slow waves of the residuals."""
    converged: bool

    @cached_property
    def residual(self) -> float:
        """The root mean square distance in pixels of the points that count."""
        return math.sqrt(self._counted.dot(self._counted) / len(self._counted))

    @cached_property
    def length_sensitivity(self) -> FloatArray:
        """The relative change of the capillary length per pixel that each point moves outwards."""
        weighted, matrix = self._normal_equations
        return solve(matrix, np.array([0, 0, -1 / self.shape.radius, 0.5 / self.shape.bond, 0])).dot(weighted)

    @cached_property
    def length_uncertainty(self) -> float:
        """The relative uncertainty of the capillary length from the scatter of the points."""
        sensitivity = self.length_sensitivity
        return self.residual * math.sqrt(correlation_length(self._counted) * sensitivity.dot(sensitivity))

    @cached_property
    def _counted(self) -> FloatArray:
        return self.projection.distance[self.weights > 0]

    @cached_property
    def _normal_equations(self) -> tuple[FloatArray, FloatArray]:
        weighted = self.projection.jacobian * self.weights
        return weighted, weighted.dot(self.projection.jacobian.T) + _damping(self.shape, 1e-6)

    def freed(self, column: FloatArray, distance: FloatArray | None = None) -> tuple[float, float]:
        """Return the value and standard uncertainty of one more parameter, from one linear step.

        Args:
            column: How many pixels each point moves outwards per unit of the parameter, which is now zero.
            distance: Residuals in pixels to stand in for the fit's own.
        """
        distance = self.projection.distance if distance is None else distance
        weighted, matrix = self._normal_equations
        own = column - solve(matrix, weighted.dot(column)).dot(self.projection.jacobian)
        lever = own * self.weights / max(float(own * own @ self.weights), 1e-30)
        value = -float(lever @ distance)
        rest = (distance + value * own)[self.weights > 0]
        return value, math.sqrt(rest @ rest / len(rest) * correlation_length(rest) * (lever @ lever))


def fit_shape(
    start: Shape, points: ComplexArray, *, tolerance: float = 2e-3, arcs: FloatArray | None = None
) -> ShapeFit:
    """Fit apex, radius, Bond number and tilt with Tukey's loss, until steps are below `tolerance` pixels.

    `arcs` may give the points' arc lengths on the starting shape, which saves looking for them.
    """
    if len(points) < FEWEST_POINTS:
        raise NoDropError("too little of the drop's outline is visible")
    shape, projection, converged = start, start.project(points, arcs), False
    weights = np.ones(len(points))
    noise = noise_of(projection.distance)
    distance, drift = projection.distance, 0.0
    for _ in range(_MOST_ITERATIONS):
        weights = biweight(distance, TUKEY_CUTOFF * spread_of(distance, noise))
        step, movement, longest = _step(shape, projection.jacobian, distance, weights, 1e-6)
        shape, drift = _moved(shape, step), drift + longest
        if drift < _LINEAR_RANGE and shape.bond not in BOND_RANGE:
            distance = distance + step.dot(projection.jacobian)
        else:
            projection = shape.project(points, projection.arc if drift < 0.015 * shape.size else None)
            distance, drift = projection.distance, 0.0
        if converged := movement < tolerance:
            break
    projection = Projection(projection.arc, distance, projection.normal, projection.jacobian)
    return ShapeFit(shape, points, projection, weights, noise, converged)


def noise_of(residuals: FloatArray) -> float:
    """Return the scatter in pixels between nearby points of an outline."""
    lag = max(3, len(residuals) // 90)
    return scatter(residuals[lag:] - residuals[:-lag]) / math.sqrt(2)


def spread_of(residuals: FloatArray, noise: float) -> float:
    """Return the scatter by which points are left out.

    Slow waves in the residuals widen it threefold. They come from the optics, and a fit that could drop the
    stretch that suits it least would gain nothing but a bias and a second minimum.
    """
    waves = math.sqrt(max(scatter(residuals) ** 2 - noise**2, 0))
    return max(math.hypot(noise, 3 * waves), _FINEST_SCATTER)


def improve(
    shape: Shape, projection: Projection, weights: FloatArray, *, damping: float
) -> tuple[Shape, float]:
    """Take one Gauss-Newton step. Return the new shape, and how far it was asked to move in pixels (rms)."""
    step, movement, _ = _step(shape, projection.jacobian, projection.distance, weights, damping)
    return _moved(shape, step), movement


def _step(
    shape: Shape, jacobian: FloatArray, distance: FloatArray, weights: FloatArray, damping: float
) -> tuple[FloatArray, float, float]:
    """Return a step of the parameters, and in pixels the rms movement asked for and its longest part."""
    if np.count_nonzero(weights) < FEWEST_POINTS // 2:
        raise NoDropError("too little of the drop's outline is visible")
    weighted = jacobian * weights
    matrix = weighted.dot(jacobian.T)
    step = -solve(matrix + _damping(shape, damping), weighted.dot(distance))
    # The first two rows hold a unit normal, so their squares add up to the sum of the weights.
    movement = math.sqrt(max(step.dot(matrix).dot(step), 0) / (matrix.item(0) + matrix.item(6)))
    longest = max(map(abs, map(operator.mul, step.tolist(), _pixels_per_unit(shape))))
    if longest > (limit := _LARGEST_STEP * shape.radius):
        step, longest = step * (limit / longest), limit
    return step, movement, longest


def _moved(shape: Shape, step: FloatArray) -> Shape:
    dx, dy, radius, bond, tilt = step.tolist()
    bond = min(max(shape.bond + bond, BOND_RANGE[0]), BOND_RANGE[1])
    return Shape(shape.centre + complex(dx, dy), shape.radius + radius, bond, shape.tilt + tilt)


def _pixels_per_unit(shape: Shape) -> tuple[float, ...]:
    # The flatter a drop, the less its Bond number and its tilt about the distant centre move it.
    flatness = max(shape.bond, 1)
    return 1.0, 1.0, 1.0, shape.radius / flatness**2, shape.radius / flatness


def _damping(shape: Shape, damping: float) -> FloatArray:
    """Return Levenberg's addition to the normal matrix, without which a sphere's tilt is undetermined."""
    return _IDENTITY * np.array([damping * pixels**2 for pixels in _pixels_per_unit(shape)])
