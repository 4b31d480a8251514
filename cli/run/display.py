"""A run's progress, its dry run and its results, as text."""

import contextlib
import queue
import threading
import time
from collections.abc import Callable, Iterator, Sequence

from ...core.columns import MINUTES, PRESSURE, TENSION
from ...core.dates import duration_words
from ...core.messages import kind_of, places_of
from ...experiment import Ended, Notice, Plan, PointEnded, Progress, results
from ...experiment.planning.dry_run import DryRun
from ...experiment.results import PointResult
from ...experiment.running.events import BY_HAND, RunEvent, Watching, finding
from ...experiment.store import Run
from ...experiment.store.records import TENSION_KINDS
from ..output import json_line, print_columns, tell, tell_each

_MOST_WAITING = 10_000
RELEASING = "To release the rig, as you must to resume or to work a pump by hand, type q and Enter."


@contextlib.contextmanager
def telling_aside() -> Iterator[Callable[[str], None]]:
    """Yield a `tell` that never waits or fails, so that no terminal holds up a run.

    Output blocks on Ctrl-S, on a click into a Windows console, and in a pipe that nobody reads.
    """
    lines = queue.SimpleQueue[str | None]()

    def put(line: str) -> None:
        if lines.qsize() < _MOST_WAITING:
            lines.put(line)

    def write() -> None:
        for line in iter(lines.get, None):
            with contextlib.suppress(OSError, ValueError):
                tell(line)

    writer = threading.Thread(target=write, name="terminal", daemon=True)
    writer.start()
    try:
        yield put
    finally:
        lines.put(None)
        writer.join()


class Narrator:
    """Tells a runner's events. `brief` leaves out the stages within a point."""

    def __init__(self, say: Callable[[str], None], *, brief: bool) -> None:
        self._say, self._brief = say, brief
        self._progress: Progress | None = None

    def __call__(self, event: RunEvent) -> None:
        stamp = "" if self._brief else time.strftime("%H:%M:%S ")
        if isinstance(event, Progress):
            self._progress = event
            if not self._brief:
                place = f"[{event.step.number}/{event.steps}] {event.step}"
                self._say(f"{stamp}{place}: {event.stage} (about {duration_words(event.remaining)} left)")
            elif kind_of(event.stage) == BY_HAND:
                self._say(f"  {event.stage}: done by the virtual operator")
        elif isinstance(event, Notice):
            prefix = {"info": "  ", "warning": "warning: ", "alarm": "ALARM: "}[event.level]
            self._say(f"{stamp}{prefix}{event.message}")
        elif isinstance(event, PointEnded):
            progress = self._progress
            place = f"[{event.step.number}/{progress.steps}] " if progress else ""
            self._say(f"{stamp}{place}{event.step}: {finding(event.result)}")
        elif isinstance(event, Watching):
            ended, pressure = event.ended, event.pressure
            self._say(
                stamp + ("the run finished" if ended.status == "finished" else f"ENDED: {ended.message}")
            )
            if ended.report:
                self._say(f"Report: {ended.report}")
            state = "may be under pressure" if pressure is None else f"is at {pressure / 1e6:.3g} MPa"
            self._say(f"The cell {state}, so pendrop watches and logs it until it is vented. {RELEASING}")


def print_dry_run(plan: Plan, forecast: DryRun, *, as_json: bool) -> None:
    rows = [
        {
            "point": each.step.number,
            "temperature_K": each.step.temperature,
            **PRESSURE.cell(each.step.pressure or each.bubble_point),
            "two_phase": each.two_phase,
            "delta_rho_kg_m3": each.delta_rho,
            **TENSION.cell(each.tension, "rough_tension"),
            "needle": each.needle,
            **MINUTES.cell(each.duration, "duration"),
            "messages": list(each.notes),
        }
        for each in forecast.forecasts
    ]
    if as_json:
        print("\n".join(map(json_line, rows)))
    else:
        pressure = ("rough bubble point (MPa)", ".2f") if plan.bubble_point else (PRESSURE.label, ".3f")
        columns = {"point": ("point", "d"), "temperature_K": ("T (K)", ".2f"), "pressure_MPa": pressure}
        if plan.makes_drops:
            columns["delta_rho_kg_m3"] = "Δρ (kg/m³)", ".0f"
            columns |= {"rough_tension_mN_m": ("rough γ (mN/m)", ".2g"), "needle": ("needle", "s")}
        columns["duration_min"] = "minutes", ".0f"
        cells = [
            ["-" if row[key] is None else format(row[key], form) for key, (_, form) in columns.items()]
            for row in rows
        ]
        # A plan that was refused before any prediction has only empty columns to show.
        if not forecast.errors or any(each.delta_rho or each.bubble_point for each in forecast.forecasts):
            print_columns([[title for title, _ in columns.values()], *cells])
        tell_notes([(each.step.number, each.notes) for each in forecast.forecasts])
    tell_each("warning", forecast.warnings)
    if not forecast.errors:
        if forecast.volume:
            tell(f"The drops take roughly {forecast.volume * 1e6:.2g} mL: fill in twice as much.")
        length = duration_words(forecast.duration)
        # A warning may be of a limit that only the instrument can confirm, and then refuses the run.
        subject = "Apart from the warnings, the plan" if forecast.warnings else "The plan"
        tell(f"{subject} fits the rig, and takes about {length}. Nothing was started.")


def tell_notes(notes: Sequence[tuple[int, Sequence[str]]]) -> None:
    for note, numbers in places_of(notes).items():
        tell(f"point {', '.join(map(str, numbers))}: {note}")


def print_results(ended: Ended, *, as_json: bool) -> None:
    run = Run(ended.folder)
    analysis = results.analyse(run) if ended.report else None
    points = analysis.points if analysis else ()
    if as_json:
        from ...experiment.report.blocks import Subject
        from ...experiment.report.export import TABLES

        for row in TABLES["points"](Subject(run, analysis)) if analysis else ():
            print(json_line({**row, "simulated": run.simulated}))
    elif points and points[0].kind in TENSION_KINDS:
        print_columns([_HEADER, *map(_row, points)])
    else:
        for point in points:
            print(f"point {point.number}: {finding(point)}")
    tell_notes([(p.number, [*p.messages, *(f"note: {note}" for note in p.notes)]) for p in points])
    tell_end(ended)


def tell_end(ended: Ended) -> None:
    if ended.status != "finished":
        tell(f"error: the run {'was aborted' if ended.status == 'aborted' else 'stopped'}: {ended.message}")
        tell(f'Its data are intact. To go on: pendrop run --resume "{ended.folder}"')
    tell_each("ALARM", ended.unstopped)
    if not ended.unstopped:
        tell("The pumps are stopped. The cell keeps its pressure.")
    if ended.report:
        tell(f"Report: {ended.report}")


_HEADER = ["point", "T (K)", "P (MPa)", "γ (mN/m)", "Δρ (kg/m³)", "predicted Δρ", "status"]


def _row(point: PointResult) -> list[str]:
    gaps = (each and each.delta_rho for each in (point.densities, point.predicted))
    return [
        str(point.number),
        f"{point.temperature.value:.2f}" if point.temperature else "-",
        PRESSURE.text(point.pressure.value, ".3f") if point.pressure else "-",
        TENSION.text(point.tension) if point.tension else "-",
        *(gap.format() if gap else "-" for gap in gaps),
        point.status,
    ]
