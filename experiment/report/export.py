"""A run's results as tables. A column's name ends in its unit, and every row says if it is simulated."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path

from ...analysis.dynamics.course import wave_cells
from ...core import InputError, Uncertain, columns
from ...core.files import write_file
from ...core.table_writer import SUFFIXES, OutputTable, check_output, write_tables
from ...vision.sessile.result import AngleFigures
from ..results import Analysis, PointResult, analyse
from ..results.ageing import mean_tension
from ..results.changes import describe_method
from ..results.records import AgeingCourse
from ..store import Run
from ..store.records import RawReading
from . import journal_tables
from .blocks import Subject, timestamp
from .thermoml import thermoml

EXPORT_VERSION = 1
Row = Mapping[str, object]
DOCUMENTS: dict[str, Callable[[Sequence[Subject]], bytes | str]] = {
    ".xml": thermoml,
    ".tex": lambda subjects: journal_tables.as_latex(journal_tables.needed_tables(subjects)),
    ".txt": lambda subjects: journal_tables.as_text(journal_tables.needed_tables(subjects)),
}
EXPORT_SUFFIXES = (*SUFFIXES, *DOCUMENTS)

_SI_UNITS = {
    "pressure": "Pa",
    "temperature": "K",
    "resistance": "ohm",
    "density": "kg/m3",
    "period": "s",
    "flow": "m3/s",
    "volume": "m3",
}


def write_export(
    run: Run,
    path: Path | str,
    *,
    analysis: Analysis | None = None,
    table: str | None = None,
    overwrite: bool = False,
) -> Path:
    """Write a run's results as tables, and return the path.

    Args:
        run: A stored run.
        path: Its ending chooses: `.csv`, `.xlsx` or `.json`; `.tex` or `.txt` for a journal's tables; `.xml`
            for ThermoML.
        analysis: Of that run; by default the newest.
        table: `points`, `drops`, `courses`, `budget`, `samples`, `compositions`, `events` or `readings`.
            Without it, CSV holds the `points`, and xlsx and JSON all but the raw `readings`.
        overwrite: Whether to replace a file that exists.

    Raises:
        InputError: The file exists, its ending or the table is unknown, or there is nothing to export.
    """
    path = check_output(path, overwrite=overwrite, suffixes=EXPORT_SUFFIXES)
    if path.suffix.casefold() in DOCUMENTS:
        if table is not None:
            raise InputError(f"a table can be chosen only for {' or '.join(SUFFIXES)}: leave it out")
        write_document([Subject(run, analysis or analyse(run))], path)
        return path
    if table is not None and (table := table.casefold()) not in TABLES:
        raise InputError(f"there is no table {table!r}: choose from {', '.join(TABLES)}")
    subject = Subject(run, analysis or analyse(run))
    if table or path.suffix.casefold() == ".csv":
        names = [table or "points"]
    else:
        names = [name for name in TABLES if name != "readings"]
    tables = []
    for name in names:
        rows = ({**row, "simulated": run.simulated} for row in TABLES[name](subject))
        if first := next(rows, None):
            tables.append(OutputTable(name, list(first), chain([first], rows)))
    if not tables:
        raise InputError(f"{run.folder} has no {names[0]} to export")
    write_tables(path, tables, about=_about(subject), overwrite=overwrite)
    return path


def write_document(subjects: Sequence[Subject], path: Path) -> None:
    write_file(path, DOCUMENTS[path.suffix.casefold()](subjects))


def _about(subject: Subject) -> Row:
    run, analysis = subject.run, subject.analysis
    return {
        "version": EXPORT_VERSION,
        "title": run.title,
        "simulated": run.simulated,
        "status": run.status,
        "operator": subject.description.operator,
        "solid": subject.description.solid,
        **{
            f"sample {each.name}": "; ".join(
                f"{key}: {text}" for key, text in [*vars(each).items()][1:] if text
            )
            for each in subject.description.samples
        },
        "begun": timestamp(run.created),
        "recorded by": run.software,
        "analysis": analysis.number,
        "analysed by": analysis.software,
        "note": analysis.note,
        "uncertainties": "standard (k = 1)",
        "assumptions": "; ".join(analysis.assumptions),
        **describe_method(analysis.method),
    }


def _points(subject: Subject) -> Iterator[Row]:
    critical = {n: each.critical_pressure for each in subject.analysis.isotherms for n in each.points}
    kinds = {point.kind for point in subject.analysis.points}
    assumed = "; ".join(subject.analysis.assumptions)
    for point in subject.analysis.points:
        used, measured, predicted = point.densities, point.measured, point.predicted
        row = {
            "point": point.number,
            "kind": point.kind,
            **columns.TEMPERATURE.cells(point.temperature),
            **columns.PRESSURE.cells(point.pressure),
            **columns.TENSION.cells(point.tension),
            **columns.DENSITY.cells(used and used.delta_rho, "delta_rho"),
            "density_source": used and used.source,
            "status": point.status,
            **columns.RATIO.cells(point.tension_per_delta_rho),
            **columns.DENSITY.cells(used and used.heavy, "rho_heavy"),
            **columns.DENSITY.cells(used and used.light, "rho_light"),
            **columns.DENSITY.cells(measured and measured.delta_rho, "measured_delta_rho"),
            **columns.DENSITY.cells(predicted and predicted.delta_rho, "predicted_delta_rho"),
            **columns.DENSITY.cell(predicted and predicted.heavy, "predicted_rho_heavy"),
            **columns.DENSITY.cell(predicted and predicted.light, "predicted_rho_light"),
            **columns.TENSION.cells(point.predicted_tension, "tension_with_predicted_densities"),
            **columns.PRESSURE.cells(critical.get(point.number), "critical_pressure"),
            "drops": len(point.counted_drops),
            "needle": point.needle,
        }
        for kind, own in _KIND_COLUMNS.items():
            row |= own(point) if kind in kinds else {}
        yield row | {
            "messages": "; ".join(point.messages),
            "assumptions": assumed,
            "notes": "; ".join(point.notes),
        }


def _ageing_columns(point: PointResult) -> Row:
    return _course_columns(point.ageing, mean_tension(point))


def _course_columns(course: AgeingCourse | None, mean: Uncertain | None) -> Row:
    return {
        **columns.TENSION.cells(mean, "mean_tension"),
        **columns.TENSION.cells(course and course.equilibrium, "equilibrium_tension"),
        **columns.TIME.cells(course and course.time_constant, "time_constant"),
        **columns.DRIFT.cells(course and course.drift),
    }


def _leak_columns(point: PointResult) -> Row:
    leak = point.leak
    return {
        **columns.LEAK.cells(leak and leak.rate),
        **columns.MAKE_UP.cells(leak and leak.make_up),
        "leak_verdict": leak and leak.verdict,
    }


def _bubble_columns(point: PointResult) -> Row:
    found = point.bubble_point
    solute, fraction = next(iter(point.compositions.get("overall", {}).items()), (None, None))
    return {
        **columns.PRESSURE.cells(found and found.pressure, "bubble_pressure"),
        **columns.PRESSURE.cell(found and found.at_composition, "bubble_pressure_uncertainty_at_composition"),
        "solute": solute,
        **columns.MOLE_FRACTION.cells(fraction, "solute_mole_fraction"),
    }


def _angle_columns(point: PointResult) -> Row:
    angles = {"angle": point.angle, **point.moving_angles}
    return {k: v for name, each in angles.items() for k, v in columns.CONTACT_ANGLE.cells(each, name).items()}


def _contact_columns(contact: AngleFigures | None) -> Row:
    return {
        **columns.CONTACT_ANGLE.cells(None if contact is None else contact.angle),
        **columns.BASE_DIAMETER.cell(None if contact is None else contact.base_diameter),
        "base_width_px": None if contact is None else contact.base_width,
    }


_KIND_COLUMNS = {
    "ageing": _ageing_columns,
    "angle": _angle_columns,
    "leak": _leak_columns,
    "bubble_point": _bubble_columns,
}


def _drops(subject: Subject) -> Iterator[Row]:
    for point in subject.analysis.points:
        for drop in point.drops:
            yield {
                "point": point.number,
                "drop": int(drop.label.partition(".")[2]),
                "time": timestamp(drop.time),
                **columns.TIME.cell(drop.age, "age"),
                **columns.TEMPERATURE.cell(drop.temperature),
                **columns.PRESSURE.cell(drop.pressure),
                **columns.TENSION.cells(drop.tension),
                **columns.RATIO.cells(drop.tension_per_delta_rho),
                "frames": drop.frames,
                "bond": drop.bond,
                "worthington": drop.worthington,
                **columns.VOLUME.cell(drop.volume),
                **columns.AREA.cell(drop.area),
                "residual_px": drop.residual,
                **(_contact_columns(drop.contact) if point.kind == "angle" else {}),
                "status": drop.status,
                "messages": "; ".join(drop.messages),
                "notes": "; ".join(drop.notes),
            }


def _courses(subject: Subject) -> Iterator[Row]:
    for point in subject.analysis.points:
        for number, course in enumerate(point.courses, 1):
            yield {
                "point": point.number,
                "course": number,
                "frames": course.frames,
                **columns.TIME.cell(course.duration, "duration"),
                **columns.TENSION.cells(course.last, "last_tension"),
                **_course_columns(course, course.mean),
                **wave_cells(course.oscillation),
                "messages": "; ".join(course.messages),
            }


def _budget(subject: Subject) -> Iterator[Row]:
    for point in subject.analysis.points:
        for cause, share in point.budget.items():
            yield {"point": point.number, "cause": cause, "tension_uncertainty_percent": 100 * share}


def _samples(subject: Subject) -> Iterator[Row]:
    for point in subject.analysis.points:
        for sample in point.samples:
            yield {
                "point": point.number,
                "sample": int(sample.label.partition(".")[2]),
                "time": timestamp(sample.time),
                **columns.TEMPERATURE.cell(sample.temperature),
                **columns.PRESSURE.cell(sample.pressure),
                **columns.VOLUME.cell(sample.volume),
                "excluded": sample.excluded,
            }


def _compositions(subject: Subject) -> Iterator[Row]:
    for point in subject.analysis.points:
        for phase, fractions in point.compositions.items():
            for name, fraction in fractions.items():
                place = {"point": point.number, "phase": phase, "component": name}
                yield place | columns.MOLE_FRACTION.cells(fraction)


def _events(subject: Subject) -> Iterator[Row]:
    for event in subject.run.events():
        yield {
            "time": timestamp(event.time),
            "point": event.point,
            "level": event.level,
            "event": event.message,
        }


def _readings(subject: Subject) -> Iterator[Row]:
    """Yield the readings of each drop and sample, and then the log."""

    def rows(readings: Iterable[RawReading], point: int | None, number: int | None) -> Iterator[Row]:
        for reading in readings:
            yield {
                "time": timestamp(reading.time),
                "point": point,
                "number": number,
                "role": reading.role,
                "instrument": reading.instrument,
                "serial": reading.serial,
                "quantity": reading.quantity,
                "value": reading.value,
                "unit": _SI_UNITS.get(reading.quantity),
                "status": reading.status,
                "message": reading.message,
            }

    run = subject.run
    for point in run.points():
        for capture in chain(run.each_drop(point.number), run.samples(point.number)):
            yield from rows(capture.readings, capture.point, capture.number)
    yield from rows(run.logged(), None, None)


TABLES: dict[str, Callable[[Subject], Iterator[Row]]] = {
    "points": _points,
    "drops": _drops,
    "courses": _courses,
    "budget": _budget,
    "samples": _samples,
    "compositions": _compositions,
    "events": _events,
    "readings": _readings,
}
