"""The one interface to densities: a model that gives the coexisting phases at a temperature and pressure."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...core import InputError, PendropError, Uncertain
from ...core.arrays import FloatArray
from ...core.messages import Message, at_fault, setting
from ...core.uncertain import positive
from ..substances.components import Component
from ..substances.fluids import Fluid

COLDEST, HOTTEST, HIGHEST_PRESSURE = 2.0, 1500.0, 1e9


class OnePhaseError(PendropError):
    """The fluids form a single phase at this state, so there is no drop."""


@dataclass(frozen=True)
class Phase:
    """A density in kg/m³ with its standard uncertainty, and mole fractions by name where they are known."""

    density: float
    uncertainty: float = 0.0
    composition: Mapping[str, float] = field(default_factory=dict)
    molar_mass: float = math.nan

    @property
    def concentrations(self) -> FloatArray:
        """In mol/m³, in the order of `composition`."""
        return np.array(list(self.composition.values())) * self.density / self.molar_mass


@dataclass(frozen=True)
class PhasePair:
    """Two coexisting phases. `PhaseModel.phases` makes it.

    Attributes:
        temperature: In K.
        pressure: Absolute, in Pa.
        heavy: The denser phase, with its `density` and `uncertainty` in kg/m³, and its `composition` as mole
            fractions by name.
        light: The other phase.
        delta_rho: The heavy density minus the light one, in kg/m³.
        model: The name of the model that gave them.
        validity: That model's range, in words.
        warnings: Empty when the result can be trusted to its uncertainty without a second look.
        components: The substances, in the order of both compositions.
        first_is_heavy: Whether the first fluid named makes up the heavy phase. None if that is not known.
        fluids: As they were named, with a brine's salts. Models of fluids that mix leave it empty.
    """

    temperature: float
    pressure: float
    heavy: Phase
    light: Phase
    delta_rho: Uncertain
    model: str
    validity: str
    warnings: tuple[str, ...] = ()
    components: tuple[Component, ...] = ()
    first_is_heavy: bool | None = None
    fluids: tuple[Fluid, ...] = field(default=(), repr=False, compare=False)

    def warned(self, *warnings: str) -> "PhasePair":
        return replace(self, warnings=(*self.warnings, *warnings))


class PhaseModel(ABC):
    """A source of densities for one pair of fluids. `phase_model` makes it.

    Attributes:
        name: What results call the model.
        validity: Its range, in words.
        fluids: As they were named, with a brine's salts. Models of fluids that mix leave it empty.
    """

    name: str
    validity: str
    fluids: tuple[Fluid, ...] = ()

    def phases(self, temperature: float | Uncertain, pressure: float | Uncertain | None = None) -> PhasePair:
        """Return the two phases at one state. The uncertainties of T and P go into that of Δρ.

        Args:
            temperature: In K.
            pressure: Absolute, in Pa. A liquid under its own vapor needs none.

        Raises:
            OnePhaseError: The fluids form a single phase there.
            InputError: The state is beyond every model, or a needed pressure is missing.
            PendropError: This model has no solution there.
        """
        t = checked_temperature(temperature)
        p = None if pressure is None else positive(pressure, "the pressure")
        if p is not None and not 1e-6 <= p.value <= HIGHEST_PRESSURE:
            raise InputError(
                at_fault(
                    "pressure", f"{p.value / 1e6:g} MPa is beyond every model: check the pressure's unit"
                )
            )
        at = None if p is None else p.value
        pair = self._guarded(t.value, at)
        spreads = [pair.delta_rho.uncertainty]
        if t.uncertainty:
            spreads.append(self._spread(pair, [(t.value + s * t.uncertainty, at) for s in (-1, 1)]))
        if p is not None and p.uncertainty:
            spreads.append(self._spread(pair, [(t.value, p.value + s * p.uncertainty) for s in (-1, 1)]))
        return replace(pair, delta_rho=Uncertain(pair.delta_rho.value, math.hypot(*spreads)))

    @abstractmethod
    def _solve(self, temperature: float, pressure: float | None) -> PhasePair: ...

    def _guarded(self, temperature: float, pressure: float | None) -> PhasePair:
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                pair = self._solve(temperature, pressure)
            if (
                math.isfinite(pair.delta_rho.value + pair.delta_rho.uncertainty)
                and not pair.light.density < 0
            ):
                return pair
        except PendropError:
            raise
        except (ArithmeticError, ValueError, RuntimeError):
            pass
        raise PendropError(
            f"{self.name} has no solution {describe(temperature, pressure)}, far from its range "
            f"({self.validity}): check the units, or give measured densities"
        )

    def _spread(self, pair: PhasePair, states: Iterable[tuple[float, float | None]]) -> float:
        """Return the root mean square change of Δρ over `states`."""
        changes = []
        for temperature, pressure in states:
            try:
                if temperature > 0 and (pressure is None or pressure > 0):
                    other = self._guarded(temperature, pressure)
                    sign = 1 if other.first_is_heavy == pair.first_is_heavy else -1
                    changes.append(sign * other.delta_rho.value - pair.delta_rho.value)
            except OnePhaseError:
                changes.append(pair.delta_rho.value)
            except PendropError:
                continue
        return math.hypot(*changes) / math.sqrt(len(changes) or 1)

    def _pair(
        self,
        temperature: float,
        pressure: float,
        first: Phase,
        second: Phase,
        warnings: Iterable[str] = (),
        components: Sequence[Component] = (),
    ) -> PhasePair:
        """Return the phases of the first and second fluid as a pair, their errors taken as independent."""
        first_is_heavy = first.density >= second.density
        heavy, light = (first, second) if first_is_heavy else (second, first)
        delta_rho = Uncertain(heavy.density - light.density, math.hypot(heavy.uncertainty, light.uncertainty))
        return PhasePair(
            temperature,
            pressure,
            heavy,
            light,
            delta_rho,
            self.name,
            self.validity,
            tuple(dict.fromkeys(warnings)),
            tuple(components),
            first_is_heavy,
            self.fluids,
        )


class SolvedBy(PhaseModel):
    """Phases that a function of the temperature finds, such as a bubble point, under a model's name."""

    def __init__(self, solve: Callable[[float], PhasePair], name: str, validity: str) -> None:
        self._at, self.name, self.validity = solve, name, validity

    def _solve(self, temperature: float, pressure: float | None) -> PhasePair:
        return self._at(temperature)


def checked_temperature(temperature: float | Uncertain) -> Uncertain:
    checked = positive(temperature, "the temperature")
    if not COLDEST <= checked.value <= HOTTEST:
        raise InputError(
            at_fault(
                "temperature", f"{checked.value:g} K is beyond every model: check the temperature's unit"
            )
        )
    return checked


def needed(pressure: float | None) -> float:
    if pressure is None:
        raise InputError(f"the densities depend on pressure: give {setting.pressure}, like 1atm")
    return pressure


def describe(temperature: float, pressure: float | None) -> str:
    return f"at {temperature:.2f} K" + ("" if pressure is None else f" and {pressure / 1e6:.4g} MPa")


def phase_of(
    density: Uncertain, moles: Mapping[str, float] | FloatArray, components: Sequence[Component]
) -> Phase:
    """Return a phase with these amounts of the `components`, by name or in their order."""
    if not isinstance(moles, Mapping):
        moles = dict(zip((c.name for c in components), moles.tolist(), strict=True))
    total = sum(moles.values())
    composition = {c.name: float(moles.get(c.name, 0.0) / total) for c in components}
    molar_mass = sum(composition[c.name] * c.molar_mass for c in components)
    return Phase(float(density.value), float(density.uncertainty), composition, molar_mass)


class Range(NamedTuple):
    """The temperatures in K and the pressure in Pa within which a model's uncertainty is meant to hold."""

    coldest: float
    hottest: float
    highest_pressure: float

    def __str__(self) -> str:
        return f"{self.coldest:.0f} to {self.hottest:.0f} K and to {self.highest_pressure / 1e6:g} MPa"

    def warnings(self, temperature: float, pressure: float) -> Iterator[str]:
        if not self.coldest <= temperature <= self.hottest or pressure > self.highest_pressure:
            words = f"outside the model's range, {self}, where its error is unknown"
            yield Message("model-range", words, "measure the densities")


AQUEOUS_RANGE = Range(273.1, 450.0, 1e8)
HYDROCARBON_RANGE = Range(235.0, 450.0, 7e7)


def inversion_warnings(gas: str, gas_phase: Phase, liquid_phase: Phase) -> Iterator[Message]:
    """Warn where the phase rich in `gas` is as heavy as the other, or heavier."""
    excess = gas_phase.density - liquid_phase.density
    if excess > 0:
        words = f"the {gas}-rich phase is the heavier here, so a drop of the other phase rises"
        yield Message("inverted", f"density inversion: {words}")
    if abs(excess) < 0.05 * liquid_phase.density:
        words = (
            "the densities differ by under 5%, so small errors in the densities are large "
            "errors in the tension"
        )
        yield Message("small-delta-rho", words, "measure the densities")
