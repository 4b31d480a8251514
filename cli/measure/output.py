"""How `pendrop measure` shows its results and its progress."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from ...core.assumed import Assumed
from ...core.columns import AREA, CAPILLARY_LENGTH, RATIO, TENSION, VOLUME
from ..output import tell

if TYPE_CHECKING:
    from ...experiment.archive import DropSeries, FrameResult
    from ...experiment.archive.batch import Progress
    from ...experiment.archive.records import BatchFrame, DropFigures
    from ...experiment.archive.series import SeriesDrop

# In seconds: the wait before a bar appears, and between the lines that stand for it in a log.
_PATIENCE, _LOG_INTERVAL = 1.0, 30.0
_WITH_UNCERTAINTY = {
    "needle": "--needle 1.65+-0.01mm",
    "scale": "--scale 57.2+-0.1px/mm",
    "aspect": "--aspect 1+-0.001",
    "density": "997+-1kg/m3",
}
_SPOKEN = {"delta_rho": "density difference"}
_COUNTED = {"reading": "files", "measuring": "frames"}


def label_of(frame: "BatchFrame") -> str:
    return frame.label + (f" at {frame.time:g} s" if frame.series and frame.time is not None else "")


def describe(result: "FrameResult", drop: "DropFigures", *, in_full: bool) -> str:
    """Return one line, or with `in_full` the drop's figures and uncertainty budget too."""
    frame, tension = result.frame, result.tension
    label = label_of(frame)
    if tension is None:
        lines = [
            f"{label}: tension / density difference = {RATIO.text(drop.tension_per_delta_rho)} {RATIO.unit}"
        ]
    else:
        lines = [f"{label}: {TENSION.stated(tension)}"]
    if in_full:
        causes = ", ".join(f"{_SPOKEN.get(name, name)} {u:.2%}" for name, u in drop.terms.items() if u)
        shape = f"capillary length {CAPILLARY_LENGTH.stated(drop.capillary_length)}, Bond {drop.bond:.4f}"
        shape += f", Worthington {drop.worthington:.2f}" if drop.worthington else ""
        edge = f"residual {drop.residual:.3f} px, blur {drop.blur:.1f} px"
        apart = result.delta_rho and result.delta_rho.format()
        details = {
            "rising drop" if drop.rising else "hanging drop": shape,
            "size": drop.volume and drop.area and f"{VOLUME.stated(drop.volume)}, {AREA.text(drop.area)} mm2",
            "picture": f"{1e-3 / drop.pixel_size:#.5g} px/mm, {edge}",
            "densities": result.density_source and f"{apart} kg/m3 apart, by {result.density_source}",
            "cross-check": drop.selected_plane_ratio
            and f"selected plane {drop.selected_plane_ratio - 1:+z.2%}",
            "uncertainty": f"{drop.relative_uncertainty:.2%} (k = 1): {causes}",
        }
        lines += [f"  {name:13} {text}" for name, text in details.items() if text]
    lines += [f"  {'warning':13} {message}" for message in result.messages]
    # In a series the same note would follow every frame.
    if in_full or not frame.series:
        lines += [f"  {'note':13} {note}" for note in result.notes]
    return "\n".join(lines)


def describe_series(series: "DropSeries") -> str:
    count = len(series.drops)
    lines = [f"{series.name}: {count} drop{'s' if count != 1 else ''} in {len(series.time)} frames"]
    lines += [f"  warning: {warning}" for warning in series.warnings]
    for drop in series.drops:
        span = "" if drop.last.time is None else f", {drop.first.time:g} to {drop.last.time:g} s"
        lines.append(f"  drop {drop.number}{span}")
        lines += [f"    {name:15} {text}" for name, text in _findings(drop)]
    return "\n".join(lines)


def _findings(drop: "SeriesDrop") -> Iterator[tuple[str, str]]:
    if drop.mean:
        scatter = (
            ""
            if drop.scatter is None
            else f", scatter {drop.scatter / TENSION.size:.2g} over {drop.count} frames"
        )
        yield "mean", f"{TENSION.stated(drop.mean)}{scatter}"
    else:
        yield "mean", f"capillary length {CAPILLARY_LENGTH.stated(drop.capillary_length)}"
    if drop.detached:
        last = drop.last
        frame = f"frame {last.index}" if str(last.source) == drop.series else last.source.name
        tension = f": {TENSION.stated(last.tension)}" if last.tension else ""
        yield "detaches after", frame + tension + (f", {VOLUME.stated(last.volume)}" if last.volume else "")
    if limit := drop.equilibrium:
        law = "a plateau" if limit.law == "plateau" else f"extrapolated ({limit.law})"
        yield "equilibrium", f"{TENSION.stated(limit.tension)}, {law}"
    if wave := drop.oscillation:
        yield "oscillates", f"at {wave.frequency:.4g} Hz, by {wave.area_amplitude:.1%} in area"
        yield "moduli", f"elastic {TENSION.text(wave.elastic)}, viscous {TENSION.stated(wave.viscous)}"
    yield from (("warning", warning) for warning in drop.warnings)


def note_on_missing_uncertainties(names: tuple[str, ...]) -> str:
    better = {name: f"; write one like {example}" for name, example in _WITH_UNCERTAINTY.items()}
    better["gravity"] = "; --latitude does better"
    return "\n".join(f"note: {Assumed().sentence(name)}{better.get(name, '')}" for name in names)


@contextmanager
def progress_display() -> "Iterator[Callable[[Progress], None]]":
    """Yield a function that shows progress on standard error: as a bar, or as lines in a log."""
    bar, stage, due = None, None, time.monotonic() + (_PATIENCE if sys.stderr.isatty() else _LOG_INTERVAL)

    def show(progress: "Progress") -> None:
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
