"""A user's own fluids, oils, mixtures, brines and interaction parameters, from a TOML file."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field

from ...core.errors import InputError, in_file, naming
from ...core.messages import worded
from ...core.settings import Density, Pressure, Quantity, Settings, Temperature, read_settings
from ...core.units import DENSITY, Dimension, parse_quantity
from . import paraffins
from .brines import brine_of
from .components import Component, LiquidFit, Segments, find_component, paraffin, spelling
from .fluids import Fluid, FluidLibrary, Interaction, brine_fluid, mixture
from .oils import MOLAR_MASS, crude, rackett_through
from .salts import BenchDensity

_SEGMENT_DIAMETER = Dimension("diameter", "3.84angstrom", {"angstrom|Å|A": 1e-10, "nm": 1e-9})
_Parameter = Annotated[float, Field(gt=-1, lt=1)] | None


class _Saft(Settings):
    m: Annotated[float, Field(ge=0.5, le=100)]
    sigma: Annotated[float, Quantity(_SEGMENT_DIAMETER)]
    epsilon: Temperature


class _Component(Settings):
    molar_mass: Annotated[float, Quantity(MOLAR_MASS)]
    api_gravity: float | None = None
    density: Density | None = None
    density_temperature: Temperature | None = None
    critical_temperature: Temperature | None = None
    critical_pressure: Pressure | None = None
    acentric_factor: Annotated[float, Field(gt=-0.5, lt=4)] | None = None
    family: Literal["alkane", "naphthene", "aromatic", "alkene", "gas", "oil", "polar"] = "alkane"
    pcsaft: _Saft | None = None
    aliases: tuple[str, ...] = ()


class _Brine(Settings):
    ions: dict[str, str] = Field(default_factory=dict)
    salts: dict[str, str] = Field(default_factory=dict)
    density: str | None = None
    density_temperature: Temperature | None = None


class _Interaction(Settings):
    pair: tuple[str, str]
    model: Literal["pc-saft", "pr", "srk"]
    kij: _Parameter = None
    lij: _Parameter = None
    nij: _Parameter = None
    mij: Annotated[float, Field(gt=-5, lt=5)] | None = None
    alpha: Literal["soave", "graboski-daubert", "twu", "gao"] | None = None
    temperature: Temperature | None = None


class _File(Settings):
    components: dict[str, _Component] = Field(default_factory=dict)
    mixtures: dict[str, dict[str, str]] = Field(default_factory=dict)
    brines: dict[str, _Brine] = Field(default_factory=dict)
    interactions: tuple[_Interaction, ...] = ()


def library_in(path: Path | str) -> FluidLibrary:
    """Do the work of `fluids.read_fluids`."""
    file = read_settings(path, _File, version=2)
    with in_file(path):
        return _library(file, path)


def _no_temperature(example: str) -> str:
    advice = worded(f'like density_temperature = "{example}"', window="under density_temperature")
    return f"say at which temperature the density holds, {advice}"


def _library(file: _File, path: Path | str) -> FluidLibrary:
    names = [spelling(n) for name, entry in file.components.items() for n in (name, *entry.aliases)]
    names += map(spelling, [*file.mixtures, *file.brines])
    if "" in names or len(set(names)) < len(names):
        raise InputError(f"{path}: every fluid needs a name of its own, whatever the letter case: rename one")
    components, mixtures, interactions = [], {}, []
    for name, entry in file.components.items():
        with naming(f"{path}: components.{name}"):
            components.append(_component(name, entry))
    for name, amounts in file.mixtures.items():
        with naming(f"{path}: mixtures.{name}"):
            mixtures[name] = mixture(list(amounts.items()), components, name)
    for name, brine in file.brines.items():
        with naming(f"{path}: brines.{name}"):
            mixtures[name] = _brine(name, brine)
    for index, given in enumerate(file.interactions):
        with naming(f"{path}: interactions[{index + 1}]"):
            first, second = (find_component(name, components).name for name in given.pair)
        interactions.append(replace(Interaction(**dict(given)), pair=(first, second)))
    return FluidLibrary(tuple(components), mixtures, tuple(interactions))


def _brine(name: str, entry: _Brine) -> Fluid:
    if not (entry.ions or entry.salts):
        example = worded(', like ions = { Na = "10800 mg/L", Cl = "16650 mg/L" }', window="")
        raise InputError(f"give its ions or its salts{example}")
    bench = None
    if entry.density is not None:
        if entry.density_temperature is None:
            raise InputError(_no_temperature("20C"))
        bench = BenchDensity(parse_quantity(entry.density, DENSITY), entry.density_temperature)
    _, brine = brine_of([*entry.salts.items(), *entry.ions.items()], bench)
    return brine_fluid(name, brine)


def _component(name: str, entry: _Component) -> Component:
    if not 1e-3 <= entry.molar_mass <= 1.5:
        raise InputError("molar_mass must lie between 1 and 1500 g/mol: check its unit")
    temperature, pressure, omega = entry.critical_temperature, entry.critical_pressure, entry.acentric_factor
    if entry.api_gravity is not None:
        if (entry.density, temperature, pressure, omega, entry.pcsaft) != (None,) * 5:
            raise InputError("api_gravity stands in for the density and all constants: give it or them")
        oil = crude(name, entry.api_gravity, entry.molar_mass)
        return replace(oil, family=entry.family, aliases=entry.aliases)
    if temperature is not None and pressure is not None and omega is not None:
        if not (2 < temperature < 2000 and 1e3 < pressure < 1e8):
            raise InputError("the critical point must lie within 2 to 2000 K and 1 kPa to 100 MPa")
        component = Component(name, entry.molar_mass, temperature, pressure, omega)
    elif (temperature, pressure, omega) != (None, None, None):
        raise InputError("give critical_temperature, critical_pressure and acentric_factor, or none of them")
    elif entry.density is None or entry.molar_mass < 0.07:
        raise InputError(
            "give critical_temperature, critical_pressure and acentric_factor; "
            "for an oil of 70 g/mol or more, give api_gravity, or density and density_temperature"
        )
    else:
        like = paraffin(paraffins.carbon_number(entry.molar_mass))
        component = replace(like, name=name, formula="", melting_point=0.0)
    if saft := entry.pcsaft:
        if not (2e-10 < saft.sigma < 7e-10 and saft.epsilon < 1000):
            raise InputError("pcsaft needs a sigma of 2 to 7 angstrom and an epsilon below 1000 K")
        component = replace(component, segments=Segments(saft.m, saft.sigma, saft.epsilon))
    liquid = None if entry.density is None else _liquid(component, entry.density, entry.density_temperature)
    return replace(component, family=entry.family, aliases=entry.aliases, liquid=liquid, estimated=True)


def _liquid(component: Component, density: float, temperature: float | None) -> LiquidFit:
    """Return a Rackett curve through one measured density."""
    if temperature is None:
        raise InputError(_no_temperature("15C"))
    if not 300 < density < 4000 or temperature > 0.95 * component.critical_temperature:
        raise InputError("density must be that of the liquid, between 300 and 4000 kg/m3: check its unit")
    return rackett_through(component, density, temperature)
