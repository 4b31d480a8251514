"""Rough expectations, to choose needles, first doses and the start of a sweep. No result uses them."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...analysis import PhaseModel, PhasePair, phase_model, surface_tension
from ...analysis.densities.bulk import bulk_state
from ...analysis.densities.mixture_density import parachor
from ...analysis.densities.mixture_model import MixtureModel
from ...analysis.densities.near_critical import critical_pressure
from ...analysis.substances.fluids import FluidLibrary, find_fluid, mixture
from ...analysis.tension.aqueous import aqueous_tension, water_and_other
from ...core import InputError, PendropError
from ...core.units import STANDARD_GRAVITY
from ...instrument import RigFile
from ...instrument.rig_file import Needle
from ..method import Engine
from ..store import Method
from ..store.records import Injection
from .plan import Charge, Plan, SweepSettings

# A needle's outer diameter in capillary lengths. Thinner ones give round drops. On wider ones a drop is
# flat, and beyond the widest it slides off sideways before it is fully grown.
BEST_WIDTH, GOOD_WIDTHS, WIDEST = 0.7, (0.35, 4.0), 6.4
_ORDINARY_TENSION = 0.03


def model_of(method: Method) -> PhaseModel:
    """Return the method's source of densities apart from densitometers, or raise why there is none."""
    source = Engine(replace(method, calibrations={})).densities
    return source.make_model(measured=source.table)


def rough_tension(phases: PhasePair) -> float:
    """Return a tension in N/m that is good to perhaps 30%, and much less near a critical point.

    For water or a brine against a gas it is the one that `predict` gives.
    """
    if fluids := water_and_other(phases.fluids):
        with suppress(PendropError):
            return aqueous_tension(*fluids, phases.temperature, phases.pressure)[0].value
    heavy, light = phases.heavy, phases.light
    wet = [phase for phase in (heavy, light) if phase.composition.get("water", 0.0) > 0.5]
    if wet:
        # From water's own tension down to half of it, as the other phase grows as dense as a liquid.
        other = light if wet[0] is heavy else heavy
        own = surface_tension("water", min(max(phases.temperature, 274.0), 640.0)).value
        return own * (0.48 + 0.52 * math.exp(-other.density / 150.0))
    try:
        parachors = 1e-6 * np.array([parachor(component) for component in phases.components])
        tension = 1e-3 * float(parachors @ (heavy.concentrations - light.concentrations)) ** 4
    except (ValueError, ArithmeticError):
        return _ORDINARY_TENSION
    return tension if 0 < tension < 0.1 else _ORDINARY_TENSION


def rough_length(phases: PhasePair, tension: float | None = None) -> float:
    """Return the capillary length in m."""
    return math.sqrt((tension or rough_tension(phases)) / (STANDARD_GRAVITY * max(phases.delta_rho.value, 1)))


def usable_needles(plan: Plan, rig: RigFile) -> dict[str, Needle]:
    chosen = [needle_name(name, rig) for name in plan.needles] or list(rig.needles)
    return {name: rig.needles[name] for name in chosen}


def needle_name(name: str, rig: RigFile) -> str:
    """Return the rig's spelling of a needle's name."""
    if found := next((own for own in rig.needles if own.casefold() == name.casefold()), None):
        return found
    raise InputError(f"the rig has no needle {name!r}, but {', '.join(rig.needles) or 'none'}")


def choose_needle(
    needles: Mapping[str, Needle], length: float | None, *, rising: bool | None, fitted: str | None = None
) -> str | None:
    """Return the needle for a capillary length, or None if none points the right way. Changes are few."""
    if rising is None and fitted and fitted in needles:
        rising = needles[fitted].points == "up"
    names = [name for name, each in needles.items() if rising is None or (each.points == "up") == rising]
    if not names or length is None:
        return fitted if fitted in names else next(iter(names), None)
    widths = {name: needles[name].outer_diameter.value / length for name in names}
    if fitted and fitted in widths and GOOD_WIDTHS[0] <= widths[fitted] <= GOOD_WIDTHS[1]:
        return fitted
    return min(names, key=lambda name: (widths[name] > WIDEST, abs(math.log(widths[name] / BEST_WIDTH))))


@dataclass
class IsothermSoFar:
    """The γ/Δρ that drops have shown at one temperature, by pressure."""

    ratios: dict[float, float]

    def critical_pressure(self) -> float | None:
        try:
            return critical_pressure(list(self.ratios), list(self.ratios.values())).value
        except PendropError:
            return None

    def length_at(self, pressure: float) -> float | None:
        """Return the capillary length on the line through the two nearest points, within reason."""
        nearest = sorted(self.ratios, key=lambda known: abs(known - pressure))[:2]
        if len(nearest) < 2:
            return None
        first, second = (self.ratios[known] for known in nearest)
        ratio = first + (second - first) * (pressure - nearest[0]) / (nearest[1] - nearest[0])
        return math.sqrt(min(max(ratio, 0.1 * first), 3 * first) / STANDARD_GRAVITY)


def injections(plan: SweepSettings, index: int) -> list[Injection]:
    """Return what goes into the cell before the sweep with this index."""

    def of(charge: Charge, part: slice) -> list[Injection]:
        return [Injection(charge.fluid, v, charge.temperature, charge.pressure) for v in charge.volumes[part]]

    return (of(plan.solvent, slice(None)) if index == 0 else []) + of(plan.gas, slice(index, index + 1))


def moles_of(added: Sequence[Injection], library: FluidLibrary) -> dict[str, float]:
    moles: dict[str, float] = {}
    for injection in added:
        fluid = find_fluid(injection.fluid, library)
        if not fluid.is_pure:
            raise InputError(f"{fluid.name} is not a pure fluid: inject its components one by one")
        density = bulk_state(fluid, injection.temperature, injection.pressure).density.value
        amount = injection.volume.value * density / fluid.components[0].molar_mass
        moles[fluid.name] = moles.get(fluid.name, 0.0) + amount
    return moles


def rough_bubble_point(plan: SweepSettings, index: int, temperature: float, library: FluidLibrary) -> float:
    """Return the model's bubble point after the injection with this index, or raise why there is none."""
    moles = moles_of([each for upto in range(index + 1) for each in injections(plan, upto)], library)
    total = sum(moles.values())
    whole = mixture([(name, f"{amount / total:.9f}") for name, amount in moles.items()], library.components)
    model = phase_model(whole, library=library)
    if not isinstance(model, MixtureModel):
        raise PendropError(f"{model.name} gives no bubble point")
    return model.bubble_point(temperature).pressure
