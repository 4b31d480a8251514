"""A picture's scale, and a region or a line in it, as people type them."""

import re

from .errors import InputError
from .uncertain import Uncertain, positive, ratio
from .units import INCH, Dimension, parse_quantity

_LENGTHS = {"mm": 1e-3, "um": 1e-6, "cm": 1e-2, "m": 1.0, "in": INCH}
_RESOLUTION = Dimension(
    "scale",
    "57.2px/mm",
    {f"px/{name}|pixel/{name}|pixels/{name}": 1 / size for name, size in _LENGTHS.items()},
)
_PIXEL_SIZE = Dimension(
    "scale", "17.5um/px", {f"{name}/px|{name}/pixel": size for name, size in _LENGTHS.items()}, ceiling=1e-3
)
SCALE_UNITS = _RESOLUTION, _PIXEL_SIZE


def parse_scale(text: str) -> Uncertain:
    """Return the width of a pixel in metres, from `57.2px/mm` or `17.5um/px`."""
    if re.search(r"/\s*(px|pixel)\b", text, re.IGNORECASE):
        return positive(parse_quantity(text, _PIXEL_SIZE), "the scale")
    return ratio(Uncertain(1.0), positive(parse_quantity(text, _RESOLUTION), "the scale"))


def parse_region(text: str) -> tuple[int, ...]:
    limits = re.split(r"[\s,;]+", text.strip())
    if len(limits) != 4 or not all(re.fullmatch(r"[0-9]{1,6}", limit) for limit in limits):
        raise InputError(
            f"cannot read {text!r}: give left, top, right, bottom in pixels, like 270,10,740,700"
        )
    left, top, right, bottom = region = tuple(map(int, limits))
    if left >= right or top >= bottom:
        raise InputError(f"{text!r} is empty: give left, top, right, bottom, not a width and a height")
    return region


def parse_line(text: str, or_row: bool = True) -> tuple[float, ...]:
    """Return the columns and rows of two points or, where that is allowed, one row."""
    numbers = re.split(r"[\s,;]+", text.strip())
    is_whole = len(numbers) == 4 or (or_row and len(numbers) == 1)
    if not is_whole or not all(re.fullmatch(r"-?[0-9]{1,6}(\.[0-9]*)?(e-[0-9]+)?", each) for each in numbers):
        row = "a row in pixels, like 412.5, or " if or_row else ""
        raise InputError(
            f"cannot read {text!r}: give {row}the column and row of two points, like 100,412,700,415"
        )
    return tuple(map(float, numbers))
