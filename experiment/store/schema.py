"""The tables of `run.sqlite`. No row is ever changed: a later row of `outcomes` supersedes an earlier one."""

import sqlite3

FORMAT_VERSION = 3
APPLICATION_ID = 0x70647270  # "pdrp"
DATABASE = "run.sqlite"
READING_COLUMNS = "role, quantity, value, time, instrument, serial, message, uncertainty"

_READING = """role TEXT NOT NULL, quantity TEXT NOT NULL, value REAL, time REAL NOT NULL,
    instrument TEXT NOT NULL, serial TEXT NOT NULL, message TEXT NOT NULL, uncertainty REAL NOT NULL,
    status TEXT NOT NULL"""
_POINT = "point INTEGER NOT NULL REFERENCES points"
_TABLES = {
    "run": """title TEXT NOT NULL, simulated INTEGER NOT NULL, created REAL NOT NULL, software TEXT NOT NULL,
        method TEXT NOT NULL, files TEXT NOT NULL, details TEXT NOT NULL""",
    "outcomes": """point INTEGER REFERENCES points, time REAL NOT NULL, status TEXT NOT NULL,
        note TEXT NOT NULL""",
    "events": "time REAL NOT NULL, level TEXT NOT NULL, message TEXT NOT NULL, point INTEGER",
    "log": _READING,
    "points": """number INTEGER PRIMARY KEY, kind TEXT NOT NULL, temperature REAL, pressure REAL,
        needle TEXT NOT NULL, began REAL NOT NULL, details TEXT NOT NULL""",
    "notes": f"{_POINT}, note TEXT NOT NULL, UNIQUE (point, note)",
    # For the words of a note or a warning: its code, and its template as JSON.
    "codes": "message TEXT PRIMARY KEY, code TEXT NOT NULL, template TEXT NOT NULL",
    # A drop, or else a sample, which has no frames.
    "captures": f"""{_POINT}, number INTEGER NOT NULL, is_drop INTEGER NOT NULL, needle TEXT NOT NULL,
        formed REAL, volume REAL, notes TEXT NOT NULL, PRIMARY KEY (point, number)""",
    "frames": f"""{_POINT}, number INTEGER NOT NULL, file TEXT NOT NULL, digest TEXT NOT NULL,
        time REAL NOT NULL, source TEXT NOT NULL""",
    "readings": f"{_POINT}, number INTEGER NOT NULL, {_READING}",
    "injections": f"{_POINT}, number INTEGER NOT NULL, injection TEXT NOT NULL, PRIMARY KEY (point, number)",
    "areas": f"{_POINT}, phase TEXT NOT NULL, areas TEXT NOT NULL",
    # The files with which a run was resumed, in place of its own.
    "replacements": "time REAL NOT NULL, files TEXT NOT NULL, details TEXT NOT NULL",
}


def create_tables(database: sqlite3.Connection) -> None:
    database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
    for table, columns in _TABLES.items():
        database.execute(f"CREATE TABLE {table} ({columns})")
        for verb in ("UPDATE", "DELETE"):
            database.execute(
                f"CREATE TRIGGER no_{verb.lower()}_{table} BEFORE {verb} ON {table} "
                "BEGIN SELECT RAISE(ABORT, 'raw data are never changed'); END"
            )
    for table in ("frames", "readings"):
        database.execute(f"CREATE INDEX {table}_of_capture ON {table} (point, number)")
