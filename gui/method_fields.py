"""The fields of a method, which are the same for an archive, a stored run and the live view."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

from ..analysis import read_fluids
from ..analysis.densities.model_names import MODELS, parse_model
from ..analysis.substances.components import known_components
from ..core.camera_limits import check_gamma
from ..core.needle_gauges import parse_needle
from ..core.scales import parse_line, parse_region
from ..core.units import ACCELERATION, DENSITY, RATIO
from ..vision.sessile.measure import check_baseline
from .widgets import Field, FileField, Picker, QuantityField
from .words import TABLE_FILES, toml_files


def method_row(flag: str) -> tuple[str, Field]:
    """Return the caption and a new field for what the command line calls `flag`."""
    caption, make = _ROWS[flag]
    return caption, make()


def record_field(of: str, **options: Any) -> FileField:
    return FileField(
        f"Calibration record: {of}", kinds=toml_files("Records"), placeholder="no record", **options
    )


@cache
def _fluid_names() -> list[str]:
    return ["air", "CO2", *(component.name for component in known_components())]


def _fluid(example: str) -> Field:
    field = Field(placeholder=f"like {example}")
    field.suggest(_fluid_names())
    return field


def _model() -> Field:
    field = Field(placeholder="auto", check=parse_model)
    field.suggest(list(MODELS))
    field.setToolTip("\n".join(f"{name}: {text}" for name, text in MODELS.items()))
    return field


def _fluids_file() -> Field:
    return FileField("Your own fluids", kinds=toml_files("Fluids"), placeholder="none", check=read_fluids)


def quantity_picker() -> Picker:
    return Picker({"Tension": "tension", "Contact angle": "angle"})


def baseline_text(baseline: tuple[float, ...]) -> str:
    return ", ".join(f"{number:g}" for number in baseline)


def _gamma() -> Field:
    return QuantityField(RATIO, placeholder="1; sRGB is 2.2", check=lambda typed: check_gamma(typed.value))


_positive = partial(QuantityField, positive=True)
_ROWS: dict[str, tuple[str, Callable[[], Field]]] = {
    "needle": ("Needle", lambda: Field(parse_needle, placeholder="1.65 ± 0.01 mm, or 22G")),
    "drop": ("Drop", lambda: _fluid("water or n-decane")),
    "ambient": ("Ambient", lambda: _fluid("air or CO2")),
    "delta-rho": ("Δρ", lambda: _positive(DENSITY, placeholder="like 997 ± 0.5 kg/m3")),
    "model": ("Model", _model),
    "gas-fraction": ("Gas fraction", lambda: _positive(RATIO, placeholder="like 0.9")),
    "fluids-file": ("Fluids file", _fluids_file),
    "density-table": ("Density table", lambda: FileField("Measured densities", kinds=TABLE_FILES)),
    "aspect": ("Pixel aspect", lambda: _positive(RATIO, placeholder="1")),
    "gravity": ("Gravity", lambda: _positive(ACCELERATION, placeholder="standard ± 0.1%")),
    "region": ("Region for all", lambda: Field(parse_region, placeholder="left, top, right, bottom")),
    "baseline": (
        "Baseline",
        lambda: Field(parse_line, placeholder="found, or a row for all", check=check_baseline),
    ),
    "camera-gamma": ("Gamma", _gamma),
}
