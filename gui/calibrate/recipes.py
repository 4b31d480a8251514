"""The guides, in the order of their list."""

from pathlib import Path
from typing import Any

from ... import calibration
from ...calibration import Origin, Record, Target
from ...calibration.quantities import HEIGHT, PERIOD, parse_head_fluid
from ...core import InputError
from ...core.messages import setting
from ...core.units import ACCELERATION, PRESSURE, RATIO, TEMPERATURE
from .recipe import (
    Option,
    PointColumn,
    Recipe,
    Values,
    exact,
    measured,
    reading_column,
    spread,
    transmitter_options,
)
from .thermometers import CVD, DEGREES, ICE_POINT, ITS90, K_ONE, TEMPERATURE_BATH

_ABSOLUTE = ("MPa", "bara", "psia", "kPa")
_GAUGE = ("MPag", "barg", "psig", "kPag")
_ZEROS = {"As its unit says": None, "Absolute": "absolute", "Gauge": "gauge"}
_TOLERANCE = Option(
    "tolerance", "Tolerance", spread(RATIO), "0.5%", tip="Without one: twice the combined uncertainty"
)
_STATE = (
    PointColumn("T", DEGREES, sensed="temperature", role="cell_temperature"),
    PointColumn("P", _ABSOLUTE, sensed="pressure", role="cell_pressure"),
)


def _uncertainty_of_t(default: str) -> Option:
    return Option("temperature_uncertainty", "Uncertainty of T", spread(TEMPERATURE), "", default, True)


def _optics(_: Path, origin: Origin, targets: dict[str, Any], **values: Any) -> Record:
    plumb_line = next(iter(targets.pop("plumb_line")[0]), None)
    found: dict[str, Any] = {name: Target(*given) for name, given in targets.items() if any(given)}
    return calibration.calibrate_optics(origin, plumb_line=plumb_line, **found, **values)


def _pressure(table: Path, **values: Any) -> Record:
    if not values.keys() & {"relative_uncertainty", "reference_uncertainty"}:
        raise InputError(
            f"give the standard's uncertainty: {setting.relative_uncertainty}, "
            f"{setting.reference_uncertainty} or both"
        )
    zeros = {name: values.pop(f"{name}_is", None) for name in ("sensor", "reference")}
    return calibration.PressureCalibration.from_table(table, **zeros, **values)


def _names(text: str) -> list[str]:
    names = [name.strip() for name in text.split(",")]
    if not 2 <= len(names) <= 12 or not all(names):
        raise InputError("name 2 to 12, with commas between them and the solvent last")
    return names


def _injections(values: Values) -> list[PointColumn]:
    names = values.get("components") or ["solute", "solvent"]
    amounts = (
        [PointColumn(f"x {name}") for name in names[:-1]]
        if values.get("amounts") == "x"
        else [PointColumn(f"moles {name}", ("mol", "mmol")) for name in names]
    )
    return [*(PointColumn(f"area {name}") for name in names), *amounts]


def _chromatograph(table: Path, amounts: str, **values: Any) -> Record:
    return calibration.ChromatographCalibration.from_table(table, **values)


def _vapor_pressure(table: Path, **values: Any) -> Record:
    check = calibration.VaporPressureCheck
    return check.from_points(*check.read_points(table), **values)


OPTICS = Recipe(
    "optics",
    "Optics",
    "Finds the scale, the pixels' aspect, the lens's distortion and the vertical.",
    (
        "Set the zoom, focus and picture size that you will measure with, and leave them.",
        "Put a target where the drop will hang, in the ambient fluid. One with a known size is enough.",
        "A ball gives scale and aspect. A grid adds distortion, and a plumb line the vertical.",
        "Add a picture of the needle, and pendrop will later notice if the zoom has moved.",
    ),
    _optics,
    (
        Option("pixel_aspect", "Pixel aspect", measured(RATIO), "1.000", tip="Height over width, if known"),
        Option("camera_gamma", "Camera's gamma", choices={"1 (linear)": 1.0, "2.2 (sRGB)": 2.2}),
    ),
    record_kinds=("optics",),
    role="camera",
)
PRESSURE_SENSOR = Recipe(
    "pressure",
    "Pressure sensor",
    "Corrects a pressure sensor against a dead-weight gauge or another standard.",
    (
        "Connect the sensor to the standard, and let both warm up.",
        "Go up through five or more pressures that span those of your measurements.",
        "Come down through the same ones, which shows the hysteresis. Keep the rows in the order taken.",
        "If one column is gauge pressure and the other absolute, note the barometer too.",
    ),
    _pressure,
    (
        Option("relative_uncertainty", "Reference ±, relative", spread(RATIO), "0.01%", tip=K_ONE),
        Option("reference_uncertainty", "Reference ±, fixed", spread(PRESSURE), "0.5 psi", tip=K_ONE),
        Option("degree", "Degree", choices={str(n): n for n in range(1, 6)}),
        Option("atmosphere", "Barometer", measured(PRESSURE), "990 mbar"),
        Option("head", "Sensor's height", measured(HEIGHT), "25 cm", tip="Above the standard"),
        Option("head_fluid", "Fluid in the line", parse_head_fluid, "N2 or 860 kg/m3"),
        Option(
            "gravity",
            "Local gravity",
            exact(ACCELERATION),
            "9.7985 m/s2",
            tip="For weights marked for 9.80665",
        ),
        Option("repeatability", "Repeatability", spread(PRESSURE), "0.3 psi"),
        Option("reference_is", "Reference's zero", choices=_ZEROS),
        Option("sensor_is", "Sensor's zero", choices=_ZEROS),
        *transmitter_options("0-700 barg"),
    ),
    lambda values: (
        PointColumn("reference", ("MPaa", "bara", "psia", "kPaa", *_GAUGE)),
        reading_column(
            values, PointColumn("reading", (*_ABSOLUTE, *_GAUGE), sensed="pressure", role="cell_pressure")
        ),
    ),
    ("pressure",),
    "cell_pressure",
)
DENSITOMETER = Recipe(
    "densitometer",
    "Densitometer",
    "Turns a vibrating tube's period into density, from two or more fluids.",
    (
        "Clean and dry the tube, then fill it with degassed water.",
        "Note the period at each temperature and pressure, once it is steady.",
        "Repeat with nitrogen, or with vacuum. Four temperatures and three pressures determine every term.",
        "Leave the density empty, unless pendrop has no reference equation for the fluid.",
    ),
    calibration.DensitometerCalibration.from_table,
    (
        _uncertainty_of_t("0.05 K"),
        Option("pressure_uncertainty", "Uncertainty of P", spread(RATIO), default="0.1%", required=True),
        Option("repeatability", "Repeatability", spread(PERIOD), "0.002 us"),
    ),
    lambda _: (
        PointColumn("fluid", is_text=True),
        PointColumn("period", ("µs", "ms"), sensed="period", role="heavy_density"),
        *_STATE,
        PointColumn("density", ("kg/m³", "g/cm³")),
        PointColumn("u density", ("kg/m³", "g/cm³")),
    ),
    ("densitometer",),
    "heavy_density",
)
PUMP = Recipe(
    "pump",
    "Pump",
    "Finds a pump's delivered over its indicated volume, by weighing.",
    (
        "Fill the pump and its line with degassed liquid, and drive out all gas.",
        "Deliver five or more doses of different sizes into a covered vessel on a balance.",
        "Note the volume that the pump shows and the mass. Buoyancy is corrected for; evaporation is not.",
    ),
    calibration.PumpCalibration.from_table,
    (
        Option("fluid", "Liquid", default="water", required=True),
        Option("temperature", "Temperature", exact(TEMPERATURE), "22.4 C", tip="In the pump"),
        Option("pressure", "Pressure", exact(PRESSURE), "1 atm", tip="In the pump. Without it: 1 atm"),
        Option("cumulative", "Each row is", choices={"One dose": False, "A running total": True}),
        Option("balance_uncertainty", "Balance, k = 1", spread(RATIO), default="0.01%", required=True),
        _uncertainty_of_t("0.2 K"),
    ),
    lambda _: (
        PointColumn("volume", ("mL", "µL"), sensed="volume", role="pressure_pump"),
        PointColumn("mass", ("g", "mg")),
    ),
    ("pump",),
    "pressure_pump",
)
CHROMATOGRAPH = Recipe(
    "chromatograph",
    "Chromatograph",
    "Finds response factors from injections of known mixtures.",
    (
        "Make up one or more single-phase mixtures, close to the compositions that you will sample.",
        "Inject each several times, as you would a sample.",
        "Give a row for each injection: the peak areas, and what the mixture holds.",
    ),
    _chromatograph,
    (
        Option("components", "Components", _names, "CO2, C14", "solute, solvent", True, shapes_table=True),
        Option("amounts", "Mixture as", choices={"Moles": "moles", "Mole fractions": "x"}, shapes_table=True),
        Option("mixture_uncertainty", "Mixture, k = 1", spread(RATIO), "0.5%", required=True),
        Option(
            "linear_range", "Linear range", exact(RATIO), default="10", tip="Times beyond these area ratios"
        ),
    ),
    _injections,
    ("chromatograph",),
)
TENSION_CHECK = Recipe(
    "check-tension",
    "Tension check",
    "Tests the whole rig on a pure liquid. It passes or fails, and corrects nothing.",
    (
        "Clean the needle and the cell, and fill the syringe with fresh pure liquid.",
        "Measure five or more drops, in air that is saturated with the liquid.",
        "Type their tensions, paste them from Analyse, or load the table that it exports.",
    ),
    calibration.TensionCheck.from_table,
    (
        Option("fluid", "Liquid", default="water", required=True),
        Option("temperature", "Temperature", measured(TEMPERATURE), "25.0 ± 0.1 C", required=True),
        _TOLERANCE,
    ),
    lambda _: (PointColumn("tension", ("mN/m", "N/m")), PointColumn("u tension", ("mN/m", "N/m"))),
    ("tension-check",),
)
VAPOR_PRESSURE_CHECK = Recipe(
    "check-vapor-pressure",
    "Vapor pressure check",
    "Tests the thermometer and the pressure sensor together. It passes or fails, and corrects nothing.",
    (
        "Evacuate the cell, and fill it partly with a pure, degassed liquid such as pentane.",
        "At each temperature, wait until the pressure is steady, and note both with their uncertainties.",
        "Readings taken from the rig are raw. To test the calibrations too, type the corrected values.",
    ),
    _vapor_pressure,
    (_TOLERANCE,),
    lambda _: (
        PointColumn("fluid", is_text=True),
        *_STATE,
        PointColumn("u T", ("K",)),
        PointColumn("u P", ("kPa", "MPa", "bar", "psi")),
    ),
    ("vapor-pressure-check",),
)

RECIPES = (
    *(OPTICS, PRESSURE_SENSOR, TEMPERATURE_BATH, ICE_POINT, CVD, ITS90, DENSITOMETER, PUMP, CHROMATOGRAPH),
    *(TENSION_CHECK, VAPOR_PRESSURE_CHECK),
)
