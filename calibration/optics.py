"""The camera's calibration, and measuring drops with it."""

import datetime
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..core import Uncertain
from ..core.arrays import FloatArray
from ..core.messages import Message
from ..core.uncertain import positive, ratio
from ..vision import ContactAngle, Correction, Drop, measure_angle, measure_drop
from ..vision.imaging.picture import Lens, PixelGrid
from ..vision.pendant.budget import Budget
from ..vision.pendant.checks import scale_warnings
from ..vision.pendant.drop import change_with, needle_of, with_budget
from .plots import Panel, point_sets
from .record import Record

PARAMETERS = {
    "pixel_size": "m",
    "pixel_aspect": "",
    "k1": "",
    "k2": "",
    "axis_column": "px",
    "axis_row": "px",
}
_WORST_LEAN = math.radians(1)
_PLACES = {
    "ball": "Bearing from the ball's centre (°)",
    "reticle": "Position along the reticle (px)",
    "grid": "Distance from the lens's axis (px)",
}


def pixel_grid(values: FloatArray, size: tuple[int, int]) -> PixelGrid:
    """Return the mapping that values in the order of `PARAMETERS` describe for a picture of this size."""
    _, aspect, k1, k2, column, row = map(float, values[:6])
    return PixelGrid(aspect, Lens(column, row, math.hypot(*size) / 2, k1, k2) if k1 or k2 else None)


class OpticsCalibration(Record):
    """Scale, pixel aspect, distortion and the vertical of one camera at one zoom. See `calibrate_optics`.

    The `fit` holds `pixel_size` (m), `pixel_aspect`, the distortion's `k1`, `k2`, `axis_column` and
    `axis_row`, and then `vertical` (radians) and `needle_width` (pixels) if they are known.

    Attributes:
        columns: The width of the pictures, in pixels.
        rows: Their height.
        scale_from: The target that set the scale, like `ball`.
        camera_gamma: 1 if the camera's counts are in proportion to the light.
    """

    kind: str = "optics"
    columns: int
    rows: int
    scale_from: str
    camera_gamma: float = 1.0

    def measure(
        self,
        image: np.ndarray,
        *,
        needle_diameter: float | Uncertain | None = None,
        gravity: float | Uncertain | None = None,
        region: Sequence[int] | None = None,
        previous: Drop | None = None,
        serial: str | None = None,
        on: datetime.date | None = None,
        correction: Correction | None = None,
    ) -> Drop:
        """Return `measure_drop` of this camera's picture, with the calibration's uncertainty and warnings.

        Args:
            image: Grey (rows, columns) or RGB(A) pixels.
            needle_diameter: In metres, for another needle than the record's. It checks the zoom, and sets no
                scale.
            gravity: In m/s². Without it, standard gravity is taken to be within 0.1%.
            region: Left, top, right and bottom in pixels of the part that holds the drop.
            previous: The drop of the frame before, which saves the search if it has hardly moved.
            serial: The serial number of the instrument in use. Another than the record's gives a warning.
            on: The day of the measurement, for a warning if the record is overdue. The default is today.
            correction: Marks on this picture. A marked scale replaces the record's.

        Raises:
            NoDropError: There is no drop, or its fit does not converge.
            InputError: An argument cannot be used.
        """
        size, pixel_size = (self.columns, self.rows), self.fit["pixel_size"]
        grid = pixel_grid(self.fit.values, size)
        drop = measure_drop(
            image,
            pixel_size=pixel_size,
            pixel_aspect=self.fit["pixel_aspect"],
            lens=grid.lens,
            camera_gamma=self.camera_gamma,
            gravity=gravity,
            region=region,
            previous=previous,
            correction=correction,
        )
        if correction is not None and correction.scale_points:
            # The record then gives only the aspect and the lens, which a change of zoom leaves much alike.
            return replace(drop, warnings=(*drop.warnings, *self.cautions(serial=serial, on=on)))

        def change(values: FloatArray) -> float:
            return 2 * values[0] / pixel_size.value + change_with(drop, pixel_grid(values, size))

        # Scale, aspect and distortion are correlated, so they make one term.
        budget = drop.budget()
        terms = {name: share for name, share in budget.terms.items() if name not in ("scale", "aspect")}
        budget = Budget(terms | {"calibration": self.fit.propagate(change).uncertainty}, budget.not_given)
        vertical = self._optional("vertical")
        drop = replace(
            with_budget(drop, budget), tilt=math.remainder(drop.tilt - float(vertical or 0), math.pi)
        )
        needle_width = self._optional("needle_width")
        if needle_diameter is not None:
            needle_width = ratio(positive(needle_diameter, "needle_diameter"), pixel_size)
        disagreements = self._disagreements(np.shape(image), drop, needle_width, vertical)
        return replace(drop, warnings=(*disagreements, *drop.warnings, *self.cautions(serial=serial, on=on)))

    def measure_angle(
        self,
        image: np.ndarray,
        *,
        gravity: float | Uncertain | None = None,
        region: Sequence[int] | None = None,
        baseline: float | Sequence[float] | None = None,
        previous: ContactAngle | None = None,
        serial: str | None = None,
        on: datetime.date | None = None,
        correction: Correction | None = None,
    ) -> ContactAngle:
        """Return `vision.measure_angle` of this camera's picture, with the calibration's warnings.

        Args:
            image: Grey (rows, columns) or RGB(A) pixels.
            gravity: In m/s², for the tension.
            region: Left, top, right and bottom in pixels of the part that holds the drop.
            baseline: The solid's surface in pixels: a row, or the column and row of two points on it.
            previous: The result of the frame before. Of several drops, the nearest to it is measured.
            serial: The serial number of the instrument in use. Another than the record's gives a warning.
            on: The day of the measurement, for a warning if the record is overdue. The default is today.
            correction: Marks on this picture. A marked scale replaces the record's.

        Raises:
            NoDropError: There is no drop, or it rests on no solid.
            InputError: An argument cannot be used.
        """
        found = measure_angle(
            image,
            pixel_size=self.fit["pixel_size"],
            pixel_aspect=self.fit["pixel_aspect"],
            lens=pixel_grid(self.fit.values, (self.columns, self.rows)).lens,
            camera_gamma=self.camera_gamma,
            gravity=gravity,
            region=region,
            baseline=baseline,
            previous=previous,
            correction=correction,
        )
        cautions = self.cautions(serial=serial, on=on)
        return replace(found, warnings=(*self._other_size(np.shape(image)), *found.warnings, *cautions))

    def _other_size(self, shape: tuple[int, ...]) -> Iterator[str]:
        if shape[:2] != (self.rows, self.columns):
            yield Message(
                "other-picture-size",
                f"the picture is {shape[1]} x {shape[0]} px, but the optics were calibrated at "
                f"{self.columns} x {self.rows}: set the camera as it was, or calibrate again",
            )

    def _disagreements(
        self, shape: tuple[int, ...], drop: Drop, needle_width: Uncertain | None, vertical: Uncertain | None
    ) -> Iterator[str]:
        yield from self._other_size(shape)
        if needle_width is not None and (needle := needle_of(drop)) is not None:
            yield from scale_warnings(needle, needle_width)
        if vertical is not None and abs(drop.tilt) > _WORST_LEAN + 3 * vertical.uncertainty:
            yield Message(
                "leaning",
                f"the drop leans {abs(math.degrees(drop.tilt)):.1f}° from the plumb line: "
                "stop any flow, or calibrate again if the camera has turned",
            )

    def _optional(self, name: str) -> Uncertain | None:
        return self.fit[name] if any(parameter.name == name for parameter in self.fit.parameters) else None

    def findings(self) -> dict[str, str]:
        scale = ratio(Uncertain(1e-3), self.fit["pixel_size"])
        lines = {
            "picture": f"{self.columns} x {self.rows} px",
            "scale": f"{scale.format()} px/mm, from the {self.scale_from}",
            "pixel aspect": self.fit["pixel_aspect"].format(),
        }
        if self.camera_gamma != 1:
            lines["camera gamma"] = f"{self.camera_gamma:g}"
        if self.fit["k1"].uncertainty:
            lines["distortion"] = f"{self.fit.propagate(lambda v: v[2] + v[3]).format(0.01)} % at the corners"
        if vertical := self._optional("vertical"):
            lines["vertical"] = f"{vertical.format(math.pi / 180)}° clockwise of the picture's"
        if needle := self._optional("needle_width"):
            lines["needle"] = f"{needle.format()} px"
        return lines

    def panels(self) -> Sequence[Panel]:
        """Return a plot of the residuals in pixels for each target, as data."""
        target, place, residual = self.points["target"], self.points["place"], self.points["residual_px"]
        panels = []
        for name in dict.fromkeys(target.tolist()):
            own = target == name
            series = point_sets(self.points["part"][own], place[own], residual[own])
            label = _PLACES.get(name, f"Picture of the {name}")
            panels.append(Panel(label, "Residual (px)", series, counted=name not in _PLACES))
        return panels
