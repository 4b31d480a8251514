"""The two slopes of a gas against an oil: a steep fall, and a slow one once the light ends are extracted."""

from typing import NamedTuple

import numpy as np

from ...core import Uncertain
from ...core.arrays import FloatArray
from .series import Series

_FEWEST = 3  # pressures on each slope
_FLATTER = 0.5  # the second slope over the first, at most
_HIGHEST_KNEE = 0.01  # N/m: water against a dense gas levels off too, but at twice this or more
_MOST_KNEES = 40


class Slope(NamedTuple):
    """Tension in N/m against pressure in Pa. `end` is where it meets zero, if it falls."""

    slope: float
    intercept: float
    squares: float
    end: Uncertain | None

    @classmethod
    def through(cls, pressures: FloatArray, tensions: FloatArray) -> "Slope":
        middle = float(pressures.mean())
        offsets, level = pressures - middle, float(tensions.mean())
        spread = float(offsets @ offsets)
        slope = float(offsets @ tensions) / spread
        squares = float(np.sum((level + slope * offsets - tensions) ** 2))
        end = None
        if slope < 0:
            reach, variance = -level / slope, squares / (len(pressures) - 2)
            error = (variance * (1 / len(pressures) + reach**2 / spread)) ** 0.5 / -slope
            end = Uncertain(middle + reach, error)
        return cls(slope, level - slope * middle, squares, end)


class TwoSlopes(NamedTuple):
    """In Pa: where the `steep` line meets zero, where the `slow` one does, and where they cross.

    `first_contact` is None if the tension levels off, so that the slow line shows no end.
    """

    minimum_miscibility: Uncertain
    first_contact: Uncertain | None
    knee: float
    steep: Slope
    slow: Slope

    def sentences(self) -> list[str]:
        first = (
            f"The tension falls in two slopes, which meet at {self.knee / 1e6:.3g} MPa. The first ends at "
            f"{self.minimum_miscibility.format(1e6)} MPa, the minimum miscibility pressure."
        )
        if self.first_contact is None:
            return [first]
        return [first, f"The second ends at {self.first_contact.format(1e6)} MPa: first-contact miscibility."]


def two_slopes(isotherm: Series) -> TwoSlopes | None:
    """Return two straight lines through the tensions, if they fit clearly better than one smooth curve."""
    known = isotherm.take((isotherm.tension > 0) & (isotherm.pressure > 0))
    p, tension = known.pressure, known.tension
    # Repeated drops differ a little in pressure, and count as one.
    ordered = np.sort(p)
    levels = ordered[np.diff(ordered, prepend=0) > 2e-3 * ordered]
    starts = levels[_FEWEST : len(levels) - _FEWEST + 1]
    if not len(starts) or any(component.family == "water" for component in known.components):
        return None
    steep, slow = min(
        (
            (
                Slope.through(p[p < start], tension[p < start]),
                Slope.through(p[p >= start], tension[p >= start]),
            )
            for start in starts[:: len(starts) // _MOST_KNEES + 1]
        ),
        key=lambda lines: lines[0].squares + lines[1].squares,
    )
    if steep.end is None or abs(slow.slope) > _FLATTER * -steep.slope:
        return None
    knee = (slow.intercept - steep.intercept) / (steep.slope - slow.slope)
    if not 0 < steep.intercept + steep.slope * knee < min(_HIGHEST_KNEE, tension.max() / 2):
        return None
    if not p.min() < knee < p.max() or steep.squares + slow.squares > _smooth_squares(p, tension) / 2:
        return None
    last = slow.end and _extrapolated(slow.end, p.max())
    if last and (last.relative > 0.25 or last.value > 3 * p.max()):
        last = None
    return TwoSlopes(_extrapolated(steep.end, knee), last, knee, steep, slow)


def _extrapolated(end: Uncertain, last: float) -> Uncertain:
    """Add a fifth of the distance from the `last` pressure on the line, as for a critical pressure."""
    return Uncertain(end.value, float(np.hypot(end.uncertainty, 0.2 * (end.value - last))))


def _smooth_squares(pressures: FloatArray, tensions: FloatArray) -> float:
    """Return the least sum of squares of A (Pc - P)^n, the shape of two pure fluids."""
    least = np.inf
    for reach in np.geomspace(1e-3, 0.5, 30):
        shapes = (1 + reach - pressures / pressures.max()) ** np.linspace(1, 2.5, 31)[:, None]
        fitted = shapes * (shapes @ tensions / np.sum(shapes**2, axis=1))[:, None]
        least = min(least, float(np.sum((fitted - tensions) ** 2, axis=1).min()))
    return least
