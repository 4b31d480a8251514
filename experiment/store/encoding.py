"""Records as JSON text."""

import dataclasses
import datetime
import json
from collections.abc import Mapping
from functools import cache
from pathlib import PurePath
from typing import Any, TypeVar

import numpy as np
from pydantic import TypeAdapter

from ...core.messages import from_codes, with_codes

Record = TypeVar("Record")


def encode(record: object) -> str:
    return json.dumps(record, default=_plain, separators=(",", ":"))


def decode(text: str, kind: type[Record]) -> Record:
    return _adapter(kind).validate_python(json.loads(text, object_hook=from_codes))


def taken_from(source: object, kind: type[Record], **own: Any) -> Record:
    """Return a record with the fields of that name from `source`, apart from those that are its `own`."""
    names = (field.name for field in dataclasses.fields(kind))  # pyright: ignore[reportArgumentType]
    return kind(**{name: getattr(source, name) for name in names if name not in own}, **own)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)


def _plain(value: object) -> object:
    if dataclasses.is_dataclass(value):
        return with_codes({field.name: getattr(value, field.name) for field in dataclasses.fields(value)})
    if isinstance(value, PurePath):
        return value.as_posix()
    if isinstance(value, datetime.date):
        return value.isoformat()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a {type(value).__name__} cannot be stored")
