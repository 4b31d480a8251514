"""A series of contact angles: the angle and the contact line against time, and their hysteresis."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from ...analysis.dynamics.hysteresis import Hysteresis
from ...core.columns import CONTACT_ANGLE, verdict
from ...vision.sessile.result import AngleFigures
from ..angle_course import hysteresis_of
from .angle_results import AngleResult
from .records import FrameResult


@dataclass(frozen=True, eq=False)
class AngleSeries:
    """The contact angles of a video, a stack or a folder. `analyse_angle_series` makes it.

    Attributes:
        name: That of the file or the folder.
        results: The measured frames, in the order of time.
        hysteresis: The advancing and receding angles in radians, from the frames without a warning if there
            are any. Its `motion` has a value for each result.
    """

    name: str
    results: tuple[AngleResult, ...]
    hysteresis: Hysteresis

    @property
    def contacts(self) -> list[AngleFigures]:
        return [result.contact for result in self.results if result.contact]

    def row(self) -> dict[str, Any]:
        """Return the series as a row of a table, whose keys name their units."""
        found = self.hysteresis
        row = {"series": self.name, **verdict(list(found.warnings)), "frames": len(self.results)}
        row.update(advancing_frames=found.motion.count(1), receding_frames=found.motion.count(-1))
        for name, angle in found.by_name().items():
            row |= CONTACT_ANGLE.cells(angle, name)
        return row


def analyse_angle_series(results: Iterable[FrameResult]) -> list[AngleSeries]:
    """Return each series among the results of a batch of angles, with its advancing and receding angles.

    Each has its `name`, its frames' `results` in the order of time, and its `hysteresis`, whose `advancing`
    and `receding` angles are in radians. `row()` gives it as a row of a table.

    Args:
        results: From `Batch.results`. Frames that are part of no series are passed over.
    """
    by_name: dict[str, list[AngleResult]] = {}
    for result in results:
        if isinstance(result, AngleResult) and result.frame.series is not None:
            by_name.setdefault(result.frame.series, []).extend([result] if result.contact else [])
    return [_analyse(name, own) for name, own in by_name.items()]


def _analyse(name: str, results: list[AngleResult]) -> AngleSeries:
    if all(result.frame.time is not None for result in results):
        results.sort(key=lambda result: result.frame.time or 0.0)
    contacts = [result.contact for result in results if result.contact]
    return AngleSeries(name, tuple(results), hysteresis_of(contacts, [each.is_sound for each in results]))
