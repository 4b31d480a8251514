"""Gas + water by Peng-Robinson as modified by Søreide and Whitson (1992), and by Chung (1993)."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core import InputError, PendropError, Uncertain
from ...core.messages import Message, setting
from ..eos import alphas
from ..eos.cubic import Cubic
from ..eos.equation import State
from ..substances.components import HYDROCARBONS, Component
from ..substances.fluids import Fluid
from .aqueous import GasAndWater
from .bulk import bulk_state
from .liquids import brine_density
from .model_names import ModelChoice
from .phases import (
    AQUEOUS_RANGE,
    Phase,
    describe,
    phase_of,
)
from .solubility import WATER_MOLES_PER_KG

# The critical temperatures, pressures and acentric factors that each model's parameters go with.
_CONSTANTS = {
    "soreide-whitson": {
        "water": (647.3, 22.12e6, 0.3434),
        "CO2": (304.2, 7.38e6, 0.2273),
        "nitrogen": (126.1, 3.40e6, 0.0403),
        "methane": (190.6, 4.60e6, 0.0108),
    },
    "chung": {"water": (647.14, 22.05e6, 0.3443), "CO2": (304.21, 7.383e6, 0.2251)},
}
_NON_AQUEOUS_KIJ = {"methane": 0.4850, "ethane": 0.4920, "propane": 0.5525, "n-butane": 0.5091}
_NON_AQUEOUS_KIJ |= {"CO2": 0.1896, "nitrogen": 0.4778, "hydrogen": 0.468}
_DISSOLVED_ERROR = 0.25  # of the aqueous density, per mole fraction of dissolved gas


def aqueous_kij(gas: Component, temperature: float, salinity: float) -> float:
    """Søreide and Whitson's, with their errata; hydrogen's is from Burgoyne and Nielsen (2026)."""
    reduced, omega, m = temperature / gas.critical_temperature, gas.acentric_factor, salinity
    if gas.family in HYDROCARBONS:
        return (
            (1.1120 - 1.7369 * omega**-0.1) * (1 + 0.017407 * m)
            + (1.1001 + 0.8360 * omega) * reduced * (1 + 0.033516 * m)
            + (-0.15742 - 1.0988 * omega) * reduced**2 * (1 + 0.011478 * m)
        )
    if gas.name == "CO2":
        salted = -0.31092 * (1 + 0.15587 * m**0.7505) + 0.23580 * (1 + 0.17837 * m**0.979) * reduced
        return salted - 21.2566 * math.exp(-6.7222 * reduced - m)
    if gas.name == "nitrogen":
        return -1.70235 * (1 + 0.025587 * m**0.75) + 0.44338 * (1 + 0.08126 * m**0.75) * reduced
    if gas.name == "hydrogen":
        return (reduced - 14.9412) / (2.2832 + 0.3893 * reduced)
    return -0.20441 + 0.23426 * reduced


def non_aqueous_kij(gas: Component, temperature: float) -> float:
    if gas.name == "hydrogen sulfide":
        return 0.19031 - 0.05965 * temperature / gas.critical_temperature
    return _NON_AQUEOUS_KIJ[gas.name]


class AqueousCubic(GasAndWater):
    """Both models were made for solubility. Without `+shift` their water is a sixth too light."""

    def __init__(self, first: Fluid, second: Fluid, choice: ModelChoice) -> None:
        super().__init__(first, second)
        self._chung, self._shift = choice.equation == "chung", choice.density == "shift"
        covered = {"CO2"} if self._chung else {*_NON_AQUEOUS_KIJ, "hydrogen sulfide"}
        if not self._gas.is_pure or not covered >= self._gas.composition.keys():
            raise InputError(
                f"{choice.equation} has parameters for pure {', '.join(sorted(covered))}: leave out "
                f"{setting.model}"
            )
        if self._chung and self._water.salinity:
            raise InputError("chung has parameters for fresh water only: choose duan-sun or soreide-whitson")
        constants = _CONSTANTS[choice.equation]
        keys = "critical_temperature", "critical_pressure", "acentric_factor"
        self._fitted = [
            replace(c, **dict(zip(keys, constants.get(c.name, ()), strict=False))) for c in self._components
        ]
        title = "Chung's Peng-Robinson (l and m refitted)" if self._chung else "Søreide-Whitson"
        self.name = choice.title(title)
        self.validity = f"{AQUEOUS_RANGE}; checked for CO2 only"

    def _equations(self, temperature: float) -> Sequence[Cubic]:
        """Return those of the aqueous and the other phase."""
        gas, salinity = self._fitted[0], self._water.salinity
        if self._chung:
            kij = np.array([[0, 0.318642 - 136.042 / temperature], [0.380952, 0]])
            return [Cubic(self._fitted, temperature, alpha=alphas.chung, kij=kij)] * 2
        alpha, unlike = alphas.soreide_whitson(salinity), 1 - np.eye(2)
        return [
            Cubic(self._fitted, temperature, alpha=alpha, kij=kij * unlike)
            for kij in (aqueous_kij(gas, temperature, salinity), non_aqueous_kij(gas, temperature))
        ]

    def _saturated(self, temperature: float, pressure: float) -> tuple[Phase, Phase, list[str]]:
        aqueous, other = self._equations(temperature)
        dry = other.state(pressure, np.array([1.0, 0]), "stable")
        fresh = aqueous.state(pressure, np.array([0, 1.0]), "liquid")
        x, y = _equilibrate(aqueous, other, pressure, fresh, dry)

        salt = self._water.brine.salt_mass / WATER_MOLES_PER_KG  # kg per mole of water
        brine = brine_density(self._water.components[0], self._water.brine, temperature, pressure)
        true_volume = (aqueous.molar_masses[1] + salt) / brine.value
        mass = x.fractions @ aqueous.molar_masses + x.fractions[1] * salt
        shifted = float(mass / (1 / x.density + x.fractions[1] * (true_volume - 1 / fresh.density)))
        density = shifted if self._shift else aqueous.mass_density(x)
        error = math.hypot(density - shifted, brine.uncertainty, _DISSOLVED_ERROR * x.fractions[0] * density)
        gas = bulk_state(self._gas, temperature, pressure)
        gas_error = math.hypot(other.mass_density(dry) - gas.density.value, 0.005 * gas.density.value)

        liquid = phase_of(Uncertain(density, error), x.fractions, self._components)
        vapor = phase_of(Uncertain(other.mass_density(y), gas_error), y.fractions, self._components)
        warnings = list(gas.warnings)
        if math.hypot(error, gas_error) > 0.05 * abs(liquid.density - vapor.density):
            warnings.append(
                Message(
                    "poor-model",
                    f"this model was made for solubility, and its densities are poor: leave out "
                    f"{setting.model}",
                )
            )
        if self._water.salinity and self._gas.name in ("hydrogen", "hydrogen sulfide"):
            warnings.append(
                Message(
                    "fresh-water-kij",
                    f"the interaction parameter of {self._gas.name} is that of fresh water: leave out "
                    f"{setting.model}",
                )
            )
        return liquid, vapor, warnings


def _equilibrate(aqueous: Cubic, other: Cubic, pressure: float, x: State, y: State) -> tuple[State, State]:
    """Successive substitution, which is quick for phases that differ so much."""
    root = other.branch(y)
    for _ in range(200):
        k = np.exp(x.ln_phi - y.ln_phi)
        if not k[1] < 1 < k[0]:
            break
        liquid = np.array([1 - k[1], k[0] - 1]) / (k[0] - k[1])
        if np.abs(liquid - x.fractions).max() < 1e-12:
            return x, y
        x, y = aqueous.state(pressure, liquid, "liquid"), other.state(pressure, liquid * k, root)
    raise PendropError(
        f"this model finds no two phases {describe(aqueous.temperature, pressure)}: leave out {setting.model}"
    )
