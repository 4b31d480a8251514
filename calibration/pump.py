"""A pump's volume, from the weight of what it delivers."""

import datetime
import math
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError, Uncertain
from ..core.messages import setting
from ..core.tables import Column, read_table
from ..core.units import STANDARD_ATMOSPHERE, VOLUME
from ..core.vocabulary import known
from .fitting import columns, require_spreads, solve
from .plots import Band, Panel, PointSet
from .quantities import MASS
from .record import Calibrated, Origin, RawPoints, Record, Span
from .reference_fluids import reference_density

# A balance shows the conventional mass: that of weights of this density, in air of this density.
_WEIGHTS_DENSITY = 8000.0
_AIR_DENSITY = 1.2
_AIR_DENSITY_UNCERTAINTY = 0.03
_LIGHTEST_LIQUID = 400.0


class PumpCalibration(Record):
    """A pump's volume: delivered = factor × indicated, at the temperature and pressure in the pump.

    Attributes:
        fluid: The liquid that was weighed.
        balance_uncertainty: The balance's, as a fraction of the mass.
        temperature_uncertainty_K: That of the liquid's temperature.
    """

    kind: str = "pump"
    fluid: str
    balance_uncertainty: float
    temperature_uncertainty_K: float

    @classmethod
    def from_points(
        cls,
        volumes: ArrayLike,
        masses: ArrayLike,
        temperatures: ArrayLike,
        pressures: ArrayLike = STANDARD_ATMOSPHERE,
        *,
        origin: Origin,
        fluid: str = "water",
        balance_uncertainty: float = 1e-4,
        temperature_uncertainty: float = 0.2,
        display_unit: str = "",
    ) -> Self:
        """Return the calibration that fits three or more single doses to their weights.

        Args:
            volumes: As the pump indicates them, in m³.
            masses: As a balance shows them in air, in kg.
            temperatures: Of the liquid in the pump, in K.
            pressures: Of the liquid in the pump, absolute, in Pa.
            origin: Which pump, when and by whom.
            fluid: The liquid's name.
            balance_uncertainty: As a fraction of the mass.
            temperature_uncertainty: In K.
            display_unit: The unit of the summary and the plot, like `uL`.

        Raises:
            InputError: The doses are too few, the fluid is no liquid, or the masses are far from the volumes.
        """
        shown, weighed, t, p = columns(
            volumes=volumes, masses=masses, temperatures=temperatures, pressures=pressures
        )
        require_spreads(
            balance_uncertainty=balance_uncertainty, temperature_uncertainty=temperature_uncertainty
        )
        if len(shown) < 3:
            raise InputError(f"too few points: weigh 3 or more doses, not {len(shown)}")
        if (empty := np.flatnonzero((shown <= 0) | (weighed <= 0))).size:
            raise InputError(
                f"dose {empty[0] + 1} is not above zero: if the rows are running totals, give "
                f"{setting.cumulative}"
            )
        known = [reference_density(fluid, *state) for state in zip(t.tolist(), p.tolist(), strict=True)]
        rho = np.array([k.value for k in known])
        in_beaker = reference_density(fluid, 293.15, STANDARD_ATMOSPHERE).value
        if min(rho.min(), in_beaker) < _LIGHTEST_LIQUID:
            raise InputError(
                f"{fluid} is not a liquid both in the pump and on the balance: check T and P, or use water"
            )
        true = weighed * (1 - _AIR_DENSITY / _WEIGHTS_DENSITY) / (1 - _AIR_DENSITY / in_beaker) / rho
        if not 0.5 < (ratio := float(np.median(true / shown))) < 2:
            raise InputError(
                f"the masses give {ratio:.3g} times the indicated volume: "
                "check the units, the tare and the syringe's bore"
            )
        fractions = [
            balance_uncertainty,
            _AIR_DENSITY_UNCERTAINTY * (1 / in_beaker - 1 / _WEIGHTS_DENSITY),
            np.array([k.uncertainty for k in known]) / rho,
            np.array([k.per_kelvin for k in known]) * temperature_uncertainty / rho,
        ]
        solution = solve(shown[:, None], true, common=[ratio * shown * fraction for fraction in fractions])
        return cls(
            origin=origin,
            **solution.for_record({"factor": ""}),
            valid={"volume": Span(low=0.95 * shown.min(), high=1.05 * shown.max(), unit="m3")},
            points=RawPoints.of(
                indicated_m3=shown,
                mass_kg=weighed,
                temperature_K=t,
                pressure_Pa=p,
                delivered_m3=true,
                residual_m3=true - solution.values[0] * shown,
            ),
            display_unit=display_unit,
            fluid=known[0].fluid,
            balance_uncertainty=balance_uncertainty,
            temperature_uncertainty_K=temperature_uncertainty,
        )

    @classmethod
    def from_table(
        cls,
        path: Path | str,
        *,
        temperature: float | None = None,
        pressure: float | None = None,
        cumulative: bool = False,
        **options: Any,
    ) -> Self:
        """Return the calibration from a table with a row for each dose.

        Args:
            path: A table of `volume` and `mass`, and perhaps `T` and `P`.
            temperature: In K, for a table that has no such column.
            pressure: Absolute, in Pa, for a table that has no such column. The default is one atmosphere.
            cumulative: Whether the rows are running totals.
            options: The keywords of `from_points`.

        Raises:
            InputError: The table cannot be read, the temperature is missing, or `from_points` refuses it.
        """
        volume = ["V", "indicated", "dose", "indicated volume", "set volume", "pump volume", "reading"]
        table = read_table(
            path,
            [
                Column("volume", VOLUME, volume),
                Column("mass", MASS, ["m", "weight", "balance", "net mass"]),
                known("temperature", required=False, carried=True),
                known("pressure", required=False),
            ],
        )
        if temperature is None and "temperature" not in table:
            raise InputError(
                f"the liquid's temperature is missing: add a column `T (C)` to {table.source}, or give "
                f"{setting.temperature}"
            )
        state = []
        for name, given in (("temperature", temperature), ("pressure", pressure)):
            if name in table and given is not None:
                raise InputError(f"{table.source} has a {name} column: leave out {getattr(setting, name)}")
            usual = STANDARD_ATMOSPHERE if given is None else given
            state.append(table[name][int(cumulative) :] if name in table else usual)
        volumes, masses = table["volume"], table["mass"]
        if cumulative:
            # A syringe pump may count down the volume that is left.
            volumes, masses = np.abs(np.diff(volumes)), np.diff(masses)
        return cls.from_points(volumes, masses, *state, display_unit=table.symbol("volume"), **options)

    def apply(
        self, volume: float | Uncertain, *, serial: str | None = None, on: datetime.date | None = None
    ) -> Calibrated:
        """Return the volume in m³ that one dose delivers.

        Args:
            volume: What the pump indicates, in m³.
            serial: The serial number of the instrument in use. Another than the record's gives a warning.
            on: The day of the measurement, for a warning if the record is overdue. The default is today.
        """
        result = self.fit.propagate(lambda factor, shown: factor[0] * shown, volume)
        warnings = self.cautions(serial=serial, on=on, volume=abs(float(volume)))
        return Calibrated(result.value, math.hypot(result.uncertainty, self.fit.scatter), warnings)

    def findings(self) -> dict[str, str]:
        return {
            "fluid": self.fluid,
            "factor": f"{self.fit['factor'].format()} (delivered / indicated)",
            "scatter": self.display("m3").difference(self.fit.scatter),
        }

    def panels(self) -> list[Panel]:
        """Return the plot of the doses' residuals, as data."""
        display, shown = self.display("m3"), self.points["indicated_m3"]
        factor, x = display.unit.factor, np.linspace(self.valid["volume"].low, self.valid["volume"].high, 20)
        spreads = np.hypot(self.fit["factor"].uncertainty * x, self.fit.scatter)
        series = [PointSet("doses", shown / factor, self.points["residual_m3"] / factor)]
        band = Band("uncertainty of a dose (k = 1)", x / factor, spreads / factor)
        return [
            Panel(f"indicated volume ({display.symbol})", f"weighed − fit ({display.symbol})", series, band)
        ]
