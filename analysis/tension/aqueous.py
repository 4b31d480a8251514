"""The tension of water or a brine against a gas: a correlation of our own, fitted to published tensions.

    γ = γ_water (1 - depth tanh(cover)) + salt slope × the cations' charge

Gas gathers at the surface in proportion to its activity there, and then in further layers. A dense gas also
attracts the water across the surface. All count towards `cover`. docs/brines.md has the formula.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...core import PendropError, Uncertain
from ...core.arrays import FloatArray
from ...core.messages import Message
from ..densities.bulk import bulk_state
from ..densities.liquids import own_vapor_pressure
from ..densities.phases import Range
from ..densities.pure import surface_tension
from ..substances.components import GAS_CONSTANT, HYDROCARBONS, Component
from ..substances.fluids import Fluid


class Constants(NamedTuple):
    """`benchmarks/validate_brines.py` fits them. A `cooling` is a slope against 323.15 K / T - 1."""

    co2: float  # ln of its affinity for the surface in L/mol
    methane: float  # the same; other gases follow from their critical temperatures
    affinity_cooling: float
    volume: float  # of a mole of gas at the surface, in cm³
    attraction: float  # in L/mol
    layering: float  # of gas on the gas that is there
    salt: float  # in mN/m for each mol/kg of charge
    salt_cooling: float


FITTED = Constants(-1.466, -3.103, 2.760, 52.01, 0.0190, 1.805, 1.653, -0.804)
RANGE = Range(290.0, 470.0, 7e7)
MOST_CHARGE = 10.0
# Not fitted: they were chosen once, with all the data in view.
_DEPTH, _AFFINITY_EXPONENT = 0.7, 1.7
_METHANE, _CO2 = 190.6, 304.0  # critical temperatures in K
# Standard uncertainties, as shares: of the tension, of the gas's effect and of the salts'.
_BENCH_ERROR, _CELL_ERROR, _FALL_ERROR, _RISE_ERROR = 0.003, 0.032, 0.055, 0.15
# A further share of the gas's effect, as its CO2 and hydrogen fall through these mole fractions. No row
# checks nitrogen or methane alone, and those of their mixtures with CO2 come out 6% too low.
_LONE_FALL_ERROR, _LONE = 0.15, (0.0, 0.1)
_UNCHECKED = 2  # times the error, for gases and states unlike those measured
_CHECKED = {"CO2", "hydrogen", "nitrogen", "methane"}
_TRACE, _MOST_HEAVY, _MOST_SOUR = 0.05, 0.3, 0.05  # mole fractions of the gas
_USUAL_MPA = (0.1, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 20, 25, 30, 35, 40, 50)

TITLE = "the aqueous correlation"
SCORE = (
    "on 366 published tensions of water and brines, with each publication left out of the fit in turn, it "
    "misses by 4.5% on average, and by 2% where the gas holds hydrogen; nitrogen and methane were checked "
    "only in mixtures"
)


class AqueousStates(NamedTuple):
    """What the correlation needs of each state, as arrays. Concentrations are in mol/L."""

    water: FloatArray  # its own tension in N/m
    cooling: FloatArray  # 323.15 K / T - 1
    ideal: FloatArray  # P / RT
    co2: FloatArray  # its fugacity over RT
    others: FloatArray  # the same of the other gases, each weighted by its affinity
    dense: FloatArray  # the gases' concentrations, each weighted by its attraction
    charge: FloatArray  # of the cations, in mol/kg

    @classmethod
    def of(cls, states: Sequence[tuple[Fluid, Fluid | None, float, float]]) -> "AqueousStates":
        """Return those of (water, gas, temperature, pressure). Without a gas, it is the water's own vapor."""
        return cls(*np.array([_conditions(*state) for state in states]).T)

    def layers(self, constants: Constants = FITTED) -> FloatArray:
        """Return how much gas gathers at the surface. It follows the activity, so it never jumps."""
        activity = math.exp(constants.co2) * self.co2 + math.exp(constants.methane) * self.others
        exponent = constants.affinity_cooling * self.cooling - 1e-3 * constants.volume * self.ideal
        first = activity * np.exp(exponent)
        return first + constants.layering * first**2

    def fall(self, constants: Constants = FITTED) -> FloatArray:
        """Return by how much the gas lowers the tension, in N/m."""
        cover = self.layers(constants) + constants.attraction * self.dense
        return self.water * _DEPTH * np.tanh(cover)

    def rise(self, constants: Constants = FITTED) -> FloatArray:
        """Return by how much the salts raise the tension, in N/m."""
        return 1e-3 * constants.salt * (1 + constants.salt_cooling * self.cooling) * self.charge

    def tension(self, constants: Constants = FITTED) -> FloatArray:
        return self.water - self.fall(constants) + self.rise(constants)

    def uncertainty(self, constants: Constants = FITTED) -> FloatArray:
        # Laboratories differ in a pressure cell, whereas water's tension at 1 atm is well known.
        share = np.interp(self.ideal, (0.05, 0.13), (_BENCH_ERROR, _CELL_ERROR))
        effects = np.hypot(_FALL_ERROR * self.fall(constants), _RISE_ERROR * self.rise(constants))
        return np.hypot(share * self.tension(constants), effects)


@lru_cache(maxsize=1024)
def _conditions(water: Fluid, gas: Fluid | None, temperature: float, pressure: float) -> tuple[float, ...]:
    own = surface_tension("water", max(temperature, 273.16)).value
    thermal, co2, others, dense = 1e3 * GAS_CONSTANT * temperature, 0.0, 0.0, 0.0
    if gas is not None:
        steam = own_vapor_pressure(water, temperature)
        dry, state = max(1 - steam / pressure, 0.0), bulk_state(gas, temperature, pressure)
        moles = 1e-3 * dry * state.density.value / gas.mean(lambda component: component.molar_mass)
        for component, share in zip(gas.components, gas.fractions, strict=True):
            activity = dry * state.fugacities[component.name] / thermal
            if component.name == "CO2":
                co2 = activity
            else:
                others += activity * (component.critical_temperature / _METHANE) ** _AFFINITY_EXPONENT
            dense += moles * share * (component.critical_temperature / _CO2) ** 2
    return own, 323.15 / temperature - 1, pressure / thermal, co2, others, dense, water.salinity


def water_and_other(fluids: Sequence[Fluid]) -> tuple[Fluid, Fluid | None] | None:
    """Return the water or brine among one or two fluids, and the other fluid if there is one."""
    waters = [fluid for fluid in fluids if fluid.is_aqueous and fluid.is_pure]
    others = [fluid for fluid in fluids if not fluid.is_aqueous]
    if len(waters) != 1 or len(others) != len(fluids) - 1 or len(others) > 1:
        return None
    return waters[0], next(iter(others), None)


def _is_light(gas: Component) -> bool:
    return gas.name == "CO2" or gas.critical_temperature < 200


def check_gas(gas: Fluid | None) -> None:
    """Refuse a fluid for which the correlation is known not to hold, or cannot be expected to."""
    if gas is None:
        return
    rest = [(c, x) for c, x in zip(gas.components, gas.fractions, strict=True) if not _is_light(c)]
    heavy = sum(x for c, x in rest if c.family in HYDROCARBONS and c.critical_temperature < 430)
    if heavy > _MOST_HEAVY or sum(x for _, x in rest) - heavy > _MOST_SOUR:
        raise PendropError(
            f"no method here is validated for water against {gas.name}, but only against CO2, hydrogen, "
            "nitrogen, methane and gases like them: measure it"
        )


def usual_pressures(fluids: Sequence[Fluid], temperature: float, count: int) -> list[float]:
    """Return up to `count` round pressures, close together where the tension falls steeply."""
    water = next(fluid for fluid in fluids if fluid.is_aqueous)
    boiling = own_vapor_pressure(water, temperature)
    if len(fluids) == 1:
        return [boiling]
    above = [1e6 * pressure for pressure in _USUAL_MPA if 1e6 * pressure > 1.1 * boiling]
    return [above[i] for i in dict.fromkeys(np.linspace(0, len(above) - 1, count).round().astype(int))]


def aqueous_tension(
    water: Fluid, gas: Fluid | None, temperature: float, pressure: float
) -> tuple[Uncertain, tuple[str, ...]]:
    """Return the tension in N/m at a temperature in K and a pressure in Pa, and the doubts about it."""
    check_gas(gas)
    conditions = AqueousStates.of([(water, gas, temperature, pressure)])
    tension, error = float(conditions.tension()[0]), float(conditions.uncertainty()[0])
    if gas is not None:
        known = sum(gas.composition.get(name, 0.0) for name in ("CO2", "hydrogen"))
        error = math.hypot(error, conditions.fall()[0] * np.interp(known, _LONE, (_LONE_FALL_ERROR, 0)))
    # A gas that hardly lowers the tension, such as air at 1 atm, cannot make it doubtful.
    matters = conditions.fall()[0] > 0.01 * tension
    doubts = tuple(_doubts(water, gas if matters else None, temperature, pressure))
    return Uncertain(tension, error * (_UNCHECKED if doubts else 1)), doubts


def _doubts(water: Fluid, gas: Fluid | None, temperature: float, pressure: float) -> Iterator[str]:
    doubled = "its error is doubled, a guess"
    if water.salinity > MOST_CHARGE * 1.01:
        text = f"the tension is unchecked above {MOST_CHARGE:g} mol/kg of cation charge"
        yield Message("tension-unchecked", text, doubled)
    if (gas is not None and any(RANGE.warnings(temperature, pressure))) or temperature > RANGE.hottest:
        yield Message("tension-unchecked", f"the tension is checked only from {RANGE}", doubled)
    unlike = {} if gas is None else {n: x for n, x in gas.composition.items() if n not in _CHECKED}
    if sum(unlike.values()) > _TRACE:
        yield Message(
            "tension-unchecked", f"the tension is unchecked for {', '.join([*unlike][:5])}", doubled
        )
