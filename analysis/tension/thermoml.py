"""The tensions in a ThermoML file, as series. It comes from elsewhere, so it may declare no entities."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from ...core import InputError, PendropError
from ...core.errors import naming
from ...core.messages import Message, setting
from ...core.text import read_bytes
from ..densities.phases import COLDEST, HIGHEST_PRESSURE, HOTTEST
from ..substances.components import Component, find_component
from ..substances.compounds import ion_compound, salt_compound
from ..substances.fluids import MOST_COMPONENTS, Fluid, FluidLibrary, find_fluid
from ..substances.salts import IONS, SALTS, Brine
from .series import MOST_POINTS, Series

NAMESPACE = "http://www.iupac.org/namespaces/ThermoML"
AGAINST_GAS, BETWEEN_LIQUIDS = "Surface tension liquid-gas, N/m", "Interfacial tension, N/m"
TEMPERATURE, PRESSURE, MOLALITY = "Temperature, K", "Pressure, kPa", "Molality, mol/kg"
DIRECT = "Direct value, X"
SIMULATED = "Simulated pendant drop: not a measurement"
_LARGEST_FILE = 20_000_000
_LIMITS = {"temperature": (COLDEST, HOTTEST), "pressure": (0, HIGHEST_PRESSURE), "tension": (0, 1)}


@dataclass(frozen=True)
class _Substance:
    """One that pendrop knows is a `fluid`, or a solute with these `ions`."""

    name: str
    fluid: Fluid | None = None
    ions: tuple[tuple[str, int], ...] = ()


@dataclass(frozen=True)
class _Condition:
    """What a variable or a constraint is: its `kind`, and the key of the `substance` that it is of."""

    kind: str
    substance: str
    phase: str


Conditions = dict[_Condition, float]


def read_thermoml(
    path: Path, components: Sequence[Component], library: FluidLibrary, *, pure: bool
) -> tuple[list[Series], list[str], bool]:
    """Return a series for each system, notes, and whether any is simulated. `components` choose systems."""
    root = _parsed(path)
    with naming(str(path)):
        substances = _substances(root, components, library)
        rows: dict[tuple, list[dict]] = {}
        simulated: set[tuple] = set()
        for block in root.iterfind("PureOrMixtureData"):
            for quantity in block.iterfind("Property"):
                is_tension = _text(quantity, ".//ePropName") in (AGAINST_GAS, BETWEEN_LIQUIDS)
                if not is_tension or _text(quantity, "ePresentation") != DIRECT:
                    continue
                keys = [_key(each) for each in block.iterfind("Component")]
                if not 0 < len(keys) <= MOST_COMPONENTS or not substances.keys() >= set(keys):
                    raise InputError("a set of tensions does not list its compounds properly")
                present = {key: substances[key] for key in keys}
                for conditions, row in _rows(block, quantity):
                    system = _system(present, conditions, row)
                    rows.setdefault(system, []).append(row)
                    if _text(quantity, ".//sMethodName") == SIMULATED:
                        simulated.add(system)
                    if len(rows[system]) > MOST_POINTS or len(rows) > MOST_POINTS:
                        raise InputError(f"it has over {MOST_POINTS} tensions: split it")
    if not rows:
        raise InputError(f"{path} holds no surface or interfacial tension")
    every = {system: _series(system[0], system[1], found) for system, found in rows.items()}
    chosen = {system: each for system, each in every.items() if set(components) <= set(each.components)}
    if pure:
        liquids = {key: each for key, each in chosen.items() if _is_one_liquid(each)}
        chosen = liquids or chosen
    if not chosen:
        systems = "; ".join(dict.fromkeys(each.system for each in [*every.values()][:8]))
        raise InputError(
            f"{path} has no tensions of {' + '.join(c.name for c in components)}, but of {systems}"
        )
    count = sum(map(len, chosen.values()))
    words = f"read from {path}: {count} of its {sum(map(len, every.values()))} tensions"
    notes: list[str] = [Message("read-from", words)]
    if any(not each.components for each in chosen.values()):
        strangers = ", ".join([s.name for s in substances.values() if not (s.fluid or s.ions)][:8])
        words = f"not known by name: {strangers or 'a brine given other than by molality'}"
        advice = f"a fluid that you name in {setting.components} is found by its formula too"
        notes.append(Message("unknown-compounds", words, advice))
    if not pure and any(np.isnan(each.pressure).any() for each in chosen.values()):
        notes.append(Message("no-pressure", "some tensions have no pressure, which most fits need"))
    return list(chosen.values()), notes, bool(simulated & chosen.keys())


def _is_one_liquid(series: Series) -> bool:
    return len(series.components) == 1 and not any(fluid.brine for fluid in series.fluids)


def _parsed(path: Path) -> Element:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    content = read_bytes(path, largest=_LARGEST_FILE, advice="split it")
    try:
        root = fromstring(content.lstrip(), forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            f"{path} has a DOCTYPE, which is unsafe and no part of ThermoML: remove it"
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is damaged, or is no XML ({error}): get the file again") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    if root.tag != "DataReport":
        raise InputError(f"{path} is XML, but not ThermoML: it does not begin with a DataReport")
    return root


def _text(element: Element, path: str) -> str:
    return " ".join((element.findtext(path) or "").split())


def _number(element: Element, path: str) -> float:
    """Return NaN for a number that is not there."""
    text = _text(element, path)
    with suppress(ValueError):
        if not text or math.isfinite(float(text)):
            return float(text or math.nan)
    raise InputError(f"its {path.rpartition('/')[2]} {text[:30]!r} is no number")


def _key(element: Element) -> str:
    """Return what identifies the compound that an element names."""
    return next(iter(_keys(element)), "")


def _keys(element: Element) -> list[str]:
    paths = ("nCompIndex", "RegNum/nOrgNum", "RegNum/nCASRNum")
    return [f"{path} {text}" for path in paths if (text := _text(element, path))]


def _substances(root: Element, named: Sequence[Component], library: FluidLibrary) -> dict[str, _Substance]:
    found: dict[str, _Substance] = {}
    compounds = root.findall("Compound")
    if len(compounds) > MOST_POINTS:
        raise InputError(f"it has over {MOST_POINTS} compounds: split it")
    formulas = [_text(each, "sFormulaMolec") for each in compounds]
    for compound, formula in zip(compounds, formulas, strict=True):
        # Isomers share a formula, so it tells a compound only among those that the user has named.
        alike = [c for c in named if formula and c.formula == formula and formulas.count(formula) == 1]
        found |= dict.fromkeys(_keys(compound), _substance(compound, alike, library))
    for compound in compounds:
        mixture = compound.find("MulticomponentSubstance[@compositionBasis='mole fraction']")
        if mixture is None:
            continue
        parts = [(found.get(_key(part)), _number(part, "nAmount")) for part in mixture]
        known = [(part.fluid.components[0], x) for part, x in parts if part and part.fluid and x > 0]
        if known and len(known) == len(parts) and _keys(compound):
            name, (members, fractions) = found[_key(compound)].name, zip(*known, strict=True)
            fluid = Fluid(name, members, tuple(x / sum(fractions) for x in fractions))
            found |= dict.fromkeys(_keys(compound), _Substance(name, fluid))
    return found


def _substance(compound: Element, alike: Sequence[Component], library: FluidLibrary) -> _Substance:
    tags = ("sCommonName", "sIUPACName", "sCASName")
    names = [
        " ".join(each.text.split())[:200] for tag in tags for each in compound.iterfind(tag) if each.text
    ]
    formula, digits = _text(compound, "sFormulaMolec"), _text(compound, "RegNum/nCASRNum")
    title = next(iter(names), formula or "an unnamed compound")
    names = [*([f"{digits[:-3]}-{digits[-3:-1]}-{digits[-1]}"] if digits else []), *names[:20]]
    for salt, made_of in SALTS.items():
        if any(map(salt_compound(salt).is_called, (*names, formula))):
            return _Substance(salt, ions=tuple(made_of.ions.items()))
    if formula in IONS and _number(compound, "ion/nCharge") == ion_compound(formula).charge:
        return _Substance(formula, ions=((formula, 1),))
    known = []
    for name in names:
        with suppress(PendropError):
            known.append(find_component(name, library.components))
            break
    for component in known or alike:
        return _Substance(component.name, Fluid(component.name, (component,)))
    return _Substance(title)


def _condition(element: Element, stem: str, phase: str) -> _Condition:
    identity = element.find(f"{stem}ID")
    if identity is None:
        raise InputError(f"a {stem.lower()} does not say what it is")
    return _Condition(_text(identity, f"{stem}Type/*"), _key(identity), _text(element, f".//{phase}"))


def _standard(cell: Element, declaration: Element, tag: str, prefix: str = "n") -> float:
    """Return the standard uncertainty under `tag`, or NaN. An expanded one needs its coverage."""
    for stated in cell.iterfind(tag):
        if (standard := _number(stated, f"{prefix}StdUncertValue")) > 0:
            return standard
        number = f"{prefix}UncertAssessNum"
        for assessment in declaration.iterfind(tag):
            factor = _number(assessment, f"{prefix}CoverageFactor")
            if not factor > 0 and 95 <= _number(assessment, f"{prefix}UncertLevOfConfid") < 96:
                factor = 2.0
            if factor > 0 and _text(assessment, number) == _text(stated, number):
                return abs(_number(stated, f"{prefix}ExpandUncertValue")) / factor
    return math.nan


def _rows(block: Element, quantity: Element) -> Iterator[tuple[Conditions, dict]]:
    """Yield each tension's row in SI, and its conditions other than T and P."""
    fixed = {
        _condition(each, "Constraint", "eConstraintPhase"): _number(each, "nConstraintValue")
        for each in block.iterfind("Constraint")
    }
    variables = {_text(each, "nVarNumber"): each for each in block.iterfind("Variable")}
    for values in block.iterfind("NumValues"):
        cells = (
            c
            for c in values.iterfind("PropertyValue")
            if _text(c, "nPropNumber") == _text(quantity, "nPropNumber")
        )
        # A mere upper or lower limit has no value.
        if (cell := next(cells, None)) is None or math.isnan(tension := _number(cell, "nPropValue")):
            continue
        spread = _standard(cell, quantity, "CombinedUncertainty", "nComb")
        spread = spread if spread > 0 else _standard(cell, quantity, "PropUncertainty")
        row, others = {"tension": tension, "u tension": spread}, {}
        stated = {condition: (value, math.nan) for condition, value in fixed.items()}
        for each in values.iterfind("VariableValue"):
            if (variable := variables.get(_text(each, "nVarNumber"))) is None:
                raise InputError("a value belongs to no variable")
            pair = _number(each, "nVarValue"), _standard(each, variable, "VarUncertainty")
            stated[_condition(variable, "Variable", "eVarPhase")] = pair
        for condition, (value, uncertainty) in stated.items():
            if condition.kind in (TEMPERATURE, PRESSURE):
                name, unit = ("temperature", 1.0) if condition.kind == TEMPERATURE else ("pressure", 1e3)
                row |= {name: value * unit, f"u {name}": uncertainty * unit}
            elif not math.isnan(value):
                others[condition] = value
        for name, (lowest, highest) in _LIMITS.items():
            if row.get(name, lowest) < lowest or row.get(name, lowest) > highest:
                raise InputError(f"no {name} can be {row[name]:g} in SI: ThermoML has N/m, K and kPa")
        yield others, row


def _system(
    present: dict[str, _Substance], conditions: Conditions, row: dict
) -> tuple[tuple[Fluid, ...], str]:
    """Return a row's fluids, if all are known, and its label. Mole fractions go into the row.

    Any condition that is not understood goes into the label, so that it parts one series from another.
    """
    left, ions, salts = dict(conditions), dict[str, float](), []
    for condition, molality in conditions.items():
        solute = present.get(condition.substance)
        if condition.kind == MOLALITY and solute and solute.ions and 0 <= molality < 30:
            ions |= {ion: ions.get(ion, 0.0) + count * molality for ion, count in solute.ions if molality}
            salts.append(f"{solute.name}:{molality:.10g}mol/kg")
            del left[condition]
    solutes = [each for each in present.values() if each.ions]
    known = {key: each.fluid for key, each in present.items() if each.fluid}
    is_brine = len(salts) == len(solutes) and (
        not solutes or any(f.is_aqueous and f.is_pure for f in known.values())
    )
    fluids: tuple[Fluid, ...] = ()
    if is_brine and len(known) + len(solutes) == len(present):
        brine = _brine(salts, ions)
        known = dict(sorted(known.items(), key=lambda pair: pair[1].mean_critical_temperature))
        fluids = tuple(
            brine if brine and fluid.is_aqueous and fluid.is_pure else fluid for fluid in known.values()
        )
        if len(known) > 1 and not solutes and all(fluid.is_pure for fluid in fluids):
            row |= {name: found for name in "xy" if (found := _fractions(known, left, name == "y"))}
    else:
        left = conditions
    names = " + ".join(each.name for each in fluids or present.values())
    rest = []
    for condition, value in left.items():
        of = f" of {present[condition.substance].name}" if condition.substance in present else ""
        rest.append(f"{condition.kind.lower()}{of} {value:g}")
    return fluids, f"{names} ({'; '.join(rest)})" if rest else names


def _brine(salts: Sequence[str], ions: dict[str, float]) -> Fluid | None:
    """Return the brine as a user would name it, or else by its ions."""
    if not ions:
        return None
    with suppress(PendropError):
        return find_fluid("+".join(salts))
    return Fluid("+".join(salts), (find_component("water"),), brine=Brine(tuple(ions.items())))


def _fractions(fluids: dict[str, Fluid], conditions: Conditions, of_gas: bool) -> list[float]:
    """Return a phase's mole fractions if all but one are given, and take them out of the `conditions`."""
    phase = "Gas" if of_gas else "Liquid"
    for kind in ("Mole fraction", "Mass fraction"):
        given = {key: conditions[c] for key in fluids if (c := _Condition(kind, key, phase)) in conditions}
        if len(given) < len(fluids) - 1:
            continue
        shares = np.array([given.get(key, max(1 - sum(given.values()), 0)) for key in fluids])
        if shares.min() < 0 or abs(shares.sum() - 1) > 0.01:
            raise InputError(f"the fractions of the {phase.lower()} do not add up to 1")
        if kind == "Mass fraction":
            shares /= [fluid.components[0].molar_mass for fluid in fluids.values()]
        for key in given:
            del conditions[_Condition(kind, key, phase)]
        return (shares / shares.sum()).tolist()
    return []


def _series(fluids: tuple[Fluid, ...], label: str, rows: list[dict]) -> Series:
    components = list(dict.fromkeys(component for fluid in fluids for component in fluid.components))
    columns = {name: [row.get(name, math.nan) for row in rows] for name in _LIMITS}
    for name in "xy":
        if any(name in row for row in rows):
            columns[name] = [row.get(name, [math.nan] * len(components)) for row in rows]
    spreads = {name: np.nan_to_num([row.get(f"u {name}", 0.0) for row in rows]) for name in _LIMITS}
    series = Series.of(components, uncertainties=spreads, credit="", **columns)
    if any(fluid.is_aqueous or not fluid.is_pure for fluid in fluids):
        series = series.with_fluids(fluids)
    return replace(series, fluid_names=label)
