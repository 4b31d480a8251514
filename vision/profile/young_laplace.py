"""The profile of a pendant drop, in units of its apex radius (Chung 1993, Eq. 3-8).

`s` is the arc length from the apex, `x` the distance from the axis, `z` the height towards the needle and
`phi` the slope. The Bond number Δρ g R0² / γ is the only parameter.
"""

import math
from functools import cache, cached_property, lru_cache

import numpy as np

from ...core.arrays import FloatArray, IntArray

# Slightly negative Bond numbers let the fit of a sphere scatter about zero instead of sticking there.
# Beyond the upper limit even the widest rim that can hold a drop holds only a shallow lens.
BOND_RANGE = (-0.04, 30.0)
LAST_EQUATOR = 0.607
"""The Bond number above which a drop widens all the way to its rim."""
ARC_STEP = 0.01
_PLACE_STEP = 0.004
_LONGEST_ARC = 4.8
_THINNEST_NECK = 0.08
# Bond numbers, and the degrees by which a profile is followed as it flares: further than any drop can hang.
_FLARE = ((0.42, 0.6, 1.3), (20, 37, 65))


def integrate(bonds: FloatArray, steps: int, step: FloatArray | float = ARC_STEP) -> FloatArray:
    """Return x, z and phi at `steps + 1` nodes, shaped (bonds, 3, nodes), by Runge-Kutta.

    `step` is the arc length between nodes, for all the profiles or for each.
    """

    def slopes(state: FloatArray) -> FloatArray:
        x, z, phi = state
        sine = np.sin(phi)
        # sin(phi)/x tends to 1 at the apex. A sphere meets the axis again, beyond the part that is used.
        azimuthal = sine / np.maximum(x, 1e-3) if x[0] else np.ones_like(x)
        return np.array([np.cos(phi), sine, 2 - bonds * z - azimuthal])

    nodes = np.zeros((steps + 1, 3, len(bonds)))
    for index in range(steps):
        state = nodes[index]
        k1 = slopes(state)
        k2 = slopes(state + step / 2 * k1)
        k3 = slopes(state + step / 2 * k2)
        k4 = slopes(state + step * k3)
        nodes[index + 1] = state + step / 6 * (k1 + 2 * (k2 + k3) + k4)
    return np.ascontiguousarray(nodes.transpose(2, 1, 0))


def _place(bond: float) -> float:
    """Return where a Bond number lies in the family, whose members spread out as drops flatten."""
    return (2 - 2 / math.sqrt(1 + bond)) / _PLACE_STEP


_FIRST_PLACE = math.floor(_place(BOND_RANGE[0])) - 2


@cache
def _family() -> tuple[FloatArray, list[int]]:
    """Return the `Profile.nodes` of every member, and the number of nodes of each that a drop can have."""
    places = np.arange(_FIRST_PLACE, _place(BOND_RANGE[1]) + 3)
    bonds = (1 - places * _PLACE_STEP / 2) ** -2 - 1
    x, z, phi = integrate(bonds, round(_LONGEST_ARC / ARC_STEP)).transpose(1, 0, 2)
    sine, cosine, curvature = np.sin(phi), np.cos(phi), np.ones_like(x)
    curvature[:, 1:] = 2 - bonds[:, None] * z[:, 1:] - sine[:, 1:] / np.maximum(x[:, 1:], 1e-3)
    swelling = np.gradient(x, bonds, axis=0) * sine - np.gradient(z, bonds, axis=0) * cosine
    steepest = np.minimum(np.maximum.accumulate(phi, axis=1), math.pi / 2)
    closed = (phi > math.pi / 2) & ((x < _THINNEST_NECK) | (phi > 0.97 * math.pi))
    ended = closed | (phi < np.maximum(steepest - np.radians(np.interp(bonds, *_FLARE))[:, None], 0))
    ended[:, -1] = True
    return np.stack([x, z, sine, cosine, curvature, swelling, phi], axis=1), ended.argmax(axis=1).tolist()


class Profile:
    """One side of a drop at nodes `step` apart, from the apex to a little past where it can end.

    The rows of `nodes` are x, z, sine, cosine, curvature, swelling and phi. The swelling is the outward
    movement of the outline per unit of Bond number.
    """

    def __init__(self, bond: float, nodes: FloatArray, step: float = ARC_STEP) -> None:
        self.bond, self.nodes, self.step = bond, nodes, step
        self.x, self.z, self.sine, self.cosine = nodes[0], nodes[1], nodes[2], nodes[3]
        self.curvature, self.swelling, self.phi = nodes[4], nodes[5], nodes[6]
        self.reach = (len(self.x) - 1) * step

    @cached_property
    def s(self) -> FloatArray:
        return np.arange(float(len(self.x))) * self.step

    @cached_property
    def steepest(self) -> float:
        """The greatest slope, which is below π/2 for a drop without an equator."""
        return float(self.phi.max())

    @cached_property
    def equator(self) -> float | None:
        """The arc length at which the drop is widest, if it narrows again beyond."""
        if self.steepest <= math.pi / 2:
            return None
        past = int((self.phi > math.pi / 2).argmax())
        before, after = self.phi.item(past - 1), self.phi.item(past)
        return (past - (after - math.pi / 2) / (after - before)) * self.step

    def at(self, s: FloatArray | float) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return x, z and phi at arc lengths `s`, along the circle that touches the nearest node."""
        node = self.node(s)
        x, z, _, _, curvature, _, phi = self.nodes.take(node, axis=1)
        along = s - node * self.step
        half_turn = curvature * along / 2
        middle = phi + half_turn
        return x + along * np.cos(middle), z + along * np.sin(middle), middle + half_turn

    def point(self, s: float) -> tuple[float, float, float]:
        """Return what `at` does for one arc length, several times sooner."""
        node = min(max(round(s / self.step), 0), len(self.x) - 1)
        x, z, _, _, curvature, _, phi = self.nodes[:, node].tolist()
        along = s - node * self.step
        middle = phi + curvature * along / 2
        return x + along * math.cos(middle), z + along * math.sin(middle), phi + curvature * along

    def node(self, s: FloatArray | float) -> IntArray:
        return np.minimum(np.maximum(s * (1 / self.step) + 0.5, 0.0), len(self.x) - 1.0).astype(np.intp)

    def arc_at_height(self, z: float) -> float:
        return float(np.interp(z, self.z, self.s))

    def progress(self, x: FloatArray, z: FloatArray) -> FloatArray:
        """Return a number that grows along the profile, and is quick to compute for a point near it."""
        return z + x if self.bond > LAST_EQUATOR else z + x * np.maximum(1.0 - z, 0.0)

    def project(
        self, x: FloatArray, z: FloatArray, near: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the nearest `nodes`, the arc length and the outward distance of points near the curve.

        `near` holds their arc lengths, if those are known to within a step or two.
        """
        node = self.node(self._rough_arcs(x, z) if near is None else near)
        at = self.nodes[:6].take(node, axis=1)
        dx, dz, sine, cosine = x - at[0], z - at[1], at[2], at[3]
        along = dx * cosine + dz * sine
        return at, node * self.step + along, dx * sine - dz * cosine + 0.5 * at[4] * along * along

    def _rough_arcs(self, x: FloatArray, z: FloatArray) -> FloatArray:
        marks = self.progress(self.x[::6], self.z[::6])
        node = np.interp(self.progress(x, z), marks, np.arange(0.5, len(self.x), 6)).astype(np.intp)
        at = self.nodes[:4].take(node, axis=1)
        return node * self.step + (x - at[0]) * at[3] + (z - at[1]) * at[2]

    def volume(self, s: float) -> float:
        """Return the volume between the apex and the plane at arc length `s`."""
        return math.pi * self._integral(self.x * self.x * self.sine, s)

    def area(self, s: float) -> float:
        """Return the area of the interface between the apex and arc length `s`."""
        return 2 * math.pi * self._integral(self.x, s)

    def _integral(self, integrand: FloatArray, s: float) -> float:
        place = min(max(s / self.step, 0), len(integrand) - 1)
        node = min(int(place), len(integrand) - 2)
        before, after, share = integrand.item(node), integrand.item(node + 1), place - node
        last = share * (before + share * (after - before) / 2)
        return (float(integrand[:node].sum()) + before / 2 + last) * self.step


@lru_cache(maxsize=4)
def profile(bond: float) -> Profile:
    """Return the profile for a Bond number, by cubic interpolation between four integrated ones."""
    if not BOND_RANGE[0] <= bond <= BOND_RANGE[1]:
        raise ValueError(f"the Bond number {bond:g} is outside {BOND_RANGE}")
    return Profile(bond, blended(*_family(), _place(bond) - _FIRST_PLACE))


def blended(members: FloatArray, lengths: list[int] | IntArray, place: float) -> FloatArray:
    """Return the nodes at a `place` among a family's members, by the cubic through the four nearest."""
    second = max(int(place), 1)
    t, four = place - second, slice(second - 1, second + 3)
    outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    weights = np.array([outer * (2 - t), inner * (t - 1), -inner * t, outer * (t + 1)])
    nodes = weights.dot(members[four].reshape(4, -1)).reshape(7, -1)
    return np.ascontiguousarray(nodes[:, : min(lengths[four])])


def chung_start(equator_diameter: float, plane_diameter: float) -> tuple[float, float]:
    """Return a first Bond number and apex radius from two diameters (Chung 1993, Eq. 10 and 11)."""
    ratio = plane_diameter / equator_diameter
    bond = 0.12836 - 0.7577 * ratio + 1.7713 * ratio**2 - 0.5426 * ratio**3
    return bond, equator_diameter / 2 / (0.9987 + 0.1971 * bond - 0.0734 * bond**2 + 0.34708 * bond**3)
