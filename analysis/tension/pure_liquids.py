"""The tension of a pure liquid against its own vapor: Ferguson, Brock and Bird, Macleod and Sugden."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from ...core import InputError
from ...core.arrays import FloatArray
from ...core.units import STANDARD_ATMOSPHERE
from ..data import shipped_rows
from ..densities.liquids import boiling_pressure, liquid_density, usable_reference
from ..substances.components import GAS_CONSTANT, Component

MILLINEWTON_PER_M = 1e-3
MOL_PER_CM3 = 1e6
BROCK_BIRD_EXPONENT = 11 / 9


@cache
def boiling_point(component: Component) -> float:
    """Return the normal boiling point in K. That of a fluid that sublimes, like CO2, is its liquid's."""
    from scipy.optimize import brentq

    if component.boiling_point:
        return component.boiling_point
    plain, critical = replace(component, reference=""), component.critical_temperature
    if component.critical_pressure < 1.5 * STANDARD_ATMOSPHERE:
        raise InputError(f"{component.name} has no normal boiling point, which this correlation needs")
    return float(brentq(lambda t: boiling_pressure(plain, t) - STANDARD_ATMOSPHERE, 0.2 * critical, critical))  # pyright: ignore


def riedel(component: Component) -> float:
    """Return Riedel's αc, the slope of ln P against ln T at the critical point."""
    reduced = boiling_point(component) / component.critical_temperature
    return 0.9076 * (
        1 + reduced * math.log(component.critical_pressure / STANDARD_ATMOSPHERE) / (1 - reduced)
    )


def tension_scale(
    temperature: FloatArray | float, pressure: FloatArray | float, alpha: FloatArray | float
) -> FloatArray:
    """Return Brock and Bird's γ at 0 K in mN/m, from the critical point and Riedel's αc."""
    return np.cbrt((pressure / STANDARD_ATMOSPHERE) ** 2 * temperature) * (0.133 * alpha - 0.281)


def ferguson(reduced: FloatArray | float, scale: float, exponent: float) -> FloatArray:
    """Return γ0 (1 - Tr)^n, in the unit of `scale`."""
    return scale * np.maximum(1 - reduced, 0.0) ** exponent


def is_polar(component: Component) -> bool:
    return component.family in ("water", "water-miscible", "polar")


def brock_bird_constants(component: Component) -> tuple[float, float]:
    """Return Ferguson's γ0 in N/m and n, by corresponding states (Brock and Bird 1955)."""
    scale = tension_scale(component.critical_temperature, component.critical_pressure, riedel(component))
    return float(scale) * MILLINEWTON_PER_M, BROCK_BIRD_EXPONENT


def brock_bird(component: Component, temperature: FloatArray | float) -> FloatArray:
    """Return the tension in N/m of a liquid that is not polar."""
    return ferguson(temperature / component.critical_temperature, *brock_bird_constants(component))


def ferguson_constants(component: Component) -> tuple[float, float] | None:
    """Return γ0 in N/m and n from Deam's (1969) Table XX, if it has the fluid."""
    for row in shipped_rows("deam1969_components"):
        if row["component"] == component.name and row["ferguson_n"]:
            return float(row["ferguson_gamma0_mN_m"]) * MILLINEWTON_PER_M, float(row["ferguson_n"])
    return None


def reference_tension(component: Component, temperature: float) -> float | None:
    equation = usable_reference(component, temperature)
    return equation.surface_tension(temperature) if equation and equation.condenses(temperature) else None


def saturated_gap(component: Component, temperature: float) -> float:
    """Return the saturated liquid's density less its vapor's, in kg/m³."""
    if temperature >= component.critical_temperature:
        raise InputError(
            f"{component.name} has no liquid at {temperature:g} K: its critical temperature is "
            f"{component.critical_temperature:g} K"
        )
    if (equation := usable_reference(component, temperature)) and equation.condenses(temperature):
        _, liquid, vapor = equation.saturation(temperature)
        return (liquid - vapor) * component.molar_mass
    pressure = boiling_pressure(component, temperature)
    # Haggenmacher's compressibility of a saturated vapor.
    crowding = pressure / component.critical_pressure * (component.critical_temperature / temperature) ** 3
    z = max(math.sqrt(max(1 - crowding, 0.0)), component.critical_compressibility)
    vapor = pressure * component.molar_mass / (z * GAS_CONSTANT * temperature)
    return max(liquid_density(component, temperature, pressure).value - vapor, 0.0)


def macleod_sugden(component: Component, delta_rho: FloatArray | float, parachor: float) -> FloatArray:
    """Return the tension in N/m, from Δρ in kg/m³."""
    return np.power(parachor * delta_rho / component.molar_mass / MOL_PER_CM3, 4.0) * MILLINEWTON_PER_M
