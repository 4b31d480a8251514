"""What the virtual fluids really do: the papers' measured tables where they apply, else a stated stand-in."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from ..analysis import OnePhaseError, PhaseModel
from ..analysis.data import shipped_rows
from ..analysis.substances.fluids import FluidLibrary, find_fluid, library_of
from ..core import PendropError
from ..core.units import PSI, STANDARD_GRAVITY
from ..experiment.planning import estimates
from ..experiment.planning.plan import Plan
from ..experiment.store import Method

_SAME_ISOTHERM = 1.0
_TENSION_EXPONENT = 1.26  # 2ν: this root of the tension falls in a straight line to the critical point
_GRID = 0.01  # of ln P, between the states at which a stand-in's model is solved
_HENRY = 70e6


class TrueState(NamedTuple):
    """Densities in kg/m³ and a tension in N/m, which is zero where there is one phase."""

    heavy: float
    light: float
    tension: float
    rising: bool = False

    def capillary_length(self) -> float | None:
        """Return it in metres, or None where there is one phase."""
        if self.tension <= 0 or self.heavy <= self.light:
            return None
        return math.sqrt(self.tension / (STANDARD_GRAVITY * (self.heavy - self.light)))


@dataclass(frozen=True)
class Truth:
    """`state` takes a temperature and a pressure. `source` says where it comes from."""

    source: str
    state: Callable[[float, float], TrueState]
    is_measured: bool = False


@dataclass(frozen=True)
class Solubility:
    """`fraction` is the gas's mole fraction in the liquid that is saturated at a pressure."""

    source: str
    fraction: Callable[[float], float]


def drop_truth(plan: Plan, method: Method) -> Truth:
    names = _names(library_of(method.fluids_file), method.ambient_fluid, method.drop_fluid)
    rows = [r for r in shipped_rows("dickson1987_binaries") if {r["solute"], r["solvent"]} == set(names)]
    isotherms = {t: [r for r in rows if float(r["T_K"]) == t] for t in {float(r["T_K"]) for r in rows}}
    if all(any(abs(t - wanted) <= _SAME_ISOTHERM for t in isotherms) for wanted in plan.temperatures):
        curves = {t: _isotherm(own, rising=names[1] == "CO2") for t, own in isotherms.items()}
        used = {t: curves[t] for t in curves if any(abs(t - w) <= _SAME_ISOTHERM for w in plan.temperatures)}
        return Truth(
            f"Dickson's (1987) measured table for CO2 + {rows[0]['solvent']}, at its nearest isotherm",
            lambda t, p: used[min(used, key=lambda own: abs(own - t))](p),
            is_measured=True,
        )
    try:
        return _stand_in(estimates.model_of(method), plan.drops.expected_tension)
    except PendropError:
        state = TrueState(1000.0, 100.0, plan.drops.expected_tension or 0.03)
        words = f"a stand-in of 1000 and 100 kg/m³ and {state.tension * 1e3:g} mN/m, whatever the state"
        return Truth(words, lambda _t, _p: state)


def solubility(plan: Plan, library: FluidLibrary) -> Solubility:
    assert plan.bubble_point
    names = _names(library, plan.bubble_point.gas.fluid, plan.bubble_point.solvent.fluid)
    rows = [
        (float(row["P_MPa"]) * 1e6, float(row["x_solute"]))
        for row in shipped_rows("gao1999_solubility")
        if abs(float(row["T_K"]) - plan.temperatures[0]) <= _SAME_ISOTHERM
        and _names(library, row["solute"], row["solvent"]) == names
    ]
    if rows and None not in names:
        pressures, fractions = np.array([(0.0, 0.0), *sorted(dict(rows).items())]).T
        top, grid = float(pressures[-1]), np.linspace(0, pressures[-1], 1000)
        smooth = PchipInterpolator(pressures, fractions)(grid)
        return Solubility(
            f"Gao's (1999) measured table for {names[0]} + {names[1]}",
            lambda p: min(float(np.interp(p, grid, smooth)) * max(p / top, 1.0), 0.95),
        )
    try:
        moles = estimates.moles_of(estimates.injections(plan.bubble_point, 0), library)
        share = moles[names[0] or ""] / sum(moles.values())
        henry = estimates.rough_bubble_point(plan.bubble_point, 0, plan.temperatures[0], library) / share
    except (PendropError, KeyError):
        henry = _HENRY
    return Solubility(f"a stand-in: Henry's law with {henry / 1e6:.3g} MPa", lambda p: min(p / henry, 0.95))


def _names(library: FluidLibrary, *given: str | None) -> tuple[str | None, ...]:
    def name(text: str | None) -> str | None:
        try:
            return find_fluid(text, library).name if text else None
        except PendropError:
            return None

    return tuple(map(name, given))


def _isotherm(rows: Sequence[dict[str, str]], *, rising: bool) -> Callable[[float], TrueState]:
    critical = next(row for row in rows if row["flag"] == "critical")
    top = float(critical["P_psia"]) * PSI

    def curve(column: str, last: float, power: float = 1.0) -> PchipInterpolator:
        sound = (row for row in rows if row[column] and not row["flag"])
        points = {float(row["P_psia"]) * PSI: float(row[column]) ** power for row in sound}
        return PchipInterpolator(*np.array([*sorted(i for i in points.items() if i[0] < top), (top, last)]).T)

    merged = float(critical["rho_liquid_g_cm3"])
    heavy, light = curve("rho_liquid_g_cm3", merged), curve("rho_vapor_g_cm3", merged)
    root = curve("ift_mN_m", 0.0, 1 / _TENSION_EXPONENT)
    slope = float(root(root.x[0])) / (top - root.x[0])

    @lru_cache(maxsize=8)
    def state(p: float) -> TrueState:
        if p >= top:
            return TrueState(1e3 * merged * (p / top) ** 0.3, 1e3 * merged * (p / top) ** 0.3, 0.0, rising)
        # Below the table the liquid stays as it is, the gas is ideal, and the tension goes on rising.
        return TrueState(
            1e3 * float(heavy(max(p, heavy.x[0]))),
            1e3 * float(light(max(p, light.x[0]))) * min(p / light.x[0], 1.0),
            1e-3 * (float(root(max(p, root.x[0]))) + slope * max(root.x[0] - p, 0.0)) ** _TENSION_EXPONENT,
            rising,
        )

    return state


def _stand_in(model: PhaseModel, tension: float | None) -> Truth:
    @lru_cache(maxsize=512)
    def node(t: int, p: int) -> TrueState:
        try:
            phases = model.phases(float(t), math.exp(p * _GRID))
        except OnePhaseError:
            return TrueState(600.0, 600.0, 0.0)
        except PendropError:
            return TrueState(1000.0, 100.0, tension or 0.03)
        own = tension or estimates.rough_tension(phases)
        return TrueState(phases.heavy.density, phases.light.density, own, phases.first_is_heavy is False)

    def state(temperature: float, pressure: float) -> TrueState:
        (t, up), (p, on) = divmod(temperature, 1.0), divmod(math.log(pressure) / _GRID, 1.0)
        corners = [node(int(t) + i, int(p) + j) for i in (0, 1) for j in (0, 1)]
        weights = [a * b for a in (1 - up, up) for b in (1 - on, on)]
        means = (sum(w * corner[k] for w, corner in zip(weights, corners, strict=True)) for k in range(3))
        return TrueState(next(means), next(means), next(means), corners[0].rising)

    words = f"a stand-in: densities by {model.name} and a rough tension, which say nothing of the real fluids"
    return Truth(words, state)


def dickson_tensions(solvent: str, temperature: float) -> tuple[dict[float, float], float]:
    """Return the tensions of one of Dickson's isotherms by pressure, and its critical pressure."""
    every = shipped_rows("dickson1987_binaries")
    rows = [row for row in every if (row["solvent"], float(row["T_K"])) == (solvent, temperature)]
    tensions = {float(row["P_psia"]) * PSI: float(row["ift_mN_m"]) * 1e-3 for row in rows if row["ift_mN_m"]}
    return tensions, next(float(row["P_psia"]) * PSI for row in rows if row["flag"] == "critical")
