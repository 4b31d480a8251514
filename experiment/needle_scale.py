"""One scale for a series in time: a video, a stack, a folder of frames, a recording or an ageing point."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import overload

import numpy as np

from ..core import Uncertain
from ..core.messages import Message
from ..vision import ContactAngle, Drop
from ..vision.pendant.drop import with_budget

_POOLED_FRAMES = 24
# A needle that differs from the series' by this share, and well beyond its scatter, shows another zoom.
_OTHER_ZOOM = 0.002
_WORST_SCATTER = 0.0025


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

    def correction(
        self, pixel_size: float, terms: Mapping[str, float]
    ) -> tuple[float, dict[str, float], tuple[str, ...]]:
        """Return the factor for the lengths of a frame with this scale, its new budget, and any warning."""
        factor = self.pixel_size / pixel_size
        if abs(factor - 1) > max(_OTHER_ZOOM, 4 * self.scatter):
            warning = Message(
                "other-zoom",
                f"the needle is {abs(factor - 1):.1%} {'wider' if factor > 1 else 'narrower'} than in the "
                "rest of the series, so this frame keeps its own scale: check that the zoom, the focus and "
                "the needle were not changed",
            )
            return 1.0, dict(terms), (warning,)
        # What noise does not explain may be a small change of zoom. The tension goes with the scale squared.
        doubt = math.hypot(self.scatter / math.sqrt(self.count), max(abs(factor - 1) - 3 * self.scatter, 0.0))
        # A taper or a rough wall is the same in every frame, so the frame's own term for the needle stays.
        return factor, {**terms, "scale": math.hypot(terms.get("scale", 0.0), 2 * doubt)}, ()

    @overload
    def applied(self, drop: Drop) -> Drop: ...
    @overload
    def applied(self, drop: ContactAngle) -> ContactAngle: ...
    def applied(self, drop: Drop | ContactAngle) -> Drop | ContactAngle:
        if isinstance(drop, ContactAngle):
            return self._applied_to_angle(drop)
        budget = drop.budget()
        factor, terms, warnings = self.correction(drop.pixel_size, budget.terms)
        powers = {"capillary_length": 1, "apex_radius": 1, "pixel_size": 1, "needle_diameter": 1}
        powers |= {"area": 2, "volume": 3}
        sizes = {
            name: size * factor**power for name, power in powers.items() if (size := getattr(drop, name))
        }
        drop = replace(drop, **sizes, warnings=(*drop.warnings, *warnings))
        return with_budget(drop, replace(budget, terms=terms))

    def _applied_to_angle(self, drop: ContactAngle) -> ContactAngle:
        if drop.pixel_size is None:
            return drop
        factor, _, warnings = self.correction(drop.pixel_size, {})
        powers = {"pixel_size": 1, "base_diameter": 1, "volume": 3}
        sizes = {name: getattr(drop, name) * factor**power for name, power in powers.items()}
        if ratio := drop.tension_per_delta_rho:
            sizes["tension_per_delta_rho"] = Uncertain(ratio.value * factor**2, ratio.uncertainty * factor**2)
        return replace(drop, **sizes, warnings=(*drop.warnings, *warnings))
