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
    from ...analysis.densities.measured import Measurements

DropOption = Annotated[str | None, flag("FLUID", "The drop's fluid: n-decane, H2O, brine:1mol/kg.", "--drop")]
AmbientOption = Annotated[
    str | None, flag("FLUID", "The fluid around it: air, CO2, or `vapor` for its own.", "--ambient")
]
TemperatureOption = Annotated[str | None, flag("T", "Like 160F or 71.1±0.1C.", "--temperature")]
PressureOption = Annotated[str | None, flag("P", "Like 1300psia or 9±0.02MPa.", "--pressure")]
FluidsFileOption = Annotated[
    Path | None, flag("FILE", "Your own fluids, oils and interaction parameters (TOML).", "--fluids-file")
]
DensityTableOption = Annotated[
    Path | None, flag("FILE", "Measured densities against T and P (CSV or xlsx).", "--density-table")
]


@dataclass(frozen=True)
class ModelFlags:
    """The flags that choose a model of the phases."""

    model: Annotated[
        str | None,
        flag("NAME", "Like pr+gao+shift; `pendrop density --list` shows all. Default: by the fluids."),
    ] = None
    fluids_file: FluidsFileOption = None
    kij: Annotated[
        list[str] | None,
        flag("K", "Interaction parameter: 0.12 for gas with liquid, or CO2/n-decane=0.12. May be repeated."),
    ] = None
    lij: Annotated[list[str] | None, flag("L", "The same for a cubic equation's covolume.")] = None
    gas_fraction: Annotated[
        str | None, flag("X", "With mixtures: the mole fraction of the more volatile fluid in the cell.")
    ] = None

    def parsed(self) -> dict[str, Any]:
        """Return the flags in SI, under the names of `FluidSettings`."""
        return {
            "model": self.model,
            "fluids_file": self.fluids_file,
            "interactions": (*_interactions("kij", self.kij or ()), *_interactions("lij", self.lij or ())),
            "gas_fraction": optional_value("--gas-fraction", self.gas_fraction, RATIO),
        }

    def phase_model(self, *fluids: str | None, measured: "Measurements | None" = None) -> "PhaseModel":
        from ...analysis import phase_model
        from ...analysis.substances.fluids import library_of

        given = self.parsed()
        return phase_model(*fluids, library=library_of(given.pop("fluids_file")), measured=measured, **given)


@dataclass(frozen=True)
class MeasuredFlags:
    """The flags that give measured densities, which replace the model's."""

    heavy_density: Annotated[
        str | None, flag("RHO", "The denser phase's measured density, like 715±1kg/m3.")
    ] = None
    light_density: Annotated[str | None, flag("RHO", "The other phase's measured density.")] = None
    density_table: DensityTableOption = None

    @property
    def are_typed(self) -> bool:
        return bool(self.heavy_density or self.light_density)

    def parsed(self) -> dict[str, Any]:
        """Return the flags in SI, under the names of `FluidSettings`."""
        heavy = optional_quantity("--heavy-density", self.heavy_density, DENSITY)
        light = optional_quantity("--light-density", self.light_density, DENSITY)
        if self.are_typed and self.density_table:
            raise InputError("give measured densities either typed or with --density-table, not both")
        return {"heavy_density": heavy, "light_density": light, "density_table": self.density_table}

    def densities(self) -> "Measurements | None":
        from ...analysis import TypedDensities, read_density_table

        heavy, light, table = self.parsed().values()
        if table:
            return read_density_table(table)
        return TypedDensities(heavy, light) if self.are_typed else None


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
