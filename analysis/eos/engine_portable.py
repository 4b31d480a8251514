"""Helmholtz energies from feos and CoolProp, whose wheels serve every Python.

CoolProp takes seconds to load, so it is imported only when a reference equation is wanted.
"""

import json
import threading
from collections.abc import Sequence
from importlib import import_module
from itertools import combinations
from typing import Any

import numpy as np

from ...core.arrays import FloatArray
from ..substances.components import GAS_CONSTANT, Segments
from .residual import Residual

# Both are compiled, and describe no types.
_feos: Any = import_module("feos")
_si: Any = import_module("si_units")
_RESIDUAL = _feos.Contributions.Residual
_MOL_PER_M3 = _si.MOL / _si.METER**3
_JOULE_PER_MOL = _si.JOULE / _si.MOL


class _Feos:
    def __init__(self, equation: Any) -> None:
        self._equation = equation

    def by_density(self, temperature: float, density: float, fractions: FloatArray) -> list[float]:
        state, thermal = self._state(temperature, density * fractions), GAS_CONSTANT * temperature
        energy = state.molar_helmholtz_energy(_RESIDUAL) / _JOULE_PER_MOL / thermal
        first = state.pressure(_RESIDUAL) / _si.PASCAL / (density * thermal)
        return [energy, first, state.dp_drho(_RESIDUAL) / _JOULE_PER_MOL / thermal - 2 * first]

    def potentials(self, temperature: float, concentrations: FloatArray) -> FloatArray:
        return self._state(temperature, concentrations).chemical_potential(_RESIDUAL) / _JOULE_PER_MOL

    def potential_slopes(self, temperature: float, concentrations: FloatArray) -> FloatArray:
        slopes = self._state(temperature, concentrations).n_dmu_dni(_RESIDUAL) / _JOULE_PER_MOL
        return slopes / concentrations.sum()

    def _state(self, temperature: float, concentrations: FloatArray) -> Any:
        density = float(concentrations.sum())
        return _feos.State(
            self._equation,
            float(temperature) * _si.KELVIN,
            density=density * _MOL_PER_M3,
            composition=concentrations / density,
        )


class _CoolProp:
    def __init__(self, names: Sequence[str]) -> None:
        coolprop = _coolprop()
        self._inputs = coolprop.DmolarT_INPUTS
        self._state = coolprop.AbstractState("HEOS", "&".join(names))
        # With a phase imposed it evaluates the equation as it stands, and looks for no second phase.
        self._state.specify_phase(coolprop.iphase_gas)
        # The state is set and then read, and threads share it.
        self._lock = threading.Lock()

    def by_density(self, temperature: float, density: float, fractions: FloatArray) -> list[float]:
        with self._lock:
            state = self._move(temperature, density, fractions)
            delta = state.delta()
            return [state.alphar(), delta * state.dalphar_dDelta(), delta**2 * state.d2alphar_dDelta2()]

    def potentials(self, temperature: float, concentrations: FloatArray) -> FloatArray:
        density = float(concentrations.sum())
        with self._lock:
            state = self._move(temperature, density, concentrations / density)
            phi = np.array([state.fugacity_coefficient(index) for index in range(len(concentrations))])
            return GAS_CONSTANT * temperature * np.log(phi * state.compressibility_factor())

    def potential_slopes(self, temperature: float, concentrations: FloatArray) -> FloatArray:
        step, here = 1e-6 * concentrations.sum(), self.potentials(temperature, concentrations)
        richer = concentrations + step * np.eye(len(concentrations))
        return np.array([self.potentials(temperature, each) - here for each in richer]).T / step

    def _move(self, temperature: float, density: float, fractions: FloatArray) -> Any:
        if len(fractions) > 1:
            self._state.set_mole_fractions(fractions.tolist())
        self._state.update(self._inputs, density, temperature)
        return self._state


def saft_parameters(constants: Sequence[dict[str, float]], kij: FloatArray) -> Any:
    """Return feos's parameters of PC-SAFT, from each component's `constants` under feos's names."""
    names = [_feos.Identifier(name=str(index)) for index in range(len(constants))]
    # The molar mass is asked for, and enters no energy.
    pure = [_feos.PureRecord(name, 1.0, **own) for name, own in zip(names, constants, strict=True)]
    pairs = [
        _feos.BinaryRecord(names[i], names[j], k_ij=float(kij[i, j]))
        for i, j in combinations(range(len(names)), 2)
    ]
    return _feos.Parameters.from_records(pure, pairs)


def saft_constants(segments: Segments) -> dict[str, float]:
    return {"m": segments.number, "sigma": segments.diameter * 1e10, "epsilon_k": segments.energy}


def pc_saft(segments: Sequence[Segments], kij: FloatArray) -> Residual:
    return _Feos(_feos.EquationOfState.pcsaft(saft_parameters([*map(saft_constants, segments)], kij)))


def pure_fluid(name: str) -> tuple[dict[str, Any], Residual]:
    """Return a reference equation's record and its energy."""
    (record,) = json.loads(_coolprop().get_fluid_param_string(name, "JSON"))
    return record, _CoolProp([name])


def blend(names: Sequence[str]) -> Residual | None:
    """Return reference equations blended as in GERG-2008, or None if a pair has no such blend."""
    try:
        return _CoolProp(names)
    except (ValueError, RuntimeError):
        return None


def _coolprop() -> Any:
    return import_module("CoolProp.CoolProp")
