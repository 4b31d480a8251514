"""`pendrop density`: the coexisting phases of two fluids."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from ...core import InputError, PendropError, Uncertain, columns
from ...core.units import PRESSURE, TEMPERATURE
from ..fit.output import Output, Overwrite, check_outputs
from ..measure.output import note_on_missing_uncertainties
from ..options import flag, optional_quantity, positive_quantity
from ..output import json_line, tell, tell_each
from . import options as flags

if TYPE_CHECKING:
    from ...analysis import PhaseModel
    from ...analysis.densities.mixture_model import MixtureModel

MOST_PRESSURES = 2000
_COMMA_AFTER_NUMBER = re.compile(r"(?<![\d:])(?!0,)\d{1,30},\d{1,9}")
_BETWEEN_PRESSURES = re.compile(r";|(?<!\d),|,(?!\d)")
Find = Literal["bubble", "dew", "upper-dew", "henry", "envelope"]


def density(
    *,
    fluids: Annotated[
        str | None,
        flag("A,B", "Two fluids, one under its own vapor, or a cell's mixture like CO2:0.9+decane:0.1."),
    ] = None,
    temperature: flags.TemperatureOption = None,
    pressure: Annotated[
        list[str] | None,
        flag("P[,P...]", "Like 1300psia, a list like 7MPa,9MPa, or a range like 7MPa..12MPa:11."),
    ] = None,
    find: Annotated[
        Find | None,
        typer.Option(
            case_sensitive=False,
            metavar="WHAT",
            help="In place of --pressure: bubble, dew, upper-dew, henry or envelope.",
        ),
    ] = None,
    readings: Annotated[
        Path | None,
        flag("FILE", "An isotherm's pressures and γ/Δρ: gives tensions, corrected near the critical point."),
    ] = None,
    plot: Annotated[Path | None, flag("FILE", "Draw P-x-y and P-ρ into a PNG, SVG or PDF file.")] = None,
    model: flags.ModelFlags,
    measured: flags.MeasuredFlags,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object a state.")] = False,
    table: Output = None,
    overwrite: Overwrite = False,
    list_all: Annotated[bool, typer.Option("--list", help="Show the known fluids and models.")] = False,
) -> None:
    """Predict the densities and compositions of two coexisting phases.

    Example: pendrop density --fluids CO2,n-decane --temperature 160F --pressure 1100psia,1300psia
    """
    from ...analysis.densities.phase_table import phase_table, readings_table, saturation_table
    from ...analysis.substances.fluids import split_fluids
    from . import density_output as output

    if list_all:
        output.print_catalogue(model.fluids_file)
        return
    is_measured = measured.are_typed or measured.density_table
    if fluids is None and not is_measured:
        raise InputError("name the fluids, like --fluids CO2,n-decane")
    if sum(given is not None for given in (pressure, find, readings)) > 1:
        raise InputError("give only one of --pressure, --find and --readings")
    check_outputs(plot, table, overwrite, [readings, measured.density_table])
    pressures = pressure_list(pressure or [])
    if measured.are_typed and (len(pressures) > 1 or readings):
        raise InputError("a typed density holds at one pressure: give several with --density-table")
    names: list[str | None] = [*split_fluids(fluids or "")]
    if len(names) == 1 and pressures and is_measured:
        names.append(None)  # the measured phase needs no name
    chosen = model.phase_model(*names, measured=measured.densities())
    kelvin = optional_quantity("--temperature", temperature, TEMPERATURE)

    if readings:
        found = readings_table(chosen, kelvin, readings)
    elif kelvin is None:
        raise InputError("give the temperature, like --temperature 25C")
    elif find == "henry":
        if plot or table:
            raise InputError("Henry's constant is one number: leave out --plot and --output")
        _print_henry(_mixture(chosen, find), kelvin.value, as_json)
        return
    elif find:
        found = saturation_table(_mixture(chosen, find), kelvin, find)
    else:
        found = phase_table(chosen, kelvin, pressures or [None])

    rows = found.states
    if as_json:
        print("\n".join(map(json_line, found.rows())))
    else:
        output.print_table(rows)
        if bare := tuple(dict.fromkeys(name for row in rows for name in row.not_given)):
            tell(note_on_missing_uncertainties(bare))
    for path, save in ((table, found.save), (plot, found.save_plot)):
        if path:
            save(path, overwrite=overwrite)
            tell(f"wrote {path}")
    if any(isinstance(row.result, PendropError) for row in rows):
        raise typer.Exit(1)


def pressure_list(texts: list[str]) -> list[Uncertain]:
    """Read `7MPa,9MPa` and `7MPa..12MPa:11`."""
    for text in texts:
        if ";" not in text and (unclear := _COMMA_AFTER_NUMBER.search(text)):
            raise InputError(
                f"--pressure: the comma in {unclear[0][-20:]!r} could part two "
                "pressures or be a decimal mark: "
                "write a list like 7MPa,9MPa, and a fraction like 7.9MPa"
            )
    found: list[Uncertain] = []
    for item in filter(str.strip, _BETWEEN_PRESSURES.split(re.sub(r"(:\s*\d+),", r"\1;", ";".join(texts)))):
        if ".." not in item:
            found.append(positive_quantity("--pressure", item, PRESSURE))
        elif span := re.fullmatch(r"(.+?)\.\.(.+):\s*(\d{1,9})\s*", item):
            first, last = (positive_quantity("--pressure", end, PRESSURE) for end in span.groups()[:2])
            count = min(max(int(span[3]), 2), MOST_PRESSURES + 1)
            step = (last.value - first.value) / (count - 1)
            found += [Uncertain(first.value + i * step, first.uncertainty) for i in range(count)]
        else:
            raise InputError("--pressure: write a range with its number of points, like 7MPa..12MPa:11")
        if len(found) > MOST_PRESSURES:
            raise InputError(f"--pressure: give at most {MOST_PRESSURES} pressures")
    return found


def _mixture(model: "PhaseModel", find: Find) -> "MixtureModel":
    from ...analysis.densities.mixture_model import MixtureModel

    if not isinstance(model, MixtureModel):
        raise InputError(
            f"--find {find} needs pc-saft, pr or srk, and a mixture without water or measured densities: "
            "give a range like --pressure 1MPa..30MPa:30"
        )
    return model


def _print_henry(model: "MixtureModel", temperature: float, as_json: bool) -> None:
    constant, warnings = model.henry_constant(temperature)
    if as_json:
        status = columns.verdict(warnings) | {"model": model.name}
        row = {"temperature_K": temperature, **status, **columns.PRESSURE.cell(constant, "henry_constant")}
        print(json_line(row))
        return
    stated = columns.PRESSURE.stated(constant, ".4g")
    print(f"Henry's constant at {temperature:.2f} K: {stated}, by {model.name}")
    tell_each("warning", warnings)
