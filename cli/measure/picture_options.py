"""The flags that say how a picture was taken."""

import re
from typing import TYPE_CHECKING, Annotated, Any

from ...core import InputError, Uncertain
from ...core.scales import parse_line
from ...core.units import ACCELERATION, ALTITUDE, ANGLE, LENGTH, parse_quantity
from ..options import flag, flag_of, naming, parsed, positive_quantity

if TYPE_CHECKING:
    from ...vision import Correction

Needle = Annotated[str | None, flag("D", "The needle's outer diameter: 1.65mm, 1.65+-0.01mm or 22G.")]
Scale = Annotated[str | None, flag("S", "The picture's scale: 57.2px/mm or 17.5um/px.")]
StoredScale = Annotated[str | None, flag("S", "The scale: 57.2px/mm, 17.5um/px, or `stored` for ImageJ's.")]
Aspect = Annotated[str | None, flag("A", "A pixel's height over its width, if not 1.")]
CameraGamma = Annotated[str | None, flag("G", "2.2 for a consumer camera's sRGB. Default: 1.")]
Baseline = Annotated[
    str | None, flag("Y|X,Y,X,Y", "The solid's surface in px: its row, or two points on it. Default: found.")
]
Region = Annotated[
    str | None, flag("L,T,R,B", "Look for the drop only here: left, top, right, bottom in px.")
]
NeedleSpan = Annotated[str | None, flag("X,Y,X,Y", "A point on each side of the needle, in px.")]
ScalePoints = Annotated[str | None, flag("X,Y,X,Y", "Two points in px that are --scale-length apart.")]
ScaleLength = Annotated[str | None, flag("L", "The distance between the --scale-points: 5mm.")]
CutLine = Annotated[str | None, flag("Y|X,Y,X,Y", "Where the drop ends, in px: a row, or two points.")]
DeltaRho = Annotated[str | None, flag("R", "Heavy less light phase density: 997kg/m3 or 0.997+-0.001g/cm3.")]
Gravity = Annotated[str | None, flag("G", "Local gravity: 9.7985m/s2.")]
Latitude = Annotated[str | None, flag("DEG", "Gives local gravity: 36.1N.")]
Altitude = Annotated[str | None, flag("H", "Height above sea level, with --latitude: 270m.")]


def parse_marks(
    needle_span: str | None, scale_points: str | None, scale_length: str | None, cut_line: str | None
) -> "dict[str, Correction]":
    """Return the corrections of a batch all of whose pictures have these marks."""
    from ...experiment.corrections import EVERY
    from ...vision import Correction

    marks: dict[str, Any] = {}
    for name, text in {
        "needle_span": needle_span,
        "scale_points": scale_points,
        "cut_line": cut_line,
    }.items():
        if text is not None:
            at = parsed(flag_of(name), text, parse_line, name == "cut_line")
            marks[name] = (at[:2], at[2:]) if len(at) == 4 else ((0.0, *at), (100.0, *at))
    if scale_length is not None:
        marks["scale_length"] = positive_quantity("--scale-length", scale_length, LENGTH)
    return {EVERY: Correction(**marks)} if marks else {}


def parse_gravity(gravity: str | None, latitude: str | None, altitude: str | None) -> Uncertain | None:
    from ...core.gravity import local_gravity

    if gravity is not None:
        if latitude is not None or altitude is not None:
            raise InputError("give --gravity, or --latitude and --altitude, not both")
        return positive_quantity("--gravity", gravity, ACCELERATION)
    if latitude is None:
        if altitude is not None:
            raise InputError("--altitude needs --latitude")
        return None
    height = float(parsed("--altitude", altitude, parse_quantity, ALTITUDE) or 0)
    with naming("--latitude"):
        # Gravity is the same in both hemispheres.
        degrees = re.fullmatch(r"\s*([-+−0-9.,]+)\s*°?\s*[NnSs]?\s*", latitude)
        angle = parse_quantity(f"{degrees[1]}deg" if degrees else latitude, ANGLE)
    return local_gravity(angle.value, height)
