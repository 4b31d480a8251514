"""Users' versioned TOML files (rigs, plans, fluids, calibrations), read into pydantic models.

    class Limits(Settings):
        max_pressure: Pressure                      # "70 MPa" in the file, 7e7 here
        stroke: Annotated[float, Quantity(VOLUME)]  # any other dimension

    class Rig(Settings):
        limits: Limits
        needles: dict[str, UncertainLength] = {}    # the keys of a dict keep the user's spelling

    rig = read_settings(path, Rig, version=1)

A validator raises `InputError` or `ValueError`; the file and the key are put in front of its message.
"""

import difflib
import math
import os
import re
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar, get_args, get_origin

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import ErrorDetails, PydanticCustomError, core_schema

from . import units
from .errors import InputError, in_file
from .messages import Message, as_message, worded
from .settings_syntax import parse_toml
from .text import read_text
from .uncertain import Uncertain, as_uncertain

LARGEST_FILE = 1_000_000
_MOST_ERRORS = 8
_NUMBERS = (int, float, int | None, float | None)
_EXPECTED = {
    "bool": "true or false",
    "date": "a date like 2025-03-31",
    "dict": "a section of keys",
    "finite": "a finite number",
    "float": "a number",
    "int": "a whole number",
    "list": "a list in square brackets",
    "model": "a section of keys",
    "string": "text in quotes",
    "tuple": "a list in square brackets",
}

Model = TypeVar("Model", bound=BaseModel)

# Set while a user's file is checked. Unlike pydantic's context, it reaches models that validators build.
_source: ContextVar[Path | None] = ContextVar("source", default=None)


class KeyedError(InputError):
    """Mistakes in a file: a line for each, and the same in `mistakes` by dotted key, for a form."""

    mistakes: Mapping[str, str]

    @classmethod
    def of(cls, source: Path | str, mistakes: Mapping[str, str]) -> Self:
        parts = ((str(source), key, as_message(problem).template) for key, problem in mistakes.items())
        lines = [": ".join(filter(None, each)) for each in parts]
        error = cls("\n".join(lines[:_MOST_ERRORS] + ["and more"] * (len(lines) > _MOST_ERRORS)))
        error.mistakes, as_message(error).file = mistakes, str(source)
        return error


def plain_key(key: str) -> str:
    """Reduce `Max-Pressure`, `maxPressure` and `max_pressure` to one spelling."""
    return re.sub(r"[\s_-]", "", key).casefold()


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return the advice for an unknown `word`: the nearest known one, or else all of them."""
    spellings = {plain_key(name): name for name in known}
    if nearest := difflib.get_close_matches(plain_key(word[:100]), spellings, n=1):
        return f"did you mean {spellings[nearest[0]]}?"
    return f"use one of {', '.join(spellings.values())}" if spellings else "remove it"


class Settings(BaseModel):
    """A section of a user's file. Its keys, and `Literal` or `Enum` values, may be in any letter case."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        fields = {field.alias or name: field for name, field in cls.model_fields.items()}
        names = {plain_key(name): name for name in fields}
        respelled = {}
        for key, value in given.items():
            name = key if key in fields else names.get(plain_key(str(key)), key)
            if name in respelled:
                raise key_error(key, "given twice, in different spellings: remove one")
            if name in fields:
                value = _respelled_choice(value, fields[name].annotation)
                # pydantic would take `true` for 1.
                if isinstance(value, bool) and fields[name].annotation in _NUMBERS:
                    raise key_error(key, f"give a number, not {str(value).lower()}")
            elif cls.model_config.get("extra") == "forbid":
                raise key_error(key, f"unknown key: {did_you_mean(str(key), fields)}")
            respelled[name] = value
        return respelled


def key_error(key: str, problem: str) -> PydanticCustomError:
    """Return what a section's validator raises about one of its keys."""
    return PydanticCustomError("key", "{key}: {problem}", {"key": key, "problem": problem})


def _choices(annotation: Any) -> list[object]:
    if get_origin(annotation) is Literal:
        return list(get_args(annotation))
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return [member.value for member in annotation]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _respelled_choice(value: object, annotation: Any) -> object:
    if not isinstance(value, str) or value in (choices := _choices(annotation)):
        return value
    return next((c for c in choices if isinstance(c, str) and plain_key(c) == plain_key(value)), value)


@dataclass(frozen=True)
class Quantity:
    """Marks a `float` or `Uncertain` field as text with a unit in files, and as SI in Python.

    A `difference` ignores the zero of its unit: "0.05 C" is 0.05 K. Fields are dumped as text again.
    """

    dimension: units.Dimension
    difference: bool = False

    def __get_pydantic_core_schema__(self, annotated: Any, handler: Any) -> core_schema.CoreSchema:
        dump = core_schema.plain_serializer_function_ser_schema(self._dump)
        if annotated is Uncertain:
            return core_schema.no_info_plain_validator_function(self.parse, serialization=dump)
        return core_schema.no_info_before_validator_function(
            lambda given: self.parse(given).value, handler(annotated), serialization=dump
        )

    def parse(self, given: object) -> Uncertain:
        name, example = self.dimension.name, self.dimension.example
        if isinstance(given, str):
            quantity = units.parse_quantity(given, self.dimension, difference=self.difference)
            if self.dimension is units.TEMPERATURE and not self.difference and quantity.value <= 0:
                raise InputError(f"{given} is not above absolute zero")
            return quantity
        if isinstance(given, bool) or not isinstance(given, int | float | Uncertain):
            raise InputError(f'write the {name} in quotes, like "{example}"')
        if _source.get() and not isinstance(given, Uncertain) and not self.dimension.knows(""):
            raise InputError(f'{given} has no unit: write the {name} like "{example}"')
        if not math.isfinite(float(given)):
            raise InputError(f"the {name} must be a finite number")
        return as_uncertain(given)

    def _dump(self, given: float | Uncertain) -> str:
        quantity, dimension = as_uncertain(given), self.dimension
        symbol = next((s for s in dimension.symbols if dimension.unit(s).factor == 1), dimension.symbols[0])
        factor = dimension.unit(symbol).factor
        spread = f" ± {quantity.uncertainty / factor:.15g}" if quantity.uncertainty else ""
        return f"{quantity.value / factor:.15g}{spread} {symbol}".strip()


def _beside_source(path: Path) -> Path:
    if re.search(r"[\x00-\x1f]", str(path)):
        raise InputError("a backslash between double quotes is lost: use single quotes, as in 'C:\\new'")
    source = _source.get()
    # `Path.expanduser` raises for a name such as `~old.toml`.
    return source.parent / os.path.expanduser(path) if source else path  # noqa: PTH111


Length = Annotated[float, Quantity(units.LENGTH)]
Density = Annotated[float, Quantity(units.DENSITY)]
Temperature = Annotated[float, Quantity(units.TEMPERATURE)]
TemperatureDifference = Annotated[float, Quantity(units.TEMPERATURE, difference=True)]
Pressure = Annotated[float, Quantity(units.PRESSURE)]
PressureDifference = Annotated[float, Quantity(units.PRESSURE, difference=True)]
Tension = Annotated[float, Quantity(units.TENSION)]
Volume = Annotated[float, Quantity(units.VOLUME)]
Flow = Annotated[float, Quantity(units.FLOW)]
Time = Annotated[float, Quantity(units.TIME)]
Ratio = Annotated[float, Quantity(units.RATIO)]
UncertainLength = Annotated[Uncertain, Quantity(units.LENGTH)]
RelativePath = Annotated[Path, AfterValidator(_beside_source)]
"""A path that starts from the folder of the file that names it."""


def read_settings(path: Path | str, model: type[Model], *, version: int = 1) -> Model:
    """Return the TOML file at `path` as a `model`. `version` is the newest format that the caller knows.

    The file's `version` reaches the model only if that has such a field.
    """
    content = read_toml(path, version=version)
    if "version" not in model.model_fields:
        del content["version"]
    return validate_settings(content, model, source=path)


def read_toml(path: Path | str, *, version: int = 1) -> dict[str, Any]:
    """Return the content of a TOML file, with nothing checked but its size, syntax and `version`."""
    text = read_text(Path(path), largest=LARGEST_FILE)
    with in_file(path):
        return _versioned(parse_toml(text, str(path)), path, version)


def _versioned(content: dict[str, Any], path: Path | str, version: int) -> dict[str, Any]:
    keys = [key for key in content if plain_key(key) == "version"]
    if not keys:
        first = worded(f"put `version = {version}`", window="state it, as pendrop's own files do,")
        raise InputError(f"{path} has no version: {first} on its first line")
    given = content.pop(keys[0])
    found = re.fullmatch(r"([1-9]\d{0,8})(?:\.0)?", str(given).strip())
    if len(keys) > 1 or not found:
        example = worded(f"`version = {version}`", window=str(version))
        raise InputError(f"{path}: version: give it once, as a whole number, like {example}")
    if int(found[1]) > version:
        raise InputError(
            f"{path} has version {given}, and this pendrop reads up to version {version}: upgrade pendrop"
        )
    return {"version": int(found[1]), **content}


def validate_settings(
    content: Mapping[str, Any], model: type[Model], *, source: Path | str, at: Sequence[str] = ()
) -> Model:
    """Return `content`, which is the section `at` of the file `source`, as a `model`.

    Use this and not `model_validate` for what users wrote: only here are bare numbers refused.
    """
    token = _source.set(Path(source))
    try:
        return model.model_validate(content)
    except ValidationError as failure:
        raise KeyedError.of(source, mistakes_in(failure, content, at)) from None
    finally:
        _source.reset(token)


def mistakes_in(failure: ValidationError, content: object, at: Sequence[str] = ()) -> dict[str, str]:
    """Return each mistake in `content`, by its key as the user wrote it."""
    errors = failure.errors()[: 10 * _MOST_ERRORS]
    # Each member of a union complains in turn; a validator's own words say most.
    errors.sort(key=lambda error: error["type"] not in ("key", "value_error"))
    problems: dict[str, str] = {}
    for error in errors:
        key = _dotted([*at, *_keys_to(error, content)])
        if key not in problems and not any(other.startswith((f"{key}.", f"{key}[")) for other in problems):
            problems[key] = _problem(error)
    return problems


def _keys_to(error: ErrorDetails, content: Any) -> list[str | int]:
    """Return the way to an error in the user's spelling, without pydantic's names for members of unions."""
    keys: list[str | int] = []
    for step in error["loc"]:
        if isinstance(content, Mapping):
            found = [step] if step in content else [key for key in content if _same_key(key, step)]
        else:
            found = [step] if isinstance(content, list) and step in range(len(content)) else []
        if found:
            keys.append(found[0])
            content = content[found[0]]  # pyright: ignore[reportArgumentType, reportCallIssue]
    if error["type"] == "missing":
        keys.append(error["loc"][-1])
    if error["type"] == "key":
        keys.append(error.get("ctx", {})["key"])
    return keys


def _same_key(first: object, second: object) -> bool:
    return plain_key(str(first)) == plain_key(str(second))


def _dotted(keys: Sequence[str | int]) -> str:
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")


def _problem(error: ErrorDetails) -> str:
    kind, context, given = error["type"], error.get("ctx", {}), reprlib.repr(error["input"])
    if kind == "key":
        return context["problem"]
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return Message("missing", "missing", "add it")
    if kind == "extra_forbidden":
        return "unknown key: remove it"
    if expected := _EXPECTED.get(kind.split("_")[0]):
        return f"must be {expected}, not {given}"
    return f"{error['msg'].replace('Input should', 'must')}, not {given}"
