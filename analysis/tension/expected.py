"""The tension that two clean phases should have: `Predictor`'s, or a rule of thumb where it has none."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

from ...core import PendropError, Uncertain
from ..densities.mixture_model import MixtureModel
from ..densities.phases import PhaseModel, PhasePair
from . import aqueous
from .prediction import Predictor, pure_tensions

# Up to this pressure in Pa a gas hardly lowers the tension of a liquid that it hardly dissolves in.
_BENCH, _PURE = 3e5, 0.98
# Fowkes's dispersive share of water's tension (21.8 of 72.8 mN/m, from memory), and his rule's error.
_DISPERSIVE, _FOWKES_ERROR = 0.3, 0.07
_SATURATED = ("n-alkane", "alkane", "naphthene")


def clean_tension(pair: PhasePair, make_model: Callable[..., PhaseModel]) -> Uncertain | None:
    """Return the tension in N/m at the state of these phases, or None if nothing predicts it."""
    with suppress(PendropError):
        found = _water_and_oil(pair) or _pure_liquid(pair)
        # A crude oil's can be missed by half, which would make a right tension look wrong.
        if found is None and not any(each.estimated for each in pair.components):
            # Rounded, so that the frames of one logged state share a prediction despite the sensors' noise.
            found = _predicted(make_model, round(pair.temperature, 1), float(f"{pair.pressure:.3g}"))
        if found is not None and 0 < found.value < math.inf:
            return found
    return None


@lru_cache(maxsize=256)
def _predicted(make_model: Callable[..., PhaseModel], temperature: float, pressure: float) -> Uncertain:
    model = make_model()
    # The default model stands in for a cubic equation, whose predictions are poorer and slow to score.
    if isinstance(model, MixtureModel) and model.choice.equation != "pc-saft":
        model = make_model(model=None, interactions=())
    return Predictor(model).predict(temperature, pressure).tension


def _water_and_oil(pair: PhasePair) -> Uncertain | None:
    water, other = aqueous.water_and_other(pair.fluids) or (None, None)
    if water is None or other is None or not other.is_pure:
        return None
    oil = other.components[0]
    if oil.family not in _SATURATED or pair.temperature > 0.8 * oil.critical_temperature:
        return None
    wet = aqueous.aqueous_tension(water, None, pair.temperature, pair.pressure)[0].value
    oily = next(pure_tensions(oil, pair.temperature))[1].value
    value = wet + oily - 2 * math.sqrt(_DISPERSIVE * wet * oily)
    return Uncertain(value, _FOWKES_ERROR * value)


def _pure_liquid(pair: PhasePair) -> Uncertain | None:
    if any(fluid.is_aqueous for fluid in pair.fluids):
        return None
    shares = pair.heavy.composition
    liquid = next((each for each in pair.components if shares.get(each.name, 0.0) > _PURE), None)
    is_under_gas = pair.pressure < _BENCH and pair.light.density < 0.05 * pair.heavy.density
    if liquid is not None and (len(pair.components) == 1 or is_under_gas):
        return next((tension for _, tension in pure_tensions(liquid, pair.temperature)), None)
    return None
