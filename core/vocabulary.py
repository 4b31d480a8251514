"""The headers under which people, instruments and journals write each quantity. All readers use these.

Letter case and punctuation do not count. Words such as `mean`, `exp` and `abs` may stand beside any of them.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from .arrays import FloatArray
from .errors import InputError
from .messages import setting
from .table_header import Column
from .tables import Table
from .units import DENSITY, LENGTH, PRESSURE, TEMPERATURE, TENSION, Dimension


def _words(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


_RHO = _words("rho, ρ, density, dens, Dichte, densité, densidad")
_GAPS = _words(
    "delta rho, Δρ, ∆ρ, drho, dρ, density difference, delta density, density diff, density contrast, "
    "Dichtedifferenz, Dichteunterschied"
)
_GAMMAS = _words("tension, γ, gamma, IFT, interfacial tension, surface tension")
_SIGMAS = _words("sigma, σ")
_TENSIONS = _words(
    "SFT, surf tension, interface tension, interfacial surface tension, surface tension l, surf tension l, "
    "γ lv, γ lg, γ ow, γ 12, σ lv, σ lg, σ ow, σ 12, Grenzflächenspannung, Grenzflaechenspannung, "
    "Grenzflächenspg, Grenzfl Spannung, Oberflächenspg, Oberfl Spannung, "
    "Oberflächenspannung, Oberflaechenspannung, GFS, OFS, tension superficielle, tension interfaciale, "
    "tension de surface, tensión superficial, tensión interfacial, tensão superficial, tensão interfacial, "
    "tensione superficiale, tensione interfacciale, 界面张力, 表面张力, 界面張力, 表面張力, "
    "межфазное натяжение, поверхностное натяжение, oppervlaktespanning, grensvlakspanning"
)
_SPREADS = _words(
    "{} uncertainty, u {}, {} error, {} sd, {} std, uncertainty {}, uncertainty of {}, uncertainty in {}, "
    "uc {}, {} unc, {} err, error {}, sd {}, std {}, {} stdev, {} std dev, std dev {}, "
    "{} standard deviation, standard deviation {}, {} Unsicherheit, {} Fehler, "
    "expanded uncertainty {}, expanded uncertainty of {}, {} expanded uncertainty, U95 {}"
)
_BARE_SPREADS = _words("uncertainty, u, uc, standard uncertainty, error, SD, std, stdev, std dev")
_BARE_SPREADS += _words("standard deviation, Standardabweichung, Unsicherheit, expanded uncertainty, U95")


def _densities(phases: str) -> list[str]:
    return [name for p, rho in product(_words(phases), _RHO) for name in (f"{rho} {p}", f"{p} {rho}")]


_LIQUID = _densities("liquid, liq, L, liquid phase, flüssig, Flüssigkeit")
_VAPOR = _densities("vapor, vapour, vap, V, gas, G, vapor phase, vapour phase, gas phase, Dampf")
_HEAVY = _densities("heavy, dense, heavy phase, dense phase, schwere Phase")
_LIGHT = _densities("light, light phase, leichte Phase")
_COLUMNS = [
    Column(
        "temperature",
        TEMPERATURE,
        _words("T, temp, Temperatur, température, temperatura, temperatuur, температура, 温度"),
        loose=_words(
            "T1, T2, temp 1, temp 2, temperature 0, temperature 1, temperature 2, θ, T d, T drop, "
            "reservoir temperature, operating temperature, Messtemperatur, Zellentemperatur, "
            "Probentemperatur"
        ),
    ),
    Column(
        "pressure",
        PRESSURE,
        _words(
            "P, press, pres, P abs, pressure abs, absolute pressure, Druck, Absolutdruck, pression, presión, "
            "pressione, pressão, druk, давление, 压力, 圧力"
        ),
        loose=_words(
            "P1, P2, pressure 1, pressure 2, gauge pressure, pressure gauge, P gauge, P rel, "
            "relative pressure, Überdruck, Relativdruck, pressure 0, CO2 pressure, P CO2, total pressure, "
            "operating pressure, Systemdruck, Zellendruck, Zelldruck, Messdruck, Kammerdruck"
        ),
    ),
    Column(
        "tension",
        TENSION,
        (*_GAMMAS[1:], *_TENSIONS),
        doubtful=_SIGMAS,
        loose=_words("ST, IT, DST, EIFT"),
        labelled=True,
    ),
    Column("delta rho", DENSITY, _GAPS[1:]),
    Column("capillary length", LENGTH, ["Kapillarlänge"]),
    Column("rho liquid", DENSITY, _LIQUID),
    Column("rho vapor", DENSITY, _VAPOR),
    Column("rho heavy", DENSITY, _HEAVY),
    Column("rho light", DENSITY, _LIGHT),
    Column(
        "time",
        "time",
        _words(
            "t, timestamp, date time, date and time, Zeit, Uhrzeit, Zeitstempel, Datum Zeit, Datum Uhrzeit, "
            "Messzeit, heure, temps, hora, tiempo, tempo, 时间"
        ),
        doubtful=_words(
            "elapsed, elapsed time, time elapsed, run time, relative time, rel time, verstrichene Zeit, "
            "unix time, epoch"
        ),
        loose=_words("age, drop age, surface age, ageing time, aging time, Alter"),
    ),
    Column("date", "time", _words("Datum, fecha, data, day, 日期")),
    Column(
        "sample",
        "text",
        _words(
            "sample name, sample ID, specimen, label, series, system, name, oil, crude, crude oil, fluid, "
            "liquid, mixture, substance, brine, gas, surfactant, experiment, measurement name, data set, "
            "Probe, Probenname, échantillon, muestra, amostra"
        ),
    ),
]
_KNOWN = {column.name: replace(column, qualified=column.holds != "text") for column in _COLUMNS}
PHASE_COLUMNS = tuple(
    Column(f"rho {phase}", DENSITY, names, required=False, blanks=True, qualified=True, any_header=True)
    for phase, names in (
        ("drop", _densities("drop, droplet, d, inner, drop phase, inner phase, Tropfen")),
        ("ambient", _densities("ambient, a, outer, bulk, ambient phase, outer phase, continuous, Umgebung")),
    )
)
"""Two densities whose headers do not say which is the greater: `drop` and `ambient`, or `oil` and `brine`."""


def known(quantity: str, *more: str, **options: Any) -> Column:
    """Return the column of a quantity, with `more` headers that mean it to one reader only.

    `options` are those of `Column`, and may give it another `name`.
    """
    column = _KNOWN[quantity]
    renamed = [column.name] if "name" in options else []
    return replace(column, aliases=(*column.aliases, *renamed, *more), **options)


def headers_of(quantity: str) -> tuple[str, ...]:
    return (quantity, *_KNOWN[quantity].aliases)


def tension_per_density(dimension: Dimension, **options: Any) -> Column:
    """Return the column of γ/Δρ."""
    names = product((*_GAMMAS, *_SIGMAS), ("/", " over ", " per "), _GAPS[:6])
    return Column("gamma/delta rho", dimension, ["".join(parts) for parts in names], **options)


def with_uncertainty(column: Column, *more: str) -> tuple[Column, Column]:
    """Return `column`, and that of its standard uncertainty. Cells like `6.65 ± 0.05` fill this one too."""
    names = product((column.name, *column.aliases, *column.doubtful), _SPREADS)
    return column, Column(
        f"{column.name} uncertainty",
        column.holds,
        [*more, *(form.format(name) for name, form in names)],
        required=False,
        blanks=True,
        difference=True,
        # The unit of any other quantity's scatter might be that of several columns.
        loose=_BARE_SPREADS if column.holds is TENSION else (),
    )


def phases_by_weight(table: Table, named: Sequence[str]) -> list[tuple[FloatArray, FloatArray]]:
    """Return the heavier and the lighter density with their uncertainties, if `PHASE_COLUMNS` are needed.

    Args:
        table: One for which `PHASE_COLUMNS` were asked.
        named: Its other columns of a phase's density, the heavier first. One may complete the pair.

    Raises:
        InputError: The table gives only the drop's density or only the ambient one.
    """
    unsorted = [column.name for column in PHASE_COLUMNS if column.name in table]
    pair = [*unsorted, *(name for name in named if name in table)]
    if len(pair) == 1 and unsorted and table.is_named(pair[0]):
        heavy, light = (name.replace(" ", "_") for name in (named[0], named[-1]))
        raise InputError(
            f"{table.source}: is {table.header(pair[0])!r} the heavier or the lighter phase? Add the other "
            f'density, or give {setting.columns} {heavy}="{table.header(pair[0])}", or the same for {light}'
        )
    if len(pair) != 2 or not unsorted:
        table.leave_unread(*unsorted)
        return []
    values = np.array([table[name] for name in pair])
    spreads = np.array([table.uncertainty(name) for name in pair])
    values[:, np.isnan(values).any(axis=0)] = np.nan
    order = np.argsort(-values, axis=0)
    return list(zip(*(np.take_along_axis(each, order, 0) for each in (values, spreads)), strict=True))
