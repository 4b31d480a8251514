"""The flags that say how a picture was taken."""

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from ...core import InputError, Uncertain
from ...core.scales import parse_line
from ...core.units import ACCELERATION, ALTITUDE, ANGLE, LENGTH, parse_quantity
from ..options import flag, flag_of, naming, parsed, positive_quantity

if TYPE_CHECKING:
    from ...vision import Correction

Needle = Annotated[str | None, flag("D", "The needle's outer diameter: 1.65mm, 1.65+-0.01mm or 22G.")]
Scale = Annotated[str | None, flag("S", "The picture's scale: 57.2px/mm or 17.5um/px.")]
Aspect = Annotated[str | None, flag("A", "A pixel's height over its width, if not 1.")]
CameraGamma = Annotated[str | None, flag("G", "2.2 for a consumer camera's sRGB. Default: 1.")]
Baseline = Annotated[
    str | None, flag("Y|X,Y,X,Y", "The solid's surface in px: its row, or two points on it. Default: found.")
]
Region = Annotated[
    str | None, flag("L,T,R,B", "Look for the drop only here: left, top, right, bottom in px.")
]


@dataclass(kw_only=True)
class Marks:
    needle_span: Annotated[str | None, flag("X,Y,X,Y", "A point on each side of the needle, in px.")] = None
    scale_points: Annotated[
        str | None, flag("X,Y,X,Y", "Two points in px that are --scale-length apart.")
    ] = None
    scale_length: Annotated[str | None, flag("L", "The distance between the --scale-points: 5mm.")] = None
    cut_line: Annotated[
        str | None, flag("Y|X,Y,X,Y", "Where the drop ends, in px: a row, or two points.")
    ] = None

    def corrections(self) -> "dict[str, Correction]":
        """Return those of a batch all of whose pictures have these marks."""
        from ...experiment.corrections import EVERY
        from ...vision import Correction

        marks: dict[str, Any] = {}
        for name in ("needle_span", "scale_points", "cut_line"):
            if at := parsed(flag_of(name), getattr(self, name), parse_line, name == "cut_line"):
                marks[name] = (at[:2], at[2:]) if len(at) == 4 else ((0.0, *at), (100.0, *at))
        if self.scale_length is not None:
            marks["scale_length"] = positive_quantity("--scale-length", self.scale_length, LENGTH)
        return {EVERY: Correction(**marks)} if marks else {}


@dataclass
class Gravity:
    gravity: Annotated[str | None, flag("G", "Local gravity: 9.7985m/s2.")] = None
    latitude: Annotated[str | None, flag("DEG", "Gives local gravity: 36.1N.")] = None
    altitude: Annotated[str | None, flag("H", "Height above sea level, with --latitude: 270m.")] = None

    def parsed(self) -> Uncertain | None:
        from ...core.gravity import local_gravity

        if self.gravity is not None:
            if self.latitude is not None or self.altitude is not None:
                raise InputError("give --gravity, or --latitude and --altitude, not both")
            return positive_quantity("--gravity", self.gravity, ACCELERATION)
        if self.latitude is None:
            if self.altitude is not None:
                raise InputError("--altitude needs --latitude")
            return None
        height = float(parsed("--altitude", self.altitude, parse_quantity, ALTITUDE) or 0)
        with naming("--latitude"):
            # Gravity is the same in both hemispheres.
            degrees = re.fullmatch(r"\s*([-+−0-9.,]+)\s*°?\s*[NnSs]?\s*", self.latitude)
            angle = parse_quantity(f"{degrees[1]}deg" if degrees else self.latitude, ANGLE)
        return local_gravity(angle.value, height)
