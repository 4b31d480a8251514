"""Whether a drop is large enough, sharp enough and well lit, with what to do if not."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core.pictures import to_grey
from ..imaging.edges import FULL_SCALES
from ..synthetic.known_drop import largest_worthington
from . import checks
from .drop import Drop

Level = Literal["good", "fair", "poor", "unknown"]

GOOD_WORTHINGTON = 0.5
_NEARLY_FALLING = 0.93
_RIMS = (0.03, 3.7)
_DIM, _DARK, _NEARLY_CLIPPED = 0.4, 0.15, 0.96


@dataclass(frozen=True)
class Indicator:
    level: Level
    share: float = 0.0
    """How far to fill a gauge, from 0 to 1."""
    reading: str = "–"
    advice: str = ""


def size_indicator(drop: Drop | None) -> Indicator:
    """Judge the Worthington number, with which the tension's precision grows (Berry et al., 2015)."""
    if drop is None:
        return Indicator("unknown", advice="Hang a drop from the needle")
    if (number := drop.worthington) is None:
        return Indicator("poor", advice="Bring the whole drop into view")
    level, advice = "good", "Large enough for a precise fit"
    if number < checks.LEAST_WORTHINGTON:
        level, advice = "poor", "Too small: dispense more"
    elif drop.bond < checks.LEAST_BOND:
        level, advice = "poor", "Too round: use a wider needle"
    elif number > _NEARLY_FALLING * _most_worthington(drop):
        level, advice = "fair", "About to detach: dispense no more"
    elif number < GOOD_WORTHINGTON:
        level, advice = "fair", "A larger drop is more precise"
    return Indicator(level, min(number, 1.0), f"{number:.2f}", advice)


def _most_worthington(drop: Drop) -> float:
    """Return the Worthington number at which this drop would fall."""
    rim = drop._outline.rim_width * drop.pixel_size / 2 / drop.capillary_length
    return largest_worthington(round(min(max(rim, _RIMS[0]), _RIMS[1]), 2))


def focus_indicator(drop: Drop | None) -> Indicator:
    """Judge the blur of the drop's edge, by the limit at which a measurement gets its warning."""
    if drop is None:
        return Indicator("unknown", advice="Judged on the edge of a drop")
    worst = max(checks.WORST_BLUR, checks.WORST_BLUR_RADII * drop.apex_radius / drop.pixel_size)
    level, advice = "good", "Sharp"
    if drop.blur > worst:
        level, advice = "poor", "Blurred: refocus, or stop vibration"
    elif drop.blur > 0.75 * worst:
        level, advice = "fair", "A little soft: refocus"
    return Indicator(level, min(0.45 * worst / max(drop.blur, 0.1), 1.0), f"{drop.blur:.1f} px", advice)


def exposure_indicator(pixels: np.ndarray, drop: Drop | None) -> Indicator:
    """Judge the backlight as a share of the sensor's range. With a drop, clipping counts beside it."""
    stride = max(1, min(pixels.shape[:2]) // 100)
    sample = to_grey(pixels[::stride, ::stride])
    brightest = float(np.nanmax(sample, initial=0))
    scales = FULL_SCALES[2:] if sample.dtype == np.uint16 else FULL_SCALES
    full = 255 if sample.dtype == np.uint8 else next((s for s in scales if brightest <= s), brightest)
    backlight = float(np.percentile(np.nan_to_num(sample), 95)) / full
    clipped = float(np.mean(sample >= full)) if drop is None else drop._outline.edges.saturated
    level, advice = "good", "Well lit"
    if clipped > checks.WORST_SATURATION:
        level, advice = "poor", "Overexposed: shorten the exposure"
    elif backlight > _NEARLY_CLIPPED:
        level, advice = "fair", "Nearly clipped: dim the light a little"
    elif backlight < _DARK:
        level, advice = "poor", "Dark: check the light and the iris"
    elif backlight < _DIM:
        level, advice = "fair", "Dim: add light, or expose longer"
    return Indicator(level, backlight, f"{backlight:.0%}", advice)
