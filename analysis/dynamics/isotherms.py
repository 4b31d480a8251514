"""Which states count as one: as an isotherm, as a point, and as the steady state of an ageing drop."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

SAME_TEMPERATURE = 0.5
WIDEST_ISOTHERM = 2 * SAME_TEMPERATURE
# States this near each other are one point: in K, and as a share of the pressure.
POINT_TEMPERATURE, POINT_PRESSURE = 0.3, 0.003
# Over a drop's life, a pressure has moved if by more than both: a share of it, and a sensor's noise in Pa.
_STEADY_PRESSURE, _SENSOR_NOISE = 0.02, 2e4


def is_same_pressure(one: float, other: float) -> bool:
    """Tell whether two pressures are those of one point."""
    return math.isclose(one, other, rel_tol=POINT_PRESSURE)


def has_moved(kelvins: ArrayLike, pascals: ArrayLike) -> bool:
    """Tell whether these states are too far apart for a change of the tension to be ageing alone."""
    allowed = max(_STEADY_PRESSURE * np.max(pascals), _SENSOR_NOISE)
    return bool(np.ptp(kelvins) > WIDEST_ISOTHERM or np.ptp(pascals) > allowed)


def group_isotherms(
    temperatures: Iterable[float], gap: float = SAME_TEMPERATURE, span: int = 2
) -> list[list[int]]:
    """Return the indices of each isotherm, coldest first. None has a wider `gap`, or over `span` gaps."""
    groups: list[list[int]] = []
    coldest = previous = -math.inf
    for index, kelvin in sorted(enumerate(temperatures), key=lambda pair: pair[1]):
        # A slow ramp has no gaps, and must not become one isotherm.
        if kelvin > previous + gap or kelvin > coldest + span * gap:
            groups.append([])
            coldest = kelvin
        groups[-1].append(index)
        previous = kelvin
    return groups


def isotherm_numbers(temperatures: np.ndarray, gap: float = SAME_TEMPERATURE) -> list[int]:
    """Return the number of each temperature's isotherm."""
    groups = group_isotherms(temperatures.tolist(), gap)
    numbers = {index: number for number, group in enumerate(groups) for index in group}
    return [numbers[index] for index in range(len(temperatures))]
