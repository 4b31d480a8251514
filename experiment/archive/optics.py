"""From the settings to a way of measuring a picture."""

import datetime
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...core import InputError, Uncertain
from ...core.camera_limits import check_gamma
from ...core.messages import Message, setting
from ...core.outline_file import read_outline
from ...core.uncertain import as_uncertain
from ...vision import ContactAngle, Drop, NoDropError
from ...vision.pendant.measure import check_optics
from ...vision.sessile.measure import check_baseline
from ..method import Engine
from ..store.method import Method
from .angle_results import AngleResult
from .joined_conditions import JoinedConditions
from .records import BatchFrame, FrameResult
from .settings import AngleSettings, BatchSettings

_SMALLEST_OUTLINE = 3e-4  # m


class BatchOptics:
    """Refuses settings that give two scales, or none for a tension, and measures pictures by the others."""

    def __init__(
        self,
        settings: BatchSettings,
        optics: Path | None,
        stored: tuple[Path, float] | None,
        table: JoinedConditions | None,
        *,
        only_outlines: bool = False,
    ) -> None:
        # This goes to a worker with every task, and each frame brings its own correction.
        self._settings = replace(settings, corrections={})
        self.table_choices = settings.table_choices
        has_bars = any(each.scale_points for each in settings.corrections.values())
        of_angles = isinstance(settings, AngleSettings)
        self.finds_baseline = of_angles and settings.baseline is None
        self.result_type = AngleResult if of_angles else FrameResult
        has_needles, has_scales = (bool(table and table.gives(name)) for name in ("needle", "scale"))
        flags = sum(each is not None for each in (settings.needle_diameter, settings.pixel_size))
        needle, scale = setting.needle_diameter, setting.pixel_size
        if optics is not None:
            if settings.pixel_size or settings.pixel_aspect:
                raise InputError(
                    f"{optics} holds the scale and the aspect: leave out {scale} and {setting.pixel_aspect}"
                )
            if has_scales:
                raise InputError(f"{optics} and the conditions table both hold the scale: leave one out")
            if settings.camera_gamma != 1:
                raise InputError(f"{optics} holds the camera's gamma: leave out {setting.camera_gamma}")
        elif flags > 1 or not (flags or has_needles or has_scales or has_bars or of_angles or only_outlines):
            message = (
                f"give one of {needle} (like 1.65mm or 22G), {scale} (57.2px/mm) and {setting.calibrations}"
            )
            if table and not flags:
                message += ", or give the conditions table a column `needle (mm)` or `scale (px/mm)`"
            if stored and settings.pixel_size is None:
                message += f". {scale_offer(*stored).template}"
            raise InputError(message)
        elif settings.pixel_size == "stored" and stored is None:
            raise InputError(
                f"no file holds a scale from ImageJ (a printer's dpi is none): give {needle} or {scale}"
            )
        has_needle = has_needles or settings.needle_diameter is not None
        self.scales_by_needle = (
            has_needle and optics is None and settings.pixel_size is None and not has_scales
        )
        size = (stored and stored[1]) if isinstance(settings.pixel_size, str) else settings.pixel_size
        check_optics(
            settings.needle_diameter, size, settings.pixel_aspect or 1.0, settings.gravity, settings.region
        )
        self.engine = Engine(
            Method(
                calibrations={"camera": optics} if optics else {},
                camera_gamma=check_gamma(settings.camera_gamma),
                region=settings.region,
                baseline=check_baseline(settings.baseline) if of_angles else None,
                gravity=None if settings.gravity is None else as_uncertain(settings.gravity),
            )
        )

    def measure(
        self, image: np.ndarray, frame: BatchFrame, on: datetime.date, previous: Any
    ) -> Drop | ContactAngle:
        """Fit a frame. `previous` is what this returned for the frame before, or None."""
        needle, scale = needle_of(frame, self._settings), scale_of(frame, self._settings)
        given = {"needle_diameter": needle, "scale": scale, "previous": previous, "on": on}
        given |= {"correction": frame.correction, "stated_aspect": frame.stated_aspect}
        if self.result_type is AngleResult:
            return self.engine.measure_angle(image, steady=frame.steady, **given)
        if not (needle or scale[0] or self.engine.records or frame.has_scale_bar):
            if frame.state is None:
                raise NoDropError(f"it has no scale bar: mark one, or give {setting.needle_diameter}")
            unmatched = frame.state.unmatched
            raise NoDropError(
                unmatched or "its row of the conditions table has no needle or scale: fill one in"
            )
        return self.engine.measure(image, **given)

    def measure_outline(self, frame: BatchFrame, folder: Path) -> Drop:
        """Fit the points in a frame's file, whose path counts from `folder`."""
        if self.result_type is AngleResult:
            raise NoDropError("an outline has no solid in it: give the picture")
        if self.engine.records or self._settings.region or frame.correction:
            raise NoDropError(
                f"{setting.calibrations}, {setting.region} and marks apply to pictures, and not to an outline"
            )
        traced = read_outline(folder / frame.source, self.table_choices)
        needle, (size, aspect) = needle_of(frame, self._settings), scale_of(frame, self._settings)
        if traced.unit and size:
            raise NoDropError(f"its coordinates are lengths already: leave out {setting.pixel_size}")
        if not (traced.unit or size or needle):
            raise NoDropError(
                f"it has no scale: give {setting.pixel_size} or {setting.needle_diameter}, or head its "
                "columns like `x (mm)`"
            )
        if size and traced.zoom > 1 and (span := size.value * traced.span) < _SMALLEST_OUTLINE:
            raise NoDropError(
                f"at this scale it is only {span * 1e3:.2g} mm across: if its coordinates are no pixels, "
                f"head them like `x (mm)` and leave out {setting.pixel_size}"
            )
        size = Uncertain(traced.unit) if traced.unit else size
        return self.engine.measure_outline(traced, needle_diameter=needle, scale=(size, aspect))


def scale_offer(file: Path, pixel_size: float) -> Message:
    words = (
        f"ImageJ left a scale of {1e-3 / pixel_size:.6g}px/mm in {file}: {setting.pixel_size} stored takes it"
    )
    return Message("stored-scale", words)


def needle_of(frame: BatchFrame, settings: BatchSettings) -> Uncertain | None:
    diameter = (frame.state and frame.state.needle) or settings.needle_diameter
    return None if diameter is None else as_uncertain(diameter)


def scale_of(frame: BatchFrame, settings: BatchSettings) -> tuple[Uncertain | None, Uncertain | None]:
    """Return the width and the aspect of a frame's pixels, as far as they are given."""
    size, aspect = (frame.state and frame.state.scale) or settings.pixel_size, settings.pixel_aspect
    if isinstance(size, str):
        if frame.stored_scale is None:
            raise NoDropError(
                f"the file holds no scale from ImageJ: give {setting.needle_diameter} or {setting.pixel_size}"
            )
        size, aspect = frame.stored_scale[0], aspect or frame.stored_scale[1]
    return None if size is None else as_uncertain(size), None if aspect is None else as_uncertain(aspect)
