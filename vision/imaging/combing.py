"""An interlaced frame that is not marked as such, known by the comb along the edge of a moving drop."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...core.arrays import ComplexArray
from ...core.pictures import from_one_field
from .picture import Picture

COMBED = "the edge is combed, as in an interlaced frame of a moving drop, so only the even rows are measured"

_POINTS, _STRETCHES, _FEWEST_COMBED = 160, 8, 3
_ROWS, _COLUMNS = np.arange(-4, 5), np.arange(-3, 4)
_BELL = np.array([math.comb(8, row) for row in range(9)]) / 256
_ALTERNATING = np.repeat(2 * _BELL * (-1.0) ** _ROWS, len(_COLUMNS))
# In pixels. Photographs that are not interlaced reach 0.1, and a comb moves the tension from about 2 on.
_LEAST_SHIFT = 0.5
_SIGNIFICANT = 6


def uncombed(picture: Picture, edge: ComplexArray) -> Picture | None:
    """Return the picture of one field if the fields lie apart along an `edge`, whose points are in order."""
    points = picture.grid.to_pixels(edge[:: math.ceil(len(edge) / _POINTS)])
    x, y = (np.rint(part).astype(int) for part in (points.real, points.imag))
    height, width = picture.pixels.shape
    inside = (y >= _ROWS[-1]) & (y < height - _ROWS[-1]) & (x >= _COLUMNS[-1]) & (x < width - _COLUMNS[-1])
    count = np.count_nonzero(inside) // _STRETCHES * _STRETCHES
    if count < 5 * _STRETCHES:
        return None
    x, y = x[inside][:count], y[inside][:count]
    windows = sliding_window_view(picture.pixels, (len(_ROWS), len(_COLUMNS)))
    patches = windows[y + _ROWS[0], x + _COLUMNS[0]].reshape(count, -1).astype(float)
    # Summed across an edge, the even rows less the odd ones are the contrast times the fields' shift.
    differences = (patches @ _ALTERNATING * (1 - 2 * (y % 2))).reshape(_STRETCHES, -1)
    shifts = np.abs(differences.mean(axis=1))
    shifts = shifts[shifts > _SIGNIFICANT * differences.std(axis=1) / math.sqrt(differences.shape[1])]
    # Nearly every frame ends here, before the dearer median.
    if len(shifts) < _FEWEST_COMBED:
        return None
    if np.count_nonzero(shifts > _LEAST_SHIFT * np.median(np.ptp(patches, axis=1))) < _FEWEST_COMBED:
        return None
    return replace(picture, pixels=from_one_field(picture.pixels), _patches={})
