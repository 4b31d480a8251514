"""From a picture and its scale to a measured drop."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...core import InputError, Uncertain
from ...core.assumed import GRAVITY_UNCERTAINTY
from ...core.camera_limits import WIDEST_NEEDLE, check_aspect
from ...core.messages import Message, at_fault, setting
from ...core.outline_file import EdgePoints
from ...core.pictures import linear, to_grey
from ...core.uncertain import positive, ratio
from ...core.units import STANDARD_GRAVITY
from ..errors import NoDropError
from ..imaging.combing import COMBED, uncombed
from ..imaging.picture import Lens, Picture, PixelGrid, Region
from . import checks
from .budget import picture_budget
from .correction import NO_MARKS, Correction, corrected, marked_pixel_size, span_warnings
from .diagnosis import diagnose
from .drop import Drop
from .locate import locate_drop
from .outline import Outline
from .traced import outline_of

# Between latitudes 20° and 60°, gravity departs from the standard value by this much (rms).
_UNKNOWN_GRAVITY = Uncertain(STANDARD_GRAVITY, GRAVITY_UNCERTAINTY * STANDARD_GRAVITY)
_GRAVITY_ON_EARTH = (9.7, 9.9)
_WIDEST_PIXEL = 2e-3
_LONGEST_SIDE = 32_000


def measure_drop(
    image: np.ndarray,
    *,
    needle_diameter: float | Uncertain | None = None,
    pixel_size: float | Uncertain | None = None,
    pixel_aspect: float | Uncertain = 1.0,
    gravity: float | Uncertain | None = None,
    region: Sequence[int] | None = None,
    previous: Drop | None = None,
    lens: Lens | None = None,
    camera_gamma: float = 1.0,
    correction: Correction | None = None,
) -> Drop:
    """Find the hanging or rising drop in a picture and fit the Young-Laplace equation to it.

    Args:
        image: Grey (rows, columns) or RGB(A) pixels of any depth.
        needle_diameter: The needle's outer diameter in metres, which sets the scale.
        pixel_size: The width of a pixel at the drop in metres. If both are given this sets the scale,
            and the needle checks it.
        pixel_aspect: A pixel's height over its width.
        gravity: In m/s². Without it, standard gravity is taken to be within 0.1%.
        region: Left, top, right and bottom in pixels of the part that holds the drop.
        previous: The drop of the frame before, which saves the search if it has hardly moved.
        lens: The distortion to remove.
        camera_gamma: 1 if counts are in proportion to the light, 2.2 for the sRGB of a consumer camera.
        correction: Marks on this picture. Its region and its scale replace `region` and `pixel_size`.

    Raises:
        NoDropError: There is no drop, or its fit does not converge.
        InputError: An argument cannot be used.

    Example:
        >>> from pendrop.vision import read_image
        >>> drop = measure_drop(read_image("docs/images/water.png"), needle_diameter=1.65e-3)
        >>> round(drop.tension(996.0).value * 1e3)  # in mN/m
        72
    """
    marks = correction or NO_MARKS
    region = region if marks.region is None else marks.region
    diameter, size, aspect, _ = check_optics(needle_diameter, pixel_size, pixel_aspect, gravity, region)
    pixels, grid = linear(to_grey(image), camera_gamma), PixelGrid(aspect.value, lens)
    picture = Picture(pixels, grid, clipped_region(region, *pixels.shape))
    size = marked_pixel_size(marks, picture) or size
    if size is None and diameter is None:
        raise InputError(f"give {setting.needle_diameter} or {setting.pixel_size}, in metres")

    outline = locate_drop(picture, previous._outline if previous else None)
    if field := uncombed(picture, outline.fit.points):
        picture, outline = field, locate_drop(field, None)
    marked = corrected(outline, picture, marks)
    drop = _drop_of(marked, grid, diameter, size, aspect, gravity, marks)
    doubts = span_warnings(outline.needle, marked.needle) if size is None else []
    notes = [Message("combed", COMBED)] if field else []
    return replace(drop, warnings=(*doubts, *drop.warnings), notes=(*notes, *drop.notes))


def measure_outline(
    traced: EdgePoints,
    *,
    needle_diameter: Uncertain | None,
    pixel_size: Uncertain | None,
    pixel_aspect: float | Uncertain = 1.0,
    gravity: Uncertain | None = None,
) -> Drop:
    """Do as `measure_drop` does, for points that another program found.

    Args:
        traced: The outline, with or without the needle.
        needle_diameter: In metres. It sets the scale if there is no `pixel_size`, and otherwise checks it.
        pixel_size: The length in metres of the file's unit of x.
        pixel_aspect: Its unit of y over that of x.
        gravity: In m/s².

    Raises:
        NoDropError: The points are no drop's, or give no scale.
    """
    if pixel_size is not None:
        pixel_size = Uncertain(pixel_size.value / traced.zoom, pixel_size.uncertainty / traced.zoom)
    diameter, size, aspect, _ = check_optics(needle_diameter, pixel_size, pixel_aspect, gravity, None)
    grid = PixelGrid(aspect.value)
    outline = outline_of(replace(traced, points=grid.to_plane(traced.points)))
    return _drop_of(outline, grid, diameter, size, aspect, gravity, NO_MARKS)


def _drop_of(
    outline: Outline,
    grid: PixelGrid,
    diameter: Uncertain | None,
    size: Uncertain | None,
    aspect: Uncertain,
    gravity: float | Uncertain | None,
    marks: Correction,
) -> Drop:
    shape, needle = outline.shape, outline.needle
    local_gravity = _UNKNOWN_GRAVITY if gravity is None else positive(gravity, "gravity")
    if size is not None:
        scale, pixel = size, size.value
    elif diameter is not None and needle is not None:
        scale, pixel = diameter, diameter.value / needle.width
    else:
        raise NoDropError(
            "a drop was found but no needle to scale it by: bring the needle into view, or give the scale",
            code="no-needle",
        )

    radius = shape.radius * pixel
    capillary_length = radius / math.sqrt(shape.bond)
    volume = None if outline.ends_out_of_view else shape.profile.volume(outline.junction) * radius**3
    area = None if outline.ends_out_of_view else shape.profile.area(outline.junction) * radius**2
    worthington = volume and volume / (math.pi * capillary_length**2 * outline.rim_width * pixel)

    diagnosis = diagnose(outline)
    is_marked = marks.needle_span is not None or marks.cut_line is not None
    budget = picture_budget(outline, diagnosis, scale=scale, from_needle=size is None, aspect=aspect)
    remarks = [
        *checks.size_warnings(outline, worthington),
        *checks.shape_warnings(outline, diagnosis, budget, aspect, from_needle=size is None),
        *checks.view_remarks(outline, from_needle=size is None, is_marked=is_marked),
        *checks.picture_remarks(outline, budget),
    ]
    if needle is not None and size is None and marks.needle_span is None:
        remarks += checks.needle_remarks(needle, outline)
    if needle is not None and size is not None and diameter is not None:
        remarks += checks.scale_warnings(needle, ratio(diameter, size))
    if not _GRAVITY_ON_EARTH[0] < local_gravity.value < _GRAVITY_ON_EARTH[1]:
        words = f"gravity is nowhere on Earth {local_gravity.value:g} m/s2: check it and its unit"
        remarks.append(Message("odd-gravity", words))
    warnings, notes = checks.graded(remarks)
    budget = budget.adding("gravity", local_gravity)
    if gravity is None:
        budget = replace(budget, not_given=(*budget.not_given, "gravity"))
    return Drop(
        capillary_length=capillary_length,
        apex_radius=radius,
        bond=shape.bond,
        worthington=worthington,
        volume=volume,
        area=area,
        rising=math.cos(shape.tilt) < 0,
        tilt=math.remainder(shape.tilt, math.pi),
        pixel_size=pixel,
        needle_diameter=None if needle is None else needle.width * pixel,
        residual=outline.fit.residual,
        blur=outline.edges.blur,
        selected_plane_ratio=diagnosis.selected_plane_ratio,
        gravity=local_gravity.value,
        warnings=warnings,
        notes=notes,
        _budget=budget,
        _outline=outline,
        _grid=grid,
    )


def check_optics(
    needle_diameter: float | Uncertain | None,
    pixel_size: float | Uncertain | None,
    pixel_aspect: float | Uncertain,
    gravity: float | Uncertain | None,
    region: Sequence[int] | None,
) -> tuple[Uncertain | None, Uncertain | None, Uncertain, Uncertain]:
    """Refuse arguments of `measure_drop` that suit no picture, and return the first four."""
    diameter = None if needle_diameter is None else positive(needle_diameter, setting.needle_diameter)
    size = None if pixel_size is None else positive(pixel_size, setting.pixel_size)
    if diameter is not None and diameter.value > WIDEST_NEEDLE:
        words = f"a needle {diameter.value:g} m wide is not plausible: check the unit"
        raise InputError(at_fault("needle_diameter", words))
    if size is not None and size.value > _WIDEST_PIXEL:
        words = f"a pixel {size.value:g} m wide is not plausible: check the unit"
        raise InputError(at_fault("pixel_size", words))
    aspect = check_aspect(positive(pixel_aspect, setting.pixel_aspect))
    local_gravity = _UNKNOWN_GRAVITY if gravity is None else positive(gravity, setting.gravity)
    if region is not None and (len(region) != 4 or not all(map(math.isfinite, region))):
        raise InputError(f"{setting.region} is four numbers of pixels: left, top, right, bottom")
    return diameter, size, aspect, local_gravity


def clipped_region(region: Sequence[int] | None, rows: int, columns: int) -> Region:
    if max(rows, columns) > _LONGEST_SIDE:
        raise NoDropError(f"the picture is over the limit of {_LONGEST_SIDE} pixels a side: crop it")
    if region is None:
        return 0, 0, columns, rows
    left, top, right, bottom = (round(limit) for limit in region)
    inside = max(left, 0), max(top, 0), min(right, columns), min(bottom, rows)
    if inside[0] >= inside[2] or inside[1] >= inside[3]:
        words = f"the region {left},{top},{right},{bottom} holds none of the {columns} x {rows} picture"
        raise NoDropError(at_fault("region", f"{words}: give left, top, right, bottom"))
    return inside
