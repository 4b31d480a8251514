"""Reading and writing a plan's file."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from ...core import InputError
from ...core import settings as files
from ...core.files import replacing
from .kinds import KINDS
from .plan import Plan

VERSION = 3
EXAMPLES = {kind: Path(__file__).with_name(f"example_{kind}.toml") for kind in KINDS}
DEMO = Path(__file__).with_name("demo.toml")

_SI_QUANTITY = re.compile(r"([-+.\de]+)(?: ± ([-+.\de]+))? (Pa|m3|m|N/m|mL/s)")
_HANDY_UNITS = {
    "Pa": ("MPa", 1e-6),
    "m3": ("mL", 1e6),
    "m": ("mm", 1e3),
    "N/m": ("mN/m", 1e3),
    "mL/s": ("mL/min", 60.0),
}
_FREE_TEXT = ("title", "needles", "fitted_needle", "fluids", "fluid", "solid", "description")


def read_plan(path: Path | str) -> Plan:
    """Return a checked plan.

    Args:
        path: The TOML file. Relative paths in it start from its folder.

    Raises:
        InputError: It cannot be read, or has mistakes. The message gives each one's key and its remedy.
    """
    return check_plan(plan_content(path), source=path)


def check_plan(content: Mapping[str, Any], *, source: Path | str = "plan.toml") -> Plan:
    """Check the content of a plan's file, less its `version`. Relative paths start beside `source`."""
    return files.validate_settings(content, Plan, source=source)


def plan_content(plan: Plan | Path | str) -> dict[str, Any]:
    """Return what a form would show: a file's values as typed, or those that a plan was given."""
    if isinstance(plan, Plan):
        return _handy(plan.model_dump(exclude_unset=True, exclude_none=True))
    content = files.read_toml(plan, version=VERSION)
    del content["version"]
    return content


def write_plan(plan: Plan | Mapping[str, Any], path: Path | str) -> Plan:
    """Check a plan, write it, and return it as checked.

    Args:
        plan: A `Plan`, or the content of a file, with quantities as text like "9 MPa".
        path: The TOML file, which is replaced all at once. Its comments are not kept.

    Raises:
        InputError: The plan has mistakes, or the file cannot be written.
    """
    path = Path(path)
    content = _plain(plan_content(plan) if isinstance(plan, Plan) else plan, path.parent)
    checked = check_plan(content, source=path)
    try:
        with replacing(path) as draft:
            draft.write_text(tomli_w.dumps({"version": VERSION, **content}), encoding="utf-8")
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return checked


def _handy(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: each if key in _FREE_TEXT else _handy(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_handy(each) for each in value]
    if isinstance(value, str) and (found := _SI_QUANTITY.fullmatch(value)):
        symbol, factor = _HANDY_UNITS[found[3]]
        numbers = (f"{float(number) * factor:.13g}" for number in found.groups()[:2] if number)
        return f"{' ± '.join(numbers)} {symbol}"
    return value


def _plain(value: Any, folder: Path) -> Any:
    """Return what TOML can hold, with paths that start from `folder` if they lie within it."""
    if isinstance(value, Mapping):
        return {key: _plain(each, folder) for key, each in value.items() if each is not None}
    if isinstance(value, list | tuple):
        return [_plain(each, folder) for each in value]
    if isinstance(value, os.PathLike):
        whole, base = Path(value).resolve(), folder.resolve()
        return (whole.relative_to(base) if whole.is_relative_to(base) else whole).as_posix()
    return value
