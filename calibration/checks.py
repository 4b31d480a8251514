"""Checks of the whole rig against a pure liquid, which pass or fail."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from ..core import InputError, Uncertain
from ..core.arrays import BoolArray
from ..core.messages import Message, setting
from ..core.table_groups import MOST_GROUPS, groups, read_measurements
from ..core.table_header import plain
from ..core.tables import Column, Table, read_table
from ..core.uncertain import positive
from ..core.units import ICE_POINT, TENSION
from ..core.vocabulary import known, with_uncertainty
from .fitting import MOST_POINTS
from .plots import Band, Panel, PointSet, point_sets
from .record import Calibrated, Origin, RawPoints, Record, RecordFit

COVERAGE = 2.0
# An uncertainty this wide would pass a rig that is plainly wrong.
_WIDEST_USEFUL_LIMIT = 0.1
_LIKE_REPEATS = 0.03


class Check(Record):
    """A comparison of the whole rig with reference values, which passes or fails.

    Attributes:
        passed: Whether every deviation is within its limit.
        tolerance: The limit that was asked for, as a fraction. None stands for twice the combined
            uncertainty.
        deviations: Each measured value over its reference value, minus one.
        limits: The largest deviation that passes, for each.
    """

    si: ClassVar[str]
    passed: bool
    tolerance: float | None = None
    deviations: list[float]
    limits: list[float]

    def findings(self) -> dict[str, str]:
        rule = "the tolerance" if self.tolerance else "twice the combined uncertainty"
        return {"limit": rule, "result": "PASS" if self.passed else "FAIL"}

    def _line(self, index: int, measured: float, reference: float) -> str:
        display, deviation, limit = self.display(self.si), self.deviations[index], self.limits[index]
        measured_text, reference_text = (f"{display.unit.from_si(v):.5g}" for v in (measured, reference))
        return (
            f"{measured_text} against {reference_text} {display.symbol}: {deviation:+.2%}, "
            f"{'within' if abs(deviation) <= limit else 'beyond'} ±{limit:.2%}"
        )


def _verdict(
    deviations: list[Uncertain], tolerance: float | None, inputs: Sequence[object]
) -> dict[str, Any]:
    if tolerance is not None and not 0 < tolerance < 0.5:
        raise InputError("the tolerance must be above zero and under 50%: write it like 1%")
    limits = [tolerance or COVERAGE * deviation.uncertainty for deviation in deviations]
    if tolerance is None and max(limits) > _WIDEST_USEFUL_LIMIT:
        raise InputError(
            f"the uncertainties allow ±{max(limits):.0%}, so this check would show nothing: "
            f"measure more precisely, or give {setting.tolerance}"
        )
    values = [deviation.value for deviation in deviations]
    units = {f"deviation {number}": "" for number in range(1, len(values) + 1)}
    return {
        "fit": RecordFit.of(units, values, np.diag([deviation.uncertainty**2 for deviation in deviations])),
        "deviations": values,
        "limits": limits,
        "tolerance": tolerance,
        "passed": all(abs(value) <= limit for value, limit in zip(values, limits, strict=True)),
        "warnings": list(
            dict.fromkeys(w for one in inputs if isinstance(one, Calibrated) for w in one.warnings)
        ),
    }


def _at_uncertain_temperature(function: Any, fluid: str, temperature: Uncertain) -> Uncertain:
    reference = function(fluid, temperature.value)
    try:
        slope = (function(fluid, temperature.value + 1e-3).value - reference.value) / 1e-3
    except InputError:
        raise InputError(
            f"{fluid} is at its critical point at {temperature.value:g} K: use a colder state"
        ) from None
    return Uncertain(reference.value, math.hypot(reference.uncertainty, slope * temperature.uncertainty))


def _deviation(measured: Uncertain, reference: Uncertain) -> Uncertain:
    spread = math.hypot(measured.uncertainty, reference.uncertainty)
    return Uncertain(measured.value / reference.value - 1, spread / reference.value)


def _one_sample(table: Table, used: BoolArray, fluid: str) -> BoolArray:
    """Return the rows of the sample that has the fluid's name, or all if the samples agree like repeats."""
    places = np.arange(float(len(table)))
    samples = groups(table, used, places, table["tension"], of_points=len(table) <= MOST_GROUPS)
    named = [rows for name, rows in samples if re.fullmatch(rf"(ift|sft)?{plain(fluid)}\d*", plain(name))]
    rows = np.any(named, axis=0) if named else used
    means = [table["tension"][own].mean() for _, own in samples if (own & rows).any()]
    if not named and np.ptp(means) > _LIKE_REPEATS * np.mean(means):
        raise InputError(
            f"{table.source} holds samples that differ ({', '.join(name for name, _ in samples[:3])[:80]}): "
            f"name one {fluid!r} or, if they are repeats, give {setting.columns} sample="
        )
    if samples[1:]:
        words = f"{table.source}: the check takes {len(means)} of these series as {fluid}"
        table.remarks.append(Message("table", words))
    return rows


class TensionCheck(Check):
    """The mean surface tension of a pure liquid, against its reference value. `passed` is the verdict.

    Attributes:
        fluid: The liquid's name.
        temperature_K: Its temperature.
        reference_N_m: Its reference tension at that temperature.
    """

    kind: str = "tension-check"
    si: ClassVar[str] = "N_m"
    fluid: str
    temperature_K: float
    reference_N_m: float

    @classmethod
    def from_points(
        cls,
        tensions: Sequence[float | Uncertain],
        *,
        fluid: str,
        temperature: float | Uncertain,
        origin: Origin,
        tolerance: float | None = None,
    ) -> Self:
        """Return the check of the mean of measured tensions.

        Args:
            tensions: In N/m. Their own uncertainty, which comes from the scale and the density, does not
                average out.
            fluid: The liquid's name.
            temperature: In K.
            origin: Which rig was checked, when and by whom.
            tolerance: The deviation that passes, as a fraction. The default is twice the combined
                uncertainty.

        Raises:
            InputError: The liquid has no reference tension there, or the uncertainties are too wide to tell.
        """
        from ..analysis.densities.pure import surface_tension

        if not 0 < len(tensions) <= MOST_POINTS:
            raise InputError(f"a check takes 1 to {MOST_POINTS} measured tensions, not {len(tensions)}")
        given = [positive(tension, "a tension") for tension in tensions]
        values, spreads = np.array([[tension.value, tension.uncertainty] for tension in given]).T
        of_mean = values.std(ddof=1) / math.sqrt(len(values)) if len(values) > 1 else 0.0
        mean = Uncertain(float(values.mean()), math.hypot(spreads.mean(), of_mean))
        reference = _at_uncertain_temperature(
            surface_tension, fluid, positive(temperature, "the temperature")
        )
        verdict = _verdict([_deviation(mean, reference)], tolerance, [temperature])
        low = not verdict["passed"] and mean.value < reference.value
        advice = "clean the cell and needle, then check the scale"
        remark = Message("low-tension", "a low tension often means a trace of surfactant", advice)
        return cls(
            origin=origin,
            points=RawPoints.of(tension_N_m=values, tension_uncertainty_N_m=spreads),
            remarks=[remark] if low else [],
            fluid=fluid,
            temperature_K=float(temperature),
            reference_N_m=reference.value,
            **verdict,
        )

    @classmethod
    def from_table(cls, path: Path | str, **options: Any) -> Self:
        """Return the check of the tensions in a table, leaving out its failed rows.

        Args:
            path: A table such as `pendrop measure` writes. Of several samples, that with the fluid's name is
                checked.
            options: The keywords of `from_points`.

        Raises:
            InputError: The table cannot be read or holds no tension, or `from_points` refuses it.
        """
        tensions = with_uncertainty(known("tension", blanks=True), "u", "uncertainty")
        table, usable = read_measurements(path, tensions, sections=True)
        status = np.char.lower(table.text("status") if "status" in table else [""] * len(table))
        spreads = table.uncertainty("tension")
        used = np.isfinite(table["tension"]) & usable
        if not used.any():
            raise InputError(
                f"{table.source} holds no tension: measure again, with the density difference given"
            )
        table.refuse(
            "tension", used & (table["tension"] > TENSION.ceiling), "it is too large: check the unit"
        )
        lacking, used = (~used).sum(), _one_sample(table, used, str(options.get("fluid")))
        pairs = zip(table["tension"][used].tolist(), spreads[used].tolist(), strict=True)
        check = cls.from_points([Uncertain(*pair) for pair in pairs], **options)
        if lacking:
            words = f"{lacking} of {len(table)} rows have no tension and are left out"
            check.remarks.append(Message("left-out", words))
        if doubtful := (status[used] == "warning").sum():
            words = f"{doubtful} of the tensions were measured with a warning"
            check.warnings.append(Message("warned-tensions", words))
        return check

    def findings(self) -> dict[str, str]:
        line = self._line(0, self.points["tension_N_m"].mean(), self.reference_N_m)
        return {f"{self.fluid} at {self.display('K').text(self.temperature_K)}": line} | super().findings()

    def panels(self) -> list[Panel]:
        """Return the plot of each tension's deviation in percent, as data."""
        percent, count = 100 / self.reference_N_m, len(self.points.rows)
        deviations = self.points["tension_N_m"] * percent - 100
        errors = self.points["tension_uncertainty_N_m"] * percent
        series = PointSet(self.fluid, np.arange(1.0, count + 1), deviations, errors)
        band = Band("limit of the mean", np.array([0.0, count + 1]), np.full(2, 100 * self.limits[0]))
        return [Panel("measurement", "measured − reference (%)", [series], band, counted=True)]


class VaporPressureCheck(Check):
    """Vapor pressures of pure liquids, which test thermometer and pressure sensor together (Gao, 1999).

    `passed` is the verdict.
    """

    kind: str = "vapor-pressure-check"
    si: ClassVar[str] = "Pa"

    @classmethod
    def from_points(
        cls,
        fluids: Sequence[str],
        temperatures: Sequence[float | Uncertain],
        pressures: Sequence[float | Uncertain],
        *,
        origin: Origin,
        tolerance: float | None = None,
    ) -> Self:
        """Return the check of each pressure against the vapor pressure of its fluid at its temperature.

        Args:
            fluids: The name of the liquid at each point.
            temperatures: In K.
            pressures: Absolute, in Pa.
            origin: Which rig was checked, when and by whom.
            tolerance: The deviation that passes, as a fraction. The default is twice the combined
                uncertainty, for which every temperature and pressure needs its own.

        Raises:
            InputError: A fluid has no vapor pressure there, or nothing says how close is close enough.
        """
        from ..analysis.densities.pure import vapor_pressure

        if not 0 < len(fluids) == len(temperatures) == len(pressures) <= 100:
            raise InputError("a check takes 1 to 100 points, each with a fluid, a temperature and a pressure")
        t = [positive(temperature, "the temperature") for temperature in temperatures]
        p = [positive(pressure, "the absolute pressure") for pressure in pressures]
        if tolerance is None and not all(quantity.uncertainty for quantity in (*t, *p)):
            raise InputError(
                f"nothing says how close is close enough: give {setting.tolerance}, like 2%, or T and P with "
                f"their uncertainties (377.6±0.1K) or their calibrations"
            )
        references = [_at_uncertain_temperature(vapor_pressure, *one) for one in zip(fluids, t, strict=True)]
        verdict = _verdict(
            [_deviation(*pair) for pair in zip(p, references, strict=True)], tolerance, [*t, *p]
        )
        high = any(d > limit for d, limit in zip(verdict["deviations"], verdict["limits"], strict=True))
        advice = "degas the liquid, then check both sensors"
        remark = Message("dissolved-air", "a high vapor pressure often means dissolved air", advice)
        points = RawPoints.of(
            fluid=list(fluids),
            temperature_K=[one.value for one in t],
            temperature_uncertainty_K=[one.uncertainty for one in t],
            pressure_Pa=[one.value for one in p],
            pressure_uncertainty_Pa=[one.uncertainty for one in p],
            reference_Pa=[one.value for one in references],
        )
        return cls(origin=origin, points=points, remarks=[remark] if high else [], **verdict)

    @staticmethod
    def read_points(path: Path | str) -> tuple[list[str], list[Uncertain], list[Uncertain]]:
        """Return a table's `fluid`, `T` and `P`, with `u T` and `u P` if it has them."""
        wanted = [Column("fluid", "text", ["component", "substance", "liquid"])]
        wanted += with_uncertainty(known("temperature", carried=True))
        wanted += with_uncertainty(known("pressure", "vapor pressure", "vapour pressure", "Psat"))
        table = read_table(path, wanted)

        def uncertain(name: str) -> list[Uncertain]:
            spreads = table.uncertainty(name)
            return [Uncertain(*pair) for pair in zip(table[name].tolist(), spreads.tolist(), strict=True)]

        return table.text("fluid"), uncertain("temperature"), uncertain("pressure")

    def findings(self) -> dict[str, str]:
        points, lines = self.points, {}
        for index, fluid in enumerate(points["fluid"]):
            label = f"{index + 1}. {fluid} at {self.display('K').text(points['temperature_K'][index])}"
            lines[label] = self._line(index, points["pressure_Pa"][index], points["reference_Pa"][index])
        return lines | super().findings()

    def panels(self) -> list[Panel]:
        """Return the plot of each deviation in percent against temperature, as data."""
        fluids, celsius = self.points["fluid"], self.points["temperature_K"] - ICE_POINT
        deviations, limits = 100 * np.array(self.deviations), 100 * np.array(self.limits)
        series = point_sets(fluids, celsius, deviations, limits)
        return [Panel("temperature (°C)", "measured − reference (%), with the limit", series)]
