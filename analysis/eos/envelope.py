"""The two-phase region along an isotherm."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from .equation import Equation
from .equilibrium import Split, follow

HIGHEST_PRESSURE = 1e8
_MOST_STEPS = 200


def edge(is_inside: Callable[[float], object], inside: float, outside: float, tolerance: float) -> float:
    """Return the last pressure inside a region, by bisection to a relative `tolerance`."""
    while abs(outside / inside - 1) > tolerance:
        middle = math.sqrt(inside * outside)
        inside, outside = (middle, outside) if is_inside(middle) else (inside, middle)
    return inside


def isotherm_envelope(solve: Callable[[float], Split | None], points: int) -> list[tuple[float, Split]]:
    """Return (pressure, phases) from the lowest at which `solve` finds two phases until they merge."""

    grid = [*np.geomspace(1e2, 1e5, 13)[:-1].tolist(), *np.geomspace(1e5, HIGHEST_PRESSURE, 60).tolist()]
    inside = [index for index, pressure in enumerate(grid) if solve(pressure)]
    if not inside:
        return []
    # Two liquids may part again at far higher pressures. A single failure is no end.
    inside = inside[: next((n for n in range(1, len(inside)) if inside[n] > inside[n - 1] + 2), None)]
    low = edge(solve, grid[inside[0]], grid[max(inside[0] - 1, 0)], 2e-4)
    high = edge(solve, grid[inside[-1]], grid[min(inside[-1] + 1, len(grid) - 1)], 2e-4)
    # The phases change fastest at the ends.
    pressures = low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, points))) / 2
    return [(pressure, split) for pressure in pressures.tolist() if (split := solve(pressure))]


def towards_critical(
    equation: Equation, pressure: float, split: Split | None
) -> Iterator[tuple[float, Split]]:
    """Yield (pressure, phases) from `split` upwards, in steps that shrink as the phases draw together."""
    step = 0.02 * pressure
    for _ in range(_MOST_STEPS):
        if split is None:
            return
        yield pressure, split
        last, split = split, None
        while split is None and step > 2e-5 * pressure and pressure < HIGHEST_PRESSURE:
            split = follow(equation, pressure + step, last)
            if split is None or _width(split) < 0.8 * _width(last):
                split, step = None, step / 2
        pressure += step
        step = min(1.3 * step, 0.05 * pressure)


def _width(split: Split) -> float:
    return float(np.abs(split.vapor.fractions - split.liquid.fractions).sum())
