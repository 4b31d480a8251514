"""The selected-plane method (Andreas, Hauser and Tucker 1938), as Deam (1969) applied it.

A drop's equatorial diameter `de`, and its diameter `ds` at the height `de` above the apex, give the shape
factor S = ds / de and the tension γ = g Δρ de² / H.
"""

import math
from functools import cache

import numpy as np

from ...core import InputError, Uncertain
from ...core.arrays import FloatArray
from ...core.uncertain import positive
from ...core.units import STANDARD_GRAVITY
from ..imaging.robust import solve
from ..profile.young_laplace import Profile, profile

_BOND_LIMITS = (0.03, 0.56)
# 1/H falls as this power of S, near enough for an uncertainty (Deam 1969, Eq. 41).
_POWER = 2.6444


def _arc_of_plane(curve: Profile, equator_radius: float) -> float:
    arc = curve.arc_at_height(2 * equator_radius)
    _, z, phi = curve.point(arc)
    return arc + float((2 * equator_radius - z) / np.sin(phi))


@cache
def _table() -> tuple[FloatArray, FloatArray]:
    """Return S and ln(1/H) of integrated profiles, closely enough spaced to interpolate within 1e-6."""
    rows = []
    for bond in np.linspace(math.sqrt(_BOND_LIMITS[0]), math.sqrt(_BOND_LIMITS[1]), 120) ** 2:
        curve = profile(float(bond))
        equator_radius = float(curve.point(curve.equator or math.nan)[0])
        plane_radius = float(curve.point(_arc_of_plane(curve, equator_radius))[0])
        rows.append((plane_radius / equator_radius, -math.log(4 * bond * equator_radius**2)))
    shape_factors, log_inverse_h = np.array(rows).T
    return shape_factors, log_inverse_h


def shape_factor_range() -> tuple[float, float]:
    return float(_table()[0][0]), float(_table()[0][-1])


def inverse_h(shape_factor: float) -> float:
    """Return 1/H at the shape factor S."""
    low, high = shape_factor_range()
    if not low <= shape_factor <= high:
        raise InputError(
            f"the ratio ds/de is {shape_factor:.3f}, but must lie between {low:.2f} and {high:.2f}: "
            "de is the widest diameter, and ds is the diameter at the height de above the apex"
        )
    shape_factors, log_inverse_h = _table()
    first = min(max(int(shape_factors.searchsorted(shape_factor)) - 2, 0), len(shape_factors) - 4)
    places = np.log(shape_factors[first : first + 4] / shape_factor)
    # The cubic through the four nearest rows, at zero.
    return math.exp(solve(np.vander(places), log_inverse_h[first : first + 4])[-1])


def selected_plane_tension(
    *,
    equator_diameter: float | Uncertain,
    plane_diameter: float | Uncertain,
    delta_rho: float | Uncertain,
    scale: float | Uncertain = 1.0,
    gravity: float | Uncertain = STANDARD_GRAVITY,
) -> Uncertain:
    """Return the tension in N/m from two diameters, with Deam's (1969, Appendix A) uncertainty.

    The uncertainty also counts that of the scale.

    Args:
        equator_diameter: The drop's widest diameter de, in metres or in the unit of `scale`.
        plane_diameter: Its diameter ds at the height de above the apex, in the same unit.
        delta_rho: The density of the heavy phase minus that of the light one, in kg/m³.
        scale: Metres per unit of the diameters, if they were measured on a photograph.
        gravity: In m/s².

    Raises:
        InputError: An argument is not above zero, or no hanging drop has this ratio ds/de.

    Example:
        >>> tension = selected_plane_tension(equator_diameter=3e-3, plane_diameter=2.4e-3, delta_rho=1000)
        >>> round(tension.value * 1e3, 1)  # in mN/m
        49.9
    """
    de = positive(equator_diameter, "the equator diameter")
    ds = positive(plane_diameter, "the plane diameter")
    delta_rho, scale = positive(delta_rho, "delta_rho"), positive(scale, "scale")
    gravity = positive(gravity, "gravity")
    tension = gravity.value * delta_rho.value * (de.value * scale.value) ** 2 * inverse_h(ds.value / de.value)
    relative = math.hypot(
        delta_rho.relative,
        (2 + _POWER) * de.relative,
        _POWER * ds.relative,
        2 * scale.relative,
        gravity.relative,
    )
    return Uncertain(tension, tension * relative)
