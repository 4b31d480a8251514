"""Reading a run folder, also while another process writes it."""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError, Uncertain
from ...core.messages import Message
from . import files
from .encoding import decode
from .errors import StorageError
from .method import Method
from .records import Event, Injection, Needle, Point, RawReading, RunStatus, Sample, StoredDrop, StoredFrame
from .schema import APPLICATION_ID, DATABASE, FORMAT_VERSION, READING_COLUMNS

_PAGE = 2000


class Run:
    """A run folder as it is now. It holds nothing open, so any thread may use it and none need close it.

    Args:
        folder: The folder that a run wrote.

    Attributes:
        title: The run's title.
        simulated: Whether it was made on the virtual rig.
        created: When it began, in seconds since 1970.
        software: The release of pendrop that recorded it.
        method: The one that the run began with.
        files: The files that were kept with it, by name. A resumed run may have replaced them.
        details: The JSON values that were kept with it.

    Raises:
        InputError: The folder holds no run, or one of a later release.
        StorageError: It cannot be read. Any method may raise this too.
    """

    def __init__(self, folder: Path | str) -> None:
        given = Path(folder)
        self.folder = (given.parent if given.name == DATABASE else given).absolute()
        if not (self.folder / DATABASE).is_file():
            cause = f"holds no {DATABASE}" if given.is_dir() else "is not a folder"
            raise InputError(f"{given} {cause}: give the folder that a run wrote")
        if self._rows("PRAGMA application_id") != [(APPLICATION_ID,)]:
            raise InputError(f"{self.folder / DATABASE} is not a run of pendrop, or is empty")
        if (version := self._rows("PRAGMA user_version")[0][0]) > FORMAT_VERSION:
            raise InputError(
                f"{given} has format version {version}, and this pendrop reads up to version "
                f"{FORMAT_VERSION}: upgrade pendrop"
            )
        self._has_codes = bool(self._rows("PRAGMA table_info(codes)"))
        row = self._rows("SELECT title, simulated, created, software, method, files, details FROM run")[0]
        self.title: str = row[0]
        self.simulated = bool(row[1])
        self.created: float = row[2]
        self.software: str = row[3]
        self.method = decode(row[4], Method)
        self.files = decode(row[5], dict[str, Path])
        self.details: dict[str, Any] = json.loads(row[6])
        for kept, details in self._rows("SELECT files, details FROM replacements ORDER BY rowid"):
            self.files |= decode(kept, dict[str, Path])
            self.details |= json.loads(details)

    def file(self, name: str) -> Path:
        """Return the path of the run's own copy of a file.

        Args:
            name: A key of `files`, like `plan`.

        Raises:
            InputError: The run holds no such file.
        """
        if name not in self.files:
            raise InputError(f"{self.folder} holds no {name} file")
        return self.path(self.files[name])

    def path(self, kept: Path) -> Path:
        """Return the whole path of a file that a stored method names, after checking it.

        Args:
            kept: Its path within the run folder.

        Raises:
            PendropError: The file is missing, or is not as it was stored.
        """
        return files.input_path(self.folder, kept)

    def pixels(self, frame: StoredFrame) -> np.ndarray:
        """Return the grey pixels of a stored picture.

        Args:
            frame: One of the `frames` of a drop from `drops`.

        Raises:
            PendropError: Its file is missing, or is not as it was stored.
        """
        return files.load_frame(self.folder, frame)

    @property
    def status(self) -> RunStatus:
        """`unfinished` while it runs, and after a crash."""
        rows = self._rows("SELECT status FROM outcomes WHERE point IS NULL ORDER BY rowid DESC LIMIT 1")
        return rows[0][0] if rows else "unfinished"

    @property
    def last_time(self) -> float:
        """The latest time on record, from which a simulated clock carries on."""
        tables = ("log", "events", "outcomes", "frames", "readings")
        latest = [self._rows(f"SELECT max(time) FROM {table}")[0][0] for table in tables]
        return max([self.created, *filter(None, latest)])

    def points(self) -> list[Point]:
        """Return the points that were begun, each with its `number`, its `status` and its planned state."""
        return self._points("")

    def point(self, number: int) -> Point | None:
        """Return one point, or None if it was not begun.

        Args:
            number: Counted from 1.
        """
        return next(iter(self._points("WHERE number = ?", number)), None)

    def drops(self, point: int) -> list[StoredDrop]:
        """Return the stored drops of a point, each with its `frames` and raw `readings`.

        Args:
            point: Its number, from 1.
        """
        return list(self.each_drop(point))

    def each_drop(self, point: int) -> Iterator[StoredDrop]:
        """Yield a point's drops in order, without holding them all."""
        for number, needle, formed, _, notes in self._captures(point, is_drop=True):
            frames = self._rows(
                "SELECT file, digest, time, source FROM frames WHERE point = ? AND number = ? ORDER BY rowid",
                point,
                number,
            )
            yield StoredDrop(
                point,
                number,
                tuple(StoredFrame(*frame) for frame in frames),
                self._readings(point, number),
                _needle(needle),
                formed,
                tuple(map(self._coded, json.loads(notes))),
            )

    def samples(self, point: int) -> list[Sample]:
        """Return the raw readings that a point stored without a picture, as in a leak test.

        Args:
            point: Its number, from 1.
        """
        captures = self._captures(point, is_drop=False)
        return [Sample(point, row[0], self._readings(point, row[0]), row[3]) for row in captures]

    def injections(self, point: int) -> list[Injection]:
        rows = self._rows("SELECT injection FROM injections WHERE point = ? ORDER BY number", point)
        return [decode(text, Injection) for (text,) in rows]

    def areas(self, point: int) -> list[tuple[str, dict[str, float]]]:
        """Return the phase and the peak areas of each injection into the chromatograph."""
        rows = self._rows("SELECT phase, areas FROM areas WHERE point = ? ORDER BY rowid", point)
        return [(phase, json.loads(areas)) for phase, areas in rows]

    def events(self) -> Iterator[Event]:
        """Yield the lines of the run's log in order, each with its `time`, `level`, `message` and `point`."""
        for time, level, words, point in self._paged("events", "time, level, message, point"):
            yield Event(time, level, words if level == "info" else self._coded(words, "RunEvent"), point)

    def logged(self) -> Iterator[RawReading]:
        """Yield the readings of `RunWriter.log` in order, without holding them all."""
        return (RawReading(*row) for row in self._paged("log", READING_COLUMNS))

    def history(
        self, role: str, quantity: str, *, bins: int = 600
    ) -> list[tuple[float, float, float, float]]:
        """Return the time and the lowest, mean and highest raw value in SI, for each span of the run.

        Args:
            role: Like `cell_pressure`.
            quantity: Like `pressure`.
            bins: About how many spans the run is cut into.
        """
        chosen = "WHERE role = ?1 AND quantity = ?2 AND value IS NOT NULL"
        both = f"(SELECT time, value FROM log {chosen} UNION ALL SELECT time, value FROM readings {chosen})"
        first, last = self._rows(f"SELECT min(time), max(time) FROM {both}", role, quantity)[0]
        if first is None:
            return []
        return self._rows(
            f"SELECT avg(time), min(value), avg(value), max(value) FROM {both} "
            "GROUP BY CAST((time - ?3) / ?4 AS INTEGER) ORDER BY 1",
            role,
            quantity,
            first,
            (last - first) / bins or 1.0,
        )

    def instruments(self) -> list[tuple[str, str, str]]:
        """Return the role, name and serial number of each instrument whose readings enter a result."""
        return self._rows("SELECT DISTINCT role, instrument, serial FROM readings ORDER BY 1, 2, 3")

    def needles(self) -> dict[str, Uncertain]:
        """Return the recorded diameter in metres of each needle that bore a drop, by name."""
        used = (_needle(text) for (text,) in self._rows("SELECT DISTINCT needle FROM captures"))
        return {needle.name: needle.diameter for needle in used if needle}

    def labels(self) -> set[str]:
        """Return the label of every point, drop and sample."""
        query = "SELECT CAST(number AS TEXT) FROM points UNION SELECT point || '.' || number FROM captures"
        return {label for (label,) in self._rows(query)}

    def revision(self) -> int:
        """Return a number that grows whenever something that bears on the results is stored."""
        counts = (
            f"(SELECT count(*) FROM {table})"
            for table in (
                "points",
                "captures",
                "notes",
                "injections",
                "areas",
                "outcomes WHERE point NOTNULL",
            )
        )
        return self._rows(f"SELECT {' + '.join(counts)}")[0][0]

    def _points(self, where: str, *values: object) -> list[Point]:
        points = []
        for number, kind, temperature, pressure, needle, began, details, status in self._rows(
            "SELECT number, kind, temperature, pressure, needle, began, details, "
            "(SELECT status FROM outcomes WHERE point = number ORDER BY rowid DESC LIMIT 1) "
            f"FROM points {where} ORDER BY number",
            *values,
        ):
            rows = self._rows("SELECT note FROM notes WHERE point = ? ORDER BY rowid", number)
            notes = tuple(self._coded(note) for (note,) in rows)
            state = (kind, temperature, pressure, _needle(needle), began, status or "open")
            points.append(Point(number, *state, notes, json.loads(details)))
        return points

    def _coded(self, words: str, broad_code: str = "RunNote") -> Message:
        """Return stored words with their code. Before format 3, only the words were kept."""
        query = "SELECT code, template FROM codes WHERE message = ?"
        for code, template in self._rows(query, words) if self._has_codes else ():
            return Message(code or broad_code, json.loads(template))
        return Message(broad_code, words)

    def _captures(self, point: int, *, is_drop: bool) -> Sequence[Any]:
        return self._rows(
            "SELECT number, needle, formed, volume, notes FROM captures WHERE point = ? AND is_drop = ? "
            "ORDER BY number",
            point,
            is_drop,
        )

    def _readings(self, point: int, number: int) -> tuple[RawReading, ...]:
        query = f"SELECT {READING_COLUMNS} FROM readings WHERE point = ? AND number = ? ORDER BY rowid"
        return tuple(RawReading(*row) for row in self._rows(query, point, number))

    def _paged(self, table: str, columns: str) -> Iterator[Sequence[Any]]:
        query, last = f"SELECT rowid, {columns} FROM {table} WHERE rowid > ? ORDER BY rowid LIMIT {_PAGE}", 0
        while rows := self._rows(query, last):
            yield from (row[1:] for row in rows)
            last = rows[-1][0]

    def _rows(self, query: str, *values: object) -> list[Any]:
        path = self.folder / DATABASE
        try:
            path.stat()
            # Not opened read-only, so that SQLite can recover from a crash.
            with closing(sqlite3.connect(path, timeout=30)) as database:
                database.execute("PRAGMA query_only = ON")
                return database.execute(query, values).fetchall()
        except (sqlite3.Error, OSError) as error:
            raise StorageError(
                f"cannot read {path} ({error}): check the disk, or restore the whole folder from a copy"
            ) from None


def _needle(text: str) -> Needle | None:
    return None if text == "null" else decode(text, Needle)
