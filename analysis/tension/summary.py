"""What a report or a window shows of one isotherm, as plain data. Too little data gives a sentence."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from ...core import PendropError, Uncertain
from ...core.arrays import FloatArray
from ...core.messages import Message, as_message, prefixed
from ..densities.phases import PhaseModel
from .aqueous_smoothing import AqueousSmoothing, agreement, aqueous_fluids, predicted_tensions, smooth_aqueous
from .missing_phases import with_phases
from .parachor_fit import Ranked, rank_correlations
from .published import published_tensions
from .series import Series
from .smoothing import Smoothed, Smoothing, smooth
from .vanishing import Vanishing, vanishing_pressure

_Result = TypeVar("_Result")
_CURVE_POINTS = 80
_NOT_FOR_WATER = (
    "No vanishing pressure: water does not mix with a gas or an oil.",
    "No correlation is fitted: those for gases and oils do not hold for water.",
)


@dataclass(frozen=True)
class IsothermSummary:
    """In SI. A part that the data do not support is None or empty, and one of the `sentences` says why.

    `curves` holds `tension`, `ratio` (γ/Δρ), `delta_rho` and so on at `pressures`, if they were smoothed.
    `correlations` are in order of their error. `published` are isotherms of the same fluids, with `credit`.
    Water or a brine has its `aqueous` curve in place of the `smoothing`, and the `predicted` tensions.
    """

    measured: Series
    vanishing: Vanishing | None
    smoothing: Smoothing | None
    pressures: FloatArray
    curves: Mapping[str, Smoothed]
    correlations: tuple[Ranked, ...]
    published: tuple[Series, ...]
    sentences: tuple[str, ...]
    aqueous: AqueousSmoothing | None = None
    predicted: Series | None = None
    warnings: tuple[str, ...] = ()
    """Those of the `sentences` that cast doubt on the measurements, or on what is made of them."""

    @property
    def best(self) -> Ranked | None:
        return self.correlations[0] if self.correlations else None


def summarise_isotherm(isotherm: Series, model: PhaseModel | None = None) -> IsothermSummary:
    """Return the smoothing, the vanishing pressure, the correlations and the published points.

    A part that the data do not support is None or empty, and one of the result's `sentences` says why.

    Args:
        isotherm: Points at one temperature.
        model: Gives the correlations what was not measured of the phases. Without it, two components get
            their default.
    """
    sentences: list[str] = []

    def attempt(subject: str, work: Callable[[], _Result]) -> _Result | None:
        try:
            with np.errstate(all="ignore"):
                return work()
        except PendropError as error:
            sentences.append(prefixed(f"No {subject}: ", error, "."))
        except (ArithmeticError, ValueError):
            sentences.append(f"No {subject}: these points cannot be fitted.")
        return None

    if aqueous_fluids(isotherm):
        curve = attempt("smoothing", lambda: smooth_aqueous(isotherm))
        summary = aqueous_summary(isotherm, curve)
        doubts = () if curve is None else tuple(curve.warnings)
        said = (*sentences, *summary.sentences, *map(_sentence, doubts), *_NOT_FOR_WATER)
        return replace(summary, sentences=said, warnings=doubts)
    smoothing = None
    if vanishing := attempt("vanishing pressure, and so no smoothing", lambda: vanishing_pressure(isotherm)):
        critical = vanishing.pressure
        slopes = vanishing.two_slopes
        sentences += (
            slopes.sentences() if slopes else [f"The tension vanishes at {critical.format(1e6)} MPa."]
        )
        sentences += map(_sentence, vanishing.warnings)
        below = isotherm.take(isotherm.pressure < critical.value)
        smoothing = None if slopes else attempt("smoothing", lambda: _smoothed(below, critical))
    pressures = smoothing.grid(_CURVE_POINTS) if smoothing else np.empty(0)
    if smoothing:
        sentences += map(_sentence, smoothing.warnings)
    ranked = attempt("correlation", lambda: _ranked(isotherm, model, sentences)) or []
    temperature = float(isotherm.temperature.mean()) if len(isotherm) else 0.0
    published = published_tensions(isotherm.components, temperature)
    if not published:
        sentences.append("pendrop's data sets have no points for these fluids.")
    curves = smoothing.table(pressures) if smoothing else {}
    return IsothermSummary(
        isotherm,
        vanishing,
        smoothing,
        pressures,
        curves,
        tuple(ranked),
        tuple(published),
        tuple(dict.fromkeys(sentences)),
        warnings=tuple(dict.fromkeys(w for part in (vanishing, smoothing) if part for w in part.warnings)),
    )


def aqueous_summary(isotherm: Series, curve: AqueousSmoothing | None) -> IsothermSummary:
    """Return that of water or a brine against another fluid, with the `curve` through it if there is one."""
    points = (
        isotherm.take((isotherm.tension > 0) & (isotherm.pressure > 0)) if curve is None else curve.points
    )
    pressures = np.unique(points.pressure) if curve is None else curve.grid(2 * _CURVE_POINTS)
    sentences, predicted = [], None
    if curve is not None:
        missed = curve.statistics
        sentences.append(f"The curve misses its {missed.points} points by {missed.aad:.1f}% on average.")
    try:
        if len(points):
            predicted, doubts = predicted_tensions(points, pressures)
            sentences += map(_sentence, [agreement(points), *doubts])
    except PendropError as error:
        sentences.append(prefixed("No prediction: ", error, "."))
    curves = {} if curve is None else curve.table(pressures)
    return IsothermSummary(points, None, None, pressures, curves, (), (), tuple(sentences), curve, predicted)


def _smoothed(isotherm: Series, vanishing: Uncertain) -> Smoothing:
    """Let the curves find their own end if it agrees: one held slightly off makes outliers of good points."""
    with suppress(PendropError):
        found = smooth(isotherm)
        if abs(found.critical_pressure.value - vanishing.value) < 2 * vanishing.uncertainty:
            return found
    return smooth(isotherm, critical_pressure=vanishing)


def _ranked(isotherm: Series, model: PhaseModel | None, sentences: list[str]) -> list[Ranked]:
    if len(isotherm.components) < 2:
        raise PendropError("it takes two fluids that pendrop knows by name")
    isotherms, notes = with_phases([isotherm], model)
    count = sum(map(len, isotherms))
    sentences += map(_sentence, notes)
    ranked = rank_correlations(isotherms)
    for fit, error in ranked[:1]:
        found = "".join(f"; {p.name} {p}" for p in fit.parameters)
        left_out = ", each left out of the fit in turn" if fit.parameters else ""
        sentences.append(
            f"The best correlation is {fit.title}{found}. It misses by {error:.1f}% on average over "
            f"{count} points{left_out}."
        )
    return ranked


def _sentence(text: str) -> Message:
    message = as_message(text)
    first, rest = message.template[0], message.template[1:]
    return Message(message.code, f"{first.upper() if first.isascii() else first}{rest}.")
