"""Gas + hydrocarbon and other mixtures without water, by PC-SAFT or a cubic equation of state."""

import math
from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial

import numpy as np

from ...core import InputError, PendropError, Uncertain
from ...core.arrays import FloatArray
from ...core.messages import Message, as_message, setting, worded
from ..eos import saturation
from ..eos.envelope import isotherm_envelope, towards_critical
from ..eos.equation import Equation
from ..eos.equilibrium import Split, flash, tie_line
from ..substances.components import HYDROCARBONS, Component
from ..substances.fluids import MOST_COMPONENTS, Fluid, Interaction
from .interactions import Matrices
from .liquids import boiling_pressure
from .mixture_density import SplitDensities, densities
from .mixture_equations import EosRecipe
from .model_names import ModelChoice
from .phases import (
    HYDROCARBON_RANGE,
    OnePhaseError,
    PhaseModel,
    PhasePair,
    checked_temperature,
    describe,
    inversion_warnings,
    needed,
    phase_of,
)
from .solids import pressure_freezing_warnings
from .tuning import Tuning, shipped_tuning

_TITLES = {"pc-saft": "PC-SAFT", "pr": "Peng-Robinson", "srk": "SRK"}
# A component with a lower critical temperature is a gas, even if it comes dissolved in an oil.
_GAS_LIMIT = 320.0
_CLOSE_BOILING = 0.7  # the lowest critical temperature in a blend over the highest, at least
# How far a cell's pressure may lie from the model's bubble point. An azeotrope's can be a quarter higher.
_AT_BUBBLE_POINT, _NEAR_BUBBLE_POINT = 1e-3, 0.35
_KIJ_DOUBT = 0.05
_MOSTLY_SOLVENT = 0.6  # below this mole fraction, what is dissolved keeps a liquid from freezing
# Fractions of Δρ from which an error is worth a warning.
_NEGLIGIBLE, _NEAR_CRITICAL, _POOR = 5e-4, 0.02, 0.05
_ESTIMATED_ERROR = 0.03  # of the liquid's density, per mole fraction of gas


class MixtureModel(PhaseModel):
    """The phases of two fluids in contact, or of one mixture that holds all that is in the cell.

    `gas_fraction` is the mole fraction of the more volatile of two fluids in the cell. Without it an oil
    keeps its composition and is saturated with the gas. For two pure fluids it makes no difference.
    """

    def __init__(
        self,
        fluids: Sequence[Fluid],
        choice: ModelChoice,
        *,
        interactions: Sequence[Interaction] = (),
        gas_fraction: float | None = None,
        tuning: Tuning | None = None,
    ) -> None:
        ordered = sorted(fluids, key=lambda fluid: fluid.mean_critical_temperature)
        gas, liquid = ordered[0], ordered[-1]
        components = tuple(dict.fromkeys(gas.components + liquid.components))
        if len(components) > MOST_COMPONENTS:
            raise InputError(f"the fluids have over {MOST_COMPONENTS} components: lump some together")
        lightest, *_, heaviest = sorted(components, key=lambda c: c.critical_temperature)
        gases = tuple(
            c != heaviest
            and (c == lightest or c.critical_temperature < _GAS_LIMIT or c not in liquid.components)
            for c in components
        )
        self.components, self.choice, self.gas_fluid = components, choice, gas
        self.recipe = EosRecipe(choice, components, gases, tuple(interactions), tuning or shipped_tuning())
        self._gas, self._liquid = (
            np.array([f.composition.get(c.name, 0.0) for c in components]) for f in (gas, liquid)
        )
        self._feed = self._gas if gas is liquid else None
        if gas_fraction is not None:
            self._feed = gas_fraction * self._gas + (1 - gas_fraction) * self._liquid
        self._vapor_fraction = 0.0 if gas.is_pure else 1.0 if liquid.is_pure else 0.5
        self._liquid_is_first = None if gas is liquid else liquid is fluids[0]
        self._gas_name = lightest.name if gas is liquid else gas.name
        self.cautions: tuple[str, ...] = ()  # added to the warnings of every state
        given = self.recipe.parameters(300.0).given
        self.name = "; ".join([choice.title(_TITLES[choice.equation]), *given])
        self.validity = (
            f"{HYDROCARBON_RANGE}; densities checked to 16 MPa, for CO2 (319 to 378 K) and methane "
            "(239 to 311 K) in hydrocarbons"
        )

    @property
    def is_blend(self) -> bool:
        """Whether this is one mixture of fluids that boil close together, in a narrow range of pressure."""
        kelvins = [component.critical_temperature for component in self.components]
        return self._liquid_is_first is None and min(kelvins) > _CLOSE_BOILING * max(kelvins)

    @property
    def is_refrigerant(self) -> bool:
        """Whether this is a blend with a polar liquid that boils below 50 °C or so."""
        return self.is_blend and any(
            c.family == "polar" and c.critical_temperature < 490 for c in self.components
        )

    def interaction(self, temperature: float) -> Matrices:
        """Return the interaction parameters in use."""
        return self.recipe.parameters(temperature)

    def short_of_critical(self) -> "MixtureModel":
        """Return this model for states known to lie well below the critical pressure, without that doubt."""
        informed = copy(self)
        informed.recipe = replace(self.recipe, tuning=replace(self.recipe.tuning, critical_error=0.0))
        return informed

    def equation(self, temperature: float) -> Equation:
        """Return the equation of state, for the solvers of `pendrop.analysis.eos`."""
        temperature = checked_temperature(temperature).value
        return self.recipe.equation(temperature, self.recipe.parameters(temperature))

    def bubble_point(self, temperature: float) -> PhasePair:
        """Return the mixture as a liquid that begins to boil, with its first bubble."""
        equation = self.equation(temperature)
        return self._describe(equation, *saturation.bubble_point(equation, self._whole("bubble point")))

    def dew_point(self, temperature: float, *, upper: bool = False) -> PhasePair:
        """Return the mixture as a vapor that begins to condense; `upper` is the retrograde dew point."""
        equation = self.equation(temperature)
        return self._describe(
            equation, *saturation.dew_point(equation, self._whole("dew point"), upper=upper)
        )

    def henry_constant(self, temperature: float) -> tuple[float, tuple[str, ...]]:
        """Return Henry's constant in Pa of the gas in the liquid, and any warnings."""
        if len(self.components) != 2:
            raise InputError(
                f"Henry's constant needs two pure fluids in {setting.components}, like nitrogen,n-dodecane"
            )
        solute = self.recipe.gases.index(True)
        constant = saturation.henry_constant(self.equation(temperature), solute, 1 - solute)
        missing = [self._missing(self.recipe.parameters(temperature))]
        return constant, (*filter(None, missing), *self._range_warnings(temperature, 0.0))

    def envelope(self, temperature: float, points: int = 40) -> list[PhasePair]:
        """Return the phases from the lowest pressure with two until they merge, or to 100 MPa."""
        equation = self.equation(temperature)
        splits = isotherm_envelope(partial(_quietly, self._split, equation), points)
        if not splits and self.is_blend:
            return [self.dew_point(temperature), self.bubble_point(temperature)]
        if not splits:
            raise OnePhaseError(f"these fluids are miscible at {temperature:.2f} K, at every pressure tried")
        return [self._describe(equation, pressure, split) for pressure, split in splits]

    def densities(self, temperature: float, pressure: float) -> SplitDensities | None:
        """Return the densities with the steps that led to them, for fitting the corrections."""
        equation = self.equation(temperature)
        split = self._split(equation, pressure)
        return split and densities(self.recipe, equation, pressure, split)

    def path_to_critical(self, temperature: float, pressure: float) -> list[tuple[SplitDensities, PhasePair]]:
        """Return states from `pressure` up to the model's own critical point, or to 100 MPa."""
        equation = self.equation(temperature)
        path = []
        for at, split in towards_critical(equation, pressure, _quietly(self._split, equation, pressure)):
            found = densities(self.recipe, equation, at, split)
            path.append((found, self._pair_of(equation, at, split, found, ())))
        return path

    def _whole(self, purpose: str) -> FloatArray:
        if self._feed is None:
            raise InputError(
                f"a {purpose} needs a composition in {setting.components}, like nitrogen:0.1+n-dodecane:0.9"
            )
        return self._feed

    def _split(self, equation: Equation, pressure: float) -> Split | None:
        if self._feed is not None:
            return flash(equation, pressure, self._feed)
        return tie_line(equation, pressure, self._liquid, self._gas, self._vapor_fraction)

    def _solve(self, temperature: float, pressure: float | None) -> PhasePair:
        if pressure is None and self._liquid_is_first is None:
            return self.bubble_point(temperature)  # a mixture under its own vapor
        pressure, equation = needed(pressure), self.equation(temperature)
        if (split := self._split(equation, pressure)) is None:
            if self.is_blend and temperature < self._liquid @ equation.critical_temperatures:
                return self._boiling(equation, pressure)
            raise OnePhaseError(self._one_phase(equation, pressure))
        return self._describe(equation, pressure, split)

    def _boiling(self, equation: Equation, pressure: float) -> PhasePair:
        """Return a blend under its own vapor, at a pressure that misses the model's narrow two phases."""
        try:
            pair = self.bubble_point(equation.temperature)
        except PendropError:
            raise OnePhaseError(self._one_phase(equation, pressure)) from None
        miss = abs(pressure / pair.pressure - 1)
        words = (
            f"by {self.name} this blend boils at {pair.pressure / 1e6:.4g} MPa, not {pressure / 1e6:.4g} MPa"
        )
        if miss > (_NEAR_BUBBLE_POINT if self.is_refrigerant else _AT_BUBBLE_POINT):
            raise OnePhaseError(
                f"one phase only at {equation.temperature:.2f} K: {words}; if it is under its own vapor, "
                f"leave out {setting.pressure}"
            )
        if miss < 0.02:
            return pair
        gap = Uncertain(
            pair.delta_rho.value, math.hypot(pair.delta_rho.uncertainty, miss * pair.light.density)
        )
        return replace(pair, delta_rho=gap).warned(
            Message("not-saturated", words, "check the temperature, and look for air in the cell")
        )

    def _one_phase(self, equation: Equation, pressure: float) -> str:
        temperature = equation.temperature
        where = f"{describe(temperature, pressure)}, by {self.name}"
        heaviest = max(self.components, key=lambda c: c.critical_temperature)
        if temperature < heaviest.critical_temperature and pressure < boiling_pressure(heaviest, temperature):
            return f"one phase only {where}: {heaviest.name} boils away; raise the pressure"
        if self._feed is not None:
            advice = "this composition does not split; change it, or the pressure"
        else:
            advice = "these fluids are miscible here; if you do see a drop, give measured densities"
        missing = as_message(self._missing(self.recipe.parameters(temperature))).template
        return f"one phase only {where}: {advice}" + (f" ({missing})" if missing else "")

    def _describe(self, equation: Equation, pressure: float, split: Split) -> PhasePair:
        found = densities(self.recipe, equation, pressure, split)
        gap = abs(found.liquid.value - found.vapor.value)
        warnings, validity = list(self._range_warnings(equation.temperature, pressure)), self.validity
        for component, share in zip(self.components, split.liquid.fractions, strict=True):
            if share > _MOSTLY_SOLVENT:
                warnings += pressure_freezing_warnings(component, equation.temperature, pressure)
        doubts = [0.0]
        for doubt, warning in self._doubts(equation, pressure, split, found):
            doubts.append(doubt)
            if doubt > _NEGLIGIBLE * gap:
                warnings.append(warning)
            else:
                validity += f"; of no effect here: {warning}"
        if not split.stable:
            words = "a third phase may form here, which these densities leave out"
            warnings.append(Message("third-phase", words, "measure them"))
        if found.critical_error > _NEAR_CRITICAL * gap:
            warnings.append(_near_critical_warning())
        elif self.choice != ModelChoice("pc-saft") and found.liquid.uncertainty > _POOR * gap:
            words = "this model's liquid density is poor here: the default model is more accurate"
            warnings.append(Message("poor-model", words))
        liquid = Uncertain(found.liquid.value, math.hypot(found.liquid.uncertainty, *doubts))
        pair = self._pair_of(equation, pressure, split, found._replace(liquid=liquid), warnings)
        return replace(pair, validity=validity)

    def _pair_of(
        self,
        equation: Equation,
        pressure: float,
        split: Split,
        found: SplitDensities,
        warnings: Sequence[str],
    ) -> PhasePair:
        liquid = phase_of(found.liquid, split.liquid.fractions, self.components)
        vapor = phase_of(found.vapor, split.vapor.fractions, self.components)
        warnings = [*warnings, *inversion_warnings(self._gas_name, vapor, liquid)]
        first, second = (liquid, vapor) if self._liquid_is_first else (vapor, liquid)
        pair = self._pair(equation.temperature, pressure, first, second, warnings, self.components)
        return pair if self._liquid_is_first is not None else replace(pair, first_is_heavy=None)

    def _doubts(
        self, equation: Equation, pressure: float, split: Split, found: SplitDensities
    ) -> Iterator[tuple[float, str]]:
        """Yield what the validation does not cover, each with its effect on Δρ."""

        def change(other: Equation, resplit: Split | None) -> float:
            if resplit is None:
                return abs(found.unnarrowed)
            again = densities(self.recipe, other, pressure, resplit)
            return abs(again.liquid.value - again.vapor.value - found.liquid.value + found.vapor.value)

        ends = split.liquid.fractions, split.vapor.fractions
        parameters = self.recipe.parameters(equation.temperature)
        if parameters.missing:
            kij = parameters.kij.copy()
            for i, j in parameters.missing:
                kij[i, j] = kij[j, i] = kij[i, j] + _KIJ_DOUBT
            other = self.recipe.equation(equation.temperature, parameters._replace(kij=kij))
            resplit = _quietly(self._split, other, pressure)
            resplit = resplit or _quietly(tie_line, other, pressure, *ends, 0.5)
            affected = max(
                min(ends[0][i], 4 * ends[0][i] * ends[0][j], 4 * ends[0][j]) for i, j in parameters.missing
            )
            doubt = math.hypot(change(other, resplit), _ESTIMATED_ERROR * affected * found.liquid.value)
            yield doubt, self._missing(parameters)
        if self._feed is None and len(self.components) > 2:
            share = 0.8 if self._vapor_fraction == 0.5 else 0.5
            yield (
                change(equation, _quietly(tie_line, equation, pressure, self._liquid, self._gas, share)),
                Message(
                    "needs-gas-fraction",
                    f"the phases depend on how much of each fluid the cell holds: give "
                    f"{setting.gas_fraction}",
                ),
            )
        if estimated := [c.name for c in self.components if _is_estimated(c, self.choice)]:
            dissolved = float(ends[0] @ np.array(self.recipe.gases))
            yield (
                _ESTIMATED_ERROR * dissolved * found.liquid.value,
                Message(
                    "unchecked-model",
                    f"the model is unchecked for {', '.join(estimated[:5])}",
                    "compare it with a measured density",
                ),
            )

    def _missing(self, parameters: Matrices) -> str:
        names = [component.name for component in self.components]
        pairs = [
            f"{names[i]} + {names[j]} (taken as {parameters.kij[i, j]:g})" for i, j in parameters.missing
        ]
        listed = ", ".join(pairs[:4]) + (f" and {len(pairs) - 4} more" if len(pairs) > 4 else "")
        return listed and Message(
            "unknown-kij", f"no interaction parameter is known for {listed}: give {setting.interactions}"
        )

    def _range_warnings(self, temperature: float, pressure: float) -> Iterator[str]:
        yield from self.cautions
        yield from HYDROCARBON_RANGE.warnings(temperature, pressure)
        fitted: dict[str, list[float]] = {}
        for entry in self.recipe.given:
            if entry.temperature and entry.pair and set(entry.pair) <= {c.name for c in self.components}:
                fitted.setdefault(" + ".join(sorted(entry.pair)), []).append(entry.temperature)
        for pair, kelvins in fitted.items():
            if not min(kelvins) - 1 <= temperature <= max(kelvins) + 1:
                span = " to ".join(dict.fromkeys(f"{end(kelvins):g}" for end in (min, max)))
                yield Message(
                    "parameters-out-of-range",
                    f"the parameters of {pair} hold at {span} K, so the nearest are used: fit them here too",
                )
        for component, share, in_gas in zip(self.components, self._liquid, self._gas, strict=True):
            condenses = in_gas > 0.9 and self._feed is None and temperature < component.critical_temperature
            if condenses and abs(pressure / boiling_pressure(component, temperature) - 1) < 0.04:
                words = (
                    f"{component.name} is close to condensing, and may be a vapor or a "
                    "liquid: check which it is"
                )
                yield Message("near-condensing", words)
            if share > 0.5 and temperature < component.melting_point:
                words = f"{component.name} freezes at {component.melting_point:.1f} K: check the temperature"
                yield Message("below-freezing", words)


def _is_estimated(component: Component, choice: ModelChoice) -> bool:
    fitted = component.segments is not None or choice.equation != "pc-saft"
    return component.estimated or not fitted or component.family not in {*HYDROCARBONS, "gas"}


def _quietly(solve: Callable[..., Split | None], *arguments: object) -> Split | None:
    try:
        return solve(*arguments)
    except PendropError:
        return None


def _near_critical_warning() -> Message:
    means = worded("with `pendrop density --readings`", window="in a run folder")
    return Message(
        "near-critical",
        "close to the critical point, where no equation of state gives Δρ well and the fluids may already "
        "be miscible",
        f"measure the densities, or correct a whole isotherm {means}",
    )
