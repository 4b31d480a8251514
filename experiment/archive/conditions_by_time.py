"""A logger's table of conditions, interpolated to the time of each frame."""

import math
from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta, timezone

import numpy as np

from ...core import InputError
from ...core.arrays import BoolArray, FloatArray
from ...core.dates import DAY, format_moment, local_zone, on_day, repetition
from ...core.key_words import choose_column
from ...core.marked_rows import usable_rows
from ...core.messages import Message, setting
from ...core.tables import Table
from .conditions_table import Conditions, is_step
from .records import BatchFrame, FrameConditions

# A logger has stopped if it is silent for this many of its usual intervals.
_LONGEST_SILENCE = 5
_LONGEST_OVERHANG = 60.0


class ByTime(Conditions):
    _joined_by = "time"

    def __init__(self, table: Table, frames: Iterable[BatchFrame]) -> None:
        usable = usable_rows(table)
        super().__init__(table)
        taken, groups, datings = [], set(), set()
        for frame in frames:
            groups.add(frame.source.parent if frame.kind == "picture" else frame.source)
            if frame.taken:
                taken.append(frame.taken)
                datings.add(frame.dating == "zoned")
        zone = table.zone("time") or table.zone("date")
        times, self._is_elapsed = _row_times(table, np.sort(taken), zone)
        if not self._is_elapsed and (zone is None) in datings:
            stated, other = ("pictures'", "table's") if zone is None else ("table's", "pictures'")
            self.doubts.append(
                Message(
                    "time-zones",
                    f"the {stated} times have a time zone and the {other} have none, so those are taken to "
                    f"be in this computer's ({local_zone(taken[0])}): if they are not, give "
                    f"{setting.clock_offset}",
                )
            )
        if self._is_elapsed and len(groups) > 1:
            raise InputError(
                f"{table.source} counts time from a start, which fits one video, stack or folder: give only "
                "one, or give the table dates"
            )
        usable = ~np.isnan(times) & usable
        if (strays := _stray_times(times)).any():
            usable &= ~strays
            words = f"{table.where_all(strays)}: skipped, as the time is far from that of the rows around it"
            self.doubts.append(Message("skipped-rows", words))
        self._skipped = np.sort([*table.skipped.get("", []), *np.array(table.lines)[~usable]])
        rows = np.flatnonzero(usable)
        if not len(rows):
            raise InputError(f"{table.source} has no times: fill them in")
        if zone is None and not self._is_elapsed:
            channels = [rows[~np.isnan(values[rows])] for values, _ in self._quantities.values()]
            times = _unfolded(times, channels if table.by_channel else [rows])
        self._order = _forwards(rows, times)
        if table.by_channel:
            # A skipped row is then a gap in its own channel only.
            self._order, self._skipped = rows[np.argsort(times[rows], kind="stable")], self._skipped[:0]
        self._times = times[self._order]
        steps = np.diff(self._times)
        if len(back := np.flatnonzero(steps < 0)):
            raise InputError(
                f"{table.where(int(self._order[back[0] + 1]))}: the time goes backwards: sort the rows, "
                "or split the table where the clock was set. If it knows no summer time, head the column "
                "like `time (UTC+1)`"
            )
        own_steps = steps
        if table.by_channel:
            own_steps = self._channel_steps()
        if len(own_steps) > 1 and (own_steps == 0).mean() > 0.3 and not (self._times % 60).any():
            raise InputError(
                f"{table.source}: many rows have the same time, as the seconds were not saved: format the "
                "column as yyyy-mm-dd hh:mm:ss, and save it again"
            )
        self._interval = _usual_step(self._times)
        self._channels: dict[str, tuple[np.ndarray, FloatArray, float | None]] = {}
        """The rows and times of each quantity that some rows lack, and its interval if it has its own."""
        for name, (values, _) in self._quantities.items():
            if not (has := ~np.isnan(values[self._order])).all() and has.any():
                is_slower = 2 * has.sum() <= len(has) and not table.skipped.keys() - {""}
                interval = _usual_step(self._times[has]) if is_slower or table.by_channel else None
                self._channels[name] = self._order[has], self._times[has], interval
        if table.by_channel:
            self._interval = max([self._interval, *(own or 0.0 for _, _, own in self._channels.values())])

    def _channel_steps(self) -> FloatArray:
        """Return the steps in time within each channel of a log that has a row for each reading."""
        steps: list[np.ndarray] = [np.zeros(0)]
        for name, (values, _) in self._quantities.items():
            if not (has := ~np.isnan(values[self._order])).any():
                raise InputError(f"{self.source} has no {name.replace('_', ' ')}: {choose_column(name)}")
            steps.append(np.diff(self._times[has]))
        return np.concatenate(steps)

    def state(self, frame: BatchFrame) -> FrameConditions:
        if frame.dating == "repeated" and not self._is_elapsed:
            return _unmatched(
                "summer-time",
                f"its time is one that clocks show twice as summer time ends: give {setting.start} with "
                f"a time zone, or join it by name",
            )
        time, times = frame.time if self._is_elapsed else frame.taken, self._times
        if time is None:
            advice = (
                f"give {setting.frame_rate} or {setting.times}"
                if self._is_elapsed
                else f"give {setting.start}, or set {setting.times} to modified"
            )
            return _unmatched("no-time", "it has no time to look up in the conditions table", advice)
        if place := _place(times, self._interval, time):
            state = self._at(time, self._order[place[0]], self._order[place[1]], place[2])
            return state._replace(warnings=(*state.warnings, *self._spikes(*place[:2])))
        after = min(int(np.searchsorted(times, time)), len(times) - 1)
        before = max(after - 1, 0)
        show = (lambda seconds: f"{seconds:g} s") if self._is_elapsed else format_moment
        if times[0] < time < times[-1]:
            gap = f"{show(times[before])} and {show(times[after])}"
            words = f"it was taken between {gap}, when the conditions table has no rows"
            return _unmatched("conditions-gap", words)
        return _unmatched(
            "outside-conditions",
            f"it was taken outside the conditions table's {show(times[0])} to {show(times[-1])}: "
            f"check the clocks, and give {setting.clock_offset} or {setting.start}",
        )

    def _spikes(self, before: int, after: int) -> Iterator[Message]:
        """Warn of a frame's one row, if it stands out from both its neighbours, as a sensor's fault does."""
        if before != after or not 0 < before < len(self._order) - 1:
            return
        rows = self._order[before - 1 : before + 2]
        for name, (values, _) in self._quantities.items():
            earlier, own, later = values[rows].tolist()
            is_far = is_step(name, earlier, own) and is_step(name, own, later)
            if is_far and not is_step(name, earlier, later):
                line = f"line {self._table.lines[rows[1]]} of the conditions table"
                words = f"the {name.replace('_', ' ')} in {line} stands out from the rows around it"
                yield Message(f"{name}-spike", words, "remove the row if it is a sensor's fault")

    def _at(self, time: float, before: int, after: int, share: float) -> FrameConditions:
        """Return the state between two rows. What they lack comes from the nearest rows that have it."""
        state, warnings, found = self._between(before, after, share), [], {}
        ends = np.searchsorted(self._skipped, [self._table.lines[before], self._table.lines[after]])
        if ends[0] != ends[1]:
            words = f"the state is interpolated across a skipped row, between {self._lines(before, after)}"
            warnings.append(Message("across-skipped-row", words))
        for name in self._channels.keys() & self._quantities.keys():
            if getattr(state, name) is not None:
                continue
            (rows, times, interval), words = self._channels[name], name.replace("_", " ")
            place = _place(times, self._interval if interval is None else interval, time)
            is_outside = place and place[0] == place[1] and abs(times[place[0]] - time) > 1e-3
            if not place or (is_outside and interval is None):
                missing = f"around line {self._table.lines[before]}, the conditions table has no {words}"
                if self._table.skipped.keys() - {""}:
                    return _unmatched("skipped-conditions", f"{missing} that can be used")
                warnings.append(Message(f"no-{name}", missing))
                continue
            found[name] = self._value(name, rows[place[0]], rows[place[1]], place[2], warnings)
            if place[0] != place[1] and (interval is None or np.ptp(times[[*place[:2]]]) > 1.5 * interval):
                gap = f"across a gap, between {self._lines(rows[place[0]], rows[place[1]])}"
                warnings.append(Message(f"{name}-gap", f"the {words} is interpolated {gap}"))
        return state._replace(**found, warnings=(*state.warnings, *sorted(warnings)))


def _stray_times(times: FloatArray) -> BoolArray:
    """Tell single rows that are days away from both their neighbours, which lie close together."""
    steps = np.abs(np.diff(times))
    strays = (steps[:-1] > DAY) & (steps[1:] > DAY) & (np.abs(times[2:] - times[:-2]) < DAY / 24)
    return np.pad(strays, 1)[: len(times)]


def _usual_step(times: FloatArray) -> float:
    steps = np.diff(times)
    return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if steps.any() else 0.0


def _unmatched(code: str, *words: str) -> FrameConditions:
    return FrameConditions(unmatched=Message(code, *words))


def _place(times: FloatArray, interval: float, time: float) -> tuple[int, int, float] | None:
    """Return the two of `times` around `time` and its share of the way, or None if none are near."""
    after = min(int(np.searchsorted(times, time)), len(times) - 1)
    before = max(after - 1, 0)
    nearest = min(before, after, key=lambda index: abs(times[index] - time))
    distance, span = abs(times[nearest] - time), float(times[after] - times[before])
    if distance > 1e-3 and times[before] < time < times[after] and span <= _LONGEST_SILENCE * interval:
        return before, after, float(time - times[before]) / span
    return (nearest, nearest, 0.0) if distance <= max(min(interval, _LONGEST_OVERHANG), 1e-3) else None


def _forwards(rows: np.ndarray, times: FloatArray) -> np.ndarray:
    """Turn round the rows of a log that has its newest first."""
    return rows[::-1] if len(rows) and times[rows[0]] > times[rows[-1]] else rows


def _unfolded(times: FloatArray, channels: Iterable[np.ndarray]) -> FloatArray:
    """Move, among the rows of each channel, the hour that a logger's clock repeats as summer time ends."""
    moved = times.copy()
    for rows in (_forwards(own, times) for own in channels):
        for start in np.flatnonzero(np.diff(times[rows]) < 0) + 1:
            for row in rows[start:]:
                if not (again := repetition(float(times[row]))):
                    break
                moved[row] = again
    return moved


def _row_times(table: Table, taken: FloatArray, zone: timezone | None) -> tuple[FloatArray, bool]:
    """Return each row's time, and whether it counts from the first frame and not from 1970."""
    names = {table.time_kind(name): name for name in ("date", "time") if name in table}
    if "moment" in names:
        return table[names["moment"]], False
    if "elapsed" in names:
        return table[names["elapsed"]], True
    if "clock" not in names:
        raise InputError(f"{table.source} has dates but no times of day: add a column `time`")
    name = names["clock"]
    times, timed = table[name].copy(), ~np.isnan(table[name])
    says_elapsed = "elapsed" in table.header(name).casefold()
    if "day" in names and not says_elapsed:
        own = table.zone(names["day"])
        pairs = zip(table[names["day"]], times, strict=True)
        moments = [
            math.nan
            if math.isnan(day + clock)
            else on_day(datetime.fromtimestamp(day, own).date(), clock, zone)
            for day, clock in pairs
        ]
        return np.array(moments), False
    if says_elapsed or (times[timed][0] == 0 and not len(taken)):
        if any(text.count(":") == 1 for text in table.text(name)):
            raise InputError(
                f"{table.where(0, name)}: these may be hours and minutes, or minutes and seconds: format the "
                "column as hh:mm:ss"
            )
        return times, True
    if times[timed][0] == 0:
        raise InputError(
            f"{table.where(0, name)}: this may be midnight, or the first frame: add a column `date`, or "
            "head this one `elapsed`"
        )
    if not len(taken):
        raise InputError(f"{table.source} has times of day, but the pictures have none: give {setting.start}")
    clock = np.unwrap(times[timed], period=DAY)
    day = _day_of_log(table, clock.min(), clock.max(), taken, zone)
    times[timed] = [on_day(day, seconds, zone) for seconds in clock]
    return times, False


def _day_of_log(table: Table, first: float, last: float, taken: FloatArray, zone: timezone | None) -> date:
    """Return the day on which times of day from `first` to `last` come nearest to the pictures."""
    if last - first >= DAY:
        raise InputError(f"{table.source} covers more than a day, but has no dates: add a column `date`")

    def distance(day: date) -> float:
        begin, end = on_day(day, first, zone), on_day(day, last, zone)
        return max(float(np.maximum(begin - taken, taken - end).min()), 0.0)

    # The log may have begun on the evening before a picture.
    days = {datetime.fromtimestamp(moment, zone).date() for moment in taken}
    best, second, *_ = sorted({day + timedelta(shift) for day in days for shift in (-1, 0, 1)}, key=distance)
    if distance(second) <= _LONGEST_OVERHANG:
        raise InputError(f"{table.source} fits pictures of {best} and of {second}: add a column `date`")
    return best
