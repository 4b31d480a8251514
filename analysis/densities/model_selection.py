"""Choosing the model for a pair of fluids, and the Δρ of a drop."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...core import InputError, Uncertain
from ...core.errors import blaming
from ...core.messages import Message, at_fault, setting
from ..substances.components import HYDROCARBONS, find_component, spelling
from ..substances.fluids import Fluid, FluidLibrary, Interaction, find_fluid
from .alcohols import CarbonatedAlcohol, is_carbonated_alcohol
from .aqueous import DissolvedGas
from .aqueous_cubic import AqueousCubic
from .immiscible import Immiscible, OwnVapor
from .measured import Measured, Measurements
from .mixture_model import MixtureModel
from .model_names import ModelChoice, parse_model
from .phases import OnePhaseError, PhaseModel, PhasePair
from .solubility import SOLUTES

_MIXTURE_EQUATIONS = ("pc-saft", "pr", "srk")
_OWN_VAPOR = {"vapor", "vapour", "ownvapor", "ownvapour"}


def is_own_vapor(name: str) -> bool:
    return spelling(name) in _OWN_VAPOR


def phase_model(
    *fluids: str | Fluid | None,
    model: str | None = None,
    library: FluidLibrary | None = None,
    interactions: Sequence[Interaction] = (),
    gas_fraction: float | None = None,
    measured: Measurements | None = None,
) -> PhaseModel:
    """Return the model of two fluids in contact, of one under its own vapor, or of a cell's whole mixture.

    Args:
        fluids: One or two, like `CO2`, `NaCl:1mol/kg` or `butane:0.4+decane:0.6`. With `measured`, a fluid
            may be None, for one that has no name here.
        model: A name like `pr+gao+shift`. Without it the fluids get their default.
        library: The user's own fluids and parameters, from `read_fluids`.
        interactions: Interaction parameters, which win over those of `library`.
        gas_fraction: The gas's mole fraction in the whole cell. It matters with over two components.
        measured: `TypedDensities`, or a table from `read_density_table`. They win over any model.

    Raises:
        InputError: A fluid is unknown, or the model or an argument does not suit the fluids.
        OnePhaseError: The fluids mix at every state, like water and ethanol.

    Example:
        >>> phases = phase_model("water", "air").phases(298.15, 101325.0)
        >>> round(phases.delta_rho.value)  # in kg/m³
        996
    """
    if len(fluids) > 2 or not (fluids or measured):
        raise InputError(
            "name one or two fluids, like CO2,n-decane; write a mixture like butane:0.4+decane:0.6"
        )
    library, choice = library or FluidLibrary(), parse_model(model)
    if gas_fraction is not None and not 0 < gas_fraction < 1:
        words = f"the gas fraction must lie between 0 and 1, or 0% and 100%, not at {gas_fraction:g}"
        raise InputError(at_fault("gas_fraction", words))
    try:
        named = [fluid for fluid in fluids if isinstance(fluid, Fluid) or (fluid and not is_own_vapor(fluid))]
        found = [fluid if isinstance(fluid, Fluid) else find_fluid(fluid, library) for fluid in named]
        if None in fluids or not found:
            if measured is None:
                raise InputError("name both fluids, or give measured densities")
            return Measured(measured, other=found[0] if found else None)
        predicted = _predicted(found, choice, _for_model(found, choice, library, interactions), gas_fraction)
    except (InputError, OnePhaseError):
        if measured is None or len(measured.measured) < 2:
            raise
        return Measured(measured)
    if isinstance(predicted, MixtureModel):
        predicted.cautions = tuple(dict.fromkeys(_passed_over(predicted, choice, library)))
    elif interactions or gas_fraction:
        words = f"{predicted.name} takes no interaction parameter or gas fraction: leave it out"
        raise InputError(at_fault("interactions" if interactions else "gas_fraction", words))
    return predicted if measured is None else Measured(measured, predicted)


def _suits(entry: Interaction, choice: ModelChoice) -> bool:
    equation = "pc-saft" if choice.equation == "auto" else choice.equation
    return entry.model in (equation, None) and entry.alpha in (choice.alpha_function, None)


def _passed_over(model: MixtureModel, choice: ModelChoice, library: FluidLibrary) -> Iterator[str]:
    """Warn of a pair whose parameters are all for other equations, as when a fit's --model is forgotten."""
    present = {component.name for component in model.components}
    served = [set(entry.pair or ()) for entry in library.interactions if _suits(entry, choice)]
    for entry in library.interactions:
        if entry.pair and set(entry.pair) <= present and set(entry.pair) not in served:
            name = f"{entry.model}+{entry.alpha}".removesuffix("+None").removesuffix("+soave")
            words = f"your parameters of {' + '.join(entry.pair)} are not used: they need the model {name}"
            yield Message("parameters-unused", words)


@blaming("interactions")
def _for_model(
    fluids: Sequence[Fluid], choice: ModelChoice, library: FluidLibrary, given: Sequence[Interaction]
) -> list[Interaction]:
    """Return the library's parameters for this equation, then the `given` ones, which win."""
    present = {name for fluid in fluids for name in fluid.composition}
    chosen = [entry for entry in library.interactions if _suits(entry, choice)]
    for entry in given:
        if entry.pair:
            first, second = (find_component(name, library.components).name for name in entry.pair)
            if first == second or not {first, second} <= present:
                raise InputError(
                    f"{first} and {second} are not a pair of these fluids: name two of "
                    f"{', '.join(sorted(present))}"
                )
            entry = replace(entry, pair=(first, second))
        chosen.append(entry)
    return chosen


def _predicted(
    fluids: list[Fluid], choice: ModelChoice, interactions: Sequence[Interaction], gas_fraction: float | None
) -> PhaseModel:
    if len(fluids) == 2 and (fluids[0].composition, fluids[0].brine) == (
        fluids[1].composition,
        fluids[1].brine,
    ):
        fluids = fluids[:1]
    if any(fluid.is_aqueous and not fluid.is_pure for fluid in fluids):
        raise InputError(
            "no model here mixes water into a fluid: name it as the other fluid, or give measured densities"
        )
    if len(fluids) == 1 and fluids[0].is_pure:
        if choice.equation not in ("auto", "reference"):
            raise InputError(
                f"a fluid under its own vapor has its reference equation: leave out {setting.model}"
            )
        return OwnVapor(fluids[0])
    if any(fluid.is_aqueous for fluid in fluids):
        return _aqueous(fluids[0], fluids[1], choice)
    if len(fluids) == 1 and gas_fraction is not None:
        raise InputError(
            at_fault("gas_fraction", "one mixture has all its amounts already: leave out the gas fraction")
        )
    components = [component for fluid in fluids for component in fluid.components]
    if choice.equation == "auto":
        covered = all(c.segments or c.family in {*HYDROCARBONS, "gas"} for c in components)
        names = {c.name for c in components}
        tuned = any(entry.pair is None or set(entry.pair) <= names for entry in interactions)
        if is_carbonated_alcohol(fluids) and not tuned:
            return CarbonatedAlcohol(fluids[0], fluids[1])
        choice = ModelChoice("pc-saft" if covered or tuned or len(fluids) == 1 else "reference")
    if choice.equation in _MIXTURE_EQUATIONS:
        return MixtureModel(fluids, choice, interactions=interactions, gas_fraction=gas_fraction)
    if choice.equation == "reference" and len(fluids) == 2:
        return Immiscible(fluids[0], fluids[1])
    raise InputError(
        at_fault("model", f"{choice.equation} is no model for these fluids: choose pc-saft, pr or srk")
    )


def _aqueous(first: Fluid, second: Fluid, choice: ModelChoice) -> PhaseModel:
    other = second if first.is_aqueous else first
    if all(component.family in ("water", "water-miscible") for component in other.components):
        raise OnePhaseError(f"one phase only: {first.name} and {second.name} are miscible")
    if any(component.family == "water-miscible" for component in other.components):
        raise InputError(
            f"part of {other.name} passes into the water, which no model here "
            "follows: give measured densities"
        )
    dissolves = any(name in SOLUTES or name == "air" for name in other.composition)
    if choice.equation in ("soreide-whitson", "chung"):
        return AqueousCubic(first, second, choice)
    if choice.equation == "reference" or (choice.equation == "auto" and not dissolves):
        return Immiscible(first, second)
    if choice.equation == "auto" or (choice.equation == "henry" and dissolves):
        return DissolvedGas(first, second, duan_sun=choice.equation == "auto")
    if choice.equation == "duan-sun" and "CO2" in other.composition:
        return DissolvedGas(first, second)
    raise InputError(
        f"{choice.equation} is no model for {first.name} + {second.name}: leave out {setting.model}"
    )


class DropDensities(NamedTuple):
    """What turns a drop into a tension: Δρ in kg/m³, which is positive, and where it comes from."""

    delta_rho: Uncertain
    warnings: tuple[str, ...]
    model: str
    phases: PhasePair


def drop_densities(phases: PhasePair, *, hanging: bool) -> DropDensities:
    """Return a drop's `delta_rho` in kg/m³, with `warnings` if it hangs where it should rise, or the reverse.

    Solve the state once, and call this for each picture.

    Args:
        phases: From `phase_model(drop, ambient).phases(temperature, pressure)`, with the drop's fluid first.
        hanging: True if the drop hangs, and False if it rises.
    """
    warnings = (*phases.warnings, *upside_down(phases.first_is_heavy, hanging=hanging))
    return DropDensities(phases.delta_rho, warnings, phases.model, phases)


def upside_down(first_is_heavy: bool | None, *, hanging: bool) -> tuple[str, ...]:
    """Return a warning if a drop of the lighter fluid hangs, or one of the heavier rises."""
    if first_is_heavy is None or first_is_heavy == hanging:
        return ()
    does, weight, should = ("hangs", "lighter", "rise") if hanging else ("rises", "heavier", "hang")
    words = (
        f"the drop {does}, but its fluid is the {weight} and should {should}: check that the drop's and the "
        "ambient fluid are not exchanged, that the picture is upright, and the temperature and pressure"
    )
    return (Message("upside-down", words),)
