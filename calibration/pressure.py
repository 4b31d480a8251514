"""A pressure sensor against a dead-weight gauge."""

import datetime
import math
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from ..core import InputError, Uncertain
from ..core.analogue import Transmitter
from ..core.arrays import FloatArray
from ..core.messages import Message, setting
from ..core.table_groups import check_one_sensor
from ..core.tables import Column, read_table
from ..core.uncertain import as_uncertain
from ..core.units import PRESSURE, STANDARD_ATMOSPHERE, STANDARD_GRAVITY, Unit, Zero, zero_of
from ..core.vocabulary import headers_of
from .correction import READING, REFERENCE, fit_correction, spellings
from .fitting import columns, require_spreads
from .plots import Band, Panel, PointSet
from .quantities import Display
from .record import Calibrated, Origin, RawPoints, Record, Span
from .signals import nominal_readings, signal_column, span_remarks

# Weather, and a laboratory up to a few hundred metres above the sea.
_UNKNOWN_ATMOSPHERE = Uncertain(STANDARD_ATMOSPHERE, 2000.0)
_STANDARD = (*REFERENCE, "dead weight", "dead weight gauge", "DWG", "DWT", "applied")


class PressureCalibration(Record):
    """A pressure sensor's correction, from a comparison with a standard such as a dead-weight gauge.

    true = reading + Σ cᵢ (reading / span)ⁱ, both counted from the sensor's own zero.

    Attributes:
        sensor: Whether the sensor shows `gauge` or `absolute` pressure.
        reference: The same for the standard.
        span_Pa: The largest reading.
        hysteresis_Pa: The widest gap between falling and rising points. None if it is unknown.
        reference_uncertainty_Pa: The constant part of the standard's uncertainty.
        relative_uncertainty: The part that is a fraction of its value.
        atmosphere_Pa: The barometer's reading, if one was given.
        head_m: The sensor's height above the standard.
        head_fluid: What filled the line between them.
        gravity_m_s2: The local gravity.
    """

    kind: str = "pressure"
    sensor: Zero
    reference: Zero
    span_Pa: float
    hysteresis_Pa: float | None = None
    reference_uncertainty_Pa: float
    relative_uncertainty: float
    atmosphere_Pa: float | None = None
    head_m: float
    head_fluid: str
    gravity_m_s2: float

    @classmethod
    def from_points(
        cls,
        readings: ArrayLike,
        references: ArrayLike,
        *,
        origin: Origin,
        reference: Zero,
        sensor: Zero = "absolute",
        reference_uncertainty: float = 0.0,
        relative_uncertainty: float = 0.0,
        degree: int = 1,
        repeatability: float = 0.0,
        atmosphere: float | Uncertain | None = None,
        head: float | Uncertain = 0.0,
        head_fluid: str | float | None = None,
        head_temperature: float = 293.15,
        gravity: float = STANDARD_GRAVITY,
        display_unit: str = "",
    ) -> Self:
        """Return the calibration that fits a sensor's readings to a standard's, given in the order taken.

        Args:
            readings: In Pa above the sensor's own zero.
            references: In Pa above the standard's own zero.
            origin: Which sensor, when and by whom.
            reference: Whether the standard gives `gauge` or `absolute` pressure.
            sensor: The same for the sensor.
            reference_uncertainty: The constant part of the standard's uncertainty, in Pa.
            relative_uncertainty: The part that is a fraction of its value.
            degree: That of the correction's polynomial, 1 or more.
            repeatability: The standard deviation of one reading, in Pa.
            atmosphere: The barometer's reading in Pa. It is needed if the two zeros differ.
            head: The sensor's height above the standard, in metres.
            head_fluid: What fills the line between them: a name, or a density in kg/m³.
            head_temperature: That fluid's temperature, in K.
            gravity: The local one in m/s², if the weights are marked for standard gravity.
            display_unit: The unit of the summary and the plot, like `bar`.

        Raises:
            InputError: There are too few points, or a needed argument is missing or not plausible.
        """
        shown, applied = columns(readings=readings, references=references)
        require_spreads(
            reference_uncertainty=reference_uncertainty,
            relative_uncertainty=relative_uncertainty,
            repeatability=repeatability,
        )
        if degree < 1:
            raise InputError("the degree of a pressure calibration must be 1 or more")
        if not 9.7 < gravity < 9.9:
            raise InputError(f"gravity on Earth is 9.76 to 9.84 m/s2, not {gravity:g}")
        air = _checked_atmosphere(atmosphere)
        if sensor != reference and atmosphere is None:
            raise InputError(
                f"the sensor reads {sensor} and the reference {reference} pressure: "
                f"give the barometer's reading in {setting.atmosphere}, like 990mbar"
            )
        height = as_uncertain(head)
        weighed = applied * gravity / STANDARD_GRAVITY
        absolute = weighed + (air.value if reference == "gauge" else 0.0)
        gradient = gravity * _line_density(head_fluid, head_temperature, absolute, needed=height.value != 0)
        true = absolute - gradient * height.value - (air.value if sensor == "gauge" else 0.0)
        span = max(float(np.abs(shown).max()), 1.0)
        constant = math.hypot(reference_uncertainty, air.uncertainty if sensor != reference else 0.0)
        common = [np.full(len(true), constant), relative_uncertainty * weighed, gradient * height.uncertainty]
        solution = fit_correction(
            shown / span, true - shown, degree, scale=span, common=common, repeatability=repeatability
        )
        residuals = true - _corrected(solution.values, shown, span)
        falling = _falling(applied)
        remarks = solution.remarks
        if abs(abs(solution.values[0]) / air.value - 1) < 0.15:
            words = "the zero is off by about one atmosphere: check which columns are gauge pressure"
            remarks.append(Message("gauge-zero", words))
        if (hysteresis := _hysteresis(true, residuals, falling)) is None:
            words = "hysteresis is unknown: take points with rising and then with falling pressure"
            remarks.append(Message("one-direction", words))
        if not reference_uncertainty + relative_uncertainty:
            words = "the uncertainty leaves out the standard's own: give it from its certificate"
            remarks.append(Message("exact-standard", words))
        return cls(
            origin=origin,
            **solution.for_record({f"c{power}": "Pa" for power in range(degree + 1)}),
            valid={"reading": Span.around(shown, "Pa")},
            points=RawPoints.of(
                reading_Pa=shown,
                reference_Pa=applied,
                at_sensor_Pa=true,
                residual_Pa=residuals,
                direction=np.where(falling, "falling", "rising"),
            ),
            display_unit=display_unit,
            sensor=sensor,
            reference=reference,
            span_Pa=span,
            hysteresis_Pa=hysteresis,
            reference_uncertainty_Pa=reference_uncertainty,
            relative_uncertainty=relative_uncertainty,
            atmosphere_Pa=None if atmosphere is None else air.value,
            head_m=height.value,
            head_fluid=f"{head_fluid:g} kg/m3" if isinstance(head_fluid, float | int) else head_fluid or "",
            gravity_m_s2=gravity,
        )

    @classmethod
    def from_table(
        cls,
        path: Path | str,
        *,
        sensor: Zero | None = None,
        reference: Zero | None = None,
        signal: str | None = None,
        span: str | None = None,
        **options: Any,
    ) -> Self:
        """Return the calibration from a table with a row for each point.

        Args:
            path: A table of `reading` and `reference`. A unit such as `psig` tells a column's zero.
            sensor: `gauge` or `absolute`, where the readings' unit does not tell. The default is `absolute`.
            reference: The same for the standard, which has no default.
            signal: A transmitter's output, like "4-20 mA". The readings are then signals.
            span: The range that this output stands for, like "0-700 barg".
            options: The other keywords of `from_points`.

        Raises:
            InputError: The table cannot be read, a zero is unknown, or `from_points` refuses it.
        """
        wanted = [
            Column(words[0], PRESSURE, spellings(words, *headers_of("pressure")), difference=True)
            for words in (READING, _STANDARD)
        ]
        if transmitter := Transmitter.of(signal, span, PRESSURE):
            wanted[0] = signal_column(transmitter, wanted[0].aliases)
        table = read_table(path, wanted)
        check_one_sensor(table)
        readings, symbols = table["reading"], {name: table.symbol(name) for name in ("reading", "reference")}
        if transmitter:
            symbols["reading"] = transmitter.span.symbol
            readings = nominal_readings(table, transmitter) * PRESSURE.unit(symbols["reading"]).factor
        zeros: dict[str, Zero | None] = {"reading": sensor, "reference": reference}
        for name, stated in zeros.items():
            if not symbols[name]:
                raise InputError(
                    f"{table.source}: put the unit of the {name} in its header, like `{name} (psig)`"
                )
            zeros[name] = zero_of(symbols[name]) or stated
            if stated and stated != zeros[name]:
                raise InputError(f"{table.source}: the {name} is in {symbols[name]}, which is not {stated}")
        if zeros["reference"] is None:
            raise InputError(
                f"{table.source}: {table.symbol('reference')} does not say whether the reference is gauge or "
                f"absolute pressure: write psig, psia, barg, bara, MPag or MPaa, or give "
                f"{setting.reference}"
            )
        record = cls.from_points(
            readings,
            table["reference"],
            sensor=zeros["reading"] or "absolute",
            reference=zeros["reference"],
            display_unit=symbols["reading"],
            **options,
        )
        record.remarks.extend(span_remarks(transmitter))
        return record

    def apply(
        self,
        reading: float | Uncertain,
        *,
        atmosphere: float | Uncertain | None = None,
        head: float | Uncertain = 0.0,
        line_density: float = 0.0,
        serial: str | None = None,
        on: datetime.date | None = None,
    ) -> Calibrated:
        """Return the absolute pressure in the cell, in Pa.

        Args:
            reading: Absolute, in Pa, like every pressure in pendrop. For a gauge sensor it is what the sensor
                shows plus `atmosphere`.
            atmosphere: In Pa, for a gauge sensor. None stands for the standard atmosphere, good to 2 kPa.
            head: How far the cell lies below the sensor, in metres.
            line_density: That of the fluid in the line between them, in kg/m³.
            serial: The serial number of the instrument in use. Another than the record's gives a warning.
            on: The day of the measurement, for a warning if the record is overdue. The default is today.

        Raises:
            InputError: A head lacks its density, or the atmosphere is not plausible.
        """
        air = _checked_atmosphere(atmosphere) if self.sensor == "gauge" else Uncertain(0.0)
        given = as_uncertain(reading)
        shown = Uncertain(given.value - air.value, given.uncertainty)
        if float(head) and not line_density > 0:
            raise InputError("a fluid head needs the density of the fluid in the line")

        def pressure(c: FloatArray, shown: float, air: float, head: float, noise: float) -> float:
            return _corrected(c, shown, self.span_Pa) + air + line_density * self.gravity_m_s2 * head + noise

        result = self.fit.propagate(pressure, shown, air, head, Uncertain(0.0, self.fit.scatter))
        return Calibrated(
            result.value, result.uncertainty, self.cautions(serial=serial, on=on, reading=shown.value)
        )

    def display(self, si: str) -> Display:
        # The stored values already count from the sensor's own zero.
        usual = super().display(si)
        return Display(usual.symbol, Unit(usual.unit.factor))

    def findings(self) -> dict[str, str]:
        display = self.display("Pa")
        return {
            "sensor": f"{self.sensor} pressure",
            "equation": f"true = reading + Σ ci (reading / {display.text(self.span_Pa)})^i",
            **{p.name: display.text(self.fit[p.name]) for p in self.fit.parameters},
            "scatter": display.difference(self.fit.scatter),
            "hysteresis": "unknown" if self.hysteresis_Pa is None else display.difference(self.hysteresis_Pa),
        }

    def panels(self) -> list[Panel]:
        """Return the plot of the rising and the falling points' residuals, as data."""
        display, points = self.display("Pa"), self.points
        factor, readings = display.unit.factor, points["reading_Pa"]
        series = [
            PointSet(way, readings[chosen] / factor, points["residual_Pa"][chosen] / factor)
            for way in ("rising", "falling")
            if (chosen := points["direction"] == way).any()
        ]
        x = np.linspace(readings.min(), readings.max(), 50)
        spread = [self.fit.propagate(_corrected, value, self.span_Pa).uncertainty for value in x]
        band = Band(
            "uncertainty of a reading (k = 1)", x / factor, np.hypot(spread, self.fit.scatter) / factor
        )
        return [Panel(f"reading ({display.symbol})", f"reference − fit ({display.symbol})", series, band)]


def _corrected(coefficients: FloatArray, reading: Any, span: float) -> Any:
    return reading + polyval(reading / span, coefficients)


def _checked_atmosphere(atmosphere: float | Uncertain | None) -> Uncertain:
    air = _UNKNOWN_ATMOSPHERE if atmosphere is None else as_uncertain(atmosphere)
    if not 5e4 < air.value < 1.15e5:
        raise InputError(f"an atmosphere of {air.value / 100:g} mbar is not plausible: check its unit")
    return air


def _line_density(
    fluid: str | float | None, temperature: float, pressures: FloatArray, *, needed: bool
) -> FloatArray:
    if fluid is None and needed:
        raise InputError(
            f"a fluid head needs the fluid in the line: give {setting.head_fluid}, like nitrogen or a density"
        )
    if not isinstance(fluid, str):
        return np.full(len(pressures), fluid or 0.0)
    from ..analysis.densities.pure import pure_density

    return np.array([pure_density(fluid, temperature, max(pressure, 1.0)).value for pressure in pressures])


def _falling(references: FloatArray) -> Any:
    """Tell which points were reached from above. A repeated point keeps the way of the one before it."""
    # The way turns only after a step back from the farthest point, however small the single steps are.
    noise = np.ptp(references) / 1000
    moved = references[np.abs(references - references[0]) > noise]
    is_falling, farthest, falling = bool(moved.size and moved[0] < references[0]), references[0], []
    for pressure in references:
        onward = farthest - pressure if is_falling else pressure - farthest
        if onward < -noise:
            is_falling = not is_falling
        if not -noise <= onward <= 0:
            farthest = pressure
        falling.append(is_falling)
    return np.array(falling)


def _hysteresis(pressures: FloatArray, residuals: FloatArray, falling: Any) -> float | None:
    """Return the widest gap between the falling points and the line through the rising ones."""
    if falling.all():
        return None
    step = np.ptp(pressures) / 1000
    levels, level_of = np.unique(np.round(pressures[~falling] / step), return_inverse=True)
    rising = np.bincount(level_of, residuals[~falling]) / np.bincount(level_of)
    at = np.round(pressures[falling] / step)
    inside = (levels[0] <= at) & (at <= levels[-1])
    gaps = np.abs(residuals[falling] - np.interp(at, levels, rising))[inside]
    return float(gaps.max()) if gaps.size else None
