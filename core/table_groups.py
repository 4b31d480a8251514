"""The rows of a table that belong together, where it holds several samples or stacked tables."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .arrays import BoolArray, FloatArray
from .curve_gaps import SAME_PLACE, differ
from .errors import InputError
from .marked_rows import MARK_COLUMNS, usable_rows
from .messages import Message, setting
from .table_header import plain
from .table_numbers import split_number
from .tables import Column, Table, read_table
from .vocabulary import known

SAMPLE_COLUMN = Column("sample", "text", required=False, blanks=True)
MOST_GROUPS = 200

_LABELS = known("sample").spellings
_REPEATS = re.compile(r"repeat|replica|trial|^rep(?!ort)|^drops?(no|number)?$|direction")
# These say how a measurement went, and part only curves that disagree.
_NO_LABEL = re.compile(
    r"^n$|^no$|point|frame|count(?!r)|message|note|^(phase|codes?)$|status|flag|valid|quality|needle|date"
    r"|time|operator|(density|scale|last)source|uncert|error|^sd|std|^column\d|^report"
)
_AMOUNT = re.compile(r"mol|wt|mass|ppm|g ?/ ?(l|kg)|conc|salin|fraction|nacl", re.IGNORECASE)
_RESTARTS = "the places where they start over and disagree"
_FILE_NAME = re.compile(r"\w\.[A-Za-z]\w{2,3}$")
_SENSOR = re.compile(r"(sensor|gauge|transducer|probe|device|serial|sn)(id|no|number|name|serial|sn)?")


def read_measurements(path: Path | str, columns: Iterable[Column], **options: Any) -> tuple[Table, BoolArray]:
    """Return `read_table` with the columns of samples and marks, and the rows that are not marked as bad."""
    table = read_table(path, [*columns, SAMPLE_COLUMN, *MARK_COLUMNS], **options)
    return table, usable_rows(table)


def groups(
    table: Table,
    kept: BoolArray,
    along: FloatArray,
    values: FloatArray | None = None,
    apart: Sequence[object] = (),
    *,
    spreads: FloatArray | None = None,
    of_points: bool = False,
) -> list[tuple[str, BoolArray]]:
    """Return the name and the rows of each series in a table. If there is only one, its name is "".

    Args:
        table: From `read_measurements`, with `sections`. Its `notes` then say what parted the rows.
        kept: The rows in use.
        along: What varies within a series, such as the pressure.
        values: What was measured. They tell a table that goes on under a repeated header from a new one.
        apart: For each row, what the caller parts the rows by anyway, such as their isotherm.
        spreads: The uncertainties of `values`, or zeros. With them, curves that disagree are parted even
            without a label.
        of_points: Whether a single row may be a series.

    Raises:
        InputError: There are more than `MOST_GROUPS` series.
    """
    curves = _Curves(kept, along, along if values is None else values, list(apart) or [0] * len(table))
    curves = replace(curves, fewest=1 if of_points else 2)
    parts = _labels(table, curves)
    if not table.is_chosen("sample"):
        between = "their headings" if any(table.captions) else "the lines between them"
        parts[between] = _section_names(table, curves, list(parts.values()))
        if spreads is not None:
            known_apart = list(zip(curves.apart, *parts.values(), strict=True))
            parts |= _disagreeing(table, replace(curves, apart=known_apart), spreads)
    rows, names, causes = np.flatnonzero(kept).tolist(), [()] * len(table), []
    for cause, labels in parts.items():
        finer = [(*name, label) for name, label in zip(names, labels, strict=True)]
        if len({finer[row] for row in rows}) > len({names[row] for row in rows}):
            table.mark_read(cause)
            names, causes = finer, [*causes, cause]
    found = {names[row]: ", ".join(filter(None, names[row])) for row in rows}
    if len(found) > MOST_GROUPS:
        raise InputError(f"{table.source} holds more than the limit of {MOST_GROUPS} series: split it")
    if causes:
        table.remarks.append(
            f"{table.source}: its rows are {len(found)} series, by {' and '.join(causes)}; "
            f"{setting.columns} sample= takes them as one"
        )
    return [(text, kept & np.array([each == name for each in names])) for name, text in found.items()]


def several_samples(
    table: Table, kept: BoolArray, along: FloatArray, values: FloatArray, apart: Sequence[object]
) -> tuple[Message, ...]:
    """Return a warning if a label or a repeated header parts the rows. The arguments are `groups`'s."""
    curves = _Curves(kept, along, values, apart)
    parts = _labels(table, curves)
    if any(table.sections) and not table.is_chosen("sample") and curves.overlap(table.sections):
        parts["a repeated header"] = [f"table {number + 1}" for number in table.sections]
    for cause, labels in parts.items():
        if len(names := [*dict.fromkeys(np.array(labels)[kept].tolist())]) > 1:
            text = f"{table.source} holds {len(names)} series, by {cause} ({', '.join(names[:3])[:80]})"
            advice = f"keep the rows of one or, if they are repeats, give {setting.columns} sample="
            return (Message("several-samples", text, advice),)
    return ()


def check_one_sensor(table: Table) -> None:
    """Raise an `InputError` if a column such as `Serial` names several sensors, each with its own points."""
    for header in table.unread:
        if _SENSOR.fullmatch(plain(header)):
            names = set(_named(header, table.unread_cells(header))) - {""}
            if 1 < len(names) <= len(table) / 2:
                raise InputError(
                    f"{table.source}: {header!r} names {len(names)} sensors: keep the rows of one"
                )


def _labels(table: Table, curves: "_Curves") -> dict[str, list[str]]:
    """Return each row's label, for each column that may part the rows."""
    parts: dict[str, list[str]] = {}
    if "sample" in table:
        labels = _sample_names(table, curves, table.header("sample"), table.text("sample"))
        if table.is_chosen("sample") or curves.are_named_by(labels):
            parts[table.header("sample")] = labels
        else:
            table.leave_unread("sample")
    if not table.is_chosen("sample"):
        parts.update(_label_columns(table, curves))
    return parts


def _sample_names(table: Table, curves: "_Curves", header: str, cells: list[str]) -> list[str]:
    if (placed := curves.placed(cells)) is None:
        raise InputError(
            f"{table.source}: it is not clear which rows the names in {header!r} stand for: write each in "
            "the first row of its sample"
        )
    return _named(header, placed)


def _named(header: str, cells: Sequence[str]) -> list[str]:
    """Return each row's label. One that is written once holds for the rows below, in any letter case."""
    labels, spellings, last = [], {}, ""
    for cell in cells:
        if cell.strip('"〃'):
            last = spellings.setdefault(" ".join(cell.casefold().split()), cell)
        labels.append(f"{header} {last}" if re.fullmatch(r"[-+\d.,eE]+|\w", last) else last)
    return labels


@dataclass(frozen=True)
class _Curves:
    kept: BoolArray
    along: FloatArray
    values: FloatArray
    apart: Sequence[object]
    fewest: int = 2

    def _rows(self, labels: Sequence[object]) -> dict[object, list[int]]:
        rows: dict[object, list[int]] = {}
        for row in np.flatnonzero(self.kept & np.isfinite(self.along)).tolist():
            rows.setdefault(labels[row], []).append(row)
        return rows

    def _sizes(self, parts: Iterable[list[int]]) -> list[int]:
        """Count each part's places. Repeats whose pressures scatter a little are at one."""
        used = self.along[self.kept & np.isfinite(self.along)]
        slack = 2 * SAME_PLACE * (np.ptp(used) if used.size else 0)
        return [
            len({f"{value:.3g}" for value in own}) if np.ptp(own) > min(slack, 0.02 * own.max()) else 1
            for own in (self.along[rows] for rows in parts)
        ]

    def placed(self, cells: list[str]) -> list[str] | None:
        """Move labels from the middle of their rows, as in merged cells, to the top. None if in doubt."""
        rows = [row for row, cell in enumerate(cells) if cell]
        if not rows or rows[0] == 0 or 1 in np.diff(rows):
            return cells
        sweeps = np.maximum.accumulate(replace(self, apart=[0] * len(cells)).sweeps()[0])
        if sweeps[rows].tolist() == list(range(sweeps[-1] + 1)):
            return [cells[rows[sweep]] for sweep in sweeps]
        if len(rows) > 1:
            return None
        return cells if sweeps[rows[0]] > sweeps[rows[0] - 1] else [cells[rows[0]]] * len(cells)

    def are_planned(self, labels: Sequence[object]) -> bool:
        """Tell labels that come in blocks, or in turn at each place, from a reading that flickers."""
        changes = sum(
            labels[a] != labels[b] for rows in self._rows(self.apart).values() for a, b in pairwise(rows)
        )
        pieces = self._rows(list(zip(self.apart, labels, strict=True))).values()
        places = sum(self._sizes(pieces))
        is_crossed = places >= max(
            0.9 * sum(map(len, pieces)), 1.5 * sum(self._sizes(self._rows(self.apart).values()))
        )
        return is_crossed or changes <= len(pieces) - len(self._rows(self.apart))

    def are_named_by(self, labels: Sequence[object]) -> bool:
        """Tell labels of curves from those of single points."""
        return max(self._sizes(self._rows(labels).values()), default=0) >= self.fewest

    def overlap(self, labels: Sequence[object], *, in_values: bool = False) -> bool:
        """Tell whether labels part the rows into curves, of which two cannot be pieces of one."""
        parts = list(self._rows(labels).values())
        if not 1 < len(parts) <= MOST_GROUPS or min(sizes := self._sizes(parts)) < 2 or max(sizes) < 3:
            return False
        pieces = self._rows(list(zip(self.apart, labels, strict=True))).values()
        for column in (self.along, self.values)[: 1 + in_values]:
            spans = [(self.apart[rows[0]], column[rows].min(), column[rows].max()) for rows in pieces]
            if any(a[0] == b[0] and a[1] < b[2] and b[1] < a[2] for a, b in combinations(spans, 2)):
                return True
        return False

    def sweeps(self) -> tuple[np.ndarray, np.ndarray]:
        """Return each row's sweep in two ways: by where `along` starts over, and by where it first turns."""
        starts, turns = np.zeros((2, len(self.kept)), dtype=int)
        for rows in self._rows(self.apart).values():
            along = self.along[rows]
            steps = np.diff(along, prepend=along[0])
            signs = np.sign(steps) * (np.abs(steps) > SAME_PLACE * np.ptp(along))
            starts[rows] = np.cumsum(signs * signs.sum() < 0)
            turns[rows] = np.arange(len(rows)) > np.argmax(along * signs[np.argmax(signs != 0)])
        return starts, turns

    def disagreeing(self, labels: Sequence[object], spreads: FloatArray) -> set[object]:
        """Return those of `apart` in which labels make two curves that differ far beyond their scatter."""
        measured = replace(self, kept=self.kept & np.isfinite(self.values))
        pieces = list(measured._rows(list(zip(self.apart, labels, strict=True))).values())
        if not 1 < len(pieces) <= MOST_GROUPS:
            return set()
        curves = [rows for rows, size in zip(pieces, self._sizes(pieces), strict=True) if size > 2]
        # Among many short pieces, some two differ by chance.
        if sum(map(len, curves)) < 0.9 * sum(map(len, pieces)):
            return set()
        pairs = (pair for pair in combinations(curves, 2) if self.apart[pair[0][0]] == self.apart[pair[1][0]])
        points = np.array([self.along, self.values, np.nan_to_num(spreads)])
        return {self.apart[a[0]] for a, b in islice(pairs, MOST_GROUPS) if differ(points[:, a], points[:, b])}

    @property
    def is_smooth(self) -> bool:
        used = self.kept & np.isfinite(self.along + self.values)
        steps = np.diff([self.along[used], self.values[used]])
        # Repeats at one place go up and down.
        steps = np.sign(steps[:, np.abs(steps[0]) > 0.1 * np.abs(steps[0]).sum() / len(used)])
        return self.values is not self.along and steps.size > 0 and bool((steps == steps[:, :1]).all())


def _label_columns(table: Table, curves: _Curves) -> Iterator[tuple[str, list[str]]]:
    for header in list(table.unread):
        cells = table.unread_cells(header)
        if plain(header) in _LABELS:
            if curves.are_named_by(labels := _sample_names(table, curves, header, cells)):
                yield header, labels
        elif cells[0] and not (_is_no_label(header) or _FILE_NAME.search(cells[0])):
            labels, is_text = _named(header, cells), not split_number(cells[0])
            if curves.overlap(labels, in_values=is_text) and (
                _AMOUNT.search(header) or curves.are_planned(labels)
            ):
                yield header, labels


def _is_no_label(header: str) -> bool:
    return bool(_NO_LABEL.search(plain(header)) or _REPEATS.search(plain(header)))


def _disagreeing(table: Table, curves: _Curves, spreads: FloatArray) -> dict[str, list[str]]:
    """Return labels that part curves which disagree. Repeats and a sweep back only get a warning."""
    placed = {header: curves.placed(table.unread_cells(header)) for header in table.unread}
    columns = {header: _named(header, cells) for header, cells in placed.items() if cells}
    repeats = {header: labels for header, labels in columns.items() if _REPEATS.search(plain(header))}
    others = {header: labels for header, labels in columns.items() if header not in repeats}
    others[_RESTARTS], turns = ([f"sweep {n + 1}" for n in each] for each in curves.sweeps())
    for cause, labels in (repeats | others | {"": turns}).items():
        if not (affected := curves.disagreeing(labels, spreads)):
            continue
        if cause == _RESTARTS:
            labels = [
                label if own in affected else "" for label, own in zip(labels, curves.apart, strict=True)
            ]
        if cause in others:
            return {cause: labels}
        subject = f"the repeats in {cause!r}" if cause else "the sweeps there and back"
        words = f"{table.source}: {subject} are taken as one curve, but differ far beyond their scatter"
        table.warnings.append(Message("repeats-differ", words, "name different samples in a column `sample`"))
        break
    return {}


def _section_names(table: Table, curves: _Curves, labels: list[list[str]]) -> list[str]:
    if any(table.captions):
        return [table.captions[number] for number in table.sections]
    numbers = table.sections
    if not any(numbers):
        # Empty lines part tables too, unless they only set off the repeats of one point.
        numbers = np.cumsum(np.diff(table.lines, prepend=table.lines[0]) > 1).tolist()
    apart = list(zip(curves.apart, *labels, strict=True))
    if any(table.sections):
        # A header that is repeated at the top of a page interrupts one smooth curve.
        are_several = len(set(zip(apart, numbers, strict=True))) > len(set(apart)) and not curves.is_smooth
    else:
        are_several = replace(curves, apart=apart).overlap(numbers)
    return [f"table {number + 1}" if are_several else "" for number in numbers]
