"""A table of tension against time, from any tensiometer, as drops."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.ndimage import median_filter

from ...core import InputError
from ...core.arrays import BoolArray, FloatArray
from ...core.messages import Message, setting
from ...core.table_cells import Row
from ...core.table_groups import MOST_GROUPS, groups, read_measurements
from ...core.table_header import headings, plain
from ...core.table_layout import header_rows
from ...core.tables import Column, Table
from ...core.units import TENSION, VOLUME, Dimension
from ...core.vocabulary import known, with_uncertainty
from .course import follow_course
from .equilibrium_tension import Equilibrium
from .falls import new_drops
from .means import counted
from .oscillation import Oscillation, find_oscillation

_DAY = 86_400.0
# A stray row is this many usual steps, and this share of the tension, from its neighbours.
_STRAY_STEPS, _LEAST_STRAY, _FEWEST_FOR_STRAYS = 10, 0.01, 10
# Only ratios of areas and of volumes are used, so their units do not matter.
_AREA = Dimension("area", "30mm2", {"mm2": 1e-6, "cm2": 1e-4, "m2": 1.0})
_AREAS = ("A", "SA", "surface area", "drop area", "drop surface area", "surface", "Fläche", "Oberfläche")
_COLUMNS = (
    known("time", blanks=True),
    known("date", required=False, blanks=True),
    *with_uncertainty(known("tension", blanks=True)),
    Column("area", "number", _AREAS, required=False, blanks=True, units=[_AREA]),
    Column(
        "volume",
        "number",
        ("V", "vol", "drop volume", "Volumen"),
        required=False,
        blanks=True,
        units=[VOLUME],
    ),
    known("temperature", required=False, blanks=True),
    known("pressure", required=False, blanks=True),
)


@dataclass(frozen=True, eq=False)
class AgedDrop:
    """One drop of a table, in SI. `areas` are in the table's own unit, or NaN."""

    name: str
    times: FloatArray
    tensions: FloatArray
    areas: FloatArray
    equilibrium: Equilibrium | None
    oscillation: Oscillation | None
    warnings: tuple[str, ...]
    notes: tuple[str, ...]


def read_ageing(path: Path, earliest: float | None = None, latest: float | None = None) -> list[AgedDrop]:
    """Return each drop of each sample in a table, with its equilibrium tension and its moduli.

    Args:
        path: A table with a time and a tension.
        earliest: In s, the first time that is used. Dates and times of day count from the first row.
        latest: The last time that is used.

    Raises:
        InputError: The table cannot be read, has no usable row, or holds more than `MOST_GROUPS` drops.
    """
    table, kept = read_measurements(path, _COLUMNS, sections=True, log=True)
    times = _times(table)
    table.skip("tension", kept & (table["tension"] <= 0), "a tension is above zero")
    table.skip("tension", kept & (table["tension"] > TENSION.ceiling), "no liquid has so high a tension")
    kept &= np.isfinite(times + table["tension"])
    kept &= (times >= (-math.inf if earliest is None else earliest)) & ~(times > (latest or math.inf))
    if not kept.any():
        raise InputError(f"{table.source} has no usable row with a time and a tension in the range")
    found: list[tuple[str, np.ndarray]] = []
    for name, rows in _samples(table, kept, times):
        drops = [drop for run in _runs(np.flatnonzero(rows), times) for drop in _drops(table, run)]
        numbered = (", ".join(filter(None, [name, f"drop {n + 1}"])) for n in range(len(drops)))
        found += zip(numbered if drops[1:] else [name], drops, strict=True)
    if len(found) > MOST_GROUPS:
        raise InputError(f"{table.source} holds more than the limit of {MOST_GROUPS} drops: split it")
    return [_describe(name, table, rows, times) for name, rows in found]


def has_times(path: Path) -> bool:
    """Tell whether a file is a table with a column of times."""
    with suppress(InputError):
        return any(
            heading.fits
            for headers in header_rows(path).values()
            for heading in headings(Row(0, [*headers]), known("time"))
        )
    return False


def _times(table: Table) -> FloatArray:
    times, kind = table["time"].copy(), table.time_kind("time")
    stamped = np.flatnonzero(np.isfinite(times))
    if kind == "clock" and "date" in table:
        times += table["date"]
    elif kind == "clock":
        if any(text.count(":") == 1 for text in table.text("time")) and "h:m" not in table.symbol("time"):
            words = f"{table.source}: times like 02:30 are taken as hours and minutes"
            table.warnings.append(Message("clock-times", words, "otherwise head them `time (mm:ss)`"))
        times[stamped] = np.unwrap(times[stamped], period=_DAY)
    elif "date" in table:
        table.leave_unread("date")
    return times if kind == "elapsed" else times - np.fmin.reduce(times)


def _samples(table: Table, kept: BoolArray, times: FloatArray) -> list[tuple[str, BoolArray]]:
    if (np.diff(times[kept]) <= 0).any():
        return groups(table, kept, times, table["tension"])
    # While the time runs on, a column that flickers between a few values is a reading, and no label.
    labels = [header for header in table.unread if plain(header) in known("sample").spellings]
    unread = list(labels)
    found = groups(replace(table, unread=unread), kept, times, table["tension"])
    for header in set(labels) - set(unread):
        table.mark_read(header)
    return found


def _runs(rows: np.ndarray, times: FloatArray) -> Iterator[np.ndarray]:
    """Yield the rows in the order of time, parted where the clock starts again."""
    own = times[rows]
    steps = np.diff(own)
    restarts = np.flatnonzero((steps < 0) & (own[1:] - own.min() < 0.1 * (own[:-1] - own.min())))
    for run in np.split(rows, restarts + 1 if (steps < 0).sum() < len(steps) / 4 else []):
        yield run[np.argsort(times[run], kind="stable")]


def _column(table: Table, name: str, rows: np.ndarray) -> FloatArray:
    values = table[name][rows] if name in table else np.full(len(rows), math.nan)
    return np.where(values > 0, values, math.nan)


def _drops(table: Table, rows: np.ndarray) -> list[np.ndarray]:
    sizes = _column(table, "volume", rows), _column(table, "area", rows) ** 1.5, np.ones(len(rows))
    volumes = next(each for each in sizes if np.isfinite(each).any())
    is_known, places = np.isfinite(volumes), np.arange(len(rows))
    volumes = np.interp(places, places[is_known], volumes[is_known])
    starts = new_drops(volumes, table["tension"][rows], np.ones(len(rows), bool), np.zeros(len(rows) - 1))
    return [rows[start:stop] for start, stop in pairwise([0, *starts, len(rows)])]


def _strays(tensions: FloatArray) -> BoolArray:
    """Return which rows are spikes, as a speck or a falling drop causes. A fresh drop's first are none."""
    if len(tensions) < _FEWEST_FOR_STRAYS:
        return np.zeros(len(tensions), bool)
    usual = median_filter(tensions, 5, mode="mirror")
    steps = np.abs(np.diff(tensions, prepend=tensions[0]))
    # Steps grow where an oscillation sets in, or where the rows are further apart.
    step = np.maximum(np.median(steps), median_filter(steps, 9, mode="mirror"))
    allowed = np.maximum(_STRAY_STEPS * step, _LEAST_STRAY * usual)
    return (np.abs(tensions - usual) > allowed) & (np.arange(len(tensions)) > 1)


def _describe(name: str, table: Table, rows: np.ndarray, times: FloatArray) -> AgedDrop:
    notes, doubts = [], []
    if "status" in table:
        status, every = table.text("status"), len(rows)
        rows = np.array(counted(rows.tolist(), lambda row: status[row].casefold() != "warning"))
        if len(rows) < every:
            notes.append(Message("warned-rows", f"{every - len(rows)} rows with a warning are left out"))
    if (is_stray := _strays(table["tension"][rows])).any():
        first, rows = times[rows[is_stray][0]], rows[~is_stray]
        words = f"{is_stray.sum()} of the tensions lie far from their neighbours and are left out"
        doubts.append(Message("stray-rows", f"{words}, the first at {first:g} s"))
    frames = {each: _column(table, each, rows) for each in ("tension", "area", "temperature", "pressure")}
    for each in ("temperature", "pressure"):
        # One empty cell must not hide a change of the conditions.
        frames[each][np.isnan(frames[each])] = np.fmin.reduce(frames[each])
    frames["time"] = times[rows]
    shared = float(np.median(table.uncertainty("tension")[rows] / frames["tension"]))
    if not shared:
        words = "the table states no uncertainty, so that of the instrument's calibration is not included"
        notes.append(Message("no-uncertainty", words))
    *_, equilibrium, oscillation, warnings = follow_course(frames, shared)
    if equilibrium is None and not warnings:
        words = f"{len(rows)} rows are too few, or too close in time, for an equilibrium tension"
        warnings.append(Message("few-rows", words, "follow the drop longer"))
    if "area" not in table and "volume" in table and np.ptp(frames["time"]):
        sizes = _column(table, "volume", rows) ** (2 / 3)
        if find_oscillation(frames["time"], sizes, frames["tension"], shared)[0]:
            words = "the volume oscillates, but the moduli need the area"
            doubts.append(Message("no-area", words, f"choose its column with {setting.columns}"))
    curves = frames["time"], frames["tension"], frames["area"]
    return AgedDrop(name, *curves, equilibrium, oscillation, (*doubts, *warnings), tuple(notes))
