"""What `pendrop density` prints."""

import textwrap
from collections.abc import Sequence
from pathlib import Path

from ...analysis import read_fluids
from ...analysis.densities.model_names import MODELS, VARIANTS
from ...analysis.densities.phase_table import SolvedState
from ...analysis.densities.phases import Phase
from ...analysis.substances.components import known_components
from ...analysis.substances.paraffins import HEAVIEST
from ...analysis.substances.salts import IONS, SALTS
from ...core.columns import PRESSURE, TEMPERATURE, TENSION
from ...core.messages import places_of
from ..output import print_columns, tell


def print_table(rows: Sequence[SolvedState]) -> None:
    pairs = [row.pair for row in rows if row.pair]
    if pairs:
        for title, texts in (("Model", [p.model for p in pairs]), ("Range", [p.validity for p in pairs])):
            print(textwrap.fill(f"{title}: {max(texts, key=len)}", 110, subsequent_indent="       "))
        if critical := rows[0].extras.get("critical_pressure"):
            print(f"Critical pressure, from the readings: {PRESSURE.stated(critical)}")
        names = list(pairs[0].heavy.composition or pairs[0].light.composition)
        shown = names[:1] if len(names) == 2 else names[:4] if len(names) > 2 else []
        header = [TEMPERATURE.label, PRESSURE.label, "ρ heavy", "ρ light", "Δρ (kg/m3)"]
        header += [TENSION.label] if rows[0].extras else []
        header += [f"x {name} {side}" for side in ("heavy", "light") for name in shown]
        cells = [[*header, "status"], *([*_cells(row, shown, len(header)), row.status] for row in rows)]
        print()
        print_columns(cells)
    for message, at in places_of((row, row.messages) for row in rows).items():
        span = " to ".join(dict.fromkeys(PRESSURE.text(row.pressure or 0, ".4g") for row in (at[0], at[-1])))
        where = f" at {span} MPa" if len(at) < len(rows) else ""
        tell(f"warning{where}: {message}" if at[0].pair else f"error: {message}")


def _cells(row: SolvedState, shown: Sequence[str], count: int) -> list[str]:
    cells = [
        f"{row.temperature:.2f}",
        PRESSURE.text(row.pressure, ".5g") if row.pressure and row.pressure > 0 else "-",
    ]
    if pair := row.pair:
        cells += [_density(pair.heavy), _density(pair.light), pair.delta_rho.format()]
        if tension := row.extras.get("tension"):
            cells.append(TENSION.text(tension))
        for phase in (pair.heavy, pair.light):
            cells += [f"{phase.composition[name]:.4g}" if phase.composition else "-" for name in shown]
    return cells + ["-"] * (count - len(cells))


def _density(phase: Phase) -> str:
    return f"{phase.density:.2f}" if phase.density >= 10 else f"{phase.density:#.4g}"


def print_catalogue(fluids_file: Path | None) -> None:
    def paragraph(title: str, names: Sequence[str]) -> None:
        print(
            textwrap.fill(f"{title}: {'; '.join(names)}", 110, subsequent_indent="  ", break_on_hyphens=False)
        )

    print("Fluids, by name, formula or CAS number; * has a reference equation\n")
    listed = [component for component in known_components() if not component.estimated]
    for family in dict.fromkeys(component.family for component in listed):
        paragraph(family, [c.name + ("*" if c.reference else "") for c in listed if c.family == family])
    paragraph("heavy paraffins", [f"C21 to C{HEAVIEST}"])
    paragraph("brine", ["brine:1.5mol/kg", "CaCl2:10wt%", "NaCl:50g/L+KCl:0.1mol/L", "seawater"])
    paragraph("salts", list(SALTS))
    paragraph("ions", list(IONS))
    paragraph("mixtures", ["butane:0.4+decane:0.6", "toluene:30wt%+heptane:70wt%"])
    if fluids_file:
        library = read_fluids(fluids_file)
        paragraph("your own", [*(component.name for component in library.components), *library.mixtures])
    print("\nModels\n")
    for name, meaning in MODELS.items():
        print(f"  {name:<20}{meaning}")
    print("\nVariants, added like pr+gao+conformal+shift\n")
    for name, (_, equations, meaning) in VARIANTS.items():
        print(f"  {name:<20}{meaning} ({', '.join(equations)})")
