"""`pendrop reprocess`, `report` and `export`: work on a stored run."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...core import InputError, Uncertain
from ...core.needle_gauges import parse_needle
from ...core.scales import parse_line, parse_region, parse_scale
from ...core.units import RATIO
from ..fluids import options as fluid
from ..measure import picture_options as picture
from ..measure.output import note_on_missing_uncertainties
from ..options import flag, parsed, positive_quantity
from ..output import quoted, tell
from ..table_options import TableFlags

if TYPE_CHECKING:
    from ...experiment.results import Analysis
    from ...experiment.store import Method, Run

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder.", show_default=False)]
Others = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[DIR]...", help="Further runs, to compare with it.", show_default=False),
]
Number = Annotated[int | None, flag("N", "Which analysis. Default: the newest.", "--analysis")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output if it exists.")]
_ENDINGS = "Ends in .csv, .xlsx or .json; .xml for ThermoML; .tex or .txt for a journal's tables."
_SOURCES = {"densitometer": "measured", "predicted": "model"} | {
    name: name for name in ("auto", "measured", "table", "model")
}


def _repeated(metavar: str, text: str) -> Any:
    return flag(metavar, f"{text} May be repeated.")


def reprocess(
    *,
    folder: Folder,
    calibration: Annotated[
        list[str] | None,
        _repeated("[ROLE=]FILE", "A record to apply; ROLE=none takes one away."),
    ] = None,
    densities: Annotated[str | None, flag("SOURCE", "auto, measured, table or model.")] = None,
    drop: fluid.DropOption = None,
    ambient: fluid.AmbientOption = None,
    phases: fluid.ModelFlags,
    density_table: fluid.DensityTableOption = None,
    tables: TableFlags,
    needle: Annotated[
        list[str] | None, _repeated("[NAME=]D", "A needle's true diameter: wide=1.59+-0.01mm.")
    ] = None,
    scale: picture.Scale = None,
    aspect: picture.Aspect = None,
    camera_gamma: picture.CameraGamma = None,
    region: picture.Region = None,
    baseline: picture.Baseline = None,
    gravity: picture.Gravity,
    exclude: Annotated[
        list[str] | None, _repeated("DROP", "Leave out a drop, like 3.2, or a point, like 3.")
    ] = None,
    include: Annotated[list[str] | None, _repeated("DROP", "Take one back in.")] = None,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why; --exclude needs it.")] = "",
    analysis: Annotated[int | None, flag("N", "Start from this one's settings. Default: the newest.")] = None,
    refit: Annotated[bool, typer.Option("--refit", help="Measure every frame again.")] = False,
    listing: Annotated[bool, typer.Option("--list", help="Only list the analyses.")] = False,
) -> None:
    """Analyse a stored run again, and show what changed. The raw data and older analyses are kept.

    Example: pendrop reprocess run1 --calibration pressure.toml --exclude 3.2 --reason "dust on the needle"
    """
    from ...experiment import results

    run = _opened(folder)
    if listing:
        _list_analyses(run)
        return
    if exclude and not reason.strip():
        raise InputError('--exclude: say why, like --reason "dust on the needle"')
    changes = {
        "density_table": _as_chosen(density_table, tables),
        "drop_fluid": drop,
        "ambient_fluid": ambient,
        "density_source": densities and _source(densities),
        **replace(phases, gas_fraction=phases.gas_fraction or None).parsed(),
        "pixel_size": scale and parsed("--scale", scale, parse_scale),
        "pixel_aspect": aspect and positive_quantity("--aspect", aspect, RATIO),
        "camera_gamma": camera_gamma and positive_quantity("--camera-gamma", camera_gamma, RATIO).value,
        "region": region and parsed("--region", region, parse_region),
        "baseline": baseline and parsed("--baseline", baseline, parse_line),
        "gravity": gravity.parsed(),
    }
    old = _analysis(run, analysis)
    method = old.method.with_files(run.path)
    method = method.revised(
        **{name: value for name, value in changes.items() if value},
        calibrations=_calibrations(run, method, calibration or ()),
        needles={**method.needles, **_needles(run, needle or ())},
        excluded=_excluded(method, exclude or (), include or (), reason),
    )
    if old.method.interactions and not method.interactions:
        tell("The old interaction parameters belong to the old model and fluids, and are dropped.")
    new = results.reprocess(run, method, note=reason, refit=refit)
    _show_changes(old, new)
    tell(f"`pendrop report {quoted(folder)}` and `pendrop export` now use analysis {new.number}.")
    if new.number > 1:
        tell(f"`pendrop reprocess {quoted(folder)} --analysis {new.number - 1}` goes back.")
    if any(point.status == "failed" for point in new.points):
        raise typer.Exit(1)


def report(
    folder: Folder,
    others: Others = None,
    output: Annotated[
        Path | None,
        flag("FILE", "Default: report.html in the run's folder, or comparison.html.", "--output", "-o"),
    ] = None,
    figures: Annotated[list[str] | None, _repeated("FORMAT", "Also write each figure as svg or pdf.")] = None,
    analysis: Number = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the HTML report of one run or several.

    Example: pendrop report run1 --figures pdf
    """
    from ...experiment.report import write_report

    formats = _each(figures or ())
    if others:
        page = output or Path("comparison.html")
        _compare([folder, *others], page, (".html", ".htm"), analysis, overwrite, formats)
    else:
        run = _opened(folder)
        chosen = _analysis(run, analysis)
        page = write_report(run, output, analysis=chosen, figures=formats, overwrite=overwrite)
    print(page)
    if formats:
        print(page.with_name(f"{page.stem}-figures"))


def export(
    folder: Folder,
    output: Annotated[Path, flag("FILE", _ENDINGS, "--output", "-o")],
    others: Others = None,
    table: Annotated[
        str | None,
        flag(
            "NAME",
            "Only points, drops, courses, budget, samples, compositions, events or the raw readings. "
            "Default: points for CSV, else all but the readings.",
        ),
    ] = None,
    analysis: Number = None,
    overwrite: Overwrite = False,
) -> None:
    """Write runs' results as a table, LaTeX or ThermoML.

    Example: pendrop export run1 --output results.xlsx
    """
    from ...experiment.report import write_export
    from ...experiment.report.export import EXPORT_SUFFIXES

    if others:
        if table:
            raise InputError("--table goes with one run: several runs give the table of their points")
        _compare([folder, *others], output, EXPORT_SUFFIXES, analysis, overwrite)
        print(output)
        return
    run = _opened(folder)
    print(write_export(run, output, analysis=_analysis(run, analysis), table=table, overwrite=overwrite))


def _compare(
    folders: Sequence[Path],
    output: Path,
    suffixes: Sequence[str],
    analysis: int | None,
    overwrite: bool,
    figures: Sequence[str] = (),
) -> None:
    from ...core.table_writer import check_output
    from ...experiment.report import write_comparison
    from ...experiment.results import compare_runs
    from ...experiment.store import Run

    if analysis is not None:
        raise InputError("--analysis goes with one run: of several, each gives its newest")
    check_output(output, overwrite=overwrite, suffixes=suffixes)
    comparison = compare_runs([Run(folder) for folder in folders])
    for each in comparison.runs:
        if each.run.simulated:
            tell(f"The run {each.name} is simulated: its data are not measurements.")
        if not each.points:
            tell(f"warning: the run {each.name} has no tension, and is left out")
    write_comparison(comparison, output, figures=figures, overwrite=overwrite)


def _opened(folder: Path) -> "Run":
    from ...experiment.store import Run

    run = Run(folder)
    if run.simulated:
        tell("This run is simulated: its data are not measurements.")
    return run


def _analysis(run: "Run", number: int | None) -> "Analysis":
    from ...experiment.results import analyse, load_analysis

    return analyse(run) if number is None else load_analysis(run, number)


def _each(values: Sequence[str]) -> list[str]:
    return [part.strip() for value in values for part in value.split(",") if part.strip()]


def _source(text: str) -> str:
    if text.casefold() not in _SOURCES:
        raise InputError(f"--densities: {text!r} is none of auto, measured, table and model")
    return _SOURCES[text.casefold()]


def _as_chosen(table: Path | None, tables: TableFlags) -> Path | None:
    """Return the table of densities for the run to keep, which reads it again without the user's choices."""
    from ...analysis.densities.measured import read_density_table, table_as_chosen

    with tables.applied():
        if table:
            read_density_table(table)
    return table_as_chosen(table, tables.choices())


def _calibrations(run: "Run", method: "Method", given: Sequence[str]) -> dict[str, Path]:
    from ...experiment.record_roles import RECORD_KINDS, roles_in_run

    records: dict[str, Path | None] = {}
    for text in given:
        role, named, file = text.partition("=")
        if not named or Path(text).exists():
            roles, path = roles_in_run(run, Path(text)), Path(text)
        elif (role := role.strip().casefold().replace("-", "_")) not in RECORD_KINDS:
            raise InputError(f"--calibration: {role!r} is none of the roles {', '.join(RECORD_KINDS)}")
        else:
            roles, path = [role], None if file.casefold() == "none" else Path(file).expanduser()
        if any(records.setdefault(role, path) != path for role in roles):
            raise InputError(f"--calibration: two are given for the {roles[0]}: keep one")
    return {role: path for role, path in {**method.calibrations, **records}.items() if path}


def _needles(run: "Run", given: Sequence[str]) -> dict[str, Uncertain]:
    diameters = {}
    for text in given:
        name, _, diameter = text.rpartition("=")
        if not name:
            names = sorted(run.needles())
            if len(names) != 1:
                used = ", ".join(names) or "none"
                raise InputError(f"--needle: name the needle, like NAME={diameter}; the run used {used}")
            name = names[0]
        if name in diameters:
            raise InputError(f"--needle: two diameters are given for {name}: keep one")
        diameters[name] = parsed("--needle", diameter, parse_needle)
        if not diameters[name].uncertainty:
            tell(note_on_missing_uncertainties(("needle",)))
    return diameters


def _excluded(
    method: "Method", exclude: Sequence[str], include: Sequence[str], reason: str
) -> dict[str, str]:
    excluded = {**method.excluded, **dict.fromkeys(_each(exclude), reason)}
    for label in _each(include):
        if excluded.pop(label, None) is None:
            raise InputError(f"--include: {label} is not among the excluded: {', '.join(excluded) or 'none'}")
    return excluded


def _list_analyses(run: "Run") -> None:
    from ...experiment.report.blocks import when
    from ...experiment.results import analyses, compare

    stored = analyses(run)
    for before, analysis in zip([None, *stored], stored, strict=False):
        facts = [f"{when(analysis.created)} UTC", f"{len(analysis.points)} points", analysis.note]
        print(f"Analysis {analysis.number}: {', '.join(filter(None, facts))}")
        for change in compare(before, analysis).settings if before else ():
            print(f"  {change}")
    if not stored:
        print("No analysis yet.")


def _show_changes(old: "Analysis", new: "Analysis") -> None:
    from ...experiment.results.changes import compare, is_new_model_unused
    from .display import tell_notes

    changes = compare(old, new)
    print(f"Analysis {new.number}{' (simulated)' * new.simulated}, against analysis {old.number}")
    for title, found in (("Settings", changes.settings), ("Results", changes.results)):
        print(f"{title}:" if found else f"{title}: the same")
        slight = [each for each in found if each.before == each.after and abs(each.relative or 0) < 5e-5]
        for change in found:
            if change not in slight:
                print(f"  {change}")
        if slight:
            print(f"  {len(slight)} more changed by less than the digits shown")
    known = {(point.number, message) for point in old.points for message in point.messages}
    tell_notes(
        [
            (p.number, [m for m in p.messages if (p.number, m) not in known or p.status == "failed"])
            for p in new.points
        ]
    )
    if is_new_model_unused(old, new):
        tell("The tensions rest on measured densities: add --densities model to use the model's.")
