"""The original source of every model and method that a report names."""

import csv
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from .blocks import Grid, Items, Paragraph, Plot, Section, Subject

_IECR, _JCED = "Industrial & Engineering Chemistry Research", "Journal of Chemical & Engineering Data"
# A source is listed if the report's text matches its pattern. A year tells an equation of state's author.
SOURCES = {
    "Al Ghafri": (
        f"S. Al Ghafri, G. C. Maitland and J. P. M. Trusler, {_JCED} 57, 1288, 2012 (brine densities)."
    ),
    "Young–Laplace": (
        "F. Bashforth and J. C. Adams, An Attempt to Test the Theories of Capillary Action, Cambridge "
        "University Press, 1883."
    ),
    "Berry et al": (
        "J. D. Berry, M. J. Neeson, R. R. Dagastine, D. Y. C. Chan and R. F. Tabor, Journal of Colloid and "
        "Interface Science 454, 226, 2015 (the Worthington number)."
    ),
    "Brock|blend's reduced temperature": "J. R. Brock and R. B. Bird, AIChE Journal 1, 174, 1955.",
    "Chung": (
        "T.-H. Chung, Phase Behavior and Interfacial Tension for CO2-Water-Oil Systems, NIPER-707, 1993."
    ),
    "Coutinho": (
        "J. A. P. Coutinho, G. M. Kontogeorgis and E. H. Stenby, Fluid Phase Equilibria 102, 31, 1994."
    ),
    "Deam|Rackett": (
        "J. R. Deam, Interfacial Tension in Hydrocarbon Systems, PhD thesis, Oklahoma State University, 1969."
    ),
    "Dickson": (
        "K. B. Dickson, Interfacial Tensions in Carbon Dioxide + Hydrocarbon Systems: Experimental Data and "
        "Correlations, MS thesis, Oklahoma State University, 1987."
    ),
    "Duan": "Z. Duan and R. Sun, Chemical Geology 193, 257, 2003 (solubility of CO2).",
    "Gao(?! 20)": (
        "W. Gao, High Pressure Solubility Measurements for Selected Asymmetric Mixtures and "
        "Equation-of-State Development, PhD thesis, Oklahoma State University, 1999."
    ),
    "Graboski|Coutinho": (
        "M. S. Graboski and T. E. Daubert, Industrial & Engineering Chemistry Process Design and Development "
        "17, 443, 1978."
    ),
    "density functional": "J. Gross, AIChE Journal 51, 2556, 2005 (the quadrupole of CO2).",
    "PC-SAFT|density functional": f"J. Gross and G. Sadowski, {_IECR} 40, 1244, 2001 (PC-SAFT).",
    "Stegemeier-Hough": (
        "E. W. Hough and G. L. Stegemeier, Society of Petroleum Engineers Journal 1, 259, 1961."
    ),
    "Hugill": "J. A. Hugill and A. J. van Welsenes, Fluid Phase Equilibria 29, 383, 1986.",
    "with Henry's law": (
        "IAPWS G7-04, Guideline on the Henry's Constant and Vapor-Liquid Distribution Constant for Gases in "
        "H2O and D2O at High Temperatures, 2004."
    ),
    "aqueous correlation|R1-76": (
        "IAPWS R1-76, Revised Release on Surface Tension of Ordinary Water Substance, 2014."
    ),
    "JCGM": "JCGM 100:2008, Guide to the Expression of Uncertainty in Measurement.",
    "CO2 in alcohols": (
        "M. Kariznovi, H. Nourozieh and J. Abedi, Journal of Chemical Thermodynamics 57, 408, 2013 (the data "
        "to which pendrop's correlation for CO2 in alcohols is fitted)."
    ),
    "GERG": f"O. Kunz and W. Wagner, {_JCED} 57, 3032, 2012 (GERG-2008).",
    "Laliberté": f"M. Laliberté, {_JCED} 54, 1725, 2009 (densities of salt solutions).",
    "Lee-Chien": "S.-T. Lee and M. C. H. Chien, SPE/DOE paper 12643, Fourth Symposium on EOR, Tulsa, 1984.",
    "Macleod|[Pp]arachor": (
        "D. B. Macleod, Transactions of the Faraday Society 19, 38, 1923 (tension and density)."
    ),
    "Duan-Sun|with Henry's law": (
        f"M. McBride-Wright, G. C. Maitland and J. P. M. Trusler, {_JCED} 60, 171, 2015 (the volume of "
        "dissolved gas)."
    ),
    "seawater": (
        "F. J. Millero, R. Feistel, D. G. Wright and T. J. McDougall, Deep-Sea Research I 55, 50, 2008 (sea"
        " salt)."
    ),
    "pure liquids": (
        "A. Mulero, I. Cachadiña and M. I. Parra, Journal of Physical and Chemical Reference Data 41, "
        "043105, 2012 (tensions of pure liquids)."
    ),
    "aqueous correlation": (
        "pendrop's manual, the page on brines: its aqueous correlation is its own, and is published nowhere"
        " else."
    ),
    r"Peng|\bPR\b|Whitson": (
        "D.-Y. Peng and D. B. Robinson, Industrial & Engineering Chemistry Fundamentals 15, 59, 1976."
    ),
    "group contributions": "O. R. Quayle, Chemical Reviews 53, 439, 1953 (parachors of groups).",
    "Rackett": f"H. G. Rackett, {_JCED} 15, 514, 1970.",
    "density functional theory": (
        f"E. Sauer and J. Gross, {_IECR} 56, 4119, 2017 (density functional theory)."
    ),
    r"Soave|\bSRK\b": "G. Soave, Chemical Engineering Science 27, 1197, 1972.",
    "Whitson|with Henry's law.*brine by": (
        "I. Søreide and C. H. Whitson, Fluid Phase Equilibria 77, 217, 1992 (gases in water and brine)."
    ),
    "Sugden|[Pp]arachor": "S. Sugden, Journal of the Chemical Society 125, 32, 1924 (the parachor).",
    "Twu's alpha": "C. H. Twu, J. E. Coon and J. R. Cunningham, Fluid Phase Equilibria 105, 49 and 61, 1995.",
    "Chung's Peng": (
        "C. H. Twu, D. Bluck, J. R. Cunningham and J. E. Coon, Fluid Phase Equilibria 69, 33, 1991."
    ),
    "volume translation": "A. Péneloux, E. Rauzy and R. Fréze, Fluid Phase Equilibria 8, 7, 1982.",
    "near-critical series": "F. J. Wegner, Physical Review B 5, 4529, 1972 (corrections to scaling).",
    "Weinaug|parachors near": (
        "C. F. Weinaug and D. L. Katz, Industrial & Engineering Chemistry 35, 239, 1943."
    ),
}
# They hold messages and users' words, in which a name is no model.
_UNREAD = ("Warnings", "Notes that need no action", "Runs", "History", "Provenance")


def with_references(sections: Sequence[Section], subjects: Sequence[Subject]) -> list[Section]:
    """Return the sections with the references after the methods."""
    text = " ".join(words for each in sections if each.title not in _UNREAD for words in _texts(each))
    cited = sources_in(text)
    if re.search("reference equation|IAPWS-95|separate fluids|PC-SAFT", text):
        cited += _equations(subjects)
    place = 1 + [section.title for section in sections].index("Methods")
    listed = Section("References", [Items(sorted(set(cited), key=_surname), "references")])
    return [*sections[:place], listed, *sections[place:]]


def sources_in(text: str) -> list[str]:
    return [source for pattern, source in SOURCES.items() if re.search(pattern, text)]


def _surname(source: str) -> str:
    return re.sub(r"^(?:\w\.[ -]?)+", "", source).casefold()


def _texts(section: Section) -> Iterator[str]:
    for block in section.blocks:
        if isinstance(block, Paragraph):
            yield block.text
        elif isinstance(block, Items):
            yield from block.lines
        elif isinstance(block, Plot):
            yield block.caption
        elif isinstance(block, Grid) and "CAS RN" not in block.header:
            yield from (block.caption, block.footnote, *(row[n] for row in block.rows for n in block.words))


def _equations(subjects: Sequence[Subject]) -> list[str]:
    """Return the sources of the fluids' reference equations, on which PC-SAFT is anchored too."""
    with Path(__file__).with_name("reference_equations.csv").open(encoding="utf-8", newline="") as file:
        sources = {name: row["source"] for row in csv.DictReader(file) for name in row["fluids"].split("|")}
    fluids: dict[str, dict[str, None]] = {}
    for component in (c for subject in subjects for fluid in subject.series.fluids for c in fluid.components):
        if component.reference in sources:
            name = "water, IAPWS-95" if component.family == "water" else component.name
            fluids.setdefault(sources[component.reference], {})[name] = None
    return [f"{source} (reference equation: {', '.join(names)})." for source, names in fluids.items()]
