"""From a picture to a measured contact angle."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from ...core import InputError, Uncertain
from ...core.messages import Message, setting
from ...core.pictures import linear, to_grey
from ...core.uncertain import ratio
from ..imaging.combing import COMBED, uncombed
from ..imaging.picture import Lens, Picture, PixelGrid
from ..pendant.checks import scale_warnings
from ..pendant.correction import Correction, marked_pixel_size
from ..pendant.measure import check_optics, clipped_region
from . import checks
from .angles import Angles, angles_of
from .lines import Plane
from .locate import locate_outline
from .outline import CapOutline
from .result import ContactAngle
from .sizes import squared_capillary_length, volume_of

_LONGEST_BASELINE = 1e6


def measure_angle(
    image: np.ndarray,
    *,
    needle_diameter: float | Uncertain | None = None,
    pixel_size: float | Uncertain | None = None,
    pixel_aspect: float | Uncertain = 1.0,
    gravity: float | Uncertain | None = None,
    region: Sequence[int] | None = None,
    baseline: float | Sequence[float] | None = None,
    previous: ContactAngle | None = None,
    lens: Lens | None = None,
    camera_gamma: float = 1.0,
    correction: Correction | None = None,
) -> ContactAngle:
    """Find the drop on a solid, or the bubble beneath one, and measure its contact angle.

    The angle needs no scale. It is given through the denser phase, in radians.

    Args:
        image: Grey (rows, columns) or RGB(A) pixels of any depth, with the top of the scene in the first row.
        needle_diameter: The outer diameter in metres of a needle over or in the drop, which sets the scale.
        pixel_size: The width of a pixel at the drop in metres. If both are given this sets the scale.
        pixel_aspect: A pixel's height over its width.
        gravity: In m/s², for the tension. Without it, standard gravity is taken to be within 0.1%.
        region: Left, top, right and bottom in pixels of the part that holds the drop.
        baseline: The solid's surface, in place of the one that would be found: a row, or the column and row
            of two points on it. It is taken as good to half a pixel.
        previous: The result of the frame before. Of several drops, the nearest to it is measured.
        lens: The distortion to remove.
        camera_gamma: 1 if counts are in proportion to the light, 2.2 for the sRGB of a consumer camera.
        correction: Marks on this picture. They replace `region`, `baseline` and `pixel_size`.

    Raises:
        NoDropError: There is no drop, or it rests on no solid.
        InputError: An argument cannot be used.

    Example:
        >>> import math
        >>> from pendrop.vision import read_image
        >>> found = measure_angle(read_image("docs/images/sessile.png"))
        >>> found.geometry, round(math.degrees(found.angle.value))
        ('sessile', 115)
    """
    marks = correction or Correction()
    if marks.needle_span or marks.cut_line:
        raise InputError(f"{setting.needle_span} and {setting.cut_line} are not marks for contact angles")
    region = marks.region or region
    diameter, size, aspect, local_gravity = check_optics(
        needle_diameter, pixel_size, pixel_aspect, gravity, region
    )
    pixels, grid = linear(to_grey(image), camera_gamma), PixelGrid(aspect.value, lens)
    picture = Picture(pixels, grid, clipped_region(region, *pixels.shape))
    size = marked_pixel_size(marks, picture) or size
    ends = check_baseline(baseline if marks.baseline is None else np.ravel(marks.baseline).tolist())
    given = None if ends is None else Plane.through(*grid.to_plane(np.array(ends).view(complex)).tolist())
    near = None if previous is None else complex(previous._outline.fit.points.mean())

    outline, has_rival = locate_outline(picture, given, near)
    if field := uncombed(picture, outline.fit.points):
        outline, has_rival = locate_outline(field, given, near)
    angles, line = angles_of(outline), outline.baseline.line
    warnings = list(checks.warnings_on(outline, angles))
    if diameter is not None:
        stem, sight = outline.stem, outline.sight
        needle = None if stem is None else stem.measured(sight.picture, sight.blur)
        if needle is not None and size is not None:
            warnings += scale_warnings(needle, ratio(diameter, size))
        elif needle is not None:
            size = ratio(diameter, needle.measured_width)
        elif size is None:
            advice = f"bring it into view, or give {setting.pixel_size}"
            warnings.append(Message("no-needle", "no needle was found to scale the drop by", advice))

    is_captive, is_local = line.up.imag > 0, angles.fitted == "local"
    as_seen = slice(None, None, -1 if is_captive else 1)
    if is_local:
        feet = np.array([contact.point for contact in outline.contacts])
    else:
        feet = outline.fit.cap.outline(outline.fit.cap.contacts(line)[0])[0]
    feet = (feet - line.height(feet) * line.up)[as_seen]
    first, second = grid.to_pixels(feet).tolist()
    base_width = float(abs(feet[1] - feet[0]))

    def through_denser(angle: float, uncertainty: float) -> Uncertain:
        return Uncertain(math.pi - angle if is_captive else angle, uncertainty)

    shared = math.hypot(*(term for cause, term in angles.terms.items() if cause != "fit"))
    left, right = (through_denser(c.angle, math.hypot(c.scatter, shared)) for c in outline.contacts[as_seen])
    notes = [Message("combed", COMBED)] if field else []
    tension = _tension_per_delta_rho(outline, angles, size, aspect, local_gravity)
    not_given = [] if given is None else ["baseline"]
    if tension is not None and not aspect.uncertainty:
        not_given.append("aspect")
    if tension is not None and gravity is None:
        not_given.append("gravity")
    return ContactAngle(
        geometry="captive" if is_captive else "sessile",
        angle=through_denser(angles.mean, angles.uncertainty),
        left=left,
        right=right,
        fit=angles.fitted,
        terms=angles.terms,
        contact_points=((first.real, first.imag), (second.real, second.imag)),
        baseline_from=outline.baseline.basis,
        tilt=math.remainder(cmath.phase(line.across), math.pi),
        base_width=base_width,
        needle_inside=outline.has_needle_inside,
        pixel_size=None if size is None else size.value,
        base_diameter=None if size is None else base_width * size.value,
        volume=None if size is None else volume_of(outline, angles) * size.value**3,
        tension_per_delta_rho=tension,
        bond=None if is_local else outline.fit.cap.bond,
        residual=max(c.arc.noise for c in outline.contacts) if is_local else outline.fit.residual,
        blur=outline.sight.blur,
        not_given=tuple(not_given),
        warnings=tuple(warnings),
        notes=(*notes, *checks.notes_on(outline, angles, has_rival=has_rival)),
        _outline=outline,
        _grid=grid,
    )


def check_baseline(baseline: float | Sequence[float] | None) -> tuple[float, float, float, float] | None:
    """Return a baseline as the column and row of two points, or refuse it."""
    if baseline is None:
        return None
    try:
        numbers = np.asarray(baseline, float).ravel().tolist()
    except (TypeError, ValueError):
        numbers = []
    if len(numbers) == 1:
        numbers = [0.0, numbers[0], 100.0, numbers[0]]
    if len(numbers) != 4 or not all(abs(number) < _LONGEST_BASELINE for number in numbers):
        raise InputError(f"{setting.baseline} is a row, or the column and row of two points, in pixels")
    x1, y1, x2, y2 = numbers
    if abs(x2 - x1) <= abs(y2 - y1) / 2:
        raise InputError(
            f"the points of {setting.baseline} must lie side by side: give column, row, column, row"
        )
    return x1, y1, x2, y2


def _tension_per_delta_rho(
    outline: CapOutline, angles: Angles, size: Uncertain | None, aspect: Uncertain, gravity: Uncertain
) -> Uncertain | None:
    squared = squared_capillary_length(outline, angles, aspect)
    if size is None or squared is None:
        return None
    value = gravity.value * squared.value * size.value**2
    return Uncertain(value, value * math.hypot(squared.relative, 2 * size.relative, gravity.relative))
