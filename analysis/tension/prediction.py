"""Tension from fluid names alone: phases by an equation of state, then density functional theory or a
parachor correlation. Water, brines and refrigerant blends have correlations of their own.

The uncertainty is the error that the same method makes on the published measurements.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core import InputError, PendropError, Uncertain
from ...core.messages import Message, as_message
from ..densities.mixture_model import MixtureModel
from ..densities.phases import HYDROCARBON_RANGE, PhaseModel, PhasePair
from ..densities.pure import surface_tension
from ..substances.components import HYDROCARBONS, Component
from . import aqueous, blends, pure_liquids
from .density_functional import functional_tension
from .missing_phases import binary_model
from .mixtures import Correlation
from .parachors import parachor
from .published import data_set
from .regression import Statistics, Trace, joined
from .series import Series

LOW_TENSION = 1e-3
# RMS errors against the reference correlations of hydrocarbons, rounded up; the validation page has them.
PURE_ERRORS = {"Ferguson": 0.06, "Brock-Bird": 0.05, "Macleod-Sugden": 0.09}
_PURE_FLOOR = 5e-5
# Methane + n-decane, the one system that goes beyond 17 MPa, is missed by this much there, in N/m. The error
# sets in over the first range for light gases, and over the second for CO2, whose data end at 16.5 MPa.
_HIGH_PRESSURE_ERROR = 1.4e-3
_ONSET = {"deam1969": (10e6, 17e6), "dickson1987": (17e6, 24e6)}
_UNCHECKED = 2  # times the error, for fluids unlike those measured
_KNOWN_GASES = {"CO2", "methane", "nitrogen", "air", "ethylene"}
FUNCTIONAL_TITLE = "density functional theory, and parachors near the critical point"
_PARACHOR_ERROR = 0.2  # their RMS error on Dickson's tensions, rounded up
_LEAST_FUNCTIONAL = 2e-4  # where parachors give less than this in N/m, the theory is not even tried
_HEAVY = 0.2  # kg/mol: parachors give far too little for a heavier liquid under a dense gas


class FunctionalScore(NamedTuple):
    """Below the `highest` pressure in Pa, the default prediction γ is good to hypot(`relative` γ, `floor`).

    Towards a critical point the theory's tension outlives the real one by more than the parachors' does. So
    the parachors take over, as the theory's tension falls through the `handover` in N/m.
    """

    relative: float
    floor: float
    handover: tuple[float, float]
    highest: float
    words: str
    per_pressure: float = 0.0  # a further relative error, for each Pa

    def uncertainty(self, tension: float, pressure: float) -> float:
        relative = math.hypot(self.relative, self.per_pressure * min(pressure, self.highest))
        return math.hypot(relative * tension, self.floor) * min(max(pressure / self.highest, 1), 2)

    def __str__(self) -> str:
        return self.words


# `benchmarks/validate_predictions.py` measures these, and fits the first two numbers of each (rounded up).
CO2_SCORE = FunctionalScore(
    0.07,
    2e-4,
    (1.4e-3, 2.5e-3),
    17e6,
    "on Dickson's CO2 + hydrocarbons it misses by 8% on average above 1 mN/m (30% for benzene), and by "
    "0.24 mN/m RMS below",
)
LIGHT_GAS_SCORE = FunctionalScore(
    0.04,
    1.7e-4,
    (0.8e-3, 1.8e-3),
    35e6,
    "on Deam's and two later sets of light gases + paraffins it misses by 5% on average above 1 mN/m, and by "
    "0.12 mN/m RMS below",
    per_pressure=3e-9,
)


class Score(NamedTuple):
    """Below `onset`, a prediction γ is good to hypot(`relative` γ, `floor`)."""

    source: str
    traces: tuple[Trace, ...]
    relative: float
    floor: float
    onset: tuple[float, float]

    def uncertainty(self, tension: float, pressure: float) -> float:
        high = min(tension, _HIGH_PRESSURE_ERROR) * float(np.interp(pressure, self.onset, (0, 1)))
        return math.hypot(self.relative * tension, self.floor, high)

    def __str__(self) -> str:
        measured, calculated = joined(self.traces)
        high = measured >= LOW_TENSION
        above, below = (Statistics.of(measured[rows], calculated[rows]) for rows in (high, ~high))
        return (
            f"on {self.source} it misses by {above.aad:.0f}% on average at the {above.points} points above "
            f"1 mN/m, and by {1e3 * below.rmse:.2f} mN/m RMS at the {below.points} below"
        )


class PredictedTension(NamedTuple):
    """A tension in N/m, with the phases that it rests on."""

    tension: Uncertain
    phases: PhasePair
    warnings: tuple[str, ...]


@cache
def _predicted_phases(name: str, model: str | None) -> tuple[tuple[Series, list[int], Series], ...]:
    """Return each published isotherm, the rows at which the model has two phases, and those phases."""
    found = []
    for series in data_set(name):
        if len(series.components) == 2:
            source = binary_model(series, model)
            for isotherm in series.take(series.tension > 0).isotherms():
                pairs = {}
                for row, state in enumerate(
                    zip(isotherm.temperature.tolist(), isotherm.pressure.tolist(), strict=True)
                ):
                    with suppress(PendropError):
                        pairs[row] = source.phases(*state)
                if pairs:
                    found.append((isotherm, [*pairs], Series.of_phases([*pairs.values()])))
    return tuple(found)


def error_model(traces: Sequence[Trace]) -> tuple[float, float]:
    """Return the RMS of the relative errors above 1 mN/m, and that of the errors in N/m below."""
    measured, calculated = joined(traces)
    high, errors = measured >= LOW_TENSION, calculated - measured
    return math.sqrt(np.mean((errors[high] / measured[high]) ** 2)), math.sqrt(np.mean(errors[~high] ** 2))


def score(name: str, model: str | None, correlation: Correlation) -> Score:
    """Predict the binaries of a data set from their names. One phase counts as no tension."""
    traces = []
    for isotherm, rows, phases in _predicted_phases(name, model):
        with suppress(InputError):  # some parachors are listed for a few fluids only
            tensions = np.zeros(len(isotherm))
            tensions[rows] = correlation.tensions(phases)
            traces.append(Trace(isotherm.title, "tension", isotherm.pressure, isotherm.tension, tensions))
    tensions = np.concatenate([[], *(trace.measured for trace in traces)])
    if not tensions.min(initial=1) < LOW_TENSION <= tensions.max(initial=0):
        raise PendropError("this model's error cannot be measured on the published data: choose another")
    source = "Dickson's CO2 + hydrocarbons" if name == "dickson1987" else "Deam's light gases + paraffins"
    return Score(source, tuple(traces), *error_model(traces), _ONSET[name])


class Predictor:
    """Predicts the tension of a gas with hydrocarbons, of water or a brine, or of a refrigerant blend.

    Args:
        phases: The fluids, from `phase_model`.
        correlation: The parachors for hydrocarbons. Without it they get density functional theory if their
            phases are PC-SAFT's, and else Weinaug and Katz's parachors.

    Attributes:
        score: As text, it says how well the method does on published measurements.
        title: The name of the method.

    Raises:
        InputError: The correlation does not suit the fluids.
        PendropError: No method covers these fluids.
    """

    score: Score | FunctionalScore | str

    def __init__(self, phases: PhaseModel, correlation: Correlation | None = None) -> None:
        self.phases, self.correlation = phases, correlation or Correlation()
        self._aqueous = aqueous.water_and_other(phases.fluids)
        if self._aqueous is not None:
            if self.correlation != Correlation():
                raise InputError(
                    "parachors do not hold for water, which has its own correlation: leave them out"
                )
            aqueous.check_gas(self._aqueous[1])
            self.components = tuple(c for fluid in phases.fluids for c in fluid.components)
            self.title, self.score = aqueous.TITLE, aqueous.SCORE
            return
        if not isinstance(phases, MixtureModel):
            raise PendropError(
                "no method here gives the tension of a polar liquid or of two liquids that do not mix: "
                "measure it"
            )
        self.components, self.title = phases.components, self.correlation.title
        gas = min(phases.components, key=lambda component: component.critical_temperature)
        names = {component.name for component in phases.components}
        if strangers := self.correlation.fixed.keys() - names:
            raise InputError(f"{min(strangers)} is not among these fluids: name {', '.join(sorted(names))}")
        own, known = self.correlation, _KNOWN_GASES
        if correlation is None and phases.is_refrigerant:
            self.title, self.score = blends.TITLE, blends.SCORE
            known = {c.name for c in phases.components if c.reference and c.family != "gas"}
        elif correlation is None and phases.choice.equation == "pc-saft":
            self.title, self.score = FUNCTIONAL_TITLE, CO2_SCORE if _holds_co2(phases) else LIGHT_GAS_SCORE
            known = known | {"ethane", "propane"}
        else:
            general = Correlation(own.rule, own.parachor_method, own.exponent)
            self.score = score("dickson1987" if "CO2" in names else "deam1969", str(phases.choice), general)
        self._unlike = [
            c.name
            for c in phases.components
            if c.name not in known
            and (c is gas or c.family not in HYDROCARBONS or c.molar_mass > 0.23 or c.estimated)
        ]
        if self.score is CO2_SCORE:
            self._unlike += [f"CO2 with {c.name}" for c in phases.components if c.family == "aromatic"]

    def pressures(self, temperature: float, count: int) -> list[float]:
        """Return round pressures in Pa across the model's two phases, within the range that it was made for.

        Args:
            temperature: In K.
            count: About how many are wanted.
        """
        if not isinstance(self.phases, MixtureModel):
            return aqueous.usual_pressures(self.phases.fluids, temperature, count)
        if self.phases.is_refrigerant:
            return [self.phases.bubble_point(temperature).pressure]
        ends = [pair.pressure for pair in self.phases.envelope(temperature, 2)]
        low, high = ends[0], min(ends[-1], max(HYDROCARBON_RANGE.highest_pressure, ends[0]))
        wide = (high - low) / count
        if wide <= 1e-4 * low:
            return [high]
        step = min(s for f in (1, 2, 2.5, 5, 10) if (s := f * 10 ** math.floor(math.log10(wide))) >= wide)
        return [step * n for n in range(math.floor(low / step) + 1, math.floor(high / step) + 1)]

    def predict(self, temperature: float, pressure: float) -> PredictedTension:
        """Return the `tension` in N/m, with the `phases` that it rests on and any `warnings`.

        Args:
            temperature: In K.
            pressure: Absolute, in Pa.

        Raises:
            OnePhaseError: The fluids are miscible there.
            PendropError: The model has no solution there.
        """
        pair = self.phases.phases(temperature, pressure)
        warnings: list[str] = [as_message(warning).cause for warning in pair.warnings]
        if self._aqueous is not None:
            found, doubts = aqueous.aqueous_tension(*self._aqueous, temperature, pair.pressure)
            return PredictedTension(found, pair, (*warnings, *doubts))
        if isinstance(self.score, str):
            found = blends.blend_tension(pair.components, [*pair.heavy.composition.values()], temperature)
            tension, highest = found.value, math.inf
            uncertainty = near_zero = found.uncertainty
        else:
            tension, highest = float(self.correlation.tensions(Series.of_phases([pair]))[0]), 17e6
            stated = self.score
            if isinstance(stated, FunctionalScore):
                highest = stated.highest
                tension, stated = self._by_functional(pair, tension, stated, warnings)
            uncertainty, near_zero = stated.uncertainty(tension, pressure), stated.uncertainty(tension, 0.0)
        uncertainty *= _UNCHECKED if self._unlike else 1
        if self._unlike:
            words = f"the method is unchecked for {', '.join(self._unlike[:5])}"
            warnings.append(Message("unchecked-fluids", words, "its error is doubled, a guess"))
        if self.correlation.fixed or self.correlation.lambda_ != 1:
            words = "the stated error is that of the method without your own parachors and λ"
            warnings.append(Message("own-parachors", words))
        if pressure > highest:
            words = f"the method is unchecked above {highest / 1e6:g} MPa, and its error is raised, a guess"
            if isinstance(self.score, Score):
                words = (
                    "above 17 MPa only methane + n-decane was checked: its tension is up to twice the "
                    "predicted one, and the uncertainty allows for that"
                )
            warnings.append(Message("unchecked-pressure", words))
        if tension < 2 * near_zero:
            words = "the tension is within two uncertainties of zero: the fluids may be miscible"
            warnings.append(Message("may-be-miscible", words))
        return PredictedTension(Uncertain(tension, uncertainty), pair, tuple(warnings))

    def _by_functional(
        self, pair: PhasePair, by_parachors: float, stated: FunctionalScore, warnings: list[str]
    ) -> tuple[float, FunctionalScore]:
        """Return the default tension, and the score that holds for it. Add to `warnings` if it falls back."""
        assert isinstance(self.phases, MixtureModel)
        found, is_heavy = None, any(component.molar_mass > _HEAVY for component in pair.components)
        if by_parachors > _LEAST_FUNCTIONAL or is_heavy:
            found = functional_tension(pair, self.phases.interaction(pair.temperature).kij)
        if found is not None:
            share = float(np.interp(found, stated.handover, (0, 1)))
            tension = share * found + (1 - share) * by_parachors
            if is_heavy and self._unlike:
                # No measurement says which method is right here. The doubling makes this their whole gap.
                stated = stated._replace(floor=math.hypot(stated.floor, (found - tension) / _UNCHECKED))
            return tension, stated
        if by_parachors < stated.handover[0]:
            return by_parachors, stated
        words = "density functional theory finds no interface here: this tension is by parachors"
        warnings.append(Message("no-profile", words))
        return by_parachors, stated._replace(relative=_PARACHOR_ERROR)


def _holds_co2(model: MixtureModel) -> bool:
    """Tell whether CO2 is a main part of the gas, and not a trace in a natural gas."""
    return model.gas_fluid.composition.get("CO2", 0.0) > 0.2


def pure_tensions(
    liquid: Component, temperature: float, own_parachor: float | None = None
) -> Iterator[tuple[str, Uncertain]]:
    """Yield each method's tension in N/m of a liquid under its own vapor, the most trustworthy first."""
    gap, found = pure_liquids.saturated_gap(liquid, temperature), {}
    if pure_liquids.reference_tension(liquid, temperature) is not None:
        with suppress(InputError):  # below its melting point
            yield "reference correlation", surface_tension(liquid.name, temperature)
    if constants := pure_liquids.ferguson_constants(liquid):
        found["Ferguson"] = pure_liquids.ferguson(temperature / liquid.critical_temperature, *constants)
    if not pure_liquids.is_polar(liquid):
        found["Brock-Bird"] = pure_liquids.brock_bird(liquid, temperature)
    with suppress(InputError):
        value = own_parachor or parachor(liquid, "groups", temperature)
        found["Macleod-Sugden"] = pure_liquids.macleod_sugden(liquid, gap, value)
    for method, tension in found.items():
        yield method, Uncertain(float(tension), math.hypot(PURE_ERRORS[method] * tension, _PURE_FLOOR))
