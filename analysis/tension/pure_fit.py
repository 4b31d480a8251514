"""The three correlations of a pure liquid's tension, against measurements at several temperatures."""

from collections.abc import Callable, Sequence

import numpy as np

from ...core import InputError, PendropError
from ...core.arrays import FloatArray
from ...core.messages import Message, prefixed, setting
from . import pure_liquids
from .parachors import parachor
from .regression import Fit, Trace, Unknown, regress
from .series import Series, need_names

_AMBIENT = 2e5  # up to this pressure, air hardly changes a liquid's tension
_POLAR = Message("polar", "Brock-Bird does not hold for polar liquids")


def fit_pure(series: Series) -> list[Fit | PendropError]:
    """Return Ferguson's and Macleod-Sugden's regressions, or why each failed, and Brock-Bird's prediction.

    Args:
        series: Tensions of one liquid at several temperatures, under its own vapor or in air.

    Raises:
        InputError: The series is not of one named liquid, or lacks tensions or temperatures.
    """
    need_names([series])
    liquids = [component for component in series.components if component.name != "air"]
    if len(liquids) != 1 or (len(series.components) > 1 and (series.pressure > _AMBIENT).any()):
        raise InputError(
            f"this is for one liquid under its own vapor or air: name it in {setting.components}, like "
            f"n-decane"
        )
    (liquid,), known = liquids, series.take(series.tension > 0)
    if not len(known):
        raise InputError("there is no tension: head a column like `tension (mN/m)`")
    # This also refuses a temperature above the critical one.
    gaps = np.array([pure_liquids.saturated_gap(liquid, t) for t in known.temperature.tolist()])
    gaps = np.where(np.isnan(known.delta_rho), gaps, known.delta_rho)
    reduced = known.temperature / liquid.critical_temperature

    def trace(tensions: FloatArray) -> tuple[Trace]:
        return (Trace(liquid.name, "tension", known.temperature, known.tension, tensions),)

    def fitted(
        title: str, tensions: Callable[..., FloatArray], unknowns: Sequence[Unknown]
    ) -> Fit | PendropError:
        try:
            found = regress(
                lambda values: tensions(*values) / known.tension - 1, unknowns, least_scatter=0.001
            )
        except PendropError as error:
            return PendropError(prefixed(f"{title}: ", error))
        return Fit(title, found.parameters, trace(tensions(*found.values)), (), found.warnings, "temperature")

    scale, start = 1e3 * pure_liquids.brock_bird_constants(liquid)[0], parachor(liquid, "hugill", 300.0)
    return [
        fitted(
            f"Ferguson: γ = γ0 (1 - T/{liquid.critical_temperature:.1f} K)^n",
            lambda scale, exponent: pure_liquids.ferguson(reduced, scale * 1e-3, exponent),
            [Unknown("γ0", scale, scale / 20, scale * 20, unit="mN/m"), Unknown("n", 1.22, 0.2, 3.0, 0.3)],
        ),
        fitted(
            "Macleod-Sugden: γ = (P Δρ/M)^4",
            lambda value: pure_liquids.macleod_sugden(liquid, gaps, value),
            [Unknown("parachor", start, start / 20, start * 20)],
        ),
        Fit(
            "Brock-Bird, with nothing fitted",
            (),
            trace(pure_liquids.brock_bird(liquid, known.temperature)),
            warnings=(_POLAR,) if pure_liquids.is_polar(liquid) else (),
            along="temperature",
        ),
    ]
