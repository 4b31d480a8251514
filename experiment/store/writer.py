"""Writing a run folder. Each call is one transaction: after a crash it is there whole, or not at all."""

import math
import os
import shutil
import sqlite3
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, Literal, get_args

from filelock import FileLock, Timeout

from ... import __version__
from ...core import InputError
from ...core.closing import Closing
from ...core.files import rename, sync_folder
from ...core.messages import Message
from ...instrument.reading import Frame
from . import files as stored
from .encoding import encode
from .errors import RunBusyError, StorageError, write_error
from .method import Method
from .reader import Run
from .records import Injection, Kind, Level, Needle, Point, PointStatus, RawReading, RunStatus
from .schema import DATABASE, create_tables

_SOFTWARE = f"pendrop {__version__}"
# Given up when the disk is full, which leaves room to record why the run stopped.
_RESERVE, _RESERVE_SIZE = ".reserve", 512 * 1024
_LOOK = 0.3  # s; a writer waits this long, so that `is_being_written` does not turn it away


def create_run(
    folder: Path | str,
    method: Method,
    *,
    title: str = "",
    simulated: bool = False,
    files: Mapping[str, Path | str] | None = None,
    details: Mapping[str, Any] | None = None,
    now: Callable[[], float] = time.time,
) -> "RunWriter":
    """Make a run in a new or empty `folder`, all at once, and own it until the writer is closed.

    `files`, such as `plan` and `rig`, and those of the `method` are copied in; `Run.file` finds them again.
    `details` are any JSON values that a resumed run will need. `now` is the rig's clock.
    """
    folder = Path(folder).resolve()
    if (folder / DATABASE).exists():
        raise InputError(f"{folder} holds a run already: resume it, or give a new folder")
    if folder.exists() and not (folder.is_dir() and _is_unused(folder)):
        raise InputError(f"{folder} exists and is not empty: give a new folder")
    exists = folder.exists()
    draft = (folder if exists else folder.parent) / f".pendrop-{uuid.uuid4().hex[:8]}.partial"
    try:
        draft.mkdir(parents=True)
        kept = method.with_files(lambda path: stored.store_input(draft, path))
        copies = {name: stored.store_input(draft, Path(path)) for name, path in (files or {}).items()}
        row = _text(title), simulated, now(), _SOFTWARE, encode(kept), encode(copies), encode(details or {})
        with closing(sqlite3.connect(draft / DATABASE, isolation_level=None)) as database:
            database.execute("BEGIN")
            create_tables(database)
            _insert(database, "run", [row])
            database.execute("COMMIT")
        if exists:
            _move_in(draft, folder)
        else:
            rename(draft, folder)
        sync_folder(folder if exists else folder.parent)
    except (OSError, sqlite3.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise StorageError(f"cannot make a run in {folder} ({cause}): choose another folder") from None
    finally:
        for copy in draft.glob("inputs/*/*"):
            copy.chmod(0o600)  # Windows deletes no write-protected file.
        shutil.rmtree(draft, ignore_errors=True)
    return RunWriter(folder, now)


def resume_run(folder: Path | str, *, now: Callable[[], float] = time.time) -> "RunWriter":
    """Own an existing run again. `points`, `drops` and `samples` tell what is done already.

    Its status stays until `reopen`.
    """
    return RunWriter(folder, now)


class RunWriter(Run, Closing):
    """The one owner of a run, for use by any thread. `create_run` and `resume_run` make it.

    Every call raises `StorageError` if the disk is full or gone, and may be tried again. Points, drops,
    samples and injections are numbered by the caller from 1; a number that is taken is refused.
    """

    def __init__(self, folder: Path | str, now: Callable[[], float]) -> None:
        super().__init__(folder)
        self.now = now
        self._mutex = threading.RLock()
        self._closed = False
        self._owner = FileLock(self.folder / ".owner", timeout=_LOOK, thread_local=False)
        try:
            self._owner.acquire()
            self._database = sqlite3.connect(
                self.folder / DATABASE, timeout=30, isolation_level=None, check_same_thread=False
            )
            # With a write-ahead log, no reader ever holds up the run.
            self._database.execute("PRAGMA journal_mode = WAL")
            self._database.execute("PRAGMA foreign_keys = ON")
        except Timeout:
            raise RunBusyError(
                f"{self.folder} is being written by another pendrop: stop that first"
            ) from None
        except (OSError, sqlite3.Error) as error:
            self._owner.release()
            raise write_error(self.folder, error) from None
        try:
            (self.folder / _RESERVE).write_bytes(os.urandom(_RESERVE_SIZE))
        except OSError:
            self._free_reserve()

    def log(self, readings: Iterable[RawReading]) -> None:
        """Add to the history of the instruments. It is quick: it survives a kill, but waits for no disk."""
        rows = [_reading_row(reading) for reading in readings]
        with self._writing(durable=False) as database:
            _insert(database, "log", rows)

    def event(self, message: str, *, level: Level = "info", point: int | None = None) -> None:
        """Record what happened. The report shows warnings and alarms at its top."""
        with self._writing(durable=level != "info") as database:
            _insert(database, "events", [(self.now(), _one_of(level, Level), _text(message), point)])
            if level != "info":
                self._keep_codes(database, [message])

    def replace_file(self, name: str, path: Path, details: Mapping[str, Any]) -> Path | None:
        """Go on with another file, and `details` of it. Return its copy, or None if it is the same."""
        try:
            if (kept := stored.store_input(self.folder, path)) == self.files.get(name):
                return None
        except OSError as error:
            raise write_error(self.folder, error) from None
        with self._writing() as database:
            _insert(database, "replacements", [(self.now(), encode({name: kept}), encode(details))])
        self.files[name] = kept
        self.details |= details
        return kept

    def begin_point(
        self,
        number: int,
        *,
        kind: Kind = "tension",
        temperature: float | None = None,
        pressure: float | None = None,
        needle: Needle | None = None,
        details: Mapping[str, Any] | None = None,
    ) -> Point:
        """Record a state's set points. If the point was begun before, it is returned as it stands."""
        state = _one_of(kind, Kind), temperature, pressure
        with self._mutex:
            if (point := self.point(number)) is None:
                row = number, *state, encode(needle), self.now(), encode(details or {})
                with self._writing() as database:
                    _insert(database, "points", [row])
                return self._begun(number)
        if (point.kind, point.temperature, point.pressure) != state:
            raise InputError(f"point {number} was begun at another state: give this one a new number")
        return point

    def note(self, point: int, note: str) -> None:
        """Record a doubt, such as a wait that timed out. It becomes a warning of the point's result."""
        self._begun(point)
        with self._writing() as database:
            self._add_note(database, point, note)

    def end_point(self, point: int, status: PointStatus, note: str = "") -> None:
        """Record how a point ended, and why if not well. A later call supersedes this one."""
        self._begun(point)
        with self._writing() as database:
            _insert(database, "outcomes", [(point, self.now(), _one_of(status, PointStatus), _text(note))])
            if note:
                self._add_note(database, point, note)

    def _add_note(self, database: sqlite3.Connection, point: int, note: str) -> None:
        database.execute("INSERT OR IGNORE INTO notes VALUES (?, ?)", (point, _text(note)))
        self._keep_codes(database, [note])

    def _keep_codes(self, database: sqlite3.Connection, messages: Iterable[str]) -> None:
        if self._has_codes:
            rows = [(_text(m), m.code, encode(_text(m.template))) for m in messages if isinstance(m, Message)]
            database.executemany("INSERT OR IGNORE INTO codes VALUES (?, ?, ?)", rows)

    def add_drop(
        self,
        point: int,
        number: int,
        frames: Iterable[Frame],
        readings: Iterable[RawReading],
        *,
        formed: float | None = None,
        needle: Needle | None = None,
        notes: Sequence[str] = (),
    ) -> None:
        """Store a drop's frames with the readings taken around them, of which an analysis takes the means.

        `formed` is the time from which its age counts. `needle` is given only if it is not the point's.
        `notes` become warnings. Both iterables may be generators: the frames are drawn first, one at a time.
        """
        begun = self._begun(point)
        try:
            kept = [stored.store_frame(self.folder, point, number, *each) for each in enumerate(frames, 1)]
        except OSError as error:
            self._free_reserve()
            raise write_error(self.folder, error) from None
        if not kept:
            raise InputError(f"drop {point}.{number} has no frames")
        rows = [(point, number, *_reading_row(reading)) for reading in readings]
        drop = point, number, True, encode(needle or begun.needle), formed, None, encode(list(notes))
        with self._writing(f"drop {point}.{number}") as database:
            _insert(database, "captures", [drop])
            self._keep_codes(database, notes)
            _insert(
                database, "frames", [(point, number, f.file, f.digest, f.time, _text(f.source)) for f in kept]
            )
            _insert(database, "readings", rows)

    def add_sample(
        self, point: int, number: int, readings: Iterable[RawReading], *, volume: float | None = None
    ) -> None:
        """Store a moment of a leak test or a step of a sweep. `volume` grows as the pump fills the cell."""
        self._begun(point)
        if not (rows := [(point, number, *_reading_row(reading)) for reading in readings]):
            raise InputError(f"sample {point}.{number} has no readings")
        with self._writing(f"sample {point}.{number}") as database:
            _insert(database, "captures", [(point, number, False, "null", None, volume, "[]")])
            _insert(database, "readings", rows)

    def add_injection(self, point: int, number: int, injection: Injection) -> None:
        """Record fluid added to the cell. It counts in the composition of this point and all later ones."""
        self._begun(point)
        with self._writing(f"injection {point}.{number}") as database:
            _insert(database, "injections", [(point, number, encode(injection))])

    def add_areas(self, point: int, phase: Literal["heavy", "light"], areas: Mapping[str, float]) -> None:
        """Record the chromatograph's peak areas, by component, for one injection of a phase."""
        self._begun(point)
        if not (all(0 <= area < math.inf for area in areas.values()) and any(areas.values())):
            raise InputError("peak areas must be zero or more, and one of them above zero")
        with self._writing() as database:
            _insert(database, "areas", [(point, _one_of(phase, Literal["heavy", "light"]), encode(areas))])

    def end(self, status: RunStatus, message: str = "") -> None:
        """Record how the run ended, and why. It can be resumed whatever the status."""
        level = {"failed": "alarm", "aborted": "warning"}.get(status, "info")
        with self._writing() as database:
            _insert(database, "outcomes", [(None, self.now(), _one_of(status, RunStatus), _text(message))])
            _insert(database, "events", [(self.now(), level, _text(message or f"the run {status}"), None)])
            self._keep_codes(database, [message])

    def reopen(self) -> None:
        """Record that the run goes on."""
        self.end("unfinished", f"resumed with {_SOFTWARE}")

    def close(self) -> None:
        """Give up the run. It can still be read through this object."""
        with self._mutex:
            if self._closed:
                return
            self._closed = True
            self._free_reserve()
            with suppress(sqlite3.Error):
                # One plain file can be read from a write-protected archive, too.
                self._database.execute("PRAGMA busy_timeout = 500")
                self._database.execute("PRAGMA journal_mode = DELETE")
            self._database.close()
            self._owner.release()

    def _begun(self, number: int) -> Point:
        if (point := self.point(number)) is None:
            raise InputError(f"point {number} has not been begun")
        return point

    def _free_reserve(self) -> None:
        with suppress(OSError):
            (self.folder / _RESERVE).unlink()

    @contextmanager
    def _writing(self, what: str = "this", *, durable: bool = True) -> Iterator[sqlite3.Connection]:
        with self._mutex:
            if self._closed:
                raise StorageError(f"{self.folder} has been closed: resume it to add to it")
            database = self._database
            try:
                database.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
                database.execute("BEGIN IMMEDIATE")
                yield database
                database.execute("COMMIT")
            except sqlite3.IntegrityError as error:
                is_taken = error.sqlite_errorcode == sqlite3.SQLITE_CONSTRAINT_PRIMARYKEY
                cause = "is stored already" if is_taken else f"is incomplete ({error})"
                raise InputError(f"{what} {cause}") from None
            except sqlite3.Error as error:
                self._free_reserve()
                raise write_error(self.folder, error) from None
            finally:
                if database.in_transaction:
                    with suppress(sqlite3.Error):
                        database.execute("ROLLBACK")


def is_being_written(folder: Path) -> bool:
    """Tell whether a writer, in this process or another, has the run."""
    try:
        with FileLock(folder / ".owner", timeout=0):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


def _is_unused(folder: Path) -> bool:
    """Tell whether a folder is empty, but for what an interrupted `create_run` left."""
    drafts = {path.name for path in folder.glob(".pendrop-*.partial")}
    return {path.name for path in folder.iterdir()} <= drafts | ({"inputs", ".owner"} if drafts else set())


def _move_in(draft: Path, folder: Path) -> None:
    """Fill a folder that exists, and may be a shell's own. It is a run once the database is there."""
    for copy in draft.glob("inputs/*/*"):
        stored.store_input(folder, copy)
    with FileLock(folder / ".owner", timeout=5):
        if (folder / DATABASE).exists():
            raise RunBusyError(f"another pendrop has just begun a run in {folder}: give a new folder")
        rename(draft / DATABASE, folder / DATABASE)


def _insert(database: sqlite3.Connection, table: str, rows: Sequence[Sequence[object]]) -> None:
    if rows:
        database.executemany(f"INSERT INTO {table} VALUES ({', '.join('?' * len(rows[0]))})", rows)


def _reading_row(reading: RawReading) -> tuple[object, ...]:
    is_number = reading.value is not None and math.isfinite(reading.value)
    return (
        reading.role,
        reading.quantity,
        float(reading.value or 0.0) if is_number else None,
        float(reading.time),
        _text(reading.instrument),
        _text(reading.serial),
        _text(reading.message),
        float(reading.uncertainty),
        reading.status if is_number else "fault",
    )


def _text(text: str) -> str:
    """Return text that SQLite takes: a file's name may hold bytes that are no characters."""
    return text.encode("utf-8", "replace").decode("utf-8")


def _one_of(word: str, choices: Any) -> str:
    if word not in get_args(choices):
        raise InputError(f"{word!r} is none of {', '.join(get_args(choices))}")
    return word
