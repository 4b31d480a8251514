"""Runs as ThermoML, IUPAC's format for thermophysical data. Its schema fixes the order of the elements."""

import math
import re
from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...analysis.substances.compounds import Compound
from ...analysis.tension import thermoml as names
from ...core import InputError, Uncertain
from ...core.table_writer import xml_text
from ...core.uncertain import rounded
from ..results import ChemicalSample, PointResult
from .blocks import Subject, when
from .journal_tables import COVERAGE

_DENSEST_GAS = 250.0  # kg/m³, below the critical temperature
_PURITY = re.compile(r"\s*(?:>=?|≥|min\.?)?\s*(\d+(?:[.,]\d+)?)\s*(?![\d.,]*\s*(?:-|–|to|pp))")
_BASES = {"Mol": r"mol", "Mass": r"mass|wt|weight|w/w", "Vol": r"vol|v/v"}


def thermoml(subjects: Sequence[Subject]) -> bytes:
    """Return one document with the tensions that count. Raises `InputError` if a run has none to give."""
    root = Element("DataReport", xmlns=names.NAMESPACE)
    _add(root, "Version", nVersionMajor=2, nVersionMinor=0)
    _citation(root, subjects)
    compounds, blocks = _Compounds(), []
    for subject in subjects:
        folder, groups = subject.run.folder, dict[tuple[bool, bool], list[PointResult]]()
        if not subject.tensions:
            raise InputError(f"{folder} has no tension to export, and only tensions go into ThermoML")
        if not subject.series.compounds:
            raise InputError(f"ThermoML names the fluids, and {folder} has none: reprocess it with them")
        for point in subject.tensions:
            if point.temperature is None:
                raise InputError(
                    f"ThermoML needs a temperature, and point {point.number} of {folder} has none"
                )
            groups.setdefault((_has_gas(subject, point), point.pressure is not None), []).append(point)
        blocks += (_block(subject, points, has_gas, compounds) for (has_gas, _), points in groups.items())
    root.extend([*compounds.elements.values(), *blocks])
    indent(root)
    return tostring(root, encoding="UTF-8", xml_declaration=True) + b"\n"


def _add(parent: Element, path: str, **leaves: object) -> Element:
    """Add nested elements like `a/b`, and under the last a child for each of the `leaves` with a value."""
    for tag in filter(None, path.split("/")):
        parent = SubElement(parent, tag)
    for tag, value in leaves.items():
        if value not in (None, ""):
            SubElement(parent, tag).text = (
                f"{value:.10g}" if isinstance(value, float) else xml_text(str(value))
            )
    return parent


def _citation(root: Element, subjects: Sequence[Subject]) -> None:
    citation = _add(root, "Citation", eType="unspecified", eSourceType="Original")
    for operator in dict.fromkeys(subject.description.operator for subject in subjects):
        _add(citation, "", sAuthor=operator)
    simulated = any(subject.run.simulated for subject in subjects)
    title = "; ".join(dict.fromkeys(subject.title for subject in subjects))
    remarks = []
    for subject in subjects:
        analysis, description = subject.analysis, subject.description
        facts = [
            "SIMULATED on a virtual rig, and not measured" if subject.run.simulated else "pendant drops",
            f"analysis {analysis.number} by {analysis.software}",
            *(f"{each.name} from {each.supplier}" for each in description.samples if each.supplier),
            *([f"solid: {description.solid}"] if description.solid else []),
            *analysis.assumptions,
            *(f"point {p.number}: {text}" for p in subject.tensions for text in p.messages),
        ]
        remarks.append(f"{subject.title}: {'; '.join(facts)}.")
    _add(
        citation,
        "",
        yrPubYr=when(subjects[0].run.created)[:4],
        sTitle=f"SIMULATED: {title}" if simulated else title,
        sAbstract=" ".join(remarks),
    )


class _Compounds:
    """Numbers the compounds and their samples, as the blocks come to need them."""

    def __init__(self) -> None:
        self.elements: dict[object, Element] = {}
        self._samples: dict[object, list[ChemicalSample]] = {}

    def number(self, compound: Compound, subject: Subject) -> tuple[int, int | None]:
        """Return the numbers of a compound and of this run's sample of it."""
        key = compound.name, compound.parts
        parts = [(self.number(part, subject)[0], fraction) for part, fraction in compound.parts]
        if key not in self.elements:
            element = self.elements[key] = Element("Compound")
            digits = compound.cas.replace("-", "")
            _add(
                element, "RegNum", nCASRNum=digits if digits.isdecimal() else None, nOrgNum=len(self.elements)
            )
            _add(element, "", sCommonName=compound.name, sFormulaMolec=compound.formula)
            if compound.charge:
                _add(element, "ion", nCharge=compound.charge)
            if parts:
                mixture = SubElement(element, "MulticomponentSubstance", compositionBasis="mole fraction")
                for number, fraction in parts:
                    part = _add(mixture, "Component")
                    _add(part, "RegNum", nOrgNum=number)
                    _add(part, "", nAmount=float(fraction))
        number, samples = list(self.elements).index(key) + 1, self._samples.setdefault(key, [])
        if (sample := subject.description.sample_of(compound)) is None:
            return number, None
        if sample not in samples:
            samples.append(sample)
            _sample(_add(self.elements[key], "Sample", nSampleNm=len(samples)), sample)
        return number, samples.index(sample) + 1


def _sample(element: Element, sample: ChemicalSample) -> None:
    """The purity is that before the treatment. One that is no plain number is passed on as words."""
    numbers = _purity(sample.purity)
    stated = f"stated purity: {sample.purity}" if sample.purity else ""
    if words := "; ".join(filter(None, [sample.analysis, stated])):
        _add(element, "purity", nStep=1, **numbers, sAnalMeth=words)
    if sample.treatment:
        _add(element, "purity", nStep=2 if words else 1, sPurifMethod=sample.treatment)


def _purity(text: str) -> dict[str, object]:
    if not (match := _PURITY.match(text)):
        return {}
    number = float(match[1].replace(",", "."))
    # A bare 5.0 is a gas's grade, and no percentage.
    percent = number if "%" in text else 100 * number if number <= 1 else math.nan
    if not 0 < percent <= 100:
        return {}
    basis = next((name for name, words in _BASES.items() if re.search(words, text, re.IGNORECASE)), None)
    tag = f"nPurity{basis}" if basis else "nUnknownPerCent"
    return {tag: percent, f"{tag}Digits": len(re.sub(r"\D", "", match[1]).lstrip("0"))}


def _has_gas(subject: Subject, point: PointResult) -> bool:
    fluids, light = subject.series.fluids, point.densities and point.densities.light
    if fluids and min(fluid.mean_critical_temperature for fluid in fluids) < float(point.temperature or 0):
        return True
    return len(fluids) == 1 or (light is not None and light.value < _DENSEST_GAS)


def _block(subject: Subject, points: list[PointResult], has_gas: bool, compounds: _Compounds) -> Element:
    block, fluids = Element("PureOrMixtureData"), subject.series.compounds
    solutes = [(solute, molality, fluid) for fluid in fluids for solute, molality in fluid.solutes]
    for compound in (*fluids, *(solute for solute, *_ in solutes)):
        number, sample = compounds.number(compound, subject)
        component = _add(block, "Component")
        _add(component, "RegNum", nOrgNum=number)
        _add(component, "", nSampleNm=sample)
    _add(block, "", sCompiler=subject.analysis.software, sContributor=subject.description.operator)
    phases = ("Liquid", "Gas") if has_gas else ("Liquid mixture 1", "Liquid mixture 2")
    quantity = _add(block, "Property", nPropNumber=1)
    method = (
        {"sMethodName": names.SIMULATED} if subject.run.simulated else {"eMethodName": "Pendant drop shape"}
    )
    group = "Property-MethodID/PropertyGroup/RefractionSurfaceTensionSoundSpeed"
    _add(quantity, group, ePropName=names.AGAINST_GAS if has_gas else names.BETWEEN_LIQUIDS, **method)
    _add(quantity, "PropPhaseID", ePropPhase=phases[0])
    _add(quantity, "", ePresentation=names.DIRECT)
    _add(
        quantity,
        "CombinedUncertainty",
        nCombUncertAssessNum=1,
        sCombUncertEvaluator="Author",
        eCombUncertEvalMethod="Propagation of evaluated standard uncertainties",
        nCombCoverageFactor=COVERAGE,
        nCombUncertLevOfConfid=95,
    )
    for phase in phases:
        _add(block, "PhaseID", ePhase=phase)
    for solute, molality, solvent in solutes:
        constraint = _add(block, "Constraint")
        kind = _add(constraint, "ConstraintID")
        _add(kind, "ConstraintType", eComponentComposition=names.MOLALITY)
        _add(kind, "RegNum", nOrgNum=compounds.number(solute, subject)[0])
        _add(constraint, "ConstraintPhaseID", eConstraintPhase=phases[0])
        _add(constraint, "Solvent/RegNum", nOrgNum=compounds.number(solvent, subject)[0])
        _add(constraint, "", nConstraintValue=float(molality), nConstrDigits=4)
    kinds = [{"eTemperature": names.TEMPERATURE}, {"ePressure": names.PRESSURE}]
    for number, kind in enumerate(kinds if points[0].pressure else kinds[:1], 1):
        variable = _add(block, "Variable", nVarNumber=number)
        _add(variable, "VariableID/VariableType", **kind)
        _add(variable, "VarUncertainty", nUncertAssessNum=1, sUncertEvaluator="Author")
    for point in points:
        _values(_add(block, "NumValues"), point)
    return block


def _values(row: Element, point: PointResult) -> None:
    for number, (quantity, unit) in enumerate(((point.temperature, 1.0), (point.pressure, 1e3)), 1):
        if quantity is not None:
            value, digits = _rounded(quantity, unit)
            cell = _add(row, "VariableValue", nVarNumber=number, nVarValue=value, nVarDigits=digits)
            if quantity.uncertainty:
                spread = f"{quantity.uncertainty / unit:.2g}"
                _add(cell, "VarUncertainty", nUncertAssessNum=1, nStdUncertValue=spread)
    assert point.tension is not None
    value, digits = _rounded(point.tension, 1.0)
    cell = _add(row, "PropertyValue", nPropNumber=1, nPropValue=value, nPropDigits=digits)
    if spread := point.tension.uncertainty:
        both = {"nCombStdUncertValue": f"{spread:.3g}", "nCombExpandUncertValue": f"{COVERAGE * spread:.3g}"}
        _add(cell, "CombinedUncertainty", nCombUncertAssessNum=1, **both)


def _rounded(quantity: Uncertain, unit: float) -> tuple[str, int]:
    """Return a value to two digits of its uncertainty, and how many digits that makes."""
    text = rounded(quantity, unit)[0]
    return text, len(re.sub(r"\D", "", text.partition("e")[0]).lstrip("0")) or 1
