"""Ions, the salts that they form, and a brine as the ions in a kilogram of water."""

from dataclasses import dataclass
from typing import NamedTuple

from ...core import Uncertain


class Ion(NamedTuple):
    """`molar_mass` is in kg/mol."""

    name: str
    molar_mass: float
    charge: int


class Salt(NamedTuple):
    """`ions` counts those of one formula unit. The molalities are rough: of saturation at 25 °C, and hot."""

    ions: dict[str, int]
    saturated: float
    most: float


IONS = {
    "Na": Ion("sodium", 22.990e-3, 1),
    "K": Ion("potassium", 39.098e-3, 1),
    "Li": Ion("lithium", 6.941e-3, 1),
    "Ca": Ion("calcium", 40.078e-3, 2),
    "Mg": Ion("magnesium", 24.305e-3, 2),
    "Sr": Ion("strontium", 87.62e-3, 2),
    "Ba": Ion("barium", 137.33e-3, 2),
    "Fe": Ion("iron", 55.845e-3, 2),
    "Cl": Ion("chloride", 35.453e-3, -1),
    "Br": Ion("bromide", 79.904e-3, -1),
    "I": Ion("iodide", 126.90e-3, -1),
    "NO3": Ion("nitrate", 62.004e-3, -1),
    "HCO3": Ion("bicarbonate", 61.017e-3, -1),
    "CO3": Ion("carbonate", 60.009e-3, -2),
    "SO4": Ion("sulfate", 96.063e-3, -2),
}
SALTS = {
    "NaCl": Salt({"Na": 1, "Cl": 1}, 6.1, 7.0),
    "KCl": Salt({"K": 1, "Cl": 1}, 4.8, 7.6),
    "CaCl2": Salt({"Ca": 1, "Cl": 2}, 7.4, 9.0),
    "MgCl2": Salt({"Mg": 1, "Cl": 2}, 5.8, 7.7),
    "SrCl2": Salt({"Sr": 1, "Cl": 2}, 3.5, 6.4),
    "NaBr": Salt({"Na": 1, "Br": 1}, 9.2, 11.5),
    "NaHCO3": Salt({"Na": 1, "HCO3": 1}, 1.2, 2.8),
    "Na2SO4": Salt({"Na": 2, "SO4": 1}, 2.0, 3.5),
    "MgSO4": Salt({"Mg": 1, "SO4": 1}, 3.0, 4.7),
}
# The mass fractions of sea salt (Millero et al. 2008, as in TEOS-10), without 0.08% of boron and fluoride.
SEA_SALT = {"Na": 0.3065958, "Mg": 0.0365055, "Ca": 0.0117186, "K": 0.0113495, "Sr": 0.0002260}
SEA_SALT |= {"Cl": 0.5503396, "SO4": 0.0771319, "HCO3": 0.0029805, "Br": 0.0019134, "CO3": 0.0004078}
SEAWATER_SALINITY = 35.16504e-3  # kg of sea salt in a kg of standard seawater


class BenchDensity(NamedTuple):
    """A gas-free brine's density in kg/m³, measured at 1 atm and a `temperature` in K."""

    density: Uncertain
    temperature: float


@dataclass(frozen=True)
class Brine:
    """The `ions` by formula, each with its molality in mol/kg of water. Without any it is fresh water.

    `made_up` is the molality of the chloride added to balance an analysis, or minus that of the sodium. With
    a `bench` density, the molalities are those that give it. `doubts` go into every result's warnings.
    """

    ions: tuple[tuple[str, float], ...] = ()
    made_up: float = 0.0
    bench: BenchDensity | None = None
    doubts: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.ions)

    def molality(self, ion: str) -> float:
        return dict(self.ions).get(ion, 0.0)

    @property
    def salt_mass(self) -> float:
        """In kg for each kg of water."""
        return sum(molality * IONS[ion].molar_mass for ion, molality in self.ions)

    @property
    def cations(self) -> float:
        """Their molality, whatever their charge."""
        return sum(molality for ion, molality in self.ions if IONS[ion].charge > 0)

    @property
    def charge(self) -> float:
        """That of the cations in mol/kg, which for NaCl is its molality."""
        return sum(molality * max(IONS[ion].charge, 0) for ion, molality in self.ions)

    @property
    def ionic_strength(self) -> float:
        return sum(molality * IONS[ion].charge ** 2 for ion, molality in self.ions) / 2


FRESH = Brine()
