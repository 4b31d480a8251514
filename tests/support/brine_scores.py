"""How well brines' densities and aqueous tensions are predicted, and the fit of the aqueous correlation."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from pendrop.analysis import phase_model
from pendrop.analysis.densities.bulk import bulk_state
from pendrop.analysis.substances.fluids import find_fluid
from pendrop.analysis.substances.salts import SALTS
from pendrop.analysis.tension import Series, smooth_aqueous
from pendrop.analysis.tension.aqueous import AqueousStates, Constants

FILES = "co2_water_nacl", "co2_other_brines", "gas_mixture_water", "h2_water_brine"
# A rough first guess, and the size of a step in each constant that would surprise us.
START = np.array([-1.3, -2.3, 2.5, 35.0, 0.0, 0.0, 1.7, 0.0])
SCALES = np.array([1, 1, 1, 35, 0.05, 1, 1, 1]) / 0.3
SCATTER = 0.03  # errors beyond this count by their size, and not by its square
LEAST_DELTA_RHO = 150  # in kg/m³: below it, a tension is no better than the densities that its authors used


def read(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


class Row(NamedTuple):
    source: str
    gas: str
    liquid: str
    temperature: float
    pressure: float
    tension: float
    delta_rho: float
    delta_rho_is_measured: bool


@cache
def tension_rows(folder):
    """Return the rows without a flag."""
    rows = []
    for row in (row for name in FILES for row in read(folder / f"{name}.csv") if not row["flag"]):
        salts = [f"{salt}:{row[f'{salt}_mol_kg']}mol/kg" for salt in SALTS if row.get(f"{salt}_mol_kg")]
        state = float(row["T_K"]), 1e6 * float(row["P_MPa"]), 1e-3 * float(row["tension_mN_m"])
        gap = float(row.get("delta_rho_kg_m3") or "nan"), row.get("delta_rho_kind") == "measured"
        rows.append(Row(row["source"], row["gas"], "+".join(salts) or "water", *state, *gap))
    return rows


class Tensions:
    """The published rows, and for each the prediction of a fit that never saw its publication."""

    def __init__(self, folder):
        self.rows = rows = tension_rows(folder)
        self.measured = np.array([row.tension for row in rows])
        self.sources = np.array([row.source for row in rows])
        self.conditions = AqueousStates.of(
            [(find_fluid(r.liquid), find_fluid(r.gas), r.temperature, r.pressure) for r in rows]
        )
        self._sound = np.array([not row.delta_rho < LEAST_DELTA_RHO for row in rows])
        self.constants = self._fit(self._sound)
        self.left_out, self.stated = np.zeros((2, len(rows)))
        for source in set(self.sources):
            own = self.sources == source
            constants = self._fit(self._sound & ~own)
            self.left_out[own] = self.conditions.tension(constants)[own]
            self.stated[own] = self.conditions.uncertainty(constants)[own]

    def _fit(self, chosen):
        # A publication's say grows with the square root of its rows, since they share their errors.
        weights = np.array([np.sum(self.sources == source) ** -0.5 for source in self.sources[chosen]])
        weights /= weights.mean()

        def residuals(steps):
            calculated = np.maximum(self.conditions.tension(Constants(*START + steps * SCALES)), 1e-3)
            errors = np.log(calculated / self.measured)[chosen] / SCATTER
            return np.concatenate([errors * np.sqrt(2 * weights / (np.hypot(1, errors) + 1)), steps])

        return Constants(*START + least_squares(residuals, np.zeros(len(START)), method="lm").x * SCALES)

    def where(self, test):
        return np.array([bool(test(row)) for row in self.rows])

    def figures(self, chosen=slice(None)):
        """Return the mean error, the bias, the rows within two uncertainties and the median one, in %."""
        errors, stated = (self.left_out / self.measured - 1)[chosen], (self.stated / self.measured)[chosen]
        covered = np.mean(np.abs(errors) <= 2 * stated)
        return 100 * np.array([np.abs(errors).mean(), errors.mean(), covered, np.median(stated)])


def smoothing_errors(folder):
    """Return the curve's mean error in %, for each published isotherm of seven points or more."""
    groups, errors = {}, []
    for row in tension_rows(folder):
        groups.setdefault((row.source, row.gas, row.liquid), []).append(row)
    for (_, *names), rows in groups.items():
        fluids = [find_fluid(name) for name in names]
        columns = {name: [getattr(r, name) for r in rows] for name in ("temperature", "pressure", "tension")}
        series = Series.of([c for fluid in fluids for c in fluid.components], **columns).with_fluids(fluids)
        errors += [smooth_aqueous(each).statistics.aad for each in series.isotherms() if len(each) >= 7]
    return errors


def delta_rho_errors(folder):
    """Return the relative errors against the measured Δρ, which are Pereira's."""
    model = phase_model("CO2", "water")
    rows = [row for row in tension_rows(folder) if row.delta_rho_is_measured]
    return np.array([model.phases(r.temperature, r.pressure).delta_rho.value / r.delta_rho - 1 for r in rows])


class DensityCheck(NamedTuple):
    source: str
    at_one_atmosphere: bool
    error: float  # relative
    covered: bool


def density_checks():
    """Compare with Krumgalz et al. (by aquasol 1.8.2), TEOS-10 (gsw 3.6) and PHREEQC's pitzer.dat."""
    checks = []
    for row in read(Path(__file__).with_name("brine_densities.csv")):
        pressure, true = 1e6 * float(row["P_MPa"]), float(row["density_kg_m3"])
        found = bulk_state(find_fluid(row["brine"]), float(row["T_K"]), pressure).density
        covered = abs(found.value - true) <= 2 * found.uncertainty
        checks.append(DensityCheck(row["source"], pressure < 2e5, found.value / true - 1, covered))
    return checks
