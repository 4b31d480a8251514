"""The report's sections on what went wrong, what happened, and what the results came from."""

from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from ...calibration import load_record
from ...core import PendropError
from ...core.charts import Chart
from ...core.columns import MINUTES, PRESSURE, TEMPERATURE, ShownQuantity
from ...core.figures import RED, Figure
from ...core.messages import kind_of, places_of
from ..results import compare, load_analysis
from ..results.changes import describe_method
from ..store.records import GIVEN_UP, Event
from .blocks import Block, Grid, Items, Plot, Section, Subject, when

Channel = tuple[np.ndarray, ShownQuantity]
"""Rows of `Run.history`, with the quantity that they are of."""

_MOST_WARNINGS = 40
_MOST_EVENTS = 300
_CHANNELS = {"cell_pressure": PRESSURE, "cell_temperature": TEMPERATURE}
_ENDINGS = {
    "unfinished": "The run is not finished: it is still going, or it was interrupted.",
    "aborted": "The run was aborted before its end.",
    "failed": "The run stopped on a fault before its end.",
}


def warnings(subject: Subject) -> Section:
    return warnings_section(warning_lines(subject))


def warnings_section(lines: Sequence[str]) -> Section:
    return Section("Warnings", [Items(lines, "warnings") if lines else Items(["None."], "plain")])


def warning_lines(subject: Subject) -> list[str]:
    run, analysis = subject.run, subject.analysis
    lines = [_ENDINGS[run.status]] if run.status in _ENDINGS else []
    if analysis.revision != run.revision():
        lines.append("The run holds data that were added after this analysis.")
    lines += _by_point((str(point.number), point.messages) for point in analysis.points)
    of_courses = [
        f"Point {point.number}, course {number}: {text}"
        for point in analysis.points
        for number, course in enumerate(point.courses, 1)
        for text in course.messages
        if text not in point.messages
    ]
    lines += of_courses[:_MOST_WARNINGS]
    if unlisted := len(of_courses[_MOST_WARNINGS:]):
        lines.append(f"{unlisted} more warnings are among the exported courses.")
    for isotherm, summary in subject.summaries.items():
        lines += (f"Isotherm at {isotherm.temperature:.2f} K: {doubt}" for doubt in summary.warnings)
    whole = {str(point.number) for point in analysis.points if point.status == "excluded"}
    lines += [
        f"Excluded, {label}: {reason}"
        for label, reason in analysis.method.excluded.items()
        if label.partition(".")[0] not in whole
    ]
    counts, firsts, more = Counter[tuple[str, str]](), {}, 0
    for event in _unlisted_events(subject):
        key = event.level, event.message
        # Room is kept for alarms, however many warnings came before them.
        if key in firsts or len(firsts) < _MOST_WARNINGS * (2 if event.level == "alarm" else 1):
            counts[key] += 1
            firsts.setdefault(key, event.time)
        else:
            more += 1
    for (level, message), count in counts.items():
        repeats = f" ({count} times)" if count > 1 else ""
        lines.append(f"{level.capitalize()} at {when(firsts[level, message])} UTC: {message}{repeats}")
    if more:
        lines.append(f"{more} more warnings are among the exported events.")
    return lines


def _unlisted_events(subject: Subject) -> Iterator[Event]:
    """Yield the alarms, and the warnings that do not tell of a note which their point lists already."""
    ended = {point.number for point in subject.analysis.points if point.status != "unfinished"}
    listed = {point.number: {GIVEN_UP, *map(kind_of, point.notes)} for point in subject.run.points()}
    for event in subject.run.events():
        is_listed = event.point in ended and kind_of(event.message) in listed[event.point]
        if event.level == "alarm" or (event.level == "warning" and not is_listed):
            yield event


def notes(subject: Subject) -> Section | None:
    lines = _by_point((str(point.number), point.notes) for point in subject.analysis.points)
    return Section("Notes that need no action", [Items(lines, "plain")]) if lines else None


def _by_point(remarks: Iterable[tuple[str, Sequence[str]]]) -> list[str]:
    """Return for each remark a line that names its points."""
    return [
        f"Point{'s' if at[1:] else ''} {', '.join(at)}: {text}" for text, at in places_of(remarks).items()
    ]


def history(subject: Subject) -> Section | None:
    run, blocks = subject.run, list[Block]()
    found = [(np.array(run.history(role, shown.key)), shown) for role, shown in _CHANNELS.items()]
    is_batch = "archive" in run.details
    # A state that was typed for all the pictures has no history.
    if channels := [c for c in found if len(c[0]) and not (is_batch and np.ptp(c[0][:, 1:]) < 1e-6)]:
        caption = "The states given with the pictures" if is_batch else "The cell's raw readings"
        caption += ", with their range shaded."
        caption += " Orange marks are the drops." * any(point.drops for point in subject.analysis.points)
        if closer := _while_measuring(subject, channels[-1]):
            channels.append(closer)
            caption += " The last panel shows the temperature from the first drop on, enlarged."
        size = (7.6, 0.7 + 1.7 * len(channels))
        blocks.append(Plot("history", caption, partial(_draw_history, subject, channels), size))
    if events := deque(enumerate(run.events(), 1), maxlen=_MOST_EVENTS):
        rows = [[when(e.time), str(e.point or ""), e.level, e.message] for _, e in events]
        caption = "Events." if events[0][0] == 1 else f"The last {_MOST_EVENTS} events; the export has all."
        blocks.append(
            Grid(caption, ["Time (UTC)", "Point", "Level", "Event"], rows, words=[2, 3], folded=True)
        )
    return Section("History", blocks) if blocks else None


def _while_measuring(subject: Subject, channel: Channel) -> Channel | None:
    """Return the temperature from the first drop on, if the heating before it hides how steady it was."""
    rows, shown = channel
    first = min((drop.time for point in subject.analysis.points for drop in point.drops), default=np.inf)
    later = rows[rows[:, 0] >= first]
    if shown is TEMPERATURE and len(later) > 2 and np.ptp(later[:, 1:]) < np.ptp(rows[:, 1:]) / 10:
        return later, shown
    return None


def _draw_history(subject: Subject, channels: list[Channel], figure: Figure) -> None:
    start = min(rows[0, 0] for rows, _ in channels)
    span = max(rows[-1, 0] for rows, _ in channels) - start
    clock = MINUTES._replace(unit="h", size=3600) if span > 7200 else MINUTES
    panels = figure.subplots(len(channels), sharex=True, squeeze=False)[:, 0]
    drops = [drop.time for point in subject.analysis.points for drop in point.drops]
    marks = np.array(drops[:: len(drops) // 500 + 1]) - start
    for axes, (rows, shown) in zip(panels, channels, strict=True):
        chart = Chart(axes, clock.titled(f"Time since {when(start)} UTC"), shown)
        times, low, mean, high = rows.T
        chart.band(times - start, low, high)
        chart.plot(times - start, mean, ".-" if len(rows) < 100 else "-")
        axes.vlines(marks / clock.size, 0, 0.06, transform=axes.get_xaxis_transform(), color=RED, lw=0.8)
        axes.label_outer()
        if np.ptp(rows[:, 1:]) < 1e-6 * shown.size:
            axes.set_ylim(mean[0] / shown.size - 0.1, mean[0] / shown.size + 0.1)
    figure.align_ylabels()


def provenance(subject: Subject) -> Section:
    run, analysis = subject.run, subject.analysis
    rows = [["recorded by", run.software], ["analysed by", analysis.software]]
    rows += [[f"{name} file", path.as_posix()] for name, path in run.files.items()]
    rows += [
        [role.replace("_", " "), ", serial number ".join(filter(None, [name, serial]))]
        for role, name, serial in run.instruments()
        if name or serial
    ]
    rows += [list(line) for line in describe_method(analysis.method).items()]
    blocks: list[Block] = [Grid("Instruments and settings.", ["Item", "Value"], rows, words=[0, 1])]
    for role, kept in analysis.method.calibrations.items():
        try:
            summary = load_record(run.path(kept)).summary()
        except PendropError as error:
            summary = {"problem": str(error)}
        caption = f"Calibration of the {role.replace('_', ' ')}."
        blocks.append(Grid(caption, ["Item", "Value"], list(summary.items()), words=[0, 1], folded=True))
    if analysis.number > 1:
        changes = compare(load_analysis(run, analysis.number - 1), analysis)
        rows = [[c.what, c.before, c.after, c.share] for c in (*changes.settings, *changes.results)]
        caption = f"Changes from analysis {analysis.number - 1}{'.' if rows else ': none.'}"
        blocks.append(Grid(caption, ["What", "Before", "Now", "Change"], rows, words=[0, 1, 2], folded=True))
    return Section("Provenance", blocks)
