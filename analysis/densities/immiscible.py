"""Phases that stay pure: fluids that hardly mix, and a liquid under its own vapor."""

import math
from dataclasses import replace

from ...core import PendropError, Uncertain
from ...core.messages import Message, setting
from ..substances.components import GAS_CONSTANT, HYDROCARBONS, Component
from ..substances.fluids import Fluid
from ..substances.salts import FRESH
from .bulk import Bulk, bulk_state, range_warnings, source
from .liquids import boiling_pressure, brine_density, own_vapor_pressure
from .phases import OnePhaseError, PhaseModel, PhasePair, describe, inversion_warnings, needed, phase_of
from .solids import hydrate_warnings

# The fugacity in Pa at which a permanent gas would fill an organic liquid: methane's, the most soluble.
_HENRY_ORGANIC = 2e7
_HENRY_WATER = 4e9
_VOLUME_EFFECT = 0.15  # the change of a liquid's density per mole fraction of dissolved gas
_REMEDY = "measure the densities"


class Immiscible(PhaseModel):
    """Each fluid at its own density. What does dissolve goes into the uncertainty."""

    name = "reference equations of the pure fluids"

    def __init__(self, first: Fluid, second: Fluid) -> None:
        self.fluids = first, second
        self.validity = f"{source(first)}; {source(second)}; while they hardly dissolve in each other"
        if not all(fluid.is_pure and fluid.components[0].reference for fluid in self.fluids):
            self.name = "densities of the separate fluids"

    def _solve(self, temperature: float, pressure: float | None) -> PhasePair:
        pressure = needed(pressure)
        states = [bulk_state(fluid, temperature, pressure) for fluid in self.fluids]
        for fluid, state in zip(self.fluids, states, strict=True):
            if not state.is_liquid and (fluid.is_aqueous or not any(s.is_liquid for s in states)):
                raise OnePhaseError(
                    f"one phase only {describe(temperature, pressure)}: {fluid.name} is "
                    "a gas here, and gases are miscible; lower the temperature or raise the pressure"
                )
        # The host is the liquid that the other fluid may dissolve in.
        host = max((0, 1), key=lambda i: (self.fluids[i].is_aqueous, states[i].is_liquid))
        error, warnings = _mixing(
            self.fluids[host], self.fluids[1 - host], states[1 - host], temperature, pressure
        )
        densities = [state.density for state in states]
        densities[host] = Uncertain(densities[host].value, math.hypot(densities[host].uncertainty, error))
        components = tuple(dict.fromkeys(self.fluids[0].components + self.fluids[1].components))
        phases = [phase_of(d, f.composition, components) for d, f in zip(densities, self.fluids, strict=True)]
        guest = self.fluids[1 - host]
        inverted = list(inversion_warnings(guest.name, phases[1 - host], phases[host]))
        if guest.mean_critical_temperature > 400 and densities[1 - host].value > densities[host].value:
            # A liquid that sinks is no inversion.
            inverted = [warning for warning in inverted if warning.code != "inverted"]
        warnings += [*states[0].warnings, *states[1].warnings, *inverted]
        if self.fluids[host].is_aqueous:
            warnings += hydrate_warnings(self.fluids[host], guest, temperature, pressure)
        return self._pair(temperature, pressure, phases[0], phases[1], warnings, components)


def _mixing(
    host: Fluid, guest: Fluid, state: Bulk, temperature: float, pressure: float
) -> tuple[float, list[str]]:
    """Return the doubt in kg/m³ that mixing leaves in Δρ, and any warning."""
    families = {component.family for component in guest.components}
    if host.is_aqueous and families <= {*HYDROCARBONS, "oil"}:
        # Water's solubility in hydrocarbons doubles every 25 K or so, and is five times as high in aromatics.
        error = (0.02 if families <= {"n-alkane", "alkane", "naphthene"} else 0.15) * 2 ** (
            (temperature - 298) / 25
        )
        error = math.hypot(
            error, 0 if state.is_liquid else _vapor_density(host, temperature) + 1e-7 * pressure
        )
        text = "water and oil dissolve in each other above 450 K"
        return error, [Message("may-dissolve", text, _REMEDY)] if temperature > 450 else []
    if state.is_liquid and guest.mean_critical_temperature > 400:
        text = f"{host.name} and {guest.name} may dissolve in each other, even fully"
        return 10.0, [Message("may-dissolve", text, _REMEDY)]
    dissolved = sum(
        state.fugacities[c.name] / _solubility_limit(c, host, temperature) for c in guest.components
    )
    if dissolved > 0.25:
        raise PendropError(
            f"no model here is validated for {guest.name} in {host.name}, and too much of it may dissolve "
            f"{describe(temperature, pressure)} to be left out: give measured densities, or choose "
            f"{setting.model} pc-saft or pr with {setting.interactions}"
        )
    error = math.hypot(
        (1e3 if host.is_aqueous else 1e3 * _VOLUME_EFFECT) * dissolved, _vapor_density(host, temperature)
    )
    text = f"the {guest.name} that dissolves in {host.name} is left out"
    return error, [Message("solute-left-out", text, _REMEDY)] if error > 3 else []


def _solubility_limit(gas: Component, host: Fluid, temperature: float) -> float:
    """Return a low guess of Henry's constant in Pa."""
    ideal = boiling_pressure(gas, temperature) * max(temperature / gas.critical_temperature, 1.0) ** 3
    if not host.is_aqueous:
        return min(ideal, _HENRY_ORGANIC)
    return min(ideal * (30 if gas.critical_temperature > 250 else 1e3), _HENRY_WATER)


def _vapor_density(liquid: Fluid, temperature: float) -> float:
    weighted = liquid.mean(lambda component: component.molar_mass * boiling_pressure(component, temperature))
    return 0.5 * weighted / (GAS_CONSTANT * temperature)


class OwnVapor(PhaseModel):
    """A pure liquid or a brine under its own vapor. The temperature sets the pressure."""

    def __init__(self, fluid: Fluid) -> None:
        self.fluids = (fluid,)
        self.name = "reference equation" if fluid.components[0].reference else "correlations"
        self.name += " of the saturated fluid"
        self.validity = f"{source(fluid)}; below the critical temperature"

    def _solve(self, temperature: float, pressure: float | None) -> PhasePair:
        fluid, component = self.fluids[0], self.fluids[0].components[0]
        if temperature >= component.critical_temperature * (1 - 1e-5):
            raise OnePhaseError(
                f"one phase only at {temperature:.2f} K: {fluid.name} has no liquid above its critical "
                f"temperature, {component.critical_temperature:.2f} K; name a second fluid, or cool it"
            )
        saturated = own_vapor_pressure(fluid, temperature)
        warnings = list(range_warnings(fluid, temperature, saturated))
        if pressure is not None and abs(pressure / saturated - 1) > 0.02:
            mismatch = f"{fluid.name} meets its own vapor at {saturated / 1e6:.4g} MPa"
            mismatch += f", not at {pressure / 1e6:.4g} MPa"
            if abs(pressure / saturated - 1) > 0.15:
                raise OnePhaseError(
                    f"one phase only at {temperature:.2f} K: {mismatch}; name the other fluid, such as air"
                )
            words = f"{mismatch}: check the temperature, and look for air in the cell"
            warnings.append(Message("not-saturated", words))
        liquid = brine_density(component, fluid.brine, temperature, saturated)
        vapor = bulk_state(replace(fluid, brine=FRESH), temperature, saturated * (1 - 1e-9)).density
        if temperature > 0.99 * component.critical_temperature:
            words = "close to the critical point, where Δρ changes fast: state the temperature's uncertainty"
            warnings.append(Message("steep-density", words))
        phases = [phase_of(density, fluid.composition, fluid.components) for density in (liquid, vapor)]
        pair = self._pair(temperature, saturated, phases[0], phases[1], warnings, fluid.components)
        return replace(pair, first_is_heavy=None)
