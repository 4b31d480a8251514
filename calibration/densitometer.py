"""A vibrating tube: ρ = A(T, P) τ² − B(T, P), from reference fluids."""

import datetime
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, Uncertain
from ..core.arrays import FloatArray
from ..core.errors import naming
from ..core.messages import Message, setting
from ..core.tables import Column, read_table
from ..core.uncertain import as_uncertain, positive
from ..core.units import DENSITY, ICE_POINT
from ..core.vocabulary import known
from .fitting import Solution, columns, require_spreads, solve_weighing
from .plots import Panel, point_sets
from .quantities import PERIOD
from .record import Calibrated, Origin, RawPoints, Record, Span
from .reference_fluids import ReferenceDensity, reference_density

# Powers of (T − T0) and (P − P0), and how large each term may be beside the tube's sensitivity. These follow
# from the elasticity of steel, with room to spare. A term that the points cannot determine keeps this
# uncertainty, so a state far from them is given a wide uncertainty and not a confident wrong density.
_TERMS = {
    (0, 0): math.inf,
    (1, 0): 5e-4,
    (0, 1): 5e-11,
    (2, 0): 5e-7,
    (1, 1): 5e-14,
    (0, 2): 3e-20,
    (3, 0): 5e-10,
}
_USUAL_SENSITIVITY = 2e4
_ASSUMED_REPEATABILITY = 2e-6
_TUBE_RANGE = 5000.0  # kg/m³: no vibrating tube reads more
_LEAST_CONTRAST = 50.0
_LARGEST_SCATTER = 10.0


class DensitometerCalibration(Record):
    """A vibrating-tube densitometer's calibration, which turns its period τ into a density.

    ρ = Σ (aᵢⱼ x + bᵢⱼ) (T − T0)ⁱ (P − P0)ʲ, where x = (τ / τ0)² − 1.

    Attributes:
        period0_s: τ0, the mean of the points' periods.
        temperature0_K: T0, the mean of their temperatures.
        pressure0_Pa: P0, the mean of their pressures.
        temperature_uncertainty_K: That of the points' temperatures.
        pressure_uncertainty: That of their pressures, as a fraction.
        fluid_responses: How the parameters move with the uncertainty of each reference fluid's density.
    """

    kind: str = "densitometer"
    period0_s: float
    temperature0_K: float
    pressure0_Pa: float
    temperature_uncertainty_K: float
    pressure_uncertainty: float
    fluid_responses: dict[str, list[float]]

    @classmethod
    def from_points(
        cls,
        fluids: Sequence[str],
        periods: ArrayLike,
        temperatures: ArrayLike,
        pressures: ArrayLike,
        *,
        origin: Origin,
        densities: Sequence[float | Uncertain | None] | None = None,
        repeatability: float = 0.0,
        temperature_uncertainty: float = 0.05,
        pressure_uncertainty: float = 1e-3,
    ) -> Self:
        """Return the calibration that fits the periods of two or more reference fluids.

        Args:
            fluids: The name of the fluid in the tube at each point, or `vacuum`.
            periods: In seconds.
            temperatures: In K.
            pressures: Absolute, in Pa.
            origin: Which tube, when and by whom.
            densities: In kg/m³. Those that are None, or not given, come from reference equations.
            repeatability: The standard deviation of one period, in seconds.
            temperature_uncertainty: In K. It blurs the reference densities.
            pressure_uncertainty: As a fraction. It blurs them too.

        Raises:
            InputError: The fluids are too few or too alike, or the points do not follow a tube's equation.
        """
        tau, t, p, _ = columns(
            periods=periods, temperatures=temperatures, pressures=pressures, fluids=np.zeros(len(fluids))
        )
        require_spreads(
            repeatability=repeatability,
            temperature_uncertainty=temperature_uncertainty,
            pressure_uncertainty=pressure_uncertainty,
        )
        positive(tau.min(), "a period")
        known = _references(fluids, t, p, densities or [None] * len(fluids))
        rho, names = np.array([k.value for k in known]), np.array([k.fluid for k in known])
        distinct = list(dict.fromkeys(names.tolist()))
        if len(distinct) < 2 or np.ptp(rho) < _LEAST_CONTRAST:
            raise InputError(
                f"too few fluids: give two or more whose densities differ by {_LEAST_CONTRAST:g} kg/m3, "
                "such as water and nitrogen or vacuum"
            )
        spreads = np.array([k.uncertainty for k in known])
        common = [spreads * (names == name) for name in distinct]
        common.append(np.array([k.per_kelvin for k in known]) * temperature_uncertainty)
        common.append(np.array([k.per_log_pressure for k in known]) * pressure_uncertainty)
        centre = float(tau.mean()), float(t.mean()), float(p.mean())
        design = np.array([_terms(*state, centre) for state in zip(tau, t, p, strict=True)])
        solution = _solve_tube(design, rho, common, repeatability / centre[0])
        if solution.degrees_of_freedom < 3 and not repeatability:
            solution = _solve_tube(design, rho, common, _ASSUMED_REPEATABILITY)
            assumed = _ASSUMED_REPEATABILITY * centre[0] * 1e6
            words = f"with so few points, a period is assumed to repeat no better than {assumed:.2g} µs"
            advice = f"add points, or give {setting.repeatability}"
            solution.remarks.append(Message("assumed-repeatability", words, advice))
        units = {f"{side}{i}{j}": "kg/m3" + _per("K", i) + _per("Pa", j) for side in "ab" for i, j in _TERMS}
        return cls(
            origin=origin,
            **solution.for_record(units),
            valid={
                "temperature": Span.around(t, "K", margin=0.1),
                "pressure": Span.around(p, "Pa", margin=1e5),
                "density": Span.around(rho, "kg_m3", margin=0.05 * float(np.ptp(rho))),
            },
            points=RawPoints.of(
                fluid=names,
                period_s=tau,
                temperature_K=t,
                pressure_Pa=p,
                density_kg_m3=rho,
                density_uncertainty_kg_m3=np.linalg.norm(common, axis=0),
                residual_kg_m3=rho - design @ solution.values,
            ),
            period0_s=centre[0],
            temperature0_K=centre[1],
            pressure0_Pa=centre[2],
            temperature_uncertainty_K=temperature_uncertainty,
            pressure_uncertainty=pressure_uncertainty,
            fluid_responses={name: solution.responses[:, k].tolist() for k, name in enumerate(distinct)},
        )

    @classmethod
    def from_table(cls, path: Path | str, **options: Any) -> Self:
        """Return the calibration from a table with a row for each point.

        Args:
            path: A table of `fluid`, `period`, `T` and `P`, and perhaps `density` and `density uncertainty`.
            options: The keywords of `from_points`.

        Raises:
            InputError: The table cannot be read or lacks a column, or `from_points` refuses it.
        """
        spread = ["u density", "u rho", "rho uncertainty", "uncertainty"]
        table = read_table(
            path,
            [
                Column("fluid", "text", ["substance", "sample", "reference fluid", "component"]),
                Column("period", PERIOD, ["tau", "τ", "oscillation period", "Periode"]),
                known("temperature", carried=True),
                known("pressure"),
                Column("density", DENSITY, ["rho", "ρ", "reference density"], required=False, blanks=True),
                Column("density uncertainty", DENSITY, spread, required=False, blanks=True),
            ],
        )
        if "density" in table:
            given = "density uncertainty" in table
            spreads = np.nan_to_num(table["density uncertainty"]) if given else np.zeros(len(table))
            pairs = zip(table["density"], spreads, strict=True)
            options["densities"] = [None if math.isnan(rho) else Uncertain(rho, u) for rho, u in pairs]
        states = table["period"], table["temperature"], table["pressure"]
        return cls.from_points(table.text("fluid"), *states, **options)

    def density(self, parameters: FloatArray, period: float, temperature: float, pressure: float) -> float:
        """Return the bare equation's density in kg/m³. `apply` adds the uncertainty and the warnings.

        Args:
            parameters: The coefficients, in the order of `fit.values`.
            period: In seconds.
            temperature: In K.
            pressure: Absolute, in Pa.
        """
        centre = self.period0_s, self.temperature0_K, self.pressure0_Pa
        return float(_terms(period, temperature, pressure, centre) @ parameters)

    def apply(
        self,
        period: float | Uncertain,
        temperature: float | Uncertain,
        pressure: float | Uncertain,
        *,
        serial: str | None = None,
        on: datetime.date | None = None,
    ) -> Calibrated:
        """Return the density in kg/m³.

        Args:
            period: In seconds.
            temperature: The tube's, in K.
            pressure: Absolute, in Pa.
            serial: The serial number of the instrument in use. Another than the record's gives a warning.
            on: The day of the measurement, for a warning if the record is overdue. The default is today.

        Raises:
            InputError: The period gives no plausible density.
        """
        result = self.fit.propagate(self.density, positive(period, "the period"), temperature, pressure)
        if not -_TUBE_RANGE / 10 < result.value < _TUBE_RANGE:
            raise InputError(
                f"a period of {float(period) * 1e6:.7g} µs gives {result.value:.4g} kg/m3: "
                "check its unit, and that the record is of this tube"
            )
        state = {"temperature": float(temperature), "pressure": float(pressure), "density": result.value}
        warnings = self.cautions(serial=serial, on=on, **state)
        return Calibrated(result.value, math.hypot(result.uncertainty, self.fit.scatter), warnings)

    def difference(
        self,
        heavy_period: float | Uncertain,
        light_period: float | Uncertain,
        temperature: float | Uncertain,
        pressure: float | Uncertain,
        *,
        light_tube: "DensitometerCalibration | None" = None,
        serial: str | None = None,
        light_serial: str | None = None,
        on: datetime.date | None = None,
    ) -> Calibrated:
        """Return Δρ in kg/m³ of two phases at one temperature and pressure.

        Errors that the two densities share cancel: all of one tube's fit, or two tubes' reference fluids.

        Args:
            heavy_period: With the heavy phase in this tube, in seconds.
            light_period: With the light phase, in seconds.
            temperature: In K.
            pressure: Absolute, in Pa.
            light_tube: The calibration of a second tube, if the light phase has its own.
            light_serial: The serial number of that second tube.
            serial: The serial number of the instrument in use. Another than the record's gives a warning.
            on: The day of the measurement, for a warning if the record is overdue. The default is today.

        Raises:
            InputError: A period gives no plausible density, or the heavy phase is not the denser.
        """
        other = light_tube or self
        one_tube = other.fit == self.fit
        periods, state = (float(heavy_period), float(light_period)), (float(temperature), float(pressure))
        heavy = self.apply(heavy_period, *state, serial=serial, on=on)
        light = other.apply(
            light_period, *state, serial=light_serial or (serial if one_tube else None), on=on
        )
        if heavy.value <= light.value:
            raise InputError(
                f"the heavy phase has {heavy.value:.1f} kg/m3 and the light one {light.value:.1f}: "
                "give the heavy phase's period first"
            )
        of_heavy = self.fit.gradient(lambda values: self.density(values, periods[0], *state))
        of_light = other.fit.gradient(lambda values: other.density(values, periods[1], *state))
        shared = np.array(self.fit.covariance) if one_tube else self._covariance_with(other)

        def gap(t: float, p: float) -> float:
            lighter = other.density(other.fit.values, periods[1], t, p)
            return self.density(self.fit.values, periods[0], t, p) - lighter

        (t, p), u_t, u_p = state, as_uncertain(temperature).uncertainty, as_uncertain(pressure).uncertainty
        variance = heavy.uncertainty**2 + light.uncertainty**2 - 2 * of_heavy @ shared @ of_light
        variance += ((gap(t + u_t, p) - gap(t - u_t, p)) ** 2 + (gap(t, p + u_p) - gap(t, p - u_p)) ** 2) / 4
        warnings = tuple(dict.fromkeys(heavy.warnings + light.warnings))
        return Calibrated(heavy.value - light.value, math.sqrt(max(variance, 0.0)), warnings)

    def _covariance_with(self, other: "DensitometerCalibration") -> FloatArray:
        shared = np.zeros((len(self.fit.parameters), len(other.fit.parameters)))
        for fluid in self.fluid_responses.keys() & other.fluid_responses.keys():
            shared += np.outer(self.fluid_responses[fluid], other.fluid_responses[fluid])
        return shared

    def findings(self) -> dict[str, str]:
        a, b = self.fit["a00"].value, self.fit["b00"].value
        where = (
            f"{self.display('K').text(self.temperature0_K)} and {self.display('Pa').text(self.pressure0_Pa)}"
        )
        states = zip(
            *(self.points[name] for name in ("period_s", "temperature_K", "pressure_Pa")), strict=True
        )
        spreads = [self.apply(*state).uncertainty for state in states]
        return {
            "fluids": ", ".join(self.fluid_responses),
            "equation": f"ρ = A τ² − B; at {where}:",
            "A": f"{a / (self.period0_s * 1e6) ** 2:.9g} kg/m³/µs²",
            "B": f"{a - b:.9g} kg/m³",
            "scatter": f"{self.fit.scatter:.2g} kg/m³",
            "uncertainty": f"{min(spreads):.2g} to {max(spreads):.2g} kg/m³ at the points",
        }

    def panels(self) -> list[Panel]:
        """Return the plots of the residuals against temperature and against pressure, as data."""
        fluids, residuals = self.points["fluid"], self.points["residual_kg_m3"]
        errors = np.hypot(self.points["density_uncertainty_kg_m3"], self.fit.scatter)
        axes = {
            "temperature (°C)": self.points["temperature_K"] - ICE_POINT,
            "pressure (MPa)": self.points["pressure_Pa"] / 1e6,
        }
        return [
            Panel(label, "reference − fit (kg/m³)", point_sets(fluids, x, residuals, errors))
            for label, x in axes.items()
        ]


def _terms(
    period: float, temperature: float, pressure: float, centre: tuple[float, float, float]
) -> FloatArray:
    x, t, p = float(period / centre[0]) ** 2 - 1, float(temperature - centre[1]), float(pressure - centre[2])
    powers = [t**i * p**j for i, j in _TERMS]
    return np.array([x * power for power in powers] + powers)


def _per(unit: str, power: int) -> str:
    return f"/{unit}{power if power > 1 else ''}" if power else ""


def _references(
    fluids: Sequence[str], t: FloatArray, p: FloatArray, densities: Sequence[float | Uncertain | None]
) -> list[ReferenceDensity]:
    known = []
    for index, (fluid, given) in enumerate(zip(fluids, densities, strict=True)):
        with naming(f"point {index + 1}"):
            if given is None:
                known.append(reference_density(fluid, float(t[index]), float(p[index])))
                continue
            density = as_uncertain(given)
            require_spreads(density=density.value, density_uncertainty=density.uncertainty)
            known.append(ReferenceDensity(fluid.casefold(), density.value, density.uncertainty))
    return known


def _solve_tube(
    design: FloatArray, rho: FloatArray, common: list[FloatArray], repeatability: float
) -> Solution:
    """Fit twice, since the priors scale with the sensitivity that the first fit finds."""
    relative = np.tile(list(_TERMS.values()), 2)

    def at(sensitivity: float) -> Solution:
        least = 2 * sensitivity * repeatability
        solution = solve_weighing(
            design, rho, common=common, priors=relative * sensitivity, least_scatter=least
        )
        if solution.values[0] <= 0:
            raise InputError("the denser fluid has the shorter period: check the fluids' names, and each row")
        return solution

    solution = at(at(_USUAL_SENSITIVITY).values[0])
    if solution.scatter > _LARGEST_SCATTER:
        raise InputError(
            f"the points miss a tube's equation by {solution.scatter:.3g} kg/m3: "
            + (solution.remarks[0] if solution.remarks else "check the units and the fluids' names")
        )
    return solution
