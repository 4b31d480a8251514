"""What a tension and a contact angle at the same state mean for a rock that holds gas."""

import math

from ..core import InputError, Uncertain
from ..core.statistics import product
from ..core.uncertain import as_uncertain, positive, ratio
from ..core.units import STANDARD_GRAVITY


def adhesion_tension(tension: float | Uncertain, angle: float | Uncertain) -> Uncertain:
    """Return γ cos θ in N/m. The errors of the two are taken as independent.

    Args:
        tension: Between the two fluids, in N/m.
        angle: Through the denser phase, in radians.

    Raises:
        InputError: The tension is not above zero, or the angle is not between 0 and π.
    """
    tension, angle = positive(tension, "tension"), as_uncertain(angle)
    if not 0 <= angle.value <= math.pi:
        raise InputError(f"a contact angle lies between 0° and 180°, not at {math.degrees(angle.value):g}°")
    cosine, spread = math.cos(angle.value), angle.uncertainty
    # The second order matters near 0°, where the cosine is flat.
    of_cosine = math.hypot(math.sin(angle.value) * spread, cosine * spread**2 / math.sqrt(2))
    return product(tension, Uncertain(cosine, of_cosine))


def entry_pressure(
    tension: float | Uncertain, angle: float | Uncertain, *, pore_radius: float | Uncertain
) -> Uncertain:
    """Return the pressure in Pa at which gas enters a brine-filled pore: 2 γ cos θ / r.

    Args:
        tension: Between gas and brine, in N/m.
        angle: The receding angle through the brine, in radians. Above π/2 the result is negative: the rock
            holds no gas back.
        pore_radius: Of the widest connected throats, in metres.

    Raises:
        InputError: An argument is out of its range.

    Example:
        >>> round(entry_pressure(0.030, 0.0, pore_radius=10e-9).value)
        6000000
    """
    curvature = ratio(Uncertain(2.0), positive(pore_radius, "pore_radius"))
    return product(adhesion_tension(tension, angle), curvature)


def column_height(
    tension: float | Uncertain,
    angle: float | Uncertain,
    *,
    pore_radius: float | Uncertain,
    delta_rho: float | Uncertain,
    gravity: float = STANDARD_GRAVITY,
) -> Uncertain:
    """Return the height in metres of the gas column that the rock holds: 2 γ cos θ / (r Δρ g).

    The error of Δρ is taken as independent of the tension's. If a drop's shape gave the tension with this
    very Δρ, the two cancel, and the uncertainty here is on the safe side.

    Args:
        tension: As for `entry_pressure`, like the next two.
        angle: The receding angle through the brine, in radians.
        pore_radius: In metres.
        delta_rho: The density of the brine minus that of the gas, in kg/m³.
        gravity: In m/s².

    Raises:
        InputError: An argument is out of its range.
    """
    pressure = entry_pressure(tension, angle, pore_radius=pore_radius)
    weight = product(positive(delta_rho, "delta_rho"), Uncertain(positive(gravity, "gravity").value))
    return ratio(pressure, weight)
