"""The settings that turn a run's raw data into results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ...analysis import Interaction
from ...analysis.densities.model_names import parse_model
from ...analysis.densities.source import Preference
from ...analysis.substances.fluids import find_fluid
from ...core import InputError, Uncertain
from ...core.assumed import Assumed
from ...vision import Correction

CALIBRATED_ROLES = (
    "camera",
    "cell_pressure",
    "cell_temperature",
    "heavy_density",
    "light_density",
    "pressure_pump",
    "chromatograph",
)


@dataclass(frozen=True, kw_only=True)
class Method:
    """All that an analysis needs beside the raw data. The files that it names are copied into the run.

    Attributes:
        drop_fluid: The name of the drop's fluid.
        ambient_fluid: The name of the fluid around it.
        density_source: `auto` takes the readings of densitometers if there are any, else `density_table`,
            else the model.
        model: As for `analysis.phase_model`.
        interactions: As for `analysis.phase_model`.
        gas_fraction: As for `analysis.phase_model`.
        fluids_file: The user's own components and mixtures.
        density_table: A table of measured densities.
        calibrations: Record files by role: `camera` (an optics record), `cell_pressure`, `cell_temperature`,
            `heavy_density`, `light_density`, `pressure_pump` or `chromatograph`.
        pixel_size: The width of a pixel in metres. The scale is that of the camera's record, else this, else
            the needle's.
        pixel_aspect: A pixel's height over its width.
        camera_gamma: 2.2 for the sRGB of a consumer camera. The camera's record has its own.
        region: Left, top, right and bottom in pixels of the part that holds the drop.
        baseline: For contact angles: the solid's row, or the column and row of two points on it. None finds
            it.
        gravity: In m/s².
        needles: Outer diameters in metres by needle name, which replace those that were recorded.
        atmosphere: What the rig added to the readings of gauge sensors in Pa, if not the standard atmosphere.
        temperature_uncertainty: In K. This and the next two are assumed for a value that has no uncertainty
            or calibration record.
        pressure_uncertainty: A fraction of the reading.
        density_uncertainty: In kg/m³.
        allowed_leak: The fall of pressure in Pa/s up to which a leak test passes.
        excluded: The reason for leaving out each drop or sample, by its label, such as `3.2`.
        corrections: Marks by a drop's label, a point's, `3.2#0` for one frame or `*` for all. The narrowest
            applies.

    Raises:
        InputError: A calibration has an unknown role.
    """

    drop_fluid: str | None = None
    ambient_fluid: str | None = None
    density_source: Preference = "auto"
    model: str | None = None
    interactions: tuple[Interaction, ...] = ()
    gas_fraction: float | None = None
    fluids_file: Path | None = None
    density_table: Path | None = None

    calibrations: Mapping[str, Path] = field(default_factory=dict)
    pixel_size: Uncertain | None = None
    pixel_aspect: Uncertain | None = None
    camera_gamma: float = 1.0
    region: tuple[int, int, int, int] | None = None
    baseline: tuple[float, ...] | None = None
    gravity: Uncertain | None = None
    needles: Mapping[str, Uncertain] = field(default_factory=dict)
    atmosphere: float | None = None

    temperature_uncertainty: float = Assumed.temperature
    pressure_uncertainty: float = Assumed.pressure
    density_uncertainty: float = Assumed.density
    allowed_leak: float | None = None
    excluded: Mapping[str, str] = field(default_factory=dict)
    corrections: Mapping[str, Correction] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for role in self.calibrations:
            if role not in CALIBRATED_ROLES:
                raise InputError(f"no calibration applies to {role!r}: use {', '.join(CALIBRATED_ROLES)}")

    def revised(self, **changes: Any) -> "Method":
        """Return the method with these fields changed, and without what no longer suits it.

        Interaction parameters belong to one model and one pair of fluids, so they go when either changes. The
        gas fraction goes with the fluids. A new density table becomes the source of the densities.

        Args:
            changes: New values of fields, by name. These are always kept.
        """
        new = replace(self, **changes)
        before, after = (
            {_meant(find_fluid, m.drop_fluid), _meant(find_fluid, m.ambient_fluid)} for m in (self, new)
        )
        is_other_model = _meant(parse_model, new.model) != _meant(parse_model, self.model)
        if "interactions" not in changes and (is_other_model or before != after):
            new = replace(new, interactions=())
        if "gas_fraction" not in changes and before != after:
            new = replace(new, gas_fraction=None)
        if changes.get("density_table") and "density_source" not in changes:
            new = replace(new, density_source="table")
        return new

    def with_files(self, change: Callable[[Path], Path]) -> "Method":
        """Return the method with `change` applied to the path of each file that it names."""
        return replace(
            self,
            fluids_file=self.fluids_file and change(Path(self.fluids_file)),
            density_table=self.density_table and change(Path(self.density_table)),
            calibrations={role: change(Path(path)) for role, path in self.calibrations.items()},
        )


def _meant(read: Callable[[str], object], name: str | None) -> str:
    """Return what all spellings of a name have in common. A user's own fluid has only its name."""
    try:
        return repr(read(name or ""))
    except InputError:
        return str(name).casefold()
