"""What one drop's tension against time tells, from our pictures or from another instrument's table."""

import math
from typing import NamedTuple

import numpy as np

from ...core import Uncertain
from ...core.arrays import FloatArray
from ...core.columns import TENSION, Cells
from .equilibrium_tension import Equilibrium, find_equilibrium
from .means import mean_of_frames
from .oscillation import Oscillation, find_oscillation


class Course(NamedTuple):
    """`steady` are the tensions without any oscillation. The mean, scatter and equilibrium are theirs."""

    steady: FloatArray
    mean: Uncertain
    scatter: float | None
    equilibrium: Equilibrium | None
    oscillation: Oscillation | None
    warnings: list[str]


def follow_course(frames: np.ndarray | dict[str, FloatArray], shared: float, fit: float = 0.0) -> Course:
    """Return what the frames of one drop tell.

    Args:
        frames: The SI `time`, `tension`, `area`, `temperature` and `pressure`, in the order of time. The last
            three are NaN where they are not known.
        shared: The relative uncertainty that all tensions have in common.
        fit: The mean relative uncertainty of the frames' fits.
    """
    steady = {name: frames[name] for name in ("time", "tension", "area", "temperature", "pressure")}
    times, oscillation, warnings = steady["time"], None, []
    if times[-1] > times[0]:
        oscillation, steady["tension"], warnings = find_oscillation(
            times, steady["area"], steady["tension"], shared
        )
    if oscillation:
        steady["area"] = np.full(len(times), math.nan)  # It is meant to change.
    equilibrium, doubts = find_equilibrium(steady, shared, fit)
    mean = mean_of_frames(steady["tension"], [fit])
    findings = mean.with_shared(shared), mean.scatter, equilibrium, oscillation
    return Course(steady["tension"], *findings, [*warnings, *doubts])


def course_cells(limit: Equilibrium | None, wave: Oscillation | None) -> dict[str, object]:
    """Return the columns of a drop's equilibrium and oscillation."""
    return {
        **TENSION.cells(limit.tension if limit else None, "equilibrium_tension"),
        "equilibrium_law": limit.law if limit else None,
        **wave_cells(wave),
    }


def wave_cells(wave: Oscillation | None) -> Cells:
    return {
        "frequency_Hz": wave.frequency if wave else None,
        "area_amplitude": wave.area_amplitude if wave else None,
        **TENSION.cells(wave.elastic if wave else None, "elastic_modulus"),
        **TENSION.cells(wave.viscous if wave else None, "viscous_modulus"),
    }
