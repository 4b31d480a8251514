"""The tension of a gas against hydrocarbons, by classical density functional theory with PC-SAFT.

feos finds the density profile across a flat interface (Sauer and Gross 2017). Its excess grand potential is
the tension. Nothing in it is fitted to a tension.
"""

from contextlib import suppress
from importlib import import_module
from typing import Any

import numpy as np

from ...core.arrays import FloatArray
from ..densities.phases import PhasePair
from ..eos.helmholtz import segments_of
from ..substances.components import HYDROCARBONS, Component

# The interface needs CO2's quadrupole (Gross 2005), which the densities' kij stands in for. With it, the same
# solubility in paraffins takes a kij of 0.045 in place of 0.121.
_QUADRUPOLAR_CO2 = {"m": 1.5131, "sigma": 3.1869, "epsilon_k": 163.33, "q": 4.4}
_QUADRUPOLE_SHARE = 0.076
_POINTS, _WIDTH = 256, 150e-10  # of the grid, in m
_THICKNESS = 5e-10  # of the first guess at the interface
_SAME_DENSITY = 0.02


def functional_tension(pair: PhasePair, kij: FloatArray) -> float | None:
    """Return the tension in N/m, or None if the theory finds no interface, as near a critical point.

    Args:
        pair: PC-SAFT's phases. The theory splits their mean composition again, at their T and P.
        kij: The interaction parameters that gave them.
    """
    # Both are compiled, and describe no types.
    feos: Any = import_module("feos")
    si: Any = import_module("si_units")
    parameters = _parameters(pair.components, kij)
    functional, molar = feos.HelmholtzEnergyFunctional.pcsaft(parameters), si.MOL / si.METER**3
    temperature, pressure = float(pair.temperature) * si.KELVIN, float(pair.pressure) * si.PASCAL
    heavy, light = (np.array([*phase.composition.values()]) for phase in (pair.heavy, pair.light))
    # The plain equation has the functional's phases, and finds them many times as fast.
    equation, feed = feos.EquationOfState.pcsaft(parameters), np.maximum((heavy + light) / 2, 1e-12)
    try:
        phases = feos.PhaseEquilibrium.tp_flash(equation, temperature, pressure, feed * si.MOL)
    except RuntimeError:
        return None
    # feos calls the phase with more moles in a litre the liquid. Beside a heavy oil, that may be the gas.
    heaviest = int(np.argmax([component.molar_mass for component in pair.components]))
    liquid, gas = sorted((phases.liquid, phases.vapor), key=lambda phase: -phase.molefracs[heaviest])
    ends = np.transpose([phase.partial_density / molar for phase in (liquid, gas)])
    # A heavy oil's trace in the vapor is too small to give its chemical potential accurately.
    bulk = feos.State(functional, temperature, density=liquid.density, composition=liquid.molefracs)
    step = (1 + np.tanh(np.linspace(-0.5, 0.5, _POINTS) * _WIDTH / _THICKNESS)) / 2
    grid, no_walls = feos.Grid.cartesian_1d(_POINTS, _WIDTH * si.METER), np.zeros((len(feed), _POINTS))
    anderson = feos.DFTSolver().anderson_mixing(log=True, tol=1e-5, max_iter=50).anderson_mixing(tol=1e-8)
    for solver in (anderson, feos.DFTSolver().newton(tol=1e-8, max_iter=25)):
        # feos's `Interface` keeps the amounts of its first guess, and stalls where a gas gathers in it.
        # A pore without walls keeps the chemical potentials.
        profile = feos.PoreProfile(grid, bulk, no_walls * si.JOULE, (ends @ [1 - step, step]) * molar)
        with suppress(RuntimeError):
            profile = profile.solve(solver)
            drift = np.abs((profile.density / molar)[:, [0, -1]] - ends).sum()
            tension = _WIDTH * float(np.mean((profile.grand_potential_density + pressure) / si.PASCAL))
            # Ends that have moved show an interface that has left the grid, or is too wide for it.
            if tension > 0 and drift < _SAME_DENSITY * np.ptp(ends, axis=1).sum():
                return tension
    return None


def _parameters(components: tuple[Component, ...], kij: FloatArray) -> Any:
    from ..eos.engine_portable import saft_constants, saft_parameters

    is_co2 = [component.name == "CO2" and not component.estimated for component in components]
    constants = [
        _QUADRUPOLAR_CO2 if co2 else saft_constants(segments_of(component))
        for component, co2 in zip(components, is_co2, strict=True)
    ]
    with_hydrocarbon = np.outer(is_co2, [component.family in HYDROCARBONS for component in components])
    stands_in = (with_hydrocarbon | with_hydrocarbon.T) & (kij != 0)
    return saft_parameters(constants, kij - _QUADRUPOLE_SHARE * stands_in)
