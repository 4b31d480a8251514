"""Δρ near a critical point, from the γ/Δρ that an isotherm's own drops give.

The readings say how far the fluids really are from their critical point, which the equation of state does
not know. Above 0.9 Pc, Δρ is carried on from its value there in two independent ways, and their geometric
mean is taken: by the scaling law Δρ ∝ (γ/Δρ)^0.36, and by finding the model's state whose parachor tension
has fallen in the same proportion as the reading. A few measured values of Δρ can anchor the result.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core import InputError, PendropError, Uncertain
from ...core.arrays import FloatArray
from ...core.assumed import Assumed
from ...core.messages import Message, prefixed
from ...core.statistics import product
from ...core.uncertain import as_uncertain, positive
from ...core.units import STANDARD_GRAVITY, Dimension
from ..dynamics.isotherms import group_isotherms
from ..substances.components import Component
from .measured import Measured, disagreement
from .mixture_model import MixtureModel
from .phases import PhaseModel, PhasePair
from .source import phases_or_error

TENSION_PER_DENSITY = Dimension(
    "γ/Δρ",
    "6.5mN/m/(g/cm3)",
    {
        "mN/m/(g/cm3)|(mN/m)/(g/cm3)|mN/m per g/cm3|cm3/s2|mNcm3/(mg)|(dyn/cm)/(g/cm3)": 1e-6,
        "m3/s2|(N/m)/(kg/m3)|N/m/(kg/m3)": 1.0,
        "mN/m/(kg/m3)|(mN/m)/(kg/m3)": 1e-3,
    },
    ceiling=1e-3,
)
MOST_READINGS = 5000
READING_EXPONENT = 0.935  # γ/Δρ ∝ (Pc - P) to this power: 2ν - β of the Ising class
_PARACHOR_EXPONENT = 3.88  # 2ν/β
_ANCHOR = 0.9
_LONGEST_REACH = 0.25  # of the last pressure, to the critical one
# Finer than one state's tolerance, since γ/Δρ changes fastest here: readings closer than this are one level.
_RESOLUTION = 5e-4
_CORRECTED = ", corrected by "  # Stored analyses hold these words.
_OVERSHOOT = 1.5  # of the model's critical pressure over the true one; on Dickson's isotherms, up to 1.27
_LOWEST_ANCHOR = 0.8  # of the critical pressure: a Δρ measured lower down says little about the model here
_WANDER = 0.02  # of ln Δρ about a power law, while γ/Δρ falls by a factor e
# The exponent's uncertainty, and the part that a lone anchor may correct: it cannot tell it from the start.
_EXPONENT_DOUBT, _LONE_EXPONENT_DOUBT = 0.05, 0.012
_MOST_ANCHORS = 50


class Readings(NamedTuple):
    """Pressures in Pa, γ/Δρ in m³/s², and temperatures in K and Δρ by pressure if the table has them."""

    pressures: list[Uncertain]
    ratios: list[Uncertain]
    temperatures: list[float]
    anchors: dict[float, Uncertain]


@dataclass(frozen=True)
class CorrectedIsotherm:
    """`phases` and `tensions` (N/m) follow the readings' order; a state that failed holds its error."""

    critical_pressure: Uncertain | None
    phases: tuple[PhasePair | PendropError, ...]
    tensions: tuple[Uncertain | None, ...]
    warnings: tuple[str, ...]


def critical_pressure(pressures: Sequence[float], ratios: Sequence[float], name: str = "γ/Δρ") -> Uncertain:
    """Return the pressure in Pa at which γ/Δρ vanishes. Raises `PendropError` if it cannot be told."""
    p, y = _levels(pressures, ratios)
    if len(p) < 3:
        raise PendropError("the critical pressure needs readings at three pressures or more")
    # A straight line holds close to the end only: take the last three, and all others within 3%.
    near = slice(-max(3, int((p > 0.97 * p[-1]).sum())), None)
    weights = 1 / (y[near] + 0.1 * y[near].max())
    (slope, last), covariance = np.polyfit(p[near] / p[-1] - 1, y[near], 1, w=weights, cov=True)
    if not (slope < 0 and last < -slope * _LONGEST_REACH and y[-1] < 0.6 * y.max()):
        raise PendropError(f"{name} does not fall close enough to zero to show a critical pressure")
    reach = max(-last / slope, y[-1] / -slope / 2)
    lever = np.array([reach, 1]) / slope
    fit_error = math.sqrt(lever @ covariance @ lever)
    error = math.hypot(fit_error, 0.2 * reach, _RESOLUTION)
    if error > 0.08:
        raise PendropError(f"{name} scatters too much to show a critical pressure")
    return Uncertain(float(p[-1] * (1 + reach)), float(p[-1] * error))


def condensation(components: Sequence[Component], temperature: float) -> str:
    """Say so if the gas condenses at this temperature: the tension then falls fast, but not to zero."""
    gas = min(components, key=lambda component: component.critical_temperature, default=None)
    if gas is None or not temperature < gas.critical_temperature:
        return ""
    return Message(
        "condenses",
        f"{gas.name} condenses below {gas.critical_temperature:.1f} K, so this isotherm may end near its "
        "vapor pressure, in one liquid or two, and at no critical point",
    )


def _levels(pressures: Sequence[float], ratios: Sequence[float]) -> tuple[FloatArray, FloatArray]:
    """Return the distinct pressures in order, each with its median (γ/Δρ)^(1/0.935)."""
    p, y = np.asarray(pressures, dtype=float), np.asarray(ratios, dtype=float) ** (1 / READING_EXPONENT)
    groups = group_isotherms(np.log(p), math.log1p(_RESOLUTION), span=1)
    return np.array([np.median(p[g]) for g in groups]), np.array([np.median(y[g]) for g in groups])


def correct_isotherm(
    model: PhaseModel,
    temperature: float | Uncertain,
    pressures: Sequence[float | Uncertain],
    ratios: Sequence[float | Uncertain],
    *,
    anchors: Mapping[float, float | Uncertain] | None = None,
) -> CorrectedIsotherm:
    """Return the `phases`, `tensions` (N/m) and `critical_pressure` (Pa) that an isotherm's drops give.

    Near the critical point, the readings correct the model's Δρ. Only an equation of state for mixtures is
    corrected; measured densities stay as they are. A state that fails has its error in place of its phases.

    Args:
        model: From `phase_model`.
        temperature: In K.
        pressures: In Pa, one for each reading.
        ratios: The readings of γ/Δρ, in m³/s².
        anchors: Measured values of Δρ in kg/m³, by their pressure in Pa. One near 0.985 of the critical
            pressure serves best, and a second near 0.9.

    Raises:
        InputError: A value is not above zero, or there is not one reading for each of 1 to 5000 pressures.
    """
    if len(pressures) != len(ratios) or not 0 < len(ratios) <= MOST_READINGS:
        raise InputError(f"give one γ/Δρ for each pressure, and 1 to {MOST_READINGS} of them")
    given = [positive(pressure, "a pressure") for pressure in pressures]
    pascals = [pressure.value for pressure in given]
    readings = [positive(ratio, "γ/Δρ") for ratio in ratios]
    values = [reading.value for reading in readings]
    known = {
        positive(p, "a pressure").value: Assumed().of("density", positive(gap, "Δρ"))
        for p, gap in (anchors or {}).items()
    }
    if isinstance(model, Measured) and isinstance(predicted := model.stand_in, MixtureModel):
        return _around_table(model, predicted, temperature, given, readings, known)
    critical, continuation, warnings = None, None, []
    try:
        found = critical_pressure(pascals, values)
        components = model.components if isinstance(model, MixtureModel) else ()
        if reason := condensation(components, as_uncertain(temperature).value):
            raise PendropError(reason)
        critical = found
        if isinstance(model, MixtureModel):
            informed = model.short_of_critical()
            if max(pascals) > _ANCHOR * critical.value:
                levels = _levels(pascals, values)
                continuation = _Continuation(informed, as_uncertain(temperature), critical, *levels)
                continuation.anchor(known)
            model = informed
    except PendropError as error:
        if isinstance(model, MixtureModel):
            warnings.append(prefixed("no near-critical correction: ", error, code="no-correction"))
    solved: dict[Uncertain, PhasePair | PendropError] = {}
    phases, tensions = [], []
    for pressure, reading in zip(given, readings, strict=True):
        if continuation and pressure.value > continuation.start.pressure:
            pair = continuation.phases(pressure.value, reading)
        else:
            pair = solved[pressure] = solved.get(pressure) or phases_or_error(model, temperature, pressure)
        if isinstance(pair, PhasePair) and (gap := known.get(pressure.value)):
            pair = _with_gap(pair, gap)
        phases.append(pair)
        tensions.append(None if isinstance(pair, PendropError) else product(reading, pair.delta_rho))
    return CorrectedIsotherm(critical, tuple(phases), tuple(tensions), tuple(warnings))


def _around_table(
    table: Measured,
    model: MixtureModel,
    temperature: float | Uncertain,
    pressures: Sequence[Uncertain],
    readings: Sequence[Uncertain],
    anchors: Mapping[float, Uncertain],
) -> CorrectedIsotherm:
    """Take the table's densities where it has any. They anchor the model, which gives the rest."""
    listed = {p: phases_or_error(table, temperature, p) for p in set(pressures)}
    measured = {p: pair for p, pair in listed.items() if isinstance(pair, PhasePair)}
    gaps = {p.value: pair.delta_rho for p, pair in measured.items()}
    rest = correct_isotherm(model, temperature, pressures, readings, anchors={**gaps, **anchors})
    phases = tuple(measured.get(p, pair) for p, pair in zip(pressures, rest.phases, strict=True))
    warnings = rest.warnings if len(measured) < len(listed) else ()
    return CorrectedIsotherm(rest.critical_pressure, phases, rest.tensions, warnings)


def _with_gap(pair: PhasePair, measured: Uncertain) -> PhasePair:
    """Return the phases with a measured Δρ, around the mean density that they had."""
    change = (measured.value - pair.delta_rho.value) / 2
    vapor = max(pair.light.density - change, pair.light.density / 2)
    return replace(
        pair.warned(*disagreement(measured, pair)),
        heavy=replace(pair.heavy, density=vapor + measured.value),
        light=replace(pair.light, density=vapor),
        delta_rho=measured,
        model="measured Δρ",
    )


class _Continuation:
    """The phases above 0.9 Pc."""

    def __init__(
        self, model: MixtureModel, temperature: Uncertain, critical: Uncertain, p: FloatArray, y: FloatArray
    ) -> None:
        anchor = _ANCHOR * critical.value
        self._model, self.start = model, model.phases(temperature, anchor)
        self._tuning, self._critical, self._levels = model.recipe.tuning, critical.value, (p, y)
        self._is_lone = False  # whether the anchors lie at one place only, near the critical point
        self._anchors = np.empty((0, 3))  # the fall of ln(γ/Δρ), the miss in ln Δρ, and its uncertainty
        if p[0] > anchor:
            level = y[0] * (critical.value - anchor) / (critical.value - p[0])
            words = "no reading lies below 0.9 of the critical pressure"
            self.start = self.start.warned(Message("no-low-reading", words, "add one there"))
        else:
            level = np.interp(anchor, p, y)
        self._ratio = float(level**READING_EXPONENT)
        self._doubt = 0.2 * max(math.log((critical.value - anchor) / (critical.value - p[0])), 0.0)

        path = model.path_to_critical(temperature.value, anchor)
        self._pairs = [pair for _, pair in path]
        if self._pairs[-1].pressure > _OVERSHOOT * critical.value:
            words = (
                "the readings end far below the model's critical pressure, where the correction is unchecked"
            )
            advice = "check the fluids and the temperature, or measure the densities"
            self.start = self.start.warned(Message("readings-end-early", words, advice))
        self._middles = [(pair.heavy.density + pair.light.density) / 2 for pair in self._pairs]
        gaps = np.array([found.unnarrowed / path[0][0].unnarrowed for found, _ in path])
        excesses = np.array([found.excess / path[0][0].excess for found, _ in path])
        # The second way needs a model that reaches a critical point without its densities crossing first.
        self._gaps = np.log(np.maximum(gaps, 1e-9))
        self._falls = self._gaps - _PARACHOR_EXPONENT * np.log(excesses)
        self._has_path = bool(excesses[-1] < 0.3 and (gaps > 0).all() and (np.diff(self._falls) > 0).all())

    def anchor(self, measured: Mapping[float, Uncertain]) -> None:
        """Learn how far off the continuation is, from those values of Δρ that lie among the readings."""
        p, y = self._levels
        lowest, highest = max(_LOWEST_ANCHOR * self._critical, 0.99 * p[0]), p[-1] * (1 + _RESOLUTION)
        usable, rows = sorted(at for at in measured if lowest <= at <= highest), []
        usable = usable[:: -(len(usable) // _MOST_ANCHORS + 1)]
        ratios = np.interp(usable, p, y) ** READING_EXPONENT
        falls = np.maximum(np.log(self._ratio / ratios), 0.0)
        self._is_lone = bool(usable and falls.max() > 0.5 and np.ptp(falls) < 0.8)
        for at, ratio, fall in zip(usable, ratios.tolist(), falls.tolist(), strict=True):
            gap, reading = measured[at], Uncertain(ratio)
            below = max(1 - at / self.start.pressure, 0.0)
            own = self._model.phases(self.start.temperature, at) if below else self.phases(at, reading)
            if doubts := disagreement(gap, own):
                self.start = self.start.warned(*doubts)
            error = math.hypot(gap.relative, 0.005, 0.2 * below)
            rows.append((fall, math.log(gap.value / own.delta_rho.value), error))
        self._anchors = np.reshape(rows, (-1, 3))

    def _anchored(self, fall: float) -> tuple[float, float]:
        """Return the change of ln Δρ that the anchors ask for, and the uncertainty that they leave.

        The miss is a Gaussian process: an error in the start, one in the exponent, and a random walk.
        """
        falls, misses, errors = self._anchors.T
        at = np.append(falls, max(fall, 0.0))
        start = math.hypot(self.start.delta_rho.relative, self._doubt * self._tuning.scaling_exponent)
        shared = start**2 + _WANDER**2 * np.minimum.outer(at, at) + np.diag(np.append(errors, 0.0) ** 2)
        whole = shared + _EXPONENT_DOUBT**2 * np.outer(at, at)
        prior = shared + _LONE_EXPONENT_DOUBT**2 * np.outer(at, at) if self._is_lone else whole
        weights = np.linalg.solve(prior[:-1, :-1], prior[-1, :-1])
        contrast = np.append(weights, -1.0)
        return float(weights @ misses), math.sqrt(contrast @ whole @ contrast)

    def phases(self, pressure: float, reading: Uncertain) -> PhasePair:
        start, fall = self.start, math.log(self._ratio / reading.value)
        by_scaling = -self._tuning.scaling_exponent * fall
        if self._has_path:
            beyond = fall - min(max(fall, 0.0), self._falls[-1])
            by_parachors = float(np.interp(fall, self._falls, self._gaps)) - beyond / (_PARACHOR_EXPONENT - 1)
            like = self._pairs[int(np.argmin(np.abs(self._falls - fall)))]
            middle = float(np.interp(fall, self._falls, self._middles))
            ln_change, doubt = (by_scaling + by_parachors) / 2, (by_scaling - by_parachors) / 4
        else:
            like = min(self._pairs, key=lambda pair: abs(pair.pressure - pressure))
            middle = float(np.interp(pressure, [pair.pressure for pair in self._pairs], self._middles))
            ln_change, doubt = by_scaling, 0.2 * by_scaling
        if self._is_lone:
            ln_change = by_scaling  # from a measured Δρ, the scaling law alone does best
        gap = start.delta_rho.value * math.exp(ln_change)
        relative = math.hypot(
            start.delta_rho.relative,
            self._tuning.scaling_error * ln_change,
            doubt,
            self._doubt * self._tuning.scaling_exponent,
            # Δρ follows the reading, so the reading's error counts in the tension more than once.
            reading.relative,
        )
        basis = "the isotherm's readings"
        if len(self._anchors):
            change, left = self._anchored(fall)
            gap, relative = gap * math.exp(change), math.hypot(left, _WANDER, reading.relative)
            basis += f" and {len(self._anchors)} measured Δρ"
        # The model's critical pressure is too high, so its mean density rises about twice too far.
        rise = (middle - self._middles[0]) / 2
        middle, error = self._middles[0] + rise, gap * relative
        phase_error = math.hypot(error / 2, rise / 3, 0.01 * middle)
        heavy, light = (
            replace(phase, density=middle + side * gap / 2, uncertainty=phase_error)
            for phase, side in ((like.heavy, 1), (like.light, -1))
        )
        return replace(
            start,
            pressure=pressure,
            heavy=heavy,
            light=light,
            delta_rho=Uncertain(gap, error),
            model=f"{start.model}{_CORRECTED}{basis}",
        )


def is_corrected(source: str) -> bool:
    """Tell from the name of their model whether densities had this correction."""
    return _CORRECTED in source


def read_readings(path: Path | str) -> Readings:
    """Return the table with a column of pressures, and one of γ/Δρ or of capillary lengths."""
    from ...core.table_groups import read_measurements, several_samples
    from ...core.vocabulary import known, tension_per_density, with_uncertainty

    table, usable = read_measurements(
        path,
        [
            *with_uncertainty(known("pressure")),
            known("temperature", required=False, carried=True),
            *with_uncertainty(tension_per_density(TENSION_PER_DENSITY, required=False, blanks=True)),
            known("capillary length", required=False, blanks=True),
            *with_uncertainty(known("delta rho", required=False, blanks=True)),
        ],
    )
    if not (name := next((n for n in ("gamma/delta rho", "capillary length") if n in table), None)):
        raise InputError(
            f"{path} has no readings: head them like `gamma/delta rho (cm3/s2)` or `capillary length (mm)`"
        )
    ratios = table[name] ** 2 * STANDARD_GRAVITY if name == "capillary length" else table[name]
    kept = usable & ~np.isnan(ratios)
    if not kept.any():
        raise InputError(f"{path} has no row with a reading to use")
    for column, bad in (("pressure", table["pressure"] <= 0), (name, (table[name] <= 0) | (ratios > 1e-2))):
        table.refuse(column, bad & kept, "no such value is possible: check it and its unit")
    if mixed := several_samples(table, kept, table["pressure"], ratios, [0] * len(table)):
        raise InputError(mixed[0])
    pressures, readings = (
        [Uncertain(*pair) for pair in zip(values[kept].tolist(), errors[kept].tolist(), strict=True)]
        for values, errors in (
            (table["pressure"], table.uncertainty("pressure")),
            (ratios, table.uncertainty("gamma/delta rho")),
        )
    )
    temperatures = table["temperature"][kept].tolist() if "temperature" in table else []
    anchors = {}
    if "delta rho" in table:
        gaps, spreads = table["delta rho"], table.uncertainty("delta rho")
        table.refuse("delta rho", usable & (gaps <= 0), "Δρ must be above zero")
        for row in np.flatnonzero(usable & (gaps > 0)):
            anchors[float(table["pressure"][row])] = Uncertain(float(gaps[row]), float(spreads[row]))
    return Readings(pressures, readings, temperatures, anchors)
