"""Deam's (1969) tension of a liquid with a dissolved gas, from its composition and the pure tensions alone.

Every pure tension is Ferguson's, at the mixture's reduced temperature.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...core import PendropError
from ...core.arrays import FloatArray
from ...core.messages import Message
from ..densities.liquids import rackett_critical_temperature
from . import pure_liquids
from .missing_phases import refuse_water
from .parachor_fit import fit_parachors
from .parachors import parachor
from .regression import Fit, Parameter, Trace, Unknown, regress
from .series import Series, need_names

# Deam's Figure 17 was not to hand. This surface in its place is our fit to his methane systems.
SURFACE = (1.481, -0.201, -0.214)
LOWEST_TENSION = 4e-4


def reduced_temperatures(liquid: Series) -> FloatArray:
    """Return T over Rackett's pseudo-critical temperature."""
    return liquid.temperature / np.array(
        [rackett_critical_temperature(liquid.components, x) for x in liquid.x]
    )


def _pure_tensions(liquid: Series, reduced: FloatArray) -> FloatArray:
    constants = [
        pure_liquids.ferguson_constants(c) or pure_liquids.brock_bird_constants(c) for c in liquid.components
    ]
    return np.column_stack([pure_liquids.ferguson(reduced, *pair) for pair in constants])


def ideal_tension(liquid: Series, reduced: FloatArray) -> FloatArray:
    """Return Σ xi γi in N/m. The measured tension less this is the excess tension of Eq. 33."""
    return np.sum(liquid.x * _pure_tensions(liquid, reduced), axis=1)


def equation_32(liquid: Series, reduced: FloatArray) -> FloatArray:
    """Return Σ xi γi over the solvents, less x1 ω (T/Tc1) γ1 for the gas, in N/m. ω is the solvents' mean."""
    gas, *solvents = liquid.components
    parts = liquid.x * _pure_tensions(liquid, reduced)
    omega = liquid.x[:, 1:] @ [solvent.acentric_factor for solvent in solvents] / (1 - liquid.x[:, 0])
    return parts[:, 1:].sum(axis=1) - parts[:, 0] * omega * liquid.temperature / gas.critical_temperature


def excess_surface(liquid: Series, reduced: FloatArray, surface: Sequence[float] = SURFACE) -> FloatArray:
    """Return (Σ xi γi) [1 - x1 (a + b x1 + c (1 - Tr))] in N/m."""
    a, b, c = surface
    gas = liquid.x[:, 0]
    return ideal_tension(liquid, reduced) * (1 - gas * (a + b * gas + c * (1 - reduced)))


def usable_liquids(data: Sequence[Series]) -> list[Series]:
    """Return the isotherms' rows that have a liquid composition and a tension within these methods' reach."""
    need_names(data, count=2)
    isotherms = []
    for series in data:
        refuse_water(series.components)
        known = series.take((series.tension >= LOWEST_TENSION) & (series.x[:, 0] < 1))
        isotherms += known.take(reduced_temperatures(known) < 1).isotherms()
    if not isotherms:
        raise PendropError("no point has the liquid's composition, in a column `x`, and 0.4 mN/m or more")
    return isotherms


def fit_excess(data: Sequence[Series], *, refit: bool = False) -> list[Fit]:
    """Return two fits: Deam's (1969) Eq. 32 and the excess surface, each held against the tensions.

    Args:
        data: Series of a gas in hydrocarbons, with the tension and the liquid's composition `x`.
        refit: Whether to regress the surface's three constants on the data.

    Raises:
        InputError: The fluids or the temperatures are not known.
        PendropError: A fluid is water, or no point has `x` and 0.4 mN/m or more.
    """
    isotherms = usable_liquids(data)
    reduced = [reduced_temperatures(isotherm) for isotherm in isotherms]

    def traces(tension: Callable[[Series, FloatArray], FloatArray]) -> tuple[Trace, ...]:
        return tuple(
            Trace(i.title, "tension", i.pressure, i.tension, tension(i, tr))
            for i, tr in zip(isotherms, reduced, strict=True)
        )

    def residuals(surface: FloatArray) -> FloatArray:
        found = traces(lambda liquid, tr: excess_surface(liquid, tr, surface.tolist()))
        return np.concatenate([trace.calculated / trace.measured - 1 for trace in found])

    parameters, warnings = tuple(Parameter(n, value) for n, value in zip("abc", SURFACE, strict=True)), ()
    if refit:
        unknowns = [Unknown(p.name, p.value, -10, 10, 0.5) for p in parameters]
        parameters, *_, warnings = regress(residuals, unknowns, least_scatter=0.005)
    gases = {isotherm.components[0].name for isotherm in isotherms} - {"methane"}
    words = f"this was made for methane, not for {', '.join(sorted(gases))}"
    foreign = (Message("not-methane", words),) if gases else ()
    surface = [parameter.value for parameter in parameters]
    return [
        Fit("Deam's Eq. 32", (), traces(equation_32), warnings=foreign),
        Fit(
            "Excess tension: γ = (Σ xi γi) [1 - x1 (a + b x1 + c (1 - Tr))]",
            parameters,
            traces(lambda liquid, tr: excess_surface(liquid, tr, surface)),
            (Message("own-surface", "this surface is pendrop's, in place of Deam's Figure 17"),),
            warnings if refit else foreign,
        ),
    ]


def best_gas_parachor(isotherms: Sequence[Series]) -> Fit:
    """Regress the gas's parachor in one system, with k = 4 and the pure solvents' (Deam's Table XII)."""
    gas, *solvents = isotherms[0].components
    fixed = {}
    for solvent in solvents:
        try:
            fixed[solvent.name] = parachor(solvent, "groups", 300.0)
        except PendropError:
            fixed[solvent.name] = parachor(solvent, "pure-liquid", float(isotherms[0].temperature[0]), 4.0)
    fit = fit_parachors(isotherms, exponent=4.0, fixed=fixed)
    return replace(fit, title=f"Best parachor of {gas.name} in {isotherms[0].system}")
