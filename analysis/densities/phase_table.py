"""The coexisting phases at several states, as a table and as a P-x-y and P-ρ plot."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, Literal

from ...core import InputError, PendropError, Uncertain
from ...core.assumed import Assumed, bare_inputs
from ...core.columns import DELTA_RHO, DENSITY, PRESSURE, TEMPERATURE, TENSION, flat_row
from ...core.figures import BLUE, FIGURE_SUFFIXES, RED, Figure, save_figure
from ...core.messages import setting
from ...core.table_writer import check_output, write_rows
from ...core.uncertain import as_uncertain
from ..dynamics.isotherms import SAME_TEMPERATURE
from .measured import Measured
from .mixture_model import MixtureModel
from .near_critical import correct_isotherm, read_readings
from .phases import OnePhaseError, Phase, PhaseModel, PhasePair, SolvedBy
from .source import phases_or_error

_EXTRAS = {"tension": TENSION, "critical_pressure": PRESSURE}


@dataclass(frozen=True)
class SolvedState:
    """One row. `extras` holds the quantities of `_EXTRAS` that a table of readings adds."""

    temperature: float
    pressure: float | None
    result: PhasePair | PendropError
    extras: Mapping[str, Uncertain | None] = field(default_factory=dict)
    not_given: tuple[str, ...] = ()

    @property
    def pair(self) -> PhasePair | None:
        return self.result if isinstance(self.result, PhasePair) else None

    @property
    def messages(self) -> Sequence[str]:
        return self.pair.warnings if self.pair else [str(self.result)]

    @property
    def status(self) -> str:
        return "failed" if self.pair is None else "warning" if self.messages else "ok"


@dataclass(frozen=True)
class PhaseTable:
    """What `pendrop density` prints and draws. `phase_table` makes it.

    Attributes:
        model: The model that gave the phases.
        states: For each state its `temperature` (K), its `pressure` (Pa) and its `result`, which is a
            `PhasePair` or the error that says why there is none.
    """

    model: PhaseModel
    states: Sequence[SolvedState]

    def rows(self) -> list[dict[str, Any]]:
        """Return a row for each state, with the keys of `pendrop density --json`, which name their units."""
        return [self._row(state) for state in self.states]

    def save(self, path: Path | str, *, overwrite: bool = False) -> None:
        """Write the rows to a file, with a column for each mole fraction.

        Args:
            path: A .csv, .xlsx or .json file.
            overwrite: Whether to replace a file that exists.

        Raises:
            InputError: The suffix is unknown, or the file exists.
        """
        rows = [flat_row(row) for row in self.rows()]
        for row in rows:
            for side in ("heavy", "light"):
                row |= {f"x_{side}_{name}": x for name, x in (row.pop(f"composition_{side}") or {}).items()}
        write_rows(path, {"states": rows}, overwrite)

    def save_plot(self, path: Path | str, *, overwrite: bool = False) -> None:
        """Draw the compositions and the densities against pressure.

        Args:
            path: A .png, .svg or .pdf file.
            overwrite: Whether to replace a file that exists.

        Raises:
            InputError: The suffix is unknown, or the file exists.
            PendropError: No state has two phases.
        """
        path = check_output(path, overwrite=overwrite, suffixes=FIGURE_SUFFIXES)
        pairs = sorted((state.pair for state in self.states if state.pair), key=lambda pair: pair.pressure)
        if not pairs:
            raise PendropError("no state has two phases, so there is nothing to plot")
        save_figure(path, partial(_draw, pairs), (9, 4.2))

    def _row(self, state: SolvedState) -> dict[str, Any]:
        pair = state.pair
        row = {
            **TEMPERATURE.cell(state.temperature),
            **PRESSURE.cell(state.pressure),
            "status": state.status,
            "messages": state.messages,
            "model": pair.model if pair else self.model.name,
            "model_range": pair.validity if pair else self.model.validity,
            **DENSITY.cell(None if pair is None else pair.heavy.density, "rho_heavy"),
            **DENSITY.cell(None if pair is None else pair.light.density, "rho_light"),
            **DELTA_RHO.cells(None if pair is None else pair.delta_rho),
            "composition_heavy": pair and (pair.heavy.composition or None),
            "composition_light": pair and (pair.light.composition or None),
            "assumed_uncertainties": ", ".join(state.not_given),
        }
        for name, quantity in state.extras.items():
            row |= _EXTRAS[name].cells(quantity, name)
        return row


def phase_table(
    model: PhaseModel, temperature: float | Uncertain, pressures: Iterable[float | Uncertain | None]
) -> PhaseTable:
    """Return the two phases along an isotherm. A state that has only one becomes a failed row.

    Args:
        model: From `phase_model`.
        temperature: In K. It and the pressures get the assumed uncertainty if they have none.
        pressures: In Pa. None stands for the vapor pressure of a fluid alone.

    Raises:
        InputError: The temperature or a pressure is beyond every model, or a needed pressure is None.
    """
    states = []
    for pressure in pressures:
        t, p, bare = Assumed().state(
            as_uncertain(temperature), None if pressure is None else as_uncertain(pressure)
        )
        result = phases_or_error(model, t, p)
        if isinstance(result, InputError):
            raise result
        at = result.pressure if isinstance(result, PhasePair) else p and p.value
        states.append(SolvedState(float(temperature), at, result, not_given=(*bare, *_bare_densities(model))))
    return PhaseTable(model, states)


def _bare_densities(model: PhaseModel) -> tuple[str, ...]:
    return ("density",) if isinstance(model, Measured) and model.has_unstated else ()


def saturation_table(
    model: MixtureModel, temperature: Uncertain, find: Literal["bubble", "dew", "upper-dew", "envelope"]
) -> PhaseTable:
    """Return the phases at pressures that the model finds, which therefore have no uncertainty."""

    def beside(pair: PhasePair, kelvin: float) -> PhasePair:
        try:
            return pair if kelvin == temperature.value else model.phases(kelvin, pair.pressure)
        except OnePhaseError:
            return pair  # The envelope's end moves with the temperature, and its phases with it.

    if find == "envelope":
        solvers = [partial(beside, pair) for pair in model.envelope(temperature.value)]
    else:
        dew_point = partial(model.dew_point, upper=find == "upper-dew")
        solvers = [model.bubble_point if find == "bubble" else dew_point]
    tables = (
        phase_table(SolvedBy(solve, model.name, model.validity), temperature, [None]) for solve in solvers
    )
    return PhaseTable(model, [table.states[0] for table in tables])


def readings_table(model: PhaseModel, temperature: Uncertain | None, path: Path) -> PhaseTable:
    """Return the phases and tensions of one isotherm's γ/Δρ, corrected near the critical point."""
    pressures, ratios, temperatures, anchors = read_readings(path)
    if temperature is None:
        if not temperatures:
            raise InputError(f"{path} has no temperature column: give {setting.temperature}, like 160F")
        temperature = Uncertain(sum(temperatures) / len(temperatures))
    if any(abs(t - temperature.value) > SAME_TEMPERATURE for t in temperatures):
        raise InputError(
            f"{path} has readings over {SAME_TEMPERATURE} K from {temperature.value:.2f} "
            "K: give one isotherm at a time"
        )
    of = Assumed().of
    isotherm = correct_isotherm(
        model, of("temperature", temperature), [of("pressure", p) for p in pressures], ratios, anchors=anchors
    )
    densities = _bare_densities(model) if all(gap.uncertainty for gap in anchors.values()) else ("density",)
    states = []
    for pressure, ratio, pair, tension in zip(
        pressures, ratios, isotherm.phases, isotherm.tensions, strict=True
    ):
        result = pair if isinstance(pair, PendropError) else pair.warned(*isotherm.warnings)
        extras = {"tension": tension, "critical_pressure": isotherm.critical_pressure}
        bare = bare_inputs({"temperature": temperature, "pressure": pressure, "reading": ratio})
        states.append(SolvedState(temperature.value, pressure.value, result, extras, (*bare, *densities)))
    return PhaseTable(model, states)


def _draw(pairs: Sequence[PhasePair], figure: Figure) -> None:
    name = next(iter(pairs[0].heavy.composition or pairs[0].light.composition), "")
    left, right = figure.subplots(1, 2, sharey=True)
    pressures = [pair.pressure / PRESSURE.size for pair in pairs]
    for side, color in (("heavy", BLUE), ("light", RED)):
        phases: list[Phase] = [getattr(pair, side) for pair in pairs]
        fractions = [phase.composition.get(name, math.nan) for phase in phases]
        faces = ["white" if pair.warnings else color for pair in pairs]
        for axes, values in ((left, fractions), (right, [phase.density for phase in phases])):
            axes.plot(values, pressures, color=color, label=f"{side} phase")
            axes.scatter(values, pressures, s=14, facecolors=faces, edgecolors=color, zorder=3)
        band = ([phase.density + sign * phase.uncertainty for phase in phases] for sign in (-1, 1))
        right.fill_betweenx(pressures, *band, color=color, alpha=0.2, linewidth=0)
    left.set(xlabel=f"Mole fraction of {name}" if name else "No compositions are known", ylabel=PRESSURE.axis)
    right.set_xlabel(f"{DENSITY.axis}, with its standard uncertainty")
    left.legend(title="open marks: warnings" if any(pair.warnings for pair in pairs) else None)
    title = " + ".join(component.name for component in pairs[0].components[:6])
    figure.suptitle(f"{title} at {pairs[0].temperature:.2f} K\n{pairs[-1].model}")
