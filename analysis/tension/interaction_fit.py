"""Interaction parameters of an equation of state, from bubble points (Gao 1999) or from densities."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...core import InputError, PendropError
from ...core.arrays import FloatArray
from ...core.messages import Message, setting
from ..densities.mixture_model import MixtureModel
from ..densities.model_names import ModelChoice, parse_model
from ..eos.saturation import bubble_pressure_near, henry_constant
from ..substances.fluids import Fluid, Interaction
from .regression import Fit, Optimum, Parameter, Trace, Unknown, need_points, regress
from .series import Series, need_names

MOST_POINTS = 500
_GAO_NAMES = {"c": "kij", "d": "lij", "n": "nij", "m": "mij"}
# Each parameter's limits, which are those of a fluids file, and the reach at which it is undetermined.
_LIMITS = {
    "kij": (-0.99, 0.99, 0.1),
    "lij": (-0.5, 0.5, 0.05),
    "nij": (-0.99, 0.99, 0.1),
    "mij": (-4.9, 4.9, 0.5),
}
_NEAR_CRITICAL = 0.02  # the share of Δρ in doubt from which `pendrop density` warns
_POOR = {"bubble": 5.0, "density": 2.0}


@dataclass(frozen=True)
class InteractionFit:
    """`fit` has the parameters, then Henry's constants. `interactions` are for `phase_model`.

    They hold the same values at the lowest and the highest isotherm, so that a state outside gets a warning.
    `rmse_x` is the error of the bubble points in terms of the gas's mole fraction, as Gao states it.
    """

    fit: Fit
    interactions: tuple[Interaction, ...]
    rmse_x: float | None


def parameter_names(names: Sequence[str], equation: str) -> list[str]:
    """Return kij, lij, nij and mij for those names or for Gao's C, D, N and M."""
    keys = list(dict.fromkeys(_GAO_NAMES.get(key := name.strip().casefold(), key) for name in names))
    if not set(keys) <= _LIMITS.keys() or len({"kij", "nij"} & {*keys}) != 1 or {"lij", "mij"} <= {*keys}:
        raise InputError("fit kij, kij,lij, nij or nij,mij; Gao calls them C, -D, N and M")
    if equation == "pc-saft" and keys != ["kij"]:
        raise InputError(f"PC-SAFT takes kij only: choose {setting.model} pr or srk for the others")
    return keys


def fit_interaction(
    series: Series,
    model: str | None = None,
    parameters: Sequence[str] = ("kij",),
    *,
    fit_to: str | None = None,
) -> InteractionFit:
    """Fit the interaction parameters of two fluids, by the least squared relative errors.

    The result has the `fit`, and the `interactions` to give to `phase_model`.

    Args:
        series: Measurements of two pure fluids, neither of them water.
        model: An equation like `pr` or `srk+twu`. The default is `pc-saft`.
        parameters: The names to fit: `kij`, `kij` and `lij`, `nij`, or `nij` and `mij`. PC-SAFT has `kij`
            only.
        fit_to: `bubble` for the bubble pressures, or `density` for the phases' densities. Without it, the
            first of those that the series has.

    Raises:
        InputError: The fluids, the model and the parameters do not go together, or there is nothing to fit
            to.
        PendropError: There are too few points.
    """
    need_names([series], count=2)
    choice = parse_model(model)
    choice = replace(choice, equation="pc-saft") if choice.equation == "auto" else choice
    if len(series.components) != 2 or any(c.family == "water" for c in series.components):
        raise InputError("interaction parameters are fitted to two pure fluids, neither of them water")
    if choice.equation not in ("pc-saft", "pr", "srk"):
        raise InputError(f"{choice.equation} has no interaction parameter to fit: choose pc-saft, pr or srk")
    keys = parameter_names(parameters, choice.equation)
    target = fit_to or ("bubble" if np.isfinite(series.x[:, 0]).any() else "density")
    if target not in _POOR:
        raise InputError(f"cannot fit to {target[:40]!r}: choose bubble or density")
    problem = _Problem(series, choice, keys, target)
    solution, rows = problem.solve()
    measured, calculated = problem.measured[rows], problem.calculate(solution.values, rows)
    traces = tuple(problem.traces(rows, measured, calculated))
    notes, warnings, rmse_x = [], list(solution.warnings), None
    if left_out := len(problem.measured) - len(rows):
        words = f"left out: {left_out} of the values, where the model is near-critical or has one phase"
        notes.append(Message("left-out", words))
    if target == "bubble":
        errors = problem.fraction_errors(solution.values, rows)
        rmse_x = math.sqrt(np.nanmean(errors**2)) if np.isfinite(errors).any() else None
    origin = "bubble points" if target == "bubble" else "densities"
    title = f"{series.title}: {choice.title(choice.equation)}, from {origin}"
    found = (*solution.parameters, *problem.henry_constants(solution))
    fit = Fit(title, found, traces, tuple(notes), along="x" if target == "bubble" else "pressure")
    if (aad := fit.statistics.aad) > _POOR[target]:
        words = f"the model still misses by {aad:.1f}% on average: check the data, or try another model"
        warnings.append(Message("model-misses", words))
    if target == "density" and choice.equation != "pc-saft" and not choice.density:
        words = f"the parameters make up for this equation's poor volumes: use {choice.equation}+shift"
        warnings.append(Message("poor-volumes", words))
    interaction = replace(
        problem.interaction(solution.values),
        model=choice.equation,
        alpha=None if choice.equation == "pc-saft" else choice.alpha_function,
    )
    kelvins = [round(float(isotherm.temperature.mean()), 2) for isotherm in series.isotherms()]
    ends = tuple(replace(interaction, temperature=t) for t in sorted({kelvins[0], kelvins[-1]}))
    return InteractionFit(replace(fit, warnings=tuple(warnings)), ends, rmse_x)


class _Problem:
    """`measured` has an entry for each bubble pressure or density; `_rows` and `_kinds` say whose it is."""

    def __init__(self, series: Series, choice: ModelChoice, keys: Sequence[str], target: str) -> None:
        self._series, self._choice, self._keys, self._target = series, choice, keys, target
        self._fluids = [Fluid(component.name, (component,)) for component in series.components]
        if target == "bubble":
            gas = series.x[:, 0]
            columns = {"pressure": np.where((gas > 1e-4) & (gas < 1), series.pressure, math.nan)}
        else:
            columns = {"liquid_density": series.liquid_density, "vapor_density": series.vapor_density}
        entries = [(kind, row) for kind, values in columns.items() for row in np.flatnonzero(values > 0)]
        if not entries:
            column = (
                "`x`, the gas's mole fraction in the liquid" if target == "bubble" else "`rho liquid (kg/m3)`"
            )
            raise InputError(f"{series.title} has nothing to fit to: it takes a column like {column}")
        if len(entries) > MOST_POINTS:
            raise InputError(f"a fit takes at most {MOST_POINTS} measured values: average the repeats")
        self._kinds, self._rows = (np.array(column) for column in zip(*entries, strict=True))
        self.measured = np.array([columns[kind][row] for kind, row in entries])

    def interaction(self, values: FloatArray) -> Interaction:
        pair = self._fluids[0].name, self._fluids[1].name
        return replace(Interaction(pair), **dict(zip(self._keys, values.tolist(), strict=True)))

    def _model(self, values: FloatArray) -> MixtureModel:
        return MixtureModel(self._fluids, self._choice, interactions=[self.interaction(values)])

    def calculate(
        self,
        values: FloatArray,
        entries: np.ndarray,
        shifts: FloatArray | None = None,
        *,
        strict: bool = False,
    ) -> FloatArray:
        """Return the model's value for each entry, or NaN. `strict` also gives NaN near a critical point."""
        model, series = self._model(values), self._series
        equations = {t: model.equation(t) for t in set(series.temperature.tolist())}
        moved = {} if shifts is None else dict(zip(self._rows[entries].tolist(), shifts, strict=True))
        states: dict[int, dict[str, float]] = {}
        for row in set(self._rows[entries].tolist()):
            temperature, pressure = float(series.temperature[row]), float(series.pressure[row])
            states[row] = {}
            with suppress(PendropError, ArithmeticError, ValueError, RuntimeError), np.errstate(all="ignore"):
                if self._target == "bubble":
                    liquid = series.x[row] + moved.get(row, 0.0) * np.array([1, -1])
                    states[row]["pressure"] = (
                        bubble_pressure_near(equations[temperature], liquid, pressure) or math.nan
                    )
                elif found := model.densities(temperature, pressure):
                    liquid, vapor = found.liquid.value, found.vapor.value
                    if not (strict and found.critical_error > _NEAR_CRITICAL * abs(liquid - vapor)):
                        states[row] = {"liquid_density": liquid, "vapor_density": vapor}
        return np.array(
            [states[int(self._rows[e])].get(str(self._kinds[e]), math.nan) for e in entries.tolist()]
        )

    def fraction_errors(self, values: FloatArray, entries: np.ndarray) -> FloatArray:
        """Return by how much the gas's mole fraction must change for the model to give each pressure."""
        calculated, shifts = self.calculate(values, entries), np.full(len(entries), -1e-5)
        for _ in range(2):
            with np.errstate(all="ignore"):
                slopes = (self.calculate(values, entries, shifts) - calculated) / shifts
                shifts = np.nan_to_num(
                    (self.measured[entries] - calculated) / slopes, nan=0, posinf=0, neginf=0
                )
        return np.where(shifts == 0, math.nan, shifts)

    def _residuals(self, entries: np.ndarray) -> Callable[[FloatArray], FloatArray]:
        return lambda values: np.nan_to_num(
            self.calculate(values, entries) / self.measured[entries] - 1, nan=1.0
        )

    def solve(self) -> tuple[Optimum, np.ndarray]:
        """Fit the entries that the model reaches, and again if the fit changes which those are."""
        every = np.arange(len(self.measured))
        need_points(len(every), len(self._keys))
        usual = MixtureModel(self._fluids, self._choice).interaction(float(self._series.temperature.mean()))
        kij = float(usual.kij[0, 1])
        tries = [
            {"kij": kij + change, "lij": 0.0, "nij": -change / 2, "mij": 1.0} for change in (0, 0.1, 0.3)
        ]
        starts = [np.array([start[key] for key in self._keys]) for start in tries]
        values = min(starts, key=lambda start: float(np.abs(self._residuals(every)(start)).sum()))
        solution, entries = None, np.array([], dtype=int)
        for _ in range(3):
            reached = every[np.isfinite(self.calculate(values, every, strict=True))]
            if solution and np.array_equal(reached, entries):
                break
            entries = reached
            need_points(len(entries), len(self._keys), "points at which the model has two distinct phases")
            unknowns = [
                Unknown(key, value, *_LIMITS[key]) for key, value in zip(self._keys, values, strict=True)
            ]
            least = 0.002 if self._target == "bubble" else 0.0005
            solution = regress(self._residuals(entries), unknowns, least_scatter=least, step=1e-5)
            values = solution.values
        assert solution
        return solution, entries[np.isfinite(self.calculate(values, entries))]

    def traces(self, entries: np.ndarray, measured: FloatArray, calculated: FloatArray) -> Iterator[Trace]:
        rows, series = self._rows[entries], self._series
        for isotherm in series.isotherms():
            for kind in dict.fromkeys(self._kinds.tolist()):
                own = np.isin(series.temperature[rows], isotherm.temperature) & (self._kinds[entries] == kind)
                if own.any():
                    label = isotherm.title + ("" if kind == "pressure" else f", {kind.split('_')[0]}")
                    along = series.x[rows[own], 0] if kind == "pressure" else series.pressure[rows[own]]
                    yield Trace(label, kind, along, measured[own], calculated[own])

    def henry_constants(self, solution: Optimum) -> Iterator[Parameter]:
        determined = all(parameter.determined for parameter in solution.parameters)
        moved = solution.values + 1e-5 * np.vstack([0 * solution.values, np.eye(len(self._keys))])
        models = [self._model(values) for values in moved]
        for isotherm in self._series.isotherms():
            temperature = float(isotherm.temperature.mean())
            with suppress(PendropError):  # a solvent above its critical temperature has none
                constant, *others = (henry_constant(m.equation(temperature), 0, 1) / 1e6 for m in models)
                gradient = (np.array(others) - constant) / 1e-5
                error = math.sqrt(abs(gradient @ solution.covariance @ gradient))
                yield Parameter(
                    f"Henry's constant at {temperature:.1f} K", constant, error, determined, "MPa"
                )
