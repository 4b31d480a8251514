"""Predicted parachors, in the customary (mN/m)^(1/k) cm³/mol. Each method belongs with an exponent k."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core import InputError
from ...core.arrays import FloatArray
from ...core.messages import setting, worded
from ...core.units import STANDARD_ATMOSPHERE
from ..data import shipped_rows
from ..densities.mixture_density import parachor as hugill_van_welsenes
from ..substances.components import GAS_CONSTANT, Component
from . import pure_liquids
from .groups import parachor_by_groups
from .pure_liquids import MILLINEWTON_PER_M, MOL_PER_CM3

Values = FloatArray | float


class ParachorMethod(NamedTuple):
    title: str
    exponent: float


METHODS = {
    "pure-liquid": ParachorMethod("parachors from the pure liquids", 3.88),  # 2ν/β
    "hugill": ParachorMethod("Hugill-Van Welsenes parachors", 4.0),
    "lee-chien": ParachorMethod("Lee-Chien parachors", 3.91),
    "e17": ParachorMethod("Dickson's E.17 parachors", 3.55),
    "e18": ParachorMethod("Dickson's E.18 parachors", 3.55),
    "e19": ParachorMethod("Dickson's E.19 parachors", 3.91),
    "e20": ParachorMethod("Dickson's E.20 parachors", 3.91),
    "groups": ParachorMethod("parachors by group contributions", 4.0),
    "stegemeier-hough": ParachorMethod("Stegemeier-Hough parachors", 11 / 3),
}
# 1e4 P* = a + b Tr + w (c + d Tr). E.18's b is probably a slip of sign, but his tables use it as printed.
DICKSON = {
    "e17": (1.14, 0.0, 0.55, 0.0),
    "e18": (1.22, 0.101, 0.91, -0.671),
    "e19": (2.452, 0.0, 1.048, 0.0),
    "e20": (2.36, 0.118, 1.57, -0.709),
}
_DICKSON_C = 9.678387e-11  # misprinted as 9.78387e-11 under his Eq. E.2
_HOTTEST_LIQUID = 0.85  # of Tc: a gas is given the parachor that its liquid has there


def lee_chien_b(component: Component) -> float:
    """Return Lee and Chien's estimate of B (Dickson's Eq. 5.3)."""
    return 1.854426 * component.critical_compressibility**-0.52402


def lee_chien_constants(components: Sequence[Component]) -> FloatArray:
    """Return a row of Tc, Pc, αc and Vc for each component."""
    return np.array(
        [
            (
                c.critical_temperature,
                c.critical_pressure,
                pure_liquids.riedel(c),
                c.critical_compressibility * GAS_CONSTANT * c.critical_temperature / c.critical_pressure,
            )
            for c in components
        ]
    )


def lee_chien(constants: FloatArray, b: Values) -> FloatArray:
    """Return Ac^(45/176) Vc / B for rows of `lee_chien_constants`, or for their means in a mixture."""
    temperature, pressure, alpha, volume = constants.T
    return pure_liquids.tension_scale(temperature, pressure, alpha) ** (45 / 176) * volume * MOL_PER_CM3 / b


def dickson_constants(components: Sequence[Component]) -> FloatArray:
    """Return a row of Tc, Pc, ω and M for each component."""
    return np.array(
        [(c.critical_temperature, c.critical_pressure, c.acentric_factor, c.molar_mass) for c in components]
    )


def dickson(constants: FloatArray, temperature: Values, equation: str) -> FloatArray:
    """Return Dickson's (1987, appendix E) parachor for rows of `dickson_constants`, or for their means."""
    critical, pressure, omega, mass = constants.T
    a, b, c, d = DICKSON[equation]
    reduced = 1e-4 * (a + b * temperature / critical + omega / 0.49 * (c + d * temperature / critical))
    volume = (0.291 - 0.08 * omega) * GAS_CONSTANT * critical / pressure * MOL_PER_CM3
    scale = GAS_CONSTANT * critical * (pressure / STANDARD_ATMOSPHERE) / (1e3 * mass * _DICKSON_C)
    return reduced * volume * scale ** (1 / METHODS[equation].exponent)


@lru_cache(maxsize=2000)
def parachor(component: Component, method: str, temperature: float, exponent: float | None = None) -> float:
    """Return a fluid's predicted parachor, in the customary (mN/m)^(1/k) cm³/mol.

    Args:
        component: From `find_component`.
        method: `pure-liquid`, `hugill`, `lee-chien`, `groups`, `stegemeier-hough`, or Dickson's `e17` to
            `e20`.
        temperature: In K. Only `pure-liquid`, `e18` and `e20` depend on it.
        exponent: The k to suit the parachor to, which only `pure-liquid` can do.

    Raises:
        InputError: The method is unknown, or has no parachor for this fluid.
    """
    if method not in METHODS:
        raise InputError(f"unknown parachors {method[:40]!r}: choose {', '.join(METHODS)}")
    if method in DICKSON:
        return float(dickson(dickson_constants([component]), temperature, method)[0])
    if method == "lee-chien":
        return float(lee_chien(lee_chien_constants([component]), lee_chien_b(component))[0])
    if method == "hugill":
        return hugill_van_welsenes(component)
    if method == "pure-liquid":
        at = min(temperature, _HOTTEST_LIQUID * component.critical_temperature)
        tension = pure_liquids.reference_tension(component, at) or float(
            pure_liquids.brock_bird(component, at)
        )
        gap = pure_liquids.saturated_gap(component, at) / component.molar_mass / MOL_PER_CM3
        return (max(tension, 0.0) / MILLINEWTON_PER_M) ** (1 / (exponent or METHODS[method].exponent)) / gap
    if method == "groups":
        found = parachor_by_groups(component)
    else:
        listed = {r["component"]: r["parachor_stegemeier_hough"] for r in shipped_rows("deam1969_components")}
        found = float(listed.get(component.name) or 0)
    if not found:
        advice = worded(
            f": choose other parachors, or give its own in {setting.fixed}, like {component.name}=200",
            window="",
        )
        raise InputError(f"there are no {METHODS[method].title} for {component.name}{advice}")
    return found
