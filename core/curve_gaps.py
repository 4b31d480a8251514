"""Whether two sets of points can lie on one curve, of whatever shape."""

import numpy as np

from .arrays import FloatArray

SAME_PLACE = 0.01
"""Points that are closer than this fraction of the range are repeats."""
# A point is off a curve if it lies this many times the scatter from it, and this fraction of its value.
_FAR, _LEAST_GAP = 3.0, 0.05


def differ(first: FloatArray, second: FloatArray) -> bool:
    """Tell whether most points of each curve lie far from the other. Each has the rows x, y and u(y)."""
    curves = _means(first), _means(second)
    if min(len(x) for x, _, _ in curves) < 3:
        return False
    scatter = max(own for _, _, own in curves)
    are_off = []
    for (x, y, _), (at, values, _) in (curves, curves[::-1]):
        inside = (at >= x[0]) & (at <= x[-1])
        at, values = at[inside], values[inside]
        # Between two points, a straight line misses a curve by as much as its bend there allows.
        left = np.clip(np.searchsorted(x, at) - 1, 0, len(x) - 2)
        bends = np.pad(np.abs(np.diff(np.diff(y) / np.diff(x)) / (x[2:] - x[:-2])), 1)
        missed = np.maximum(bends[left], bends[left + 1]) * (at - x[left]) * (x[left + 1] - at)
        gaps = values - np.interp(at, x, y)
        allowed = 2 * missed + np.maximum(_FAR * scatter, _LEAST_GAP * np.abs(values))
        are_off += (np.abs(gaps) > allowed).tolist()
    return sum(are_off) >= max(4, 0.6 * len(are_off))


def _means(points: FloatArray) -> tuple[FloatArray, FloatArray, float]:
    """Return the means of the repeats in the order of x, and the scatter of one point."""
    x, y, spreads = points[:, np.argsort(points[0])]
    places = np.cumsum(np.diff(x, prepend=x[0]) > SAME_PLACE * np.ptp(x))
    at, means = (np.bincount(places, each) / np.bincount(places) for each in (x, y))
    between = means[:-2] + (means[2:] - means[:-2]) * (at[1:-1] - at[:-2]) / (at[2:] - at[:-2])
    roughness = np.median(np.abs(means[1:-1] - between)) if len(at) > 2 else 0.0
    return at, means, float(max(roughness, np.std(y - means[places]), np.median(spreads)))
