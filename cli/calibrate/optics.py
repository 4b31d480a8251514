"""`pendrop calibrate optics`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from ...core import Uncertain
from ...core.needle_gauges import parse_needle
from ...core.units import LENGTH, RATIO
from ..options import flag, optional_quantity, parsed
from .common import recording

if TYPE_CHECKING:
    from ...calibration import Origin, Record, Target


@recording
def optics(
    origin: "Origin",
    ball: Annotated[list[Path] | None, flag("PICTURE", "Of a steel ball. May be repeated.")] = None,
    ball_diameter: Annotated[str | None, flag("D", "Like 3.175+-0.001mm.")] = None,
    pin: Annotated[
        list[Path] | None, flag("PICTURE", "Of a pin. Upright and level give the aspect too.")
    ] = None,
    pin_diameter: Annotated[str | None, flag("D", "Like 2.000+-0.001mm.")] = None,
    reticle: Annotated[list[Path] | None, flag("PICTURE", "Of a ruled line or cross.")] = None,
    reticle_pitch: Annotated[str | None, flag("D", "From one tick to the next, like 0.1mm.")] = None,
    grid: Annotated[Path | None, flag("PICTURE", "Of a square grid of dots or lines.")] = None,
    grid_pitch: Annotated[str | None, flag("D", "From one dot to the next, like 0.5mm.")] = None,
    needle_picture: Annotated[Path | None, flag("PICTURE", "Of the needle, with or without a drop.")] = None,
    needle: Annotated[str | None, flag("D", "The needle's outer diameter: 1.65+-0.01mm or 22G.")] = None,
    plumb_line: Annotated[Path | None, flag("PICTURE", "Of a weighted thread.")] = None,
    aspect: Annotated[str | None, flag("A", "A pixel's height over its width, if known.")] = None,
    camera_gamma: Annotated[float, flag("G", "2.2 for a consumer camera's sRGB. Default: 1.")] = 1.0,
) -> "Record":
    """Calibrate the scale, pixel aspect, lens distortion and vertical of a camera.

    Give any of the targets, all pictured at one zoom. One of them must have its size.

    Example: pendrop calibrate optics --ball ball.png --ball-diameter 3.175+-0.001mm
    --needle-picture drop.png --serial CAM-1
    """
    from ...calibration import calibrate_optics
    from ...core.pictures import read_image

    return calibrate_optics(
        origin,
        grid=_target(grid and [grid], optional_quantity("--grid-pitch", grid_pitch, LENGTH)),
        reticle=_target(reticle, optional_quantity("--reticle-pitch", reticle_pitch, LENGTH)),
        ball=_target(ball, optional_quantity("--ball-diameter", ball_diameter, LENGTH)),
        pin=_target(pin, optional_quantity("--pin-diameter", pin_diameter, LENGTH)),
        needle=_target(needle_picture and [needle_picture], parsed("--needle", needle, parse_needle)),
        plumb_line=None if plumb_line is None else read_image(plumb_line),
        pixel_aspect=optional_quantity("--aspect", aspect, RATIO),
        camera_gamma=camera_gamma,
    )


def _target(paths: list[Path] | None, size: Uncertain | None) -> "Target | None":
    from ...calibration import Target
    from ...core.pictures import read_image

    return Target([read_image(path) for path in paths or ()], size) if paths or size else None
