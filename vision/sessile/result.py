"""A measured contact angle."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Literal

from ...core import Uncertain
from ...core.messages import Message, setting
from ...core.statistics import product
from ...core.uncertain import positive
from ..imaging.picture import PixelGrid
from .angles import Fitted
from .baseline import Basis
from .outline import CapOutline

Point = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class AngleFigures:
    """The numbers of a `ContactAngle`, which are small enough to be kept, sent and stored."""

    geometry: Literal["sessile", "captive"]
    angle: Uncertain
    left: Uncertain
    right: Uncertain
    fit: Fitted
    terms: Mapping[str, float]
    contact_points: tuple[Point, Point]
    baseline_from: Basis
    tilt: float
    base_width: float
    needle_inside: bool
    pixel_size: float | None
    base_diameter: float | None
    volume: float | None
    tension_per_delta_rho: Uncertain | None
    bond: float | None
    residual: float
    blur: float
    not_given: tuple[str, ...] = ()

    @property
    def angle_in_drop(self) -> Uncertain:
        """The angle inside the drop or bubble."""
        if self.geometry == "sessile":
            return self.angle
        return Uncertain(math.pi - self.angle.value, self.angle.uncertainty)

    def tension(self, delta_rho: float | Uncertain) -> Uncertain | None:
        """Return the tension in N/m, or None if the drop's shape gives none.

        Args:
            delta_rho: The density of the heavy phase minus that of the light one, in kg/m³.

        Raises:
            InputError: `delta_rho` is not above zero.
        """
        ratio, difference = self.tension_per_delta_rho, positive(delta_rho, "delta_rho")
        return None if ratio is None else product(ratio, difference)


@dataclass(frozen=True, kw_only=True)
class ContactAngle(AngleFigures):
    """What one picture tells of a drop on a solid. `measure_angle` makes it.

    Attributes:
        geometry: `sessile` is the denser phase on top of a solid, and `captive` the lighter phase beneath
            one.
        angle: In radians, through the denser phase: inside a sessile drop, and outside a captive bubble.
        left: The angle in radians by the local fit on the picture's left, through the denser phase.
        right: The same on the right.
        fit: Which fit gave `angle`: `young-laplace`, or `local`, which is the mean of `left` and `right`.
        terms: The standard uncertainties of `angle` in radians, by cause.
        contact_points: Left and right, as column and row. The baseline passes through them.
        baseline_from: What showed the solid's surface: `reflection`, `edge`, `corners` or `given`.
        tilt: The clockwise angle in radians from the picture's horizontal to the baseline.
        base_width: Between the contact points, in pixel widths.
        needle_inside: Whether the needle reaches into the drop.
        pixel_size: The width of a pixel in metres. None without a scale, like the next three.
        base_diameter: The distance between the contact points, in metres.
        volume: In m³, with any part of a needle that is inside the drop.
        tension_per_delta_rho: γ/Δρ in m³/s². None unless the drop is free of the needle, and gravity flattens
            it enough.
        bond: Δρ g R0² / γ, with the radius R0 of the apex. None if `fit` is `local`.
        residual: The root mean square distance of the edge from the fit, in pixels.
        blur: The standard deviation of the edge's blur, in pixels.
        not_given: The inputs that came without an uncertainty, and count in that of the angle or the tension.
        warnings: Why the angle may be off. Empty when the measurement can be trusted.
        notes: Remarks that need no action.
    """

    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    _outline: CapOutline = field(repr=False, compare=False)
    _grid: PixelGrid = field(repr=False, compare=False)


def figures_of(measured: AngleFigures) -> AngleFigures:
    """Return a measurement's numbers without its outline, which holds the whole picture."""
    return AngleFigures(**{each.name: getattr(measured, each.name) for each in fields(AngleFigures)})


def why_no_tension(measured: AngleFigures) -> str | None:
    """Return a note for someone who gave densities, if the picture gives no tension."""
    if measured.tension_per_delta_rho is not None:
        return None
    if measured.pixel_size is None:
        return Message("no-tension", "a tension needs a scale", f"give {setting.pixel_size}")
    if measured.needle_inside:
        return Message("no-tension", "a drop with the needle in it gives no tension")
    return Message("no-tension", "the drop is too round or too uneven to give a tension", "make a larger one")


def wrong_side(drop_is_heavy: bool | None, measured: AngleFigures) -> str | None:
    """Return a warning if the named fluids contradict the side of the solid on which the drop lies."""
    if drop_is_heavy is None or drop_is_heavy == (measured.geometry == "sessile"):
        return None
    where, weight = ("beneath", "heavier") if drop_is_heavy else ("on top of", "lighter")
    return Message(
        "upside-down",
        f"the drop lies {where} the solid, but its fluid is the {weight}, so the angle may be "
        "through the wrong phase",
        "check that the drop's and the ambient fluid are not exchanged, and that the picture is upright",
    )
