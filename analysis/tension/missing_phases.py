"""Rows fit for a parachor correlation: what a table lacks of the two phases comes from a model."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...core import PendropError
from ...core.messages import Message, as_message, prefixed
from ..densities.mixture_model import MixtureModel
from ..densities.model_selection import phase_model
from ..densities.phases import PhaseModel
from ..substances.components import Component
from ..substances.fluids import Fluid, FluidLibrary
from .series import Series, need_names
from .vanishing import critical_end

_TRUSTED = 0.9  # of the critical pressure: above it, predicted phases would decide the result
_MOST_DOUBT = 0.3  # of a predicted Δρ: so would they where it is more uncertain


class Completed(NamedTuple):
    isotherms: list[Series]
    notes: tuple[str, ...]


def refuse_water(components: Sequence[Component]) -> None:
    if len(components) > 1 and any(c.family == "water" for c in components):
        raise PendropError("these methods are for a gas with hydrocarbons, and do not hold for water")


def binary_model(series: Series, model: str | None = None, library: FluidLibrary | None = None) -> PhaseModel:
    return phase_model(*(Fluid(c.name, (c,)) for c in series.components), model=model, library=library)


def with_phases(
    data: Sequence[Series], model: str | PhaseModel | None = None, library: FluidLibrary | None = None
) -> Completed:
    """Return the `isotherms` whose rows have a tension and both phases, and `notes` on what was predicted.

    Args:
        data: Series of a gas with hydrocarbons.
        model: Gives the densities and compositions that were not measured. It is a `PhaseModel`, or for two
            components a name like `pr`. Without it, two components get their default.
        library: The user's own interaction parameters, from `read_fluids`.

    Raises:
        InputError: The fluids or the temperatures are not known.
        PendropError: A fluid is water, or no point has a tension and both phases.
    """
    need_names(data, count=2)
    isotherms, notes, lacking, predicted, dropped = [], [], [], 0, 0
    for series in data:
        refuse_water(series.components)
        source = model if isinstance(model, PhaseModel) else None
        for whole in series.isotherms():
            isotherm = whole.take(whole.tension > 0)
            if not isotherm.has_phases.all() and (source or len(series.components) == 2):
                source = source or binary_model(series, model if isinstance(model, str) else None, library)
                filled, warnings = _predicted(isotherm, source)
                predicted += int(filled.has_phases.sum() - isotherm.has_phases.sum())
                words = f"the phases' {_lacking(isotherm)} come from {source.name}"
                notes.append(Message("modelled-phases", words))
                notes += (prefixed("the model warns: ", warning) for warning in warnings)
                isotherm = filled
            dropped += int(np.sum(~isotherm.has_phases))
            lacking += [] if isotherm.has_phases.all() else [_lacking(isotherm)]
            if isotherm.has_phases.any():
                isotherms.append(isotherm.take(isotherm.has_phases))
    if not isotherms:
        raise PendropError(
            "no point has a tension and both phases: give their compositions and densities, or points below "
            f"{_TRUSTED} of the critical pressure, where a model can give them"
        )
    notes = list(dict.fromkeys(notes)) if predicted else []
    if dropped:
        words = f"left out of the correlations: {dropped} of the points, which have a tension but lack the"
        words += f" phases' {max(lacking, key=len)}, and no model gives those well there"
        notes.append(Message("no-phases", words))
    return Completed(isotherms, tuple(notes))


def _lacking(isotherm: Series) -> str:
    """Return in words what some of its points do not have."""
    parts = {
        "densities": isotherm.liquid_density + isotherm.vapor_density,
        "compositions": isotherm.x + isotherm.y,
    }
    return " and ".join(name for name, values in parts.items() if np.isnan(values).any())


def _predicted(isotherm: Series, model: PhaseModel) -> tuple[Series, list[str]]:
    filled, highest, warnings = isotherm.take(np.arange(len(isotherm))), np.inf, []
    if not isinstance(model, MixtureModel):
        return filled, warnings
    with suppress(PendropError):
        highest = _TRUSTED * critical_end(isotherm).pressure.value
        model = model.short_of_critical()
    for row in np.flatnonzero(~isotherm.has_phases & (isotherm.pressure < highest)):
        try:
            pair = model.phases(float(isotherm.temperature[row]), float(isotherm.pressure[row]))
        except PendropError:
            continue
        if pair.delta_rho.relative > _MOST_DOUBT:
            continue
        state = Series.of_phases([pair])
        warnings += (as_message(warning).cause for warning in pair.warnings)
        # A measured Δρ holds: the vapor's density is the better predicted, so the liquid's gives way.
        gap = np.nan_to_num(isotherm.delta_rho[row], nan=state.delta_rho[0])
        gap *= np.sign(state.liquid_density[0] - state.vapor_density[0])
        if np.isnan(filled.vapor_density[row]):
            from_liquid = isotherm.liquid_density[row] - gap + 0 * isotherm.delta_rho[row]
            filled.vapor_density[row] = from_liquid if from_liquid > 0 else state.vapor_density[0]
        if np.isnan(filled.liquid_density[row]):
            measured = np.isfinite(isotherm.delta_rho[row])
            filled.liquid_density[row] = (
                filled.vapor_density[row] + gap if measured else state.liquid_density[0]
            )
        for own, other in ((filled.x, state.x), (filled.y, state.y)):
            if np.isnan(own[row]).any():
                own[row] = other[0]
    return filled, warnings
