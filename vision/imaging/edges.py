"""Sub-pixel edges: the steepest rise in brightness along a normal, after smoothing matched to the blur."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from ...core.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from .picture import Picture
from .robust import median

# Less smoothing than this, in pixels, lets a sharp edge lock on to the pixel grid.
_LEAST_SMOOTHING = 1.0
# The derivative of a Gaussian, sampled twice per standard deviation.
_LAGS = np.arange(-7, 8) / 2
_SLOPE_KERNEL = (_LAGS * np.exp(-(_LAGS**2) / 2)).astype(np.float32)[None]
_KERNEL_REACH = len(_LAGS) // 2
_NEIGHBOURS = np.array([-1, 0, 1])
# Where the light is read on either side of an edge, in pixels beyond its blur.
_BESIDE = 2 + 1.5 * np.arange(4)
_BILINEAR_VARIANCE = 1 / 6
_SHARPEST_BLUR = 0.3
_WEAKEST_SHARE = 0.25
FULL_SCALES = (1.0, 255.0, 1023.0, 4095.0, 16383.0, 65535.0)


@dataclass(frozen=True)
class Edges:
    """What was found along each normal."""

    points: ComplexArray
    normals: ComplexArray
    offset: FloatArray
    found: BoolArray
    blur: float
    """The standard deviation in pixels of the Gaussian that would blur a step as much."""
    strength: float = 0.0
    """The median of the steepest slopes, which is in proportion to the contrast."""


@dataclass(frozen=True)
class EdgeQuality:
    blur: float
    skew: float
    """How far in pixels the edge moves when it is smoothed twice as much: zero for a symmetric edge."""
    saturated: float
    """The share of the outline beside which the sensor is at full scale."""
    shade: float = 0.0
    """The light on the dark side of the edge, as a share of that on its bright side."""

    @property
    def bias(self) -> float:
        """The standard uncertainty in pixels of where the true silhouette lies within the blurred edge."""
        # A clipped edge has lost its outer part, and looks sharper than it is. What is left of it is skewed.
        clipping = self.saturated * max(0.45, 0.7 * self.blur + 3 * self.skew)
        return math.hypot(0.02, 0.06 * self.blur, self.skew, clipping)


def slopes(
    picture: Picture, points: ComplexArray, normals: ComplexArray, *, smoothing: float, search: float
) -> tuple[FloatArray, FloatArray]:
    """Return offsets to beyond ±`search`, and the smoothed slope of brightness there along each normal."""
    offsets = _offsets(smoothing, search)
    return offsets[_KERNEL_REACH:-_KERNEL_REACH], _slope_of(picture.sample(points, normals, offsets))


def _offsets(smoothing: float, search: float) -> FloatArray:
    step = smoothing / 2
    reach = math.ceil(search / step) + 1 + _KERNEL_REACH
    return np.arange(-reach, reach + 1.0) * step


def _slope_of(samples: FloatArray) -> FloatArray:
    # OpenCV filters one long row in half the time. The ends, where lines run into each other, are cut off.
    slope = np.asarray(cv2.filter2D(samples.reshape(1, -1), -1, _SLOPE_KERNEL), np.float32)
    return slope.reshape(samples.shape)[:, _KERNEL_REACH:-_KERNEL_REACH]


def smoothing_for(blur: float) -> float:
    return max(_LEAST_SMOOTHING, 0.8 * blur)


def locate_edges(
    picture: Picture, points: ComplexArray, normals: ComplexArray, *, smoothing: float, search: float
) -> Edges:
    """Find the edge within `search` pixels of each point, along its normal towards the background."""
    offsets, slope = slopes(picture, points, normals, smoothing=smoothing, search=search)
    edge, offset, width, found, strength = _steepest(picture, points, normals, offsets, slope)
    if not len(widths := width[found]):
        return Edges(edge, normals, offset, found, smoothing)
    variance = median(widths) ** 2 - smoothing**2 - _BILINEAR_VARIANCE
    return Edges(edge, normals, offset, found, math.sqrt(max(variance, _SHARPEST_BLUR**2)), strength)


def _steepest(
    picture: Picture, points: ComplexArray, normals: ComplexArray, offsets: FloatArray, slope: FloatArray
) -> tuple[ComplexArray, FloatArray, FloatArray, BoolArray, float]:
    """Return the place, offset and width of each row's steepest rise, if it is an edge, and the median."""
    peak = slope[:, 1:-1].argmax(axis=1) + 1
    offset, width, found, strength = refine_peaks(offsets, slope, peak)
    edge, smoothing = points + offset * normals, 2 * (offsets.item(1) - offsets.item(0))
    # An edge may come close to the border, but needs some background beyond it.
    if not picture.holds_all(edge, margin=5 * smoothing):
        found &= picture.holds(edge + 2 * smoothing * normals) & picture.holds(edge - 2 * smoothing * normals)
    usual = median(strengths) if len(strengths := strength[found]) else 0.0
    return edge, offset, width, found & (strength > _WEAKEST_SHARE * usual), usual


def refine_peaks(
    offsets: FloatArray, slope: FloatArray, peak: IntArray
) -> tuple[FloatArray, FloatArray, BoolArray, FloatArray]:
    """Return the centre and width of a Gaussian through each row's peak, whether it is one, and its slope."""
    around = slope[np.arange(len(slope)), np.add.outer(_NEIGHBOURS, peak)]
    logs = np.log(np.maximum(around, 1e-30), dtype=float)
    rise, fall = logs[1] - logs[0], logs[1] - logs[2]
    bend, step = rise + fall, offsets.item(1) - offsets.item(0)
    found = (np.minimum(around[0], around[2]) > 0) & (np.minimum(rise, fall) >= 0) & (bend > 2e-4)
    variance = found / np.maximum(bend, 2e-4)
    centre = offsets.take(peak) + (rise - fall) * variance * (step / 2)
    return centre, step * np.sqrt(variance), found, around[1]


def judge_edges(picture: Picture, points: ComplexArray, normals: ComplexArray, blur: float) -> EdgeQuality:
    """Judge the edges that lie at `points`."""
    sparse = slice(None, None, max(1, len(points) // 80))
    points, normals, smoothing = points[sparse], normals[sparse], 2 * smoothing_for(blur)
    offsets, beside = _offsets(smoothing, smoothing), (3 * blur + _BESIDE) * picture.polarity
    samples = picture.sample(points, normals, np.concatenate([-beside, beside, offsets]))
    inner = offsets[_KERNEL_REACH:-_KERNEL_REACH]
    _, offset, _, found, _ = _steepest(picture, points, normals, inner, _slope_of(samples)[:, 8:])
    skew = abs(median(shifts)) if len(shifts := offset[found]) else blur
    light = samples[:, :8].T * np.float32(picture.polarity)
    shade = median(light[:4].min(axis=0)) / max(median(light[4]), 1e-30)
    return EdgeQuality(blur, skew, _saturated_share(light[:4], light[4:]), shade)


def _saturated_share(dark: FloatArray, bright: FloatArray) -> float:
    """Return the share of points beside which the light is at full scale, or on a noiseless plateau.

    A plateau is what clipping looks like after a change of range, or under a tinted light.
    The readings on either side of the edge are shaped (4, points).
    """
    level = (bright[0] + bright[1] + bright[2] + bright[3]) / 4
    top, count = float(level.max()), len(level)
    # Drawings and compressed video have plateaus too, but on the dark side as well, or at many levels.
    plateau = (
        np.count_nonzero(level >= 0.992 * top) > 0.4 * count
        and np.count_nonzero(np.ptp(bright, axis=0) <= 1e-4 * abs(top)) > 0.2 * count
        and median(np.ptp(dark, axis=0)) > 0.003 * top
    )
    full_scale = top if plateau else next((scale for scale in FULL_SCALES if top <= scale * 1.0001), math.inf)
    return int(np.count_nonzero(level >= 0.992 * full_scale)) / count
