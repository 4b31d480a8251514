"""Measured densities, typed or in a table. They replace whatever a model predicts."""

import atexit
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

from ...core import InputError, PendropError, Uncertain
from ...core.arrays import FloatArray
from ...core.assumed import Assumed
from ...core.key_words import choose_column
from ...core.messages import Message
from ...core.table_choices import TableChoices, reading_tables
from ...core.uncertain import as_uncertain
from ...core.units import DENSITY, credible_density
from ..dynamics.isotherms import POINT_PRESSURE, SAME_TEMPERATURE, group_isotherms, isotherm_numbers
from ..substances.fluids import Fluid
from .bulk import bulk_state, source
from .phases import Phase, PhaseModel, PhasePair, describe, needed, phase_of

_EXPANSION = 0.003  # of a density per K, as a doubt where a state is not exactly on an isotherm
# A model this unsure of Δρ may not know which phase is the heavier.
_SURE_OF_SIGN = 0.33
_OTHER = {"heavy": "light", "light": "heavy"}
# A table's columns for each phase: by its weight, and by its kind.
_HEADERS = {"heavy": ("rho heavy", "rho liquid"), "light": ("rho light", "rho vapor")}
_STEP = 5  # times the slope on either side: such a rise between two rows may be a gas that condenses
_GAS_LIMIT = 400.0  # K: a phase with a lower mean critical temperature is rich in gas


@dataclass(frozen=True)
class TypedDensities:
    """Measured densities that hold at the state in question, for `phase_model(measured=...)`.

    Attributes:
        heavy: The density of the heavy phase, in kg/m³. None leaves it to the model.
        light: The same for the light phase. A density without an uncertainty gets 0.5 kg/m³.
        validity: Words on where they hold, which results repeat.

    Raises:
        InputError: Neither is given, one is not plausible, or the heavy phase is not the denser.
    """

    heavy: float | Uncertain | None = None
    light: float | Uncertain | None = None
    validity: str = "the state at which they were measured"

    def __post_init__(self) -> None:
        given = self.at(0.0, None)
        if not given:
            raise InputError("give a density for one phase or both")
        if len(given) == 2 and given["heavy"].value <= given["light"].value:
            raise InputError("the heavy phase must be denser than the light one: exchange the two densities")

    @property
    def measured(self) -> Sequence[str]:
        """The phases that have a density: `heavy`, `light` or both."""
        return [phase for phase in _OTHER if getattr(self, phase) is not None]

    @property
    def has_unstated(self) -> bool:
        """Whether a density came without an uncertainty."""
        return not all(as_uncertain(getattr(self, phase)).uncertainty for phase in self.measured)

    def at(self, temperature: float, pressure: float | None) -> dict[str, Uncertain]:
        """Return the densities in kg/m³, under the keys `heavy` and `light`.

        Args:
            temperature: In K. Unlike a table's densities, typed ones do not depend on it.
            pressure: In Pa. They do not depend on this either.
        """
        given = {
            phase: credible_density(getattr(self, phase), f"the {phase} density") for phase in self.measured
        }
        return {phase: Assumed().of("density", density) for phase, density in given.items()}


class DensityTable:
    """Isotherms of densities, interpolated by monotone cubics in pressure and then in temperature.

    `columns` holds, for `heavy`, `light` or both, the densities and their uncertainties in kg/m³.
    A density that is NaN was not measured at that row. With `by_kind`, the two columns are the liquid's and
    the gas-rich phase's, whichever is the heavier.
    """

    def __init__(
        self,
        temperatures: FloatArray,
        pressures: FloatArray,
        columns: dict[str, tuple[FloatArray, FloatArray]],
        *,
        by_kind: bool = False,
        unstated: float = Assumed.density,
        warnings: tuple[str, ...] = (),
    ) -> None:
        self.temperatures, self.pressures, self.columns = temperatures, pressures, columns
        self.warnings = warnings
        self.has_unstated = any((~(u > 0) & ~np.isnan(rho)).any() for rho, u in columns.values())
        self.measured, self.by_kind = list(columns), by_kind
        self.validity = (
            f"the table's {temperatures.min():.2f} to {temperatures.max():.2f} K and "
            f"{pressures.min() / 1e6:.4g} to {pressures.max() / 1e6:.4g} MPa"
        )
        self._isotherms: dict[str, list[tuple[float, FloatArray]]] = {}
        for phase, (densities, uncertainties) in columns.items():
            doubts = np.where(np.nan_to_num(uncertainties) > 0, uncertainties, unstated)
            rows = np.column_stack([temperatures, pressures, densities, doubts])[~np.isnan(densities)]
            self._isotherms[phase] = [
                (float(rows[own, 0].mean()), _merge_repeats(rows[own, 1:]))
                for own in group_isotherms(rows[:, 0])
            ]

    def at(self, temperature: float, pressure: float | None) -> dict[str, Uncertain]:
        found = {phase: self._density(phase, temperature, needed(pressure)) for phase in self.measured}
        crossed = self.by_kind and len(found) == 2 and found["heavy"].value < found["light"].value
        return {_OTHER[phase]: density for phase, density in found.items()} if crossed else found

    def _density(self, phase: str, temperature: float, pressure: float) -> Uncertain:
        isotherms = self._isotherms[phase]
        found = [_interpolate(rows, pressure, POINT_PRESSURE * pressure) for _, rows in isotherms]
        distances = [t - temperature for t, _ in isotherms]
        nearest, above = int(np.argmin(np.abs(distances))), int(np.searchsorted(distances, 0))
        # An isotherm that lacks this pressure may be one phase there, so none is bridged.
        if 0 < above < len(found) and found[above - 1] and found[above]:
            rows = np.array(
                [(t, d.value, d.uncertainty) for (t, _), d in zip(isotherms, found, strict=True) if d]
            )
            if between := _interpolate(rows, temperature, 0.0):
                return between
        if abs(distances[nearest]) <= SAME_TEMPERATURE and (close := found[nearest]):
            return Uncertain(
                close.value, math.hypot(close.uncertainty, _EXPANSION * close.value * distances[nearest])
            )
        raise PendropError(
            f"no measured {phase} density {describe(temperature, pressure)}: no rows surround it, within "
            f"{self.validity}; add rows, or leave the table out to use a model"
        )


Measurements = TypedDensities | DensityTable
"""The measured densities of the `heavy` phase, the `light` phase or both."""


def _merge_repeats(rows: FloatArray) -> FloatArray:
    """Average the (pressure, density, uncertainty) rows of one pressure; their scatter adds to the doubt."""
    groups = (rows[own].T for own in group_isotherms(np.log(rows[:, 0]), gap=1e-4))
    return np.array([(p.mean(), rho.mean(), math.hypot(u.mean(), rho.std())) for p, rho, u in groups])


def _interpolate(rows: FloatArray, at: float, slack: float) -> Uncertain | None:
    """Interpolate sorted (x, y, uncertainty) rows. The gap to a straight line is the doubt that this adds."""
    x, y, uncertainties = rows.T
    if not x[0] - slack <= at <= x[-1] + slack:
        return None
    value = straight = float(np.interp(at, x, y))
    beyond, doubt = at - min(max(at, x[0]), x[-1]), 0.0
    if len(x) > 2:
        from scipy.interpolate import PchipInterpolator

        value = float(PchipInterpolator(x, y)(at))
        doubt = max(abs(value - straight), _unseen_bend(x, y, at))
    elif len(x) == 2:
        share = (at - x[0]) / (x[1] - x[0])
        doubt = (
            0.3 * share * (1 - share) * (y[1] - y[0])
            if not beyond
            else beyond * (y[1] - y[0]) / (x[1] - x[0])
        )
    return Uncertain(value, math.hypot(float(np.interp(at, x, uncertainties)), doubt))


def _unseen_bend(x: FloatArray, y: FloatArray, at: float) -> float:
    """Return the doubt in the steepest part of an S, where the cubic is nearly the straight line."""
    row, slopes = int(np.searchsorted(x, at)) - 1, np.diff(y) / np.diff(x)
    if not 0 <= row < len(slopes):
        return 0.0
    beside = np.abs([slopes[other] for other in (row - 1, row + 1) if 0 <= other < len(slopes)]).max()
    share, rise = (at - x[row]) / (x[row + 1] - x[row]), abs(y[row + 1] - y[row])
    steepness = max(1 - beside / abs(slopes[row]), 0.0) if rise else 0.0
    return float(share * (1 - share) * rise * (2 if steepness > 1 - 1 / _STEP else steepness / 2))


def read_density_table(path: Path | str, unstated: float = Assumed.density) -> DensityTable:
    """Return a table of measured densities, for `phase_model(measured=...)`.

    Args:
        path: A table with the columns T, P, and `rho heavy`, `rho light` or both, each with its unit.
        unstated: The uncertainty in kg/m³ of a density that has none.

    Raises:
        InputError: The file cannot be read, lacks a column, or holds impossible densities.
    """
    from ...core.table_groups import read_measurements, several_samples
    from ...core.vocabulary import PHASE_COLUMNS, known, phases_by_weight, with_uncertainty

    named = [known(name, required=False, blanks=True) for names in _HEADERS.values() for name in names]
    densities = [each for column in (*named, *PHASE_COLUMNS) for each in with_uncertainty(column)]
    table, kept = read_measurements(path, [known("temperature", carried=True), known("pressure"), *densities])
    impossible, found, by_kind = "no such value is possible: check it and its unit", {}, True
    table.refuse("pressure", kept & (table["pressure"] <= 0), impossible)
    for phase, headers in _HEADERS.items():
        present = [name for name in headers if name in table and not np.isnan(table[name][kept]).all()]
        if len(present) > 1:
            raise InputError(f"{path} has both `{present[0]}` and `{present[1]}`: keep one")
        for name in present:
            table.refuse(name, kept & ((table[name] <= 0) | (table[name] > DENSITY.ceiling)), impossible)
            spread = next((s for h in (name, *headers) if (s := f"{h} uncertainty") in table), None)
            values = np.where(kept, table[name], math.nan)
            found[phase] = values, np.abs(table[spread]) if spread else 0 * values
            by_kind &= name == headers[1]
    pair = phases_by_weight(table, ["rho heavy", "rho liquid", "rho vapor", "rho light"])
    for phase, (values, spreads) in zip(_HEADERS, pair, strict=False):
        table.refuse(None, kept & ((values <= 0) | (values > DENSITY.ceiling)), impossible)
        found[phase], by_kind = (np.where(kept, values, math.nan), spreads), False
    if not found:
        raise InputError(
            f"{path} has no densities: head them like `rho heavy (kg/m3)` and `rho light (kg/m3)`, or "
            + choose_column("heavy_density")
        )
    temperatures, pressures = table["temperature"], table["pressure"]
    isotherms = isotherm_numbers(temperatures)
    # Only a warning, since stored plans and runs may hold such a table of repeats.
    mixed: tuple[str, ...] = ()
    for values, _ in found.values():
        mixed = mixed or several_samples(table, ~np.isnan(values), pressures, values, isotherms)
    if len(found) == 2 and by_kind:
        bad = found["light"][0] > 1.5 * found["heavy"][0]
        table.refuse(None, bad, "the vapor is far denser than the liquid: exchange the two densities")
    elif len(found) == 2:
        table.refuse(
            None,
            found["heavy"][0] < found["light"][0],
            "the heavy phase is the lighter: exchange the two densities or, if they cross, head them "
            "`rho liquid` and `rho gas`",
        )
    return DensityTable(temperatures, pressures, found, by_kind=by_kind, unstated=unstated, warnings=mixed)


def table_as_chosen(path: Path | None, choices: TableChoices, *, shared: bool = False) -> Path | None:
    """Return a table that is read without `choices` as `path` is with them, for a run to keep.

    A copy lasts until Python ends. `shared` choices may also be about other tables.
    """
    if path is None or choices == TableChoices():
        return path
    with reading_tables(choices, shared=shared):
        return copy_density_table(path, Path(mkdtemp(dir=_scratch().name), f"{path.stem}.csv"))


@cache
def _scratch() -> TemporaryDirectory[str]:
    scratch = TemporaryDirectory(prefix="pendrop-", ignore_cleanup_errors=True)
    atexit.register(scratch.cleanup)
    return scratch


def copy_density_table(path: Path | str, copy: Path) -> Path:
    """Write what is read of a table as CSV, under headers that need no choice of sheet or columns."""
    table = read_density_table(path)
    if table.warnings:
        raise InputError(table.warnings[0])  # The copy would lose the labels, and so the warning.
    columns = {"T (K)": table.temperatures, "P (Pa)": table.pressures}
    for phase, (values, spreads) in table.columns.items():
        name = _HEADERS[phase][table.by_kind]
        columns |= {f"{name} (kg/m3)": values, f"u {name} (kg/m3)": spreads}
    rows = (",".join(map(repr, row)) for row in np.column_stack([*columns.values()]).tolist())
    copy.write_text("\n".join([",".join(columns), *rows, ""]), encoding="utf-8")
    return copy


def _is_inverted(pair: PhasePair) -> bool:
    heavy, light = (
        sum(c.critical_temperature * phase.composition.get(c.name, 0.0) for c in pair.components)
        for phase in (pair.heavy, pair.light)
    )
    return heavy < min(light, _GAS_LIMIT)


class Measured(PhaseModel):
    """Measured densities. A phase without one is the `predicted` model's, or the pure `other` fluid."""

    def __init__(
        self, measurements: Measurements, predicted: PhaseModel | None = None, other: Fluid | None = None
    ) -> None:
        self._measurements, self._predicted, self._other = measurements, predicted, other
        self.name, self.fluids = "measured densities", () if predicted is None else predicted.fluids
        self.has_unstated = measurements.has_unstated
        self.validity = f"{measurements.validity}, to {Assumed.density} kg/m3 unless stated"
        if len(measurements.measured) == 1:
            if predicted:
                rest, validity = predicted.name, predicted.validity
            elif other:
                rest, validity = f"pure {other.name}", source(other)
            else:
                raise InputError("one measured density is not enough: give the other too, or name its fluid")
            self.name = f"measured {measurements.measured[0]} density; the other by {rest}"
            self.validity += f"; {validity}"

    @property
    def stand_in(self) -> PhaseModel | None:
        """The model for states beyond a table of both densities."""
        is_whole_table = (
            isinstance(self._measurements, DensityTable) and len(self._measurements.measured) == 2
        )
        return self._predicted if is_whole_table else None

    def _solve(self, temperature: float, pressure: float | None) -> PhasePair:
        given = self._measurements.at(temperature, pressure)
        phases = {name: Phase(density.value, density.uncertainty) for name, density in given.items()}
        table = self._measurements if isinstance(self._measurements, DensityTable) else None
        predicted, warnings = None, list(table.warnings if table else ())
        if self._predicted:
            try:
                predicted = self._predicted.phases(temperature, pressure)
            except PendropError:
                if len(given) == 1:
                    raise
        by_kind = table is not None and table.by_kind
        if predicted and len(given) == 1:
            others = [predicted.heavy, predicted.light]
            if by_kind and _is_inverted(predicted):
                others.reverse()
            phases = dict(zip(_OTHER, others, strict=True)) | phases
            warnings += predicted.warnings
        elif self._other and len(given) == 1:
            state = bulk_state(self._other, temperature, needed(pressure))
            pure = phase_of(state.density, self._other.composition, self._other.components)
            phases = {"heavy": pure, "light": pure} | phases
            warnings += state.warnings
        if by_kind and phases["heavy"].density < phases["light"].density < 1.5 * phases["heavy"].density:
            phases = {_OTHER[name]: phase for name, phase in phases.items()}
        if phases["heavy"].density <= phases["light"].density:
            raise PendropError(
                f"the heavy phase, {phases['heavy'].density:.1f} kg/m3, is no denser than the light one, "
                f"{phases['light'].density:.1f} kg/m3: check which phase was measured"
            )
        at = pressure or (predicted.pressure if predicted else math.nan)
        pair = self._pair(temperature, at, phases["heavy"], phases["light"], warnings)
        if predicted is None:
            return replace(pair, first_is_heavy=None)
        pair = pair.warned(*disagreement(pair.delta_rho, predicted))
        return replace(pair, first_is_heavy=first_is_heavy(predicted))


def disagreement(measured: Uncertain, predicted: PhasePair) -> tuple[str, ...]:
    """Return a warning if a measured Δρ is far from the model's."""
    expected = predicted.delta_rho
    if abs(measured.value - expected.value) <= 0.1 * expected.value + 4 * expected.uncertainty:
        return ()
    words = (
        f"the measured densities are used, with a Δρ of {measured.format()} kg/m3, but {predicted.model} "
        f"gives {expected.format()}: check their units and the fluids' names"
    )
    return (Message("densities-disagree", words),)


def first_is_heavy(predicted: PhasePair) -> bool | None:
    return predicted.first_is_heavy if predicted.delta_rho.relative < _SURE_OF_SIGN else None
