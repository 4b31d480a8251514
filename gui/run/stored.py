"""Reading a stored run, to show it or to carry it on."""

from collections import deque
from dataclasses import dataclass
from pathlib import Path

from ...experiment import results
from ...experiment.planning.plan import Step
from ...experiment.planning.plan_file import read_plan
from ...experiment.running.plan_steps import points_by_step
from ...experiment.store import Run
from ...experiment.store.records import Event
from ...experiment.store.writer import is_being_written

_LATEST_EVENTS = 500


@dataclass(frozen=True)
class StoredRun:
    """`results` are those of the steps that have ended, by their number."""

    run: Run
    status: str
    steps: tuple[Step, ...]
    results: dict[int, results.PointResult]
    events: tuple[Event, ...]


def state_of(run: Run) -> str:
    """Return `finished`, `stopped`, `failed`, `running` or, as after a power cut, `interrupted`."""
    if (status := run.status) != "unfinished":
        return "stopped" if status == "aborted" else status
    return "running" if is_being_written(run.folder) else "interrupted"


def read_stored(folder: Path) -> StoredRun | None:
    """Return None for a run that followed no plan, such as a recording."""
    run = Run(folder)
    if "plan" not in run.files:
        return None
    by_point = {result.number: result for result in results.analyse(run).points}
    ended = {
        step: by_point[point.number] for step, point in points_by_step(run).items() if point.status != "open"
    }
    steps = tuple(read_plan(run.file("plan")).steps)
    return StoredRun(run, run.status, steps, ended, tuple(deque(run.events(), _LATEST_EVENTS)))
