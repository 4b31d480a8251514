"""Which column of a user's table holds what, and in which unit."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, lru_cache
from typing import Literal

from .dates import is_time_hint
from .table_cells import Row
from .table_numbers import NARROW, split_number
from .units import PRESSURE, TIME, Dimension

_LONGEST_HEADER = 100
_MOST_WORDS = 12
_NO_UNIT = ("", "-", "–", "1")
_END_OF_NAME = re.compile(r"(?=[\s_(\[{/,:°º%℃℉-])")
_BRACKETED = re.compile(r"[(\[{](.*)[)\]}]", re.DOTALL)
# Words that leave a quantity what it is.
_BEFORE = re.compile(
    r"(?:mean|average|avg|ave|measured|experimental|equilibrium|eq|dynamic|actual|corrected|abs|cell|sample"
    r"|chamber|vessel|system|fluid|test|process|mittlerer?)[\W_]+",
    re.IGNORECASE,
)
_AFTER = re.compile(
    r"(?:mean|average|avg|ave|meas|measured|exp|expt|exptl|experimental|eq|equilibrium|corr|corrected|abs"
    r"|absolute|cell|sample|chamber|value|actual|pv|ist|yl|younglaplace|mittelwert|zelle|probe)$"
)
_GAUGE = re.compile(r"gauge|(?<![a-z])rel|prel|überdruck", re.IGNORECASE)
_SCALED = re.compile(r"(?<![A-Z\d])10 ?(?:\^|[-−⁻²³⁴-⁹]|\d ?[·*×(\sσγρ])|[×x*] ?10")
_POWER = re.compile(
    r"(?:[×x*·⋅] ?)?(?:10\^[({]?([-−–+]?\d)[)}]?|10([-−–]\d|⁻?[²³⁴-⁹]|[36](?= ?[σγρ]))|1e([-+]?\d))"
    r"(?!\d) ?[×*·⋅]? ?"
)
# Each of these is rewritten in turn, to leave a name and its unit.
_TIDYING = (
    # A coverage factor and a footnote's mark are no part of the name.
    (r" ?\(k ?= ?[\d.,]+\)|,? k ?= ?[\d.]+|[ᵃᵇᶜᵈ]|\^[a-d]\b|(?<=[)\]]) ?[*†‡]+$|</?su[bp]>", ""),
    ("[ɣƔϒ]", "γ"),
    # A scanner puts the channel's number first: `101 <T cell> (C)`, `Ch: 1 - Temperature (°C)`.
    (r"^\d+ ?<([^<>]+)>|^Ch: ?\d+ - ", r"\1"),
    # Campbell's loggers name the unit twice: `Temp_C_Avg (Deg C)`.
    (r"_(?:[CFK]|bar|kPa|psi)(?=(?:_Avg)? \()", ""),
    (r"(?i)([(\[][^()\[\]]+[)\]]) \(?(mean|average|avg)\)?$", r"\2 \1"),
    (r" ?\((?:IFT|SFT|ST)\)", ""),
    # The NIST WebBook writes `Density (l, kg/m3)`.
    (r"[(\[](\w+)[,;] ?(?!abs|rel|gauge)(\D[^()]*)[)\]]$", r"\1 (\2)"),
    # Some loggers add their serial number, and LabVIEW's time has no unit.
    (r" ?\([^()]*S/N[^()]*\)$", ""),
    (r"^X_Value$", "time (s)"),
    # `γ ± SD (mN/m)` heads cells that hold both.
    (r"(?<=\S) ?± ?\w+(?:\(\w\))?(?= ?[(\[/,])|(?<=[)\]]) ?± ?\w+$", ""),
)
NOT_MEASURED = re.compile(
    r"calc|model|pred|lit|ref|eos|saft|fit|theor|dev|diff|err|unc|sd(?!b?s)|std|±|Δ|δ|delta|conc|salin|tds"
    r"|set|\bu[\W_]|\buc|sigma.+(ift|tension)|(ift|tension).+sigma|\b(min|max)(imum)?\b|change|reduction"
    r"|\bnist|coolprop",
    re.IGNORECASE,
)
"""Headers of a model's values, and of scatter."""
CHOSEN, EXACT, QUALIFIED, DOUBTFUL, LOOSE, GUESSED = range(6)
"""How surely a header names a column, the surest first."""


@dataclass(frozen=True)
class Column:
    """A column to look for, under its `name` or an alias, in any letter case and punctuation.

    `holds` is a dimension, "number" (taken as written, whatever unit the header states), "text", or "time":
    dates, times of day or durations, in seconds; `Table.time_kind` tells which.
    With `blanks`, an empty cell is NaN or "" and no error. A `difference`, such as an uncertainty,
    ignores the zero of its unit. The header of a text column may end in a unit of one of `units`.

    A `qualified` name may have a word like `mean` beside it. `doubtful` names may mean something else, and
    yield to all others. `loose` ones count only with a unit, and where one alone fits. With `any_header`,
    the unit is enough. A `labelled` name is a loose one after any other words, as in `CO2-oil IFT`, and
    each sample may have a column of it. A `carried` value holds for the empty cells below it, or is stated
    in a caption.
    """

    name: str
    holds: Dimension | Literal["number", "text", "time"]
    aliases: Sequence[str] = ()
    _: KW_ONLY
    required: bool = True
    blanks: bool = False
    difference: bool = False
    units: Sequence[Dimension] = ()
    qualified: bool = False
    doubtful: Sequence[str] = ()
    loose: Sequence[str] = ()
    any_header: bool = False
    carried: bool = False
    labelled: bool = False
    chosen: str = ""
    """The header, or the column's number, that the user gave."""

    @cached_property
    def spellings(self) -> frozenset[str]:
        return frozenset(plain(name) for name in (self.name, *self.aliases))

    @cached_property
    def ranks(self) -> dict[str, int]:
        weaker = {plain(name): LOOSE for name in self.loose} | {plain(n): DOUBTFUL for n in self.doubtful}
        return weaker | dict.fromkeys(self.spellings, EXACT)

    @property
    def example(self) -> str:
        symbol = self.holds.symbols[0] if isinstance(self.holds, Dimension) else ""
        return self.name.replace("_", " ") + (f" ({symbol})" if symbol else "")


@dataclass(frozen=True)
class Heading:
    """A header that names a column. It `fits` unless its unit is of another dimension."""

    index: int
    text: str
    symbol: str
    fits: bool = True
    rank: int = EXACT


def plain(name: str) -> str:
    """Return a name without its letter case and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold())


def unit_symbol(text: str) -> str:
    """Return the unit alone from `(bar)`, `_bar`, `/ bar`, `, in bar` and the like."""
    symbol = re.sub(r"^[\s_/,:-]*(?:in[\s_]+)?", "", text.translate(NARROW)).strip()
    if trailing := re.fullmatch(r"[(\[](\w+)[)\]] ?[(\[]?(abs|rel|gauge)[.)\]]*", symbol):
        return " ".join(trailing.groups())
    if bracketed := _BRACKETED.fullmatch(symbol):
        symbol = re.sub(r"^in\s+", "", bracketed[1].strip())
    return "" if symbol in _NO_UNIT else symbol


def without_unit(header: str) -> str:
    return re.sub(r"\s*(?:\([^()]*\)|\[[^\[\]]*\])$", "", header) or header


def headings(row: Row, column: Column) -> list[Heading]:
    """Return the cells of `row` that name `column` most surely: those with a fitting unit, if any have."""
    cells = [(index, cell) for index, cell in enumerate(row.cells) if isinstance(cell, str)]
    cells = [(index, cell) for index, cell in cells if 0 < len(cell) <= _LONGEST_HEADER]
    if column.chosen and (chosen := _chosen(cells, column)):
        return chosen
    found = [heading for index, cell in cells if (heading := _heading(index, cell, column))]
    surest = min((heading.rank for heading in found if heading.fits), default=None)
    return [heading for heading in found if heading.fits and heading.rank == surest] or found


def unit_in(header: str, column: Column) -> str:
    """Return the unit of `column` in which any header ends, or ""."""
    dimensions = [column.holds] if isinstance(column.holds, Dimension) else [*column.units]
    dimensions += [TIME] if column.holds == "time" else []
    header = _unscaled(header, column)
    for _, _, rest in _splits(header):
        if (symbol := unit_symbol(rest)) and any(each.knows(symbol) for each in dimensions):
            # A journal's `10² σ / (N/m)` is in another unit than it ends in.
            return "" if _SCALED.search(header) else _zeroed(header, symbol, column)
    stated = unit_symbol(header.removeprefix(without_unit(header)))
    return stated if column.holds == "time" and is_time_hint(stated) else ""


def _unscaled(header: str, column: Column) -> str:
    """Return a header like `10³γ/(N/m)` or `γ (10⁻³ N/m)` as `γ (mN/m)`, if that is its only meaning."""
    dimension = column.holds if isinstance(column.holds, Dimension) else next(iter(column.units), None)
    if not (dimension and (power := _POWER.search(header))):
        return header
    before, after = header[: power.start()], header[power.end() :]
    exponent = int(re.sub("[−–]", "-", unicodedata.normalize("NFKC", power[power.lastindex or 0])))
    # Authors disagree on whether a power beside the name multiplies the quantity or its unit.
    exponents = [exponent] if before.rstrip().endswith(("(", "[", "/")) else [exponent, -exponent]
    for _, _, rest in _splits(bare := f"{before}{after}".strip()):
        if (symbol := unit_symbol(rest)) and dimension.knows(symbol) and not dimension.unit(symbol).offset:
            units = {name: dimension.unit(name) for name in dimension.symbols}
            meant = [
                name
                for name, unit in units.items()
                for each in exponents
                if not unit.offset and math.isclose(unit.factor, dimension.unit(symbol).factor * 10.0**each)
            ]
            return f"{bare.removesuffix(rest)} ({meant[0]})" if len(meant) == 1 else header
    return header


def is_labelled(header: str, column: Column, *, at_end: bool = False) -> bool:
    """Tell whether a measurement's header has the column's name among other words, and its unit."""
    if not (column.labelled and len(header) <= _LONGEST_HEADER and unit_in(header, column)):
        return False
    words = re.findall(r"[^\W_]+", without_unit(header))[-1 if at_end else 0 :]
    return any(plain(word) in column.spellings for word in words) and not NOT_MEASURED.search(header)


def _zeroed(header: str, symbol: str, column: Column) -> str:
    is_gauge = column.name == "pressure" and _GAUGE.search(header) and PRESSURE.knows(f"{symbol}g")
    return f"{symbol}g" if is_gauge else symbol


def _chosen(cells: list[tuple[int, str]], column: Column) -> list[Heading]:
    """Return the header that the user gave in full, else without its unit, else by its number."""
    wanted, unit = column.chosen, unit_in(column.chosen, column)
    bare = without_unit(wanted) if unit else wanted

    def names(cell: str) -> set[str]:
        parts = _splits(cell)
        return {plain(without_unit(cell))} | {n for n, _, rest in parts if unit_in(f"x {rest}", column)}

    found = (
        [(i, cell) for i, cell in cells if cell == wanted]
        or [(i, cell) for i, cell in cells if plain(cell) == plain(wanted) != ""]
        or [(i, cell) for i, cell in cells if not bare.isdigit() and plain(bare) in names(cell) - {""}]
        or [(i, cell) for i, cell in cells if str(i + 1) == bare and not split_number(cell)]
    )
    return [Heading(i, cell, unit or unit_in(cell, column), rank=CHOSEN) for i, cell in found]


@lru_cache(maxsize=4000)
def _splits(header: str) -> list[tuple[str, str, str]]:
    """Return each way to part `header` into a plain name, the same without qualifiers, and what follows."""
    header = header.translate(NARROW)
    for pattern, replacement in _TIDYING:
        header = re.sub(pattern, replacement, header)
    ends = [*(found.start() for found in _END_OF_NAME.finditer(header)), len(header)]
    start = before.end() if (before := _BEFORE.match(header)) else 0
    return [
        (plain(header[:end]), _AFTER.sub("", _AFTER.sub("", plain(header[start:end]))), header[end:])
        for end in ends[:_MOST_WORDS]
    ]


def _heading(index: int, cell: str, column: Column) -> Heading | None:
    misfit, ranks, fitting = None, column.ranks, []
    for name, core, rest in _splits(_unscaled(cell, column)):
        if name in ranks:
            rank = ranks[name]
        elif column.qualified and core in ranks:
            rank = max(ranks[core], QUALIFIED)
        elif column.qualified and core[-1:] in ranks and len(core) > 3 and core[:-1] in column.spellings:
            # A name with its symbol: `Temperature T`.
            rank = QUALIFIED
        else:
            continue
        symbol = unit_symbol(rest)
        if isinstance(column.holds, Dimension):
            fits = column.holds.knows(symbol) if symbol else rank != LOOSE
            if not fits and name in ranks and rank != LOOSE:
                misfit = Heading(index, cell, symbol, fits=False)
        elif column.holds == "time":
            # Without a unit, `t` is as likely a temperature.
            is_clear = len(core or name) > 1 and (is_time_hint(symbol) if symbol else rank != LOOSE)
            fits = TIME.knows(symbol) or is_clear
        else:
            fits = (
                not symbol or _BRACKETED.fullmatch(rest.strip()) or any(u.knows(symbol) for u in column.units)
            )
        if fits:
            fitting.append(Heading(index, cell, _zeroed(cell, symbol, column), rank=rank))
    if not fitting and is_labelled(cell, column, at_end=True):
        return Heading(index, cell, unit_in(cell, column), rank=LOOSE)
    return fitting[0] if fitting else misfit
