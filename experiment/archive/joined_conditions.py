"""Several tables of conditions as one: two loggers side by side, or one logger's files in turn."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError, Uncertain
from ...core.key_words import choose_column
from ...core.messages import Message, prefixed
from ...core.tables import Column, Table, read_table
from .conditions_by_name import ByName
from .conditions_by_time import ByTime
from .conditions_table import NAME_COLUMNS, STATE_COLUMNS, TIME_COLUMNS, Conditions, is_step
from .records import BatchFrame, FrameConditions


class JoinedConditions:
    """Each frame takes each quantity from the table that has it. Tables that both have it must agree.

    `unmatched_rows` lists the rows that name no file of the batch, and `doubts` are about the whole join.
    """

    def __init__(
        self,
        paths: Sequence[Path],
        files: Sequence[Path],
        frames: Iterable[BatchFrame],
        *,
        has_temperature: bool,
    ) -> None:
        self._tables = [
            _read_conditions(path, files, frames, has_temperature=has_temperature) for path in paths
        ]
        chosen = {name for table in self._tables for name in table.chosen}
        for table in self._tables:
            table.give_up(chosen - table.chosen)
            if not table.given:
                raise InputError(
                    f"{table.source} states no conditions: head its columns like `T (°C)`, `P (bar)`, "
                    f"`drop`, `ambient` or `delta rho (kg/m3)`, or {choose_column('pressure')}."
                    f"{table.unread}"
                )
        self.unmatched_rows = [row for table in self._tables for row in table.unmatched_rows]
        self.doubts = [
            doubt for table in self._tables for doubt in table.doubts + table.unread_states(self.gives)
        ]
        self.summary = "; ".join(table.summary for table in self._tables)

    def gives(self, *names: str) -> bool:
        return any(name in table.given for table in self._tables for name in names)

    def state(self, frame: BatchFrame) -> FrameConditions:
        states = [(table, table.state(frame)) for table in self._tables]
        if len(states) == 1:
            return states[0][1]
        values: dict[str, Any] = {}
        givers: dict[str, Conditions] = {}
        for table, state in states:
            for name in table.given:
                if (value := getattr(state, name)) is None:
                    continue
                if _differ(name, values.setdefault(name, value), value):
                    words = f"{givers[name].source} and {table.source} differ in its {name.replace('_', ' ')}"
                    advice = f"to use one, {choose_column(name)}"
                    return FrameConditions(unmatched=Message("tables-differ", words, advice))
                givers.setdefault(name, table)
        for table, state in states:
            if state.unmatched and not values.keys() >= set(table.given):
                return FrameConditions(unmatched=prefixed(f"{table.source}: ", state.unmatched))
        warnings = (prefixed(f"{table.source}: ", each) for table, state in states for each in state.warnings)
        return FrameConditions(**values, warnings=tuple(warnings))


def _differ(name: str, first: Uncertain | str, second: Uncertain | str) -> bool:
    if isinstance(first, str) or isinstance(second, str):
        return str(first).casefold() != str(second).casefold()
    return (
        first.value != second.value
        if name in ("needle", "scale")
        else is_step(name, first.value, second.value)
    )


def _read_conditions(
    path: Path, files: Sequence[Path], frames: Iterable[BatchFrame], *, has_temperature: bool = False
) -> Conditions:
    """Unless a setting `has_temperature`, one that the table gives once holds for the rows below."""
    names = {part for file in files for part in file.absolute().parts if not part.isascii()}
    once = [replace(STATE_COLUMNS[0], carried=not has_temperature), *STATE_COLUMNS[1:]]

    def read(columns: Sequence[Column], *, may_lack: bool) -> Table | None:
        try:
            return read_table(path, columns, expected=names, log=True)
        except InputError as error:
            if not (may_lack and error.code == "no-header"):
                raise
            return None

    table = read([*NAME_COLUMNS, *once], may_lack=True)
    by_name = ByName(table, files) if table and ("file" in table or "folder" in table) else None
    if by_name and by_name.names_pictures:
        return by_name
    table = read([*TIME_COLUMNS, *STATE_COLUMNS], may_lack=by_name is not None)
    # A logger's column `source` or `file` may be about something else.
    if by_name and not (table and "time" in table):
        return by_name
    assert table is not None
    if "time" not in table and "date" not in table:
        raise InputError(
            f"{table.source} has no column to join it by: head one `file`, `time` or `time (s)`, or "
            + choose_column("time")
        )
    if "temperature" in table and not has_temperature:
        first, rest = table["temperature"][0], table["temperature"][1:]
        if len(rest) and np.isnan(rest).all() and "temperature" not in table.skipped:
            rest[:] = first
            table.remarks.append("The first row's temperature holds for all")
    return ByTime(table, frames)
