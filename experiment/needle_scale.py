"""One scale for a series in time: a video, a stack, a folder of frames, a recording or an ageing point."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeVar

import numpy as np

from ..core import Uncertain
from ..core.messages import Message
from ..vision import ContactAngle, Drop
from ..vision.pendant.drop import with_budget

Fit = TypeVar("Fit", bound=Any)

_POOLED_FRAMES = 24
# A needle that differs from the series' by this share, and well beyond its scatter, shows another zoom.
_OTHER_ZOOM = 0.002
_WORST_SCATTER = 0.0025
# The power of the scale with which each figure of a fit goes.
_POWERS = {"pixel_size": 1, "needle_diameter": 1, "capillary_length": 1, "apex_radius": 1, "base_diameter": 1}
_POWERS |= {"tension_per_delta_rho": 2, "area": 2, "volume": 3}


def spread_over(count: int) -> list[int]:
    """Return the indices of the frames that set the scale of a series of `count`."""
    return np.linspace(0, count - 1, min(count, _POOLED_FRAMES)).round().astype(int).tolist()


@dataclass(frozen=True)
class PooledScale:
    """The width of a pixel from the needles of `count` frames, and their scatter as a share of it."""

    pixel_size: float
    scatter: float
    count: int

    @classmethod
    def of(cls, pixel_sizes: Iterable[float]) -> "PooledScale | None":
        """Pool sizes that are in the order of their frames."""
        sizes = np.array(list(pixel_sizes))
        if len(sizes) < 2:
            return None
        apart = sizes / np.quantile(sizes, 0.5, method="lower") - 1
        # Neighbours tell the noise. The spread of all would count a change of zoom as noise, and so hide it.
        noise = min(float(np.median(np.abs(np.diff(apart)))), _WORST_SCATTER)
        kept = sizes[np.abs(apart) <= max(4 * noise, _OTHER_ZOOM / 2)]
        return (
            cls(float(kept.mean()), float(kept.std(ddof=1) / kept.mean()), len(kept))
            if len(kept) > 1
            else None
        )

    @classmethod
    def of_sample(cls, frames: Sequence[tuple[float | None, bool]]) -> "PooledScale | None":
        """Pool frames spread over a series, given each one's pixel size and whether it has no warning."""
        sound = [size for size, is_sound in frames if is_sound]
        return cls.of(filter(None, sound if len(sound) >= len(frames) / 3 else (size for size, _ in frames)))

    def applied(self, drop: Drop | ContactAngle) -> Drop | ContactAngle:
        if isinstance(drop, ContactAngle):
            return drop if drop.pixel_size is None else self.rescaled(drop, {})[0]
        budget = drop.budget()
        drop, terms = self.rescaled(drop, budget.terms)
        return with_budget(drop, replace(budget, terms=terms))

    def rescaled(self, fit: Fit, terms: Mapping[str, float]) -> tuple[Fit, dict[str, float]]:
        """Return a frame's fit at this scale, or else with a warning, and the new `terms` of its budget."""
        factor = self.pixel_size / fit.pixel_size
        if abs(factor - 1) > max(_OTHER_ZOOM, 4 * self.scatter):
            warning = Message(
                "other-zoom",
                f"the needle is {abs(factor - 1):.1%} {'wider' if factor > 1 else 'narrower'} than in the "
                "rest of the series, so this frame keeps its own scale: check that the zoom, the focus and "
                "the needle were not changed",
            )
            return replace(fit, warnings=(*fit.warnings, warning)), dict(terms)
        own = {each.name: getattr(fit, each.name) for each in fields(fit)}
        sizes = {name: _times(own[name], factor**power) for name, power in _POWERS.items() if own.get(name)}
        # What noise does not explain may be a small change of zoom. The tension goes with the scale squared.
        doubt = math.hypot(self.scatter / math.sqrt(self.count), max(abs(factor - 1) - 3 * self.scatter, 0.0))
        # A taper or a rough wall is the same in every frame, so the frame's own term for the needle stays.
        return replace(fit, **sizes), {**terms, "scale": math.hypot(terms.get("scale", 0.0), 2 * doubt)}


def _times(size: float | Uncertain, factor: float) -> float | Uncertain:
    if isinstance(size, Uncertain):
        return Uncertain(size.value * factor, size.uncertainty * factor)
    return size * factor
