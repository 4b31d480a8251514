"""`results.sqlite`: a run's analyses and descriptions, and the fits of its frames. It holds no raw data."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace

from ...core import InputError
from ..store import Run, StorageError
from ..store.encoding import decode, encode
from ..store.errors import write_error
from .records import Analysis

_FILE = "results.sqlite"
_VERSION = 3
_TABLES = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS fits (key TEXT PRIMARY KEY, fit TEXT NOT NULL);
CREATE TABLE IF NOT EXISTS analyses (number INTEGER PRIMARY KEY, analysis TEXT NOT NULL);
CREATE TRIGGER IF NOT EXISTS no_update BEFORE UPDATE ON analyses
    BEGIN SELECT RAISE(ABORT, 'an analysis is never changed'); END;
PRAGMA user_version = {_VERSION};
COMMIT;
"""


def analysis_numbers(run: Run) -> list[int]:
    return [int(number) for number in _column(run, "SELECT number FROM analyses ORDER BY number")]


def load_analysis(run: Run, number: int) -> Analysis:
    """Return one of a run's stored analyses.

    Args:
        run: A stored run.
        number: The analysis's number, from 1.

    Raises:
        InputError: The run has no such analysis.
        StorageError: The run's files cannot be read.
    """
    known = analysis_numbers(run)
    if number not in known:
        advice = f"choose from 1 to {known[-1]}" if known else "it has none yet, so leave the number out"
        raise InputError(f"{run.folder} has no analysis {number}: {advice}")
    return decode(_column(run, "SELECT analysis FROM analyses WHERE number = ?", number)[0], Analysis)


def save_analysis(run: Run, analysis: Analysis) -> Analysis:
    """Store the analysis under the next free number, and return it with that."""
    with _writing(run) as database:
        (last,) = database.execute("SELECT max(number) FROM analyses").fetchone()
        analysis = replace(analysis, number=(last or 0) + 1)
        database.execute("INSERT INTO analyses VALUES (?, ?)", (analysis.number, encode(analysis)))
    return analysis


def newest_description(run: Run) -> str | None:
    if not _column(run, "SELECT name FROM sqlite_master WHERE name = 'descriptions'"):
        return None
    return next(iter(_column(run, "SELECT description FROM descriptions ORDER BY rowid DESC LIMIT 1")), None)


def save_description(run: Run, description: str) -> None:
    with _writing(run) as database:
        database.execute("CREATE TABLE IF NOT EXISTS descriptions (time REAL, description TEXT NOT NULL)")
        database.execute("INSERT INTO descriptions VALUES (?, ?)", (time.time(), description))


def kept_fit(run: Run, key: str) -> str | None:
    return next(iter(_column(run, "SELECT fit FROM fits WHERE key = ?", key)), None)


def keep_fit(run: Run, key: str, fit: str) -> None:
    # On a full or write-protected disk, the frames are merely measured again next time.
    with suppress(StorageError), _writing(run) as database:
        database.execute("INSERT OR REPLACE INTO fits VALUES (?, ?)", (key, fit))


def _column(run: Run, query: str, *values: object) -> list[str]:
    path = run.folder / _FILE
    if not path.exists():
        return []
    try:
        with closing(sqlite3.connect(path, timeout=30)) as database:
            return [row[0] for row in database.execute(query, values)] if _version(run, database) else []
    except sqlite3.Error as error:
        raise StorageError(
            f"cannot read {path} ({error}). It holds no raw data: restore it from a copy, or move it away "
            "and reprocess the run"
        ) from None


def _version(run: Run, database: sqlite3.Connection) -> int:
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > _VERSION:
        raise InputError(
            f"{run.folder / _FILE} has format version {version}, and this pendrop reads up to version "
            f"{_VERSION}: upgrade pendrop"
        )
    return version


@contextmanager
def _writing(run: Run) -> Iterator[sqlite3.Connection]:
    try:
        with closing(sqlite3.connect(run.folder / _FILE, timeout=30, isolation_level=None)) as database:
            if _version(run, database) < _VERSION:  # Older analyses stay as they are.
                database.executescript(_TABLES)
            database.execute("BEGIN IMMEDIATE")
            yield database
            database.execute("COMMIT")
    except sqlite3.Error as error:
        raise write_error(run.folder, error) from None
