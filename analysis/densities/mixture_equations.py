"""From a model's name to its equation of state, with interaction parameters, at one temperature."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core import InputError
from ...core.arrays import FloatArray
from ...core.messages import setting
from ..eos import alphas
from ..eos.cubic import PR, SRK, Cubic
from ..eos.equation import PURE, Equation
from ..eos.helmholtz import PcSaft
from ..substances.components import Component
from ..substances.fluids import Interaction
from . import interactions
from .interactions import Matrices, Scheme
from .liquids import boiling_pressure, liquid_density
from .model_names import ModelChoice
from .tuning import Tuning

# Above this reduced temperature a liquid's error grows with its closeness to the critical point,
# which a mixture does not share.
_HOTTEST_ANCHOR = 0.8
_ALPHAS = {"graboski-daubert": alphas.graboski_daubert, "gao": alphas.gao}
_COUTINHO = {
    "coutinho": interactions.coutinho,
    "coutinho-lij": interactions.coutinho_with_lij,
    "coutinho-t": interactions.coutinho_by_temperature,
}


@dataclass(frozen=True)
class EosRecipe:
    """How to build the equation of state for `components`, of which those marked in `gases` dissolve."""

    choice: ModelChoice
    components: tuple[Component, ...]
    gases: tuple[bool, ...]
    given: tuple[Interaction, ...]
    tuning: Tuning

    def parameters(self, temperature: float) -> Matrices:
        found = interactions.interaction_matrices(
            self.components, self.gases, temperature, self._schemes(), self.given, self._stand_ins()
        )
        if self.choice.equation == "pc-saft" and (
            found.lij.any() or found.nij.any() or (found.mij != 1).any()
        ):
            raise InputError(f"PC-SAFT takes kij only: choose {setting.model} pr or srk for lij, nij and mij")
        return found

    def equation(self, temperature: float, parameters: Matrices) -> Equation:
        if self.choice.equation == "pc-saft":
            return PcSaft(self.components, temperature, parameters.kij)
        kij, lij, nij, mij, *_ = parameters
        return self._cubic()(self.components, temperature, kij=kij, lij=lij, nij=nij, mij=mij)

    def pure(self, component: Component, temperature: float) -> Equation:
        return (PcSaft if self.choice.equation == "pc-saft" else self._cubic())([component], temperature)

    def _cubic(self) -> Callable[..., Equation]:
        form = PR if self.choice.equation == "pr" else SRK
        alpha = _ALPHAS.get(self.choice.alpha_function)
        if self.choice.alpha == "twu":
            alpha = alphas.twu_pr if form is PR else alphas.twu_srk
        return partial(Cubic, form=form, alpha=alpha)

    def _stand_ins(self) -> list[Scheme]:
        if self.choice.equation == "pc-saft":
            return [interactions.borrowed_saft(self.tuning)]
        return replace(self, choice=replace(self.choice, rule=""))._schemes()

    def _schemes(self) -> list[Scheme]:
        choice = self.choice
        if choice.equation == "pc-saft":
            return [interactions.fitted_saft(self.tuning), interactions.like_molecules]
        # Like Gao's alpha, Twu's falls steadily above the critical point, where Soave's turns back.
        column = "gao" if choice.alpha in ("gao", "twu") else choice.equation
        generalized = interactions.gao_generalized(column, conformal=choice.rule == "conformal")
        if choice.rule:
            return [_COUTINHO.get(choice.rule, generalized), interactions.like_molecules]
        return [
            generalized,
            interactions.gao_measured(column),
            interactions.coutinho,
            interactions.like_molecules,
        ]


def volume_errors(
    pure: Callable[[Component, float], Equation],
    liquids: Sequence[Component],
    temperature: float,
    pressure: float,
) -> tuple[FloatArray, FloatArray]:
    """Return by how much an equation overstates each pure liquid's volume, and how well that is known.

    Both are in m³/mol. The first is the volume translation that matches the pure liquid.
    """
    errors, uncertainties = [], []
    for component in liquids:
        anchor = min(temperature, _HOTTEST_ANCHOR * component.critical_temperature)
        at = max(pressure, 1.05 * boiling_pressure(component, anchor))
        true = liquid_density(component, anchor, at)
        volume = component.molar_mass / true.value
        errors.append(1 / pure(component, anchor).state(at, PURE, "liquid").density - volume)
        uncertainties.append(volume * true.relative)
    return np.array(errors), np.array(uncertainties)
