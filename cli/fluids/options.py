"""The flags that say where densities come from, shared by `density` and `measure`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ...core import InputError
from ...core.units import DENSITY, RATIO, parse_quantity
from ..options import flag, naming, optional_quantity, optional_value

if TYPE_CHECKING:
    from ...analysis import Interaction, PhaseModel

DropOption = Annotated[str | None, flag("FLUID", "The drop's fluid: n-decane, H2O, brine:1mol/kg.", "--drop")]
AmbientOption = Annotated[
    str | None, flag("FLUID", "The fluid around it: air, CO2, or `vapor` for its own.", "--ambient")
]
TemperatureOption = Annotated[str | None, flag("T", "Like 160F or 71.1±0.1C.", "--temperature")]
PressureOption = Annotated[str | None, flag("P", "Like 1300psia or 9±0.02MPa.", "--pressure")]
ModelOption = Annotated[
    str | None,
    flag("NAME", "Like pr+gao+shift; `pendrop density --list` shows all. Default: by the fluids.", "--model"),
]
FluidsFileOption = Annotated[
    Path | None, flag("FILE", "Your own fluids, oils and interaction parameters (TOML).", "--fluids-file")
]
KijOption = Annotated[
    list[str] | None,
    flag(
        "K",
        "Interaction parameter: 0.12 for gas with liquid, or CO2/n-decane=0.12. May be repeated.",
        "--kij",
    ),
]
LijOption = Annotated[list[str] | None, flag("L", "The same for a cubic equation's covolume.", "--lij")]
GasFractionOption = Annotated[
    str | None,
    flag("X", "With mixtures: the mole fraction of the more volatile fluid in the cell.", "--gas-fraction"),
]
HeavyDensityOption = Annotated[
    str | None, flag("RHO", "The denser phase's measured density, like 715±1kg/m3.", "--heavy-density")
]
LightDensityOption = Annotated[
    str | None, flag("RHO", "The other phase's measured density.", "--light-density")
]
DensityTableOption = Annotated[
    Path | None, flag("FILE", "Measured densities against T and P (CSV or xlsx).", "--density-table")
]


@dataclass(frozen=True)
class DensityFlags:
    """The text of the flags above, as typed."""

    model: str | None = None
    fluids_file: Path | None = None
    kij: Sequence[str] | None = None
    lij: Sequence[str] | None = None
    gas_fraction: str | None = None
    heavy_density: str | None = None
    light_density: str | None = None
    density_table: Path | None = None

    def parsed(self) -> dict[str, Any]:
        """Return the flags in SI, under the names of `experiment.archive.Fluids`."""
        densities = {
            "heavy_density": optional_quantity("--heavy-density", self.heavy_density, DENSITY),
            "light_density": optional_quantity("--light-density", self.light_density, DENSITY),
        }
        if any(densities.values()) and self.density_table:
            raise InputError("give measured densities either typed or with --density-table, not both")
        return densities | {
            "model": self.model,
            "fluids_file": self.fluids_file,
            "interactions": (*_interactions("kij", self.kij or ()), *_interactions("lij", self.lij or ())),
            "gas_fraction": optional_value("--gas-fraction", self.gas_fraction, RATIO),
            "density_table": self.density_table,
        }

    def phase_model(self, *fluids: str | None) -> "PhaseModel":
        from ...analysis import TypedDensities, phase_model, read_density_table, read_fluids

        given = self.parsed()
        typed = given["heavy_density"], given["light_density"]
        measured = TypedDensities(*typed) if any(typed) else None
        return phase_model(
            *fluids,
            model=self.model,
            library=read_fluids(self.fluids_file) if self.fluids_file else None,
            interactions=given["interactions"],
            gas_fraction=given["gas_fraction"],
            measured=read_density_table(self.density_table) if self.density_table else measured,
        )


def _interactions(key: str, texts: Sequence[str]) -> list["Interaction"]:
    found = [interaction_of(key, text) for text in texts]
    values: dict[frozenset[str], object] = {}
    for each in found:
        pair, value = frozenset(name.strip().casefold() for name in each.pair or ()), getattr(each, key)
        if values.setdefault(pair, value) != value:
            raise InputError(f"--{key}: two values are given for one pair of fluids: keep one")
    return found


def interaction_of(key: str, text: str) -> "Interaction":
    from ...analysis import Interaction

    with naming(f"--{key}"):
        if not (found := re.fullmatch(r"(?:([^/=]+)/([^/=]+)=)?([^/=]+)", text)):
            raise InputError(f"cannot read {text[:60]!r}: write it like 0.12 or CO2/n-decane=0.12")
        value = parse_quantity(found[3], RATIO).value
        if not -1 < value < 1:
            raise InputError(f"it must lie between -1 and 1, not at {value:g}")
    pair = (found[1], found[2]) if found[1] else None
    return Interaction(pair, kij=value) if key == "kij" else Interaction(pair, lij=value)
