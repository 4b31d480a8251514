"""Densities of single liquids: pure ones, brines, and saturated mixtures by Rackett's equation."""

import math
from collections.abc import Sequence

import numpy as np

from ...core import PendropError, Uncertain
from ...core.arrays import FloatArray
from ...core.messages import setting
from ...core.units import STANDARD_ATMOSPHERE
from ..eos.equation import PURE
from ..eos.helmholtz import PcSaft
from ..eos.reference import ReferenceEquation, reference_equation
from ..substances.components import GAS_CONSTANT, Component, LiquidFit, find_component
from ..substances.fluids import Fluid
from ..substances.salt_volumes import salt_increment
from ..substances.salts import Brine
from .pure import reference_density

# Standard uncertainties, as fractions; the validation page compares the first two with reference equations.
_CORRELATION_ERROR = 0.003
_COMPRESSION_ERROR = 0.12
_ESTIMATE_ERROR = 0.015


def usable_reference(component: Component, temperature: float) -> ReferenceEquation | None:
    """Return the reference equation, if there is one and it need not be carried far below its range."""
    equation = reference_equation(component.reference) if component.reference else None
    return equation if equation and temperature > 0.9 * equation.lowest_temperature else None


def boiling_pressure(component: Component, temperature: float) -> float:
    """Return the vapor pressure in Pa: the reference equation's, or else Ambrose and Walton's estimate."""
    if (equation := usable_reference(component, temperature)) and equation.condenses(temperature):
        return equation.saturation(temperature).pressure
    reduced = min(temperature / component.critical_temperature, 1.0)
    tau, omega = 1 - reduced, component.acentric_factor
    terms = (
        -5.97616 * tau + 1.29874 * tau**1.5 - 0.60394 * tau**2.5 - 1.06841 * tau**5,
        -5.03365 * tau + 1.11505 * tau**1.5 - 5.41217 * tau**2.5 - 7.46628 * tau**5,
        -0.64771 * tau + 2.41539 * tau**1.5 - 4.26979 * tau**2.5 + 3.25259 * tau**5,
    )
    return component.critical_pressure * math.exp(sum(f * omega**n for n, f in enumerate(terms)) / reduced)


def own_vapor_pressure(fluid: Fluid, temperature: float) -> float:
    """Return that of a pure liquid, or of a brine taken as NaCl, in Pa."""
    molality = fluid.salinity
    osmotic = 0.91 + 0.028 * molality + 0.0053 * molality**2  # good to 3% near room temperature
    return boiling_pressure(fluid.components[0], temperature) * math.exp(-2 * molality * 18.015e-3 * osmotic)


def liquid_density(component: Component, temperature: float, pressure: float) -> Uncertain:
    """Return the density in kg/m³ of a liquid below its critical temperature; saturated if it would boil."""
    saturated = max(boiling_pressure(component, temperature) * (1 + 1e-9), 1.0)
    if equation := usable_reference(component, temperature):
        return reference_density(equation, temperature, max(pressure, saturated))
    at_rest, compression = _saft_compression(component, temperature, saturated, pressure)
    if compression > 1 + 1e-4:
        compression **= _stiffening(component, temperature, pressure)
    if component.liquid:
        at_rest, error = component.liquid(temperature), _CORRELATION_ERROR
    elif component.segments:
        error = _ESTIMATE_ERROR
    else:
        at_rest, error = _rackett_estimate(component)(temperature), 3 * _ESTIMATE_ERROR
    density = at_rest * compression * component.molar_mass
    return Uncertain(density, density * math.hypot(error, _COMPRESSION_ERROR * (compression - 1)))


def _saft_compression(
    component: Component, temperature: float, saturated: float, pressure: float
) -> tuple[float, float]:
    """Return PC-SAFT's density in mol/m³ at low pressure, and the factor by which `pressure` raises it."""
    saft, relaxed = PcSaft([component], temperature), max(saturated, STANDARD_ATMOSPHERE)
    at_rest, pressed = (saft.state(p, PURE, "liquid").density for p in (relaxed, max(pressure, relaxed)))
    return at_rest, pressed / at_rest


def _stiffening(component: Component, temperature: float, pressure: float) -> float:
    """Return the true compression over PC-SAFT's, in a similar liquid that has a reference equation."""
    like = find_component("n-dodecane" if component.family.endswith("alkane") else "toluene")
    reduced = min(temperature / component.critical_temperature, 0.8)
    at, pressure = max(reduced * like.critical_temperature, like.melting_point), max(pressure, 5e6)
    saturated = max(boiling_pressure(like, at), STANDARD_ATMOSPHERE)
    true = liquid_density(like, at, pressure).value / liquid_density(like, at, saturated).value
    return math.log(true) / math.log(_saft_compression(like, at, saturated, pressure)[1])


def _rackett_estimate(component: Component) -> LiquidFit:
    scale = component.critical_pressure / (GAS_CONSTANT * component.critical_temperature)
    return LiquidFit(
        scale, max(component.critical_compressibility, 0.2), component.critical_temperature, 2 / 7
    )


def brine_density(water: Component, brine: Brine, temperature: float, pressure: float) -> Uncertain:
    """Return the density in kg/m³ of gas-free brine: IAPWS-95 plus the increment of its salts."""
    fresh = liquid_density(water, temperature, pressure)
    increment = salt_increment(brine, temperature, pressure, fresh.value)
    return Uncertain(fresh.value + increment.value, math.hypot(fresh.uncertainty, increment.uncertainty))


def rackett_density(
    components: Sequence[Component],
    fractions: FloatArray,
    temperature: float,
    weights: FloatArray | None = None,
) -> float:
    """Return the density in kg/m³ of a saturated liquid mixture, as Deam (1969, appendix B) computes it."""
    x = np.asarray(fractions, dtype=float)
    reduced = temperature / rackett_critical_temperature(components, x, weights)
    if reduced >= 1:
        raise PendropError(
            "Rackett's equation ends at the liquid's pseudo-critical temperature, "
            f"{temperature / reduced:.1f} K: choose another {setting.model}"
        )
    z = np.array([c.critical_compressibility for c in components])
    volumes = z * [GAS_CONSTANT * c.critical_temperature / c.critical_pressure for c in components]
    volume = (x @ volumes) * (x @ z) ** ((1 - reduced) ** (2 / 7))
    return float(x @ [c.molar_mass for c in components] / volume)


def rackett_critical_temperature(
    components: Sequence[Component], fractions: FloatArray, weights: FloatArray | None = None
) -> float:
    """Return the pseudo-critical temperature. `weights` is the matrix of bij, with bji = 1/bij.

    Deam gives bij only as a figure. The formula in its place returns his reduced temperatures within 0.005
    for five of his systems, and misses those of the other four by up to 0.07.
    """
    critical = np.array([c.critical_temperature for c in components])
    gaps = critical[:, None] - critical
    ln_weights = 0.000633 * np.sign(gaps) * np.abs(gaps) ** (9 / 7) if weights is None else np.log(weights)
    shares = fractions * np.exp(ln_weights @ fractions)
    return float(shares @ critical / shares.sum())
