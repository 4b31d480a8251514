"""Vapor pressures, bubble and dew points, and Henry's constants from an equation of state."""

import math

import numpy as np

from ...core import PendropError
from ...core.arrays import FloatArray
from .envelope import edge
from .equation import Equation, Root, State
from .equilibrium import Split
from .stability import Trial, incipient_phases, stationary_point

HIGHEST_PRESSURE = 2e8
_ALIKE = 0.2  # the spread of critical temperatures within which azeotropes are common


def saturation_pressure(equation: Equation, index: int) -> float:
    """Return the vapor pressure in Pa of the component numbered `index`."""
    pure = np.eye(len(equation.components))[index]
    ln_p = float(equation.wilson(1.0)[index])
    low, high = ln_p - 30, math.log(2 * equation.components[index].critical_pressure)
    for _ in range(100):
        pressure = math.exp(ln_p := ln_p if low < ln_p < high else (low + high) / 2)
        liquid, vapor = equation.state(pressure, pure, "liquid"), equation.state(pressure, pure, "vapor")
        if liquid.density < vapor.density * (1 + 1e-5):
            low, high = (low, ln_p) if equation.branch(liquid) == "liquid" else (ln_p, high)
            continue
        gap = pressure / equation.thermal * (1 / vapor.density - 1 / liquid.density)
        step = float(liquid.ln_phi[index] - vapor.ln_phi[index]) / gap
        if abs(step) < 1e-9:
            return pressure
        ln_p += step
    raise PendropError(
        f"{equation.components[index].name} has no vapor pressure at {equation.temperature:g} K: "
        "it is above its critical temperature"
    )


def henry_constant(equation: Equation, solute: int, solvent: int) -> float:
    """Return Henry's constant in Pa: φ P of the solute at infinite dilution in the saturated solvent."""
    pressure = saturation_pressure(equation, solvent)
    liquid = equation.state(pressure, np.eye(len(equation.components))[solvent], "liquid")
    return pressure * math.exp(liquid.ln_phi[solute])


def bubble_point(equation: Equation, liquid: FloatArray) -> tuple[float, Split]:
    """Return the pressure in Pa at which a liquid begins to boil, and the two phases as `flash` gives them.

    Args:
        equation: From `phase_model(...).equation(temperature)`, for fluids that mix.
        liquid: Its mole fractions, in the order of `equation.components`.

    Raises:
        PendropError: The mixture has no bubble point below 200 MPa.
    """
    return _saturation(equation, np.asarray(liquid, dtype=float), bubble=True, upper=True)


def bubble_pressure_near(equation: Equation, liquid: FloatArray, pressure: float) -> float | None:
    """Return the bubble pressure if it is found from `pressure`. Quick, since it tests no stability."""
    amounts = liquid * np.exp(equation.wilson(pressure))
    found = _follow(equation, liquid, pressure, amounts / amounts.sum(), "liquid", "vapor")
    if found is None or equation.critical_temperatures @ (liquid - found[2].fractions) < 1e-3:
        return None
    return found[0]


def dew_point(equation: Equation, vapor: FloatArray, *, upper: bool = False) -> tuple[float, Split]:
    """Return the pressure in Pa at which a vapor begins to condense, and the two phases as `flash` does.

    Args:
        equation: From `phase_model(...).equation(temperature)`, for fluids that mix.
        vapor: Its mole fractions, in the order of `equation.components`.
        upper: Whether to find the upper (retrograde) dew point.

    Raises:
        PendropError: The mixture has no such dew point below 200 MPa.
    """
    return _saturation(equation, np.asarray(vapor, dtype=float), bubble=False, upper=upper)


def _saturation(equation: Equation, feed: FloatArray, *, bubble: bool, upper: bool) -> tuple[float, Split]:
    sign = 1 if bubble else -1
    amounts = feed * np.exp(sign * equation.wilson(1.0))
    found = None
    if bubble == upper:
        pressure = min(float(amounts.sum()) ** sign, 2e7)
        roots = ("liquid", "vapor") if bubble else ("vapor", "liquid")
        found = _follow(equation, feed, pressure, amounts / amounts.sum(), *roots)
    if found is None or not _is_edge(equation, *found, upper=upper):
        found = _bracket(equation, feed, upper=upper)
    if found is not None:
        pressure, phase, new = found
        heavier = float(equation.critical_temperatures @ (phase.fractions - new.fractions))
        # Near an azeotrope the vapor may be the richer in the heavier fluid, and only the densities tell.
        alike = np.ptp(equation.critical_temperatures) < _ALIKE * equation.critical_temperatures.max()
        is_liquid = phase.density > new.density if alike else heavier > 0
        if is_liquid == bubble:
            return pressure, Split(phase, new, 0.0) if bubble else Split(new, phase, 1.0)
    kind = "bubble" if bubble else "upper dew" if upper else "dew"
    raise PendropError(
        f"this mixture has no {kind} point at {equation.temperature:g} K below "
        f"{HIGHEST_PRESSURE / 1e6:g} MPa: change its composition or the temperature"
    )


def _follow(
    equation: Equation, feed: FloatArray, pressure: float, start: FloatArray, own: Root, other: Root
) -> tuple[float, State, State] | None:
    """Move the pressure by Newton's method until the new phase has no drive to form or to vanish."""
    for _ in range(40):
        phase = equation.state(pressure, feed, own)
        trial = stationary_point(equation, pressure, phase, start, other)
        if trial is None:
            return None
        if abs(trial.drive) < 1e-9:
            return pressure, phase, trial.state
        if not (slope := _drive_slope(equation, pressure, phase, trial.state)):
            return None
        pressure *= math.exp(max(-1.5, min(0.7, -trial.drive / slope)))
        start = trial.state.fractions
        if pressure > HIGHEST_PRESSURE:
            return None
    return None


def _drive_slope(equation: Equation, pressure: float, phase: State, new: State) -> float:
    """Return d(drive)/d ln P."""
    step = 1e-5
    changes = [
        equation.state(pressure * (1 + step), state.fractions, equation.branch(state), state).ln_phi
        - state.ln_phi
        for state in (phase, new)
    ]
    return float(new.fractions @ (changes[0] - changes[1])) / step


def _is_edge(equation: Equation, pressure: float, phase: State, new: State, *, upper: bool) -> bool:
    """Tell whether the phase is stable here, and splits on the side that is asked for."""
    if (_drive_slope(equation, pressure, phase, new) < 0) != upper:
        return False
    return all(trial.drive < 1e-6 for trial in incipient_phases(equation, pressure, phase))


def _bracket(equation: Equation, feed: FloatArray, *, upper: bool) -> tuple[float, State, State] | None:
    """Find the edge of the two-phase region by stability tests alone: slow, but sure."""

    def test(pressure: float) -> tuple[State, list[Trial]]:
        phase = equation.state(pressure, feed, "stable")
        return phase, incipient_phases(equation, pressure, phase)

    lowest = max(1e-2 / float(feed @ np.exp(-equation.wilson(1.0))), 1e-20)
    grid = np.concatenate(
        [np.geomspace(min(lowest, 1e4), 5e5, 25), np.geomspace(5.3e5, HIGHEST_PRESSURE, 110)]
    )
    inside = outside = None
    for pressure in grid.tolist():
        if test(pressure)[1]:
            inside = pressure
            if not upper:
                break
        else:
            outside = pressure
            if inside:
                break
    if inside is None or outside is None or (outside > inside) != upper:
        return None
    inside = edge(lambda pressure: test(pressure)[1], inside, outside, 1e-8)
    phase, trials = test(inside)
    return inside, phase, trials[0].state
