"""Parachor correlations against measured tensions: regressed as in Dickson's chapter V, or as published."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core import InputError, PendropError
from ...core.arrays import FloatArray
from ...core.messages import Message, worded
from . import parachors
from .mixtures import PREDICTIVE, RULES, Correlation, by_constants
from .regression import Fit, Optimum, Parameter, Statistics, Trace, Unknown, need_points, regress
from .series import Series
from .smoothing import tension_precision

# Dickson's W1, W2 and W3, each with the least weighted scatter that is believed.
WEIGHTS = {"relative": 0.005, "expected": 0.15, "propagated": 0.15}
_FRACTION_ERROR, _DENSITY_ERROR = 0.002, 0.5


class Ranked(NamedTuple):
    """`error` is the mean absolute error in percent; for a regression, with each point left out in turn."""

    fit: Fit
    error: float


def _traces(isotherms: Sequence[Series], tensions: Callable[[Series], FloatArray]) -> tuple[Trace, ...]:
    return tuple(Trace(i.title, "tension", i.pressure, i.tension, tensions(i)) for i in isotherms)


def evaluate(isotherms: Sequence[Series], correlation: Correlation) -> Fit:
    """Hold a correlation against rows that have a tension and both phases, with nothing fitted."""
    return Fit(correlation.title, (), _traces(isotherms, correlation.tensions))


def rank_correlations(isotherms: Sequence[Series]) -> list[Ranked]:
    """Return each predictive correlation that covers the fluids, and one regression; the best first.

    Each entry has the `fit` and its `error`, which is the mean absolute error in percent.

    Args:
        isotherms: Those of `with_phases`.

    Raises:
        PendropError: There are too few points.
    """
    need_points(sum(map(len, isotherms)), 1, "points with both phases known")
    ranked = []
    for correlation in PREDICTIVE:
        with suppress(PendropError):
            fit = evaluate(isotherms, correlation)
            ranked.append(Ranked(fit, fit.statistics.aad))
    gas = isotherms[0].components[0]
    usual = {gas.name: parachors.parachor(gas, "hugill", 300.0)}
    for exponent, fixed in ((None, {}), (3.61, {}), (3.61, usual)):
        with suppress(PendropError):
            fit, solution = _regressed(isotherms, "weinaug-katz", "relative", exponent, fixed, None, False)
            errors = np.concatenate([t.calculated / t.measured - 1 for t in fit.traces])
            if fit.determined:
                ranked.append(
                    Ranked(fit, 100 * float(np.mean(np.abs(errors) / (1.000001 - solution.leverages))))
                )
                break
    return sorted((entry for entry in ranked if np.isfinite(entry.error)), key=lambda entry: entry.error)


def fit_parachors(
    isotherms: Sequence[Series],
    rule: str = "weinaug-katz",
    *,
    weights: str = "relative",
    exponent: float | None = None,
    fixed: Mapping[str, float] | None = None,
    lambda_: float | None = None,
    per_isotherm: bool = False,
) -> Fit:
    """Regress each fluid's parachor (B for `lee-chien`), the exponent, and for `hugill` a λ for each system.

    The fit has the `parameters` with their errors, the `statistics` and any `warnings`.

    Args:
        isotherms: Those of `with_phases`.
        rule: `weinaug-katz`, `stegemeier-hough`, `hugill` or `lee-chien`.
        weights: What each error is divided by: the tension (`relative`), its uncertainty (`expected`), or
            that uncertainty with what the densities and compositions add to it (`propagated`).
        exponent: Holds k at this value.
        fixed: Holds these parachors, in (mN/m)^(1/k) cm³/mol by fluid name.
        lambda_: Holds λ at this value, for `hugill`.
        per_isotherm: Gives each isotherm a λ of its own, for `hugill`.

    Raises:
        InputError: A name is unknown, or the arguments do not go together.
        PendropError: There are too few points.
    """
    Correlation(rule, exponent=exponent, lambda_=lambda_ or 1.0)  # refuses what does not go together
    if rule == "dickson":
        advice = worded(": `pendrop fit compare` scores it", window="")
        raise InputError(f"Dickson's mixed parachor has nothing to fit{advice}")
    if weights not in WEIGHTS:
        raise InputError(f"unknown weights {weights[:40]!r}: choose {', '.join(WEIGHTS)}")
    if per_isotherm and (rule != "hugill" or lambda_):
        raise InputError("only the λ of the correlation hugill is fitted for each isotherm")
    if rule == "stegemeier-hough":
        exponent = exponent or 11 / 3
    return _regressed(isotherms, rule, weights, exponent, fixed or {}, lambda_, per_isotherm)[0]


def _regressed(
    isotherms: Sequence[Series],
    rule: str,
    weights: str,
    exponent: float | None,
    fixed: Mapping[str, float],
    lambda_: float | None,
    per_isotherm: bool,
) -> tuple[Fit, Optimum]:
    components = {c.name: c for isotherm in isotherms for c in isotherm.components}
    if strangers := fixed.keys() - components.keys():
        raise InputError(f"{min(strangers)} is not among these fluids: name {', '.join(components)}")
    kind = "B" if rule == "lee-chien" else "parachor"

    def lambda_name(isotherm: Series) -> str:
        return f"λ {isotherm.title if per_isotherm else isotherm.system}"

    starts = {
        f"{kind} {name}": parachors.lee_chien_b(c) if kind == "B" else parachors.parachor(c, "hugill", 300.0)
        for name, c in components.items()
    }
    every = [Unknown(name, start, start / 20, start * 20) for name, start in starts.items()]
    every.append(Unknown("exponent", 3.7, 2.0, 6.0, 0.6))
    held = {f"{kind} {name}": value for name, value in fixed.items()} | (
        {"exponent": exponent} if exponent else {}
    )
    if rule == "hugill":
        names = dict.fromkeys(map(lambda_name, isotherms))
        every += [Unknown(name, 1.0, 0.0, 5.0, 0.5) for name in names]
        held |= dict.fromkeys(names, lambda_) if lambda_ else {}
    unknowns = [unknown for unknown in every if unknown.name not in held]

    def tensions(values: FloatArray, phases: Series) -> FloatArray:
        known = held | dict(zip((unknown.name for unknown in unknowns), values.tolist(), strict=True))
        own = np.array([known[f"{kind} {c.name}"] for c in phases.components])
        unlike = known[lambda_name(phases)] if rule == "hugill" else 1.0
        return by_constants(rule, phases, own, known["exponent"], unlike)

    measured = np.concatenate([isotherm.tension for isotherm in isotherms])
    expected = np.concatenate(
        [i.uncertainty("tension", tension_precision(i.tension, 1e-3)) for i in isotherms]
    )
    sigmas = measured if weights == "relative" else expected

    def residuals(values: FloatArray) -> FloatArray:
        return (np.concatenate([tensions(values, isotherm) for isotherm in isotherms]) - measured) / sigmas

    solution = Optimum((), np.empty(0), np.empty((0, 0)), 0 * measured, ())
    if unknowns:
        solution = regress(residuals, unknowns, least_scatter=WEIGHTS[weights])
    # Propagated weights depend on the parameters, so the two are found in turn.
    for _ in range(3 if unknowns and weights == "propagated" else 0):
        values = solution.values
        carried = [
            _propagated(isotherm, lambda phases, v=values: tensions(v, phases)) for isotherm in isotherms
        ]
        sigmas = np.hypot(expected, np.concatenate(carried))
        solution = regress(residuals, unknowns, least_scatter=WEIGHTS[weights])
    found = {p.name: p for p in solution.parameters} | {name: Parameter(name, v) for name, v in held.items()}
    rms = np.sqrt(np.mean(residuals(solution.values) ** 2))
    notes = () if weights == "relative" else (Message("weighted-rms", f"weighted RMS {rms:.2f}"),)
    fit = Fit(
        f"{RULES[rule][0]}, fitted with {weights} weights" if unknowns else f"{RULES[rule][0]}, as given",
        tuple(found[unknown.name] for unknown in every),
        _traces(isotherms, lambda isotherm: tensions(solution.values, isotherm)),
        notes,
        solution.warnings + _poor(Statistics.of(measured, measured + residuals(solution.values) * sigmas)),
    )
    return fit, solution


def _poor(statistics: Statistics) -> tuple[str, ...]:
    words = f"the correlation misses by {statistics.aad:.0f}% on average"
    return (Message("model-misses", words, "check the data and their units"),) if statistics.aad > 25 else ()


def _propagated(phases: Series, tensions: Callable[[Series], FloatArray]) -> FloatArray:
    """Return the error that the compositions and densities cause in each tension."""
    share, count = 1e-3, len(phases.components)
    moved = [
        replace(phases, **{name: getattr(phases, name) + share * phases.uncertainty(name, _DENSITY_ERROR)})
        for name in ("liquid_density", "vapor_density")
    ]
    for name in "xy":
        step = share * phases.uncertainty(name, _FRACTION_ERROR)[:, None]
        for direction in np.eye(count)[:-1] - np.eye(count)[-1]:
            moved.append(replace(phases, **{name: getattr(phases, name) + step * direction}))
    return np.linalg.norm([tensions(other) - tensions(phases) for other in moved], axis=0) / share
