"""Gao's (1999) bubble point: known injections, then steps of volume and pressure across the break."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import fmean

from ...core import PendropError
from ...core.messages import Message, worded
from ..planning.dry_run import highest_pressure
from ..planning.estimates import injections
from ..planning.plan import Step
from ..store.records import Sample
from .events import BY_HAND
from .pressure import instruct
from .procedures import RunBench
from .prompts import Task

_START, _STEP = 0.65, 0.025  # of the expected pressure
_MOST_STEPS = 80
_LIQUID_STEPS = 4
_STIFFENING = 4.0
# The volume is at rest when it drifts by less than this share of the last step, or than a pump can tell.
_VOLUME_DRIFT, _LEAST_VOLUME_DRIFT, _FIRST_VOLUME_DRIFT = 0.002, 0.5e-9, 2e-9
_READINGS = 5


class NoBreakError(PendropError):
    """The sweep ended without passing a bubble point."""


def inject(bench: RunBench, step: Step, point: int, *, was_interrupted: bool) -> None:
    assert bench.plan.bubble_point
    wanted = injections(bench.plan.bubble_point, step.injection or 0)
    done = len(bench.run.injections(point))
    for number, injection in enumerate(wanted[done:], done + 1):
        words = (
            f"inject {injection.volume.value * 1e6:.5g} mL of {injection.fluid}, metered at "
            f"{injection.temperature:.2f} K and {injection.pressure / 1e6:.5g} MPa"
        )
        if was_interrupted and number == done + 1:
            words += ", unless you did so before the run was interrupted"
        bench.stage(Message(BY_HAND, f"waiting for the injection of {injection.fluid}"))
        instruct(bench.supervisor.rig, Task.of(words, "inject", injection))
        bench.run.add_injection(point, number, injection)


def sweep(bench: RunBench, point: int, expected: float | None) -> None:
    """Raise the pressure in steps, each to equilibrium, until the cell has been stiff for several."""
    rules, pump = bench.plan.bubble_point, bench.pump
    assert rules
    start, stride = rules.start or _START * (expected or 0.0), rules.step or _STEP * (expected or 0.0)
    curve = [(sample.volume or 0.0, _pressure(sample)) for sample in bench.run.samples(point)]
    zero, refills = None, pump.refills
    while not _is_past_break(curve):
        # An interruption or a refill loses the pump's count: the last step is visited again to find it.
        index = len(curve) - (zero is None and bool(curve))
        if index >= _MOST_STEPS or start + index * stride > highest_pressure(bench.supervisor.rig.file):
            raise NoBreakError(
                f"no break between {start / 1e6:.3g} and {(start + (index - 1) * stride) / 1e6:.3g} MPa: "
                f"change start and step under {worded('[bubble_point]', window='“Bubble point”')}"
            )
        bench.stage(f"sweeping, at {(start + index * stride) / 1e6:.3f} MPa")
        pump.go_to(start + index * stride)
        last_step = abs(curve[-1][0] - curve[-2][0]) if len(curve) > 1 else 0.0
        drift = max(_VOLUME_DRIFT * last_step, _LEAST_VOLUME_DRIFT) if last_step else _FIRST_VOLUME_DRIFT
        bench.doubt(point, bench.equilibrator.settle(volume_drift=drift))
        if pump.refills != refills:
            zero, refills = None, pump.refills
            if index == len(curve) and curve:
                continue
        if zero is None:
            zero = pump.volume() + (curve[-1][0] if curve else 0.0)
            if curve:
                continue
        readings = bench.sensors.record()
        for _ in range(_READINGS - 1):
            bench.control.sleep(1.0)
            readings += bench.sensors.record(by_hand=False)
        bench.doubt_sensors(point)
        sample = Sample(point, len(curve) + 1, tuple(readings), zero - pump.volume())
        bench.run.add_sample(point, sample.number, readings, volume=sample.volume)
        curve.append((sample.volume or 0.0, _pressure(sample)))
    # Gas goes in, and the next sweep starts, from low down.
    pump.go_to(start)


def _pressure(sample: Sample) -> float:
    return fmean(r.value for r in sample.readings if r.role == "cell_pressure" and r.value is not None)


def _is_past_break(curve: Sequence[tuple[float, float]]) -> bool:
    """Return whether the latest steps are all much stiffer than one just before them."""
    softness = [(v2 - v1) / (p2 - p1) if p2 > p1 else math.nan for (v1, p1), (v2, p2) in pairwise(curve)]
    if len(softness) < _LIQUID_STEPS + 2:
        return False
    stiff, earlier = softness[-_LIQUID_STEPS:], softness[-_LIQUID_STEPS - 2 : -_LIQUID_STEPS]
    return all(_STIFFENING * each < max(earlier) for each in stiff)
