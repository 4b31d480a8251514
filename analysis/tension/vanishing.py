"""The pressure at which an isotherm's tension vanishes: its critical, or miscibility, pressure."""

from dataclasses import dataclass

import numpy as np

from ...core import PendropError, Uncertain
from ...core.arrays import FloatArray
from ...core.messages import Message, prefixed
from ..densities.near_critical import READING_EXPONENT, condensation, critical_pressure
from .series import Series, need_isotherm
from .two_slopes import Slope, TwoSlopes, two_slopes

TENSION_EXPONENT = 1.26  # 2ν
_LONG_REACH = 0.05


@dataclass(frozen=True)
class Vanishing:
    """`pressure` is in Pa. Near it, the `quantity` to the power 1/`exponent` falls in a straight line.

    `straight_line` is where a line through all the tensions themselves meets zero. The vanishing-tension
    method often reports that, but the tension curves, so it tends to lie too low.

    An oil may show `two_slopes`. `pressure` is then the end of the second, or of the first if that has none.
    """

    pressure: Uncertain
    quantity: str
    exponent: float
    pressures: FloatArray
    values: FloatArray
    straight_line: Uncertain | None
    warnings: tuple[str, ...]
    two_slopes: TwoSlopes | None = None


def vanishing_pressure(isotherm: Series) -> Vanishing:
    """Extrapolate an isotherm to where its tension vanishes. The result's `pressure` is in Pa.

    An oil whose tension falls in two slopes is extrapolated along them. Otherwise γ/Δρ, or else γ, follows
    its power law to the critical point.

    Args:
        isotherm: Points at one temperature, with γ/Δρ or the tension.

    Raises:
        InputError: The points have several temperatures.
        PendropError: There are too few points, or the tension does not fall close enough to zero.
    """
    need_isotherm(isotherm)
    if (slopes := two_slopes(isotherm)) is None:
        return critical_end(isotherm)
    known = isotherm.take((isotherm.tension > 0) & (isotherm.pressure > 0))
    warnings = []
    if slopes.first_contact is None:
        words = "the tension levels off and does not vanish: the pressure given is where its first slope ends"
        warnings.append(Message("levels-off", words))
    else:
        warnings += _far(slopes.first_contact, known.pressure)
    warnings += filter(None, [condensation(isotherm.components, float(isotherm.temperature.mean()))])
    end, line = slopes.first_contact or slopes.minimum_miscibility, _straight_line(known)
    return Vanishing(end, "tension", 1.0, known.pressure, known.tension, line, tuple(warnings), slopes)


def critical_end(isotherm: Series) -> Vanishing:
    """Extrapolate γ/Δρ, which needs no densities, or else γ. Raises `PendropError` if it cannot be told."""
    need_isotherm(isotherm)
    by_ratio = np.sum(isotherm.ratio > 0) >= np.sum(isotherm.tension > 0)
    quantity, exponent = ("ratio", READING_EXPONENT) if by_ratio else ("tension", TENSION_EXPONENT)
    name = "γ/Δρ" if by_ratio else "the tension"
    known = isotherm.take((getattr(isotherm, quantity) > 0) & (isotherm.pressure > 0))
    pressures, values = known.pressure, getattr(known, quantity)
    if not len(known):
        raise PendropError("there is no tension or γ/Δρ to extrapolate")
    try:
        found = critical_pressure(
            pressures.tolist(), (values ** (READING_EXPONENT / exponent)).tolist(), name
        )
    except PendropError as error:
        refuse_immiscible(isotherm)
        raise PendropError(prefixed("", error, ": measure more points where the tension is low")) from None
    warnings = _far(found, pressures)
    warnings += filter(None, [condensation(isotherm.components, float(isotherm.temperature.mean()))])
    line = _straight_line(isotherm.take(isotherm.tension > 0))
    return Vanishing(found, quantity, exponent, pressures, values, line, tuple(warnings))


def _far(found: Uncertain, pressures: FloatArray) -> list[str]:
    if (reach := found.value / pressures.max() - 1) <= _LONG_REACH:
        return []
    words = (
        f"the vanishing pressure lies {reach:.0%} above the last point: measure closer to it, since "
        "the tension may level off, as it does where a second liquid or asphaltenes form"
    )
    return [Message("far-extrapolation", words)]


def refuse_immiscible(isotherm: Series) -> None:
    """Where no critical point is found, spare the user the advice to seek one that does not exist."""
    if len(isotherm.components) > 1 and any(each.family == "water" for each in isotherm.components):
        raise PendropError(
            "water does not mix with a gas or an oil, so there is no critical point to extrapolate to"
        ) from None


def _straight_line(known: Series) -> Uncertain | None:
    if len(np.unique(known.pressure)) < 4:
        return None
    return Slope.through(known.pressure, known.tension).end
