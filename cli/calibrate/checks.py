"""`pendrop calibrate` for checks of the whole rig."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core import InputError, Uncertain
from ...core.units import PRESSURE, RATIO, TEMPERATURE, TENSION
from ..options import flag, naming
from .common import quantity, recording, spread

if TYPE_CHECKING:
    from ...calibration import Origin, Record

_Tolerance = Annotated[
    str | None, flag("PERCENT", "Pass within this. Default: twice the combined uncertainty.")
]
_TemperatureRecord = Annotated[Path | None, flag("RECORD", "Take --temperature as a raw reading for this.")]


def _temperature(text: str, record: Path | None, origin: "Origin") -> Uncertain:
    from ...calibration import TemperatureCalibration
    from ...calibration.readings import calibrated

    if record is None:
        return quantity("--temperature", text, TEMPERATURE)
    with naming("--temperature"):
        return calibrated(record, TemperatureCalibration, text, on=origin.date)


def _tolerance(text: str | None) -> float | None:
    return spread("--tolerance", text, RATIO) if text else None


@recording
def check_tension(
    origin: "Origin",
    measured: Annotated[list[str], typer.Argument(help="Tensions, or one table from `pendrop measure`.")],
    fluid: Annotated[str, flag("FLUID", "The pure liquid, measured in air or its own vapor.")],
    temperature: Annotated[str, flag("T", "Its temperature, like 25.0±0.1C.")],
    tolerance: _Tolerance = None,
    temperature_calibration: _TemperatureRecord = None,
) -> "Record":
    """Check a pure liquid's surface tension against its reference value. Exit status 1 means that it failed.

    Example: pendrop calibrate check-tension 71.9±0.2mN/m --fluid water --temperature 25C --serial rig-1
    """
    from ...calibration import TensionCheck

    options = {
        "origin": origin,
        "fluid": fluid,
        "temperature": _temperature(temperature, temperature_calibration, origin),
        "tolerance": _tolerance(tolerance),
    }
    first = measured[0]
    typed = re.match(r"[\d(]", first) and not re.search(r"\.[a-z]{3,4}$", first, re.IGNORECASE)
    if len(measured) == 1 and (not typed or Path(first[:200]).is_file()):
        return TensionCheck.from_table(first, **options)
    return TensionCheck.from_points([quantity("tension", text, TENSION) for text in measured], **options)


@recording
def check_vapor_pressure(
    origin: "Origin",
    table: Annotated[
        Path | None, typer.Argument(help="Columns fluid, T and P, and perhaps `u T` and `u P`.")
    ] = None,
    fluid: Annotated[str | None, flag("FLUID", "The pure, degassed liquid.")] = None,
    temperature: Annotated[str | None, flag("T", "Its temperature, like 377.6±0.1K.")] = None,
    pressure: Annotated[str | None, flag("P", "The pressure over it, like 0.640±0.005MPa.")] = None,
    tolerance: _Tolerance = None,
    temperature_calibration: _TemperatureRecord = None,
    pressure_calibration: Annotated[
        Path | None, flag("RECORD", "Take --pressure as a raw reading for this.")
    ] = None,
    atmosphere: Annotated[
        str | None, flag("P", "The barometer, if that record's sensor reads gauge.")
    ] = None,
) -> "Record":
    """Check thermometer and pressure sensor together on a vapor pressure. Exit status 1 means that it failed.

    Example: pendrop calibrate check-vapor-pressure --fluid pentane --temperature 377.6±0.1K
    --pressure 0.640±0.01MPa --serial rig-1
    """
    from ...calibration import PressureCalibration, VaporPressureCheck
    from ...calibration.readings import calibrated

    if atmosphere and not pressure_calibration:
        raise InputError("--atmosphere goes with --pressure-calibration: without one, give absolute pressure")
    if table and not any((fluid, temperature, pressure, temperature_calibration, pressure_calibration)):
        points = VaporPressureCheck.read_points(table)
    elif fluid and temperature and pressure and not table:
        air = quantity("--atmosphere", atmosphere, PRESSURE) if atmosphere else None
        if record := pressure_calibration:
            measured = calibrated(record, PressureCalibration, pressure, atmosphere=air, on=origin.date)
        else:
            measured = quantity("--pressure", pressure, PRESSURE)
        points = [fluid], [_temperature(temperature, temperature_calibration, origin)], [measured]
    else:
        raise InputError("give either a table of calibrated values, or --fluid, --temperature and --pressure")
    return VaporPressureCheck.from_points(*points, origin=origin, tolerance=_tolerance(tolerance))
