"""What is put into the cell: pure fluids, brines and mixtures, as people name them."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ...core import InputError
from ...core.messages import setting
from ...core.units import Dimension, parse_quantity
from .brines import MASS_FRACTION, names_a_brine, read_brine
from .components import Component, find_component, spelling
from .oils import heavy_end, read_crude
from .salts import FRESH, Brine

MOST_COMPONENTS = 30
_MOLE_FRACTION = Dimension("mole fraction", "0.4 or 40%", {"": 1.0, "%|mol%": 1e-2}, ceiling=1.0)

_MOST_HEAVY_END = 0.02
_LONGEST_TEXT = 2000
_PART = re.compile(r"\s*([^:=]+?)\s*[:=]\s*([^+:=]+?)\s*(?:\+|$)")
# The commas of `2,2-dimethylbutane` and of `brine:1,5mol/kg` part no fluids.
_INNER_COMMAS = re.compile(r"(?<![\w.:=-])\d(?:,\d)+-|(?:[:=\s@+±(]|^|(?<=,))\d+,\d+(?![\d,.]*-)")


@dataclass(frozen=True)
class Fluid:
    """Components with their mole fractions. If it is water, `brine` has its ions."""

    name: str
    components: tuple[Component, ...]
    fractions: tuple[float, ...] = (1.0,)
    brine: Brine = FRESH

    @property
    def salinity(self) -> float:
        """The molality of the NaCl brine with as much charge, in mol/kg of water."""
        return self.brine.charge

    @property
    def is_aqueous(self) -> bool:
        return any(component.family == "water" for component in self.components)

    @property
    def is_pure(self) -> bool:
        return len(self.components) == 1

    @property
    def composition(self) -> dict[str, float]:
        return {c.name: x for c, x in zip(self.components, self.fractions, strict=True)}

    @property
    def mean_critical_temperature(self) -> float:
        return self.mean(lambda component: component.critical_temperature)

    def mean(self, quantity: Callable[[Component], float]) -> float:
        """Return the mean by moles of a quantity of its components."""
        return sum(quantity(c) * x for c, x in zip(self.components, self.fractions, strict=True))


@dataclass(frozen=True)
class Interaction:
    """A user's binary interaction parameters, for `phase_model`. They are pure numbers.

    Attributes:
        pair: The names of the two components. Without it, they hold between every gas and every liquid.
        model: The equation that they are for, like `pr`. Without it, they hold for whichever is used.
        kij: Corrects the attraction between unlike molecules.
        lij: Corrects their covolume, in a cubic equation.
        nij: The conformal exponent that Gao (1999) calls N, in a cubic equation.
        mij: The conformal exponent that he calls M.
        alpha: If given, they hold only with this alpha function, like `twu`.
        temperature: In K. Parameters that are given at several temperatures are interpolated.
    """

    pair: tuple[str, str] | None = None
    model: str | None = None
    kij: float | None = None
    lij: float | None = None
    nij: float | None = None
    mij: float | None = None
    alpha: str | None = None
    temperature: float | None = None


@dataclass(frozen=True)
class FluidLibrary:
    """A user's own components, named mixtures and brines, and interaction parameters."""

    components: tuple[Component, ...] = ()
    mixtures: Mapping[str, Fluid] = field(default_factory=dict)
    interactions: tuple[Interaction, ...] = ()


def read_fluids(path: Path | str) -> FluidLibrary:
    """Return the user's own components, mixtures and parameters, for `phase_model(library=...)`.

    Args:
        path: A fluids file, whose format docs/densities.md describes.

    Raises:
        InputError: The file cannot be read, or has a mistake.
    """
    from .fluids_file import library_in  # building its models would slow the start of every command

    return library_in(path)


def library_of(fluids_file: Path | None) -> FluidLibrary:
    return read_fluids(fluids_file) if fluids_file else FluidLibrary()


def find_fluid(text: str, library: FluidLibrary | None = None) -> Fluid:
    """Return the fluid written like `CO2`, `CaCl2:1.5mol/kg`, `seawater` or `butane:0.4+decane:0.6`."""
    library = library or FluidLibrary()
    text = text.strip()
    if not text or len(text) > _LONGEST_TEXT:
        raise InputError(f"name a fluid, like CO2 or n-decane, in at most {_LONGEST_TEXT} characters")
    for name, fluid in library.mixtures.items():
        if spelling(name) == spelling(text):
            return fluid
    own = {spelling(name) for c in library.components for name in (c.name, *c.aliases)}
    if spelling(text) not in own:
        if oil := read_crude(text):
            return Fluid(oil.name, (oil,))
        parts = _PART.findall(text)
        if not any(spelling(name) in own for name, _ in parts) and (salty := read_brine(text)):
            return brine_fluid(*salty)
        if re.search(r"[:=]|\+\s*\w", text):
            if _PART.sub("", text):
                raise InputError(
                    f"cannot read the mixture {text[:80]!r}: write it like butane:0.4+decane:0.6"
                )
            return mixture(parts, library.components)
    component = find_component(text, library.components)
    return Fluid(component.name, (component,))


def split_fluids(text: str) -> list[str]:
    """Return the fluids of a list like `CO2,n-decane`. Parts that all have an amount make one mixture."""
    text = text[: _LONGEST_TEXT + 1]
    if ";" not in text:
        inner = {i for found in _INNER_COMMAS.finditer(text) for i in range(*found.span())}
        text = "".join(";" if letter == "," and i not in inner else letter for i, letter in enumerate(text))
    names = [name.strip() for name in text.split(";") if name.strip()]
    if len(names) > 1 and all(_PART.fullmatch(name) and not names_a_brine(name) for name in names):
        return ["+".join(names)]
    return names


def brine_fluid(name: str, brine: Brine) -> Fluid:
    return Fluid(name, (find_component("water"),), brine=brine)


def mixture(parts: Sequence[tuple[str, str]], own: Sequence[Component] = (), name: str = "") -> Fluid:
    """Return the mixture of (name, amount) `parts`: all mole fractions, or all in `wt%`."""
    if not 0 < len(parts) <= MOST_COMPONENTS:
        raise InputError(f"a mixture has 1 to {MOST_COMPONENTS} components, not {len(parts)}")
    own_names = {spelling(name) for c in own for name in (c.name, *c.aliases)}
    ends = [None if spelling(part) in own_names else heavy_end(part) for part, _ in parts]
    components = [find_component(end or part, own) for end, (part, _) in zip(ends, parts, strict=True)]
    if len(set(components)) < len(components):
        raise InputError("the mixture names one component twice: add its amounts together")
    by_mass = {bool(re.search(r"w|mass|g/kg", amount, re.IGNORECASE)) for _, amount in parts}
    if len(by_mass) > 1:
        raise InputError("give every part of a mixture by moles, or every part in wt%")
    dimension = MASS_FRACTION if True in by_mass else _MOLE_FRACTION
    amounts = [parse_quantity(amount, dimension).value for _, amount in parts]
    if min(amounts) < 0 or not any(abs(sum(amounts) / whole - 1) <= 0.0101 for whole in (1, 100)):
        raise InputError(
            f"a mixture's amounts must be positive and add up to 1 or 100%, not {sum(amounts):g}"
        )
    for end, (part, _), amount in zip(ends, parts, amounts, strict=True):
        if end and amount > _MOST_HEAVY_END * sum(amounts):
            raise InputError(
                f"{part} makes up over {_MOST_HEAVY_END:.0%}, too much to guess what it is: give its molar "
                f"mass and API gravity in {setting.fluids_file}"
            )
    moles = {
        c: amount / (c.molar_mass if True in by_mass else 1)
        for c, amount in zip(components, amounts, strict=True)
        if amount
    }
    fractions = {component: amount / sum(moles.values()) for component, amount in moles.items()}
    written = "+".join(f"{c.name}:{x:.4g}" if len(moles) > 1 else c.name for c, x in fractions.items())
    return Fluid(name or written, tuple(fractions), tuple(fractions.values()))
