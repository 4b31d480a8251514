"""Holding a plan against what the instruments cannot go beyond: ratings, ranges, forces and contents."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ...core.messages import Message
from ...core.units import ICE_POINT
from ...instrument import Bound, RigFile
from ...instrument.bounds import ROUNDING
from .plan import Plan

_DROP_ROLES = ("camera", "lens", "dosing_pump")
# A set point at the limit would raise the alarm by noise alone.
PRESSURE_MARGIN = 0.01
# The drops' size is foreseen only this well.
_VOLUME_DOUBT = 1.5
# A drop is overfilled to about this Worthington number to shed it.
_SHED_AT = 0.9


@dataclass
class Findings:
    """A plan with `errors` is not started."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def instruments_in_use(plan: Plan, rig: RigFile) -> list[str]:
    unused = () if plan.doses else _DROP_ROLES
    return sorted({name for role, name in rig.roles.items() if role not in unused})


def planned_pressures(plan: Plan) -> list[float]:
    start = None if plan.bubble_point is None else plan.bubble_point.start
    return [pressure for pressure in (*plan.pressure_list, plan.finish.pressure, start) if pressure]


def planned_temperatures(plan: Plan) -> list[float]:
    return [temperature for temperature in (*plan.temperatures, plan.finish.temperature) if temperature]


def stated_bounds(plan: Plan, rig: RigFile) -> dict[str, list[Bound]]:
    """Return the bounds that the rig file gives for the instruments that the plan uses."""
    entries = {name: rig.instruments[name] for name in instruments_in_use(plan, rig)}
    return {name: entry.kind.bounds(entry.settings, rig.atmosphere) for name, entry in entries.items()}


def drop_volume(diameter: float, length: float) -> float:
    """Return what one drop takes, with what sheds it, from the needle's diameter and the capillary length."""
    return _SHED_AT * math.pi * diameter * length**2


def hold_to(plan: Plan, bounds: Mapping[str, Sequence[Bound]], volume: float) -> Findings:
    """Return where a plan whose drops take about `volume` goes beyond the bounds of named instruments."""
    findings = Findings()
    for name, own in bounds.items():
        excesses = [(bound, *excess) for bound in own for excess in _excesses(plan, bound, volume)]
        refused = {bound.quantity for bound, _, is_certain in excesses if is_certain}
        for bound, words, is_certain in excesses:
            finding = Message("beyond-rating", f"{name}: {words}, {bound.what}", bound.advice)
            if is_certain:
                findings.errors.append(finding)
            elif bound.quantity not in refused:
                findings.warnings.append(finding)
    return findings


def _excesses(plan: Plan, bound: Bound, volume: float) -> Iterator[tuple[str, bool]]:
    """Yield each way in which the plan leaves the bound, and whether it surely does."""
    if bound.quantity == "volume":
        if volume * _VOLUME_DOUBT > bound.highest:
            is_certain = bound.is_certain and volume > bound.highest * _VOLUME_DOUBT
            verb = "are" if is_certain else "may be"
            words = f"the drops' roughly {volume * 1e6:.2g} mL {verb} more than {bound.highest * 1e6:.3g} mL"
            yield words, is_certain
        return
    if bound.quantity == "pressure":
        values, highest = planned_pressures(plan), bound.highest * (1 - PRESSURE_MARGIN + ROUNDING)
        size, zero, symbol = 1e6, 0.0, "MPa"
    else:
        values, highest = planned_temperatures(plan), bound.highest
        size, zero, symbol = 1.0, ICE_POINT, "°C"

    def shown(value: float) -> str:
        return f"{(value - zero) / size:.4g} {symbol}"

    if values and max(values) > highest:
        above = "above" if max(values) > bound.highest else f"within {PRESSURE_MARGIN:.0%} of"
        yield f"the plan's {shown(max(values))} is {above} {shown(bound.highest)}", bound.is_certain
    if values and min(values) < bound.lowest:
        yield f"the plan's {shown(min(values))} is below {shown(bound.lowest)}", bound.is_certain
