"""Smoothing an isotherm of water or a brine, which falls steeply, turns at a knee and levels off.

The knee lies where the gas turns dense, which its equation of state knows better than a few points can tell.
So the curve is a sum of terms that follow the gas's state, with coefficients fitted to the points.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core import PendropError, Uncertain
from ...core.arrays import BoolArray, FloatArray
from ...core.columns import PRESSURE, TENSION
from ...core.messages import Message
from ...core.statistics import student
from ..densities.model_selection import phase_model
from ..substances.fluids import Fluid
from .aqueous import AqueousStates, aqueous_tension, water_and_other
from .regression import Parameter, Statistics
from .scaling import OUTLIER
from .series import Series, need_isotherm
from .smoothing import Smoothed, outlier_warnings, tension_precision

_FEWEST_PRESSURES, _MOST_FURTHER_TERMS = 3, 3
_HEAVIEST_GAS = 430.0  # the critical temperature in K, just above that of butane
_PRESSURE_SCALE, _DENSE_SCALE = 1e7, 20.0  # in Pa and mol/L, to make the terms pure numbers
# A further term must cut the score of the cross-validation by this factor.
_WORTH_A_TERM = 1.3
_NEARLY_AS_GOOD = 2.5  # times the best score


class Compared(NamedTuple):
    """The smoothed and the predicted tension in N/m at a pressure in Pa, where there is one."""

    pressure: float
    smoothed: Uncertain | None
    predicted: Uncertain | None

    def texts(self) -> list[str]:
        return [
            PRESSURE.text(self.pressure, ".3f"),
            TENSION.text(self.smoothed),
            TENSION.text(self.predicted),
        ]


@dataclass(frozen=True)
class AqueousSmoothing:
    """A curve through the tensions of `points`, in SI. `parameters` are the coefficients of its terms.

    `deviations` are those of the points from a curve through the others, in uncertainties. `used` is false
    for an outlier that was dropped. `rivals` are other sets of terms that fit nearly as well.
    """

    points: Series
    parameters: tuple[Parameter, ...]
    covariance: FloatArray
    deviations: FloatArray
    used: BoolArray
    warnings: tuple[str, ...] = ()
    rivals: tuple[tuple[Parameter, ...], ...] = ()

    @property
    def title(self) -> str:
        return self.points.title

    @property
    def outliers(self) -> BoolArray:
        return np.abs(self.deviations) > OUTLIER

    @property
    def statistics(self) -> Statistics:
        points = self.points.take(self.used)
        return Statistics.of(points.tension, self.table(points.pressure)["tension"].values)

    def grid(self, count: int = 20) -> FloatArray:
        """Return pressures across the points, closer together at the low end."""
        lowest, highest = self.points.pressure.min(), self.points.pressure.max()
        return lowest + (highest - lowest) * np.linspace(0, 1, count) ** 1.5

    def table(self, pressures: ArrayLike) -> dict[str, Smoothed]:
        """Return the `tension` at pressures in Pa, with its standard error. It is NaN outside the points."""
        pressures, measured = np.atleast_1d(np.asarray(pressures, dtype=float)), self.points.pressure
        inside = (pressures >= measured.min() * (1 - 1e-9)) & (pressures <= measured.max() * (1 + 1e-9))
        terms = _terms(self.points, np.where(inside, pressures, math.nan))
        basis = np.column_stack([terms[parameter.name] for parameter in self.parameters])
        values, *others = (
            sum(p.value * terms[p.name] for p in fit) for fit in (self.parameters, *self.rivals)
        )
        # The choice of terms is uncertain too.
        choice = sum((other - values) ** 2 for other in others) / max(len(others), 1)
        errors = np.sqrt(np.abs(np.sum(basis @ self.covariance * basis, axis=1)) + choice)
        return {"tension": Smoothed(np.asarray(values), errors, np.zeros(len(pressures), dtype=bool))}

    def compared(self, pressures: ArrayLike) -> list[Compared]:
        """Return the curve beside the prediction, at pressures in Pa."""
        pressures = np.atleast_1d(np.asarray(pressures, dtype=float))
        smoothed, predicted = _known(*self.table(pressures)["tension"][:2]), [None] * len(pressures)
        with suppress(PendropError):
            series, _ = predicted_tensions(self.points, pressures)
            predicted = _known(series.tension, series.uncertainty("tension", 0))
        return list(map(Compared, pressures.tolist(), smoothed, predicted))


def _known(values: FloatArray, errors: FloatArray) -> list[Uncertain | None]:
    pairs = zip(values.tolist(), errors.tolist(), strict=True)
    return [None if math.isnan(value) else Uncertain(value, error) for value, error in pairs]


def aqueous_fluids(series: Series) -> tuple[Fluid, Fluid] | None:
    """Return the water or brine of a series and the fluid that it meets, if it is such a series."""
    pair = water_and_other(series.fluids or [Fluid(c.name, (c,)) for c in series.components])
    return None if pair is None or pair[1] is None else (pair[0], pair[1])


def smooth_aqueous(isotherm: Series, *, drop_outliers: bool = False) -> AqueousSmoothing:
    """Fit the tension of water or a brine against pressure.

    Args:
        isotherm: With its temperature and fluids; `Series.with_fluids` names a brine or a gas mixture. Where
            it has γ/Δρ but no Δρ, that is predicted. Points without an uncertainty get Dickson's.
        drop_outliers: Fit again without points beyond 2.5 uncertainties, but a tenth of them at most.

    Raises:
        PendropError: If neither fluid is water, or there are tensions at fewer than three pressures.
    """
    need_isotherm(isotherm)
    if (fluids := aqueous_fluids(isotherm)) is None:
        raise PendropError("this smoothing is for water or a brine against one other fluid: name the two")
    points, warnings = _with_tensions(isotherm, fluids)
    if len(np.unique(points.pressure)) < _FEWEST_PRESSURES:
        raise PendropError(f"smoothing takes tensions at {_FEWEST_PRESSURES} pressures or more: measure more")
    terms = _terms(points, points.pressure)
    found = _best(points, terms, np.ones(len(points), dtype=bool))
    for _ in range(max(len(points) // 10, 1) if drop_outliers else 0):
        worst = int(np.argmax(np.abs(found.deviations) * found.used))
        used = found.used & (np.arange(len(points)) != worst)
        if not found.outliers[worst] or len(np.unique(points.pressure[used])) <= _FEWEST_PRESSURES:
            break
        found = _best(points, terms, used)
    outliers = outlier_warnings("γ", points.pressure, found.deviations, found.outliers, found.used)
    return replace(found, warnings=(*warnings, *found.warnings, *outliers))


def predicted_tensions(isotherm: Series, pressures: ArrayLike) -> tuple[Series, tuple[str, ...]]:
    """Return the prediction for an aqueous isotherm's fluids at these pressures, and the doubts about it.

    A pressure at which there is none has NaN. Raises `PendropError` if there is none at any.
    """
    fluids, temperature = aqueous_fluids(isotherm), float(isotherm.temperature.mean())
    if fluids is None or math.isnan(temperature):
        raise PendropError("it takes the temperature, and water or a brine with one other fluid")
    pressures = np.atleast_1d(np.asarray(pressures, dtype=float))
    values, errors = np.full((2, len(pressures)), math.nan)
    doubts, reason = {}, None
    for row, pressure in enumerate(pressures.tolist()):
        try:
            tension, warnings = aqueous_tension(*fluids, temperature, pressure)
        except PendropError as error:
            reason = error
            continue
        values[row], errors[row] = tension.value, tension.uncertainty
        doubts |= dict.fromkeys(warnings)
    if reason is not None and np.isnan(values).all():
        raise reason
    columns = {"temperature": temperature, "pressure": pressures, "tension": values}
    predicted = Series.of(isotherm.components, uncertainties={"tension": errors}, credit="", **columns)
    return predicted.with_fluids(fluids), tuple(doubts)


def agreement(points: Series) -> str:
    """Say how the measured tensions compare with the predicted ones."""
    predicted, _ = predicted_tensions(points, points.pressure)
    known = np.isfinite(predicted.tension)
    gaps = (points.tension - predicted.tension)[known]
    allowed = 2 * np.hypot(predicted.uncertainty("tension", 0), points.uncertainty("tension", 0))[known]
    bias = float(np.mean(gaps / predicted.tension[known]))
    return (
        f"the points lie {abs(bias):.1%} {'above' if bias > 0 else 'below'} the prediction on average, and "
        f"{np.sum(np.abs(gaps) <= allowed)} of {len(gaps)} are within two uncertainties of it"
    )


def _with_tensions(isotherm: Series, fluids: Sequence[Fluid]) -> tuple[Series, list[str]]:
    """Return the rows that have a tension, after a model's Δρ has given it to those with only γ/Δρ."""
    points, warnings = isotherm.take(isotherm.pressure > 0), []
    for row in np.flatnonzero(np.isnan(points.tension) & (points.ratio > 0)):
        with suppress(PendropError):
            pair = phase_model(*fluids).phases(float(points.temperature[row]), float(points.pressure[row]))
            points.tension[row] = points.ratio[row] * pair.delta_rho.value
            warnings += [Message("predicted-delta-rho", f"the missing Δρ comes from {pair.model}")]
            warnings += pair.warnings
    return points.take(points.tension > 0), list(dict.fromkeys(warnings))


def _terms(isotherm: Series, pressures: FloatArray) -> dict[str, FloatArray]:
    """Return each term at these pressures. Those that follow the gas are NaN where its state is unknown."""
    fluids, temperature = aqueous_fluids(isotherm), float(isotherm.temperature.mean())
    of_gas = np.full((3, len(pressures)), math.nan)
    if fluids is not None and fluids[1].mean_critical_temperature < _HEAVIEST_GAS and temperature > 0:
        for row in np.flatnonzero(pressures > 0):
            with suppress(PendropError):
                state = AqueousStates.of([(*fluids, temperature, float(pressures[row]))])
                shares = state.fall() / state.water, np.tanh(state.layers()), state.dense / _DENSE_SCALE
                of_gas[:, row] = np.concatenate(shares)
    (fall, layers, dense), scaled = of_gas, pressures / _PRESSURE_SCALE
    terms = {"level": 1 + 0 * scaled, "P": scaled, "P²": scaled**2}
    return terms | {"fall": fall, "fall²": fall**2, "layers": layers, "dense": dense}


def _best(points: Series, terms: dict[str, FloatArray], used: BoolArray) -> AqueousSmoothing:
    """Return the fit with the best score, where each term has to earn its place."""
    follows_gas = np.isfinite(terms["fall"]).all() and np.ptp(terms["fall"][used]) > 1e-4
    first, further = ("fall", ("layers", "fall²", "dense", "P")) if follows_gas else ("P", ("P²",))
    spare = len(np.unique(points.pressure[used])) - 4
    fits = [
        _fit(points, {name: terms[name] for name in ("level", first, *chosen)}, used)
        for count in range(max(min(_MOST_FURTHER_TERMS, spare), 0) + 1)
        for chosen in combinations(further, count)
    ]
    scores = np.array([score * _WORTH_A_TERM ** len(fit.parameters) for fit, score in fits])
    best, *close = (fits[i][0] for i in np.argsort(scores) if scores[i] <= _NEARLY_AS_GOOD * scores.min())
    return replace(best, rivals=tuple(fit.parameters for fit in close))


def _fit(points: Series, terms: dict[str, FloatArray], used: BoolArray) -> tuple[AqueousSmoothing, float]:
    """Return the weighted least-squares fit, and its score by generalised cross-validation."""
    spreads = points.uncertainty("tension", tension_precision(points.tension, 1e-3))
    basis, targets = np.column_stack([*terms.values()]) / spreads[:, None], points.tension / spreads
    inverse = np.linalg.pinv(basis[used])
    values, unscaled = inverse @ targets[used], inverse @ inverse.T
    residuals, leverages = targets - basis @ values, np.sum(basis @ unscaled * basis, axis=1)
    # The variance of a residual, in that of its point: a fitted point draws the curve towards itself.
    shares = np.maximum(np.where(used, 1 - leverages, 1 + leverages), 1e-9)
    squares, freedom = float(np.sum(residuals[used] ** 2)), int(used.sum()) - len(terms)
    of_others = (squares - used * residuals**2 / shares) / np.maximum(freedom - used, 1)
    deviations = residuals / np.sqrt(shares * np.maximum(of_others, 1))
    scatter = math.sqrt(squares / freedom)
    covariance = unscaled * (scatter * student(freedom, coverage=2)) ** 2
    errors = np.sqrt(np.diag(covariance)).tolist()
    parameters = tuple(map(Parameter, terms, values.tolist(), errors))
    warnings = ()
    if scatter > 2:
        text = f"γ scatters {scatter:.1f} times as much as its uncertainties allow"
        warnings = (Message("points-scatter", text, "they are too small, or the curve does not fit"),)
    found = AqueousSmoothing(points, parameters, covariance, deviations, used, warnings)
    return found, squares / freedom**2
