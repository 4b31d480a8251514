"""A batch's progress, and the note on the uncertainties that were assumed."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ...core.assumed import Assumed
from ..output import tell

if TYPE_CHECKING:
    from ...experiment.archive.batch import BatchProgress

# In seconds: the wait before a bar appears, and between the lines that stand for it in a log.
_PATIENCE, _LOG_INTERVAL = 1.0, 30.0
_WITH_UNCERTAINTY = {
    "needle": "--needle 1.65+-0.01mm",
    "scale": "--scale 57.2+-0.1px/mm",
    "aspect": "--aspect 1+-0.001",
    "density": "997+-1kg/m3",
}
_COUNTED = {"reading": "files", "measuring": "frames"}


def note_on_missing_uncertainties(names: tuple[str, ...]) -> str:
    better = {name: f"; write one like {example}" for name, example in _WITH_UNCERTAINTY.items()}
    better["gravity"] = "; --latitude does better"
    return "\n".join(f"note: {Assumed().sentence(name)}{better.get(name, '')}" for name in names)


@contextmanager
def progress_display() -> "Iterator[Callable[[BatchProgress], None]]":
    """Yield a function that shows progress on standard error: as a bar, or as lines in a log."""
    bar, stage, due = None, None, time.monotonic() + (_PATIENCE if sys.stderr.isatty() else _LOG_INTERVAL)

    def show(progress: "BatchProgress") -> None:
        nonlocal bar, stage, due
        if bar is None and time.monotonic() < due:
            return
        if not sys.stderr.isatty():
            tell(f"{progress.stage}: {progress.done} of {progress.total} {_COUNTED[progress.stage]}")
            due = time.monotonic() + _LOG_INTERVAL
            return
        if bar is None:
            from rich import progress as rich
            from rich.console import Console

            columns = *rich.Progress.get_default_columns(), rich.MofNCompleteColumn()
            # Results that go to a file or a pipe must stay on standard output.
            console = Console(stderr=True, soft_wrap=True, highlight=False, markup=False, emoji=False)
            bar = rich.Progress(
                *columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty()
            )
            bar.add_task("")
            bar.start()
        if stage != progress.stage:
            stage = progress.stage
            bar.reset(bar.task_ids[0], total=progress.total, completed=progress.done, description=stage)
        bar.update(bar.task_ids[0], completed=progress.done)

    try:
        yield show
    finally:
        if bar is not None:
            bar.stop()
