"""The columns of a conditions table that give a picture its needle or its scale."""

import re
from collections.abc import Callable
from functools import cache

from ...core import InputError, Uncertain
from ...core.messages import Message, prefixed
from ...core.needle_gauges import parse_needle
from ...core.scales import SCALE_UNITS, parse_scale
from ...core.table_numbers import MISSING
from ...core.tables import Column, Table
from ...core.units import LENGTH

_NEEDLE = ["needle diameter", "needle outer diameter", "needle OD", "needle size", "needle gauge", "OD"]
_NEEDLE += ["outer diameter", "D needle", "capillary", "capillary diameter", "capillary OD"]
_NEEDLE += ["Nadel", "Nadeldurchmesser", "Kanüle", "aiguille", "aguja"]
_SCALE = ["pixel size", "px per mm", "px/mm", "Maßstab", "échelle", "escala"]
# They are text, since a cell may hold a gauge or an uncertainty.
SCALE_COLUMNS = [
    Column("needle", "text", _NEEDLE, required=False, blanks=True, units=[LENGTH]),
    Column("scale", "text", _SCALE, required=False, blanks=True, units=SCALE_UNITS),
]
_ABOUT_THE_SCALE = re.compile(r"needle|nadel|aiguille|aguja|scale|pixel|(?<![a-z])px|zoom|magnif", re.I)
_UNITS_IN_NAMES = {r"gauge": "G", r"px\W*(per)?\W*mm": "px/mm"}


def read_scales(table: Table) -> dict[str, list[Uncertain | None]]:
    """Return each row's needle diameter and pixel size, under the name of each column that there is."""
    parsers = {"needle": parse_needle, "scale": parse_scale}
    return {name: _column(table, name, parse) for name, parse in parsers.items() if name in table}


def doubts_about_scale(table: Table) -> list[str]:
    """A tension goes with the square of the scale, so a column about it must not be passed over quietly."""
    advice = (
        "if it gives the needle's outer diameter or the scale, head it like `needle (mm)` or `scale (px/mm)`"
    )
    return [
        Message("unread-scale", f"{table.source}: the column {header!r} is not read", advice)
        for header in table.unread
        if _ABOUT_THE_SCALE.search(header)
    ]


def _column(table: Table, name: str, parse: Callable[[str], Uncertain]) -> list[Uncertain | None]:
    header = table.header(name).casefold().replace("_", " ")
    implied = next((unit for words, unit in _UNITS_IN_NAMES.items() if re.search(words, header)), "")
    unit, parse = table.symbol(name) or implied, cache(parse)
    values = []
    for row, cell in enumerate(table.text(name)):
        is_bare = re.fullmatch(r"[-+±/\d.,%\s]+|[\d.,]+[eE][-+]?\d+", cell)
        try:
            text = re.sub(r"^(.*?)(\s*(?:±|\+/?-).*)?$", lambda m: m[1] + unit + (m[2] or ""), cell)
            values.append(None if cell.casefold() in MISSING else parse(text if is_bare else cell))
        except InputError as error:
            advice = ". If the column is about something else, rename it"
            raise InputError(prefixed(f"{table.where(row, name)}: ", error, advice)) from None
    return values
