"""Smoothing an isotherm up to its critical point, as Dickson (1987, chapter IV) does."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...core import InputError, PendropError, Uncertain
from ...core.arrays import BoolArray, FloatArray
from ...core.messages import Message, prefixed, setting, worded
from ...core.statistics import student
from ...core.uncertain import as_uncertain
from ...core.units import PSI
from ..densities.near_critical import condensation
from .scaling import LEADING, MOST_TERMS, OUTLIER, Curve, CurvePoints, fit_curve
from .series import Series, need_isotherm
from .vanishing import critical_end, refuse_immiscible

NAMES = {
    "composition": "composition",
    "density": "density",
    "ratio": "γ/Δρ",
    "delta_rho": "Δρ",
    "tension": "γ",
}
# Each column of the smoothed table: its curve, and its branch.
BRANCHES = {
    "x": ("composition", -1.0),
    "y": ("composition", 1.0),
    "liquid_density": ("density", 1.0),
    "vapor_density": ("density", -1.0),
    "delta_rho": ("delta_rho", 0.0),
    "ratio": ("ratio", 0.0),
    "tension": ("tension", 0.0),
}
_LONGEST_REACH = 0.25
_FEWEST_FOR_BRANCHES = 10  # points: fewer allow too short a series to follow both phases
_SCALING_RANGE = (0.05, 0.15)  # of (Pc - P)/Pc for the slopes: the wider if it takes that for five points


class Smoothed(NamedTuple):
    """A column of the smoothed table: NaN below the data, and `extrapolated` above them."""

    values: FloatArray
    errors: FloatArray
    extrapolated: BoolArray


class PowerLaw(NamedTuple):
    """Eq. 4.8 or 4.9: `values` against `scaled` = (Pc - P)/Pc, with their slope in logarithms near Pc."""

    quantity: str
    scaled: FloatArray
    values: FloatArray
    slope: Uncertain | None
    amplitude: float  # of the line with the universal slope
    universal: float


@dataclass(frozen=True)
class Smoothing:
    """`curves` has some of `composition`, `density`, `ratio`, `delta_rho` and `tension`."""

    title: str
    critical_pressure: Uncertain
    curves: Mapping[str, Curve]
    warnings: tuple[str, ...]

    def grid(self, count: int = 20) -> FloatArray:
        """Return pressures from the lowest measured to the critical one, closer together towards it."""
        lowest = min(curve.points.pressures[curve.points.used].min() for curve in self.curves.values())
        critical = self.critical_pressure.value
        return np.maximum(critical - (critical - lowest) * np.linspace(1, 0, count) ** 2, lowest)

    def table(self, pressures: ArrayLike) -> dict[str, Smoothed]:
        """Return the columns that there are curves for. Errors include that of the critical pressure."""
        pressures = np.atleast_1d(np.asarray(pressures, dtype=float))
        table, critical = _columns(self.curves, pressures), self.critical_pressure
        if not critical.uncertainty:
            return table
        moved = {name: curve.at(critical.value + critical.uncertainty) for name, curve in self.curves.items()}
        others = _columns(moved, pressures)
        return {
            name: column._replace(errors=np.hypot(column.errors, others[name].values - column.values))
            for name, column in table.items()
        }

    def power_laws(self) -> list[PowerLaw]:
        """Return the measured γ/Δρ (or γ), and Δρ, for the log-log plot."""
        laws = []
        for name, curve in self.curves.items():
            pressures, values = curve.points.pressures, curve.points.values
            if name == "density":
                name, (pressures, values) = "delta_rho", _measured_gaps(curve)
            if name in LEADING:
                laws.append(_power_law(name, pressures, values, self.critical_pressure))
        return laws


def _measured_gaps(density: Curve) -> tuple[FloatArray, FloatArray]:
    """Return Δρ at the liquid's pressures. A vapor that was not measured at one of them is the curve's."""
    points = density.points
    liquid, vapor = (points.used & (points.sides == side) for side in (1, -1))
    pressures = points.pressures[liquid]
    measured = dict(zip(points.pressures[vapor], points.values[vapor], strict=True))
    smoothed = np.where(pressures >= density.span(-1)[0], density(pressures, -1), math.nan)
    vapors = np.array([*map(measured.get, pressures, smoothed)])
    return pressures, np.abs(points.values[liquid] - vapors)


def _power_law(quantity: str, pressures: FloatArray, values: FloatArray, critical: Uncertain) -> PowerLaw:
    pressures, values, universal = pressures[values > 0], values[values > 0], LEADING[quantity]
    scaled = 1 - pressures / critical.value
    fifth = np.unique(scaled)[:5].max(initial=0)
    near, slope = scaled <= max(np.clip(fifth, *_SCALING_RANGE), scaled.min(initial=1)), None
    if len(np.unique(scaled[near])) > 3:
        line, covariance = np.polyfit(np.log(scaled[near]), np.log(values[near]), 1, cov=True)
        moved = 1 - pressures[near] / (critical.value + critical.uncertainty)
        shift = np.polyfit(np.log(moved), np.log(values[near]), 1)[0] - line[0]
        error = student(int(near.sum()) - 2, coverage=2) * math.sqrt(covariance[0, 0])
        slope = Uncertain(float(line[0]), math.hypot(error, shift))
    amplitude = float(np.median(values[near] / scaled[near] ** universal)) if near.any() else math.nan
    return PowerLaw(quantity, scaled, values, slope, amplitude, universal)


def _columns(curves: Mapping[str, Curve], pressures: FloatArray) -> dict[str, Smoothed]:
    table = {}
    for column, (name, side) in BRANCHES.items():
        if curve := curves.get(name):
            lowest, highest = curve.span(side)
            # A hair's breadth lets in a pressure that was rounded on its way through another unit.
            inside = (pressures >= lowest * (1 - 1e-9)) & (pressures <= curve.critical_pressure * (1 + 1e-9))
            blank = np.where(inside, 0.0, math.nan)
            beyond = inside & (pressures > highest * (1 + 1e-9))
            table[column] = Smoothed(
                curve(pressures, side) + blank, curve.error(pressures, side) + blank, beyond
            )
    if "density" in curves:
        liquid, vapor = table["liquid_density"], table["vapor_density"]
        gap = np.abs(liquid.values - vapor.values)
        errors = curves["density"].error(pressures, gap=True) + 0 * gap
        table["delta_rho"] = Smoothed(gap, errors, liquid.extrapolated | vapor.extrapolated)
    if "ratio" in table and "delta_rho" in table:
        ratio, gap = table["ratio"], table["delta_rho"]
        errors = np.hypot(ratio.values * gap.errors, ratio.errors * gap.values)
        table["tension"] = Smoothed(ratio.values * gap.values, errors, ratio.extrapolated | gap.extrapolated)
    return {column: table[column] for column in BRANCHES if column in table}


def smooth(
    isotherm: Series,
    *,
    critical_pressure: float | Uncertain | None = None,
    terms: tuple[int, int, int] | None = None,
    pressure_uncertainty: float = PSI,
    drop_outliers: bool = False,
) -> Smoothing:
    """Fit compositions, densities and γ/Δρ, each at its own pressures, with one critical pressure.

    The result has the `critical_pressure` in Pa and any `warnings`. Its `table(pressures)` gives the curves.

    Args:
        isotherm: Points at one temperature. Those without an uncertainty get Dickson's.
        critical_pressure: In Pa, if it is known. Without it, it is fitted.
        terms: Dickson's (M, N, L); he used (5, 5, 1). Without them, each curve gets as many as its data
            support.
        pressure_uncertainty: In Pa, for pressures that state none. The default is 1 psi.
        drop_outliers: Fit again without points beyond 2.5 uncertainties, but a tenth of them at most.

    Raises:
        InputError: The points have several temperatures, or an argument is out of its range.
        PendropError: Nothing can be smoothed, or the data do not determine a critical pressure.
    """
    if terms and not (len(terms) == 3 and 0 <= min(terms) <= max(terms) <= MOST_TERMS):
        raise InputError(f"give the terms as three numbers from 0 to {MOST_TERMS}, like 5,5,1")
    need_isotherm(isotherm)
    points = _points(isotherm, pressure_uncertainty)
    if not points:
        raise PendropError("there is nothing to smooth: it takes γ/Δρ, γ, or both phases, against pressure")
    highest = max(float(found.pressures.max()) for found in points.values())
    fixed = None if critical_pressure is None else as_uncertain(critical_pressure)
    if fixed and not highest < fixed.value < 1e3 * highest:
        raise InputError(f"the critical pressure must lie above the last point, at {highest / 1e6:.5g} MPa")
    critical = fixed or Uncertain(_first_guess(isotherm, highest))
    while True:
        curves, warnings = _curves(points, critical.value, terms)
        for _ in range(0 if fixed else 3):
            critical = _best_critical(curves, highest)
            curves, warnings = _curves(points, critical.value, terms)
        worst = next((curve for curve in curves.values() if drop_outliers and _can_spare(curve)), None)
        if worst is None:
            break
        points[worst.points.quantity] = worst.without_worst().points
    if not fixed:
        critical = _judged(critical, isotherm, highest)
    warnings += [warning for curve in curves.values() for warning in _doubts(curve)]
    warnings += filter(None, [condensation(isotherm.components, float(isotherm.temperature.mean()))])
    return Smoothing(isotherm.title, critical, curves, tuple(warnings))


def tension_precision(values: FloatArray, unit: float) -> FloatArray:
    """Return Dickson's 0.04 Y^0.81, for γ in mN/m or γ/Δρ in cm³/s². His text misprints 0.81 as 0.08."""
    return 0.04 * unit * (np.abs(values) / unit) ** 0.81


def _points(data: Series, pressure_uncertainty: float) -> dict[str, CurvePoints]:
    defaults = {"composition": 0.001, "density": 0.4, "delta_rho": 0.4 * math.sqrt(2)}
    defaults |= {
        "ratio": tension_precision(data.ratio, 1e-6),
        "tension": tension_precision(data.tension, 1e-3),
    }
    shaky = data.uncertainty("pressure", pressure_uncertainty)
    branches: dict[str, list[FloatArray]] = {}
    for column, (name, side) in BRANCHES.items():
        values = getattr(data, column)[:, 0] if name == "composition" else getattr(data, column)
        rows = np.array(
            [data.pressure, side + 0 * values, values, data.uncertainty(column, defaults[name]), shaky]
        )
        branches.setdefault(name, []).append(rows[:, (values > 0) & (data.pressure > 0)])
    found = {}
    for name, parts in branches.items():
        if all(part.shape[1] > (len(parts) - 1) for part in parts):
            pressures, sides, values, errors, shaky = np.hstack(parts)
            found[name] = CurvePoints(name, pressures, sides, values, errors, shaky, values > 0)
    if "density" in found:
        found.pop("delta_rho", None)
    if "ratio" in found and found.keys() & {"density", "delta_rho"}:
        found.pop("tension", None)
    return found


def _curves(
    points: Mapping[str, CurvePoints], critical: float, terms: Sequence[int] | None
) -> tuple[dict[str, Curve], list[str]]:
    curves, warnings = {}, []
    for name, found in points.items():
        try:
            curves[name] = fit_curve(found, critical, terms and (terms[2:] if name in LEADING else terms[:2]))
        except PendropError as error:
            subject = f"too few points to smooth {NAMES[name]}: "
            warnings.append(prefixed(subject, error, code="too-few-points"))
    if not curves:
        raise PendropError("; ".join(each.template for each in warnings), code="too-few-points")
    return curves, warnings


def _first_guess(isotherm: Series, highest: float) -> float:
    with suppress(PendropError):
        return max(critical_end(isotherm).pressure.value, 1.0005 * highest)
    return 1.02 * highest


def _best_critical(curves: Mapping[str, Curve], highest: float) -> Uncertain:
    """Return the pressure with the least sum of squares, and its standard error."""
    from scipy.optimize import minimize_scalar

    # Δρ alone may be a model's, which knows nothing of the true critical point.
    voters = [curve for name, curve in curves.items() if name != "delta_rho" or len(curves) == 1]
    freedom = sum(curve.count - len(curve.terms) for curve in voters) - 1

    def squares(ln_reach: float) -> float:
        critical = highest * (1 + math.exp(ln_reach))
        # A curve that scatters beyond its uncertainties gets no larger say for that.
        return sum(curve.at(critical).squares / max(curve.scatter**2, 1) for curve in voters)

    grid = np.linspace(math.log(2e-5), math.log(2 * _LONGEST_REACH), 25)
    sums = np.array([squares(ln_reach) for ln_reach in grid])
    best = int(np.argmin(sums))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    ln_reach = float(minimize_scalar(squares, bounds=bounds, method="bounded").x)  # pyright: ignore
    least, reach = squares(ln_reach), math.exp(ln_reach)
    # The sum rises by one variance at one standard error; step upwards, where there is always room.
    allowed, error = max(least / freedom, 0.01), 1e-5
    while error < 1 and squares(math.log(reach + error)) - least < allowed:
        error *= 1.25
    return Uncertain(highest * (1 + reach), highest * error)


def _judged(critical: Uncertain, isotherm: Series, highest: float) -> Uncertain:
    """Add the doubt of carrying a series beyond its data, or refuse a critical pressure that is a guess."""
    reach = critical.value - highest
    error = math.hypot(critical.uncertainty, 0.2 * reach)
    otherwise = worded(f", or give {setting.critical_pressure} if it is known", window="")
    if reach > _LONGEST_REACH * highest or error > 0.08 * highest:
        refuse_immiscible(isotherm)
        raise PendropError(f"the data do not determine a critical pressure: measure closer to it{otherwise}")
    # A series through the whole isotherm can miss its very end, which the last points alone do not.
    try:
        error = math.hypot(error, (critical_end(isotherm).pressure.value - critical.value) / 2)
    except PendropError as reason:
        # A long series bends to zero even where the tension levels off, or where the densities only cross.
        measured = np.unique(isotherm.pressure[(isotherm.ratio > 0) | (isotherm.tension > 0)])
        if len(measured) > 2 and measured[-1] > 0.97 * highest:
            raise PendropError(prefixed("", reason, otherwise)) from None
    return Uncertain(critical.value, error)


def _can_spare(curve: Curve) -> bool:
    """Tell whether there is an outlier to drop. Where over a tenth are, the uncertainties are at fault."""
    used = curve.points.used
    spare = np.sum(~used) < max(len(used) // 10, 1) and curve.points.distinct > len(curve.terms) + 3
    return bool(spare and (curve.outliers & used).any())


def _doubts(curve: Curve) -> Iterator[str]:
    name, points = NAMES[curve.points.quantity], curve.points
    is_short = points.sides.any() and points.distinct < _FEWEST_FOR_BRANCHES and points.used.all()
    if is_short and curve.weighted_rms > 2:
        # The misfit is then spread over all the points, and naming them would blame good ones.
        words = (
            f"the smoothed {name} misses its points by {curve.weighted_rms:.1f} uncertainties, and they are "
            "too few to tell a wrong point from too simple a curve: measure at five pressures or more"
        )
        yield Message("points-scatter", words)
        return
    if curve.weighted_rms > 2:
        words = (
            f"{name} scatters {curve.weighted_rms:.1f} times as much as its uncertainties allow: "
            "they are too small, or the series does not fit"
        )
        yield Message("points-scatter", words)
    for column, (quantity, side) in BRANCHES.items():
        if quantity == points.quantity:
            branch = f"the {'liquid' if column in ('x', 'liquid_density') else 'vapor'}'s " if side else ""
            own = curve.outliers & (points.sides == side)
            yield from outlier_warnings(branch + name, points.pressures, curve.deviations, own, points.used)


def outlier_warnings(
    name: str, pressures: FloatArray, deviations: FloatArray, outliers: BoolArray, used: BoolArray
) -> Iterator[str]:
    listed = [
        f"{pressures[row] / 1e6:.5g} MPa ({deviations[row]:+.1f})" + ("" if used[row] else ", dropped")
        for row in np.flatnonzero(outliers)
    ]
    if listed:
        more = f" and {len(listed) - 6} more" if len(listed) > 6 else ""
        words = f"{name} lies over {OUTLIER} uncertainties from its curve at {', '.join(listed[:6])}{more}"
        yield Message("outliers", words)
