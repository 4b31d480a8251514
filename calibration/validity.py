"""Which of a folder's records still hold."""

import datetime
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from .record import Record

Standing = Literal["current", "due soon", "overdue", "failed", "superseded"]
_SOON = datetime.timedelta(days=30)


def standings(records: Mapping[Path, Record]) -> dict[Path, Standing]:
    """Judge records in the order of `find_records`, which has each instrument's newest last."""
    day = datetime.date.today()
    newest = {(record.kind, record.origin.serial): path for path, record in records.items()}

    def judge(path: Path, record: Record) -> Standing:
        origin = record.origin
        if newest[record.kind, origin.serial] != path:
            return "superseded"
        if not getattr(record, "passed", True):
            return "failed"
        if origin.due < day:
            return "overdue"
        return "due soon" if origin.due - day <= min(_SOON, (origin.due - origin.date) / 4) else "current"

    return {path: judge(path, record) for path, record in records.items()}
