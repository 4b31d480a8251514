"""One baseline for a series, for the frames that do not show their own, as near 90° on a mirror."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import Uncertain
from ..core.messages import Message, kind_of, setting
from ..vision import ContactAngle, NoDropError
from ..vision.sessile.result import AngleFigures

_FEWEST, _AGREEING = 3, 0.7
# As shares of the base: a frame's own baseline is good within the first, and another beyond the second.
_NEAR, _FAR = 0.004, 0.03
_LEAST_PIXELS = 1.5
_BORROWED = Message("series-baseline", "the baseline is that of the other frames of the series")


@dataclass(frozen=True)
class SteadyBaseline:
    """The column and row of two points on a solid that stood still."""

    ends: tuple[float, float, float, float]
    is_mirror: bool
    """On a mirror, a frame that shows no reflection has taken the mirror's front edge for the solid."""
    unseen_mirror: float = 0.0
    """The `mirror` term of the frames that gave it. They may all have taken a reflection for the drop."""

    @classmethod
    def of(cls, sound: Sequence[AngleFigures]) -> "SteadyBaseline | None":
        """Return the median baseline of frames without a warning, if most of them agree on it."""
        mirrored = [each for each in sound if each.baseline_from == "reflection"]
        is_mirror = len(mirrored) >= max(_FEWEST, len(sound) / 4)
        seen = mirrored if is_mirror else [each for each in sound if _shows_solid(each)]
        if len(seen) < _FEWEST:
            return None
        points = np.array([each.contact_points for each in seen])
        columns = np.median(points[:, :, 0], axis=0)
        rows = np.median([np.polyval(np.polyfit(own[:, 0], own[:, 1], 1), columns) for own in points], axis=0)
        ends = float(columns[0]), float(rows[0]), float(columns[1]), float(rows[1])
        pooled = cls(ends, is_mirror, float(np.median([each.terms.get("mirror", 0.0) for each in seen])))
        return pooled if np.mean([pooled._passes(each, _NEAR) for each in seen]) >= _AGREEING else None

    def measure(self, measure: Callable[[tuple[float, ...] | None], ContactAngle]) -> ContactAngle:
        """Return `measure(None)` if that finds a baseline to trust, and otherwise `measure(self.ends)`."""
        try:
            own = measure(None)
        except NoDropError:
            own = None
        if own is not None and _shows_solid(own) and not _is_unsure(own) and self._passes(own, _NEAR):
            return own
        is_believed = own is not None and (own.baseline_from == "reflection" or not self.is_mirror)
        if own is not None and is_believed and not own.warnings and not self._passes(own, _FAR):
            words = "the baseline is not that of the rest of the series"
            advice = f"check that the solid and the camera stood still, or give {setting.baseline}"
            return replace(own, warnings=(Message("baseline-moved", words, advice),))
        borrowed = measure(self.ends)
        angle, left, right = (
            Uncertain(each.value, math.hypot(each.uncertainty, self.unseen_mirror))
            for each in (borrowed.angle, borrowed.left, borrowed.right)
        )
        terms, notes = {**borrowed.terms, "mirror": self.unseen_mirror}, (*borrowed.notes, _BORROWED)
        return replace(borrowed, angle=angle, left=left, right=right, terms=terms, notes=notes)

    def _passes(self, measured: AngleFigures, share: float) -> bool:
        x1, y1, x2, y2 = self.ends
        apart = max(abs(y1 + (x - x1) * (y2 - y1) / (x2 - x1) - y) for x, y in measured.contact_points)
        return apart <= share * max(measured.base_width, _LEAST_PIXELS / _NEAR)


def _is_unsure(measured: ContactAngle) -> bool:
    """The other frames can settle where the solid is, if one frame alone cannot."""
    return "unclear-contact" in map(kind_of, measured.warnings)


def _shows_solid(measured: AngleFigures) -> bool:
    return measured.baseline_from in ("reflection", "edge")
