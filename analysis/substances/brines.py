"""Brines as people write them down: by salts or by an analysis of ions, in any usual unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from ...core import InputError, Uncertain
from ...core.messages import Message
from ...core.units import DENSITY, STANDARD_ATMOSPHERE, TEMPERATURE, Dimension, parse_quantity
from .components import spelling
from .salt_volumes import salt_increment, water_density
from .salts import IONS, SALTS, SEA_SALT, SEAWATER_SALINITY, BenchDensity, Brine

_PERCENT = {"%|wt%|w%|mass%|%wt|%w/w": 1e-2}
MASS_FRACTION = Dimension(
    "mass fraction", "3.5wt%", {**_PERCENT, "g/kg|ppt|‰": 1e-3, "ppm|ppmw|mg/kg": 1e-6}, ceiling=1.0
)
_MOLALITY = Dimension("molality", "1.5mol/kg", {"mol/kg|molal|mol/kgw": 1.0, "mmol/kg": 1e-3}, ceiling=12.0)
_MOLARITY = Dimension(
    "molarity", "0.5mol/L", {"mol/L|mol/dm3|molar": 1e3, "mmol/L|mol/m3": 1.0}, ceiling=12e3
)
_NORMALITY = Dimension("concentration", "500meq/L", {"meq/L": 1.0, "eq/L": 1e3}, ceiling=12e3)
_MASS_PER_VOLUME = Dimension(
    "concentration", "35g/L", {"g/L|g/dm3|kg/m3": 1.0, "mg/L": 1e-3, "%w/v": 10.0}, ceiling=800.0
)
_DIMENSIONS = (_MOLALITY, MASS_FRACTION, _MOLARITY, _NORMALITY, _MASS_PER_VOLUME)

_LITRE_TEMPERATURE = 293.15  # at which a litre of brine is measured out, unless a bench density says
_BENCH_ERROR = 0.5  # in kg/m³, of a density that comes with no uncertainty
_MOST_SALT = 1.2  # kg for each kg of water
# Of (cations - anions) / (cations + anions), by charge.
_DOUBTFUL_IMBALANCE, _WORST_IMBALANCE = 0.05, 0.2
_SEA = "sea salt"
_NAMES = (
    {spelling(formula): formula for formula in (*SALTS, *IONS)}
    | {ion.name: formula for formula, ion in IONS.items()}
    | {"".join(IONS[ion].name for ion in salt.ions): formula for formula, salt in SALTS.items()}
    | {"brine": "NaCl", "seawater": _SEA, "seasalt": _SEA}
)
_CHARGE = re.compile(r"\^?(?:\+\+?|--?|[+-][12]|[12][+-])$")
_POINTED = re.compile(r"(?i)^\s*([1-9]\d{0,2})\.(\d{3})(\s*(?:ppm|mg ?/).*)")
_WITH_COMMA = re.compile(r"(?i)^\s*([1-9]\d\d?|[1-9](?=,000)),(\d{3})(?!\d)(.*(?:ppm|mg ?/).*)")
# A plus that is no part of `1e+3`, `1+-0.1` or `Ca2+:1g/L`.
_PLUS = re.compile(r"(?<![\d.][eE])\+(?![-/+]|\s*[:=]|[12]\s*[:=])")


class _Amount(NamedTuple):
    """So many moles of a solute: in a kg of water, in a kg of brine or in a m³ of brine."""

    solute: str
    moles: float
    per: str


def read_brine(text: str) -> tuple[str, Brine] | None:
    """Return the name and the ions of a brine like `NaCl:1mol/kg+KCl:10g/L@1042kg/m3@20C`, if it is one."""
    recipe, *bench = text.split("@")
    parts = _parts(recipe)
    if not any(solute for solute, _ in parts):
        return None
    if strangers := [written for solute, written in parts if not solute]:
        raise InputError(
            f"a brine cannot hold {strangers[0][:60]!r}: its salts are {', '.join(SALTS)}, without water of "
            "hydration, and the water is not named"
        )
    if len(bench) not in (0, 2):
        raise InputError("give a bench density with its temperature, like CaCl2:1mol/kg@1084.1kg/m3@20C")
    measured = None
    if bench:
        measured = BenchDensity(
            parse_quantity(bench[0], DENSITY), parse_quantity(bench[1], TEMPERATURE).value
        )
    return brine_of(parts, measured)


def names_a_brine(text: str) -> bool:
    return any(solute for solute, _ in _parts(text.split("@")[0]))


def _parts(recipe: str) -> list[tuple[str, str]]:
    """Return each solute with its amount as written, or an empty name with a part that is no solute."""
    return [_part(part.strip()) for part in _PLUS.split(recipe)]


def _part(text: str) -> tuple[str, str]:
    if len(text) > 150:
        return "", text
    if colon := re.fullmatch(r"([^:=]*)[:=](.*)", text):
        ways = [(colon[1], colon[2])]
    elif re.match(r"[\d.,]", text):
        ways = [(text[at:], text[:at]) for at in range(1, len(text)) if text[at].isalpha()]
        # The last letters of `1 mol/kg unknown` are no ion.
        ways = [(name, amount) for name, amount in ways if _solute(name) not in IONS or amount[-1] == " "]
    else:
        starts = [at for at in range(1, len(text)) if re.match(r"[\s(]*[\d.,]", text[at:])]
        spaced = [at for at in starts if text[at] in " ("]
        # `KCl1mol/kg` is a brine, but `Cl2` is chlorine.
        starts = [at for at in starts if _solute(text[:at]) not in IONS]
        ways = [(text, ""), *((text[:at], text[at:]) for at in spaced + starts)]
    found = next(((_solute(name), amount) for name, amount in ways if _solute(name)), None)
    return ("", text) if found is None else (found[0], found[1].strip(" ()"))


def _solute(name: str) -> str:
    """Return the formula of a salt or an ion, however it is written, or nothing."""
    name = name.strip().casefold().replace("sulph", "sulf")
    for bare in (name.rstrip("+-"), _CHARGE.sub("", name)):
        key = spelling(bare)
        if found := _NAMES.get(key) or _NAMES.get(key.removesuffix("brine")):
            return found
    return ""


def brine_of(parts: Sequence[tuple[str, str]], bench: BenchDensity | None = None) -> tuple[str, Brine]:
    """Return the name and the ions of a brine.

    Args:
        parts: Salts, ions or `seawater`, each with an amount like `1.5mol/kg`, `3.5wt%` or `350mg/L`.
        bench: A measured density. All the molalities are scaled by one factor, so that they give it.

    Raises:
        InputError: If water cannot hold so much, the charges are far from balance, or `bench` is far off.
    """
    if unknown := [name for name, _ in parts if not _solute(name)]:
        raise InputError(f"{unknown[0][:60]!r} is no salt or ion here: use {', '.join([*SALTS, *IONS])}")
    parts, points = _without_thousands(parts)
    amounts = [_amount(_solute(name), text) for name, text in parts]
    if len({amount.solute for amount in amounts}) < len(amounts):
        raise InputError("the brine names one salt or ion twice: add its amounts together")
    if bench is not None:
        bench = _checked(bench)
    molalities = _molalities(amounts, _LITRE_TEMPERATURE if bench is None else bench.temperature)
    for (_, text), (solute, molality) in zip(parts, molalities.items(), strict=True):
        if solute in SALTS and molality > SALTS[solute].most:
            saturated = SALTS[solute].saturated
            raise InputError(
                f"water cannot hold {text} of {solute}: it is saturated near {saturated} mol/kg, or "
                f"{100 / (1 + 1 / (saturated * _molar_mass(solute))):.1f} wt%"
            )
    brine = _balanced(molalities)
    brine = replace(brine, doubts=(*points, *_balance_doubts(brine)))
    name = _name(molalities, brine)
    if bench is None:
        return name, brine
    return f"{name[:-1]}, {bench.density.value:.1f} kg/m3 at {bench.temperature:.2f} K)", _anchored(
        brine, bench
    )


def _without_thousands(parts: Sequence[tuple[str, str]]) -> tuple[list[tuple[str, str]], list[str]]:
    """Nobody gives 35 ppm as `35.000 ppm`, unless the other amounts have such decimals too."""
    texts = [text for _, text in parts]
    if _may_part_thousands(",", texts):
        texts = [_WITH_COMMA.sub(r"\1\2\3", text) for text in texts]
    found = [match for text in texts if (match := _POINTED.fullmatch(text))]
    is_round = any(len(match[1]) > 1 and match[2].endswith("00") for match in found)
    meaning = "a decimal point"
    if is_round and _may_part_thousands(".", texts):
        texts, meaning = [_POINTED.sub(r"\1\2\3", text) for text in texts], "parting thousands"
    return [(name, text) for (name, _), text in zip(parts, texts, strict=True)], [
        Message(
            "thousands-point",
            f"the point in {match[0]} is taken as {meaning}",
            f"write {match[1]}{match[2]} if it parts thousands, and else {match[1]}.{match[2]}0",
        )
        for match in found[:1]
    ]


def _may_part_thousands(sign: str, texts: Sequence[str]) -> bool:
    """Tell that no amount has this sign as its decimal mark, or five digits without a mark."""
    grouped = rf"^\s*[1-9]\d{{0,2}}[{sign}]\d{{3}}(?!\d)"
    return not any(re.match(rf"\s*(\d*[{sign}]|\d{{5}})", re.sub(grouped, "", text)) for text in texts)


def _ions(solute: str) -> Mapping[str, float]:
    """Return the moles of each ion in a mole of the solute. For sea salt a mole is a kilogram."""
    if solute == _SEA:
        total = sum(SEA_SALT.values())
        return {ion: share / total / IONS[ion].molar_mass for ion, share in SEA_SALT.items()}
    return SALTS[solute].ions if solute in SALTS else {solute: 1}


def _molar_mass(solute: str) -> float:
    return sum(count * IONS[ion].molar_mass for ion, count in _ions(solute).items())


def _amount(solute: str, text: str) -> _Amount:
    if solute == _SEA and not text:
        return _Amount(solute, SEAWATER_SALINITY, "brine")
    symbol = re.split(r"±|\+/?-", text)[-1]
    symbol = re.sub(r"^[-+\d.,\s]*(?:[eE][+-]?\d+)?", "", symbol)
    dimension = next((each for each in _DIMENSIONS if each.knows(symbol)), None)
    if solute == _SEA and dimension not in (MASS_FRACTION, _MASS_PER_VOLUME):
        raise InputError("give the salt of seawater by mass, like seawater:40g/kg, or write just seawater")
    if dimension is None:
        # `1M` and `1m` differ only in case, and mean different things.
        raise InputError(
            f"give the brine's {solute} by molality or by mass, or for a litre: like {solute}:1.5mol/kg, or "
            "in wt%, ppm, g/L, mg/L or mol/L"
        )
    value = parse_quantity(text, dimension).value
    if value < 0:
        raise InputError(f"the amount of {solute} cannot be negative")
    if dimension in (MASS_FRACTION, _MASS_PER_VOLUME):
        value /= _molar_mass(solute)
    elif dimension is _NORMALITY:
        value /= max(abs(count * IONS[ion].charge) for ion, count in _ions(solute).items())
    return _Amount(solute, value, {_MOLALITY: "water", MASS_FRACTION: "brine"}.get(dimension, "volume"))


def _molalities(amounts: Sequence[_Amount], temperature: float) -> dict[str, float]:
    """Find the mass and the volume of the brine that holds a kg of water, by successive substitution."""
    by_volume = any(amount.per == "volume" for amount in amounts)
    water = water_density(temperature) if by_volume else 1e3
    sizes = {"water": 1.0, "brine": 1.0, "volume": 1 / water}
    for _ in range(200):
        molalities = {solute: moles * sizes[per] for solute, moles, per in amounts}
        brine, earlier = _balanced(molalities), sizes["brine"]
        if not brine.salt_mass < _MOST_SALT:
            raise InputError("water cannot hold so much salt, and would be saturated: check the units")
        sizes["brine"] = 1 + brine.salt_mass
        if by_volume:
            sizes["volume"] = sizes["brine"] / _bench_density(brine, temperature, water)
        if abs(sizes["brine"] - earlier) < 1e-13:
            break
    return {solute: moles * sizes[per] for solute, moles, per in amounts}


def _bench_density(brine: Brine, temperature: float, water: float) -> float:
    return water + salt_increment(brine, temperature, STANDARD_ATMOSPHERE, water).value


def _balanced(molalities: Mapping[str, float]) -> Brine:
    """Return the solutes' ions, with chloride or sodium added for the charge that is missing."""
    ions = dict.fromkeys(IONS, 0.0)
    for solute, molality in molalities.items():
        for ion, count in _ions(solute).items():
            ions[ion] += count * molality
    excess = sum(molality * IONS[ion].charge for ion, molality in ions.items())
    if abs(excess) < 1e-12:
        excess = 0.0
    ions["Cl" if excess > 0 else "Na"] += abs(excess)
    return Brine(tuple((ion, molality) for ion, molality in ions.items() if molality), excess)


def _balance_doubts(brine: Brine) -> tuple[str, ...]:
    if not brine.made_up:
        return ()
    imbalance = abs(brine.made_up) / (2 * brine.charge - abs(brine.made_up))
    lacking, added = ("anions", "chloride") if brine.made_up > 0 else ("cations", "sodium")
    fault = f"the brine's charges are {imbalance:.1%} out of balance, with too few {lacking}"
    if imbalance > _WORST_IMBALANCE:
        raise InputError(f"{fault}: look for a missing ion or a wrong unit")
    if imbalance > _DOUBTFUL_IMBALANCE:
        advice = "check the analysis, or give the brine's density at the bench"
        return (Message("charge-imbalance", f"{fault}, and {added} is added", advice),)
    return ()


def _name(molalities: Mapping[str, float], brine: Brine) -> str:
    salt = 1e3 * brine.salt_mass / (1 + brine.salt_mass)
    if list(molalities) == [_SEA]:
        return f"seawater ({salt:.4g} g/kg)"
    if molalities.keys() <= SALTS.keys():
        return f"brine ({' + '.join(f'{m:.4g} mol/kg {solute}' for solute, m in molalities.items())})"
    return f"brine ({salt:.4g} g/kg of {', '.join(ion for ion, _ in brine.ions)})"


def _checked(bench: BenchDensity) -> BenchDensity:
    density, temperature = bench
    if not 273.1 <= temperature <= 373.2:
        raise InputError(f"a bench density is measured from 0 to 100 °C, not at {temperature:g} K")
    return BenchDensity(Uncertain(density.value, density.uncertainty or _BENCH_ERROR), temperature)


def _anchored(brine: Brine, bench: BenchDensity) -> Brine:
    """Scale the salts to the measured density: their amount is less sure than their volumes are."""
    water = water_density(bench.temperature)
    expected = _bench_density(brine, bench.temperature, water)
    measured, miss = bench.density.value, abs(bench.density.value - expected)
    fault = f"the brine's salts give {expected:.1f} kg/m3 at {bench.temperature:.2f} K, not {measured:.1f}"
    if not brine or measured <= water or miss > 0.3 * (expected - water) + 2:
        raise InputError(f"{fault}: check the amounts, the bench density and their units")
    scaled = brine
    for _ in range(40):
        factor = (measured - water) / (_bench_density(scaled, bench.temperature, water) - water)
        scaled = Brine(tuple((ion, factor * molality) for ion, molality in scaled.ions))
        if abs(factor - 1) < 1e-9:
            break
    doubts = ()
    if miss > 0.05 * (expected - water) + 2 * bench.density.uncertainty:
        change = scaled.salt_mass / brine.salt_mass - 1
        doubts = (
            Message("bench-density", f"{fault}, so their amounts change by {change:+.0%}", "check both"),
        )
    return replace(scaled, bench=bench, doubts=doubts)
