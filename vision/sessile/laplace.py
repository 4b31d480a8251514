"""The Young-Laplace profile of a drop that gravity presses against a solid, and its fit to edge points.

It is the pendant drop's equation with the opposite sign of gravity. As a drop spreads into a puddle its apex
radius grows without bound, so lengths are in a unit that follows its width instead.
"""

import cmath
import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from ...core.arrays import ComplexArray, FloatArray, IntArray
from ..imaging.robust import TUKEY_CUTOFF, biweight, correlation_length
from ..profile.fit import noise_of, spread_of
from ..profile.young_laplace import ARC_STEP, Profile, blended, integrate
from .lines import Plane

# The family's members are evenly spaced in Bond number up to about this one, and then in its logarithm.
_ROUND_BOND = 0.02
_FLATNESS_STEP = 0.125
_BONDS = _ROUND_BOND * np.sinh(np.arange(132) * _FLATNESS_STEP)
_NODES = 400
_MOST_ITERATIONS = 40
# How far the axis is expected to lean from the baseline's normal, in radians.
_LEAN = math.radians(0.5)


def unit_of(bond: Any) -> Any:
    """Return the unit of length in apex radii, in which half of any outline is about π long."""
    return (1 + 0.125 * np.log1p(bond)) / np.sqrt(1 + bond) ** 0.96


@cache
def _family() -> tuple[FloatArray, IntArray]:
    """Return the `Profile.nodes` of every member, and how many each has before it passes 180°."""
    units = unit_of(_BONDS)
    x, z, phi = integrate(-_BONDS, _NODES, ARC_STEP * units).transpose(1, 0, 2)
    x, z, sine, cosine = x / units[:, None], z / units[:, None], np.sin(phi), np.cos(phi)
    dx, dz = (np.gradient(length, _BONDS, axis=0) for length in (x, z))
    nodes = [x, z, sine, cosine, np.gradient(phi, ARC_STEP, axis=1), dx * sine - dz * cosine, phi]
    return np.stack(nodes, axis=1), ((phi > math.pi) | ((phi > 3) & (x < 0.02))).argmax(axis=1)


class _FlattenedProfile(Profile):
    def progress(self, x: FloatArray, z: FloatArray) -> FloatArray:
        return np.arctan2(x, 0.6 * self.z[-1] - z)


@dataclass(frozen=True, eq=False)
class Cap:
    """A profile placed in the picture plane. Arc lengths are in its unit, and negative on its left."""

    apex: complex
    up: complex
    unit: float
    """In pixels."""
    bond: float

    @property
    def apex_radius(self) -> float:
        return self.unit / float(unit_of(self.bond))

    @cached_property
    def profile(self) -> Profile:
        """In the cap's unit."""
        place = math.asinh(self.bond / _ROUND_BOND) / _FLATNESS_STEP
        return _FlattenedProfile(-self.bond, blended(*_family(), place))

    def outline(self, arcs: FloatArray) -> tuple[ComplexArray, ComplexArray]:
        """Return points and outward normals."""
        (x, z, phi), side = self.profile.at(np.abs(arcs)), np.sign(arcs)
        return self.apex + self.unit * self.up * (1j * side * x - z), self.up * np.exp(1j * side * phi)

    def project(self, points: ComplexArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the points' arc lengths, their distances outside in pixels, and the derivatives of those.

        The derivatives are by the apex's x and y, the unit, the Bond number and the tilt about the apex.
        """
        own = (points - self.apex) / (self.up * self.unit)
        side, x, z = np.copysign(1.0, own.imag), np.abs(own.imag), -own.real
        (_, _, sine, cosine, _, swelling), arc, distance = self.profile.project(x, z)
        normal = self.up * (cosine + 1j * side * sine)
        by_unit, by_tilt = distance - x * sine + z * cosine, side * (z * sine + x * cosine)
        jacobian = np.array([-normal.real, -normal.imag, by_unit, -self.unit * swelling, self.unit * by_tilt])
        return side * arc, self.unit * distance, jacobian

    def moved(self, step: FloatArray) -> "Cap":
        dx, dy, unit, bond, tilt = step.tolist()
        bond = min(max(self.bond + bond, 0.0), float(_BONDS[-4]))
        return Cap(self.apex + complex(dx, dy), self.up * cmath.exp(1j * tilt), self.unit + unit, bond)

    def contacts(self, line: Plane) -> tuple[FloatArray, FloatArray]:
        """Return the arc lengths at which both sides meet a line, and the angles there inside the drop.

        A side that passes above the line gives 180°, where it comes nearest.
        """
        x, z, phi = self.profile.x, self.profile.z, self.profile.phi
        lean, top = self.up / line.up, line.height(self.apex) / self.unit
        arcs, angles = np.empty(2), np.empty(2)
        down, sideways = z * lean.real, x * lean.imag
        for index, side in enumerate((-1, 1)):
            depth = np.maximum.accumulate(down + sideways if side > 0 else down - sideways)
            arcs[index] = side * np.interp(top, depth, self.profile.s)
            angles[index] = np.interp(top, depth, phi + side * cmath.phase(lean), right=math.pi)
        return arcs, np.minimum(angles, math.pi)

    def volume(self, arc: float) -> float:
        """Return the volume in cubic pixels between the apex and the plane at an arc length."""
        return self.unit**3 * self.profile.volume(arc)


@dataclass(frozen=True, eq=False)
class CapFit:
    cap: Cap
    points: ComplexArray
    arcs: FloatArray
    distances: FloatArray
    weights: FloatArray
    noise: float
    """The scatter in pixels between nearby points."""
    inverse: FloatArray
    """Of the normal matrix."""

    @cached_property
    def residual(self) -> float:
        """The root mean square distance in pixels of the points that count."""
        return float(np.sqrt(np.mean(self.distances[self.weights > 0] ** 2)))

    @cached_property
    def misfit(self) -> float:
        """The slowly varying part of the residuals: rms, in pixels. Medians of bands ignore dust."""
        count = min(16, len(self.distances) // 6)
        spare = len(self.distances) % count // 2
        bands = np.sort(self.distances[spare:][: len(self.distances) // count * count].reshape(count, -1))
        return float(np.sqrt(np.mean(bands[:, bands.shape[1] // 2] ** 2)))

    @cached_property
    def covariance(self) -> FloatArray:
        return self.inverse * self.residual**2 * correlation_length(self.distances[self.weights > 0])


def first_cap(points: ComplexArray, line: Plane, left: complex, right: complex) -> Cap:
    """Return the member of the family that is most like the points, between these two contact points."""
    middle = line.along((left + right) / 2)
    across, above = np.abs(line.along(points) - middle), line.height(points)
    base, height = abs(right - left) / 2, float(above.max())
    members, lengths = (each[::4] for each in _family())
    x, z, rows = members[:, 0, 1:], members[:, 1, 1:], np.arange(len(members))
    exists = np.arange(x.shape[1]) < lengths[:, None] - 1
    # Each member is cut where it has the drop's proportions, and judged by its width halfway up.
    cut = np.where(exists, np.abs(np.arctan2(z, x) - math.atan2(height, base)), np.inf).argmin(axis=1)
    units = math.hypot(base, height) / np.hypot(x[rows, cut], z[rows, cut])
    halfway = np.argsort(np.abs(above - height / 2))[:6]
    depths = (height - above[halfway].mean()) / units
    widths = x[rows, np.where(exists, np.abs(z - depths[:, None]), np.inf).argmin(axis=1)] * units
    best = int(np.abs(widths - across[halfway].mean())[:-1].argmin())
    apex = line.origin + middle * line.across + height * line.up
    return Cap(apex, line.up, float(units[best]), float(_BONDS[4 * best]))


def fit_cap(cap: Cap, points: ComplexArray, line: Plane, *, tolerance: float) -> CapFit:
    """Fit with Tukey's loss until steps are below `tolerance` pixels. The points are in order."""
    iteration, settled = 0, False
    while True:
        arcs, distances, jacobian = cap.project(points)
        noise = noise_of(distances)
        spread = spread_of(distances, noise)
        weights = biweight(distances, TUKEY_CUTOFF * spread)
        weighted = jacobian * weights
        # A sphere has no axis, and a shallow cap no Bond number: both are held where the points are silent.
        stiffness = np.array([1e-9, 1e-9, 1e-9, (0.2 * spread / (1 + cap.bond)) ** 2, (spread / _LEAN) ** 2])
        normal_matrix = weighted @ jacobian.T + np.diag(stiffness)
        inverse = np.linalg.inv(normal_matrix)
        if settled or (iteration := iteration + 1) > _MOST_ITERATIONS:
            return CapFit(cap, points, arcs, distances, weights, noise, inverse)
        gradient = weighted @ distances
        gradient[4] += stiffness[4] * cmath.phase(cap.up / line.up)
        step = -inverse @ gradient
        allowed = min(max(step[3], -cap.bond, -0.5 * (1 + cap.bond)), 1 + cap.bond, _BONDS[-4] - cap.bond)
        step += inverse[3] * (allowed - step[3]) / inverse[3, 3]
        settled = step @ normal_matrix @ step < tolerance**2 * weights.sum()
        cap = cap.moved(step / max(1.0, float(np.abs(step[:3]).max()) / (0.3 * cap.unit)))
