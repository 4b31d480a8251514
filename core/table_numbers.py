"""Numbers as spreadsheets write them in any locale. `1,500` is read only when the table shows its meaning."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from .errors import InputError

MISSING = {"", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none"}
MISSING |= {"---", "----", "−", "n.a.", "n.d.", "nd", "n.m.", "undefined", "k.a."}
_LONGEST_CELL = 100
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
"""East Asian keyboards type digits and brackets at full width."""
_SIGNS = NARROW | str.maketrans("−–\u00a0\u2009\u202f’", "--   '")
_CELL = re.compile(r"'?([+-]?(?:\d(?:[\d.,]|[ '](?=\d{3}))*|[.,]\d+))([eE][+-]?\d+)?\s*(\D.*)?", re.ASCII)
_UNGROUPED = re.compile(r"[+-]?\d*([.,]?)\d*")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d*)?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_POWER = re.compile(r"(?<=\d) ?[×x·*] ?10(?:\^\(?([+-]?\d+)\)?|([+-]\d+)|([⁻⁺]?[⁰¹²³⁴-⁹]+))")
_SPREAD = re.compile(r"(.*?)(?:Â?±|\+/?-|\$?\\pm\$?) ?(\d*[.,]?\d+(?:[eE][+-]?\d+)?) ?(\D.*)?")
_BRACKETED_SPREAD = re.compile(r"\((?:±|\+/?-)? ?(\d+(?:[.,]\d+)?)\) ?(\D.*)?")
_OTHER = {".": ",", ",": "."}


class Written(NamedTuple):
    """A number in a cell. Its `decimal` mark is "" if the cell shows none, and None if it is in doubt."""

    digits: str
    exponent: str
    symbol: str
    decimal: str | None
    grouping: str = ""
    spread: float = math.nan
    """The uncertainty that follows it, in the same unit."""
    relative: bool = False


def is_bare_number(cell: str | float) -> bool:
    """Tell whether a cell holds a number with no unit or word after it."""
    return not isinstance(cell, str) or ((number := split_number(cell)) is not None and not number.symbol)


def split_number(cell: str) -> Written | None:
    """Return the number that `cell` holds, with any uncertainty and unit after it, or None."""
    if len(cell) > _LONGEST_CELL:
        return None
    number = _plain_number(text := cell.translate(_SIGNS).removeprefix("+ "))
    if not (number.symbol if number else text.startswith("(")):
        return number
    text = _POWER.sub(lambda m: "e" + unicodedata.normalize("NFKC", m[m.lastindex or 0]), text)
    text = re.sub(r"^\((.*±[^()]*)\)", r"\1", text.translate(_SIGNS))
    if not (number := _plain_number(text)):
        return None
    if found := _BRACKETED_SPREAD.fullmatch(number.symbol):
        spread = float(found[1].replace(",", "."))
        if re.search(r"\d\(\d+\)", text):
            # 6.65(5) gives the uncertainty of the last digits.
            spread /= 10 ** len("".join(re.split(r"[.,]", number.digits)[1:][-1:]))
        elif found[1].isdigit() and "±" not in text:
            # 6.65 (5) may as well be the mean of five.
            return number
        if number.exponent or (found[2] or "")[:1] in ("e", "E"):
            return number
        return number._replace(symbol=found[2] or "", spread=spread)
    if found := _SPREAD.fullmatch(number.symbol):
        before, after = found[1].strip(), found[3] or ""
        if not before or after in ("", "%", before):
            relative = after == "%" and before != "%"
            symbol = before or ("" if relative else after)
            return number._replace(symbol=symbol, spread=float(found[2].replace(",", ".")), relative=relative)
    return number


def _plain_number(text: str) -> Written | None:
    found = _CELL.fullmatch(text)
    if not found:
        return None
    digits, exponent, symbol = found.groups("")
    if not exponent and _EITHER.fullmatch(digits):
        return Written(digits, exponent, symbol, None)
    if plain := _UNGROUPED.fullmatch(digits):
        return Written(digits, exponent, symbol, plain[1])
    if grouped := _GROUPED.fullmatch(digits):
        return Written(digits, exponent, symbol, grouped[2] or _OTHER.get(grouped[1], ""), grouped[1])
    return None


def settled(number: Written | None, ceiling: float) -> Written | None:
    """Return `number` with its mark taken as decimal, if thousands would lie above `ceiling`."""
    if number and number.decimal is None and abs(int(number.digits.replace(number.digits[-4], ""))) > ceiling:
        return number._replace(decimal=number.digits[-4])
    return number


def _decimal_marks(numbers: Iterable[Written]) -> set[str]:
    return {number.decimal for number in numbers if number.decimal}


@dataclass(frozen=True)
class Notation:
    """What one column, and the table around it, show of how numbers are written."""

    separator: str
    column_marks: set[str]
    table_marks: set[str]
    groupings: set[str]
    has_whole_numbers: bool

    @classmethod
    def of(cls, column: list[Written], table: list[Written], separator: str) -> "Notation":
        groupings, table_marks = {number.grouping for number in table}, _decimal_marks(table)
        whole = any(number.decimal == "" and len(number.digits.lstrip("+-")) <= 3 for number in column)
        return cls(separator, _decimal_marks(column), table_marks, groupings, whole)

    def value(self, number: Written, ceiling: float) -> float:
        """Return `number`, which is known to be below `ceiling`."""
        digits = number.digits.replace(number.grouping, "")
        if number.decimal is None and not self._is_decimal(digits, ceiling):
            digits = digits.replace(digits[-4], "")
        value = float(digits.replace(",", ".") + number.exponent)
        if not math.isfinite(value):
            raise InputError(f"the number {number.digits}{number.exponent} is too large")
        return value

    def _is_decimal(self, digits: str, ceiling: float) -> bool:
        mark = digits[-4]
        thousands = digits.replace(mark, "")
        marks = self.column_marks or self.table_marks
        if abs(int(thousands)) > ceiling or marks == {mark}:
            return True
        if marks == {_OTHER[mark]}:
            whole_column = self.has_whole_numbers and not self.column_marks
            if mark in self.groupings or whole_column or mark == self.separator:
                return False
        # A program that writes 500 for a whole number writes 1.000 only for a thousand.
        padded = self.has_whole_numbers and digits.endswith("0")
        if (
            mark == "."
            and "," not in marks
            and (self.separator == "," or not (self.separator == ";" or padded))
        ):
            return True
        raise InputError(f"{digits} is ambiguous (decimals or thousands?): write {thousands} or {digits}0")
