"""A user's table of tensions, densities and compositions, as series."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...core.arrays import BoolArray, FloatArray
from ...core.errors import InputError, naming
from ...core.key_words import choose_column
from ...core.messages import Message
from ...core.table_groups import groups, read_measurements
from ...core.tables import Column, Table
from ...core.units import DENSITY, STANDARD_GRAVITY, Dimension
from ...core.vocabulary import (
    PHASE_COLUMNS,
    headers_of,
    known,
    phases_by_weight,
    tension_per_density,
    with_uncertainty,
)
from ..densities.near_critical import TENSION_PER_DENSITY
from ..densities.phases import COLDEST, HIGHEST_PRESSURE, HOTTEST
from ..dynamics.isotherms import isotherm_numbers
from ..substances.components import Component, find_component
from ..substances.fluids import Fluid, FluidLibrary, find_fluid
from ..substances.paraffins import carbon_number
from .series import MOST_POINTS, Series
from .thermoml import read_thermoml

_FRACTION = Dimension(
    "mole fraction", "0.4", {"|mol/mol|mole fraction|mol fraction|mol frac": 1.0, "mol%|%": 1e-2}, ceiling=1.0
)
_GASES = ("CO2", "methane", "ethane", "nitrogen", "hydrogen", "CO")
_MODELLED = re.compile("PC-SAFT|Peng-Robinson|SRK|predicted|model", re.IGNORECASE)


class _Quantity(NamedTuple):
    column: Column
    lowest: float
    highest: float


_QUANTITIES = {
    "temperature": _Quantity(known("temperature", carried=True), COLDEST, HOTTEST),
    "pressure": _Quantity(known("pressure", "bubble pressure"), 1e-6, HIGHEST_PRESSURE),
    "tension": _Quantity(known("tension"), 0, 1),
    "ratio": _Quantity(tension_per_density(TENSION_PER_DENSITY), 0, 1e-2),
    "length": _Quantity(known("capillary length"), 0, 0.03),
    "delta_rho": _Quantity(known("delta rho"), 0, DENSITY.ceiling),
    "liquid_density": _Quantity(known("rho liquid", *headers_of("rho heavy")), 20, DENSITY.ceiling),
    "vapor_density": _Quantity(known("rho vapor", *headers_of("rho light")), 0, 3e3),
}


class ReadSeries(NamedTuple):
    """`notes` say which columns were understood and which rows were left out."""

    data: list[Series]
    notes: tuple[str, ...]
    simulated: bool  # as the export of a simulated run says


def read_series(
    path: Path | str,
    components: Sequence[Component] = (),
    *,
    temperature: float | None = None,
    library: FluidLibrary | None = None,
    pure: bool = False,
) -> ReadSeries:
    """Read a table of measurements. The result's `data` has a series for each system and sample in it.

    Its `notes` say which columns were understood and which rows were left out.

    Args:
        path: A table whose columns docs/correlations.md lists, or a ThermoML file that ends in `.xml`.
        components: The fluids, from `find_component`. In a file of several systems, they choose among them.
        temperature: In K, for a table that has no such column.
        library: The user's own fluids, from `read_fluids`.
        pure: Whether the table is of one liquid, and so needs no pressures.

    Raises:
        InputError: The file cannot be read, holds no measurement, or has columns that contradict each other.
    """
    if Path(path).suffix.casefold() == ".xml":
        found, remarks, simulated = read_thermoml(
            Path(path), components, library or FluidLibrary(), pure=pure
        )
        return ReadSeries(found, tuple(remarks), simulated)
    components = sorted(components, key=lambda component: component.critical_temperature)
    table, kept = read_measurements(path, _columns(components, pure), sections=True)
    if len(table) > MOST_POINTS:
        raise InputError(f"{table.source} has over {MOST_POINTS} rows: average the repeats, or split it")
    columns, spreads = _values(table, kept)
    if temperature and table.stated and len(np.unique(columns["temperature"][kept])) == 1:
        del columns["temperature"]
    columns |= {
        phase: found for phase in "xy" if (found := _fractions(table, phase, components, kept)) is not None
    }
    measured = {
        name: values.reshape(len(table), -1)
        for name, values in columns.items()
        if name not in ("temperature", "pressure")
    }
    if not measured:
        raise InputError(
            f"{table.source} has nothing to fit: head a column like `tension (mN/m)`, "
            "`gamma/delta rho (cm3/s2)`, `rho liquid (kg/m3)` or `x`, or "
            f"{choose_column('tension')}. Not read: {', '.join(table.unread[:20]) or 'nothing'}"
        )
    kept &= np.isfinite(np.hstack([*measured.values()])).any(axis=1)
    for name in ("temperature", "pressure")[: 1 if pure else 2]:
        if name in columns:
            kept &= ~np.isin(table.lines, table.skipped.get(name, []))
            table.refuse(name, kept & np.isnan(columns[name]), "the cell has no value: fill it in")
    if not kept.any():
        raise InputError(". ".join([f"{table.source} has no row with a measurement", *table.remarks]))
    spreads |= {p: np.abs(table[f"{p} uncertainty"]) for p in "xy" if f"{p} uncertainty" in table}
    understood = [_QUANTITIES[name].column.name if name in _QUANTITIES else name for name in columns]
    notes = [Message("read-from", f"read from {table.source}: {', '.join(understood)}")]
    if not kept.all():
        words = f"left out: {np.sum(~kept)} of its rows, empty or marked as not to be used"
        notes.append(Message("left-out", words))
    columns.setdefault("temperature", np.full(len(table), temperature or math.nan))
    along = columns["temperature" if pure else "pressure"]
    isotherms = [0] * len(table) if pure else isotherm_numbers(np.nan_to_num(columns["temperature"]))
    named = (table.text(name) for name in ("solute", "solvent") if name in table)
    apart = list(zip(isotherms, *named, strict=True))
    stated = spreads.get(next(iter(measured)), np.zeros(len(table)))
    samples = groups(table, kept, along, next(iter(measured.values()))[:, 0], apart, spreads=stated)
    data = []
    for system, fluids, members in _systems(table, components, kept, library or FluidLibrary()):
        for label, sample in samples:
            if (rows := members & sample).any():
                series = Series.of(
                    system,
                    credit="",
                    uncertainties={name: values[rows] for name, values in spreads.items()},
                    **{name: values[rows] for name, values in columns.items()},
                ).with_fluids(fluids)
                names = f"{series.system} ({label})" if system else label
                data.append(replace(series, fluid_names=names) if label else series)
    for series in data:
        _check_together(series, table.source)
    marks = table.text("simulated") if "simulated" in table else []
    return ReadSeries(data, tuple(notes), any(mark.casefold() in ("true", "1") for mark in marks))


def _spellings(component: Component) -> list[str]:
    names = [component.name, component.name.removeprefix("n-"), component.formula, *component.aliases]
    if component.family == "n-alkane":
        names += [f"{n}C{round(carbon_number(component.molar_mass))}" for n in ("", "n")]
    return [*filter(None, names)]


def _columns(components: Sequence[Component], pure: bool) -> Iterator[Column]:
    for name, (column, *_) in _QUANTITIES.items():
        required = name == ("temperature" if pure else "pressure")
        if name == "liquid_density":
            column = replace(column, loose=("rho oil", "ρ oil", "density oil", "oil density", "oil rho"))
        yield from with_uncertainty(replace(column, required=required, blanks=True))
    yield from PHASE_COLUMNS
    gases = components[:1] or [find_component(name) for name in _GASES]
    for phase in "xy":
        first = [
            f"{phase} {name}" for name in ("1", "gas", "solute", *(n for c in gases for n in _spellings(c)))
        ]
        yield Column(phase, _FRACTION, first, required=False, blanks=True)
        yield Column(f"{phase} uncertainty", _FRACTION, [f"u {phase}"], required=False, blanks=True)
        for other in components[1:]:
            aliases = [f"{phase} {name}" for name in _spellings(other)]
            yield Column(f"{phase} {other.name}", _FRACTION, aliases, required=False, blanks=True)
    for name in ("solute", "solvent", "density source", "simulated"):
        yield Column(name, "text", required=False, blanks=True)


def _values(table: Table, kept: BoolArray) -> tuple[dict[str, FloatArray], dict[str, FloatArray]]:
    columns, spreads = {}, {}
    for name, (column, lowest, highest) in _QUANTITIES.items():
        if (header := column.name) in table:
            bad = kept & ((table[header] < lowest) | (table[header] > highest))
            # More than a stray row shows a wrong unit.
            if bad.sum() > max(kept.sum() // 10, 1) or kept.sum() < 5:
                table.refuse(header, bad, "no such value is possible: check its unit")
            table.skip(header, bad, "no such value is possible")
            columns[name] = np.where(kept, table[header], math.nan)
            if f"{header} uncertainty" in table:
                spreads[name] = np.abs(table[f"{header} uncertainty"])
    unsorted = [column.name for column in PHASE_COLUMNS if column.name in table]
    if (
        len(unsorted) + len(columns.keys() & {"liquid_density", "vapor_density"}) != 2
        or "delta_rho" in columns
    ):
        table.leave_unread(*unsorted)
    elif pair := phases_by_weight(table, ["rho liquid", "rho vapor"]):
        # Which of the two is the liquid is not known.
        columns["delta_rho"] = np.where(kept, pair[0][0] - pair[1][0], math.nan)
    if "density source" in table:
        # An exported run may hold a model's densities, to which no model is to be fitted.
        modelled = np.array([bool(_MODELLED.search(text)) for text in table.text("density source")])
        for name in columns.keys() & {"liquid_density", "vapor_density"}:
            columns[name][modelled] = math.nan
    length, spread = columns.pop("length", None), spreads.pop("length", None)
    if length is not None and "ratio" not in columns:
        columns["ratio"] = STANDARD_GRAVITY * length**2
        if spread is not None:
            spreads["ratio"] = 2 * STANDARD_GRAVITY * length * spread
    return columns, spreads


def _fractions(
    table: Table, phase: str, components: Sequence[Component], kept: BoolArray
) -> FloatArray | None:
    """Return a column for each component. One may be left out, and is found by difference."""
    names = [phase, *([f"{phase} {c.name}" for c in components[1:]] or [""])]
    present = [name for name in names if name in table]
    if not present:
        return None
    if len(present) < len(names) - 1:
        listed = ", ".join(f"`{phase} {component.name}`" for component in components)
        raise InputError(f"{table.source} needs all but one of the columns {listed}")
    for name in present:
        bad = kept & ((table[name] < 0) | (table[name] > 1))
        table.refuse(
            name, bad, f"a mole fraction lies between 0 and 1: head percentages like `{name} (mol%)`"
        )
    total = np.sum([table[name] for name in present], axis=0)
    wrong = np.abs(total - 1) > 0.01 if len(present) == len(names) else total > 1.01
    table.refuse(present[0], kept & wrong, "the mole fractions of this phase do not add up to 1")
    fractions = np.column_stack(
        [table[name] if name in table else np.maximum(1 - total, 0) for name in names]
    )
    return fractions / np.where(kept, fractions.sum(axis=1), math.nan)[:, None]


def _systems(
    table: Table, components: Sequence[Component], kept: BoolArray, library: FluidLibrary
) -> Iterator[tuple[Sequence[Component], Sequence[Fluid], BoolArray]]:
    """Yield each system's rows, so that those of different fluids are never taken for one isotherm.

    The fluids come too where the components do not tell them, as with a brine.
    """
    if "solute" not in table and "solvent" not in table:
        yield components, (), kept
        return
    named = [
        table.text(name) if name in table else [components[end].name if components else ""] * len(table)
        for name, end in (("solute", 0), ("solvent", -1))
    ]
    systems: dict[tuple[Fluid, ...], BoolArray] = {}
    find = cache(lambda name: find_fluid(name, library))
    for row in np.flatnonzero(kept).tolist():
        with naming(f"{table.where(row)}: name both its solute and its solvent"):
            pair = tuple(find(names[row]) for names in named)
        ordered = pair[0].mean_critical_temperature < pair[1].mean_critical_temperature
        if not (ordered and all(fluid.is_pure for fluid in pair)) or len(components) > 2:
            raise InputError(
                f"{table.where(row)}: a row has two pure fluids, and the solute is the more volatile"
            )
        systems.setdefault(pair, np.zeros_like(kept))[row] = True
    found = [
        ([f.components[0] for f in pair], pair if pair[1].brine else (), rows)
        for pair, rows in systems.items()
    ]
    chosen = [each for each in found if set(components) <= set(each[0])]
    if not chosen:
        raise InputError(f"{table.source} has no rows of {' + '.join(c.name for c in components)}")
    yield from chosen


def _check_together(series: Series, source: str) -> None:
    """Refuse columns that are each possible, but contradict one another."""

    def typical(values: FloatArray) -> float:
        return float(np.median(values[np.isfinite(values)])) if np.isfinite(values).any() else math.nan

    with np.errstate(all="ignore"):
        if typical(series.y[:, 0] - series.x[:, 0]) < -0.02:
            raise InputError(
                f"{source}: the vapor is poorer in gas than the liquid: x and y are the lighter fluid's, "
                "unless they name another, like `x n-decane`"
            )
        if typical(series.vapor_density / series.liquid_density) > 1.3:
            raise InputError(f"{source}: the vapor is far denser than the liquid: exchange the two headers")
        gap = np.abs(series.liquid_density - series.vapor_density)
        if abs(typical(series.delta_rho / gap) - 1) > 0.1:
            raise InputError(
                f"{source}: delta rho is not the difference of the two densities: check the units"
            )
        if abs(typical(series.ratio * series.delta_rho / series.tension) - 1) > 0.1:
            raise InputError(f"{source}: the tension is not γ/Δρ times Δρ: check the units")
