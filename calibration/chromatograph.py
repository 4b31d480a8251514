"""A gas chromatograph's response factors, and compositions from its peak areas (Dickson, 1987, Eq. 3.1)."""

import datetime
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from ..core import InputError
from ..core.settings import plain_key
from ..core.tables import Column, read_table
from ..core.units import Dimension
from .fitting import columns, require_spreads, solve
from .plots import Band, Panel, PointSet
from .record import Calibrated, Origin, RawPoints, Record, RecordFit, Span

MOST_COMPONENTS = 12
_AMOUNT = Dimension("amount", "0.25mol", {"mol|moles|": 1.0, "mmol": 1e-3, "umol": 1e-6, "kmol": 1e3})
_FRACTION = Dimension("mole fraction", "0.9", {"|mol/mol": 1.0, "%|mol%": 1e-2}, ceiling=1.0)


class ChromatographCalibration(Record):
    """A gas chromatograph's response factors, which turn peak areas into mole fractions.

    For each solute, RF = (area of solute / area of solvent) × (moles of solvent / moles of solute).

    Attributes:
        components: Their names, the solvent last.
        mixture_uncertainty: The relative uncertainty of each solute's ratio to the solvent in the standard.
        injection_covariance: That of the logarithms of one injection's area ratios, which all share the
            solvent's peak.
    """

    kind: str = "chromatograph"
    components: list[str]
    mixture_uncertainty: float
    injection_covariance: list[list[float]]

    @classmethod
    def from_points(
        cls,
        areas: Mapping[str, ArrayLike],
        amounts: Mapping[str, ArrayLike],
        *,
        origin: Origin,
        mixture_uncertainty: float,
        linear_range: float = 10.0,
    ) -> Self:
        """Return the calibration that averages the factors of repeated injections.

        Args:
            areas: Each component's peak area in every injection, in any one unit. The last key is the
                solvent.
            amounts: Each component's moles or mole fraction in the mixture that was injected.
            origin: Which chromatograph, when and by whom.
            mixture_uncertainty: The uncertainty of each solute's ratio to the solvent, as a fraction.
            linear_range: The detector is trusted to this factor beyond the ratios that were injected.

        Raises:
            InputError: There are fewer than two injections, or an area or amount is missing or not above
                zero.
        """
        names = _checked_names(list(areas))
        require_spreads(mixture_uncertainty=mixture_uncertainty)
        if set(amounts) != set(names):
            raise InputError(f"give an amount for each of {', '.join(names)}")
        if not 1 <= linear_range <= 1e9:
            raise InputError(f"the linear range must be a factor of 1 or more, not {linear_range:g}")
        given = {f"area {n}": areas[n] for n in names} | {f"amount {n}": amounts[n] for n in names}
        raw = dict(zip(given, columns(**given), strict=True))
        for label, values in raw.items():
            if values.min() <= 0:
                raise InputError(f"{label} must be above zero in injection {np.argmin(values) + 1}")
        peaks, moles = np.split(np.array(list(raw.values())), 2)
        if (count := peaks.shape[1]) < 2:
            raise InputError(
                "too few points: a response factor needs 2 or more injections to show its scatter"
            )
        ratios = peaks[:-1] / peaks[-1]
        factors = ratios * moles[-1] / moles[:-1]
        means = factors.mean(axis=1)
        injection = np.atleast_2d(np.cov(factors / means[:, None]))
        # The solvent's amount is in every ratio, and is given half of the variance.
        mixture = mixture_uncertainty**2 * (1 + np.eye(len(means))) / 2
        solutes = names[:-1]
        return cls(
            origin=origin,
            fit=RecordFit.of(
                {f"RF {name}": "" for name in solutes},
                means,
                (injection / count + mixture) * np.outer(means, means),
                degrees_of_freedom=count - 1,
            ),
            valid={
                f"area ratio of {name}": Span(low=ratio.min() / linear_range, high=ratio.max() * linear_range)
                for name, ratio in zip(solutes, ratios, strict=True)
            },
            points=RawPoints.of(
                **raw, **{f"RF {name}": row for name, row in zip(solutes, factors, strict=True)}
            ),
            remarks=list(
                dict.fromkeys(r for row in factors for r in solve(np.ones((count, 1)), row).remarks)
            ),
            components=names,
            mixture_uncertainty=mixture_uncertainty,
            injection_covariance=injection.tolist(),
        )

    @classmethod
    def from_table(
        cls, path: Path | str, components: Sequence[str] = ("solute", "solvent"), **options: Any
    ) -> Self:
        """Return the calibration from a table with a row for each injection.

        Args:
            path: A table of `area NAME`, and `moles NAME` or `x NAME`. The solvent's `x` may be left out.
            components: The names in its headers, the solvent last.
            options: The keywords of `from_points`.

        Raises:
            InputError: The table cannot be read or lacks a column, or `from_points` refuses it.
        """
        names = _checked_names(list(components))
        wanted = _area_columns(names)
        for name, aliases in _with_roles(names).items():
            wanted.append(
                Column(f"moles {name}", _AMOUNT, _beside(aliases, "moles", "n", "amount"), required=False)
            )
            wanted.append(
                Column(f"x {name}", _FRACTION, _beside(aliases, "x", "z", "mole fraction"), required=False)
            )
        table = read_table(path, wanted)
        if all(f"moles {name}" in table for name in names):
            amounts = {name: table[f"moles {name}"] for name in names}
        elif all(f"x {name}" in table for name in names[:-1]):
            amounts = {name: table[f"x {name}"] for name in names if f"x {name}" in table}
            total = np.sum(list(amounts.values()), axis=0)
            if total.max() > 1.005:
                raise InputError(
                    f"{table.where(int(total.argmax()))}: the mole fractions exceed 1: is (%) missing?"
                )
            amounts.setdefault(names[-1], 1 - total)
        else:
            raise InputError(
                f"{table.source} lacks the mixture: add columns like `moles {names[0]}` for every component, "
                f"or like `x {names[0]}` for every one but {names[-1]}"
            )
        return cls.from_points({name: table[f"area {name}"] for name in names}, amounts, **options)

    def read_areas(self, path: Path | str) -> list[dict[str, float]]:
        """Return the peak areas of each injection in a table."""
        table = read_table(path, _area_columns(self.components))
        return [
            {name: float(table[f"area {name}"][row]) for name in self.components} for row in range(len(table))
        ]

    def apply(
        self,
        areas: Mapping[str, float],
        *,
        injections: int = 1,
        serial: str | None = None,
        on: datetime.date | None = None,
    ) -> dict[str, Calibrated]:
        """Return each component's mole fraction, by name.

        Args:
            areas: Each component's peak area, in any one unit.
            injections: How many injections these areas are the mean of.
            serial: The serial number of the instrument in use. Another than the record's gives a warning.
            on: The day of the measurement, for a warning if the record is overdue. The default is today.

        Raises:
            InputError: An area is missing or below zero.
        """
        given = {plain_key(name): area for name, area in areas.items()}
        if set(given) != set(map(plain_key, self.components)) or injections < 1:
            raise InputError(f"give one area for each of {', '.join(self.components)}")
        peaks = np.array([given[plain_key(name)] for name in self.components], dtype=float)
        if not (np.isfinite(peaks).all() and peaks.min() >= 0 and peaks.max() > 0):
            raise InputError("peak areas must be zero or more, and one of them above zero")
        factors = self.fit.values
        moles = peaks / np.r_[factors, 1.0]
        fractions = moles / moles.sum()
        by_log_ratio = (np.diag(fractions) - np.outer(fractions, fractions))[:, :-1]
        relative = (
            self.fit.covariance / np.outer(factors, factors)
            + np.array(self.injection_covariance) / injections
        )
        spreads = np.sqrt(np.maximum(np.diag(by_log_ratio @ relative @ by_log_ratio.T), 0))
        ratios = {
            f"area ratio of {name}": peak / peaks[-1] if peaks[-1] else np.inf
            for name, peak in zip(self.components[:-1], peaks, strict=False)
        }
        warnings = self.cautions(serial=serial, on=on, **ratios)
        results = zip(self.components, fractions.tolist(), spreads.tolist(), strict=True)
        return {name: Calibrated(fraction, spread, warnings) for name, fraction, spread in results}

    def findings(self) -> dict[str, str]:
        spreads = np.sqrt(np.diag(self.injection_covariance))
        return {"solvent": self.components[-1]} | {
            p.name: f"{self.fit[p.name].format()} (one injection scatters by {spread:.2%})"
            for p, spread in zip(self.fit.parameters, spreads, strict=True)
        }

    def panels(self) -> list[Panel]:
        """Return the plot of each injection's difference from the mean factor, as data."""
        order = np.arange(1.0, len(self.points.rows) + 1)
        series = [
            PointSet(p.name, order, 100 * (self.points[p.name] / p.value - 1)) for p in self.fit.parameters
        ]
        widest = 100 * max(self.fit[p.name].relative for p in self.fit.parameters)
        band = Band("uncertainty of the mean (k = 1)", order, np.full(len(order), widest))
        return [Panel("injection", "difference from the mean (%)", series, band, counted=True)]


def _checked_names(names: list[str]) -> list[str]:
    keys = set(map(plain_key, names))
    if not 2 <= len(names) <= MOST_COMPONENTS or len(keys) < len(names) or "" in keys:
        raise InputError(
            f"name 2 to {MOST_COMPONENTS} different components, the solvent last, like CO2,n-decane"
        )
    return names


def _with_roles(names: list[str]) -> dict[str, list[str]]:
    if len(names) > 2:
        return {name: [name] for name in names}
    return {name: [name, role] for name, role in zip(names, ("solute", "solvent"), strict=True)}


def _beside(names: list[str], *words: str) -> list[str]:
    return [alias for name in names for word in words for alias in (f"{word} {name}", f"{name} {word}")]


def _area_columns(names: list[str]) -> list[Column]:
    return [
        Column(f"area {name}", "number", _beside(aliases, "area", "peak area", "A"))
        for name, aliases in _with_roles(names).items()
    ]
