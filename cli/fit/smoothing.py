"""`pendrop fit smooth` and `pendrop fit vanishing`."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...core import InputError, PendropError, columns
from ...core.columns import SHOWN
from ...core.messages import prefixed
from ...core.units import PRESSURE
from ..fluids.density import pressure_list
from ..options import flag, optional_quantity, positive_quantity
from ..output import quoted, tell
from . import source as given

if TYPE_CHECKING:
    from ...analysis.tension import Series


@given.fitting
def smooth(
    job: given.Job,
    critical_pressure: Annotated[
        str | None, flag("P", "Hold it here, like 2376psia. Default: fitted.")
    ] = None,
    terms: Annotated[str | None, flag("M,N,L", "Dickson used 5,5,1. Default: as the data support.")] = None,
    pressure_uncertainty: Annotated[
        str, typer.Option(metavar="U", help="The scatter of pressures that come without an uncertainty.")
    ] = "1psi",
    drop_outliers: Annotated[
        bool, typer.Option("--drop-outliers", help="Fit again without points beyond 2.5 uncertainties.")
    ] = False,
    pressure: Annotated[
        list[str] | None, flag("P[,P...]", "Those of the smoothed table, like 7MPa..12MPa:11.")
    ] = None,
) -> None:
    """Smooth an isotherm: by the near-critical scaling laws or, with water or a brine, beside the prediction.

    Example: pendrop fit smooth isotherm.csv --plot smooth.png --output smooth.csv
    """
    from ...analysis import tension
    from ...analysis.tension.aqueous_smoothing import aqueous_fluids
    from .smoothing_output import show_aqueous, show_smoothing

    results = job.results
    if terms is not None and not re.fullmatch(r" *\d *, *\d *, *\d *", terms):
        raise InputError("--terms: give three numbers from 0 to 5, like 5,5,1")
    if re.search(r"g\)?\s*$", pressure_uncertainty, re.IGNORECASE):
        raise InputError("--pressure-uncertainty: a difference is no gauge pressure: write it like 1psi")
    shaky = positive_quantity("--pressure-uncertainty", pressure_uncertainty, PRESSURE).value
    critical = optional_quantity("--critical-pressure", critical_pressure or None, PRESSURE)
    pressures = [each.value for each in pressure_list(pressure or [])]
    isotherms = _isotherms(job)
    if critical and len(isotherms) > 1:
        raise InputError(
            "a critical pressure belongs to one isotherm: choose it with --fluids and --temperature"
        )
    orders = [int(order) for order in terms.split(",")] if terms else None
    for isotherm in isotherms:
        with results.attempt(isotherm.title):
            if aqueous_fluids(isotherm) and not (critical or orders):
                show_aqueous(
                    results, tension.smooth_aqueous(isotherm, drop_outliers=drop_outliers), pressures
                )
                continue
            found = tension.smooth(
                isotherm,
                critical_pressure=critical,
                terms=(orders[0], orders[1], orders[2]) if orders else None,
                pressure_uncertainty=shaky,
                drop_outliers=drop_outliers,
            )
            show_smoothing(results, isotherm, found, pressures, fixed=bool(critical))


def _isotherms(job: given.Job) -> list["Series"]:
    """Return the data, with a pointer to the right command if they are tensions against time."""
    from ...analysis.dynamics.ageing_table import has_times
    from ...analysis.dynamics.isotherms import has_moved

    path = Path(job.source).expanduser()
    advice = f"For tension against time, use `pendrop fit ageing {quoted(path)}`"
    try:
        isotherms = job.load().isotherms()
    except InputError as error:
        if error.code == "no-column" and has_times(path):
            raise InputError(prefixed("", error, f". {advice}")) from None
        raise
    if not any(has_moved(each.temperature, each.pressure) for each in isotherms) and has_times(path):
        tell(f"warning: {path} has times, and its pressure hardly changes. {advice}")
    return isotherms


@given.fitting
def vanishing(job: given.Job) -> None:
    """Find the pressure at which each isotherm's tension vanishes: the miscibility pressure.

    Example: pendrop fit vanishing isotherm.csv --plot vanishing.png
    """
    from ...analysis.tension import vanishing_pressure
    from ...analysis.tension.plots import draw_vanishing

    results, data = job.results, job.load()
    for isotherm in data.isotherms():
        try:
            found = vanishing_pressure(isotherm)
        except PendropError as error:
            results.fail(isotherm.title, error)
            continue
        slopes = found.two_slopes
        first, last = (slopes.minimum_miscibility, slopes.first_contact) if slopes else (None, None)
        fields = {
            "fluids": isotherm.system,
            "temperature_K": float(isotherm.temperature.mean()),
            **columns.PRESSURE.cells(found.pressure, "vanishing_pressure"),
            **columns.PRESSURE.cells(found.straight_line, "straight_line"),
            "from": SHOWN[found.quantity].key,
            "points": len(found.pressures),
            **columns.PRESSURE.cells(first, "minimum_miscibility_pressure"),
            **columns.PRESSURE.cells(last, "first_contact_pressure"),
        }
        in_words = results.head(isotherm.title, found.warnings, fields)
        if in_words and slopes:
            print("\n".join(f"  {sentence}" for sentence in slopes.sentences()))
        elif in_words:
            highest = columns.PRESSURE.stated(found.pressures.max(), ".5g")
            print(
                f"  The tension vanishes at {columns.PRESSURE.stated(found.pressure)}, by "
                f"{SHOWN[found.quantity].symbol} measured up to {highest}."
            )
            if line := found.straight_line:
                end = columns.PRESSURE.stated(line)
                print(f"  A straight line through all the tensions would end at {end}.")
        results.warn(found.warnings)
        results.rows.append({**fields, "messages": found.warnings})
        results.panels.append((partial(draw_vanishing, isotherm=isotherm, found=found), (9, 3.8)))
