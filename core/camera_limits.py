"""What optics can plausibly be. Past these limits a unit or a number was mistyped."""

from .errors import InputError
from .messages import at_fault
from .uncertain import Uncertain

WIDEST_NEEDLE = 0.02


def check_gamma(gamma: float) -> float:
    if not 0.3 <= gamma <= 3.5:
        words = f"a camera's gamma lies between 0.3 and 3.5 (2.2 for sRGB), not at {gamma:g}"
        raise InputError(at_fault("camera_gamma", words))
    return gamma


def check_aspect(aspect: Uncertain) -> Uncertain:
    if not 0.4 <= aspect.value <= 2.5:
        words = f"a pixel's height over its width lies between 0.4 and 2.5, not at {aspect.value:g}"
        raise InputError(at_fault("pixel_aspect", words))
    return aspect
