"""Dates and times as spreadsheets, loggers and cameras write them. What has two meanings is refused.

A moment is a number of seconds since 1970. One that names no time zone is in this computer's.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import UTC, date, datetime, timedelta, timezone
from typing import Literal, NamedTuple

from .errors import InputError
from .messages import prefixed

TimeKind = Literal["moment", "day", "clock", "elapsed"]
"""A date with its time; a date's midnight; seconds after some midnight; seconds after some start."""

DAY = 86_400.0
_YEARS = range(1971, 2200)
_LONGEST_CELL = 80
# How the months' names begin, without accents, in the main languages of Europe.
_MONTHS = (
    "jan|ene|gen|sty|tammi|янв|oca|led",
    "feb|fev|lut|helmi|фев|sub|uno",
    "mar|maa|mrt|mrz|maer|мар|bre",
    "apr|avr|abr|kwi|huhti|апр|nis|dub",
    "may|mai|mag|mei|maj|touko|ма[ия]|kve",
    "jun|juin|giu|cze|kesa|июн|haz",
    "jul|juil|lug|lip|heina|июл|tem",
    "aug|aou|ago|sie|elo|авг|agu|srp",
    "sep|set|wrz|syys|сен|eyl|zar",
    "oct|okt|ott|out|paz|loka|окт|eki|rij",
    "nov|lis|marras|ноя|kas",
    "dec|dez|dic|des|gru|joulu|дек|ara|pro",
)
_AFTERNOON = r"p\.? ?m\b\.?|午後|下午|오후"
_MORNING = r"a\.? ?m\b\.?|午前|上午|오전"
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,3}):(\d\d?)(?::(\d\d?))?(?:([.,:])(\d+))?"
    r"(?: ?(z\b|(?:utc|gmt)\b(?![+-])|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?$))?"
)
_DOTTED_CLOCK = re.compile(r"(?<=\d{4} )(?:klo )?(\d\d?)\.(\d\d)(?:\.(\d\d))?(?=(?:[.,]\d+)?$)")
_STAMP = re.compile(
    r"(?<!\d)((?:19|20)\d\d)[-_:./]?(\d\d)[-_:./]?(\d\d)(?:[T _-]| at )?(\d\d)[-_:.h]?(\d\d)[-_:.m]?(\d\d)"
    r"(?:[.,](\d{1,6})|[_-]?(\d{3}))?(?!\d)(Z|[+-]\d\d:\d\d|\+\d{4}(?!\d))?"
    r"(?:[\s_-]?([AaPp])[Mm](?![A-Za-z]))?"
)


class Zoned(float):
    """A moment whose source names its time zone, so that it does not depend on this computer's."""


class _Written(NamedTuple):
    days: dict[str, date]
    """What the date would be in each order of its fields that is possible. Empty if there is no date."""
    clock: float | None
    zone: timezone | None


def stamp_in(text: str) -> float | None:
    """Return the moment in a name or tag such as `drop_2024-03-04_12-30-05.png`, if it holds one."""
    if not (found := _STAMP.search(text)):
        return None
    year, month, day, hour, minute, second = map(int, found.groups()[:6])
    if found[10] and hour <= 12:
        hour = hour % 12 + 12 * (found[10] in "Pp")
    try:
        moment = datetime(year, month, day, hour, minute, second, tzinfo=_zone(found[9]))
    except ValueError:
        return None
    return moment_of(moment.replace(microsecond=int((found[7] or found[8] or "").ljust(6, "0"))))


def moment_of(written: datetime) -> float | None:
    """Return None for a year that no clock of a camera or a logger should show."""
    if written.year not in _YEARS:
        return None
    return Zoned(written.timestamp()) if written.tzinfo else written.timestamp()


def is_plausible(moment: float) -> bool:
    return 365 * DAY <= moment < (_YEARS.stop - 1970) * 365.25 * DAY


def duration_words(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes < 60:
        return f"{max(minutes, 1)} min"
    return f"{minutes // 60} h {minutes % 60:02d} min" if minutes < 48 * 60 else f"{minutes / 1440:.1f} days"


def parse_moment(text: str) -> float:
    """Return a typed date and time."""
    (value,), kind = parse_times([text], hint="")
    if kind not in ("moment", "day") or math.isnan(value):
        raise InputError(f"{text!r} has no date: write it like 2024-03-04T12:30:05")
    return Zoned(value) if zone_of([text], hint="") else value


def format_moment(moment: float) -> str:
    return datetime.fromtimestamp(round(moment, 3)).isoformat(timespec="milliseconds").removesuffix(".000")


def on_day(day: date, clock: float, zone: timezone | None = None) -> float:
    """Return the moment at which a clock in `zone` shows `clock` seconds after the midnight of `day`."""
    return (datetime.combine(day, datetime.min.time(), zone) + timedelta(seconds=clock)).timestamp()


def local_zone(moment: float) -> str:
    """Return this computer's zone at that moment, like `UTC+01:00`."""
    return str(timezone(datetime.fromtimestamp(moment).astimezone().utcoffset() or timedelta()))


def repetition(moment: float) -> float | None:
    """Return when this computer's clock shows the same again, as it does when summer time ends."""
    again = datetime.fromtimestamp(moment).replace(fold=1).timestamp()
    return again if again > moment + 1 else None


def from_serial(number: float, zone: timezone | None = None) -> float:
    """Return the moment of a spreadsheet's count of days, or of a count of seconds since 1970."""
    if 1e9 < number < 4e9:
        return number
    if not 26_000 < number < 80_000:
        raise InputError(f"{number:g} is not a date: write it like 2024-03-04 12:30:05")
    return on_day(date(1899, 12, 30), round(number * DAY, 3), zone)


def zone_of(cells: Sequence[str], *, hint: str) -> timezone | None:
    """Return the time zone that the first cell of a column names, or else its header's `hint`."""
    first = next(filter(None, cells), None)
    return (first and _split(first, _stated_order(hint)).zone) or _stated_zone(hint)


def parse_times(
    cells: Sequence[str], *, hint: str, where: Callable[[int], str] = lambda _: ""
) -> tuple[list[float], TimeKind]:
    """Return a column of dates or times, with NaN for empty cells.

    All cells together must settle the order of day and month, unless a `hint` like `dd/mm/yyyy` does.
    `where` begins a complaint about a row.
    """
    written: dict[int, _Written] = {}
    stated = _stated_order(hint)
    orders = {stated} if stated else {"dmy", "mdy", "ymd"}
    for row, cell in enumerate(cells):
        try:
            if cell:
                written[row] = one = _split(cell, stated)
                orders &= one.days.keys() or orders
            if not orders:
                raise InputError(f"{cell!r} does not have day and month in the order of the rest: correct it")
        except InputError as error:
            raise InputError(prefixed(where(row), error)) from None
    values, has_days = [math.nan] * len(cells), any(one.days for one in written.values())
    usual, zones = _stated_zone(hint), {one.zone for one in written.values()}
    for row, (days, clock, zone) in written.items():
        if not has_days:
            if len(zones) > 1:
                raise InputError(f"{where(row)}the times are in several zones: put each one's date before it")
            values[row] = clock or 0.0
            continue
        if not days:
            raise InputError(f"{where(row)}{cells[row]!r} has no date, as the other rows have: add it")
        day, *others = sorted({days[order] for order in orders})
        if others:
            raise InputError(
                f"{where(row)}{cells[row]!r} may be {day:%d %B %Y} or {others[0]:%d %B %Y}: write the year "
                "first, or put the order in the column's header, like `Date (dd/mm/yyyy)`"
            )
        values[row] = on_day(day, clock or 0.0, zone or usual)
    return values, "clock" if not has_days else "moment" if any(w.clock for w in written.values()) else "day"


def is_time_hint(text: str) -> bool:
    """Tell whether a header's remark is about the way times are written."""
    return bool(_stated_order(text) or re.search(r"utc|gmt|local|iso|h:m|m:s|unix|epoch", text.casefold()))


def _stated_order(hint: str) -> str | None:
    found = re.match(r"(d+|t+|j{1,2}|m+|y+|j{4}|a+)\W?(m+|d+)\W?(d+|t+|y+|j+|a+)\b", hint.casefold())
    if not found:
        return None
    return "mdy" if found[1][0] == "m" else "ymd" if found[1][0] in "ya" or found[1] == "jjjj" else "dmy"


def _stated_zone(hint: str) -> timezone | None:
    text = re.sub(r"\s*([+-])\s*", r"\1", re.sub("[−–]", "-", hint.casefold()))
    found = re.search(r"(?:utc|gmt)(?:[+-]\d\d?(?::?\d\d)?)?([.,]\d)?", text)
    if found and found[1]:
        raise InputError(f"cannot read the time zone in {hint!r}: write it like UTC+05:30")
    return _zone(found and found[0])


def _zone(text: str | None) -> timezone | None:
    if not text:
        return None
    if not (found := re.search(r"([+-])(\d\d?):?(\d\d)?$", text)):
        return UTC
    offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    if offset > timedelta(hours=14):
        raise InputError(f"{text} is not a time zone")
    return timezone(offset if found[1] == "+" else -offset)


def _split(cell: str, stated: str | None) -> _Written:
    unreadable = InputError(f"{cell[:40]!r} is not a date or time: write it like 2024-03-04 12:30:05")
    if re.fullmatch("#+", cell):
        raise InputError("the spreadsheet saved ### for the date: widen the column, and save it again")
    if len(cell) > _LONGEST_CELL:
        raise unreadable
    text = " ".join(unicodedata.normalize("NFKC", cell).casefold().lstrip("'").split())
    text = re.sub(r"^(\d{4}):(\d\d):(\d\d) ", r"\1-\2-\3 ", text)
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)[t _-]?(\d\d)(\d\d)(\d\d)", r"\1-\2-\3 \4:\5:\6", text)
    text = re.sub(r"(\d+) ?[時时시] ?(\d+) ?[分분](?: ?(\d+) ?[秒초])?", _as_clock, text)
    text = _DOTTED_CLOCK.sub(_as_clock, text)
    text, afternoon = re.subn(_AFTERNOON, " ", text)
    text, morning = re.subn(_MORNING, " ", text)
    clock = zone = None
    if found := _CLOCK.search(text.strip()):
        hours, minutes, seconds = (int(part or 0) for part in found.groups()[:3])
        if found[5] and not found[3]:
            raise InputError(
                f"{cell!r} has lost its date and hour: format the column as yyyy-mm-dd hh:mm:ss, "
                "and save it again"
            )
        text = text.strip().replace(found[0], " ", 1)
        if days := re.fullmatch(r"(\d{1,4}) days?, *", text):
            text, hours = "", hours + 24 * int(days[1])
        if (
            minutes > 59
            or seconds > 60
            or hours > (12 if afternoon or morning else 24 if text.strip() else 1e6)
        ):
            raise unreadable
        hours = hours % 12 + 12 * bool(afternoon) if afternoon or morning else hours
        clock, zone = 3600 * hours + 60 * minutes + seconds + float(f"0.{found[5] or 0}"), _zone(found[6])
    if clock is not None and not text.strip():
        return _Written({}, clock, zone)
    # Any other word after the time may be a time zone, whose letters name several.
    stray = found and re.fullmatch(r" *(?!uhr)[^\W\d]+ *", found.string[found.end() :])
    if stray or not (days := _days(text.strip(), stated)):
        raise unreadable
    return _Written(days, clock, zone)


def _as_clock(found: re.Match[str]) -> str:
    return f"{found[1]}:{found[2]}:{found[3] or 0}"


def _days(text: str, stated: str | None) -> dict[str, date]:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", text)
    fields = re.findall(r"\d+", text, re.ASCII)
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    # The last name is the month's: a weekday such as `mardi` comes before it.
    months = [month for word in re.findall(r"[^\W\d_]{3,}", plain) if (month := _month(word))]
    every = ("dmy", "mdy", "ymd")
    if months and len(fields) == 2:
        day, year = fields[::-1] if len(fields[0]) == 4 else fields
        readings = dict.fromkeys(every, (year, str(months[-1]), day))
    elif len(fields) != 3:
        return {}
    elif len(fields[0]) == 4 or re.search("[年년]", text):
        readings = dict.fromkeys(every, tuple(fields))
    else:
        first, second, third = fields
        readings = {"dmy": (third, second, first), "mdy": (third, first, second), "ymd": tuple(fields)}
        # No locale puts the month first between points, and only dashes go with a short year first.
        usual = ["dmy"] if "." in text else every if "-" in text else ["dmy", "mdy"]
        readings = {order: readings[order] for order in ([stated] if stated else usual)}
    return {order: day for order, reading in readings.items() if (day := _date(*reading))}


def _month(word: str) -> int | None:
    matches = [(len(m[0]), number) for number, names in enumerate(_MONTHS, 1) if (m := re.match(names, word))]
    return max(matches)[1] if matches else None


def _date(year: str, month: str, day: str) -> date | None:
    full = int(year) + (0 if len(year) > 2 else 2000 if int(year) < 70 else 1900)
    try:
        return date(full, int(month), int(day)) if full in _YEARS and len(year) in (2, 4) else None
    except (ValueError, OverflowError):
        return None
