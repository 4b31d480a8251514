"""The live table of `pendrop rig monitor`, and its CSV file."""

import contextlib
import csv
import math
import re
from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

from rich.live import Live
from rich.table import Table

from ...core import InputError, PendropError
from ...instrument import Rig
from ...instrument.monitor import Monitor
from ...instrument.rig import Report
from ..output import is_unread
from .display import console, plain, status_of, summary, table_of

Latest = Mapping[str, tuple[float, Report]]

_SHORTEST_INTERVAL = 0.02
_REDRAW = 0.25
_GRACE = 5.0


class _CsvLog:
    """A row for each interval. A cell is empty unless there is a new and valid reading for it."""

    def __init__(self, path: Path, rig: Rig, monitor: Monitor) -> None:
        self._path = path
        self._columns = {
            (name, quantity): rig.file.display_unit(quantity)
            for name, instrument in monitor.instruments.items()
            for quantity in instrument.quantities
        }
        names = (f"{name}_{quantity}_{symbol}" for (name, quantity), (symbol, _) in self._columns.items())
        header = ["time", "time_s", *(re.sub(r"\W+", "_", name).rstrip("_") for name in names), "messages"]
        self._unwritten: list[list[str]] = []
        try:
            with path.open("a+b") as file:
                size = file.tell()
                file.seek(0)
                first_line = file.readline(100_000).decode("utf-8-sig", "replace").rstrip("\r\n")
                if size and first_line != ",".join(header):
                    raise InputError(
                        f"--output: {path} holds other columns, and is left as it is: name a new file"
                    )
                file.seek(max(size - 1, 0))
                if not size:
                    file.write((",".join(header) + "\r\n").encode())
                elif file.read(1) != b"\n":  # A crash cut its last row.
                    file.write(b"\r\n")
        except OSError as error:
            raise InputError(f"--output: cannot write {path}: {error.strerror}") from None

    def add(self, now: float, elapsed: float, fresh: Mapping[str, Report]) -> str:
        """Write a row, or keep it for the next call and return why, as when a spreadsheet locks the file."""
        values = {
            (name, r.quantity): r.value for name, report in fresh.items() for r in report.snapshot.readings
        }
        cells = [
            "" if (value := values.get(key)) is None else f"{unit.from_si(value):z.9g}"
            for key, (_, unit) in self._columns.items()
        ]
        # Each message opens with a name, and each name with a letter, so none is taken for a formula.
        messages = [
            f"{name}: {text}" for name, report in fresh.items() for text in report.problems + report.warnings
        ]
        stamp = datetime.fromtimestamp(now).astimezone().isoformat(timespec="milliseconds")
        self._unwritten.append([stamp, f"{elapsed:.3f}", *cells, " | ".join(messages)])
        return self.flush()

    def flush(self, fate: str = "are waiting") -> str:
        try:
            with self._path.open("a", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(self._unwritten)
        except OSError as error:
            return f"cannot write {self._path} ({error.strerror}): {len(self._unwritten)} rows {fate}"
        self._unwritten.clear()
        return ""


def watch(rig: Rig, *, interval: float, duration: float | None, csv_path: Path | None) -> bool:
    """Show the readings until `duration` is over or Ctrl-C, and return whether all were well at the end."""
    if interval < _SHORTEST_INTERVAL:
        raise InputError(f"--interval: must be at least {_SHORTEST_INTERVAL * 1000:g} ms")
    monitor, clock, out = Monitor(rig, interval), rig.clock, console()
    if not monitor.instruments:
        raise InputError("the rig has only cameras and manual instruments: there is nothing to monitor")
    log = _CsvLog(csv_path, rig, monitor) if csv_path else None
    seen: dict[str, float] = {}
    trouble = ""
    with monitor, Live(console=out, auto_refresh=False) as live, contextlib.suppress(KeyboardInterrupt):
        began = clock.now()
        # Rows fall halfway between polls, so that each poll lands in a row of its own.
        due, end = began + min(interval / 2, _GRACE), began + (duration or math.inf)
        while True:
            clock.sleep(min(due, end, clock.now() + _REDRAW) - clock.now())
            now, latest = clock.now(), monitor.latest()
            if now >= min(due, end):
                fresh = {name: report for name, (time, report) in latest.items() if seen.get(name) != time}
                seen = {name: time for name, (time, _) in latest.items()}
                if fresh and log:
                    trouble = log.add(now, now - began, fresh)
                elif fresh and not out.is_terminal:
                    print(_line(rig, now - began, fresh), flush=True)
                due += interval * max(math.ceil((now - due) / interval), 1)
            live.update(_table(rig, monitor, latest, now, interval, trouble), refresh=out.is_terminal)
            if now >= end or (is_unread() and not (log or rig.traffic.listeners)):
                break
    if not out.is_terminal:
        print()
    if log and (trouble := log.flush("were lost")):
        raise PendropError(trouble)
    latest = monitor.latest()
    return all(name in latest and not latest[name][1].problems for name in monitor.instruments)


def _line(rig: Rig, elapsed: float, fresh: Mapping[str, Report]) -> str:
    parts = (
        f"{name}: {'; '.join(report.problems) or summary(rig.file, report)}" for name, report in fresh.items()
    )
    return plain(f"{elapsed:.1f} s | {' | '.join(parts)}").plain


def _table(rig: Rig, monitor: Monitor, latest: Latest, now: float, interval: float, trouble: str) -> Table:
    rows = []
    for name in monitor.instruments:
        if name not in latest:
            rows.append((name, "waiting", "", ""))
            continue
        time, report = latest[name]
        status = "stale" if now - time > interval + 2 and not report.error else status_of(report)
        text = "; ".join(filter(None, [summary(rig.file, report), *report.problems, *report.warnings]))
        rows.append((name, status, f"{max(now - time, 0):.1f} s", text))
    table = table_of(("instrument", "status", "age", "reading"), rows)
    table.caption = plain(trouble) if trouble else None
    return table
