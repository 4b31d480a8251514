"""Which densities a tension rests on: those given, else the user's table, else the model, for each phase."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

from ...core import InputError, PendropError, Uncertain
from ...core.assumed import Assumed
from ...core.messages import Messages, as_message, prefixed
from ...core.units import credible_density
from .measured import DensityTable, Measured, TypedDensities, disagreement, first_is_heavy
from .model_selection import upside_down
from .phases import PhaseModel, PhasePair, SolvedBy

Preference = Literal["auto", "measured", "table", "model"]


@dataclass(frozen=True, kw_only=True)
class PhaseDensities:
    source: str
    delta_rho: Uncertain
    heavy: Uncertain | None = None
    light: Uncertain | None = None
    warnings: Messages = ()

    @classmethod
    def of(cls, pair: PhasePair, source: str = "") -> Self:
        heavy, light = (Uncertain(float(p.density), float(p.uncertainty)) for p in (pair.heavy, pair.light))
        gap = Uncertain(float(pair.delta_rho.value), float(pair.delta_rho.uncertainty))
        return cls(
            source=source or pair.model, delta_rho=gap, heavy=heavy, light=light, warnings=pair.warnings
        )


@dataclass(frozen=True)
class GivenDensities:
    """What was typed or read at one state: the density of the `heavy` or the `light` phase, both, or Δρ."""

    source: str = ""
    phases: Mapping[str, Uncertain] = field(default_factory=dict)
    delta_rho: Uncertain | None = None
    warnings: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.phases or self.delta_rho or self.warnings)


@dataclass(frozen=True, kw_only=True)
class DensityChoice:
    """The densities to be `used`, or the `problem` that leaves none, and the other candidates."""

    used: PhaseDensities | None = None
    problem: PendropError | None = None
    measured: PhaseDensities | None = None
    predicted: PhaseDensities | None = None
    first_is_heavy: bool | None = None
    expected_tension: Uncertain | None = None
    """In N/m, if the fluids are named and something predicts it."""
    not_given: tuple[str, ...] = ()
    """The inputs whose uncertainty was assumed."""

    def warnings(self, *, rising: bool) -> tuple[str, ...]:
        """Return the doubts about these densities for a drop that rises, or else hangs."""
        return (
            (*self.used.warnings, *upside_down(self.first_is_heavy, hanging=not rising)) if self.used else ()
        )

    @property
    def why_none(self) -> str:
        return prefixed("no densities: ", self.problem) if self.problem else ""


@dataclass(frozen=True)
class DensitySource:
    """The one rule by which every route finds its densities.

    `make_model` is `phase_model` with all but `measured` filled in. `expect` predicts the tension of phases.
    """

    make_model: Callable[..., PhaseModel]
    table: DensityTable | None = None
    preference: Preference = "auto"
    assumed: Assumed = field(default_factory=Assumed)
    expect: Callable[[PhasePair], Uncertain | None] = lambda _: None

    @cached_property
    def model(self) -> PhaseModel | PendropError:
        """The model, or why there is none, which matters only where a density was not measured."""
        try:
            return self.make_model()
        except PendropError as error:
            return error

    def at(
        self,
        temperature: Uncertain | None,
        pressure: Uncertain | None,
        given: GivenDensities,
        prediction: PhaseModel | PhasePair | PendropError | None = None,
    ) -> DensityChoice:
        """Return the densities at a state. A `prediction` replaces the model."""
        temperature, pressure, bare = self.assumed.state(temperature, pressure)
        model = _as_model(prediction) if isinstance(prediction, PhasePair) else prediction or self.model
        pair = phases_or_error(model, temperature, pressure)
        choice = DensityChoice()
        if isinstance(pair, PhasePair):
            choice = DensityChoice(predicted=PhaseDensities.of(pair), first_is_heavy=first_is_heavy(pair))
            choice = replace(choice, expected_tension=self.expect(pair))
        if self.preference == "table":
            given = GivenDensities()
        if self.preference != "model" and (given.delta_rho or len(given.phases) == 2):
            bare = ()
        densities = [given.delta_rho] if given.delta_rho else given.phases.values()
        if self.preference != "model" and not all(density.uncertainty for density in densities):
            bare += ("density",)
        try:
            given, known = self._with_table(given, temperature, pressure)
            choice = replace(choice, measured=self._whole(given, known, temperature, pressure))
            if choice.measured and self.preference != "model":
                doubts = disagreement(choice.measured.delta_rho, pair) if isinstance(pair, PhasePair) else ()
                used = replace(choice.measured, warnings=(*given.warnings, *doubts))
            elif known and temperature and self.preference != "model":
                used = self._half(given, known, model, temperature, pressure)
            else:
                used = self._predicted(given, pair)
        except PendropError as error:
            return replace(choice, problem=error)
        if known is self.table and self.table and self.table.has_unstated and self.preference != "model":
            bare += ("density",)
        return replace(choice, used=used, not_given=bare)

    def _with_table(
        self, given: GivenDensities, temperature: Uncertain | None, pressure: Uncertain | None
    ) -> tuple[GivenDensities, TypedDensities | DensityTable | None]:
        """Return what is known without a model, after the table has filled in what it can."""
        if given.delta_rho:
            credible_density(given.delta_rho, "the density difference")
        given = replace(
            given,
            phases={phase: self.assumed.of("density", density) for phase, density in given.phases.items()},
            delta_rho=given.delta_rho and self.assumed.of("density", given.delta_rho),
        )
        is_whole = given.delta_rho or len(given.phases) == 2
        if self.table and temperature and not is_whole and self.preference != "measured":
            try:
                listed = self.table.at(temperature.value, None if pressure is None else pressure.value)
            except PendropError as error:
                if self.preference == "table":
                    raise
                given = replace(given, warnings=(*given.warnings, str(error)))
            else:
                if not given.phases:
                    return replace(given, source="table"), self.table
                given = replace(given, source=f"{given.source} and table", phases={**listed, **given.phases})
                given = replace(given, warnings=(*given.warnings, *self.table.warnings))
        if len(given.phases) == 1 and not given.delta_rho:
            ((phase, density),) = given.phases.items()
            return given, TypedDensities(density) if phase == "heavy" else TypedDensities(None, density)
        return given, None

    def _whole(
        self,
        given: GivenDensities,
        known: TypedDensities | DensityTable | None,
        temperature: Uncertain | None,
        pressure: Uncertain | None,
    ) -> PhaseDensities | None:
        if known and temperature and len(known.measured) == 2:
            pair = Measured(known).phases(temperature, pressure)
            return PhaseDensities.of(pair.warned(*given.warnings), given.source)
        gap = given.delta_rho or difference(given.phases)
        heavy, light = given.phases.get("heavy"), given.phases.get("light")
        return gap and PhaseDensities(
            source=given.source, delta_rho=gap, heavy=heavy, light=light, warnings=given.warnings
        )

    def _half(
        self,
        given: GivenDensities,
        known: TypedDensities | DensityTable,
        model: PhaseModel | PendropError,
        temperature: Uncertain,
        pressure: Uncertain | None,
    ) -> PhaseDensities:
        """The other phase is the model's or, where only its fluid is named, that fluid, pure."""
        both = Measured(known, model) if isinstance(model, PhaseModel) else self.make_model(measured=known)
        pair = both.phases(temperature, pressure)
        return replace(PhaseDensities.of(pair), warnings=(*given.warnings, *pair.warnings))

    def _predicted(self, given: GivenDensities, pair: PhasePair | PendropError) -> PhaseDensities:
        doubts = () if self.preference == "model" else given.warnings
        reasons = [as_message(doubt).template for doubt in doubts]
        if self.preference in ("measured", "table") and not given.phases:
            lacking = "were measured" if self.preference == "measured" else "come from a table"
            raise PendropError("; ".join([f"none {lacking}", *reasons]) + ": choose another source")
        if isinstance(pair, PendropError):
            raise PendropError(prefixed(f"{'; '.join(reasons)}; ", pair)) if doubts else pair
        fallback = [prefixed("", doubt, "; the model's densities are used instead") for doubt in doubts]
        return replace(PhaseDensities.of(pair), warnings=(*fallback, *pair.warnings))


def difference(phases: Mapping[str, Uncertain]) -> Uncertain | None:
    """Return Δρ if both phases were measured, and refuse them if they are the wrong way round."""
    if len(phases) < 2:
        return None
    heavy, light = phases["heavy"], phases["light"]
    if heavy.value <= light.value:
        raise InputError(
            f"the heavy phase, {heavy.value:.1f} kg/m³, is no denser than the light one, "
            f"{light.value:.1f} kg/m³: check which is which"
        )
    return Uncertain(heavy.value - light.value, math.hypot(heavy.uncertainty, light.uncertainty))


def phases_or_error(
    model: PhaseModel | PendropError, temperature: float | Uncertain | None, pressure: Uncertain | None
) -> PhasePair | PendropError:
    if isinstance(model, PendropError):
        return model
    if temperature is None:
        return PendropError("the temperature is not known")
    try:
        return model.phases(temperature, pressure)
    except PendropError as error:
        return error


def _as_model(pair: PhasePair) -> PhaseModel:
    """For phases that were found by other means, as near a critical point."""
    return SolvedBy(lambda _: pair, pair.model, pair.validity)
