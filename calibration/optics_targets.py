"""What pictures of targets tell about the optics (Chung 1993, calibration steps 1 and 2)."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import numpy as np

from ..core import InputError, Uncertain
from ..core.arrays import FloatArray
from ..core.messages import prefixed
from ..vision.errors import NoTargetError
from ..vision.imaging.edges import EdgeQuality
from ..vision.imaging.picture import Picture, PixelGrid
from ..vision.pendant.checks import WORST_SATURATION
from ..vision.targets.printed import find_rulers
from ..vision.targets.solid import measure_ball, measure_pin

NARROWEST_PIN = 20


@dataclass(frozen=True)
class Length:
    """A target's known size, as seen along one direction, in pixel widths."""

    seen: Uncertain
    direction: complex
    edges: EdgeQuality | None = None
    """None for a spacing, which the position of edges within their blur does not change."""
    places: FloatArray = field(default_factory=lambda: np.zeros(0))
    residuals: FloatArray = field(default_factory=lambda: np.zeros(0))


@dataclass(frozen=True)
class ScaleFit:
    values: FloatArray
    """The width of a pixel in metres, and the pixel aspect."""
    covariance: FloatArray
    lengths: list[Length]

    @property
    def overexposed(self) -> bool:
        return any(length.edges and length.edges.saturated > WORST_SATURATION for length in self.lengths)


Reader = Callable[[np.ndarray, PixelGrid], list[Length]]


def read_ball(pixels: np.ndarray, grid: PixelGrid) -> list[Length]:
    ball = measure_ball(Picture.of(pixels, grid))
    return [
        Length(ball.width, 1, ball.edges, np.degrees(ball.bearings), ball.residuals),
        Length(ball.height, 1j, ball.edges),
    ]


def read_pin(pixels: np.ndarray, grid: PixelGrid) -> list[Length]:
    pin = measure_pin(Picture.of(pixels, grid))
    if pin.width < NARROWEST_PIN:
        raise NoTargetError(
            f"it is only {pin.width:.0f} px wide, and must be {NARROWEST_PIN}: use a wider one"
        )
    return [Length(Uncertain(pin.width, max(pin.width_uncertainty, 0.003)), 1j * pin.direction, pin.edges)]


def read_reticle(pixels: np.ndarray, grid: PixelGrid) -> list[Length]:
    return [
        Length(each.spacing, each.direction, None, each.positions, each.residuals)
        for each in find_rulers(pixels, grid)
    ]


@contextmanager
def looking_at(target: str) -> Iterator[None]:
    try:
        yield
    except NoTargetError as error:
        raise NoTargetError(prefixed(f"in the picture of the {target}: ", error)) from None


def fit_scale(
    read: Reader, pictures: Sequence[np.ndarray], size: Uncertain, grid: PixelGrid, *, free_aspect: bool
) -> ScaleFit:
    """Return the pixel size that makes a target `size` metres, and the aspect if two directions were seen."""
    for _ in range(6):
        lengths = [length for pixels in pictures for length in read(pixels, grid)]
        upright = np.array([length.direction.imag**2 for length in lengths])
        design = np.array([np.ones(len(lengths)), upright * (free_aspect and np.ptp(upright) > 0.5)]).T
        spreads = np.array([max(length.seen.relative, 1e-7) for length in lengths])
        logs = np.log([size.value / length.seen.value for length in lengths])
        inverse = np.linalg.pinv(design / spreads[:, None])
        solution = inverse @ (logs / spreads)
        grid = replace(grid, aspect=grid.aspect * math.exp(solution[1]))
        if abs(solution[1]) > 0.002:
            continue
        # Pictures that disagree by more than their own scatter show the true one.
        freedom = len(lengths) - 1 - bool(design[:, 1].any())
        excess = (
            max(float(np.sum(((logs - design @ solution) / spreads) ** 2)) / freedom, 1) if freedom else 1
        )
        covariance = excess * inverse @ inverse.T
        edge = max(2 * length.edges.bias / length.seen.value if length.edges else 0 for length in lengths)
        covariance[0, 0] += size.relative**2 + edge**2
        if design[:, 1].any():
            # Edges need not be biased quite alike along rows and along columns.
            covariance[1, 1] += (0.3 * edge) ** 2
        values = np.array([math.exp(solution[0]), grid.aspect])
        return ScaleFit(values, covariance * np.outer(values, values), lengths)
    raise InputError("the target's pictures give no one pixel aspect: take them all at the same zoom")
