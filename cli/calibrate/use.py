"""`pendrop calibrate` for records that exist: show, list and apply."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core import InputError, columns
from ...core.units import DENSITY, PRESSURE, TEMPERATURE, VOLUME, Dimension
from ..options import AsJson, flag, flag_of, parsed
from ..output import json_line, print_columns, tell, tell_each
from .common import print_record, quantity

if TYPE_CHECKING:
    from ...calibration import Calibrated, ChromatographCalibration, Record

_RecordPath = Annotated[Path, typer.Argument(metavar="RECORD", help="A file that `pendrop calibrate` wrote.")]
_FLAGS_OF_KIND = {
    "pressure": {"atmosphere", "head", "line_density"},
    "densitometer": {"temperature", "pressure", "light_tube"},
}
# By the SI unit of a result: that of its JSON key.
_COLUMNS = {"Pa": columns.PRESSURE, "K": columns.TEMPERATURE, "kg_m3": columns.DENSITY, "m3": columns.VOLUME}

_Results = Mapping[str, tuple["Calibrated", str]]


def show(record: _RecordPath, as_json: AsJson = False) -> None:
    """Show a record.

    Example: pendrop calibrate show pressure_4471_2025-03-31.toml
    """
    from ...calibration import load_record

    print_record(load_record(record), record, as_json=as_json)


def list_records(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where the records are. Default: here.")
    ] = Path(),
    as_json: AsJson = False,
) -> None:
    """List the records in a folder, and tell which are due.

    Example: pendrop calibrate list calibrations
    """
    from ...calibration import find_records
    from ...calibration.validity import standings

    records, problems = find_records(folder)
    rows = []
    for path, standing in standings(records).items():
        record, state = records[path], "current" if standing == "due soon" else standing
        origin = record.origin
        dates = {"date": str(origin.date), "due": str(origin.due)}
        rows.append(
            {"kind": record.kind, "serial": origin.serial, **dates, "state": state, "file": str(path)}
        )
    if as_json:
        for row in rows:
            print(json_line(row))
    elif rows:
        print_columns([list(rows[0]), *(list(row.values()) for row in rows)], len(rows[0]))
    tell_each("warning", problems)
    if not rows:
        tell(f"no calibration records in {folder}")


def apply(
    record: _RecordPath,
    readings: Annotated[list[str], typer.Argument(help="Raw readings, with their units.")],
    serial: Annotated[str | None, flag("TEXT", "Warn unless the record is of this instrument.")] = None,
    date: Annotated[str | None, flag("DATE", "When the readings were taken. Default: today.")] = None,
    atmosphere: Annotated[str | None, flag("P", "Gauge pressure sensor: the barometer.")] = None,
    head: Annotated[str | None, flag("H", "Pressure sensor: its height above the cell.")] = None,
    line_density: Annotated[str | None, flag("RHO", "Pressure sensor: the density in that line.")] = None,
    temperature: Annotated[str | None, flag("T", "Densitometer: the tube's temperature.")] = None,
    pressure: Annotated[str | None, flag("P", "Densitometer: the tube's pressure.")] = None,
    light_tube: Annotated[Path | None, flag("RECORD", "Densitometer: the light phase's own tube.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a line of JSON for each result.")] = False,
) -> None:
    """Turn raw readings into calibrated values with their uncertainties.

    A densitometer takes one period, or the heavy and the light phase's for Δρ. A chromatograph takes an area
    for each component, or a table of them.

    Example: pendrop calibrate apply pressure_4471_2025-03-31.toml 1500psia
    """
    from ...calibration import load_record
    from ...calibration.quantities import parse_day

    calibration = load_record(record)
    flags = {"atmosphere": atmosphere, "head": head, "line_density": line_density}
    flags |= {"temperature": temperature, "pressure": pressure, "light_tube": light_tube}
    taken = _FLAGS_OF_KIND.get(calibration.kind, ())
    stray = [flag_of(name) for name, text in flags.items() if text and name not in taken]
    if stray := stray + [text for text in readings if text.startswith("--")]:
        raise InputError(f"a {calibration.kind} record takes no {stray[0]}")
    use = {"serial": serial, "on": parsed("--date", date or None, parse_day)}
    told: set[str] = set()
    for results in _results(calibration, record, readings, flags, use):
        warnings = list(dict.fromkeys(w for result, _ in results.values() for w in result.warnings))
        print(_json(results, warnings) if as_json else _text(calibration, results), flush=True)
        tell_each("warning", (warning for warning in warnings if warning not in told))
        told.update(warnings)


def _results(
    record: "Record", path: Path, readings: list[str], flags: dict[str, Any], use: dict[str, Any]
) -> Iterator[_Results]:
    from ... import calibration
    from ...calibration.quantities import HEIGHT, PERIOD
    from ...calibration.readings import calibrated

    dimensions = {"atmosphere": PRESSURE, "head": HEIGHT, "line_density": DENSITY}
    dimensions |= {"temperature": TEMPERATURE, "pressure": PRESSURE}
    given: dict[str, Any] = {
        name: quantity(flag_of(name), flags[name], each) for name, each in dimensions.items() if flags[name]
    }
    if isinstance(record, calibration.PressureCalibration):
        given["line_density"] = float(given.get("line_density", 0.0))
        for text in readings:
            yield {"pressure": (calibrated(path, type(record), text, **given, **use), "Pa")}
    elif isinstance(record, calibration.TemperatureCalibration):
        for text in readings:
            yield {"temperature": (calibrated(path, type(record), text, **use), "K")}
    elif isinstance(record, calibration.PumpCalibration):
        for text in readings:
            yield {"volume": (record.apply(quantity("reading", text, VOLUME), **use), "m3")}
    elif isinstance(record, calibration.DensitometerCalibration):
        if len(given) < 2 or len(readings) > 2 or (flags["light_tube"] and len(readings) < 2):
            raise InputError(
                "give one period, or the heavy and the light phase's, with --temperature and --pressure"
            )
        periods = [quantity("reading", text, PERIOD) for text in readings]
        if len(periods) == 1:
            yield {"density": (record.apply(periods[0], **given, **use), "kg_m3")}
            return
        other = calibration.load_record(flags["light_tube"] or path, calibration.DensitometerCalibration)
        yield {
            "rho_heavy": (record.apply(periods[0], **given, **use), "kg_m3"),
            "rho_light": (other.apply(periods[1], **given, on=use["on"]), "kg_m3"),
            "delta_rho": (
                record.difference(periods[0], periods[1], light_tube=other, **given, **use),
                "kg_m3",
            ),
        }
    elif isinstance(record, calibration.ChromatographCalibration):
        for areas in _areas(record, readings):
            yield {f"x_{name}": (fraction, "") for name, fraction in record.apply(areas, **use).items()}
    else:
        raise InputError(f"{path} is a {record.kind} record, which is not applied to typed readings")


def _areas(record: "ChromatographCalibration", readings: list[str]) -> list[dict[str, float]]:
    if len(readings) == 1 and not readings[0].replace(".", "").isdigit():
        return record.read_areas(readings[0])
    if len(readings) != len(record.components):
        raise InputError(f"give an area for each of {', '.join(record.components)} in that order, or a table")
    area = Dimension("peak area", "15320", {"": 1.0})
    return [
        {
            name: quantity(name, text, area).value
            for name, text in zip(record.components, readings, strict=True)
        }
    ]


def _text(record: "Record", results: _Results) -> str:
    parts = []
    for name, (result, si) in results.items():
        display = record.display(si)
        if si == "Pa":
            display = display.absolute()
        parts.append(f"{name} = {display.text(result)}")
    return ", ".join(parts)


def _json(results: _Results, warnings: list[str]) -> str:
    row = columns.verdict(warnings)
    for name, (result, si) in results.items():
        shown = _COLUMNS.get(si, columns.NUMBER)
        row |= shown.cell(result.value, name) | shown.cell(result.uncertainty, f"{name}_uncertainty")
    return json_line(row)
