"""The keys of a settings model as a form needs them, so that the form offers all that the file takes."""

import ast
import contextlib
import inspect
import math
import re
import sys
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import tomli_w
from pydantic import BaseModel

from . import units
from .errors import InputError
from .settings import Quantity

_HANDY_UNITS = {
    units.TIME: ("h", "min", "s"),
    units.TEMPERATURE: ("C",),
    units.PRESSURE: ("MPa", "kPa"),
    units.VOLUME: ("mL", "uL"),
    units.FLOW: ("mL/min",),
    units.RATIO: ("%",),
    units.PRESSURE_RATE: ("MPa/min", "kPa/min", "kPa/h"),
}
# A comma between two digits is a decimal comma.
_SEPARATOR = re.compile(r";|,\s|(?<![\d\s]),|,$")
_BARE_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?", re.ASCII)
_UNIT = re.compile(r".*[\d.]\s*([^\d.\s].*)")


@dataclass(frozen=True)
class Key:
    """`default` is in words. A `rare` key is one that few users set.

    In the text of a key that has `escapes`, `\\r` stands for a carriage return.
    """

    name: str
    required: bool = False
    default: str = ""
    choices: tuple[Any, ...] = ()
    dimension: units.Dimension | None = None
    types: frozenset[type] = frozenset([str])
    description: str = ""
    rare: bool = False
    escapes: bool = False

    @property
    def is_path(self) -> bool:
        return Path in self.types

    def text(self, value: Any) -> str:
        """Return a value of the file as a line of text."""
        if value is None:
            return ""
        if tuple in self.types and isinstance(value, list | tuple):
            return ", ".join(map(str, value))
        if not isinstance(value, str):
            return inline_toml(value)
        if self.escapes and not self.is_path:
            return re.sub(r"[\x00-\x1f\x7f\\]|^ | \Z", _escaped, value)
        return value

    def value(self, text: str) -> Any:
        """Return what the file gets for a line of text.

        What cannot be read stays text, so that the model refuses it and names the key.
        """
        if self.is_path:
            return text.strip('"')
        if tuple in self.types and int in self.types:
            return [self._number(part) for part in re.split(r"[,;\s]+", text)]
        if tuple in self.types:
            return _with_shared_unit(text)
        if self.types & {list, dict}:
            return _from_inline(text, "[]" if list in self.types else "{}")
        if self.dimension is not None:
            return text
        if self.escapes:
            text = re.sub(r"\\([rnt\\]|x[0-7][0-9a-f])", _unescaped, text)
        return self._number(text) if self.types & {int, float} else text

    def _number(self, text: str) -> int | float | str:
        if re.fullmatch(r"[+-]?[0-9]{1,18}", text):
            return int(text)
        if int in self.types and re.fullmatch(r"0[xX][0-9a-fA-F]{1,8}", text):
            return int(text, 16)
        if float in self.types and _BARE_NUMBER.fullmatch(text):
            with contextlib.suppress(InputError):
                return units.parse_number(text, math.inf)
        return text


def keys_of(model: type[BaseModel], inherited: Mapping[str, Any] | None = None) -> list[Key]:
    """Return a model's keys, the required ones first. `inherited` are the values of those left out."""
    keys = []
    for name, field in model.model_fields.items():
        parts = _parts(field.rebuild_annotation())
        types = frozenset(kind for part in parts if isinstance(kind := get_origin(part) or part, type))
        quantity = next((part for part in parts if isinstance(part, Quantity)), None)
        dimension = None if quantity is None else quantity.dimension
        choices = tuple(value for part in parts if get_origin(part) is Literal for value in get_args(part))
        if bool in types and not types & {list, dict, str, int}:
            choices = (True, False)
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        default = (inherited or {}).get(name) if default is None else default
        words = in_words(default, dimension, difference=quantity is not None and quantity.difference)
        description = field.description or _description(model, name)
        keys.append(
            Key(field.alias or name, field.is_required(), words, choices, dimension, types, description)
        )
    return sorted(keys, key=lambda key: not key.required)


def dotted_keys(model: type[BaseModel], prefix: str = "") -> Iterator[Key]:
    """Yield the keys of a model and of all its sections, with names like `drops.count`."""
    for key in keys_of(model):
        sections = [kind for kind in key.types if issubclass(kind, BaseModel)]
        if tuple in key.types:
            yield replace(key, name=prefix + key.name, types=frozenset([tuple]) if sections else key.types)
        elif not sections and dict not in key.types:
            yield replace(key, name=prefix + key.name)
        for section in sections:
            yield from dotted_keys(section, f"{prefix}{key.name}.")


def in_words(value: Any, dimension: units.Dimension | None = None, *, difference: bool = False) -> str:
    """Return a value as a user would type it. A quantity gets the largest unit in which it is round."""
    if value is None or value in ([], {}, ()):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if dimension is None:
        return str(value)
    symbols = _HANDY_UNITS.get(dimension, dimension.symbols[:1])
    if difference and dimension is units.TEMPERATURE:
        symbols = ("K",)
    numbers = {symbol: dimension.unit(symbol).from_si(float(value)) for symbol in symbols}
    handy = (symbol for symbol, n in numbers.items() if round(n, 3) >= 1 and math.isclose(n, round(n, 3)))
    symbol = next(handy, symbols[-1])
    return f"{numbers[symbol]:.10g} {symbol}"


def _description(model: type[BaseModel], name: str) -> str:
    """Return the string under a field. pydantic can read these too, but does so at every import."""
    found = (_field_strings(owner.__module__).get((owner.__name__, name)) for owner in model.__mro__)
    return next(filter(None, found), "")


@cache
def _field_strings(module: str) -> dict[tuple[str, str], str]:
    if module.startswith("pydantic."):
        return {}
    try:
        tree = ast.parse(inspect.getsource(sys.modules[module]))
    except (KeyError, OSError, TypeError):  # A module need not have its source.
        return {}
    strings = {}
    for owner in (node for node in tree.body if isinstance(node, ast.ClassDef)):
        for pair in pairwise(owner.body):
            match pair:
                case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                    strings[owner.name, name] = " ".join(text.split())
    return strings


def _parts(annotation: Any) -> list[Any]:
    return [annotation, *(part for argument in get_args(annotation) for part in _parts(argument))]


def _with_shared_unit(text: str) -> list[str]:
    """In `7, 8, 9 MPa` the unit holds for the bare numbers before it."""
    parts, unit = [part.strip() for part in _SEPARATOR.split(text) if part.strip()], ""
    for place, part in reversed(list(enumerate(parts))):
        if _BARE_NUMBER.fullmatch(part):
            parts[place] = f"{part} {unit}".strip()
        elif found := _UNIT.fullmatch(part):
            unit = found[1]
    return parts


def _escaped(found: re.Match[str]) -> str:
    return "\\x20" if found[0] == " " else found[0].encode("unicode_escape").decode()


def _unescaped(found: re.Match[str]) -> str:
    return found[0].encode().decode("unicode_escape")


def _from_inline(text: str, brackets: str) -> Any:
    whole = text if text.startswith(brackets[0]) else brackets[0] + text + brackets[1]
    try:
        return tomllib.loads(f"x = {whole}")["x"]
    except tomllib.TOMLDecodeError:
        return text


def toml_key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def inline_toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = (f"{toml_key(key)} = {inline_toml(item)}" for key, item in value.items())
        return "{ " + ", ".join(pairs) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(inline_toml, value)) + "]"
    return tomli_w.dumps({"x": value}).removeprefix("x = ").rstrip("\n")
