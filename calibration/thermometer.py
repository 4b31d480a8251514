"""What all temperature calibrations share, and the correction of a thermometer that shows a temperature."""

import datetime
import math
from abc import abstractmethod
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from ..core import InputError, Uncertain
from ..core.arrays import FloatArray
from ..core.units import ICE_POINT, TEMPERATURE, Dimension
from .correction import fit_correction
from .fitting import columns, require_spreads, solve_offset
from .plots import Band, Panel, PointSet
from .record import Calibrated, Origin, RawPoints, Record, Span

# The part of each IEC 60751 tolerance that grows with the distance from 0 °C, in K/K.
_CLASS_SLOPES = {"AA": 0.0017, "A": 0.002, "B": 0.005, "C": 0.01}
_SCALE = 100.0
_LARGEST_CORRECTION = 10.0
ICE_BATH_UNCERTAINTY = 0.01
ICE_POINT_SPAN = Span(low=ICE_POINT - 50, high=ICE_POINT + 200, unit="K")


def slope_uncertainty(tolerance_class: str) -> float:
    """Return the relative standard uncertainty of the sensitivity of a sensor known only by its class."""
    if tolerance_class.upper() not in _CLASS_SLOPES:
        raise InputError(f"{tolerance_class!r} is not a class of IEC 60751: use {', '.join(_CLASS_SLOPES)}")
    return _CLASS_SLOPES[tolerance_class.upper()] / math.sqrt(3)


class TemperatureCalibration(Record):
    """Any record that turns a thermometer's reading into a temperature.

    Attributes:
        reads: Whether a reading is a temperature in K or a resistance in ohm.
        method: How it was calibrated, in words.
        reference_uncertainty_K: That of the reference thermometer, the ice bath or the certificate.
    """

    reads: ClassVar[Dimension]
    method: str
    reference_uncertainty_K: float

    @abstractmethod
    def temperature(self, parameters: FloatArray, reading: float) -> float:
        """Return the bare curve's temperature in K. `apply` adds the uncertainty and the warnings.

        Args:
            parameters: The coefficients, in the order of `fit.values`.
            reading: In K or in ohm, as `reads` says.
        """
        ...

    @abstractmethod
    def nominal_reading(self, temperature: float) -> float:
        """Return about what the sensor reads at `temperature`."""

    def apply(
        self, reading: float | Uncertain, *, serial: str | None = None, on: datetime.date | None = None
    ) -> Calibrated:
        """Return the temperature in K.

        Args:
            reading: In K or in ohm, as `reads` says.
            serial: The serial number of the instrument in use. Another than the record's gives a warning.
            on: The day of the measurement, for a warning if the record is overdue. The default is today.

        Raises:
            InputError: The reading is not above zero.
        """
        if not float(reading) > 0:
            raise InputError(
                f"the {self.reads.name} must be above zero in K or ohm: check the reading's unit"
            )
        result = self.fit.propagate(self.temperature, reading)
        warnings = self.cautions(serial=serial, on=on, temperature=result.value)
        return Calibrated(result.value, math.hypot(result.uncertainty, self.fit.scatter), warnings)

    def findings(self) -> dict[str, str]:
        span, display = self.valid["temperature"], self.display("K")
        ends = [(end, self.apply(self.nominal_reading(end)).uncertainty) for end in (span.low, span.high)]
        spreads = ", ".join(
            f"{spread:.2g} K at {round(display.unit.from_si(end))} {display.symbol}" for end, spread in ends
        )
        return {"method": self.method, **super().findings(), "uncertainty": spreads}

    def panels(self) -> list[Panel]:
        """Return the plot of the residuals, or of a certificate's curve against the standard one, as data."""
        span, display = self.valid["temperature"], self.display("K")
        nominal = np.linspace(span.low, span.high, 40)
        results = [self.apply(self.nominal_reading(temperature)) for temperature in nominal]
        x = np.array([display.unit.from_si(result.value) for result in results])
        spreads = np.array([result.uncertainty for result in results])
        x_label, band_label = f"temperature ({display.symbol})", "uncertainty of a reading (k = 1)"
        if not self.points.rows:
            shift = np.array([result.value for result in results]) - nominal
            return [
                Panel(x_label, "certificate − standard curve (K)", [], Band(band_label, x, spreads, shift))
            ]
        at = (self.points["reference_K"] - display.unit.offset) / display.unit.factor
        series = [PointSet("points", at, self.points["residual_K"])]
        return [Panel(x_label, "reference − fit (K)", series, Band(band_label, x, spreads))]


class ThermometerCorrection(TemperatureCalibration):
    """The correction of a thermometer that shows a temperature.

    true = reading + Σ cᵢ (t / 100 °C)ⁱ, where t is the reading in °C.
    """

    kind: str = "thermometer"
    reads: ClassVar[Dimension] = TEMPERATURE

    @classmethod
    def from_points(
        cls,
        readings: ArrayLike,
        references: ArrayLike,
        *,
        origin: Origin,
        reference_uncertainty: float,
        degree: int = 1,
        repeatability: float = 0.0,
        display_unit: str = "",
    ) -> Self:
        """Return the calibration that fits a thermometer to a reference thermometer in the same bath.

        Args:
            readings: In K.
            references: The reference thermometer's temperatures, in K.
            origin: Which thermometer, when and by whom.
            reference_uncertainty: The reference thermometer's, in K.
            degree: That of the correction's polynomial.
            repeatability: The standard deviation of one reading, in K.
            display_unit: The unit of the summary and the plot, like `C`.

        Raises:
            InputError: There are too few points, or a reading is over 10 K from its reference.

        Example:
            >>> record = ThermometerCorrection.from_points(
            ...     [293.35, 313.35, 333.35, 353.35],
            ...     [293.15, 313.15, 333.15, 353.15],
            ...     origin=Origin(serial="T1"),
            ...     reference_uncertainty=0.01,
            ... )
            >>> round(record.apply(323.35).value, 2)
            323.15
        """
        shown, true = columns(readings=readings, references=references)
        require_spreads(reference_uncertainty=reference_uncertainty, repeatability=repeatability)
        _refuse_far(shown, true)
        x, common = (shown - ICE_POINT) / _SCALE, [np.full(len(true), reference_uncertainty)]
        solution = fit_correction(
            x, true - shown, degree, scale=_SCALE, common=common, repeatability=repeatability
        )
        return cls(
            origin=origin,
            method="comparison: true = reading + Σ ci (reading / 100 °C)^i",
            reference_uncertainty_K=reference_uncertainty,
            **solution.for_record({f"c{power}": "K" for power in range(degree + 1)}),
            valid={"temperature": Span.around(true, "K", margin=0.5)},
            points=RawPoints.of(
                reading_K=shown, reference_K=true, residual_K=true - shown - polyval(x, solution.values)
            ),
            display_unit=display_unit,
        )

    @classmethod
    def from_ice_point(
        cls,
        readings: ArrayLike,
        *,
        origin: Origin,
        reference_uncertainty: float = ICE_BATH_UNCERTAINTY,
        tolerance_class: str = "B",
        repeatability: float = 0.0,
    ) -> Self:
        """Return the calibration that corrects the offset found in melting ice.

        Args:
            readings: In the ice bath, in K.
            origin: Which thermometer, when and by whom.
            reference_uncertainty: The bath's, in K.
            tolerance_class: The sensor's class, `AA`, `A`, `B` or `C`, which bounds the error of its slope.
            repeatability: The standard deviation of one reading, in K.

        Raises:
            InputError: A reading is over 10 K from the ice point, or the class is unknown.
        """
        shown, true = columns(readings=readings, references=ICE_POINT)
        require_spreads(reference_uncertainty=reference_uncertainty, repeatability=repeatability)
        _refuse_far(shown, true)
        offset = solve_offset(true - shown, reference_uncertainty, repeatability)
        covariance = np.diag([offset.covariance[0, 0], (_SCALE * slope_uncertainty(tolerance_class)) ** 2])
        line = replace(offset, values=np.r_[offset.values, 0.0], covariance=covariance)
        return cls(
            origin=origin,
            method=f"ice point, class {tolerance_class.upper()}: true = reading + c0 + c1 (reading / 100 °C)",
            reference_uncertainty_K=reference_uncertainty,
            **line.for_record({"c0": "K", "c1": "K"}),
            valid={"temperature": ICE_POINT_SPAN},
            points=RawPoints.of(
                reading_K=shown, reference_K=true, residual_K=true - shown - offset.values[0]
            ),
        )

    def temperature(self, parameters: FloatArray, reading: float) -> float:
        """Return the bare curve's temperature in K. `apply` adds the uncertainty and the warnings.

        Args:
            parameters: The coefficients, in the order of `fit.values`.
            reading: In K.
        """
        return reading + float(polyval((reading - ICE_POINT) / _SCALE, parameters))

    def nominal_reading(self, temperature: float) -> float:
        return temperature


def _refuse_far(shown: FloatArray, true: FloatArray) -> None:
    worst = int(np.argmax(np.abs(true - shown)))
    if (gap := abs(true[worst] - shown[worst])) > _LARGEST_CORRECTION:
        raise InputError(
            f"reading {worst + 1} is {gap:.3g} K from its reference: check the units and that row"
        )
