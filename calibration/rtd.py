"""Platinum thermometers that are read in ohm."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core.analogue import Transmitter
from ..core.arrays import FloatArray
from ..core.settings import did_you_mean, plain_key
from ..core.table_groups import check_one_sensor
from ..core.tables import Column, read_table
from ..core.uncertain import positive
from ..core.units import ICE_POINT, TEMPERATURE, Dimension
from ..core.vocabulary import headers_of
from .correction import READING, REFERENCE, spellings
from .fitting import columns, count_levels, require_spreads, solve, solve_offset
from .platinum import IEC_A, IEC_B, IEC_C, cvd_ratio, cvd_temperature, its90_ratio, its90_temperature
from .quantities import RESISTANCE
from .record import Origin, RawPoints, RecordFit, Span
from .signals import nominal_readings, signal_column, span_remarks
from .thermometer import (
    ICE_BATH_UNCERTAINTY,
    ICE_POINT_SPAN,
    TemperatureCalibration,
    ThermometerCorrection,
    slope_uncertainty,
)

_CVD_UNITS = {"R0": "ohm", "A": "1/K", "B": "1/K2", "C": "1/K4"}
# Above this the term in C is under 10 mK, so points cannot determine it.
_COLD_ENOUGH_FOR_C = -40.0
_LARGEST_DRIFT = 5.0
_ARGON = 83.8058
# The ends in K, and the number of coefficients in the deviation function.
SUBRANGES = {
    "Ar-TPW": (_ARGON, 273.16, 2),
    "Hg-Ga": (234.3156, 302.9146, 2),
    "TPW-Ga": (ICE_POINT, 302.9146, 1),
    "TPW-In": (ICE_POINT, 429.7485, 1),
    "TPW-Sn": (ICE_POINT, 505.078, 2),
    "TPW-Zn": (ICE_POINT, 692.677, 2),
    "TPW-Al": (ICE_POINT, 933.473, 3),
}


class ResistanceCalibration(TemperatureCalibration):
    """Its first parameter is a resistance that scales the whole curve."""

    reads: ClassVar[Dimension] = RESISTANCE

    def at_ice_point(
        self,
        resistances: ArrayLike,
        *,
        origin: Origin,
        reference_uncertainty: float = ICE_BATH_UNCERTAINTY,
        repeatability: float = 0.0,
    ) -> Self:
        """Return a new record: this curve, rescaled to pass through `resistances` read in melting ice."""
        ohms, true = columns(resistances=resistances, references=ICE_POINT)
        require_spreads(reference_uncertainty=reference_uncertainty, repeatability=repeatability)
        if plain_key(origin.serial) != plain_key(self.origin.serial):
            raise InputError(f"the {self.title} cannot be renewed for serial number {origin.serial}")
        values, covariance = self.fit.values, np.array(self.fit.covariance)
        errors = np.array([self.temperature(values, ohm) for ohm in ohms]) - ICE_POINT
        if (worst := np.abs(errors).max()) > _LARGEST_DRIFT:
            raise InputError(
                f"a resistance is {worst:.3g} K from the ice point: check it, the leads and the bath"
            )
        drift = solve_offset(errors, reference_uncertainty, repeatability)
        values[0] *= ohms.mean() / self._ice_resistance()
        covariance[0, :] = covariance[:, 0] = 0.0
        covariance[0, 0] = drift.covariance[0, 0] * (values[0] * IEC_A) ** 2
        units = {parameter.name: parameter.unit for parameter in self.fit.parameters}
        scatter = max(self.fit.scatter, drift.scatter)
        residuals = [ICE_POINT - self.temperature(values, ohm) for ohm in ohms]
        changes = {
            "origin": origin,
            "method": f"ice point ({drift.values[0]:+.4f} K) on that of {self.origin.date}: {self.method}",
            "fit": RecordFit.of(units, values, covariance, scatter=scatter, degrees_of_freedom=len(ohms) - 1),
            "points": RawPoints.of(resistance_ohm=ohms, reference_K=true, residual_K=residuals),
            "remarks": drift.remarks,
            "warnings": list(dict.fromkeys(self.warnings + drift.warnings)),
        }
        return type(self)(
            **{key: value for key, value in self if key not in ("software", "written")} | changes
        )

    def _ice_resistance(self) -> float:
        values = self.fit.values
        resistance = float(values[0])
        for _ in range(4):
            resistance *= 1 - IEC_A * (self.temperature(values, resistance) - ICE_POINT)
        return resistance


class CallendarVanDusen(ResistanceCalibration):
    """The curve of an industrial platinum thermometer (RTD) that is read in ohm.

    R = R0 [1 + A t + B t² + C (t − 100) t³], with t in °C and no C from 0 °C upward.
    """

    kind: str = "rtd"

    @classmethod
    def from_points(
        cls,
        resistances: ArrayLike,
        references: ArrayLike,
        *,
        origin: Origin,
        reference_uncertainty: float,
        repeatability: float = 0.0,
        display_unit: str = "",
    ) -> Self:
        """Return the calibration that fits R0, A and B, and also C if a point lies below −40 °C.

        Args:
            resistances: In ohm.
            references: The reference thermometer's temperatures, in K.
            origin: Which thermometer, when and by whom.
            reference_uncertainty: The reference thermometer's, in K.
            repeatability: The standard deviation of one reading, in K.
            display_unit: The unit of the summary and the plot, like `C`.

        Raises:
            InputError: There are fewer than three temperatures, or the points do not follow platinum's curve.
        """
        ohms, true = columns(resistances=resistances, references=references)
        require_spreads(reference_uncertainty=reference_uncertainty, repeatability=repeatability)
        t, levels = true - ICE_POINT, count_levels(true, 2.0)
        if levels < 3:
            raise InputError(
                f"too few points: R0, A and B need 3 or more temperatures 2 K apart, not {levels}"
            )
        nominal = ohms / [cvd_ratio(temperature) for temperature in true]
        if not 0 < 0.9 * nominal.max() < nominal.min():
            raise InputError("these resistances do not follow platinum's curve: check the units and each row")
        cold = np.where(t < 0, (t - 100) * t**3, 0.0)
        fits_c = t.min() < _COLD_ENOUGH_FOR_C and levels > 3
        design = np.column_stack(
            [1 + (0.0 if fits_c else IEC_C) * cold, t, t**2, *([cold] if fits_c else [])]
        )
        # Dividing by the sensitivity puts the residuals in kelvin.
        per_kelvin = nominal.mean() * np.array([cvd_ratio(k + 0.5) - cvd_ratio(k - 0.5) for k in true])
        common = [np.full(len(t), reference_uncertainty)]
        solution = solve(
            design / per_kelvin[:, None], ohms / per_kelvin, common=common, least_scatter=repeatability
        )
        r0, count = solution.values[0], len(solution.values)
        values = np.r_[r0, solution.values[1:] / r0, [] if fits_c else [IEC_C]]
        jacobian = np.eye(4, count) / r0
        jacobian[:count, 0] = np.r_[1.0, -values[1:count] / r0]
        _check_coefficients(*values)
        curve = replace(solution, values=values, covariance=jacobian @ solution.covariance @ jacobian.T)
        residuals = true - [cvd_temperature(ohm / r0, *values[1:]) for ohm in ohms]
        return cls(
            origin=origin,
            method="Callendar-Van Dusen, fitted to a reference thermometer",
            reference_uncertainty_K=reference_uncertainty,
            **curve.for_record(_CVD_UNITS),
            valid={"temperature": Span.around(true, "K", margin=0.5)},
            points=RawPoints.of(resistance_ohm=ohms, reference_K=true, residual_K=residuals),
            display_unit=display_unit,
        )

    @classmethod
    def from_certificate(
        cls,
        r0: float,
        a: float = IEC_A,
        b: float = IEC_B,
        c: float = IEC_C,
        *,
        origin: Origin,
        uncertainty: float,
        low: float,
        high: float,
    ) -> Self:
        """Return the calibration that keeps a certificate's coefficients.

        Args:
            r0: The resistance at 0 °C, in ohm.
            a: In 1/K. The default is that of IEC 60751, like the next two.
            b: In 1/K².
            c: In 1/K⁴.
            origin: Which thermometer, when and by whom.
            uncertainty: The certificate's standard uncertainty, in K.
            low: The lowest temperature that it covers, in K.
            high: The highest.

        Raises:
            InputError: The coefficients are not those of platinum, or the range is not within -200 to 850 °C.
        """
        _check_coefficients(r0, a, b, c)
        if not (3.87e-3 < a < 4.0e-3 and -8e-7 < b < -4e-7):
            raise InputError(
                f"A = {a:.5g} and B = {b:.4g} are not a certificate's (near {IEC_A} and {IEC_B}): "
                "B is negative, and A is not alpha (0.00385)"
            )
        if not 73 <= low < high <= 1124:
            raise InputError("the range must run upward, and lie between -200 and 850 °C")
        return cls(
            origin=origin,
            method="Callendar-Van Dusen, from a certificate",
            reference_uncertainty_K=uncertainty,
            fit=_certified(_CVD_UNITS, [r0, a, b, c], uncertainty),
            valid={"temperature": Span.around(np.array([low, high]), "K")},
        )

    @classmethod
    def from_ice_point(
        cls, resistances: ArrayLike, *, origin: Origin, tolerance_class: str = "B", **options: float
    ) -> Self:
        """Return the IEC 60751 curve, with the R0 that is found in melting ice.

        Args:
            resistances: Readings in the ice bath, in ohm.
            origin: Which thermometer, when and by whom.
            tolerance_class: `AA`, `A`, `B` or `C`. The slope stays as uncertain as this class allows.
            options: The bath's `reference_uncertainty`, and the `repeatability` of a reading, both in K.

        Raises:
            InputError: No usual platinum sensor has this resistance, or the class is unknown.
        """
        r0 = positive(float(columns(resistances=resistances)[0].mean()), "the resistance").value
        covariance = np.diag([0.0, (IEC_A * slope_uncertainty(tolerance_class)) ** 2, 0.0, 0.0])
        method = f"ice point, with the IEC 60751 curve of class {tolerance_class.upper()}"
        usual = cls(
            origin=origin,
            method=method,
            reference_uncertainty_K=options.get("reference_uncertainty", ICE_BATH_UNCERTAINTY),
            fit=RecordFit.of(_CVD_UNITS, [r0, IEC_A, IEC_B, IEC_C], covariance),
            valid={"temperature": ICE_POINT_SPAN},
        )
        if min(abs(r0 / size - 1) for size in (10, 25, 25.5, 50, 100, 200, 500, 1000, 2000)) > 0.02:
            raise InputError(f"no usual platinum sensor has {r0:g} ohm at 0 °C: check the leads and the bath")
        return usual.at_ice_point(resistances, origin=origin, **options).model_copy(update={"method": method})

    def temperature(self, parameters: FloatArray, reading: float) -> float:
        """Return the bare curve's temperature in K. `apply` adds the uncertainty and the warnings.

        Args:
            parameters: The coefficients, in the order of `fit.values`.
            reading: In ohm.
        """
        return cvd_temperature(reading / parameters[0], *parameters[1:])

    def nominal_reading(self, temperature: float) -> float:
        return self.fit["R0"].value * cvd_ratio(temperature)


class Its90(ResistanceCalibration):
    """The curve of a standard platinum thermometer on the ITS-90. `from_certificate` makes it.

    W − ΔW(W) = Wr(T), where W = R / Rtpw.

    Attributes:
        subrange: The certificate's range, like `TPW-Zn`.
    """

    kind: str = "its90"
    subrange: str

    @classmethod
    def from_certificate(
        cls,
        rtpw: float,
        coefficients: list[float],
        *,
        subrange: str,
        origin: Origin,
        uncertainty: float,
        below: list[float] | None = None,
    ) -> Self:
        """Return the calibration that keeps a certificate's coefficients.

        Args:
            rtpw: The resistance at the triple point of water (TPW), in ohm.
            coefficients: a, b and c of the deviation function, as many as the subrange has.
            subrange: `Ar-TPW`, `Hg-Ga`, `TPW-Ga`, `TPW-In`, `TPW-Sn`, `TPW-Zn` or `TPW-Al`.
            origin: Which thermometer, when and by whom.
            uncertainty: The certificate's standard uncertainty, in K.
            below: a and b of `Ar-TPW`, if the certificate has them beside a subrange that starts at TPW.

        Raises:
            InputError: The subrange is unknown, or the coefficients do not suit it.
        """
        name = {plain_key(known): known for known in SUBRANGES}.get(plain_key(subrange))
        if name is None:
            raise InputError(
                f"{subrange!r} is not a subrange of the ITS-90: {did_you_mean(subrange, SUBRANGES)}"
            )
        low, high, count = SUBRANGES[name]
        if len(coefficients) != count:
            raise InputError(f"subrange {name} takes exactly the coefficients {', '.join('abc'[:count])}")
        if below and (len(below) != 2 or low != ICE_POINT):
            raise InputError("below the triple point give both a and b, beside a subrange that starts at TPW")
        given = [*coefficients, *(below or [])]
        if not all(abs(coefficient) < 0.05 for coefficient in given):
            raise InputError("ITS-90 deviation coefficients are small, like -2.8e-4: check their exponents")
        names = [*"abc"[:count], *(["a_below", "b_below"] if below else [])]
        return cls(
            origin=origin,
            method=f"ITS-90, {'Ar-TPW and ' if below else ''}{name}, from a certificate",
            subrange=name,
            reference_uncertainty_K=uncertainty,
            fit=_certified({"Rtpw": "ohm"} | dict.fromkeys(names, ""), [rtpw, *given], uncertainty),
            valid={"temperature": Span(low=(_ARGON if below else low) - 0.1, high=high + 0.1, unit="K")},
        )

    def temperature(self, parameters: FloatArray, reading: float) -> float:
        """Return the bare curve's temperature in K. `apply` adds the uncertainty and the warnings.

        Args:
            parameters: The coefficients, in the order of `fit.values`.
            reading: In ohm.
        """
        w, count = reading / parameters[0], SUBRANGES[self.subrange][2]
        own, below = parameters[1 : count + 1], parameters[count + 1 :]
        if not 0.1 < w < 5:
            return its90_temperature(w)
        if self.subrange == "Ar-TPW" or (w < 1 and len(below)):
            a, b = below if len(below) else own
            return its90_temperature(w - a * (w - 1) - b * (w - 1) * math.log(w))
        return its90_temperature(w - sum(k * (w - 1) ** power for power, k in enumerate(own, start=1)))

    def nominal_reading(self, temperature: float) -> float:
        return self.fit["Rtpw"].value * its90_ratio(temperature)


def _certified(units: dict[str, str], values: list[float], uncertainty: float) -> RecordFit:
    """A certificate gives no covariance, but one uncertainty that every reading carries."""
    positive(values[0], "the resistance")
    positive(uncertainty, "the certificate's uncertainty")
    return RecordFit.of(units, values, np.zeros((len(values), len(values))), scatter=uncertainty)


def _check_coefficients(r0: float, a: float, b: float, c: float) -> None:
    if not (r0 > 0 and 3.7e-3 < a < 4.1e-3 and -1.6e-6 < b < 1e-6 and abs(c) < 1e-10):
        raise InputError(
            f"A = {a:.5g}, B = {b:.4g} and C = {c:.4g} are not those of platinum (near {IEC_A}, {IEC_B} and "
            f"{IEC_C}): check exponents and units, or spread the points over a wider range"
        )


def compare_thermometer(
    path: Path | str,
    *,
    degree: int | None = None,
    signal: str | None = None,
    span: str | None = None,
    **options: Any,
) -> TemperatureCalibration:
    """Return the calibration of a thermometer that was compared with a reference thermometer.

    Args:
        path: A table of `reference`, and `resistance` (fitted by Callendar-Van Dusen) or `reading` (corrected
            by a polynomial).
        degree: That of the polynomial. The default is 1.
        signal: A transmitter's output, like "4-20 mA". The readings are then signals.
        span: The range that this output stands for, like "0-200 C".
        options: The keywords of `from_points`. `origin` and `reference_uncertainty` (in K) are needed.

    Raises:
        InputError: The table cannot be read or lacks a column, or its points cannot be fitted.
    """
    shown = spellings((*READING, "RTD", "thermometer"), *headers_of("temperature"))
    reference = Column("reference", TEMPERATURE, spellings((*REFERENCE, "bath"), *headers_of("temperature")))
    if transmitter := Transmitter.of(signal, span, TEMPERATURE):
        wanted = [signal_column(transmitter, shown)]
    else:
        wanted = [
            Column("reading", TEMPERATURE, shown, required=False),
            Column("resistance", RESISTANCE, ["R", "R RTD", *READING, "RTD"], required=False),
        ]
    table = read_table(path, [reference, *wanted])
    check_one_sensor(table)
    options["display_unit"] = table.symbol("reference")
    if "resistance" in table and (degree is None or "reading" not in table):
        if degree is not None:
            raise InputError(
                "resistances are fitted by Callendar-Van Dusen, which has no degree: leave it out"
            )
        return CallendarVanDusen.from_points(table["resistance"], table["reference"], **options)
    if "reading" not in table:
        raise InputError(f"{table.source} needs a column headed like `reading (C)` or `resistance (ohm)`")
    readings, degree = table["reading"], 1 if degree is None else degree
    if transmitter:
        unit = TEMPERATURE.unit(transmitter.span.symbol)
        readings = [unit.to_si(reading) for reading in nominal_readings(table, transmitter)]
    record = ThermometerCorrection.from_points(readings, table["reference"], degree=degree, **options)
    record.remarks.extend(span_remarks(transmitter))
    return record
