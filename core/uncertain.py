"""A value with its standard uncertainty."""

import math
from dataclasses import dataclass

from .errors import InputError


@dataclass(frozen=True)
class Uncertain:
    """A value with its standard uncertainty. `float()` of it gives the value.

    Attributes:
        value: In SI, wherever pendrop takes or returns one.
        uncertainty: The standard uncertainty (k = 1), in the same unit. Zero means that none is known.

    Example:
        >>> Uncertain(0.07197, 0.00025).format(1e-3)
        '71.97 ± 0.25'
    """

    value: float
    uncertainty: float = 0.0

    @property
    def relative(self) -> float:
        """The uncertainty as a fraction of the value."""
        return self.uncertainty / abs(self.value) if self.uncertainty else 0.0

    def __float__(self) -> float:
        return float(self.value)

    def format(self, unit: float = 1.0) -> str:
        """Return the value and its uncertainty as text, rounded to two digits of the uncertainty.

        Args:
            unit: The size in SI of the unit to show, like 1e-3 for mN/m.
        """
        return " ± ".join(filter(None, rounded(self, unit)))


def rounded(quantity: Uncertain, unit: float) -> tuple[str, str]:
    """Return the two numbers of `Uncertain.format`. An unknown uncertainty is empty."""
    value, uncertainty = quantity.value / unit, quantity.uncertainty / unit
    if not 0 < uncertainty < math.inf:
        return f"{value:.6g}", ""
    decimals = max(0, 1 - math.floor(math.log10(float(f"{uncertainty:.2g}"))))
    return f"{value:z.{decimals}f}", f"{uncertainty:.{decimals}f}"


def as_uncertain(quantity: float | Uncertain) -> Uncertain:
    """Return `quantity`, with an unknown uncertainty if it is a plain number."""
    return quantity if isinstance(quantity, Uncertain) else Uncertain(float(quantity))


def plain(quantity: Uncertain | None) -> Uncertain | None:
    """Return the value and its uncertainty, without a calibration's warnings."""
    return quantity and Uncertain(float(quantity.value), float(quantity.uncertainty))


def positive(quantity: float | Uncertain, name: str) -> Uncertain:
    """Return `quantity` as an `Uncertain`, refusing it by `name` unless it is finite and above zero."""
    checked = as_uncertain(quantity)
    if not 0 < checked.value < math.inf:
        raise InputError(f"{name} must be above zero, not {checked.value:g}")
    if not 0 <= checked.uncertainty < math.inf:
        raise InputError(f"the uncertainty of {name} must be zero or more, not {checked.uncertainty:g}")
    return checked


def ratio(numerator: Uncertain, denominator: Uncertain) -> Uncertain:
    """Return the quotient of two independent quantities."""
    value = numerator.value / denominator.value
    shares = numerator.uncertainty / denominator.value, value * denominator.relative
    return Uncertain(value, math.hypot(*shares))
