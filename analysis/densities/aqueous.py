"""Gas + water or brine: reference densities, with the dissolved gas added by mass and by volume."""

import math
from abc import abstractmethod

from ...core import Uncertain
from ..substances.components import GAS_CONSTANT, find_component
from ..substances.fluids import Fluid
from .bulk import bulk_state, source
from .liquids import boiling_pressure, own_vapor_pressure
from .phases import (
    AQUEOUS_RANGE,
    OnePhaseError,
    Phase,
    PhaseModel,
    PhasePair,
    describe,
    inversion_warnings,
    needed,
    phase_of,
)
from .solids import hydrate_warnings
from .solubility import (
    AIR,
    SOLUTES,
    WATER_MOLES_PER_KG,
    dissolved_volume,
    duan_sun_molality,
    henry_molality,
)

# Standard uncertainties, as fractions: of a molality, a dissolved volume, and a dense wet gas's density.
_MOLALITY_ERROR = {"duan-sun": 0.04, "henry": 0.12}
_CO2_VOLUME_ERROR, _VOLUME_ERROR = 0.015, 0.06
_WET_GAS_ERROR = 0.005


class GasAndWater(PhaseModel):
    """The base of the models of a gas and water or brine. Compositions are those of the salt-free phases."""

    def __init__(self, first: Fluid, second: Fluid) -> None:
        self.fluids = first, second
        self._water, self._gas = (first, second) if first.is_aqueous else (second, first)
        self._components = (*self._gas.components, *self._water.components)

    @abstractmethod
    def _saturated(self, temperature: float, pressure: float) -> tuple[Phase, Phase, list[str]]:
        """Return the aqueous phase, the gas-rich one, and this model's own warnings."""

    def _solve(self, temperature: float, pressure: float | None) -> PhasePair:
        pressure, water, gas = needed(pressure), self._water, self._gas
        is_critical = temperature > 0.97 * water.mean_critical_temperature
        if pressure <= own_vapor_pressure(water, temperature) or is_critical:
            raise OnePhaseError(
                f"one phase only {describe(temperature, pressure)}: the water boils away, or is nearly "
                "critical; raise the pressure or lower the temperature"
            )
        liquid, vapor, doubts = self._saturated(temperature, pressure)
        warnings = [
            *AQUEOUS_RANGE.warnings(temperature, pressure),
            *hydrate_warnings(water, gas, temperature, pressure),
            *doubts,
            *inversion_warnings(gas.name, vapor, liquid),
        ]
        phases = (liquid, vapor) if self.fluids[0] is water else (vapor, liquid)
        return self._pair(temperature, pressure, *phases, warnings, self._components)


class DissolvedGas(GasAndWater):
    """CO2 dissolves by Duan and Sun's model, unless `duan_sun` is false; other gases by Henry's law."""

    def __init__(self, first: Fluid, second: Fluid, *, duan_sun: bool = True) -> None:
        super().__init__(first, second)
        self._duan_sun = duan_sun and "CO2" in self._gas.composition
        self.name = "reference equations with " + ("Duan-Sun solubility" if self._duan_sun else "Henry's law")
        self.validity = f"{AQUEOUS_RANGE}; densities checked for CO2 only; "
        self.validity += f"{source(self._water)}; {source(self._gas)}"

    def _saturated(self, temperature: float, pressure: float) -> tuple[Phase, Phase, list[str]]:
        water, salinity = self._water.components[0], self._water.salinity
        boiling = boiling_pressure(water, temperature)
        brine = bulk_state(self._water, temperature, max(pressure, 1.02 * boiling))
        gas = bulk_state(self._gas, temperature, pressure)
        humidity = own_vapor_pressure(self._water, temperature) / pressure

        mass = 1 + self._water.brine.salt_mass
        volume, moles, errors = mass / brine.density.value, {water.name: WATER_MOLES_PER_KG}, []
        for name, fugacity in gas.fugacities.items():
            for solute, share in (AIR if name == "air" else {name: 1.0} if name in SOLUTES else {}).items():
                state = fugacity * share * (1 - humidity), temperature, pressure, self._water.brine
                method = "duan-sun" if solute == "CO2" and self._duan_sun else "henry"
                molality = (
                    duan_sun_molality(*state)
                    if method == "duan-sun"
                    else henry_molality(solute, *state, boiling)
                )
                added_mass = molality * find_component(solute).molar_mass
                added_volume = molality * dissolved_volume(solute, temperature, pressure)
                mass = mass + added_mass
                volume = volume + added_volume
                moles[name] = moles.get(name, 0) + molality
                displaced = added_volume * brine.density.value
                errors.append((added_mass - displaced) * _MOLALITY_ERROR[method] * (1 + salinity / 4))
                errors.append(displaced * (_CO2_VOLUME_ERROR if solute == "CO2" else _VOLUME_ERROR))
        density = Uncertain(
            mass / volume, math.hypot(brine.density.uncertainty, math.hypot(*errors) / volume)
        )

        wet = {name: x * (1 - humidity) for name, x in self._gas.composition.items()} | {water.name: humidity}
        vapor = phase_of(self._wet(gas.density, humidity, temperature, pressure), wet, self._components)
        return phase_of(density, moles, self._components), vapor, [*brine.warnings, *gas.warnings]

    def _wet(self, dry: Uncertain, humidity: float, temperature: float, pressure: float) -> Uncertain:
        """Return the gas's density once water has replaced a share of it, as in an ideal gas."""
        ideal = humidity * pressure / (GAS_CONSTANT * temperature)
        gas_mass = self._gas.mean(lambda component: component.molar_mass)
        change = ideal * (self._water.components[0].molar_mass - gas_mass)
        # A dense gas holds more water than an ideal one, and is drawn together by it.
        denseness = min(dry.value / 100, 1.0)
        error = math.hypot(
            dry.uncertainty, change * (0.5 + denseness) / 1.5, _WET_GAS_ERROR * denseness * dry.value
        )
        return Uncertain(dry.value + change * (1 - denseness), error)
