"""Calibration targets that cast a shadow: a ball, a pin or needle, a plumb line."""

import cmath
import math
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ...core import Uncertain
from ...core.arrays import ComplexArray, FloatArray
from ..errors import NoDropError, NoTargetError
from ..imaging.edge_map import EdgeMap, edge_maps
from ..imaging.edges import EdgeQuality, judge_edges, locate_edges, smoothing_for
from ..imaging.picture import Picture
from ..imaging.robust import TUKEY_CUTOFF, biweight, correlation_length, median, scatter
from ..pendant.locate import locate_drop
from ..pendant.needle import SeenNeedle, measure_sides
from ..pendant.search import find_circles
from ..profile.shape import Shape

_RAYS = 720
_SMALLEST_BALL = 20
_LEAST_BALL_COVERAGE = 0.65
_LEAST_STRAIGHT_CELLS = 15


@dataclass(frozen=True)
class Ball:
    """A ball's diameters along the rows and the columns in pixel widths, uncertain from scatter alone."""

    width: Uncertain
    height: Uncertain
    edges: EdgeQuality
    bearings: FloatArray
    residuals: FloatArray


@dataclass(frozen=True)
class _Line:
    across: float
    start: float
    stop: float


@dataclass(frozen=True)
class _Band:
    left: _Line
    right: _Line

    @property
    def width(self) -> float:
        return self.right.across - self.left.across

    @property
    def length(self) -> float:
        return min(self.left.stop, self.right.stop) - max(self.left.start, self.right.start)

    @property
    def centre(self) -> complex:
        return complex(
            self.left.across + self.width / 2, max(self.left.start, self.right.start) + self.length / 2
        )

    def holds(self, line: _Line) -> bool:
        return (
            self.left.across < line.across < self.right.across and line.start < self.centre.imag < line.stop
        )


def measure_ball(picture: Picture) -> Ball:
    """Fit an ellipse to a dark ball, which may rest on something or hang from a rod."""
    balls: dict[Shape, Ball] = {}
    for circle in islice(find_circles(picture), 8):
        known = any(abs(circle.centre - other.centre) < other.radius for other in balls)
        if circle.radius > _SMALLEST_BALL and not known and (ball := _fit_ball(picture, circle)):
            balls[circle] = ball
    found = sorted(balls.values(), key=lambda ball: -ball.width.value)
    if len(found) > 1 and found[1].width.value > 0.4 * found[0].width.value:
        raise NoTargetError("several round things of like size are in view: show the ball alone")
    if found:
        return found[0]
    raise NoTargetError(
        f"no ball found: it must be round, dark against the light, over {2 * _SMALLEST_BALL} px wide, "
        "and clear of other things for two thirds of its outline"
    )


def _fit_ball(picture: Picture, circle: Shape) -> Ball | None:
    bearings = np.linspace(0, 2 * math.pi, _RAYS, endpoint=False)
    rays = np.exp(1j * bearings)
    # About its centre an ellipse has 1/r² = a + b cos 2θ + c sin 2θ. The other terms move the centre.
    design = np.array(
        [np.ones(_RAYS), np.cos(2 * bearings), np.sin(2 * bearings), np.cos(bearings), np.sin(bearings)]
    ).T
    centre, radii, blur = circle.centre, np.full(_RAYS, circle.radius), circle.radius / 100
    searches = [0.25 * circle.radius, 0.05 * circle.radius, 0.0, 0.0]
    while True:
        search = searches.pop(0) + 2 + blur
        edges = locate_edges(
            picture, centre + radii * rays, rays, smoothing=smoothing_for(blur), search=search
        )
        blur, weights = edges.blur, edges.found.astype(float)
        if weights.mean() < _LEAST_BALL_COVERAGE:
            return None
        seen = np.maximum(radii + edges.offset, 1) + blur**2 / (2 * circle.radius)
        terms, residuals = np.zeros(5), seen
        for _ in range(12):
            terms = np.linalg.lstsq(design * weights[:, None], weights / seen**2)[0]
            residuals = seen - np.maximum(design @ terms, 1e-12) ** -0.5
            cutoff = TUKEY_CUTOFF * max(scatter(residuals[edges.found]), 0.02)
            weights = edges.found * np.sqrt(biweight(residuals, cutoff))
        if terms[0] < 2 * math.hypot(terms[1], terms[2]) + 1e-12:
            return None
        centre -= complex(terms[3], terms[4]) / (2 * terms[0] ** 1.5)
        radii = (design[:, :3] @ terms[:3]) ** -0.5
        if not searches:
            break
    kept = weights > 0
    noise = scatter(np.diff(residuals[kept]))
    if kept.mean() < _LEAST_BALL_COVERAGE or residuals[kept].std() > max(0.002 * radii.mean(), 2 * noise):
        return None
    variance = residuals[kept].var() * correlation_length(residuals[kept])
    covariance = variance * np.linalg.inv(design[kept].T @ design[kept])
    width, height = (
        Uncertain(
            2 * float(radii[ray]), 2 * math.sqrt(design[ray, :3] @ covariance[:3, :3] @ design[ray, :3])
        )
        for ray in (0, _RAYS // 4)
    )
    quality = judge_edges(picture, edges.points[kept], rays[kept], blur)
    return Ball(width, height, quality, bearings[kept], residuals[kept])


def measure_pin(picture: Picture) -> SeenNeedle:
    """Measure a pin, or a needle with or without a drop, at any angle."""
    with suppress(NoDropError):
        outline = locate_drop(picture)
        if outline.needle is not None and outline.hangs_on_needle and not outline.needle.doubtful:
            return outline.needle
    return measure_line(picture)


def measure_line(picture: Picture) -> SeenNeedle:
    """Measure the longest dark band with straight, parallel sides, however thin."""
    for edges in islice(edge_maps(picture), 2):
        band = _longest_band(edges)
        if band is None:
            continue
        centre, direction, length, width = band
        blur, search = edges.reduction, 2 * edges.reduction + 0.01 * length
        line = None
        for _ in range(3):
            along = centre + direction * np.linspace(-length / 2, length / 2, min(math.ceil(length), 1000))
            across = 0.5j * width * direction
            if (
                line := measure_sides(picture, along - across, along + across, blur=blur, search=search)
            ) is None:
                break
            centre, direction, width, blur = line.centre, line.direction, line.width, line.edges.blur
            search = 2 + blur
        if line is not None and line.width > 0 and line.width_uncertainty < 0.3 + 0.005 * line.width:
            return line
    raise NoTargetError("nothing dark with two long, straight, parallel sides was found")


def _longest_band(edges: EdgeMap) -> tuple[complex, complex, float, float] | None:
    """Return the centre, direction, length and width of the best pair of edges that face apart."""
    if len(edges.points) < 2 * _LEAST_STRAIGHT_CELLS:
        return None
    degrees = np.degrees(np.angle(edges.normals)).astype(int) % 360
    votes = np.bincount(degrees, edges.strength, 360)
    votes = sum((np.roll(votes, shift) for shift in range(-2, 3)), np.zeros(360))
    normal = cmath.exp(1j * math.radians(int(np.minimum(votes, np.roll(votes, 180)).argmax())))
    doubled = (edges.normals / normal) ** 2
    aligned = doubled.real > math.cos(math.radians(16))
    normal *= cmath.sqrt(complex((doubled * edges.strength)[aligned].sum()) + 1e-9)
    normal /= abs(normal)
    # Real part across the band, imaginary part along it.
    own, facing = edges.points[aligned] / normal, (edges.normals[aligned] / normal).real
    lefts, rights = (_lines(own[side * facing > 0], edges.reduction) for side in (-1, 1))
    bands = [_Band(left, right) for left in lefts for right in rights if left.across < right.across]
    # A pair with another dark body's side between its own is two things, such as two walls.
    bands = [
        band
        for band in bands
        if band.length > _LEAST_STRAIGHT_CELLS * edges.reduction / 2
        and not any(band.holds(line) for line in lefts + rights)
    ]
    if not bands:
        return None
    longest = max(bands, key=lambda band: band.length)
    # A holder is wider than its pin, and may be longer in the picture.
    in_line = [
        band for band in bands if abs(band.centre.real - longest.centre.real) < 0.15 * longest.width + 1
    ]
    best = min(in_line, key=lambda band: band.width)
    return best.centre * normal, -1j * normal, best.length, best.width


def _lines(own: ComplexArray, reduction: int) -> list[_Line]:
    """Return the longest groups of points that lie equally far across."""
    lines: list[_Line] = []
    while len(own) >= _LEAST_STRAIGHT_CELLS and len(lines) < 6:
        across = np.sort(own.real)
        within = np.searchsorted(across, across + 2 * reduction) - np.arange(len(across))
        if within.max() < _LEAST_STRAIGHT_CELLS:
            break
        off = np.abs(own.real - across[within.argmax()] - reduction)
        line = own[off <= reduction]
        lines.append(_Line(median(line.real), *np.percentile(line.imag, [8, 92]).tolist()))
        own = own[off > 2 * reduction]
    return lines
