"""Which measurements count in a mean, and how sure that mean is.

Only the measurements' own errors are treated here. What all of them share, such as the scale's error, does
not average out, and is added at the end by `Average.with_shared`.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...core import Uncertain
from ...core.arrays import FloatArray
from ...core.statistics import persistence, standard_error

Item = TypeVar("Item")
Numbers = Sequence[float] | FloatArray


@dataclass(frozen=True)
class Average:
    value: float
    own: float
    """The relative uncertainty that another drop would not share."""
    scatter: float | None
    """The standard deviation of the values, if there are several."""

    def with_shared(self, *shared: float) -> Uncertain:
        """Return the mean with its whole uncertainty, given the relative ones that all values share."""
        return Uncertain(self.value, self.value * math.hypot(self.own, *shared))


def counted(items: Sequence[Item], is_sound: Callable[[Item], bool]) -> list[Item]:
    """Return the frames or drops that count: those without a warning, or all if each has one."""
    return [item for item in items if is_sound(item)] or list(items)


def mean_of_frames(values: Numbers, fit_errors: Numbers) -> Average:
    """Return the mean of one drop's frames, in the order of time, given their fits' relative errors."""
    value = float(np.mean(values))
    # Frames that err alike count as fewer, down to one.
    alike = min(persistence(np.asarray(values) - value), len(values))
    from_scatter = standard_error(values) * math.sqrt(alike) / value
    # Every frame shows the same outline on the same pixels, so the fit's error is not divided among them.
    return Average(value, max(float(np.mean(fit_errors)), from_scatter), _scatter(values))


def mean_of_drops(values: Numbers, own_errors: Numbers) -> Average:
    """Return the mean of separate drops, given the relative uncertainty that is each one's own."""
    value = float(np.mean(values))
    expected = math.hypot(*own_errors) / len(values)
    return Average(value, max(expected, standard_error(values) / value), _scatter(values))


def _scatter(values: Numbers) -> float | None:
    return float(np.std(values, ddof=1)) if len(values) > 1 else None
