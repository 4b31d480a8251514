"""From pictures of targets to a calibration of the optics."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import block_diag

from ..core import InputError, Uncertain
from ..core.arrays import FloatArray
from ..core.messages import Message
from ..core.pictures import linear, to_grey
from ..core.uncertain import positive, ratio
from ..vision.imaging.picture import Picture, PixelGrid
from ..vision.targets.printed import find_dots
from ..vision.targets.solid import measure_line, measure_pin
from .optics import PARAMETERS, OpticsCalibration, pixel_grid
from .optics_grid import fit_grid
from .optics_targets import fit_scale, looking_at, read_ball, read_pin, read_reticle
from .record import Origin, RawPoints, RecordFit

_READERS = {"reticle": read_reticle, "ball": read_ball, "pin": read_pin, "needle": read_pin}
_MOST_STORED_DOTS = 1500
# Uneven light, and a lean of under a degree, bias a grid by this share without scattering its dots.
_GRID_BIAS = 1e-4
_WORST_KEYSTONE = 0.0007
_LEAST_GRID_SHARE = 0.4
_STEEPEST_PLUMB_LINE = math.radians(20)


@dataclass(frozen=True)
class Target:
    """One target for `calibrate_optics`.

    Attributes:
        pictures: The pixels of each picture of it, as from `read_image`.
        size: Its diameter, or the pitch of its marks, in metres.
    """

    pictures: Sequence[np.ndarray]
    size: float | Uncertain | None = None


@dataclass
class _Findings:
    """What is known so far. The arrays follow `PARAMETERS`."""

    size: tuple[int, int]
    values: FloatArray
    covariance: FloatArray
    scale_from: str = ""
    aspect_known: bool = False
    rows: list[list[float | str]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def grid(self) -> PixelGrid:
        return pixel_grid(self.values, self.size)

    @property
    def pixel_size(self) -> Uncertain:
        return Uncertain(float(self.values[0]), math.sqrt(self.covariance[0, 0]))


def calibrate_optics(
    origin: Origin,
    *,
    grid: Target | None = None,
    reticle: Target | None = None,
    ball: Target | None = None,
    pin: Target | None = None,
    needle: Target | None = None,
    plumb_line: np.ndarray | None = None,
    pixel_aspect: float | Uncertain | None = None,
    camera_gamma: float = 1.0,
) -> OpticsCalibration:
    """Return a camera's calibration from any of these targets, all pictured at one zoom.

    The pixel aspect comes from the first target below that shows it. The scale comes from the last of the
    first four, since a ball or a pin can stand where the drop will.

    Args:
        origin: Which camera, when and by whom.
        grid: One picture of a grid of dots, with its pitch. It alone gives the distortion.
        reticle: A ruled scale, with its pitch.
        ball: A ball, with its diameter.
        pin: A gauge pin, with its diameter.
        needle: It sets the scale only if nothing else does. Its picture or its diameter later shows a moved
            zoom.
        plumb_line: The pixels of a picture of a hanging thread, which gives the vertical.
        pixel_aspect: A pixel's height over its width, if that is known.
        camera_gamma: 1 if counts are in proportion to the light, 2.2 for the sRGB of a consumer camera.

    Raises:
        InputError: Nothing gives the scale, a target lacks its size, or the pictures differ in size.
        PendropError: A picture does not show its target.
    """
    targets = {"grid": grid, "reticle": reticle, "ball": ball, "pin": pin, "needle": needle}
    pictures = {
        name: [linear(to_grey(each), camera_gamma) for each in target.pictures]
        for name, target in targets.items()
        if target
    }
    plumb = None if plumb_line is None else to_grey(plumb_line)
    sizes = {
        name: positive(t.size, f"the {name}'s size")
        for name, t in targets.items()
        if t and t.size is not None
    }
    for name in [name for name in pictures if name != "needle" and not (pictures[name] and name in sizes)]:
        raise InputError(f"the {name} needs both its picture and its size")
    scaled = [name for name in sizes if pictures[name]]
    if not scaled:
        raise InputError(
            "nothing gives the scale: give a picture and the size of a ball, pin, needle, reticle or grid"
        )
    size = _common_size(
        [*(each for group in pictures.values() for each in group), *([] if plumb is None else [plumb])]
    )

    aspect = Uncertain(1.0) if pixel_aspect is None else positive(pixel_aspect, "pixel_aspect")
    values = np.array([0, aspect.value, 0, 0, (size[0] - 1) / 2, (size[1] - 1) / 2])
    found = _Findings(
        size, values, np.diag([0, aspect.uncertainty**2, 0, 0, 0, 0]), aspect_known=pixel_aspect is not None
    )
    for name in scaled:
        with looking_at(name):
            if name == "grid":
                _add_grid(found, pictures[name], sizes[name])
            elif name != "needle" or not found.scale_from:
                _add_scale(found, name, pictures[name], sizes[name])
    if not sizes[found.scale_from].uncertainty:
        words = f"the {found.scale_from}'s size has no uncertainty"
        found.remarks.append(Message("exact-size", words, "write it like 2.000+-0.001mm"))
    if not found.aspect_known:
        words = "pixels are taken to be square: a ball, a grid or a crossed reticle would tell"
        found.remarks.append(Message("square-pixels", words))

    extras: dict[tuple[str, str], Uncertain] = {}
    if plumb is not None:
        extras["vertical", "rad"] = _vertical(found, plumb)
    if width := _needle_width(found, pictures.get("needle", []), sizes.get("needle")):
        extras["needle_width", "px"] = width
    fit = RecordFit.of(
        PARAMETERS | dict(extras.keys()),
        [*found.values, *(extra.value for extra in extras.values())],
        np.asarray(block_diag(found.covariance, *(extra.uncertainty**2 for extra in extras.values()))),
    )
    return OpticsCalibration(
        origin=origin,
        columns=size[0],
        rows=size[1],
        scale_from=found.scale_from,
        camera_gamma=camera_gamma,
        fit=fit,
        points=RawPoints(columns=["target", "part", "place", "residual_px", "x_px", "y_px"], rows=found.rows),
        remarks=found.remarks,
        warnings=found.warnings,
    )


def _common_size(pictures: Sequence[np.ndarray]) -> tuple[int, int]:
    sizes = sorted({(picture.shape[1], picture.shape[0]) for picture in pictures})
    if len(sizes) > 1:
        listed = " and ".join(f"{columns} x {rows}" for columns, rows in sizes)
        raise InputError(f"the pictures are {listed} px: take them all as the drops will be taken")
    return sizes[0]


def _add_grid(found: _Findings, pictures: Sequence[np.ndarray], pitch: Uncertain) -> None:
    if len(pictures) > 1 or found.aspect_known:
        raise InputError("a grid takes one picture, and measures the pixel aspect itself")
    grid = fit_grid(find_dots(pictures[0]), found.size)
    pixel_size = pitch.value / grid.values[0]
    to_metres = np.array([-pixel_size / grid.values[0], 1, 1, 1, 1, 1])
    found.values = np.array([pixel_size, *grid.values[1:]])
    found.covariance = grid.covariance * np.outer(to_metres, to_metres)
    found.covariance[0, 0] += (pixel_size * math.hypot(pitch.relative, _GRID_BIAS)) ** 2
    found.covariance[1, 1] += _GRID_BIAS**2
    found.scale_from, found.aspect_known = "grid", True
    stride = math.ceil(len(grid.pixels) / _MOST_STORED_DOTS)
    for pixel, miss in zip(grid.pixels[::stride], grid.residuals[::stride], strict=True):
        radial = pixel - complex(*grid.values[4:6]) + 1e-9
        outwards = (miss * radial.conjugate()).real / abs(radial)
        found.rows.append(
            ["grid", "dots, outwards", *_rounded(abs(radial), outwards, pixel.real, pixel.imag)]
        )
    if grid.keystone > _WORST_KEYSTONE:
        words = "the grid did not face the camera, which biases the aspect: set it square on"
        found.warnings.append(Message("tilted-grid", words))
    if np.ptp(grid.pixels.real) * np.ptp(grid.pixels.imag) < _LEAST_GRID_SHARE * math.prod(found.size):
        words = "the grid fills little of the picture, so the distortion beyond it is uncertain"
        found.remarks.append(Message("small-grid", words))


def _add_scale(found: _Findings, name: str, pictures: Sequence[np.ndarray], size: Uncertain) -> None:
    fit = fit_scale(_READERS[name], pictures, size, found.grid, free_aspect=not found.aspect_known)
    before = found.pixel_size
    # A new scale is independent of what earlier targets told.
    found.covariance[0], found.covariance[:, 0] = 0, 0
    found.covariance[:2, :2] += fit.covariance
    found.values[:2] = fit.values
    found.aspect_known |= bool(fit.covariance[1, 1])
    if found.scale_from:
        _compare_scales(found, found.scale_from, before, name)
    found.scale_from = name
    if fit.overexposed:
        words = f"the {name} was overexposed, which makes it look smaller: shorten the exposure"
        found.warnings.append(Message(f"{name}-overexposed", words))
    for number, length in enumerate(fit.lengths, start=1):
        part = "edge" if name == "ball" else "vertical" if abs(length.direction.imag) > 0.7 else "horizontal"
        seen = length.seen.value * length.direction
        points = list(zip(length.places, length.residuals, strict=True))[:: 2 if name == "ball" else 1]
        if name in ("pin", "needle"):
            points = [(number, length.seen.value - size.value / fit.values[0])]
        found.rows += [[name, part, *_rounded(*point, abs(seen.real), abs(seen.imag))] for point in points]


def _compare_scales(found: _Findings, other: str, other_size: Uncertain, name: str) -> None:
    quotient = ratio(other_size, found.pixel_size)
    if abs(quotient.value - 1) > max(3 * quotient.uncertainty, 0.002):
        # A small difference may be refraction, which is why the ball stands in the cell.
        words = f"the {other} gives pixels {quotient.value - 1:+.2%} against the {name}, whose scale is used"
        advice = f"check both sizes, and that the {name} stood where the drop will"
        doubts = found.warnings if abs(quotient.value - 1) > 0.05 else found.remarks
        doubts.append(Message("scales-differ", words, advice))


def _vertical(found: _Findings, pixels: np.ndarray) -> Uncertain:
    with looking_at("plumb line"):
        line = measure_line(Picture.of(pixels, found.grid))
    angle = math.remainder(math.atan2(line.direction.real, -line.direction.imag), math.pi)
    if abs(math.remainder(angle, math.pi / 2)) > _STEEPEST_PLUMB_LINE:
        raise InputError(
            f"the line found leans {abs(math.degrees(angle)):.0f}°, so it is hardly the plumb line"
        )
    return Uncertain(angle, math.sqrt(3) * max(line.width_uncertainty, 0.02) / line.length)


def _needle_width(
    found: _Findings, pictures: Sequence[np.ndarray], diameter: Uncertain | None
) -> Uncertain | None:
    if not pictures:
        if diameter is None:
            words = "without the needle's picture or diameter, a moved zoom will go unnoticed"
            found.remarks.append(Message("no-needle", words))
        return diameter and ratio(diameter, found.pixel_size)
    with looking_at("needle"):
        width = measure_pin(Picture.of(pictures[0], found.grid)).measured_width
    if diameter is not None and found.scale_from != "needle":
        _compare_scales(found, "needle", ratio(diameter, width), found.scale_from)
    return width


def _rounded(*pixels: float) -> list[float]:
    return [round(float(each), 4) for each in pixels]
