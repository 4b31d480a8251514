"""A whole run to an analysis."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from statistics import fmean

from ... import __version__
from ...analysis.dynamics.isotherms import group_isotherms
from ...analysis.substances.fluids import find_fluid
from ...core import InputError
from ...core.camera_limits import WIDEST_NEEDLE
from ...core.messages import Message, at_fault, setting
from ..corrections import EVERY
from ..record_roles import check_records
from ..store import Method, Run, StorageError
from ..store.errors import write_error
from ..store.files import input_name, store_input
from ..store.records import TENSION_KINDS
from . import database
from .densities import Prediction
from .points import Observed, complete, observe
from .records import Analysis, Isotherm, PointResult
from .run_engine import RunEngine

OnProgress = Callable[[int, int], None]
"""Called with the number of points done, and of all."""

_OPTICS = {"pixel_size": None, "pixel_aspect": None, "camera_gamma": 1.0}
_MODEL_SETTINGS = ("drop_fluid", "ambient_fluid", "model", "interactions", "gas_fraction", "fluids_file")


def analyses(run: Run) -> list[Analysis]:
    """Return the stored analyses, the oldest first.

    Args:
        run: A stored run.

    Raises:
        StorageError: The run's files cannot be read.
    """
    return [database.load_analysis(run, number) for number in database.analysis_numbers(run)]


def current_method(run: Run) -> Method:
    """Return the newest analysis's method, or else the run's own, ready to be changed for `reprocess`.

    Args:
        run: A stored run.

    Raises:
        StorageError: The run's files cannot be read.
    """
    latest = _latest(run)
    return (latest.method if latest else run.method).with_files(run.path)


def point_result(run: Run, number: int) -> PointResult:
    """Return a point's result from the data so far, as `analyse` would give it now.

    Predicted densities near a critical point change as later points show where that is.
    """
    if (point := run.point(number)) is None:
        raise InputError(f"{run.folder} has no point {number}")
    engine = RunEngine(run, current_method(run))
    wanted = observe(engine, point)
    if wanted.result.tension_per_delta_rho is None:
        return complete(engine, wanted, None)
    others = (other for other in run.points() if other.kind in TENSION_KINDS)
    observed = [wanted if other.number == number else observe(engine, other) for other in others]
    group = next(group for group in _isotherms(observed) if any(each is wanted for each in group))
    return complete(
        engine, wanted, Prediction(engine, [each.result for each in group], [each.given for each in group])
    )


def analyse(run: Run, *, progress: OnProgress | None = None) -> Analysis:
    """Return the newest analysis, after making one by the same method if data have been added since.

    In a folder that cannot be written to, the new analysis is not stored, and has the number 0.

    Args:
        run: A stored run, which may still be under way.
        progress: Is told how many points are done, and of how many.

    Raises:
        StorageError: The run's files cannot be read.
    """
    latest = _latest(run)
    if latest and latest.revision == run.revision():
        return latest
    analysis = _analyse(RunEngine(run, current_method(run)), "", progress)
    try:
        return database.save_analysis(run, analysis)
    except StorageError:
        return analysis


def reprocess(
    run: Run,
    method: Method | None = None,
    *,
    note: str = "",
    refit: bool = False,
    progress: OnProgress | None = None,
) -> Analysis:
    """Analyse a run again, store the new analysis beside the old ones, and return it.

    Args:
        run: A stored run.
        method: By default the current one. The files that it names are copied into the run.
        note: Why it was done, which the report shows.
        refit: Measure the frames again, even if neither the optics nor the software have changed.
        progress: Is told how many points are done, and of how many.

    Raises:
        InputError: The method does not suit the run. Nothing is stored then.
        StorageError: The folder cannot be written to.
    """
    engine = RunEngine(run, method or current_method(run), refit=refit)
    _check(engine)
    analysis = _analyse(engine, note, progress)
    if engine.refusals and not any(point.tension_per_delta_rho or point.angle for point in analysis.points):
        raise engine.refusals[0]
    try:
        engine.method.with_files(lambda path: store_input(run.folder, path))
    except OSError as error:
        raise write_error(run.folder, error) from None
    return database.save_analysis(run, analysis)


def exclude(run: Run, labels: Iterable[str], reason: str) -> Analysis:
    """Reprocess a run without some of its data, and return the new analysis.

    Args:
        run: A stored run.
        labels: Drops or samples, like `3.2`, or whole points, like `3`.
        reason: Why they are left out, which the report shows.

    Raises:
        InputError: The run has no such label, or the reason is empty.
        StorageError: The folder cannot be written to.
    """
    method = current_method(run)
    return reprocess(run, replace(method, excluded={**method.excluded, **dict.fromkeys(labels, reason)}))


def _latest(run: Run) -> Analysis | None:
    numbers = database.analysis_numbers(run)
    return database.load_analysis(run, numbers[-1]) if numbers else None


def _check(engine: RunEngine) -> None:
    """Refuse a method that cannot be what the user meant, before any analysis is stored."""
    run, method = engine.run, engine.method
    labels, needles = run.labels(), set(run.needles())
    for label, reason in method.excluded.items():
        if label not in labels:
            raise InputError(
                f"the run has no drop or point {label}: write 3.2 for the second drop of point 3, or 3 for "
                "all of it; the report lists them"
            )
        if not reason.strip():
            raise InputError(f"give a reason for excluding {label}")
    for key in method.corrections.keys() - {EVERY}:
        label, is_frame, index = key.partition("#")
        if label not in labels or (is_frame and not ("." in label and index.isdecimal())):
            raise InputError(
                f"the run has no drop or point {key} to correct: write 3.2 for the second drop of point 3"
            )
    if unknown := sorted(method.needles.keys() - needles - run.method.needles.keys()):
        raise InputError(f"the run used no needle {unknown[0]!r}, but {', '.join(sorted(needles)) or 'none'}")
    for name, diameter in method.needles.items():
        if not 0 < diameter.value <= WIDEST_NEEDLE:
            words = f"the needle {name!r} cannot be {diameter.value * 1e3:g} mm wide: check the unit"
            raise InputError(at_fault("needle_diameter", words))
    if method.density_source == "table" and not method.density_table:
        raise InputError(f"the run has no density table: give {setting.density_table}")
    check_records(run, engine.records)
    optics = ((getattr(method, name), getattr(run.method, name), plain) for name, plain in _OPTICS.items())
    if "camera" in method.calibrations and any(given not in others for given, *others in optics):
        raise InputError(
            "the camera's record holds the scale, aspect and gamma: remove it, or leave those out"
        )
    before = current_method(run)
    is_changed = any(getattr(method, name) != getattr(before, name) for name in _MODEL_SETTINGS)
    # Beside one measured density, the other phase's fluid needs no partner.
    stays_half_named = all(bool(m.drop_fluid) != bool(m.ambient_fluid) for m in (before, method))
    if method.density_source == "model" or (is_changed and not stays_half_named):
        engine.densities.make_model()
    elif is_changed:
        find_fluid(method.drop_fluid or method.ambient_fluid or "", engine.library)


def _analyse(engine: RunEngine, note: str, progress: OnProgress | None) -> Analysis:
    revision, points, observed = engine.run.revision(), engine.run.points(), []
    for done, point in enumerate(points, 1):
        each = observe(engine, point)
        if point.status == "open":
            messages = (*each.result.messages, Message("unfinished", "the point was not finished"))
            each = replace(each, result=replace(each.result, messages=messages))
        observed.append(each)
        if progress:
            progress(done, len(points))
    predictions, isotherms = {}, []
    for group in _isotherms(observed):
        results = [each.result for each in group]
        prediction = Prediction(engine, results, [each.given for each in group])
        predictions |= {result.number: prediction for result in results}
        if temperatures := [result.temperature.value for result in results if result.temperature]:
            isotherms.append(
                Isotherm(
                    temperature=fmean(temperatures),
                    points=tuple(sorted(result.number for result in results)),
                    critical_pressure=prediction.critical_pressure,
                )
            )
    return Analysis(
        number=0,
        created=time.time(),
        software=f"pendrop {__version__}",
        simulated=engine.run.simulated,
        revision=revision,
        note=note,
        method=engine.method.with_files(input_name),
        points=tuple(complete(engine, each, predictions.get(each.point.number)) for each in observed),
        isotherms=tuple(isotherms),
        assumptions=tuple(engine.assumptions),
    )


def _isotherms(observed: Sequence[Observed]) -> list[list[Observed]]:
    """Group the points that have a γ/Δρ by their measured temperature."""
    usable = [each for each in observed if each.result.tension_per_delta_rho]
    groups = group_isotherms([float(each.result.temperature or 0) for each in usable])
    return [[usable[index] for index in group] for group in groups]
