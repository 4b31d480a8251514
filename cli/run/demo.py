"""`pendrop demo`: a whole isotherm on the virtual rig, held against the table that it was simulated from."""

import itertools
from pathlib import Path
from typing import Annotated

import typer

from ...core.columns import PRESSURE, TENSION
from ..options import flag
from ..output import print_columns, tell

_FAR_FROM_CRITICAL = 0.9


def demo(
    output: Annotated[
        Path | None,
        flag("DIR", "A new folder. Default: pendrop-demo, then pendrop-demo-2.", "--output", "-o"),
    ] = None,
) -> None:
    """Simulate a CO2 + n-decane isotherm at 344.3 K through the real drivers, and write its report.

    Example: pendrop demo
    """
    from ...experiment.planning.plan_file import DEMO
    from .display import tell_end
    from .session import Job, carry_out

    names = (Path("pendrop-demo" + (f"-{number}" if number > 1 else "")) for number in itertools.count(1))
    ended = carry_out(Job.new(DEMO, None, True, output or next(n for n in names if not n.exists())))
    if ended.report:
        _compare(ended.folder)
    tell_end(ended)
    if ended.status != "finished" or not ended.report:
        raise typer.Exit(1)


def _compare(folder: Path) -> None:
    from ...core.dates import duration_words
    from ...experiment import results
    from ...experiment.store import Run
    from ...simulator.truth import dickson_tensions

    run, (table, critical) = Run(folder), dickson_tensions("n-decane", 344.3)
    rows = [["P (MPa)", "P/Pc", "Dickson", "with densitometers", "off by", "with predicted Δρ", "off by"]]
    measured, predicted = [], []
    for point in results.analyse(run).points:
        if not (point.pressure and point.tension and point.predicted_tension):
            continue
        pressure = min(table, key=lambda known: abs(known - float(point.pressure or 0)))
        row = [PRESSURE.text(point.pressure.value, ".3f"), f"{pressure / critical:.3f}"]
        row.append(TENSION.text(table[pressure], "#.3g"))
        for tension, errors in ((point.tension, measured), (point.predicted_tension, predicted)):
            error = tension.value / table[pressure] - 1
            row += [TENSION.text(tension), f"{error:+.2%}"]
            if errors is measured or pressure < _FAR_FROM_CRITICAL * critical:
                errors.append(abs(error))
        rows.append(row)
    if not predicted:
        return
    length = duration_words(run.last_time - run.created)
    print(f"\nSimulated tensions in mN/m, from {length} of the rig's time:")
    print_columns(rows)
    print(
        f"Worst: {max(measured):.2%} with densitometers; {max(predicted):.2%} with predicted densities "
        f"below {_FAR_FROM_CRITICAL} Pc.\n",
        flush=True,
    )
    tell("This was a simulation: it tests the software, not a rig. `pendrop init DIR` starts your own.")
