"""From an equation of state's phases to densities with an uncertainty.

PC-SAFT gives the compositions, and three corrections improve its densities: each liquid's volume is
translated to its pure value; a phase that is nearly pure gas takes on the gas's reference density; and Δρ is
narrowed towards the critical point, which every such equation puts too high.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core import Uncertain
from ...core.arrays import FloatArray
from ..eos.equation import PURE, Equation, State
from ..eos.equilibrium import Split, follow
from ..substances.components import Component
from .liquids import rackett_density, usable_reference
from .mixture_equations import EosRecipe, volume_errors
from .tuning import Tuning

# Fractions of a density; those for dissolved gas are per mole fraction of it.
_GAS_ERROR = 0.03
_DISSOLVED_ERROR = 0.025  # from methane + nonane, for every gas but CO2
_CUBIC_DISSOLVED_ERROR = 0.06
_RACKETT_ERROR = 0.025
_NARROWING_ERROR = 0.3  # of the narrowing of Δρ


class SplitDensities(NamedTuple):
    """In kg/m³. `critical_error` is the part of Δρ's uncertainty that a critical point causes."""

    liquid: Uncertain
    vapor: Uncertain
    critical_error: float
    unnarrowed: float  # Δρ before the last correction
    excess: float
    closeness: float


def parachor(component: Component) -> float:
    """Return Hugill and Van Welsenes's parachor, in the customary (mN/m)^(1/4) cm³/mol."""
    size = component.critical_temperature ** (13 / 12) / (component.critical_pressure / 1e5) ** (5 / 6)
    return 39.6431 * max(0.151 - 0.0373 * component.acentric_factor, 0.02) * size


def narrowing(closeness: FloatArray | float, tuning: Tuning) -> FloatArray:
    """Return the true Δρ over PC-SAFT's."""
    return np.reciprocal(1 + tuning.narrowing * np.asarray(closeness))


def densities(recipe: EosRecipe, equation: Equation, pressure: float, split: Split) -> SplitDensities:
    method, tuning = recipe.choice.density, recipe.tuning
    saft = recipe.choice.equation == "pc-saft"
    anchored, gases = saft and method != "plain", np.array(recipe.gases)
    errors, doubts = np.zeros((2, len(gases)))
    liquids = [c for c, gas in zip(recipe.components, gases, strict=True) if not gas]
    errors[~gases], doubts[~gases] = volume_errors(recipe.pure, liquids, equation.temperature, pressure)

    found, purity = [], 0.0
    for state in (split.liquid, split.vapor):
        x = state.fractions
        true_volume = 1 / state.density - x @ errors
        volume = true_volume if anchored or method == "shift" else 1 / state.density
        factor, gas_error, purity = _gas_anchor(recipe, equation, pressure, state, anchored)
        error = math.hypot(volume / true_volume - 1, x @ doubts / true_volume)
        error = math.hypot(error, x @ _dissolved_errors(recipe) if state is split.liquid else gas_error)
        density = float(x @ equation.molar_masses / volume * factor)
        found.append(Uncertain(density, density * error))
    liquid, vapor = found
    if method == "rackett":
        density = rackett_density(recipe.components, split.liquid.fractions, equation.temperature)
        liquid = Uncertain(density, math.hypot(_RACKETT_ERROR * density, (density - liquid.value) / 2))

    gap = liquid.value - vapor.value
    excess, closeness, danger = _criticality(equation, pressure, split)
    critical_error, narrowed = tuning.critical_error * danger * abs(gap), saft and not method
    reduced = equation.temperature / (equation.critical_temperatures @ split.vapor.fractions)
    # A pure gas near its own critical point thickens fast, which may be taken for the mixture's.
    mistaken = purity**4 * float(np.interp(reduced, (1.08, 1.13), (1, 0)))
    doubt = gap * (1 - float(narrowing(closeness, tuning)))
    doubt *= max(_NARROWING_ERROR, mistaken) if narrowed else 1
    # Well below its own critical temperature a gas condenses, and the isotherm has no critical point.
    closeness *= float(np.interp(reduced, (0.92, 0.98), (0, 1)))
    if narrowed:
        overshoot = gap * (1 - float(narrowing(closeness, tuning)))
        share = (1 - purity) * vapor.value / (liquid.value + vapor.value)
        liquid = Uncertain(liquid.value - (1 - share) * overshoot, liquid.uncertainty)
        vapor = Uncertain(vapor.value + share * overshoot, vapor.uncertainty)
    shared = math.hypot(critical_error, doubt) / math.sqrt(2)
    liquid, vapor = (Uncertain(p.value, math.hypot(p.uncertainty, shared)) for p in (liquid, vapor))
    return SplitDensities(liquid, vapor, critical_error, gap, excess, closeness)


def _dissolved_errors(recipe: EosRecipe) -> list[float]:
    """Return the error in a liquid's density per mole fraction of each component."""
    saft = recipe.choice.equation == "pc-saft"
    co2, other = (recipe.tuning.dissolved_error, _DISSOLVED_ERROR) if saft else (_CUBIC_DISSOLVED_ERROR,) * 2
    return [
        gas * (co2 if c.name == "CO2" else other)
        for c, gas in zip(recipe.components, recipe.gases, strict=True)
    ]


def _criticality(equation: Equation, pressure: float, split: Split) -> tuple[float, float, float]:
    """Measure how near a critical point is, in any mixture and without a search for it.

    Return the parachor excess, about the fourth root of the tension in mN/m; the closeness, which is the rate
    at which it falls with ln P; and the danger, from 0 to 1, that the real critical point is at hand.
    """
    parachors = 1e-6 * np.array([parachor(component) for component in equation.components])

    def excess_of(phases: Split) -> float:
        liquid, vapor = phases.liquid, phases.vapor
        return abs(float(parachors @ (liquid.density * liquid.fractions - vapor.density * vapor.fractions)))

    excess, rate = excess_of(split), 0.0
    for step in (-1e-4, 1e-4):
        if nearby := follow(equation, pressure * math.exp(step), split):
            rate = min(max(-math.log(excess_of(nearby) / excess) / step, 0.0), 10.0)
            break
    # Each of Dickson's critical points lies at an excess of 0.5 to 0.8, and at a rate of 3 or more.
    steep, faint = 1 - _fade(rate / 2.8), _fade(excess / 1.0)
    return excess, rate * _fade(excess / 1.8), max(steep * faint, _fade(excess / 0.55))


def _fade(x: float) -> float:
    """Fall smoothly from 1 to 0 as `x` passes 1."""
    return 1 / (1 + x**8)


def _gas_anchor(
    recipe: EosRecipe, equation: Equation, pressure: float, state: State, anchored: bool
) -> tuple[float, float, float]:
    """Return the factor that brings a nearly pure gas to its reference density.

    With it come the relative error that is left, and how nearly pure the phase is, from 0 to 1.
    """
    masses = state.fractions * equation.molar_masses
    main = int(np.argmax(masses))
    gas, impure = recipe.components[main], _GAS_ERROR * (1 if recipe.choice.equation == "pc-saft" else 2)
    if not (recipe.gases[main] and (reference := usable_reference(gas, equation.temperature))):
        return 1.0, impure, 0.0
    own = recipe.pure(gas, equation.temperature).state(pressure, PURE, "stable").density
    ratio = reference.density(equation.temperature, pressure) / own
    # The pure gas says nothing about a phase on the other side of its boiling point.
    purity = float(masses[main] / masses.sum()) ** 6 * math.exp(-((math.log(state.density / own) / 0.3) ** 2))
    if reference.condenses(equation.temperature) and not 0.7 < ratio < 1.4:
        return 1.0, math.hypot(impure, purity * (ratio - 1)), 0.0  # the two disagree on whether it boils
    left = math.log(ratio) * purity * (0.25 if anchored else 1)
    return ratio**purity if anchored else 1.0, math.hypot(impure * (1 - purity), left, 1e-3), purity
