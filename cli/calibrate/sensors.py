"""`pendrop calibrate` for the pressure sensor, densitometer, pump and chromatograph."""

import re
from typing import TYPE_CHECKING, Annotated

import typer

from ...core import InputError
from ...core.units import ACCELERATION, PRESSURE, RATIO, STANDARD_GRAVITY, TEMPERATURE, Zero
from ..options import flag, parsed
from .common import SignalFlag, SpanFlag, TablePath, quantity, recording, spread

if TYPE_CHECKING:
    from ...calibration import Origin, Record

_ZeroFlag = Annotated[Zero | None, typer.Option(case_sensitive=False, help="If its unit does not say.")]


@recording
def pressure(
    origin: "Origin",
    table: TablePath,
    reference_uncertainty: Annotated[
        str, flag("U", "The standard's (k = 1): 0.01%, 0.5psi or 0.01%+0.5psi.")
    ],
    degree: Annotated[int, flag("N", "Of the polynomial, 1 to 5. Default: 1.")] = 1,
    reference_is: _ZeroFlag = None,
    sensor_is: _ZeroFlag = None,
    atmosphere: Annotated[
        str | None, flag("P", "The barometer, if only one column is gauge pressure.")
    ] = None,
    head: Annotated[str | None, flag("H", "The sensor's height above the standard, like 25cm.")] = None,
    head_fluid: Annotated[str | None, flag("FLUID", "What fills that line: a name or a density.")] = None,
    gravity: Annotated[
        str | None, flag("G", "Local gravity, if the weights are marked for 9.80665m/s2.")
    ] = None,
    repeatability: Annotated[str | None, flag("U", "The least scatter to assume, like 0.3psi.")] = None,
    signal: SignalFlag = None,
    span: SpanFlag = None,
) -> "Record":
    """Calibrate a pressure sensor against a dead-weight gauge.

    TABLE has the columns `reference (psig)` and `reading (psia)`, in any units, in the order taken: up,
    then down to show the hysteresis.

    Example: pendrop calibrate pressure dwg.csv --serial 4471 --reference-uncertainty 0.01%
    --atmosphere 990mbar
    """
    from ...calibration import PressureCalibration
    from ...calibration.quantities import HEIGHT, parse_head_fluid

    name, parts = "--reference-uncertainty", re.split(r"(?<![eE])\+", reference_uncertainty)
    if not all(part.strip() for part in parts):
        raise InputError(f"{name}: write it like 0.01%, 0.5psi or 0.01%+0.5psi")
    return PressureCalibration.from_table(
        table,
        origin=origin,
        signal=signal,
        span=span,
        sensor=sensor_is,
        reference=reference_is,
        relative_uncertainty=sum(spread(name, part, RATIO) for part in parts if "%" in part),
        reference_uncertainty=sum(spread(name, part, PRESSURE) for part in parts if "%" not in part),
        degree=degree,
        repeatability=spread("--repeatability", repeatability, PRESSURE),
        atmosphere=quantity("--atmosphere", atmosphere, PRESSURE) if atmosphere else None,
        head=quantity("--head", head, HEIGHT) if head else 0.0,
        head_fluid=parsed("--head-fluid", head_fluid, parse_head_fluid),
        gravity=quantity("--gravity", gravity, ACCELERATION).value if gravity else STANDARD_GRAVITY,
    )


@recording
def densitometer(
    origin: "Origin",
    table: TablePath,
    repeatability: Annotated[str | None, flag("U", "The least scatter of a period, like 0.002us.")] = None,
    temperature_uncertainty: Annotated[
        str, flag("U", "Of the table's temperatures. Default: 0.05K.")
    ] = "0.05K",
    pressure_uncertainty: Annotated[str, flag("U", "Of the table's pressures. Default: 0.1%.")] = "0.1%",
) -> "Record":
    """Calibrate a vibrating-tube densitometer with two or more fluids.

    TABLE has the columns `fluid`, `period (us)`, `T (C)` and `P (MPa)`, in any units. A fluid may be
    `vacuum`. A `density (kg/m3)` column overrides the reference equations where it is filled in.

    Example: pendrop calibrate densitometer tube.csv --serial DMA-812
    """
    from ...calibration import DensitometerCalibration
    from ...calibration.quantities import PERIOD

    return DensitometerCalibration.from_table(
        table,
        origin=origin,
        repeatability=spread("--repeatability", repeatability, PERIOD),
        temperature_uncertainty=spread("--temperature-uncertainty", temperature_uncertainty, TEMPERATURE),
        pressure_uncertainty=spread("--pressure-uncertainty", pressure_uncertainty, RATIO),
    )


@recording
def pump(
    origin: "Origin",
    table: TablePath,
    fluid: Annotated[str, flag("FLUID", "The liquid that was weighed. Default: water.")] = "water",
    temperature: Annotated[str | None, flag("T", "In the pump, unless TABLE has a column T.")] = None,
    pressure: Annotated[
        str | None, flag("P", "In the pump, unless TABLE has a column P. Default: 1atm.")
    ] = None,
    cumulative: Annotated[bool, typer.Option("--cumulative", help="The rows are running totals.")] = False,
    balance_uncertainty: Annotated[str, flag("U", "Of the balance's span. Default: 0.01%.")] = "0.01%",
    temperature_uncertainty: Annotated[
        str, flag("U", "Of the liquid's temperature. Default: 0.2K.")
    ] = "0.2K",
) -> "Record":
    """Calibrate a pump's volume by weighing what it delivers.

    TABLE has the columns `volume (mL)` and `mass (g)`, in any units, with a row for each dose.

    Example: pendrop calibrate pump doses.csv --serial 260D-77 --temperature 22.4C
    """
    from ...calibration import PumpCalibration

    return PumpCalibration.from_table(
        table,
        origin=origin,
        fluid=fluid,
        temperature=quantity("--temperature", temperature, TEMPERATURE).value if temperature else None,
        pressure=quantity("--pressure", pressure, PRESSURE).value if pressure else None,
        cumulative=cumulative,
        balance_uncertainty=spread("--balance-uncertainty", balance_uncertainty, RATIO),
        temperature_uncertainty=spread("--temperature-uncertainty", temperature_uncertainty, TEMPERATURE),
    )


@recording
def chromatograph(
    origin: "Origin",
    table: TablePath,
    reference_uncertainty: Annotated[str, flag("U", "Of the mixture's mole ratios (k = 1), like 0.5%.")],
    components: Annotated[
        str, flag("A,B", "Their names, the solvent last. Default: solute,solvent.")
    ] = "solute,solvent",
    linear_range: Annotated[
        float, flag("N", "Trust area ratios to N times beyond the table's. Default: 10.")
    ] = 10.0,
) -> "Record":
    """Find a chromatograph's response factors from injections of known mixtures.

    TABLE has a row for each injection, and for each component `area NAME` and `moles NAME` or `x NAME`.

    Example: pendrop calibrate chromatograph gc.csv --components CO2,C14 --reference-uncertainty 0.5%
    --serial 31
    """
    from ...calibration import ChromatographCalibration

    return ChromatographCalibration.from_table(
        table,
        [name.strip() for name in components.split(",")],
        origin=origin,
        mixture_uncertainty=spread("--reference-uncertainty", reference_uncertainty, RATIO),
        linear_range=linear_range,
    )
