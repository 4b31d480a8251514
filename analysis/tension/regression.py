"""Least squares with standard errors, and the judgement of whether the data determine a parameter."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...core import PendropError, Uncertain
from ...core.arrays import FloatArray
from ...core.messages import Message
from ...core.statistics import student

SPARE_POINTS = 2  # beyond one for each parameter: fewer say nothing of the scatter


@dataclass(frozen=True)
class Parameter:
    """A value with its standard error, which is zero if it was held fixed.

    If it is not `determined`, its value is only where the search stopped, and is not to be quoted.
    """

    name: str
    value: float
    error: float = 0.0
    determined: bool = True
    unit: str = ""

    def __str__(self) -> str:
        if not self.determined:
            return "not determined"
        number = Uncertain(self.value, self.error).format() if self.error else f"{self.value:.4g}"
        return f"{number} {self.unit}".strip()


class Statistics(NamedTuple):
    """Of calculated less measured values: `rmse` in their unit, and the others in percent."""

    points: int
    rmse: float
    aad: float
    bias: float
    largest: float

    @classmethod
    def of(cls, measured: FloatArray, calculated: FloatArray) -> "Statistics":
        errors = calculated - measured
        percent = 100 * errors / np.maximum(np.abs(measured), 1e-30)
        largest = percent[np.argmax(np.abs(percent))]
        figures = math.sqrt(np.mean(errors**2)), np.abs(percent).mean(), percent.mean(), largest
        return cls(len(errors), *map(float, figures))


class Trace(NamedTuple):
    """Measured and calculated values of a `quantity`, along the pressure or, for a pure liquid, T."""

    label: str
    quantity: str
    along: FloatArray
    measured: FloatArray
    calculated: FloatArray

    @property
    def statistics(self) -> Statistics:
        return Statistics.of(self.measured, self.calculated)


def joined(traces: Sequence[Trace]) -> tuple[FloatArray, FloatArray]:
    """Return all the measured values, and all the calculated ones."""
    return np.concatenate([t.measured for t in traces]), np.concatenate([t.calculated for t in traces])


@dataclass(frozen=True)
class Fit:
    """A correlation held against measurements. `notes` say how; `warnings` ask for a second look."""

    title: str
    parameters: tuple[Parameter, ...]
    traces: tuple[Trace, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    along: str = "pressure"

    @property
    def statistics(self) -> Statistics:
        return Statistics.of(*joined(self.traces))

    @property
    def determined(self) -> bool:
        return all(parameter.determined for parameter in self.parameters)

    def __getitem__(self, name: str) -> Parameter:
        return {parameter.name: parameter for parameter in self.parameters}[name]


class Unknown(NamedTuple):
    """A parameter to find. It is determined if its 95% interval reaches less far than `tolerance`.

    Without a tolerance, that is half of its value.
    """

    name: str
    start: float
    lowest: float
    highest: float
    tolerance: float | None = None
    unit: str = ""


class Optimum(NamedTuple):
    parameters: tuple[Parameter, ...]
    values: FloatArray
    covariance: FloatArray
    leverages: FloatArray
    warnings: tuple[str, ...]


def need_points(count: int, unknowns: int, what: str = "points") -> None:
    if count < unknowns + SPARE_POINTS:
        raise PendropError(
            f"too few {what}: {unknowns} parameter{'s' if unknowns != 1 else ''} and the scatter take "
            f"{unknowns + SPARE_POINTS}, and there {'is' if count == 1 else 'are'} {count}; "
            f"measure more{', or fix a parameter' if unknowns > 1 else ''}"
        )


def regress(
    residuals: Callable[[FloatArray], FloatArray],
    unknowns: Sequence[Unknown],
    *,
    least_scatter: float,
    step: float = 1e-6,
) -> Optimum:
    """Minimise the squared `residuals`. Standard errors come from their scatter, with Student's factor.

    No scatter below `least_scatter` is believed when judging the parameters: a few points may fit by chance.
    """
    from scipy.optimize import least_squares
    from scipy.special import stdtrit

    low, high = (np.array([getattr(u, end) for u in unknowns]) for end in ("lowest", "highest"))
    start = np.clip([u.start for u in unknowns], low + 1e-6 * (high - low), high - 1e-6 * (high - low))
    scales = np.array([u.tolerance or abs(u.start) / 2 for u in unknowns])
    need_points(len(residuals(start)), len(unknowns))
    # The search runs in tolerances from the start, so that a start at zero gets a sound step too.
    found = least_squares(
        lambda moved: residuals(start + (moved - 10) * scales),
        np.full(len(start), 10.0),
        bounds=((low - start) / scales + 10, (high - start) / scales + 10),
        diff_step=step,
        xtol=step,
        ftol=step / 100,
        max_nfev=300,
    )
    if not found.success:
        raise PendropError("the fit does not settle, so the data cannot determine so much: fix a parameter")
    values, freedom = start + (found.x - 10) * scales, len(found.fun) - len(unknowns)
    left, singular, right = np.linalg.svd(np.asarray(found.jac), full_matrices=False)
    inverse = right.T / np.maximum(singular, 1e-12) * scales[:, None]
    scatter, spreads = math.sqrt(2 * found.cost / freedom), np.linalg.norm(inverse, axis=1)
    reaches = stdtrit(freedom, 0.975) * max(scatter, least_scatter) * spreads
    scatter *= student(freedom, coverage=2)
    inside = np.minimum(values - low, high - values) > 1e-4 * scales
    parameters = tuple(
        Parameter(u.name, value, scatter * spread, bool(ok and reach < (u.tolerance or value / 2)), u.unit)
        for u, value, spread, reach, ok in zip(
            unknowns, values.tolist(), spreads.tolist(), reaches, inside, strict=True
        )
    )
    warnings = []
    if loose := [parameter.name for parameter in parameters if not parameter.determined]:
        advice = "fix a parameter, or measure over a wider range" if len(unknowns) > 1 else "check the data"
        warnings.append(Message("undetermined", f"the data do not determine {', '.join(loose)}: {advice}"))
    return Optimum(parameters, values, scatter**2 * inverse @ inverse.T, (left**2).sum(1), tuple(warnings))
