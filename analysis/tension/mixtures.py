"""The tension between two phases of known composition and density: γ = (ρL PL - ρV PV)^k.

The rules differ in how they make a phase's parachor P from its components'.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from ...core import InputError
from ...core.arrays import FloatArray
from . import parachors as predicted
from .pure_liquids import MILLINEWTON_PER_M, MOL_PER_CM3
from .series import Series

# Each rule's name in results, and the parachors that it takes unless told otherwise.
RULES = {
    "weinaug-katz": ("Weinaug-Katz", "pure-liquid"),
    "stegemeier-hough": ("Stegemeier-Hough", "stegemeier-hough"),
    "hugill": ("Hugill-Van Welsenes", "hugill"),
    "lee-chien": ("Lee-Chien's mixed parachor", "lee-chien"),
    "dickson": ("Dickson's mixed parachor", "e19"),
}


def _tension(phases: Series, parachor_of: Callable[[FloatArray], FloatArray], exponent: float) -> FloatArray:
    masses = np.array([component.molar_mass for component in phases.components])
    liquid = phases.liquid_density / (phases.x @ masses) * parachor_of(phases.x)
    vapor = phases.vapor_density / (phases.y @ masses) * parachor_of(phases.y)
    return (np.abs(liquid - vapor) / MOL_PER_CM3) ** exponent * MILLINEWTON_PER_M


def hugill_van_welsenes(
    phases: Series, parachors: FloatArray, lambdas: FloatArray, *, exponent: float = 4.0
) -> FloatArray:
    """Return tensions in N/m with P = ΣΣ zi zj λij (Pi + Pj)/2. `lambdas` is symmetric, with λii = 1.

    With every λ = 1 it is P = Σ zi Pi (Weinaug and Katz 1943), for which Stegemeier and Hough take k = 11/3.
    """
    return _tension(phases, lambda z: np.sum((z * parachors) * (z @ lambdas), axis=1), exponent)


def dickson_mixed(phases: Series, equation: str, *, exponent: float) -> FloatArray:
    """Return tensions in N/m by Dickson's Eq. 5.4, each phase with the mean of Tc, Pc, ω and M."""
    constants = predicted.dickson_constants(phases.components)
    return _tension(
        phases, lambda z: predicted.dickson(z @ constants, phases.temperature, equation), exponent
    )


def by_constants(
    rule: str, phases: Series, constants: FloatArray, exponent: float, lambda_: float
) -> FloatArray:
    """Return tensions in N/m from the components' parachors, with `lambda_` between the gas and each liquid.

    For `lee-chien` the constants are B, and each phase is one fluid with the mean of Tc, Pc, αc, Vc and B.
    """
    if rule == "lee-chien":
        critical = predicted.lee_chien_constants(phases.components)
        return _tension(phases, lambda z: predicted.lee_chien(z @ critical, (z * constants).sum(1)), exponent)
    lambdas = np.ones((len(phases.components),) * 2)
    lambdas[0, 1:] = lambdas[1:, 0] = lambda_
    return hugill_van_welsenes(phases, constants, lambdas, exponent=exponent)


@dataclass(frozen=True)
class Correlation:
    """A parachor correlation: γ = (ρL PL - ρV PV)^k, with a rule that makes each phase's parachor P.

    Attributes:
        rule: `weinaug-katz`, `stegemeier-hough`, `hugill`, `lee-chien` or `dickson`.
        parachor_method: One of the methods of `parachor`. Without it, the rule's usual one.
        exponent: k, from 2 to 6. Without it, the one that belongs with the rule or the parachors.
        fixed: Parachors in (mN/m)^(1/k) cm³/mol by fluid name, or B for `lee-chien`.
        lambda_: λ between the gas and each liquid, for `hugill` only.

    Raises:
        InputError: A name is unknown, a number is out of range, or the fields do not go together.
    """

    rule: str = "weinaug-katz"
    parachor_method: str | None = None
    exponent: float | None = None
    fixed: Mapping[str, float] = field(default_factory=dict)
    lambda_: float = 1.0

    def __post_init__(self) -> None:
        if self.rule not in RULES:
            raise InputError(f"unknown correlation {self.rule[:40]!r}: choose {', '.join(RULES)}")
        allowed = {"lee-chien": ["lee-chien"], "dickson": [*predicted.DICKSON]}.get(
            self.rule, [*predicted.METHODS]
        )
        if self.method not in allowed:
            raise InputError(
                f"{self.rule} takes no parachors {self.method[:40]!r}: choose {', '.join(allowed)}"
            )
        if self.exponent is not None and not 2 <= self.exponent <= 6:
            raise InputError(f"the exponent must lie between 2 and 6, not at {self.exponent:g}")
        if (self.lambda_ != 1 and self.rule != "hugill") or not 0 < self.lambda_ < 5:
            raise InputError("λ goes with the correlation hugill only, and lies between 0 and 5")
        if self.fixed and self.rule == "dickson":
            raise InputError("Dickson's mixed parachor comes from critical constants alone: give no parachor")

    @property
    def method(self) -> str:
        return self.parachor_method or RULES[self.rule][1]

    @property
    def power(self) -> float:
        usual = 11 / 3 if self.rule == "stegemeier-hough" else predicted.METHODS[self.method].exponent
        return self.exponent or usual

    @property
    def title(self) -> str:
        """The rule, the parachors and the exponent, in words."""
        own = self.rule == "lee-chien" or self.rule == self.method
        parts = [RULES[self.rule][0], "" if own else predicted.METHODS[self.method].title]
        parts += [f"{name} {value:g}" for name, value in self.fixed.items()]
        parts += [f"λ = {self.lambda_:g}" if self.rule == "hugill" else "", f"k = {self.power:.3g}"]
        return ", ".join(filter(None, parts))

    def constants(self, phases: Series) -> FloatArray:
        """Return each row's parachors, or B for `lee-chien`."""

        def constant(index: int, temperature: float) -> float:
            component = phases.components[index]
            if component.name in self.fixed:
                return self.fixed[component.name]
            if self.rule == "lee-chien":
                return predicted.lee_chien_b(component)
            return predicted.parachor(component, self.method, round(temperature, 1), self.power)

        columns = range(len(phases.components))
        return np.array([[constant(i, t) for i in columns] for t in phases.temperature.tolist()])

    def tensions(self, phases: Series) -> FloatArray:
        """Return the tension in N/m of each row.

        Args:
            phases: Rows with the densities and compositions of both phases, as from `with_phases`.

        Raises:
            InputError: The method has no parachor for one of the fluids.
        """
        if self.rule == "dickson":
            return dickson_mixed(phases, self.method, exponent=self.power)
        return by_constants(self.rule, phases, self.constants(phases), self.power, self.lambda_)


# Those of Dickson's Table LXXIII, and each kind of parachor with its own exponent.
PREDICTIVE = (
    *(Correlation(parachor_method=method) for method in predicted.METHODS if method != "stegemeier-hough"),
    Correlation(parachor_method="hugill", exponent=3.55),
    Correlation(parachor_method="hugill", exponent=3.91),
    Correlation(parachor_method="lee-chien", exponent=3.55),
    Correlation("stegemeier-hough"),
    Correlation("lee-chien"),
    Correlation("lee-chien", exponent=3.55),
    *(Correlation("dickson", equation) for equation in predicted.DICKSON),
)
